//! The one door to exact inference: a prepared problem and what is wanted go in, and it picks the engine.
//!
//! | Wanted | Engine |
//! |---|---|
//! | the total and marginals | buckets if that is easy, and else a tree of contractions |
//! | the other variables summed out around some | collapsing |
//! | the same sums for many rows | a circuit, which is buckets with every index worked out |
//! | each family's posterior, or tables to draw from | buckets whose messages are kept |

mod compiled;
mod families;
mod joint;
mod junction_tree;
mod trees;

use std::borrow::Cow;

pub(crate) use compiled::{Compiled, SAFE_TOTAL};
pub(crate) use families::{Families, circuit_of_families, log_joint};
pub(crate) use joint::joint_posterior;

use super::Prepared;
use crate::factor::{Circuit, Effort, Order, Plan, Sums, Var, Wanted, sum_out};
use crate::network::{StateId, VarId};
use crate::prune::Problem;
use crate::support::{Budget, Error, Result, Shortage, Status};

/// In table entries: buckets that are not worth a search for anything better, and an exact sum that costs no more
/// than an approximation would.
const EASY_WORK: f64 = 1e6;
const QUICK_WORK: f64 = 3e8;
/// A fresh plan, which gains from the findings, costs about as much for each variable as so many entries of a circuit.
const CIRCUIT_WORK_PER_VARIABLE: f64 = 250.0;
const BYTES_PER_CIRCUIT_ENTRY: f64 = 32.0;

/// Exact sums, with the problem that they are of: it may have been simplified on the way.
pub(crate) struct Solved<'a> {
    pub problem: Cow<'a, Problem>,
    pub sums: Sums,
}

impl Solved<'_> {
    /// Writes the posteriors that were wanted, by the network's variable.
    pub fn spread(&self, posteriors: &mut [Vec<f64>]) {
        let open = self.sums.log_marginals.iter().map(|logs| logs.iter().map(|log| log.exp()).collect());
        self.problem.spread(open, posteriors);
    }

    /// After `Wanted::All`, ln of the mass of each state that `original` has left to one of its variables.
    pub fn log_masses(&self, original: &Problem, var: Var) -> Vec<f64> {
        let log_mass = |&state: &StateId| self.log_evidence() + self.log_share(original.sources[var], state);
        original.states[var].iter().map(log_mass).collect()
    }

    fn log_share(&self, mut id: VarId, mut state: StateId) -> f64 {
        let problem = &*self.problem;
        for merged in &problem.merged {
            if merged.id == id {
                let Some(pair) = merged.states.iter().find(|pair| pair.0 == state) else { return f64::NEG_INFINITY };
                (id, state) = (merged.into, pair.1);
            }
        }
        match Var::all(problem.cards.len()).find(|&var| problem.sources[var] == id) {
            Some(var) => problem.states[var]
                .binary_search(&state)
                .map_or(f64::NEG_INFINITY, |place| self.sums.log_marginals[var][place]),
            None => f64::from(problem.fixed.contains(&(id, state))).ln(),
        }
    }

    pub fn log_evidence(&self) -> f64 {
        self.sums.log_total + self.problem.log_scale
    }
}

impl Prepared {
    fn by_buckets(&self, order: &Order, wanted: Wanted, budget: &Budget) -> Result<Solved<'_>> {
        let problem = self.tabulated()?;
        let plan =
            Plan::exact(&problem.cards, &problem.factors, order, budget)?.ok_or(Error::OutOfMemory(Shortage::Table))?;
        let sums = sum_out(&problem.cards, &problem.factors, &plan, wanted, budget)?;
        Ok(Solved { problem: Cow::Borrowed(problem), sums })
    }

    /// By the best means that there is.
    pub fn exact(&self, wanted: Wanted, budget: &Budget) -> Result<Solved<'_>> {
        let problem = self.tabulated()?;
        budget.check()?;
        if !budget.has_room_for_trees() {
            return self.by_buckets(self.order(budget)?, wanted, budget);
        }
        let order = self.order_by(Effort::Quick, budget)?;
        // Buckets take a pass over the tables at the least, and so does anything else.
        if order.work <= EASY_WORK.max(4.0 * problem.entries() as f64) {
            match self.by_buckets(order, wanted, budget) {
                Err(Error::OutOfMemory(_)) => {}
                outcome => return outcome,
            }
        }
        trees::solve(problem, order, wanted, budget)
    }

    /// By buckets, if that costs no more than an approximation would.
    pub fn quick_exact(&self, wanted: Wanted, budget: &Budget) -> Result<Solved<'_>> {
        budget.check()?;
        let order = self.order_by(Effort::Quick, budget)?;
        if order.work > QUICK_WORK {
            return Err(Error::Stopped(Status::WorkLimit));
        }
        self.by_buckets(order, wanted, budget)
    }

    /// The mass of each of the query's states, as logarithms without this problem's scale.
    pub fn query_masses(&self, Solved { problem, sums }: &Solved) -> Vec<f64> {
        let (Some(query), Some(solved_query)) = (self.problem.query, problem.query) else { return Vec::new() };
        let log_total = sums.log_total + (problem.log_scale - self.problem.log_scale);
        let mass = |state| match problem.states[solved_query].binary_search(state) {
            Ok(place) => sums.log_marginals[solved_query].get(place).unwrap_or(&0.0) + log_total,
            Err(_) => f64::NEG_INFINITY,
        };
        self.problem.states[query].iter().map(mass).collect()
    }

    pub fn quick_exact_masses(&self, budget: &Budget) -> Result<Vec<f64>> {
        Ok(self.query_masses(&self.quick_exact(Wanted::Last, budget)?))
    }

    /// With all but the variables that `is_kept` summed out, if no message needs more than `largest` entries.
    pub fn summed_onto(
        &self,
        is_kept: impl Fn(VarId) -> bool,
        largest: f64,
        budget: &Budget,
    ) -> Result<Option<Problem>> {
        let problem = self.tabulated()?;
        let largest = budget.largest_message(largest);
        let kept: Vec<bool> = problem.sources.iter().map(|&id| is_kept(id)).collect();
        // Finding that out by doing it could take seconds.
        let summable = Order::partial(&problem.cards, &problem.factors, &kept, largest, budget)?.len();
        if largest > EASY_WORK && summable < kept.iter().filter(|&&is_kept| !is_kept).count() {
            return Ok(None);
        }
        let left = problem.collapsed(largest, &is_kept, budget)?;
        Ok(left.sources.iter().all(|&id| is_kept(id)).then_some(left))
    }

    /// Returns `None` if planning for each row is quicker.
    pub fn circuit(&self, budget: &Budget) -> Result<Option<Circuit>> {
        let Problem { cards, factors, query, .. } = self.tabulated()?;
        // Without a query, a fresh plan can prune nothing.
        let per_variable = if query.is_some() { CIRCUIT_WORK_PER_VARIABLE } else { 4.0 * CIRCUIT_WORK_PER_VARIABLE };
        let most_work = (per_variable * cards.len() as f64).min(budget.memory as f64 / BYTES_PER_CIRCUIT_ENTRY);
        let plan = Plan::exact(cards, factors, self.order_by(Effort::Quick, budget)?, budget)?;
        Ok(plan.filter(|plan| plan.work <= most_work).map(|plan| Circuit::new(cards, factors, &plan)))
    }
}
