//! A group's share of all cases over time.
//!
//! cases ~ negative binomial(all cases × share), ln share = level + a · cos(year) + b · sin(year)
//!
//! The level is a random walk with a fading slope, so one type can replace another. It is followed as a
//! dynamic generalised linear model (West, Harrison and Migon 1985), once for each of several paces of
//! change, and the paces are weighed by how well they have forecast. High counts are cut down before they
//! are learnt, so an outbreak moves the level little, unless it goes on for so long that it is the level.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use super::Count;
use super::numeric::{exp, ln};

/// The level, its slope, and the season's two coefficients.
const TERMS: usize = 4;
type Terms = [f64; TERMS];

/// How much a share changes: variances on the log scale, for a week.
#[derive(Debug, Clone, Copy, Default)]
struct Pace {
    level: f64,
    slope: f64,
    /// Of what is new in each step, and gone by the next.
    scatter: f64,
}

/// From a share that holds still, through one that trends, to one that comes in waves.
const PACES: [Pace; 6] = [
    Pace { level: 1e-5, slope: 0.0, scatter: 0.0 },
    Pace { level: 3e-4, slope: 1e-7, scatter: 0.002 },
    Pace { level: 1.5e-3, slope: 1e-6, scatter: 0.005 },
    Pace { level: 1e-3, slope: 5e-5, scatter: 0.005 },
    Pace { level: 6e-3, slope: 2e-5, scatter: 0.05 },
    Pace { level: 0.03, slope: 1e-4, scatter: 0.2 },
];
/// Their prior probabilities.
const PACE_PRIORS: [f64; 6] = [0.25, 0.3, 0.25, 0.1, 0.08, 0.02];
/// The variance of a level of which nothing is known. A type that is never seen then has half a case in all.
const UNKNOWN_VARIANCE: f64 = 2.0;
/// The prior variance of each of the season's coefficients.
const SEASON_VARIANCE: f64 = 0.04;
/// What is left of a slope after a week.
const SLOPE_FADE: f64 = 0.97;
/// Longer steps change a share no more than this many weeks do.
const LONGEST_STEP_WEEKS: f64 = 13.0;
/// A count is cut down to so many standard deviations, and a run beyond them is raised.
const RAISED_DEVIATIONS: f64 = 3.0;
/// What is left of the recent counts' sums after a step.
const RECENT_FADE: f64 = 0.7;
/// A run is seen to be raised about so many steps after it began.
const STEPS_TO_NOTICE: usize = 3;
/// The variance that is added to a level when it jumps to that of a run.
const JUMP_VARIANCE: f64 = 0.3;

#[derive(Debug, Clone, Copy)]
pub struct Timing {
    pub steps_per_year: f64,
    /// After how many raised steps the level jumps to them.
    pub hold: usize,
}

impl Timing {
    fn weeks(self) -> f64 {
        (52.18 / self.steps_per_year).min(LONGEST_STEP_WEEKS)
    }

    fn slope_fade(self) -> f64 {
        SLOPE_FADE.powf(self.weeks())
    }

    fn pace(self, weekly: Pace) -> Pace {
        let weeks = self.weeks();
        Pace { level: weekly.level * weeks, slope: weekly.slope * weeks * weeks, ..weekly }
    }

