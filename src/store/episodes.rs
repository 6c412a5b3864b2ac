//! Signals, episodes and the decisions about them.

use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Grid, Review, Store};
use crate::alert::{Change, Decision, Episode, State};
use crate::calendar::{Day, Period};
use crate::detect::{Kind, Signal};
use crate::model::Count;

#[derive(Debug, Clone)]
pub struct StoredEpisode {
    pub episode: Episode,
    pub review: Option<Review>,
}

/// A decision as it was recorded.
#[derive(Debug)]
pub struct Logged {
    pub period: Period,
    pub change: Change,
    pub reason: String,
    pub decided_at: i64,
}

/// Days and codes outlast changes to the calendar and the map.
#[derive(Serialize, Deserialize)]
struct SignalRecord {
    kind: Kind,
    day: Day,
    since_day: Day,
    /// Empty for the whole region.
    areas: Vec<String>,
    count: Count,
    probability: f64,
    recurrence_days: f64,
}

#[derive(Serialize, Deserialize)]
struct EpisodeRecord {
    opened_day: Day,
    since_day: Day,
    areas: Vec<String>,
    centre: String,
    count: Count,
    told: Count,
    latest: SignalRecord,
    peak: SignalRecord,
}

impl Grid<'_> {
    fn codes(self, kind: Kind, areas: &[usize]) -> Vec<String> {
        areas.iter().filter(|_| kind != Kind::Region).map(|&area| self.map.areas[area].code.clone()).collect()
    }

    fn areas(self, kind: Kind, codes: &[String]) -> Vec<usize> {
        let mut areas: Vec<usize> =
            codes.iter().filter_map(|code| self.map.names.find(code).area()).collect();
        areas.sort_unstable();
        areas.dedup();
        if kind == Kind::Region { (0..self.map.len()).collect() } else { areas }
    }

    fn record(self, signal: &Signal) -> SignalRecord {
        let Signal { kind, count, probability, recurrence_days, .. } = *signal;
        let [day, since_day] = [signal.period, signal.since].map(|period| self.calendar.first_day(period));
        SignalRecord {
            kind,
            day,
            since_day,
            areas: self.codes(kind, &signal.areas),
            count,
            probability,
            recurrence_days,
        }
    }

    fn signal(self, record: &SignalRecord) -> Signal {
        let SignalRecord { kind, count, probability, recurrence_days, .. } = *record;
        let [period, since] = [record.day, record.since_day].map(|day| self.calendar.period_of(day));
        Signal {
            kind,
            period,
            since,
            areas: self.areas(kind, &record.areas),
            count,
            probability,
            recurrence_days,
        }
    }
}

/// A variant by the name that it is stored under.
pub(super) fn named<T: DeserializeOwned>(name: &str) -> Result<T> {
    serde_json::from_value(name.into())
        .with_context(|| format!("the database holds an unknown value \"{name}\""))
}

impl Store {
    /// The open episodes, and the others whose last signal is no earlier than `since`, oldest first.
    pub fn episodes(&self, grid: Grid<'_>, since: Option<Period>) -> Result<Vec<StoredEpisode>> {
        let sql = "SELECT id, state, detail, review FROM episodes WHERE disease = (SELECT id FROM diseases WHERE name = ?1)
                   AND (state = 'open' OR last_day >= ?2) ORDER BY id";
        self.all(
            sql,
            (grid.disease, since.map_or(Day::MIN, |period| grid.calendar.first_day(period))),
            |row| {
                let (id, state, detail, review): (_, String, String, Option<String>) = row.try_into()?;
                let record: EpisodeRecord = serde_json::from_str(&detail)?;
                let episode = Episode {
                    id,
                    state: named(&state)?,
                    opened: grid.calendar.period_of(record.opened_day),
                    since: grid.calendar.period_of(record.since_day),
                    areas: grid.areas(record.latest.kind, &record.areas),
                    centre: grid.map.names.find(&record.centre).area().unwrap_or(0),
                    count: record.count,
                    told: record.told,
                    latest: grid.signal(&record.latest),
                    peak: grid.signal(&record.peak),
                };
                Ok(StoredEpisode { episode, review: review.as_deref().map(named).transpose()? })
            },
        )
    }

