//! How much a row counts.

use crate::network::{Notation, Numeral, best_match, nearest};
use crate::support::{InputError, Warning};

/// As `sample`, Netica and our reader of ARFF call them.
const USUAL_NAMES: [&str; 3] = ["weight", "NumCases", "instance_weight"];
const MOST_WEIGHT: f64 = 1e15;

pub(crate) fn is_named(column: &str, name: &str) -> bool {
    best_match(name, [column].into_iter()).unique().is_some()
}

pub(crate) fn place<'a>(name: &str, columns: impl Iterator<Item = &'a str> + Clone) -> Result<usize, InputError> {
    let missing = || {
        InputError::new(format!(
            "there is no column `{name}` of weights; the nearest are {}",
            nearest(name, columns.clone())
        ))
    };
    best_match(name, columns.clone()).unique().ok_or_else(missing)
}

pub(crate) fn read(cell: &str, notation: Notation) -> Result<f64, InputError> {
    let weight = Numeral::parse(cell.trim().trim_matches('"')).map(|numeral| numeral.likeliest(notation.points));
    let refusal = || InputError::new(format!("the weight `{}` is no number from 0 to {MOST_WEIGHT:e}", cell.trim()));
    weight.filter(|weight| (0.0..=MOST_WEIGHT).contains(weight)).ok_or_else(refusal)
}

/// Among columns that are put to no use.
pub(crate) fn unused<'a>(mut columns: impl Iterator<Item = &'a str>) -> Option<Warning> {
    let column = columns.find(|column| USUAL_NAMES.iter().any(|name| is_named(column, name)))?;
    Some(Warning::UnusedWeights { column: column.to_owned() })
}

/// A row's weight, from its cells that are no evidence.
pub(crate) fn among(passed: &super::Passed, cases: &super::Cases, notation: Notation) -> Result<f64, InputError> {
    let Some(name) = &cases.weight else { return Ok(1.0) };
    let cell = passed.iter().find(|(column, _)| is_named(column, name)).map(|(_, value)| value);
    read(&cell.map_or(String::new(), crate::formats::json_text::unquoted), notation)
}
