//! Any record as named fields, for tables.

use serde::Serialize;
use serde_json::{Map as Fields, Value, json};

pub fn fields(record: &impl Serialize) -> Fields<String, Value> {
    match json!(record) {
        Value::Object(fields) => fields,
        _ => Fields::new(),
    }
}

/// The rows of a period without a fit lack the model's own columns, so the widest row decides.
pub fn columns(records: &[impl Serialize]) -> Vec<String> {
    let mut all = records.iter().map(fields);
    let first = all.next().unwrap_or_default();
    let is_fitted = |fields: &Fields<String, Value>| fields.get("risk") != Some(&Value::Null);
    let widest = if is_fitted(&first) { first } else { all.find(is_fitted).unwrap_or(first) };
    widest.into_iter().map(|(name, _)| name).collect()
}
