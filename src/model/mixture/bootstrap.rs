//! Resampling for mixtures: a test of the number of components, and errors of the estimates.

use rand::RngExt;
use rayon::prelude::*;

use super::posterior::posterior;
use super::search::{self, Summit};
use super::{Cells, Component, Mixture};
use crate::model::numeric::variance;
use crate::model::random::{Random, poisson, stream, uniform};
use crate::model::{Count, Estimate};

const TEST_REPLICATES: u64 = 199;
const TEST_LEVEL: f64 = 0.05;

/// New counts for the same cells, drawn from the mixture.
fn simulate(cells: &Cells, components: &[Component], rng: &mut Random) -> Cells {
    let draw = |(i, &expected): (usize, &f64)| {
        let mut left = uniform(rng);
        let chosen = components.iter().find(|component| {
            left -= component.weight;
            left < 0.0
        });
        let risk = chosen.unwrap_or(&components[0]).risk_at(cells.covariate.get(i).copied().unwrap_or(0.0));
        Count { observed: poisson(rng, expected * risk), expected }
    };
    Cells::new(&cells.expected.iter().enumerate().map(draw).collect::<Vec<_>>(), &cells.covariate)
}

/// McLachlan's (1987) parametric bootstrap of the likelihood ratio, since its null distribution is
/// not chi-squared. The observed ratio comes from the same search as the simulated ones.
pub fn needs_another(cells: &Cells, smaller: &Summit, larger: &Summit, rng: &mut Random) -> bool {
    let gain = |cells: &Cells| {
        let null = search::polish(cells, smaller.components.clone());
        let from_larger = search::ascend(cells, larger.components.clone(), 1e-3).value;
        search::grow(cells, &null, None, false).map_or(from_larger, |grown| grown.value.max(from_larger))
            - null.value
    };
    let (observed, seed) = (gain(cells), rng.random());
    let as_large = (0..TEST_REPLICATES)
        .into_par_iter()
        .filter(|&replicate| {
            gain(&simulate(cells, &smaller.components, &mut stream(seed, replicate))) >= observed
        })
        .count();
    (as_large + 1) as f64 <= TEST_LEVEL * (TEST_REPLICATES + 1) as f64
}

/// A mixture refitted to counts simulated from it.
pub struct Bootstrap {
    size: usize,
    replicates: Vec<Vec<Component>>,
}

impl Bootstrap {
    pub fn new(
        mixture: &Mixture,
        counts: &[Count],
        covariate: &[f64],
        replicates: u64,
        rng: &mut Random,
    ) -> Self {
        let (cells, seed) = (Cells::new(counts, covariate), rng.random());
        let refit = |replicate| {
            if cells.len() == 0 {
                return mixture.components.clone();
            }
            let simulated = simulate(&cells, &mixture.components, &mut stream(seed, replicate));
            // A component at zero could never leave it on the log scale.
            let start =
                mixture.components.iter().map(|c| Component { intercept: c.intercept.max(-7.0), ..*c });
            let mut components = search::ascend(&simulated, start.collect(), 1e-6).components;
            components.sort_by(|a, b| a.intercept.total_cmp(&b.intercept));
            components
        };
        Self {
            size: mixture.components.len(),
            replicates: (0..replicates).into_par_iter().map(refit).collect(),
        }
    }

    /// The standard error of one quantity of component `k`, over the refits that kept every component.
    pub fn standard_error(&self, k: usize, quantity: impl Fn(&Component) -> f64) -> Option<f64> {
        let whole = self.replicates.iter().filter(|components| components.len() == self.size);
        let values: Vec<f64> = whole.map(|components| quantity(&components[k])).collect();
        (values.len() >= 10).then(|| variance(&values).sqrt())
    }

    /// Replaces the interval and exceedance by those of the posterior averaged over the refits
    /// (Laird and Louis 1987), which includes the error in the components.
    pub fn widen(&self, estimate: &mut Estimate, count: Count, covariate: f64, threshold: f64) {
        let mut probabilities = Vec::new();
        self.replicates
            .iter()
            .for_each(|components| posterior(components, count, covariate, &mut probabilities));
        let risks = self.replicates.iter().flatten().map(|component| component.risk_at(covariate));
        let mut atoms: Vec<(f64, f64)> =
            risks.zip(probabilities.iter().map(|p| p / self.replicates.len() as f64)).collect();
        estimate.describe_atoms(&mut atoms, threshold);
    }
}
