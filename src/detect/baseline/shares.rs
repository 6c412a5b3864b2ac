//! Each area's share of the region's cases, learnt from its past.
//!
//! share ∝ population · local season · long-run ratio · weekday factor · recent factor · shift
//!
//! Each ratio is one of fading sums of observed and expected cases, shrunk towards 1 by empirical
//! Bayes. A factor that has not helped to predict this disease is shrunk away altogether. Shares sum to
//! 1 before shifts, so one area's shift moves neither the level nor what the region expects of it.

use super::noise::Noise;
use super::shifts::Shift;
use crate::calendar::{Calendar, Period};
use crate::detect::rules::Rules;
use crate::model::Count;

/// The half-lives of the long-run ratio and of the recent factor.
const LONG_RUN_YEARS: f64 = 2.0;
const RECENT_YEARS: f64 = 0.25;
/// Fading sums have about this share of the variance of plain ones.
const FADED_VARIANCE: f64 = 0.6;
/// The share of a shift's cases that the long-run ratio starts again from. The rest are still to be learnt.
const RESTART_SHARE: f64 = 0.4;

/// A multiplier for each area and each phase of a cycle.
struct Factor {
    /// By phase and then area.
    sums: Vec<Vec<Count>>,
    /// How much of a phase's sums is left when it comes round again.
    fade: f64,
    /// Weights, and weighted products of past and present deviations, and their squares.
    weights: f64,
    products: f64,
    squares: f64,
    /// The variance of the true multipliers.
    variance: f64,
}

impl Factor {
    fn new(phases: usize, areas: usize, fade: f64) -> Self {
        let (sums, fade) = (vec![vec![Count::default(); areas]; phases], fade.powi(phases as i32));
        Self { sums, fade, weights: 0.0, products: 0.0, squares: 0.0, variance: 0.0 }
    }

    fn phase(&self, period: Period) -> usize {
        period.0.rem_euclid(self.sums.len() as i32) as usize
    }

    /// Adds a period's cells, and tests the `earlier` sums that forecast them. Leaves in `cells` what is
    /// expected with this factor.
    fn learn(&mut self, period: Period, cells: &mut [Count], earlier: &[Count], noise: Noise, fade: f64) {
        let phase = self.phase(period);
        [&mut self.weights, &mut self.products, &mut self.squares].into_iter().for_each(|sum| *sum *= fade);
        for ((cell, sum), earlier) in cells.iter_mut().zip(&mut self.sums[phase]).zip(earlier) {
            *sum = sum.scaled(self.fade) + *cell;
            let dispersion = noise.clumping + noise.scatter * cell.expected;
            let weight = 1.0 / (dispersion * (dispersion + 0.05 * earlier.expected));
            let product = weight * cell.excess() * earlier.excess();
            self.weights += weight * cell.expected * earlier.expected;
            self.products += product;
            self.squares += product * product;
            cell.expected *= multiplier(*earlier, self.variance, dispersion);
        }
        // Only what stands clear of its standard error is believed.
        self.variance = ((self.products - 1.5 * self.squares.sqrt()) / (self.weights + 1.0)).clamp(0.0, 4.0);
    }
}

#[inline]
fn multiplier(sum: Count, variance: f64, dispersion: f64) -> f64 {
    let prior = FADED_VARIANCE * dispersion;
    if variance > 0.0 { (variance * sum.observed + prior) / (variance * sum.expected + prior) } else { 1.0 }
}

/// What the shares of one period rested on, kept until that period is learnt.
pub struct Forecast {
    pub shares: Vec<f64>,
    /// The relative variance of each share's error.
    pub errors: Vec<f64>,
    /// The part of each share that lasts: long-run ratio, recent factor and shift.
    pub rates: Vec<f64>,
    /// What population and local season alone would make each share.
    pub priors: Vec<f64>,
    /// The sums behind the factors.
    weekday: Vec<Count>,
    recent: Vec<Count>,
}

/// What an area's whole history says of it.
#[derive(Clone, Copy)]
struct LongRun {
    sum: Count,
    /// The ratio that the sum is shrunk towards: 1, until a shift restarts the sum.
    centre: f64,
    shift: f64,
}

impl LongRun {
    fn ratio(&self, prior_cases: f64) -> f64 {
        (self.sum.observed + prior_cases) / (self.sum.expected + prior_cases / self.centre)
    }
}

pub struct Shares {
    long_run: Vec<LongRun>,
    fade: f64,
    /// The variance of the areas' true long-run ratios, and what is assumed of it at first.
    heterogeneity: f64,
    assumed: f64,
    weekday: Option<Factor>,
    recent: Factor,
    window: f64,
    learnt: i32,
}

