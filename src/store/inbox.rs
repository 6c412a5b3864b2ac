//! What is known of the files that lie in the inbox.

use std::collections::HashMap;

use anyhow::Result;

use super::Store;
use crate::ledger::FileNumber;

/// An inbox file that was not loaded.
#[derive(Debug, PartialEq)]
pub struct Refusal {
    pub path: String,
    pub reason: String,
    /// For a file that is held, the last file that was loaded by then.
    pub held_after: Option<FileNumber>,
}

impl Store {
    /// Each inbox file's stamp when it was last read.
    pub fn seen(&self) -> Result<HashMap<String, String>> {
        Ok(self.all("SELECT path, stamp FROM seen", [], |row| Ok(row.try_into()?))?.into_iter().collect())
    }

    pub fn mark_loaded(&self, path: &str, stamp: &str) -> Result<()> {
        self.run("INSERT OR REPLACE INTO seen (path, stamp) VALUES (?1, ?2)", (path, stamp))
    }

    pub fn mark_refused(&self, refusal: &Refusal, stamp: &str) -> Result<()> {
        let Refusal { path, reason, held_after } = refusal;
        self.run("INSERT OR REPLACE INTO seen VALUES (?1, ?2, ?3, ?4)", (path, stamp, reason, held_after))
    }

    pub fn forget_seen(&self, path: &str) -> Result<()> {
        self.run("DELETE FROM seen WHERE path = ?1", [path])?;
        self.end_attempts(path)
    }

    /// The refused and held files that are still in the inbox.
    pub fn refusals(&self) -> Result<Vec<Refusal>> {
        self.all(
            "SELECT path, refusal, held_after FROM seen WHERE refusal IS NOT NULL ORDER BY path",
            [],
            |row| {
                let (path, reason, held_after) = row.try_into()?;
                Ok(Refusal { path, reason, held_after })
            },
        )
    }

    /// Has the refused and held files read again, as new settings may suit them. The mark before the stamp
    /// makes it differ from the file's, and still shows whether the file has changed.
    pub fn retry_refusals(&self) -> Result<()> {
        self.run("UPDATE seen SET stamp = '?' || ltrim(stamp, '?') WHERE refusal IS NOT NULL", [])
    }

    /// Whether a file had this stamp when it was last read.
    pub fn was_seen_as(&self, path: &str, stamp: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM seen WHERE path = ?1 AND ltrim(stamp, '?') = ?2";
        Ok(self.one::<i64>(sql, (path, stamp))?.is_some())
    }

    /// Notes that a file is about to be read, and returns how many earlier readings of it never ended.
    pub fn begin_attempt(&self, path: &str, stamp: &str) -> Result<u32> {
        let sql = "INSERT INTO attempts VALUES (?1, ?2, 0) ON CONFLICT DO UPDATE
                   SET unfinished = iif(stamp = ?2, unfinished + 1, 0), stamp = ?2 RETURNING unfinished";
        self.write(|| Ok(self.one(sql, (path, stamp))?.unwrap_or(0)))
    }

    pub fn end_attempts(&self, path: &str) -> Result<()> {
        self.run("DELETE FROM attempts WHERE path = ?1", [path])
    }
}
