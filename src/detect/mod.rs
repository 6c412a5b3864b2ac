//! What is unusual in one period: baseline, noise, signals and their recurrence.

mod rules;

pub use rules::{BaselineKind, CaseRule, Rules};
