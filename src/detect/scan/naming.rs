//! Names an excess for the simplest group that explains it.
//!
//! A field belongs in the name if some of its values are commoner among the place's cases than they should
//! be, and the cases with other values are ordinary. Where two types share an excess, the name is the first
//! one's, and the second is found once the first has been taken out.

use super::sweep::{MOST_FIELDS, Place};
use super::table::{Entry, Sums, Table, add_row};
use crate::detect::mix::Tally;
use crate::model::Count;

/// The log likelihood ratio by which a value must be commoner to stay in a name, and to join it, on top of
/// the choice among the field's parts.
const EVIDENCE_TO_STAY: f64 = 1.5;
const EVIDENCE_TO_JOIN: f64 = 3.0;
/// The other values' cases are ordinary if chance gives as many this often,
const ORDINARY: f64 = 0.005;
/// or if their excess, or their excess risk, is below this share of that in the name.
const SLIGHT_SHARE: f64 = 0.1;
/// An excess in more types than this is one of all cases.
const MOST_TYPES: usize = 3;

/// The cases of one place.
pub struct Slice<'a> {
    table: &'a Table<'a>,
    place: Place<'a>,
    sums: Vec<Sums>,
    entries: Vec<Entry>,
}

impl<'a> Slice<'a> {
    pub fn new(table: &'a Table<'a>, place: Place<'a>) -> Self {
        let mut sums = vec![Sums::default(); table.all() + 1];
        place.areas.iter().for_each(|&area| add_row(&mut sums, table.row(area)));
        let entries = place.areas.iter().flat_map(|&area| &table.entries[area]);
        let entries = entries.filter(|entry| entry.back < table.spans.lengths[place.span]).copied().collect();
        Self { table, place, sums, entries }
    }

    /// The cases that are in all of `parts`.
    pub fn tally(&self, parts: &[usize]) -> Tally {
        let table = self.table;
        let column =
            |column: usize| table.noise[column].tally(&self.sums[column], self.place.level, self.place.span);
        let all = column(table.all());
        let Some((&last, earlier)) = parts.split_last() else { return all };
        if earlier.is_empty() {
            return column(last);
        }
        let within = self.entries.iter().filter(|entry| parts.iter().all(|&part| table.holds(part, entry)));
        let observed = within.map(|entry| entry.cases).sum();
        self.tally(earlier).within(column(last), all, table.association(last, earlier), observed)
    }

    /// Drops the parts that explain nothing, and adds those that do.
    pub fn name(&self, mut parts: Vec<usize>) -> Vec<usize> {
        while let Some(idle) = (0..parts.len()).rev().find(|&index| !self.is_needed(&parts, index)) {
            parts.remove(idle);
        }
        while parts.len() < MOST_FIELDS {
            let fields = self.table.catalogue.free_fields(&parts);
            let best =
                fields.filter_map(|field| self.explanation(&parts, field)).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((part, _)) = best else { break };
            parts.push(part);
        }
        parts
    }

    fn narrowed(&self, parts: &[usize], part: usize) -> Tally {
        self.tally(&[parts, &[part]].concat())
    }

    fn is_needed(&self, parts: &[usize], index: usize) -> bool {
        let (others, catalogue) = ([&parts[..index], &parts[index + 1..]].concat(), &self.table.catalogue);
        let field = catalogue.parts[parts[index]].field;
        let (own, known) =
            (self.narrowed(&others, parts[index]), self.narrowed(&others, catalogue.known(field)));
        commonness(own, known.count) >= EVIDENCE_TO_STAY
            && (is_rest_ordinary(own.count, known) || self.explanation(&others, field).is_some())
    }

    /// The first of the few parts of a field that account for a group's excess, with its evidence.
    fn explanation(&self, parts: &[usize], field: usize) -> Option<(usize, f64)> {
        let catalogue = &self.table.catalogue;
        let known = self.narrowed(parts, catalogue.known(field));
        let mut left: Vec<(usize, Tally)> =
            catalogue.searched(field).map(|part| (part, self.narrowed(parts, part))).collect();
        let (mut first, mut taken) = (None, Count::default());
        for _ in 0..if catalogue.is_ordered(field) { 1 } else { MOST_TYPES } {
            let evidence = |&(part, tally): &(usize, Tally)| {
                (part, tally, commonness(tally, known.count - taken) + catalogue.parts[part].prior.ln())
            };
            let (part, tally, evidence) = left.iter().map(evidence).max_by(|a, b| a.2.total_cmp(&b.2))?;
            if evidence < EVIDENCE_TO_JOIN {
                return None;
            }
            (first, taken) = (first.or(Some((part, evidence))), taken + tally.count);
            if is_rest_ordinary(taken, known) {
                return first;
            }
            left.retain(|(other, _)| !catalogue.parts[*other].overlaps(&catalogue.parts[part]));
        }
        None
    }
}

/// The log likelihood ratio that some cases have a higher risk than the rest of `known`; 0 if they have not.
fn commonness(own: Tally, known: Count) -> f64 {
    let term = |count: Count| match count.observed > 0.0 {
        true => count.observed * (count.observed / count.expected.max(1e-12)).ln(),
        false => 0.0,
    };
    if own.count.ratio() <= known.ratio() || own.count.expected >= known.expected {
        return 0.0;
    }
    (term(own.count) + term(known - own.count) - term(known)) / own.clumping
}

fn is_rest_ordinary(named: Count, known: Tally) -> bool {
    let rest = known.count - named;
    rest.excess() < SLIGHT_SHARE * named.excess()
        || rest.ratio() - 1.0 < SLIGHT_SHARE * (named.ratio() - 1.0) && rest.excess() < named.excess()
        || Tally { count: rest, ..known }.tail() > ORDINARY
}
