//! An area that joins the map, as after a split, has no past. For its first window its own counts set
//! its level, unless they lie further above its share of the people than any level could.

use super::shifts::Shift;
use crate::calendar::Period;
use crate::detect::plateau::LARGEST_SHIFT;

/// Areas that begin within so many periods of the first are part of a young series, and no newcomers.
const YOUNG_PERIODS: i32 = 4;
/// With fewer cases than this, the share of the people is as good a guess.
const FEWEST_CASES: f64 = 10.0;

#[derive(Clone, Copy, Default)]
struct Arrival {
    first: Option<Period>,
    cases: f64,
    /// What a rate of 1 would have expected of those cases.
    exposure: f64,
}

pub struct Newcomers {
    arrivals: Vec<Arrival>,
    /// The first period in which any area had a count.
    start: Option<Period>,
    window: i32,
}

impl Newcomers {
    pub fn new(areas: usize, window: usize) -> Self {
        Self { arrivals: vec![Arrival::default(); areas], start: None, window: window as i32 }
    }

    /// Takes a period's counts, with their forecasts and the rates behind those. Returns the newcomers' levels.
    pub fn levels(&mut self, period: Period, counts: &[f64], expected: &[f64], rates: &[f64]) -> Vec<Shift> {
        let mut levels = Vec::new();
        for (area, own) in self.arrivals.iter_mut().enumerate().filter(|(area, _)| expected[*area] > 0.0) {
            let (first, start) = (*own.first.get_or_insert(period), *self.start.get_or_insert(period));
            let exposure = expected[area] / rates[area];
            if first - start < YOUNG_PERIODS
                || period - first >= self.window
                || counts[area] > LARGEST_SHIFT * exposure
            {
                continue;
            }
            (own.cases, own.exposure) = (own.cases + counts[area], own.exposure + exposure);
            if own.cases >= FEWEST_CASES {
                levels.push(Shift {
                    area,
                    start: first,
                    rate: own.cases / own.exposure,
                    cases: own.cases,
                    is_rise: false,
                });
            }
        }
        levels
    }
}
