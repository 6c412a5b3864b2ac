//! Mail that is no alert: the operator's notices, those of a season, and the digest.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::alert::{self, Mask};
use crate::config::WEBHOOK;
use crate::detect::Analysis;
use crate::health::{Health, Trouble};
use crate::installation::{Disease, Installation};
use crate::report::letter::Letter;
use crate::report::pages::episode::summary;
use crate::report::pages::mutes::describe_mute;
use crate::report::season;
use crate::report::troubles::{self, detail, title};
use crate::report::words::{capitalised, plain, plural};
use crate::store::Store;

/// A flood of troubles is one message, which lists this many.
const MOST_LISTED: usize = 50;

fn queue(
    installation: &Installation,
    store: &Store,
    to: &[&str],
    subject: String,
    paragraphs: Vec<String>,
    now: i64,
) -> Result<()> {
    post(installation, store, to, Letter::of_text(subject, paragraphs.join("\n\n") + "\n"), now)
}

fn post(installation: &Installation, store: &Store, to: &[&str], letter: Letter, now: i64) -> Result<()> {
    tracing::info!("message for {}: {}", to.join(", "), letter.subject);
    store.queue(&letter.seal(installation.config.sender(), to, now)?, to, now)
}

fn listed(paragraphs: impl ExactSizeIterator<Item = String>) -> Vec<String> {
    let more = paragraphs
        .len()
        .checked_sub(MOST_LISTED + 1)
        .map(|more| format!("And {} more: see `outbreakd status`.", more + 1));
    paragraphs.take(MOST_LISTED).chain(more).collect()
}

fn describe(trouble: &Trouble, installation: &Installation) -> String {
    format!("{}.\n{}", capitalised(&title(trouble, installation)), detail(trouble, installation))
}

/// Tells the operator once of each new trouble, and once when it is over.
pub fn tell_operator(
    installation: &Installation,
    store: &Store,
    health: &Health<'_>,
    now: i64,
) -> Result<()> {
    let mut over = store.notices()?;
    let new: Vec<&Trouble> = health
        .troubles
        .iter()
        .filter(|trouble| over.remove(&trouble.key()).is_none() && trouble.is_worth_a_message())
        .collect();
    if new.is_empty() && over.is_empty() {
        return Ok(());
    }
    let subject = |label: &str, first: &str, all: usize| {
        format!(
            "outbreakd {label}: {first}{}",
            if all > 1 { format!(" (and {} more)", all - 1) } else { String::new() }
        )
    };
    let to = installation.config.operators();
    store.write(|| {
        new.iter()
            .try_for_each(|trouble| store.set_notice(&trouble.key(), Some(&title(trouble, installation))))?;
        over.keys().try_for_each(|key| store.set_notice(key, None))?;
        if let Some(first) = new.first() {
            let paragraphs = listed(new.iter().map(|trouble| describe(trouble, installation)));
            queue(
                installation,
                store,
                &to,
                subject("needs attention", &title(first, installation), new.len()),
                paragraphs,
                now,
            )?;
        }
        // Remarks are only struck off the list; nothing has recovered.
        over.retain(|key, _| !Trouble::REMARKS.iter().any(|kind| key.starts_with(kind)));
        if let Some(first) = over.values().next() {
            let paragraphs = listed(over.values().map(|title| format!("No longer so: {title}.")));
            queue(
                installation,
                store,
                &to,
                subject("has recovered from", first, over.len()),
                paragraphs,
                now,
            )?;
        }
        Ok(())
    })
}

/// Tells those who hear of a disease when its season starts, and when it becomes intense.
pub fn tell_season(
    installation: &Installation,
    store: &Store,
    disease: Disease<'_>,
    newest: &Analysis<'_>,
    now: i64,
) -> Result<()> {
    let is_wanted = installation.config.diseases[disease.name].has_season_notices();
    let Some(season) = newest.season().filter(|_| is_wanted) else { return Ok(()) };
    let key = format!("season of {}", disease.name);
    let told = store.meta::<String>(&key)?.map(|text| serde_json::from_str(&text)).transpose()?;
    let Some(notice) = alert::season_notice(told, &season, disease.grid.calendar) else { return Ok(()) };
    let (all, mut readers) = (Vec::from_iter(0..installation.map.len()), BTreeMap::<Mask, Vec<&str>>::new());
    for recipient in installation.recipients.iter().filter(|recipient| recipient.address != WEBHOOK) {
        if let Some(mask) = recipient.mask(disease.name, &all) {
            readers.entry(mask).or_default().push(&recipient.address);
        }
    }
    for (mask, to) in readers {
        post(installation, store, &to, season::notice(disease, &season, newest.period, mask), now)?;
    }
    store.set_meta(&key, serde_json::to_string(&notice)?)
}

pub fn send_digest(installation: &Installation, store: &Store, health: &Health<'_>, now: i64) -> Result<()> {
    let (mask, url) =
        (installation.general_audience().mask, installation.config.web.as_ref().map(|web| web.url()));
    let mut paragraphs = Vec::new();
    for (feed, episode) in
        health.feeds.iter().flat_map(|feed| feed.open.iter().map(move |episode| (feed, episode)))
    {
        let ([place, counts], id) = (summary(feed.disease, episode, mask), episode.id);
        let review = episode.review.map_or("not yet acknowledged", |review| review.name());
        let link = url.as_ref().map_or(String::new(), |url| format!("\n{url}/episodes/{id}"));
        paragraphs.push(format!("{place} (episode {id}, {review})\n{counts}{link}"));
    }
    let state = match (paragraphs.len(), health.troubles.len()) {
        (0, 0) => "all is quiet".to_string(),
        (open, 0) => plural(open, "open episode"),
        (open, troubles) => format!("{}, {}", plural(open, "open episode"), plural(troubles, "problem")),
    };
    if paragraphs.is_empty() {
        paragraphs.push(
            if health.troubles.is_empty() {
                "All is quiet: no episode is open, and every feed is in order."
            } else {
                "No episode is open."
            }
            .into(),
        );
    }
    let feeds = health
        .feeds
        .iter()
        .map(|feed| format!("{}: {}", capitalised(&plain(feed.disease.title)), troubles::feed_summary(feed)));
    paragraphs.push(feeds.collect::<Vec<_>>().join("\n"));
    paragraphs.extend(listed(health.troubles.iter().map(|trouble| describe(trouble, installation))));
    paragraphs.extend(
        store
            .mutes(installation.day_at(now))?
            .iter()
            .map(|mute| capitalised(&describe_mute(installation, mute))),
    );
    queue(
        installation,
        store,
        &installation.config.digest_readers(),
        format!("outbreakd digest: {state}"),
        paragraphs,
        now,
    )
}
