//! A finding, and the gates that make it a signal.

use serde::{Deserialize, Serialize};

use super::Rules;
use crate::calendar::Period;
use crate::model::Count;
use crate::model::numeric::gamma_above;

/// The shape of the prior on a relative risk, which has mean 1 and allows for a hundredfold rise.
const PRIOR: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Cluster,
    Area,
    Region,
    Rule,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cluster => "cluster",
            Self::Area => "area",
            Self::Region => "region",
            Self::Rule => "rule",
        }
    }

    /// Its part of the false alarms that `min_recurrence` allows. The parts sum to over 1
    /// because the other gates stop many of the findings that pass this one.
    pub fn budget(self) -> f64 {
        match self {
            Self::Cluster => 1.0,
            Self::Area => 0.04,
            Self::Region => 0.12,
            Self::Rule => 1.0,
        }
    }

    pub fn is_local(self) -> bool {
        matches!(self, Self::Cluster | Self::Area)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Signal {
    pub kind: Kind,
    pub period: Period,
    pub since: Period,
    /// In the map's order.
    pub areas: Vec<usize>,
    pub count: Count,
    /// The exceedance probability.
    pub probability: f64,
    /// Chance gives a finding this striking, anywhere and of any kind, once in so many days.
    pub recurrence_days: f64,
}

impl Signal {
    /// Whether it passes the thresholds of exceedance, recurrence and cases, in that order.
    pub fn gates(&self, rules: &Rules) -> [bool; 3] {
        [
            self.probability >= rules.probability,
            self.recurrence_days >= rules.min_recurrence_days,
            self.count.observed >= rules.min_cases,
        ]
    }

    /// Whether recent counts are likelier with a quarter of its excess risk than with none.
    pub fn lasts_in(&self, recent: Count) -> bool {
        let excess = (0.25 * self.count.excess() / self.count.expected).clamp(1e-6, 100.0);
        recent.observed * excess.ln_1p() > recent.expected * excess
    }

    pub fn passes(&self, rules: &Rules) -> bool {
        self.kind == Kind::Rule || self.gates(rules) == [true; 3]
    }
}

/// P(relative risk > `threshold`), with both counts divided by their overdispersion.
pub fn exceedance(count: Count, variance: f64, threshold: f64) -> f64 {
    let dispersion = if count.expected > 0.0 { (variance / count.expected).max(1.0) } else { 1.0 };
    gamma_above(PRIOR + count.observed / dispersion, PRIOR + count.expected / dispersion, threshold)
}
