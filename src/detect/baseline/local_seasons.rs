//! Local seasons: what comes at a time of year in an area, or its neighbourhood, in most years.
//!
//! factor = the neighbourhood's ratio at this time in the other years × the area's own ratio to that
//!
//! A ratio holds a fortnight's cases against the area's share of the year around it, so a lasting
//! shift is no season. A year counts in full only as far as most years agree with it, so neither is an
//! outbreak. Ratios are shrunk towards 1 by empirical Bayes, and less where they are beyond doubt. No
//! period's factor rests on its own year, so past errors are those of true forecasts.

use crate::calendar::{Calendar, Period, fractional_year};
use crate::detect::context::AnalysisContext;
use crate::detect::series::Series;
use crate::model::Count;

/// The year is cut into fortnights, or into periods where those are longer.
const MOST_PHASES: usize = 26;
/// How many areas, its own included, make up an area's neighbourhood.
const NEIGHBOURHOOD: usize = 6;
/// No history holds more earlier and later years that matter.
const MOST_YEARS: usize = 8;
/// How many standard deviations a year may lie beyond what most years show.
const LONE_DEVIATIONS: f64 = 1.5;
/// A season this many standard errors strong is believed even if no other area has one.
const CLEAR_ERRORS: f64 = 3.0;
/// A ratio that would lie this close to 1 is not worked out.
const SLIGHT: f64 = 0.02;
/// The variance between the areas of a neighbourhood, as a share of the square of its log ratio.
const UNEVENNESS: f64 = 0.5;
/// The relative variance by which a season is assumed to differ between years.
const YEARLY_VARIANCE: f64 = 0.01;

/// Cases against the yearly share, by phase since the history's start and then area.
#[derive(Default)]
struct Table {
    rows: Vec<Vec<Count>>,
    /// By how much the differences between years exceed the assumed variance.
    dispersion: f64,
    /// The variance of the true ratios over the whole map.
    variance: f64,
}

/// One area's cells at one time of year, and the sum of the squares of what they expect.
#[derive(Clone, Copy, Default)]
struct Sum {
    count: Count,
    squares: f64,
}

pub struct LocalSeasons {
    calendar: Calendar,
    phases: usize,
    first_phase: i64,
    own: Table,
    around: Table,
    /// The phase that `factors` are for.
    phase: Option<usize>,
    /// By area.
    pub factors: Vec<f64>,
}

impl LocalSeasons {
    /// Learns from the periods `first` to `last`, which give no seasons unless they span over a year.
    pub fn new(series: &Series, context: AnalysisContext<'_>, first: Period, last: Period) -> Self {
        let calendar = context.rules.calendar;
        let phases = (calendar.per_year().round() as usize).clamp(1, MOST_PHASES);
        let mut seasons = Self {
            calendar,
            phases,
            first_phase: 0,
            own: Table::default(),
            around: Table::default(),
            phase: None,
            factors: vec![1.0; series.areas],
        };
        seasons.first_phase = seasons.phase_of(first) as i64;
        if phases == 1 || f64::from(last - first) <= calendar.per_year() {
            return seasons;
        }
        let own = against_yearly_share(&seasons.by_phase(series, context, first, last), phases);
        let own = if phases == MOST_PHASES { with_adjacent_phases(&own) } else { own };
        let size = NEIGHBOURHOOD.min(series.areas.div_ceil(3));
        let around = |row: &Vec<Count>| {
            let sum = |nearest: &Vec<usize>| nearest.iter().take(size).map(|&area| row[area]).sum();
            context.map.nearest.iter().map(sum).collect()
        };
        seasons.around = Table::new(own.iter().map(around).collect(), phases);
        seasons.own = Table::new(own, phases);
        seasons
    }

    fn phase_of(&self, period: Period) -> usize {
        let year = fractional_year(self.calendar.span(period).middle());
        ((year * self.phases as f64) as i64 - self.first_phase) as usize
    }

