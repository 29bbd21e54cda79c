//! Some of a dataset's rows, and single rows as evidence.

use super::Dataset;
use crate::evidence::Evidence;
use crate::learning::GAP;
use crate::network::{Finding, Measurement, Network, StateId, VarId};

impl Dataset {
    /// With these weights, and without the rows that then have none.
    pub fn reweighted(&self, weights: &[f64]) -> Self {
        fn kept<T: Copy>(column: &[T], weights: &[f64]) -> Vec<T> {
            column.iter().zip(weights).filter(|(_, weight)| **weight > 0.0).map(|(&cell, _)| cell).collect()
        }
        Self {
            network: self.network.clone(),
            cells: self.cells.iter().map(|column| kept(column, weights)).collect(),
            values: self.values.iter().map(|column| kept(column, weights)).collect(),
            latent: self.latent.clone(),
            weights: kept(weights, weights),
            groups: self.groups.as_ref().map(|groups| kept(groups, weights)),
            placement: None,
            copies: self.copies,
            columns: self.columns.clone(),
            warnings: Vec::new(),
        }
    }

    pub fn is_known(&self, row: usize, variable: usize) -> bool {
        self.cells[variable][row] != GAP
    }

    /// A row without one of its cells, for a network that starts with these variables.
    pub fn evidence<'n>(&self, row: usize, hidden: usize, network: &'n Network) -> Evidence<'n> {
        let mut evidence = Evidence::new(network);
        for variable in (0..self.cells.len()).filter(|&variable| variable != hidden && self.is_known(row, variable)) {
            if let Some(&value) = self.values[variable].get(row) {
                evidence.measurements.insert(VarId(variable), Measurement::Exact(value));
            } else {
                evidence.findings.insert(VarId(variable), Finding::State(StateId(self.cells[variable][row])));
            }
        }
        evidence
    }
}
