//! Prints results for people: the same fields as the JSON, in aligned columns.

use std::io::{Result, Write};

use serde::Serialize;
use serde_json::Value;

use super::fields::{columns, fields};
use super::results::Results;

pub fn write(out: &mut impl Write, results: &Results, has_surface: bool) -> Result<()> {
    for fit in &results.fits {
        let period = fit.period.as_deref().map_or(String::new(), |period| format!(", {}", printable(period)));
        writeln!(out, "{}{period}", results.model)?;
        write_summary(out, &fit.summary)?;
        if fit.doubt().is_some() {
            writeln!(out, "\nNOT CONVERGED: do not rely on these estimates.")?;
        }
        writeln!(out)?;
    }
    if let Some(comparison) = &results.comparison {
        writeln!(out, "Separate periods against the joint model")?;
        write_summary(out, comparison)?;
        writeln!(out)?;
    }
    if has_surface { write_columns(out, &results.surface) } else { write_columns(out, &results.areas) }?;
    writeln!(
        out,
        "\nIntervals are 95%. Exceedance is the probability of a risk above {}.",
        results.threshold
    )?;
    if !results.paths.is_empty() {
        writeln!(out, "\nEach area's class, period by period")?;
        write_columns(out, &results.paths)?;
    }
    Ok(())
}

/// Single values one to a line, and lists as tables.
fn write_summary(out: &mut impl Write, summary: &impl Serialize) -> Result<()> {
    for (name, value) in fields(summary) {
        match &value {
            Value::Array(records) if records.is_empty() => {}
            Value::Array(records) => {
                writeln!(out, "\n{name}")?;
                write_columns(out, records)?;
            }
            Value::Object(_) => write_summary(out, &value)?,
            _ => writeln!(out, "  {name:<22} {}", show(&value))?,
        }
    }
    Ok(())
}

fn write_columns(out: &mut impl Write, records: &[impl Serialize]) -> Result<()> {
    let mut columns = columns(records);
    let first = records.first().map(fields).unwrap_or_default();
    columns.retain(|column| column != "period" || !first[column].is_null());
    let is_text: Vec<bool> =
        columns.iter().map(|column| first.get(column).is_some_and(Value::is_string)).collect();
    let mut lines = vec![columns.clone()];
    for fields in records.iter().map(fields) {
        lines.push(columns.iter().map(|column| show(fields.get(column).unwrap_or(&Value::Null))).collect());
    }
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0).min(60);
    let widths: Vec<usize> = (0..columns.len()).map(width).collect();
    for line in &lines {
        let mut text = String::new();
        for ((cell, &width), &is_text) in line.iter().zip(&widths).zip(&is_text) {
            text += &if is_text { format!("  {cell:<width$}") } else { format!("  {cell:>width$}") };
        }
        writeln!(out, "{}", text.trim_end())?;
    }
    Ok(())
}

fn show(value: &Value) -> String {
    match (value, value.as_f64().filter(|_| value.is_f64())) {
        (_, Some(number)) if number.abs() >= 1e12 => format!("{number:.3e}"),
        (_, Some(number)) => format!("{number:.4}"),
        (Value::Null, _) => "-".into(),
        (Value::Bool(flag), _) => if *flag { "yes" } else { "no" }.into(),
        (Value::String(text), _) => printable(text),
        (Value::Array(values), _) => values.iter().map(show).collect::<Vec<_>>().join(" "),
        _ => value.to_string(),
    }
}

/// Text from a file must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
