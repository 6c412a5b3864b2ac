//! Swells: mild rises and falls that neighbouring areas share, from weather, holidays or a laboratory.
//!
//! area's factor = exp(sd · z), where z sums one standard normal for each area around it
//!
//! There is one such factor for the nearest few areas and one for all that a cluster can reach. Their
//! variances come from the covariance of an area's relative excess over a window with that of the areas
//! around it. The median over past windows is used, which the odd outbreak does not move.

use std::ops::Range;

use crate::geography::{Map, REACH};
use crate::model::Count;
use crate::model::numeric::quantile;
use crate::model::random::{Random, normal};

/// How many areas, its own included, share an area's near swell and its wide one.
pub const NEAR: usize = 8;
pub const WIDE: usize = REACH;
/// The mean share of their surroundings that an area and one of those around it have in common.
pub const OVERLAP: f64 = 0.6;
/// The share of their wide surroundings that near neighbours have in common, and that the others have.
const WIDE_OVERLAP_IF_NEAR: f64 = 0.75;
const WIDE_OVERLAP_IF_FAR: f64 = 0.5;
const FEWEST_WINDOWS: usize = 6;
pub const MOST_WINDOWS: usize = 32;
/// An area's excess counts as at most this many standard deviations.
const LARGEST_DEVIATION: f64 = 3.0;
const LARGEST_VARIANCE: f64 = 0.25;

/// The relative variances of the two swells.
#[derive(Debug, Clone, Copy, Default)]
pub struct Swell {
    pub near: f64,
    pub wide: f64,
}

/// An area's excess and expected count in one window, each times its precision.
#[derive(Clone, Copy, Default)]
pub struct Excess {
    weighted: f64,
    weight: f64,
}

impl Excess {
    pub fn new(count: Count, variance: f64) -> Self {
        if count.expected <= 0.0 {
            return Self::default();
        }
        let precision = count.expected / variance;
        let excess = count.excess().min(LARGEST_DEVIATION * variance.sqrt());
        Self { weighted: excess * precision, weight: count.expected * precision }
    }
}

impl Swell {
    /// From each area's excess in some past windows.
    pub fn estimate(map: &Map, windows: &[Vec<Excess>]) -> Self {
        let (near, wide) = (size(map, NEAR), size(map, WIDE));
        let typical = |ranks: Range<usize>| {
            believed(windows.iter().filter_map(|window| covariance(map, window, ranks.clone())).collect())
        };
        let wide = typical(near..wide) / WIDE_OVERLAP_IF_FAR;
        let near = (typical(1..near) - WIDE_OVERLAP_IF_NEAR * wide) / OVERLAP;
        Self { near: near.clamp(0.0, LARGEST_VARIANCE), wide: wide.min(LARGEST_VARIANCE) }
    }

    pub fn total(self) -> f64 {
        self.near + self.wide
    }

    /// The mean relative covariance of two areas in a cluster of so many.
    pub fn within(self, areas: usize) -> f64 {
        OVERLAP * (self.wide + self.near * (NEAR as f64 / areas as f64).min(1.0))
    }
}

/// On a small map, surroundings are at most a quarter of it.
fn size(map: &Map, wanted: usize) -> usize {
    wanted.min(map.len().div_ceil(4))
}

/// The relative covariance of each area with those at these ranks of nearness.
fn covariance(map: &Map, window: &[Excess], ranks: Range<usize>) -> Option<f64> {
    let (mut products, mut weights) = (0.0, 0.0);
    for (own, nearest) in window.iter().zip(&map.nearest) {
        for &other in nearest.iter().take(ranks.end).skip(ranks.start) {
            products += own.weighted * window[other].weighted;
            weights += own.weight * window[other].weight;
        }
    }
    (weights > 0.0).then(|| products / weights)
}

/// The median, but no more than twice its lower confidence limit by the sign test.
fn believed(mut covariances: Vec<f64>) -> f64 {
    if covariances.len() < FEWEST_WINDOWS {
        return 0.0;
    }
    let rank = 0.5 - 1.0 / (covariances.len() as f64).sqrt();
    let lower_limit = quantile(&mut covariances, rank);
    quantile(&mut covariances, 0.5).min(2.0 * lower_limit).max(0.0)
}

/// A standard normal for each area, much of which it shares with the `reach` areas around it.
pub fn field(map: &Map, reach: usize, rng: &mut Random) -> Vec<f64> {
    let normals: Vec<f64> = (0..map.len()).map(|_| normal(rng)).collect();
    let value = |nearest: &Vec<usize>| {
        let around = &nearest[..nearest.len().min(size(map, reach))];
        around.iter().map(|&other| normals[other]).sum::<f64>() / (around.len() as f64).sqrt()
    };
    map.nearest.iter().map(value).collect()
}

/// The log of a factor of mean 1, from a value of the field and the log's standard deviation.
pub fn log_factor(value: f64, deviation: f64) -> f64 {
    deviation * (value - 0.5 * deviation)
}
