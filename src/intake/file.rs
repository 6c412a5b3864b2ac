//! Reads a file, and stores all its deliveries in one transaction unless it is held.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::UNIX_EPOCH;

use anyhow::Result;

use super::delivery::Load;
use super::habits::Habits;
use super::outcome::{Held, Outcome};
use super::refill::refill;
use super::{sources, unsaid};
use crate::calendar::Day;
use crate::ingest::cases::{self, Batch, Context};
use crate::ingest::content::Content;
use crate::installation::{Installation, now};
use crate::ledger::habits::{Check, Flaw, Verdict};
use crate::ledger::{Delivery, FileNumber};
use crate::panics::contain;
use crate::store::{NewFile, Receipt, Store};

/// How a file was handed in.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Inbox,
    /// As history, for one disease or for those that it names.
    Import(Option<&'a str>),
}

#[derive(Clone, Copy)]
pub struct Intake<'a> {
    pub installation: &'a Installation,
    pub store: &'a Store,
    pub origin: Origin<'a>,
    /// Whether the operator wants it loaded whatever its flaws.
    pub is_accepted: bool,
    /// For a file that has been held, the last file that was loaded by then.
    pub held_after: Option<FileNumber>,
}

impl<'a> Intake<'a> {
    pub fn new(installation: &'a Installation, store: &'a Store, origin: Origin<'a>) -> Self {
        Self { installation, store, origin, is_accepted: false, held_after: None }
    }

    /// `then` runs in the transaction that stores the rows. A file that is held fails with [`Held`].
    pub fn take(&self, path: &Path, bytes: Vec<u8>, then: impl FnOnce() -> Result<()>) -> Result<Outcome> {
        let (receipt, batch) = self.read(path, bytes)?;
        self.store.write(|| {
            let outcome = self.load(receipt, batch)?;
            then().map(|()| outcome)
        })
    }

    /// What `take` would give, with nothing stored.
    pub fn rehearse(&self, path: &Path, bytes: Vec<u8>) -> Result<Outcome> {
        let (receipt, batch) = self.read(path, bytes)?;
        self.store.rehearse(|| self.load(receipt, batch))
    }

    fn is_history(&self) -> bool {
        matches!(self.origin, Origin::Import(_))
    }

    fn read(&self, path: &Path, bytes: Vec<u8>) -> Result<(Receipt, Batch)> {
        let Installation { config, map, population, .. } = self.installation;
        let path = std::path::absolute(path)?;
        let member = config.source_for(&path)?.map(|(_, source)| source.member.clone()).unwrap_or_default();
        // A file that is packed again is still a copy.
        let content = contain(|| Content::new(&path, bytes, &member))??;
        let receipt = self.store.receipt(&path.to_string_lossy(), &content.bytes)?;
        let (disease, arrival) = match self.origin {
            Origin::Import(disease) => (disease, None),
            Origin::Inbox => (None, Some(self.arrival(&path))),
        };
        let (today, secret) = (self.installation.day_at(now()), self.store.secret()?);
        let is_of_format_1 = sources::is_of_format_1(self.store, &path, config)?;
        let context =
            Context { config, map, population, disease, today, arrival, secret: &secret, is_of_format_1 };
        Ok((receipt, contain(|| cases::read(&path, content, context))??))
    }

    /// The day on which it was written, which after a pause of the daemon is not today.
    fn arrival(&self, path: &Path) -> Day {
        let written = path.metadata().and_then(|metadata| metadata.modified()).ok();
        let seconds =
            written.and_then(|time| i64::try_from(time.duration_since(UNIX_EPOCH).ok()?.as_secs()).ok());
        self.installation.day_at(seconds.unwrap_or(i64::MAX).min(now()))
    }

