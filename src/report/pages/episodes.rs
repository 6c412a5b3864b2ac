//! Lists of episodes.

use maud::{Markup, html};

use super::site::Site;
use crate::alert::{Episode, Mask, Review, State};
use crate::installation::Disease;
use crate::report::summary::summary;

/// A dismissed episode may signal still, but calls for nothing.
pub fn badges(episode: &Episode) -> Markup {
    let is_open = episode.state == State::Open;
    let is_dismissed = episode.review == Some(Review::Dismissed);
    let review = episode.review.map(Review::name).filter(|&review| review != episode.state.name());
    html! {
        @if !(is_open && is_dismissed) { span.badge.open[is_open] { (episode.state.name()) } }
        @if let Some(review) = review { span.badge { (review) } }
    }
}

pub fn list(site: Site<'_>, episodes: &[(Disease<'_>, Mask, Episode)], none: &str) -> Markup {
    html! {
        ul.rows.card {
            @for (disease, mask, episode) in episodes {
                @let [title, counts] = summary(*disease, episode, *mask);
                li {
                    div {
                        a href=[site.link(&format!("/episodes/{}", episode.id))] { b { (title) } } br;
                        span.muted { (counts) @if let Some(assignee) = &episode.assignee { "; assigned to " (assignee) } }
                    }
                    span.badges { (badges(episode)) }
                }
            }
            @if episodes.is_empty() { li.muted { (none) } }
        }
    }
}
