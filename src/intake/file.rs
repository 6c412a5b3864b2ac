//! Reads a file, and stores all its deliveries in one transaction.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use super::delivery::Load;
use super::outcome::Outcome;
use super::refill::refill;
use super::sources;
use crate::ingest::cases::{self, Batch, Context};
use crate::ingest::content::Content;
use crate::installation::{Installation, now};
use crate::ledger::{Delivery, Effect};
use crate::panics::contain;
use crate::store::{NewFile, Receipt, Store};

/// How a file was handed in.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Inbox,
    /// As history, for one disease or for those that it names.
    Import(Option<&'a str>),
}

/// `then` runs in the transaction that stores the rows.
pub fn take(
    installation: &Installation,
    store: &Store,
    path: &Path,
    bytes: Vec<u8>,
    origin: Origin<'_>,
    then: impl FnOnce() -> Result<()>,
) -> Result<Outcome> {
    let Installation { config, map, population, .. } = installation;
    let path = std::path::absolute(path)?;
    let member = config.source_for(&path)?.map(|(_, source)| source.member.clone()).unwrap_or_default();
    // A file that is packed again is still a copy.
    let content = contain(|| Content::new(&path, bytes, &member))??;
    let receipt = store.receipt(&path.to_string_lossy(), &content.bytes)?;
    let (disease, is_history) = match origin {
        Origin::Import(disease) => (disease, true),
        Origin::Inbox => (None, false),
    };
    let (today, secret) = (installation.day_at(now()), store.secret()?);
    let context = Context { config, map, population, disease, today, secret: &secret };
    let batch = contain(|| cases::read(&path, content, context))??;
    store.write(|| {
        let outcome = load(installation, store, &receipt, batch, is_history)?;
        then().map(|()| outcome)
    })
}

fn load(
    installation: &Installation,
    store: &Store,
    receipt: &Receipt,
    mut batch: Batch,
    is_history: bool,
) -> Result<Outcome> {
    let is_new_source = !store.has_source(&batch.source)?;
    if is_new_source {
        sources::take_over(store, &batch.source, &installation.config)?;
    }
    let diseases: Vec<String> = batch.deliveries.iter().map(|delivery| delivery.disease.clone()).collect();
    let scope = scope(&batch)?;
    let mut effect = Effect::default();
    let copy_of = store.earlier_copy(receipt, &scope, is_history)?;
    let mut refilled = 0;
    if let Some((file, _)) = copy_of {
        for delivery in std::mem::take(&mut batch.deliveries) {
            refilled += refill(store, file, &batch, delivery)?;
        }
    } else {
        let now = now();
        let file =
            store.add_file(&NewFile { receipt, scope: &scope, account: &batch.account, is_history, now })?;
        store.note_areas(&installation.map, file)?;
        let mut deliveries = std::mem::take(&mut batch.deliveries);
        deliveries.extend(absent_diseases(installation, store, &batch, &diseases)?);
        let upload = receipt.continues.unwrap_or(file);
        let load = Load { installation, store, batch: &batch, file, upload, is_history, is_new_source, now };
        let mut warnings = Vec::new();
        for delivery in deliveries {
            effect += load.store(delivery, &mut warnings)?;
        }
        batch.account.warnings.extend(warnings);
    }
    Ok(Outcome { copy_of: copy_of.map(|(_, path)| path), refilled, effect, account: batch.account, diseases })
}

/// The same bytes are a copy only if they are read for the same source, diseases and named period.
fn scope(batch: &Batch) -> Result<String> {
    let diseases: BTreeSet<&str> = batch.deliveries.iter().map(|delivery| &*delivery.disease).collect();
    Ok(serde_json::to_string(&(&batch.source, diseases, batch.named.map(|span| [span.first, span.last])))?)
}

/// Empty deliveries for the diseases that have shared this source's files, and have no rows this time.
fn absent_diseases(
    installation: &Installation,
    store: &Store,
    batch: &Batch,
    present: &[String],
) -> Result<Vec<Delivery>> {
    let Some(first) = present.first().filter(|_| batch.names_diseases) else { return Ok(Vec::new()) };
    let mut names = store.diseases_sent_with(first, &batch.source)?;
    names.retain(|name| installation.config.diseases.contains_key(name) && !present.contains(name));
    Ok(names.into_iter().map(|disease| Delivery { disease, ..Delivery::default() }).collect())
}
