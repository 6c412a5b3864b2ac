//! One episode, and lists of them.

use anyhow::Result;
use maud::{Markup, html};

use super::{Site, overview, table};
use crate::alert::{Change, Episode, State};
use crate::detect::Analysis;
use crate::installation::Disease;
use crate::report::brief::Brief;
use crate::report::words::{self, Mask, capitalised, figure};
use crate::store::StoredEpisode;

/// Runs `show` on an episode's brief; `None` if there is no such episode.
fn with_brief<T>(
    site: Site<'_>,
    id: i64,
    show: impl FnOnce(&Brief<'_>, &StoredEpisode) -> Result<T>,
) -> Result<Option<T>> {
    let Some(disease) =
        site.store.disease_of_episode(id)?.and_then(|name| site.installation.disease(Some(&name)).ok())
    else {
        return Ok(None);
    };
    let Some(stored) =
        site.store.episodes(disease.grid, None)?.into_iter().find(|stored| stored.episode.id == id)
    else {
        return Ok(None);
    };
    let Some(series) = disease.series(site.store, Some(stored.episode.since))? else { return Ok(None) };
    let end = (stored.episode.latest.period + 2 * disease.context.rules.patience())
        .clamp(series.first, series.last());
    let analysis = Analysis::baseline_only(&series, disease.context, end);
    show(&Brief::new(disease, &stored.episode, &analysis), &stored).map(Some)
}

pub fn csv(site: Site<'_>, id: i64) -> Result<Option<String>> {
    with_brief(site, id, |brief, _| {
        Ok(format!("\u{feff}{}{}", Brief::CSV_HEADER, brief.csv_rows(site.mask())))
    })
}

pub fn page(site: Site<'_>, id: i64) -> Result<Option<String>> {
    with_brief(site, id, |brief, stored| {
        let (mask, disease) = (site.mask(), brief.disease);
        let content = html! {
            p.badges { (badges(stored)) span.muted { "Episode " (id) } }
            h1 { (brief.title()) }
            p.lead.calm[stored.episode.state != State::Open] { (capitalised(&brief.counts(mask))) }
            @for paragraph in brief.paragraphs(mask) { p.prose { (paragraph) } }
            form.card method="post" action=[site.link(&format!("/episodes/{id}/review"))] {
                (site.form_fields())
                div.buttons {
                    button.primary name="review" value="acknowledged" { "Acknowledge" }
                    button name="review" value="confirmed" { "Confirm outbreak" }
                    button name="review" value="dismissed" { "Dismiss" }
                }
            }
            div.pair {
                @if let Some((map, _)) = brief.map() { div.card { (map) } }
                div.card { (brief.chart(mask).0) (table(&brief.table(25, mask), 1)) }
            }
            p.buttons {
                a.button href=[site.link(&format!("/episodes/{id}/areas.csv"))] { "All its areas (CSV)" }
                a.button href=[site.disease_link(disease.name, "")] { "Maps of " (disease.title) }
            }
            h2 { "History" }
            (history(site, disease, id)?)
            h2 { "Mute" }
            (overview::mute_form(site, disease, &stored.episode.areas))
        };
        Ok(site.page(&brief.title(), content))
    })
}

fn history(site: Site<'_>, disease: Disease<'_>, id: i64) -> Result<Markup> {
    let mut entries = Vec::new();
    for decision in site.store.decisions(disease.grid, id)? {
        let what = format!("{}, {}", disease.grid.calendar.label(decision.period), decision.change.name());
        entries.push((
            decision.decided_at,
            decision.change == Change::Unchanged,
            what,
            capitalised(&decision.reason) + ".",
        ));
    }
    for action in site.store.actions(id)? {
        entries.push((
            action.acted_at,
            false,
            format!("{} by {}", capitalised(&action.action), action.who),
            action.note,
        ));
    }
    entries.sort_by_key(|entry| entry.0);
    entries.reverse();
    // Of a run of uneventful periods, the latest says it all.
    entries.dedup_by(|earlier, later| earlier.1 && earlier.3 == later.3);
    Ok(html! {
        ul.rows.card #history {
            @for (at, is_minor, what, why) in &entries {
                li.muted[*is_minor] { div { b { (what) } " " (why) } span.muted { (site.installation.time_at(*at)) } }
            }
        }
    })
}

fn badges(stored: &StoredEpisode) -> Markup {
    html! {
        span.badge.open[stored.episode.state == State::Open] { (stored.episode.state.name()) }
        @if let Some(review) = stored.review { span.badge { (review.name()) } }
    }
}

/// Where it is, and its counts and periods, from what is stored alone.
pub fn summary(disease: Disease<'_>, episode: &Episode, mask: Mask) -> [String; 2] {
    let mut areas = episode.areas.clone();
    let map = disease.context.map;
    areas.sort_by_key(|&area| area != episode.centre);
    let [since, until] =
        [episode.since, episode.latest.period].map(|period| disease.grid.calendar.label(period));
    let when = if since == until { since } else { format!("{since} to {until}") };
    // Its areas and periods are shown elsewhere, and an exact total could give away a masked one.
    let observed = mask.total(episode.count.observed, [1.0].into_iter());
    [
        format!(
            "{} in {}",
            capitalised(&words::plain(disease.title)),
            words::place(episode.kind(), &areas, map)
        ),
        format!("{observed} observed, {} expected, {when}", figure(episode.count.expected)),
    ]
}

pub fn list<'a>(
    site: Site<'_>,
    episodes: impl Iterator<Item = (Disease<'a>, &'a StoredEpisode)>,
    none: &str,
) -> Markup {
    let episodes: Vec<_> = episodes.collect();
    html! {
        ul.rows.card {
            @for (disease, stored) in &episodes {
                @let [title, counts] = summary(*disease, &stored.episode, site.mask());
                li {
                    div { a href=[site.link(&format!("/episodes/{}", stored.episode.id))] { b { (title) } } br; span.muted { (counts) } }
                    span.badges { (badges(stored)) }
                }
            }
            @if episodes.is_empty() { li.muted { (none) } }
        }
    }
}
