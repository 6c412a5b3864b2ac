//! `cases` and `forget`.

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::common::{DiseaseOption, Out, existing, tell};
use crate::ingest::cases::case_key;
use crate::installation::{Installation, now};
use crate::intake;
use crate::report::cases::CaseList;
use crate::report::words::plural;

#[derive(Args)]
pub struct List {
    /// The episode's number
    #[arg(long, value_name = "N")]
    episode: i64,
}

impl List {
    pub fn run(self, installation: &Installation, out: Out<'_>) -> Result<()> {
        let store = existing(installation)?;
        intake::expire(&store, &installation.config, now())?;
        let (disease, episode) = installation.episode(&store, self.episode)?.with_context(|| {
            format!("there is no episode {}; `outbreakd alerts` lists them", self.episode)
        })?;
        let cases = store.cases(disease.grid, &episode)?;
        if cases.is_empty() && episode.count.observed > 0.0 {
            tell("Its cases come from running totals, which cannot be listed.");
        }
        let list = CaseList { config: &installation.config, disease, cases, shows_kept: true };
        Ok(out.write_all(list.csv().as_bytes())?)
    }
}

#[derive(Args)]
pub struct Forget {
    #[command(flatten)]
    disease: DiseaseOption,
    /// The cases' ids, as the files give them
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
    /// Where a source sets id_scope, the case's area code or office; repeat it for each such column
    #[arg(long, value_name = "VALUE")]
    scope: Vec<String>,
}

impl Forget {
    pub fn run(self, installation: &Installation, out: Out<'_>) -> Result<()> {
        let (disease, store) = (self.disease.of(installation)?, existing(installation)?);
        let (stored, secret) = (store.progress(disease.name)?.id, store.secret()?);
        let mut unknown = Vec::new();
        let with_disease = [&self.scope[..], &[disease.name.to_string()]].concat();
        let by_disease = installation
            .config
            .sources
            .values()
            .any(|own| own.id_scope.0.iter().any(|name| name == "disease"));
        store.write(|| {
            for (position, id) in (1..).zip(&self.ids) {
                let forget = |scope| store.forget(stored, case_key(&secret, id.trim(), scope));
                if !(forget(&self.scope)? | (by_disease && forget(&with_disease)?)) {
                    unknown.push(format!("{position}"));
                }
            }
            Ok(())
        })?;
        ensure!(store.scrub()?, "the database is busy, so its log may still hold the cases; run this again");
        writeln!(
            out,
            "{} erased, and no later file can bring one back. Case files, backups and emails are not changed.",
            plural(self.ids.len() - unknown.len(), "case")
        )?;
        // Standard error may be a log, so ids are named by their place.
        ensure!(
            unknown.is_empty(),
            "no case of {} has the id given in place {}; check its spelling and the disease",
            disease.name,
            unknown.join(", ")
        );
        Ok(())
    }
}
