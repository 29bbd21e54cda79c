//! What a network remembers of the column that a variable was learned from, so that it reads later cells alike.

use serde::{Deserialize, Serialize};

use crate::network::{DateOrder, DecimalMark, Numeral};

/// The first state of a tick box. The second is its label.
pub(crate) const NOT_TICKED: &str = "not ticked";

/// How the cells of a variable's column were written.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CellFormat {
    /// It settles what `1,250` and `1.250` are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal_mark: Option<DecimalMark>,
    /// It settles what `03/04/2024` is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    /// The last year that two digits stand for, unless it is the usual one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_year: Option<u16>,
    /// Its least and its largest number, far outside which a number such as 999 is no value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<[f64; 2]>,
    /// The unit of a continuous variable, such as `$` or `cm`. A discrete one has it in the names of its states.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// Further ways to write a missing value, such as `-999`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<String>,
    /// An empty cell means the first state.
    #[serde(rename = "tick_box", skip_serializing_if = "std::ops::Not::not")]
    pub is_tick_box: bool,
    /// Later columns have the same heading, and are told apart by a number.
    #[serde(rename = "repeated_heading", skip_serializing_if = "std::ops::Not::not")]
    pub has_repeated_heading: bool,
}

impl CellFormat {
    pub(crate) const PLAIN: Self = Self {
        decimal_mark: None,
        date_order: None,
        last_year: None,
        range: None,
        unit: None,
        missing: Vec::new(),
        is_tick_box: false,
        has_repeated_heading: false,
    };
}

/// Whether a cell is one of a user's marks for a missing value. `-999.0` is as good as `-999`.
pub(crate) fn is_marked_missing(cell: &str, marks: &[String]) -> bool {
    if marks.is_empty() {
        return false;
    }
    let cell = cell.trim();
    let number = Numeral::parse(cell);
    let is_same_number = |mark: &str| number.is_some() && number == Numeral::parse(mark);
    marks.iter().any(|mark| mark.trim().eq_ignore_ascii_case(cell) || is_same_number(mark.trim()))
}
