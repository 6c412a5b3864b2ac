//! What the region's total should be, for a disease without a yearly epidemic.
//!
//! expected = the mean of the same weeks in earlier years × the recent ratio of observed to that mean
//!
//! The idea is that of Farrington and others (1996), JRSS A 159, 547-563. A year far above the others is
//! cut down to size, the last few periods are left out of the ratio, and the spread comes from the errors
//! of earlier forecasts. Until there is a year of history, the recent mean stands in for the seasonal
//! one. After a lasting shift of the total, earlier years are restated at the new level.

use super::totals::{periods_in, years_before};
use crate::calendar::Calendar;
use crate::detect::plateau::{self, LARGEST_SHIFT, Spread};
use crate::detect::rules::Rules;
use crate::model::Count;
use crate::model::numeric::quantile;

/// The seasonal mean takes in so many weeks either side.
const SEASON_REACH_WEEKS: f64 = 3.0;
const MOST_YEARS: usize = 8;
/// A forecast is at most this multiple of the seasonal or the recent mean, whichever is higher. A ratio
/// from quiet months must not multiply a peak.
const MOST_GROWTH: f64 = 2.0;
/// A total so many standard deviations above its forecast is an outbreak's, and gets this weight.
const OUTBREAK_DEVIATIONS: f64 = 3.0;
const OUTBREAK_WEIGHT: f64 = 0.15;
/// No total is taken for an outbreak's until so many have been learnt.
const FEWEST_FOR_OUTBREAK: usize = 8;
/// The relative variance that is assumed of a forecast at first, and for how many periods that counts.
const ASSUMED_SPREAD: f64 = 0.1;
const ASSUMED_PERIODS: f64 = 4.0;
/// The log likelihood ratio that a shift of the total needs.
const SHIFT_EVIDENCE: f64 = 6.0;

#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    /// The total, if every area reports in full.
    pub mean: f64,
    /// Its relative variance.
    pub spread: f64,
}

/// A forecast, and the seasonal mean that it is a multiple of.
#[derive(Clone, Copy)]
struct Made {
    usual: f64,
    forecast: Forecast,
}

/// One period's forecasts from the recent mean and, after a year, from the seasonal one.
#[derive(Clone, Copy)]
struct Both {
    plain: Made,
    seasonal: Option<Made>,
}

impl Both {
    fn best(self) -> Made {
        self.seasonal.unwrap_or(self.plain)
    }
}

/// A fading ratio of observed to usual totals, and the spread of the forecasts that it gave.
#[derive(Clone, Copy, Default)]
struct Track {
    ratio: Count,
    weights: f64,
    squares: f64,
}

impl Track {
    /// Raised for its own uncertainty.
    fn spread(&self, assumed: f64) -> f64 {
        let weights = self.weights + ASSUMED_PERIODS;
        ((self.squares + ASSUMED_PERIODS * assumed) / weights).max(0.001) * (1.0 + 8.0 / weights)
    }
}

/// A lasting change of the total, by index into the history.
struct Shift {
    start: usize,
    /// The last period that it was measured on.
    end: usize,
    ratio: f64,
}

pub struct Forecaster<'a> {
    pub rules: &'a Rules,
    pub clumping: f64,
    /// Whether a plateau is taken for a shift. The top of a yearly epidemic is none.
    pub finds_shifts: bool,
    /// The first and last period of each shift that staff have declared.
    pub declared: Vec<[usize; 2]>,
    /// For each period, whether it lies in a confirmed outbreak of the whole region.
    pub confirmed: Vec<bool>,
}

