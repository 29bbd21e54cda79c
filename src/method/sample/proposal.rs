//! The tables that cases are drawn from: exact ones if they fit, and otherwise the largest that are quick to make.

use crate::factor::{Effort, Plan};
use crate::method::Options;
use crate::prune::Problem;
use crate::support::{Budget, Result};

/// In table entries. The choices go by these and not by the clock, so that a seed always gives the same cases.
const EASY_WORK: f64 = 1e6;
const EXACT_WORK_PER_SECOND: f64 = 3e7;
const WEIGHTED_WORK_PER_SECOND: f64 = 2e5;
const MOST_WEIGHTED_WORK: f64 = 1e7;

/// The problem, simplified if it is hard, and the buckets for it.
pub(super) fn plan(core: &Problem, options: &Options, budget: &Budget) -> Result<(Problem, Plan)> {
    let seconds = options.time_limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64());
    if let Some(plan) = core.junction_tree(&core.order(Effort::Quick, budget)?, Effort::Quick, EASY_WORK, budget)? {
        return Ok((core.clone(), plan));
    }
    let core = core.reduced(true, budget)?;
    let order = core.order(Effort::Thorough, budget)?;
    if let Some(plan) = core.junction_tree(&order, Effort::Thorough, EXACT_WORK_PER_SECOND * seconds, budget)? {
        return Ok((core, plan));
    }
    let most_work = MOST_WEIGHTED_WORK.min(WEIGHTED_WORK_PER_SECOND * seconds);
    let fits = |plan: &Plan| plan.work <= most_work && plan.bytes_iterating() <= budget.memory as f64;
    let limit = most_work.min(budget.table_entries as f64).max(2.0);
    let (plan, _) = Plan::largest(&core.cards, &core.factors, &order, limit, budget, fits)?;
    Ok((core, plan))
}
