//! Fits the models that give each area a smoothed risk and an exceedance.

use serde_json::json;

use super::analysis::Analysis;
use super::chance::Scene;
use super::fits::{Fit, JOINT, SEPARATE};
use crate::calendar::Period;
use crate::model::estimator::Estimator;
use crate::model::mixture::{Components, Mixture};
use crate::model::random::Random;
use crate::model::{Count, Estimate};

impl Analysis<'_> {
    /// One mixture for all cells from `since` to `until`, with its estimates by period and then area.
    pub fn mixture(&self, since: Period, until: Period, rng: &mut Random) -> (Mixture, Vec<Estimate>) {
        let counts: Vec<Count> = since.through(until).flat_map(|period| self.cells(period)).collect();
        let mixture = Mixture::fit(&counts, &[], Components::Bic, rng);
        let mut estimates = mixture.estimates(&counts, &[], self.context.rules.risk_threshold);
        blank_missing(&mut estimates, &counts);
        (mixture, estimates)
    }

    /// Each area's probability of lying in a cluster that reaches up to `period`, for a map.
    pub fn cluster_map(&self, period: Period) -> Vec<Estimate> {
        let scene = Scene::new(self.series, &self.baseline, self.context, period, false);
        let mut estimates = Fit::of_clusters(&scene.clusters().collect::<Vec<_>>()).estimates;
        blank_missing(&mut estimates, &self.cells(period).collect::<Vec<_>>());
        estimates
    }

    pub(super) fn mixtures(&self, rng: &mut Random) -> [Fit; 2] {
        let start = self.period.window_start(self.context.rules.window);
        [(SEPARATE, self.period), (JOINT, start)].map(|(model, since)| {
            let (mixture, mut estimates) = self.mixture(since, self.period, rng);
            let components =
                mixture.components.iter().map(|c| json!({ "risk": c.risk(), "weight": c.weight }));
            let summary = json!({
                "log_likelihood": mixture.log_likelihood,
                "upper_bound": mixture.upper_bound,
                "certified": mixture.certified,
                "components": components.collect::<Vec<_>>(),
            });
            Fit { model, summary, estimates: estimates.split_off(estimates.len() - self.series.areas) }
        })
    }

    pub(super) fn further_model(&self, estimator: Estimator, rng: &mut Random) -> Fit {
        let counts: Vec<Count> = self.cells(self.period).collect();
        let (summary, mut estimates) =
            match estimator.estimates(&counts, self.context.map, self.context.rules.risk_threshold, rng) {
                Ok(estimates) => (json!({}), estimates),
                Err(error) => (json!({ "error": error.to_string() }), Vec::new()),
            };
        blank_missing(&mut estimates, &counts);
        Fit { model: estimator.name(), summary, estimates }
    }
}

fn blank_missing(estimates: &mut [Estimate], counts: &[Count]) {
    let missing = estimates.iter_mut().zip(counts).filter(|(_, count)| count.expected <= 0.0);
    missing.for_each(|(estimate, _)| *estimate = Estimate::UNKNOWN);
}
