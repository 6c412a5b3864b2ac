//! Fills in the groups and kept columns of a file that was loaded before they were set.

use anyhow::Result;

use super::details;
use crate::ingest::cases::Batch;
use crate::ledger::{Delivery, FileNumber, Refill, Standing, View};
use crate::store::{Selection, Store};

/// `delivery` is `file` as it reads today. Returns how many cells or cases changed.
pub fn refill(store: &Store, file: FileNumber, batch: &Batch, mut delivery: Delivery) -> Result<usize> {
    let has_more = !delivery.profiles.is_empty() || !batch.kept.names.is_empty();
    let Some(extent) = delivery.extent().filter(|_| has_more) else { return Ok(0) };
    let mut progress = store.progress(&delivery.disease)?;
    let (disease, records) = (progress.id, store.deliveries(progress.id)?);
    let categories =
        store.category_ids(disease, file, &delivery.categories, &mut store.categories(disease)?)?;
    delivery.renumber(&categories, &store.profile_ids(disease, &delivery.profiles)?);
    delivery.drop_cases(&store.forgotten(disease, &batch.source)?);
    if let Some(record) =
        records.iter().find(|record| record.file == file && record.undone_revision.is_none())
    {
        details::save(store, disease, [file, record.upload], batch, &delivery)?;
    }
    if delivery.profiles.is_empty() {
        return Ok(0);
    }
    let standing = Standing::new(&records, View::Present);
    let selection = if delivery.ids.is_empty() { Selection::Counts(extent) } else { Selection::AllCases };
    let mut changes = Vec::new();
    store.each_versions(disease, selection, |versions| {
        changes.extend(Refill::new(versions, file, &delivery, &standing));
    })?;
    for Refill { old, new } in &changes {
        store.refill(disease, old, new)?;
    }
    if !changes.is_empty() {
        progress.revision += 1;
        store.save_progress(&progress)?;
    }
    Ok(changes.len())
}