    pub fn disease_of_episode(&self, episode: i64) -> Result<Option<String>> {
        self.one(
            "SELECT name FROM episodes JOIN diseases ON diseases.id = disease WHERE episodes.id = ?1",
            [episode],
        )
    }

    pub(super) fn confirmed(&self, grid: Grid<'_>) -> Result<Vec<(Vec<usize>, RangeInclusive<Period>)>> {
        let episodes = self.episodes(grid, None)?.into_iter();
        let confirmed = episodes.filter(|stored| {
            stored.review == Some(Review::Confirmed) && stored.episode.state != State::Withdrawn
        });
        Ok(confirmed
            .map(|StoredEpisode { episode, .. }| (episode.areas, episode.since..=episode.latest.period))
            .collect())
    }

    /// Gives a new episode its id.
    pub fn save_episode(&self, grid: Grid<'_>, episode: &mut Episode) -> Result<()> {
        let record = EpisodeRecord {
            opened_day: grid.calendar.first_day(episode.opened),
            since_day: grid.calendar.first_day(episode.since),
            areas: grid.codes(episode.latest.kind, &episode.areas),
            centre: grid.map.areas[episode.centre].code.clone(),
            count: episode.count,
            told: episode.told,
            latest: grid.record(&episode.latest),
            peak: grid.record(&episode.peak),
        };
        let sql = "INSERT INTO episodes (id, disease, state, last_day, detail)
                   VALUES (nullif(?1, 0), (SELECT id FROM diseases WHERE name = ?2), ?3, ?4, ?5)
                   ON CONFLICT DO UPDATE SET state = ?3, last_day = ?4, detail = ?5 RETURNING id";
        let values = (
            episode.id,
            grid.disease,
            episode.state.name(),
            record.latest.day,
            serde_json::to_string(&record)?,
        );
        episode.id = self.one(sql, values)?.context("the episode was not stored")?;
        Ok(())
    }

    /// A refit that decides the same again is recorded once.
    pub fn log_decision(&self, grid: Grid<'_>, episode: i64, decision: &Decision, now: i64) -> Result<()> {
        self.run(
            "INSERT INTO decisions (episode, day, change, reason, decided_at) SELECT ?1, ?2, ?3, ?4, ?5
             WHERE ?3 != 'unchanged' OR NOT EXISTS (SELECT 1 FROM decisions WHERE episode = ?1 AND day = ?2)",
            (episode, grid.calendar.first_day(decision.period), decision.change.name(), decision.reason, now),
        )
    }

    pub fn decisions(&self, grid: Grid<'_>, episode: i64) -> Result<Vec<Logged>> {
        self.all(
            "SELECT day, change, reason, decided_at FROM decisions WHERE episode = ?1 ORDER BY id",
            [episode],
            |row| {
                let (day, change, reason, decided_at): (_, String, _, _) = row.try_into()?;
                Ok(Logged {
                    period: grid.calendar.period_of(day),
                    change: named(&change)?,
                    reason,
                    decided_at,
                })
            },
        )
    }

    /// Replaces the signals of one period.
    pub fn save_signals(
        &self,
        grid: Grid<'_>,
        disease: i64,
        period: Period,
        signals: &[Signal],
    ) -> Result<()> {
        let day = grid.calendar.first_day(period);
        self.run("DELETE FROM signals WHERE disease = ?1 AND day = ?2", (disease, day))?;
        signals.iter().try_for_each(|signal| {
            self.run(
                "INSERT INTO signals VALUES (?1, ?2, ?3)",
                (disease, day, serde_json::to_string(&grid.record(signal))?),
            )
        })
    }

    pub fn signals(&self, grid: Grid<'_>, period: Period) -> Result<Vec<Signal>> {
        let sql = "SELECT signal FROM signals WHERE disease = (SELECT id FROM diseases WHERE name = ?1) AND day = ?2";
        self.all(sql, (grid.disease, grid.calendar.first_day(period)), |row| {
            Ok(grid.signal(&serde_json::from_str(row.get_ref(0)?.as_str()?)?))
        })
    }
}
