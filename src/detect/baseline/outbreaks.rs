//! Which cells looked like part of an outbreak, and so must not teach the baseline.

use super::expected::Baseline;
use super::noise::is_raised;
use crate::calendar::Period;
use crate::detect::context::AnalysisContext;
use crate::detect::plateau::LARGEST_SHIFT;
use crate::detect::series::Series;
use crate::model::Count;

/// The weight in later baselines of a cell that looked like part of an outbreak.
const OUTBREAK_WEIGHT: f64 = 0.1;
/// How many areas, its own included, are summed to see whether an area lay in an outbreak.
const NEIGHBOURHOOD: usize = 6;
/// An area that is raised in four periods for each ordinary one is simply a high area.
const RAISED_PERIOD: f64 = -0.25;

/// An area's counts over the periods around one.
#[derive(Clone, Copy, Default)]
struct Run {
    count: Count,
    variance: f64,
}

impl Run {
    fn is_raised(self) -> bool {
        is_raised(self.count.observed, self.count.expected, self.variance)
    }
}

pub struct Outbreaks<'a> {
    series: &'a Series,
    context: AnalysisContext<'a>,
    /// For each area, a fading count of its ordinary periods less its raised ones.
    ordinary: Vec<f64>,
}

impl<'a> Outbreaks<'a> {
    pub fn new(series: &'a Series, context: AnalysisContext<'a>) -> Self {
        Self { series, context, ordinary: vec![0.0; series.areas] }
    }

    /// Whether an area has had enough ordinary periods for an excess to be an outbreak.
    pub fn has_ordinary_past(&self, area: usize) -> bool {
        self.ordinary[area] > 0.0
    }

    /// Each cell's weight in later baselines, judged with the periods up to `latest`. `errors` are the
    /// relative variances of the period's forecasts.
    pub fn weights(
        &mut self,
        baseline: &Baseline,
        period: Period,
        latest: Period,
        errors: &[f64],
    ) -> Vec<f64> {
        let runs = self.runs(baseline, period, latest, errors);
        let raised = self.raised(baseline, period, &runs, errors);
        let (confirmed, fade) = (self.series.confirmed_in(period), self.context.rules.fade(2.0, 8.0));
        let weight = |area: usize| {
            let is_outbreak = raised[area] && self.has_ordinary_past(area);
            self.ordinary[area] = self.ordinary[area] * fade + if raised[area] { RAISED_PERIOD } else { 1.0 };
            match is_outbreak {
                _ if confirmed[area] => 0.0,
                true if runs[area].count.ratio() > LARGEST_SHIFT => 0.0,
                true => OUTBREAK_WEIGHT,
                false => 1.0,
            }
        };
        (0..runs.len()).map(weight).collect()
    }

    fn runs(&self, baseline: &Baseline, period: Period, latest: Period, errors: &[f64]) -> Vec<Run> {
        let reach = self.context.rules.window.div_ceil(3) as i32;
        let around = (period - reach).max(baseline.first).through((period + reach).min(latest));
        let (mut runs, length) = (vec![Run::default(); baseline.areas], around.len() as f64);
        for other in around {
            for ((run, &observed), &expected) in
                runs.iter_mut().zip(self.series.row(other)).zip(baseline.row(other))
            {
                run.count =
                    run.count + Count { observed: if expected > 0.0 { observed } else { 0.0 }, expected };
            }
        }
        for (run, &error) in runs.iter_mut().zip(errors) {
            run.variance = baseline.noise.variance(run.count.expected, length, error);
        }
        runs
    }

    /// Which areas were raised: in the period alone, over the periods around it, or with their neighbours.
    fn raised(&self, baseline: &Baseline, period: Period, runs: &[Run], errors: &[f64]) -> Vec<bool> {
        let (counts, expected) = (self.series.row(period), baseline.row(period));
        let is_raised_alone = |area: usize| {
            let variance = baseline.noise.variance(expected[area], 1.0, errors[area]);
            runs[area].is_raised() || is_raised(counts[area], expected[area], variance)
        };
        let mut raised: Vec<bool> = (0..runs.len()).map(is_raised_alone).collect();
        let size = NEIGHBOURHOOD.min(runs.len().div_ceil(3));
        for centre in (0..runs.len()).filter(|&centre| runs[centre].count.excess() > 0.0) {
            let around = self.context.map.nearest[centre].iter().take(size);
            let sum = around.clone().fold(Run::default(), |sum, &area| Run {
                count: sum.count + runs[area].count,
                variance: sum.variance + runs[area].variance,
            });
            if sum.is_raised() {
                around.for_each(|&area| raised[area] |= runs[area].count.excess() > 0.0);
            }
        }
        raised
    }
}
