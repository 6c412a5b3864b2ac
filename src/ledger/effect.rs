//! What one delivery did to those before it.

use std::collections::HashMap;
use std::ops::AddAssign;

use super::categories::Categories;
use super::delivery::{Measure, Row};
use super::fold::Life;
use super::standing::{Record, Standing};
use crate::calendar::Day;

/// Numbers of cells, or of cases where there are ids.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Effect {
    pub is_change: bool,
    pub raised: usize,
    pub lowered: usize,
    pub removed: usize,
    /// Those removed that lie in the file's first or last period, but outside its dates.
    pub beyond: usize,
    /// Running totals below those of the period before, which an earlier file gave.
    pub fallen: usize,
    /// Cases that it gives again with another date or area, and with the same.
    pub moved: usize,
    pub unmoved: usize,
}

impl AddAssign for Effect {
    fn add_assign(&mut self, other: Self) {
        self.is_change |= other.is_change;
        self.raised += other.raised;
        self.lowered += other.lowered;
        self.removed += other.removed;
        self.beyond += other.beyond;
        self.fallen += other.fallen;
        self.moved += other.moved;
        self.unmoved += other.unmoved;
    }
}

/// Compares the fold before and after its last delivery.
pub struct Comparison<'a> {
    standing: &'a Standing<'a>,
    categories: &'a Categories<'a>,
    record: &'a Record,
    /// By category, the next day and the value of the latest running total that other files gave.
    totals: HashMap<u32, (Day, i32)>,
    pub effect: Effect,
}

impl<'a> Comparison<'a> {
    pub fn new(standing: &'a Standing<'a>, categories: &'a Categories<'a>, record: &'a Record) -> Self {
        Self { standing, categories, record, totals: HashMap::new(), effect: Effect::default() }
    }

    /// Takes the lives of one cell or one case.
    pub fn add(&mut self, lives: &[Life]) {
        let file = self.record.file;
        let source = self.standing.chain(file).map(|chain| chain.source);
        let (mut ended, mut begun, mut repeated) = (Vec::new(), Vec::new(), Vec::new());
        for life in lives {
            let (row, givers) = (&life.statement.row, self.standing.givers(&life.statement));
            match life.until {
                _ if Some(givers.source) != source => {}
                _ if life.from == file => begun.push(row),
                Some(until) if until == file => ended.push(row),
                None if givers.has(file) => repeated.push(row),
                None => self.note_total(row),
                Some(_) => {}
            }
        }
        let is_restated = begun.iter().all(|new| ended.iter().any(|old| new.repeats(old)));
        self.effect.is_change |= !is_restated || begun.len() != ended.len();
        begun.iter().for_each(|row| self.check_total(row));
        let is_case = lives[0].statement.id.is_some();
        match (ended.first(), begun.first().or(repeated.first())) {
            (Some(old), None) => self.note_removal(old),
            (Some(old), Some(new)) if is_case && !self.is_same_place(old, new) => self.effect.moved += 1,
            (Some(_), Some(_)) => {
                let (old, new) = (sum(&ended), sum(&begun).or(sum(&repeated).map(|_| 0)));
                self.effect.raised += usize::from(old.is_some() && new > old);
                self.effect.lowered += usize::from(new.is_some() && new < old);
                self.effect.unmoved += usize::from(is_case);
            }
            (None, _) => self.effect.unmoved += usize::from(is_case && !repeated.is_empty()),
        }
    }

    fn is_same_place(&self, old: &Row, new: &Row) -> bool {
        let area = |row: &Row| self.categories.get(row.category).map(|category| &category.area);
        old.day == new.day && area(old) == area(new)
    }

    fn note_removal(&mut self, row: &Row) {
        let middle = self.categories.get(row.category).map_or(row.day, |own| own.span(row.day).middle());
        let is_replaced = self.record.replaced.is_some_and(|span| span.has(middle));
        self.effect.removed += 1;
        self.effect.beyond +=
            usize::from(is_replaced && self.record.span.is_some_and(|span| !span.has(middle)));
    }

    fn note_total(&mut self, row: &Row) {
        if let Some((category, total)) = self.categories.get(row.category).zip(row.value.cases())
            && matches!(category.measure, Measure::Total | Measure::TotalFromZero)
        {
            self.totals.insert(row.category, (row.day + category.days, total));
        }
    }

    fn check_total(&mut self, row: &Row) {
        if let Some(((day, before), total)) = self.totals.remove(&row.category).zip(row.value.cases()) {
            self.effect.fallen += usize::from(day == row.day && total < before);
        }
    }
}

/// `None` if no row has a count.
fn sum(rows: &[&Row]) -> Option<i64> {
    rows.iter().filter_map(|row| row.value.cases()).map(i64::from).reduce(|a, b| a + b)
}
