//! The count models by name.

use super::random::Random;
use super::{Count, Estimate};
use crate::geography::Map;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Estimator {
    Mixture,
}

impl Estimator {
    pub fn name(self) -> &'static str {
        "mixture"
    }

    pub fn is_slow(self) -> bool {
        false
    }

    pub fn estimates(
        self,
        counts: &[Count],
        _: &Map,
        threshold: f64,
        rng: &mut Random,
    ) -> Result<Vec<Estimate>, String> {
        let mixture = super::mixture::Mixture::fit(counts, &[], super::mixture::Components::Bic, rng);
        Ok(mixture.estimates(counts, &[], threshold))
    }
}
