//! From cases to a network: states from columns, arcs by search, and tables by counting or EM.

mod columns;
mod expectation;
pub(crate) mod mixed;
mod moments;
mod observations;
mod reading;
mod settings;
pub(crate) mod structure;
mod tables;

pub use columns::LearnedColumn;
pub use settings::{Criterion, Learning};

pub(crate) use columns::Dataset;
pub(crate) use observations::Observations;
pub(crate) use tables::{Fitted, fit_tables};

/// An empty cell. No variable has so many states.
const GAP: u16 = u16::MAX;
