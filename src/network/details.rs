//! What a file says about a variable besides its states and its table.

use super::{CellFormat, Interval};

/// A finding as a network file has saved it.
#[derive(Debug, Clone)]
pub(crate) enum Saved {
    /// A state's name, or a number in its interval.
    Named(String),
    Index(usize),
    Likelihood(Vec<f64>),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Details {
    /// What the file's tool displays for the variable, and for each state.
    pub title: Option<String>,
    pub state_titles: Vec<String>,
    /// Free text, such as the source of its numbers.
    pub note: Option<String>,
    /// One for each state, if the file gives their bounds.
    pub intervals: Vec<Interval>,
    /// The position of its centre, with y growing downwards.
    pub position: Option<[f64; 2]>,
    pub saved: Option<Saved>,
    pub cells: CellFormat,
    /// The places among its parents of those whose arc may as well point the other way.
    pub reversible: Vec<usize>,
    /// For each parent, the share of a bootstrap's resamples that have its arc. Empty without a bootstrap.
    pub strengths: Vec<f64>,
    /// Whether the states are ordered, as in bnlearn's ordinal nodes.
    pub is_ordinal: bool,
    /// Whether a decision knows only its parents, and not also what the earlier decisions knew.
    pub forgets: bool,
    /// Whether this number is a utility that has an equation.
    pub is_utility: bool,
    /// Cases in which this number falls outside the range are rejected as a whole.
    pub within: Option<Interval>,
    /// The family of an equation that was learned, and that may be learned again.
    pub family: Option<super::equation::Likelihood>,
}

/// What most variables have.
pub(super) static NO_DETAILS: Details = Details {
    title: None,
    state_titles: Vec::new(),
    note: None,
    intervals: Vec::new(),
    position: None,
    saved: None,
    cells: CellFormat::PLAIN,
    reversible: Vec::new(),
    strengths: Vec::new(),
    is_ordinal: false,
    forgets: false,
    is_utility: false,
    within: None,
    family: None,
};

/// The cases that a network was learned from, and how.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Provenance {
    /// How many there were.
    pub rows: usize,
    /// A digest of their cells.
    pub digest: String,
    /// The column of their weights.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<String>,
    /// The options of `Learning` that were not the defaults.
    pub options: serde_json::Map<String, serde_json::Value>,
}
