//! Reads a case file into deliveries, and accounts for every row of it.

mod account;
mod batch;
mod convert;
mod doubts;
mod kept;
mod layout;
mod merge;
mod plan;

use std::path::Path;

pub use account::{Account, Problem};
use anyhow::Result;
pub use batch::{Batch, Context};
use convert::Converter;
pub use convert::case_key;
pub use kept::Kept;

use super::content::Content;
use super::table::Table;
use crate::config::{Absent, Source};
use crate::ledger::Revisions;

pub fn read(path: &Path, content: Content, context: Context<'_>) -> Result<Batch> {
    let plain = Source::default();
    let (name, source) = context.config.source_for(path)?.unwrap_or(("", &plain));
    let table = Table::new(content, source)?;
    let plan = layout::plan(&table, path, source, context)?;
    let mut converter = Converter::new(&table, &plan, source, context)?;
    doubts::check_totals(&table, &plan, source)?;
    converter.convert(&table)?;
    if let Some(day) = converter.stray_day() {
        converter = Converter::new(&table, &plan, source, context)?;
        converter.horizon = Some(day);
        converter.convert(&table)?;
    }
    let mut ids = std::mem::take(&mut converter.taken_back);
    let description = plan.describe(&converter.group_columns());
    let (deliveries, span, mut account) = converter.finish()?;
    ids.extend(deliveries.iter().flat_map(|delivery| &delivery.ids));
    account.reading.insert(0, table.format.clone());
    account.reading.extend((!name.is_empty()).then(|| format!("settings from [sources.{name}]")));
    account.reading.extend(description);
    if plan.measure.is_total() {
        doubts::describe_cumulative(&deliveries, plan.measure, &mut account);
    } else {
        doubts::warn_if_cumulative(&deliveries, &mut account);
    }
    let must_not_overlap = plan.is_line_list() && plan.id.is_none();
    Ok(Batch {
        source: name.to_string(),
        deliveries,
        names_diseases: plan.disease.is_some() && context.disease.is_none(),
        span,
        named: plan.named,
        measure: plan.measure,
        is_line_list: plan.is_line_list(),
        revisions: source.revisions.or((!must_not_overlap).then_some(Revisions::Cells)),
        absent_is_zero: source.absent == Absent::Zero && !plan.measure.is_total(),
        ids,
        kept: Kept::read(&table, &plan, source, &mut account)?,
        ids_are_guessed: source.columns.id.is_none(),
        ids_count_from_one: doubts::ids_count_from_one(&table, &plan),
        account,
    })
}
