//! An area that was divided, whose parts inherit its past.

use crate::calendar::Day;

#[derive(Debug, Clone)]
pub struct Split {
    /// Each with its share of the people.
    pub parts: Vec<(usize, f64)>,
    /// The part under which the former area's counts are read.
    pub heir: usize,
    /// The first day that files give by the parts.
    pub from: Day,
}
