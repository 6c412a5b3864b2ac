//! When each area's office reports: silences, closures, batches, and the backlogs that follow them.
//!
//! A count is held against all of the periods that it covers. An office is taken to batch when its
//! zeros and lumps are likelier if it reports in one period out of three than if it reports in each.
//! A period is a closure when the map has far more zeros than its rates allow, as in a zero-inflated
//! Poisson model (Lambert 1992, Technometrics 34, 1-14).

use super::noise::Noise;
use crate::detect::plateau::Spread;
use crate::detect::rules::Rules;
use crate::model::Count;
use crate::model::numeric::{exp, ln, zero_rate};

/// The probability that an office that batches reports in a given period.
const BATCH_CHANCE: f64 = 1.0 / 3.0;
/// The log odds of batching at which an office is taken to batch.
const BATCHING: f64 = 3.0;
/// The odds stay within these, so that a change of habit is learnt within some weeks.
const LOG_ODDS: std::ops::RangeInclusive<f64> = -5.0..=12.0;
/// No one period, such as an outbreak's first, moves the log odds by more than this.
const LARGEST_STEP: f64 = 2.5;
/// Where fewer cases are expected in a period, zeros say nothing of batching.
const FEWEST_FOR_BATCHES: f64 = 0.4;
/// Zeros may hide a backlog if chance gives them with a probability below e to the minus this.
const BACKLOG_SURPRISE: f64 = 5.0;
/// The same, for telling the operator that an area is silent.
const SILENT_SURPRISE: f64 = 14.0;
/// A backlog makes up for at most so many windows.
const LONGEST_BACKLOG: f64 = 4.0;
/// An office may take so many further days to work off a backlog.
const CATCH_UP_DAYS: f64 = 5.0;
/// A closure shuts at least this share of the offices, and shows it by so many standard errors.
const LEAST_CLOSED: f64 = 0.25;
const CLOSURE_ERRORS: f64 = 3.5;
/// A period is nearly empty if this share of the offices that should have had cases had none.
const NEARLY_EMPTY: f64 = 0.7;
/// After a gap, a total below this multiple of the usual holds no backlog.
const NO_BACKLOG: f64 = 1.4;

#[derive(Debug, Clone, Copy, Default)]
struct Office {
    has_reported: bool,
    /// The periods since its last case, and how many of the latest of them were missing.
    quiet: usize,
    blanks: usize,
    /// What was expected in those periods.
    unseen: f64,
    /// The part of it that a backlog may bring, from missing cells and closures.
    owed: f64,
    /// The part that it will owe if the present lull proves to be a closure.
    in_lull: f64,
    /// The part that its next batch will bring.
    held: f64,
    /// For how many more periods a backlog may go on arriving.
    catching_up: usize,
    /// The log odds that it batches.
    batching: f64,
}

impl Office {
    fn is_batching(&self) -> bool {
        self.batching > BATCHING
    }

    /// Whether chance gives so many zeros with a probability below about e^-`surprise`.
    fn is_beyond_chance(&self, noise: Noise, surprise: f64) -> bool {
        let zeros = self.unseen - self.held;
        let dispersion = || noise.variance(zeros, self.quiet.max(1) as f64, 0.0) / zeros;
        self.quiet > self.blanks && zeros > surprise && zeros * zero_rate(dispersion()) > surprise
    }

    /// The log likelihood ratio of batching for one count, of which its own period expects `own`.
    fn batch_evidence(&self, count: f64, own: f64, dispersion: f64, window: usize) -> f64 {
        let earlier = self.unseen.min(window as f64 * own);
        let log_ratio = if count == 0.0 {
            // A Padé approximation to `zero_rate`, which is far quicker.
            let rate = (5.0 + dispersion) / (2.0 + 4.0 * dispersion);
            rate * own + ln(1.0 - BATCH_CHANCE + BATCH_CHANCE * exp(-rate * (own + earlier)))
        } else if earlier > 0.0 {
            BATCH_CHANCE.ln() + (count * ln(1.0 + earlier / own) - earlier) / dispersion
        } else {
            BATCH_CHANCE.ln()
        };
        log_ratio.clamp(-LARGEST_STEP, LARGEST_STEP)
    }
}

/// What one cell's count is held against.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cover {
    /// The share of its own period: 0 if it is missing or waits for a batch, and little in a closure.
    pub own: f64,
    /// The cases expected of earlier periods of its batch.
    pub batch: f64,
    /// The cases that are taken to make up for a silence.
    pub backlog: f64,
    /// The same, going by all offices that owe reports. One office's excess is too much a matter of chance
    /// to set the level by.
    pub likely_backlog: f64,
    /// Whether it is a zero that waits for a batch.
    pub is_held: bool,
    /// Whether the cell before it is missing.
    pub follows_missing: bool,
}

