//! One class of a mixture: its weight and its risk.

/// The intercept that stands for a risk of zero.
pub const NO_RISK: f64 = -40.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Component {
    pub weight: f64,
    pub intercept: f64,
    pub slope: f64,
}

impl Component {
    pub(super) fn new(intercept: f64, slope: f64) -> Self {
        Self { weight: 1.0, intercept: intercept.max(NO_RISK), slope }
    }

    /// The relative risk where the covariate is 0.
    pub fn risk(&self) -> f64 {
        self.risk_at(0.0)
    }

    pub(super) fn risk_at(&self, covariate: f64) -> f64 {
        let log_risk = (self.intercept + self.slope * covariate).min(100.0);
        if log_risk > -21.0 { log_risk.exp() } else { 0.0 }
    }

    /// By how much the covariate multiplies the risk.
    pub(super) fn factor(&self, covariate: f64) -> f64 {
        (self.slope * covariate).clamp(-100.0, 100.0).exp()
    }

    pub(super) fn joined(&self, other: &Self) -> Self {
        let weight = self.weight + other.weight;
        let average = |a: f64, b: f64| (a * self.weight + b * other.weight) / weight;
        Self {
            weight,
            ..Self::new(average(self.risk(), other.risk()).ln(), average(self.slope, other.slope))
        }
    }

    pub(super) fn is_near(&self, other: &Self, resolution: f64) -> bool {
        (self.risk().sqrt() - other.risk().sqrt()).abs() < 0.1 * resolution
            && (self.slope - other.slope).abs() < 0.05
    }
}
