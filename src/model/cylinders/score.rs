//! The cylinders of a window, and their score as a plain product.

use rayon::prelude::*;

use crate::model::numeric::{exp, ln, vectorised, zero_rate};

/// Sizes of excess at the height of a course.
pub(super) const SIZES: usize = 8;
const COURSES: usize = 8;
/// Each size with each course.
pub(super) const SHAPES: usize = SIZES * COURSES;
/// The running products of so many shapes stay in the processor's registers.
const SHAPES_AT_ONCE: usize = 16;
/// The sizes, two smaller ones for the flanks of a course, and no excess.
pub(super) const LEVELS: usize = SIZES + 3;
/// Up to this count, a likelihood ratio is quickest as a plain product.
const SMALL_COUNT: f64 = 14.0;
/// Smaller maps are not worth a second thread.
const CENTRES_PER_TASK: usize = 500;

type Levels = [f64; LEVELS];
pub(super) type Shapes = [f64; SHAPES];

/// The cells of the last few periods, by area and then from the latest period back.
#[derive(Debug, Clone)]
pub struct Window {
    pub periods: usize,
    /// 0 where a cell is missing.
    pub expected: Vec<f64>,
    /// Variance over mean.
    pub dispersion: Vec<f64>,
}

pub struct Cylinders<'a> {
    pub(super) window: Window,
    pub(super) nearest: &'a [Vec<usize>],
    /// The centres in an order that keeps their areas in the processor's cache.
    tour: Vec<usize>,
    /// θ - 1, rising; the last is 0.
    pub(super) excesses: Levels,
    /// For each course and period from the latest back, the first of its levels.
    pub(super) courses: [Vec<usize>; COURSES],
    /// The prior of each k.
    pub(super) priors: Vec<f64>,
    /// Each cell's ratios if it has no case.
    empty: Vec<Levels>,
}

impl<'a> Cylinders<'a> {
    pub fn new(window: Window, nearest: &'a [Vec<usize>]) -> Self {
        // A rise over most of the map is not a cluster.
        let reach = nearest.iter().map(Vec::len).max().unwrap_or(1).min(nearest.len() / 2).max(1);
        let total: f64 = (1..=reach).map(|k| 1.0 / k as f64).sum();
        let (excesses, step) = excesses(&window, reach);
        let empty = vectorised(
            #[inline(always)]
            || {
                let mut empty = vec![[0.0; LEVELS]; window.expected.len()];
                for ((ratios, expected), &dispersion) in
                    empty.iter_mut().zip(&window.expected).zip(&window.dispersion)
                {
                    let rate = expected * zero_rate(dispersion);
                    for level in 0..LEVELS {
                        ratios[level] = exp(-(rate * excesses[level]).min(100.0));
                    }
                }
                empty
            },
        );
        let priors = (1..=reach).map(|k| 1.0 / (k as f64 * total)).collect();
        Self {
            courses: courses(window.periods, step),
            window,
            nearest,
            tour: tour(nearest),
            excesses,
            priors,
            empty,
        }
    }

    pub fn window(&self) -> &Window {
        &self.window
    }

    /// Each centre's share of B, times the number of centres. NaN in `observed` leaves a cell out.
    /// This is the quick way, without logarithms: a strong cluster gives infinity.
    pub fn by_centre(&self, observed: &[f64]) -> Vec<f64> {
        let ratios = vectorised(
            #[inline(always)]
            || self.area_ratios(observed),
        );
        let score = |centres: &[usize]| {
            vectorised(
                #[inline(always)]
                || {
                    let mut scores = Vec::with_capacity(centres.len());
                    for &centre in centres {
                        scores.push((centre, self.centre_score(centre, &ratios)));
                    }
                    scores
                },
            )
        };
        let mut scores = vec![0.0; self.nearest.len()];
        let tasks = (self.tour.len() / CENTRES_PER_TASK).max(1);
        let parts: Vec<_> = self.tour.par_chunks(self.tour.len().div_ceil(tasks).max(1)).map(score).collect();
        parts.into_iter().flatten().for_each(|(centre, score)| scores[centre] = score);
        scores
    }

