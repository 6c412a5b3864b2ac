//! The mixtures that the daemon has stored, period by period.

use anyhow::Result;
use maud::{Markup, html};

use super::frame::table;
use super::outlook::Maps;
use super::site::Site;
use crate::alert::Mask;
use crate::calendar::Period;
use crate::detect::fits::{JOINT, SEPARATE};
use crate::installation::Disease;
use crate::report::words::{figure, percent, plural};
use crate::store::StoredFit;

const PERIODS_SHOWN: i32 = 13;
/// A higher class may be of one area, whose count would be its risk times its expected count.
const HIGHEST_MASKED_RISK: f64 = 3.0;
const NONE_STORED: &str =
    "No fits are stored for these periods. The daemon stores them as files come through the inbox.";

/// One row for each period that has fits, the latest first.
fn by_period(
    site: Site<'_>,
    disease: Disease<'_>,
    now: Period,
    cell: impl Fn(&StoredFit) -> Result<String>,
) -> Result<Markup> {
    let fits = site.store.fits(disease.grid, now + 1 - PERIODS_SHOWN..=now)?;
    let window = plural(disease.context.rules.window, disease.grid.calendar.noun());
    let mut rows =
        vec![vec!["Period".to_string(), "Fitted alone".into(), format!("Fitted jointly over {window}")]];
    for fits in fits.chunk_by(|a, b| a.period == b.period).rev() {
        let of = |model| fits.iter().find(|fit| fit.model == model).map_or(Ok(String::new()), &cell);
        rows.push(vec![
            disease.grid.calendar.label(fits[0].period).replace('-', "\u{2011}"),
            of(SEPARATE)?,
            of(JOINT)?,
        ]);
    }
    Ok(html! { @if fits.is_empty() { p.muted { (NONE_STORED) } } @else { (table(&rows, usize::MAX)) } })
}

pub fn components(
    site: Site<'_>,
    disease: Disease<'_>,
    now: Period,
    maps: &Maps,
    mask: Mask,
) -> Result<Markup> {
    let classes = |fit: &StoredFit| {
        let classes =
            fit.components.iter().map(|own| format!("{}\u{a0}({})", risk(own.risk, mask), share(own.weight)));
        Ok(classes.collect::<Vec<_>>().join(", "))
    };
    Ok(html! {
        div.card {
            p.prose { (verdict(disease, now, maps)) }
            p.prose.muted { "Each class is given by its relative risk and, in brackets, its share of the areas." }
            (by_period(site, disease, now, classes)?)
        }
    })
}

fn risk(risk: f64, mask: Mask) -> String {
    if mask.hides(1.0) && risk > HIGHEST_MASKED_RISK {
        format!(">{HIGHEST_MASKED_RISK}")
    } else {
        figure(risk)
    }
}

fn share(weight: f64) -> String {
    if weight == 1.0 { "all".into() } else { percent(weight).replace(' ', "\u{a0}") }
}

/// Both models are scored on the same cells, which fits that were stored at different times are not.
fn verdict(disease: Disease<'_>, now: Period, maps: &Maps) -> String {
    let (periods, noun) = (maps.first.through(now).len(), disease.grid.calendar.noun());
    let scores =
        format!("BIC {:.1} jointly and {:.1} separately; lower is better", maps.joint_bic, maps.separate_bic);
    match () {
        () if periods == 1 => {
            format!("With a single {noun}, the separate and the joint mixture are the same.")
        }
        () if maps.joint_bic <= maps.separate_bic => {
            format!(
                "Over the last {periods} {noun}s the joint mixture fits better, so one set of risk classes serves them all ({scores})."
            )
        }
        () => format!(
            "Over the last {periods} {noun}s separate mixtures fit better, so the risk classes themselves have changed ({scores})."
        ),
    }
}

pub fn path(site: Site<'_>, disease: Disease<'_>, area: usize, now: Period, mask: Mask) -> Result<Markup> {
    let class = |fit: &StoredFit| {
        let class =
            site.store.area_fit(fit, &disease.grid.map.areas[area].code)?.and_then(|own| own.estimate.class);
        Ok(match class.and_then(|class| Some((class, fit.components.get(class)?))) {
            None => "no data".to_string(),
            Some(_) if fit.components.len() == 1 => "the only class".into(),
            Some((class, own)) => {
                format!("class {} of {}, risk {}", class + 1, fit.components.len(), risk(own.risk, mask))
            }
        })
    };
    Ok(html! { div.card { (by_period(site, disease, now, class)?) } })
}