    /// Each phase's cases, against the sum of the region's level over the periods that the area reported.
    fn by_phase(
        &self,
        series: &Series,
        context: AnalysisContext<'_>,
        first: Period,
        last: Period,
    ) -> Vec<Vec<Count>> {
        let mut sizes = vec![0.5; series.areas];
        for period in first.through(last) {
            sizes.iter_mut().zip(series.row(period)).for_each(|(size, count)| *size += count.max(0.0));
        }
        let mut rows = vec![vec![Count::default(); series.areas]; self.phase_of(last) + 1];
        for period in first.through(last).filter(|&period| !context.rules.is_excluded(period)) {
            let (counts, confirmed) = (series.row(period), series.confirmed_in(period));
            let usable = (0..series.areas).filter(|&area| !counts[area].is_nan() && !confirmed[area]);
            let total: Count =
                usable.clone().map(|area| Count { observed: counts[area], expected: sizes[area] }).sum();
            let (row, level) = (&mut rows[self.phase_of(period)], total.ratio());
            usable.for_each(|area| row[area] = row[area] + Count { observed: counts[area], expected: level });
        }
        rows
    }

    /// Sets `factors` for a period.
    pub fn advance(&mut self, period: Period) {
        let phase = self.phase_of(period);
        if self.phase.replace(phase) == Some(phase) || self.own.rows.is_empty() {
            return;
        }
        let same_time = (phase % self.phases..self.own.rows.len()).step_by(self.phases);
        let others: Vec<usize> = same_time.rev().filter(|&other| other != phase).take(MOST_YEARS).collect();
        let own_variance = (self.own.variance - self.around.variance).max(0.0);
        let (around_sums, own_sums) = (self.around.sums(&others), self.own.sums(&others));
        for (area, factor) in self.factors.iter_mut().enumerate() {
            let around = self.around.ratio(&others, area, around_sums[area], 1.0, self.around.variance);
            let unevenness = if around == 1.0 { 0.0 } else { UNEVENNESS * around.ln().powi(2) };
            *factor =
                around * self.own.ratio(&others, area, own_sums[area], around, own_variance + unevenness);
        }
    }
}

impl Table {
    fn new(rows: Vec<Vec<Count>>, phases: usize) -> Self {
        let mut table = Self { rows, dispersion: 1.0, variance: 0.0 };
        table.dispersion = table.dispersion_between_years(phases);
        table.variance = table.covariance_between_years(phases);
        table
    }

    fn noise(&self, expected: f64) -> f64 {
        self.dispersion * expected * (1.0 + YEARLY_VARIANCE * expected)
    }

    /// Cells a year apart that both expect enough to be compared. Adjacent phases overlap, so some are skipped.
    fn pairs(&self, phases: usize) -> impl Iterator<Item = (Count, Count)> {
        let rows = self.rows.iter().zip(self.rows.iter().skip(phases)).step_by(phases.div_ceil(12));
        let pairs = rows.flat_map(|(earlier, later)| earlier.iter().copied().zip(later.iter().copied()));
        pairs.filter(|(earlier, later)| earlier.expected.min(later.expected) > 0.5)
    }

    fn dispersion_between_years(&self, phases: usize) -> f64 {
        /// An outbreak counts as a difference of at most four standard deviations.
        const LARGEST_SQUARE: f64 = 16.0;
        let relative_noise = |count: Count| self.noise(count.expected) / count.expected.powi(2);
        let (mut squares, mut pairs) = (1.0, 1.0);
        for (earlier, later) in self.pairs(phases) {
            let variance = relative_noise(earlier) + relative_noise(later);
            squares += ((earlier.ratio() - later.ratio()).powi(2) / variance).min(LARGEST_SQUARE);
            pairs += 1.0;
        }
        (squares / pairs).max(1.0)
    }

    /// Only what stands clear of its standard error is believed.
    fn covariance_between_years(&self, phases: usize) -> f64 {
        let (mut products, mut squares, mut weights) = (0.0, 0.0, 1.0);
        for (earlier, later) in self.pairs(phases) {
            let (mut product, mut weight) = (1.0, 1.0);
            for count in [earlier, later] {
                let noise = self.noise(count.expected);
                let limit = CLEAR_ERRORS * noise.sqrt();
                product *= count.excess().clamp(-limit, limit) * count.expected / noise;
                weight *= count.expected.powi(2) / noise;
            }
            products += product;
            squares += product * product;
            weights += weight;
        }
        ((products - 2.0 * squares.sqrt()) / weights).max(0.0)
    }

