//! The epidemiologist's commands: `alerts`, the verdicts, mutes and `report`.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use clap::Args;

use super::common::{DiseaseOption, Format, Out, existing, period};
use crate::alert::Mask;
use crate::alert::{Review, State};
use crate::assignment::assign;
use crate::calendar::{Calendar, Day};
use crate::installation::{Installation, now};
use crate::mutes;
use crate::report::data;
use crate::report::pages::{self, Site, mutes::describe_mute};
use crate::report::summary::summary;
use crate::report::words::{self, capitalised, plain};
use crate::store::{Action, Store};

#[derive(Args)]
pub struct List {
    #[command(flatten)]
    disease: DiseaseOption,
    /// Only those that are open
    #[arg(long)]
    open: bool,
    #[command(flatten)]
    format: Format,
}

impl List {
    pub fn run(self, installation: &Installation, out: Out<'_>) -> Result<()> {
        let (store, mut episodes) = (existing(installation)?, Vec::new());
        for disease in self.disease.each(installation)? {
            episodes
                .extend(store.episodes(disease.grid, None)?.into_iter().map(|episode| (disease, episode)));
        }
        episodes.retain(|(_, episode)| !self.open || episode.state == State::Open);
        episodes.sort_by_key(|(_, episode)| episode.id);
        let mut rows = vec![["Episode", "State", "Review", "Place", "Cases"].map(String::from).to_vec()];
        for (disease, episode) in &episodes {
            if self.format.json {
                writeln!(out, "{}", data::episode(episode, disease.grid, Mask(0)))?;
            }
            let [place, counts] = summary(*disease, episode, Mask(0));
            let review = episode.review.map_or("-", Review::name);
            rows.push(vec![
                episode.id.to_string(),
                episode.state.name().into(),
                review.into(),
                place,
                counts,
            ]);
        }
        match (self.format.json, episodes.is_empty()) {
            (true, _) => Ok(()),
            (_, true) => Ok(writeln!(out, "No episodes.")?),
            _ => Ok(write!(out, "{}", words::table(&rows, usize::MAX))?),
        }
    }
}

#[derive(Args)]
struct Signature {
    /// Why
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    note: String,
    /// Who does this [default: the login name]
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
}

impl Signature {
    fn who(&self) -> String {
        let login = || ["SUDO_USER", "USER", "LOGNAME"].iter().find_map(|name| std::env::var(name).ok());
        plain(&self.by.clone().or_else(login).unwrap_or("the command line".into()))
    }
}

#[derive(Args)]
pub struct Verdict {
    /// The episode's number
    episode: i64,
    #[command(flatten)]
    signature: Signature,
}

impl Verdict {
    pub fn run(self, review: Review, installation: &Installation, out: Out<'_>) -> Result<()> {
        let who = self.signature.who();
        existing(installation)?.review(self.episode, review, &self.signature.note, &who, now())?;
        Ok(writeln!(out, "Episode {} is {} by {who}.", self.episode, review.name())?)
    }
}

#[derive(Args)]
pub struct Assign {
    /// The episode's number
    episode: i64,
    /// An address from the settings
    address: String,
    #[command(flatten)]
    signature: Signature,
}

impl Assign {
    pub fn run(self, installation: &Installation, out: Out<'_>) -> Result<()> {
        let Self { episode, address, signature } = self;
        assign(installation, &existing(installation)?, episode, &address, &signature.note, &signature.who())?;
        Ok(writeln!(out, "Episode {episode} is assigned to {address}, who is told in the next pass.")?)
    }
}

#[derive(Args)]
pub struct Muted {
    /// The disease [default: all]
    #[arg(long, short, value_name = "NAME")]
    disease: Option<String>,
    /// An area's code or name [default: all]
    #[arg(long)]
    area: Option<String>,
    #[command(flatten)]
    signature: Signature,
}

impl Muted {
    fn action(&self, installation: &Installation, until: Option<Day>) -> Result<Action> {
        let signature = &self.signature;
        installation.mute(
            self.disease.as_deref(),
            self.area.as_deref(),
            until,
            &signature.note,
            &signature.who(),
        )
    }

    pub fn lift(self, installation: &Installation, out: Out<'_>) -> Result<()> {
        mutes::lift(installation, &existing(installation)?, &self.action(installation, None)?)?;
        Ok(writeln!(out, "The mute is lifted.")?)
    }
}

#[derive(Args)]
pub struct Mute {
    /// The last day, like 2027-01-31
    #[arg(long, value_name = "DATE")]
    until: String,
    #[command(flatten)]
    muted: Muted,
}

impl Mute {
    pub fn run(self, installation: &Installation, out: Out<'_>) -> Result<()> {
        let until = Calendar::Day.parse_span(&self.until).map_err(|error| anyhow!("--until {error}"))?;
        let action = self.muted.action(installation, Some(until.last))?;
        Store::open(&installation.config.database)?.mute(&action)?;
        Ok(writeln!(out, "{}", plain(&capitalised(&describe_mute(installation, &action))))?)
    }
}

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    disease: DiseaseOption,
    /// The last period to show [default: the latest]
    #[arg(long)]
    period: Option<String>,
    /// The file to write, or - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "report.html")]
    output: PathBuf,
}

impl Report {
    pub fn run(self, installation: &Installation, out: Out<'_>) -> Result<()> {
        let store = existing(installation)?;
        let site = Site::for_report(installation, &store);
        let page = if self.disease.name.is_none() && self.period.is_none() {
            pages::overview::bulletin(site)?
        } else {
            let disease = self.disease.of(installation)?;
            pages::disease::report(site, disease, period(disease, "period", self.period.as_deref())?)?
        };
        if self.output.as_os_str() == "-" {
            return Ok(out.write_all(page.as_bytes())?);
        }
        let name = self.output.display();
        std::fs::write(&self.output, page).with_context(|| format!("cannot write {name}"))?;
        Ok(writeln!(out, "The report is in {name}.")?)
    }
}
