//! Finite and non-parametric mixtures of Poisson distributions.
//!
//! observedᵢ ~ Σₖ weightₖ · Poisson(expectedᵢ · exp(interceptₖ + slopeₖ · zᵢ))
//!
//! Cells are independent given the mixing distribution. Without the covariate z this is the model of
//! Böhning (2003), Environmetrics 14, 431-451: the cells of one period make his separate-period
//! model, and those of several periods his joint one. With z it is the transitional model.

mod bootstrap;
mod climb;
mod gradient;
mod posterior;
mod search;
#[cfg(test)]
mod tests;

use std::str::FromStr;
use std::sync::OnceLock;

pub use bootstrap::Bootstrap;
pub use posterior::posterior;
use search::Summit;

use super::Count;
use super::numeric::{exp, ln_gamma};
use super::random::Random;

/// The most classes that BIC, AIC or the bootstrap will choose.
const MOST_CLASSES: usize = 20;
/// Up to this many cells, the search for a number of components tries every kind of start.
const THOROUGH_CELLS: usize = 1500;

/// How the number of components is chosen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Components {
    Bic,
    Aic,
    Bootstrap,
    Exact,
    Fixed(usize),
}

impl FromStr for Components {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text, text.parse()) {
            ("bic", _) => Ok(Self::Bic),
            ("aic", _) => Ok(Self::Aic),
            ("bootstrap", _) => Ok(Self::Bootstrap),
            ("npmle", _) => Ok(Self::Exact),
            (_, Ok(number @ 1..=50)) => Ok(Self::Fixed(number)),
            _ => Err("use bic, aic, bootstrap, npmle or a number from 1 to 50".into()),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Component {
    pub weight: f64,
    pub intercept: f64,
    pub slope: f64,
}

impl Component {
    fn new(intercept: f64, slope: f64) -> Self {
        Self { weight: 1.0, intercept: intercept.max(climb::NO_RISK), slope }
    }

    /// The relative risk where the covariate is 0.
    pub fn risk(&self) -> f64 {
        self.risk_at(0.0)
    }

    fn risk_at(&self, covariate: f64) -> f64 {
        let log_risk = (self.intercept + self.slope * covariate).min(100.0);
        if log_risk > -21.0 { log_risk.exp() } else { 0.0 }
    }

    /// By how much the covariate multiplies the risk.
    fn factor(&self, covariate: f64) -> f64 {
        (self.slope * covariate).clamp(-100.0, 100.0).exp()
    }

    fn joined(&self, other: &Self) -> Self {
        let weight = self.weight + other.weight;
        let average = |a: f64, b: f64| (a * self.weight + b * other.weight) / weight;
        Self {
            weight,
            ..Self::new(average(self.risk(), other.risk()).ln(), average(self.slope, other.slope))
        }
    }

    fn is_near(&self, other: &Self, cells: &Cells) -> bool {
        (self.risk().sqrt() - other.risk().sqrt()).abs() < 0.1 * cells.resolution
            && (self.slope - other.slope).abs() < 0.05
    }
}

/// The cells that carry information, by column.
#[derive(Debug, Default)]
struct Cells {
    observed: Vec<f64>,
    expected: Vec<f64>,
    /// Empty for the plain mixture.
    covariate: Vec<f64>,
    /// How many cells each entry stands for.
    repeats: Vec<f64>,
    /// Each entry's highest log kernel. Taking it off keeps sums precise when counts are large.
    ceilings: Vec<f64>,
    total: f64,
    /// The smallest standard error of any cell's square-root risk.
    resolution: f64,
    lattices: OnceLock<Vec<(f64, Vec<f64>)>>,
}

impl Cells {
    fn new(counts: &[Count], covariate: &[f64]) -> Self {
        let mut cells = Self::default();
        for (i, count) in counts.iter().enumerate().filter(|(_, count)| count.expected > 0.0) {
            cells.push(*count, 1.0);
            cells.covariate.extend(covariate.get(i));
        }
        cells
    }

    fn push(&mut self, Count { observed, expected }: Count, repeats: f64) {
        self.resolution =
            (0.5 / expected.sqrt()).min(if self.observed.is_empty() { 1.0 } else { self.resolution });
        self.observed.push(observed);
        self.expected.push(expected);
        self.repeats.push(repeats);
        self.ceilings.push(if observed > 0.0 { observed * ((observed / expected).ln() - 1.0) } else { 0.0 });
        self.total += repeats;
    }

    /// A summary in which cells with one count and nearly one expected value share an entry. It has
    /// nearly the same maximum, and finding that first leaves only a few steps on the full data.
    fn grouped(&self) -> Option<Self> {
        if !self.covariate.is_empty() || self.len() < 200 {
            return None;
        }
        let mut groups = std::collections::BTreeMap::new();
        for (&observed, &expected) in self.observed.iter().zip(&self.expected) {
            let band = (expected.ln() * (4.0 * (observed + 1.0).sqrt()).ceil()).floor() as i64;
            let (sum, repeats) = groups.entry((observed.to_bits(), band)).or_insert((0.0, 0.0));
            *sum += expected;
            *repeats += 1.0;
        }
        let mut grouped = Self::default();
        for ((observed, _), (sum, repeats)) in groups {
            grouped.push(Count { observed: f64::from_bits(observed), expected: sum / repeats }, repeats);
        }
        (3 * grouped.len() < 2 * self.len()).then_some(grouped)
    }

    fn len(&self) -> usize {
        self.observed.len()
    }

