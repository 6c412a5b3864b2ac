//! Gives stored rows their profiles, when the same file is read again with other `groups`.
//!
//! It is the same delivery, so it keeps its place among the others, and no count changes in any view.

use super::delivery::{Delivery, FileNumber, Row, Statement, Value};
use super::repeats::find;
use super::standing::Standing;

/// New statements in place of old ones, for one cell or case.
pub struct Refill {
    pub old: Vec<Statement>,
    pub new: Vec<Statement>,
}

impl Refill {
    /// `delivery` is `file` as it reads today. `None` if what the file gave among `versions` is right
    /// already, or if the file now reads as other counts.
    pub fn new(
        versions: &[Statement],
        file: FileNumber,
        delivery: &Delivery,
        standing: &Standing<'_>,
    ) -> Option<Self> {
        let old: Vec<Statement> =
            versions.iter().filter(|old| standing.givers(old).has(file)).copied().collect();
        divide(&old, delivery).map(|new| Self { old, new })
    }
}

/// Hands out the cases of the delivery's rows to the stored statements, each of which keeps its number.
fn divide(stored: &[Statement], delivery: &Delivery) -> Option<Vec<Statement>> {
    let rows = &delivery.rows[find(delivery, delivery.rows.len(), stored.first()?)];
    let is_stored = |row: &Row| stored.iter().any(|old| old.row.repeats(row));
    if rows.iter().all(is_stored) {
        return None;
    }
    let mut left: Vec<(Row, i32)> = rows.iter().map(|row| (*row, row.value.cases().unwrap_or(0))).collect();
    let mut refilled = Vec::new();
    for old in stored {
        let Some(mut wanted) = old.row.value.cases().filter(|&cases| cases > 0) else {
            refilled.push(*old);
            continue;
        };
        let mut expected = old.row.expected;
        for (row, cases) in left.iter_mut().filter(|(row, _)| row.delay == old.row.delay) {
            let taken = wanted.min(*cases);
            if taken > 0 {
                let (value, profile, line) = (Value::Cases(taken), row.profile, row.line);
                refilled.push(Statement { row: Row { value, profile, line, expected, ..old.row }, ..*old });
                (wanted, *cases, expected) = (wanted - taken, *cases - taken, f64::NAN);
            }
        }
        if wanted > 0 {
            return None;
        }
    }
    let is_same = refilled.len() == stored.len()
        && refilled.iter().all(|new| stored.iter().any(|old| old.row.repeats(&new.row)));
    (!is_same && left.iter().all(|(_, cases)| *cases <= 0)).then_some(refilled)
}
