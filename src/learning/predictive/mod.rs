//! Networks whose shape is made for predicting, rather than searched for.

mod lbfgs;
mod linear;
mod logistic;
mod mixture;

pub(crate) use linear::{linear_graph, linear_regression};
pub(crate) use logistic::{Features, naive_bayes};

pub(crate) use mixture::averaged_mixture;

use super::{Dataset, GAP};

/// The rows that show a variable, with their weights.
fn known(dataset: &Dataset, variable: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let rows = dataset.weights.iter().copied().enumerate();
    rows.filter(move |&(row, weight)| weight > 0.0 && dataset.cells[variable][row] != GAP)
}

/// The mean and the standard deviation of a continuous variable, which is never 0.
pub(crate) fn spread(dataset: &Dataset, variable: usize) -> (f64, f64) {
    let (rows, values) = (known(dataset, variable), &dataset.values[variable]);
    let cases = rows.clone().map(|(_, weight)| weight).sum::<f64>().max(f64::MIN_POSITIVE);
    let mean = rows.clone().map(|(row, weight)| weight * values[row]).sum::<f64>() / cases;
    let variance = rows.map(|(row, weight)| weight * (values[row] - mean).powi(2)).sum::<f64>() / cases;
    let is_constant = variance.sqrt() <= 1e-13 * mean.abs();
    (mean, if is_constant { mean.abs().max(1.0) } else { variance.sqrt() })
}
