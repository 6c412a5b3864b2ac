//! Everything besides the counts that an analysis depends on.

use std::collections::BTreeMap;

use super::rules::Rules;
use crate::geography::{Map, Population, Stratum};

#[derive(Clone, Copy)]
pub struct AnalysisContext<'a> {
    pub map: &'a Map,
    pub population: &'a Population,
    pub reference_rates: Option<&'a BTreeMap<Stratum, f64>>,
    pub rules: &'a Rules,
    pub seed: u64,
}
