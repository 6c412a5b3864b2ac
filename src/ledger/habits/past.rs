//! What a source has sent before, as far as it bears on one file.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::Shape;
use super::outline::Outline;
use crate::calendar::{Calendar, Period, Span};
use crate::ledger::categories::Categories;
use crate::ledger::fold::Life;
use crate::ledger::standing::Record;

/// Over so many periods before a file's last, each area's counts are looked at.
const RECENT_PERIODS: i32 = 26;

pub struct Past {
    calendar: Calendar,
    /// Those of its latest files, newest first.
    pub shapes: Vec<Shape>,
    /// The periods that its files have spoken for.
    pub(super) covered: BTreeSet<Period>,
    /// By period, the stored cases that the file should repeat if it speaks for that period.
    pub(super) stored: BTreeMap<Period, f64>,
    /// The cases of each area in the recent periods that are covered; NaN where they are not known.
    pub(super) recent: BTreeMap<Period, Vec<f64>>,
}

impl Past {
    /// `records` are the source's standing deliveries of the file's diseases.
    pub fn new(file: &Outline<'_>, records: &[&Record]) -> Self {
        let (calendar, last) = (file.calendar, file.last_period().unwrap_or(Period::MIN));
        let periods = |span: Span| (calendar.period_of(span.first), calendar.period_of(span.last));
        let mut spans: Vec<_> = records.iter().filter_map(|record| record.span).map(periods).collect();
        spans.sort_unstable();
        let mut covered = BTreeSet::<Period>::new();
        for (first, end) in spans {
            covered.extend(covered.last().map_or(first, |&done| first.max(done + 1)).through(end));
        }
        let unknown = |&period: &Period| (period, vec![f64::NAN; file.map.len()]);
        let recent = covered.range(last - RECENT_PERIODS..=last).map(unknown).collect();
        let mut past = Self { calendar, shapes: Vec::new(), covered, stored: BTreeMap::new(), recent };
        records.iter().for_each(|record| past.imply_zeros(file, record));
        past
    }

    fn imply_zeros(&mut self, file: &Outline<'_>, record: &Record) {
        let Some(span) = record.span else { return };
        let period_of = |day| self.calendar.period_of(day);
        for (&period, cases) in self.recent.range_mut(period_of(span.first)..=period_of(span.last)) {
            let left_out = record.unreported.iter().filter(|(_, from)| period_of(*from) <= period);
            let left_out: BTreeSet<_> =
                left_out.filter_map(|(code, _)| file.map.names.find(code).area()).collect();
            (0..cases.len()).filter(|area| !left_out.contains(area)).for_each(|area| cases[area] = 0.0);
        }
    }

    /// The days whose stored rows `add` needs.
    pub fn days(&self, file: &Outline<'_>) -> Option<Span> {
        // They show where a file starts and which areas it leaves out, so most weekly tables need none.
        if file.periods.len() <= 1 && !file.may_leave_out_areas() {
            return None;
        }
        let first = file.periods.keys().chain(self.recent.keys()).min()?;
        Some(self.calendar.span_of(*first, file.last_period()?)).filter(|_| !self.covered.is_empty())
    }

    /// Takes the lives of one cell or one case, from a fold over the source's deliveries alone.
    pub fn add(&mut self, file: &Outline<'_>, categories: &Categories<'_>, lives: &[Life]) {
        for row in lives.iter().filter(|life| life.until.is_none()).map(|life| life.statement.row) {
            let Some((placed, cases)) = categories.placed(row.category).zip(row.value.cases()) else {
                continue;
            };
            let period = self.calendar.period_of(placed.category.span(row.day).middle());
            // Offices that share a source each speak only for their own areas.
            if file.is_whole_truth() || file.names(placed.area) {
                *self.stored.entry(period).or_default() += f64::from(cases);
            }
            if let Some(sum) = self.recent.get_mut(&period).map(|areas| &mut areas[placed.area]) {
                *sum = f64::from(cases) + if sum.is_nan() { 0.0 } else { *sum };
            }
        }
    }

    /// The last period that it has spoken for.
    pub fn end(&self) -> Option<Period> {
        self.covered.last().copied()
    }

    pub(super) fn stored_in(&self, period: Period) -> f64 {
        self.stored.get(&period).map_or(0.0, |cases| cases.max(0.0))
    }
}
