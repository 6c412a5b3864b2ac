//! The past cases of each value of each field, summed in the ways that groups are learnt from.

use std::ops::Range;

use crate::calendar::{Calendar, Period};
use crate::detect::baseline::Baseline;
use crate::detect::rules::Rules;
use crate::groups::{GroupCases, Groups};
use crate::model::Count;

/// The half-life of what is learnt of places and of values that come together.
const MEMORY_YEARS: f64 = 1.5;
/// Clumping is learnt from so many years.
const CROWD_YEARS: f64 = 2.5;

/// Shares move in steps of a week, or of a period where that is longer. The last ends with the latest period.
#[derive(Debug, Clone, Copy)]
pub struct Steps {
    first: Period,
    pub periods: usize,
    pub number: usize,
}

impl Steps {
    fn new(calendar: Calendar, first: Period, now: Period) -> Self {
        let periods = if calendar == Calendar::Day { 7 } else { 1 };
        let number = ((now + 1 - first) as usize).div_ceil(periods);
        Self { first: now.window_start(number * periods), periods, number }
    }

    pub fn of(self, period: Period) -> usize {
        ((period - self.first).max(0) as usize / self.periods).min(self.number - 1)
    }
}

/// A cell with several cases whose value is known.
pub struct Crowd {
    pub area: usize,
    pub step: usize,
    pub cases: f64,
    /// Its entries in `FieldHistory::crowded`.
    pub entries: Range<usize>,
}

pub struct FieldHistory {
    /// By value and then step, up to the latest period. The last row sums the others.
    by_step: Vec<Vec<f64>>,
    /// By value and then area, fading, from before the periods that are searched. The last row sums the others.
    by_area: Vec<Vec<f64>>,
    pub crowds: Vec<Crowd>,
    /// Values with their cases.
    pub crowded: Vec<(usize, f64)>,
}

impl FieldHistory {
    fn new(values: usize, steps: usize, areas: usize) -> Self {
        Self {
            by_step: vec![vec![0.0; steps]; values + 1],
            by_area: vec![vec![0.0; areas]; values + 1],
            crowds: Vec::new(),
            crowded: Vec::new(),
        }
    }

    /// In each step, the cases of some values against all whose value is known.
    pub fn steps(&self, members: &[bool]) -> Vec<Count> {
        against_known(&self.by_step, members)
    }

    /// The same in each area.
    pub fn areas(&self, members: &[bool]) -> Vec<Count> {
        against_known(&self.by_area, members)
    }

    /// `cell` holds values with their cases. `weight` is 0 in the periods that are searched.
    fn add(&mut self, cell: &[(usize, f64)], area: usize, step: usize, weight: f64, is_recent: bool) {
        let cases: f64 = cell.iter().map(|(_, cases)| cases).sum();
        for &(value, cases) in cell.iter().chain(&[(self.by_step.len() - 1, cases)]) {
            self.by_step[value][step] += cases;
            self.by_area[value][area] += weight * cases;
        }
        if cases >= 2.0 && weight > 0.0 && is_recent {
            let entries = self.crowded.len()..self.crowded.len() + cell.len();
            self.crowds.push(Crowd { area, step, cases, entries });
            self.crowded.extend(cell);
        }
    }
}

fn against_known(rows: &[Vec<f64>], members: &[bool]) -> Vec<Count> {
    let known = rows[rows.len() - 1].iter().map(|&expected| Count { observed: 0.0, expected });
    let mut counts: Vec<Count> = known.collect();
    for (row, _) in rows.iter().zip(members).filter(|(_, is_member)| **is_member) {
        counts.iter_mut().zip(row).for_each(|(count, cases)| count.observed += cases);
    }
    counts
}

pub struct History {
    pub steps: Steps,
    pub fields: Vec<FieldHistory>,
    /// Each profile's cases, fading, from before the periods that are searched.
    pub by_profile: Vec<f64>,
}

impl History {
    /// Cells that the baseline took for outbreaks are left out, and confirmed outbreaks are cut down.
    pub fn new(groups: &Groups, baseline: &Baseline, rules: &Rules, now: Period) -> Self {
        let steps = Steps::new(rules.calendar, baseline.first, now);
        let field = |values: usize| FieldHistory::new(values, steps.number, baseline.areas);
        let mut fields: Vec<FieldHistory> = groups.fields.iter().map(|own| field(own.values.len())).collect();
        let (mut by_profile, mut values) = (vec![0.0; groups.profiles.len()], Vec::new());
        let cases = without_confirmed(groups, baseline.first, now);
        let (searched, fade) = (now.window_start(rules.reach), rules.fade(MEMORY_YEARS, 8.0));
        let crowds_from = searched - (CROWD_YEARS * rules.calendar.per_year()).max(12.0) as i32;
        for in_period in cases.chunk_by(|a, b| a.period == b.period) {
            let period = in_period[0].period;
            let weight = if period < searched { fade.powi(searched - period) } else { 0.0 };
            let is_usable = |cell: &&[GroupCases]| !baseline.unusual(period)[cell[0].area];
            for cell in in_period.chunk_by(|a, b| a.area == b.area).filter(is_usable) {
                cell.iter().for_each(|own| by_profile[own.profile] += weight * own.cases);
                for (index, field) in fields.iter_mut().enumerate() {
                    values.clear();
                    values.extend(
                        cell.iter().filter_map(|own| Some((groups.profiles[own.profile][index]?, own.cases))),
                    );
                    field.add(&values, cell[0].area, steps.of(period), weight, period >= crowds_from);
                }
            }
        }
        Self { steps, fields, by_profile }
    }
}

/// The cases, with each confirmed outbreak cut down to its group's share of the cases at other times.
fn without_confirmed(groups: &Groups, first: Period, now: Period) -> Vec<GroupCases> {
    let mut cases = groups.between(first, now).to_vec();
    for (group, areas, periods) in &groups.confirmed {
        let members = groups.members(group);
        let is_there = |own: &GroupCases| areas.binary_search(&own.area).is_ok();
        let against_others = |is_during: bool| -> Count {
            let within =
                cases.iter().filter(|own| is_there(own) && periods.contains(&own.period) == is_during);
            let count = |own: &GroupCases| match members[own.profile] {
                true => Count { observed: own.cases, expected: 0.0 },
                false => Count { observed: 0.0, expected: own.cases },
            };
            within.map(count).sum()
        };
        let (during, usual) = (against_others(true), against_others(false));
        let kept = (usual.ratio() * during.expected / during.observed.max(1.0)).min(1.0);
        let is_part =
            |own: &&mut GroupCases| members[own.profile] && periods.contains(&own.period) && is_there(own);
        cases.iter_mut().filter(is_part).for_each(|own| own.cases *= kept);
    }
    cases
}
