//! A header of two lines: a survey's questions above their options, or names above units or descriptions.

use csv::ByteRecord;

use super::cell_text;
use crate::network::{Moment, Quantity, is_unobserved};

/// What survey tools write under a question that has just one column.
const SINGLE_ANSWERS: [&str; 2] = ["Response", "Open-Ended Response"];
/// Qualtrics starts each cell of a third line with this.
const IMPORT_ID: &[u8] = b"{\"ImportId\"";
const UNITS: &str = "% $ € £ ° °c °f c f k mm cm m km in ft mi nm µm mg g kg t lb lbs oz ml l s ms sec min h hr hrs hours \
    d days weeks months yr yrs years m/s km/h mph v mv a ma w kw kwh j kj kcal n pa hpa kpa bar psi mmhg hz bpm rpm db \
    ppm ppb mg/l mg/dl mmol/l m2 m² m3 m³ usd eur gbp";
/// So many columns of numbers, each under some other word, show a line of descriptions.
const LEAST_DESCRIBED: usize = 3;

/// What the second line of a header holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SecondLine {
    /// They become part of the columns' names.
    Options,
    /// Units or descriptions, which the names do without.
    Remarks,
}

/// One column's two candidate headings, and its cells below them that are not empty.
struct Column {
    upper: String,
    lower: String,
    cells: Vec<String>,
}

fn is_measurement(cell: &str) -> bool {
    Quantity::parse(cell.trim_end_matches('%')).is_some() || Moment::parse(cell).is_some()
}

fn is_unit(cell: &str) -> bool {
    let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
    is_bracketed || UNITS.split(' ').any(|unit| unit == cell.to_lowercase())
}

impl Column {
    fn is_numeric(&self) -> bool {
        !self.cells.is_empty() && self.cells.iter().all(|cell| is_measurement(cell) || is_unobserved(cell))
    }

    /// The lower heading stands again among the cells, as a case's value would.
    fn repeats_lower(&self) -> bool {
        self.cells.contains(&self.lower)
    }

    /// Its cells are empty, or say what its lower heading says.
    fn is_tick_box(&self) -> bool {
        self.cells.iter().all(|cell| *cell == self.lower)
    }

    fn has_word_above_numbers(&self) -> bool {
        self.is_numeric() && !is_unobserved(&self.lower) && !is_measurement(&self.lower)
    }
}

fn columns(upper: &ByteRecord, lower: &ByteRecord, rows: &[ByteRecord]) -> Vec<Column> {
    let text = |row: &ByteRecord, place: usize| row.get(place).map(cell_text).unwrap_or_default();
    let mut columns = Vec::new();
    for place in 0..upper.len().max(lower.len()) {
        let mut cells: Vec<String> = rows.iter().map(|row| text(row, place)).collect();
        cells.retain(|cell| !cell.is_empty());
        columns.push(Column { upper: text(upper, place), lower: text(lower, place), cells });
    }
    columns
}

pub(super) fn is_third_line(row: &ByteRecord) -> bool {
    row.get(0).is_some_and(|cell| cell.starts_with(IMPORT_ID))
}

/// Returns `None` if `lower` looks like a case. `rows` are some of those after it.
pub(super) fn second_line(upper: &ByteRecord, lower: &ByteRecord, rows: &[ByteRecord]) -> Option<SecondLine> {
    if rows.first().is_some_and(is_third_line) {
        return Some(SecondLine::Remarks);
    }
    let is_single_answer = |cell: &[u8]| SINGLE_ANSWERS.iter().any(|word| word.as_bytes() == cell.trim_ascii());
    // Nearly every file ends here, before its cells are looked at.
    let has_number = lower.iter().any(|cell| Quantity::parse(&cell_text(cell)).is_some());
    if has_number && !lower.iter().any(is_single_answer) {
        return None;
    }
    let columns = columns(upper, lower, rows);
    let answers_once = |column: &Column| is_single_answer(column.lower.as_bytes()) && !column.repeats_lower();
    let filled = || columns.iter().filter(|column| !column.lower.is_empty());
    if filled().any(|column| column.repeats_lower() && !column.is_tick_box() && !column.is_numeric()) {
        return None;
    }
    if filled().any(|column| !column.upper.is_empty() && answers_once(column)) {
        return Some(SecondLine::Options);
    }
    let described = filled().filter(|column| column.has_word_above_numbers()).count();
    let mut after_first_name = columns.iter().skip_while(|column| column.upper.is_empty());
    let has_span = after_first_name.any(|column| column.upper.is_empty() && !column.lower.is_empty());
    let has_ticks = filled().filter(|column| column.repeats_lower()).count() >= 2;
    let has_lone_name = columns.iter().any(|column| column.lower.is_empty() && !column.upper.is_empty());
    if has_span && !has_number && (described > 0 || (has_ticks && has_lone_name)) {
        return Some(SecondLine::Options);
    }
    let has_units = filled().any(|column| column.has_word_above_numbers() && is_unit(&column.lower));
    let only_above_numbers = described >= 2 && described == filled().count() && described < columns.len();
    let is_remarks = has_units || only_above_numbers || (described >= LEAST_DESCRIBED && rows.len() >= LEAST_DESCRIBED);
    (is_remarks && !has_number && !filled().any(Column::repeats_lower)).then_some(SecondLine::Remarks)
}

/// Whether a line cannot be a header by itself, since it leaves a column without a name or repeats one.
pub(super) fn needs_line_above(line: &ByteRecord) -> bool {
    let mut names: Vec<String> = line.iter().map(cell_text).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    names.sort_unstable();
    names.first().is_some_and(String::is_empty) || names.array_windows().any(|[one, next]| one == next)
}

/// One name for each column. A question holds for the columns to its right that have none.
pub(super) fn joined(upper: &ByteRecord, lower: &ByteRecord, second_line: SecondLine) -> ByteRecord {
    let mut question = String::new();
    let mut names = ByteRecord::new();
    for Column { upper, lower, .. } in columns(upper, lower, &[]) {
        if !upper.is_empty() {
            question.clone_from(&upper);
        }
        let is_option = second_line == SecondLine::Options && !lower.is_empty() && !SINGLE_ANSWERS.contains(&&*lower);
        let name = match (is_option, question.is_empty()) {
            (false, _) => upper,
            (true, true) => lower,
            (true, false) => format!("{question} - {lower}"),
        };
        names.push_field(name.as_bytes());
    }
    names
}
