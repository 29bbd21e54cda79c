//! A sheet's cells as the text that a person sees in them.

use std::io;

use calamine::{Data, Dimensions};

use crate::formats::cases::UNCALCULATED;
use crate::formats::cases::dialects::csv_line;
use crate::network::{DAY, Moment, time_text};

/// A sheet is held whole, and a few bytes can place a cell anywhere in it.
pub(super) const MOST_CELLS: usize = 1 << 26;
const MOST_TEXT: usize = 512 << 20;

/// A row and a column, from 0.
pub(super) type Place = (u32, u32);

#[derive(Default)]
pub(super) struct Sheet {
    rows: Vec<Vec<String>>,
    width: usize,
    bytes: usize,
    pub merged: Vec<Dimensions>,
    /// Cells beyond the limits have been left out.
    pub is_too_large: bool,
    /// Some cell shows something other than the value that is stored for it.
    pub differs_from_stored: bool,
    /// Some cell is a time of day or a duration.
    pub has_times: bool,
}

/// Whether a number format multiplies by 100. A sign in quotes, or after one of `\`, `_` and `*`, does not.
pub(super) fn shows_percent(format: &str) -> bool {
    let mut characters = format.chars();
    while let Some(character) = characters.next() {
        match character {
            '%' => return true,
            '"' => drop(characters.find(|&other| other == '"')),
            '[' => drop(characters.find(|&other| other == ']')),
            '\\' | '_' | '*' => drop(characters.next()),
            _ => {}
        }
    }
    false
}

/// A spreadsheet shows 15 digits, so its 0.1 × 7 is 0.7.
fn as_shown(number: f64) -> f64 {
    if number.fract() == 0.0 { number } else { format!("{number:.14e}").parse().unwrap_or(number) }
}

/// In seconds. Excel stores a time of day as a date before its first day.
fn time_or_duration(value: &Data) -> Option<f64> {
    match value {
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            (0.0..3e6).contains(&moment.as_f64()).then(|| DAY * moment.as_f64())
        }
        Data::DurationIso(text) => {
            if let Moment::Time(seconds) = Moment::parse(text)? {
                Some(seconds)
            } else {
                None
            }
        }
        _ => None,
    }
}

fn text(value: Data) -> String {
    match value {
        Data::Int(number) => number.to_string(),
        Data::Float(number) => as_shown(number).to_string(),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => text,
        Data::Bool(value) => if value { "TRUE" } else { "FALSE" }.to_owned(),
        // Never as its serial number: Excel makes a date of `1-5`, and the number would pick an interval.
        Data::DateTime(moment) if (0.0..3e6).contains(&moment.as_f64()) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        Data::DateTime(_) => "#VALUE!".to_owned(),
        Data::Error(error) => error.to_string(),
        Data::Empty => String::new(),
    }
}

impl Sheet {
    /// The cells of a sheet that calamine has read whole.
    pub fn of_range(range: &calamine::Range<Data>) -> Self {
        let mut sheet = Self::default();
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            sheet.set_value((top + row as u32, left + column as u32), value.clone());
        }
        sheet
    }

    pub fn height(&self) -> u32 {
        self.rows.len() as u32
    }

    pub fn width(&self) -> u32 {
        self.width as u32
    }

    pub fn get(&self, (row, column): Place) -> &str {
        self.rows.get(row as usize).and_then(|row| row.get(column as usize)).map_or("", String::as_str)
    }

    pub fn set_value(&mut self, place: Place, value: Data) {
        self.differs_from_stored |= matches!(value, Data::Float(number) if as_shown(number) != number);
        let time = time_or_duration(&value);
        self.has_times |= time.is_some();
        self.set(place, time.map_or_else(|| text(value), time_text));
    }

    /// For a cell whose format is a percentage.
    pub fn show_as_percent(&mut self, place: Place) {
        if let Ok(number) = self.get(place).parse::<f64>() {
            self.differs_from_stored = true;
            self.set(place, format!("{}%", as_shown(100.0 * number)));
        }
    }

    pub fn mark_uncalculated(&mut self, place: Place) {
        self.differs_from_stored = true;
        self.set(place, UNCALCULATED.to_owned());
    }

    fn set(&mut self, place: Place, text: String) {
        if text.is_empty() && self.get(place).is_empty() {
            return;
        }
        let row = place.0 as usize;
        let column = place.1 as usize;
        let width = self.width.max(column + 1);
        let height = self.rows.len().max(row + 1);
        self.bytes += text.len();
        if width.saturating_mul(height) > MOST_CELLS || self.bytes > MOST_TEXT {
            self.is_too_large = true;
            return;
        }
        self.width = width;
        self.rows.resize(height, Vec::new());
        let row = &mut self.rows[row];
        row.resize(row.len().max(column + 1), String::new());
        row[column] = text;
    }

    /// Moves each merged cell's text to its last row. A heading over two rows then stands beside those of the lower.
    pub fn lower_merged_cells(&mut self) {
        for Dimensions { start, end } in self.merged.clone() {
            let text = self.get(start).to_owned();
            if end.0 > start.0 && !text.is_empty() {
                self.differs_from_stored = true;
                self.set(start, String::new());
                self.set((end.0, start.1), text);
            }
        }
    }

    /// After `lower_merged_cells`, gives a merged cell's text to each cell that it covers below the header.
    pub fn fill_merged_cells(&mut self, header: u32) {
        for Dimensions { start, end } in std::mem::take(&mut self.merged) {
            let text = self.get((end.0, start.1)).to_owned();
            if text.is_empty() {
                continue;
            }
            for row in start.0.max(header + 1)..=end.0 {
                self.differs_from_stored = true;
                for column in start.1..=end.1.min(self.width() - 1) {
                    self.set((row, column), text.clone());
                }
                if self.is_too_large {
                    return;
                }
            }
        }
    }

    /// At most so many rows.
    pub fn to_csv(&self, rows: usize) -> io::Result<Vec<u8>> {
        let mut csv = Vec::new();
        for row in self.rows.iter().take(rows) {
            let mut cells: Vec<&str> = row.iter().map(String::as_str).collect();
            cells.resize(self.width, "");
            csv_line(&cells, &mut csv)?;
        }
        Ok(csv)
    }
}
