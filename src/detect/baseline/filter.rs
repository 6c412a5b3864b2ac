//! One pass forward through the history, which forecasts each period and later learns from it.
//!
//! A period joins the shares only once it has left the window, so every expected count is a true
//! forecast, and the forecasts' errors measure the noise.

use std::collections::VecDeque;

use super::delay::Delay;
use super::expected::Baseline;
use super::level::{Level, Report};
use super::local_seasons::LocalSeasons;
use super::newcomers::Newcomers;
use super::noise::{Noise, NoiseLearner, Residual};
use super::offices::{Cover, Offices};
use super::outbreaks::Outbreaks;
use super::people::People;
use super::shares::{Forecast, Shares};
use super::shifts::{Cell, Doubt, Shift, Shifts};
use super::swell::{self, Excess, Swell};
use super::waves::{Reading, Waves};
use crate::calendar::Period;
use crate::detect::context::AnalysisContext;
use crate::detect::rules::BaselineKind;
use crate::detect::series::{Series, row};
use crate::model::Count;
use crate::model::numeric::dot;

/// To how many standard deviations an outbreak's cell is cut down before it is learnt.
const OUTBREAK_DEVIATIONS: f64 = 2.0;
/// The same for any other cell, before the noise learns from it.
const ORDINARY_DEVIATIONS: f64 = 4.0;

impl Baseline {
    pub fn new(series: &Series, context: AnalysisContext<'_>, now: Period) -> Self {
        let mut filter = Filter::new(series, context, now);
        for period in filter.baseline.first.through(now) {
            while filter.has_period_to_learn(period) {
                filter.learn(period - 1);
            }
            filter.settle_shifts(period - 1);
            filter.forecast(period);
            filter.level_newcomers(period);
            filter.watch_shifts(period);
        }
        filter.finish(now)
    }

    /// Each area's excess in the window up to `end`, without the cells that looked like outbreaks.
    fn ordinary_excesses(&self, series: &Series, end: Period, window: usize) -> Vec<Excess> {
        let mut sums = vec![Count::default(); self.areas];
        for period in end.window_start(window).through(end) {
            let cells = series.row(period).iter().zip(self.row(period)).zip(self.unusual(period));
            for (sum, ((&observed, &expected), unusual)) in sums.iter_mut().zip(cells) {
                if expected > 0.0 && !unusual {
                    *sum = *sum + Count { observed, expected };
                }
            }
        }
        let excess = |(sum, &error): (Count, &f64)| {
            Excess::new(sum, self.noise.variance(sum.expected, window as f64, error))
        };
        sums.into_iter().zip(&self.errors).map(excess).collect()
    }

    fn empty(series: &Series, context: AnalysisContext<'_>, now: Period) -> Self {
        let (rules, areas) = (context.rules, series.areas);
        let first = rules.history_start(now).max(series.first);
        let given = row(&series.expected, areas, now - series.first);
        let has_expected = given.iter().any(|expected| !expected.is_nan());
        let kind = rules.baseline.unwrap_or(if has_expected {
            BaselineKind::Expected
        } else {
            BaselineKind::History
        });
        let cells = (now + 1 - first) as usize * areas;
        Self {
            kind,
            first,
            areas,
            expected: Vec::with_capacity(cells),
            unusual: vec![false; cells],
            levels: Vec::new(),
            shortfalls: Vec::new(),
            weekdays: Vec::new(),
            unrest: Vec::new(),
            slope_reach: rules.window.div_ceil(6),
            noise: if kind == BaselineKind::History { Noise::CAUTIOUS } else { Noise::POISSON },
            swell: Swell::default(),
            errors: vec![0.0; areas],
            delay: Delay::learn(series, rules, now),
            silent: Vec::new(),
            settled: vec![None; areas],
            restated: vec![first; areas],
            periods_learnt: 0,
        }
    }
}

/// A period that has been forecast and not yet learnt.
struct Pending {
    period: Period,
    forecast: Forecast,
    /// Each cell as the shares will learn it; see `Filter::lesson`.
    lessons: Vec<Count>,
}

struct Filter<'a> {
    series: &'a Series,
    context: AnalysisContext<'a>,
    people: People<'a>,
    seasons: LocalSeasons,
    shares: Shares,
    shifts: Shifts<'a>,
    newcomers: Newcomers<'a>,
    level: Level,
    waves: Waves,
    offices: Offices,
    outbreaks: Outbreaks<'a>,
    learner: NoiseLearner,
    pending: VecDeque<Pending>,
    /// Each area's latest value in the `expected` column, which also stands for a blank one.
    given: Vec<f64>,
    baseline: Baseline,
}