impl Cover {
    /// What the cell should hold, if its period alone should bring `usual`.
    pub fn expected(self, usual: f64) -> f64 {
        usual * self.own + self.batch + self.backlog
    }
}

pub struct Offices {
    offices: Vec<Office>,
    window: usize,
    /// For how many periods after its first a backlog may go on arriving.
    catch_up: usize,
    /// Batches and closures are learnt only where expected counts come from the areas' own past.
    learns_habits: bool,
    /// How many periods in a row have looked like a closure.
    closed: usize,
    /// How many offices reported in the latest run of nearly empty periods. Where cases are few, only
    /// such a run can show a closure.
    lull: Count,
}

impl Offices {
    pub fn new(areas: usize, rules: &Rules, learns_habits: bool) -> Self {
        let (window, catch_up) = (rules.window, (CATCH_UP_DAYS / rules.calendar.days()) as usize);
        Self {
            offices: vec![Office::default(); areas],
            window,
            catch_up,
            learns_habits,
            closed: 0,
            lull: Count::default(),
        }
    }

    /// The areas that have reported nothing for `least` periods; none, if that is 0.
    pub fn silent(&self, least: usize, noise: Noise) -> Vec<usize> {
        let is_silent = |office: &Office| {
            let is_sure = office.is_beyond_chance(noise, SILENT_SURPRISE);
            office.has_reported && least > 0 && (if is_sure { office.quiet } else { office.blanks }) >= least
        };
        (0..self.offices.len()).filter(|&area| is_silent(&self.offices[area])).collect()
    }

    /// What each of a period's counts covers. `usual` is what the period alone is forecast to bring.
    pub fn covers(&mut self, counts: &[f64], usual: &[f64], noise: Noise) -> Vec<Cover> {
        if self.is_gap_lost(counts, usual) {
            self.offices.iter_mut().for_each(|office| office.owed = 0.0);
        }
        let closed = self.closed_share(counts, usual, noise);
        for (office, usual) in self.offices.iter_mut().zip(usual).filter(|_| self.closed == 0) {
            office.in_lull = if self.lull.expected > 0.0 { office.in_lull + usual } else { 0.0 };
        }
        let pace = if closed > 0.0 { 0.0 } else { self.pace_of_backlogs(counts, usual) };
        let cover = |((office, &count), &usual): ((&Office, &f64), &f64)| {
            let whole = Cover { own: 1.0, batch: office.held, ..Cover::default() };
            let shared = pace * self.owed(office.owed, usual);
            if count.is_nan() {
                Cover::default()
            } else if count > 0.0 {
                let backlog = self.backlog(office, count, usual, noise).max(shared);
                let likely_backlog = if office.owed > 0.0 { shared } else { backlog };
                Cover { backlog, likely_backlog, follows_missing: office.blanks > 0, ..whole }
            } else if office.is_batching() && office.quiet + 1 < self.window {
                Cover { is_held: true, ..Cover::default() }
            } else if closed > 0.0 {
                let by_chance = (1.0 - closed) * (-(usual + office.owed) / noise.clumping).exp();
                Cover { own: by_chance / (closed + by_chance), ..whole }
            } else {
                Cover { backlog: shared, likely_backlog: shared, ..whole }
            }
        };
        self.offices.iter().zip(counts).zip(usual).map(cover).collect()
    }

    /// As much of a count's excess as a silence before it could explain.
    fn backlog(&self, office: &Office, count: f64, usual: f64, noise: Noise) -> f64 {
        let was_silent = office.is_beyond_chance(noise, BACKLOG_SURPRISE);
        let owed = if was_silent { office.unseen - office.held } else { office.owed };
        (count - usual - office.held).min(self.owed(owed, usual)).max(0.0)
    }

    fn owed(&self, unreported: f64, usual: f64) -> f64 {
        unreported.min(LONGEST_BACKLOG * self.window as f64 * usual)
    }

    /// The share of all that is owed which this period has brought.
    fn pace_of_backlogs(&self, counts: &[f64], usual: &[f64]) -> f64 {
        let cells = self.offices.iter().zip(counts).zip(usual);
        let owing = cells.filter(|((office, count), _)| office.owed > 0.0 && !count.is_nan());
        let brought = |((office, count), &usual): ((&Office, &f64), &f64)| Count {
            observed: count - usual - office.held,
            expected: self.owed(office.owed, usual),
        };
        owing.map(brought).sum::<Count>().ratio().clamp(0.0, 1.0)
    }

