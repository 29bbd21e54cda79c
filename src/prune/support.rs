//! The zeros of a problem as constraints: which states they leave, and whether any assignment avoids them all.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use smallvec::SmallVec;

use super::Problem;
use crate::error::Result;
use crate::factor::{Factor, Var};
use crate::limits::{Budget, Pacer};

/// Search without learning is quick on easy cases, and gives up on the others after this many dead ends.
const MOST_DEAD_ENDS: usize = 200;

/// The states that are still alive, kept arc consistent.
pub(super) struct Domains<'a> {
    problem: &'a Problem,
    constraints_on: Vec<SmallVec<[usize; 4]>>,
    /// Where each variable's states start in the flat lists.
    starts: Vec<usize>,
    alive: Vec<bool>,
    supported: Vec<bool>,
    /// The removed states, in order, so that they can be put back.
    trail: Vec<usize>,
    pending: Vec<usize>,
    is_pending: Vec<bool>,
    pacer: Pacer<'a>,
}

impl<'a> Domains<'a> {
    pub fn new(problem: &'a Problem, budget: &'a Budget) -> Self {
        let constraints_on = problem.factors_by_variable(|factor| factor.values.contains(&0.0));
        let starts = problem.cards.iter().scan(0, |next, card| Some(std::mem::replace(next, *next + card))).collect();
        let alive = vec![true; problem.cards.iter().sum()];
        let is_pending = vec![false; problem.factors.len()];
        let mut domains = Self {
            problem,
            constraints_on,
            starts,
            supported: alive.clone(),
            alive,
            trail: Vec::new(),
            pending: Vec::new(),
            is_pending,
            pacer: budget.pacer(),
        };
        (0..problem.cards.len()).for_each(|var| domains.wake(var, None));
        domains
    }

    pub fn alive(&self, var: Var) -> impl Iterator<Item = usize> {
        (0..self.problem.cards[var]).filter(move |state| self.alive[self.starts[var] + state])
    }

    fn wake(&mut self, var: Var, except: Option<usize>) {
        for &index in &self.constraints_on[var] {
            if Some(index) != except && !std::mem::replace(&mut self.is_pending[index], true) {
                self.pending.push(index);
            }
        }
    }

    /// Removes the states of `var` that are not to be kept, and wakes the constraints on it.
    fn narrow(&mut self, var: Var, cause: Option<usize>, keep: impl Fn(&Self, usize) -> bool) {
        let before = self.trail.len();
        for state in 0..self.problem.cards[var] {
            if !keep(self, state) && std::mem::replace(&mut self.alive[self.starts[var] + state], false) {
                self.trail.push(self.starts[var] + state);
            }
        }
        if self.trail.len() > before {
            self.wake(var, cause);
        }
    }

    /// Returns false if some table has no positive entry left.
    pub fn settle(&mut self) -> Result<bool> {
        while let Some(index) = self.pending.pop() {
            self.is_pending[index] = false;
            let Factor { scope, values } = &self.problem.factors[index];
            self.pacer.advance(values.len())?;
            let mut unsupported: SmallVec<[usize; 8]> = scope.iter().map(|&var| self.alive(var).count()).collect();
            for &var in scope {
                self.supported[self.starts[var]..][..self.problem.cards[var]].fill(false);
            }
            if !self.mark_supported(scope, values, &mut unsupported) {
                self.pending.drain(..).for_each(|index| self.is_pending[index] = false);
                return Ok(false);
            }
            for (&var, _) in scope.iter().zip(unsupported).filter(|(_, unsupported)| *unsupported > 0) {
                self.narrow(var, Some(index), |domains, state| domains.supported[domains.starts[var] + state]);
            }
        }
        Ok(true)
    }

    /// Marks the live states that occur in a positive entry, and returns whether there is such an entry.
    fn mark_supported(&mut self, scope: &[Var], values: &[f64], unsupported: &mut [usize]) -> bool {
        let ([var, deeper @ ..], [here, below @ ..]) = (scope, unsupported) else { return values[0] > 0.0 };
        let mut found = false;
        for (slot, part) in (self.starts[*var]..).zip(values.chunks_exact(values.len() / self.problem.cards[*var])) {
            let has_news = !found || !self.supported[slot] || below.iter().any(|&count| count > 0);
            if self.alive[slot]
                && has_news
                && if deeper.is_empty() { part[0] > 0.0 } else { self.mark_supported(deeper, part, below) }
            {
                found = true;
                *here -= usize::from(!std::mem::replace(&mut self.supported[slot], true));
            }
        }
        found
    }

    fn undo_to(&mut self, length: usize) {
        self.trail.drain(length..).for_each(|slot| self.alive[slot] = true);
    }
}

pub(crate) enum Witness {
    /// A state for each variable that gives every factor a positive entry.
    Found(Vec<u16>),
    Impossible,
    Undecided,
}

/// A state that search gave to a variable, and the trail's length before it.
struct Choice {
    var: Var,
    state: usize,
    trail: usize,
}

/// Backtracking search with random choices. It does not look at the problem's rules.
pub(crate) fn find_witness(problem: &Problem, random: &mut Xoshiro256PlusPlus, budget: &Budget) -> Result<Witness> {
    let mut domains = Domains::new(problem, budget);
    let mut states = vec![0; problem.cards.len()];
    // Only choices that could have gone another way, so that taking one back always leaves a state.
    let mut choices: Vec<Choice> = Vec::new();
    let mut dead_ends = 0;
    let mut var = 0;
    loop {
        if !domains.settle()? {
            dead_ends += 1;
            let Some(choice) = choices.pop() else { return Ok(Witness::Impossible) };
            if dead_ends > MOST_DEAD_ENDS {
                return Ok(Witness::Undecided);
            }
            domains.undo_to(choice.trail);
            domains.narrow(choice.var, None, |_, other| other != choice.state);
            var = choice.var;
            continue;
        }
        if var == problem.cards.len() {
            return Ok(Witness::Found(states));
        }
        let alive: SmallVec<[usize; 8]> = domains.alive(var).collect();
        let state = alive[random.random_range(0..alive.len())];
        states[var] = state as u16;
        if alive.len() > 1 && !domains.constraints_on[var].is_empty() {
            choices.push(Choice { var, state, trail: domains.trail.len() });
            domains.narrow(var, None, |_, other| other == state);
        }
        var += 1;
    }
}
