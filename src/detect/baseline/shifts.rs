//! Lasting shifts in an area or a neighbourhood, as after a new laboratory, and unrest in all shares.
//!
//! The latest periods' counts are kept beside their forecasts. Each disc of areas whose sum is far from
//! its forecast goes to `plateau`, the most striking first. Each area of a shifted disc then takes its
//! own ratio, shrunk towards the disc's. Where the whole map strays from its shares, as after a
//! collapse, no area stands out, and the excess variance between areas is reported as unrest.

use std::collections::VecDeque;

use super::noise::{Noise, is_raised};
use crate::calendar::Period;
use crate::detect::context::AnalysisContext;
use crate::detect::plateau::{self, LARGEST_SHIFT, Spread};
use crate::model::Count;

/// The log likelihood ratio that a rise needs. It is below what a signal needs, so whatever signals can settle.
const RISE: f64 = 8.0;
/// A fall needs more, since a false one would raise false alarms.
const FALL: f64 = 10.0;
/// The share of drift and unrest that the areas of a disc are taken to have in common.
const SHARED_DRIFT: f64 = 0.5;
/// How often shifts are looked for in the time that one must hold.
const LOOKS_PER_HOLD: usize = 5;
/// The sizes of the discs that are tried around an area.
const DISCS: [usize; 5] = [1, 3, 6, 12, 24];
/// Discs are tried only around areas that lie this many standard deviations off by themselves.
const CENTRE_DEVIATIONS: f64 = 2.0;
/// An area is left out of its disc's shift if its own counts speak against it by this log ratio.
const DISSENT: f64 = 0.5;
/// How many cases of its own an area needs before its ratio counts as much as its disc's.
const DISC_CASES: f64 = 8.0;
/// Shifts in quick succession count together towards the largest; half is forgotten in so many years.
const SHIFT_MEMORY_YEARS: f64 = 1.0;
/// In measuring unrest, an area counts as at most this many standard deviations off.
const UNREST_CAP: f64 = 3.0;
/// Unrest is believed only beyond this many standard errors, without the area that strays most.
const UNREST_ERRORS: f64 = 2.0;

/// One cell beside its forecast; all zero where it says nothing of the area's level.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cell {
    pub count: Count,
    /// The area's lasting multiplier that the forecast used.
    pub rate: f64,
}

/// One area's new baseline.
#[derive(Debug, Clone, Copy)]
pub struct Shift {
    pub area: usize,
    pub start: Period,
    /// Its new lasting multiplier.
    pub rate: f64,
    /// How many cases that rests on.
    pub cases: f64,
    pub is_rise: bool,
}

/// What is known of the noise when the latest periods are judged.
#[derive(Clone, Copy)]
pub struct Doubt<'a> {
    pub noise: Noise,
    /// The relative variance of the error in each area's share, without unrest.
    pub errors: &'a [f64],
    pub unrest: f64,
    /// The mean slope of the level over the latest periods.
    pub slope: f64,
}

struct Candidate<'a> {
    disc: &'a [usize],
    count: Count,
    evidence: f64,
    spread: Spread,
}

pub struct Shifts<'a> {
    context: AnalysisContext<'a>,
    /// How many periods a shift must hold.
    hold: usize,
    /// Up to twice as many periods, oldest first, and the latest of them.
    cells: VecDeque<Vec<Cell>>,
    latest: Period,
    /// Each area's sums over the latest `hold` periods, and over all that are kept.
    recent: Vec<Count>,
    kept: Vec<Count>,
    /// The logarithm of each area's shifts so far, fading.
    risen: Vec<f64>,
}

impl<'a> Shifts<'a> {
    pub fn new(context: AnalysisContext<'a>, areas: usize) -> Self {
        Self {
            context,
            hold: context.rules.settling_periods(),
            cells: VecDeque::new(),
            latest: Period::MIN,
            recent: vec![Count::default(); areas],
            kept: vec![Count::default(); areas],
            risen: vec![0.0; areas],
        }
    }

    pub fn record(&mut self, period: Period, cells: Vec<Cell>) {
        let fade = self.context.rules.fade(SHIFT_MEMORY_YEARS, self.hold as f64);
        self.risen.iter_mut().for_each(|risen| *risen *= fade);
        for (sums, span) in [(&mut self.recent, self.hold), (&mut self.kept, 2 * self.hold)] {
            sums.iter_mut().zip(&cells).for_each(|(sum, cell)| *sum = *sum + cell.count);
            if let Some(leaving) = self.cells.len().checked_sub(span) {
                sums.iter_mut().zip(&self.cells[leaving]).for_each(|(sum, cell)| *sum = *sum - cell.count);
            }
        }
        if self.cells.len() == 2 * self.hold {
            self.cells.pop_front();
        }
        self.cells.push_back(cells);
        self.latest = period;
    }

