//! All diseases at a glance.

use anyhow::Result;
use maud::{Markup, html};

use super::{Site, episode};
use crate::calendar::date;
use crate::health::Health;
use crate::installation::{Disease, Installation};
use crate::report::words::capitalised;
use crate::store::Action;

pub fn page(site: Site<'_>) -> Result<String> {
    let health = Health::read(site.installation, site.store, site.now)?;
    let mut open: Vec<_> =
        health.feeds.iter().flat_map(|feed| feed.open.iter().map(|stored| (feed.disease, stored))).collect();
    open.sort_by_key(|(_, stored)| (stored.review.is_some(), -stored.episode.id));
    let mutes = site.store.mutes(site.installation.day_at(site.now))?;
    let content = html! {
        h1 { "Overview" }
        h2 { "Open episodes" }
        (episode::list(site, open.into_iter(), "All is quiet: no episode is open."))
        h2 { "Diseases" }
        ul.rows.card {
            @for feed in &health.feeds {
                li { div {
                    a href=[site.disease_link(feed.disease.name, "")] { b { (capitalised(feed.disease.title)) } }
                    br; span.muted { (capitalised(&feed.summary())) }
                } }
            }
        }
        h2 { "Health of the service" }
        (troubles(&health))
        @if !mutes.is_empty() {
            h2 { "Muted" }
            @for mute in &mutes {
                form.card method="post" action=[site.link("/mutes")] {
                    p.wide { (capitalised(&describe_mute(site.installation, mute))) }
                    input type="hidden" name="disease" value=[&mute.disease];
                    input type="hidden" name="area" value=[&mute.area];
                    (site.form_fields())
                    div.buttons { button { "Unmute" } }
                }
            }
        }
    };
    Ok(site.page("Overview", content))
}

pub fn describe_mute(installation: &Installation, mute: &Action) -> String {
    let area = mute
        .area
        .as_ref()
        .map(|code| installation.area(code).map_or(code, |area| &installation.map.areas[area].name));
    format!(
        "{} in {} is muted until {}, by {}{}",
        mute.disease.as_deref().unwrap_or("every disease"),
        area.map_or("all areas", String::as_str),
        date(mute.until.unwrap_or_default()),
        mute.who,
        if mute.note.is_empty() { String::new() } else { format!(": {}", mute.note) }
    )
}

pub(super) fn troubles(health: &Health<'_>) -> Markup {
    html! {
        ul.rows.card {
            @for trouble in health.troubles.iter().take(50) {
                li { div { b.alarm { (capitalised(&trouble.title)) } p.detail.muted { (trouble.detail) } } }
            }
            @if health.troubles.is_empty() { li.muted { "No feed is overdue, no file was refused and no message is stuck." } }
        }
    }
}

pub(super) fn mute_form(site: Site<'_>, disease: Disease<'_>, areas: &[usize]) -> Markup {
    let today = site.installation.day_at(site.now);
    let mut areas: Vec<_> = areas.iter().map(|&area| &site.installation.map.areas[area]).collect();
    areas.sort_by_key(|area| crate::geography::fold(&area.name));
    html! {
        form.card method="post" action=[site.link("/mutes")] {
            p.wide.muted { "Analysis goes on, but no alert on " (disease.title) " is sent for the chosen area." }
            input type="hidden" name="disease" value=(disease.name);
            label { "Area" select name="area" {
                @if areas.len() == site.installation.map.len() { option value="" { "All areas" } }
                @for area in areas { option value=(area.code) { (area.name) } }
            } }
            label { "Until" input type="date" name="until" required min=(date(today)) value=(date(today + 14)); }
            (site.form_fields())
            div.buttons { button { "Mute" } }
        }
    }
}