    fn load(&self, mut receipt: Receipt, mut batch: Batch) -> Result<Outcome> {
        let Self { installation, store, .. } = *self;
        let is_new_source = !store.has_source(&batch.source)?;
        if is_new_source {
            sources::take_over(store, &batch.source, &installation.config)?;
        }
        let diseases: Vec<String> =
            batch.deliveries.iter().map(|delivery| delivery.disease.clone()).collect();
        let scope = scope(&batch)?;
        batch.deliveries.extend(self.absent_diseases(&batch, &diseases)?);
        let mut habits = Habits::read(installation, store, &batch, receipt.continues)?;
        let mut outcome = Outcome { diseases, ..Outcome::default() };
        if let Some((file, path)) = store.earlier_copy(&receipt, &scope, self.is_history())? {
            outcome.copy_of = Some(path);
            for mut delivery in std::mem::take(&mut batch.deliveries) {
                unsaid::keep_groups(store, &installation.map, &batch.source, file, &mut delivery)?;
                batch.deliveries.push(Delivery { disease: delivery.disease.clone(), ..Delivery::default() });
                outcome.refilled += refill(store, file, &batch, delivery)?;
            }
            outcome.quiet = habits.quiet_since_copy(&batch);
            if outcome.quiet.is_none() {
                return Ok(Outcome { account: batch.account, ..outcome });
            }
            (receipt, batch) = (receipt.without_content(), batch.emptied(outcome.quiet));
            habits.upload = None;
        }
        let new = NewFile {
            receipt: &receipt,
            scope: &scope,
            account: &batch.account,
            is_history: self.is_history(),
            now: now(),
        };
        let file = store.add_file(&new)?;
        store.note_areas(&installation.map, file)?;
        let upload = receipt.continues.unwrap_or(file);
        let verdict = self.deliver(&mut batch, &habits, (file, upload), is_new_source, &mut outcome)?;
        if !verdict.holds.is_empty() && !self.is_accepted {
            return Err(Held(verdict.holds).into());
        }
        store.add_flaws(file, &verdict.remarks)?;
        Ok(Outcome { flaws: verdict.remarks, account: batch.account, ..outcome })
    }

    fn deliver(
        &self,
        batch: &mut Batch,
        habits: &Habits<'_>,
        (file, upload): (FileNumber, FileNumber),
        is_new_source: bool,
        outcome: &mut Outcome,
    ) -> Result<Verdict> {
        let Self { installation, store, .. } = *self;
        let outline = habits.outline(batch);
        let past = habits.past(&outline, batch)?;
        let check = Check { file: &outline, past: &past };
        let reach = check.reach();
        store.set_shape(file, &batch.source, &reach.shape)?;
        let mut flaws = std::mem::take(&mut batch.account.flaws);
        let deliveries = std::mem::take(&mut batch.deliveries);
        let is_history = self.is_history();
        let load = Load {
            installation,
            store,
            batch,
            reach: &reach,
            file,
            upload,
            is_history,
            is_new_source,
            now: now(),
        };
        for mut delivery in deliveries {
            unsaid::keep_groups(store, &installation.map, &batch.source, file, &mut delivery)?;
            outcome.effects.push(load.store(delivery, &mut flaws)?);
        }
        let overtaking =
            self.held_after.zip(reach.span).and_then(|(after, span)| habits.overtaking(after, span));
        let mut verdict = check.verdict(reach, &outcome.effects);
        verdict.holds.extend(
            overtaking.map(|file| store.path_of(file)).transpose()?.map(|path| Flaw::Overtaken { path }),
        );
        verdict.remarks.extend(flaws);
        Ok(verdict)
    }

    /// Empty deliveries for the diseases that have shared this source's files, and have no rows this time.
    fn absent_diseases(&self, batch: &Batch, present: &[String]) -> Result<Vec<Delivery>> {
        if !batch.names_diseases {
            return Ok(Vec::new());
        }
        let mut names = self.store.diseases_sent_with(present.first().map(String::as_str), &batch.source)?;
        names.retain(|name| self.installation.config.diseases.contains_key(name) && !present.contains(name));
        Ok(names.into_iter().map(|disease| Delivery { disease, ..Delivery::default() }).collect())
    }
}

/// The same bytes are a copy only if they are read for the same source, diseases and named period.
fn scope(batch: &Batch) -> Result<String> {
    let diseases: BTreeSet<&str> = batch.deliveries.iter().map(|delivery| &*delivery.disease).collect();
    Ok(serde_json::to_string(&(&batch.source, diseases, batch.named.map(|span| [span.first, span.last])))?)
}
