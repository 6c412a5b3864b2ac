//! Populations by year and stratum, and reference rates.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::content::extension;
use super::headers::{self, is_total};
use super::records::Records;
use super::table::Record;
use crate::calendar::{Calendar, DateOrder, Reading, fractional_year};
use crate::geography::{Map, Population, Stratum};

pub fn load(path: &Path, map: &Map) -> Result<Population> {
    let is_satscan = extension(path) == "pop";
    let mut records = if is_satscan {
        Records::read_words(path, &["area", "year", "population"])?
    } else {
        Records::read(path)?
    };
    if is_satscan {
        let width = records.rows.iter().map(|row| row.fields.len()).max().unwrap_or(3);
        records.header.extend((3..width).map(|column| covariate(column - 3)));
    }
    let (area, size) = (records.required(&headers::AREA)?, records.required(&headers::POPULATION)?);
    let year = records.column(&headers::YEAR)?.or(records.column(&headers::PERIOD)?);
    let others =
        [headers::NAME, headers::CASES, headers::EXPECTED].map(|role| role.candidates(&records.header));
    let used = [area, size].into_iter().chain(year).chain(others.into_iter().flatten()).collect();
    let mut strata = Strata::new(&records, used);
    // With one row to an area and year, further columns are mere remarks.
    let mut cells = HashSet::new();
    if !is_satscan
        && records.rows.iter().all(|row| cells.insert((row.get(area), year.map(|column| row.get(column)))))
    {
        strata.0.clear();
    }
    let mut population = Population::new(map.len());
    let mut seen = BTreeMap::new();
    for (row, people) in records.rows.iter().zip(records.numbers(size, !is_satscan)?) {
        let Some(stratum) = strata.of(row) else { continue };
        let Some(index) = map.names.find(row.get(area)).area() else {
            bail!(records.error(
                row,
                area,
                "is not in the areas file; add the area or an alias, or remove the row"
            ));
        };
        let at = year
            .map_or(Ok(0.0), |column| moment(row.get(column)).map_err(|e| records.error(row, column, e)))?;
        if let Some(first) = seen.insert((row.get(area), stratum.clone(), at.to_bits()), row.line) {
            bail!(records.error(
                row,
                area,
                format!("repeats the year and stratum of line {first}; keep one row")
            ));
        }
        if let Some(people) = people {
            ensure!(
                (0.0..1e11).contains(&people),
                records.error(row, size, "is not a population; correct it")
            );
            population.add(index, stratum, at, people);
        }
    }
    Ok(population)
}

/// Cases per person and year in each stratum, from a table of rates per 100,000 a year.
pub fn reference_rates(path: &Path, population: &Population) -> Result<BTreeMap<Stratum, f64>> {
    let records = Records::read(path)?;
    let column = records.required(&headers::RATE)?;
    let strata = Strata::new(&records, vec![column]);
    let mut rates = BTreeMap::new();
    for (row, rate) in records.rows.iter().zip(records.numbers(column, false)?) {
        let rate = rate.filter(|rate| (0.0..=1e7).contains(rate));
        let rate =
            rate.ok_or_else(|| records.error(row, column, "is not a rate; give cases per 100,000 a year"))?;
        rates.extend(strata.of(row).map(|stratum| (stratum, rate / 1e5)));
    }
    ensure!(
        !population.is_empty(),
        "{}: reference rates need populations; add them under [areas]",
        records.name
    );
    if let Some(stratum) = population.strata().find(|stratum| stratum.look_up(&rates).is_none()) {
        bail!("{} has no rate for the stratum {stratum}; add a row for it", records.name);
    }
    Ok(rates)
}

/// The name of a SaTScan file's covariate, counted from 0.
pub fn covariate(index: usize) -> String {
    format!("covariate{}", index + 1)
}

/// The columns that divide a table into strata, each with whether it has values besides totals.
struct Strata<'a>(Vec<(usize, &'a str, bool)>);

impl<'a> Strata<'a> {
    fn new(records: &'a Records, used: Vec<usize>) -> Self {
        let has_detail = |column: usize| records.rows.iter().any(|row| !is_total(row.get(column)));
        let columns =
            records.header.iter().enumerate().filter(|(i, name)| !used.contains(i) && !name.is_empty());
        Self(columns.map(|(column, name)| (column, name.as_str(), has_detail(column))).collect())
    }

    /// `None` for a row that totals others.
    fn of(&self, row: &Record) -> Option<Stratum> {
        let totals = self.0.iter().any(|&(column, _, has_detail)| has_detail && is_total(row.get(column)));
        (!totals).then(|| Stratum::new(self.0.iter().map(|&(column, name, _)| (name, row.get(column)))))
    }
}

/// The middle of a year, month or day, as a fractional year.
fn moment(text: &str) -> Result<f64, crate::calendar::PeriodError> {
    let reading = Reading {
        order: text.contains('/').then_some(DateOrder::MonthFirst),
        ..Reading::new(Calendar::YEAR)
    };
    Ok(fractional_year(reading.parse(text)?.middle()))
}
