//! Drains the outbox: by SMTP, into a folder, or to a webhook. Delivery is at least once.

mod failure;
mod folder;
mod smtp;
mod webhook;

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use failure::{Failure, Reach};
use tokio::runtime::Handle;

use crate::config::{Config, WEBHOOK};
use crate::store::{Message, Parcel, Store};

const LONGEST_WAIT_SECONDS: f64 = 3600.0;

pub struct Courier {
    runtime: Handle,
    /// Deliveries that were made while the database could not record them.
    unrecorded: HashSet<(i64, String)>,
}

impl Courier {
    pub fn new(runtime: Handle) -> Self {
        Self { runtime, unrecorded: HashSet::new() }
    }

    /// Sends one message now, without the outbox.
    pub fn send(
        &self,
        config: &Config,
        message: &Message,
        recipient: &str,
        created_at: i64,
    ) -> Result<(), Failure> {
        match (recipient, &config.webhook, &config.email) {
            (WEBHOOK, Some(webhook), _) => webhook::post(webhook, message),
            (_, _, Some(email)) => self.runtime.block_on(smtp::send(email, recipient, &message.body)),
            _ => folder::write(&config.mail_folder(), message, created_at),
        }
    }

    /// Tries what is due, or with `everything` also what is backing off, until `go_on` says no. Returns
    /// when the next try is due, in Unix milliseconds, if anything is left.
    pub fn drain(
        &mut self,
        config: &Config,
        store: &Store,
        everything: bool,
        go_on: &dyn Fn() -> bool,
    ) -> Result<Option<i64>> {
        let clock = || chrono::Utc::now().timestamp_millis();
        // What holds up a recipient, or under the empty name all email, so that their order is kept.
        let mut held = HashMap::<String, Option<Failure>>::new();
        let (mut next, recipients) = (None, config.recipients());
        for parcel in store.undelivered()?.into_iter().take_while(|_| go_on()) {
            let recipient = &parcel.recipient;
            if !recipients.contains(&&**recipient) {
                // A mistyped address has been corrected, or a person has left: the message must still reach someone.
                let successors = if recipient == WEBHOOK { Vec::new() } else { config.duty() };
                tracing::warn!(
                    "{recipient} is no longer in the settings; message {} goes to {successors:?}",
                    parcel.message
                );
                store.redirect(&parcel, &successors, clock() / 1000)?;
                next = Some(clock());
                continue;
            }
            let channel = if recipient == WEBHOOK { WEBHOOK } else { "" };
            let outcome = match held.get(recipient).or(held.get(channel)) {
                Some(None) => continue,
                _ if !everything && parcel.next_attempt > clock() => {
                    next = next.into_iter().chain([parcel.next_attempt]).min();
                    held.extend((!parcel.is_refused).then(|| (recipient.clone(), None)));
                    continue;
                }
                Some(Some(failure)) => Err(failure.clone()),
                None => self.attempt(config, store, &parcel)?,
            };
            let Err(failure) = outcome else { continue };
            let first_wait = config.email.as_ref().map_or(60.0, |email| email.retry.as_seconds().max(0.05));
            let wait = (first_wait * 2f64.powi(parcel.attempts.min(30) as i32))
                .min(LONGEST_WAIT_SECONDS.max(first_wait));
            let again = clock() + (1000.0 * wait) as i64;
            store.mark_failed(&parcel, &failure.explanation, failure.reach == Reach::Message, again)?;
            next = next.into_iter().chain([again]).min();
            match failure.reach {
                Reach::Message => {}
                Reach::Recipient => drop(held.insert(recipient.clone(), Some(failure))),
                Reach::Server => drop(held.insert(channel.into(), Some(failure))),
            }
        }
        Ok(next)
    }

    fn attempt(&mut self, config: &Config, store: &Store, parcel: &Parcel) -> Result<Result<(), Failure>> {
        let Parcel { message_id, subject, recipient, .. } = parcel.clone();
        let key = (parcel.message, recipient.clone());
        if !self.unrecorded.contains(&key) {
            let message = Message { message_id, subject, body: store.body(parcel.message)? };
            if let Err(failure) = self.send(config, &message, &recipient, parcel.created_at) {
                tracing::warn!(
                    "cannot send message {} to {recipient}: {}",
                    parcel.message,
                    failure.explanation
                );
                return Ok(Err(failure));
            }
            tracing::info!("sent message {} to {recipient}", parcel.message);
            self.unrecorded.insert(key.clone());
        }
        store.mark_sent(parcel, crate::installation::now())?;
        self.unrecorded.remove(&key);
        Ok(Ok(()))
    }
}
