//! Random deliveries, corrections, imports, undos and restarts, against a plain model in memory.
//!
//! `OUTBREAKD_SEQUENCES` and `OUTBREAKD_SEED` make the run longer or different.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config as Runs, RngSeed};
use serde_json::Value;

use super::analyse::{Stage, analyse};
use super::pass::adopt;
use crate::alert::State;
use crate::calendar::{Calendar, Period};
use crate::config::Config;
use crate::installation::{Disease, Installation, now};
use crate::intake::{Intake, Origin};
use crate::ledger::View;
use crate::store::Store;

const AREAS: [&str; 4] = ["A", "B", "C", "D"];
const HISTORY_WEEKS: i32 = 30;
/// The weeks that files speak of: the last two of the history, and six after it.
const WEEKS: std::ops::Range<i32> = 28..36;
/// No detector can miss a count this large, where 3 is usual.
const BLATANT: u32 = 100;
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Cells,
    Periods,
    Additions,
    Cases,
}

#[derive(Debug, Clone, Copy)]
struct Line {
    /// Only `Source::Cases` reads these two.
    id: u8,
    is_retracted: bool,
    week: i32,
    area: usize,
    cases: u32,
}

#[derive(Debug, Clone)]
enum Step {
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

fn lines(fewest: usize) -> impl Strategy<Value = Vec<Line>> {
    let cases = prop_oneof![9 => 0..5u32, 1 => BLATANT..3 * BLATANT];
    let line = (0..6u8, prop::bool::weighted(0.1), WEEKS, 0..AREAS.len(), cases);
    let line =
        line.prop_map(|(id, is_retracted, week, area, cases)| Line { id, is_retracted, week, area, cases });
    prop::collection::vec(line, fewest..6)
}

fn step() -> impl Strategy<Value = Step> {
    let source = prop::sample::select(vec![Source::Cells, Source::Periods, Source::Additions, Source::Cases]);
    let (is_import, file) = (|| prop::bool::weighted(0.15), any::<Index>);
    prop_oneof![
        4 => (source, lines(1), is_import()).prop_map(|(source, lines, is_import)| Step::Deliver { source, lines, is_import }),
        5 => (file(), 0..3usize, prop_oneof![Just(Vec::new()), lines(0)], is_import())
            .prop_map(|(file, dropped, lines, is_import)| Step::Correct { file, dropped, lines, is_import }),
        1 => (file(), lines(1)).prop_map(|(file, lines)| Step::Append { file, lines }),
        3 => file().prop_map(Step::Undo),
        1 => Just(Step::Restart),
    ]
}

#[derive(Debug, Clone)]
struct File {
    /// The number of its first version.
    upload: usize,
    source: Source,
    lines: Vec<Line>,
    is_import: bool,
    is_undone: bool,
    /// The first week that it speaks for, and the areas that it lacks from some week on. These are judged by
    /// its source's habits as it is loaded, and the fold takes them as given.
    since: i32,
    unreported: Vec<(usize, i32)>,
}

impl File {
    fn new(upload: usize, source: Source, lines: Vec<Line>, is_import: bool) -> Self {
        Self { upload, source, lines, is_import, is_undone: false, since: 0, unreported: Vec::new() }
    }

    fn text(&self) -> String {
        let line = |line: &Line| {
            let is_case = self.source == Source::Cases;
            let note = if is_case && line.is_retracted { "gone" } else { "fine" };
            let (week, area) = (Calendar::Week.label(period(line.week)), AREAS[line.area]);
            format!(
                "k{},{week},{area},{},{note},file {},{}\n",
                if is_case { line.id } else { 0 },
                line.cases,
                self.upload,
                ["", "B3", "D8"][usize::from(line.id) % 3]
            )
        };
        "id,period,area,cases,note,sender,type\n".to_string()
            + &self.lines.iter().map(line).collect::<String>()
    }

