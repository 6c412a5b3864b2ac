//! What each address shows or does.

use anyhow::{Context, Result, ensure};
use axum::extract::Path;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Form, Router};

use super::metrics;
use super::service::Handle;
use super::visit::{Fields, NotYours, Visit};
use crate::alert::Review;
use crate::assignment::assign;
use crate::calendar::Calendar;
use crate::health::Health;
use crate::mutes;
use crate::report::pages::{Site, area, cases, disease, episode, overview};
use crate::report::{data, troubles};

const CSV: &str = "text/csv; charset=utf-8";

pub fn router() -> Router<Handle> {
    Router::new()
        .route("/", get(front_page))
        .route("/diseases/{name}", get(disease_page))
        .route("/diseases/{name}/{file}", get(disease_file))
        .route("/diseases/{name}/areas/{area}", get(area_page))
        .route("/episodes/{id}", get(episode_page))
        .route("/episodes/{id}/areas.csv", get(episode_areas))
        .route("/episodes/{id}/cases.csv", get(episode_cases))
        .route("/episodes/{id}/review", post(review))
        .route("/episodes/{id}/assign", post(assignment))
        .route("/mutes", post(mute))
        .route("/healthz", get(healthz))
        .route("/metrics", get(prometheus))
        .fallback(|visit: Visit| visit.answer(|_| Ok(None::<()>)))
}

fn file(kind: &'static str, body: impl IntoResponse) -> Response {
    ([(header::CONTENT_TYPE, kind), (header::CONTENT_DISPOSITION, "attachment")], body).into_response()
}

async fn front_page(visit: Visit) -> Response {
    visit.answer(|site| Ok(Some(Html(overview::page(site)?)))).await
}

async fn disease_page(visit: Visit, Path(name): Path<String>) -> Response {
    visit.answer(move |site| Ok(disease::page(site, &name)?.map(Html))).await
}

async fn area_page(visit: Visit, Path((name, area)): Path<(String, String)>) -> Response {
    visit.answer(move |site| Ok(area::page(site, &name, &area)?.map(Html))).await
}

async fn episode_page(visit: Visit, Path(id): Path<i64>) -> Response {
    visit.answer(move |site| Ok(episode::page(site, id)?.map(Html))).await
}

async fn episode_areas(visit: Visit, Path(id): Path<i64>) -> Response {
    visit.answer(move |site| Ok(episode::csv(site, id)?.map(|csv| file(CSV, csv)))).await
}

async fn episode_cases(visit: Visit, Path(id): Path<i64>) -> Response {
    visit.answer(move |site| Ok(cases::csv(site, id)?.map(|csv| file(CSV, csv)))).await
}

async fn disease_file(visit: Visit, Path((name, wanted)): Path<(String, String)>) -> Response {
    visit.answer(move |site| download(site, &name, &wanted)).await
}

fn download(site: Site<'_>, name: &str, wanted: &str) -> Result<Option<Response>> {
    let Some((found, audience)) = site.disease(name) else { return Ok(None) };
    Ok(match wanted {
        "counts.csv" => {
            let export =
                data::Export { mask: audience.mask, areas: &audience.areas, ..data::Export::default() };
            let mut csv = Vec::new();
            data::write_counts(&mut csv, site.store, found.grid, export)?;
            Some(file(CSV, csv))
        }
        "areas.geojson" => disease::geojson(site, found, &audience)?
            .map(|json| file("application/geo+json", json.to_string())),
        "episodes.json" => {
            let episodes = site.episodes(found, &audience)?;
            let episodes = episodes.iter().map(|episode| data::episode(episode, found.grid, audience.mask));
            Some(file("application/json", serde_json::Value::from_iter(episodes).to_string()))
        }
        _ => None,
    })
}

/// Fails unless the reader has the episode: all of it or, where `part_will_do`, some of it.
fn check_owner(site: Site<'_>, id: i64, part_will_do: bool) -> Result<()> {
    let is_own = site.sees_everything()
        || site.episode(id)?.is_some_and(|(.., seen)| part_will_do || !seen.is_partial);
    ensure!(is_own, NotYours);
    Ok(())
}

async fn review(visit: Visit, Path(id): Path<i64>, Form(form): Form<Fields>) -> Response {
    let action = move |site: Site<'_>, form: &Fields, who: &str| {
        let review = form.review.context("Choose what to do with the episode.")?;
        check_owner(site, id, review == Review::Acknowledged)?;
        site.store.review(id, review, form.note.trim(), who, site.now)
    };
    visit.act(form, format!("/episodes/{id}"), action).await
}

async fn assignment(visit: Visit, Path(id): Path<i64>, Form(form): Form<Fields>) -> Response {
    let action = move |site: Site<'_>, form: &Fields, who: &str| {
        check_owner(site, id, false)?;
        assign(site.installation, site.store, id, &form.assignee, form.note.trim(), who)
    };
    visit.act(form, format!("/episodes/{id}"), action).await
}

async fn mute(visit: Visit, Form(form): Form<Fields>) -> Response {
    let action = |site: Site<'_>, form: &Fields, who: &str| {
        let [disease, area, until] = [&form.disease, &form.area, &form.until]
            .map(|text| Some(&**text).filter(|text| !text.is_empty()));
        ensure!(site.sees_everything() || disease.is_none_or(|name| site.disease(name).is_some()), NotYours);
        let day = |text| Calendar::Day.parse_span(text).map(|span| span.first).map_err(anyhow::Error::msg);
        let mute =
            site.installation.mute(disease, area, until.map(day).transpose()?, form.note.trim(), who)?;
        ensure!(site.owns(&mute), NotYours);
        match mute.until {
            None => mutes::lift(site.installation, site.store, &mute),
            Some(_) if site.sees_everything() => site.store.mute(&mute),
            Some(_) => mutes::set_and_tell(site.installation, site.store, &mute),
        }
    };
    visit.act(form, "/".into(), action).await
}

async fn healthz(visit: Visit) -> Response {
    let fault = visit.service.fault();
    let work = move |site: Site<'_>| {
        let health = Health::read(site.installation, site.store, site.now)?;
        let titles = health.troubles.iter().map(|trouble| troubles::title(trouble, site.installation));
        Ok(Some(match (fault.is_none() && health.is_well(), site.sees_everything()) {
            (true, _) => (StatusCode::OK, "ok\n".to_string()),
            (false, true) => (
                StatusCode::SERVICE_UNAVAILABLE,
                fault.into_iter().chain(titles).map(|line| line + "\n").collect(),
            ),
            (false, false) => (StatusCode::SERVICE_UNAVAILABLE, "the operator is needed\n".to_string()),
        }))
    };
    visit.answer_at_once(work).await
}

async fn prometheus(visit: Visit) -> Response {
    let is_working = visit.service.fault().is_none();
    let kind = [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    let work = move |site: Site<'_>| {
        ensure!(site.sees_everything(), NotYours);
        Ok(Some((kind, metrics::write(site, is_working)?)))
    };
    visit.answer_at_once(work).await
}
