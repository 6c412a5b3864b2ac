//! Takes one case file into the store.

use std::path::Path;

use anyhow::Result;

use crate::ingest::cases::{self, Account, Context};
use crate::installation::{Installation, now};
use crate::store::{Corrections, Loaded, Store};

/// How a file was handed in.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Inbox,
    /// As history, for one disease or for those that it names.
    Import(Option<&'a str>),
}

pub struct Outcome {
    pub loaded: Loaded,
    pub account: Account,
    pub diseases: Vec<String>,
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
    let (now, path) = (now(), std::path::absolute(path)?);
    let receipt = store.receipt(&path.to_string_lossy(), &bytes)?;
    let (disease, is_import) =
        if let Origin::Import(disease) = origin { (disease, true) } else { (None, false) };
    let context = Context {
        config,
        map,
        population,
        disease,
        today: installation.day_at(now),
        secret: &store.secret()?,
    };
    let mut batch = crate::contain(|| cases::read(&path, bytes, context))??;
    let diseases = batch.parts.iter().map(|part| part.disease.clone()).collect();
    let loaded = store.write(|| {
        let loaded = store.load(&receipt, &mut batch, config, map, is_import, now)?;
        then().map(|()| loaded)
    })?;
    if let Loaded::New { corrections: Corrections { beyond, fallen, .. }, .. } = loaded {
        batch.account.warnings.extend((beyond > 0).then(|| {
            format!(
                "it starts or ends within a period, and {beyond} stored cells of that period's other days go; if its \
                 files cover parts of periods, undo it and set revisions = \"cells\""
            )
        }));
        batch.account.warnings.extend((fallen > 0).then(|| {
            format!(
                "{fallen} running totals fall below the stored ones, and are taken as corrections of the periods \
                 before; if they start again each year, undo its source's files and set resets_yearly = true"
            )
        }));
    }
    Ok(Outcome { loaded, account: batch.account, diseases })
}

impl Outcome {
    pub fn summary(&self) -> String {
        match &self.loaded {
            Loaded::Copy(path) => format!("a copy of {path}, which is already loaded; nothing changes"),
            Loaded::New { corrections: Corrections { raised: 0, lowered: 0, removed: 0, .. }, .. } => {
                self.account.summary()
            }
            Loaded::New { corrections: Corrections { raised, lowered, removed, .. }, .. } => {
                format!(
                    "{}; it corrects stored cells: {raised} rise, {lowered} fall, {removed} go",
                    self.account.summary()
                )
            }
        }
    }

    /// The warnings, and the first `most` of the rows that were set aside.
    pub fn remarks(&self, most: usize) -> Vec<String> {
        let warnings = self.account.warnings.iter().map(|warning| format!("warning: {warning}"));
        let problems =
            self.account.list_problems(most).into_iter().map(|problem| format!("set aside: {problem}"));
        warnings.chain(problems).collect()
    }
}