    fn weeks(&self) -> impl Iterator<Item = i32> + use<> {
        let dated = self.lines.iter().filter(|line| self.source != Source::Cases || !line.is_retracted);
        let weeks = dated.map(|line| line.week);
        weeks.clone().min().unwrap_or(1).max(self.since)..=weeks.max().unwrap_or(0)
    }
}

fn period(week: i32) -> Period {
    Period(2700 + week)
}

type Counts = BTreeMap<(i32, usize), u32>;

/// The plain fold: each standing file in turn changes what the files before it left.
fn model(files: &[File]) -> Counts {
    let standing: Vec<&File> = files.iter().filter(|file| !file.is_undone).collect();
    let (mut cells, mut cases) = (BTreeMap::<(Source, usize), Counts>::new(), BTreeMap::new());
    let mut counts = Counts::new();
    for file in standing {
        let spanned = file.weeks().flat_map(|week| (0..AREAS.len()).map(move |area| (week, area)));
        let is_lacking =
            |&(week, area): &(i32, usize)| file.unreported.iter().any(|own| own.0 == area && own.1 <= week);
        counts.extend(spanned.filter(|cell| !is_lacking(cell)).map(|cell| (cell, 0)));
        let mut own = Counts::new();
        file.lines.iter().for_each(|line| *own.entry((line.week, line.area)).or_default() += line.cases);
        match file.source {
            Source::Cells => cells.entry((file.source, 0)).or_default().extend(own),
            Source::Periods => {
                let stored = cells.entry((file.source, 0)).or_default();
                stored.retain(|(week, _), _| file.weeks().all(|own| own != *week));
                stored.extend(own);
            }
            Source::Additions => drop(cells.insert((file.source, file.upload), own)),
            Source::Cases => cases.extend(file.lines.iter().map(|line| (line.id, *line))),
        }
    }
    let cases =
        cases.values().filter(|line| !line.is_retracted).map(|line| ((line.week, line.area), line.cases));
    for (cell, more) in cells.into_values().flatten().chain(cases) {
        *counts.entry(cell).or_default() += more;
    }
    counts
}

/// The product, and the list of what it was given.
struct Run {
    installation: Installation,
    store: Store,
    files: Vec<File>,
    _folder: tempfile::TempDir,
}

impl Run {
    fn new() -> Self {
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

    fn take(&mut self, step: &Step) {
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
                let Some(number) = pick(&file).filter(|&number| !self.files[number].is_undone) else {
                    return;
                };
                self.store.undo(number as u32 + 1, now()).unwrap();
                let upload = self.files[number].upload;
                self.files[number..].iter_mut().for_each(|file| file.is_undone |= file.upload == upload);
            }
            Step::Restart => {
                self.store = Store::open(&self.installation.config.database).unwrap();
                adopt(&self.installation, &self.store).unwrap();
            }
        }
    }

    fn pass(&self) {
        if self.store.progress("measles").unwrap().is_due() {
            analyse(&self.installation, &self.store, self.disease(), Stage::Quick, &|| true, &|| {}).unwrap();
        }
        assert_eq!(self.store.progress("measles").unwrap().failure, None);
    }

