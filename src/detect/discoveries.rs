//! Turns the scan's discoveries into findings, and leaves one finding for each outbreak.

use std::collections::BTreeMap;

use super::analysis::Analysis;
use super::kind::Kind;
use super::mix::{Periods, Tally};
use super::routine::Routine;
use super::scan::{self, Discovery};
use super::series::Series;
use super::signal::{Signal, exceedance};
use crate::calendar::Period;
use crate::geography::REACH;
use crate::model::Count;
use crate::model::numeric::{argmax, count_tail};

/// Discoveries that chance gives more often than this per period are not followed up.
const COMMONPLACE: f64 = 0.1;
/// A long span is still going on only if chance gives its latest cases less often than this.
const STILL_RAISED: f64 = 0.1;
/// A group explains a finding among all cases if it has this share of the excess,
const EXPLAINED_SHARE: f64 = 0.5;
/// and chance gives what is left of it more often than this.
const ORDINARY: f64 = 1e-4;
/// Of the cases that a group explains, this share must be known to be its own, and not just untyped.
const KNOWN_SHARE: f64 = 0.15;
/// So many untyped cases of one area may be taken for its own without that.
const UNTYPED_ALONE: f64 = 10.0;

/// A finding of the scan, with the cases that it explains.
pub struct Found {
    pub signal: Signal,
    explained: Vec<(usize, Period, f64)>,
    is_ongoing: bool,
}

impl Found {
    /// How many of a finding's cases it explains. Untyped cases count only beside enough that are known to
    /// be its own, both overall and in each area.
    fn explains(&self, finding: &Signal, series: &Series) -> f64 {
        let known =
            |areas: &[usize]| series.cases_in(&self.signal.group, areas, finding.since, finding.period);
        let mut by_area = BTreeMap::<usize, f64>::new();
        for &(area, period, cases) in &self.explained {
            if period >= finding.since && finding.areas.binary_search(&area).is_ok() {
                *by_area.entry(area).or_default() += cases;
            }
        }
        let credible = |(area, cases): (usize, f64)| match cases > UNTYPED_ALONE {
            true => cases.min(UNTYPED_ALONE + known(&[area]) / KNOWN_SHARE),
            false => cases,
        };
        by_area.into_iter().map(credible).sum::<f64>().min(known(&finding.areas) / KNOWN_SHARE)
    }
}

