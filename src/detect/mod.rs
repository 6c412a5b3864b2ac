//! What is unusual in one period: baseline, noise, signals and their recurrence.

mod baseline;
mod chance;
pub mod fits;
mod fixed_rule;
mod region;
mod rules;
mod search;
mod series;
mod signal;

use std::collections::BTreeMap;

pub use baseline::Baseline;
use baseline::swell;
use fits::Fit;
use region::Region;
pub use rules::{BaselineKind, CaseRule, Rules};
use search::Search;
pub use series::{Late, Series};
pub use signal::{Kind, Signal};

use crate::calendar::Period;
use crate::geography::{Map, Population, Stratum};
use crate::model::Count;
use crate::model::estimator::Estimator;
use crate::model::random::stream;

/// A baseline from history needs this many periods before it judges anything.
const FEWEST_PERIODS: usize = 3;

/// Everything besides the counts that an analysis depends on.
#[derive(Clone, Copy)]
pub struct AnalysisContext<'a> {
    pub map: &'a Map,
    pub population: &'a Population,
    pub reference_rates: Option<&'a BTreeMap<Stratum, f64>>,
    pub rules: &'a Rules,
    pub seed: u64,
}

/// One period of one disease, judged on the counts up to it.
pub struct Analysis<'a> {
    pub series: &'a Series,
    pub context: AnalysisContext<'a>,
    pub period: Period,
    pub baseline: Baseline,
    region: Region,
    /// Whether or not they pass the thresholds.
    pub findings: Vec<Signal>,
    pub fits: Vec<Fit>,
    /// The factor on the variance that past periods called for, if a finding needed it.
    pub widening: f64,
}

impl<'a> Analysis<'a> {
    /// Only the expected counts. `period` must lie within the series.
    pub fn baseline_only(series: &'a Series, context: AnalysisContext<'a>, period: Period) -> Self {
        let baseline = Baseline::new(series, context, period);
        let region = Region::new(series, &baseline, context, period);
        Self {
            series,
            context,
            period,
            baseline,
            region,
            findings: Vec::new(),
            fits: Vec::new(),
            widening: 1.0,
        }
    }

    /// Fits the models and runs the detectors. Samplers are left out unless `with_slow_models`.
    pub fn new(
        series: &'a Series,
        context: AnalysisContext<'a>,
        period: Period,
        with_slow_models: bool,
    ) -> Self {
        let analysis = Self::baseline_only(series, context, period);
        let search = Search::new(&analysis);
        let (mut findings, mut fits) = (Vec::new(), Vec::new());
        if analysis.obstacle().is_none() {
            let rng = &mut stream(search.seed, 0);
            let (clusters, cluster_fit) = search.clusters();
            fits.extend(analysis.mixtures(rng).into_iter().chain([cluster_fit]));
            let wanted =
                |model: &&Estimator| **model != Estimator::Mixture && (with_slow_models || !model.is_slow());
            fits.extend(
                context.rules.models.iter().filter(wanted).map(|&model| analysis.further_model(model, rng)),
            );
            findings = clusters;
            findings.extend(search.areas(&fits));
            // A cluster that is over raises no signal, but its cases are still no rise of the region's.
            let region = search.region(&findings);
            findings.retain(|finding| search.is_ongoing(finding));
            findings.extend(region);
        }
        findings.extend(search.fixed_rule());
        let widening = search.widening_used();
        Self { findings, fits, widening, ..analysis }
    }

    /// One area judged alone, however ordinary it is.
    pub fn area_finding(&self, area: usize) -> Signal {
        Search::new(self).area(area, &self.fits)
    }

    /// Why the models cannot judge this period, if they cannot.
    pub fn obstacle(&self) -> Option<String> {
        let (learnt, noun) = (self.baseline.periods_learnt, self.context.rules.calendar.noun());
        if !self.series.has_data(self.period) {
            Some(format!("no area has a count for this {noun}"))
        } else if self.cells(self.period).all(|cell| cell.expected <= 0.0) {
            Some(format!("no area has an expected count for this {noun}"))
        } else {
            (self.baseline.kind == BaselineKind::History && learnt < FEWEST_PERIODS).then(|| {
                format!(
                    "there is too little history to judge; it takes {} earlier {noun}s",
                    FEWEST_PERIODS + 1
                )
            })
        }
    }

