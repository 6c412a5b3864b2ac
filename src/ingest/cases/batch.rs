//! What goes into reading a case file, and what comes out.

use super::account::Account;
use super::kept::Kept;
use crate::calendar::{Day, Span};
use crate::config::{Absent, Config, Source};
use crate::geography::{Map, Population, fold};
use crate::ledger::habits::Shape;
use crate::ledger::{Delivery, Ids, Measure, Revisions};

/// Everything besides its bytes that decides how a file is read.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub config: &'a Config,
    pub map: &'a Map,
    pub population: &'a Population,
    /// The disease named on the command line, whose rows alone are wanted.
    pub disease: Option<&'a str>,
    pub today: Day,
    /// The day on which it reached the inbox, if it did.
    pub arrival: Option<Day>,
    /// Keys the hash of case ids.
    pub secret: &'a [u8],
    /// Whether its source has cases that were stored in format 1, which knew fewer headings of dates.
    pub is_of_format_1: bool,
}

impl<'a> Context<'a> {
    /// The disease that a value or a heading means: by its source's list, its name or its title.
    pub fn disease_called(&self, text: &str, source: &'a Source) -> Option<&'a str> {
        let folded = Some(fold(text)).filter(|folded| !folded.is_empty())?;
        let listed = source.diseases.iter().find(|(alias, _)| fold(alias) == folded).map(|(_, name)| &**name);
        let titled = self
            .config
            .diseases
            .iter()
            .find(|(_, own)| own.title.as_deref().is_some_and(|title| fold(title) == folded));
        listed.or(self.config.find_disease(text)).or(titled.map(|(name, _)| &**name))
    }
}

/// One file: a delivery for each of its diseases, and what they have in common.
#[derive(Debug)]
pub struct Batch {
    /// The name of the `[sources]` block, or empty.
    pub source: String,
    pub deliveries: Vec<Delivery>,
    /// Whether it names each row's disease, so that a disease with no rows had no cases.
    pub names_diseases: bool,
    /// The days from its first row to its last, or else those in its name.
    pub dates: Option<Span>,
    /// The days of its rows in the future, if it will speak for them once they have come.
    pub awaited: Option<Span>,
    /// The period or year in its name, if its source says to use it.
    pub named: Option<Span>,
    pub claim: Option<Claim>,
    /// The day on which it was read.
    pub today: Day,
    pub measure: Measure,
    pub is_line_list: bool,
    /// These two are as its source sets them.
    pub revisions: Option<Revisions>,
    pub absent: Option<Absent>,
    pub ids: Ids,
    /// Whether its ids were found by their heading alone, and look like row numbers.
    pub ids_count_from_one: bool,
    pub shape: Shape,
    pub kept: Kept,
    pub account: Account,
}

/// A sign, outside its rows, of how far a file is complete.
#[derive(Debug, Clone, Copy)]
pub struct Claim {
    pub last_day: Day,
    /// Whether its source says to believe it.
    pub is_stated: bool,
}

impl Batch {
    /// The same file with no rows, which says only that these days had no cases.
    pub fn emptied(self, dates: Option<Span>) -> Self {
        let (ids, shape, kept, account) = Default::default();
        Self { dates, awaited: None, claim: None, ids, shape, kept, account, ..self }
    }
}
