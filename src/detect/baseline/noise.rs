//! How far counts stray from their expected values when nothing is wrong.
//!
//! variance = clumping · m + (scatter + drift + error) · m², for a cell that expects m
//!
//! Clumping comes from cases that arrive together, as in households. Scatter is new in each period,
//! while drift and the baseline's own error last from one period to the next. They are estimated by
//! weighted moments of the forecast errors, starting from cautious values.

use crate::model::numeric::count_tail;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Noise {
    pub clumping: f64,
    pub scatter: f64,
    pub drift: f64,
}

impl Noise {
    pub const POISSON: Self = Self { clumping: 1.0, scatter: 0.0, drift: 0.0 };
    pub const CAUTIOUS: Self = Self { clumping: 1.3, scatter: 0.05, drift: 0.01 };

    /// The variance of a sum over `periods` cells of one area that expect `expected` in all.
    #[inline]
    pub fn variance(&self, expected: f64, periods: f64, error: f64) -> f64 {
        expected * (self.clumping + expected * (self.scatter / periods + self.drift + error))
    }
}

/// Whether a count is too high to be taken as ordinary: chance gives it once in 10,000 times.
#[inline]
pub fn is_raised(observed: f64, expected: f64, variance: f64) -> bool {
    let excess = observed - expected;
    excess > 1.0 && excess * excess > 12.0 * variance && count_tail(observed, expected, variance) < 1e-4
}

/// Running sums from which the noise is estimated.
pub struct NoiseLearner {
    start: Noise,
    /// The normal equations for the extra variance per m and per m².
    matrix: [f64; 3],
    right: [f64; 2],
    /// Those for the covariance of a residual with the ones before it.
    lagged: [f64; 2],
    /// Each area's fading sums of residuals, expected counts and variances.
    recent: Vec<[f64; 3]>,
    memory: f64,
    pub noise: Noise,
}

impl NoiseLearner {
    pub fn new(start: Noise, areas: usize, window: usize) -> Self {
        let memory = (-2.5 / window as f64).exp();
        Self {
            start,
            matrix: [0.0; 3],
            right: [0.0; 2],
            lagged: [0.0; 2],
            recent: vec![[0.0; 3]; areas],
            memory,
            noise: start,
        }
    }

    #[inline]
    pub fn add(&mut self, area: usize, observed: f64, expected: f64, error: f64, weight: f64) {
        let variance = self.noise.variance(expected, 1.0, error);
        let residual = observed - expected;
        let extra = residual * residual - observed - error * expected * expected;
        // The variance of `extra`: from single clumps where cases are rare, and as for a square where not.
        let clump = (self.noise.clumping - 1.0).max(0.05);
        let spread = 2.0 * variance * variance + expected * clump * (2.0 + clump * (8.0 + 6.0 * clump));
        let scaled = weight * expected / spread;
        self.matrix[0] += scaled * expected;
        self.matrix[1] += scaled * expected * expected;
        self.matrix[2] += scaled * expected * expected * expected;
        self.right[0] += scaled * extra;
        self.right[1] += scaled * expected * extra;
        let [residuals, means, variances] = self.recent[area];
        let product = expected * means;
        let scaled = weight * product / (variance * variances + 1e-12);
        self.lagged[0] += scaled * product;
        self.lagged[1] += scaled * (residual * residuals - error * product);
        let memory = self.memory;
        self.recent[area] = [
            memory * residuals + weight * residual,
            memory * means + weight * expected,
            memory * memory * variances + variance,
        ];
    }

    /// Ends a period: updates the estimate and lets the sums fade.
    pub fn update(&mut self, fade: f64) {
        // The starting values count as if known to within 0.3, 0.1 and 0.03.
        let (start, precision) = (self.start, [11.0, 100.0, 1000.0]);
        let [a, b, c] = [self.matrix[0] + precision[0], self.matrix[1], self.matrix[2] + precision[1]];
        let right = [
            self.right[0] + precision[0] * (start.clumping - 1.0),
            self.right[1] + precision[1] * (start.scatter + start.drift),
        ];
        let mut linear = ((c * right[0] - b * right[1]) / (a * c - b * b)).max(0.0);
        let square = ((right[1] - b * linear) / c).max(0.0);
        if square == 0.0 {
            linear = (right[0] / a).max(0.0);
        }
        let drift =
            ((self.lagged[1] + precision[2] * start.drift) / (self.lagged[0] + precision[2])).max(0.0);
        self.noise = Noise { clumping: 1.0 + linear, scatter: (square - drift).max(0.0), drift };
        self.matrix.iter_mut().chain(&mut self.right).chain(&mut self.lagged).for_each(|sum| *sum *= fade);
    }
}
