//! Seeded random numbers whose streams do not change between versions or with the thread count.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Gamma, Poisson, StandardNormal};

pub type Random = rand_chacha::ChaCha8Rng;

/// Stream `number` of `seed`. Parallel tasks each take their own.
pub fn stream(seed: u64, number: u64) -> Random {
    let mut rng = Random::seed_from_u64(seed);
    rng.set_stream(number);
    rng
}

pub fn uniform(rng: &mut Random) -> f64 {
    rng.random()
}

/// Metropolis's rule. A ratio that is NaN is refused.
pub fn accept(rng: &mut Random, log_ratio: f64) -> bool {
    log_ratio >= 0.0 || uniform(rng) < log_ratio.exp()
}

pub fn normal(rng: &mut Random) -> f64 {
    StandardNormal.sample(rng)
}

pub fn gamma(rng: &mut Random, shape: f64, rate: f64) -> f64 {
    Gamma::new(shape, 1.0 / rate).map_or(0.0, |gamma| gamma.sample(rng))
}

/// A multiplier of mean 1.
pub fn multiplier(rng: &mut Random, variance: f64) -> f64 {
    if variance < 1e-9 { 1.0 } else { gamma(rng, 1.0 / variance, 1.0 / variance) }
}

pub fn poisson(rng: &mut Random, mean: f64) -> f64 {
    count(rng, mean, 1.0)
}

/// A negative binomial count whose variance is `dispersion` times its mean; Poisson at 1.
pub fn count(rng: &mut Random, mean: f64, dispersion: f64) -> f64 {
    if mean > 40.0 {
        let mean = mean * multiplier(rng, (dispersion - 1.0) / mean);
        return Poisson::new(mean).map_or(mean.round(), |poisson| poisson.sample(rng));
    }
    let mut left = uniform(rng);
    // P(0) is at least 1 - mean, which settles most draws of a rare disease.
    if left < 1.0 - mean {
        return 0.0;
    }
    let mut probability = (-mean * super::numeric::zero_rate(dispersion)).exp();
    let mut n = 0.0;
    while left >= probability && probability > 1e-30 {
        left -= probability;
        probability *= (mean + n * (dispersion - 1.0)) / ((n + 1.0) * dispersion);
        n += 1.0;
    }
    n
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::numeric::{mean, variance};

    #[test]
    fn counts_have_the_stated_mean_and_variance() {
        let mut rng = stream(3, 0);
        for (expected, dispersion) in [(0.2, 1.0), (0.2, 2.0), (12.0, 1.0), (12.0, 4.0), (500.0, 30.0)] {
            let draws: Vec<f64> = (0..200_000).map(|_| count(&mut rng, expected, dispersion)).collect();
            assert!((mean(&draws) / expected - 1.0).abs() < 0.02);
            assert!((variance(&draws) / (expected * dispersion) - 1.0).abs() < 0.05);
        }
    }
}
