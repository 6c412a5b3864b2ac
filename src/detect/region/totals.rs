//! The region's total in each period, and how much of an ordinary period it covers.

use crate::calendar::{Calendar, Period};
use crate::detect::baseline::Baseline;
use crate::detect::plateau::LARGEST_SHIFT;
use crate::detect::rules::Rules;
use crate::detect::series::Series;
use crate::model::Count;

/// Local outbreaks swamp a region's total with so many cases, and this share of all.
const FEWEST_SWAMPING: f64 = 8.0;
const SWAMPING_SHARE: f64 = 0.6;
/// A level has collapsed if it is below this share of the highest in so many periods before it.
const COLLAPSE: f64 = 0.5;
const COLLAPSE_PERIODS: usize = 7;

/// A period's cases outside the areas in `without`, against the share of a whole ordinary period that
/// they cover.
pub fn total(series: &Series, baseline: &Baseline, period: Period, without: &[bool]) -> Count {
    let cells = series.row(period).iter().zip(baseline.row(period)).zip(without);
    let cells = cells.filter(|((_, expected), is_left_out)| **expected > 0.0 && !**is_left_out);
    let sum: Count = cells.map(|((&observed, &expected), _)| Count { observed, expected }).sum();
    let index = (period - baseline.first) as usize;
    let per_period = level_with_backlog(baseline, period).max(1e-300);
    Count { expected: sum.expected * baseline.weekdays[index] / per_period, ..sum }
}

/// The cases that stand for one period. A backlog grew before a collapse, and measured by the collapsed level
/// it would seem to cover years.
fn level_with_backlog(baseline: &Baseline, period: Period) -> f64 {
    let index = (period - baseline.first) as usize;
    let on_this_weekday =
        |other: usize| baseline.levels[other] * baseline.weekdays[index] / baseline.weekdays[other];
    let highest = (index.saturating_sub(COLLAPSE_PERIODS)..index).map(on_this_weekday).fold(0.0, f64::max);
    let (level, floor) = (baseline.levels[index], COLLAPSE * highest);
    if level >= floor {
        return level;
    }
    let expected: f64 = baseline.row(period).iter().sum();
    if expected <= level { level } else { expected / (1.0 + (expected - level) / floor) }
}

/// The totals that later ones may be held against: those outside confirmed outbreaks, outbreaks that swamped
/// the region, and excluded periods.
pub fn history(series: &Series, baseline: &Baseline, rules: &Rules, now: Period) -> Vec<Count> {
    let ordinary = |period: Period| {
        if rules.is_excluded(period) || series.is_confirmed_everywhere(period) {
            return Count::default();
        }
        let mut without = series.confirmed_in(period);
        swamping(series, baseline, period).into_iter().for_each(|area| without[area] = true);
        total(series, baseline, period, &without)
    };
    baseline.first.through(now).map(ordinary).collect()
}

/// The areas in local outbreaks, if those had most of a period's cases.
fn swamping(series: &Series, baseline: &Baseline, period: Period) -> Vec<usize> {
    let (counts, expected, unusual) = (series.row(period), baseline.row(period), baseline.unusual(period));
    // A stray case beside an outbreak is many times a small area's expected count, but belongs in the total.
    let is_outbreak = |&area: &usize| unusual[area] && counts[area] > LARGEST_SHIFT * expected[area].max(1.0);
    let areas: Vec<usize> = (0..counts.len()).filter(is_outbreak).collect();
    let cases: f64 = areas.iter().map(|&area| counts[area]).sum();
    let is_swamped = cases >= FEWEST_SWAMPING
        && 2 * areas.len() < counts.len()
        && cases > SWAMPING_SHARE * counts.iter().map(|count| count.max(0.0)).sum::<f64>();
    if is_swamped { areas } else { Vec::new() }
}

/// How many periods make up so many weeks; at least one.
pub fn periods_in(weeks: f64, calendar: Calendar) -> usize {
    ((7.0 * weeks / calendar.days()).round() as usize).max(1)
}

/// The index so many years before another, if the history reaches that far.
pub fn years_before(index: usize, years: usize, calendar: Calendar) -> Option<usize> {
    index.checked_sub((years as f64 * calendar.per_year()).round() as usize)
}
