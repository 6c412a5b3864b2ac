//! The region's level in each period: its total, shrunk towards what the periods before foretold.
//!
//! A gamma filter follows the level as a random walk, which jumps when the total leaves no doubt. That
//! absorbs seasons, holidays and delays common to all areas. Areas that stand out, now or of late, are
//! left out of the total, so a local outbreak is not explained away. While outbreaks have most of the cases,
//! the rest are likely their strays, and the level holds still.

use super::noise::{Noise, is_raised};
use crate::calendar::{Calendar, Period};
use crate::detect::rules::Rules;
use crate::model::Count;
use crate::model::numeric::argmax;

/// A level below this share of its forecast is more likely missing reports than missing cases.
const DIP: f64 = 0.5;
/// With fewer cases forecast, a dip may be chance.
const FEWEST_FOR_DIP: f64 = 20.0;
/// A period with no case at all is a dip with far fewer.
const FEWEST_FOR_EMPTY: f64 = 3.0;
/// A dip that lasts longer than this is the new level.
const LONGEST_DIP_DAYS: usize = 6;
const LONGEST_DIP_PERIODS: usize = 2;
/// What is left of the level after each week, or longer period, of a dip.
const DIP_FADE: f64 = 0.85;
/// What is left of a weekday's sums after a week: half after half a year.
const WEEKDAY_FADE: f64 = 0.974;

/// Outbreaks swamp a region if they have this share of its recent cases, in under half of its areas.
const SWAMPING_SHARE: f64 = 0.6;

/// A total of so many times its forecast may be a few areas' outbreak.
const SWAMPING_RISE: f64 = 5.0;
/// The other areas then set the level, if they are half of all and were to have this share of the cases.
const CALM_SHARE: f64 = 0.4;
/// Fewer areas will do if they have this share, and a rise everywhere would have given them so many cases.
const WITNESS_CASES: f64 = 15.0;
const WITNESS_SHARE: f64 = 0.2;

/// One area's count in the period in hand.
pub struct Report {
    /// Its cases, against the share of the level that they cover.
    pub count: Count,
    /// That share without closures and backlogs, which are part of a weekday's effect.
    pub unadjusted: f64,
    /// The relative variance of the share's error.
    pub error: f64,
    /// Whether it was already raised before this period, or staff say so.
    pub is_in_outbreak: bool,
    /// Whether it was raised beyond any change in reporting.
    pub is_far_beyond: bool,
    /// Its cases in the periods just before.
    pub recent_cases: f64,
}

