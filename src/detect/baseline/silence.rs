//! Areas that fall silent, and the backlogs that they send afterwards.

use super::Noise;
use crate::model::numeric::zero_rate;

/// An area's present run of periods without a case reported.
#[derive(Debug, Clone, Copy, Default)]
pub struct Silence {
    has_reported: bool,
    /// What was expected of its missing cells, and of its zeros.
    missing: f64,
    zeros: f64,
    periods: usize,
    /// How many of the latest of them were missing.
    blanks: usize,
}

impl Silence {
    /// Whether the area has reported nothing for `least` periods; never, if that is 0.
    pub fn has_lasted(&self, least: usize, noise: Noise) -> bool {
        let periods = if self.is_beyond_chance(noise, 14.0) { self.periods } else { self.blanks };
        self.has_reported && least > 0 && periods >= least
    }

    /// Whether chance gives so many zeros with a probability below about e^-`surprise`.
    fn is_beyond_chance(&self, noise: Noise, surprise: f64) -> bool {
        let dispersion = noise.variance(self.zeros, self.periods.max(1) as f64, 0.0) / self.zeros;
        self.zeros > surprise && self.zeros * zero_rate(dispersion) > surprise
    }
}

/// Zeroes the exposure of missing cells, and stretches that of a report after a silence over as
/// much of the silence as it could make up for. Returns those areas, each with the share that is its own.
pub fn stretch(
    silences: &mut [Silence],
    counts: &[f64],
    exposures: &mut [f64],
    level: f64,
    noise: Noise,
    window: usize,
) -> Vec<(usize, f64)> {
    if is_gap_lost(silences, counts, exposures, level) {
        silences.iter_mut().for_each(|silence| silence.missing = 0.0);
    }
    let most = 4.0 * window as f64;
    let mut backlogs = Vec::new();
    for (area, ((silence, &count), exposure)) in silences.iter_mut().zip(counts).zip(exposures).enumerate() {
        let own = level * *exposure;
        if count.is_nan() {
            silence.missing += if silence.has_reported { own } else { 0.0 };
            (silence.periods, silence.blanks) = (silence.periods + 1, silence.blanks + 1);
            *exposure = 0.0;
        } else if count == 0.0 {
            let (zeros, periods) = (silence.zeros + silence.missing + own, silence.periods + 1);
            *silence = Silence { has_reported: true, zeros, periods, ..Silence::default() };
        } else {
            let is_silent = silence.is_beyond_chance(noise, 7.0);
            let owed = (silence.missing + if is_silent { silence.zeros } else { 0.0 }).min(most * own);
            if owed > 0.0 && count > own {
                let share = own / count.min(own + owed);
                *exposure /= share;
                backlogs.push((area, share));
            }
            *silence = Silence { has_reported: true, ..Silence::default() };
        }
    }
    backlogs
}

/// Whether most of the map is back from a gap with no backlog, so that one high count is no backlog either.
fn is_gap_lost(silences: &[Silence], counts: &[f64], exposures: &[f64], level: f64) -> bool {
    let back = || (0..counts.len()).filter(|&area| silences[area].missing > 0.0 && !counts[area].is_nan());
    if back().count() < (counts.len() / 2).max(4) {
        return false;
    }
    let highest = back().map(|area| counts[area]).fold(0.0, f64::max);
    let usual = level * back().map(|area| exposures[area]).sum::<f64>();
    back().map(|area| counts[area]).sum::<f64>() - highest < 1.4 * usual
}