    fn variance(&self, area: usize, expected: f64, doubt: Doubt<'_>) -> f64 {
        let error = doubt.errors[area] + doubt.unrest + doubt.noise.lag_variance(doubt.slope);
        doubt.noise.variance(expected, self.hold as f64, error)
    }

    pub fn recent_cases(&self, area: usize) -> f64 {
        self.recent[area].observed
    }

    /// Whether the area's latest periods are too high to be taken as ordinary.
    pub fn is_raised(&self, area: usize, doubt: Doubt<'_>) -> bool {
        let Count { observed, expected } = self.recent[area];
        is_raised(observed, expected, self.variance(area, expected, doubt))
    }

    /// Whether they are also beyond any change in reporting.
    pub fn is_far_beyond(&self, area: usize, doubt: Doubt<'_>) -> bool {
        let count = self.recent[area];
        count.observed > LARGEST_SHIFT * count.expected && self.is_raised(area, doubt)
    }

    /// The relative variance by which the areas have lately strayed beyond their usual noise.
    pub fn unrest(&self, doubt: Doubt<'_>) -> f64 {
        let calm = Doubt { unrest: 0.0, ..doubt };
        let (mut excess, mut information, mut variance_of_excess, mut largest) = (0.0, 0.0, 0.0, 0.0f64);
        for (area, count) in self.recent.iter().enumerate() {
            if count.expected < 0.1 || self.is_far_beyond(area, doubt) {
                continue;
            }
            let variance = self.variance(area, count.expected, calm);
            let square = (count.excess().powi(2) / variance).min(UNREST_CAP * UNREST_CAP);
            let precision = count.expected.powi(2) / variance;
            // Large areas say more, but none may outweigh the map.
            let weight = precision / (1.0 + 0.1 * precision);
            excess += weight * (square - 1.0);
            largest = largest.max(weight * (square - 1.0));
            information += weight * precision;
            variance_of_excess += weight * weight * (2.0 + 1.0 / count.expected);
        }
        // On a small map, one area with an outbreak would be enough.
        let believed = excess - largest - UNREST_ERRORS * variance_of_excess.sqrt();
        if believed > 0.0 { believed / information } else { 0.0 }
    }

    /// The shifts that have just held for long enough. `confirmed` areas have none.
    pub fn settle(&mut self, doubt: Doubt<'_>, confirmed: &[bool]) -> Vec<Shift> {
        if self.cells.len() < self.hold || self.latest.0 % (self.hold / LOOKS_PER_HOLD) as i32 != 0 {
            return Vec::new();
        }
        let areas = 0..self.recent.len();
        let mut is_free: Vec<bool> =
            areas.clone().map(|area| !confirmed[area] && !self.is_far_beyond(area, doubt)).collect();
        let mut candidates: Vec<Candidate<'a>> = areas
            .filter(|&area| is_free[area])
            .filter_map(|area| self.candidate(area, &is_free, doubt))
            .collect();
        candidates.sort_by(|a, b| b.evidence.abs().total_cmp(&a.evidence.abs()));
        let mut shifts = Vec::new();
        let was_free = is_free.clone();
        for candidate in candidates {
            let members = self.members(&candidate, &was_free);
            if members.iter().all(|&area| is_free[area]) {
                members.iter().for_each(|&area| is_free[area] = false);
                shifts.extend(self.shift_if_level(&members, candidate.spread));
            }
        }
        shifts
    }

    /// The most striking disc around an area, if it is striking enough.
    fn candidate(&self, centre: usize, is_free: &[bool], doubt: Doubt<'_>) -> Option<Candidate<'a>> {
        let stands_out = |sums: &&Vec<Count>| {
            let own = sums[centre];
            own.excess().powi(2)
                > CENTRE_DEVIATIONS.powi(2) * self.variance(centre, own.expected, doubt) + 0.1
        };
        let discs = [&self.recent, &self.kept].into_iter().filter(stands_out);
        let discs = discs.filter_map(|sums| self.best_disc(centre, sums, is_free, doubt));
        discs.max_by(|a, b| a.evidence.abs().total_cmp(&b.evidence.abs()))
    }

    fn best_disc(
        &self,
        centre: usize,
        sums: &[Count],
        is_free: &[bool],
        doubt: Doubt<'_>,
    ) -> Option<Candidate<'a>> {
        let (nearest, noise) = (&self.context.map.nearest[centre], doubt.noise);
        let shared = SHARED_DRIFT * (noise.drift + doubt.unrest) + noise.lag_variance(doubt.slope);
        let (mut count, mut squares, mut own_errors) = (Count::default(), 0.0, 0.0);
        let mut best: Option<Candidate<'a>> = None;
        for (rank, &area) in nearest.iter().enumerate().take((sums.len() / 2).max(1)) {
            if is_free[area] {
                let square = sums[area].expected.powi(2);
                count = count + sums[area];
                squares += square;
                own_errors +=
                    square * (doubt.errors[area] + (1.0 - SHARED_DRIFT) * (noise.drift + doubt.unrest));
            }
            if !DISCS.contains(&(rank + 1)) || count.expected < 0.1 {
                continue;
            }
            let scatter = noise.scatter * squares / self.hold as f64;
            let lasting = shared * count.expected.powi(2) + own_errors;
            // Most discs are too near their forecast to be worth the logarithms.
            if count.excess().powi(2) < RISE * (noise.clumping * count.expected + scatter + lasting) {
                continue;
            }
            let spread = Spread {
                dispersion: noise.clumping + scatter / count.expected,
                lasting: lasting / count.expected.powi(2),
            };
            let evidence = spread.evidence(count);
            let is_striking = !(-FALL..=RISE).contains(&evidence);
            if is_striking && best.as_ref().is_none_or(|best| evidence.abs() > best.evidence.abs()) {
                best = Some(Candidate { disc: &nearest[..=rank], count, evidence, spread });
            }
        }
        best
    }

