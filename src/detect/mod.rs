//! What is unusual in one period: baseline, noise, signals and their recurrence.

mod analysis;
mod baseline;
mod chance;
mod context;
mod discoveries;
pub mod fits;
mod fixed_rule;
mod group_counts;
mod kind;
mod merge;
mod mix;
mod models;
mod plateau;
mod region;
mod routine;
mod rules;
mod scan;
mod search;
mod series;
mod signal;

pub use analysis::Analysis;
pub use context::AnalysisContext;
pub use kind::Kind;
pub use region::season::Season;
pub use rules::{BaselineKind, CaseRule, Rules};
pub use series::{Late, Series};
pub use signal::Signal;

#[cfg(test)]
mod tests;
