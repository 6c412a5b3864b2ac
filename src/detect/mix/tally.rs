//! A group's count in some areas and periods, with its noise.

use crate::model::Count;
use crate::model::numeric::{count_tail, zero_rate};
use crate::model::surprise::ln_surprise;

/// The share of a clump's further cases that are taken to fall in another week.
pub const STRAY_SHARE: f64 = 0.3;

/// variance = clumping · expected + error · expected²
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    pub count: Count,
    pub clumping: f64,
    pub error: f64,
}

/// How much more often two groups' cases are the same ones than if their fields were independent.
#[derive(Debug, Clone, Copy)]
pub struct Association {
    pub ratio: f64,
    /// Its relative variance.
    pub error: f64,
}

impl Association {
    pub const NONE: Self = Self { ratio: 1.0, error: 0.0 };

    pub fn and(self, other: Self) -> Self {
        Self { ratio: self.ratio * other.ratio, error: self.error + other.error }
    }
}

impl Tally {
    pub fn variance(self) -> f64 {
        self.count.expected * (self.clumping + self.error * self.count.expected)
    }

    pub fn ln_surprise(self) -> f64 {
        ln_surprise(self.count.observed, self.count.expected, self.variance())
    }

    /// The same cases, counted by the `seeds` that they lie in: the areas and weeks that have any. A clump is
    /// mostly one seed, so cases that come one by one stand out far sooner this way.
    pub fn of_seeds(self, seeds: f64) -> Self {
        let count = Count { observed: seeds, expected: self.count.expected * zero_rate(self.clumping) };
        Self { count, clumping: 1.0 + STRAY_SHARE * (self.clumping - 1.0), ..self }
    }

    /// The probability of at least as many cases.
    pub fn tail(self) -> f64 {
        let expected = self.count.expected.max(1e-9);
        count_tail(self.count.observed.round(), expected, self.variance().max(self.clumping * expected))
    }

    /// The `observed` cases that are also in `other`, where `all` is the tally of all cases.
    #[inline]
    pub fn within(self, other: Self, all: Self, association: Association, observed: f64) -> Self {
        let share = other.count.expected / all.count.expected.max(1e-30) * association.ratio;
        let expected = (self.count.expected * share.min(1.0)).min(other.count.expected);
        Self {
            count: Count { observed, expected },
            // Cases come together in both groups only as far as they do in each.
            clumping: self.clumping.min(other.clumping),
            error: self.error + (other.error - all.error).max(0.0) + association.error,
        }
    }
}
