//! Areas as SVG: outlines where there are some, and symbols where there are only centres.

use std::fmt::Write;

use maud::{Markup, html};

use super::picture::{FONT, INK, MUTED};
use super::words::plain;
use crate::detect::Kind;
use crate::geography::{Map, Point};
use crate::model::Count;
use crate::model::numeric::quantile;

/// Fits part of a map into a box, with north up.
pub struct View<'a> {
    map: &'a Map,
    /// Degrees of longitude shrink towards the poles.
    squeeze: f64,
    /// Whether the map crosses the 180th meridian.
    wraps: bool,
    scale: f64,
    middle: Point,
    pub size: Point,
    /// The radius of a typical area's symbol, and that area's population.
    symbol: [f64; 2],
}

impl<'a> View<'a> {
    /// `None` if none of `areas` has a centre. The height lies between `heights`, as the areas' shape suggests.
    pub fn new(map: &'a Map, areas: &[usize], width: f64, heights: [f64; 2]) -> Option<Self> {
        let centres: Vec<Point> = areas.iter().filter_map(|&area| map.areas[area].centre).collect();
        let latitude = centres.iter().map(|centre| centre[1]).sum::<f64>()
            / centres.first().map(|_| centres.len() as f64)?;
        let wraps = map.degrees
            && [1.0, -1.0].iter().all(|side| centres.iter().any(|centre| centre[0] * side > 120.0));
        let squeeze = if map.degrees { latitude.to_radians().cos().max(0.05) } else { 1.0 };
        let mut view =
            Self { map, squeeze, wraps, scale: 1.0, middle: [0.0; 2], size: [0.0; 2], symbol: [0.0; 2] };
        let (mut low, mut high) = ([f64::MAX; 2], [f64::MIN; 2]);
        for point in areas
            .iter()
            .flat_map(|&area| map.areas[area].rings.iter().flatten())
            .chain(&centres)
            .map(|p| view.place(*p))
        {
            (low, high) = (
                [low[0].min(point[0]), low[1].min(point[1])],
                [high[0].max(point[0]), high[1].max(point[1])],
            );
        }
        let extent = [0, 1].map(|axis| (high[axis] - low[axis]).max(1e-9));
        let margin = if areas.iter().all(|&area| map.areas[area].rings.is_empty()) { 56.0 } else { 12.0 };
        let height = (width * extent[1] / extent[0]).clamp(heights[0], heights[1]).round();
        view.scale = ((width - margin) / extent[0]).min((height - margin) / extent[1]);
        (view.middle, view.size) = ([0, 1].map(|axis| (low[axis] + high[axis]) / 2.0), [width, height]);
        let gap = |&area: &usize| {
            let [a, b] = [area, *map.nearest[area].get(1)?].map(|area| view.centre(area));
            Some((a?[0] - b?[0]).hypot(a?[1] - b?[1]))
        };
        let median = |mut values: Vec<f64>| quantile(&mut values, 0.5);
        let radius = 0.5 * median(areas.iter().filter_map(gap).collect());
        let radius = if radius.is_nan() { 17.0 } else { radius.clamp(1.2, 17.0) };
        view.symbol = [radius, median(areas.iter().filter_map(|&area| map.areas[area].population).collect())];
        Some(view)
    }

    fn place(&self, [x, y]: Point) -> Point {
        let x = if self.wraps && x < 0.0 { x + 360.0 } else { x };
        let flat = [x * self.squeeze, -y];
        [0, 1].map(|axis| (flat[axis] - self.middle[axis]) * self.scale + self.size[axis] / 2.0)
    }

    pub fn centre(&self, area: usize) -> Option<Point> {
        self.map.areas[area].centre.map(|centre| self.place(centre))
    }

    fn radius(&self, area: usize) -> f64 {
        let relative =
            self.map.areas[area].population.map_or(1.0, |people| (people / self.symbol[1]).powf(0.25));
        self.symbol[0] * if relative.is_nan() { 1.0 } else { relative.clamp(0.7, 1.5) }
    }

    /// An SVG path, without detail that would not show. Empty for an area that is out of sight.
    pub fn outline(&self, area: usize) -> String {
        let is_near = |[x, y]: Point| {
            (-0.5..1.5).contains(&(x / self.size[0])) && (-0.5..1.5).contains(&(y / self.size[1]))
        };
        let mut path = String::new();
        for ring in &self.map.areas[area].rings {
            let mut points: Vec<Point> = ring.iter().map(|point| self.place(*point)).collect();
            points.dedup_by(|a, b| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() < 0.8);
            if points.len() > 2 && points.iter().copied().any(is_near) {
                for (index, [x, y]) in points.iter().enumerate() {
                    let _ = write!(path, "{}{x:.1} {y:.1}", if index == 0 { 'M' } else { ' ' });
                }
                path.push('z');
            }
        }
        if let Some([x, y]) = self.centre(area).filter(|&centre| path.is_empty() && is_near(centre)) {
            let r = (10.0 * if self.map.areas[area].rings.is_empty() { self.radius(area) } else { 0.8 })
                .round()
                / 10.0;
            let _ =
                write!(path, "M{:.1} {y:.1}a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0z", x - r, d = 2.0 * r);
        }
        path
    }
}