    fn counts(&self, view: View) -> Counts {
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
    fn last_messages(&self) -> BTreeMap<i64, Value> {
        let parcels = self.store.undelivered().unwrap().into_iter();
        let bodies =
            parcels.map(|parcel| serde_json::from_slice::<Value>(&self.store.body(parcel.message).unwrap()));
        let episodes = bodies.flat_map(|body| body.unwrap()["episodes"].as_array().unwrap().clone());
        episodes.map(|episode| (episode["episode"].as_i64().unwrap(), episode)).collect()
    }

    fn check_open_episodes(&self) {
        let (counts, messages) = (model(&self.files), self.last_messages());
        for episode in self.store.episodes(self.disease().grid, None).unwrap() {
            let told = &messages[&episode.id];
            assert!(
                episode.state == State::Merged || told["state"] == episode.state.name(),
                "{told} {episode:?}"
            );
            let is_own = |(week, area): (i32, usize)| {
                episode.areas.contains(&area) && (episode.since..=episode.until()).contains(&period(week))
            };
            let mut cases: u32 =
                counts.iter().filter(|(cell, _)| is_own(**cell)).map(|(_, cases)| cases).sum();
            if !episode.group.is_all() {
                let series = self.disease().counts(&self.store, period(0)..=period(WEEKS.end)).unwrap();
                cases =
                    series.cases_in(&episode.group, &episode.areas, episode.since, episode.until()) as u32;
            }
            let [observed, expected] = ["observed", "expected"].map(|field| told[field].as_f64().unwrap());
            let (told_excess, excess) =
                ((observed - expected).max(0.0), f64::from(cases) - episode.count.expected);
            let has_risen = f64::from(cases) > observed && excess > 2.0 * told_excess + 4.0;
            let has_fallen = observed - f64::from(cases) > told_excess / 2.0 + 3.0;
            assert!(
                episode.state != State::Open || !(has_risen || has_fallen),
                "{cases} cases: {told} {episode:?}"
            );
        }
    }

    /// Those of `cells` that lie in an episode which staff have heard of, and which stands.
    fn reported(&self, cells: &BTreeSet<(i32, usize)>) -> BTreeSet<(i32, usize)> {
        let mut episodes = self.store.episodes(self.disease().grid, None).unwrap();
        let messages = self.last_messages();
        episodes.retain(|episode| episode.is_live() && messages.contains_key(&episode.id));
        let is_reported = |(week, area): &(i32, usize)| {
            episodes
                .iter()
                .any(|own| own.areas.contains(area) && (own.since..=own.until()).contains(&period(*week)))
        };
        cells.iter().copied().filter(is_reported).collect()
    }

    /// The files and the episodes, for the reader of a failure.
    fn story(&self) -> String {
        let episodes = self.store.episodes(self.disease().grid, None).unwrap();
        format!("{:?}\n{episodes:?}", &self.files[1..])
    }

    /// The cells with an outbreak, other than those for which an import ever gave one.
    fn outbreaks(&self) -> BTreeSet<(i32, usize)> {
        let imported = self.files.iter().filter(|file| file.is_import).flat_map(|file| &file.lines);
        let history: Vec<_> =
            imported.filter(|line| line.cases >= BLATANT).map(|line| (line.week, line.area)).collect();
        let counts = model(&self.files).into_iter();
        counts
            .filter(|(cell, cases)| *cases >= BLATANT && !history.contains(cell))
            .map(|(cell, _)| cell)
            .collect()
    }
}

/// Each step comes with whether it ends a batch.
fn check(steps: &[(Step, bool)]) {
    let (mut each, mut batched) = (Run::new(), Run::new());
    for (step, ends_batch) in steps {
        each.take(step);
        assert_eq!(each.counts(View::Present), model(&each.files));
        each.pass();
        each.check_open_episodes();
        batched.take(step);
        if *ends_batch && steps.len().is_multiple_of(2) {
            batched.pass();
            batched.check_open_episodes();
        }
    }
    for files in 1..each.files.len() {
        assert_eq!(each.counts(View::AsOf(files as u32)), model(&each.files[..files]), "as of {files}");
    }
    batched.pass();
    batched.check_open_episodes();
    let outbreaks = each.outbreaks();
    assert_eq!(each.reported(&outbreaks), outbreaks, "a pass after each step: {}", each.story());
    assert_eq!(batched.reported(&outbreaks), outbreaks, "in batches: {}", batched.story());
}

fn runs() -> Runs {
    let setting = |name, default: u32| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    Runs {
        cases: setting("OUTBREAKD_SEQUENCES", 250),
        rng_seed: RngSeed::Fixed(setting("OUTBREAKD_SEED", 1).into()),
        failure_persistence: None,
        max_shrink_iters: 500,
        ..Runs::default()
    }
}

proptest! {
    #![proptest_config(runs())]

    #[test]
    fn counts_and_messages_follow_the_model(steps in prop::collection::vec((step(), any::<bool>()), 1..14)) {
        check(&steps);
    }
}

/// A file with these weeks, areas and counts.
fn file(source: Source, cells: &[(i32, usize, u32)], is_import: bool) -> (Step, bool) {
    let line = |&(week, area, cases)| Line { id: 0, is_retracted: false, week, area, cases };
    (Step::Deliver { source, lines: cells.iter().map(line).collect(), is_import }, false)
}

fn live(cells: &[(i32, usize, u32)]) -> (Step, bool) {
    file(Source::Cells, cells, false)
}

#[test]
fn a_late_outbreak_beside_an_imported_one_is_reported() {
    check(&[
        file(Source::Cells, &[(29, 0, 108), (34, 2, 1)], true),
        live(&[(29, 1, 100)]),
        live(&[(30, 0, 0)]),
    ]);
}

#[test]
fn cases_that_come_back_after_a_correction_are_reported_again() {
    let later = file(Source::Periods, &[(28, 0, 1), (34, 0, 0)], false);
    check(&[live(&[(28, 3, 100)]), later, live(&[(29, 2, 100)]), live(&[(28, 3, 0)]), live(&[(28, 3, 100)])]);
}

#[test]
fn outbreaks_in_half_of_the_areas_do_not_withdraw_each_other() {
    let added = |cells| file(Source::Additions, cells, false);
    check(&[added(&[(28, 0, 0), (31, 2, 200)]), added(&[(30, 0, 2), (31, 0, 154)]), live(&[(32, 0, 0)])]);
}

/// As `file`, with each line's id in front. The id sets its type.
fn typed(source: Source, lines: &[(u8, i32, usize, u32)], is_import: bool) -> (Step, bool) {
    let line = |&(id, week, area, cases)| Line { id, is_retracted: false, week, area, cases };
    (Step::Deliver { source, lines: lines.iter().map(line).collect(), is_import }, false)
}

#[test]
fn a_larger_imported_outbreak_of_the_same_type_does_not_hide_a_late_one() {
    let weeks = [(4, 33, 2, 2), (3, 34, 3, 0), (4, 30, 1, 2), (5, 33, 3, 3), (5, 34, 1, 2)];
    check(&[
        typed(Source::Periods, &weeks, true),
        typed(Source::Periods, &weeks, false),
        typed(Source::Additions, &[(0, 33, 2, 3), (1, 28, 0, 130), (4, 35, 0, 3)], true),
        typed(Source::Additions, &[(4, 35, 0, 3)], false),
        typed(Source::Periods, &weeks[1..], true),
        typed(Source::Cases, &[(3, 32, 3, 0), (1, 34, 0, 118)], false),
    ]);
}

#[test]
fn a_regional_rise_that_proves_to_be_a_cluster_is_still_reported() {
    let mut run = Run::new();
    for (step, _) in [live(&[(30, 0, 0)]), live(&[(31, 1, 100), (32, 0, 0), (31, 0, 100)])] {
        run.take(&step);
        run.pass();
    }
    run.store.undo(2, now()).unwrap();
    run.files[1].is_undone = true;
    run.pass();
    let outbreaks = BTreeSet::from([(31, 0), (31, 1)]);
    assert_eq!(run.reported(&outbreaks), outbreaks, "{}", run.story());
}

#[test]
fn outbreaks_in_most_areas_after_empty_weeks_are_reported() {
    let outbreaks = [(0, 35, 2, 100), (2, 33, 0, 104)];
    check(&[
        live(&[(28, 0, 0)]),
        typed(Source::Cases, &outbreaks, false),
        file(Source::Periods, &[(28, 0, 0), (32, 1, 0)], false),
        typed(Source::Periods, &[(2, 35, 3, 102), (2, 34, 0, 4)], true),
        typed(Source::Cells, &[(5, 28, 0, 1), (3, 31, 0, 2), (2, 35, 3, 4)], false),
    ]);
}

#[test]
fn a_large_outbreak_does_not_hide_its_spread_to_a_neighbour() {
    let first = || typed(Source::Additions, &[(1, 30, 2, 123)], false);
    let spread = typed(Source::Additions, &[(1, 30, 2, 123), (1, 35, 1, 100), (2, 31, 2, 3)], false);
    check(&[first(), first(), first(), spread]);
}
