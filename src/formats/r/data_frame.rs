//! A data frame as columns of text.

use std::io::{self, Read};

use super::Contents;
use super::object::{NA_INTEGER, Object, Value};
use crate::network::{DAY, date_text};

/// Dates beyond this many seconds from 1970 are no dates.
const MOST_SECONDS: f64 = 2.5e11;

pub(crate) struct Column {
    pub name: String,
    /// Those of a factor, in their order.
    pub levels: Option<Vec<String>>,
    /// Nothing, for `NA`.
    pub cells: Box<dyn Iterator<Item = Option<String>>>,
}

pub(crate) struct DataFrame {
    pub rows: usize,
    pub columns: Vec<Column>,
    /// Each with the reason.
    pub left_out: Vec<(String, String)>,
}

fn cells_of<T: Clone + 'static>(
    items: &[T],
    text: impl Fn(T) -> Option<String> + 'static,
) -> (usize, Box<dyn Iterator<Item = Option<String>>>) {
    (items.len(), Box::new(Vec::from(items).into_iter().map(text)))
}

fn date(seconds: f64) -> Option<String> {
    (seconds.abs() < MOST_SECONDS).then(|| date_text(seconds))
}

/// Also its length. Fails with the reason why it cannot be a variable.
fn column(name: &str, object: &Object) -> Result<(usize, Column), String> {
    let mut levels = None;
    let shape = object.attribute("dim").and_then(Object::numbers).unwrap_or_default();
    let (length, cells) = match (&object.value, object.numbers()) {
        _ if shape.iter().skip(1).any(|&size| size != 1.0) => return Err("it is a matrix".to_owned()),
        (Value::Integers(codes), _) if object.inherits("factor") => {
            let names: Vec<String> = object.strings_of("levels").into_iter().map(str::to_owned).collect();
            if codes.iter().any(|&code| code != NA_INTEGER && !(1..=names.len() as i64).contains(&code.into())) {
                return Err("it is a factor with values beyond its levels".to_owned());
            }
            levels = Some(names.clone());
            cells_of(codes, move |code| (code != NA_INTEGER).then(|| names[code as usize - 1].clone()))
        }
        (Value::Strings(strings), _) => cells_of(strings, |string| string.map(|string| string.to_string())),
        (Value::Logicals(truths), _) => cells_of(truths, |truth| {
            (truth != NA_INTEGER).then(|| if truth == 0 { "FALSE" } else { "TRUE" }.to_owned())
        }),
        (_, Some(days)) if object.inherits("Date") => cells_of(&days, |day| date(day.floor() * DAY)),
        (_, Some(seconds)) if object.inherits("POSIXct") => cells_of(&seconds, date),
        // The package bit64 keeps whole numbers in the bits of doubles.
        (_, Some(numbers)) if object.inherits("integer64") => cells_of(&numbers, |bits| {
            Some(bits.to_bits() as i64).filter(|&whole| whole != i64::MIN).map(|whole| whole.to_string())
        }),
        (_, Some(numbers)) => cells_of(&numbers, |number| (!number.is_nan()).then(|| number.to_string())),
        _ => return Err(format!("it is a {}", object.kind())),
    };
    Ok((length, Column { name: name.to_owned(), levels, cells }))
}

/// `source` is already decompressed.
pub(crate) fn read(source: impl Read, object: Option<&str>) -> io::Result<DataFrame> {
    let contents = Contents::read(source)?;
    let frame = contents.choose("data.frame", object)?;
    let row_names = frame.attribute("row.names").filter(|names| matches!(names.value, Value::Strings(_)));
    let mut found = DataFrame { rows: 0, columns: Vec::new(), left_out: Vec::new() };
    for (name, object) in row_names.map(|names| ("row_name", names)).into_iter().chain(frame.members()) {
        match column(name, object) {
            Ok((rows, _)) if !found.columns.is_empty() && rows != found.rows => {
                return Err(io::Error::other(format!(
                    "the column `{name}` has {rows} rows, and the first {}",
                    found.rows
                )));
            }
            Ok((rows, column)) => {
                found.rows = rows;
                found.columns.push(column);
            }
            Err(reason) => found.left_out.push((name.to_owned(), reason)),
        }
    }
    Ok(found)
}
