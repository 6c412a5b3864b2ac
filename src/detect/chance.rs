//! How often chance alone gives a cluster score as high.
//!
//! The window is simulated with no outbreak, but with clumping, scatter, drift, swells and the baseline's own
//! error. Simulation stops once enough runs have beaten the score (Besag and Clifford 1991), and an
//! exponential tail reaches beyond the highest. Real counts are rougher than any such model, so the
//! simulation is widened until the disease's own ordinary past periods look ordinary beside it.

use super::baseline::Baseline;
use super::baseline::swell::{self, Swell};
use super::context::AnalysisContext;
use super::rules::BaselineKind;
use super::series::Series;
use crate::calendar::Period;
use crate::geography::Map;
use crate::model::cylinders::{Cylinders, Location, Window};
use crate::model::random::{Random, count, multiplier, stream};

/// The rank of the simulated score from which the tail is extrapolated.
const ANCHOR: usize = 12;
/// Over the root of the runs, this is three or four standard errors of the log of a small probability.
const CLEAR_GAP: f64 = 14.0;
const MOST_CLUSTERS: usize = 12;
/// A lead or lag that moves counts by less than this share is not worth simulating.
const SLIGHTEST_LEAD: f64 = 0.04;
const WIDENINGS: [f64; 8] = [1.15, 1.3, 1.5, 1.75, 2.1, 2.6, 3.3, 4.5];

/// The cells of one window, ready to be scored.
pub struct Scene<'a> {
    cylinders: Cylinders<'a>,
    /// NaN where missing.
    observed: Vec<f64>,
    /// Each cell's variance over its mean, without the lasting error.
    dispersion: Vec<f64>,
    /// Each area's lasting error, without the swell.
    lasting: Vec<f64>,
    swell: Swell,
    /// For each period from the latest back, how far off an area is that leads a wave by one standard
    /// deviation, on the log scale.
    leads: Vec<f64>,
    map: &'a Map,
}

impl<'a> Scene<'a> {
    /// With `ordinary`, the cells that looked like outbreaks are left out.
    pub fn new(
        series: &Series,
        baseline: &Baseline,
        context: AnalysisContext<'a>,
        end: Period,
        ordinary: bool,
    ) -> Self {
        let (areas, periods) = (series.areas, context.rules.window);
        let lasting: Vec<f64> = (0..areas).map(|area| baseline.lasting_error(area, end)).collect();
        let lead = |back: usize| baseline.noise.lag.sqrt() * baseline.slope(end - back as i32);
        let leads: Vec<f64> = (0..periods).map(lead).collect();
        let mut window =
            Window { periods, expected: vec![0.0; areas * periods], dispersion: vec![1.0; areas * periods] };
        let (mut observed, mut dispersion) = (vec![f64::NAN; areas * periods], window.dispersion.clone());
        for (back, lead) in leads.iter().enumerate() {
            let period = end - back as i32;
            for (area, &expected) in baseline.row(period).iter().enumerate() {
                if expected > 0.0 && !(ordinary && baseline.unusual(period)[area]) {
                    let cell = area * periods + back;
                    (observed[cell], window.expected[cell]) = (series.row(period)[area], expected);
                    dispersion[cell] = baseline.dispersion(period, expected);
                    // The score takes cells to be independent, so each bears the lasting error of a typical run.
                    window.dispersion[cell] = dispersion[cell]
                        + (lasting[area] + lead * lead) * expected * (periods as f64 / 2.0).max(1.0);
                }
            }
        }
        let (swell, map) = (baseline.shared_error(end), context.map);
        let lasting = lasting
            .iter()
            .zip(&baseline.errors)
            .map(|(all, error)| (all - swell.total()).max(*error))
            .collect();
        Self {
            cylinders: Cylinders::new(window, &map.nearest),
            observed,
            dispersion,
            lasting,
            swell,
            leads,
            map,
        }
    }

    /// The best cluster, then the best without its areas, and so on until the evidence is against one.
    pub fn clusters(&self) -> impl Iterator<Item = Location> {
        let periods = self.cylinders.window().periods;
        let (mut observed, mut taken) = (self.observed.clone(), vec![false; self.lasting.len()]);
        let mut is_spent = false;
        let next = move || {
            let mut location = (!is_spent).then(|| self.cylinders.locate(&observed))?;
            location
                .inclusion
                .iter_mut()
                .zip(&taken)
                .filter(|(_, taken)| **taken)
                .for_each(|(share, _)| *share = 0.0);
            location.members.retain(|&area| !std::mem::replace(&mut taken[area], true));
            location.members.iter().for_each(|area| observed[area * periods..][..periods].fill(f64::NAN));
            is_spent = location.score <= 0.0 || location.members.is_empty();
            Some(location)
        };
        std::iter::from_fn(next).take(MOST_CLUSTERS)
    }

    /// Each centre's share of the likelihood ratio, times the number of centres.
    pub fn centre_scores(&self) -> Vec<f64> {
        self.cylinders.by_centre(&self.observed)
    }

