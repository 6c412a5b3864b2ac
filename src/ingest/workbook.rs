//! Turns one sheet of an xlsx, xls or ods workbook into CSV, row for row.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{Data, Reader, SheetVisible, Sheets};

use super::limits;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;
type Cell = (u32, u32, String);

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
const DAMAGED: &str = "it is not a workbook that can be read: it may be another kind of archive, damaged, \
                       cut short or locked with a password; save it again as xlsx or CSV";

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The text and the name of the chosen sheet.
pub fn to_csv(bytes: &[u8], sheet: Option<&str>) -> Result<(String, String)> {
    if bytes.starts_with(ZIP) {
        check_unpacked_size(bytes)?;
    }
    let (name, cells) = crate::panics::contain(|| choose(bytes, sheet)).map_err(|_| anyhow!(DAMAGED))??;
    let mut text = String::new();
    let (mut row, mut column) = (0, 0);
    let width = cells.iter().map(|cell| cell.1).max().unwrap_or(0);
    let height = cells.last().map_or(0, |cell| cell.0);
    ensure!(height as usize <= limits::ROWS && width <= 1 << 16, DAMAGED);
    for (at_row, at_column, value) in cells {
        while row < at_row {
            // Empty cells at a row's end are there, unlike the fields of a line that was cut short.
            let padding = if text.ends_with('\n') || text.is_empty() { 0 } else { width - column };
            text.extend(std::iter::repeat_n(',', padding as usize).chain(['\n']));
            (row, column) = (row + 1, 0);
        }
        text.extend(std::iter::repeat_n(',', at_column.saturating_sub(column) as usize));
        text.extend(["\"", &value.replace('"', "\"\"").replace('\r', ""), "\""]);
        column = at_column;
        ensure!(text.len() as u64 <= limits::BYTES, too_many());
    }
    text.extend(std::iter::repeat_n(',', (width - column) as usize).chain(['\n']));
    Ok((text, name))
}

fn too_many() -> String {
    format!("it has more than the limit of {} values; split it, or save it as CSV", limits::ROWS)
}

fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|_| anyhow!(DAMAGED))?;
    let mut left = limits::WORKBOOK_BYTES;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|_| anyhow!(DAMAGED))?;
        let size =
            std::io::copy(&mut entry.take(left + 1), &mut std::io::sink()).map_err(|_| anyhow!(DAMAGED))?;
        left = left.checked_sub(size).with_context(|| {
            format!(
                "unpacked, it is larger than the limit of {} MB; save it as CSV",
                limits::WORKBOOK_BYTES >> 20
            )
        })?;
    }
    Ok(())
}

fn choose(bytes: &[u8], wanted: Option<&str>) -> Result<(String, Vec<Cell>)> {
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| anyhow!(DAMAGED))?;
    let all = book.sheet_names().join(", ");
    let is_candidate = |sheet: &&calamine::Sheet| match wanted {
        Some(name) => sheet.name.trim().to_lowercase() == name.trim().to_lowercase(),
        None => sheet.visible == SheetVisible::Visible && sheet.typ == calamine::SheetType::WorkSheet,
    };
    let names: Vec<String> =
        book.sheets_metadata().iter().filter(is_candidate).map(|s| s.name.clone()).collect();
    let mut tables = Vec::new();
    for name in names {
        let cells = cells(&mut book, &name)?;
        // A cover or a page of notes has no two rows of two cells.
        let mut wide_rows = cells.chunk_by(|a, b| a.0 == b.0).filter(|row| row.len() > 1);
        tables.push((wide_rows.nth(1).is_some(), name, cells));
    }
    let any_table = tables.iter().any(|sheet| sheet.0);
    tables.retain(|(is_table, _, cells)| *is_table == any_table && !cells.is_empty());
    match (tables.pop(), tables.is_empty(), wanted) {
        (Some((_, name, cells)), true, _) => Ok((name, cells)),
        (Some(_), false, _) => bail!("several sheets hold tables; set `sheet` to one of {all}"),
        (None, _, Some(name)) => bail!("it has no filled sheet \"{name}\"; set `sheet` to one of {all}"),
        (None, _, None) => bail!("its sheets are empty; send it again with the table in it"),
    }
}

/// The cells that are not empty, row by row.
fn cells(book: &mut Book<'_>, name: &str) -> Result<Vec<Cell>> {
    let mut cells = Vec::new();
    let mut add = |row: u32, column: u32, data: &Data| {
        let text = write(data);
        cells.extend((!text.trim().is_empty()).then_some((row, column, text)));
        ensure!(cells.len() <= limits::ROWS, too_many());
        Ok(())
    };
    if let Sheets::Xlsx(book) = book {
        // Streaming keeps one stray cell far down the sheet from costing a huge rectangle.
        let mut reader = book.worksheet_cells_reader(name).map_err(|_| anyhow!(DAMAGED))?;
        while let Some(cell) = reader.next_cell().map_err(|_| anyhow!(DAMAGED))? {
            add(cell.get_position().0, cell.get_position().1, &cell.get_value().clone().into())?;
        }
    } else {
        let range = book.worksheet_range(name).map_err(|_| anyhow!(DAMAGED))?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            add(top + row as u32, left + column as u32, data)?;
        }
    }
    cells.sort_by_key(|cell| (cell.0, cell.1));
    cells.dedup_by_key(|cell| (cell.0, cell.1));
    Ok(cells)
}

fn write(data: &Data) -> String {
    match data {
        Data::DateTime(date) => {
            date.as_datetime().map_or_else(|| date.to_string(), |at| at.date().to_string())
        }
        // A formula's rounding error is not part of the count.
        Data::Float(number) if (number - number.round()).abs() < 1e-9 => number.round().to_string(),
        other => other.to_string(),
    }
}
