//! The lines and kept columns behind rows, and the erasing of them.

use std::collections::HashSet;

use anyhow::Result;
use serde_json::{Map, Value};

use super::Store;
use crate::ledger::{CaseKey, FileNumber};

pub struct Details {
    pub file: FileNumber,
    pub lines: Vec<u32>,
    /// For each line; empty once their time is up.
    pub kept: Vec<Map<String, Value>>,
    pub digest: i64,
}

impl Store {
    /// What the last standing file of a source said.
    pub fn details(&self, disease: i64, key: i64, source: &str) -> Result<Option<Details>> {
        let sql = "SELECT file, lines, kept, digest FROM details CROSS JOIN deliveries USING (disease, file)
                   WHERE disease = ?1 AND key = ?2 AND source = ?3 AND undone_revision IS NULL ORDER BY file DESC LIMIT 1";
        let mut found = self.all(sql, (disease, key, source), |row| {
            let (file, lines, kept, digest): (_, String, Option<String>, _) = row.try_into()?;
            let kept = serde_json::from_str(kept.as_deref().unwrap_or("[]"))?;
            Ok(Details { file, lines: serde_json::from_str(&lines)?, kept, digest })
        })?;
        Ok(found.pop())
    }

    pub fn add_details(&self, disease: i64, key: i64, details: &Details) -> Result<()> {
        let Details { file, lines, kept, digest } = details;
        let kept =
            kept.iter().any(|values| !values.is_empty()).then(|| serde_json::to_string(kept)).transpose()?;
        let values = (disease, key, file, serde_json::to_string(lines)?, kept, digest);
        self.run("INSERT OR REPLACE INTO details VALUES (?1, ?2, ?3, ?4, ?5, ?6)", values)
    }

    /// Each with its source, and when it was loaded.
    pub fn files_with_kept(&self) -> Result<Vec<(FileNumber, String, i64)>> {
        let sql = "SELECT id, scope ->> 0, loaded_at FROM files
                   WHERE EXISTS (SELECT 1 FROM details WHERE file = files.id AND kept IS NOT NULL)";
        self.all(sql, [], |row| Ok(row.try_into()?))
    }

    pub fn erase_kept(&self, file: FileNumber) -> Result<()> {
        self.run("UPDATE details SET kept = NULL WHERE file = ?1 AND kept IS NOT NULL", [file])
    }

    pub fn forgotten(&self, disease: i64) -> Result<HashSet<CaseKey>> {
        let keys = self
            .all("SELECT key FROM forgotten WHERE disease = ?1", [disease], |row| Ok(CaseKey(row.get(0)?)))?;
        Ok(keys.into_iter().collect())
    }

    /// Erases every version of a case, for good. Returns false if it was never stored.
    pub fn forget(&self, disease: i64, key: CaseKey) -> Result<bool> {
        let sql = "SELECT 1 FROM cases WHERE (disease, key) = (?1, ?2) UNION SELECT 1 FROM forgotten WHERE (disease, key) = (?1, ?2)";
        if self.one::<i64>(sql, (disease, key.0))?.is_none() {
            return Ok(false);
        }
        self.run("INSERT OR IGNORE INTO forgotten VALUES (?1, ?2)", (disease, key.0))?;
        self.run("DELETE FROM cases WHERE (disease, key) = (?1, ?2)", (disease, key.0))?;
        self.run("DELETE FROM details WHERE (disease, key) = (?1, ?2)", (disease, key.0))?;
        self.run("UPDATE diseases SET revision = revision + 1 WHERE id = ?1", [disease])?;
        Ok(true)
    }

    /// Writes the database anew, so that nothing erased lingers in it. Returns as `empty_log` does.
    pub fn scrub(&self) -> Result<bool> {
        self.connection.execute_batch("VACUUM")?;
        self.empty_log()
    }

    /// The write-ahead log holds old pages. Returns false if a reader kept it from being emptied.
    pub fn empty_log(&self) -> Result<bool> {
        Ok(self.one::<i64>("PRAGMA wal_checkpoint(TRUNCATE)", [])? == Some(0))
    }
}
