//! The score in logarithms, and each area's probability of being in the cluster.

use super::score::{Cylinders, LEVELS, SHAPES, SIZES, Shapes};
use crate::model::numeric::{argmax, dot, exp, ln, vectorised};

/// Cylinders this far below the best, in log ratio, change nothing.
const NEGLIGIBLE: f64 = 32.0;
/// Up to this log ratio, plain products neither overflow nor lose anything that matters.
const LARGEST_PLAIN: f64 = 30.0;

#[derive(Debug, Clone)]
pub struct Location {
    /// ln B.
    pub score: f64,
    /// Each area's probability of being in the cluster, given that there is one.
    pub inclusion: Vec<f64>,
    /// The likeliest area, and those more likely than not to be in a cluster with it.
    pub members: Vec<usize>,
}

/// One area's log ratios.
struct Logs {
    whole: Shapes,
    /// When it takes part with probability ½.
    halved: Shapes,
    /// Both of those without the logarithm.
    plain: [Shapes; 2],
    /// The probability that it then does.
    takes_part: Shapes,
}

impl Cylinders<'_> {
    pub fn locate(&self, observed: &[f64]) -> Location {
        vectorised(
            #[inline(always)]
            || {
                let areas = self.nearest.len();
                let mut logs = Vec::with_capacity(areas);
                let mut paths = vec![[[0.0; SHAPES]; 2]; self.priors.len()];
                let mut tops = vec![0.0; areas];
                for area in 0..areas {
                    logs.push(self.logs(area, observed));
                }
                for (centre, top) in tops.iter_mut().enumerate() {
                    *top = self.walk(centre, &logs, &mut paths);
                }
                let top = tops.iter().copied().fold(f64::MIN, f64::max);
                let likely = || (0..areas).filter(|&centre| tops[centre] > top - NEGLIGIBLE);
                let (mut inclusion, mut total) = (vec![0.0; areas], 0.0);
                for centre in likely() {
                    total += self.weigh(centre, 0, top, &logs, &mut paths, &mut inclusion);
                }
                let seed = argmax(inclusion.iter().copied()).unwrap_or(0);
                let (mut with_seed, mut seed_total) = (vec![0.0; areas], 0.0);
                for centre in likely() {
                    if let Some(rank) = self.nearest[centre].iter().position(|&area| area == seed) {
                        seed_total += self.weigh(centre, rank, top, &logs, &mut paths, &mut with_seed);
                    }
                }
                Location {
                    score: top + (total / (2 * SHAPES * areas) as f64).ln(),
                    inclusion: inclusion.iter().map(|weight| (weight / total).min(1.0)).collect(),
                    members: (0..areas)
                        .filter(|&area| area == seed || with_seed[area] > 0.5 * seed_total)
                        .collect(),
                }
            },
        )
    }

    #[inline(always)]
    fn logs(&self, area: usize, observed: &[f64]) -> Logs {
        let zeros = [0.0; SHAPES];
        let mut logs = Logs { whole: zeros, halved: zeros, plain: [zeros; 2], takes_part: zeros };
        for back in 0..self.window.periods {
            let cell = area * self.window.periods + back;
            let ratios: [f64; LEVELS] = self.log_ratios(cell, observed[cell]);
            for (sums, levels) in logs.whole.chunks_mut(SIZES).zip(&self.courses) {
                if let Some(&first) = levels.get(back) {
                    sums.iter_mut().zip(&ratios[first..]).for_each(|(sum, log)| *sum += log);
                }
            }
        }
        for shape in 0..SHAPES {
            let log = logs.whole[shape];
            let smaller = exp(-log.abs().min(100.0));
            logs.halved[shape] = log.max(0.0) + ln(0.5 + 0.5 * smaller);
            logs.plain[0][shape] = if log > 0.0 { 1.0 / smaller } else { smaller };
            logs.plain[1][shape] = 0.5 + 0.5 * logs.plain[0][shape];
            logs.takes_part[shape] = (if log > 0.0 { 1.0 } else { smaller }) / (1.0 + smaller);
        }
        logs
    }

    /// Fills `paths` with the solid and ragged log ratios for each k, and returns the largest.
    #[inline(always)]
    fn walk(&self, centre: usize, logs: &[Logs], paths: &mut [[Shapes; 2]]) -> f64 {
        let mut running = [logs[centre].whole; 2];
        let mut tops = running[0];
        for (k, (path, &area)) in paths.iter_mut().zip(&self.nearest[centre]).enumerate() {
            if k > 0 {
                for shape in 0..SHAPES {
                    running[0][shape] += logs[area].whole[shape];
                    running[1][shape] += logs[area].halved[shape];
                    let higher = if running[0][shape] > running[1][shape] {
                        running[0][shape]
                    } else {
                        running[1][shape]
                    };
                    tops[shape] = if higher > tops[shape] { higher } else { tops[shape] };
                }
            }
            *path = running;
        }
        tops.iter().copied().fold(f64::MIN, f64::max)
    }

    /// Fills `paths` with the solid and ragged ratios for each k, over e^`top`.
    #[inline(always)]
    fn relative_weights(&self, centre: usize, top: f64, logs: &[Logs], paths: &mut [[Shapes; 2]]) {
        if top.abs() > LARGEST_PLAIN {
            self.walk(centre, logs, paths);
            for log in paths.as_flattened_mut().as_flattened_mut() {
                let gap = *log - top;
                *log = exp(if gap > -200.0 { gap } else { -200.0 });
            }
            return;
        }
        let scale = exp(-top);
        let mut running = [logs[centre].plain[0].map(|ratio| ratio * scale); 2];
        for (k, (path, &area)) in paths.iter_mut().zip(&self.nearest[centre]).enumerate() {
            if k > 0 {
                for (product, ratio) in
                    running.as_flattened_mut().iter_mut().zip(logs[area].plain.as_flattened())
                {
                    let next = *product * ratio;
                    *product = if next > 1e-150 { next } else { 1e-150 };
                }
            }
            *path = running;
        }
    }

    /// Adds to `inclusion` the weight of a centre's cylinders that reach beyond `from` areas, relative
    /// to e^`top`, and returns their total.
    #[inline(always)]
    fn weigh(
        &self,
        centre: usize,
        from: usize,
        top: f64,
        logs: &[Logs],
        paths: &mut [[Shapes; 2]],
        inclusion: &mut [f64],
    ) -> f64 {
        self.relative_weights(centre, top, logs, paths);
        let ones = [1.0; SHAPES];
        // The cylinders that hold an area are those that reach it or beyond.
        let mut beyond = [[0.0; SHAPES]; 2];
        for (k, &area) in self.nearest[centre].iter().enumerate().take(paths.len()).rev() {
            for (sums, path) in beyond.iter_mut().zip(&paths[k]).filter(|_| k >= from) {
                for shape in 0..SHAPES {
                    sums[shape] += self.priors[k] * path[shape];
                }
            }
            inclusion[area] +=
                dot(&beyond[0], &ones) + dot(&beyond[1], if k == 0 { &ones } else { &logs[area].takes_part });
        }
        dot(&beyond[0], &ones) + dot(&beyond[1], &ones)
    }
}
