//! Rows of fields, from delimited text or a workbook.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use csv::StringRecord;

use super::{limits, text, workbook};
use crate::config::Source;

/// How far down a file its header may lie.
pub const HEAD: usize = 50;

/// A table that can be read any number of times.
pub struct Table {
    text: String,
    /// `None` splits at any run of white space.
    delimiter: Option<u8>,
    /// How it was read, for people.
    pub format: String,
    /// A workbook's numbers are written with a decimal point and no grouping.
    pub is_workbook: bool,
}

pub struct Row<'a> {
    pub line: usize,
    fields: &'a StringRecord,
}

impl Row<'_> {
    /// A field without the space around it; empty beyond the row's end.
    pub fn get(&self, column: usize) -> &str {
        self.fields.get(column).unwrap_or("").trim()
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(str::trim)
    }

    /// The number of fields up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.get(column).is_empty()).map_or(0, |last| last + 1)
    }
}

/// A row that outlives its reading.
#[derive(Debug, Clone)]
pub struct Record {
    pub line: usize,
    pub fields: Vec<String>,
}

impl Record {
    pub fn get(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }
}

impl From<&Row<'_>> for Record {
    fn from(row: &Row<'_>) -> Self {
        Self { line: row.line, fields: row.iter().take(row.width()).map(str::to_string).collect() }
    }
}

/// A file's extension in lower case, looking through `.gz`.
pub fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_string())
}

impl Table {
    pub fn new(bytes: Vec<u8>, source: &Source) -> Result<Self> {
        if workbook::is_workbook(&bytes) {
            let (text, sheet) = workbook::to_csv(&bytes, source.sheet.as_deref())?;
            let format = format!("workbook, sheet \"{sheet}\"");
            return Ok(Self { text, delimiter: Some(b','), format, is_workbook: true });
        }
        let mut table = Self::of_words(bytes, source)?;
        let first = table.text.lines().next().unwrap_or("").trim_matches('"');
        let declared = first.get(..4).filter(|start| start.eq_ignore_ascii_case("sep="));
        let declared = declared.and_then(|_| first.as_bytes().get(4).copied()).filter(u8::is_ascii);
        if declared.is_some() {
            table.text.replace_range(..table.text.find('\n').unwrap_or(table.text.len()), "");
        }
        let delimiter = source.delimiter.map(|c| c as u8).or(declared).unwrap_or_else(|| guess(&table.text));
        table.delimiter = Some(delimiter).filter(|&delimiter| delimiter != b' ');
        table.format += &match delimiter {
            b'\t' => ", separated by tabs".to_string(),
            other => format!(", separated by \"{}\"", other as char),
        };
        Ok(table)
    }

    /// Text whose fields are separated by white space, as in SaTScan's files.
    pub fn of_words(bytes: Vec<u8>, source: &Source) -> Result<Self> {
        let (text, encoding) = text::decode(bytes, source.encoding.as_deref())?;
        for (index, line) in text.split_terminator('\n').enumerate() {
            ensure!(index < limits::ROWS, "it has more than the limit of {} rows; split it", limits::ROWS);
            ensure!(
                line.len() <= limits::LINE_BYTES,
                "line {} is longer than the limit of {} MB; is this a table with one row to a line?",
                index + 1,
                limits::LINE_BYTES >> 20
            );
        }
        Ok(Self { text, delimiter: None, format: format!("{encoding} text"), is_workbook: false })
    }

    /// Visits each row that is not empty, until `visit` breaks.
    pub fn each(&self, mut visit: impl FnMut(&Row<'_>) -> Result<ControlFlow<()>>) -> Result<()> {
        let mut fields = StringRecord::new();
        let Some(delimiter) = self.delimiter else {
            for (index, line) in self.text.lines().enumerate() {
                fields.clear();
                fields.extend(line.split_whitespace());
                if !fields.is_empty() && visit(&Row { line: index + 1, fields: &fields })?.is_break() {
                    break;
                }
            }
            return Ok(());
        };
        let mut reader = reader(&self.text, delimiter);
        let (mut start, mut line) = (0, 1);
        while reader.read_record(&mut fields)? {
            let raw = &self.text.as_bytes()[start..reader.position().byte() as usize];
            let blank_lines = raw.iter().take_while(|&&byte| byte == b'\n').count();
            let row = Row { line: line + blank_lines, fields: &fields };
            let breaks = raw.iter().filter(|&&byte| byte == b'\n').count();
            if breaks > blank_lines + usize::from(raw.ends_with(b"\n")) || !raw.ends_with(b"\n") {
                check_quotes(raw, &row, delimiter, self.is_workbook)?;
            }
            (start, line) = (start + raw.len(), line + breaks);
            if row.width() > 0 && visit(&row)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The first `most` rows.
    pub fn head(&self, most: usize) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        self.each(|row| {
            records.push(Record::from(row));
            Ok(if records.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        Ok(records)
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// A stray quote swallows the rows after it, which would otherwise vanish without a word.
fn check_quotes(raw: &[u8], row: &Row<'_>, delimiter: u8, is_workbook: bool) -> Result<()> {
    let has_break = row.fields.iter().any(|field| field.contains('\n'));
    let unclosed = raw.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
    let holds_rows = |field: &str| {
        let delimiters = field.bytes().filter(|&byte| byte == delimiter).count();
        let breaks = field.matches('\n').count();
        breaks > 0 && delimiters >= breaks * (row.len() - 1).max(1)
    };
    if !is_workbook && has_break && (unclosed || row.fields.iter().any(holds_rows)) {
        bail!(
            "line {}: a quotation mark is not closed and takes in the rows below; remove or double it",
            row.line
        );
    }
    Ok(())
}

/// The delimiter that splits the most rows into one same number of fields.
fn guess(text: &str) -> u8 {
    let agreement = |delimiter: u8| {
        let mut widths = std::collections::BTreeMap::new();
        for record in reader(text, delimiter).byte_records().take(4 * HEAD).flatten() {
            *widths.entry(record.len()).or_insert(0) += 1;
        }
        widths.into_iter().filter(|&(width, _)| width > 1).map(|(width, rows)| (rows, width)).max()
    };
    // The last wins a tie, and a comma is the likeliest to be a decimal mark or punctuation.
    b",|;\t".iter().copied().filter(|&d| agreement(d).is_some()).max_by_key(|&d| agreement(d)).unwrap_or(b',')
}
