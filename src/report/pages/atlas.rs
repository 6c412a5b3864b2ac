//! Maps side by side, with a slider over their periods and a panel for any one area.

use maud::{Markup, PreEscaped, html};
use serde_json::{Value, json};

pub use super::scales::Scale;
use crate::alert::Audience;
use crate::geography::Map;
use crate::model::{Count, Estimate};
use crate::report::data;
use crate::report::map::View;
use crate::report::words::{figure, percent};

const MISSING: &str = "url(#missing)";

pub struct Layer {
    pub title: String,
    pub note: String,
    pub scale: Scale,
    /// By period and then area; NaN where there is none.
    pub values: Vec<f64>,
    /// How the panel writes a value.
    pub write: fn(f64) -> String,
}

impl Layer {
    pub fn risk(title: &str, note: &str, estimates: &[Estimate]) -> Self {
        Self {
            title: title.into(),
            note: note.into(),
            scale: Scale::risk(),
            values: estimates.iter().map(|e| e.risk).collect(),
            write: figure,
        }
    }

    pub fn exceedance(title: &str, note: &str, estimates: &[Estimate]) -> Self {
        Self {
            title: title.into(),
            note: note.into(),
            scale: Scale::probability(),
            values: estimates.iter().map(|e| e.exceedance).collect(),
            write: percent,
        }
    }

    pub fn class(note: &str, estimates: &[Estimate], labels: Vec<String>) -> Self {
        let values =
            estimates.iter().map(|estimate| estimate.class.map_or(f64::NAN, |class| class as f64)).collect();
        let write = |class: f64| if class.is_nan() { String::new() } else { format!("{}", class + 1.0) };
        Self {
            title: "Mixture class".into(),
            note: note.into(),
            scale: Scale::classes(labels),
            values,
            write,
        }
    }
}

pub struct Atlas<'a> {
    pub map: &'a Map,
    /// The periods of the areas' series. The layers cover the last of them.
    pub periods: Vec<String>,
    /// By period and then area, each with the top of its usual range. A missing cell expects 0.
    pub counts: Vec<(Count, f64)>,
    pub layers: Vec<Layer>,
    /// What is said in place of maps that would show nothing.
    pub remarks: Vec<String>,
    /// For each period of the layers, the areas that lie in an episode; empty for none at all.
    pub outlined: Vec<Vec<usize>>,
    /// Each area's own page; empty for none.
    pub links: Vec<Option<String>>,
    pub audience: Audience,
}

