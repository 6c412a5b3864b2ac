//! The stored results of the models.

use anyhow::Result;

use super::{Grid, Store};
use crate::calendar::{Day, Period};
use crate::detect::fits::Fit;
use crate::model::Estimate;

impl Store {
    /// Replaces each model's earlier fit of the period.
    pub fn save_fits(&self, grid: Grid<'_>, disease: i64, period: Period, fits: &[Fit]) -> Result<()> {
        let day = grid.calendar.first_day(period);
        for fit in fits {
            self.run(
                "DELETE FROM fits WHERE disease = ?1 AND day = ?2 AND model = ?3",
                (disease, day, fit.model),
            )?;
            let values = (disease, day, fit.model, fit.summary.to_string());
            self.run("INSERT INTO fits (disease, day, model, summary) VALUES (?1, ?2, ?3, ?4)", values)?;
            let id = self.connection.last_insert_rowid();
            let mut insert = self
                .connection
                .prepare_cached("INSERT INTO estimates VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)")?;
            for (area, estimate) in
                grid.map.areas.iter().zip(&fit.estimates).filter(|(_, e)| !e.exceedance.is_nan())
            {
                let Estimate { risk, lower, upper, exceedance, class } = *estimate;
                insert.execute((
                    id,
                    &area.code,
                    risk,
                    lower,
                    upper,
                    exceedance,
                    class.map(|class| class as i64),
                ))?;
            }
        }
        Ok(())
    }

    /// What each model said of one area when the period was last analysed.
    pub fn estimates(&self, grid: Grid<'_>, period: Period, area: usize) -> Result<Vec<(String, Estimate)>> {
        let sql = "SELECT model, risk, lower, upper, exceedance, class FROM fits JOIN estimates ON fit = fits.id
                   WHERE disease = (SELECT id FROM diseases WHERE name = ?1) AND day = ?2 AND area = ?3 ORDER BY model";
        self.all(sql, (grid.disease, grid.calendar.first_day(period), &grid.map.areas[area].code), |row| {
            let number = |column| row.get::<_, Option<f64>>(column).map(|value| value.unwrap_or(f64::NAN));
            let class = row.get::<_, Option<u32>>(5)?.map(|class| class as usize);
            Ok((
                row.get(0)?,
                Estimate {
                    risk: number(1)?,
                    lower: number(2)?,
                    upper: number(3)?,
                    exceedance: number(4)?,
                    class,
                },
            ))
        })
    }

    pub fn drop_fits_before(&self, disease: i64, day: Day) -> Result<()> {
        self.run("DELETE FROM fits WHERE disease = ?1 AND day < ?2", (disease, day))
    }
}
