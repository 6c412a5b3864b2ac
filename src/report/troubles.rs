//! The service's health in words.

use std::path::Path;

use super::words::{capitalised, duration, plain, plural};
use crate::health::{Feed, Trouble};
use crate::installation::Installation;

const MOST_PROBLEMS: usize = 20;

/// What is wrong, on one line.
pub fn title(trouble: &Trouble, installation: &Installation) -> String {
    let within = |path: &str| {
        let path = Path::new(path);
        path.strip_prefix(&installation.config.inbox).unwrap_or(path).display().to_string()
    };
    plain(&match trouble {
        Trouble::Stalled { .. } => "outbreakd is not running".into(),
        Trouble::Settings { .. } => "the new settings were not loaded, and the old ones stay in use".into(),
        Trouble::Inbox { .. } => "the inbox cannot be read".into(),
        Trouble::Overdue { disease, .. } => format!("the {disease} feed is overdue"),
        Trouble::Silent { disease, area } => {
            format!("{} has stopped reporting {disease}", installation.area_name(area))
        }
        Trouble::Unmapped { disease, area, .. } => {
            format!("area {area}, which has {disease}, is no longer on the map")
        }
        Trouble::Refused { path, .. } => format!("the file {} was refused", within(path)),
        Trouble::Held { path, .. } => format!("the file {} is held", within(path)),
        Trouble::Flawed(flaw) => format!("the file {} was loaded, but needs a look", within(&flaw.path)),
        Trouble::Population { .. } => "the population file has gaps".into(),
        Trouble::Fit { disease, stage, .. } => format!("the {stage} of {disease} failed"),
        Trouble::Mail { recipient, .. } => format!("messages to {recipient} are stuck"),
        Trouble::SetAside(file) => format!("rows of {} were set aside", within(&file.path)),
    })
}

/// The particulars, and what to do.
pub fn detail(trouble: &Trouble, installation: &Installation) -> String {
    match trouble {
        Trouble::Stalled { last_pass } => {
            format!(
                "The inbox was last looked at on {}. Start the service.",
                installation.time_at(*last_pass)
            )
        }
        Trouble::Settings { error } | Trouble::Inbox { error } | Trouble::Fit { failure: error, .. } => {
            error.clone()
        }
        Trouble::Overdue { fed_at, allowed_days, .. } => format!(
            "Nothing new has arrived since {}, longer ago than the {} allowed. Check the system that sends the \
             files, or raise overdue_after.",
            installation.time_at(*fed_at),
            duration(*allowed_days)
        ),
        Trouble::Silent { area, .. } => format!(
            "Area {} is silent: its latest counts are missing, or zero beyond chance. Ask its office.",
            plain(area)
        ),
        Trouble::Unmapped { area, episode, .. } => format!(
            "Episode {episode} stays open but cannot be followed, since the code {area:?} is unknown. If the area \
             has a new code, add {area:?} = \"NEW CODE\" under [areas.aliases]. If it is gone, dismiss the episode."
        ),
        Trouble::Refused { reason, .. } => {
            format!(
                "{reason}\nNothing of it was stored. Replace or remove it, or change the settings and reload."
            )
        }
        Trouble::Held { path, reason } => format!(
            "{reason}\nNothing of it was stored, so none of its cases is watched yet. If it is right, run: outbreakd \
             accept '{}'\nIf not, replace or remove it, or change the settings and reload.",
            plain(path).replace('\'', r"'\''")
        ),
        Trouble::Flawed(flaw) => format!("{}.", capitalised(&plain(&flaw.message))),
        Trouble::Population { remarks } => remarks[..remarks.len().min(MOST_PROBLEMS)].join("\n"),
        Trouble::Mail { waiting, error, .. } => format!(
            "{} waiting, and will be tried again: {}",
            plural(*waiting, "message"),
            error.as_deref().unwrap_or("nothing has tried to send them")
        ),
        Trouble::SetAside(file) => {
            let problems = file.problems.iter().take(MOST_PROBLEMS).map(ToString::to_string);
            [file.summary.clone()].into_iter().chain(problems).collect::<Vec<_>>().join("\n")
        }
    }
}

/// "data up to 2024-W10, 1 open episode".
pub fn feed_summary(feed: &Feed<'_>) -> String {
    let Some(latest) = feed.latest else { return "no data yet".into() };
    let mut parts = vec![
        format!("data up to {}", feed.disease.grid.calendar.describe(latest)),
        plural(feed.open.len(), "open episode"),
    ];
    parts.extend(feed.progress.obstacle.clone());
    parts.extend(feed.progress.is_due().then(|| "analysis is due".into()));
    parts.join(", ")
}
