//! Population by area, stratum and year.

use std::collections::BTreeMap;

use super::Area;

/// Counts at points in time, by area and stratum. The stratum is empty where there are none.
#[derive(Debug, Default)]
pub struct Population {
    areas: usize,
    strata: BTreeMap<String, Vec<Vec<(f64, f64)>>>,
}

impl Population {
    pub fn new(areas: usize) -> Self {
        Self { areas, strata: BTreeMap::new() }
    }

    pub fn of_areas(areas: &[Area]) -> Self {
        let mut population = Self::new(areas.len());
        for (index, area) in areas.iter().enumerate() {
            if let Some(people) = area.population {
                population.add(index, "", 0.0, people);
            }
        }
        population
    }

    /// Counts for the same area, stratum and year add up, as those of merged areas must.
    pub fn add(&mut self, area: usize, stratum: &str, year: f64, people: f64) {
        let counts =
            &mut self.strata.entry(stratum.to_string()).or_insert_with(|| vec![Vec::new(); self.areas])[area];
        match counts.binary_search_by(|count| count.0.total_cmp(&year)) {
            Ok(at) => counts[at].1 += people,
            Err(at) => counts.insert(at, (year, people)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.strata.is_empty()
    }

    pub fn strata(&self) -> impl Iterator<Item = &str> {
        self.strata.keys().map(String::as_str)
    }

    pub fn total(&self, stratum: &str, year: f64) -> f64 {
        self.strata
            .get(stratum)
            .map_or(0.0, |areas| areas.iter().map(|counts| interpolate(counts, year)).sum())
    }

    /// Indirect standardisation: each area's people, weighted by their stratum's rate.
    pub fn weighted(&self, year: f64, rate: impl Fn(&str) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.areas];
        for (stratum, areas) in &self.strata {
            let rate = rate(stratum);
            for (sum, counts) in sums.iter_mut().zip(areas) {
                *sum += rate * interpolate(counts, year);
            }
        }
        sums
    }
}

/// Linear between counts, and level beyond the first and the last.
fn interpolate(counts: &[(f64, f64)], year: f64) -> f64 {
    let after = counts.partition_point(|count| count.0 < year);
    match (after.checked_sub(1).map(|before| counts[before]), counts.get(after)) {
        (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (year - a.0) / (b.0 - a.0),
        (Some(only), None) | (None, Some(&only)) => only.1,
        (None, None) => 0.0,
    }
}
