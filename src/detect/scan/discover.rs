//! Takes the most striking excess out of the table, then the next, for as long as any is worth noting.

use super::extent::extent;
use super::naming::Slice;
use super::sweep::{Place, score};
use super::table::{Entry, Table};
use crate::calendar::Period;
use crate::detect::mix::{Mix, Tally};
use crate::groups::Group;
use crate::model::Count;

const MOST_DISCOVERIES: usize = 12;

#[derive(Debug)]
pub struct Discovery {
    pub group: Group,
    /// In the map's order.
    pub areas: Vec<usize>,
    pub since: Period,
    /// Without the cases that earlier discoveries explained.
    pub tally: Tally,
    /// The logarithm of its part of the score.
    pub ln_score: f64,
    /// The cases that it explains, typed or not, each with its area and period.
    pub explained: Vec<(usize, Period, f64)>,
}

/// The discoveries, most striking first, until one of them, or the whole score, is below `least_score`.
pub fn discover(mix: Mix<'_>, least_score: f64) -> Vec<Discovery> {
    let (mut table, now) = (Table::new(mix), mix.now);
    let (mut before, mut discoveries) = (score(&table), Vec::new());
    while before.sum.ln() >= least_score.ln() && discoveries.len() < MOST_DISCOVERIES {
        let Some((place, parts)) = before.best else { break };
        let parts = Slice::new(&table, place).name(parts);
        let areas = extent(&table, mix.context.map, place, &parts);
        let place = Place { areas: &areas, ..place };
        let tally = Slice::new(&table, place).tally(&parts);
        let explained = explain_away(&mut table, place, &parts, now);
        let after = score(&table);
        let ln_score = before.sum.ln_beyond(after.sum).max(before.sum.top);
        discoveries.push(Discovery {
            group: table.catalogue.group(&mix.series.groups, &parts),
            since: now.window_start(table.spans.lengths[place.span]),
            tally,
            ln_score,
            explained,
            areas,
        });
        if ln_score < least_score.ln() {
            break;
        }
        before = after;
    }
    discoveries
}

/// Scales a group's cases in a zone down to what was expected, in the span and in the periods before it.
/// Cases that are not yet typed lose the share that the typed ones suggest is the group's excess.
fn explain_away(
    table: &mut Table<'_>,
    place: Place<'_>,
    parts: &[usize],
    now: Period,
) -> Vec<(usize, Period, f64)> {
    let longest = Place { span: table.spans.lengths.len() - 1, ..place };
    let [within, ever] = [place, longest].map(|place| Slice::new(table, place).tally(parts).count);
    let (length, reach) = (table.spans.lengths[place.span], table.spans.lengths[longest.span]);
    let mut explained = Vec::new();
    for (backs, count) in [(0..length, within), (length..reach, ever - within)] {
        let entries = || {
            place.areas.iter().flat_map(|&area| &table.entries[area]).filter(|own| backs.contains(&own.back))
        };
        let shares: Vec<f64> = explained_shares(table, parts, count, entries().copied().collect());
        let mut shares = shares.into_iter();
        for &area in place.areas {
            for (entry, share) in
                table.entries[area].iter_mut().filter(|own| backs.contains(&own.back)).zip(&mut shares)
            {
                explained.extend((share > 0.0).then_some((
                    area,
                    now - entry.back as i32,
                    share * entry.cases,
                )));
                entry.cases *= 1.0 - share;
            }
        }
    }
    table.recount();
    explained
}

/// For each entry, the share of its cases that belong to the group's excess.
fn explained_shares(table: &Table<'_>, parts: &[usize], count: Count, entries: Vec<Entry>) -> Vec<f64> {
    // For each part, whether the entry is in it; `None` where its value is unknown.
    let answers = |entry: &Entry| -> Vec<Option<bool>> {
        let is_known =
            |part: usize| table.holds(table.catalogue.known(table.catalogue.parts[part].field), entry);
        parts.iter().map(|&part| is_known(part).then(|| table.holds(part, entry))).collect()
    };
    let answers: Vec<Vec<Option<bool>>> = entries.iter().map(answers).collect();
    let mut by_answers = std::collections::BTreeMap::new();
    let mut share = |own: &Vec<Option<bool>>| {
        let agrees = |other: &[Option<bool>]| {
            other.iter().zip(own).all(|(other, own)| other.is_some() && (own.is_none() || own == other))
        };
        let alike = || {
            entries
                .iter()
                .zip(&answers)
                .filter(|(_, other)| agrees(other))
                .map(|(entry, _)| entry.cases)
                .sum::<f64>()
        };
        *by_answers.entry(own.clone()).or_insert_with(|| (count.excess() / alike().max(1e-9)).clamp(0.0, 1.0))
    };
    answers.iter().map(|own| if own.contains(&Some(false)) { 0.0 } else { share(own) }).collect()
}
