//! Works out a case file's layout: where its header is and what each column holds.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context as _, Result, anyhow, bail, ensure};

use super::plan::{Filter, Place, Plan};
use super::{Context, doubts};
use crate::calendar::{Calendar, PeriodError, Reading, Span};
use crate::config::{Layout, Patterns, Source};
use crate::geography::fold;
use crate::ingest::headers::{self, Role};
use crate::ingest::population::covariate;
use crate::ingest::table::{HEAD, Record, Table};
use crate::ledger::{Measure, Revisions};

pub fn plan<'a>(table: &Table, path: &Path, source: &'a Source, context: Context<'a>) -> Result<Plan<'a>> {
    let config = context.config;
    let within = path.parent().and_then(|parent| parent.strip_prefix(&config.inbox).ok());
    let folders = || within.into_iter().flatten();
    let folder = folders().find_map(|folder| config.find_disease(folder.to_str()?));
    // A subfolder that names some other disease must not feed the only one.
    let only = config.disease(None).ok().map(|(name, _)| name).filter(|_| folders().next().is_none());
    let default_disease = context.disease.or(source.disease.as_deref()).or(folder).or(only);
    let mut reading =
        Reading::new(default_disease.map_or(Calendar::Week, |name| config.diseases[name].period));
    reading.weeks = source.weeks.unwrap_or(reading.weeks);
    reading.order = source.date_order;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let named = source.period_from_name.then(|| {
        reading
            .find_in_name(&name)
            .context("its name holds no period or year; name it like cases_2024-W10.csv")
    });
    let search = Search { source, context, reading, default_disease, named: named.transpose()? };
    let rows = table.head(HEAD + 200)?;
    ensure!(!rows.is_empty() || table.is_spaced, "it is empty; send it again with a header and rows");
    let mut plan = match table.is_spaced {
        true => search.try_header(&satscan_header(&rows), &[], &rows)?,
        false => search.find_header(&rows)?,
    };
    ensure!(
        plan.disease.is_some() || default_disease.is_some(),
        "its disease is not clear; give it a column \"disease\", put it in a subfolder of the inbox named \
             after the disease, or set `disease` for its source"
    );
    (plan.is_satscan, plan.is_typed) = (table.is_spaced, table.is_typed());
    plan.measure = match (source.cumulative, plan.id, source.revisions) {
        (true, ..) if plan.is_line_list() => {
            bail!("cumulative = true needs a column of counts; set columns.cases")
        }
        (true, ..) if source.resets_yearly => Measure::YearlyTotal,
        (true, ..) if source.starts_at_zero => Measure::TotalFromZero,
        (true, ..) => Measure::Total,
        (_, Some(_), _) => Measure::Case,
        (.., Some(Revisions::Add)) => Measure::Addition,
        _ => Measure::Count,
    };
    Ok(plan)
}

fn satscan_header(rows: &[Record]) -> Record {
    let width = rows.iter().map(|row| row.fields.len()).max().unwrap_or(3).max(2);
    let names = ["area", "cases", "period"].map(String::from).into_iter().chain((0..).map(covariate));
    Record { line: 0, fields: names.take(width).collect() }
}

struct Search<'a> {
    source: &'a Source,
    context: Context<'a>,
    reading: Reading,
    default_disease: Option<&'a str>,
    named: Option<Span>,
}