impl Atlas<'_> {
    fn shown(&self) -> usize {
        self.layers.first().map_or(0, |layer| layer.values.len() / self.map.len())
    }

    /// What the script needs. Rows of values are joined by "|", which is far shorter than JSON arrays.
    fn data(&self) -> Value {
        let areas = self.map.len();
        let offset = (self.periods.len() - self.shown()) * areas;
        let layer = |layer: &Layer| {
            let step = |&value: &f64| {
                layer.scale.step(value).and_then(|step| char::from_digit(step as u32, 10)).unwrap_or('-')
            };
            // An exact risk would give away a masked count.
            let is_hidden = |cell: usize| self.audience.mask.hides(self.counts[offset + cell].0.observed);
            let text =
                |(cell, &value): (usize, &f64)| match layer.scale.step(value).filter(|_| is_hidden(cell)) {
                    Some(step) => layer.scale.labels[step].clone(),
                    None => (layer.write)(value),
                };
            let texts: Vec<String> = layer.values.iter().enumerate().map(text).collect();
            json!({ "title": layer.title, "colours": layer.scale.colours, "steps": layer.values.iter().map(step).collect::<String>(), "texts": texts.join("|") })
        };
        let column = |value: &dyn Fn(Count, f64) -> Value| -> Vec<Value> {
            self.counts
                .iter()
                .map(|&(count, limit)| if count.expected > 0.0 { value(count, limit) } else { 0.into() })
                .collect()
        };
        json!({
            "periods": self.periods,
            "shown": self.shown(),
            "mask": self.audience.mask.0,
            "areas": areas,
            "outlined": self.outlined,
            "layers": self.layers.iter().map(layer).collect::<Vec<_>>(),
            "observed": column(&|count, _| data::cases(count.observed, self.audience.mask)),
            "expected": column(&|count, _| ((count.expected * 100.0).round().max(1.0) / 100.0).into()),
            "limits": column(&|_, limit| (limit as i64).into()),
        })
    }

    pub fn draw(&self) -> Markup {
        let (map, last) = (self.map, self.shown().saturating_sub(1));
        let all: Vec<usize> = (0..map.len()).collect();
        let mut by_name = all.clone();
        by_name.retain(|&area| self.audience.has_area(area));
        let latest = self.periods.last().map_or("", String::as_str);
        by_name.sort_by_key(|&area| crate::geography::fold(&map.areas[area].name));
        let view = View::new(map, &all, 480.0, [240.0, 600.0]);
        html! {
            section.atlas {
                div.controls {
                    label.slider hidden[last == 0] {
                        span { "Period " output #period-label { (latest) } }
                        input #period type="range" min="0" max=(last) value=(last) aria-valuetext=(latest) autocomplete="off";
                    }
                    label { "Area"
                        select #area autocomplete="off" {
                            option value="" { "Choose one, or tap a map" }
                            @for area in by_name { option value=(area) data-link=[self.links.get(area).and_then(Option::as_ref)] { (map.distinct_name(area)) } }
                        }
                    }
                }
                @if let Some(view) = &view {
                    svg.definitions aria-hidden="true" { defs {
                        pattern #missing width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)" {
                            rect width="6" height="6" fill="#fff" {} rect width="2" height="6" fill="#8a949e" {}
                        }
                        @for area in 0..map.len() { path id={"a" (area)} d=(view.outline(area)) {} }
                    } }
                    div.maps tabindex="0" { @for layer in &self.layers { (self.draw_layer(layer, view, last)) } }
                } @else {
                    p.muted { "The areas have no coordinates, so there are no maps." }
                }
                div #panel .card hidden {
                    h3 {}
                    div.pair { dl {} svg viewBox="0 0 480 200" role="img" aria-label="This area’s cases against the expected range" {} }
                    p.buttons.after { a.button hidden { "Why it does or does not signal" } }
                }
                @for remark in &self.remarks { p.prose.muted { (remark) } }
                script #atlas type="application/json" { (PreEscaped(self.data().to_string().replace('<', "\\u003c"))) }
            }
        }
    }

    fn draw_layer(&self, layer: &Layer, view: &View<'_>, period: usize) -> Markup {
        let blank = if self.audience.areas.is_empty() { "no data" } else { "not shown" };
        let values = &layer.values[period * self.map.len()..];
        html! {
            figure.card {
                figcaption { h3 { (layer.title) } p.muted { (layer.note) } }
                svg.map.fine[self.map.len() > 150].symbols[self.map.areas.iter().all(|area| area.rings.is_empty())] viewBox={"0 0 " (view.size[0]) " " (view.size[1])} role="img" aria-label={"Map: " (layer.title)} {
                    g.areas { @for (area, &value) in values.iter().enumerate() {
                        use href={"#a" (area)} fill=(layer.scale.step(value).map_or(MISSING, |step| layer.scale.colours[step])) {}
                    } }
                    g.outlined { @for area in self.outlined.get(period).into_iter().flatten() { use href={"#a" (area)} {} } }
                    use.chosen {}
                }
                (legend(&layer.scale, layer.values.iter().any(|value| value.is_nan()).then_some(blank)))
            }
        }
    }
}

/// `blank` names the hatching of areas without a value, if there are any.
pub fn legend(scale: &Scale, blank: Option<&str>) -> Markup {
    let swatch = |colour: &str, label: &str| {
        html! { li { svg viewBox="0 0 14 14" aria-hidden="true" { rect width="14" height="14" fill=(colour) {} } (label) } }
    };
    html! {
        ul.legend {
            @for (colour, label) in scale.colours.iter().zip(&scale.labels) { (swatch(colour, label)) }
            @if let Some(blank) = blank { (swatch(MISSING, blank)) }
        }
    }
}
