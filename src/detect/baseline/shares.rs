//! Each area's share of the region's cases, learnt from its past.
//!
//! share ∝ population · long-run ratio · weekday factor · season factor · recent factor
//!
//! Each term is a ratio of fading sums of observed and expected cases, shrunk towards 1 by empirical
//! Bayes. A factor that has not helped to predict this disease is shrunk away altogether.

use super::Noise;
use crate::calendar::{Calendar, Period, fractional_year};
use crate::model::Count;

/// How much of a sum is left after a period, if half is left after `years` but no fewer than `periods`.
pub fn fade(calendar: Calendar, years: f64, periods: f64) -> f64 {
    0.5f64.powf(1.0 / (years * calendar.per_year()).max(periods))
}

#[derive(Clone, Copy, PartialEq)]
enum Cycle {
    Week,
    Year,
    None,
}

/// A multiplier for each area and each phase of a cycle.
struct Factor {
    cycle: Cycle,
    phases: usize,
    /// By phase and then area.
    sums: Vec<Count>,
    /// When each phase's sums were last faded, in periods learnt.
    faded: Vec<i32>,
    fade: f64,
    /// Weights, and weighted products of past and present deviations, and their squares.
    moments: [f64; 3],
    /// The variance of the true multipliers.
    variance: f64,
}

impl Factor {
    fn new(cycle: Cycle, phases: usize, areas: usize, fade: f64) -> Self {
        let sums = vec![Count::default(); phases * areas];
        Self { cycle, phases, sums, faded: vec![0; phases], fade, moments: [0.0; 3], variance: 0.0 }
    }

    fn phase(&self, calendar: Calendar, period: Period) -> usize {
        match self.cycle {
            Cycle::Week => period.0.rem_euclid(7) as usize,
            Cycle::Year => {
                (fractional_year(calendar.span(period).middle()).fract() * self.phases as f64) as usize
            }
            Cycle::None => 0,
        }
    }

    #[inline]
    fn multiplier(&self, sum: Count, dispersion: f64) -> f64 {
        // Fading sums have about half the variance of plain ones.
        let prior = 0.6 * dispersion;
        (self.variance * sum.observed + prior) / (self.variance * sum.expected + prior)
    }
}

/// What the shares of one period rested on, kept until that period is learnt.
pub struct Forecast {
    pub shares: Vec<f64>,
    /// The relative variance of each share's error.
    pub errors: Vec<f64>,
    /// By factor and then area.
    sums: Vec<Count>,
}

pub struct Shares {
    calendar: Calendar,
    long_run: Vec<Count>,
    fade: f64,
    /// The variance of the areas' true long-run ratios, and what is assumed of it at first.
    heterogeneity: f64,
    assumed: f64,
    factors: Vec<Factor>,
    learnt: i32,
}

impl Shares {
    pub fn new(calendar: Calendar, areas: usize, has_population: bool) -> Self {
        let mut factors = Vec::new();
        if calendar == Calendar::Day {
            factors.push(Factor::new(Cycle::Week, 7, areas, fade(calendar, 1.0, 1.0)));
        }
        if calendar.per_year() > 1.0 {
            let phases = calendar.per_year().min(26.0).round() as usize;
            factors.push(Factor::new(Cycle::Year, phases, areas, fade(calendar, 4.0, 1.0)));
        }
        factors.push(Factor::new(Cycle::None, 1, areas, fade(calendar, 0.25, 3.0)));
        let assumed = if has_population { 0.3 } else { 1.0 };
        let long_run = vec![Count::default(); areas];
        Self {
            calendar,
            long_run,
            fade: fade(calendar, 2.0, 8.0),
            heterogeneity: assumed,
            assumed,
            factors,
            learnt: 0,
        }
    }

