//! Keeps a change of `[sources]` from counting the same cases twice.

use std::path::Path;

use anyhow::Result;

use super::Store;
use crate::calendar::Span;
use crate::config::Config;

impl Store {
    /// Gives a source that has nothing stored the counts of an earlier one, if that one's files would all
    /// be its own now. Returns whether it had nothing stored.
    pub(super) fn follow_source(&self, source: &str, config: &Config) -> Result<bool> {
        if self.one::<i64>("SELECT 1 FROM strands WHERE source = ?1", [source])?.is_some() {
            return Ok(false);
        }
        let sql = "SELECT DISTINCT source, path FROM spans JOIN files ON files.id = file
                   WHERE source != ?1 AND undone_at IS NULL ORDER BY source";
        let files = self.all(sql, [source], |row| Ok(<(String, String)>::try_from(row)?))?;
        let is_own = |(_, path): &(String, String)| {
            config.source_for(Path::new(path)).is_ok_and(|found| found.map_or("", |found| found.0) == source)
        };
        if let Some([(old, _), ..]) = files.chunk_by(|a, b| a.0 == b.0).find(|files| files.iter().all(is_own))
        {
            self.run("UPDATE strands SET source = ?2 WHERE source = ?1", (old, source))?;
            self.run("UPDATE spans SET source = ?2 WHERE source = ?1", (old, source))?;
            let sql = "UPDATE files SET scope = json_set(scope, '$[0]', ?2) WHERE scope ->> 0 = ?1";
            self.run(sql, (old, source))?;
        }
        Ok(true)
    }

    /// A warning, if another source already speaks for some of these days.
    pub(super) fn overlap(&self, disease: i64, source: &str, span: Span) -> Result<Option<String>> {
        let sql = "SELECT path FROM spans JOIN files ON files.id = file WHERE disease = ?1 AND source != ?2
                   AND last_day >= ?3 AND first_day <= ?4 AND undone_at IS NULL";
        Ok(self.one::<String>(sql, (disease, source, span.first, span.last))?.map(|path| {
            format!(
                "its counts are added to those of {path}, which has another source; if they are the same cases, \
                 undo it and make one [sources] block match both"
            )
        }))
    }
}
