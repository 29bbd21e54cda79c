//! The output of the commands that work from a table of cases.

pub(super) mod learned;
pub(super) mod performance;
