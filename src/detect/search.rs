//! The detectors, each of which turns a baseline into findings.

use std::cell::OnceCell;

use super::analysis::{Analysis, FEWEST_PERIODS};
use super::chance::{self, Chance, Scene};
use super::context::AnalysisContext;
use super::fits::{CLUSTER, Fit};
use super::kind::Kind;
use super::routine::Routine;
use super::series::Series;
use super::signal::{Signal, exceedance};
use crate::calendar::Period;
use crate::groups::Group;
use crate::model::Count;
use crate::model::estimator::Estimator;
use crate::model::numeric::count_tail;
use crate::model::random::stream;

/// Findings that chance gives more often than this per period are not worth refining or following up.
const COMMONPLACE: f64 = 0.1;
/// The level has leapt if chance gives the region so many cases less often than this.
const LEAP: f64 = 1e-6;

/// How the two searches for clusters divide `Kind::Cluster`'s false alarms. The parts sum to over 1, since
/// many findings that pass this gate are over, or are found by both.
#[derive(Clone, Copy)]
struct Shares {
    cylinders: f64,
    scan: f64,
}

const WITHOUT_GROUPS: Shares = Shares { cylinders: 1.0, scan: 0.3 };
const WITH_GROUPS: Shares = Shares { cylinders: 0.4, scan: 1.2 };

impl<'a> Analysis<'a> {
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
            findings = search.findings(clusters, &fits);
        }
        findings.extend(search.fixed_rule());
        let widening = search.widening_used();
        Self { findings, fits, widening, ..analysis }
    }

    /// One area judged alone, however ordinary it is.
    pub fn area_finding(&self, area: usize) -> Signal {
        Search::new(self).area(area, &self.fits)
    }
}

pub struct Search<'a> {
    pub analysis: &'a Analysis<'a>,
    pub seed: u64,
    /// How many areas have a count in the latest period.
    reporting: f64,
    shares: Shares,
    widening: OnceCell<f64>,
    routine: OnceCell<Option<Routine>>,
}

