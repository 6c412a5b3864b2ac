//! What several commands share.

use std::io::Write;

use anyhow::{Result, anyhow};
use clap::Args;

use crate::calendar::Period;
use crate::installation::{Disease, Installation};
use crate::store::Store;

pub const LOCAL_SETTINGS: &str = "outbreakd.toml";

#[derive(Args)]
pub struct Format {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct DiseaseOption {
    /// The disease, where the settings have several
    #[arg(long = "disease", short = 'd', id = "disease", value_name = "NAME")]
    pub name: Option<String>,
}

impl DiseaseOption {
    pub fn of<'a>(&self, installation: &'a Installation) -> Result<Disease<'a>> {
        installation.disease(self.name.as_deref())
    }

    /// The disease if one was named, and otherwise all.
    pub fn each<'a>(&self, installation: &'a Installation) -> Result<Vec<Disease<'a>>> {
        Ok(if self.name.is_some() { vec![self.of(installation)?] } else { installation.diseases().collect() })
    }
}

/// Where results go.
pub type Out<'a> = &'a mut dyn Write;

/// A line on standard error. Unlike `eprintln!`, it does not panic when nobody reads it.
pub fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// The database for a command that has no reason to create one.
pub fn existing(installation: &Installation) -> Result<Store> {
    Store::open_or_empty(&installation.config.database)
}

/// The period that holds an option's value.
pub fn period(disease: Disease<'_>, option: &str, text: Option<&str>) -> Result<Option<Period>> {
    text.map(|text| disease.grid.calendar.parse(text).map_err(|error| anyhow!("--{option} {error}")))
        .transpose()
}

pub fn nothing_stored(disease: Disease<'_>) -> anyhow::Error {
    anyhow!("no counts of {} are stored; load some with `outbreakd import`", disease.name)
}
