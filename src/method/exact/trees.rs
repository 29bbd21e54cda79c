//! Exact sums on a problem that plain elimination finds hard: simplify it, search for a tree for as long as
//! that may pay, and run the tree if it can finish.

use std::borrow::Cow;

use crate::factor::tree::{Search, Sum};
use crate::factor::{Effort, Order, Wanted};
use crate::method::Solved;
use crate::prune::Problem;
use crate::support::{Budget, Error, Result, Shortage, Status, schedule, unless_stopped};

/// Simplifying a table entry costs about as much as this many entries of the joint tables.
const WORK_PER_SIMPLIFIED_ENTRY: f64 = 200.0;
const WORK_PER_SWEPT_ENTRY: f64 = 1e6;
/// A first order this poor is worth more tries, if each is quick.
const POOR_WORK: f64 = 1e18;
const FEW_VARIABLES: usize = 1000;
/// No search recovers from a first order with more table entries than this.
const HOPELESS_WORK: f64 = 1e30;
/// The search goes on while the run would take this many times as long as the search has.
const RUN_PER_SEARCH: f64 = 4.0;
/// A run is begun if it is predicted to take no more than this many times the time that is left.
const OPTIMISM: f64 = 1.3;
/// Without a time limit, conditioning still makes way for an estimate beyond this.
const LONGEST_SECONDS: f64 = 3600.0;
/// The search gives up if it is further from its goal than this factor, beyond what its last rounds' gain promises.
const REACH: f64 = 8.0;
/// A run this short is not worth a round.
const SHORT_SECONDS: f64 = 0.02;
const FEWEST_ROUNDS: u32 = 3;

/// `order` is a quick one for the problem as it stands.
pub(super) fn solve<'a>(problem: &'a Problem, order: &Order, wanted: Wanted, budget: &Budget) -> Result<Solved<'a>> {
    let mut problem = Cow::Borrowed(problem);
    let mut order = Cow::Borrowed(order);
    if order.work > WORK_PER_SIMPLIFIED_ENTRY * problem.entries() as f64 {
        problem = Cow::Owned(problem.reduced(wanted == Wanted::All, budget)?);
        order = Cow::Owned(problem.order(Effort::Quick, budget)?);
    }
    if order.work > WORK_PER_SWEPT_ENTRY * problem.entries() as f64 {
        let swept = problem.swept(wanted == Wanted::All, budget)?;
        let of_swept = swept.order(Effort::Quick, budget)?;
        if of_swept.work < order.work {
            (problem, order) = (Cow::Owned(swept), Cow::Owned(of_swept));
        }
    }
    if order.work > POOR_WORK && problem.cards.len() <= FEW_VARIABLES {
        order = Cow::Owned(problem.order(Effort::Thorough, budget)?);
    }
    if order.work > HOPELESS_WORK {
        return Err(Error::OutOfMemory(Shortage::Table));
    }
    let open = problem.query.filter(|_| wanted == Wanted::Last);
    let mut search =
        Search::new(Sum { cards: &problem.cards, factors: &problem.factors, open, wanted }, &order, budget)?;
    let _ = unless_stopped(improve(&mut search, budget))?;
    budget.check()?;
    let whole = search.whole();
    let needs_slices = whole.bytes > budget.memory as f64 || whole.largest_table > budget.table_entries as f64;
    if search.seconds() <= affordable(budget) || (!needs_slices && budget.deadline.is_none()) {
        let sums = search.run(budget)?;
        return Ok(Solved { problem, sums });
    }
    budget.admit(whole.bytes)?;
    Err(if needs_slices { Error::OutOfMemory(Shortage::Table) } else { Error::Stopped(Status::TimeLimit) })
}

/// In seconds on one thread.
fn affordable(budget: &Budget) -> f64 {
    let speed = (rayon::current_num_threads() as f64).powf(0.7);
    if budget.deadline.is_some() { OPTIMISM * speed * budget.seconds_left() } else { LONGEST_SECONDS }
}

fn improve(search: &mut Search, budget: &Budget) -> Result<()> {
    let for_search = budget.time_share(schedule::BETTER_TREE);
    // A tree that does not fit is judged by what it would take if it did.
    let outlook = |search: &Search| {
        if search.seconds().is_finite() {
            search.seconds()
        } else {
            search.whole().seconds.max(2.0 * affordable(budget))
        }
    };
    let mut outlooks = vec![outlook(search)];
    while search.seconds() > RUN_PER_SEARCH * search.effort + SHORT_SECONDS {
        let now = outlook(search);
        let recent_gain = (outlooks[outlooks.len().saturating_sub(3)] / now).max(1.0);
        let is_out_of_reach = now / affordable(budget) > REACH * recent_gain.powi(2);
        let is_stuck = search.seconds().is_infinite() && recent_gain < 1.1;
        if search.rounds >= FEWEST_ROUNDS && (is_out_of_reach || is_stuck) {
            break;
        }
        budget.report(|| format!("exact: searching for a better order; the best would take {now:.1e} s"));
        search.improve(&for_search)?;
        outlooks.push(outlook(search));
    }
    Ok(())
}
