//! The counts that a mixture is fitted to.

use std::collections::HashMap;
use std::sync::OnceLock;

use foldhash::fast::FixedState;

use super::component::Component;
use crate::model::Count;
use crate::model::numeric::{exp, ln_gamma};

/// Beyond so many cells, work is shared among threads. The shares are fixed, and so are the sums.
pub const SHARE: usize = 8192;

/// The cells that carry information, by column.
#[derive(Debug, Default)]
pub struct Cells {
    pub observed: Vec<f64>,
    pub expected: Vec<f64>,
    /// Empty for the plain mixture.
    pub covariate: Vec<f64>,
    /// How many cells each entry stands for.
    pub repeats: Vec<f64>,
    /// Each entry's highest log kernel. Taking it off keeps sums precise when counts are large.
    pub ceilings: Vec<f64>,
    pub total: f64,
    /// The smallest standard error of any cell's square-root risk.
    pub resolution: f64,
    /// Filled by `gradient` when it first needs them.
    pub lattices: OnceLock<Vec<(f64, Vec<f64>)>>,
}

impl Cells {
    pub fn new(counts: &[Count], covariate: &[f64]) -> Self {
        let mut cells = Self::default();
        for (i, count) in counts.iter().enumerate().filter(|(_, count)| count.expected > 0.0) {
            cells.push(*count, 1.0);
            cells.covariate.extend(covariate.get(i));
        }
        cells
    }

    fn push(&mut self, Count { observed, expected }: Count, repeats: f64) {
        self.resolution =
            (0.5 / expected.sqrt()).min(if self.observed.is_empty() { 1.0 } else { self.resolution });
        self.observed.push(observed);
        self.expected.push(expected);
        self.repeats.push(repeats);
        self.ceilings.push(if observed > 0.0 { observed * ((observed / expected).ln() - 1.0) } else { 0.0 });
        self.total += repeats;
    }

    /// A summary in which cells with one count and nearly one expected value share an entry. It has
    /// nearly the same maximum, and finding that first leaves only a few steps on the full data.
    pub fn grouped(&self) -> Option<Self> {
        if !self.covariate.is_empty() || self.len() < 200 {
            return None;
        }
        let mut groups = HashMap::<_, _, FixedState>::default();
        for (&observed, &expected) in self.observed.iter().zip(&self.expected) {
            let band = (expected.ln() * (4.0 * (observed + 1.0).sqrt()).ceil()).floor() as i64;
            let (sum, repeats) = groups.entry((observed.to_bits(), band)).or_insert((0.0, 0.0));
            *sum += expected;
            *repeats += 1.0;
        }
        let mut groups = Vec::from_iter(groups);
        groups.sort_unstable_by_key(|group| group.0);
        let mut grouped = Self::default();
        for ((observed, _), (sum, repeats)) in groups {
            grouped.push(Count { observed: f64::from_bits(observed), expected: sum / repeats }, repeats);
        }
        (3 * grouped.len() < 2 * self.len()).then_some(grouped)
    }

    pub fn len(&self) -> usize {
        self.observed.len()
    }

    pub fn parameters(&self) -> usize {
        if self.covariate.is_empty() { 2 } else { 3 }
    }

    /// What the kernels leave out of the log-likelihood.
    pub fn constant(&self) -> f64 {
        self.observed.iter().filter(|&&n| n > 0.0).map(|&n| n * (n.ln() - 1.0) - ln_gamma(n + 1.0)).sum()
    }

    /// One component's log kernel and mean, for as many cells from `start` on as `kernels` holds.
    #[inline(always)]
    pub fn log_kernel(&self, start: usize, component: &Component, kernels: &mut [f64], means: &mut [f64]) {
        let range = start..start + kernels.len();
        let expected = &self.expected[range.clone()];
        if let Some(covariate) = self.covariate.get(range.clone()) {
            kernels
                .iter_mut()
                .zip(covariate)
                .for_each(|(log, z)| *log = component.intercept + component.slope * z);
            means
                .iter_mut()
                .zip(expected)
                .zip(kernels.iter())
                .for_each(|((mean, e), log)| *mean = e * exp(log.min(100.0)));
        } else {
            let risk = component.intercept.exp();
            kernels.fill(component.intercept);
            means.iter_mut().zip(expected).for_each(|(mean, e)| *mean = e * risk);
        }
        let data = self.observed[range.clone()].iter().zip(&self.ceilings[range]);
        for ((kernel, mean), (observed, ceiling)) in kernels.iter_mut().zip(means.iter()).zip(data) {
            *kernel = observed * *kernel - mean - ceiling;
        }
    }
}
