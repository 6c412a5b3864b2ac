//! Reads a case file into entries, and accounts for every row of it.

mod account;
mod convert;
mod doubts;
mod merge;
mod plan;

use std::collections::HashSet;
use std::path::Path;

pub use account::{Account, Problem};
use anyhow::Result;
use convert::Converter;
use plan::Plan;

use super::table::{Table, extension};
use crate::calendar::{Day, Span};
use crate::config::{Absent, Config, Revisions, Source};
use crate::geography::{Map, Population, Stratum};

/// Everything besides its bytes that decides how a file is read.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub config: &'a Config,
    pub map: &'a Map,
    pub population: &'a Population,
    /// The disease named on the command line, whose rows alone are wanted.
    pub disease: Option<&'a str>,
    pub today: Day,
    /// Keys the hash of case ids.
    pub secret: &'a [u8],
}

/// How rows with one area, stratum and date are told apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Count = 0,
    ByReportDate = 1,
    ByCase = 2,
    ByFile = 3,
    Cumulative = 4,
    CumulativeFromZero = 5,
    CumulativeByYear = 6,
}

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::Count,
        Self::ByReportDate,
        Self::ByCase,
        Self::ByFile,
        Self::Cumulative,
        Self::CumulativeFromZero,
        Self::CumulativeByYear,
    ];

    pub fn is_cumulative(self) -> bool {
        self as u8 >= Self::Cumulative as u8
    }
}

/// What a run of entries has in common.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Strand {
    /// An area's code, or the file's own words for an area that is not known yet.
    pub label: String,
    pub stratum: Stratum,
    /// The length of each entry's span.
    pub days: i32,
    pub kind: Kind,
}

/// A count at the file's own grain. It is small, since there may be millions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry {
    pub day: Day,
    pub strand: u32,
    /// The hash of a case's id, or the report date; otherwise 0.
    pub item: i64,
    /// A count, or one of the marks below.
    pub cases: i32,
    pub reported: Day,
    /// NaN where the file gives none.
    pub expected: f64,
}

impl Entry {
    pub const MISSING: i32 = -1;
    pub const REMOVED: i32 = -2;
    /// Missing, unless a count is already stored.
    pub const UNREADABLE: i32 = -3;
    pub const NOT_DATED: Day = Day::MIN;
}

/// One disease's share of a file.
#[derive(Debug, Default)]
pub struct Part {
    pub disease: String,
    /// Whether the file names each row's disease, so that a disease with no rows had no cases.
    pub shares_its_file: bool,
    pub strands: Vec<Strand>,
    pub entries: Vec<Entry>,
}

#[derive(Debug)]
pub struct Batch {
    /// The name of the `[sources]` block, or empty.
    pub source: String,
    pub parts: Vec<Part>,
    /// The days that the file speaks for.
    pub span: Option<Span>,
    /// The period or year in its name, if that was used.
    pub named: Option<Span>,
    pub kind: Kind,
    pub is_line_list: bool,
    /// `None` for a line list without ids that may not overlap what is stored.
    pub revisions: Option<Revisions>,
    pub absent_is_zero: bool,
    /// Its case ids. Each replaces the stored case, even from a row that is filtered or of another disease.
    pub ids: HashSet<i64>,
    /// Whether the ids were found by their heading alone, and so might be row numbers.
    pub ids_are_guessed: bool,
    pub ids_count_from_one: bool,
    pub account: Account,
}

pub fn read(path: &Path, bytes: Vec<u8>, context: Context<'_>) -> Result<Batch> {
    let plain = Source::default();
    let (name, source) = context.config.source_for(path)?.unwrap_or(("", &plain));
    let is_satscan = extension(path) == "cas";
    let table = if is_satscan { Table::of_words(bytes, source)? } else { Table::new(bytes, source)? };
    let plan = Plan::new(&table, path, source, context)?;
    let mut converter = Converter::new(&table, &plan, source, context)?;
    doubts::check_totals(&table, &plan, source)?;
    converter.convert(&table)?;
    if let Some(day) = converter.stray_day() {
        converter = Converter::new(&table, &plan, source, context)?;
        converter.horizon = Some(day);
        converter.convert(&table)?;
    }
    let mut ids = std::mem::take(&mut converter.filtered);
    let (parts, span, mut account) = converter.finish()?;
    if plan.kind == Kind::ByCase {
        ids.extend(parts.iter().flat_map(|part| &part.entries).map(|entry| entry.item));
    }
    account.reading.insert(0, table.format.clone());
    account.reading.extend((!name.is_empty()).then(|| format!("settings from [sources.{name}]")));
    account.reading.extend(plan.describe());
    if plan.kind.is_cumulative() {
        doubts::describe_cumulative(&parts, plan.kind, &mut account);
    } else {
        doubts::warn_if_cumulative(&parts, &mut account);
    }
    let must_not_overlap = plan.is_line_list() && plan.id.is_none();
    Ok(Batch {
        source: name.to_string(),
        parts,
        span,
        named: plan.named,
        kind: plan.kind,
        is_line_list: plan.is_line_list(),
        revisions: source.revisions.or((!must_not_overlap).then_some(Revisions::Cells)),
        absent_is_zero: source.absent == Absent::Zero && !plan.kind.is_cumulative(),
        ids,
        ids_are_guessed: source.columns.id.is_none(),
        ids_count_from_one: doubts::ids_count_from_one(&table, &plan),
        account,
    })
}
