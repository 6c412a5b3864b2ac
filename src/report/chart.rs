//! The epidemic curve against its expected band, as SVG.

use std::fmt::Write;
use std::ops::RangeInclusive;

use maud::{Markup, html};

use super::picture::{FONT, INK, MUTED};
use super::words::capitalised;
use crate::alert::Mask;
use crate::calendar::{Calendar, Period};
use crate::detect::{Analysis, Kind};
use crate::groups::Group;
use crate::model::Count;
use crate::model::numeric::{bisect, count_tail};

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 250.0;
const LEFT: f64 = 46.0;
const RIGHT: f64 = 474.0;
const TOP: f64 = 38.0;
const BOTTOM: f64 = 222.0;
const BAR: &str = "#7a8794";
const MARKED: &str = "#d55e00";
const BAND: &str = "#cfe5f5";
const LINE: &str = "#0b5a96";

pub struct Curve {
    calendar: Calendar,
    first: Period,
    /// Each period's counts and the top of its band; `None` where missing.
    points: Vec<Option<(Count, f64)>>,
    marked: Option<RangeInclusive<Period>>,
}

/// The count that 19 in 20 ordinary periods do not pass.
pub fn usual_limit(expected: f64, variance: f64) -> f64 {
    let top = expected + 6.0 * variance.sqrt() + 4.0;
    if expected > 30.0 {
        return (expected + 1.645 * variance.sqrt() + 0.28 * (2.0 * variance / expected - 1.0)).floor();
    }
    bisect(0.0, top, |n| 0.05 - count_tail(n, expected, variance)).round()
}

impl Curve {
    /// The periods up to the analysed one: 26, or enough to show the time before `marked`.
    pub fn new(
        analysis: &Analysis<'_>,
        group: &Group,
        kind: Kind,
        areas: &[usize],
        marked: Option<RangeInclusive<Period>>,
    ) -> Self {
        let now = analysis.period;
        let wanted =
            marked.as_ref().map_or(now - 51, |marked| (*marked.start() - 12).clamp(now - 103, now - 25));
        let first = wanted.max(analysis.baseline.first);
        let point = |period| {
            let (count, variance) = analysis.count_in(group, kind, areas, period, period);
            (count.expected > 0.0).then(|| (count, usual_limit(count.expected, variance).max(count.expected)))
        };
        Self {
            calendar: analysis.context.rules.calendar,
            first,
            points: first.through(now).map(point).collect(),
            marked,
        }
    }

    fn is_marked(&self, index: usize) -> bool {
        self.marked.as_ref().is_some_and(|marked| marked.contains(&(self.first + index as i32)))
    }

    /// The cases in each marked period.
    pub fn marked(&self) -> impl Iterator<Item = f64> {
        let points = self.points.iter().enumerate().filter(|(index, _)| self.is_marked(*index));
        points.filter_map(|(_, point)| Some(point.as_ref()?.0.observed))
    }

    pub fn draw(&self, mask: Mask, alt: &str) -> Markup {
        let shown = |cases: f64| if mask.hides(cases) { f64::from(mask.0) } else { cases };
        let points = || self.points.iter().flatten();
        let counts = points().map(|(count, _)| shown(count.observed).max(count.expected)).fold(2.0, f64::max);
        // A very wide band is cut off, so that it does not flatten the bars.
        let highest = points().map(|(_, limit)| limit.min(2.0 * counts)).fold(counts, f64::max);
        let magnitude = 10f64.powf((highest / 4.0).log10().floor()).max(1.0);
        let tick = [1.0, 2.0, 5.0, 10.0]
            .map(|step| step * magnitude)
            .into_iter()
            .find(|tick| 4.0 * tick >= highest)
            .unwrap_or(highest);
        let ticks = (highest / tick).ceil();
        let round = |value: f64| (10.0 * value).round() / 10.0;
        let y = |cases: f64| round(BOTTOM - (BOTTOM - TOP) * (cases / (ticks * tick)).min(1.0));
        let step = (RIGHT - LEFT) / self.points.len().max(8) as f64;
        let x = |index: usize| round(LEFT + step * index as f64);
        let (mut band, mut line) = (String::new(), String::new());
        for (index, point) in self.points.iter().enumerate() {
            if let Some((count, limit)) = point {
                let _ = write!(band, "M{} {BOTTOM}V{}H{}V{BOTTOM}z", x(index), y(*limit), x(index + 1));
                let is_joined = index > 0 && self.points[index - 1].is_some();
                let _ = write!(
                    line,
                    "{}{} {}H{}",
                    if is_joined { 'L' } else { 'M' },
                    x(index),
                    y(count.expected),
                    x(index + 1)
                );
            }
        }
        let last = self.points.len().saturating_sub(1);
        let label = |index: usize| self.calendar.label(self.first + index as i32);
        let hidden = self.points.iter().flatten().any(|point| mask.hides(point.0.observed));
        html! {
            svg xmlns="http://www.w3.org/2000/svg" viewBox={"0 0 " (WIDTH) " " (HEIGHT)} role="img" aria-label=(alt)
                font-family=(FONT) font-size="14" fill=(MUTED) {
                text x="2" y="18" fill=(INK) { (capitalised(self.calendar.noun())) "’s cases" @if hidden { " (hollow: <" (mask.0) ")" } }
                path d="M252 13h18" stroke=(LINE) stroke-width="2" {}
                text x="275" y="18" { "expected" }
                rect x="358" y="6" width="18" height="14" fill=(BAND) {}
                text x="381" y="18" { "usual range" }
                path d=(band) fill=(BAND) {}
                @for level in (0..=ticks as usize).map(|level| level as f64 * tick) {
                    path d={"M" (LEFT) " " (y(level)) "H" (RIGHT)} stroke="#000" stroke-opacity=(if level == 0.0 { 0.5 } else { 0.1 }) {}
                    text x=(LEFT - 6.0) y=(y(level) + 5.0) text-anchor="end" {
                        @if level == 0.0 { "0" } @else if tick >= 1e6 { (level / 1e6) "M" } @else if tick >= 1e3 { (level / 1e3) "k" } @else { (level) }
                    }
                }
                @for (index, point) in self.points.iter().enumerate() {
                    @let colour = if self.is_marked(index) { MARKED } else { BAR };
                    @match point.map(|point| point.0.observed) {
                        None => text x=(x(index) + step / 2.0) y=(BOTTOM - 4.0) text-anchor="middle" font-size="10" { "×" },
                        Some(0.0) => {},
                        Some(cases) => rect x=(round(x(index) + 0.18 * step)) y=(y(shown(cases))) width=(round(0.64 * step))
                            height=(round(BOTTOM - y(shown(cases)))) fill=(if mask.hides(cases) { "none" } else { colour })
                            stroke=[mask.hides(cases).then_some(colour)] {},
                    }
                }
                path d=(line) fill="none" stroke=(LINE) stroke-width="2" {}
                text x=(LEFT) y=(HEIGHT - 8.0) { (label(0)) }
                @if last >= 12 { text x=(x(last / 2) + step / 2.0) y=(HEIGHT - 8.0) text-anchor="middle" { (label(last / 2)) } }
                @if last >= 4 { text x=(x(last + 1)) y=(HEIGHT - 8.0) text-anchor="end" { (label(last)) } }
            }
        }
    }
}
