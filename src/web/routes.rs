//! What each address shows or does.

use std::sync::Arc;

use anyhow::Result;
use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Form, Router};
use maud::html;
use serde::Deserialize;

use super::Handle;
use super::{guard, metrics};
use crate::alert::Review;
use crate::calendar::Calendar;
use crate::health::Health;
use crate::installation::now;
use crate::report::pages::{self, Site, Visitor, disease, episode, overview};
use crate::report::words::plain;
use crate::report::{data, troubles};
use crate::store::{Store, is_database_error};

const CSV: &str = "text/csv; charset=utf-8";

pub fn router() -> Router<Handle> {
    Router::new()
        .route("/", get(|visit: Visit| visit.answer(|site| Ok(Some(Html(overview::page(site)?))))))
        .route("/diseases/{name}", get(disease_page))
        .route("/diseases/{name}/{file}", get(download))
        .route(
            "/episodes/{id}",
            get(|visit: Visit, Path(id)| visit.answer(move |site| Ok(episode::page(site, id)?.map(Html)))),
        )
        .route(
            "/episodes/{id}/areas.csv",
            get(|visit: Visit, Path(id)| {
                visit.answer(move |site| Ok(episode::csv(site, id)?.map(|csv| file(CSV, csv))))
            }),
        )
        .route("/episodes/{id}/review", post(review))
        .route("/mutes", post(mute))
        .route("/healthz", get(healthz))
        .route("/metrics", get(prometheus))
        .fallback(|visit: Visit| visit.answer(|_| Ok(None::<()>)))
}

/// A request that the guard has let in.
struct Visit {
    service: Handle,
    visitor: Arc<Visitor>,
}

impl FromRequestParts<Handle> for Visit {
    type Rejection = StatusCode;

    async fn from_request_parts(parts: &mut Parts, service: &Handle) -> Result<Self, StatusCode> {
        let visitor = parts.extensions.get::<Arc<Visitor>>().ok_or(StatusCode::FORBIDDEN)?;
        Ok(Self { service: Arc::clone(service), visitor: Arc::clone(visitor) })
    }
}

