//! The proof where the other variables cannot be summed out around the ranked ones: branch and bound on those.
//!
//! Each part is simplified again, since a fixed variable dissolves much of a network that is full of zeros. It is then
//! bounded by weighted mini-buckets on an order that sums first (Liu and Ihler, 2011), and solved once no bucket has to
//! be split. With few variables to rank, or where those tables bound nothing, exact marginals are the better bound: no
//! joint state is more probable than any part of it.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::factor::{Effort, Order, Plan, Var, Wanted, largest};
use crate::method::Prepared;
use crate::network::StateId;
use crate::prune::{Assignment, MarginalMap, Problem};
use crate::ranking::{Elimination, Incumbents, Mixed};
use crate::support::{Budget, Error, Result, Status, unless_impossible};

/// In table entries: the most for solving a part, for one table of its bound, and for any bound in all.
const EXACT_WORK: f64 = 2e6;
const BOUND_TABLE: f64 = 65536.0;
const MOST_WORK: f64 = 2e7;
const FEW_RANKED: usize = 12;
/// A split bucket of a sum loosens the bound by so much more than one of a maximum.
const SUM_LOOSENESS: f64 = 3.0;
const SECONDS_PER_VARIABLE: f64 = 1e-5;
const SECONDS_PER_ENTRY: f64 = 1.5e-8;
const BYTES_PER_TABLE: f64 = 400.0;

/// A part that has been looked at, and one state of the variable that it is split on.
#[derive(Clone)]
struct Branch {
    parent: Rc<MarginalMap>,
    fixed: Option<(Var, StateId)>,
    /// With the scale, which differs from part to part.
    log_bound: f64,
}

/// A search that can be put aside and taken up again.
pub(super) struct BranchAndBound<'a> {
    /// The problem whose assignments and scale the incumbents have.
    whole: &'a MarginalMap,
    /// Every assignment above the floor that has not been offered is in one of these. They are taken by their bounds,
    /// the latest among equals, while memory lasts, and then from the stack.
    open: BTreeMap<(i64, u64), Branch>,
    stack: Vec<Branch>,
    branches: u64,
    /// The whole mass, if that is easy to sum; and whether the mini-buckets' first bound was no less.
    log_easy_total: Option<f64>,
    are_tables_useless: bool,
    pub guesses: Vec<Vec<StateId>>,
    /// The least that this search has found by itself.
    pub log_bound: f64,
    /// In seconds, by a count and not by the clock.
    pub effort: f64,
}

