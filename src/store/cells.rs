//! Reads and writes the versions of cells.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result};

use super::Store;
use crate::calendar::Day;
use crate::geography::Stratum;
use crate::ingest::cases::{Entry, Kind, Strand};

/// One version of a cell. Its entry's `strand` is the strand's id in the database.
#[derive(Debug, Clone, Copy)]
pub struct Version {
    pub entry: Entry,
    pub file: u32,
    /// The last file that gave this value.
    pub touched: u32,
}

pub struct StoredStrand {
    pub source: String,
    pub strand: Strand,
}

impl Store {
    pub(super) fn strands(&self, disease: i64) -> Result<HashMap<u32, StoredStrand>> {
        let sql = "SELECT strands.id, source, text, stratum, days, kind FROM strands JOIN labels ON labels.id = label
                   WHERE disease = ?1";
        let strands = self.all(sql, [disease], |row| {
            let (id, source, label, stratum, days, kind): (_, _, _, _, _, u8) = row.try_into()?;
            let kind = *Kind::ALL.get(usize::from(kind)).context("a strand is of an unknown kind")?;
            Ok((id, StoredStrand { source, strand: Strand { label, stratum: Stratum(stratum), days, kind } }))
        })?;
        Ok(strands.into_iter().collect())
    }

    /// Visits each cell from day `first` to `last` with its versions, oldest first, as they stood once
    /// file `as_of` was loaded. Cells come in order of day, strand and item.
    pub(super) fn each_cell(
        &self,
        disease: i64,
        [first, last]: [Day; 2],
        as_of: i64,
        mut visit: impl FnMut(&[Version]) -> Result<()>,
    ) -> Result<()> {
        let undone =
            self.all("SELECT id FROM files WHERE undone_at IS NOT NULL", [], |row| Ok(row.get(0)?))?;
        let undone: HashSet<u32> = undone.into_iter().collect();
        let stands = |file: &u32| i64::from(*file) <= as_of && (undone.is_empty() || !undone.contains(file));
        let mut statement = self.connection.prepare_cached(
            "SELECT day, strand, item, file, cases, reported_day, expected, confirmed_by FROM cells
             WHERE disease = ?1 AND day BETWEEN ?2 AND ?3 ORDER BY day, strand, item, file",
        )?;
        let mut rows = statement.query((disease, first, last))?;
        let mut versions: Vec<Version> = Vec::new();
        while let Some(row) = rows.next()? {
            let (day, strand, item, file, cases, reported, expected, confirmed): (
                _,
                _,
                _,
                _,
                _,
                Option<Day>,
                Option<f64>,
                Option<u32>,
            ) = row.try_into()?;
            let entry = Entry {
                day,
                strand,
                item,
                cases,
                reported: reported.unwrap_or(Entry::NOT_DATED),
                expected: expected.unwrap_or(f64::NAN),
            };
            if versions.last().is_some_and(|last| key(&last.entry) != key(&entry)) {
                visit(&versions)?;
                versions.clear();
            }
            // A value from a file that was undone stands if a later file gave it too.
            let (file, confirmed) = (Some(file).filter(stands), confirmed.filter(stands));
            if let Some(file) = file.or(confirmed) {
                versions.push(Version { entry, file, touched: confirmed.unwrap_or(file) });
            }
        }
        if versions.is_empty() { Ok(()) } else { visit(&versions) }
    }

    pub(super) fn insert_cells(&self, disease: i64, file: i64, entries: &[Entry]) -> Result<()> {
        // Several rows to a statement, and only the columns in use, halve the time of a large import.
        let is_plain =
            entries.iter().all(|entry| entry.reported == Entry::NOT_DATED && entry.expected.is_nan());
        let (width, rest) = if is_plain { (4, "NULL, NULL") } else { (6, "?, ?") };
        let (many, singly) = entries.as_chunks::<64>();
        for (rows, entries) in [(64, many.as_flattened()), (1, singly)] {
            let values = vec![format!("(?1, ?2, ?, ?, ?, ?, {rest})"); rows].join(", ");
            let mut statement = self.connection.prepare_cached(&format!(
                "INSERT OR FAIL INTO cells (disease, file, day, strand, item, cases, reported_day, expected) VALUES {values}"
            ))?;
            statement.raw_bind_parameter(1, disease)?;
            statement.raw_bind_parameter(2, file)?;
            for entries in entries.chunks(rows) {
                for (entry, at) in entries.iter().zip((3..).step_by(width)) {
                    statement.raw_bind_parameter(at, entry.day)?;
                    statement.raw_bind_parameter(at + 1, entry.strand)?;
                    statement.raw_bind_parameter(at + 2, entry.item)?;
                    statement.raw_bind_parameter(at + 3, entry.cases)?;
                    if !is_plain {
                        statement.raw_bind_parameter(
                            at + 4,
                            Some(entry.reported).filter(|&day| day != Entry::NOT_DATED),
                        )?;
                        statement.raw_bind_parameter(
                            at + 5,
                            Some(entry.expected).filter(|expected| !expected.is_nan()),
                        )?;
                    }
                }
                statement.raw_execute()?;
            }
        }
        Ok(())
    }

    /// Notes that `file` repeated the value that `earlier` gave.
    pub(super) fn confirm_cell(&self, disease: i64, entry: &Entry, earlier: u32, file: i64) -> Result<()> {
        self.run(
            "UPDATE cells SET confirmed_by = ?6
             WHERE disease = ?1 AND day = ?2 AND strand = ?3 AND item = ?4 AND ?5 IN (file, confirmed_by)",
            (disease, entry.day, entry.strand, entry.item, earlier, file),
        )
    }
}

pub fn key(entry: &Entry) -> (Day, u32, i64) {
    (entry.day, entry.strand, entry.item)
}
