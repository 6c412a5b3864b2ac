//! The alert: one email for all the news of one disease.

use anyhow::Result;
use maud::{DOCTYPE, Markup, html};

use super::brief::Brief;
use super::letter::Letter;
use super::picture::{self, INK, MUTED};
use super::words::{self, Mask, capitalised, plain};
use crate::alert::{Change, Episode, State};
use crate::detect::Kind;

const MOST_ROWS: usize = 12;
/// Episodes beyond these get no pictures, so that the message stays small.
const MOST_ILLUSTRATED: usize = 4;

/// What has happened to one episode.
pub struct News<'a> {
    pub brief: &'a Brief<'a>,
    pub change: Change,
    pub reason: &'a str,
    /// The episode as staff last heard of it.
    pub before: Option<&'a Episode>,
}

impl News<'_> {
    /// What changed, then the finding.
    fn paragraphs(&self, mask: Mask) -> Vec<String> {
        let (episode, map) = (self.brief.episode, self.brief.disease.context.map);
        let mut change = format!("{}: {}.", capitalised(self.change.name()), self.reason);
        if let Some(before) = self.before.filter(|_| self.change != Change::Ended) {
            change +=
                &format!(" The last message gave {} cases.", self.brief.observed(before.told.observed, mask));
            let added = episode
                .areas
                .iter()
                .filter(|area| episode.kind() != Kind::Region && !before.areas.contains(area));
            let added: Vec<String> = added.map(|&area| plain(&map.areas[area].name)).collect();
            if !added.is_empty() {
                change += &format!(" Now also in {}.", added.join(", "));
            }
        }
        let mut paragraphs: Vec<String> =
            (self.change != Change::New).then_some(change).into_iter().collect();
        paragraphs.extend(self.brief.paragraphs(mask));
        if self.change == Change::New && episode.state == State::Ended {
            paragraphs
                .push("Later counts, which arrived at the same time, show that it has already ended.".into());
        }
        paragraphs
    }

    fn more_rows(&self) -> Option<String> {
        let more = self.brief.rows.len().checked_sub(MOST_ROWS).filter(|&more| more > 0)?;
        Some(format!("{} more in the attached table.", words::plural(more, "area")))
    }

    pub fn link(&self, url: Option<&str>) -> Option<String> {
        Some(format!("{}/episodes/{}", url?, self.brief.episode.id))
    }

    fn text(&self, mask: Mask, url: Option<&str>) -> String {
        let id = self.brief.episode.id;
        let action = match self.link(url) {
            Some(link) => format!("Episode {id}: {link}"),
            None => format!("Episode {id}. To record that you have seen it: outbreakd acknowledge {id}"),
        };
        let table =
            words::table(&self.brief.table(MOST_ROWS, mask), 1) + &self.more_rows().unwrap_or_default();
        let parts = [self.brief.headline(self.change, mask)].into_iter().chain(self.paragraphs(mask));
        parts.chain([table.trim_end().to_string(), action]).collect::<Vec<_>>().join("\n\n")
    }

    /// Mail programs honour little but tables and inline styles.
    fn html(&self, mask: Mask, url: Option<&str>, pictures: &[(String, String)]) -> Markup {
        let colour = if self.change <= Change::Grown { "#b34700" } else { MUTED };
        let cell = |column: usize| {
            format!(
                "padding:7px 0 7px {}px;border-bottom:1px solid #dde2e7;text-align:{}",
                column.min(1) * 12,
                if column == 0 { "left" } else { "right" }
            )
        };
        let table = self.brief.table(MOST_ROWS, mask);
        html! {
            p style={"margin:0;font-size:13px;font-weight:bold;letter-spacing:1px;text-transform:uppercase;color:" (colour)} {
                (self.change.name()) " · episode " (self.brief.episode.id)
            }
            h1 style="margin:4px 0;font-size:22px;line-height:1.25" { (self.brief.title()) }
            p style={"margin:0 0 12px;font-size:20px;font-weight:bold;color:" (colour)} { (capitalised(&self.brief.counts(mask))) }
            @for paragraph in self.paragraphs(mask) { p style="margin:0 0 10px" { (paragraph) } }
            @if let Some(link) = self.link(url) {
                p style="margin:16px 0" {
                    a href=(link) style="display:inline-block;padding:11px 18px;border-radius:6px;background:#0b5a96;color:#ffffff;font-weight:bold;text-decoration:none" {
                        "Open this episode"
                    }
                }
            }
            @for (name, alt) in pictures {
                img src={"cid:" (name)} alt=(alt) width="520" style="display:block;width:100%;max-width:520px;height:auto;margin:16px 0;border:0";
            }
            table width="100%" cellpadding="0" cellspacing="0" style="font-size:15px" {
                tr { @for (column, text) in table[0].iter().enumerate() { th style=(cell(column)) { (text) } } }
                @for row in &table[1..] { tr { @for (column, text) in row.iter().enumerate() { td style=(cell(column)) { (text) } } } }
            }
            p style={"margin:8px 0 32px;font-size:14px;color:" (MUTED)} { (self.more_rows().unwrap_or_default()) }
        }
    }
}

/// `news` comes most urgent first. `url` is where the pages are served, if they are.
pub fn alert(news: &[News<'_>], mask: Mask, url: Option<&str>) -> Result<Letter> {
    let mut letter = Letter::default();
    let mut sections = Vec::new();
    for (rank, item) in news.iter().enumerate() {
        let mut names = Vec::new();
        if rank < MOST_ILLUSTRATED {
            let map = item.brief.map().filter(|_| item.change <= Change::Grown);
            for (svg, alt) in map.into_iter().chain([item.brief.chart(mask)]) {
                // An alert without a picture is better than no alert.
                match crate::contain(|| picture::png(&svg.0)).flatten() {
                    Ok(png) => {
                        names.push((format!("picture{}@outbreakd", letter.pictures.len()), alt));
                        letter.pictures.extend(names.last().map(|(name, _)| (name.clone(), png)));
                    }
                    Err(error) => tracing::warn!("cannot draw a picture for an alert: {error:#}"),
                }
            }
        }
        sections.push(item.html(mask, url, &names));
    }
    letter.subject = news.first().map(|first| first.brief.headline(first.change, mask)).unwrap_or_default();
    if news.len() > 1 {
        letter.subject += &format!(" (and {} more)", news.len() - 1);
    }
    letter.text =
        news.iter().map(|item| item.text(mask, url)).collect::<Vec<_>>().join("\n\n* * *\n\n") + "\n";
    letter.csv =
        Some(news.iter().fold(Brief::CSV_HEADER.to_string(), |csv, item| csv + &item.brief.csv_rows(mask)));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head { meta charset="utf-8"; meta name="viewport" content="width=device-width"; title { (letter.subject) } }
            body style="margin:0;background:#ffffff" {
                table role="presentation" align="center" width="100%" cellpadding="0" cellspacing="0" style="max-width:552px" {
                    tr { td style={"padding:16px;font:16px/1.45 Helvetica,Arial,sans-serif;color:" (INK)} {
                        @for section in sections { (section) }
                    } }
                }
            }
        }
    };
    letter.html = Some(page.0);
    Ok(letter)
}
