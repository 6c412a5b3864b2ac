//! Drives the product: a real database, intake and analysis, with a webhook's outbox as the staff's mail.

use std::collections::BTreeMap;
use std::path::Path;

use proptest::sample::Index;
use serde_json::Value;

use super::model::{AREAS, Counts, File, HISTORY_WEEKS, Line, Source, WEEKS, period};
use crate::alert::Episode;
use crate::calendar::Calendar;
use crate::config::Config;
use crate::daemon::analyse::{Stage, analyse};
use crate::daemon::pass::adopt;
use crate::installation::{Disease, Installation, now};
use crate::intake::{Intake, Origin};
use crate::ledger::View;
use crate::store::Store;

const SETTINGS: &str = r#"
    database = "state.db"
    inbox = "inbox"
    areas.file = "areas.csv"
    diseases.measles = { period = "week", groups = ["type"] }
    webhook.url = "http://127.0.0.1:9"
    sources.periods = { files = "Periods*", revisions = "periods" }
    sources.additions = { files = "Additions*", revisions = "add" }
    sources.cases = { files = "Cases*", columns = { id = "id" }, retract = { note = "gone" } }
"#;

#[derive(Debug, Clone)]
pub enum Step {
    Deliver {
        source: Source,
        lines: Vec<Line>,
        is_import: bool,
    },
    /// An earlier file again, without some of its first lines and with others.
    Correct {
        file: Index,
        dropped: usize,
        lines: Vec<Line>,
        is_import: bool,
    },
    /// More lines at the end of a file.
    Append {
        file: Index,
        lines: Vec<Line>,
    },
    Undo(Index),
    Restart,
}

/// The product, and the list of what it was given.
pub struct Run {
    installation: Installation,
    store: Store,
    pub files: Vec<File>,
    _folder: tempfile::TempDir,
}

impl Run {
    pub fn new() -> Self {
        // Where there is a file system in memory, commits do not wait for a disk.
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        std::fs::write(folder.path().join("areas.csv"), "area,x,y\nA,0,0\nB,1,0\nC,2,0\nD,3,0\n").unwrap();
        let mut installation = Installation::new(Config::parse(SETTINGS, folder.path()).unwrap()).unwrap();
        installation.recipients.retain(|recipient| recipient.address == "webhook");
        let store = Store::open(&installation.config.database).unwrap();
        let mut run = Self { installation, store, files: Vec::new(), _folder: folder };
        let usual = |cell: usize| Line {
            id: 0,
            is_retracted: false,
            week: cell as i32 / 4,
            area: cell % 4,
            cases: 3,
        };
        let lines = (0..HISTORY_WEEKS as usize * AREAS.len()).map(usual).collect();
        run.load(File::new(0, Source::Cells, lines, true));
        run
    }

