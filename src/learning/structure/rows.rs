//! The cases as graphs are scored on them: by column, and without gaps.

use ndarray::Array2;

use crate::learning::mixed::Records;
use crate::learning::moments::rounding_variance;
use crate::network::{Network, VarId};

/// A continuous variable has a single state.
#[derive(Clone)]
pub(crate) struct Rows {
    pub(super) cards: Vec<usize>,
    pub(super) columns: Vec<Vec<u8>>,
    pub(super) measured: Vec<Option<Measured>>,
    pub(super) weights: Vec<f64>,
}

/// A continuous variable's values, as deviations from their mean.
#[derive(Clone)]
pub(super) struct Measured {
    pub values: Vec<f64>,
    pub least_variance: f64,
    /// Its sum of products with each variable, over all cases.
    pub products: Vec<f64>,
}

impl Rows {
    /// `completed` is `records` without gaps.
    pub(super) fn of_records(network: &Network, records: &Records, completed: &Records) -> Self {
        let cell = |row: usize, id: VarId| completed.row(row).0[id.0].0 as u8;
        let mut rows = Self {
            cards: network.variables().iter().map(|variable| variable.states().len().max(1)).collect(),
            columns: network.ids().map(|id| (0..completed.len()).map(|row| cell(row, id)).collect()).collect(),
            measured: vec![None; network.size()],
            weights: completed.weights.clone(),
        };
        let ids: Vec<VarId> = network.gaussians().map(|(id, _)| id).collect();
        let mut weighted = Array2::zeros((ids.len(), completed.len()));
        for (place, &id) in ids.iter().enumerate() {
            let mean = completed.column(id).zip(&rows.weights).map(|(value, weight)| value * weight).sum::<f64>()
                / completed.cases();
            let values: Vec<f64> = completed.column(id).map(|value| value - mean).collect();
            for (row, (value, weight)) in values.iter().zip(&rows.weights).enumerate() {
                weighted[[place, row]] = value * weight.sqrt();
            }
            let least_variance = rounding_variance(records.column(id));
            rows.measured[id.0] = Some(Measured { values, least_variance, products: vec![0.0; network.size()] });
        }
        for ((one, other), &product) in weighted.dot(&weighted.t()).indexed_iter() {
            if let Some(measured) = &mut rows.measured[ids[one].0] {
                measured.products[ids[other].0] = product;
            }
        }
        rows
    }
}
