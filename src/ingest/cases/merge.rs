//! Brings a file's rows together: those of one cell, those of one case, and the days that they span.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::Account;
use super::plan::Plan;
use crate::calendar::{Day, Span, date};
use crate::ingest::limits;
use crate::ledger::{Delivery, Row, Value};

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

/// Leaves the last row of each case, in order of id. A case that its last row retracts has none.
pub fn merge_cases(delivery: &mut Delivery, account: &mut Account) {
    let rows = std::mem::take(&mut delivery.rows);
    let mut order: Vec<_> = std::mem::take(&mut delivery.ids).into_iter().zip(0..rows.len()).collect();
    order.sort_unstable();
    let last_rows = order.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last);
    let replaced = rows.len() - last_rows.clone().count();
    if replaced > 0 {
        account.warnings.push(format!("{replaced} rows are replaced by later rows with their case id"));
    }
    let standing =
        last_rows.map(|&(id, index)| (id, rows[index])).filter(|(_, row)| row.value != Value::Removed);
    (delivery.ids, delivery.rows) = standing.unzip();
}

/// Leaves one row for each cell, report date and profile, in order of time. `hashes` has one for each line.
pub fn merge_counts(
    delivery: &mut Delivery,
    plan: &Plan<'_>,
    hashes: &[u32],
    account: &mut Account,
) -> Result<()> {
    let rows = &mut delivery.rows;
    if plan.measure.is_total() {
        rows.iter_mut().for_each(|row| row.delay = None);
    }
    rows.sort_unstable_by_key(|row| (row.part(), row.line));
    let is_same_part = |a: &Row, b: &Row| a.part() == b.part();
    if !plan.is_line_list() {
        let repeated: usize = rows.chunk_by(is_same_part).map(|cell| repeated_lines(cell, hashes)).sum();
        if repeated > 0 {
            let warning =
                format!("{repeated} rows repeat another row exactly; they are added up, so check them");
            account.warnings.push(warning);
        }
        rows.iter_mut().for_each(|row| row.line = 0);
    } else {
        let shared = rows.chunk_by(is_same_part).filter(|part| part.len() > 1);
        delivery.lines =
            shared.map(|part| (part[0].line, part.iter().map(|row| row.line).collect())).collect();
    }
    rows.dedup_by(|next, kept| {
        let is_merged = is_same_part(next, kept);
        if is_merged {
            add_up(kept, next);
        }
        is_merged
    });
    if !delivery.profiles.is_empty() {
        drop_blanks_beside_cases(rows);
    }
    ensure!(
        rows.iter().filter_map(|row| row.value.cases()).all(|cases| f64::from(cases).abs() <= limits::CASES),
        "the rows of one area and period add up to more than {} cases; check them",
        limits::CASES
    );
    Ok(())
}

/// Rows without cases have no profile. As in `add_up`, they say nothing beside a row that has cases.
fn drop_blanks_beside_cases(rows: &mut Vec<Row>) {
    for cell in rows.chunk_by_mut(|a, b| (a.cell(), a.delay) == (b.cell(), b.delay)) {
        if let [blank, next, ..] = cell
            && blank.value.cases().unwrap_or(0) == 0
        {
            add_up(next, &Row { value: Value::Cases(0), ..*blank });
            blank.value = Value::Removed;
        }
    }
    rows.retain(|row| row.value != Value::Removed);
}

/// How many lines of one cell are the same as another.
fn repeated_lines(cell: &[Row], hashes: &[u32]) -> usize {
    if cell.len() == 1 {
        return 0;
    }
    let mut lines: Vec<(Option<&u32>, u32)> =
        cell.iter().map(|row| (hashes.get(row.line as usize), row.line)).collect();
    lines.sort_unstable();
    lines.windows(2).filter(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1).count()
}

/// Known cases stand beside a missing count, but a zero does not.
fn add_up(kept: &mut Row, next: &Row) {
    kept.value = match (kept.value, next.value) {
        (Value::Cases(a), Value::Cases(b)) => Value::Cases(a.saturating_add(b)),
        (Value::Cases(cases), _) | (_, Value::Cases(cases)) if cases != 0 => Value::Cases(cases),
        (Value::Unreadable, _) | (_, Value::Unreadable) => Value::Unreadable,
        _ => Value::Missing,
    };
    if !next.expected.is_nan() {
        kept.expected = if kept.expected.is_nan() { next.expected } else { kept.expected + next.expected };
    }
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