    /// Each area's sums over the phases `years`.
    fn sums(&self, years: &[usize]) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); self.rows[0].len()];
        for &year in years {
            for (sum, &count) in sums.iter_mut().zip(&self.rows[year]) {
                *sum =
                    Sum { count: sum.count + count, squares: sum.squares + count.expected * count.expected };
            }
        }
        sums
    }

    /// An area's ratio to `usual` times its yearly share in the phases `years`, given its prior variance.
    #[inline]
    fn ratio(&self, years: &[usize], area: usize, all: Sum, usual: f64, variance: f64) -> f64 {
        let expected = all.count.expected * usual;
        let noise = self.dispersion * (expected + YEARLY_VARIANCE * all.squares * usual * usual);
        let clear = |sum: Count| (sum.excess().powi(2) - CLEAR_ERRORS.powi(2) * (noise + 1.0)).max(0.0);
        let plain = Count { expected, ..all.count };
        let is_slight =
            variance * expected * plain.excess().abs() <= SLIGHT * (variance * expected * expected + noise);
        if expected <= 0.0 || (is_slight && clear(plain) == 0.0) {
            return 1.0;
        }
        let (mut counts, mut known) = ([Count::default(); MOST_YEARS], 0);
        for count in years.iter().map(|&year| self.rows[year][area]).filter(|count| count.expected > 0.0) {
            counts[known] = Count { expected: count.expected * usual, ..count };
            known += 1;
        }
        let sum = self.agreed_sum(&counts[..known]);
        let variance = variance + clear(sum) / sum.expected.powi(2);
        let prior = noise / sum.expected;
        (variance * sum.observed + prior) / (variance * sum.expected + prior)
    }

    /// The sum of some years, each cut back to near what most of them show.
    fn agreed_sum(&self, years: &[Count]) -> Count {
        let mut ratios = [0.0; MOST_YEARS];
        let ratios = &mut ratios[..years.len()];
        ratios.iter_mut().zip(years).for_each(|(ratio, year)| *ratio = year.ratio());
        ratios.sort_unstable_by(f64::total_cmp);
        let (lowest, highest) = match ratios.len() {
            1 => (1.0, 1.0),
            years => (ratios[years / 2].min(1.0), ratios[(years - 1) / 2].max(1.0)),
        };
        let cut = |year: &Count| {
            let margin = LONE_DEVIATIONS * self.noise(highest * year.expected).sqrt();
            let observed =
                year.observed.clamp(lowest * year.expected - margin, highest * year.expected + margin);
            Count { observed, ..*year }
        };
        years.iter().map(cut).sum()
    }
}

/// Turns each cell's sum of levels into the cases that the area's share of the year around it expects.
fn against_yearly_share(rows: &[Vec<Count>], phases: usize) -> Vec<Vec<Count>> {
    let mut year = vec![Count::default(); rows[0].len()];
    let mut end = 0;
    let restate = |(phase, row): (usize, &Vec<Count>)| {
        while end < (phase + phases / 2).max(phases).min(rows.len()) {
            year.iter_mut().zip(&rows[end]).for_each(|(sum, &count)| *sum = *sum + count);
            if let Some(leaving) = end.checked_sub(phases) {
                year.iter_mut().zip(&rows[leaving]).for_each(|(sum, &count)| *sum = *sum - count);
            }
            end += 1;
        }
        let restate =
            |(count, year): (&Count, &Count)| Count { expected: count.expected * year.ratio(), ..*count };
        row.iter().zip(&year).map(restate).collect()
    };
    rows.iter().enumerate().map(restate).collect()
}

fn with_adjacent_phases(rows: &[Vec<Count>]) -> Vec<Vec<Count>> {
    let widen = |phase: usize| {
        let adjacent = &rows[phase.saturating_sub(1)..(phase + 2).min(rows.len())];
        (0..rows[phase].len()).map(|area| adjacent.iter().map(|row| row[area]).sum()).collect()
    };
    (0..rows.len()).map(widen).collect()
}
