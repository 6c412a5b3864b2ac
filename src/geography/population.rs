//! Population by area, stratum and year.

use std::collections::BTreeMap;
use std::fmt;

use super::{Area, fold};

/// A part of the population, such as `age=0-14;sex=f`. The whole population has no traits.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stratum(pub String);

impl Stratum {
    /// Joins the values of a trait where cases are divided more coarsely than people.
    pub const OR: &str = "|";

    pub fn new<'a>(traits: impl Iterator<Item = (&'a str, &'a str)>) -> Self {
        let write = |(name, value): (&str, &str)| {
            format!("{}={}", fold(name), value.to_lowercase().replace(';', ","))
        };
        let mut traits: Vec<String> = traits.map(write).collect();
        traits.sort();
        Self(traits.join(";"))
    }

    /// Each trait's folded name, and its value.
    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.split_terminator(';').filter_map(|pair| pair.split_once('='))
    }

    /// The names of its traits, folded.
    pub fn trait_names(&self) -> impl Iterator<Item = &str> {
        self.pairs().map(|(name, _)| name)
    }

    pub fn is_within(&self, other: &Self) -> bool {
        let is_among =
            |value: &str, values: &str| value == values || values.split(Self::OR).any(|one| one == value);
        other.pairs().all(|(name, values)| self.pairs().any(|own| own.0 == name && is_among(own.1, values)))
    }

    /// The value for this stratum or, where the table is coarser, for the one that holds it.
    pub fn look_up(&self, table: &BTreeMap<Self, f64>) -> Option<f64> {
        let coarser = || table.iter().rfind(|(other, _)| self.is_within(other)).map(|(_, value)| value);
        table.get(self).or_else(coarser).copied()
    }
}

impl fmt::Display for Stratum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_empty() { "of everyone" } else { &self.0 })
    }
}

/// Counts at points in time, by stratum and area.
#[derive(Debug, Default)]
pub struct Population {
    /// The gaps in its file that were filled by estimates.
    pub remarks: Vec<String>,
    areas: usize,
    strata: BTreeMap<Stratum, Vec<Vec<(f64, f64)>>>,
}

impl Population {
    pub fn new(areas: usize) -> Self {
        Self { areas, ..Self::default() }
    }

    pub fn of_areas(areas: &[Area]) -> Self {
        let mut population = Self::new(areas.len());
        for (index, area) in areas.iter().enumerate() {
            if let Some(people) = area.population {
                population.add(index, Stratum::default(), 0.0, people);
            }
        }
        population
    }

    /// Counts for the same area, stratum and year add up, as those of merged areas must.
    pub fn add(&mut self, area: usize, stratum: Stratum, year: f64, people: f64) {
        let counts = &mut self.strata.entry(stratum).or_insert_with(|| vec![Vec::new(); self.areas])[area];
        match counts.binary_search_by(|count| count.0.total_cmp(&year)) {
            Ok(at) => counts[at].1 += people,
            Err(at) => counts.insert(at, (year, people)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.strata.is_empty()
    }

    pub fn strata(&self) -> impl Iterator<Item = &Stratum> {
        self.strata.keys()
    }

    /// The names of the traits that divide it, folded.
    pub fn trait_names(&self) -> Vec<&str> {
        self.strata().take(1).flat_map(Stratum::trait_names).collect()
    }

    /// Everyone on the map who belongs to `stratum`.
    pub fn total(&self, stratum: &Stratum, year: f64) -> f64 {
        let within = self.strata.iter().filter(|(own, _)| own.is_within(stratum));
        within.flat_map(|(_, areas)| areas).map(|counts| interpolate(counts, year)).sum()
    }

    /// Indirect standardisation: each area's people, weighted by their stratum's rate.
    pub fn weighted(&self, year: f64, rate: impl Fn(&Stratum) -> f64) -> Vec<f64> {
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
