//! Finds the column that holds the areas.

use anyhow::{Result, anyhow};

use super::Search;
use super::roles::find;
use crate::geography::fold;
use crate::groups::age;
use crate::ingest::cases::plan::{Place, Plan};
use crate::ingest::headers;
use crate::ingest::table::Record;

impl Search<'_> {
    /// A usual heading decides, unless it is of another level than the map and another column is not.
    pub(super) fn find_area(
        &self,
        plan: &Plan<'_>,
        period: Option<usize>,
        below: &[Record],
    ) -> Result<Place> {
        let (header, named) = (&plan.header, &self.source.columns.area);
        let rows: Vec<&Record> =
            below.iter().filter(|row| 2 * row.fields.len() > header.fields.len()).collect();
        let by_values = || self.area_by_values(plan, period, &rows).map(Place::Column);
        let is_off_the_map =
            |column: usize| 3 * self.areas_in(column, &rows).iter().flatten().count() < rows.len();
        let has_other_role = period.is_some() || !plan.counts.is_empty();
        match find(header, headers::AREA, named) {
            Ok(Some(column))
                if named.is_none() && fold(header.get(column)) != "area" && is_off_the_map(column) =>
            {
                Ok(by_values().unwrap_or(Place::Column(column)))
            }
            Ok(Some(column)) => Ok(Place::Column(column)),
            Err(doubt) if named.is_some() => Err(doubt),
            // Without rows, nothing depends on the choice.
            Err(_) if below.is_empty() => Ok(Place::Column(headers::AREA.candidates(&header.fields)[0])),
            Err(doubt) => by_values().ok_or(doubt),
            Ok(None) => {
                let is_implied =
                    has_other_role && (self.context.map.len() == 1 || below.is_empty() && period.is_some());
                by_values().or(is_implied.then_some(Place::Implied)).ok_or_else(|| {
                    let choices = headers::list(&header.fields);
                    anyhow!("no column holds the area; set columns.area for its source to one of {choices}")
                })
            }
        }
    }

    fn areas_in(&self, column: usize, rows: &[&Record]) -> Vec<Option<usize>> {
        rows.iter().map(|row| self.context.map.names.find(row.get(column)).area()).collect()
    }

    /// The column whose values are areas, if all such columns agree.
    fn area_by_values(&self, plan: &Plan<'_>, period: Option<usize>, rows: &[&Record]) -> Option<usize> {
        let may_hold_areas = |column: &usize| {
            let heading = plan.header.get(*column);
            // Ages and case numbers may happen to be the codes of areas.
            let is_age = age::Column::of(heading).is_some();
            let is_case_id = plan.is_line_list()
                && period.is_some()
                && !headers::CASE_ID.all(&[heading.to_string()]).is_empty();
            !(Some(*column) == period || self.is_data(heading) || is_age || is_case_id)
        };
        let columns = plan.unused_columns().into_iter().filter(may_hold_areas);
        let columns = columns.map(|column| (column, self.areas_in(column, rows)));
        let found: Vec<_> =
            columns.filter(|(_, areas)| 3 * areas.iter().flatten().count() > 2 * rows.len()).collect();
        let (column, first) = found.first()?;
        let agrees = |areas: &[Option<usize>]| {
            areas.iter().zip(first).all(|(a, b)| a.zip(*b).is_none_or(|(a, b)| a == b))
        };
        (plan.header.fields.len() > 1 && found.iter().all(|(_, areas)| agrees(areas))).then_some(*column)
    }
}
