//! An upper bound on marginal MAP by weighted mini-buckets, for problems on which branching gets nowhere.
//!
//! Any order of elimination gives one, since a maximum that is taken before a sum can only raise it. An order that sums
//! first loses nothing in that way, but has to split more buckets.

use crate::factor::{Effort, MiniBuckets, Order, Plan};
use crate::prune::{MarginalMap, Problem};
use crate::ranking::Incumbents;
use crate::support::{Budget, Result};

/// In table entries for one pass: to compare the orders, and for the best of them.
const TRIAL_WORK: f64 = 5e5;
const FINAL_WORK: f64 = 8e6;

pub(super) fn tighten(whole: &MarginalMap, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
    let Problem { cards, factors, .. } = &whole.problem;
    let is_summed = &whole.summed();
    let mut log_bound_by = |order: &Order, work: f64| -> Result<f64> {
        let fits = |plan: &Plan| plan.work <= work && plan.bytes_iterating() <= 0.5 * budget.memory as f64;
        let (plan, _) = Plan::largest(cards, factors, order, work.min(budget.table_entries as f64), budget, fits)?;
        let log_bound = MiniBuckets::mixed_tightened(cards, factors, is_summed, plan, budget)?.log_bound;
        incumbents.lower_bound_to(log_bound);
        Ok(log_bound)
    };
    let orders = [
        Order::sums_first(cards, factors, is_summed, Effort::Least, budget)?,
        Order::sums_first(cards, factors, is_summed, Effort::Thorough, budget)?,
        Order::find(cards, factors, None, Effort::Thorough, budget)?,
    ];
    let mut best = (f64::INFINITY, &orders[0]);
    for order in &orders {
        let log_bound = log_bound_by(order, TRIAL_WORK)?;
        if log_bound < best.0 {
            best = (log_bound, order);
        }
    }
    log_bound_by(best.1, FINAL_WORK)?;
    Ok(())
}
