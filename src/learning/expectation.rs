//! The E step: how often each entry of each table is to be expected in the rows that have gaps.

use rayon::prelude::*;

use super::observations::{OpenRow, Tables, zeros};
use crate::factor::{Circuit, Elimination};
use crate::method::{Families, SAFE_TOTAL, circuit_of_families};
use crate::network::{Network, VarId};
use crate::support::{Budget, Result};

/// The rows are summed in at most so many parts, whatever the number of threads, so that the digits are the same.
const PARTS: usize = 16;
const LEAST_ROWS_IN_A_PART: usize = 128;

pub(super) struct Expectation<'a> {
    rows: &'a [OpenRow],
    /// It is `None` if each row is better planned for itself.
    circuit: Option<Circuit>,
}

impl<'a> Expectation<'a> {
    pub fn new(network: &Network, rows: &'a [OpenRow], budget: &Budget) -> Result<Self> {
        Ok(Self { rows, circuit: if rows.is_empty() { None } else { circuit_of_families(network, budget)? } })
    }

    /// Adds to `counts`, and returns the rows' log-likelihood.
    pub fn add_to(&mut self, counts: &mut Tables, network: &Network, budget: &Budget) -> Result<f64> {
        if let Some(circuit) = &mut self.circuit {
            circuit.load(|table| network[VarId(table)].entries());
        }
        let size = self.rows.len().div_ceil(PARTS).max(LEAST_ROWS_IN_A_PART);
        let mut log_likelihood = 0.0;
        // Each part has its own copy of the tables, so only a few are under way at a time.
        for rows in self.rows.chunks(size * 2 * rayon::current_num_threads()) {
            let parts = rows.par_chunks(size).map(|rows| self.of_part(rows, network, budget));
            for (more, log) in parts.collect::<Result<Vec<_>>>()? {
                log_likelihood += log;
                for (count, added) in counts.iter_mut().flatten().zip(more.iter().flatten()) {
                    *count += added;
                }
            }
        }
        Ok(log_likelihood)
    }

    fn of_part(&self, rows: &[OpenRow], network: &Network, budget: &Budget) -> Result<(Tables, f64)> {
        let mut counts = zeros(network);
        let mut log_likelihood = 0.0;
        let mut planned = self.circuit.as_ref().map(|circuit| (circuit.pass(), circuit.zeros()));
        // A decision is given in every row, and its even table is no part of the likelihood.
        let decisions = network.variables().iter().filter(|variable| variable.is_decision());
        let log_choices: f64 = decisions.map(|decision| (decision.states().len() as f64).ln()).sum();
        let all: Vec<VarId> = network.ids().collect();
        let mut pacer = budget.pacer();
        for row in rows {
            if let Some((pass, sums)) = planned.as_mut().filter(|_| row.likelihoods.is_empty()) {
                pacer.advance(sums.len())?;
                pass.observed.clear();
                pass.observed.extend(row.states());
                let total = pass.up(Elimination::Sum);
                if total >= SAFE_TOTAL {
                    pass.down();
                    pass.add_to(sums, row.weight);
                    log_likelihood += row.weight * (total.ln() + log_choices);
                    continue;
                }
            }
            budget.check()?;
            let families = Families::new(&row.evidence(network), &all, budget)?;
            log_likelihood += row.weight * families.log_evidence;
            for (id, entries) in families.entries {
                for (entry, log) in entries {
                    counts[id.0][entry] += row.weight * log.exp();
                }
            }
        }
        if let (Some(circuit), Some((_, sums))) = (&self.circuit, planned) {
            circuit.add_onto_tables(&sums, &mut counts);
        }
        Ok((counts, log_likelihood))
    }
}
