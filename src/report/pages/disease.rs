//! One disease: its episodes, curve, maps and data quality.

use anyhow::{Context, Result};
use maud::{Markup, html};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::atlas::{Atlas, Layer};
use super::{Site, episode, mutes, overview, table};
use crate::calendar::Period;
use crate::detect::{Analysis, Kind};
use crate::groups::Group;
use crate::health::Health;
use crate::installation::Disease;
use crate::model::Estimate;
use crate::model::random::stream;
use crate::report::chart::Curve;
use crate::report::data;
use crate::report::geojson::geometry;
use crate::report::words::{self, capitalised, figure, plural};

/// How many periods the slider covers, and an area's series. Large maps get fewer.
fn lengths(areas: usize) -> [i32; 2] {
    if areas > 2000 { [4, 13] } else { [13, 52] }
}

pub fn page(site: Site<'_>, disease: Disease<'_>) -> Result<String> {
    Ok(site.page(&capitalised(disease.title), content(site, disease, None)?))
}

/// The whole view in one file that needs nothing else. Without `until`, it ends at the latest period.
pub fn report(site: Site<'_>, disease: Disease<'_>, until: Option<Period>) -> Result<String> {
    let troubles = overview::trouble_list(site, &Health::read(site.installation, site.store, site.now)?);
    Ok(site.page(
        &capitalised(disease.title),
        html! { (content(site, disease, until)?) h2 { "Health of the service" } (troubles) },
    ))
}

fn content(site: Site<'_>, disease: Disease<'_>, until: Option<Period>) -> Result<Markup> {
    let title = html! { h1 { (capitalised(disease.title)) } };
    let Some(series) = disease.series(site.store, until)? else {
        return Ok(html! { (title) p { "No counts are stored yet." } });
    };
    let now = until.unwrap_or(Period::MAX).clamp(series.first, series.last());
    let analysis = Analysis::baseline_only(&series, disease.context, now);
    let calendar = disease.grid.calendar;
    let mut episodes = site.store.episodes(disease.grid, None)?;
    episodes.retain(|episode| episode.opened <= now);
    episodes.sort_by_key(|episode| (episode.state != crate::alert::State::Open, -episode.id));
    let all: Vec<usize> = (0..series.areas).collect();
    let curve = Curve::new(&analysis, &Group::ALL, Kind::Region, &all, None)
        .draw(site.mask(), "All cases against the expected range");
    Ok(html! {
        (title)
        p.muted { "Data up to " (calendar.describe(now)) ", for " (plural(series.areas, "area")) "." }
        @if let Some(obstacle) = analysis.obstacle() { p.warning { (capitalised(&obstacle)) "." } }
        div.pair {
            section { h2 { "Episodes" } (episode::list(site, episodes.iter().take(50).map(|episode| (disease, episode)), "No episode so far.")) }
            section { h2 { "All areas together" } div.card { (curve) } }
        }
        h2 { "Maps" }
        (atlas(site, &analysis).draw())
        h2 { "Data quality" }
        (quality(site, &analysis)?)
        @if site.visitor.is_some() {
            h2 { "Downloads" }
            p.buttons {
                @for (file, label) in [("/counts.csv", "Counts (CSV)"), ("/areas.geojson", "Latest risks (GeoJSON)"), ("/episodes.json", "Episodes (JSON)")] {
                    a.button href=[site.disease_link(disease.name, file)] { (label) }
                }
            }
            h2 { "Mute" }
            (mutes::form(site, disease, &all))
        }
    })
}

fn atlas<'a>(site: Site<'a>, analysis: &Analysis<'_>) -> Atlas<'a> {
    let (now, areas) = (analysis.period, analysis.series.areas);
    let [first_map, first] = lengths(areas).map(|length| (now + 1 - length).max(analysis.baseline.first));
    let each = |estimates: &(dyn Fn(Period) -> Vec<Estimate> + Sync)| -> Vec<Estimate> {
        Vec::from_iter(first_map.through(now)).into_par_iter().flat_map_iter(estimates).collect()
    };
    let (mixture, joint) = analysis.mixture(first_map, now, &mut stream(0, 0));
    let separate = each(&|period| analysis.mixture(period, period, &mut stream(0, 0)).1);
    let clusters = each(&|period| analysis.cluster_map(period));
    let classes = mixture
        .components
        .iter()
        .enumerate()
        .map(|(class, c)| format!("{}: risk {}", class + 1, figure(c.risk())));
    Atlas {
        map: &site.installation.map,
        periods: first.through(now).map(|period| analysis.context.rules.calendar.label(period)).collect(),
        counts: first
            .through(now)
            .flat_map(|period| (0..areas).map(move |area| analysis.count(&[area], period, period)))
            .collect(),
        layers: vec![
            Layer::exceedance(
                "Cluster probability",
                "That the area lies in a cluster, allowing for the search.",
                &clusters,
            ),
            Layer::risk(
                "Risk, joint model",
                "Smoothed relative risk: one mixture for all these periods.",
                &joint,
            ),
            Layer::risk("Risk, separate fits", "The same scale, with each period fitted alone.", &separate),
            Layer::exceedance(
                "Exceedance",
                "That the risk is raised, by the joint model. Not an alert in itself.",
                &joint,
            ),
            Layer::class("The likeliest class in the joint model.", &joint, classes.collect()),
        ],
        mask: site.mask(),
    }
}

