//! Who is told, and by which means.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::{Patterns, Schedule, Time};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tls {
    #[default]
    Starttls,
    Implicit,
    None,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Email {
    pub host: String,
    port: Option<u16>,
    #[serde(default)]
    pub tls: Tls,
    /// A certificate to trust besides the system's.
    pub ca_file: Option<PathBuf>,
    pub username: Option<String>,
    pub password_file: Option<PathBuf>,
    pub from: String,
    pub to: Vec<String>,
    #[serde(default)]
    pub operator: Vec<String>,
    #[serde(default = "a_minute")]
    pub timeout: Time,
    /// The wait before the first retry; it doubles up to an hour.
    #[serde(default = "a_minute")]
    pub retry: Time,
}

fn a_minute() -> Time {
    Time::seconds(60.0)
}

impl Email {
    pub fn port(&self) -> u16 {
        self.port.unwrap_or(match self.tls {
            Tls::Starttls => 587,
            Tls::Implicit => 465,
            Tls::None => 25,
        })
    }

    pub(super) fn check(&self) -> Result<()> {
        ensure!(!self.to.is_empty(), "`to` is empty; list who gets every alert");
        ensure!(
            self.username.is_some() == self.password_file.is_some(),
            "a login needs both `username` and `password_file`"
        );
        ensure!(self.timeout.as_seconds() > 0.0, "timeout must be above 0, such as \"60 seconds\"");
        check_addresses([&self.from].into_iter().chain(&self.to).chain(&self.operator))
    }
}

/// Further recipients, for some diseases or areas only.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Route {
    pub to: Vec<String>,
    #[serde(default)]
    pub diseases: Vec<String>,
    #[serde(default)]
    pub areas: Patterns,
    pub mask_below: Option<u32>,
}

impl Route {
    pub(super) fn check(&self) -> Result<()> {
        ensure!(!self.to.is_empty(), "`to` is empty; list who gets these alerts");
        check_addresses(&self.to)
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Digest {
    pub schedule: Schedule,
    #[serde(default)]
    pub to: Vec<String>,
}

impl Digest {
    pub(super) fn check(&self) -> Result<()> {
        check_addresses(&self.to)
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Webhook {
    pub url: String,
    pub token_file: Option<PathBuf>,
}

impl Webhook {
    pub(super) fn check(&self) -> Result<()> {
        check_url(&self.url)
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Web {
    #[serde(default = "loopback")]
    pub listen: SocketAddr,
    /// The address that staff open, for links in emails.
    url: Option<String>,
    pub password_file: Option<PathBuf>,
    /// The header in which an authenticating proxy names the user.
    pub proxy_user_header: Option<String>,
}

fn loopback() -> SocketAddr {
    SocketAddr::from(([127, 0, 0, 1], 8750))
}

impl Web {
    pub fn url(&self) -> String {
        self.url
            .as_ref()
            .map_or_else(|| format!("http://{}", self.listen), |url| url.trim_end_matches('/').into())
    }

    pub(super) fn check(&self) -> Result<()> {
        ensure!(
            self.listen.ip().is_loopback()
                || self.password_file.is_some()
                || self.proxy_user_header.is_some(),
            "listen = \"{}\" would show case data to the network; set password_file, or proxy_user_header \
             if an authenticating proxy stands in front",
            self.listen
        );
        ensure!(
            self.url.is_some() || !self.listen.ip().is_unspecified(),
            "set `url` to the address that staff open, like \"https://outbreaks.example.org\""
        );
        check_url(&self.url())
    }
}

fn check_url(url: &str) -> Result<()> {
    let uri = url.parse::<axum::http::Uri>().ok();
    ensure!(
        uri.is_some_and(|uri| matches!(uri.scheme_str(), Some("http" | "https")) && uri.host().is_some()),
        "url = {url:?} is not a web address; write it like \"https://example.org/path\""
    );
    Ok(())
}

fn check_addresses<'a>(addresses: impl IntoIterator<Item = &'a String>) -> Result<()> {
    for address in addresses {
        ensure!(
            address.parse::<lettre::Address>().is_ok(),
            "{address:?} is not an email address; write one address like \"duty@example.org\""
        );
    }
    Ok(())
}

/// A relative name is first looked for among the credentials that systemd passed.
pub(super) fn secret_path(folder: &Path, name: &Path) -> PathBuf {
    let credential = std::env::var_os("CREDENTIALS_DIRECTORY").map(|passed| Path::new(&passed).join(name));
    credential.filter(|path| path.exists()).unwrap_or_else(|| folder.join(name))
}

pub fn read_secret(path: &Path) -> Result<String> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let secret = text.trim_end_matches(['\r', '\n']);
    ensure!(!secret.is_empty(), "{} is empty; put the password in it", path.display());
    Ok(secret.to_string())
}
