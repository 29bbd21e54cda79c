//! Tables of plain numbers with a scale, and a bound on what underflow has cost them.
//!
//! Most tables are never scanned: bounds on their entries follow from those of their inputs, and only when the
//! bounds near the range of a float is a table rescaled.

use crate::factor::Factor;

const SAFE_RANGE: f64 = 1e100;

#[derive(Debug, Clone)]
pub(super) struct Scaled {
    pub table: Factor,
    pub log_scale: f64,
    /// Each entry is 0 or lies between these.
    low: f64,
    high: f64,
    /// No entry is further than this from its true value.
    pub error: f64,
}

impl Scaled {
    pub fn new(table: Factor) -> Self {
        let mut scaled = Self { table, log_scale: 0.0, low: 0.0, high: 0.0, error: 0.0 };
        scaled.scan();
        scaled.rescale_if_unsafe();
        scaled
    }

    /// For a table of logarithms, which needs no scale.
    pub fn unscaled(table: Factor) -> Self {
        Self { table, log_scale: 0.0, low: 1.0, high: 1.0, error: 0.0 }
    }

    /// `table` is the product of `a` and `b`, with so many terms summed into each entry.
    pub fn of_product(table: Factor, a: &Self, b: &Self, terms: f64) -> Self {
        let low = a.low * b.low;
        let inherited = a.error * (b.high + b.error) + b.error * a.high;
        let may_have_lost = low < f64::MIN_POSITIVE || a.error > 0.0 || b.error > 0.0;
        let error = if may_have_lost { terms * (inherited + f64::MIN_POSITIVE) } else { 0.0 };
        let mut scaled =
            Self { table, log_scale: a.log_scale + b.log_scale, low, high: terms * a.high * b.high, error };
        if scaled.is_unsafe() {
            scaled.scan();
            scaled.rescale_if_unsafe();
        }
        scaled
    }

    fn is_unsafe(&self) -> bool {
        self.low < SAFE_RANGE.recip() || self.high > SAFE_RANGE
    }

    fn scan(&mut self) {
        (self.low, self.high) = self.table.positive_range();
    }

    fn rescale_if_unsafe(&mut self) {
        if !self.is_unsafe() || self.high < f64::MIN_POSITIVE {
            return;
        }
        let inverse = self.high.recip();
        for value in self.table.values.iter_mut() {
            *value *= inverse;
        }
        self.log_scale += self.high.ln();
        self.low *= inverse;
        self.error *= inverse;
        self.high = 1.0;
        if self.low < f64::MIN_POSITIVE || self.error > 0.0 {
            self.error += f64::MIN_POSITIVE;
        }
    }
}