fn quality(site: Site<'_>, analysis: &Analysis<'_>) -> Result<Markup> {
    let (baseline, now, map) = (&analysis.baseline, analysis.period, &site.installation.map);
    let (window, noun) = (analysis.context.rules.window, analysis.context.rules.calendar.noun());
    let recent = now.window_start(window).through(now).flat_map(|period| analysis.series.row(period));
    let names = |areas: &[usize]| {
        let shown: Vec<&str> = areas.iter().take(20).map(|&area| &*map.areas[area].name).collect();
        if areas.is_empty() {
            "none".to_string()
        } else {
            shown.join(", ") + if areas.len() > 20 { " and more" } else { "" }
        }
    };
    let complete = baseline.delay.completeness(now).map(crate::model::numeric::mean);
    let file_row = |file: crate::store::FileRecord| {
        let name =
            std::path::Path::new(&file.path).file_name().unwrap_or_default().to_string_lossy().into_owned();
        let set_aside: usize = file.problems.iter().map(|problem| problem.rows).sum();
        vec![
            name + if file.is_undone { " (undone)" } else { "" },
            site.installation.time_at(file.loaded_at),
            set_aside.to_string(),
        ]
    };
    let heading = ["Latest files", "Loaded", "Rows set aside"].map(String::from).to_vec();
    let files: Vec<Vec<String>> =
        [heading].into_iter().chain(site.store.files(6)?.into_iter().map(file_row)).collect();
    Ok(html! {
        div.pair {
            dl.card {
                dt { "Expected counts" }
                dd { (words::baseline(analysis)) }
                dt { "Missing counts" } dd { (recent.filter(|count| count.is_nan()).count()) " in the last " (plural(window, noun)) }
                dt { "Silent areas" } dd { (names(&baseline.silent)) }
                dt { "Latest " (noun) }
                dd { @match complete { Some(share) => { "usually " (format!("{:.0}%", 100.0 * share)) " reported by now" }, None => "no reporting delay seen" } }
                dt { "Not on the map" } dd { (names(&(0..map.len()).filter(|&area| map.areas[area].centre.is_none()).collect::<Vec<_>>())) }
            }
            div.card { (table(&files, 2)) }
        }
    })
}

/// Each area's counts and joint-model estimates for the latest period.
pub fn geojson(site: Site<'_>, disease: Disease<'_>) -> Result<Value> {
    let series = disease.series(site.store, None)?.context("no counts are stored yet")?;
    let (now, mask) = (series.last(), site.mask());
    let analysis = Analysis::baseline_only(&series, disease.context, now);
    let (_, estimates) =
        analysis.mixture(now.window_start(disease.context.rules.window), now, &mut stream(0, 0));
    let rows = site
        .installation
        .map
        .areas
        .iter()
        .zip(analysis.cells(now))
        .zip(&estimates[estimates.len() - series.areas..]);
    let features = rows.zip(series.row(now)).map(|(((area, count), estimate), &observed)| {
        let shown = |value: f64| (!mask.hides(observed)).then_some(value);
        let properties = json!({
            "area": area.code,
            "name": area.name,
            "period": disease.grid.calendar.label(now),
            "observed": data::cases(observed, mask),
            "expected": count.expected,
            "risk": shown(estimate.risk),
            "exceedance": shown(estimate.exceedance),
        });
        json!({ "type": "Feature", "properties": properties, "geometry": geometry(area) })
    });
    Ok(json!({ "type": "FeatureCollection", "features": features.collect::<Vec<_>>() }))
}
