//! Finds global maxima, over all mixtures or over those with so many components.

use super::cells::Cells;
use super::climb::{climb, log_densities};
use super::component::Component;
use super::gradient::peaks;
use crate::model::numeric::dot;

/// A mixture counts as the exact maximum when no other can be better by this much log-likelihood.
pub const CERTAIN: f64 = 5e-4;
const ROUGH: f64 = 1e-3;
const FINE: f64 = 1e-10;
/// Beyond this, a Newton step takes too long and the classes mean nothing.
const MOST_COMPONENTS: usize = 300;

#[derive(Debug, Clone)]
pub struct Summit {
    pub components: Vec<Component>,
    /// The log-likelihood less its constant terms.
    pub value: f64,
}

pub fn ascend(cells: &Cells, start: Vec<Component>, tolerance: f64) -> Summit {
    let (components, value) = climb(cells, start, tolerance);
    Summit { components, value }
}

pub fn polish(cells: &Cells, start: Vec<Component>) -> Summit {
    ascend(cells, start, FINE)
}

pub fn single(cells: &Cells) -> Summit {
    let ratio = dot(&cells.observed, &cells.repeats) / dot(&cells.expected, &cells.repeats);
    polish(cells, vec![Component::new(ratio.ln(), 0.0)])
}

/// The non-parametric maximum, and the most that any mixture could gain on it.
pub fn exact(cells: &Cells, start: Summit) -> (Summit, f64) {
    let mut best = start;
    let mut shortfall = f64::INFINITY;
    for round in 1.. {
        let peaks = peaks(cells, &best.components);
        let gain = |height: f64| cells.total * (height - 1.0);
        shortfall = peaks.first().map_or(0.0, |peak| gain(peak.height).max(0.0));
        let room = MOST_COMPONENTS.saturating_sub(best.components.len());
        if shortfall < CERTAIN || room == 0 || round > if cells.covariate.is_empty() { 60 } else { 15 } {
            break;
        }
        let rising = peaks.iter().filter(|peak| gain(peak.height) > 0.01 * shortfall.min(10.0)).take(room);
        let start: Vec<Component> =
            best.components.iter().copied().chain(rising.map(|peak| peak.component)).collect();
        let tolerance = if shortfall > 20.0 { ROUGH } else { FINE };
        let mut next = ascend(cells, start, tolerance);
        if next.value <= best.value {
            // The highest peak alone, with little weight, is sure to gain.
            let cautious = Component { weight: peaks[0].component.weight * 0.05, ..peaks[0].component };
            next = polish(cells, best.components.iter().copied().chain([cautious]).collect());
        }
        if next.value <= best.value {
            break;
        }
        best = next;
    }
    (best, shortfall)
}

fn best_of(cells: &Cells, starts: Vec<Vec<Component>>) -> Option<Summit> {
    let rough = starts.into_iter().map(|start| ascend(cells, start, ROUGH));
    rough.reduce(|best, next| if next.value > best.value { next } else { best })
}

/// Starts with one more component: at the gradient's peaks and, if `thorough`, by splitting one.
fn additions(cells: &Cells, mixture: &[Component], thorough: bool) -> Vec<Vec<Component>> {
    let with = |extra: Component| mixture.iter().copied().chain([extra]).collect::<Vec<_>>();
    let rising = peaks(cells, mixture).into_iter().filter(|peak| cells.total * (peak.height - 1.0) > CERTAIN);
    let mut starts: Vec<_> =
        rising.take(if thorough { 6 } else { 2 }).map(|peak| with(peak.component)).collect();
    if thorough && !starts.is_empty() {
        let directions = [(0.25, 0.0), (0.0, 0.6), (0.2, 0.5), (0.2, -0.5)];
        for (k, old) in mixture.iter().enumerate() {
            for (intercept, slope) in &directions[..if cells.covariate.is_empty() { 1 } else { 4 }] {
                let half = |side: f64| Component {
                    weight: old.weight / 2.0,
                    intercept: old.intercept + side * intercept,
                    slope: old.slope + side * slope,
                };
                starts.push(with(half(1.0)));
                starts.last_mut().into_iter().for_each(|start| start[k] = half(-1.0));
            }
        }
    }
    starts
}

/// Starts with one component fewer: each dropped, or joined to the next higher.
fn removals(mixture: &[Component]) -> Vec<Vec<Component>> {
    let mut sorted = mixture.to_vec();
    sorted.sort_by(|a, b| a.intercept.total_cmp(&b.intercept));
    let mut starts = Vec::new();
    for k in 0..sorted.len() {
        let mut rest = sorted.clone();
        let removed = rest.remove(k);
        starts.push(rest.clone());
        if let Some(next) = rest.get_mut(k) {
            *next = next.joined(&removed);
            starts.push(rest);
        }
    }
    starts
}

/// Shrinks a mixture to `size` components, losing the least at each step.
fn reduced(cells: &Cells, mut mixture: Vec<Component>, size: usize) -> Vec<Component> {
    while mixture.len() > size {
        let value = |start: &Vec<Component>| {
            dot(&log_densities(cells, &super::climb::normalised(start.clone())), &cells.repeats)
        };
        let scored = removals(&mixture).into_iter().map(|start| (value(&start), start));
        mixture = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, start)| start).unwrap_or_default();
    }
    mixture
}

/// The best mixture with one component more than `smaller`, or `None` if there is no better one.
pub fn grow(cells: &Cells, smaller: &Summit, exact: Option<&Summit>, thorough: bool) -> Option<Summit> {
    let size = smaller.components.len() + 1;
    let mut starts = additions(cells, &smaller.components, thorough);
    match exact {
        Some(exact) if exact.components.len() <= size => {
            return Some(exact.clone()).filter(|exact| exact.components.len() == size);
        }
        Some(exact) if exact.components.len() <= 16 => {
            starts.push(reduced(cells, exact.components.clone(), size));
            // A small outlying class need not show as a peak of its own while a larger one is missing.
            let with = |extra: &Component| smaller.components.iter().chain([extra]).copied().collect();
            starts.extend(exact.components.iter().filter(|_| thorough).map(with));
        }
        _ => {}
    }
    let mut best = best_of(cells, starts)?;
    // Exchange: add a component where the gradient is highest, then give up the least useful one.
    for _ in 0..if thorough { 10 } else { 0 } {
        let larger =
            additions(cells, &best.components, false).into_iter().map(|start| ascend(cells, start, ROUGH));
        let starts = larger
            .filter(|larger| larger.components.len() > size)
            .flat_map(|larger| removals(&larger.components));
        match best_of(cells, starts.collect()) {
            Some(next) if next.value > best.value + 10.0 * ROUGH => best = next,
            _ => break,
        }
    }
    Some(polish(cells, best.components))
        .filter(|best| best.components.len() == size && best.value > smaller.value)
}
