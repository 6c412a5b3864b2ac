//! The files that the product is given, and the counts that they plainly add up to.

use std::collections::BTreeMap;

use crate::calendar::{Calendar, Period};

pub const AREAS: [&str; 4] = ["A", "B", "C", "D"];
pub const HISTORY_WEEKS: i32 = 30;
/// The weeks that files speak of: the last two of the history, and six after it.
pub const WEEKS: std::ops::Range<i32> = 28..36;
/// No detector can miss a count this large, where 3 is usual.
pub const BLATANT: u32 = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Cells,
    Periods,
    Additions,
    Cases,
}

#[derive(Debug, Clone, Copy)]
pub struct Line {
    /// Only `Source::Cases` reads these two.
    pub id: u8,
    pub is_retracted: bool,
    pub week: i32,
    pub area: usize,
    pub cases: u32,
}

#[derive(Debug, Clone)]
pub struct File {
    /// The number of its first version.
    pub upload: usize,
    pub source: Source,
    pub lines: Vec<Line>,
    pub is_import: bool,
    pub is_undone: bool,
    /// The first week that it speaks for, and the areas that it lacks from some week on. These are judged by
    /// its source's habits as it is loaded, and the fold takes them as given.
    pub since: i32,
    pub unreported: Vec<(usize, i32)>,
}

impl File {
    pub fn new(upload: usize, source: Source, lines: Vec<Line>, is_import: bool) -> Self {
        Self { upload, source, lines, is_import, is_undone: false, since: 0, unreported: Vec::new() }
    }

    pub fn text(&self) -> String {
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

pub fn period(week: i32) -> Period {
    Period(2700 + week)
}

pub type Counts = BTreeMap<(i32, usize), u32>;

/// The plain fold: each standing file in turn changes what the files before it left.
pub fn model(files: &[File]) -> Counts {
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
