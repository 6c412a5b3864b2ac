//! Decides who hears what about episodes, and puts it in the outbox.

use std::collections::BTreeMap;

use anyhow::Result;
use serde_json::json;

use crate::alert::{self, Change, Decision, Episode, State};
use crate::config::{Route, WEBHOOK};
use crate::detect::Analysis;
use crate::installation::{Disease, Installation};
use crate::report::brief::Brief;
use crate::report::email::{self, News};
use crate::report::words::Mask;
use crate::report::{data, letter};
use crate::store::{Action, Message, Review, Store, StoredEpisode};

/// One disease's episodes before and after an analysis.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    pub installation: &'a Installation,
    pub store: &'a Store,
    pub disease: Disease<'a>,
    pub analysis: &'a Analysis<'a>,
    /// The first of `episodes`, as they were stored.
    pub before: &'a [StoredEpisode],
    pub episodes: &'a [Episode],
    pub now: i64,
}

/// For each episode that a recipient is to hear of: its index, what to call the change, and the thread.
type Share = Vec<(usize, Change, Option<String>)>;

/// Queues one message for each group of recipients who are to hear the same, and returns the subjects.
pub fn alerts(round: Round<'_>, decisions: &[Decision]) -> Result<Vec<String>> {
    let Round { installation, store, disease, episodes, now, .. } = round;
    let news = alert::news(decisions);
    let mutes = store.mutes(installation.day_at(now))?;
    // An episode that signals still is news to whoever has not heard of it, as after a mute.
    let ongoing = (0..episodes.len()).filter(|&index| {
        episodes[index].state == State::Open && episodes[index].latest.period == round.analysis.period
    });
    let mut changes: BTreeMap<usize, Change> = ongoing.map(|index| (index, Change::Unchanged)).collect();
    changes.extend(news.iter().map(|decision| (decision.episode, decision.change)));
    for (index, change) in changes.extract_if(.., |&index, _| round.is_muted(&episodes[index], &mutes)) {
        if change == Change::Grown {
            store.drop_threads(episodes[index].id)?;
        }
    }
    let mut groups = BTreeMap::<(Share, Mask, bool), Vec<&str>>::new();
    for recipient in installation.config.recipients() {
        let (share, mask) = round.share(recipient, &changes)?;
        if !share.is_empty() {
            groups.entry((share, mask, recipient == WEBHOOK)).or_default().push(recipient);
        }
    }
    let mut briefs = BTreeMap::new();
    for (index, ..) in groups.keys().flat_map(|(share, ..)| share) {
        briefs.entry(*index).or_insert_with(|| Brief::new(disease, &episodes[*index], round.analysis));
    }
    let mut subjects = Vec::new();
    for ((share, mask, is_webhook), recipients) in groups {
        let item = |&(index, change, _): &(usize, Change, Option<String>)| News {
            brief: &briefs[&index],
            change,
            reason: news
                .iter()
                .find(|decision| decision.episode == index)
                .map_or("", |decision| decision.reason),
            before: round.before.get(index).map(|stored| &stored.episode).filter(|_| change != Change::New),
        };
        let items: Vec<News<'_>> = share.iter().map(item).collect();
        let url = installation.config.web.as_ref().map(|web| web.url());
        let message = if is_webhook {
            round.json(&items, mask, url.as_deref())?
        } else {
            let mut letter = email::alert(&items, mask, url.as_deref())?;
            letter.follows = share.iter().filter_map(|(.., thread)| thread.clone()).collect();
            letter.follows.dedup();
            letter.seal(installation.config.sender(), &recipients, now)?
        };
        store.queue(&message, &recipients, now)?;
        for (recipient, (index, ..)) in
            recipients.iter().flat_map(|recipient| share.iter().map(move |item| (recipient, item)))
        {
            store.start_thread(episodes[*index].id, recipient, &message.message_id)?;
        }
        tracing::info!("alert for {}: {}", recipients.join(", "), message.subject);
        subjects.push(message.subject);
    }
    Ok(subjects)
}

impl Round<'_> {
    fn is_muted(&self, episode: &Episode, mutes: &[Action]) -> bool {
        let mutes: Vec<&Action> = mutes
            .iter()
            .filter(|mute| mute.disease.as_ref().is_none_or(|name| name == self.disease.name))
            .collect();
        let is_muted = |&area: &usize| {
            mutes.iter().any(|mute| {
                mute.area.as_ref().is_none_or(|code| *code == self.installation.map.areas[area].code)
            })
        };
        !mutes.is_empty() && episode.areas.iter().all(is_muted)
    }

    fn covers(&self, route: &Route, episode: &Episode) -> bool {
        let is_own =
            |&area: &usize| self.installation.map.areas[area].is_matched(|text| route.areas.matches(text));
        (route.diseases.is_empty() || route.diseases.iter().any(|name| name == self.disease.name))
            && (route.areas.is_empty() || episode.areas.iter().any(is_own))
    }

    fn share(&self, recipient: &str, changes: &BTreeMap<usize, Change>) -> Result<(Share, Mask)> {
        let config = &self.installation.config;
        let gets_all = recipient == WEBHOOK || config.duty().contains(&recipient);
        let routes: Vec<&Route> =
            config.routes.iter().filter(|route| route.to.iter().any(|to| to == recipient)).collect();
        let mut share = Share::new();
        for (&index, &change) in changes {
            let episode = &self.episodes[index];
            if !gets_all && !routes.iter().any(|route| self.covers(route, episode)) {
                continue;
            }
            let is_dismissed =
                self.before.get(index).is_some_and(|stored| stored.review == Some(Review::Dismissed));
            match (change, self.store.thread(episode.id, recipient)?) {
                (Change::Unchanged | Change::Ended, _) if is_dismissed => {}
                (Change::Unchanged, Some(_)) | (Change::Ended | Change::Withdrawn, None) => {}
                (_, None) => share.push((index, Change::New, None)),
                (change, thread) => share.push((index, change, thread)),
            }
        }
        let excess = |index: usize| self.episodes[index].count.excess();
        share.sort_by(|a, b| excess(b.0).total_cmp(&excess(a.0)));
        share.sort_by_key(|&(index, change, _)| (self.episodes[index].state != State::Open, change));
        let masks = routes.iter().map(|route| route.mask_below.unwrap_or(config.mask_below));
        Ok((share, Mask(masks.max().unwrap_or(config.mask_below))))
    }

    fn json(&self, items: &[News<'_>], mask: Mask, url: Option<&str>) -> Result<Message> {
        let message_id = letter::message_id(self.installation.config.sender())?;
        let describe = |item: &News<'_>| {
            let mut value = data::episode(item.brief.episode, None, self.disease.grid, mask);
            value["change"] = item.change.name().into();
            value["url"] = item.link(url).into();
            value
        };
        let subject =
            items.iter().map(|item| item.brief.headline(item.change, mask)).collect::<Vec<_>>().join("; ");
        let body = json!({ "id": message_id, "text": subject, "episodes": items.iter().map(describe).collect::<Vec<_>>() });
        Ok(Message { message_id, subject, body: body.to_string().into_bytes() })
    }
}
