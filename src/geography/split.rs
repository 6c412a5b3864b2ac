//! An area that was divided, whose parts inherit its past.

use crate::calendar::Day;

#[derive(Debug, Clone)]
pub struct Split {
    /// Each with its share of the people. The former area's counts are stored under one of them.
    pub parts: Vec<(usize, f64)>,
    /// The first day that files give by the parts.
    pub from: Day,
}

impl Split {
    pub fn has(&self, area: usize) -> bool {
        self.parts.iter().any(|part| part.0 == area)
    }
}