    fn simulate(&self, widening: f64, rng: &mut Random) -> Vec<f64> {
        let Window { periods, expected, .. } = self.cylinders.window();
        let mut counts = Vec::with_capacity(expected.len());
        let mut swells = vec![0.0; self.lasting.len()];
        for (reach, variance) in [(swell::NEAR, self.swell.near), (swell::WIDE, self.swell.wide)] {
            let field = if variance > 0.0 { swell::field(self.map, reach, rng) } else { Vec::new() };
            let deviation = (variance * widening).sqrt();
            swells.iter_mut().zip(field).for_each(|(sum, value)| *sum += swell::log_factor(value, deviation));
        }
        let is_in_wave = self.leads.iter().any(|lead| lead.abs() > SLIGHTEST_LEAD);
        let timings = if is_in_wave { swell::field(self.map, swell::WIDE, rng) } else { Vec::new() };
        let cells = expected.chunks(*periods).zip(self.dispersion.chunks(*periods));
        for (area, (expected, dispersion)) in cells.enumerate() {
            let error = swells[area].exp() * multiplier(rng, self.lasting[area] * widening);
            for ((mean, dispersion), lead) in expected.iter().zip(dispersion).zip(&self.leads) {
                let timing = timings.get(area).map(|&value| swell::log_factor(value, lead * widening.sqrt()));
                counts.push(count(rng, mean * error * timing.map_or(1.0, f64::exp), dispersion * widening));
            }
        }
        counts
    }

    /// A score that one or two outbreaks do not move: the top decile of the centres' scores.
    fn roughness(&self, counts: &[f64]) -> f64 {
        let mut scores = self.cylinders.by_centre(counts);
        let rank = scores.len() * 9 / 10;
        *scores.select_nth_unstable_by(rank, f64::total_cmp).1
    }
}

/// The simulated scores of one window, drawn only as far as they are needed.
pub struct Chance<'a> {
    scene: &'a Scene<'a>,
    /// Highest first.
    scores: Vec<f64>,
    most: usize,
    widening: f64,
    rng: Random,
}

impl<'a> Chance<'a> {
    pub fn new(scene: &'a Scene<'a>, context: AnalysisContext<'_>, widening: f64, rng: Random) -> Self {
        let wanted = 300.0 * (context.rules.calendar.per_year() / 52.0).max(1.0).sqrt();
        let most = (wanted * (400.0 / context.map.len() as f64).clamp(0.7, 8.0)) as usize;
        Self { scene, scores: Vec::new(), most, widening, rng }
    }

    /// The probability of a score this high. It is the more exact the closer it is to `threshold`.
    pub fn probability(&mut self, score: f64, threshold: f64) -> f64 {
        loop {
            let (runs, beaten) =
                (self.scores.len(), self.scores.partition_point(|&simulated| simulated >= score - 1e-9));
            let share = beaten as f64 / runs.max(1) as f64;
            if (beaten >= 4 && share > 0.25) || (beaten >= 8 && share > 0.08) || beaten >= 2 * ANCHOR {
                return share;
            }
            if runs >= 5 * ANCHOR {
                let tail = if beaten >= ANCHOR { share } else { self.tail(score).max(share / 2.0) };
                let is_clear = (tail / threshold).ln().abs() > CLEAR_GAP / (runs as f64).sqrt();
                if runs >= self.most || is_clear {
                    return tail;
                }
            }
            let simulated =
                self.scene.cylinders.score(&self.scene.simulate(self.widening, &mut self.rng)).min(700.0);
            self.scores.insert(self.scores.partition_point(|&other| other > simulated), simulated);
        }
    }

    fn tail(&self, score: f64) -> f64 {
        let floor = self.scores[2 * ANCHOR];
        let mean_excess =
            self.scores[..2 * ANCHOR].iter().map(|score| score - floor).sum::<f64>() / (2 * ANCHOR) as f64;
        // A likelihood ratio exceeds b with probability up to 1/b, so a lighter tail is not trusted.
        ANCHOR as f64 / self.scores.len() as f64
            * (-(score - self.scores[ANCHOR - 1]) / mean_excess.max(0.9)).exp()
    }
}

/// The factor on the simulated variance at which past periods are no rougher than simulated ones.
pub fn widening(
    series: &Series,
    baseline: &Baseline,
    context: AnalysisContext<'_>,
    now: Period,
    seed: u64,
) -> f64 {
    let rules = context.rules;
    let wanted = (8000 / series.areas).clamp(20, 52);
    let step = (rules.calendar.per_year() as usize * 3 / 2 / wanted).max(rules.window / 2).max(1);
    let ends = (baseline.first + 2 * rules.window as i32).through(now - rules.window as i32).rev();
    let ends = ends.filter(|&end| baseline.unusual(end).contains(&false)).step_by(step).take(wanted);
    if baseline.kind != BaselineKind::History || ends.clone().count() < 8 {
        return 1.0;
    }
    let scenes = ends.map(|end| Scene::new(series, baseline, context, end, true));
    let past: Vec<(f64, Scene<'_>)> = scenes.map(|scene| (scene.roughness(&scene.observed), scene)).collect();
    // By how many standard errors more than half of the past periods are the rougher of their pair.
    let lead = |widening: f64| {
        let sign = |(number, (roughness, scene)): (usize, &(f64, Scene<'_>))| {
            let simulated = scene.roughness(&scene.simulate(widening, &mut stream(seed, number as u64)));
            f64::from(roughness.total_cmp(&simulated) as i8)
        };
        past.iter().enumerate().map(sign).sum::<f64>() / (past.len() as f64).sqrt()
    };
    if lead(1.0) < 2.0 {
        return 1.0;
    }
    WIDENINGS.into_iter().find(|&widening| lead(widening) < 1.0).unwrap_or(WIDENINGS[WIDENINGS.len() - 1])
}