impl Forecaster<'_> {
    /// Each period's forecast, and the start of the latest shift if that was a rise. Leaves `totals`
    /// restated at the latest level.
    pub fn run(&self, totals: &mut [Count]) -> (Vec<Forecast>, Option<usize>) {
        let (mut forecasts, mut settled, mut risen, mut free_from) = (Vec::new(), None, 1.0, 0);
        loop {
            let made = self.pass(totals);
            let shift = (free_from..totals.len()).find_map(|end| {
                let found = || self.found_shift(totals, &made, free_from, end);
                let is_believable = |shift: &Shift| risen * shift.ratio <= LARGEST_SHIFT;
                self.declared_shift(totals, &made, end).or_else(|| found().filter(is_believable))
            });
            // Periods that had left the window keep what was expected of them before the shift.
            let kept = shift.as_ref().map_or(totals.len(), |shift| {
                (shift.end + 1).saturating_sub(self.rules.window).max(shift.start)
            });
            forecasts.extend(made.iter().take(kept).skip(forecasts.len()).map(|made| made.best().forecast));
            let Some(shift) = shift else { return (forecasts, settled) };
            totals[..shift.start].iter_mut().for_each(|total| total.expected /= shift.ratio);
            let is_declared = self.declared.iter().any(|&[start, _]| start == shift.start);
            settled = (shift.ratio > 1.0 || is_declared).then_some(shift.start);
            (risen, free_from) = (risen * shift.ratio, shift.end + 1);
        }
    }

    fn declared_shift(&self, totals: &[Count], made: &[Both], end: usize) -> Option<Shift> {
        let last = |[start, seen]: [usize; 2]| {
            (start + self.rules.settling_periods()).min(seen + 1).min(totals.len()) - 1
        };
        let [start, _] = self.declared.iter().copied().find(|&own| own[0] <= end && last(own) == end)?;
        let ratio = course(totals, made, start, end).into_iter().sum::<Count>().ratio();
        (ratio > 0.0).then_some(Shift { start, end, ratio })
    }

    fn found_shift(&self, totals: &[Count], made: &[Both], free_from: usize, end: usize) -> Option<Shift> {
        let hold = self.rules.settling_periods();
        let from = (end + 1).saturating_sub(2 * hold).max(free_from);
        let before = made[from].seasonal.filter(|_| self.finds_shifts && !self.confirmed[end])?.forecast;
        let course = course(totals, made, from, end);
        let latest: Count = course[course.len().checked_sub(hold)?..].iter().copied().sum();
        // Half of a forecast's error is taken to last, and half to be new in each period.
        let lasting = before.spread / 2.0;
        let dispersion = self.clumping + lasting * latest.observed.max(latest.expected) / hold as f64;
        let spread = Spread { dispersion, lasting };
        if spread.evidence(latest).abs() < SHIFT_EVIDENCE {
            return None;
        }
        let plateau = plateau::find(&course, hold, spread).filter(|plateau| plateau.count.observed >= 1.0)?;
        Some(Shift { start: end + 1 - plateau.periods, end, ratio: plateau.count.ratio() })
    }

    /// Forecasts each period from those that had left its window.
    fn pass(&self, totals: &[Count]) -> Vec<Both> {
        let (mut plain, mut seasonal, mut overall) = (Track::default(), Track::default(), Count::default());
        let (plain_fade, seasonal_fade) = (self.rules.fade(0.15, 3.0), self.rules.fade(0.5, 4.0));
        let (mut made, mut next, mut learnt) = (Vec::<Both>::new(), 0, 0);
        for index in 0..totals.len() {
            while next + self.rules.window.min(1 + learnt / 2) <= index {
                if totals[next].expected > 0.0 {
                    self.learn(&mut plain, plain_fade, totals[next], made[next].plain, learnt);
                    if let Some(made) = made[next].seasonal {
                        self.learn(&mut seasonal, seasonal_fade, totals[next], made, learnt);
                    }
                    (overall, learnt) = (overall + totals[next], learnt + 1);
                }
                next += 1;
            }
            let mean = (overall.observed + 0.5) / overall.expected.max(0.5);
            let plain = self.by_recent_mean(plain, mean);
            let seasonal = seasonal_mean(&totals[..next], index, self.rules.calendar, mean).map(|usual| {
                let ratio = (seasonal.ratio.observed + 10.0) / (seasonal.ratio.expected + 10.0);
                let spread = seasonal.spread(plain.forecast.spread);
                let mean = (usual * ratio).min(MOST_GROWTH * usual.max(plain.forecast.mean));
                Made { usual, forecast: Forecast { mean, spread } }
            });
            made.push(Both { plain, seasonal });
        }
        made
    }

    /// The recent mean, shrunk by up to two cases towards the `overall` one.
    fn by_recent_mean(&self, track: Track, overall: f64) -> Made {
        let prior_cases = 2.0 * overall.min(1.0);
        let mean = (track.ratio.observed + prior_cases) / (track.ratio.expected + prior_cases / overall);
        let spread = track.spread(ASSUMED_SPREAD) + self.clumping / (track.ratio.observed + 2.0);
        Made { usual: 1.0, forecast: Forecast { mean, spread } }
    }

    fn learn(&self, track: &mut Track, fade: f64, total: Count, made: Made, learnt: usize) {
        let (expected, spread) = (made.forecast.mean * total.expected, made.forecast.spread);
        let variance = expected * (self.clumping + spread * expected);
        let ceiling = expected + OUTBREAK_DEVIATIONS * variance.sqrt() + variance / expected;
        let is_outbreak = learnt >= FEWEST_FOR_OUTBREAK && total.observed > ceiling;
        let (observed, weight) = if is_outbreak { (ceiling, OUTBREAK_WEIGHT) } else { (total.observed, 1.0) };
        // An outbreak neither adds much nor lets the ordinary past fade.
        let lesson = Count { observed, expected: made.usual * total.expected }.scaled(weight);
        track.ratio = track.ratio.scaled(fade.powf(weight)) + lesson;
        if learnt >= 2 {
            let information = weight.sqrt() * (spread * expected * expected / variance).powi(2);
            let square = ((observed - expected).powi(2) - self.clumping * expected) / (expected * expected);
            let left = self.rules.fade(2.0, 10.0);
            track.weights = left * track.weights + information;
            track.squares = left * track.squares + information * square;
        }
    }
}

