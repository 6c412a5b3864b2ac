//! Which of a sample's columns are worth searching within.

use crate::geography::fold;
use crate::groups::{age, spelling};
use crate::ingest::headers;
use crate::ingest::table::{HEAD, Record};

/// How the folded headings of types end.
const TYPES: [&str; 12] = [
    "type",
    "typ",
    "serovar",
    "serogroup",
    "serogruppe",
    "lineage",
    "variant",
    "strain",
    "clade",
    "species",
    "mlst",
    "allelecode",
];

/// Types first, then age, then sex.
pub fn proposed(sample: &[Record]) -> Vec<String> {
    let is_header = |row: &&Record| {
        [headers::AREA, headers::PERIOD].iter().any(|role| !role.candidates(&row.fields).is_empty())
    };
    let Some(header) = sample.iter().take(HEAD).find(is_header) else { return Vec::new() };
    let is_type = |heading: &&String| TYPES.iter().any(|ending| fold(heading).ends_with(ending));
    // Any column of ages answers to "age", and a birth date should not name a group.
    let ages = header.fields.iter().find_map(|heading| match age::Column::of(heading)? {
        age::Column::Years => Some(heading.clone()),
        age::Column::Months | age::Column::BirthDates => Some("age".to_string()),
    });
    let sex = header.fields.iter().find(|heading| spelling::is_sex(heading)).cloned();
    header.fields.iter().filter(is_type).cloned().chain(ages).chain(sex).collect()
}
