//! From what people write to states: numbers, units, dates and intervals.

pub(super) mod cell_format;
pub(super) mod dates;
pub(super) mod intervals;
pub(super) mod numerals;
pub(super) mod quantity;