    /// The share of offices that are closed; mostly 0. A closure that goes on is a fall in the level.
    fn closed_share(&mut self, counts: &[f64], usual: &[f64], noise: Noise) -> f64 {
        let (mut reporting, mut expected, mut variance) = (0.0, 0.0, 0.0);
        let rate = zero_rate(noise.clumping);
        for ((office, &count), &usual) in self.offices.iter().zip(counts).zip(usual) {
            if !count.is_nan() && !office.is_batching() {
                // The second-order bound on 1 - e^-x is quick, and errs towards fewer closures.
                let mean = rate * usual / (1.0 + 0.5 * (noise.scatter + noise.drift) * usual);
                let chance = 1.0 - 1.0 / (1.0 + mean * (1.0 + 0.5 * mean));
                reporting += f64::from(count > 0.0);
                expected += chance;
                variance += chance * (1.0 - chance);
            }
        }
        let absent = expected - reporting;
        let errors = if self.closed > 0 { CLOSURE_ERRORS / 2.0 } else { CLOSURE_ERRORS };
        let is_sudden = absent > LEAST_CLOSED * expected && absent > errors * (variance + 0.25).sqrt();
        let is_nearly_empty = absent > NEARLY_EMPTY * expected;
        let today = Count { observed: reporting, expected };
        self.lull = if is_nearly_empty { self.lull + today } else { Count::default() };
        let is_closure = is_sudden || -Spread::POISSON.evidence(self.lull) > errors * errors / 2.0;
        self.closed = if is_closure && self.learns_habits { self.closed + 1 } else { 0 };
        if (1..=self.window.div_ceil(2)).contains(&self.closed) { absent / expected } else { 0.0 }
    }

    /// Whether most of the map is just back from a gap with no backlog, so that one high count is no backlog either.
    fn is_gap_lost(&self, counts: &[f64], usual: &[f64]) -> bool {
        let is_back = |&area: &usize| {
            let office = &self.offices[area];
            let has_reported = if office.blanks > 0 { !counts[area].is_nan() } else { counts[area] > 0.0 };
            office.owed > 0.0 && office.quiet > 0 && has_reported
        };
        let back = (0..counts.len()).filter(is_back);
        if back.clone().count() < (counts.len() / 2).max(4) {
            return false;
        }
        let highest = back.clone().map(|area| counts[area]).fold(0.0, f64::max);
        let cases: f64 = back.clone().map(|area| counts[area]).sum();
        cases - highest < NO_BACKLOG * back.map(|area| usual[area]).sum::<f64>()
    }

    /// Ends a period. `usual` is what it alone should have brought, now that its level is known.
    pub fn record(&mut self, counts: &[f64], usual: &[f64], covers: &[Cover], noise: Noise) {
        for (((office, &count), &usual), cover) in self.offices.iter_mut().zip(counts).zip(usual).zip(covers)
        {
            if self.learns_habits && self.closed == 0 && !count.is_nan() && usual > FEWEST_FOR_BATCHES {
                let dispersion = noise.variance(usual, 1.0, 0.0) / usual;
                let log_odds = office.batching + office.batch_evidence(count, usual, dispersion, self.window);
                office.batching = log_odds.clamp(*LOG_ODDS.start(), *LOG_ODDS.end());
            }
            if count > 0.0 {
                let catching_up = if office.quiet > 0 { self.catch_up } else { office.catching_up };
                let owed = if catching_up > 0 { (office.owed - cover.likely_backlog).max(0.0) } else { 0.0 };
                let (catching_up, batching) = (catching_up.saturating_sub(1), office.batching);
                *office = Office { has_reported: true, owed, catching_up, batching, ..Office::default() };
                continue;
            }
            office.has_reported |= !count.is_nan();
            office.quiet += 1;
            office.blanks = if count.is_nan() { office.blanks + 1 } else { 0 };
            if !office.has_reported {
                continue;
            }
            office.unseen += usual;
            if cover.is_held {
                office.held += usual;
            } else if count == 0.0 && self.closed == 0 {
                office.held = 0.0;
                office.owed = if cover.backlog > 0.0 { (office.owed - cover.backlog).max(0.0) } else { 0.0 };
            } else {
                office.held -= cover.batch;
                office.owed += usual * (1.0 - cover.own) + std::mem::take(&mut office.in_lull);
            }
        }
    }
}
