//! The region's total against its own seasonal history.
//!
//! expected = the mean of the same weeks in earlier years × the recent ratio of observed to that mean
//!
//! The idea is Farrington's (1996). A year far above the others is cut down to size, the last few
//! periods are left out of the ratio, and the spread comes from the errors of earlier forecasts. Until
//! there is a year of history, the recent mean stands in for the seasonal one.

use super::baseline::{Baseline, fade};
use super::{AnalysisContext, BaselineKind, Series};
use crate::calendar::Period;
use crate::model::Count;
use crate::model::numeric::{count_tail, quantile};

/// What the total of some recent periods should be, and how far above that it lies.
#[derive(Debug, Clone, Copy)]
pub struct Rise {
    pub since: Period,
    pub count: Count,
    pub variance: f64,
    pub probability: f64,
}

#[derive(Debug)]
pub struct Region {
    first: Period,
    /// For each period, the total expected if every area had reported in full, and its relative variance.
    forecasts: Vec<(f64, f64)>,
    clumping: f64,
    /// Whether the forecasts come from the user's figures, and so need no history.
    pub is_given: bool,
}

/// A fading ratio of observed to forecast totals, and the spread of the forecasts that it gave.
#[derive(Clone, Copy, Default)]
struct Track {
    ratio: Count,
    weights: f64,
    squares: f64,
}

impl Track {
    /// `assumed` counts as a few periods, and the result is raised for its own uncertainty.
    fn spread(&self, assumed: f64) -> f64 {
        ((self.squares + 4.0 * assumed) / (self.weights + 4.0)).max(0.001)
            * (1.0 + 8.0 / (self.weights + 4.0))
    }
}

impl Region {
    pub fn new(series: &Series, baseline: &Baseline, context: AnalysisContext<'_>, now: Period) -> Self {
        let (rules, first, clumping) = (context.rules, baseline.first, baseline.noise.clumping);
        let is_given = baseline.kind == BaselineKind::Expected || context.reference_rates.is_some();
        let mut region = Self { first, forecasts: Vec::new(), clumping, is_given };
        if is_given {
            region.forecasts = baseline.levels.iter().map(|&level| (level, 0.01)).collect();
            return region;
        }
        let totals: Vec<Count> = first
            .through(now)
            .map(|period| {
                let confirmed = series.confirmed.iter().filter(|(_, periods)| periods.contains(&period));
                let confirmed: Vec<usize> = confirmed.flat_map(|(areas, _)| areas).copied().collect();
                if rules.is_excluded(period) {
                    Count::default()
                } else {
                    total(series, baseline, period, &confirmed)
                }
            })
            .collect();
        let fades = [fade(rules.calendar, 0.15, 3.0), fade(rules.calendar, 0.5, 4.0)];
        let (mut tracks, mut overall) = ([Track::default(); 2], Count::default());
        // For each period and track, the forecast before its ratio, after it, and its spread.
        let mut made: Vec<[Option<(f64, f64, f64)>; 2]> = Vec::new();
        let (mut next, mut learnt) = (0, 0);
        for index in 0..totals.len() {
            while next + rules.window.min(1 + learnt / 2) <= index {
                let total = totals[next];
                for ((track, made), fade_ratio) in tracks.iter_mut().zip(made[next]).zip(fades) {
                    if let Some(made) = made.filter(|_| total.expected > 0.0) {
                        region.learn(
                            track,
                            total,
                            made,
                            [fade_ratio, fade(rules.calendar, 2.0, 10.0)],
                            learnt,
                        );
                    }
                }
                overall = overall + total;
                learnt += usize::from(total.expected > 0.0);
                next += 1;
            }
            let mean = (overall.observed + 0.5) / overall.expected.max(0.5);
            let [plain, seasonal] = tracks;
            let recent = (plain.ratio.observed + 2.0 * mean.min(1.0))
                / (plain.ratio.expected + 2.0 * mean.min(1.0) / mean);
            let plain_spread = plain.spread(0.1) + clumping / (plain.ratio.observed + 2.0);
            let by_season =
                seasonal_mean(&totals[..next], index, rules.calendar.per_year(), mean).map(|usual| {
                    let ratio = (seasonal.ratio.observed + 10.0) / (seasonal.ratio.expected + 10.0);
                    (usual, usual * ratio, seasonal.spread(plain_spread))
                });
            made.push([Some((1.0, recent, plain_spread)), by_season]);
            let (_, forecast, spread) = by_season.unwrap_or((1.0, recent, plain_spread));
            region.forecasts.push((forecast, spread));
        }
        region
    }

