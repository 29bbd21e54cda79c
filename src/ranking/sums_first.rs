//! The best states of some variables with the others summed out, by elimination that sums first.

use super::Ranked;
use super::best_first::{Limits, Space};
use crate::factor::{Factor, MiniBuckets, Plan};
use crate::network::StateId;
use crate::support::{Budget, Result};

/// Tables with, by variable, whether it is summed out. Such a variable keeps its first state in an assignment.
#[derive(Clone, Copy)]
pub(crate) struct Mixed<'a> {
    pub cards: &'a [usize],
    pub factors: &'a [Factor],
    pub is_summed: &'a [bool],
}

/// Split buckets promise more than an assignment has, so their figures never leave here as masses.
pub(crate) enum Elimination {
    Exact(Ranked),
    Split { log_bound: f64, guess: Option<Vec<StateId>> },
}

impl Mixed<'_> {
    /// `plan` follows an order that sums first.
    pub fn eliminate(self, plan: Plan, k: usize, budget: &Budget) -> Result<Elimination> {
        let is_exact = plan.is_exact;
        let tables = MiniBuckets::mixed(self.cards, self.factors, self.is_summed, plan, budget)?;
        let mut steps = tables.steps();
        steps.retain(|step| !self.is_summed[step.var]);
        let (k, dives) = if is_exact { (k, u64::MAX) } else { (1, 0) };
        let limits = Limits { k, keep: k, bytes: 0.25 * budget.memory as f64, dives, is_exact };
        let start = vec![StateId(0); self.cards.len()];
        let mut ranked = Space::new(&steps, self.cards, start, tables.log_bound, limits).search(&None, budget);
        if is_exact {
            return Ok(Elimination::Exact(ranked));
        }
        Ok(Elimination::Split { log_bound: tables.log_bound, guess: ranked.leading.pop().map(|guess| guess.states) })
    }
}