impl<'a> Filter<'a> {
    fn new(series: &'a Series, context: AnalysisContext<'a>, now: Period) -> Self {
        let (rules, areas, baseline) = (context.rules, series.areas, Baseline::empty(series, context, now));
        let (first, is_history) = (baseline.first, baseline.kind == BaselineKind::History);
        let seasons_until = if is_history { now - rules.window as i32 } else { first };
        Self {
            series,
            context,
            people: People::new(context, series, first, now),
            seasons: LocalSeasons::new(series, context, first, seasons_until),
            shares: Shares::new(rules, areas, !context.population.is_empty()),
            shifts: Shifts::new(context, areas),
            newcomers: Newcomers::new(context.map, rules.window),
            level: Level::new(rules),
            waves: Waves::new(context.map, rules),
            offices: Offices::new(areas, rules, is_history),
            outbreaks: Outbreaks::new(series, context),
            learner: NoiseLearner::new(baseline.noise, areas, rules.window),
            pending: VecDeque::new(),
            given: vec![0.0; areas],
            baseline,
        }
    }

    fn is_history(&self) -> bool {
        self.baseline.kind == BaselineKind::History
    }

    fn finish(self, now: Period) -> Baseline {
        let (is_history, mut baseline) = (self.is_history(), self.baseline);
        baseline.silent = self.offices.silent(self.context.rules.silent_after, baseline.noise);
        if is_history {
            let window = self.context.rules.window;
            let ends =
                (baseline.first + 3 * window as i32).through(now - window as i32).rev().step_by(window);
            let ends = ends.filter(|&end| baseline.unusual(end).contains(&false)).take(swell::MOST_WINDOWS);
            let windows: Vec<_> =
                ends.map(|end| baseline.ordinary_excesses(self.series, end, window)).collect();
            baseline.swell = Swell::estimate(self.context.map, &windows);
        } else {
            // Lasting differences between areas are what these baselines are there to show.
            baseline.noise.drift = 0.0;
        }
        baseline
    }

    fn forecast(&mut self, period: Period) {
        let (counts, noise, guess) =
            (self.series.row(period), self.baseline.noise, self.level.forecast(period));
        let (forecast, given) = self.forecast_shares(period, guess.unwrap_or(0.0));
        let mut exposures = forecast.shares.clone();
        if let Some(completeness) = self.baseline.delay.completeness(period) {
            exposures.iter_mut().zip(completeness).for_each(|(exposure, share)| *exposure *= share);
        }
        let at_level = |level: f64| exposures.iter().map(|exposure| level * exposure).collect::<Vec<f64>>();
        let covers = self.offices.covers(counts, &at_level(given.or(guess).unwrap_or(0.0)), noise);
        self.baseline.errors.clone_from(&forecast.errors);
        self.baseline.weekdays.push(self.level.weekday_factor(period));
        let level = given.unwrap_or_else(|| self.update_level(period, &exposures, &covers));
        self.baseline.levels.push(level);
        self.baseline.shortfalls.push(self.level.shortfall(guess, level));

        let mut usual = at_level(level);
        self.follow_wave(period, &mut usual, &covers);
        self.offices.record(counts, &usual, &covers, noise);
        let expected = usual.iter().zip(&covers).map(|(usual, cover)| cover.expected(*usual));
        self.baseline.expected.extend(expected);
        let lesson = |area: usize| {
            let cell = lesson(counts[area], usual[area], covers[area]);
            Count {
                expected: cell.expected * forecast.priors[area] / forecast.shares[area].max(1e-300),
                ..cell
            }
        };
        let lessons = (0..counts.len()).map(lesson).collect();
        self.pending.push_back(Pending { period, forecast, lessons });
    }

    /// A period's shares, and its level if that comes from the user's figures.
    fn forecast_shares(&mut self, period: Period, guess: f64) -> (Forecast, Option<f64>) {
        self.people.advance(period);
        self.seasons.advance(period);
        let priors =
            self.people.shares.iter().zip(&self.seasons.factors).map(|(share, factor)| share * factor);
        let (noise, unrest) = (self.baseline.noise, self.baseline.unrest(period - 1));
        let mut forecast = self.shares.forecast(period, priors.collect(), guess, noise, unrest);
        if !self.is_history() {
            forecast.errors.fill(0.0);
        }
        if self.baseline.kind != BaselineKind::Expected {
            let per_year = self.context.rules.calendar.per_year();
            return (forecast, self.context.reference_rates.map(|_| self.people.yearly / per_year));
        }
        let given = row(&self.series.expected, self.series.areas, period - self.series.first);
        for (latest, value) in self.given.iter_mut().zip(given).filter(|(_, value)| !value.is_nan()) {
            *latest = value.max(1e-3);
        }
        let total = self.given.iter().sum::<f64>().max(1e-3);
        forecast.shares = self.given.iter().map(|value| value / total).collect();
        (forecast, Some(total))
    }

