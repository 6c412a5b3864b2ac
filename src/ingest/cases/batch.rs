//! What goes into reading a case file, and what comes out.

use std::collections::HashSet;

use super::account::Account;
use super::kept::Kept;
use crate::calendar::{Day, Span};
use crate::config::Config;
use crate::geography::{Map, Population};
use crate::ledger::{CaseKey, Delivery, Measure, Revisions};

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

/// One file: a delivery for each of its diseases, and what they have in common.
#[derive(Debug)]
pub struct Batch {
    /// The name of the `[sources]` block, or empty.
    pub source: String,
    pub deliveries: Vec<Delivery>,
    /// Whether it names each row's disease, so that a disease with no rows had no cases.
    pub names_diseases: bool,
    /// The days that the file speaks for.
    pub span: Option<Span>,
    /// The period or year in its name, if that was used.
    pub named: Option<Span>,
    pub measure: Measure,
    pub is_line_list: bool,
    /// `None` for a line list without ids that may not overlap what is stored.
    pub revisions: Option<Revisions>,
    pub absent_is_zero: bool,
    /// Its case ids. Each replaces the stored case, even from a row that is filtered or of another disease.
    pub ids: HashSet<CaseKey>,
    /// Whether the ids were found by their heading alone, and so might be row numbers.
    pub ids_are_guessed: bool,
    pub ids_count_from_one: bool,
    pub kept: Kept,
    pub account: Account,
}
