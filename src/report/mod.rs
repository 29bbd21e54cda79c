//! From answers to text, JSON and SVG. Users' names stay text in all of them.

pub(crate) mod escape;
pub(crate) mod json;
pub(crate) mod plot;
mod scenarios;
pub(crate) mod text;
pub(crate) mod uai;
