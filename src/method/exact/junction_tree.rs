//! Buckets whose messages are all kept, for reading the tables back afterwards. Slices and trees cannot do that.

use crate::factor::tree::{Search, Sum};
use crate::factor::{Effort, Order, Plan, Wanted};
use crate::prune::Problem;
use crate::support::{Budget, Result, schedule, unless_stopped};

/// No better order makes an exact plan of one with more work than this.
const HOPELESS_WORK: f64 = 1e18;
const ANNEALING_ROUNDS: usize = 4;

impl Problem {
    /// Returns `None` if they have more than so many entries or do not fit in memory. With `Effort::Thorough` the order is
    /// annealed if need be.
    pub(crate) fn junction_tree(
        &self,
        order: &Order,
        effort: Effort,
        most_work: f64,
        budget: &Budget,
    ) -> Result<Option<Plan>> {
        let fits = |plan: &Plan| plan.work <= most_work && 2.0 * plan.bytes_keeping() <= budget.memory as f64;
        let plan = Plan::exact(&self.cards, &self.factors, order, budget)?.filter(fits);
        if plan.is_some() || effort == Effort::Quick || order.work >= HOPELESS_WORK || !budget.has_room_for_trees() {
            return Ok(plan);
        }
        match unless_stopped(anneal(self, order, &budget.time_share(schedule::ORDER_FOR_BUCKETS)))? {
            Ok(annealed) => self.junction_tree(&annealed, Effort::Quick, most_work, budget),
            Err(_) => Ok(None),
        }
    }
}

fn anneal(problem: &Problem, order: &Order, budget: &Budget) -> Result<Order> {
    // Buckets cannot be run in slices, so the search must see no reason to make any.
    let roomy = Budget { memory: u64::MAX, table_entries: u64::MAX, ..budget.clone() };
    let sum = Sum { cards: &problem.cards, factors: &problem.factors, open: None, wanted: Wanted::All };
    let mut search = Search::new(sum, order, &roomy)?;
    for _ in 0..ANNEALING_ROUNDS {
        search.improve(&roomy)?;
    }
    Ok(search.order())
}
