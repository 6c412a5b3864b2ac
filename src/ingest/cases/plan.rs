//! What each column of a case file holds.

use std::collections::BTreeSet;

use crate::calendar::{Calendar, Span, Unit};
use crate::config::Patterns;
use crate::geography::fold;
use crate::ingest::headers;
use crate::ingest::table::{Record, Row};
use crate::ledger::Measure;

/// Where a row's area or period is written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    Column(usize),
    /// Above each value, in a wide table.
    Heading,
    FileName,
}

pub type Filter<'a> = Vec<(usize, &'a Patterns)>;

pub struct Plan<'a> {
    pub header: Record,
    pub area: Place,
    pub period: Place,
    pub year: Option<usize>,
    /// Set where a date is spread over three columns.
    pub month: Option<usize>,
    /// The columns of counts: none in a line list, several in a wide table.
    pub counts: Vec<usize>,
    pub disease: Option<usize>,
    pub id: Option<usize>,
    pub reported: Option<usize>,
    pub expected: Option<usize>,
    pub strata: Vec<usize>,
    pub only: Filter<'a>,
    pub skip: Filter<'a>,
    pub retract: Filter<'a>,
    pub unit: Option<Unit>,
    /// The disease of rows that name none.
    pub default_disease: Option<&'a str>,
    pub named: Option<Span>,
    pub measure: Measure,
    pub is_satscan: bool,
    pub is_typed: bool,
}

impl<'a> Plan<'a> {
    /// The week system, where a heading names it.
    pub fn weeks(&self) -> Option<Calendar> {
        let is_mmwr = |&(role, column): &(&str, usize)| {
            ["period", "year"].contains(&role) && fold(self.header.get(column)).contains("mmwr")
        };
        self.roles().iter().any(is_mmwr).then_some(Calendar::MmwrWeek)
    }

    pub fn is_line_list(&self) -> bool {
        self.counts.is_empty()
    }

    pub fn is_wide(&self) -> bool {
        self.area == Place::Heading || self.period == Place::Heading
    }

    pub fn is_filtered(&self, row: &Row<'_>) -> bool {
        !self.only.iter().all(|(column, wanted)| wanted.matches(row.get(*column)))
            || any_match(&self.skip, row)
    }

    pub fn is_retracted(&self, row: &Row<'_>) -> bool {
        any_match(&self.retract, row)
    }

    fn roles(&self) -> Vec<(&'static str, usize)> {
        let place = |place| if let Place::Column(column) = place { Some(column) } else { None };
        let roles = [
            ("area", place(self.area)),
            ("period", place(self.period)),
            ("year", self.year),
            ("month", self.month),
            ("cases", self.counts.first().copied().filter(|_| !self.is_wide())),
            ("disease", self.disease),
            ("case id", self.id),
            ("report date", self.reported),
            ("expected", self.expected),
        ];
        let single = roles.into_iter().filter_map(|(role, column)| Some((role, column?)));
        single.chain(self.strata.iter().map(|&column| ("stratum", column))).collect()
    }

    pub fn unused_columns(&self) -> Vec<usize> {
        let used: Vec<usize> = self.roles().into_iter().map(|(_, column)| column).collect();
        let is_free = |column: &usize| !used.contains(column) && self.counts.binary_search(column).is_err();
        (0..self.header.fields.len()).filter(is_free).collect()
    }

    pub fn describe(&self, groups: &BTreeSet<usize>) -> Vec<String> {
        let shape = match (self.area, self.period) {
            (Place::Heading, _) => format!("{} areas across", self.counts.len()),
            (_, Place::Heading) => format!("{} periods across", self.counts.len()),
            _ if self.is_line_list() => "a line list, one case to a row".to_string(),
            _ => "one count to a row".to_string(),
        };
        let role = |(role, column): (&str, usize)| format!("{role} from \"{}\"", self.header.get(column));
        let mut lines = vec![
            if self.header.line == 0 {
                shape
            } else {
                format!("header on line {}, {shape}", self.header.line)
            },
            self.roles()
                .into_iter()
                .chain(groups.iter().map(|&column| ("group", column)))
                .map(role)
                .collect::<Vec<_>>()
                .join(", "),
        ];
        lines.extend(self.named.map(|span| format!("{} from its name", span.dates())));
        let unused: Vec<String> = self
            .unused_columns()
            .into_iter()
            .filter(|c| !groups.contains(c))
            .map(|c| self.header.get(c).to_string())
            .collect();
        lines.extend((!unused.is_empty()).then(|| format!("not stored: {}", headers::list(&unused))));
        lines
    }
}

fn any_match(filter: &Filter<'_>, row: &Row<'_>) -> bool {
    filter.iter().any(|(column, values)| values.matches(row.get(*column)))
}
