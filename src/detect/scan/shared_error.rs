//! The error in the expected counts that all areas of a zone have in common.
//!
//! It is what past spans' sums have strayed beyond the noise of their own areas, for zones of each size.
//! To that come the present wave's leads and lags, and any present unrest.

use super::spans::{BySpan, SPANS, Spans};
use crate::calendar::Period;
use crate::detect::baseline::Baseline;
use crate::detect::context::AnalysisContext;
use crate::detect::rules::BaselineKind;
use crate::detect::series::Series;
use crate::model::Count;

/// How many past spans are measured, each half as long as the longest that is searched.
const PAST_SPANS: usize = 16;
/// The relative variance that is assumed at first, and for how many well-measured sums that counts.
const ASSUMED_ERROR: f64 = 0.01;
const ASSUMED_SUMS: f64 = 1.0;
/// A sum counts as at most so many standard deviations off.
const LARGEST_DEVIATION: f64 = 4.0;

/// Each past span's count, and its variance if areas were independent.
type Past = [(Count, f64); PAST_SPANS];

/// The relative variance for each size of zone and each span. The level leaves none in the whole map.
pub fn shared_errors(
    series: &Series,
    baseline: &Baseline,
    context: AnalysisContext<'_>,
    now: Period,
    spans: &Spans,
) -> Vec<BySpan> {
    let zones = context.map.zones();
    let mut errors = vec![[0.0; SPANS]; zones.sizes.len()];
    if baseline.kind == BaselineKind::History {
        let present = present_errors(baseline, now, spans);
        let lasting = past_errors(&past_counts(series, baseline, context, now), context);
        for (errors, lasting) in errors.iter_mut().zip(lasting).take(zones.whole_map()) {
            *errors = present.map(|present| present + lasting as f32);
        }
    }
    errors
}

fn present_errors(baseline: &Baseline, now: Period, spans: &Spans) -> BySpan {
    let unrest = baseline.shared_error(now).wide - baseline.swell.wide;
    let mut errors = [0.0; SPANS];
    for (error, &length) in errors.iter_mut().zip(&spans.lengths) {
        let sloped = |period: Period| {
            let expected: f64 = baseline.row(period).iter().sum();
            Count { observed: expected * baseline.slope(period), expected }
        };
        let slope = now.window_start(length).through(now).map(sloped).sum::<Count>().ratio();
        *error = (unrest + baseline.noise.lag_variance(slope)) as f32;
    }
    errors
}

/// By area, without the cells that looked like outbreaks.
fn past_counts(series: &Series, baseline: &Baseline, context: AnalysisContext<'_>, now: Period) -> Vec<Past> {
    let (rules, mut counts) = (context.rules, vec![Past::default(); series.areas]);
    let (length, latest) = (rules.reach.div_ceil(2), now - rules.reach as i32);
    // The first forecasts rest on nothing.
    let earliest = latest.window_start(PAST_SPANS * length).max(baseline.first + 3 * rules.window as i32);
    for period in earliest.through(latest) {
        let cells = series.row(period).iter().zip(baseline.row(period)).zip(baseline.unusual(period));
        for (past, ((&observed, &expected), unusual)) in counts.iter_mut().zip(cells) {
            let (sum, _) = &mut past[(latest - period) as usize / length];
            if expected > 0.0 && !unusual {
                *sum = *sum + Count { observed, expected };
            }
        }
    }
    for (past, &error) in counts.iter_mut().zip(&baseline.errors) {
        for (count, variance) in past {
            *variance = baseline.noise.variance(count.expected, length as f64, error);
        }
    }
    counts
}

/// For each size of zone, by weighted moments.
fn past_errors(counts: &[Past], context: AnalysisContext<'_>) -> Vec<f64> {
    let zones = context.map.zones();
    let mut moments = vec![Count::default(); zones.sizes.len()];
    for discs in &zones.centres {
        let mut sums = Past::default();
        for (level, _, ring) in zones.rings(discs) {
            for &area in ring {
                for (sum, own) in sums.iter_mut().zip(&counts[area]) {
                    *sum = (sum.0 + own.0, sum.1 + own.1);
                }
            }
            moments[level] =
                moments[level] + sums.iter().map(|&(count, variance)| moment(count, variance)).sum();
        }
    }
    let prior =
        Count { observed: 1.0 / ASSUMED_ERROR, expected: ASSUMED_ERROR.powi(-2) }.scaled(ASSUMED_SUMS);
    let error = |(level, moment): (usize, Count)| {
        let overlap = (zones.numbers[level] * zones.sizes[level]) as f64 / counts.len() as f64;
        (moment.scaled(1.0 / overlap.max(1.0)) + prior).ratio().max(0.0)
    };
    moments.into_iter().enumerate().map(error).collect()
}

/// A sum's excess square against its expected square, both weighted.
#[inline]
fn moment(count: Count, variance: f64) -> Count {
    let square = count.expected * count.expected;
    let assumed = variance + ASSUMED_ERROR * square + 1e-9;
    let excess =
        count.excess().powi(2).min(LARGEST_DEVIATION * LARGEST_DEVIATION * (assumed + 1.0)) - variance;
    Count { observed: excess, expected: square }.scaled(square / (assumed * assumed))
}
