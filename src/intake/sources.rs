//! Keeps a change of `[sources]` from counting the same cases twice.

use std::path::Path;

use anyhow::Result;

use crate::config::Config;
use crate::ledger::Record;
use crate::ledger::habits::Flaw;
use crate::store::Store;

/// Gives a source that has nothing stored the deliveries of an earlier one, if that one's files would
/// all be its own now.
pub fn take_over(store: &Store, source: &str, config: &Config) -> Result<()> {
    let is_own = |(_, path): &(String, String)| {
        config.source_for(Path::new(path)).is_ok_and(|found| found.map_or("", |(name, _)| name) == source)
    };
    let files = store.files_by_source()?;
    match files.chunk_by(|a, b| a.0 == b.0).find(|files| files.iter().all(is_own)) {
        Some([(old, _), ..]) => store.rename_source(old, source),
        _ => Ok(()),
    }
}

/// A flaw, if another source already speaks for some of a delivery's days.
pub fn overlap(store: &Store, record: &Record, earlier: &[Record]) -> Result<Option<Flaw>> {
    let others =
        earlier.iter().filter(|other| other.source != record.source && other.undone_revision.is_none());
    let mut overlapping =
        others.filter(|other| other.span.zip(record.span).is_some_and(|(a, b)| a.overlaps(b)));
    let Some(other) = overlapping.next() else { return Ok(None) };
    Ok(Some(Flaw::OtherSource { path: store.path_of(other.file)? }))
}