    fn learn(
        &self,
        track: &mut Track,
        total: Count,
        (before, forecast, spread): (f64, f64, f64),
        fades: [f64; 2],
        learnt: usize,
    ) {
        let expected = forecast * total.expected;
        let variance = expected * (self.clumping + spread * expected);
        let ceiling = expected + 3.0 * variance.sqrt() + variance / expected;
        let is_outbreak = learnt >= 8 && total.observed > ceiling;
        let observed = if is_outbreak { ceiling } else { total.observed };
        let weight = if is_outbreak { 0.15 } else { 1.0 };
        // An outbreak neither adds much nor lets the ordinary past fade.
        let left = fades[0].powf(weight);
        track.ratio.observed = left * track.ratio.observed + weight * observed;
        track.ratio.expected = left * track.ratio.expected + weight * before * total.expected;
        if learnt >= 2 {
            let information = weight.sqrt() * (spread * expected * expected / variance).powi(2);
            track.weights = fades[1] * track.weights + information;
            track.squares = fades[1] * track.squares
                + information * ((observed - expected).powi(2) - self.clumping * expected)
                    / (expected * expected);
        }
    }

    /// The total from `since` to `until` outside the areas in `without`, and its variance.
    pub fn count(
        &self,
        series: &Series,
        baseline: &Baseline,
        since: Period,
        until: Period,
        without: &[usize],
    ) -> (Count, f64) {
        let (mut count, mut spread) = (Count::default(), 0.0f64);
        for period in since.max(self.first).through(until) {
            let Some(&(forecast, own)) = self.forecasts.get((period - self.first) as usize) else { break };
            let total = total(series, baseline, period, without);
            count = count + Count { observed: total.observed, expected: forecast * total.expected };
            spread = spread.max(own + baseline.delay.scatter(period) / (series.areas as f64).sqrt());
        }
        (count, count.expected * (self.clumping + spread * count.expected))
    }

    /// The most striking of three recent runs, allowing for the choice among them.
    pub fn rise(
        &self,
        series: &Series,
        baseline: &Baseline,
        window: usize,
        now: Period,
        without: &[usize],
    ) -> Option<Rise> {
        let rise = |length: usize| {
            let since = (now + 1 - length.max(1) as i32).max(self.first);
            let (count, variance) = self.count(series, baseline, since, now, without);
            let probability = (2.0 * count_tail(count.observed, count.expected, variance)).min(1.0);
            (count.expected > 0.0).then_some(Rise { since, count, variance, probability })
        };
        [1, window / 3, 2 * window / 3]
            .into_iter()
            .filter_map(rise)
            .min_by(|a, b| a.probability.total_cmp(&b.probability))
    }
}

/// A period's cases, against the share of a whole ordinary period that they cover.
fn total(series: &Series, baseline: &Baseline, period: Period, without: &[usize]) -> Count {
    let (counts, expected) = (series.row(period), baseline.row(period));
    let cell = |area: usize| {
        if expected[area] > 0.0 {
            Count { observed: counts[area], expected: expected[area] }
        } else {
            Count::default()
        }
    };
    let mut left_out = without.to_vec();
    left_out.sort_unstable();
    let sum: Count = (0..expected.len()).filter(|area| left_out.binary_search(area).is_err()).map(cell).sum();
    let index = (period - baseline.first) as usize;
    Count { expected: sum.expected * baseline.weekdays[index] / baseline.levels[index].max(1e-300), ..sum }
}

/// The mean total around this time of year in earlier years, shrunk a little towards `overall`.
fn seasonal_mean(totals: &[Count], index: usize, per_year: f64, overall: f64) -> Option<f64> {
    let reach = (per_year * 3.0 / 52.0).round() as usize;
    let year = |back: usize| {
        let centre = index.checked_sub((back as f64 * per_year).round() as usize)?;
        let sum: Count = totals.get(centre.saturating_sub(reach)..=centre + reach)?.iter().copied().sum();
        (sum.expected > 0.5 * (reach as f64 + 0.5)).then_some(sum)
    };
    let mut years: Vec<Count> = (1..=8).filter(|_| per_year > 1.0).filter_map(year).collect();
    if years.len() >= 3 {
        let median =
            quantile(&mut years.iter().map(|year| year.observed / year.expected).collect::<Vec<_>>(), 0.5);
        years
            .iter_mut()
            .for_each(|year| year.observed = year.observed.min(2.0 * median * year.expected + 5.0));
    }
    let sum: Count = years.iter().copied().sum();
    (!years.is_empty()).then(|| (sum.observed + 2.0) / (sum.expected + 2.0 / overall))
}
