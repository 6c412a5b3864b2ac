//! How often a disease's own past has had clusters as striking, where small outbreaks are its routine.
//!
//! clusters in a period with a score above s = rate · exp(-(s - level) / scale)
//!
//! Some diseases spread in nurseries and care homes all the time, which no noise of single cells describes.
//! The tail is fitted as peaks over a threshold, from two ranks that lie too deep for a few outbreaks a year
//! to move. For most diseases it lies below the simulated tail, and changes nothing.

use super::baseline::Baseline;
use super::chance::Scene;
use super::context::AnalysisContext;
use super::rules::BaselineKind;
use super::series::Series;
use crate::calendar::Period;
use crate::geography::Map;

/// The scores that the tail is fitted to are those that a window holds so many clusters above, on average.
const RATES: [f64; 2] = [1.5, 4.0];
const MOST_WINDOWS: usize = 26;
const FEWEST_WINDOWS: usize = 8;
const YEARS: f64 = 3.0;
/// One window in so many is enough to show that the level is this low, and that the tail would change nothing.
const GLANCE_STEP: usize = 3;
const CALM_LEVEL: f64 = -1.5;
/// The fitted tail is believed only as far as it lies this much above the score in hand.
const MARGIN: f64 = 3.0;
/// Routine outbreaks are no chance, so the fitted tail is divided by this. Heavier tails signal more.
const ALLOWANCE: f64 = 8.0;
/// A cluster is taken to lie in so many areas around its best centre.
const CORE_AREAS: usize = 3;
/// The score of a probability p is about -ln p less this.
const SCORE_OFFSET: f64 = 1.5;

#[derive(Debug, Clone, Copy)]
pub struct Routine {
    level: f64,
    scale: f64,
}

impl Routine {
    /// `None` where the disease is calm, or the history or the map is too small to hold so many clusters.
    pub fn learn(
        series: &Series,
        baseline: &Baseline,
        context: AnalysisContext<'_>,
        now: Period,
    ) -> Option<Self> {
        let rules = context.rules;
        let step = ((YEARS * rules.calendar.per_year()) as usize / MOST_WINDOWS).max(rules.window);
        let ends = (baseline.first + 2 * rules.window as i32).through(now - rules.window as i32).rev();
        let is_usable = |&end: &Period| !rules.is_excluded(end) && series.has_data(end);
        let ends: Vec<Period> = ends.filter(is_usable).step_by(step).take(MOST_WINDOWS).collect();
        if baseline.kind != BaselineKind::History || ends.len() < FEWEST_WINDOWS {
            return None;
        }
        let fit = |step: usize| {
            let peaks = |&end: &Period| {
                let scores = Scene::new(series, baseline, context, end, false).centre_scores();
                peaks(context.map, &scores, &series.confirmed_in(end))
            };
            Self::fit(ends.iter().step_by(step).flat_map(peaks).collect(), ends.len().div_ceil(step))
        };
        fit(GLANCE_STEP).filter(|glance| glance.level > CALM_LEVEL).and_then(|_| fit(1))
    }

    fn fit(mut scores: Vec<f64>, windows: usize) -> Option<Self> {
        scores.sort_unstable_by(|a, b| b.total_cmp(a));
        let [high, low] = RATES.map(|rate| scores.get((rate * windows as f64) as usize));
        Some(Self { level: *high?, scale: (high? - low?) / (RATES[1] / RATES[0]).ln() })
    }

    /// The probability that a cluster with this score is given at least.
    pub fn rate(self, score: f64) -> f64 {
        (RATES[0] / ALLOWANCE * (-(score + MARGIN - self.level) / self.scale.max(1e-9)).exp()).min(1.0)
    }

    /// The same, for a finding to which the noise gives the probability e^-`ln_surprise`.
    pub fn rate_of_surprise(self, ln_surprise: f64) -> f64 {
        self.rate(ln_surprise - SCORE_OFFSET)
    }
}

/// The score of each separate cluster outside confirmed outbreaks, from the scores of the centres.
fn peaks(map: &Map, scores: &[f64], confirmed: &[bool]) -> Vec<f64> {
    let mut centres: Vec<usize> = (0..scores.len()).collect();
    centres.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    let (mut is_taken, mut peaks) = (confirmed.to_vec(), Vec::new());
    for centre in centres {
        let around = &map.nearest[centre];
        if !around.iter().any(|&area| is_taken[area]) {
            around.iter().take(CORE_AREAS).for_each(|&area| is_taken[area] = true);
            peaks.push((scores[centre] / scores.len() as f64).ln().min(700.0));
        }
    }
    peaks
}
