//! Tells a lasting shift from an outbreak by the course of its counts.
//!
//! A shift is a step: cases = ratio × expected in every period since its start. It must beat three
//! rivals by likelihood ratio: no change, a passing excess in part of the run, and a run that still
//! rises or falls. Counts are taken as negative binomial, with an error that lasts through the run.

use crate::model::Count;

/// No change in reporting multiplies cases by more than this, so a larger excess is an outbreak.
pub const LARGEST_SHIFT: f64 = 5.0;
/// A passing excess covers at most this share of the run.
const LONGEST_PASSING: f64 = 0.8;
/// The log likelihood ratio by which the best passing excess may lead, since it is the best of many.
const PASSING_LEAD: f64 = 1.0;
/// The log likelihood ratio at which part of a run lies at another level than the rest.
const UNEVEN: f64 = 4.0;
/// The relative variance by which the parts of a run may differ while it still counts as level.
const WOBBLE: f64 = 0.01;
/// The log likelihood ratio at which the periods before a run had already begun to change.
const RAMP: f64 = 2.0;
/// Each half of a run must hold this share of its expected cases, or it says too little of that half.
const LEAST_HALF: f64 = 0.2;

/// How far a sum of counts strays when nothing has changed.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    /// One period's variance over its mean.
    pub dispersion: f64,
    /// The relative variance of the error that all of the periods share.
    pub lasting: f64,
}

impl Spread {
    pub const POISSON: Self = Self { dispersion: 1.0, lasting: 0.0 };

    /// The log likelihood ratio of a count's own ratio against a ratio of 1; negative for a deficit.
    pub fn evidence(self, count: Count) -> f64 {
        if count.expected <= 0.0 {
            return 0.0;
        }
        let Count { observed, expected } = count.scaled(1.0 / self.dispersion);
        let own = if observed > 0.0 { observed * (observed / expected).ln() } else { 0.0 };
        let shape = 1.0 / self.lasting.max(1e-9);
        let shared = (observed + shape) * ((observed - expected) / (expected + shape)).ln_1p();
        (own - shared).copysign(count.excess())
    }

    fn without_lasting(self) -> Self {
        Self { lasting: 0.0, ..self }
    }
}

/// The latest periods of a course, in which counts have held at a new level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plateau {
    pub periods: usize,
    pub count: Count,
}

/// The plateau that `course` ends in, if it has held for `least` periods, or half as long again after
/// a gradual change: the top of a long outbreak looks level for a while too.
pub fn find(course: &[Count], least: usize, spread: Spread) -> Option<Plateau> {
    let plain = spread.without_lasting();
    let strength = |start: usize| plain.evidence(sum(&course[start..])).abs();
    let start =
        (0..=course.len().checked_sub(least)?).max_by(|&a, &b| strength(a).total_cmp(&strength(b)))?;
    let (before, run) = course.split_at(start);
    let count = sum(run);
    let has_begun = |from: usize| plain.evidence(sum(&before[from..])) * count.excess().signum() > RAMP;
    let was_gradual = (0..before.len()).any(has_begun);
    let has_held = !was_gradual || 2 * run.len() >= 3 * least;
    let is_plateau = has_held && is_covered(run) && !is_passing(run, plain) && is_level(run, spread);
    is_plateau.then_some(Plateau { periods: run.len(), count })
}

fn sum(counts: &[Count]) -> Count {
    counts.iter().copied().sum()
}

fn is_covered(run: &[Count]) -> bool {
    let (first_half, whole) = (sum(&run[..run.len() / 2]).expected, sum(run).expected);
    first_half.min(whole - first_half) > LEAST_HALF * whole
}

/// The sum of every stretch of the run that is short enough to be a passing excess.
fn parts(run: &[Count]) -> impl Iterator<Item = Count> {
    let longest = (LONGEST_PASSING * run.len() as f64) as usize;
    (0..run.len()).flat_map(move |start| {
        run[start..].iter().take(longest).scan(Count::default(), |part, &count| {
            *part = *part + count;
            Some(*part)
        })
    })
}

fn is_passing(run: &[Count], spread: Spread) -> bool {
    let whole = spread.evidence(sum(run));
    parts(run).any(|part| spread.evidence(part) * whole.signum() > whole.abs() + PASSING_LEAD)
}

fn is_level(run: &[Count], spread: Spread) -> bool {
    let whole = sum(run);
    let at_new_level = |count: Count| Count { expected: count.expected * whole.ratio(), ..count };
    // Scatter grows with the mean, so the counts of a raised run are more dispersed.
    let dispersion = spread.dispersion * whole.ratio().max(1.0).sqrt();
    let spread = Spread { dispersion, lasting: spread.lasting + WOBBLE };
    parts(run).all(|part| {
        let evidence = |count: Count| spread.evidence(at_new_level(count)).abs();
        evidence(part) + evidence(whole - part) < UNEVEN
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many periods a plateau has held, where 10 cases are expected in each.
    fn held(before: usize, cases: &[u32]) -> Option<usize> {
        let cases = std::iter::repeat_n(&10, before).chain(cases);
        let course: Vec<Count> =
            cases.map(|&cases| Count { observed: cases.into(), expected: 10.0 }).collect();
        find(&course, 10, Spread::POISSON).map(|plateau| plateau.periods)
    }

    #[test]
    fn a_step_is_a_plateau_once_it_has_held() {
        assert_eq!(held(13, &[25; 7]), None);
        assert_eq!(held(10, &[25, 22, 29, 24, 27, 20, 26, 25, 31, 23]), Some(10));
        assert_eq!(held(8, &[3; 12]), Some(12));
    }

    #[test]
    fn an_outbreak_is_none_while_it_rises_peaks_or_falls() {
        let outbreak = [12, 14, 17, 20, 24, 29, 33, 37, 39, 40, 39, 37, 33, 29, 24, 20, 17, 14, 12, 10];
        for periods in 5..=outbreak.len() {
            assert_eq!(held(20 - periods, &outbreak[..periods]), None, "after {periods}");
        }
    }
}
