//! A row's case id, as a keyed hash.

use sha2::{Digest, Sha256};

use super::Converter;
use crate::geography::fold;
use crate::ingest::cases::plan::Scope;
use crate::ingest::table::Row;
use crate::ledger::CaseKey;

impl Converter<'_> {
    /// `None` if the row has none. `area` is as the row writes it.
    pub(super) fn id(&mut self, row: &Row<'_>, area: &str) -> Option<CaseKey> {
        let (plan, map) = (self.plan, self.context.map);
        let id = plan.id.map(|column| row.get(column)).filter(|id| !id.is_empty())?;
        let mut scope = Vec::new();
        for within in &plan.id_scope {
            scope.push(match *within {
                Scope::Disease => self.disease(row, None).unwrap_or_default().to_string(),
                Scope::Area => {
                    map.names.find(area).area().map_or(area, |area| &map.areas[area].code).to_string()
                }
                Scope::Column(column) => row.get(column).to_string(),
            });
        }
        Some(case_key(self.context.secret, id, &scope))
    }

    /// The row does not count, and neither does a stored case with its id.
    pub(super) fn take_back(&mut self, row: &Row<'_>, area: &str) {
        let id = self.id(row, area);
        self.ids.taken_back.extend(id);
        self.note_unscoped(row, area);
    }

    pub(super) fn note_unscoped(&mut self, row: &Row<'_>, area: &str) {
        let Some(id) = self.plan.id.filter(|_| !self.plan.id_scope.is_empty()).map(|column| row.get(column))
        else {
            return;
        };
        if let Some((disease, area)) = self.disease(row, None).zip(self.context.map.names.find(area).area()) {
            self.ids
                .unscoped
                .entry(disease.into())
                .or_default()
                .insert((case_key(self.context.secret, id, &[]), area));
        }
    }
}

/// Spreadsheets drop the leading zeros of a number.
fn without_zeros(text: &str) -> &str {
    if text.bytes().all(|byte| byte.is_ascii_digit()) { text.trim_start_matches('0') } else { text }
}

/// `scope` has the values within which the id is unique, in any order.
pub fn case_key(secret: &[u8], id: &str, scope: &[String]) -> CaseKey {
    let mut scope: Vec<String> = scope.iter().map(|value| fold(without_zeros(value))).collect();
    scope.sort_unstable();
    let hash = Sha256::new().chain_update(secret).chain_update(without_zeros(id));
    let hash = scope.iter().fold(hash, |hash, value| hash.chain_update([0]).chain_update(value)).finalize();
    CaseKey(hash.iter().take(8).fold(0, |key, &byte| key << 8 | i64::from(byte)))
}