impl Visit {
    /// Runs `work` away from the async threads. Its `None` means that there is no such thing.
    async fn answer<T: IntoResponse>(
        self,
        work: impl FnOnce(Site<'_>) -> Result<Option<T>> + Send + 'static,
    ) -> Response {
        let respond = move || {
            let installation = self.service.installation();
            let result = Store::open(&installation.config.database).and_then(|store| {
                work(Site {
                    installation: &installation,
                    store: &store,
                    now: now(),
                    visitor: Some(&self.visitor),
                })
            });
            match result {
                Ok(Some(response)) => response.into_response(),
                Ok(None) => self.problem(StatusCode::NOT_FOUND, "There is no such page."),
                Err(error) if is_database_error(&error) => {
                    self.problem(StatusCode::SERVICE_UNAVAILABLE, &format!("{error:#}"))
                }
                Err(error) => self.problem(StatusCode::BAD_REQUEST, &format!("{error:#}")),
            }
        };
        tokio::task::spawn_blocking(respond)
            .await
            .unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
    }

    fn problem(&self, status: StatusCode, text: &str) -> Response {
        let (title, home) = (status.canonical_reason().unwrap_or("Error"), format!("{}/", self.visitor.base));
        let content = html! { h1 { (title) } p { (text) } p { a href=(home) { "Back to the overview" } } };
        (status, Html(pages::document(title, Some(&home), "", content))).into_response()
    }

    /// Runs a form's action under the visitor's name, and then shows the page at `path`.
    async fn act(
        self,
        form: Fields,
        path: String,
        action: impl FnOnce(Site<'_>, &Fields, &str) -> Result<()> + Send + 'static,
    ) -> Response {
        if !guard::is_same(&form.token, &self.visitor.token) {
            return self.problem(
                StatusCode::FORBIDDEN,
                "This form did not come from these pages. Reload the page and try again.",
            );
        }
        let who = plain(self.visitor.name.as_deref().unwrap_or(form.who.trim()));
        if who.is_empty() || who.len() > 400 || form.note.len() > 8000 {
            return self.problem(StatusCode::BAD_REQUEST, "Give your name, and keep the note short.");
        }
        let target = format!("{}{path}", self.visitor.base);
        self.answer(move |site| action(site, &form, &who).map(|()| Some(Redirect::to(&target)))).await
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    token: String,
    who: String,
    note: String,
    review: Option<Review>,
    disease: String,
    area: String,
    until: String,
}

fn file(kind: &'static str, body: impl IntoResponse) -> Response {
    ([(header::CONTENT_TYPE, kind), (header::CONTENT_DISPOSITION, "attachment")], body).into_response()
}

async fn disease_page(visit: Visit, Path(name): Path<String>) -> Response {
    visit
        .answer(move |site| {
            site.installation
                .disease(Some(&name))
                .ok()
                .map(|found| disease::page(site, found).map(Html))
                .transpose()
        })
        .await
}

async fn download(visit: Visit, Path((name, wanted)): Path<(String, String)>) -> Response {
    let work = move |site: Site<'_>| {
        let Ok(found) = site.installation.disease(Some(&name)) else { return Ok(None) };
        let mask = site.installation.general_audience().mask;
        Ok(Some(match &*wanted {
            "counts.csv" => {
                let mut csv = Vec::new();
                data::write_counts(
                    &mut csv,
                    site.store,
                    found.grid,
                    data::Export { mask, ..data::Export::default() },
                )?;
                file(CSV, csv)
            }
            "areas.geojson" => file("application/geo+json", disease::geojson(site, found)?.to_string()),
            "episodes.json" => {
                let episodes = site.store.episodes(found.grid, None)?;
                let episodes = episodes.iter().map(|episode| data::episode(episode, found.grid, mask));
                file("application/json", serde_json::Value::from_iter(episodes).to_string())
            }
            _ => return Ok(None),
        }))
    };
    visit.answer(work).await
}

async fn review(visit: Visit, Path(id): Path<i64>, Form(form): Form<Fields>) -> Response {
    let action = move |site: Site<'_>, form: &Fields, who: &str| {
        let review = form.review.ok_or_else(|| anyhow::anyhow!("Choose what to do with the episode."))?;
        site.store.review(id, review, form.note.trim(), who, site.now)
    };
    visit.act(form, format!("/episodes/{id}"), action).await
}

async fn mute(visit: Visit, Form(form): Form<Fields>) -> Response {
    let action = |site: Site<'_>, form: &Fields, who: &str| {
        let [disease, area, until] = [&form.disease, &form.area, &form.until]
            .map(|text| Some(&**text).filter(|text| !text.is_empty()));
        let until = until
            .map(|text| Calendar::Day.parse_span(text).map(|span| span.first).map_err(anyhow::Error::msg))
            .transpose()?;
        site.store.mute(&site.installation.mute(disease, area, until, form.note.trim(), who)?)
    };
    visit.act(form, "/".into(), action).await
}

async fn healthz(visit: Visit) -> Response {
    let fault = visit.service.fault();
    let work = move |site: Site<'_>| {
        let health = Health::read(site.installation, site.store, site.now)?;
        let lines: Vec<String> = fault
            .iter()
            .cloned()
            .chain(health.troubles.iter().map(|trouble| troubles::title(trouble, site.installation)))
            .collect();
        Ok(Some(match fault.is_none() && health.is_well() {
            true => (StatusCode::OK, "ok\n".to_string()),
            false => (StatusCode::SERVICE_UNAVAILABLE, lines.join("\n") + "\n"),
        }))
    };
    visit.answer(work).await
}

async fn prometheus(visit: Visit) -> Response {
    let is_working = visit.service.fault().is_none();
    let kind = [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    visit.answer(move |site| Ok(Some((kind, metrics::write(site, is_working)?)))).await
}
