//! The conditional linear Gaussian distribution (Lauritzen and Wermuth, 1989).

use crate::network::VarId;

/// No number of a continuous variable is larger than this, so that squares and products stay finite.
pub(crate) const LARGEST_NUMBER: f64 = 1e100;

/// A linear function of the continuous parents plus normal noise, with other numbers for each joint state of the
/// discrete parents.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct LinearGaussian {
    /// All of them, in the order that was declared.
    pub parents: Vec<VarId>,
    pub discrete: Vec<VarId>,
    pub continuous: Vec<VarId>,
    /// A row for each joint state of the discrete parents, the last fastest: the intercept, a slope for each continuous
    /// parent, and the standard deviation.
    pub entries: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Regression<'a> {
    pub intercept: f64,
    pub slopes: &'a [f64],
    pub sd: f64,
}

impl LinearGaussian {
    pub fn width(&self) -> usize {
        self.continuous.len() + 2
    }

    pub fn height(&self) -> usize {
        self.entries.len() / self.width()
    }

    #[inline]
    pub fn row(&self, row: usize) -> Regression<'_> {
        let width = self.width();
        let entries = &self.entries[row * width..][..width];
        Regression { intercept: entries[0], slopes: &entries[1..width - 1], sd: entries[width - 1] }
    }

    pub fn rows(&self) -> impl Iterator<Item = Regression<'_>> {
        (0..self.height()).map(|row| self.row(row))
    }

    /// `values` is by the network's variable.
    #[inline]
    pub fn mean(&self, regression: Regression, values: &[f64]) -> f64 {
        let terms = regression.slopes.iter().zip(&self.continuous).map(|(slope, parent)| slope * values[parent.0]);
        regression.intercept + terms.sum::<f64>()
    }
}
