//! Excel workbooks, rewritten as CSV row for row.

use std::io::{self, Cursor};

use calamine::{DataRef, Reader, Xlsx};

use super::dialects::csv_line;

pub(super) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// A sheet is held whole, and a few bytes can place a cell anywhere in it.
const MOST_CELLS: usize = 1 << 26;
const MOST_TEXT: usize = 512 << 20;

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(value) => if *value { "TRUE" } else { "FALSE" }.to_owned(),
        // Never as its serial number: Excel makes a date of `1-5`, and the number would pick an interval.
        DataRef::DateTime(moment) if (0.0..3e6).contains(&moment.as_f64()) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::DateTime(_) => "#VALUE!".to_owned(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// The first sheet that `has_header`, or else the first of all.
pub(super) fn as_csv(bytes: Vec<u8>, has_header: impl Fn(&[u8]) -> bool) -> io::Result<Vec<u8>> {
    let damaged =
        |error: calamine::XlsxError| io::Error::other(format!("this is no Excel workbook that can be read: {error}"));
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut first = None;
    for name in workbook.sheet_names() {
        // A sheet may be a chart.
        let Ok(mut cells) = workbook.worksheet_cells_reader(&name) else { continue };
        let mut rows: Vec<Vec<String>> = Vec::new();
        let mut width = 0;
        let mut bytes = 0;
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let text = text(cell.get_value());
            if text.is_empty() {
                continue;
            }
            let row = cell.get_position().0 as usize;
            let column = cell.get_position().1 as usize;
            width = width.max(column + 1);
            bytes += text.len();
            if width.saturating_mul(rows.len().max(row + 1)) > MOST_CELLS || bytes > MOST_TEXT {
                return Err(io::Error::other(format!(
                    "the sheet `{name}` passes the limit of {MOST_CELLS} cells or 512 MiB; save it as CSV"
                )));
            }
            rows.resize(rows.len().max(row + 1), Vec::new());
            let row = &mut rows[row];
            row.resize(row.len().max(column + 1), String::new());
            row[column] = text;
        }
        let mut csv = Vec::new();
        for mut row in rows {
            row.resize(width, String::new());
            csv_line(&row, &mut csv)?;
        }
        if has_header(&csv) {
            return Ok(csv);
        }
        first.get_or_insert(csv);
    }
    Ok(first.unwrap_or_default())
}
