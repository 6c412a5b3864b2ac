//! Expected counts and their noise.
//!
//! expected = the area's share × the region's level × the share of reports that are in
//!
//! One pass runs forward through the history. A period joins the shares only once it has left the
//! window, so every expected count is a true forecast, and the forecasts' errors measure the noise.

mod delay;
mod level;
mod noise;
mod people;
mod shares;
mod silence;
pub mod swell;

use std::collections::VecDeque;

use delay::Delay;
use level::Level;
pub use noise::Noise;
use noise::{NoiseLearner, is_raised};
use people::People;
pub use shares::fade;
use shares::{Forecast, Shares, scaled};
use silence::Silence;

use super::series::row;
use super::{AnalysisContext, BaselineKind, Series};
use crate::calendar::Period;
use crate::model::Count;

/// The weight in later baselines of a cell that looked like part of an outbreak.
const OUTBREAK_WEIGHT: f64 = 0.1;
/// How many areas, its own included, are summed to see whether an area lay in an outbreak.
const NEIGHBOURHOOD: usize = 6;

#[derive(Debug)]
pub struct Baseline {
    pub kind: BaselineKind,
    pub first: Period,
    pub areas: usize,
    /// By period and then area; 0 where the count is missing.
    expected: Vec<f64>,
    /// The cells that were kept out of later baselines, wholly or mostly.
    unusual: Vec<bool>,
    pub levels: Vec<f64>,
    /// How many times higher each level would be, had its period not fallen far short; mostly 1.
    pub shortfalls: Vec<f64>,
    /// Each period's weekday effect on the region's total.
    pub weekdays: Vec<f64>,
    pub noise: Noise,
    /// The relative variance of the rises and falls that neighbours share.
    pub swell: f64,
    /// The relative variance of the error in each area's latest share.
    pub errors: Vec<f64>,
    pub delay: Delay,
    /// The areas that have stopped reporting.
    pub silent: Vec<usize>,
    /// How many periods have gone into it.
    pub periods_learnt: usize,
}

/// A period that has been forecast and not yet learnt.
struct Pending {
    period: Period,
    forecast: Forecast,
    /// What population alone expects of each cell.
    by_population: Vec<f64>,
    /// The cells that hold a backlog, each with the share of its count that is its own.
    backlogs: Vec<(usize, f64)>,
}

impl Baseline {
    pub fn new(series: &Series, context: AnalysisContext<'_>, now: Period) -> Self {
        let (rules, areas) = (context.rules, series.areas);
        let first = rules.history_start(now).max(series.first);
        let has_expected =
            row(&series.expected, areas, now - series.first).iter().any(|expected| !expected.is_nan());
        let kind = rules.baseline.unwrap_or(if has_expected {
            BaselineKind::Expected
        } else {
            BaselineKind::History
        });
        let start = if kind == BaselineKind::History { Noise::CAUTIOUS } else { Noise::POISSON };
        let cells = (now + 1 - first) as usize * areas;
        let mut filter = Filter {
            series,
            context,
            people: People::new(context, series, first, now),
            shares: Shares::new(rules.calendar, areas, !context.population.is_empty()),
            level: Level::new(rules.calendar),
            learner: NoiseLearner::new(start, areas, rules.window),
            pending: VecDeque::new(),
            silences: vec![Silence::default(); areas],
            habits: vec![0.0; areas],
            given: vec![0.0; areas],
            baseline: Self {
                kind,
                first,
                areas,
                expected: Vec::with_capacity(cells),
                unusual: vec![false; cells],
                levels: Vec::new(),
                shortfalls: Vec::new(),
                weekdays: Vec::new(),
                noise: start,
                swell: 0.0,
                errors: Vec::new(),
                delay: Delay::learn(series, rules, now),
                silent: Vec::new(),
                periods_learnt: 0,
            },
        };
        for period in first.through(now) {
            // A young series cannot spare a whole window, so its first periods are learnt sooner.
            let wait = |filter: &Filter<'_>| rules.window.min(1 + filter.baseline.periods_learnt / 2) as i32;
            while filter.pending.front().is_some_and(|oldest| oldest.period + wait(&filter) <= period) {
                filter.learn(period);
            }
            filter.forecast(period);
        }
        let mut baseline = filter.baseline;
        let is_silent = |&area: &usize| filter.silences[area].has_lasted(rules.silent_after, baseline.noise);
        baseline.silent = (0..areas).filter(is_silent).collect();
        baseline.errors = filter.pending.pop_back().map(|latest| latest.forecast.errors).unwrap_or_default();
        if kind == BaselineKind::History {
            baseline.swell = swell::estimate(series, &baseline, context, now);
        } else {
            // Lasting differences between areas are what these baselines are there to show.
            baseline.noise.drift = 0.0;
        }
        baseline
    }

