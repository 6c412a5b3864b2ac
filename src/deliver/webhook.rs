//! Posts a message's JSON to the webhook.

use anyhow::Result;
use ureq::http::Response;

use super::failure::{Failure, Reach};
use super::http;
use crate::config::{Webhook, read_secret};
use crate::report::chat;
use crate::store::Message;

pub fn post(webhook: &Webhook, message: &Message) -> Result<(), Failure> {
    let failure = |reach, what: String| {
        Failure::new(
            reach,
            format!("the webhook failed: {what}; check `url`, `format`, `proxy` and `token_file`"),
        )
    };
    let response = send(webhook, message).map_err(|error| failure(Reach::Server, format!("{error:#}")))?;
    let status = response.status();
    if status.is_success() {
        return Ok(());
    }
    let reach = if matches!(status.as_u16(), 400 | 413 | 422) { Reach::Message } else { Reach::Server };
    let retry_after = response.headers().get("retry-after").and_then(|value| seconds(value.to_str().ok()?));
    Err(Failure { retry_after, ..failure(reach, format!("it answered {status}")) })
}

fn send(webhook: &Webhook, message: &Message) -> Result<Response<ureq::Body>> {
    let mut request = http::agent(webhook.proxy.as_deref())?
        .post(&webhook.url)
        .content_type("application/json")
        .header("Idempotency-Key", &message.message_id);
    if let Some(path) = &webhook.token_file {
        request = request.header("Authorization", format!("Bearer {}", read_secret(path)?));
    }
    Ok(request.send(&chat::body(&message.body, webhook.format)?[..])?)
}

/// `Retry-After` is a number of seconds or a date.
fn seconds(text: &str) -> Option<f64> {
    let until_date =
        || Some(chrono::DateTime::parse_from_rfc2822(text).ok()?.timestamp() - crate::installation::now());
    text.trim().parse::<i64>().ok().or_else(until_date).map(|seconds| seconds as f64)
}
