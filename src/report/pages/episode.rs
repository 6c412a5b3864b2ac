//! One episode.

use anyhow::Result;
use maud::{Markup, html};

use super::episodes::badges;
use super::site::{Seen, Site};
use super::{cases, frame, mutes};
use crate::alert::{Audience, Change, Mask, State};
use crate::detect::Kind;
use crate::installation::Disease;
use crate::report::brief::Brief;
use crate::report::news::explanation;
use crate::report::words::capitalised;

const MOST_AREAS: usize = 25;

/// Runs `show` on an episode's brief; `None` if the reader has no such episode.
fn with_brief<T>(
    site: Site<'_>,
    id: i64,
    show: impl FnOnce(&Brief<'_>, &Audience, &Seen) -> Result<T>,
) -> Result<Option<T>> {
    let Some((disease, audience, seen)) = site.episode(id)? else { return Ok(None) };
    let (episode, days) = (&seen.episode, site.store.case_days(disease.grid, &seen.episode)?);
    let brief =
        site.with_analysis(disease, episode, |analysis| Brief::new(disease, episode, Some(analysis), days))?;
    show(&brief.unwrap_or_else(|| Brief::new(disease, episode, None, days)), &audience, &seen).map(Some)
}

pub fn csv(site: Site<'_>, id: i64) -> Result<Option<String>> {
    with_brief(site, id, |brief, audience, _| {
        Ok(format!("\u{feff}{}{}", Brief::CSV_HEADER, brief.csv_rows(audience.mask)))
    })
}

pub fn page(site: Site<'_>, id: i64) -> Result<Option<String>> {
    with_brief(site, id, |brief, audience, seen| {
        let (mask, disease, episode) = (audience.mask, brief.disease, brief.episode);
        let content = html! {
            p.badges { (badges(episode)) span.muted { "Episode " (id) } }
            h1 { (brief.title()) }
            p.lead.calm[episode.state != State::Open] { (capitalised(&brief.counts(mask))) }
            @if seen.is_partial { p.warning { "This episode reaches beyond your areas. Only yours are shown and counted here." } }
            @for paragraph in brief.paragraphs(mask) { p.prose { (paragraph) } }
            @if let Some(other) = episode.merged_into {
                p.prose { "It goes on as part of " a href=[site.link(&format!("/episodes/{other}"))] { "episode " (other) } "." }
            }
            p.buttons {
                a.button href="#cases" { "Its cases" }
                a.button href=[site.disease_link(disease.name, "")] { "Maps of " (disease.title) }
            }
            (review_form(site, seen))
            div.pair {
                div {
                    @if let Some((map, _)) = brief.map(mask) { div.card { (map) } }
                    @if let Some((who, _)) = brief.who(mask) { div.card { (who) } }
                }
                div {
                    @if let Some((chart, _)) = brief.chart(mask, true) { div.card { (frame::curve(&chart)) } }
                    (areas(site, brief, mask))
                }
            }
            h2 #cases { "Cases" }
            (cases::section(site, disease, episode, mask)?)
            h2 { "Who looks after it" }
            (assignment_form(site, disease, seen))
            h2 { "History" }
            (history(site, disease, seen)?)
            h2 { "Mute" }
            (mutes::form(site, disease, &episode.areas))
        };
        Ok(site.page(&brief.title(), content))
    })
}

/// A verdict holds for the whole episode, so a reader of a part can only acknowledge it.
fn review_form(site: Site<'_>, seen: &Seen) -> Markup {
    html! {
        form.card method="post" action=[site.link(&format!("/episodes/{}/review", seen.episode.id))] {
            (site.form_fields())
            div.buttons {
                button.primary name="review" value="acknowledged" { "Acknowledge" }
                @if !seen.is_partial {
                    button name="review" value="confirmed" { "Confirm outbreak" }
                    button name="review" value="dismissed" { "Dismiss" }
                    @if seen.episode.state == State::Open && seen.episode.kind() != Kind::Rule { button name="review" value="settled" { "Settle as the new normal" } }
                }
            }
        }
    }
}

fn assignment_form(site: Site<'_>, disease: Disease<'_>, seen: &Seen) -> Markup {
    let episode = &seen.episode;
    let state = episode
        .assignee
        .as_ref()
        .map_or("It is assigned to nobody.".into(), |address| format!("It is assigned to {address}."));
    html! {
        @if seen.is_partial { p.card { (state) } } @else {
            form.card #assign method="post" action=[site.link(&format!("/episodes/{}/assign", episode.id))] {
                p.wide { (state) }
                label.wide { "Assign to" select name="assignee" {
                    @for address in site.installation.assignees(disease.name, &episode.areas) { option { (address) } }
                } }
                (site.form_fields())
                div.buttons { button { "Assign" } }
            }
        }
    }
}

fn areas(site: Site<'_>, brief: &Brief<'_>, mask: Mask) -> Markup {
    let table = brief.table(MOST_AREAS, mask);
    html! {
        div.card {
            table {
                tr { @for (column, text) in table[0].iter().enumerate() { th.number[column > 0] { (text) } } }
                @for (row, (area, _)) in table[1..].iter().zip(&brief.rows) {
                    tr {
                        td { a href=[site.area_link(brief.disease.name, *area)] { (row[0]) } }
                        @for text in &row[1..] { td.number { (text) } }
                    }
                }
            }
            p.buttons.after { a.button href=[site.link(&format!("/episodes/{}/areas.csv", brief.episode.id))] { "All its areas (CSV)" } }
        }
    }
}

fn history(site: Site<'_>, disease: Disease<'_>, seen: &Seen) -> Result<Markup> {
    let (id, mut entries) = (seen.episode.id, Vec::new());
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
            // A note may speak of other areas' cases.
            if seen.is_partial { String::new() } else { action.note },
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