impl<'a> Search<'a> {
    pub fn new(analysis: &'a Analysis<'a>) -> Self {
        let reporting = analysis.cells(analysis.period).filter(|cell| cell.expected > 0.0).count() as f64;
        let seed = analysis.context.seed ^ (analysis.period.0 as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let shares =
            if analysis.series.groups.has_values(analysis.period) { WITH_GROUPS } else { WITHOUT_GROUPS };
        Self { analysis, seed, reporting, shares, widening: OnceCell::new(), routine: OnceCell::new() }
    }

    /// It is costly, so it is only worked out once a finding needs it.
    fn widening(&self) -> f64 {
        let Analysis { series, baseline, context, period, .. } = self.analysis;
        *self.widening.get_or_init(|| chance::widening(series, baseline, *context, *period, !self.seed))
    }

    /// The same holds for this.
    fn routine(&self) -> Option<Routine> {
        let Analysis { series, baseline, context, period, .. } = self.analysis;
        *self.routine.get_or_init(|| Routine::learn(series, baseline, *context, *period))
    }

    pub fn widening_used(&self) -> f64 {
        self.widening.get().copied().unwrap_or(1.0)
    }

    pub fn finding(&self, kind: Kind, areas: Vec<usize>, since: Period, chance: f64) -> Signal {
        let (rules, period) = (self.analysis.context.rules, self.analysis.period);
        let (count, variance) = self.analysis.count(&areas, since, period);
        let probability = exceedance(count, variance * self.widening_used(), rules.risk_threshold);
        // Where most reports are not in, the first areas to send theirs only seem raised.
        let chance = match self.analysis.shortfall(&areas, since) {
            times if times > 1.001 => chance
                .max(self.reporting * count_tail(count.observed, count.expected * times, variance * times)),
            _ => chance,
        };
        Signal {
            group: Group::ALL,
            kind,
            period,
            since,
            areas,
            count,
            probability,
            recurrence_days: rules.recurrence_days(kind, chance),
        }
    }

    /// Adds the other detectors' findings to the compact `clusters`, and keeps those that are going on.
    fn findings(&self, clusters: Vec<Signal>, fits: &[Fit]) -> Vec<Signal> {
        let mut local = clusters;
        local.extend(self.areas(fits));
        let found =
            self.analysis.discoveries(&local, self.shares.scan, &|| (self.widening(), self.routine()));
        // A cluster that is over raises no signal, but its cases are still no rise of the region's.
        let wide = found.iter().map(|own| &own.signal).filter(|own| own.group.is_all());
        let region = self.region(local.iter().chain(wide));
        local.retain(|finding| self.is_ongoing(finding));
        local.extend(region);
        self.analysis.reconciled(found, local)
    }

    /// The best cluster, then the best without it, and so on for as long as they are worth noting.
    pub fn clusters(&self) -> (Vec<Signal>, Fit) {
        let Analysis { series, baseline, context, period, .. } = self.analysis;
        let rules = context.rules;
        let scene = Scene::new(series, baseline, *context, *period, false);
        let mut chance = Chance::new(&scene, *context, 1.0, stream(self.seed, 1));
        let share = self.shares.cylinders;
        let threshold = rules.calendar.days() * share * Kind::Cluster.budget() / rules.min_recurrence_days;
        let (mut findings, mut locations) = (Vec::new(), Vec::new());
        for location in scene.clusters() {
            let members = location.members.clone();
            // A score below 0 is evidence against a cluster.
            let mut probability =
                if location.score > 0.0 { chance.probability(location.score, threshold) } else { 1.0 };
            if probability < COMMONPLACE / 2.0 && self.widening.get().is_none() && self.widening() > 1.0 {
                chance = Chance::new(&scene, *context, self.widening(), stream(self.seed, 2));
                probability = chance.probability(location.score, threshold);
            }
            if probability < COMMONPLACE / 2.0 {
                probability =
                    probability.max(self.routine().map_or(0.0, |routine| routine.rate(location.score)));
            }
            let is_lenient =
                rules.recurrence_days(Kind::Cluster, probability / share) >= rules.min_recurrence_days;
            if let Some(&first) = members.first() {
                let kind = if context.map.is_placed(first) { Kind::Cluster } else { Kind::Area };
                let since = self.onset(&members);
                findings.push(Signal {
                    kind,
                    ..self.finding(Kind::Cluster, members, since, probability / share)
                });
            }
            locations.push(location);
            if probability > COMMONPLACE && !is_lenient {
                break;
            }
        }
        (findings, Fit::of_clusters(&locations))
    }

    /// Whether the latest periods hold an excess, or cases for earlier ones have only just been reported.
    pub fn is_ongoing(&self, finding: &Signal) -> bool {
        let (now, window, areas) = (self.analysis.period, self.analysis.context.rules.window, &finding.areas);
        let (count, _) = self.analysis.count(areas, now + 1 - (window / 4).max(1) as i32, now);
        let arrived = self.analysis.series.arrived_in(now).iter();
        let late = arrived
            .filter(|late| now - late.period < window as i32 && areas.binary_search(&late.area).is_ok());
        let observed = count.observed + late.map(|late| late.cases).sum::<f64>().max(0.0);
        finding.since == now || finding.lasts_in(Count { observed, ..count })
    }

    /// The start that gives these areas their highest likelihood ratio.
    fn onset(&self, areas: &[usize]) -> Period {
        let now = self.analysis.period;
        let ratio = |since: Period| match self.analysis.count(areas, since, now).0 {
            Count { observed, expected } if observed > expected => {
                observed * (observed / expected).ln() - observed + expected
            }
            _ => 0.0,
        };
        let starts = now
            .window_start(self.analysis.context.rules.window)
            .max(self.analysis.baseline.first)
            .through(now);
        starts.max_by(|&a, &b| ratio(a).total_cmp(&ratio(b))).unwrap_or(now)
    }

    /// Areas that some model puts at high risk in the latest period.
    pub fn areas(&self, fits: &[Fit]) -> Vec<Signal> {
        let lowest = self.analysis.context.rules.probability.min(0.5);
        let cells = self.analysis.cells(self.analysis.period).enumerate();
        let high =
            cells.filter(|&(area, count)| count.excess() > 0.0 && highest_exceedance(fits, area) >= lowest);
        high.map(|(area, _)| self.area(area, fits)).collect()
    }

    pub fn area(&self, area: usize, fits: &[Fit]) -> Signal {
        let now = self.analysis.period;
        let (count, variance) = self.analysis.count(&[area], now, now);
        let chance = |widening: f64| {
            self.reporting * count_tail(count.observed, count.expected.max(1e-9), variance * widening)
        };
        let chance = if chance(1.0) < Kind::Area.budget() {
            let routine = self.routine().map_or(0.0, |routine| routine.rate_of_surprise(-chance(1.0).ln()));
            chance(self.widening()).max(Kind::Area.budget() * routine)
        } else {
            chance(1.0)
        };
        Signal {
            group: Group::ALL,
            probability: highest_exceedance(fits, area),
            ..self.finding(Kind::Area, vec![area], now, chance)
        }
    }

    /// Whether the level has taken in far more of the `recent` cases than the region should have had.
    fn has_level_leapt(&self, recent: Period) -> bool {
        let Analysis { series, period, .. } = self.analysis;
        let everywhere: Vec<usize> = (0..series.areas).collect();
        let (at_level, _) = self.analysis.count(&everywhere, recent, *period);
        let (usual, variance) = self.analysis.count_for(Kind::Region, &everywhere, recent, *period);
        count_tail(at_level.expected.min(at_level.observed), usual.expected.max(1e-9), variance) < LEAP
    }

    /// A rise in what remains once the local findings are taken out. They tell only of cases above the
    /// level, so if that has leapt, their areas stay in: no other detector can report what it has taken in.
    fn region<'b>(&self, local: impl Iterator<Item = &'b Signal>) -> Option<Signal> {
        let Analysis { series, baseline, context, period, region, .. } = self.analysis;
        let rules = context.rules;
        let notable = rules.recurrence_days(Kind::Cluster, COMMONPLACE / 2.0).min(rules.min_recurrence_days);
        let recent = period.window_start((rules.window / 4).max(1));
        let mut without = vec![false; series.areas];
        if !self.has_level_leapt(recent) {
            let local = local.filter(|finding| finding.recurrence_days >= notable);
            local.flat_map(|finding| &finding.areas).for_each(|&area| without[area] = true);
        }
        let rise = region.rise(series, baseline, rules, *period, &without)?;
        let signal = Signal {
            group: Group::ALL,
            kind: Kind::Region,
            period: *period,
            since: rise.since,
            areas: (0..series.areas).collect(),
            count: region.count(series, baseline, rise.since, *period, &vec![false; series.areas]).0,
            probability: exceedance(rise.count, rise.variance, rules.risk_threshold),
            recurrence_days: rules.recurrence_days(Kind::Region, rise.probability),
        };
        let is_founded = region.is_given() || baseline.periods_learnt >= FEWEST_PERIODS;
        (is_founded && signal.lasts_in(region.count(series, baseline, recent, *period, &without).0))
            .then_some(signal)
    }
}

fn highest_exceedance(fits: &[Fit], area: usize) -> f64 {
    let estimates = fits.iter().filter(|fit| fit.model != CLUSTER).filter_map(|fit| fit.estimates.get(area));
    estimates.map(|estimate| estimate.exceedance).fold(0.0, f64::max)
}
