//! The region's total in each period, and how much of an ordinary period it covers.

use crate::calendar::{Calendar, Period};
use crate::detect::baseline::Baseline;
use crate::detect::rules::Rules;
use crate::detect::series::Series;
use crate::model::Count;

/// A period's cases outside the areas in `without`, against the share of a whole ordinary period that
/// they cover.
pub fn total(series: &Series, baseline: &Baseline, period: Period, without: &[bool]) -> Count {
    let cells = series.row(period).iter().zip(baseline.row(period)).zip(without);
    let cells = cells.filter(|((_, expected), is_left_out)| **expected > 0.0 && !**is_left_out);
    let sum: Count = cells.map(|((&observed, &expected), _)| Count { observed, expected }).sum();
    let index = (period - baseline.first) as usize;
    Count { expected: sum.expected * baseline.weekdays[index] / baseline.levels[index].max(1e-300), ..sum }
}

/// The totals that later ones may be held against: those outside confirmed outbreaks and excluded periods.
pub fn history(series: &Series, baseline: &Baseline, rules: &Rules, now: Period) -> Vec<Count> {
    let total = |period: Period| match rules.is_excluded(period) {
        true => Count::default(),
        false => total(series, baseline, period, &series.confirmed_in(period)),
    };
    baseline.first.through(now).map(total).collect()
}

/// How many periods make up so many weeks; at least one.
pub fn periods_in(weeks: f64, calendar: Calendar) -> usize {
    ((7.0 * weeks / calendar.days()).round() as usize).max(1)
}

/// The index so many years before another, if the history reaches that far.
pub fn years_before(index: usize, years: usize, calendar: Calendar) -> Option<usize> {
    index.checked_sub((years as f64 * calendar.per_year()).round() as usize)
}