    /// The level from the areas that are in no outbreak.
    fn update_level(&mut self, period: Period, exposures: &[f64], covers: &[Cover]) -> f64 {
        let (counts, confirmed) = (self.series.row(period), self.series.confirmed_in(period));
        let (doubt, guess) =
            (doubt(&self.baseline, self.context), self.level.forecast(period).unwrap_or(1.0));
        let shared_error = doubt.unrest + doubt.noise.lag_variance(self.baseline.slope(period - 1));
        let mut reports = Vec::with_capacity(counts.len());
        for (area, (cover, &exposure)) in covers.iter().zip(exposures).enumerate() {
            let expected = exposure * cover.own + (cover.batch + cover.likely_backlog) / guess;
            if expected > 0.0 {
                let is_raised =
                    || self.outbreaks.has_ordinary_past(area) && self.shifts.is_raised(area, doubt);
                let is_in_outbreak = self.is_history() && (confirmed[area] || is_raised());
                reports.push(Report {
                    count: Count { observed: counts[area], expected },
                    unadjusted: exposure + cover.batch / guess,
                    error: doubt.errors[area] + shared_error,
                    is_in_outbreak,
                    recent_cases: self.shifts.recent_cases(area),
                    is_far_beyond: is_in_outbreak && self.shifts.is_far_beyond(area, doubt),
                });
            }
        }
        self.level.update(period, &reports, counts.len(), self.baseline.noise)
    }

    /// Moves expected cases towards the areas that are nearer the height of a wave.
    fn follow_wave(&mut self, period: Period, usual: &mut [f64], covers: &[Cover]) {
        if !self.is_history() {
            return;
        }
        let (counts, confirmed) = (self.series.row(period), self.series.confirmed_in(period));
        let doubt = doubt(&self.baseline, self.context);
        let reading = |area: usize| {
            let expected = covers[area].expected(usual[area]);
            if expected <= 0.0 || confirmed[area] || self.shifts.is_far_beyond(area, doubt) {
                return Reading::default();
            }
            let dispersion = doubt.noise.variance(expected, 1.0, doubt.errors[area]) / expected;
            Reading { count: Count { observed: counts[area], expected }, dispersion }
        };
        let readings = || (0..counts.len()).map(reading).collect();
        let Some(factors) = self.waves.factors(self.baseline.slope(period), readings) else { return };
        let scale = usual.iter().sum::<f64>() / dot(usual, &factors);
        usual.iter_mut().zip(factors).for_each(|(usual, factor)| *usual *= factor * scale);
    }

    fn level_newcomers(&mut self, period: Period) {
        let Some(Pending { forecast, .. }) = self.pending.back().filter(|_| self.is_history()) else {
            return;
        };
        let (counts, expected) = (self.series.row(period), self.baseline.row(period));
        self.newcomers
            .levels(period, counts, expected, &forecast.rates)
            .iter()
            .for_each(|level| self.adopt(level));
    }

    /// Shows the latest period to `shifts`, measures unrest, and follows the shifts that staff have declared.
    fn watch_shifts(&mut self, period: Period) {
        let Some(Pending { forecast, .. }) = self.pending.back().filter(|_| self.is_history()) else {
            return;
        };
        let (counts, expected) = (self.series.row(period), self.baseline.row(period));
        let (confirmed, is_excluded) =
            (self.series.confirmed_in(period), self.context.rules.is_excluded(period));
        let cell = |area: usize| {
            if expected[area] <= 0.0 || confirmed[area] || is_excluded {
                return Cell::default();
            }
            Cell {
                count: Count { observed: counts[area], expected: expected[area] },
                rate: forecast.rates[area],
            }
        };
        self.shifts.record(period, (0..counts.len()).map(cell).collect());
        // A shift of the whole map is the level's, and `region` follows it.
        let declared = self.series.settled.iter().filter(|(areas, _)| areas.len() < counts.len());
        // Later periods are judged against the level that staff saw, and must not raise it.
        for (areas, seen) in declared.filter(|(_, seen)| seen.contains(&period)) {
            self.shifts.declare(areas, *seen.start()).iter().for_each(|shift| self.adopt(shift));
        }
        let unrest = self.shifts.unrest(doubt(&self.baseline, self.context));
        self.baseline.unrest.push(unrest);
        if unrest > 0.0 {
            self.shares.loosen(unrest, self.baseline.noise);
        }
    }

    fn settle_shifts(&mut self, latest: Period) {
        let (doubt, confirmed) = (doubt(&self.baseline, self.context), self.series.confirmed_in(latest));
        self.shifts.settle(doubt, &confirmed).iter().for_each(|shift| self.adopt(shift));
    }

