//! Whether the region's total has risen: above its forecast, or above the record for the time of year.
//!
//! A disease with a yearly epidemic is held only against the record, since no forecast knows when the
//! epidemic will come.

use super::forecasts::{Forecast, Forecaster};
use super::records::Records;
use super::season::Seasons;
use super::totals::{self, periods_in, total};
use crate::calendar::Period;
use crate::detect::baseline::Baseline;
use crate::detect::context::AnalysisContext;
use crate::detect::rules::{BaselineKind, Rules};
use crate::detect::series::Series;
use crate::model::Count;
use crate::model::numeric::count_tail;

/// The relative variance of a total that the user's own figures expect.
const GIVEN_SPREAD: f64 = 0.01;
/// A total so many standard deviations below its forecast may be waiting for late reports.
const SHORTFALL_DEVIATIONS: f64 = 1.5;
/// Three overlapping runs are tried, which is about as many chances as two separate ones.
const CHOICES: f64 = 2.0;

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
    forecasts: Vec<Forecast>,
    /// `None` where the forecasts come from the user's figures.
    records: Option<Records>,
    clumping: f64,
    /// `None` unless the disease has a yearly epidemic.
    pub seasons: Option<Seasons>,
    /// The start of the lasting rise of the total that is now its usual level.
    pub settled: Option<Period>,
}

impl Region {
    pub fn new(series: &Series, baseline: &Baseline, context: AnalysisContext<'_>, now: Period) -> Self {
        let (rules, first, clumping) = (context.rules, baseline.first, baseline.noise.clumping);
        let seasons = Seasons::learn(series, rules, first, now);
        if baseline.kind == BaselineKind::Expected || context.reference_rates.is_some() {
            let forecasts =
                baseline.levels.iter().map(|&mean| Forecast { mean, spread: GIVEN_SPREAD }).collect();
            return Self { first, forecasts, records: None, clumping, seasons, settled: None };
        }
        let declared = series
            .settled
            .iter()
            .filter(|(areas, seen)| areas.len() == series.areas && *seen.start() >= first);
        let forecaster = Forecaster {
            rules,
            clumping,
            finds_shifts: seasons.is_none(),
            declared: declared
                .map(|(_, seen)| [seen.start(), seen.end()].map(|&own| (own - first) as usize))
                .collect(),
            confirmed: first.through(now).map(|period| series.is_confirmed_everywhere(period)).collect(),
        };
        let mut totals = totals::history(series, baseline, rules, now);
        let (mut forecasts, settled) = forecaster.run(&mut totals);
        let records = Records::new(&totals, rules.calendar);
        for (index, forecast) in forecasts.iter_mut().enumerate().filter(|_| seasons.is_some()) {
            let level = baseline.levels[index] / baseline.weekdays[index];
            *forecast = records.usual(index, level).unwrap_or(*forecast);
        }
        let settled = settled.map(|index| first + index as i32);
        Self { first, forecasts, records: Some(records), clumping, seasons, settled }
    }

    /// Whether the forecasts come from the user's figures, and so need no history.
    pub fn is_given(&self) -> bool {
        self.records.is_none()
    }

    /// The total from `since` to `until` outside the areas in `without`, and its variance.
    pub fn count(
        &self,
        series: &Series,
        baseline: &Baseline,
        since: Period,
        until: Period,
        without: &[bool],
    ) -> (Count, f64) {
        let (mut count, mut spread) = (Count::default(), 0.0f64);
        for period in since.max(self.first).through(until) {
            let Some(forecast) = self.forecasts.get((period - self.first) as usize) else { break };
            let total = total(series, baseline, period, without);
            count = count + Count { expected: forecast.mean * total.expected, ..total };
            spread =
                spread.max(forecast.spread + baseline.delay.scatter(period) / (series.areas as f64).sqrt());
        }
        (count, count.expected * (self.clumping + spread * count.expected))
    }

    /// The cases that were clearly missing in the periods just before `since`, as over a holiday, and that
    /// later ones may make up for.
    fn shortfall(
        &self,
        series: &Series,
        baseline: &Baseline,
        rules: &Rules,
        since: Period,
        without: &[bool],
    ) -> f64 {
        let missing = |from: Period| {
            let (count, variance) = self.count(series, baseline, from, since - 1, without);
            let is_clear = count.excess().powi(2) > SHORTFALL_DEVIATIONS.powi(2) * variance;
            if is_clear { -count.excess() } else { 0.0 }
        };
        (since - 1).window_start(rules.window.div_ceil(2)).through(since - 1).map(missing).fold(0.0, f64::max)
    }

    /// The most striking of some recent runs, allowing for the choice among them.
    pub fn rise(
        &self,
        series: &Series,
        baseline: &Baseline,
        rules: &Rules,
        now: Period,
        without: &[bool],
    ) -> Option<Rise> {
        let start = |length: usize| now.window_start(length.max(1)).max(self.first);
        let run = |since: Period| {
            let (count, variance) = self.count(series, baseline, since, now, without);
            let fresh = count.observed - self.shortfall(series, baseline, rules, since, without);
            let probability = (CHOICES * count_tail(fresh, count.expected, variance)).min(1.0);
            (count.expected > 0.0).then_some(Rise { since, count, variance, probability })
        };
        let above_record = self.records.as_ref().and_then(|records| {
            let since = start(periods_in(1.0, rules.calendar));
            let mut total: Count =
                since.through(now).map(|period| total(series, baseline, period, without)).sum();
            total.observed =
                (total.observed - self.shortfall(series, baseline, rules, since, without)).max(0.0);
            let probability = records.probability((now - self.first) as usize, total, self.clumping);
            Some(Rise { probability, ..run(since)? })
        });
        let lengths = [1, rules.window / 3, 2 * rules.window / 3].into_iter();
        let above_forecast = lengths.filter(|_| self.is_given() || self.seasons.is_none()).map(start);
        above_forecast
            .filter_map(run)
            .chain(above_record)
            .min_by(|a, b| a.probability.total_cmp(&b.probability))
    }
}