    fn parameters(&self) -> usize {
        if self.covariate.is_empty() { 2 } else { 3 }
    }

    fn lattices(&self) -> &[(f64, Vec<f64>)] {
        self.lattices.get_or_init(|| gradient::lattices(self))
    }

    /// What the kernels leave out of the log-likelihood.
    fn constant(&self) -> f64 {
        self.observed.iter().filter(|&&n| n > 0.0).map(|&n| n * (n.ln() - 1.0) - ln_gamma(n + 1.0)).sum()
    }

    /// One component's log kernel and mean, for as many cells from `start` on as `kernels` holds.
    #[inline(always)]
    fn log_kernel(&self, start: usize, component: &Component, kernels: &mut [f64], means: &mut [f64]) {
        let range = start..start + kernels.len();
        let expected = &self.expected[range.clone()];
        if let Some(covariate) = self.covariate.get(range.clone()) {
            kernels
                .iter_mut()
                .zip(covariate)
                .for_each(|(log, z)| *log = component.intercept + component.slope * z);
            means
                .iter_mut()
                .zip(expected)
                .zip(kernels.iter())
                .for_each(|((mean, e), log)| *mean = e * exp(log.min(100.0)));
        } else {
            let risk = component.intercept.exp();
            kernels.fill(component.intercept);
            means.iter_mut().zip(expected).for_each(|(mean, e)| *mean = e * risk);
        }
        let data = self.observed[range.clone()].iter().zip(&self.ceilings[range]);
        for ((kernel, mean), (observed, ceiling)) in kernels.iter_mut().zip(means.iter()).zip(data) {
            *kernel = observed * *kernel - mean - ceiling;
        }
    }
}

#[derive(Debug, Clone)]
pub struct Mixture {
    /// By rising risk.
    pub components: Vec<Component>,
    pub log_likelihood: f64,
    /// No mixture of any size has a higher log-likelihood, by the gradient function.
    pub upper_bound: f64,
    /// Whether the search reached that bound, and so found the exact maximum on its way.
    pub certified: bool,
    pub parameters: usize,
    pub cells: usize,
}

impl Mixture {
    /// `covariate` is empty or has a value per count. Only the bootstrap draws from `rng`.
    pub fn fit(counts: &[Count], covariate: &[f64], choice: Components, rng: &mut Random) -> Self {
        let cells = Cells::new(counts, covariate);
        if cells.len() == 0 {
            let components = vec![Component::new(0.0, 0.0)];
            return Self {
                components,
                log_likelihood: 0.0,
                upper_bound: 0.0,
                certified: true,
                parameters: 0,
                cells: 0,
            };
        }
        let grouped = cells.grouped();
        let summary = grouped.as_ref().unwrap_or(&cells);
        let single = search::single(summary);
        let (rough, shortfall) = search::exact(summary, single.clone());
        let (exact, shortfall) = match grouped {
            Some(_) => search::exact(&cells, search::polish(&cells, rough.components.clone())),
            None => (rough.clone(), shortfall),
        };
        let mut best = match choice {
            Components::Exact => exact.clone(),
            _ => search::polish(&cells, choose(summary, &cells, single, &rough, choice, rng).components),
        };
        best.components.sort_by(|a, b| a.intercept.total_cmp(&b.intercept));
        let constant = cells.constant();
        Self {
            parameters: cells.parameters() * best.components.len() - 1,
            components: best.components,
            log_likelihood: best.value + constant,
            upper_bound: exact.value.max(best.value) + shortfall + constant,
            certified: shortfall < search::CERTAIN.max(1e-7 * cells.total),
            cells: cells.len(),
        }
    }
}

pub fn bic(log_likelihood: f64, parameters: usize, cells: usize) -> f64 {
    parameters as f64 * (cells.max(1) as f64).ln() - 2.0 * log_likelihood
}

pub fn aic(log_likelihood: f64, parameters: usize) -> f64 {
    2.0 * parameters as f64 - 2.0 * log_likelihood
}

/// Adds components one at a time for as long as `choice` could prefer more.
fn choose(
    summary: &Cells,
    cells: &Cells,
    single: Summit,
    exact: &Summit,
    choice: Components,
    rng: &mut Random,
) -> Summit {
    let thorough_up_to = match choice {
        _ if cells.len() > THOROUGH_CELLS => 0,
        // Among larger mixtures without slopes, shrinking the exact maximum is start enough.
        Components::Bic | Components::Aic if cells.covariate.is_empty() => 3,
        _ => 8,
    };
    let (most, price) = match choice {
        Components::Fixed(number) => (number, 0.0),
        Components::Bic => (MOST_CLASSES, cells.parameters() as f64 * cells.total.ln() / 2.0),
        Components::Aic => (MOST_CLASSES, cells.parameters() as f64),
        Components::Bootstrap | Components::Exact => (MOST_CLASSES, 0.0),
    };
    let score = |value: f64, size: usize| value - price * size as f64;
    let (mut best, mut last) = (single.clone(), single);
    while last.components.len() < most {
        let to_beat = score(best.value, best.components.len());
        if score(exact.value, last.components.len() + 1) <= to_beat {
            break;
        }
        let Some(next) = search::grow(summary, &last, Some(exact), last.components.len() < thorough_up_to)
        else {
            break;
        };
        if choice == Components::Bootstrap && !bootstrap::needs_another(cells, &last, &next, rng) {
            break;
        }
        if score(next.value, next.components.len()) > to_beat {
            best = next.clone();
        }
        last = next;
    }
    best
}
