use statrs::distribution::{Discrete, NegativeBinomial, Poisson};

use super::score::{SHAPES, SIZES};
use super::*;
use crate::geography::Map;
use crate::model::random::{count, stream, uniform};

fn probability(observed: f64, mean: f64, dispersion: f64) -> f64 {
    if dispersion == 1.0 {
        Poisson::new(mean).unwrap().pmf(observed as u64)
    } else {
        NegativeBinomial::new(mean / (dispersion - 1.0), 1.0 / dispersion).unwrap().pmf(observed as u64)
    }
}

/// Every set of areas that a cylinder can be, with its prior.
fn zones(cylinders: &Cylinders<'_>) -> Vec<(Vec<usize>, f64)> {
    let mut zones = Vec::new();
    for around in cylinders.nearest {
        for (k, prior) in cylinders.priors.iter().enumerate() {
            let prior = 0.5 * prior / cylinders.nearest.len() as f64;
            zones.push((around[..=k].to_vec(), prior));
            for subset in 0..1 << k {
                let chosen = (0..=k).filter(|&rank| rank == 0 || subset >> (rank - 1) & 1 == 1);
                zones.push((chosen.map(|rank| around[rank]).collect(), prior / f64::from(1 << k)));
            }
        }
    }
    zones
}

#[test]
fn probabilities_equal_enumeration_on_a_tiny_map() {
    let map = Map::lattice(4, 2);
    let periods = 4;
    for (seed, scale, dispersion) in [(1, 0.3, 1.0), (2, 3.0, 1.0), (3, 0.5, 1.8), (4, 20.0, 2.5)] {
        let mut rng = stream(seed, 0);
        let expected: Vec<f64> =
            (0..map.len() * periods).map(|_| scale * (0.3 + uniform(&mut rng))).collect();
        let raised = |cell: usize| if cell / periods < 2 && cell % periods < 2 { 2.0 } else { 1.0 };
        let observed: Vec<f64> = (0..expected.len())
            .map(|cell| count(&mut rng, expected[cell] * raised(cell), dispersion))
            .collect();
        let window =
            Window { periods, expected: expected.clone(), dispersion: vec![dispersion; expected.len()] };
        let cylinders = Cylinders::new(window, &map.nearest);

        let (mut total, mut inclusion) = (0.0, vec![0.0; map.len()]);
        for (zone, prior) in zones(&cylinders) {
            for (course, size) in
                cylinders.courses.iter().flat_map(|course| (0..SIZES).map(move |size| (course, size)))
            {
                let mut weight = prior / SHAPES as f64;
                for (area, (back, first)) in
                    zone.iter().flat_map(|area| course.iter().enumerate().map(move |at| (area, at)))
                {
                    let (cell, risk) = (area * periods + back, 1.0 + cylinders.excesses[first + size]);
                    weight *= probability(observed[cell], expected[cell] * risk, dispersion)
                        / probability(observed[cell], expected[cell], dispersion);
                }
                total += weight;
                zone.iter().for_each(|&area| inclusion[area] += weight);
            }
        }

        let location = cylinders.locate(&observed);
        assert!((location.score - total.ln()).abs() < 1e-8, "{} {}", location.score, total.ln());
        assert!((cylinders.score(&observed) - total.ln()).abs() < 1e-8);
        for (found, weight) in location.inclusion.iter().zip(inclusion) {
            assert!((found - weight / total).abs() < 1e-8);
        }
    }
}

#[test]
fn a_huge_outbreak_is_located_without_overflow() {
    let map = Map::lattice(6, 6);
    let window = Window { periods: 3, expected: vec![1.0; 108], dispersion: vec![1.0; 108] };
    let mut observed = vec![1.0; 108];
    (observed[14 * 3], observed[15 * 3]) = (2e6, 1e6);
    let location = Cylinders::new(window, &map.nearest).locate(&observed);
    assert!(location.score > 1e6 && location.score.is_finite());
    assert_eq!(location.members, [14, 15]);
}
