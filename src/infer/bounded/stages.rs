//! Plans with ever larger tables, up to the memory limit.

use crate::error::Result;
use crate::factor::{Order, Plan};
use crate::limits::Budget;
use crate::prune::Problem;

const FIRST_TABLES: f64 = 256.0;
/// Tables this small take less room than the bookkeeping around them, so no memory limit forbids them.
const LEAST_TABLES: f64 = 16.0;
const GROWTH: f64 = 32.0;
/// The share of memory for tables; the head's frontier has the rest.
const TABLE_SHARE: f64 = 0.85;

pub(super) struct Stages<'a> {
    problem: &'a Problem,
    order: &'a Order,
    budget: &'a Budget,
    most_bytes: f64,
    /// The entries in the largest table of the latest plan; infinite once that is exact.
    limit: f64,
}

impl<'a> Stages<'a> {
    /// The stages, and the first plan.
    pub fn new(problem: &'a Problem, order: &'a Order, budget: &'a Budget) -> Result<(Self, Plan)> {
        let least = Plan::new(&problem.cards, &problem.factors, order, LEAST_TABLES, budget)?;
        let most_bytes = least.bytes_iterating().max(TABLE_SHARE * budget.memory as f64);
        let mut stages = Self { problem, order, budget, most_bytes, limit: 0.0 };
        let first = stages.up_to(FIRST_TABLES)?.unwrap_or(least);
        Ok((stages, first))
    }

    pub fn larger(&mut self) -> Result<Option<Plan>> {
        if self.limit.is_infinite() { Ok(None) } else { self.up_to(self.limit * GROWTH) }
    }

    fn up_to(&mut self, entries: f64) -> Result<Option<Plan>> {
        let Self { problem, order, budget, .. } = *self;
        let entries = entries.min((budget.memory as f64).max(LEAST_TABLES)).min(budget.table_entries as f64);
        let fits = |plan: &Plan| plan.bytes_iterating() <= self.most_bytes;
        let (plan, limit) = Plan::largest(&problem.cards, &problem.factors, order, entries, budget, fits)?;
        if limit <= self.limit {
            return Ok(None);
        }
        self.limit = if plan.is_exact { f64::INFINITY } else { limit };
        Ok(Some(plan))
    }
}
