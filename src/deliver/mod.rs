//! Drains the outbox: by SMTP, into a folder, or to a webhook. Delivery is at least once.

mod failure;
mod folder;
mod http;
mod mailer;
mod oauth;
mod replies;
mod smtp;
mod webhook;

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use anyhow::Result;
use failure::{Failure, Reach};
use mailer::Mailer;
use tokio::runtime::Handle;

use crate::config::{Config, WEBHOOK};
use crate::store::{Message, Parcel, Store};

const FIRST_WAIT_SECONDS: f64 = 60.0;
const LONGEST_WAIT_SECONDS: f64 = 3600.0;
/// How often a paced courier looks whether it should stop.
const NAP: Duration = Duration::from_millis(200);

pub struct Courier {
    mailer: Mailer,
    /// Deliveries that were made while the database could not record them.
    unrecorded: HashSet<(i64, String)>,
}

/// In Unix milliseconds.
fn clock() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

/// What holds up a recipient or a whole channel for the rest of one round, so that order is kept.
#[derive(Default)]
struct Holds<'a>(HashMap<&'a str, Hold>);

#[derive(Clone)]
enum Hold {
    /// An earlier message is not due yet.
    Waiting,
    Failed(Failure),
}

impl<'a> Holds<'a> {
    fn channel(recipient: &str) -> &'static str {
        if recipient == WEBHOOK { WEBHOOK } else { "all email" }
    }

    fn on(&self, recipient: &str) -> Option<Hold> {
        self.0.get(recipient).or(self.0.get(Self::channel(recipient))).cloned()
    }

    fn note(&mut self, recipient: &'a str, failure: &Failure) {
        let held = match failure.reach {
            Reach::Message => return,
            Reach::Recipient => recipient,
            Reach::Server => Self::channel(recipient),
        };
        self.0.insert(held, Hold::Failed(failure.clone()));
    }
}

impl Courier {
    pub fn new(runtime: Handle) -> Self {
        Self { mailer: Mailer::new(runtime), unrecorded: HashSet::new() }
    }

    /// Sends each message now, without the outbox, and returns how each fared.
    pub fn send_now(&mut self, config: &Config, messages: &[(&str, &Message)]) -> Vec<Result<(), Failure>> {
        let (mut holds, mut outcomes) = (Holds::default(), Vec::new());
        for &(recipient, message) in messages {
            let outcome = match holds.on(recipient) {
                Some(Hold::Failed(failure)) => Err(failure),
                _ => {
                    self.keep_pace(config, recipient, &|| true);
                    self.send(config, message, recipient, clock() / 1000)
                }
            };
            outcomes.push(outcome.inspect_err(|failure| holds.note(recipient, failure)));
        }
        self.mailer.hang_up();
        outcomes
    }

    fn send(
        &mut self,
        config: &Config,
        message: &Message,
        recipient: &str,
        created_at: i64,
    ) -> Result<(), Failure> {
        match (recipient, &config.webhook, &config.email) {
            (WEBHOOK, Some(webhook), _) => webhook::post(webhook, message),
            (_, _, Some(email)) => self.mailer.send(config, email, recipient, &message.body),
            _ => folder::write(&config.mail_folder(), message, created_at),
        }
    }

    /// Waits until the mail server allows another message. Returns `go_on`'s last word.
    fn keep_pace(&mut self, config: &Config, recipient: &str, go_on: &dyn Fn() -> bool) -> bool {
        let email = config.email.as_ref().filter(|_| recipient != WEBHOOK);
        while go_on() {
            match email.map(|email| self.mailer.pause(email)) {
                None | Some(Duration::ZERO) => return true,
                Some(pause) => std::thread::sleep(pause.min(NAP)),
            }
        }
        false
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
        let next = self.round(config, store, everything, go_on);
        self.mailer.hang_up();
        next
    }

    fn round(
        &mut self,
        config: &Config,
        store: &Store,
        everything: bool,
        go_on: &dyn Fn() -> bool,
    ) -> Result<Option<i64>> {
        let (mut parcels, duty) = (current_parcels(config, store)?, config.duty());
        // Where the pace is limited, those on duty must not wait behind a long list of partners.
        parcels.sort_by_key(|parcel| !duty.contains(&&*parcel.recipient));
        let (mut holds, mut retries) = (Holds::default(), Vec::new());
        for parcel in &parcels {
            let recipient = &*parcel.recipient;
            // A try that lies further ahead than any wait was planned under a wrong clock.
            let is_due = everything || !(1..=longest_wait(config)).contains(&(parcel.next_attempt - clock()));
            let outcome = match holds.on(recipient) {
                Some(Hold::Waiting) => continue,
                _ if !is_due => {
                    retries.push(parcel.next_attempt);
                    holds.0.extend((!parcel.is_refused).then_some((recipient, Hold::Waiting)));
                    continue;
                }
                Some(Hold::Failed(failure)) => Err(failure),
                None if !self.keep_pace(config, recipient, go_on) => break,
                None => self.attempt(config, store, parcel)?,
            };
            if let Err(failure) = outcome {
                let again = clock() + wait(config, parcel, &failure);
                store.mark_failed(parcel, &failure.explanation, failure.reach == Reach::Message, again)?;
                retries.push(again);
                holds.note(recipient, &failure);
            }
        }
        Ok(retries.into_iter().min())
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

/// What is to be sent. The next pass sees to the mail of those who are no longer in the settings.
fn current_parcels(config: &Config, store: &Store) -> Result<Vec<Parcel>> {
    let (recipients, mut parcels) = (config.recipients(), store.undelivered()?);
    parcels.retain(|parcel| recipients.contains(&&*parcel.recipient));
    Ok(parcels)
}

fn first_wait_seconds(config: &Config) -> f64 {
    const SHORTEST_SECONDS: f64 = 0.05;
    config.email.as_ref().map_or(FIRST_WAIT_SECONDS, |email| email.retry.as_seconds().max(SHORTEST_SECONDS))
}

/// In milliseconds, like `wait`.
fn longest_wait(config: &Config) -> i64 {
    (1000.0 * first_wait_seconds(config).max(LONGEST_WAIT_SECONDS)) as i64
}

fn wait(config: &Config, parcel: &Parcel, failure: &Failure) -> i64 {
    let backing_off = first_wait_seconds(config) * 2f64.powi(parcel.attempts.min(30) as i32);
    let seconds = failure.retry_after.map_or(backing_off, |asked| asked.max(1.0));
    ((1000.0 * seconds) as i64).min(longest_wait(config))
}
