//! Parts of the map that lead or lag an epidemic wave.
//!
//! area's factor = exp(lead × the slope of the log level), where lead is a quadratic surface over the map
//!
//! A Kalman filter follows the surface's coefficients, which fade between seasons. Their prior variance is
//! estimated from how far the map has tilted in earlier waves, so a disease without waves gets no
//! factors. The surface is too stiff to follow a local outbreak, and no one area can pull it far.

use std::cell::LazyCell;

use crate::detect::rules::Rules;
use crate::geography::Map;
use crate::model::Count;
use crate::model::numeric::{dot, solve};

/// A constant, which is the level's business, two gradients and three curvatures.
const TERMS: usize = 6;
/// Each term's prior variance, as a multiple of a gradient's.
const WEIGHTS: [f64; TERMS] = [0.0, 1.0, 1.0, 0.3, 0.3, 0.3];
/// On a smaller map, one cluster would look like a tilt.
const FEWEST_AREAS: usize = 30;
/// Half of a lead is forgotten in so many years.
const MEMORY_YEARS: f64 = 0.3;
/// An area counts as at most this many standard deviations off.
const LARGEST_DEVIATION: f64 = 2.5;
/// Leads with a smaller variance, in periods squared, are left to the noise.
const SMALLEST_VARIANCE: f64 = 0.03;
/// So are tilts of a smaller variance.
const SMALLEST_TILT: f64 = 0.003;
/// The variance of the error in the slope, which lets the map tilt a little at a wave's top too.
const SLOPE_VARIANCE: f64 = 0.01;
/// A gentler slope says too little of leads to be worth learning from.
const GENTLEST_SLOPE: f64 = 0.1;
/// No lead changes a share by more than e to this power.
const LARGEST_TILT: f64 = 1.5;

type Terms = [f64; TERMS];

/// One area's count, against what is expected without a lead.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub count: Count,
    pub dispersion: f64,
}

pub struct Waves {
    /// By area; orthonormal over the map, and empty if it is too small.
    terms: Vec<Terms>,
    leads: Terms,
    /// The share of each lead's prior variance that is still unknown.
    unknown: Terms,
    memory: f64,
    fade: f64,
    /// Fading sums for the prior variance: weights, weighted excess squares, and the variance of those.
    weights: f64,
    excess: f64,
    excess_variance: f64,
}

impl Waves {
    pub fn new(map: &Map, rules: &Rules) -> Self {
        let is_placed = map.areas.iter().filter(|area| area.centre.is_some()).count() >= FEWEST_AREAS;
        Self {
            terms: if is_placed { surface_terms(map) } else { Vec::new() },
            leads: [0.0; TERMS],
            unknown: [1.0; TERMS],
            memory: rules.fade(MEMORY_YEARS, 1.0),
            fade: rules.fade(3.0, 8.0),
            weights: 0.0,
            excess: 0.0,
            excess_variance: 0.0,
        }
    }

    /// The variance of a gradient of leads, as far as it stands clear of its own error.
    fn variance(&self) -> f64 {
        (self.excess - 2.0 * self.excess_variance.sqrt()) / (self.weights + 1.0)
    }

    /// Each area's factor in a period with this slope; `None` if all are 1.
    pub fn factors(&mut self, slope: f64, readings: impl FnOnce() -> Vec<Reading>) -> Option<Vec<f64>> {
        if self.terms.is_empty() {
            return None;
        }
        let readings = LazyCell::new(readings);
        [&mut self.weights, &mut self.excess].into_iter().for_each(|sum| *sum *= self.fade);
        self.excess_variance *= self.fade * self.fade;
        if slope.abs() > GENTLEST_SLOPE {
            self.learn_variance(&readings, slope);
        }
        self.leads = self.leads.map(|lead| lead * self.memory);
        self.unknown = self.unknown.map(|unknown| 1.0 - (1.0 - unknown) * self.memory.powi(2));
        let variance = self.variance();
        if variance < SMALLEST_VARIANCE || variance * (slope * slope + SLOPE_VARIANCE) < SMALLEST_TILT {
            return None;
        }
        let tilts = self.update(&readings, slope, variance)?;
        Some(self.terms.iter().map(|terms| factor(terms, &tilts)).collect())
    }

