//! Posts a message's JSON to the webhook.

use std::time::Duration;

use anyhow::{Result, ensure};
use ureq::tls::{RootCerts, TlsConfig};

use super::{Failure, Reach};
use crate::config::{Webhook, read_secret};
use crate::store::Message;

pub fn post(webhook: &Webhook, message: &Message) -> Result<(), Failure> {
    let send = || -> Result<()> {
        // Case data goes to the configured address and nowhere else: no redirect, no proxy.
        let agent = ureq::Agent::config_builder()
            .timeout_global(Some(Duration::from_secs(30)))
            .max_redirects(0)
            .proxy(None)
            .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build())
            .build()
            .new_agent();
        let mut request = agent
            .post(&webhook.url)
            .content_type("application/json")
            .header("Idempotency-Key", &message.message_id);
        if let Some(path) = &webhook.token_file {
            request = request.header("Authorization", format!("Bearer {}", read_secret(path)?));
        }
        let status = request.send(&message.body[..])?.status();
        ensure!(status.is_success(), "it answered {status}");
        Ok(())
    };
    send().map_err(|error| {
        let is_refusal = matches!(error.downcast_ref(), Some(ureq::Error::StatusCode(400 | 413 | 422)));
        let reach = if is_refusal { Reach::Message } else { Reach::Server };
        Failure { reach, explanation: format!("the webhook failed: {error:#}; check `url` and `token_file`") }
    })
}
