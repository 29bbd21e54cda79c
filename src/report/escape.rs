//! Keeping users' text inert.

use std::borrow::Cow;

/// Without control characters, which a terminal would obey and XML forbids.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    if text.contains(is_unsafe) { text.replace(is_unsafe, "\u{fffd}").into() } else { text.into() }
}

pub(crate) fn markdown(text: &str) -> String {
    let escaped = |c: char| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '!' | '~' | '$' => format!("\\{c}"),
        _ => c.to_string(),
    };
    printable(text).chars().map(escaped).collect()
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn spreadsheet_cell(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && !text.parse::<f64>().is_ok_and(f64::is_finite) { format!("'{text}").into() } else { text.into() }
}

/// A cell as it stands in a file. The `csv` crate quotes only for its own delimiter, but a spreadsheet may take `;`
/// or a tab for one, and what follows for a formula.
pub(crate) fn csv_cell(text: &str) -> Cow<'_, str> {
    let cell = spreadsheet_cell(text);
    if cell.bytes().any(|byte| matches!(byte, b',' | b';' | b'\t' | b'"' | b'\n' | b'\r')) {
        format!("\"{}\"", cell.replace('"', "\"\"")).into()
    } else {
        cell
    }
}

/// One CSV record, cell by cell.
pub(crate) struct Record(String);

impl Default for Record {
    fn default() -> Self {
        Self::for_cells(0)
    }
}

impl Record {
    /// With room for so many long numbers.
    pub fn for_cells(count: usize) -> Self {
        Self(String::with_capacity(128 + 20 * count))
    }

    #[inline]
    pub fn text(&mut self, text: &str) {
        // Most cells are plain numbers, and a minus before digits is no formula.
        let digits = text.strip_prefix('-').filter(|rest| rest.starts_with(|first: char| first.is_ascii_digit()));
        let is_plain =
            digits.unwrap_or(text).bytes().fold(true, |is_plain, byte| is_plain & matches!(byte, b'0'..=b'9' | b'.'));
        self.0.push_str(&if is_plain { text.into() } else { csv_cell(text) });
        self.0.push(',');
    }

    pub fn number(&mut self, number: Option<f64>) {
        self.0.push_str(&number_cell(number));
        self.0.push(',');
    }

    pub fn finish(mut self) -> String {
        self.0.pop();
        self.0 + "\n"
    }
}

pub(crate) fn push_csv_record(out: &mut String, cells: impl IntoIterator<Item = impl AsRef<str>>) {
    let mut record = Record::default();
    for cell in cells {
        record.text(cell.as_ref());
    }
    out.push_str(&record.finish());
}

/// A number for CSV: every digit, and an exponent where that is shorter. Empty for none.
pub(crate) fn number_cell(number: Option<f64>) -> String {
    number.map_or(String::new(), |number| format!("{number:?}"))
}