impl Shares {
    pub fn new(rules: &Rules, areas: usize, has_population: bool) -> Self {
        let assumed = if has_population { 0.3 } else { 1.0 };
        Self {
            long_run: vec![LongRun { sum: Count::default(), centre: 1.0, shift: 1.0 }; areas],
            fade: rules.fade(LONG_RUN_YEARS, 8.0),
            heterogeneity: assumed,
            assumed,
            weekday: (rules.calendar == Calendar::Day).then(|| Factor::new(7, areas, rules.fade(1.0, 1.0))),
            recent: Factor::new(1, areas, rules.fade(RECENT_YEARS, 3.0)),
            window: rules.window as f64,
            learnt: 0,
        }
    }

    /// `level` is the region's likely total, which sets how noisy the areas are. Under `unrest` the
    /// recent factor is trusted more.
    pub fn forecast(
        &self,
        period: Period,
        priors: Vec<f64>,
        level: f64,
        noise: Noise,
        unrest: f64,
    ) -> Forecast {
        let prior_cases = noise.clumping / self.heterogeneity;
        let weekday =
            self.weekday.as_ref().map_or(Vec::new(), |factor| factor.sums[factor.phase(period)].clone());
        let weekday_variance = self.weekday.as_ref().map_or(0.0, |factor| factor.variance);
        let recent = self.recent.sums[0].clone();
        let [mut shares, mut rates, mut errors] = [(); 3].map(|()| Vec::with_capacity(priors.len()));
        let mut total = 0.0;
        for (area, (own, prior)) in self.long_run.iter().zip(&priors).enumerate() {
            let ratio = own.ratio(prior_cases);
            let dispersion = noise.clumping + noise.scatter * level * prior * ratio * own.shift;
            let rate = ratio * multiplier(recent[area], self.recent.variance + unrest, dispersion);
            let by_weekday =
                weekday.get(area).map_or(1.0, |&sum| multiplier(sum, weekday_variance, dispersion));
            total += prior * rate * by_weekday;
            shares.push(prior * rate * by_weekday * own.shift);
            rates.push(rate * own.shift);
            errors.push(noise.clumping / (own.sum.observed + prior_cases));
        }
        shares.iter_mut().for_each(|share| *share /= total);
        Forecast { shares, errors, rates, priors, weekday, recent }
    }

    /// `cells` holds each area's cases against what its prior share would expect, both times the cell's weight.
    pub fn learn(&mut self, period: Period, mut cells: Vec<Count>, forecast: &Forecast, noise: Noise) {
        let prior_cases = noise.clumping / self.heterogeneity;
        self.learnt += 1;
        for (own, cell) in self.long_run.iter_mut().zip(&mut cells) {
            cell.expected *= own.shift;
            own.sum = own.sum.scaled(self.fade) + *cell;
            cell.expected *= own.ratio(prior_cases);
        }
        if self.learnt < 16 || self.learnt % 4 == 0 {
            self.estimate_heterogeneity(noise);
        }
        if let Some(weekday) = &mut self.weekday {
            weekday.learn(period, &mut cells, &forecast.weekday, noise, self.fade);
        }
        self.recent.learn(period, &mut cells, &forecast.recent, noise, self.fade);
    }

    /// Lets the recent factor forget as a Kalman filter would, if shares moved by `unrest` in a window.
    pub fn loosen(&mut self, unrest: f64, noise: Noise) {
        let step = unrest / (self.window * noise.clumping);
        self.recent.sums[0].iter_mut().for_each(|sum| *sum = sum.scaled(1.0 / (1.0 + step * sum.expected)));
    }

    /// Starts an area's history again at its new rate, in these shares and in the forecasts not yet learnt.
    pub fn restart<'a>(
        &mut self,
        shift: &Shift,
        noise: Noise,
        pending: impl Iterator<Item = &'a mut Forecast>,
    ) {
        let (area, prior_cases) = (shift.area, noise.clumping / self.heterogeneity);
        let (centre, cases) = (self.long_run[area].ratio(prior_cases), RESTART_SHARE * shift.cases);
        let sum = Count { observed: cases, expected: cases / centre };
        self.long_run[area] = LongRun { sum, centre, shift: shift.rate / centre };
        self.recent.sums[0][area] = Count::default();
        for forecast in pending {
            forecast.shares[area] *= shift.rate / forecast.rates[area];
            forecast.rates[area] = shift.rate;
            forecast.errors[area] = noise.clumping / (cases + prior_cases);
            forecast.recent[area] = Count::default();
        }
    }

    fn estimate_heterogeneity(&mut self, noise: Noise) {
        let (mut weights, mut sum) = (3.0 / self.assumed.powi(2), 3.0 / self.assumed);
        let kept = (1.0 + self.fade.powi(self.learnt)) / (1.0 + self.fade) * noise.clumping;
        for count in self.long_run.iter().map(|own| own.sum).filter(|count| count.expected > 0.0) {
            let weight = (kept + self.heterogeneity * count.expected).powi(-2);
            weights += weight * count.expected.powi(2);
            sum += weight * (count.excess().powi(2) - kept * count.observed);
        }
        self.heterogeneity = (sum / weights).clamp(0.03, 5.0);
    }
}