    #[inline(always)]
    fn centre_score(&self, centre: usize, ratios: &[Shapes]) -> f64 {
        let around = &self.nearest[centre];
        let mut sums = [0.0; SHAPES_AT_ONCE];
        for block in 0..SHAPES / SHAPES_AT_ONCE {
            let of = |area: usize| &ratios[area].as_chunks::<SHAPES_AT_ONCE>().0[block];
            let mut solid = *of(around[0]);
            let mut ragged = solid;
            for shape in 0..SHAPES_AT_ONCE {
                sums[shape] += self.priors[0] * (solid[shape] + ragged[shape]);
            }
            for (&area, prior) in around.iter().zip(&self.priors).skip(1) {
                let next = of(area);
                for shape in 0..SHAPES_AT_ONCE {
                    // The floor keeps products clear of slow, subnormal numbers.
                    let product = solid[shape] * next[shape];
                    solid[shape] = if product > 1e-100 { product } else { 1e-100 };
                    ragged[shape] *= 0.5 + 0.5 * next[shape];
                    sums[shape] += prior * (solid[shape] + ragged[shape]);
                }
            }
        }
        sums.iter().sum::<f64>() / (2 * SHAPES) as f64
    }

    /// ln B, by the quick way.
    pub fn score(&self, observed: &[f64]) -> f64 {
        let scores = self.by_centre(observed);
        (scores.iter().sum::<f64>() / scores.len() as f64).ln()
    }

    #[inline(always)]
    fn area_ratios(&self, observed: &[f64]) -> Vec<Shapes> {
        let periods = self.window.periods;
        let mut cells = vec![[1.0; LEVELS]; periods];
        let mut ratios = Vec::with_capacity(self.nearest.len());
        for area in 0..self.nearest.len() {
            for (back, cell) in cells.iter_mut().enumerate() {
                *cell = self.ratios(area * periods + back, observed[area * periods + back]);
            }
            let mut shapes = [0.0; SHAPES];
            for (course, levels) in self.courses.iter().enumerate() {
                let mut product = [1.0; SIZES];
                for (cell, &first) in cells.iter().zip(levels) {
                    let cell = &cell[first.min(2)..][..SIZES];
                    for size in 0..SIZES {
                        let next = product[size] * cell[size];
                        product[size] = if next > 1e-100 { next } else { 1e-100 };
                    }
                }
                shapes[course * SIZES..][..SIZES].copy_from_slice(&product);
            }
            ratios.push(shapes);
        }
        ratios
    }

    #[inline(always)]
    fn ratios(&self, cell: usize, observed: f64) -> Levels {
        let expected = self.window.expected[cell];
        if observed == 0.0 {
            return self.empty[cell];
        } else if observed.is_nan() || observed > SMALL_COUNT || expected <= 0.0 {
            let mut ratios = self.log_ratios(cell, observed);
            for ratio in &mut ratios {
                *ratio = exp(ratio.max(-100.0));
            }
            return ratios;
        }
        let extra = self.window.dispersion[cell] - 1.0;
        let mut ratios = self.empty[cell];
        let mut null = expected;
        for _ in 0..observed as usize {
            let scale = expected / null;
            for (ratio, excess) in ratios.iter_mut().zip(&self.excesses) {
                *ratio *= 1.0 + scale * excess;
            }
            null += extra;
        }
        ratios
    }

