//! What is wrong, if anything: the one list behind `status`, the pages and the operator's mail.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::calendar::Period;
use crate::installation::{Disease, Installation};
use crate::report::words::{duration, plain, plural};
use crate::store::{Progress, Store, StoredEpisode};

/// Keys in the database's `meta` table.
pub const LAST_PASS: &str = "last_pass";
pub const INBOX_ERROR: &str = "inbox_error";
pub const SETTINGS_ERROR: &str = "settings_error";
/// A daily timer is the slowest sensible way to run.
const LONGEST_PAUSE: i64 = 26 * 3600;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    Stalled,
    Settings,
    Inbox,
    Overdue,
    Silent,
    Refused,
    Fit,
    Mail,
    /// The good rows were loaded, so this is worth a message but is no failure.
    SetAside,
}

impl Fault {
    pub const ALL: [Self; 9] = [
        Self::Stalled,
        Self::Settings,
        Self::Inbox,
        Self::Overdue,
        Self::Silent,
        Self::Refused,
        Self::Fit,
        Self::Mail,
        Self::SetAside,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Stalled => "stalled",
            Self::Settings => "bad-settings",
            Self::Inbox => "inbox-unreadable",
            Self::Overdue => "feed-overdue",
            Self::Silent => "area-silent",
            Self::Refused => "file-refused",
            Self::Fit => "fit-failed",
            Self::Mail => "mail-stuck",
            Self::SetAside => "rows-set-aside",
        }
    }
}

#[derive(Debug)]
pub struct Trouble {
    pub fault: Fault,
    /// The same for as long as the trouble lasts.
    pub key: String,
    pub title: String,
    pub detail: String,
    /// Whether it has lasted long enough to be worth a message.
    pub is_settled: bool,
}

impl Trouble {
    /// Whether `run --once` should fail for it. A bad file fails the pass that met it, not every later one.
    pub fn fails_a_pass(&self, is_new: bool) -> bool {
        match self.fault {
            Fault::Inbox | Fault::Fit | Fault::Mail => true,
            Fault::Refused | Fault::SetAside => is_new,
            Fault::Stalled | Fault::Settings | Fault::Overdue | Fault::Silent => false,
        }
    }
}

pub struct Feed<'a> {
    pub disease: Disease<'a>,
    pub progress: Progress,
    pub latest: Option<Period>,
    pub open: Vec<StoredEpisode>,
}

pub struct Health<'a> {
    pub feeds: Vec<Feed<'a>>,
    pub troubles: Vec<Trouble>,
    pub last_pass: Option<i64>,
    pub waiting: usize,
}

impl<'a> Health<'a> {
    pub fn read(installation: &'a Installation, store: &Store, now: i64) -> Result<Self> {
        store.read(|| {
            let mut health = Self {
                feeds: Vec::new(),
                troubles: Vec::new(),
                last_pass: store.meta(LAST_PASS)?,
                waiting: 0,
            };
            for disease in installation.diseases() {
                let latest =
                    store.coverage(disease.name)?.map(|span| disease.grid.calendar.period_of(span.last));
                let open = store.episodes(
                    disease.grid,
                    Some(disease.grid.calendar.period_of(crate::calendar::Day(100_000))),
                )?;
                let feed = Feed { disease, progress: store.progress(disease.name)?, latest, open };
                health.check_feed(&feed, installation, now);
                health.feeds.push(feed);
            }
            health.check_daemon(installation, store, now)?;
            health.check_outbox(store, now)?;
            Ok(health)
        })
    }

    pub fn is_well(&self) -> bool {
        self.troubles.iter().all(|trouble| trouble.fault == Fault::SetAside)
    }

    fn add(&mut self, fault: Fault, subject: &str, title: String, detail: String) {
        let key = format!("{}:{subject}", fault.name());
        self.troubles.push(Trouble { fault, key, title: plain(&title), detail, is_settled: true });
    }

