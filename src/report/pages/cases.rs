//! An episode's cases, as a table and as a download.

use anyhow::Result;
use maud::{Markup, html};

use super::site::Site;
use crate::alert::{Episode, Mask};
use crate::installation::Disease;
use crate::report::cases::CaseList;
use crate::report::words::{capitalised, plural};
use crate::store::Case;

const MOST_ROWS: usize = 200;

/// `None` under a mask, which a list of single cases would defeat.
fn list<'a>(
    site: Site<'a>,
    disease: Disease<'a>,
    episode: &Episode,
    mask: Mask,
) -> Result<Option<CaseList<'a>>> {
    if mask.hides(1.0) {
        return Ok(None);
    }
    let shows_kept = site.visitor.is_some_and(|visitor| visitor.has_logged_in);
    Ok(Some(CaseList {
        config: &site.installation.config,
        disease,
        cases: site.store.cases(disease.grid, episode)?,
        shows_kept,
    }))
}

pub fn csv(site: Site<'_>, id: i64) -> Result<Option<String>> {
    let Some((disease, audience, seen)) = site.episode(id)? else { return Ok(None) };
    Ok(list(site, disease, &seen.episode, audience.mask)?.map(|list| format!("\u{feff}{}", list.csv())))
}

pub(super) fn section(site: Site<'_>, disease: Disease<'_>, episode: &Episode, mask: Mask) -> Result<Markup> {
    let Some(list) = list(site, disease, episode, mask)? else {
        return Ok(
            html! { p.card.muted { "Small counts are masked here, so single cases are not listed." } },
        );
    };
    if list.cases.is_empty() {
        return Ok(html! { p.card.muted { "No stored row lists its cases." } });
    }
    let new = list.cases.iter().filter(|case| case.is_new).count();
    let has_hidden = !list.shows_kept && list.cases.iter().any(|case| !case.kept.is_empty());
    Ok(html! {
        div.card {
            p.muted {
                (plural(list.cases.len(), "row")) ", the latest first"
                @if list.cases.len() > MOST_ROWS { "; the download has those beyond " (MOST_ROWS) } ". "
                @if new > 0 { (new) " new since the last message. " }
                @if has_hidden { "Kept columns are shown only where the pages ask for a login." }
            }
            div.scroll tabindex="0" { (table(&list)) }
            p.buttons.after { a.button href=[site.link(&format!("/episodes/{}/cases.csv", episode.id))] { "Download the cases (CSV)" } }
        }
    })
}

fn table(list: &CaseList<'_>) -> Markup {
    let (kept, has_counts) = (list.kept_names(), list.cases.iter().any(|case| case.cases != 1));
    let heading = |name: &str| capitalised(&name.replace('_', " "));
    let origin =
        |case: &Case| list.file(case) + &case.line.map_or(String::new(), |line| format!(", line {line}"));
    html! {
        table.cases {
            tr {
                th { "Date" }
                @for name in &kept { th { (heading(name)) } }
                th { "Area" }
                @if has_counts { th { "Cases" } }
                @for name in &list.disease.grid.grouping.names { th { (heading(name)) } }
                th { "File" }
            }
            @for case in list.cases.iter().take(MOST_ROWS) {
                tr {
                    td { (list.date(case)) @if case.is_new { " " span.badge.open { "new" } } }
                    @for (column, name) in kept.iter().enumerate() {
                        @let text = list.kept(case, name);
                        td { @match list.link(case).filter(|_| column == 0) {
                            Some(link) => a href=(link) rel="noreferrer" { @if text.is_empty() { "open" } @else { (text) } },
                            None => (text),
                        } }
                    }
                    td { (list.disease.grid.map.distinct_name(case.area)) }
                    @if has_counts { td { (case.cases) } }
                    @for value in list.groups(case) { td { (value) } }
                    td.muted { (origin(case)) }
                }
            }
        }
    }
}