    /// The areas of a disc whose own counts do not speak against its ratio.
    fn members(&self, candidate: &Candidate<'_>, is_free: &[bool]) -> Vec<usize> {
        let ratio = candidate.count.ratio().max(1.0 / LARGEST_SHIFT);
        let agrees = |area: usize| {
            let own = self.recent[area];
            let log_ratio = own.observed * ratio.ln() - own.expected * (ratio - 1.0);
            log_ratio / candidate.spread.dispersion > -DISSENT
        };
        candidate.disc.iter().copied().filter(|&area| is_free[area] && agrees(area)).collect()
    }

    fn shift_if_level(&mut self, members: &[usize], spread: Spread) -> Vec<Shift> {
        let sum = |cells: &Vec<Cell>| members.iter().map(|&area| cells[area].count).sum();
        let course: Vec<Count> = self.cells.iter().map(sum).collect();
        let Some(plateau) = plateau::find(&course, self.hold, spread) else { return Vec::new() };
        let ratio = plateau.count.ratio();
        let is_too_large = |&area: &usize| ratio * self.risen[area].exp() > LARGEST_SHIFT;
        // Nothing but zeros is a broken feed, which is no new level.
        if plateau.count.observed < 1.0 || (ratio > 1.0 && members.iter().any(is_too_large)) {
            return Vec::new();
        }
        members.iter().for_each(|&area| self.risen[area] += ratio.ln());
        self.shift(members, plateau.periods)
    }

    /// The shift that staff have declared, from its latest periods so far. It is measured afresh in each
    /// period for as long as its start is kept.
    pub fn declare(&mut self, areas: &[usize], start: Period) -> Vec<Shift> {
        let periods = (self.latest + 1 - start).max(0) as usize;
        if periods == 0 || periods > 2 * self.hold {
            return Vec::new();
        }
        let shifts = self.shift(areas, periods.min(self.hold).min(self.cells.len()));
        shifts.into_iter().map(|shift| Shift { start, is_rise: true, ..shift }).collect()
    }

    /// Takes the level of the latest `periods` as these areas' baseline.
    fn shift(&mut self, areas: &[usize], periods: usize) -> Vec<Shift> {
        let (first, start) = (self.cells.len() - periods, self.latest.window_start(periods));
        let run = |area: usize| self.cells.range(first..).map(move |cells| cells[area]);
        let disc: Count = areas.iter().flat_map(|&area| run(area)).map(|cell| cell.count).sum();
        let shift = |&area: &usize| {
            let cells = run(area).filter(|cell| cell.count.expected > 0.0);
            let own: Count = cells.clone().map(|cell| cell.count).sum();
            let at_unit_rate: f64 = cells.map(|cell| cell.count.expected / cell.rate).sum();
            let ratio = (own.observed + DISC_CASES) / (own.expected + DISC_CASES / disc.ratio());
            let rate = ratio * own.expected / at_unit_rate;
            (rate > 0.0).then_some(Shift { area, start, rate, cases: own.observed, is_rise: ratio > 1.0 })
        };
        let shifts: Vec<Shift> = areas.iter().filter_map(shift).collect();
        shifts.iter().for_each(|shift| self.restate(shift, first));
        shifts
    }

    /// Holds an area's kept cells against its new baseline from index `first` on, and drops the earlier ones.
    fn restate(&mut self, shift: &Shift, first: usize) {
        for (index, cells) in self.cells.iter_mut().enumerate() {
            let cell = &mut cells[shift.area];
            if index < first {
                *cell = Cell::default();
            } else if cell.count.expected > 0.0 {
                cell.count.expected *= shift.rate / cell.rate;
                cell.rate = shift.rate;
            }
        }
        let latest_first = self.cells.iter().rev().map(|cells| cells[shift.area].count);
        self.recent[shift.area] = latest_first.clone().take(self.hold).sum();
        self.kept[shift.area] = latest_first.sum();
    }
}
