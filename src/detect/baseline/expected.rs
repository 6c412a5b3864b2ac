//! The expected count of every cell in the history, and how far counts stray from it.

use super::delay::Delay;
use super::noise::Noise;
use super::swell::Swell;
use crate::calendar::Period;
use crate::detect::rules::BaselineKind;
use crate::detect::series::row;

/// The steepest slope of the log level that is believed, per period. Beyond it lies a gap, not a wave.
const STEEPEST: f64 = 1.0;
/// The share of unrest that neighbours are taken to have in common.
const SHARED_UNREST: f64 = 0.5;

#[derive(Debug)]
pub struct Baseline {
    pub kind: BaselineKind,
    pub first: Period,
    pub areas: usize,
    /// By period and then area; 0 where the count is missing or waits for a batch.
    pub(super) expected: Vec<f64>,
    /// The cells that were kept out of later baselines, wholly or mostly.
    pub(super) unusual: Vec<bool>,
    pub levels: Vec<f64>,
    /// How many times higher each level would be, had its period not fallen far short; mostly 1.
    pub shortfalls: Vec<f64>,
    /// Each period's weekday effect on the region's total.
    pub weekdays: Vec<f64>,
    /// Each period's relative variance from all shares being on the move; mostly 0.
    pub(super) unrest: Vec<f64>,
    /// How many periods either side a slope is measured over.
    pub(super) slope_reach: usize,
    pub noise: Noise,
    pub swell: Swell,
    /// The relative variance of the error in each area's latest share.
    pub errors: Vec<f64>,
    pub delay: Delay,
    /// The areas that have stopped reporting.
    pub silent: Vec<usize>,
    /// For each area, the start of the lasting rise that is now its baseline.
    pub settled: Vec<Option<Period>>,
    /// For each area, the first period whose expected count allows for its latest shift.
    pub(super) restated: Vec<Period>,
    /// How many periods have gone into it.
    pub periods_learnt: usize,
}

impl Baseline {
    /// Empty outside the periods that it covers.
    pub fn row(&self, period: Period) -> &[f64] {
        row(&self.expected, self.areas, period - self.first)
    }

    /// A cell's expected count; 0 if that is from before the area's latest shift was learnt.
    pub fn current(&self, area: usize, period: Period) -> f64 {
        if period < self.restated[area] { 0.0 } else { self.row(period)[area] }
    }

    pub fn unusual(&self, period: Period) -> &[bool] {
        row(&self.unusual, self.areas, period - self.first)
    }

    /// The change in the log level per period, around this one; 0 outside the periods that it covers.
    pub fn slope(&self, period: Period) -> f64 {
        let index = usize::try_from(period - self.first).ok().filter(|&index| index < self.levels.len());
        let Some(index) = index else { return 0.0 };
        let from = index.saturating_sub(self.slope_reach);
        self.slope_between(from, (index + self.slope_reach).min(self.levels.len() - 1))
    }

    /// The mean slope over the latest `periods`.
    pub(super) fn latest_slope(&self, periods: usize) -> f64 {
        let last = self.levels.len().saturating_sub(1);
        self.slope_between(last.saturating_sub(periods), last)
    }

    fn slope_between(&self, from: usize, to: usize) -> f64 {
        if from == to {
            return 0.0;
        }
        let level = |index: usize| self.levels[index].max(1e-9) / self.weekdays[index];
        ((level(to) / level(from)).ln() / (to - from) as f64).clamp(-STEEPEST, STEEPEST)
    }

    pub fn unrest(&self, period: Period) -> f64 {
        row(&self.unrest, 1, period - self.first).first().copied().unwrap_or(0.0)
    }

    /// A cell's variance over its mean, without the parts that last from period to period.
    pub fn dispersion(&self, period: Period, expected: f64) -> f64 {
        self.noise.clumping + (self.noise.scatter + self.delay.scatter(period)) * expected
    }

    /// The relative variance of the error that an area's cells share in the window up to `period`.
    pub fn lasting_error(&self, area: usize, period: Period) -> f64 {
        self.noise.drift + self.errors[area] + self.unrest(period)
    }

    /// The part of it that neighbours share.
    pub fn shared_error(&self, period: Period) -> Swell {
        Swell { wide: self.swell.wide + SHARED_UNREST * self.unrest(period), ..self.swell }
    }
}
