//! Sequences as a table on which graphs are scored: each row has a step, and beside it the steps before.

use super::Sequences;
use crate::learning::mixed::Records;
use crate::learning::{Dataset, GAP};
use crate::network::{Declaration, Network, at_step};
use crate::support::{Error, Result};

/// The most variables of the search, with their copies.
const MOST_VARIABLES: usize = 4000;

impl Sequences {
    /// `records` are the steps, perhaps with their hidden variables filled in. The first steps of a sequence, which
    /// lack some of those before them, make no row.
    pub fn lagged(&self, dataset: &Dataset, records: &Records, lags: usize) -> Result<Dataset> {
        let nodes = dataset.network.variables();
        if nodes.len() * (lags + 1) > MOST_VARIABLES {
            return Err(Error::Options(format!(
                "the variables and their lagged copies may be {MOST_VARIABLES} at most"
            )));
        }
        self.check_length(lags)?;
        let steps = self.steps.iter().flat_map(|steps| 0..steps.len());
        let has_finding = |&row: &usize| records.row(row).0.iter().any(|cell| cell.0 != GAP);
        let mut rows: Vec<usize> = steps.enumerate().filter(|&(_, step)| step >= lags).map(|(row, _)| row).collect();
        if rows.iter().any(has_finding) {
            rows.retain(has_finding);
        }
        let mut declarations = Vec::new();
        let (mut cells, mut values) = (Vec::new(), Vec::new());
        for lag in 0..=lags {
            for (place, node) in nodes.iter().enumerate() {
                let mut declaration = Declaration::of(node);
                if lag > 0 {
                    declaration.name = at_step(node.name(), -(lag as isize)).into();
                }
                declarations.push(declaration);
                cells.push(rows.iter().map(|&row| records.row(row - lag).0[place].0).collect());
                let numbers = rows.iter().filter(|_| node.is_continuous()).map(|&row| records.row(row - lag).1[place]);
                values.push(numbers.collect());
            }
        }
        Ok(Dataset {
            network: Network::of_declarations(declarations, &vec![Vec::new(); cells.len()])?,
            copies: lags * nodes.len(),
            cells,
            values,
            latent: dataset.latent.iter().copied().filter(|&node| records.row(0).0[node].0 == GAP).collect(),
            weights: rows.iter().map(|&row| records.weights[row]).collect(),
            families: dataset.families.repeat(lags + 1),
            is_log: dataset.is_log.repeat(lags + 1),
            has_regressions: false,
            groups: None,
            placement: None,
            columns: dataset.columns.clone(),
            warnings: dataset.warnings.clone(),
        })
    }
}
