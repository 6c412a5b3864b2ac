//! What a model says of each area in the latest period.

use serde_json::{Value, json};

use crate::model::Estimate;
use crate::model::cylinders::Location;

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

    /// Each area's probability of lying in one of these clusters, allowing that there may be none.
    pub(super) fn of_clusters(locations: &[Location]) -> Self {
        let exists =
            |location: &Location| 1.0 / (1.0 + (1.0 / CLUSTER_PRIOR - 1.0) * (-location.score).exp());
        let estimate = |area: usize| {
            let probabilities = locations.iter().map(|location| location.inclusion[area] * exists(location));
            Estimate { exceedance: probabilities.fold(0.0, f64::max), ..Estimate::UNKNOWN }
        };
        let scores: Vec<f64> = locations.iter().map(|location| location.score).collect();
        let areas = locations.first().map_or(0, |location| location.inclusion.len());
        Self {
            model: CLUSTER,
            summary: json!({ "log_ratios": scores }),
            estimates: (0..areas).map(estimate).collect(),
        }
    }
}
