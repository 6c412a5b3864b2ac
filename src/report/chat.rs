//! The webhook's JSON in the forms that Teams and Slack show. Users' text goes only where neither reads markup.

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::config::WebhookFormat;

/// Teams takes 28 kB, and Slack 50 blocks of 3,000 characters.
const MOST_EPISODES: usize = 8;
const LONGEST_TEXT: usize = 1200;

#[derive(Deserialize)]
struct Alert {
    text: String,
    episodes: Vec<Item>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Item {
    headline: String,
    summary: String,
    url: Option<String>,
}

/// `json` is the message as it is queued.
pub fn body(json: &[u8], format: WebhookFormat) -> Result<Vec<u8>> {
    let shape = match format {
        WebhookFormat::Json => return Ok(json.to_vec()),
        WebhookFormat::Teams => teams,
        WebhookFormat::Slack => slack,
    };
    let Alert { text, episodes: mut items } = serde_json::from_slice(json)?;
    items.retain(|item| !item.headline.is_empty());
    let plain = |headline: String| Item { headline, ..Item::default() };
    if items.is_empty() {
        items.push(plain(text.clone()));
    } else if items.len() > MOST_EPISODES {
        let more = items.split_off(MOST_EPISODES).len();
        items.push(plain(format!("And {more} more.")));
    }
    Ok(shape(&cut(&text), &items).to_string().into_bytes())
}

fn cut(text: &str) -> String {
    text.chars().take(LONGEST_TEXT).collect()
}

fn teams(_: &str, items: &[Item]) -> Value {
    let text = |text: &str, weight: &str| json!({ "type": "RichTextBlock", "inlines": [{ "type": "TextRun", "text": cut(text), "weight": weight }] });
    let mut body = Vec::new();
    for Item { headline, summary, url } in items {
        body.push(text(headline, "bolder"));
        body.extend((!summary.is_empty()).then(|| text(summary, "default")));
        body.extend(url.iter().map(|url| {
            json!({ "type": "ActionSet", "actions": [{ "type": "Action.OpenUrl", "title": "Open this episode", "url": url }] })
        }));
    }
    let card = json!({
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.4",
        "body": body,
    });
    json!({
        "type": "message",
        "attachments": [{ "contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": null, "content": card }],
    })
}

fn slack(subject: &str, items: &[Item]) -> Value {
    let escaped = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let section =
        |kind: &str, text: String| json!({ "type": "section", "text": { "type": kind, "text": text } });
    let mut blocks = Vec::new();
    for Item { headline, summary, url } in items {
        blocks.push(section("plain_text", escaped(&cut(format!("{headline}\n{summary}").trim_end()))));
        blocks
            .extend(url.iter().map(|url| section("mrkdwn", format!("<{}|Open this episode>", escaped(url)))));
    }
    json!({ "text": escaped(subject), "mrkdwn": false, "blocks": blocks })
}