/// An episode's areas in their surroundings, shaded by how far they exceed what is expected.
pub fn locator(map: &Map, rows: &[(usize, Count)], kind: Kind, alt: &str) -> Option<Markup> {
    const SHADES: [(&str, &str); 3] =
        [("#fde3c8", "slight"), ("#f6a15c", "2 to 5×"), ("#d55e00", "over 5× expected")];
    const FOOT: f64 = 28.0;
    rows.iter().find(|row| map.areas[row.0].centre.is_some())?;
    let mut around: Vec<usize> =
        rows.iter().flat_map(|row| map.nearest[row.0].iter().take(9)).copied().collect();
    around.sort_unstable();
    around.dedup();
    let view = View::new(map, &around, 480.0, [260.0, if kind == Kind::Region { 440.0 } else { 330.0 }])?;
    let [width, height] = view.size;
    let shade = |count: Count| {
        // One stray case is many times what a small area expects, and must not look like the centre.
        let is_above = |times: &&f64| count.excess() >= 2.0 && count.observed > **times * count.expected;
        SHADES[[2.0, 5.0].iter().filter(is_above).count()].0
    };
    let shaded: Vec<&(usize, Count)> =
        rows.iter().filter(|row| kind != Kind::Region || row.1.observed > 0.0).collect();
    // Labels go on in order of importance, and one that would cover another is left off.
    let mut boxes: Vec<[f64; 4]> = Vec::new();
    let others = around.iter().filter(|area| kind != Kind::Region && rows.iter().all(|row| row.0 != **area));
    let candidates =
        shaded.iter().take(8).map(|row| (row.0, true)).chain(others.take(30).map(|&area| (area, false)));
    let label = |(area, is_own): (usize, bool)| {
        let name: String = plain(&map.areas[area].name).chars().take(26).collect();
        let (half, [x, y]) =
            (name.chars().count() as f64 * if is_own { 5.2 } else { 3.7 }, view.centre(area)?);
        let below = if map.areas[area].rings.is_empty() { view.radius(area) + 13.0 } else { 5.0 };
        let (x, y) = (x.clamp(half + 3.0, width - half - 3.0), (y + below).clamp(15.0, height - 5.0));
        let own = [x - half - 3.0, y - 15.0, x + half + 3.0, y + 6.0];
        let is_free = boxes.iter().all(|b| own[2] < b[0] || own[0] > b[2] || own[3] < b[1] || own[1] > b[3]);
        (is_free && boxes.len() < 12).then(|| {
            boxes.push(own);
            (name, x.round(), y.round(), is_own)
        })
    };
    let labels: Vec<_> = candidates.filter_map(label).collect();
    Some(html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={"0 0 " (width) " " (height + FOOT)} role="img" aria-label=(alt)
            font-family=(FONT) fill-rule="evenodd" stroke-linejoin="round" {
            g fill="#e4e8ec" stroke="#fff" {
                @for outline in (0..map.len()).map(|area| view.outline(area)).filter(|outline| !outline.is_empty()) { path d=(outline) {} }
            }
            g stroke="#6b3000" stroke-width=(if shaded.len() > 40 { 0.3 } else { 1.0 }) {
                @for (area, count) in shaded.iter().rev() { path d=(view.outline(*area)) fill=(shade(*count)) {} }
            }
            g text-anchor="middle" stroke="#fff" stroke-width="3" paint-order="stroke" {
                @for (name, x, y, is_own) in labels {
                    text x=(x) y=(y) font-size=(if is_own { 15 } else { 12 }) font-weight=[is_own.then_some("bold")]
                        fill=(if is_own { INK } else { MUTED }) { (name) }
                }
            }
            rect y=(height) width=(width) height=(FOOT) fill="#fff" {}
            @for ((colour, meaning), x) in SHADES.iter().zip([2, 108, 208]) {
                rect x=(x) y=(height + 9.0) width="18" height="14" fill=(colour) stroke="#6b3000" stroke-width="0.5" {}
                text x=(x + 24) y=(height + 21.0) font-size="14" fill=(MUTED) { (meaning) }
            }
        }
    })
}
