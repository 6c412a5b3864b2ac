//! The files that were loaded, refused or undone.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use super::Store;
use crate::geography::Map;
use crate::ingest::cases::Problem;

/// What identifies a file's content.
#[derive(Debug)]
pub struct Receipt {
    pub(super) path: String,
    pub(super) size: i64,
    pub(super) sha256: Vec<u8>,
    /// The layer of the earlier file at this path, if this one only adds to its end.
    pub(super) continues: Option<i64>,
}

#[derive(Debug)]
pub struct FileRecord {
    pub id: i64,
    pub path: String,
    pub summary: String,
    pub loaded_at: i64,
    pub is_undone: bool,
    pub problems: Vec<Problem>,
}

impl Store {
    pub fn receipt(&self, path: &str, bytes: &[u8]) -> Result<Receipt> {
        let sql = "SELECT size, sha256, layer FROM files WHERE path = ?1 AND undone_at IS NULL ORDER BY id DESC LIMIT 1";
        let earlier: Option<(i64, Vec<u8>, i64)> = self.all(sql, [path], |row| Ok(row.try_into()?))?.pop();
        let is_start = |size: i64, hash: &[u8]| {
            bytes.get(..size as usize).is_some_and(|start| Sha256::digest(start)[..] == *hash)
        };
        Ok(Receipt {
            path: path.to_string(),
            size: bytes.len() as i64,
            sha256: Sha256::digest(bytes).to_vec(),
            continues: earlier.filter(|(size, hash, _)| is_start(*size, hash)).map(|(.., layer)| layer),
        })
    }

    /// The inbox files loaded since a moment that have rows set aside, unless a later upload replaced them.
    pub fn flawed_files(&self, since: i64) -> Result<Vec<FileRecord>> {
        self.files_where(
            "id IN (SELECT file FROM problems) AND loaded_at >= ?1 AND undone_at IS NULL AND path IN (SELECT path FROM seen)
             AND id = (SELECT max(id) FROM files AS same WHERE same.path = files.path) ORDER BY id",
            since,
        )
    }

    /// The latest `most` files, newest first.
    pub fn files(&self, most: u32) -> Result<Vec<FileRecord>> {
        self.files_where("true ORDER BY id DESC LIMIT ?1", most.into())
    }

    fn files_where(&self, condition: &str, value: i64) -> Result<Vec<FileRecord>> {
        let sql = format!(
            "SELECT id, path, summary, loaded_at, undone_at IS NOT NULL FROM files WHERE {condition}"
        );
        self.all(&sql, [value], |row| {
            let (id, path, summary, loaded_at, is_undone) = row.try_into()?;
            let sql = "SELECT line, rows, message, label FROM problems WHERE file = ?1 ORDER BY line";
            let problems = self.all(sql, [id], |row| {
                let (line, rows, message, label): (u32, u32, _, _) = row.try_into()?;
                Ok(Problem { line: line as usize, rows: rows as usize, message, label })
            })?;
            Ok(FileRecord { id, path, summary, loaded_at, is_undone, problems })
        })
    }

    /// The last file that was loaded by a moment.
    pub fn last_file_at(&self, moment: i64) -> Result<i64> {
        Ok(self.one("SELECT max(id) FROM files WHERE loaded_at <= ?1", [moment])?.unwrap_or(0))
    }

    /// Takes a file's counts out again.
    pub fn undo(&self, file: i64, now: i64) -> Result<()> {
        self.write(|| {
            let layer: Option<i64> = self.one("SELECT layer FROM files WHERE id = ?1", [file])?;
            let layer = layer.with_context(|| format!("there is no file number {file}; `outbreakd files` lists them"))?;
            self.run("UPDATE files SET undone_at = ?2 WHERE id = ?1 AND undone_at IS NULL", (file, now))?;
            ensure!(self.connection.changes() > 0, "file {file} has already been undone");
            // Whatever followed in the same upload held the same rows.
            self.run("UPDATE files SET undone_at = ?3 WHERE layer = ?1 AND id > ?2 AND undone_at IS NULL", (layer, file, now))?;
            self.run("UPDATE diseases SET revision = revision + 1 WHERE id IN (SELECT disease FROM spans WHERE file = ?1)", [file])
        })
    }

    /// Strikes off the rows that waited for an area that is now known, and makes their diseases due.
    pub fn admit_known_areas(&self, map: &Map) -> Result<()> {
        let labels = self.all("SELECT DISTINCT label FROM problems WHERE label IS NOT NULL", [], |row| {
            Ok(row.get::<_, String>(0)?)
        })?;
        for label in labels.iter().filter(|label| map.names.find(label).area().is_some()) {
            tracing::info!("the rows that were set aside for area {label:?} now count");
            self.run(
                "UPDATE diseases SET revision = revision + 1
                 WHERE id IN (SELECT disease FROM strands JOIN labels ON labels.id = label WHERE text = ?1)",
                [label],
            )?;
            self.run("DELETE FROM problems WHERE label = ?1", [label])?;
        }
        Ok(())
    }

    /// Each inbox file's stamp when it was last read.
    pub fn seen(&self) -> Result<HashMap<String, String>> {
        Ok(self.all("SELECT path, stamp FROM seen", [], |row| Ok(row.try_into()?))?.into_iter().collect())
    }

    pub fn mark_seen(&self, path: &str, stamp: &str, refusal: Option<&str>) -> Result<()> {
        self.run("INSERT OR REPLACE INTO seen VALUES (?1, ?2, ?3)", (path, stamp, refusal))
    }

    pub fn forget_seen(&self, path: &str) -> Result<()> {
        self.run("DELETE FROM seen WHERE path = ?1", [path])
    }

    /// The refused files that are still in the inbox, each with the reason.
    pub fn refusals(&self) -> Result<Vec<(String, String)>> {
        self.all("SELECT path, refusal FROM seen WHERE refusal IS NOT NULL ORDER BY path", [], |row| {
            Ok(row.try_into()?)
        })
    }

    /// Has the refused files read again, as new settings may suit them.
    pub fn retry_refusals(&self) -> Result<()> {
        self.run("UPDATE seen SET stamp = '' WHERE refusal IS NOT NULL", [])
    }
}
