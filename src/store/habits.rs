//! The form of each source's latest files, and the flaws of those that were loaded.

use std::collections::BTreeSet;

use anyhow::Result;

use super::Store;
use crate::ledger::FileNumber;
use crate::ledger::habits::{Flaw, Shape};

/// A habit outlasts a few files of corrections.
const SHAPES_COMPARED: usize = 3;
/// A source may take turns among many diseases.
const SHAPES_KEPT: u32 = 200;

/// The latest flaw of one kind among a source's files.
#[derive(Debug)]
pub struct FlawRecord {
    pub source: String,
    pub kind: String,
    pub path: String,
    pub message: String,
}

impl Store {
    pub fn set_shape(&self, file: FileNumber, source: &str, shape: &Shape) -> Result<()> {
        if shape.headings.is_empty() && !shape.names_every_area {
            return Ok(());
        }
        self.run("UPDATE files SET shape = ?2 WHERE id = ?1", (file, serde_json::to_string(shape)?))?;
        let sql = "UPDATE files SET shape = NULL WHERE id IN (
                   SELECT id FROM files WHERE shape IS NOT NULL AND scope ->> 0 = ?1 ORDER BY id DESC LIMIT -1 OFFSET ?2)";
        self.run(sql, (source, SHAPES_KEPT))
    }

    /// Those of the latest of these files, newest first.
    pub fn shapes(&self, files: BTreeSet<FileNumber>) -> Result<Vec<Shape>> {
        let shape = |file| self.one::<String>("SELECT shape FROM files WHERE id = ?1", [file]).transpose();
        let latest =
            files.into_iter().rev().take(SHAPES_KEPT as usize).filter_map(shape).take(SHAPES_COMPARED);
        latest.map(|text| Ok(serde_json::from_str(&text?)?)).collect()
    }

    pub fn add_flaws(&self, file: FileNumber, flaws: &[Flaw]) -> Result<()> {
        let sql = "INSERT INTO flaws VALUES (?1, ?2, ?3)";
        flaws.iter().try_for_each(|flaw| self.run(sql, (file, flaw.kind(), flaw.to_string())))
    }

    /// Of the inbox files loaded since a moment, unless they were undone or a later upload replaced them.
    pub fn flaws(&self, since: i64) -> Result<Vec<FlawRecord>> {
        let sql =
            "SELECT scope ->> 0, kind, path, message, max(file) FROM flaws JOIN files ON files.id = file
                   WHERE loaded_at >= ?1 AND undone_at IS NULL AND NOT is_history
                   AND id = (SELECT max(id) FROM files AS same WHERE same.path = files.path)
                   GROUP BY 1, 2 ORDER BY 5, 2";
        self.all(sql, [since], |row| {
            Ok(FlawRecord { source: row.get(0)?, kind: row.get(1)?, path: row.get(2)?, message: row.get(3)? })
        })
    }

    pub fn flaws_of(&self, file: FileNumber) -> Result<Vec<String>> {
        self.all("SELECT message FROM flaws WHERE file = ?1", [file], |row| Ok(row.get(0)?))
    }
}
