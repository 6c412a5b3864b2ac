//! Grows a wide disc into the outbreak's own shape. Wide discs lie far apart, so the best may miss a side.

use super::naming::Slice;
use super::sweep::Place;
use super::table::Table;
use crate::geography::{Map, REACH};

/// The log likelihood ratio by which the areas beside a zone must share its risk, rather than have the usual one.
const EVIDENCE_TO_JOIN: f64 = 2.5;
/// How many areas around one at the edge are judged together.
const PATCH_AREAS: usize = REACH / 2;
const MOST_ROUNDS: usize = 6;

/// The areas of a place, with the patches around it in which the group is raised as it is within.
pub fn extent(table: &Table<'_>, map: &Map, place: Place<'_>, parts: &[usize]) -> Vec<usize> {
    let mut is_inside = vec![false; map.len()];
    place.areas.iter().for_each(|&area| is_inside[area] = true);
    let risk = Slice::new(table, place).tally(parts).count.ratio();
    for _ in 0..if place.areas.len() >= REACH && risk > 1.0 { MOST_ROUNDS } else { 0 } {
        let is_at_edge =
            |&area: &usize| !is_inside[area] && map.neighbours[area].iter().any(|&other| is_inside[other]);
        let patch = |area: usize| -> Vec<usize> {
            map.nearest[area].iter().copied().take(PATCH_AREAS).filter(|&other| !is_inside[other]).collect()
        };
        let shares_risk = |areas: &Vec<usize>| {
            let tally = Slice::new(table, Place { areas, ..place }).tally(parts);
            let ln_ratio = tally.count.observed * risk.ln() - tally.count.expected * (risk - 1.0);
            ln_ratio * tally.count.expected > EVIDENCE_TO_JOIN * tally.variance()
        };
        let further: Vec<usize> =
            (0..map.len()).filter(is_at_edge).map(patch).filter(shares_risk).flatten().collect();
        if further.is_empty() {
            break;
        }
        further.into_iter().for_each(|area| is_inside[area] = true);
    }
    (0..map.len()).filter(|&area| is_inside[area]).collect()
}
