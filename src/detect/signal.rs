//! A finding, and the gates that make it a signal.

use super::kind::Kind;
use super::rules::Rules;
use crate::calendar::Period;
use crate::groups::Group;
use crate::model::Count;
use crate::model::numeric::gamma_above;

/// The shape of the prior on a relative risk, which has mean 1 and allows for a hundredfold rise.
const PRIOR: f64 = 0.2;

#[derive(Debug, Clone, PartialEq)]
pub struct Signal {
    pub kind: Kind,
    pub period: Period,
    pub since: Period,
    /// In the map's order.
    pub areas: Vec<usize>,
    /// The cases that it is about, and that `count` counts.
    pub group: Group,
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