impl<'a> Search<'a> {
    /// The first row that works as a header, or else what is wrong with the likeliest.
    fn find_header(&self, rows: &[Record]) -> Result<Plan<'a>> {
        let mut likeliest = None;
        for (at, row) in rows.iter().enumerate().take(HEAD) {
            if self.source.header_row.is_some_and(|line| line != row.line) {
                continue;
            }
            // The upper of two header rows may have usual names, but the rows below are far wider.
            let wider = rows[at + 1..].iter().filter(|below| below.fields.len() > 2 * row.fields.len() + 2);
            if self.source.header_row.is_none() && 2 * wider.count() > rows.len() - at {
                continue;
            }
            let roles = [headers::AREA, headers::PERIOD, headers::YEAR, headers::CASES];
            let known = roles.iter().filter(|role| !role.candidates(&row.fields).is_empty()).count();
            let likelihood = (known, row.fields.iter().filter(|field| !field.is_empty()).count().min(2));
            match self.try_header(row, &rows[..at], &rows[at + 1..]) {
                Ok(plan) => return Ok(plan),
                Err(error) if likeliest.as_ref().is_none_or(|(best, _)| likelihood > *best) => {
                    // A row that is not known to be a header may be a person's record, so it is not quoted.
                    let is_data = row.fields.iter().any(|field| self.is_period(field) || self.is_area(field));
                    let error = if known == 0 && is_data { anyhow!(NO_HEADER) } else { error };
                    likeliest = Some((likelihood, error.context(format!("line {}", row.line))));
                }
                Err(_) => {}
            }
        }
        Err(likeliest
            .map_or_else(|| anyhow!("its header_row is empty; correct the setting"), |(_, error)| error))
    }

    fn is_area(&self, text: &str) -> bool {
        self.context.map.names.find(text).area().is_some()
    }

    fn is_period(&self, text: &str) -> bool {
        !matches!(self.reading.parse(text), Err(PeriodError::Unreadable))
    }

    fn try_header(&self, header: &Record, above: &[Record], below: &[Record]) -> Result<Plan<'a>> {
        let (names, columns) = (&header.fields, &self.source.columns);
        let find = |role: Role, named: &Option<String>| match named.as_deref() {
            Some("") => Ok(None),
            named => role.find(names, named, &format!("set columns.{} for its source", role.name)),
        };
        let filter = |table: &'a BTreeMap<String, Patterns>| -> Result<Filter<'a>> {
            table.iter().map(|(name, values)| Ok((headers::column(names, name)?, values))).collect()
        };
        let traits = self.context.population.trait_names();
        let mut plan = Plan {
            header: header.clone(),
            area: Place::Heading,
            period: Place::Heading,
            year: find(headers::YEAR, &columns.year)?,
            month: None,
            counts: find(headers::CASES, &columns.cases)?.into_iter().collect(),
            disease: find(headers::DISEASE, &columns.disease)?,
            id: None,
            reported: None,
            expected: None,
            strata: match &columns.strata {
                Some(strata) => {
                    strata.iter().map(|name| headers::column(names, name)).collect::<Result<_>>()?
                }
                None => (0..names.len()).filter(|&column| traits.contains(&&*fold(&names[column]))).collect(),
            },
            only: filter(&self.source.only)?,
            skip: filter(&self.source.skip)?,
            retract: filter(&self.source.retract)?,
            unit: None,
            default_disease: self.default_disease,
            named: self.named,
            measure: Measure::Count,
            is_satscan: false,
            is_typed: false,
        };
        let mut period = find(headers::PERIOD, &columns.period)?;
        let is_bare_day = |column: usize| {
            fold(&names[column]) == "day"
                && below.first().is_some_and(|row| row.get(column).parse::<u8>().is_ok())
        };
        if plan.year.is_some() && period.is_some_and(is_bare_day) {
            plan.month = headers::MONTH.candidates(names).pop();
            period = period.filter(|_| plan.month.is_some()).or(headers::WEEK.candidates(names).pop());
            ensure!(period.is_some(), "its days have no month or week; give it a column of whole dates");
        }
        let layout = self.source.layout.unwrap_or_else(|| self.guess_layout(&plan, period));
        if layout != Layout::AreasAcross {
            let area = find(headers::AREA, &columns.area).transpose();
            plan.area = Place::Column(match area {
                Some(Ok(column)) => column,
                doubt => {
                    self.area_by_values(&plan, period, below).map_or_else(|| no_area(doubt, names), Ok)?
                }
            });
        }
        match layout {
            Layout::Long => {
                plan.period = match period.or_else(|| plan.year.take()) {
                    Some(column) => Place::Column(column),
                    None if self.named.is_some() || self.source.year.is_some() => Place::FileName,
                    None => bail!(
                        "no column holds the date or period; set columns.period for its source to one of {}, or \
                         period_from_name = true",
                        headers::list(names)
                    ),
                };
                plan.expected = find(headers::EXPECTED, &columns.expected)?;
                plan.reported =
                    find(headers::REPORTED, &columns.reported)?.filter(|&column| Some(column) != period);
                if self.source.line_list == Some(true) {
                    plan.counts.clear();
                } else if columns.cases.is_none() {
                    doubts::check_counts(&plan, below)?;
                }
                if plan.is_line_list() || columns.id.is_some() {
                    plan.id = find(headers::CASE_ID, &columns.id)?
                        .filter(|&column| plan.area != Place::Column(column));
                }
                if plan.is_line_list() && self.source.line_list != Some(true) {
                    doubts::check_line_list(&plan, self.source, below, &self.reading)?;
                }
            }
            Layout::AreasAcross => {
                plan.period = Place::Column(period.or_else(|| plan.year.take()).unwrap_or(0));
                plan.counts.clear();
                let filters = [&plan.only, &plan.skip].into_iter().flatten().map(|(column, _)| *column);
                let filters: Vec<usize> = filters.collect();
                let is_date =
                    |name: &String| !headers::PERIOD.candidates(std::slice::from_ref(name)).is_empty();
                let is_value = |column: &usize| !filters.contains(column) && !is_date(&names[*column]);
                plan.counts = plan.unused_columns().into_iter().filter(is_value).collect();
            }
            Layout::PeriodsAcross => {
                plan.counts.clear();
                let free = plan.unused_columns();
                let is_number = |text: &str| self.source.layout.is_some() && text.parse::<u8>().is_ok();
                let first = free.iter().position(|&c| self.is_period(&names[c]) || is_number(&names[c]));
                let first = first.context("no heading is a period; check `layout` and header_row")?;
                let is_value = |text: &str| text.contains(char::is_numeric) || self.is_period(text);
                plan.counts =
                    free[first..].iter().copied().filter(|&column| is_value(&names[column])).collect();
            }
        }
        if layout == Layout::AreasAcross && self.source.header_row.is_none() {
            ensure!(
                plan.counts.iter().any(|&column| self.is_area(&names[column])),
                "no heading is a known area"
            );
        }
        ensure!(plan.retract.is_empty() || plan.id.is_some(), "`retract` needs case ids; set columns.id");
        if let Place::Column(column) = plan.period {
            // With two header rows, the upper one may say what the periods are.
            let headings = [header].into_iter().chain(above.last());
            plan.unit = headings.filter_map(|row| headers::unit(row.get(column))).next();
        }
        Ok(plan)
    }

    fn guess_layout(&self, plan: &Plan<'_>, period: Option<usize>) -> Layout {
        let names = &plan.header.fields;
        let count = |test: &dyn Fn(&str) -> bool| names.iter().filter(|name| test(name)).count();
        let has_area = self.source.columns.area.is_some() || !headers::AREA.candidates(names).is_empty();
        let first = plan.header.get(0);
        let (areas, periods) = (count(&|name| self.is_area(name)), count(&|name| self.is_period(name)));
        if !plan.counts.is_empty() || self.is_period(first) || self.is_area(first) {
            Layout::Long
        } else if !has_area && areas >= 2 - usize::from(period.is_some()) && 3 * areas >= names.len() - 1 {
            Layout::AreasAcross
        } else if period.is_none() && periods >= 2 - usize::from(has_area) {
            Layout::PeriodsAcross
        } else {
            Layout::Long
        }
    }

    /// The column whose values are areas, if all such columns agree.
    fn area_by_values(&self, plan: &Plan<'_>, period: Option<usize>, below: &[Record]) -> Option<usize> {
        let width = plan.header.fields.len();
        let rows: Vec<&Record> = below.iter().filter(|row| 2 * row.fields.len() > width).collect();
        let areas = |column: usize| -> Vec<_> {
            rows.iter().map(|row| self.context.map.names.find(row.get(column)).area()).collect()
        };
        let is_title = |column: &usize| {
            let heading = plan.header.get(*column);
            Some(*column) != period && !self.is_period(heading) && !self.is_area(heading)
        };
        let columns =
            plan.unused_columns().into_iter().filter(is_title).map(|column| (column, areas(column)));
        let found: Vec<_> =
            columns.filter(|(_, areas)| 3 * areas.iter().flatten().count() > 2 * rows.len()).collect();
        let (column, first) = found.first()?;
        let agrees = |areas: &[Option<usize>]| {
            areas.iter().zip(first).all(|(a, b)| a.zip(*b).is_none_or(|(a, b)| a == b))
        };
        (width > 1 && found.iter().all(|(_, areas)| agrees(areas))).then_some(*column)
    }
}

const NO_HEADER: &str = "it has no header that is understood; start it with a row like period,area,cases, or set \
                         `columns` and header_row for its source";

fn no_area(doubt: Option<Result<usize>>, names: &[String]) -> Result<usize> {
    doubt.unwrap_or_else(|| {
        bail!("no column holds the area; set columns.area for its source to one of {}", headers::list(names))
    })
}