    /// Empty outside the periods that it covers.
    pub fn row(&self, period: Period) -> &[f64] {
        row(&self.expected, self.areas, period - self.first)
    }

    pub fn unusual(&self, period: Period) -> &[bool] {
        row(&self.unusual, self.areas, period - self.first)
    }

    /// A cell's variance over its mean, without the part that lasts from period to period.
    pub fn dispersion(&self, period: Period, expected: f64) -> f64 {
        self.noise.clumping + (self.noise.scatter + self.delay.scatter(period)) * expected
    }

    /// The relative variance of the error that an area's recent cells share.
    pub fn lasting_error(&self, area: usize) -> f64 {
        self.noise.drift + self.errors[area]
    }
}

struct Filter<'a> {
    series: &'a Series,
    context: AnalysisContext<'a>,
    people: People<'a>,
    shares: Shares,
    level: Level,
    learner: NoiseLearner,
    pending: VecDeque<Pending>,
    silences: Vec<Silence>,
    /// For each area, a fading count of its ordinary periods less its raised ones.
    habits: Vec<f64>,
    /// Each area's latest value in the `expected` column, which also stands for a blank one.
    given: Vec<f64>,
    baseline: Baseline,
}

impl Filter<'_> {
    fn forecast(&mut self, period: Period) {
        let (noise, kind, calendar) = (self.baseline.noise, self.baseline.kind, self.context.rules.calendar);
        let counts = self.series.row(period);
        self.people.advance(period);
        let guess = self.level.forecast(period);
        let mut forecast = self.shares.forecast(period, &self.people.shares, guess.unwrap_or(0.0), noise);
        let given = match kind {
            BaselineKind::Expected => {
                let given = row(&self.series.expected, counts.len(), period - self.series.first);
                for (latest, value) in self.given.iter_mut().zip(given).filter(|(_, value)| !value.is_nan()) {
                    *latest = value.max(1e-3);
                }
                let total = self.given.iter().sum::<f64>().max(1e-3);
                forecast.shares = self.given.iter().map(|value| value / total).collect();
                Some(total)
            }
            _ => self.context.reference_rates.map(|_| self.people.yearly / calendar.per_year()),
        };
        if kind != BaselineKind::History {
            forecast.errors.fill(0.0);
        }
        let mut exposures = forecast.shares.clone();
        if let Some(completeness) = self.baseline.delay.completeness(period) {
            exposures.iter_mut().zip(completeness).for_each(|(exposure, share)| *exposure *= share);
        }
        let backlogs = silence::stretch(
            &mut self.silences,
            counts,
            &mut exposures,
            given.or(guess).unwrap_or(0.0),
            noise,
            self.context.rules.window,
        );
        self.baseline.weekdays.push(self.level.weekday_factor(period));
        let level =
            given.unwrap_or_else(|| self.level.update(period, counts, &exposures, &forecast.errors, noise));
        self.baseline.levels.push(level);
        self.baseline.shortfalls.push(self.level.shortfall(guess, level));
        self.baseline.expected.extend(exposures.iter().map(|exposure| level * exposure));
        let by_population = exposures.iter().zip(&forecast.shares).zip(&self.people.shares);
        let by_population =
            by_population.map(|((exposure, share), people)| level * people * exposure / share.max(1e-300));
        self.pending.push_back(Pending {
            period,
            by_population: by_population.collect(),
            forecast,
            backlogs,
        });
    }

    fn learn(&mut self, now: Period) {
        let Some(Pending { period, forecast, by_population, backlogs }) = self.pending.pop_front() else {
            return;
        };
        let (rules, areas, noise) = (self.context.rules, self.baseline.areas, self.baseline.noise);
        let offset = (period - self.baseline.first) as usize * areas;
        if rules.is_excluded(period) || self.baseline.row(period).iter().all(|&expected| expected <= 0.0) {
            self.baseline.unusual[offset..][..areas].fill(true);
            return;
        }
        let mut weights = vec![1.0; areas];
        let raised = self.raised(period, now, &forecast.errors);
        let fading = fade(rules.calendar, 2.0, 8.0);
        for ((weight, habit), raised) in weights.iter_mut().zip(&mut self.habits).zip(raised) {
            // An area that has been high for nearly all of its history is simply a high area.
            if raised && *habit > 0.0 {
                *weight = OUTBREAK_WEIGHT;
            }
            *habit = *habit * fading + if raised { -0.25 } else { 1.0 };
        }
        for (members, _) in self.series.confirmed.iter().filter(|(_, periods)| periods.contains(&period)) {
            members.iter().for_each(|&area| weights[area] = 0.0);
        }
        self.baseline.unusual[offset..]
            .iter_mut()
            .zip(&weights)
            .for_each(|(unusual, &weight)| *unusual = weight < 1.0);
        let (counts, expected) = (self.series.row(period), &self.baseline.expected[offset..][..areas]);
        let mut cells = vec![Count::default(); areas];
        for area in (0..areas).filter(|&area| expected[area] > 0.0) {
            let (error, weight) = (forecast.errors[area], weights[area]);
            let variance = noise.variance(expected[area], 1.0, error);
            let ceiling =
                |sds: f64| expected[area] + sds * (variance.sqrt() + variance / expected[area] - 0.5);
            let observed = if weight < 1.0 { counts[area].min(ceiling(2.0)) } else { counts[area] };
            let bounded = if (observed - expected[area]).powi(2) > 16.0 * variance {
                observed.min(ceiling(4.0))
            } else {
                observed
            };
            self.learner.add(area, bounded, expected[area], error, weight);
            cells[area] = scaled(Count { observed, expected: by_population[area] }, weight);
        }
        backlogs.into_iter().for_each(|(area, own)| cells[area] = scaled(cells[area], own));
        self.learner.update(fade(rules.calendar, 1.5, 8.0));
        self.baseline.noise = self.learner.noise;
        self.baseline.periods_learnt += 1;
        if self.baseline.kind == BaselineKind::History {
            self.shares.learn(period, cells, &forecast, noise);
        }
    }

    /// Which areas were raised in `period`: alone, over the periods around it, or with their neighbours.
    fn raised(&self, period: Period, now: Period, errors: &[f64]) -> Vec<bool> {
        let (areas, noise) = (self.baseline.areas, self.baseline.noise);
        let reach = self.context.rules.window.div_ceil(3) as i32;
        let around = (period - reach).max(self.baseline.first).through((period + reach).min(now - 1));
        let length = around.len() as f64;
        let mut runs = vec![[0.0; 3]; areas];
        for other in around {
            for ((run, &count), &expected) in
                runs.iter_mut().zip(self.series.row(other)).zip(self.baseline.row(other))
            {
                run[0] += if expected > 0.0 { count } else { 0.0 };
                run[1] += expected;
            }
        }
        runs.iter_mut().zip(errors).for_each(|(run, &error)| run[2] = noise.variance(run[1], length, error));
        let (counts, expected) = (self.series.row(period), self.baseline.row(period));
        let mut raised: Vec<bool> = (0..areas)
            .map(|area| {
                is_raised(runs[area][0], runs[area][1], runs[area][2])
                    || is_raised(
                        counts[area],
                        expected[area],
                        noise.variance(expected[area], 1.0, errors[area]),
                    )
            })
            .collect();
        for (centre, around) in self
            .context
            .map
            .nearest
            .iter()
            .enumerate()
            .filter(|(centre, _)| runs[*centre][0] > runs[*centre][1])
        {
            let around = &around[..around.len().min(NEIGHBOURHOOD).min(areas.div_ceil(3))];
            let sum = around[1..]
                .iter()
                .fold(runs[centre], |sum, &area| std::array::from_fn(|i| sum[i] + runs[area][i]));
            if is_raised(sum[0], sum[1], sum[2]) {
                around.iter().for_each(|&area| raised[area] |= runs[area][0] > runs[area][1]);
            }
        }
        raised
    }
}
