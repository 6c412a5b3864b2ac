//! How far each disease has been fed and analysed.

use anyhow::Result;

use super::Store;
use crate::calendar::{Day, Span};

#[derive(Debug, Clone, Default)]
pub struct Progress {
    pub id: i64,
    pub revision: i64,
    pub analysed_revision: i64,
    pub sampled_revision: i64,
    /// A day of the latest period that has been analysed, or imported.
    pub analysed_day: Option<Day>,
    pub fed_at: Option<i64>,
    pub obstacle: Option<String>,
    pub failure: Option<String>,
    pub sampler_failure: Option<String>,
    pub silent: Vec<String>,
}

impl Progress {
    pub fn is_due(&self) -> bool {
        self.revision > self.analysed_revision
    }
}

impl Store {
    /// The default, with id 0, for a disease of which nothing is stored.
    pub fn progress(&self, disease: &str) -> Result<Progress> {
        let sql = "SELECT id, revision, analysed_revision, sampled_revision, analysed_day, fed_at, obstacle, failure,
                   sampler_failure, silent FROM diseases WHERE name = ?1";
        let mut found = self.all(sql, [disease], |row| {
            Ok(Progress {
                id: row.get(0)?,
                revision: row.get(1)?,
                analysed_revision: row.get(2)?,
                sampled_revision: row.get(3)?,
                analysed_day: row.get(4)?,
                fed_at: row.get(5)?,
                obstacle: row.get(6)?,
                failure: row.get(7)?,
                sampler_failure: row.get(8)?,
                silent: serde_json::from_str(row.get_ref(9)?.as_str()?)?,
            })
        })?;
        Ok(found.pop().unwrap_or_default())
    }

    pub fn save_progress(&self, progress: &Progress) -> Result<()> {
        let Progress { id, revision, analysed_revision, sampled_revision, analysed_day, fed_at, .. } =
            progress;
        let Progress { obstacle, failure, sampler_failure, silent, .. } = progress;
        self.run(
            "UPDATE diseases SET revision = ?2, analysed_revision = ?3, sampled_revision = ?4, analysed_day = ?5,
             fed_at = ?6, obstacle = ?7, failure = ?8, sampler_failure = ?9, silent = ?10 WHERE id = ?1",
            (id, revision, analysed_revision, sampled_revision, analysed_day, fed_at, obstacle, failure, sampler_failure, serde_json::to_string(silent)?),
        )
    }

    /// Starts the clock on a disease's feed, if it is new.
    pub fn register(&self, disease: &str, now: i64) -> Result<Progress> {
        self.run("INSERT OR IGNORE INTO diseases (name, fed_at) VALUES (?1, ?2)", (disease, now))?;
        self.progress(disease)
    }

    /// The days for which files speak. Its end is the data's latest day.
    pub fn coverage(&self, disease: &str) -> Result<Option<Span>> {
        let sql = "SELECT min(first_day), max(last_day) FROM spans JOIN files ON files.id = file
                   WHERE disease = (SELECT id FROM diseases WHERE name = ?1) AND undone_at IS NULL";
        let mut found = self.all(sql, [disease], |row| Ok(row.get::<_, Option<Day>>(0)?.zip(row.get(1)?)))?;
        Ok(found.pop().flatten().map(|(first, last)| Span { first, last }))
    }

    /// The first day that has a cell or is spoken for.
    pub fn earliest_day(&self, disease: &str) -> Result<Option<Day>> {
        let sql = "SELECT min(day) FROM cells WHERE disease = (SELECT id FROM diseases WHERE name = ?1)";
        let covered = self.coverage(disease)?.map(|span| span.first);
        Ok(covered.into_iter().chain(self.one(sql, [disease])?.filter(|_| covered.is_some())).min())
    }
}
