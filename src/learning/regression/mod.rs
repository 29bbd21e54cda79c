//! Regressions of one column on others: generalised linear models, and the blend that predicts best.

mod doubly_robust;
mod equation;
mod lbfgs;
mod loss;
mod net;
mod spread;
mod stack;
mod trees;

pub(crate) use doubly_robust::CrossFitting;
pub(crate) use equation::{Regressed, log_likelihood, regress};
pub(crate) use lbfgs::minimise;
pub(crate) use stack::{Candidate, Stack};

use crate::network::equation::Input;

/// A column without gaps. A state is its place, as a number.
#[derive(Clone)]
pub(crate) struct Column {
    pub values: Vec<f64>,
    /// How many states it has; 0 for a number.
    pub states: usize,
}

/// What a regression is learned from.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    pub features: &'a [Column],
    pub target: &'a Column,
    /// By row. A row of weight 0 is only predicted.
    pub weights: &'a [f64],
}

/// Returns the weighted mean and standard deviation, which is 1 for a constant.
pub(crate) fn standardising(values: &[f64], weights: &[f64]) -> (f64, f64) {
    let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let mean = values.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>() / total;
    let sd =
        (values.iter().zip(weights).map(|(value, weight)| weight * (value - mean).powi(2)).sum::<f64>() / total).sqrt();
    (mean, if sd > 1e-13 * mean.abs() { sd } else { mean.abs().max(1.0) })
}

impl Sample<'_> {
    /// The places of the rows that count.
    fn rows(&self) -> Vec<usize> {
        (0..self.weights.len()).filter(|&row| self.weights[row] > 0.0).collect()
    }

    pub fn parents_of(&self, row: usize) -> Vec<f64> {
        self.features.iter().map(|column| column.values[row]).collect()
    }

    fn input(&self, input: &Input, row: usize) -> f64 {
        input.value(|place| self.features[place].values[row])
    }

    /// Standardised numbers, and an indicator for each state. Of two states, one says it all.
    fn linear_inputs(&self) -> Vec<Input> {
        let of_column = |(place, column): (usize, &Column)| match column.states {
            0 => {
                let (centre, scale) = standardising(&column.values, self.weights);
                vec![Input::Number(place, centre, scale)]
            }
            states => (usize::from(states <= 2)..states).map(|state| Input::Is(place, state)).collect(),
        };
        self.features.iter().enumerate().flat_map(of_column).collect()
    }
}
