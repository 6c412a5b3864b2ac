//! Access tokens for the mail server, by client credentials or a refresh token (RFC 6749).

use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, bail};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::http;
use crate::config::{OAuth, read_secret};
use crate::report::words::plain;

/// A token is renewed once this share of its life has passed.
const USABLE_LIFE: f64 = 0.8;
const SECONDS_IF_UNSAID: f64 = 300.0;
const LONGEST_SECONDS: f64 = 86_400.0;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Answer {
    access_token: Option<String>,
    /// A number, though some servers write it as text.
    expires_in: serde_json::Value,
    refresh_token: Option<String>,
    error: String,
    error_description: String,
}

#[derive(Default)]
pub struct Tokens {
    /// With the settings that it was got for, and the end of its use.
    current: Option<(String, OAuth, SystemTime)>,
}

impl Tokens {
    pub fn has_one(&self) -> bool {
        self.current.is_some()
    }

    pub fn forget(&mut self) {
        self.current = None;
    }

    pub fn get(&mut self, oauth: &OAuth, database: &Path) -> Result<String> {
        if let Some((token, settings, until)) = &self.current
            && settings == oauth
            && SystemTime::now() < *until
        {
            return Ok(token.clone());
        }
        let (token, seconds) = request(oauth, &database.with_added_extension("refresh-token"))
            .with_context(|| format!("no OAuth token came from {}", oauth.token_url))?;
        let life = Duration::from_secs_f64(USABLE_LIFE * seconds.clamp(0.0, LONGEST_SECONDS));
        self.current = Some((token.clone(), oauth.clone(), SystemTime::now() + life));
        Ok(token)
    }
}

/// A token and its life in seconds. A server may replace the refresh token, and the new one is kept in
/// `renewed`, since the settings' own will run out.
fn request(oauth: &OAuth, renewed: &Path) -> Result<(String, f64)> {
    let secret = oauth.client_secret_file.as_deref().map(read_secret).transpose()?;
    let given = oauth.refresh_token_file.as_deref().map(read_secret).transpose()?;
    let refresh_token = given.as_ref().map(|given| successor(renewed, given).unwrap_or(given.clone()));
    let grant = if given.is_some() { "refresh_token" } else { "client_credentials" };
    let mut form = vec![("grant_type", grant), ("client_id", &oauth.client_id)];
    for (name, value) in
        [("client_secret", &secret), ("refresh_token", &refresh_token), ("scope", &oauth.scope)]
    {
        form.extend(value.as_deref().map(|value| (name, value)));
    }
    let mut response = http::agent(oauth.proxy.as_deref())?.post(&oauth.token_url).send_form(form)?;
    let answer: Answer = serde_json::from_slice(&response.body_mut().read_to_vec()?).unwrap_or_default();
    let Some(token) = answer.access_token.filter(|_| response.status().is_success()) else {
        let why: String =
            plain(&format!("{} {}", answer.error, answer.error_description)).chars().take(300).collect();
        bail!(
            "it answered {} {}; check [email.oauth], and whether its secret has expired",
            response.status(),
            why.trim()
        );
    };
    if let Some((given, new)) =
        given.zip(answer.refresh_token).filter(|(_, new)| Some(new) != refresh_token.as_ref())
        && let Err(error) = keep_successor(renewed, &given, &new)
    {
        tracing::warn!("cannot keep the new refresh token in {}: {error}", renewed.display());
    }
    let seconds =
        answer.expires_in.as_f64().or_else(|| answer.expires_in.as_str()?.parse::<u32>().ok().map(f64::from));
    Ok((token, seconds.unwrap_or(SECONDS_IF_UNSAID)))
}

fn fingerprint(token: &str) -> String {
    STANDARD.encode(Sha256::digest(token))
}

/// The latest refresh token that has come of the given one.
fn successor(path: &Path, given: &str) -> Option<String> {
    let text = std::fs::read_to_string(path).ok()?;
    let (origin, token) = text.split_once('\n')?;
    (origin == fingerprint(given)).then(|| token.to_string())
}

fn keep_successor(path: &Path, given: &str, new: &str) -> std::io::Result<()> {
    let partial = path.with_added_extension("partial");
    let mut file =
        std::fs::File::options().create(true).write(true).truncate(true).mode(0o600).open(&partial)?;
    write!(file, "{}\n{new}", fingerprint(given))?;
    file.sync_all()?;
    crate::store::hand_to_folder_owner(&partial);
    std::fs::rename(partial, path)
}