/// A whole number that sorts as the float does.
fn sortable(log: f64) -> i64 {
    let bits = log.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl<'a> BranchAndBound<'a> {
    /// `root` has the same ranked variables as `whole`.
    pub fn new(root: MarginalMap, whole: &'a MarginalMap, log_easy_total: Option<f64>) -> Self {
        let stack = vec![Branch { parent: Rc::new(root), fixed: None, log_bound: f64::INFINITY }];
        Self {
            whole,
            open: BTreeMap::new(),
            stack,
            branches: 0,
            log_easy_total,
            are_tables_useless: false,
            guesses: Vec::new(),
            log_bound: f64::INFINITY,
            effort: 0.0,
        }
    }

    /// Goes on until the incumbents are settled, or the effort in all has reached `effort`.
    pub fn run(&mut self, effort: f64, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        let scale = self.whole.problem.log_scale;
        while !incumbents.is_settled() && self.effort < effort {
            budget.check()?;
            let Some(branch) = self.stack.pop().or_else(|| Some(self.open.pop_last()?.1)) else { break };
            if branch.log_bound - scale > incumbents.floor() {
                match unless_impossible(self.expand(&branch, incumbents, budget)) {
                    Ok(branches) => self.keep(branches.unwrap_or_default(), budget),
                    Err(error) => {
                        self.stack.push(branch);
                        return Err(error);
                    }
                }
            }
            let bounds = self.stack.iter().chain(self.open.values().next_back()).map(|node| node.log_bound - scale);
            let log_bound = bounds.fold(f64::NEG_INFINITY, f64::max);
            self.log_bound = self.log_bound.min(log_bound);
            incumbents.lower_bound_to(log_bound);
            budget.report(|| incumbents.progress());
        }
        Ok(())
    }

    fn keep(&mut self, branches: Vec<Branch>, budget: &Budget) {
        for branch in branches {
            let Problem { factors, .. } = &branch.parent.problem;
            let bytes = BYTES_PER_TABLE * factors.len() as f64 + 8.0 * branch.parent.problem.entries() as f64;
            if bytes * self.open.len() as f64 > 0.5 * budget.memory as f64 {
                self.stack.push(branch);
            } else {
                self.branches += 1;
                self.open.insert((sortable(branch.log_bound), self.branches), branch);
            }
        }
    }

    /// With tables of so many entries, unless the part is easy. Also says how much each variable has to do with splits.
    fn eliminate(
        &mut self,
        part: &MarginalMap,
        table: f64,
        k: usize,
        budget: &Budget,
    ) -> Result<(Elimination, Vec<f64>)> {
        let Problem { cards, factors, .. } = &part.problem;
        let is_summed = &part.summed();
        let order = Order::sums_first(cards, factors, is_summed, Effort::Least, budget)?;
        let limit = (budget.table_entries as f64).min(if order.work <= EXACT_WORK { EXACT_WORK } else { table });
        let fits = |plan: &Plan| plan.work <= MOST_WORK && plan.bytes_keeping() <= 0.5 * budget.memory as f64;
        let (plan, _) = Plan::largest(cards, factors, &order, limit, budget, fits)?;
        self.effort += SECONDS_PER_ENTRY * plan.work;
        let presence = plan.presence_in_splits(cards.len(), |var| if is_summed[var] { SUM_LOOSENESS } else { 1.0 });
        Ok((Mixed { cards, factors, is_summed }.eliminate(plan, k, budget)?, presence))
    }

    /// Bounds the whole once with large tables, which branching on small ones may take long to match.
    pub fn bound_whole(&mut self, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        if let (Elimination::Split { log_bound, guess }, _) = self.eliminate(self.whole, MOST_WORK, 1, budget)? {
            self.log_bound = self.log_bound.min(log_bound);
            incumbents.lower_bound_to(log_bound);
            self.guesses.extend(guess);
        }
        Ok(())
    }

    /// The branches of a part, the most promising last; none if it is finished.
    fn expand(&mut self, branch: &Branch, incumbents: &mut Incumbents, budget: &Budget) -> Result<Vec<Branch>> {
        self.effort += SECONDS_PER_VARIABLE * (1 + branch.parent.problem.cards.len()) as f64;
        let part = match branch.fixed {
            Some((var, state)) => Rc::new(branch.parent.given(var, state, budget)?),
            None => branch.parent.clone(),
        };
        let Problem { cards, log_scale, .. } = &part.problem;
        let shift = log_scale - self.whole.problem.log_scale;
        let (elimination, presence) = self.eliminate(&part, BOUND_TABLE, incumbents.k(), budget)?;
        let (log_bound, guess) = match elimination {
            Elimination::Split { log_bound, guess } => (branch.log_bound.min(log_bound + log_scale), guess),
            Elimination::Exact(ranked) => {
                incumbents.offer(
                    ranked
                        .leading
                        .iter()
                        .map(|assignment| self.in_whole(&part, &assignment.states, assignment.log_mass + shift)),
                );
                return if ranked.status.is_finished() { Ok(Vec::new()) } else { Err(Error::Stopped(ranked.status)) };
            }
        };
        if log_bound - self.whole.problem.log_scale <= incumbents.floor() {
            return Ok(Vec::new());
        }
        if branch.fixed.is_none() {
            self.are_tables_useless =
                self.log_easy_total.is_some_and(|total| log_bound - self.whole.problem.log_scale >= total);
        }
        if let Some(guess) = &guess {
            self.guesses.push(self.whole.states(&part.world(guess)));
        }
        let with = |var, state, log_bound| Branch { parent: part.clone(), fixed: Some((var, state)), log_bound };
        let split_on = part.ranked().max_by(|&a, &b| presence[a].total_cmp(&presence[b]));
        if let Some(var) = split_on.filter(|_| part.ranked().count() > FEW_RANKED && !self.are_tables_useless) {
            let mut states: Vec<StateId> = StateId::all(cards[var]).collect();
            states.sort_by_key(|&state| guess.as_ref().is_some_and(|guess| guess[var] == state));
            return Ok(states.into_iter().map(|state| with(var, state, log_bound)).collect());
        }
        let marginals = match self.log_marginals(&part, incumbents, budget) {
            // Fixing more variables may yet make the sum fit.
            Err(error) if error.status() == Some(Status::MemoryLimit) && split_on.is_some() => {
                split_on.map(|var| (var, vec![log_bound; cards[var]]))
            }
            marginals => marginals?,
        };
        let Some((var, bounds)) = marginals else { return Ok(Vec::new()) };
        let mut branches: Vec<Branch> = StateId::all(cards[var])
            .zip(bounds)
            .map(|(state, state_bound)| with(var, state, state_bound.min(log_bound)))
            .collect();
        branches.sort_by(|a, b| a.log_bound.total_cmp(&b.log_bound));
        Ok(branches)
    }

    /// The least decided ranked variable, which has the tightest bounds, and the mass of each of its states. With no
    /// such variable left, the part's one assignment is offered.
    fn log_marginals(
        &mut self,
        part: &MarginalMap,
        incumbents: &mut Incumbents,
        budget: &Budget,
    ) -> Result<Option<(Var, Vec<f64>)>> {
        let prepared = Prepared::new(part.problem.clone(), budget)?;
        let wanted = if part.ranked().next().is_some() { Wanted::All } else { Wanted::Last };
        let solved = prepared.exact(wanted, &Budget { progress: None, ..budget.clone() })?;
        self.effort += SECONDS_PER_ENTRY * EXACT_WORK;
        if wanted == Wanted::Last {
            let log_mass = solved.log_evidence() - self.whole.problem.log_scale;
            incumbents.offer([self.in_whole(part, &[], log_mass)]);
            return Ok(None);
        }
        let marginals = part.ranked().map(|var| (var, solved.log_masses(&part.problem, var)));
        Ok(marginals.min_by(|a, b| largest(&a.1).total_cmp(&largest(&b.1))))
    }

    fn in_whole(&self, part: &MarginalMap, states: &[StateId], log_mass: f64) -> Assignment {
        Assignment { log_mass, states: self.whole.states(&part.world(states)) }
    }
}
