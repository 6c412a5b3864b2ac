//! The days that a file speaks for. A stray date is a case, but it does not stretch that span.

use std::collections::BTreeMap;

use super::flaw::Flaw;
use super::outline::Outline;
use super::past::Past;
use crate::calendar::{Day, Period, Span};

/// The log-likelihood that a case adds, if files have a twentieth as many in periods that they do not speak for.
const WEIGHT_OF_A_CASE: f64 = 3.0;
/// The evidence that it takes to leave out early rows: that of two stored cases that the file does not repeat.
const MARGIN: f64 = 1.5;
/// A season may fade fast, so a period with nothing stored is expected to have only this share of the last few.
const FADING: f64 = 0.25;
const RATE_PERIODS: usize = 4;

/// Rows beyond a gap are strays if it is this many times as long as the span of the others,
const GAP_TO_SPAN: i32 = 3;
/// if it is longer than a disease's off season, or two months in a table that would list its zeros,
pub const OFF_SEASON_DAYS: i32 = 300;
pub const TABLE_GAP_DAYS: i32 = 60;
/// and if they are at most one in so many rows.
const ROWS_TO_A_STRAY: usize = 6;
/// No export pauses for so long, whatever the number of rows before.
const DECADE_DAYS: i32 = 3650;
/// More rows than these after a gap are a new period, and no typing error.
const MOST_TYPOS: usize = 2;

pub(super) fn spoken_for(file: &Outline<'_>, past: &Past, flaws: &mut Vec<Flaw>) -> Option<Span> {
    let through =
        file.through.map(|day| Span { first: file.calendar.widen(Span::single(day)).first, last: day });
    let whole = file.dates.into_iter().chain(through).reduce(Span::hull)?;
    let Some(start) = after_long_gap(file).map(|start| most_likely_start(file, past, start)) else {
        return Some(whole);
    };
    let strays = || file.periods.range(..start);
    let Some((_, earliest)) = strays().next() else { return Some(whole) };
    let before = file.periods[&start].first_day;
    // Late reports are ordinary, unless each file should be the whole truth or the feed is younger than they are.
    if file.is_whole_truth() || past.covered.first().is_none_or(|first| strays().any(|(own, _)| own < first))
    {
        flaws.push(Flaw::Strays {
            rows: strays().map(|(_, rows)| rows.count).sum(),
            first: earliest.first_day,
            before,
        });
    }
    Some(Span { first: before, ..whole })
}

/// The first period after the last gap that is too long for the file to be one export.
fn after_long_gap(file: &Outline<'_>) -> Option<Period> {
    let periods: Vec<_> = file.periods.iter().collect();
    let (end, rows) = (periods.last()?.1.first_day, periods.iter().map(|(_, own)| own.count).sum::<usize>());
    let (mut start, mut before) = (*periods[0].0, 0);
    for pair in periods.windows(2) {
        let [(&early, early_rows), (&next, next_rows)] = [pair[0], pair[1]];
        before += early_rows.count;
        let (gap, rest) = (next_rows.first_day - file.calendar.span(early).last, end - next_rows.first_day);
        let are_few = ROWS_TO_A_STRAY * before <= rows;
        if gap > DECADE_DAYS.max(rest) || (are_few && gap > OFF_SEASON_DAYS.max(GAP_TO_SPAN * rest)) {
            start = next;
        }
    }
    Some(start)
}

/// Walks back from the file's last period, weighing its rows against those that its source has had. A file
/// that speaks for a period has about as many again; one that only brings late reports has far fewer.
fn most_likely_start(file: &Outline<'_>, past: &Past, earliest: Period) -> Period {
    let (Some(&feed_start), Some(&last)) = (past.covered.first(), file.periods.keys().next_back()) else {
        return earliest;
    };
    let latest: Vec<f64> =
        past.recent.range(..last).rev().take(RATE_PERIODS).map(|(own, _)| past.stored_in(*own)).collect();
    let rate = FADING * latest.iter().sum::<f64>() / latest.len().max(1) as f64;
    let (mut evidence, mut best) = (0.0, (0.0, last));
    for period in earliest.max(feed_start).through(last - 1).rev() {
        let (usual, most) = match past.covered.contains(&period) {
            true => (past.stored_in(period), past.stored_in(period)),
            false => (rate, rate.max(1.0)),
        };
        // A heap of rows on one date must not pay for the empty periods around it.
        let rows = file.periods.get(&period);
        evidence += WEIGHT_OF_A_CASE * rows.map_or(0.0, |rows| rows.weight.min(most)) - usual;
        if rows.is_some() && evidence >= best.0 {
            best = (evidence, period);
        }
    }
    if best.0 - evidence > MARGIN { best.1 } else { earliest }
}

/// Where one or two rows start that lie over `gap` days after the many others, and far beyond their span.
/// Analysis would follow them, and pass over the rest.
pub fn stray_day(rows_by_span: &BTreeMap<Span, usize>, gap: i32) -> Option<Day> {
    let (start, rows) = (rows_by_span.keys().next()?.first, rows_by_span.values().sum::<usize>());
    let mut after = 0;
    for ((late, count), before) in rows_by_span.iter().rev().zip(rows_by_span.keys().rev().skip(1)) {
        after += count;
        if after > MOST_TYPOS || rows < ROWS_TO_A_STRAY * after {
            break;
        }
        if late.first - before.last > gap.max(GAP_TO_SPAN * (before.last - start)) {
            return Some(late.first);
        }
    }
    None
}

/// The days of a file's rows in the future, if they go on as densely as its other rows do. Then it is our
/// clock that is wrong, and the file will speak for those days once they have come.
pub fn awaited(present: &BTreeMap<Span, usize>, future: &BTreeMap<Span, usize>) -> Option<Span> {
    let measure = |rows: &BTreeMap<Span, usize>| {
        Some((rows.keys().copied().reduce(Span::hull)?, rows.values().sum::<usize>() as f64))
    };
    let (days, rows) = measure(future)?;
    let Some((earlier_days, earlier_rows)) = measure(present) else { return Some(days) };
    let usual = earlier_rows / f64::from(earlier_days.last - earlier_days.first + 1);
    let expected = usual * f64::from(days.last - earlier_days.last);
    (rows > MOST_TYPOS as f64 && rows >= FADING * expected).then_some(days)
}