/// The totals from `from` to `end`, against forecasts that have learnt nothing since `from`.
fn course(totals: &[Count], made: &[Both], from: usize, end: usize) -> Vec<Count> {
    let before = made[from].best();
    let restate = |(total, own): (&Count, &Both)| {
        let usual = made[from].seasonal.and(own.seasonal).map_or(before.usual, |own| own.usual);
        Count { expected: total.expected * before.forecast.mean * usual / before.usual, ..*total }
    };
    totals[from..=end].iter().zip(&made[from..]).map(restate).collect()
}

/// The mean total around this time of year in earlier years, shrunk a little towards `overall`.
fn seasonal_mean(totals: &[Count], index: usize, calendar: Calendar, overall: f64) -> Option<f64> {
    let reach = if calendar.per_year() >= 12.0 { periods_in(SEASON_REACH_WEEKS, calendar) } else { 0 };
    let year = |back: usize| {
        let centre = years_before(index, back, calendar)?;
        let sum: Count = totals.get(centre.saturating_sub(reach)..=centre + reach)?.iter().copied().sum();
        (sum.expected > 0.0).then_some(sum)
    };
    let is_covered = |sum: &Count| sum.expected > 0.5 * (reach as f64 + 0.5) / LARGEST_SHIFT;
    let years = (1..=MOST_YEARS).filter(|_| calendar.per_year() > 1.0);
    let mut years: Vec<Count> = years.filter_map(year).filter(is_covered).collect();
    if years.len() >= 3 {
        let median = quantile(&mut years.iter().map(|year| year.ratio()).collect::<Vec<_>>(), 0.5);
        for year in &mut years {
            year.observed = year.observed.min(2.0 * median * year.expected + 5.0);
        }
    }
    let sum: Count = years.iter().copied().sum();
    (!years.is_empty()).then(|| (sum.observed + 2.0) / (sum.expected + 2.0 / overall))
}
