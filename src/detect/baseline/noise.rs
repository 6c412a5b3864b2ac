//! How far counts stray from their expected values when nothing is wrong.
//!
//! variance = clumping · m + (scatter + drift + error + lag · slope²) · m², for a cell that expects m
//!
//! Clumping comes from cases that arrive together, as in households. Scatter is new in each period,
//! while drift and the baseline's own error last from one period to the next. An area that is d periods
//! ahead of a wave is off by d times the slope of the log level, and lag is the variance of d. All are
//! estimated by weighted moments of the forecast errors, starting from cautious values.

use crate::model::numeric::{count_tail, solve};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Noise {
    pub clumping: f64,
    pub scatter: f64,
    pub drift: f64,
    pub lag: f64,
}

impl Noise {
    pub const POISSON: Self = Self { clumping: 1.0, scatter: 0.0, drift: 0.0, lag: 0.0 };
    pub const CAUTIOUS: Self = Self { clumping: 1.3, scatter: 0.05, drift: 0.01, lag: 0.3 };

    /// The variance of a sum over `periods` cells of one area that expect `expected` in all.
    #[inline]
    pub fn variance(&self, expected: f64, periods: f64, error: f64) -> f64 {
        expected * (self.clumping + expected * (self.scatter / periods + self.drift + error))
    }

    /// The relative variance from areas that lead or lag, while the log level has this slope.
    #[inline]
    pub fn lag_variance(&self, slope: f64) -> f64 {
        self.lag * slope * slope
    }
}

/// Whether a count is too high to be taken as ordinary: chance gives it once in 10,000 times.
#[inline]
pub fn is_raised(observed: f64, expected: f64, variance: f64) -> bool {
    let excess = observed - expected;
    excess > 1.0 && excess * excess > 12.0 * variance && count_tail(observed, expected, variance) < 1e-4
}

/// The terms of the variance beyond Poisson's: per m, per m², and per (slope · m)².
const TERMS: usize = 3;
/// The starting values of those terms count as if known to within 0.3, 0.1 and 1.
const PRECISIONS: [f64; TERMS] = [11.0, 100.0, 1.0];
/// That of the drift, to within 0.03.
const DRIFT_PRECISION: f64 = 1000.0;

/// One cell's forecast error.
pub struct Residual {
    pub observed: f64,
    pub expected: f64,
    /// The relative variance of the error in the area's share.
    pub error: f64,
    pub weight: f64,
}

/// An area's fading sums over the periods before.
#[derive(Clone, Copy, Default)]
struct Trail {
    residual: f64,
    expected: f64,
    /// Expected counts times the slope.
    sloped: f64,
    variance: f64,
}

/// Weighted sums for the covariance of a residual with its trail.
#[derive(Default)]
struct Covariance {
    weights: f64,
    products: f64,
    /// What a lag of 1 would add to the products.
    from_lag: f64,
}

/// Running sums from which the noise is estimated.
pub struct NoiseLearner {
    start: Noise,
    /// The normal equations for the terms.
    matrix: [[f64; TERMS]; TERMS],
    right: [f64; TERMS],
    covariance: Covariance,
    trails: Vec<Trail>,
    memory: f64,
    pub noise: Noise,
}

impl NoiseLearner {
    pub fn new(start: Noise, areas: usize, window: usize) -> Self {
        Self {
            start,
            matrix: Default::default(),
            right: Default::default(),
            covariance: Covariance::default(),
            trails: vec![Trail::default(); areas],
            memory: (-2.5 / window as f64).exp(),
            noise: start,
        }
    }

    #[inline]
    pub fn add(&mut self, area: usize, cell: Residual, slope: f64) {
        let Residual { observed, expected, error, weight } = cell;
        let variance = self.noise.variance(expected, 1.0, error + self.noise.lag_variance(slope));
        let (residual, sloped) = (observed - expected, slope * expected);
        let extra = residual * residual - observed - error * expected * expected;
        // The variance of `extra`: from single clumps where cases are rare, and as for a square where not.
        let clump = (self.noise.clumping - 1.0).max(0.05);
        let spread = 2.0 * variance * variance + expected * clump * (2.0 + clump * (8.0 + 6.0 * clump));
        let (terms, precision) = ([expected, expected * expected, sloped * sloped], weight / spread);
        for row in 0..TERMS {
            self.right[row] += precision * terms[row] * extra;
            for column in 0..=row {
                self.matrix[row][column] += precision * terms[row] * terms[column];
            }
        }
        let (trail, memory) = (self.trails[area], self.memory);
        let product = expected * trail.expected;
        let scaled = weight * product / (variance * trail.variance + 1e-12);
        self.covariance.weights += scaled * product;
        self.covariance.products += scaled * (residual * trail.residual - error * product);
        self.covariance.from_lag += scaled * sloped * trail.sloped;
        self.trails[area] = Trail {
            residual: memory * trail.residual + weight * residual,
            expected: memory * trail.expected + weight * expected,
            sloped: memory * trail.sloped + weight * sloped,
            variance: memory * memory * trail.variance + variance,
        };
    }

    /// Ends a period: updates the estimate and lets the sums fade.
    pub fn update(&mut self, fade: f64) {
        let [linear, square, lag] = self.terms();
        let Covariance { weights, products, from_lag } = &mut self.covariance;
        let lasting = *products - lag * *from_lag + DRIFT_PRECISION * self.start.drift;
        let drift = (lasting / (*weights + DRIFT_PRECISION)).max(0.0);
        self.noise = Noise { clumping: 1.0 + linear, scatter: (square - drift).max(0.0), drift, lag };
        let sums =
            self.matrix.iter_mut().flatten().chain(&mut self.right).chain([weights, products, from_lag]);
        sums.for_each(|sum| *sum *= fade);
    }

    /// Least squares, repeated without any term that comes out negative.
    fn terms(&self) -> [f64; TERMS] {
        let start = [self.start.clumping - 1.0, self.start.scatter + self.start.drift, self.start.lag];
        // Baselines that are not from history start without lag, and keep to that.
        let mut used: Vec<usize> = (0..TERMS - usize::from(self.start.lag == 0.0)).collect();
        loop {
            let entry = |row: usize, column: usize| {
                self.matrix[row.max(column)][row.min(column)]
                    + if row == column { PRECISIONS[row] } else { 0.0 }
            };
            let matrix = used.iter().flat_map(|&row| used.iter().map(move |&column| entry(row, column)));
            let right: Vec<f64> =
                used.iter().map(|&row| self.right[row] + PRECISIONS[row] * start[row]).collect();
            let Some(solution) = solve(matrix.collect(), &right) else { return start };
            if let Some(negative) = solution.iter().rposition(|&term| term < 0.0) {
                used.remove(negative);
                continue;
            }
            let mut terms = [0.0; TERMS];
            used.iter().zip(solution).for_each(|(&row, term)| terms[row] = term);
            return terms;
        }
    }
}
