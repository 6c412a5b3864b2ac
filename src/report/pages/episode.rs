//! One episode, and lists of them.

use anyhow::Result;
use maud::{Markup, html};

use super::{Site, mutes, table};
use crate::alert::Mask;
use crate::alert::{Change, Episode, State};
use crate::detect::Analysis;
use crate::installation::Disease;
use crate::report::brief::Brief;
use crate::report::news::explanation;
use crate::report::words::{self, capitalised, figure};

/// Runs `show` on an episode's brief; `None` if there is no such episode.
fn with_brief<T>(site: Site<'_>, id: i64, show: impl FnOnce(&Brief<'_>) -> Result<T>) -> Result<Option<T>> {
    let Some(disease) =
        site.store.disease_of_episode(id)?.and_then(|name| site.installation.disease(Some(&name)).ok())
    else {
        return Ok(None);
    };
    let Some(episode) = site.store.episode(disease.grid, id)? else { return Ok(None) };
    let series = disease.series(site.store, Some(episode.since))?;
    let analysis = series.as_ref().map(|series| {
        let end = episode.until() + 2 * disease.context.rules.patience();
        Analysis::baseline_only(series, disease.context, end.clamp(series.first, series.last()))
    });
    show(&Brief::new(disease, &episode, analysis.as_ref())).map(Some)
}

pub fn csv(site: Site<'_>, id: i64) -> Result<Option<String>> {
    with_brief(site, id, |brief| Ok(format!("\u{feff}{}{}", Brief::CSV_HEADER, brief.csv_rows(site.mask()))))
}

pub fn page(site: Site<'_>, id: i64) -> Result<Option<String>> {
    with_brief(site, id, |brief| {
        let (mask, disease, episode) = (site.mask(), brief.disease, brief.episode);
        let content = html! {
            p.badges { (badges(episode)) span.muted { "Episode " (id) } }
            h1 { (brief.title()) }
            p.lead.calm[episode.state != State::Open] { (capitalised(&brief.counts(mask))) }
            @for paragraph in brief.paragraphs(mask) { p.prose { (paragraph) } }
            @if let Some(other) = episode.merged_into {
                p.prose { "It goes on as part of " a href=[site.link(&format!("/episodes/{other}"))] { "episode " (other) } "." }
            }
            form.card method="post" action=[site.link(&format!("/episodes/{id}/review"))] {
                (site.form_fields())
                div.buttons {
                    button.primary name="review" value="acknowledged" { "Acknowledge" }
                    button name="review" value="confirmed" { "Confirm outbreak" }
                    button name="review" value="dismissed" { "Dismiss" }
                    @if episode.state == State::Open { button name="review" value="settled" { "Settle as the new normal" } }
                }
            }
            div.pair {
                @if let Some((map, _)) = brief.map() { div.card { (map) } }
                div.card { @if let Some((chart, _)) = brief.chart(mask) { (chart) } (table(&brief.table(25, mask), 1)) }
            }
            p.buttons {
                a.button href=[site.link(&format!("/episodes/{id}/areas.csv"))] { "All its areas (CSV)" }
                a.button href=[site.disease_link(disease.name, "")] { "Maps of " (disease.title) }
            }
            h2 { "History" }
            (history(site, disease, id)?)
            h2 { "Mute" }
            (mutes::form(site, disease, &episode.areas))
        };
        Ok(site.page(&brief.title(), content))
    })
}

fn history(site: Site<'_>, disease: Disease<'_>, id: i64) -> Result<Markup> {
    let mut entries = Vec::new();
    for decision in site.store.decisions(disease.grid, id)? {
        let what =
            format!("{}, {}", disease.grid.calendar.label(decision.period), decision.reason.change().name());
        entries.push((
            decision.decided_at,
            decision.reason.change() == Change::Unchanged,
            what,
            capitalised(explanation(decision.reason)) + ".",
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

fn badges(episode: &Episode) -> Markup {
    html! {
        span.badge.open[episode.state == State::Open] { (episode.state.name()) }
        @if let Some(review) = episode.review { span.badge { (review.name()) } }
    }
}

/// Where it is, and its counts and periods, from what is stored alone.
pub fn summary(disease: Disease<'_>, episode: &Episode, mask: Mask) -> [String; 2] {
    let mut areas = episode.areas.clone();
    let map = disease.context.map;
    areas.sort_by_key(|&area| Some(area) != episode.centre);
    let [since, until] = [episode.since, episode.until()].map(|period| disease.grid.calendar.label(period));
    let when = if since == until { since } else { format!("{since} to {until}") };
    // Its areas and periods are shown elsewhere, and an exact total could give away a masked one.
    let observed = mask.total(episode.count.observed, [1.0].into_iter());
    [
        format!(
            "{} in {}",
            capitalised(&words::illness(disease.title, &episode.group)),
            words::place(episode.kind(), &areas, map)
        ),
        format!("{observed} observed, {} expected, {when}", figure(episode.count.expected)),
    ]
}

pub fn list<'a>(
    site: Site<'_>,
    episodes: impl Iterator<Item = (Disease<'a>, &'a Episode)>,
    none: &str,
) -> Markup {
    let episodes: Vec<_> = episodes.collect();
    html! {
        ul.rows.card {
            @for (disease, episode) in &episodes {
                @let [title, counts] = summary(*disease, episode, site.mask());
                li {
                    div { a href=[site.link(&format!("/episodes/{}", episode.id))] { b { (title) } } br; span.muted { (counts) } }
                    span.badges { (badges(episode)) }
                }
            }
            @if episodes.is_empty() { li.muted { (none) } }
        }
    }
}