    #[inline(always)]
    pub(super) fn log_ratios(&self, cell: usize, observed: f64) -> Levels {
        let (expected, dispersion) = (self.window.expected[cell], self.window.dispersion[cell]);
        let mut logs = [0.0; LEVELS];
        if observed.is_nan() || expected <= 0.0 {
            return logs;
        }
        let shape = expected / (dispersion - 1.0);
        if !(0.0..1e7).contains(&shape) {
            for (log, excess) in logs.iter_mut().zip(self.excesses) {
                *log = (observed * ln(1.0 + excess) - expected * excess) / dispersion;
            }
            return logs;
        }
        let rate = expected * zero_rate(dispersion);
        for (log, excess) in logs.iter_mut().zip(self.excesses) {
            let shape = shape * (1.0 + excess);
            *log = ln_gamma(shape + observed) - ln_gamma(shape) - rate * excess;
        }
        let null = logs[LEVELS - 1];
        for log in &mut logs {
            *log -= null;
        }
        logs
    }
}

/// Every area once, mostly beside the ones before it.
fn tour(nearest: &[Vec<usize>]) -> Vec<usize> {
    let (mut tour, mut is_taken) = (Vec::with_capacity(nearest.len()), vec![false; nearest.len()]);
    let mut pending: Vec<usize> = (0..nearest.len()).collect();
    while let Some(area) = pending.pop() {
        let fresh = nearest[area].iter().filter(|&&other| !std::mem::replace(&mut is_taken[other], true));
        let start = tour.len();
        tour.extend(fresh);
        pending.extend(&tour[start..]);
    }
    tour
}

/// ln Γ less a constant, by Stirling's series six steps up, in a form that loops can vectorise.
#[inline(always)]
fn ln_gamma(x: f64) -> f64 {
    let steps = x * (x + 1.0) * (x + 2.0) * (x + 3.0) * (x + 4.0) * (x + 5.0);
    let (x, inverse) = (x + 6.0, 1.0 / (x + 6.0));
    let square = inverse * inverse;
    let series = inverse * (1.0 / 12.0 - square * (1.0 / 360.0 - square * (1.0 / 1260.0 - square / 1680.0)));
    (x - 0.5) * ln(x) - x + series - ln(steps)
}

/// The grid of θ - 1 and the ratio of its steps. It runs from what the widest cylinder could just
/// show to what one small area shows beyond doubt, so it suits any rate of disease.
fn excesses(window: &Window, reach: usize) -> (Levels, f64) {
    let cells = window.expected.iter().zip(&window.dispersion).filter(|(expected, _)| **expected > 0.0);
    let (mut count, mut sum, mut dispersions) = (0.0, 0.0, 0.0);
    for (expected, dispersion) in cells {
        (count, sum, dispersions) = (count + 1.0, sum + expected, dispersions + dispersion);
    }
    let (typical, dispersion) = if count > 0.0 { (sum / count, dispersions / count) } else { (1.0, 1.0) };
    let widest = typical * reach as f64 * (window.periods as f64 / 3.0).max(1.0);
    let lowest = (1.0 + 2.5 * (dispersion * widest).sqrt()) / widest;
    let highest = (3.0 + 5.0 * (dispersion * typical).sqrt()) / (0.5 * typical);
    let step = (highest / lowest).powf(1.0 / (SIZES - 1) as f64).clamp(1.4, 2.2);
    let mut excesses = std::array::from_fn(|level| lowest * step.powi(level as i32 - 2));
    excesses[LEVELS - 1] = 0.0;
    (excesses, step)
}

/// Each course has a length, as a power of the window's, and peaks at a share of that length.
fn courses(periods: usize, step: f64) -> [Vec<usize>; COURSES] {
    const FLAT: f64 = 0.0;
    let kinds = [
        (0.0, FLAT),
        (0.39, FLAT),
        (0.39, 1.0),
        (0.61, 1.0),
        (0.77, FLAT),
        (0.77, 0.75),
        (0.9, 0.6),
        (1.0, FLAT),
    ];
    kinds.map(|(power, peak)| {
        let length = (periods as f64).powf(power).round();
        let level = |back: usize| {
            let along = (length - back as f64) / length;
            let height = if peak == FLAT { 1.0 } else { 1.0 - (along - peak).abs() / peak };
            (2.0 + (height.ln() / step.ln()).round()).max(0.0) as usize
        };
        (0..length as usize).map(level).collect()
    })
}
