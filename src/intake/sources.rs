//! Keeps a change of `[sources]` from counting the same cases twice, or dating them differently.

use std::path::Path;

use anyhow::Result;

use crate::config::Config;
use crate::ledger::Record;
use crate::ledger::habits::Flaw;
use crate::store::Store;

/// Gives a source that has nothing stored the deliveries of an earlier one, if that one's files would
/// all be its own now.
pub fn take_over(store: &Store, source: &str, config: &Config) -> Result<()> {
    let is_own = |(_, path): &(String, String)| source_of(Path::new(path), config) == Some(source);
    let files = store.files_by_source()?;
    match files.chunk_by(|a, b| a.0 == b.0).find(|files| files.iter().all(is_own)) {
        Some([(old, _), ..]) => store.rename_source(old, source),
        _ => Ok(()),
    }
}

/// Whether a file's source already sent files before the upgrade from format 1, under this name or another.
pub fn is_of_format_1(store: &Store, path: &Path, config: &Config) -> Result<bool> {
    let source = source_of(path, config);
    let is_same = |(old, last): &(String, String)| {
        source == Some(old.as_str()) || source == source_of(Path::new(last), config)
    };
    Ok(store.sources_of_format_1()?.iter().any(is_same))
}

/// Empty for a file that no block matches; `None` if the blocks leave it in doubt.
fn source_of<'a>(path: &Path, config: &'a Config) -> Option<&'a str> {
    config.source_for(path).ok().map(|found| found.map_or("", |(name, _)| name))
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