impl Analysis<'_> {
    /// What the scan adds to the `local` findings among all cases. `share` is its part of the false alarms, and
    /// `roughness` gives the factor on the variance that past periods call for, and their routine.
    pub(super) fn discoveries(
        &self,
        local: &[Signal],
        share: f64,
        roughness: &dyn Fn() -> (f64, Option<Routine>),
    ) -> Vec<Found> {
        let (rules, least) = (self.context.rules, 1.0 / (COMMONPLACE * share));
        let mut discoveries = scan::discover(self.mix(), least);
        discoveries.retain(|own| !own.group.is_all() || self.goes_beyond(own, local));
        let found = |discovery: Discovery| {
            let is_notable = discovery.ln_score >= least.ln();
            let (widening, routine) = if is_notable { roughness() } else { (1.0, None) };
            let tally = if is_notable { self.with_doubts(&discovery, widening) } else { discovery.tally };
            let ln_score =
                discovery.ln_score - (discovery.tally.ln_surprise() - tally.ln_surprise()).max(0.0);
            let routine = routine.map_or(0.0, |routine| routine.rate_of_surprise(discovery.ln_score));
            let Discovery { group, areas, since, explained, .. } = discovery;
            let signal = Signal {
                kind: if areas.len() > 1 || self.context.map.is_placed(areas[0]) {
                    Kind::Cluster
                } else {
                    Kind::Area
                },
                period: self.period,
                since,
                count: self.count_in(&group, Kind::Cluster, &areas, since, self.period).0,
                probability: exceedance(tally.count, tally.variance(), rules.risk_threshold),
                recurrence_days: rules.recurrence_days(Kind::Cluster, (-ln_score).exp().max(routine) / share),
                areas,
                group,
            };
            Found { is_ongoing: self.is_still_raised(&signal), signal, explained }
        };
        discoveries.into_iter().map(found).collect()
    }

    /// Whether an excess of all cases is wider or longer than a cylinder, and more than the cylinders' own.
    fn goes_beyond(&self, discovery: &Discovery, local: &[Signal]) -> bool {
        let (rules, since) = (self.context.rules, discovery.since);
        let is_signalled =
            |area: &usize| local.iter().any(|own| own.passes(rules) && own.areas.contains(area));
        let rest: Vec<usize> = discovery.areas.iter().copied().filter(|area| !is_signalled(area)).collect();
        let is_compact = discovery.areas.len() <= REACH.min(self.series.areas / 2)
            && since >= self.period.window_start(rules.window);
        let count = self.count(&rest, since, self.period).0;
        !is_compact
            && (rest.len() == discovery.areas.len() || Tally { count, ..discovery.tally }.tail() < ORDINARY)
    }

    /// Its tally, allowing for a lasting shift, for periods whose reports are mostly not in, and for `widening`.
    fn with_doubts(&self, discovery: &Discovery, widening: f64) -> Tally {
        let (Discovery { group, areas, since, .. }, mut tally) = (discovery, discovery.tally);
        tally.count.expected *= self.shortfall(areas, *since);
        if let Some(shift) = self.shift(group, areas) {
            let before = self
                .tally(group, areas, Periods::new(*since, self.period).forecast_from(self.course_start()))
                .count
                .expected;
            tally.count.expected = tally.count.expected.max(before * shift.count.ratio());
            tally.error += tally.clumping / shift.count.observed.max(1.0);
        }
        Tally { clumping: 1.0 + (tally.clumping - 1.0) * widening, error: tally.error * widening, ..tally }
    }

    /// Whether cases are still coming in: in the latest period, and clearly so over the last few.
    fn is_still_raised(&self, signal: &Signal) -> bool {
        let (rules, length) = (self.context.rules, (self.period + 1 - signal.since) as usize);
        let (latest, few) = ((rules.window / 4).max(1), rules.patience() as usize);
        (length <= latest || signal.lasts_in(self.arrivals(signal, latest).count))
            && (length <= few || self.arrivals(signal, few).tail() < STILL_RAISED)
    }

    /// A signal's cases that became known in the latest `periods`, against what so many periods bring.
    fn arrivals(&self, signal: &Signal, periods: usize) -> Tally {
        let (Signal { group, areas, since, .. }, now) = (signal, self.period);
        let start = now.window_start(periods);
        let is_late = |known: Period, period: Period, area: &usize| {
            (start..=now).contains(&known)
                && (*since..start).contains(&period)
                && areas.binary_search(area).is_ok()
        };
        let late: f64 = if group.is_all() {
            self.series
                .late
                .iter()
                .filter(|own| is_late(own.known, own.period, &own.area))
                .map(|own| own.cases)
                .sum()
        } else {
            let (members, late) = (self.series.groups.members(group), self.series.groups.late.iter());
            let late =
                late.filter(|(known, own)| members[own.profile] && is_late(*known, own.period, &own.area));
            late.map(|(_, own)| own.cases).sum()
        };
        let mut tally = self.tally(group, areas, Periods::new(start, now).forecast_from(*since));
        if late > 0.0 {
            let usual = signal.count.expected * periods as f64 / f64::from(now + 1 - *since);
            tally.count =
                Count { observed: tally.count.observed + late, expected: tally.count.expected.max(usual) };
        }
        tally
    }

    /// The scan's findings that are going on, and then those `among_all` cases that no group explains. A group
    /// that explains one takes over its recurrence, so naming an outbreak never loses it.
    pub(super) fn reconciled(&self, mut found: Vec<Found>, mut among_all: Vec<Signal>) -> Vec<Signal> {
        among_all.retain(|finding| {
            let Some(heir) = self.explaining(finding, &found) else { return true };
            let heir = &mut found[heir];
            heir.signal.recurrence_days = heir.signal.recurrence_days.max(finding.recurrence_days);
            heir.signal.probability = heir.signal.probability.max(finding.probability);
            heir.is_ongoing |= finding.passes(self.context.rules);
            false
        });
        found.into_iter().filter(|own| own.is_ongoing).map(|own| own.signal).chain(among_all).collect()
    }

    /// The one that explains most of a finding among all cases, if the groups together explain it.
    fn explaining(&self, finding: &Signal, found: &[Found]) -> Option<usize> {
        let can_signal = |own: &Found| {
            !own.signal.group.is_all() && own.signal.count.observed >= self.context.rules.min_cases
        };
        let cases: Vec<f64> = found
            .iter()
            .map(|own| if can_signal(own) { own.explains(finding, self.series) } else { 0.0 })
            .collect();
        let heir = argmax(cases.iter().copied())?;
        // The heir takes the finding's place. Cases of other groups are told only if those signal by themselves.
        let is_told = |&index: &usize| index == heir || found[index].signal.passes(self.context.rules);
        let explained: f64 = (0..found.len()).filter(is_told).map(|index| cases[index]).sum();
        if explained <= 0.0 || explained < EXPLAINED_SHARE * finding.count.excess() {
            return None;
        }
        let (count, variance) = self.count_for(finding.kind, &finding.areas, finding.since, self.period);
        let rest = count_tail(count.observed - explained, count.expected.max(1e-9), variance);
        (rest > ORDINARY).then_some(heir)
    }
}