    fn check_feed(
        &mut self,
        Feed { disease, progress, .. }: &Feed<'_>,
        installation: &Installation,
        now: i64,
    ) {
        let (name, allowed) = (disease.name, installation.config.diseases[disease.name].overdue_days());
        if let Some(fed_at) =
            progress.fed_at.filter(|fed_at| allowed > 0.0 && (now - fed_at) as f64 > allowed * 86_400.0)
        {
            let detail = format!(
                "Nothing new has arrived since {}, longer ago than the {} allowed. Check the system that sends the \
                 files, or raise overdue_after.",
                installation.time_at(fed_at),
                duration(allowed)
            );
            self.add(Fault::Overdue, name, format!("the {name} feed is overdue"), detail);
        }
        for code in &progress.silent {
            let area = installation.area(code).map_or(code, |area| &installation.map.areas[area].name);
            let detail = format!(
                "Area {} is silent: its latest counts are missing, or zero beyond chance. Ask its office.",
                plain(code)
            );
            self.add(
                Fault::Silent,
                &format!("{name}:{code}"),
                format!("{area} has stopped reporting {name}"),
                detail,
            );
        }
        for (failure, what) in [(&progress.failure, "analysis"), (&progress.sampler_failure, "sampler")] {
            if let Some(failure) = failure {
                self.add(
                    Fault::Fit,
                    &format!("{name}:{what}"),
                    format!("the {what} of {name} failed"),
                    failure.clone(),
                );
            }
        }
    }

    fn check_daemon(&mut self, installation: &Installation, store: &Store, now: i64) -> Result<()> {
        if let Some(last) = self.last_pass.filter(|last| now - last > LONGEST_PAUSE) {
            let detail =
                format!("The inbox was last looked at on {}. Start the service.", installation.time_at(last));
            self.add(Fault::Stalled, "", "outbreakd is not running".into(), detail);
        }
        for (fault, key, title) in [
            (
                Fault::Settings,
                SETTINGS_ERROR,
                "the new settings were not loaded, and the old ones stay in use",
            ),
            (Fault::Inbox, INBOX_ERROR, "the inbox cannot be read"),
        ] {
            if let Some(error) = store.meta::<String>(key)?.filter(|error| !error.is_empty()) {
                self.add(fault, "", title.into(), error);
            }
        }
        let within = |path: &str| {
            std::path::Path::new(path)
                .strip_prefix(&installation.config.inbox)
                .map_or(path.into(), |p| p.display().to_string())
        };
        for (path, reason) in store.refusals()? {
            let detail = format!(
                "{reason}\nNothing of it was stored. Replace or remove it, or change the settings and reload."
            );
            self.add(Fault::Refused, &path, format!("the file {} was refused", within(&path)), detail);
        }
        for file in store.flawed_files(now - 14 * 86_400)? {
            let problems = file.problems.iter().take(20).map(ToString::to_string);
            let detail = [file.summary.clone()].into_iter().chain(problems).collect::<Vec<_>>().join("\n");
            self.add(
                Fault::SetAside,
                &file.id.to_string(),
                format!("rows of {} were set aside", within(&file.path)),
                detail,
            );
        }
        Ok(())
    }

    fn check_outbox(&mut self, store: &Store, now: i64) -> Result<()> {
        let mut by_recipient = BTreeMap::<_, Vec<_>>::new();
        for delivery in store.undelivered()? {
            self.waiting += 1;
            by_recipient.entry(delivery.recipient.clone()).or_default().push(delivery);
        }
        for (recipient, waiting) in by_recipient {
            let Some(stuck) =
                waiting.iter().find(|delivery| delivery.error.is_some() || now - delivery.created_at > 3600)
            else {
                continue;
            };
            let error = stuck.error.as_deref().unwrap_or("nothing has tried to send them");
            let detail =
                format!("{} waiting, and will be tried again: {error}", plural(waiting.len(), "message"));
            self.add(Fault::Mail, &recipient, format!("messages to {recipient} are stuck"), detail);
            // A hiccup that the next try mends is not worth a message of its own.
            self.troubles
                .last_mut()
                .into_iter()
                .for_each(|trouble| trouble.is_settled = stuck.attempts >= 4 || stuck.is_refused);
        }
        Ok(())
    }
}

impl Feed<'_> {
    /// "data up to 2024-W10, 1 open episode".
    pub fn summary(&self) -> String {
        let Some(latest) = self.latest else { return "no data yet".into() };
        let mut parts = vec![
            format!("data up to {}", self.disease.grid.calendar.describe(latest)),
            plural(self.open.len(), "open episode"),
        ];
        parts.extend(self.progress.obstacle.clone());
        parts.extend(self.progress.is_due().then(|| "analysis is due".into()));
        parts.join(", ")
    }
}
