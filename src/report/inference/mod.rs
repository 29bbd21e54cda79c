//! The output of the commands that ask a network.

pub(super) mod answer;
pub(crate) mod estimate;
pub(super) mod explanation;
pub(super) mod joint;
pub(super) mod marginals;
pub(super) mod mixture;
mod probability;
pub(crate) mod rows;
pub(super) mod scenarios;
pub mod uai;