    /// What multiplies each term in a step, `ahead` slopes after the level's own.
    fn loadings(self, step: f64, ahead: f64) -> Terms {
        let (sin, cos) = (TAU * step / self.steps_per_year).sin_cos();
        if self.steps_per_year > 2.0 { [1.0, ahead, cos, sin] } else { [1.0, ahead, 0.0, 0.0] }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Belief {
    means: Terms,
    covariances: [Terms; TERMS],
}

impl Belief {
    fn variance(&self, loadings: &Terms) -> f64 {
        dot(&self.covariances.map(|row| dot(&row, loadings)), loadings)
    }

    fn advance(&mut self, pace: Pace, fade: f64) {
        let step = |terms: Terms| [terms[0] + terms[1], fade * terms[1], terms[2], terms[3]];
        self.means = step(self.means);
        if self.covariances[0][0] < UNKNOWN_VARIANCE {
            let rows = self.covariances.map(step);
            self.covariances = std::array::from_fn(|column| step(rows.map(|row| row[column])));
            self.covariances[0][0] += pace.level;
            self.covariances[1][1] += pace.slope;
        }
    }

    /// Takes in a count as a gamma prior would, and passes the change on to the terms.
    fn learn(&mut self, loadings: &Terms, count: Count) {
        let gains = self.covariances.map(|row| dot(&row, loadings));
        let shape = 1.0 / dot(&gains, loadings);
        let change = ln((shape + count.observed) / (shape + count.expected)) * shape;
        let narrowing = shape * count.observed / (shape + count.observed);
        for (row, gain) in gains.iter().enumerate() {
            self.means[row] += gain * change;
            for (covariance, other) in self.covariances[row].iter_mut().zip(gains) {
                *covariance -= gain * other * narrowing;
            }
        }
    }
}

/// The filter for one pace.
#[derive(Debug, Clone, Copy)]
struct Track {
    belief: Belief,
    log_likelihood: f64,
    /// Fading sums of the latest counts, and their variance.
    recent: Count,
    recent_variance: f64,
    /// For how many steps those have been raised.
    raised_for: usize,
}

impl Track {
    fn new(share: f64, prior: f64) -> Self {
        let mut belief = Belief { means: [share.ln(), 0.0, 0.0, 0.0], ..Belief::default() };
        for (term, variance) in [UNKNOWN_VARIANCE, 0.0, SEASON_VARIANCE, SEASON_VARIANCE].iter().enumerate() {
            belief.covariances[term][term] = *variance;
        }
        Self {
            belief,
            log_likelihood: prior.ln(),
            recent: Count::default(),
            recent_variance: 0.0,
            raised_for: 0,
        }
    }

    /// `cases` holds the group's against all.
    fn learn(&mut self, cases: Count, loadings: &Terms, scatter: f64, clumping: f64, hold: usize) {
        let expected = cases.expected * exp(dot(&self.belief.means, loadings).min(0.0));
        let own_dispersion = clumping + scatter * expected;
        let dispersion = own_dispersion + self.belief.variance(loadings) * expected;
        let ceiling = expected + RAISED_DEVIATIONS * (dispersion * expected).sqrt() + dispersion;
        let observed = cases.observed.min(ceiling);
        let deviance = observed * ln(observed.max(1e-9) / expected) - observed + expected;
        // Where cases are rare, dispersion moves probability towards zero rather than away from the mean.
        self.log_likelihood -= deviance / dispersion + 0.5 * ln(dispersion) * observed.min(1.0);
        self.belief.learn(loadings, Count { observed, expected }.scaled(1.0 / own_dispersion));
        self.watch(Count { expected, ..cases }, dispersion, hold);
    }

    fn watch(&mut self, count: Count, dispersion: f64, hold: usize) {
        self.recent = self.recent.scaled(RECENT_FADE) + count;
        self.recent_variance = RECENT_FADE * RECENT_FADE * self.recent_variance + dispersion * count.expected;
        let is_raised = self.recent.excess() > RAISED_DEVIATIONS * self.recent_variance.sqrt() + dispersion;
        self.raised_for = if is_raised { self.raised_for + 1 } else { 0 };
        if self.raised_for >= hold && count.excess() > 0.0 {
            self.belief.means[0] += self.recent.ratio().min(count.ratio()).ln();
            self.belief.covariances[0][0] += JUMP_VARIANCE;
            (self.recent, self.raised_for) = (Count::default(), 0);
        }
    }
}

pub struct Trend {
    timing: Timing,
    /// Before each step, and after the last.
    tracks: Vec<[Track; PACES.len()]>,
}

impl Trend {
    /// `steps` hold the group's cases against all cases. `guess` is its share before any is seen.
    pub fn fit(steps: &[Count], guess: f64, clumping: f64, timing: Timing) -> Self {
        let mut current = PACE_PRIORS.map(|prior| Track::new(guess, prior));
        let (paces, fade) = (PACES.map(|pace| timing.pace(pace)), timing.slope_fade());
        let mut tracks = Vec::with_capacity(steps.len() + 1);
        tracks.push(current);
        for (step, &cases) in steps.iter().enumerate() {
            let loadings = timing.loadings(step as f64, 0.0);
            for (track, pace) in current.iter_mut().zip(paces) {
                if cases.expected > 0.0 {
                    track.learn(cases, &loadings, pace.scatter, clumping, timing.hold);
                }
                track.belief.advance(pace, fade);
            }
            tracks.push(current);
        }
        Self { timing, tracks }
    }

    fn weights(&self, origin: usize) -> [f64; PACES.len()] {
        let logs = self.tracks[origin].map(|track| track.log_likelihood);
        let top = logs.into_iter().fold(f64::MIN, f64::max);
        let weights = logs.map(|log| (log - top).exp());
        let total: f64 = weights.iter().sum();
        weights.map(|weight| weight / total)
    }

    /// `step`, or the start of the raised run that it lies in.
    pub fn before_rise(&self, step: usize) -> usize {
        let later = (step + 1).min(self.tracks.len() - 1);
        let likeliest = super::numeric::argmax(self.weights(step)).unwrap_or(0);
        match self.tracks[later][likeliest].raised_for {
            0 => step,
            steps => later.saturating_sub(steps + STEPS_TO_NOTICE),
        }
    }

    /// What the steps before `origin` foretell.
    pub fn forecast(&self, origin: usize) -> Forecast {
        let (mut belief, mut pace) = (Belief::default(), Pace::default());
        let weighted = || self.tracks[origin].iter().zip(self.weights(origin));
        for ((track, weight), own) in weighted().zip(PACES.map(|pace| self.timing.pace(pace))) {
            belief.means.iter_mut().zip(track.belief.means).for_each(|(sum, mean)| *sum += weight * mean);
            pace.level += weight * own.level;
            pace.scatter += weight * own.scatter;
        }
        for (track, weight) in weighted() {
            let gaps: Terms = std::array::from_fn(|term| track.belief.means[term] - belief.means[term]);
            for (row, sums) in belief.covariances.iter_mut().enumerate() {
                for (column, sum) in sums.iter_mut().enumerate() {
                    *sum += weight * (track.belief.covariances[row][column] + gaps[row] * gaps[column]);
                }
            }
        }
        Forecast { timing: self.timing, origin, belief, pace }
    }
}

pub struct Forecast {
    timing: Timing,
    origin: usize,
    belief: Belief,
    pace: Pace,
}

impl Forecast {
    fn loadings(&self, step: f64) -> Terms {
        let (fade, ahead) = (self.timing.slope_fade(), (step - self.origin as f64).max(0.0));
        self.timing.loadings(step, (1.0 - fade.powf(ahead)) / (1.0 - fade))
    }

    pub fn share(&self, step: usize) -> f64 {
        dot(&self.belief.means, &self.loadings(step as f64)).min(0.0).exp()
    }

    /// The relative variance of the mean share over some steps.
    pub fn error(&self, steps: RangeInclusive<usize>) -> f64 {
        let (first, last) = (*steps.start() as f64, *steps.end() as f64);
        let walked = (first - self.origin as f64).max(0.0) + (last - first) / 3.0;
        let known = self.belief.variance(&self.loadings(0.5 * (first + last)));
        (known + self.pace.level * walked + self.pace.scatter / (last - first + 1.0)).min(UNKNOWN_VARIANCE)
    }
}

fn dot(a: &Terms, b: &Terms) -> f64 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::random::{normal, poisson, stream};

    const WEEKLY: Timing = Timing { steps_per_year: 52.18, hold: 10 };

    fn fitted(seed: u64, share: impl Fn(usize) -> f64) -> Trend {
        let rng = &mut stream(seed, 0);
        let week = |step| Count { observed: poisson(rng, 300.0 * share(step)), expected: 300.0 };
        Trend::fit(&(0..200).map(week).collect::<Vec<_>>(), 0.1, 1.0, WEEKLY)
    }

    #[test]
    fn errors_of_a_wandering_seasonal_share_are_as_large_as_stated() {
        let square = |seed: u64| {
            let (rng, mut level) = (&mut stream(seed, 1), -3.0);
            let mut share = |step: usize| {
                level += 0.04 * normal(rng);
                (level + 0.25 * (TAU * step as f64 / 52.18 + seed as f64).sin()).exp()
            };
            let shares: Vec<f64> = (0..200).map(&mut share).collect();
            let forecast = fitted(seed, |step| shares[step]).forecast(192);
            let ratio = (192..200).map(|step| shares[step] / forecast.share(step)).sum::<f64>() / 8.0;
            ratio.ln().powi(2) / forecast.error(192..=199)
        };
        let mean = (0..300).map(square).sum::<f64>() / 300.0;
        assert!((0.7..1.35).contains(&mean), "{mean}");
    }

    #[test]
    fn a_type_never_seen_has_a_small_share_and_one_that_stays_is_learnt() {
        let trend = fitted(1, |step| if step < 150 { 0.0 } else { 0.05 });
        let cases_so_far = 150.0 * 300.0 * trend.forecast(150).share(150);
        assert!((0.2..2.0).contains(&cases_so_far), "{cases_so_far}");
        assert!(trend.before_rise(156) <= 150);
        assert!((0.035..0.07).contains(&trend.forecast(166).share(166)));
    }
}