impl Report {
    fn is_raised(&self, level: f64, noise: Noise) -> bool {
        let expected = level * self.count.expected;
        is_raised(self.count.observed, expected, noise.variance(expected, 1.0, self.error))
    }
}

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
    pub fn new(rules: &Rules) -> Self {
        let calendar = rules.calendar;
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

    /// The level of a period on a map of so many `areas`.
    pub fn update(&mut self, period: Period, reports: &[Report], areas: usize, noise: Noise) -> f64 {
        let (forecast, weekday) = (self.forecast(period), self.weekday_factor(period));
        if reports.is_empty() {
            return forecast.unwrap_or(0.0);
        }
        let ordinary =
            if areas > 1 { self.ordinary(reports, forecast, noise) } else { reports.iter().collect() };
        let total: Count = ordinary.iter().map(|report| report.count).sum();
        let (level, variance) = match forecast {
            Some(forecast) if is_swamped(reports) => (forecast, self.variance),
            _ => self.blend(forecast, total, noise),
        };
        self.periods += 1.0;
        self.variance = variance;
        // A disease that has never been seen may still come about once in twice the time watched.
        let floor = 0.5 / (self.periods + 1.0);
        self.level = Some((self.carried_on(forecast.unwrap_or(level), level, total) / weekday).max(floor));
        if self.calendar == Calendar::Day {
            let expected = ordinary.iter().map(|report| report.unadjusted).sum();
            let own = &mut self.weekdays[period.0.rem_euclid(7) as usize];
            *own = own.scaled(WEEKDAY_FADE) + Count { expected, ..total };
        }
        level.max(floor * weekday)
    }

    /// The areas in no outbreak that do not stand out against a level taken without the highest of them.
    fn ordinary<'a>(&self, reports: &'a [Report], forecast: Option<f64>, noise: Noise) -> Vec<&'a Report> {
        // An outbreak over most of the map is the level's to follow, and `region`'s to report.
        let is_everywhere = 2 * reports.iter().filter(|report| report.is_in_outbreak).count() > reports.len();
        let mut ordinary = Vec::with_capacity(reports.len());
        ordinary.extend(reports.iter().filter(|report| is_everywhere || !report.is_in_outbreak));
        let all: Count = ordinary.iter().map(|report| report.count).sum();
        let guess = forecast.unwrap_or(all.ratio());
        let surprise = |report: &&Report| {
            let expected = guess * report.count.expected;
            (report.count.observed - expected).max(0.0).powi(2) / (1.0 + expected)
        };
        let Some(highest) = argmax(ordinary.iter().map(surprise)) else { return ordinary };
        let (level, _) = self.blend(forecast, all - ordinary[highest].count, noise);
        let level = self.of_the_calm(all, reports, forecast, noise).map_or(level, |own| own.min(level));
        ordinary.retain(|report| !report.is_raised(level, noise));
        ordinary
    }

    /// On a small map, an outbreak in several areas can have nearly all of the `ordinary` cases, and would lift
    /// the level to its own. Then this is the level of the areas that are as foretold, if they are enough to
    /// show it. Those just back from an outbreak count among them.
    fn of_the_calm(
        &self,
        ordinary: Count,
        reports: &[Report],
        forecast: Option<f64>,
        noise: Noise,
    ) -> Option<f64> {
        let foretold = forecast?;
        if ordinary.observed < SWAMPING_RISE * foretold * ordinary.expected {
            return None;
        }
        let all: Count = reports.iter().map(|report| report.count).sum();
        let calm = || reports.iter().filter(|report| !report.is_raised(foretold, noise));
        let total: Count = calm().map(|report| report.count).sum();
        let (share, usual) = (total.expected / all.expected, foretold * total.expected);
        let are_most = 2 * calm().count() >= reports.len() && share > CALM_SHARE;
        let if_risen = ordinary.ratio() * total.expected;
        let are_witnesses = calm().count() >= 2 && share > WITNESS_SHARE && if_risen >= WITNESS_CASES;
        ((are_most || are_witnesses) && !is_raised(total.observed, usual, noise.clumping * usual))
            .then(|| self.blend(forecast, total, noise).0)
    }

    /// The level to forecast from. A holiday or a broken feed says little of the next period, but a lasting
    /// fall is the new level.
    fn carried_on(&mut self, forecast: f64, level: f64, total: Count) -> f64 {
        let expected = forecast * total.expected;
        let is_empty = total.observed == 0.0 && expected >= FEWEST_FOR_EMPTY;
        let is_dip = is_empty || (expected >= FEWEST_FOR_DIP && level < DIP * forecast);
        self.dips = if is_dip { self.dips + 1 } else { 0 };
        let longest = if self.calendar == Calendar::Day { LONGEST_DIP_DAYS } else { LONGEST_DIP_PERIODS };
        let is_passing = is_dip && (total.observed == 0.0 || self.dips <= longest);
        if is_passing { forecast * DIP_FADE.powf((self.calendar.days() / 7.0).min(1.0)) } else { level }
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

fn is_swamped(reports: &[Report]) -> bool {
    let outbreaks = reports.iter().filter(|report| report.is_far_beyond);
    let cases = |report: &Report| report.recent_cases + report.count.observed;
    let all: f64 = reports.iter().map(cases).sum();
    2 * outbreaks.clone().count() < reports.len() && outbreaks.map(cases).sum::<f64>() > SWAMPING_SHARE * all
}
