//! The region's total against the highest that earlier years reached around this time of year.
//!
//! P(a year's highest > f × the record of n years) = f^(-1/s) / (n + 1)
//!
//! An epidemic may come weeks early or late, so its timing says nothing. In season the record is that of
//! earlier peaks, and out of season that of earlier quiet months. Years are taken to be exchangeable,
//! which gives 1/(n + 1), and the log of a new record to exceed the old by an exponential amount of mean s,
//! which grows with the differences between years.

use super::forecasts::Forecast;
use super::totals::{periods_in, years_before};
use crate::calendar::Calendar;
use crate::model::Count;
use crate::model::numeric::{mean, quantile};

/// A season may come so many weeks before or after an earlier one.
const TIMING_WEEKS: f64 = 8.0;
/// A week in which less than this share has reported sets no record.
const LEAST_COVERED: f64 = 0.1;
/// The variance of the log of a year's highest that is assumed, and for how many years that counts.
const ASSUMED_VARIANCE: f64 = 0.16;
const ASSUMED_YEARS: f64 = 2.0;
/// s as a share of the standard deviation of those logs, as it is for a few normal values.
const MARGIN_SHARE: f64 = 0.6;
/// Its bounds. The upper one makes twice the record news, however much the years differ.
const MARGINS: [f64; 2] = [0.15, 0.3];
/// A count is lowered by so many standard deviations before it is held against the record.
const COUNT_DEVIATIONS: f64 = 2.0;
/// For so many weeks a record stands out, each of which counts as a signal.
const RECORD_WEEKS: f64 = 4.0;

#[derive(Debug)]
pub struct Records {
    calendar: Calendar,
    /// Each period's total per period over the week up to it; NaN where too little is known.
    rates: Vec<f64>,
}

/// The lowest and highest rate of one earlier year around this time.
struct Range {
    lowest: f64,
    highest: f64,
}

impl Records {
    pub fn new(totals: &[Count], calendar: Calendar) -> Self {
        let week = periods_in(1.0, calendar);
        let rate = |end: usize| {
            let sum: Count = totals[(end + 1).saturating_sub(week)..=end].iter().copied().sum();
            if sum.expected > LEAST_COVERED * week as f64 { sum.ratio() } else { f64::NAN }
        };
        let periods = if calendar.per_year() >= 12.0 { totals.len() } else { 0 };
        Self { calendar, rates: (0..periods).map(rate).collect() }
    }

    fn earlier_years(&self, index: usize) -> Vec<Range> {
        let reach = periods_in(TIMING_WEEKS, self.calendar);
        let range = |centre: usize| {
            let rates = self.rates.get(centre.saturating_sub(reach)..=centre + reach)?;
            let known = rates.iter().copied().filter(|rate| !rate.is_nan());
            let (lowest, highest) =
                (known.clone().fold(f64::MAX, f64::min), known.clone().fold(0.0, f64::max));
            (2 * known.count() > 3 * reach).then_some(Range { lowest, highest })
        };
        (1..).map_while(|years| years_before(index, years, self.calendar)).filter_map(range).collect()
    }

    /// One case in a week: the least that a year is taken to have reached.
    fn floor(&self) -> f64 {
        1.0 / periods_in(1.0, self.calendar) as f64
    }

    /// What a usual year brings, at whichever timing comes closest to the period's `level`. It never
    /// passes the usual peak.
    pub fn usual(&self, index: usize, level: f64) -> Option<Forecast> {
        let years = self.earlier_years(index);
        let mut closest: Vec<f64> =
            years.iter().map(|year| level.max(year.lowest).min(year.highest)).collect();
        let mean = quantile(&mut closest, 0.5).max(0.1 * self.floor());
        (!years.is_empty()).then(|| Forecast { mean, spread: self.margin(&years).powi(2) })
    }

    /// The probability for each period of a total this far above the record. `total` holds cases against
    /// the periods that they cover.
    pub fn probability(&self, index: usize, total: Count, clumping: f64) -> f64 {
        let years = self.earlier_years(index);
        let record = years.iter().map(|year| year.highest).fold(self.floor(), f64::max) * total.expected;
        let cases = total.observed - COUNT_DEVIATIONS * (clumping * total.observed).sqrt();
        if years.is_empty() || cases <= record || total.expected <= 0.0 {
            return 1.0;
        }
        let in_a_year = (cases / record).powf(-1.0 / self.margin(&years)) / (years.len() + 1) as f64;
        in_a_year * periods_in(RECORD_WEEKS, self.calendar) as f64 / self.calendar.per_year()
    }

    fn margin(&self, years: &[Range]) -> f64 {
        let logs: Vec<f64> = years.iter().map(|year| year.highest.max(self.floor()).ln()).collect();
        let centre = mean(&logs);
        let squares: f64 = logs.iter().map(|log| (log - centre).powi(2)).sum();
        let variance =
            (squares + ASSUMED_YEARS * ASSUMED_VARIANCE) / (logs.len() as f64 - 1.0 + ASSUMED_YEARS);
        (MARGIN_SHARE * variance.sqrt()).clamp(MARGINS[0], MARGINS[1])
    }
}
