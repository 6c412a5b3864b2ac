//! Brings a file's rows together: those of one cell, those of one case, and the days that they span.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::plan::Plan;
use super::{Account, Entry, Kind, Part};
use crate::calendar::{Day, Span, date};
use crate::ingest::limits;

/// Where one or two rows start that lie over `gap` days after the many others, and far beyond their span.
pub fn stray_day(rows_by_span: &BTreeMap<Span, usize>, gap: i32) -> Option<Day> {
    let (start, rows) = (rows_by_span.keys().next()?.first, rows_by_span.values().sum::<usize>());
    let mut after = 0;
    for ((late, count), before) in rows_by_span.iter().rev().zip(rows_by_span.keys().rev().skip(1)) {
        after += count;
        if after > 2 || rows < 6 * after {
            break;
        }
        if late.first - before.last > gap.max(3 * (before.last - start)) {
            return Some(late.first);
        }
    }
    None
}

/// Leaves one entry for each case, or for each cell, in order of time.
pub fn merge(part: &mut Part, plan: &Plan<'_>, account: &mut Account) -> Result<()> {
    let entries = &mut part.entries;
    if plan.kind == Kind::ByCase {
        // The last row of a case is its latest state.
        entries.reverse();
        entries.sort_by_key(|entry| entry.item);
        let rows = entries.len();
        entries.dedup_by_key(|entry| entry.item);
        if entries.len() < rows {
            account
                .warnings
                .push(format!("{} rows are replaced by later rows with their case id", rows - entries.len()));
        }
        entries.sort_unstable_by_key(|entry| (entry.day, entry.strand));
        return Ok(());
    }
    if plan.kind.is_cumulative() {
        entries.iter_mut().for_each(|entry| entry.reported = Entry::NOT_DATED);
    }
    // Until here an entry's item is a hash of its whole row.
    entries.sort_unstable_by_key(|entry| {
        (entry.day, entry.strand, entry.reported, entry.item, entry.expected.to_bits())
    });
    let (mut repeated, mut overflowed) = (0, false);
    entries.dedup_by(|next, kept| {
        let same_cell = (next.day, next.strand, next.reported) == (kept.day, kept.strand, kept.reported);
        if same_cell {
            repeated += usize::from(next.item == kept.item);
            kept.item = next.item;
            let (known, mark) =
                (kept.cases.max(0).saturating_add(next.cases.max(0)), kept.cases.min(next.cases));
            overflowed |= f64::from(known) > limits::CASES;
            kept.cases = if known > 0 { known } else { mark };
            kept.expected = [kept.expected, next.expected]
                .into_iter()
                .filter(|e| !e.is_nan())
                .reduce(|a, b| a + b)
                .unwrap_or(f64::NAN);
        }
        same_cell
    });
    ensure!(
        !overflowed,
        "the rows of one area and period add up to more than {} cases; check them",
        limits::CASES
    );
    for entry in entries {
        entry.item =
            if entry.reported == Entry::NOT_DATED { 0 } else { i64::from(entry.reported - entry.day) + 1 };
    }
    if repeated > 0 && !plan.is_line_list() {
        account
            .warnings
            .push(format!("{repeated} rows repeat another row exactly; they are added up, so check them"));
    }
    Ok(())
}

/// The days from the first row to the last. One or two rows years before all others are more likely
/// typing errors than proof that the years between had no cases.
pub fn covered(rows_by_span: &BTreeMap<Span, usize>, account: &mut Account) -> Option<Span> {
    let whole = rows_by_span.keys().copied().reduce(Span::hull)?;
    let rows: usize = rows_by_span.values().sum();
    let mut before = 0;
    for ((early, count), next) in rows_by_span.iter().zip(rows_by_span.keys().skip(1)) {
        before += count;
        if before > 2 || rows < 15 * before {
            break;
        }
        if next.first - early.last > 300.max(3 * (whole.last - next.first)) {
            account.warnings.push(format!(
                "{before} rows are dated {} or earlier, long before all others; they are stored, but the time \
                 between is not taken to have had no cases",
                date(early.first)
            ));
            return Some(Span { first: next.first, ..whole });
        }
    }
    Some(whole)
}
