//! What an analysis can tell of a group: its counts, and whether its rise has become its usual level.

use super::analysis::Analysis;
use super::kind::Kind;
use super::mix::{Learnt, Mix, Periods, Tally};
use super::plateau::{self, LARGEST_SHIFT, Spread};
use crate::calendar::Period;
use crate::groups::Group;
use crate::model::Count;

/// The log likelihood ratio that a group's lasting rise needs.
const SHIFT_EVIDENCE: f64 = 6.0;
/// A rise is a change of name if all cases rose by less than this share of it.
const RENAMED_SHARE: f64 = 0.5;
/// The other cases are taken to show a region's level once so many are expected.
const OTHER_CASES: f64 = 20.0;

/// A rise of a group in some areas that has lasted.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shift {
    pub start: Period,
    /// The cases that its new level was measured on.
    pub count: Count,
}

impl Analysis<'_> {
    pub(super) fn mix(&self) -> Mix<'_> {
        let (series, baseline, context, now) = (self.series, &self.baseline, self.context, self.period);
        let learnt = self.mix.get_or_init(|| Learnt::new(&series.groups, baseline, context.rules, now));
        Mix { series, baseline, learnt, context, now }
    }

    /// As `count_for`, within a group. Its share is forecast from before `since`, or from before the rise
    /// that `since` lies in.
    pub fn count_in(
        &self,
        group: &Group,
        kind: Kind,
        areas: &[usize],
        since: Period,
        until: Period,
    ) -> (Count, f64) {
        if group.is_all() {
            return self.count_for(kind, areas, since, until);
        }
        let periods = Periods::new(since, until);
        let (all, own) = (self.tally(&Group::ALL, areas, periods), self.tally(group, areas, periods));
        // A wide outbreak lifts the level with it, which then leaves the other cases short.
        let others = all.count - own.count;
        let level = ((others.observed + OTHER_CASES) / (others.expected + OTHER_CASES)).min(1.0);
        let is_lifted = 2 * areas.len() > self.series.areas && own.count.excess() > 0.0;
        let expected = own.count.expected * if is_lifted { level } else { 1.0 };
        let own = Tally { count: Count { expected, ..own.count }, ..own };
        (own.count, own.variance())
    }

    pub(super) fn tally(&self, group: &Group, areas: &[usize], periods: Periods) -> Tally {
        let ((count, variance), clumping) =
            (self.count(areas, periods.since, periods.until), self.baseline.noise.clumping);
        let error = (variance - clumping * count.expected).max(0.0) / count.expected.powi(2).max(1e-30);
        let all = Tally { count, clumping, error };
        if group.is_all() {
            return all;
        }
        self.mix().tally(group, areas, periods, all)
    }

    /// The first period of the lasting rise that is taken as a group's new level in these areas.
    pub fn settled_in(&self, group: &Group, areas: &[usize]) -> Option<Period> {
        self.shift(group, areas).map(|shift| shift.start)
    }

    /// From where the course of a shift is forecast.
    pub(super) fn course_start(&self) -> Period {
        self.period.window_start(2 * self.shift_periods()).max(self.baseline.first)
    }

    /// For how many periods a shift must hold, here where the search reaches further back than the window.
    fn shift_periods(&self) -> usize {
        self.context.rules.reach.max(self.context.rules.settling_periods())
    }

    pub(super) fn shift(&self, group: &Group, areas: &[usize]) -> Option<Shift> {
        let (groups, now) = (&self.series.groups, self.period);
        let is_here = |theirs: &[usize]| theirs.iter().any(|area| areas.binary_search(area).is_ok());
        let is_related = |other: &Group| groups.members(&group.and(other)).contains(&true);
        let declared = groups
            .settled
            .iter()
            .filter(|(other, theirs, seen)| *seen.start() <= now && is_here(theirs) && is_related(other));
        let latest = declared.map(|(.., seen)| (*seen.start(), *seen.end())).max();
        if let Some((start, end)) = latest.filter(|&(start, _)| start >= self.course_start()) {
            let until = end.min(start + self.shift_periods() as i32 - 1);
            return Some(Shift {
                start,
                count: self
                    .tally(group, areas, Periods::new(start, until).forecast_from(self.course_start()))
                    .count,
            });
        }
        let is_current = |periods: &std::ops::RangeInclusive<Period>| *periods.end() >= self.course_start();
        let is_confirmed =
            self.series.confirmed.iter().any(|(theirs, periods)| is_current(periods) && is_here(theirs))
                || groups.confirmed.iter().any(|(other, theirs, periods)| {
                    is_current(periods) && is_here(theirs) && is_related(other)
                });
        if is_confirmed { None } else { self.found_shift(group, areas) }
    }

    /// A plateau that held until now or lately, so that a new excess on top of it is held against it.
    fn found_shift(&self, group: &Group, areas: &[usize]) -> Option<Shift> {
        let (first, hold) = (self.course_start(), self.shift_periods());
        let tallies: Vec<Tally> = first
            .through(self.period)
            .map(|period| self.tally(group, areas, Periods::new(period, period).forecast_from(first)))
            .collect();
        let course: Vec<Count> = tallies.iter().map(|tally| tally.count).collect();
        let clumping = tallies.iter().map(|tally| tally.clumping).fold(1.0, f64::max);
        let spread = Spread { dispersion: clumping, lasting: 0.0 };
        let shift = |end: usize| {
            let plateau = plateau::find(&course[..end], hold, spread)?;
            let (start, last) = (first + (end - plateau.periods) as i32, first + end as i32 - 1);
            let is_renamed =
                || self.count(areas, start, last).0.excess() < RENAMED_SHARE * plateau.count.excess();
            (spread.evidence(plateau.count) > SHIFT_EVIDENCE
                && (plateau.count.ratio() <= LARGEST_SHIFT || is_renamed()))
            .then_some(Shift { start, count: plateau.count })
        };
        (hold..=course.len()).rev().step_by(hold.div_ceil(4)).take(3).find_map(shift)
    }
}
