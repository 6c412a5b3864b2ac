//! All diseases at a glance.

use anyhow::Result;
use maud::{Markup, html};

use super::mutes::describe_mute;
use super::{Site, episode};
use crate::health::Health;
use crate::report::troubles;
use crate::report::words::capitalised;

pub fn page(site: Site<'_>) -> Result<String> {
    let health = Health::read(site.installation, site.store, site.now)?;
    let mut open: Vec<_> = health
        .feeds
        .iter()
        .flat_map(|feed| feed.open.iter().map(|episode| (feed.disease, episode)))
        .collect();
    open.sort_by_key(|(_, episode)| (episode.review.is_some(), -episode.id));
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
                    br; span.muted { (capitalised(&troubles::feed_summary(feed))) }
                } }
            }
        }
        h2 { "Health of the service" }
        (trouble_list(site, &health))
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

pub(super) fn trouble_list(site: Site<'_>, health: &Health<'_>) -> Markup {
    html! {
        ul.rows.card {
            @for trouble in health.troubles.iter().take(50) {
                li { div { b.alarm { (capitalised(&troubles::title(trouble, site.installation))) } p.detail.muted { (troubles::detail(trouble, site.installation)) } } }
            }
            @if health.troubles.is_empty() { li.muted { "No feed is overdue, no file was refused and no message is stuck." } }
        }
    }
}
