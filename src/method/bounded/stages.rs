//! Plans with ever larger tables, up to the memory limit.

use crate::factor::{Beliefs, Effort, Order, Plan, propagate};
use crate::method::Prepared;
use crate::prune::Problem;
use crate::support::{Budget, Result, schedule};

const FIRST_TABLES: f64 = 256.0;
/// Tables this small take less room than the bookkeeping around them, so no memory limit forbids them.
const LEAST_TABLES: f64 = 16.0;
const FIRST_ROUNDS: usize = 6;
pub(super) const PROPAGATION_ROUNDS: usize = 24;
const GROWTH: f64 = 32.0;
/// The share of memory for tables; the enumeration's frontier has the rest.
const TABLE_SHARE: f64 = 0.85;

pub(super) struct Stages<'a> {
    problem: &'a Problem,
    order: &'a Order,
    budget: &'a Budget,
    most_bytes: f64,
    most_work: f64,
    /// The entries in the largest table of the latest plan; infinite once that is exact.
    limit: f64,
}

/// A first estimate on the smallest tables. It is made even after a cancellation.
pub(crate) fn first_beliefs(prepared: &Prepared, budget: &Budget) -> Result<Beliefs> {
    let budget = budget.with_grace();
    let Problem { cards, factors, .. } = prepared.tabulated()?;
    let limit = LEAST_TABLES.min(budget.table_entries as f64);
    let plan = Plan::new(cards, factors, prepared.order_by(Effort::Quick, &budget)?, limit, &budget)?;
    propagate(cards, factors, &plan, FIRST_ROUNDS, &budget)
}

impl<'a> Stages<'a> {
    /// The stages, and the first plan.
    pub fn new(problem: &'a Problem, order: &'a Order, budget: &'a Budget) -> Result<(Self, Plan)> {
        let least = Plan::new(&problem.cards, &problem.factors, order, LEAST_TABLES, budget)?;
        let most_bytes = least.bytes_iterating().max(TABLE_SHARE * budget.memory as f64);
        let mut stages = Self { problem, order, budget, most_bytes, most_work: f64::INFINITY, limit: 0.0 };
        let first = stages.up_to(FIRST_TABLES)?.unwrap_or(least);
        Ok((stages, first))
    }

    /// The next plan, unless none is larger, or none could be worked through in time at so many entries a second.
    pub fn larger(&mut self, entries_per_second: f64) -> Result<Option<Plan>> {
        self.most_work = entries_per_second * self.budget.time_share(schedule::BOUNDED_TABLES).seconds_left();
        if self.limit.is_infinite() { Ok(None) } else { self.up_to(self.limit * GROWTH) }
    }

    fn up_to(&mut self, entries: f64) -> Result<Option<Plan>> {
        let Self { problem, order, budget, .. } = *self;
        let entries = entries.min((budget.memory as f64).max(LEAST_TABLES)).min(budget.table_entries as f64);
        let fits = |plan: &Plan| plan.bytes_iterating() <= self.most_bytes && plan.work <= self.most_work;
        let (plan, limit) = Plan::largest(&problem.cards, &problem.factors, order, entries, budget, fits)?;
        if limit <= self.limit {
            return Ok(None);
        }
        self.limit = if plan.is_exact { f64::INFINITY } else { limit };
        Ok(Some(plan))
    }
}
