//! Swells: mild rises and falls that neighbouring areas share, from weather, holidays or a laboratory.
//!
//! area's factor = exp(sd · z), where z sums one standard normal for each area around it
//!
//! The variance is the covariance of an area's relative excess over a window with that of the areas
//! around it. A lower confidence limit of its median over past windows is used, which the odd outbreak
//! does not move.

use super::Baseline;
use crate::calendar::Period;
use crate::detect::{AnalysisContext, Series};
use crate::geography::Map;
use crate::model::numeric::quantile;
use crate::model::random::{Random, normal};

/// The mean share of their surroundings that an area and one of those around it have in common.
pub const OVERLAP: f64 = 0.6;
const MOST_WINDOWS: usize = 32;

fn around(map: &Map, area: usize) -> &[usize] {
    &map.nearest[area][..map.nearest[area].len().min(map.len().div_ceil(4))]
}

/// The relative variance of the swells, as far as it stands clear of its own error.
pub fn estimate(series: &Series, baseline: &Baseline, context: AnalysisContext<'_>, now: Period) -> f64 {
    let window = context.rules.window;
    let ends = (baseline.first + 3 * window as i32).through(now - window as i32).rev().step_by(window);
    let covariance = |end: Period| {
        // Each area's excess and expected count.
        let mut sums = vec![[0.0; 2]; series.areas];
        for period in end.window_start(window).through(end) {
            let cells = series.row(period).iter().zip(baseline.row(period)).zip(baseline.unusual(period));
            for (sum, ((count, &expected), unusual)) in sums.iter_mut().zip(cells) {
                if expected > 0.0 && !unusual {
                    *sum = [sum[0] + count - expected, sum[1] + expected];
                }
            }
        }
        for (sum, &error) in sums.iter_mut().zip(&baseline.errors).filter(|(sum, _)| sum[1] > 0.0) {
            let variance = baseline.noise.variance(sum[1], window as f64, error);
            *sum = [sum[0].min(3.0 * variance.sqrt()), sum[1]].map(|value| value * sum[1] / variance);
        }
        let mut products = [0.0; 2];
        for (area, own) in sums.iter().enumerate() {
            let others = around(context.map, area)[1..].iter().map(|&other| sums[other]);
            let others = others.fold([0.0; 2], |all, other| [all[0] + other[0], all[1] + other[1]]);
            products = [products[0] + own[0] * others[0], products[1] + own[1] * others[1]];
        }
        (products[1] > 0.0).then(|| products[0] / products[1] / OVERLAP)
    };
    let mut found: Vec<f64> = ends.filter_map(covariance).take(MOST_WINDOWS).collect();
    if found.len() < 6 {
        return 0.0;
    }
    // The median's lower confidence limit, by the sign test.
    let limit = 0.5 - 1.0 / (found.len() as f64).sqrt();
    quantile(&mut found, limit).clamp(0.0, 0.25)
}

/// One factor of mean 1 for each area.
pub fn draw(map: &Map, variance: f64, rng: &mut Random) -> Vec<f64> {
    if variance == 0.0 {
        return vec![1.0; map.len()];
    }
    let normals: Vec<f64> = (0..map.len()).map(|_| normal(rng)).collect();
    let factor = |area: usize| {
        let around = around(map, area);
        let sum: f64 = around.iter().map(|&other| normals[other]).sum();
        (sum * (variance / around.len() as f64).sqrt() - variance / 2.0).exp()
    };
    (0..map.len()).map(factor).collect()
}