    /// `people` sums to 1. `level` is the region's likely total, which sets how noisy the areas are.
    pub fn forecast(&self, period: Period, people: &[f64], level: f64, noise: Noise) -> Forecast {
        let (areas, prior) = (people.len(), noise.clumping / self.heterogeneity);
        let ratio = |(sum, people): (&Count, &f64)| people * (sum.observed + prior) / (sum.expected + prior);
        let mut shares: Vec<f64> = self.long_run.iter().zip(people).map(ratio).collect();
        let errors = self.long_run.iter().map(|sum| noise.clumping / (sum.observed + prior)).collect();
        let mut sums = Vec::with_capacity(areas * self.factors.len());
        for factor in &self.factors {
            let own = &factor.sums[factor.phase(self.calendar, period) * areas..][..areas];
            sums.extend_from_slice(own);
            if factor.variance > 0.0 {
                for (share, sum) in shares.iter_mut().zip(own) {
                    *share *= factor.multiplier(*sum, noise.clumping + noise.scatter * level * *share);
                }
            }
        }
        let scale = 1.0 / shares.iter().sum::<f64>();
        shares.iter_mut().for_each(|share| *share *= scale);
        Forecast { shares, errors, sums }
    }

    /// `cells` holds each area's cases against what its population alone would expect, both times the
    /// cell's weight.
    pub fn learn(&mut self, period: Period, mut cells: Vec<Count>, forecast: &Forecast, noise: Noise) {
        let (areas, prior) = (cells.len(), noise.clumping / self.heterogeneity);
        self.learnt += 1;
        for (sum, cell) in self.long_run.iter_mut().zip(&mut cells) {
            *sum = scaled(*sum, self.fade) + *cell;
            cell.expected *= (sum.observed + prior) / (sum.expected + prior);
        }
        if self.learnt < 16 || self.learnt % 4 == 0 {
            self.estimate_heterogeneity(noise);
        }
        for (factor, earlier) in self.factors.iter_mut().zip(forecast.sums.chunks(areas)) {
            let phase = factor.phase(self.calendar, period);
            // Fine phases of the year also learn from those beside them, so that seasons are smooth.
            let spread = usize::from(factor.phases > 12);
            for phase in (0..=2 * spread).map(|step| (phase + factor.phases + step - spread) % factor.phases)
            {
                let left =
                    factor.fade.powi(self.learnt - std::mem::replace(&mut factor.faded[phase], self.learnt));
                for (sum, cell) in factor.sums[phase * areas..].iter_mut().zip(&cells) {
                    *sum = scaled(*sum, left) + *cell;
                }
            }
            let mut moments = factor.moments.map(|sum| sum * self.fade);
            for (cell, sum) in cells.iter_mut().zip(earlier) {
                let dispersion = noise.clumping + noise.scatter * cell.expected;
                let weight = 1.0 / (dispersion * (dispersion + 0.05 * sum.expected));
                let product = weight * cell.excess() * sum.excess();
                moments = [
                    moments[0] + weight * cell.expected * sum.expected,
                    moments[1] + product,
                    moments[2] + product * product,
                ];
                if factor.variance > 0.0 {
                    cell.expected *= factor.multiplier(*sum, dispersion);
                }
            }
            factor.moments = moments;
            // Only what stands clear of its standard error is believed.
            factor.variance = ((moments[1] - 1.5 * moments[2].sqrt()) / (moments[0] + 1.0)).clamp(0.0, 4.0);
        }
    }

    fn estimate_heterogeneity(&mut self, noise: Noise) {
        let (mut weights, mut sum) = (3.0 / self.assumed.powi(2), 3.0 / self.assumed);
        let kept = (1.0 + self.fade.powi(self.learnt)) / (1.0 + self.fade) * noise.clumping;
        for count in self.long_run.iter().filter(|count| count.expected > 0.0) {
            let weight = (kept + self.heterogeneity * count.expected).powi(-2);
            weights += weight * count.expected.powi(2);
            sum += weight * (count.excess().powi(2) - kept * count.observed);
        }
        self.heterogeneity = (sum / weights).clamp(0.03, 5.0);
    }
}

#[inline]
pub fn scaled(count: Count, by: f64) -> Count {
    Count { observed: count.observed * by, expected: count.expected * by }
}