    fn disease(&self) -> Disease<'_> {
        self.installation.disease(None).unwrap()
    }

    fn load(&mut self, file: File) {
        let name = format!("{:?}-{}.csv", file.source, file.upload);
        let origin = if file.is_import { Origin::Import(None) } else { Origin::Inbox };
        let bytes = file.text().into_bytes();
        let intake = Intake { is_accepted: true, ..Intake::new(&self.installation, &self.store, origin) };
        let outcome = intake.take(Path::new(&name), bytes, || Ok(()));
        if outcome.unwrap().copy_of.is_none() {
            let record =
                self.store.deliveries(self.store.progress("measles").unwrap().id).unwrap().pop().unwrap();
            let week = |day| Calendar::Week.period_of(day) - period(0);
            let area = |code: &str| AREAS.iter().position(|own| *own == code).unwrap();
            let unreported = record.unreported.iter().map(|(code, from)| (area(code), week(*from))).collect();
            self.files.push(File {
                since: record.span.map_or(0, |span| week(span.first)),
                unreported,
                ..file
            });
        }
    }

    pub fn take(&mut self, step: &Step) {
        let upload = self.files.len();
        // The history stays, so that outbreaks can be told from the usual.
        let later: Vec<usize> = (1..upload).collect();
        let pick = |index: &Index| (!later.is_empty()).then(|| *index.get(&later));
        match step.clone() {
            Step::Deliver { source, lines, is_import } => {
                self.load(File::new(upload, source, lines, is_import));
            }
            Step::Correct { file, dropped, lines, is_import } => {
                let Some(old) = pick(&file).map(|number| &self.files[number]) else { return };
                let lines = [&old.lines[dropped.min(old.lines.len() - 1)..], &lines].concat();
                self.load(File::new(upload, old.source, lines, is_import));
            }
            Step::Append { file, lines } => {
                let Some(upload) = pick(&file).map(|number| self.files[number].upload) else { return };
                let last = self.files.iter().rfind(|file| file.upload == upload && !file.is_undone);
                let Some(old) = last.cloned() else { return };
                self.load(File { lines: [old.lines.clone(), lines].concat(), ..old });
            }
            Step::Undo(file) => {
                if let Some(number) = pick(&file).filter(|&number| !self.files[number].is_undone) {
                    self.undo(number);
                }
            }
            Step::Restart => {
                self.store = Store::open(&self.installation.config.database).unwrap();
                adopt(&self.installation, &self.store).unwrap();
            }
        }
    }

    /// `number` is a position among the files. Its later versions go with it.
    pub fn undo(&mut self, number: usize) {
        self.store.undo(number as u32 + 1, now()).unwrap();
        let upload = self.files[number].upload;
        self.files[number..].iter_mut().for_each(|file| file.is_undone |= file.upload == upload);
    }

    pub fn pass(&self) {
        if self.store.progress("measles").unwrap().is_due() {
            analyse(&self.installation, &self.store, self.disease(), Stage::Quick, &|| true, &|| {}).unwrap();
        }
        assert_eq!(self.store.progress("measles").unwrap().failure, None);
    }

    pub fn counts(&self, view: View) -> Counts {
        let series = self.store.series(self.disease().grid, period(0)..=period(WEEKS.end), view).unwrap();
        let cells = (0..WEEKS.end).flat_map(|week| (0..AREAS.len()).map(move |area| (week, area)));
        let known = cells.map(|(week, area)| ((week, area), series.row(period(week))[area]));
        for ((week, area), count) in known.clone() {
            let by_type = series.groups.by_profile(&[area], period(week), period(week));
            assert_eq!(
                by_type.iter().sum::<f64>(),
                count.max(0.0),
                "the types of week {week} in area {area}"
            );
        }
        known.filter(|(_, count)| !count.is_nan()).map(|(cell, count)| (cell, count as u32)).collect()
    }

    /// What the last message about each episode said of it.
    pub fn last_messages(&self) -> BTreeMap<i64, Value> {
        let parcels = self.store.undelivered().unwrap().into_iter();
        let bodies =
            parcels.map(|parcel| serde_json::from_slice::<Value>(&self.store.body(parcel.message).unwrap()));
        let episodes = bodies.flat_map(|body| body.unwrap()["episodes"].as_array().unwrap().clone());
        episodes.map(|episode| (episode["episode"].as_i64().unwrap(), episode)).collect()
    }

    pub fn episodes(&self) -> Vec<Episode> {
        self.store.episodes(self.disease().grid, None).unwrap()
    }

    /// The cases of an episode's group, areas and periods, as they stand.
    pub fn cases_of(&self, episode: &Episode) -> u32 {
        let series = self.disease().counts(&self.store, period(0)..=period(WEEKS.end)).unwrap();
        series.cases_in(&episode.group, &episode.areas, episode.since, episode.until()) as u32
    }

    /// The files and the episodes, for the reader of a failure.
    pub fn story(&self) -> String {
        format!("{:?}\n{:?}", &self.files[1..], self.episodes())
    }
}
