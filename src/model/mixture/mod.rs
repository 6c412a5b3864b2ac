//! Finite and non-parametric mixtures of Poisson distributions.
//!
//! observedᵢ ~ Σₖ weightₖ · Poisson(expectedᵢ · exp(interceptₖ + slopeₖ · zᵢ))
//!
//! Cells are independent given the mixing distribution. Without the covariate z this is the model of
//! Böhning (2003), Environmetrics 14, 431-451: the cells of one period make his separate-period
//! model, and those of several periods his joint one. With z it is the transitional model.

mod bootstrap;
mod cells;
mod climb;
mod component;
mod fit;
mod gradient;
mod posterior;
mod ratio_test;
mod search;
#[cfg(test)]
mod tests;

pub use bootstrap::Bootstrap;
pub use component::Component;
pub use fit::{Components, Mixture, aic, bic};
