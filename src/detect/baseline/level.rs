//! The region's level in each period: its total, shrunk towards what the periods before foretold.
//!
//! A gamma filter follows the level as a random walk, which jumps when the total leaves no doubt. That
//! absorbs seasons, holidays and delays common to all areas. Areas that stand out are left out of the
//! total, so a local outbreak is not explained away.

use super::Noise;
use super::noise::is_raised;
use super::shares::fade;
use crate::calendar::{Calendar, Period};
use crate::model::Count;
use crate::model::numeric::argmax;

/// A level below this share of its forecast is more likely missing reports than missing cases.
const DIP: f64 = 0.5;

pub struct Level {
    calendar: Calendar,
    /// Without the weekday's effect; `None` before the first period.
    level: Option<f64>,
    /// Its relative variance.
    variance: f64,
    periods: f64,
    /// How many of the latest periods in a row fell far short of their forecast.
    dips: usize,
    /// Fading sums of totals and of periods for each weekday.
    weekdays: [Count; 7],
}

impl Level {
    pub fn new(calendar: Calendar) -> Self {
        Self { calendar, level: None, variance: 1.0, periods: 0.0, dips: 0, weekdays: [Count::default(); 7] }
    }

    pub fn weekday_factor(&self, period: Period) -> f64 {
        let (own, all): (Count, Count) =
            (self.weekdays[period.0.rem_euclid(7) as usize], self.weekdays.into_iter().sum());
        if all.observed <= 0.0 {
            return 1.0;
        }
        (own.observed + 3.0) / (own.expected * all.observed / all.expected + 3.0)
    }

    pub fn forecast(&self, period: Period) -> Option<f64> {
        self.level.map(|level| level * self.weekday_factor(period))
    }

    /// The latest period's forecast over its `level` if it fell far short, and otherwise 1.
    pub fn shortfall(&self, forecast: Option<f64>, level: f64) -> f64 {
        forecast.filter(|_| self.dips > 0).map_or(1.0, |forecast| (forecast / level).max(1.0))
    }

    /// `exposures` are the areas' shares of the level, and 0 where the count is missing.
    pub fn update(
        &mut self,
        period: Period,
        counts: &[f64],
        exposures: &[f64],
        errors: &[f64],
        noise: Noise,
    ) -> f64 {
        let cells = || counts.iter().zip(exposures).zip(errors).filter(|((_, exposure), _)| **exposure > 0.0);
        let count = |((&observed, &expected), _): ((&f64, &f64), &f64)| Count { observed, expected };
        let all: Count = cells().map(count).sum();
        let forecast = self.forecast(period);
        if all.expected <= 0.0 {
            return forecast.unwrap_or(0.0);
        }
        let guess = forecast.unwrap_or(all.observed / all.expected);
        let surprise = |cell: Count| {
            (cell.observed - guess * cell.expected).max(0.0).powi(2) / (1.0 + guess * cell.expected)
        };
        let highest = argmax(cells().map(count).map(surprise)).and_then(|rank| cells().nth(rank)).map(count);
        let total = highest.filter(|_| counts.len() > 1).map_or(all, |highest| {
            let rest = Count {
                observed: all.observed - highest.observed,
                expected: all.expected - highest.expected,
            };
            let (level, _) = self.blend(forecast, rest, noise);
            let ordinary = cells().filter(|((observed, exposure), error)| {
                !is_raised(**observed, level * **exposure, noise.variance(level * **exposure, 1.0, **error))
            });
            ordinary.map(count).sum()
        });
        let (level, variance) = self.blend(forecast, total, noise);
        self.periods += 1.0;
        self.variance = variance;
        // A disease that has never been seen may still come about once in twice the time watched.
        let (floor, weekday) = (0.5 / (self.periods + 1.0), self.weekday_factor(period));
        let is_dip = guess * total.expected >= 20.0 && level < DIP * guess;
        self.dips = if is_dip { self.dips + 1 } else { 0 };
        // A holiday or a broken feed says little of the next period, but a lasting fall is the new level.
        let is_passing = is_dip
            && (total.observed == 0.0 || self.dips <= if self.calendar == Calendar::Day { 4 } else { 2 });
        self.level = Some((if is_passing { 0.85 * guess } else { level } / weekday).max(floor));
        if self.calendar == Calendar::Day {
            let own = &mut self.weekdays[period.0.rem_euclid(7) as usize];
            *own = super::shares::scaled(*own, fade(Calendar::Week, 0.5, 1.0)) + total;
        }
        level.max(floor * weekday)
    }

    /// The level and its relative variance, from cases against their share of the region.
    fn blend(&self, forecast: Option<f64>, total: Count, noise: Noise) -> (f64, f64) {
        let Some(forecast) = forecast else {
            return (
                (total.observed.max(0.5)) / total.expected.max(1e-9),
                noise.clumping / (total.observed + 0.5),
            );
        };
        let expected = (forecast * total.expected).max(1e-12);
        let step = (0.003 * self.calendar.days()).min(0.05);
        let jump = (total.observed - expected).powi(2) - 1.5 * noise.clumping * (total.observed + expected);
        let prior = 1.0 / (self.variance + step).min(2.0).max(jump / expected.powi(2));
        let shape = prior + total.observed / noise.clumping;
        (forecast * shape / (prior + expected / noise.clumping), 1.0 / shape)
    }
}