    /// The findings that pass these thresholds, with local ones that touch merged into one.
    pub fn signals(&self, rules: &Rules) -> Vec<Signal> {
        let mut signals: Vec<Signal> = Vec::new();
        for finding in self.findings.iter().filter(|finding| finding.passes(rules)) {
            if finding.kind.is_local() && self.is_under_rule(finding) {
                continue;
            }
            let joins = |signal: &&mut Signal| {
                signal.kind.is_local()
                    && finding.kind.is_local()
                    && signal.areas.len() < 2 * crate::geography::REACH
                    && self.context.map.touch(&finding.areas, &signal.areas)
            };
            let is_new = |area: &usize| !signals.iter().any(|s| s.kind.is_local() && s.areas.contains(area));
            if finding.kind.is_local() && !finding.areas.iter().any(is_new) {
                continue;
            }
            let Some(signal) = signals.iter_mut().find(joins) else {
                signals.push(finding.clone());
                continue;
            };
            signal.areas.extend(&finding.areas);
            signal.areas.sort_unstable();
            signal.areas.dedup();
            signal.kind = Kind::Cluster;
            signal.since = signal.since.min(finding.since);
            signal.count = self.count(&signal.areas, signal.since, self.period).0;
            signal.probability = signal.probability.max(finding.probability);
            signal.recurrence_days = signal.recurrence_days.max(finding.recurrence_days);
        }
        signals
    }

    /// Whether the fixed rule already reports every area of a finding that has cases.
    fn is_under_rule(&self, finding: &Signal) -> bool {
        let is_reported = |area: &usize| {
            self.findings.iter().any(|other| other.kind == Kind::Rule && other.areas.contains(area))
                || self.count(&[*area], finding.since, self.period).0.observed == 0.0
        };
        self.context.rules.case_rule.is_some() && finding.areas.iter().all(is_reported)
    }

    /// Each area's counts in a period. Both are 0 where the cell is missing.
    pub fn cells(&self, period: Period) -> impl Iterator<Item = Count> {
        let (counts, expected) = (self.series.row(period), self.baseline.row(period));
        (0..self.series.areas).map(move |area| match expected.get(area) {
            Some(&expected) if expected > 0.0 => Count { observed: counts[area], expected },
            _ => Count::default(),
        })
    }

    /// The counts of some areas over some periods, and the variance of their sum.
    pub fn count(&self, areas: &[usize], since: Period, until: Period) -> (Count, f64) {
        let (mut total, mut variance) = (Count::default(), 0.0);
        for &area in areas {
            let mut own = 0.0;
            for period in since.max(self.series.first).through(until.min(self.period)) {
                let expected = self.baseline.row(period).get(area).copied().unwrap_or(0.0);
                total = total + Count { observed: self.series.row(period)[area].max(0.0), expected };
                variance += expected * self.baseline.dispersion(period, expected);
                own += expected;
            }
            let shared = 2.0 * swell::OVERLAP * self.baseline.swell * (total.expected - own);
            variance += own * (own * self.baseline.lasting_error(area) + shared);
        }
        (total, variance)
    }

    /// As `count`, but a `region` is held against its seasonal history, since the level follows it.
    pub fn count_for(&self, kind: Kind, areas: &[usize], since: Period, until: Period) -> (Count, f64) {
        if kind != Kind::Region {
            return self.count(areas, since, until);
        }
        let without: Vec<usize> =
            (0..self.series.areas).filter(|area| areas.binary_search(area).is_err()).collect();
        self.region.count(self.series, &self.baseline, since, until, &without)
    }
}

#[cfg(test)]
mod tests;