    /// Makes a shift the area's baseline, from the periods of the window on. Earlier periods keep what was
    /// expected of them before it.
    fn adopt(&mut self, shift: &Shift) {
        let (baseline, area) = (&mut self.baseline, shift.area);
        let since = self.pending.partition_point(|pending| pending.period < shift.start);
        for pending in self.pending.range(since..) {
            let cell = (pending.period - baseline.first) as usize * baseline.areas + area;
            baseline.expected[cell] *= shift.rate / pending.forecast.rates[area];
        }
        self.pending.range_mut(..since).for_each(|pending| pending.lessons[area] = Count::default());
        let forecasts = self.pending.range_mut(since..).map(|pending| &mut pending.forecast);
        self.shares.restart(shift, baseline.noise, forecasts);
        if let Some(latest) = self.pending.back() {
            baseline.errors[area] = latest.forecast.errors[area];
        }
        baseline.restated[area] = self.pending.get(since).map_or(shift.start, |pending| pending.period);
        baseline.settled[area] = shift.is_rise.then_some(shift.start);
    }

    /// A young series cannot spare a whole window, so its first periods are learnt sooner.
    fn has_period_to_learn(&self, now: Period) -> bool {
        let wait = self.context.rules.window.min(1 + self.baseline.periods_learnt / 2) as i32;
        self.pending.front().is_some_and(|oldest| oldest.period + wait <= now)
    }

    /// Learns the oldest pending period, with hindsight up to `latest`.
    fn learn(&mut self, latest: Period) {
        let Some(Pending { period, forecast, mut lessons }) = self.pending.pop_front() else { return };
        let (rules, areas, noise) = (self.context.rules, self.baseline.areas, self.baseline.noise);
        let cells = (period - self.baseline.first) as usize * areas
            ..(period + 1 - self.baseline.first) as usize * areas;
        if rules.is_excluded(period) || self.baseline.row(period).iter().all(|&expected| expected <= 0.0) {
            self.baseline.unusual[cells].fill(true);
            return;
        }
        let (slope, unrest) = (self.baseline.slope(period), self.baseline.unrest(period));
        let errors: Vec<f64> =
            forecast.errors.iter().map(|error| error + unrest + noise.lag_variance(slope)).collect();
        let weights = self.outbreaks.weights(&self.baseline, period, latest, &errors);
        for (unusual, &weight) in self.baseline.unusual[cells].iter_mut().zip(&weights) {
            *unusual = weight < 1.0;
        }
        for (area, &expected) in
            self.baseline.row(period).iter().enumerate().filter(|(_, expected)| **expected > 0.0)
        {
            let (count, weight) = (self.series.row(period)[area], weights[area]);
            let variance = noise.variance(expected, 1.0, errors[area]);
            let deviations = if weight < 1.0 { OUTBREAK_DEVIATIONS } else { ORDINARY_DEVIATIONS };
            let observed = cut_down(Count { observed: count, expected }, variance, deviations);
            let error = forecast.errors[area] + unrest;
            self.learner.add(area, Residual { observed, expected, error, weight }, slope);
            if weight < 1.0 {
                lessons[area] =
                    Count { observed: lessons[area].observed.min(observed), ..lessons[area] }.scaled(weight);
            }
        }
        self.learner.update(rules.fade(1.5, 8.0));
        self.baseline.noise = self.learner.noise;
        self.baseline.periods_learnt += 1;
        if self.is_history() {
            self.shares.learn(period, lessons, &forecast, noise);
        }
    }
}

fn doubt<'a>(baseline: &'a Baseline, context: AnalysisContext<'_>) -> Doubt<'a> {
    Doubt {
        noise: baseline.noise,
        errors: &baseline.errors,
        unrest: baseline.unrest.last().copied().unwrap_or(0.0),
        slope: baseline.latest_slope(context.rules.settling_periods()),
    }
}

/// What a cell teaches the shares. A closure's zeros and their backlog count as they came, so that offices
/// that close every weekend get a weekday factor. The backlog of missing cells is left out with them.
fn lesson(count: f64, usual: f64, cover: Cover) -> Count {
    if count.is_nan() || cover.is_held {
        return Count::default();
    }
    let observed = if cover.follows_missing { count - cover.backlog } else { count };
    Count { observed, expected: usual + cover.batch }
}

/// The cases, or if they lie further up, about the quantile at so many standard deviations of a skewed count.
fn cut_down(count: Count, variance: f64, deviations: f64) -> f64 {
    if count.excess().powi(2) <= deviations * deviations * variance {
        return count.observed;
    }
    count.observed.min(count.expected + deviations * (variance.sqrt() + variance / count.expected - 0.5))
}
