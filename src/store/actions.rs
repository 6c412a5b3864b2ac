//! What staff have done about episodes, and what they have muted.

use anyhow::{Result, ensure};

use super::Store;
use crate::alert::Review;
use crate::calendar::Day;

#[derive(Debug, Clone, Default)]
pub struct Action {
    pub action: String,
    /// For a mute, `None` means every disease, and every area.
    pub disease: Option<String>,
    pub area: Option<String>,
    /// The last day of a mute; `None` lifts it.
    pub until: Option<Day>,
    pub note: String,
    pub who: String,
    pub acted_at: i64,
}

const COLUMNS: &str = "action, disease, area, until_day, note, who, acted_at";

impl Store {
    pub fn review(&self, episode: i64, review: Review, note: &str, who: &str, now: i64) -> Result<()> {
        self.write(|| {
            // Acknowledging an update does not take back a verdict.
            let sql = "UPDATE episodes SET review = iif(?2 = 'acknowledged', coalesce(review, ?2), ?2) WHERE id = ?1";
            self.run(sql, (episode, review.name()))?;
            ensure!(self.connection.changes() == 1, "there is no episode {episode}; `outbreakd alerts` lists them");
            if review == Review::Settled {
                self.reanalyse(episode)?;
            }
            let sql = "INSERT INTO actions (action, episode, note, who, acted_at) VALUES (?1, ?2, ?3, ?4, ?5)";
            self.run(sql, (review.name(), episode, note, who, now))
        })
    }

    /// Makes an episode's disease due, so that the next pass settles it and says so.
    fn reanalyse(&self, episode: i64) -> Result<()> {
        let sql = "UPDATE diseases SET revision = revision + 1
                   WHERE id = (SELECT disease FROM episodes WHERE id = ?1 AND state = 'open'
                               AND detail ->> '$.signals[0].kind' != 'rule')";
        self.run(sql, [episode])?;
        ensure!(
            self.connection.changes() == 1,
            "episode {episode} is not open, or is of a fixed rule, so there is nothing to settle"
        );
        Ok(())
    }

    pub fn assign(&self, episode: i64, assignee: &str, note: &str, who: &str, now: i64) -> Result<()> {
        self.set_assignee(episode, Some(assignee))?;
        let sql = "INSERT INTO actions (action, episode, note, who, acted_at) VALUES (?1, ?2, ?3, ?4, ?5)";
        self.run(sql, (format!("assigned to {assignee}"), episode, note, who, now))
    }

    pub fn set_assignee(&self, episode: i64, assignee: Option<&str>) -> Result<()> {
        self.run("UPDATE episodes SET assignee = ?2 WHERE id = ?1", (episode, assignee))
    }

    pub fn set_review(&self, episode: i64, review: Option<Review>) -> Result<()> {
        self.run("UPDATE episodes SET review = ?2 WHERE id = ?1", (episode, review.map(Review::name)))
    }

    pub fn mute(&self, mute: &Action) -> Result<()> {
        let Action { disease, area, until, note, who, acted_at, .. } = mute;
        let action = if until.is_some() { "muted" } else { "unmuted" };
        let sql = format!("INSERT INTO actions ({COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)");
        self.run(&sql, (action, disease, area, until, note, who, acted_at))
    }

    /// Makes due each disease that has an open episode, since a mute may have held back its news.
    pub fn reanalyse_open(&self) -> Result<()> {
        let sql = "UPDATE diseases SET revision = revision + 1 WHERE id IN (SELECT disease FROM episodes WHERE state = 'open')";
        self.run(sql, [])
    }

    pub fn mutes(&self, today: Day) -> Result<Vec<Action>> {
        self.actions_where("until_day >= ?1 AND id IN (SELECT max(id) FROM actions WHERE episode IS NULL GROUP BY disease, area)", today.0.into())
    }

    pub fn actions(&self, episode: i64) -> Result<Vec<Action>> {
        self.actions_where("episode = ?1", episode)
    }

    fn actions_where(&self, condition: &str, value: i64) -> Result<Vec<Action>> {
        self.all(&format!("SELECT {COLUMNS} FROM actions WHERE {condition} ORDER BY id"), [value], |row| {
            let (action, disease, area, until, note, who, acted_at) = row.try_into()?;
            Ok(Action { action, disease, area, until, note, who, acted_at })
        })
    }
}
