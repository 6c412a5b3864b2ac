//! The stored results of the models.

use std::ops::RangeInclusive;

use anyhow::Result;
use serde::Deserialize;

use super::{Grid, Store};
use crate::calendar::{Day, Period};
use crate::detect::fits::Fit;
use crate::model::{Count, Estimate};

/// One model's fit of one period.
pub struct StoredFit {
    id: i64,
    pub period: Period,
    pub model: String,
    /// From the lowest risk up; empty unless it is a mixture.
    pub components: Vec<Component>,
}

#[derive(Deserialize)]
pub struct Component {
    pub risk: f64,
    pub weight: f64,
}

#[derive(Deserialize)]
struct Summary {
    #[serde(default)]
    components: Vec<Component>,
}

/// What a fit said of one area. Fits from a database of format 1 have no counts.
pub struct AreaFit {
    pub code: String,
    pub estimate: Estimate,
    pub count: Option<Count>,
}

fn area_fit(row: &rusqlite::Row<'_>) -> Result<AreaFit> {
    let number = |column| row.get::<_, Option<f64>>(column).map(|value| value.unwrap_or(f64::NAN));
    let class = row.get::<_, Option<u32>>(5)?.map(|class| class as usize);
    let count = row.get::<_, Option<f64>>(6)?.zip(row.get(7)?);
    Ok(AreaFit {
        code: row.get(0)?,
        estimate: Estimate {
            risk: number(1)?,
            lower: number(2)?,
            upper: number(3)?,
            exceedance: number(4)?,
            class,
        },
        count: count.map(|(observed, expected)| Count { observed, expected }),
    })
}

const AREA_FITS: &str =
    "SELECT area, risk, lower, upper, exceedance, class, observed, expected FROM estimates";

impl Store {
    /// Replaces each model's earlier fit of the period.
    pub fn save_fits(
        &self,
        grid: Grid<'_>,
        disease: i64,
        period: Period,
        fits: &[Fit],
        counts: &[Count],
    ) -> Result<()> {
        let day = grid.calendar.first_day(period);
        for fit in fits {
            self.run(
                "DELETE FROM fits WHERE disease = ?1 AND day = ?2 AND model = ?3",
                (disease, day, fit.model),
            )?;
            let values = (disease, day, fit.model, fit.summary.to_string());
            self.run("INSERT INTO fits (disease, day, model, summary) VALUES (?1, ?2, ?3, ?4)", values)?;
            let id = self.connection.last_insert_rowid();
            let mut insert =
                self.connection.prepare_cached("INSERT INTO estimates VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
            for ((area, estimate), count) in grid.map.areas.iter().zip(&fit.estimates).zip(counts) {
                let Estimate { risk, lower, upper, exceedance, class } = *estimate;
                if !exceedance.is_nan() {
                    let class = class.map(|class| class as i64);
                    insert.execute((
                        id,
                        &area.code,
                        risk,
                        lower,
                        upper,
                        exceedance,
                        class,
                        count.observed,
                        count.expected,
                    ))?;
                }
            }
        }
        Ok(())
    }

    /// In order of period and model.
    pub fn fits(&self, grid: Grid<'_>, periods: RangeInclusive<Period>) -> Result<Vec<StoredFit>> {
        let sql = "SELECT id, day, model, summary FROM fits
                   WHERE disease = (SELECT id FROM diseases WHERE name = ?1) AND day BETWEEN ?2 AND ?3 ORDER BY day, model";
        let days = grid.calendar.span_of(*periods.start(), *periods.end());
        self.all(sql, (grid.disease, days.first, days.last), |row| {
            let (id, day, model, summary): (_, _, _, String) = row.try_into()?;
            let components =
                serde_json::from_str::<Summary>(&summary).map_or(Vec::new(), |own| own.components);
            Ok(StoredFit { id, period: grid.calendar.period_of(day), model, components })
        })
    }

    /// In order of code.
    pub fn area_fits(&self, fit: &StoredFit) -> Result<Vec<AreaFit>> {
        self.all(&format!("{AREA_FITS} WHERE fit = ?1 ORDER BY area"), [fit.id], area_fit)
    }

    pub fn area_fit(&self, fit: &StoredFit, code: &str) -> Result<Option<AreaFit>> {
        Ok(self.all(&format!("{AREA_FITS} WHERE fit = ?1 AND area = ?2"), (fit.id, code), area_fit)?.pop())
    }

    /// What each model said of one area when the period was last analysed.
    pub fn estimates(&self, grid: Grid<'_>, period: Period, area: usize) -> Result<Vec<(String, Estimate)>> {
        let mut estimates = Vec::new();
        for fit in self.fits(grid, period..=period)? {
            estimates.extend(
                self.area_fit(&fit, &grid.map.areas[area].code)?.map(|own| (fit.model, own.estimate)),
            );
        }
        Ok(estimates)
    }

    pub fn drop_fits_before(&self, disease: i64, day: Day) -> Result<()> {
        self.run("DELETE FROM fits WHERE disease = ?1 AND day < ?2", (disease, day))
    }
}
