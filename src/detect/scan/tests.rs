//! The sweep against an enumeration of every zone, span and group, counted from the cases themselves.

use statrs::distribution::{Discrete, NegativeBinomial};

use super::sweep::{
    ALL_CASES_PRIOR, FEWEST_CELLS, NARROWING_PRIOR, RAISED_DEVIATIONS, SPARSE_CASES, WHOLE_MAP_PRIOR, score,
};
use super::table::Table;
use crate::calendar::{Calendar, Period};
use crate::detect::Series;
use crate::detect::mix::STRAY_SHARE;
use crate::detect::tests::line_list::{Case, Codes, LineList};
use crate::geography::Map;

/// A group's count in one zone and span.
#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    clumping: f64,
    error: f64,
}

fn surprise(count: f64, mean: f64, dispersion: f64) -> f64 {
    let counts = NegativeBinomial::new(mean / (dispersion - 1.0), 1.0 / dispersion).unwrap();
    let [own, next] = [0, 1].map(|more| counts.pmf(count as u64 + more));
    if count > mean { ((own / next).ln() / own).max(1.0) } else { 1.0 }
}

struct Enumeration<'a> {
    table: &'a Table<'a>,
    series: &'a Series,
    now: Period,
    areas: Vec<usize>,
    level: usize,
    span: usize,
}

impl Enumeration<'_> {
    fn column(&self, column: usize) -> Moments {
        let cells = self.areas.iter().map(|&area| self.table.row(area)[column]);
        let mean: f64 = cells.clone().map(|cell| f64::from(cell.expected[self.span])).sum();
        let own: f64 = cells.map(|cell| f64::from(cell.own_variance[self.span])).sum();
        let noise = &self.table.noise[column];
        let error = own / (mean * mean) + f64::from(noise.shared[self.level][self.span]);
        Moments { mean, clumping: noise.clumping, error }
    }

    fn moments(&self, parts: &[usize]) -> Moments {
        let all = self.column(self.table.all());
        match parts {
            [] => all,
            [part] => self.column(*part),
            [earlier @ .., last] => {
                let (wider, own) = (self.moments(earlier), self.column(*last));
                let association = self.table.association(*last, earlier);
                Moments {
                    mean: (wider.mean * own.mean / all.mean * association.ratio)
                        .min(wider.mean)
                        .min(own.mean),
                    clumping: wider.clumping.min(own.clumping),
                    error: wider.error + (own.error - all.error).max(0.0) + association.error,
                }
            }
        }
    }

    /// `None` unless the group is raised.
    fn surprise(&self, parts: &[usize]) -> Option<f64> {
        let group = self.table.catalogue.group(&self.series.groups, parts);
        let since = self.now.window_start(self.table.spans.lengths[self.span]);
        let cases = self.series.cases_in(&group, &self.areas, since, self.now);
        let Moments { mean, clumping, error } = self.moments(parts);
        let dispersion = clumping + error * mean;
        let is_raised =
            cases >= 2.0 && cases > mean + RAISED_DEVIATIONS * (mean * dispersion).sqrt() + dispersion;
        let of_cases = is_raised.then(|| surprise(cases, mean, dispersion))?;
        let cells =
            since.through(self.now).flat_map(|period| self.areas.iter().map(move |&area| (period, area)));
        let cells: Vec<f64> =
            cells.map(|(period, area)| self.series.cases_in(&group, &[area], period, period)).collect();
        if parts.len() > 1 || cells.len() < FEWEST_CELLS || mean > SPARSE_CASES * cells.len() as f64 {
            return Some(of_cases);
        }
        let seeds = cells.iter().filter(|&&cases| cases > 0.0).count() as f64;
        let mean = mean * clumping.ln() / (clumping - 1.0);
        Some((of_cases + surprise(seeds, mean, 1.0 + STRAY_SHARE * (clumping - 1.0) + error * mean)) / 2.0)
    }

    /// The terms of a group and of all that narrows it, summed by their number of fields.
    fn add_terms(&self, parts: &[usize], prior: f64, sums: &mut [f64; 4]) {
        let catalogue = &self.table.catalogue;
        let surprise = self.surprise(parts);
        let is_free = |field: &usize| parts.iter().all(|&part| catalogue.parts[part].field != *field);
        let (kept, passed_on) = match parts.len() {
            0 => (ALL_CASES_PRIOR * f64::from(self.areas.len() < self.series.areas), 1.0 - ALL_CASES_PRIOR),
            3 => (1.0, 0.0),
            _ => (1.0 - NARROWING_PRIOR, NARROWING_PRIOR),
        };
        sums[parts.len()] += prior * kept * surprise.unwrap_or(0.0);
        let weights: f64 = (0..3).filter(is_free).map(|field| catalogue.weights[field]).sum();
        for field in (0..3).filter(is_free).filter(|_| surprise.is_some() || parts.is_empty()) {
            for part in catalogue.searched(field) {
                let share = passed_on * catalogue.weights[field] / weights * catalogue.parts[part].prior;
                self.add_terms(&[parts, &[part]].concat(), prior * share, sums);
            }
        }
    }
}

/// The sums of the terms with no field, one, two and three, and the sum of the places' priors.
fn enumerate(table: &Table<'_>, series: &Series, now: Period) -> ([f64; 4], f64) {
    let (zones, spans, mut sums, mut priors) = (table.zones, table.spans.lengths.len(), [0.0; 4], 0.0);
    for discs in &zones.centres {
        for (level, span) in discs.levels.clone().flat_map(|level| (0..spans).map(move |span| (level, span)))
        {
            let mut areas = discs.areas[..zones.sizes[level]].to_vec();
            areas.sort_unstable();
            let of_disc = (1.0 - WHOLE_MAP_PRIOR) / ((zones.sizes.len() - 1) * zones.numbers[level]) as f64;
            let prior = if areas.len() == series.areas { WHOLE_MAP_PRIOR } else { of_disc } / spans as f64;
            Enumeration { table, series, now, areas, level, span }.add_terms(&[], prior, &mut sums);
            priors += prior;
        }
    }
    (sums, priors)
}

#[test]
fn the_score_with_groups_equals_enumeration_on_a_tiny_map() {
    let outbreaks: [(usize, &dyn Fn(Case) -> Case); 4] = [
        (30, &|case| case),
        (9, &|case| Case { kind: 7, ..case }),
        (8, &|case| Case { kind: 1, age: 0, ..case }),
        (9, &|case| Case { kind: 0, age: 4, sex: 1, ..case }),
    ];
    for (fields, (cases, change)) in outbreaks.into_iter().enumerate() {
        let mut list = LineList::new(Map::lattice(3, 2), Calendar::Week, 2.0, 2.0, |_, _| 1.0);
        (0..cases)
            .for_each(|n| list.add(1, |case| change(Case { period: 99 + n / 2 % 2, area: n % 2, ..case })));
        list.world(Codes::Dotted).baseline(100, |analysis| {
            let table = Table::new(analysis.mix());
            let (sums, priors) = enumerate(&table, analysis.series, analysis.period);
            let (total, found) = (sums.iter().sum::<f64>(), score(&table).sum.ln());
            assert!((priors - 1.0).abs() < 1e-12);
            assert!(sums[fields] > 0.05 * total, "the outbreak tests no term of {fields} fields: {sums:?}");
            assert!((found - total.ln()).abs() < 1e-4, "{found} against {}", total.ln());
        });
    }
}
