//! The models that give each area a smoothed risk and an exceedance.

use serde_json::{Value, json};

use super::Analysis;
use crate::calendar::Period;
use crate::model::estimator::Estimator;
use crate::model::mixture::{Components, Mixture};
use crate::model::random::Random;
use crate::model::{Count, Estimate};

pub const SEPARATE: &str = "mixture";
pub const JOINT: &str = "joint-mixture";
pub const CLUSTER: &str = "cluster";
/// The prior probability that a window holds a cluster.
const CLUSTER_PRIOR: f64 = 0.05;

/// One model's view of the latest period.
#[derive(Debug, Clone)]
pub struct Fit {
    pub model: &'static str,
    pub summary: Value,
    /// By area; empty if the model failed, and then `summary` says why.
    pub estimates: Vec<Estimate>,
}

impl Fit {
    pub fn failure(&self) -> Option<&str> {
        self.summary["error"].as_str()
    }

    /// From each area's probability of being in the cluster, given that there is one.
    pub(super) fn of_cluster(score: f64, inclusion: &[f64]) -> Self {
        let exists = 1.0 / (1.0 + (1.0 / CLUSTER_PRIOR - 1.0) * (-score).exp());
        let estimates = inclusion.iter().map(|share| Estimate { exceedance: share * exists, ..Estimate::UNKNOWN });
        Self { model: CLUSTER, summary: json!({ "log_ratio": score, "probability": exists }), estimates: estimates.collect() }
    }
}

impl Analysis<'_> {
    /// One mixture for all cells from `since` to `until`, with its estimates by period and then area.
    pub fn mixture(&self, since: Period, until: Period, rng: &mut Random) -> (Mixture, Vec<Estimate>) {
        let counts: Vec<Count> = (since..=until).flat_map(|period| self.cells(period)).collect();
        let mixture = Mixture::fit(&counts, &[], Components::Bic, rng);
        let mut estimates = mixture.estimates(&counts, &[], self.setting.rules.risk_threshold);
        blank_missing(&mut estimates, &counts);
        (mixture, estimates)
    }

    pub(super) fn mixtures(&self, rng: &mut Random) -> [Fit; 2] {
        let start = self.period + 1 - self.setting.rules.window as Period;
        [(SEPARATE, self.period), (JOINT, start)].map(|(model, since)| {
            let (mixture, mut estimates) = self.mixture(since, self.period, rng);
            let components = mixture.components.iter().map(|c| json!({ "risk": c.risk(), "weight": c.weight }));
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
        let (summary, mut estimates) = match estimator.estimates(&counts, self.setting.map, self.setting.rules.risk_threshold, rng) {
            Ok(estimates) => (json!({}), estimates),
            Err(error) => (json!({ "error": error }), Vec::new()),
        };
        blank_missing(&mut estimates, &counts);
        Fit { model: estimator.name(), summary, estimates }
    }
}

fn blank_missing(estimates: &mut [Estimate], counts: &[Count]) {
    let missing = estimates.iter_mut().zip(counts).filter(|(_, count)| count.expected <= 0.0);
    missing.for_each(|(estimate, _)| *estimate = Estimate::UNKNOWN);
}