    /// Compares the squares of the period's two gradients with what chance gives.
    fn learn_variance(&mut self, readings: &[Reading], slope: f64) {
        let ratio = readings.iter().map(|reading| reading.count).sum::<Count>().ratio();
        let (mut scores, mut information) = ([0.0; 2], [1e-9; 2]);
        for (reading, terms) in
            readings.iter().zip(&self.terms).filter(|(reading, _)| reading.count.expected > 0.0)
        {
            let (residual, weight) = weigh(reading, ratio, 0.0);
            for axis in 0..2 {
                scores[axis] += residual * terms[axis + 1];
                information[axis] += weight * terms[axis + 1].powi(2);
            }
        }
        for (score, information) in scores.into_iter().zip(information) {
            let signal = information * slope * slope;
            // A period says little more once a lead of one period would stand out in it.
            let weight = signal / (1.0 + signal).powi(2);
            self.weights += weight * signal;
            self.excess += weight * (score * score / information - 1.0);
            self.excess_variance += 2.0 * weight * weight;
        }
    }

    /// One step of the filter. Returns each term's log factor in this period.
    fn update(&mut self, readings: &[Reading], slope: f64, variance: f64) -> Option<Terms> {
        let forecast = self.leads.map(|lead| lead * slope);
        let lasting: Terms = std::array::from_fn(|term| variance * WEIGHTS[term] * self.unknown[term]);
        let passing = WEIGHTS.map(|weight| variance * weight * SLOPE_VARIANCE);
        let prior: Terms = std::array::from_fn(|term| lasting[term] * slope * slope + passing[term]);
        let doubt: f64 = prior.iter().sum();
        let (mut matrix, mut scores) = ([[0.0; TERMS]; TERMS], [0.0; TERMS]);
        for (reading, terms) in
            readings.iter().zip(&self.terms).filter(|(reading, _)| reading.count.expected > 0.0)
        {
            let (residual, weight) = weigh(reading, factor(terms, &forecast), doubt);
            for (row, own) in terms.iter().enumerate() {
                scores[row] += residual * own;
                matrix[row].iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * own * term);
            }
        }
        let information: Terms = std::array::from_fn(|term| matrix[term][term]);
        (1..TERMS).for_each(|term| matrix[term][term] += 1.0 / prior[term]);
        let steps = solve(matrix.concat(), &scores)?;
        for term in 1..TERMS {
            self.leads[term] += steps[term] * lasting[term] * slope / prior[term];
            let learnt = lasting[term] * slope * slope / (prior[term] + 1.0 / information[term]);
            self.unknown[term] *= 1.0 - learnt;
        }
        Some(std::array::from_fn(|term| if term == 0 { 0.0 } else { forecast[term] + steps[term] }))
    }
}

fn factor(terms: &Terms, tilts: &Terms) -> f64 {
    dot(terms, tilts).clamp(-LARGEST_TILT, LARGEST_TILT).exp()
}

/// A reading's score and information on the log scale, if `factor` is right to within the variance `doubt`.
fn weigh(reading: &Reading, factor: f64, doubt: f64) -> (f64, f64) {
    let expected = reading.count.expected * factor;
    let limit = 1.0 + LARGEST_DEVIATION * (expected * (reading.dispersion + doubt * expected)).sqrt();
    let (residual, precision) =
        ((reading.count.observed - expected).max(-limit).min(limit), 1.0 / reading.dispersion);
    (residual * precision, expected * precision)
}

/// The terms are powers of each coordinate's rank, so that a far island has no more pull than a border.
fn surface_terms(map: &Map) -> Vec<Terms> {
    let ranks = |axis: usize| -> Vec<f64> {
        let mut sorted: Vec<f64> = map.areas.iter().filter_map(|area| Some(area.centre?[axis])).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let rank = |own: f64| sorted.partition_point(|&other| other < own) as f64 / sorted.len() as f64 - 0.5;
        map.areas.iter().map(|area| area.centre.map_or(0.0, |centre| rank(centre[axis]))).collect()
    };
    let powers = |(x, y): (f64, f64)| [1.0, x, y, x * x, x * y, y * y];
    let mut terms: Vec<Terms> = ranks(0).into_iter().zip(ranks(1)).map(powers).collect();
    let mean_product = |terms: &[Terms], a: usize, b: usize| {
        terms.iter().map(|own| own[a] * own[b]).sum::<f64>() / map.len() as f64
    };
    for term in 1..TERMS {
        for earlier in 0..term {
            let overlap = mean_product(&terms, term, earlier);
            terms.iter_mut().for_each(|own| own[term] -= overlap * own[earlier]);
        }
        let size = mean_product(&terms, term, term).sqrt();
        terms.iter_mut().for_each(|own| own[term] = if size > 1e-6 { own[term] / size } else { 0.0 });
    }
    terms
}
