//! CSV that a spreadsheet shows as it is.

use std::borrow::Cow;

/// One line, with its line end.
pub fn row<T: AsRef<str>>(fields: impl IntoIterator<Item = T>) -> String {
    let fields: Vec<String> = fields.into_iter().map(|text| field(text.as_ref()).into_owned()).collect();
    fields.join(",") + "\n"
}

/// Text that could be taken for a formula gets a leading apostrophe.
pub fn field(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    let text = if is_formula || text.starts_with(['\t', '\r']) {
        format!("'{text}").into()
    } else {
        Cow::from(text)
    };
    // Spreadsheets in many countries split at semicolons instead.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}
