//! An area that joins the map, as after a split, has no past. For its first window its own counts set
//! its level, unless they lie further above its share of the people than any level could. So do those of
//! a neighbour that has lost cases to it.

use super::shifts::Shift;
use crate::calendar::Period;
use crate::detect::plateau::LARGEST_SHIFT;
use crate::geography::Map;

/// Areas that begin within so many periods of the first are part of a young series, and no newcomers.
const YOUNG_PERIODS: i32 = 4;
/// With fewer cases than this, the share of the people is as good a guess.
const FEWEST_CASES: f64 = 10.0;
/// How many of its nearest areas a newcomer may have been part of.
const NEIGHBOURS: usize = 6;
/// A neighbour has lost cases if it lies so many standard deviations below its old level.
const LOSS_DEVIATIONS: f64 = 3.0;

/// An area's counts since a newcomer came, which it is or lies next to.
struct Watch {
    area: usize,
    since: Period,
    /// A neighbour's rate before that; `None` for the newcomer itself.
    old_rate: Option<f64>,
    cases: f64,
    /// What a rate of 1 would have expected of those cases.
    exposure: f64,
}

pub struct Newcomers<'a> {
    map: &'a Map,
    has_reported: Vec<bool>,
    /// The first period in which any area had a count.
    start: Option<Period>,
    watches: Vec<Watch>,
    window: i32,
}

impl<'a> Newcomers<'a> {
    pub fn new(map: &'a Map, window: usize) -> Self {
        Self {
            map,
            has_reported: vec![false; map.len()],
            start: None,
            watches: Vec::new(),
            window: window as i32,
        }
    }

    /// Takes a period's counts, with their forecasts and the rates behind those. Returns the new levels.
    pub fn levels(&mut self, period: Period, counts: &[f64], expected: &[f64], rates: &[f64]) -> Vec<Shift> {
        self.watches.retain(|watch| period - watch.since < self.window);
        self.welcome(period, expected, rates);
        let mut levels = Vec::new();
        for watch in &mut self.watches {
            let (area, exposure) = (watch.area, expected[watch.area] / rates[watch.area]);
            if exposure > 0.0 && counts[area] <= LARGEST_SHIFT * exposure * watch.old_rate.unwrap_or(1.0) {
                (watch.cases, watch.exposure) = (watch.cases + counts[area], watch.exposure + exposure);
                levels.extend(watch.level());
            }
        }
        levels
    }

    fn welcome(&mut self, period: Period, expected: &[f64], rates: &[f64]) {
        let first_time: Vec<usize> =
            (0..expected.len()).filter(|&area| !self.has_reported[area] && expected[area] > 0.0).collect();
        if !first_time.is_empty() && period - *self.start.get_or_insert(period) >= YOUNG_PERIODS {
            let near = first_time.iter().flat_map(|&area| self.map.nearest[area].iter().take(1 + NEIGHBOURS));
            let mut areas: Vec<usize> =
                near.copied().filter(|&area| self.has_reported[area]).chain(first_time.clone()).collect();
            areas.sort_unstable();
            areas.dedup();
            areas.retain(|&area| self.watches.iter().all(|watch| watch.area != area));
            for area in areas {
                let old_rate = self.has_reported[area].then_some(rates[area]);
                self.watches.push(Watch { area, since: period, old_rate, cases: 0.0, exposure: 0.0 });
            }
        }
        first_time.into_iter().for_each(|area| self.has_reported[area] = true);
    }
}

impl Watch {
    fn level(&self) -> Option<Shift> {
        let is_clear = match self.old_rate.map(|rate| rate * self.exposure) {
            None => self.cases >= FEWEST_CASES,
            Some(expected) => self.cases > 0.0 && self.cases < expected - LOSS_DEVIATIONS * expected.sqrt(),
        };
        let Self { area, since, cases, exposure, .. } = *self;
        is_clear.then_some(Shift { area, start: since, rate: cases / exposure, cases, is_rise: false })
    }
}
