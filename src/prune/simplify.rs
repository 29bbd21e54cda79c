//! Rewrites that shrink a problem and keep its mass.

use super::{Problem, States, select};
use crate::factor::{Domains, Elimination, Factor, Var, collapse};
use crate::network::{StateId, VarId};
use crate::support::{Budget, Error, Result};

/// Rows sum to 1 only up to rounding.
const SUM_TOLERANCE: f64 = 1e-13;

impl Problem {
    /// Removes every state that some table rules out, until none does.
    pub(super) fn propagate_zeros(&mut self, budget: &Budget) -> Result<()> {
        let mut domains = Domains::new(&self.cards, &self.factors, budget);
        if !domains.settle()? {
            return Err(Error::impossible());
        }
        let alive: Vec<States> =
            Var::all(self.cards.len()).map(|var| domains.alive(var).map(StateId::new).collect()).collect();
        self.narrow(&alive)?;
        self.retire_fixed();
        Ok(())
    }

    /// Leaves each variable only these of its present states. One with a single state stays, in no table.
    pub fn narrow(&mut self, alive: &[States]) -> Result<()> {
        let old_cards = std::mem::replace(&mut self.cards, alive.iter().map(States::len).collect());
        if old_cards == self.cards {
            return Ok(());
        }
        for (states, alive) in self.states.iter_mut().zip(alive) {
            *states = alive.iter().map(|state| states[state.index()]).collect();
        }
        for Factor { scope, mut values } in std::mem::take(&mut self.factors) {
            if scope.iter().any(|&var| old_cards[var] != self.cards[var]) {
                values = select(&values, scope.iter().map(|&var| (old_cards[var], &alive[var][..])));
            }
            self.add(scope, values)?;
        }
        Ok(())
    }

    /// The problem with these variables in these states, and retired.
    pub fn given(&self, assignment: impl IntoIterator<Item = (Var, StateId)>) -> Result<Self> {
        let mut alive: Vec<States> = self.cards.iter().map(|&card| StateId::all(card).collect()).collect();
        for (var, state) in assignment {
            alive[var] = States::from_slice(&[state]);
        }
        let mut problem = self.clone();
        problem.narrow(&alive)?;
        problem.retire_fixed();
        Ok(problem)
    }

    /// With every variable summed out whose message has at most `largest` entries, except the query, those that
    /// the rules speak of, and those that `is_kept`. Each assignment of the rest has the mass of all that extend it.
    pub fn collapsed(&self, largest: f64, is_kept: impl Fn(VarId) -> bool, budget: &Budget) -> Result<Self> {
        let mut kept: Vec<bool> = self.sources.iter().map(|&id| is_kept(id)).collect();
        for var in self.query.into_iter().chain(self.ruled()) {
            kept[var] = true;
        }
        let logarithms = self.factors.iter().map(Factor::logarithm).collect();
        let left = collapse(&self.cards, logarithms, &kept, largest, Elimination::Sum, budget)?;
        let mut problem = Self { factors: Vec::new(), log_scale: self.log_scale + left.log_constant, ..self.clone() };
        for table in left.tables {
            problem.add_logarithms(table)?;
        }
        problem.retain(&left.is_left);
        Ok(problem)
    }

    /// Takes each variable out of the factors that do not depend on it.
    pub(super) fn drop_idle_parents(&mut self) {
        for factor in &mut self.factors {
            drop_idle_variables(factor, &self.cards);
        }
    }

    /// Drops each variable that is in one factor only and sums to a constant there, with that factor.
    pub(super) fn drop_barren_variables(&mut self) {
        let mut uses = vec![0_usize; self.cards.len()];
        let scopes = self.factors.iter().flat_map(|factor| factor.scope.iter().copied());
        for var in scopes.chain(self.query).chain(self.ruled()) {
            uses[var] += 1;
        }
        let mut keep = vec![true; self.cards.len()];
        // Children come after their parents, so one pass from the end finds them all.
        for factor in self.factors.iter_mut().rev() {
            if let Some(&leaf) = factor.scope.last().filter(|&&var| uses[var] == 1)
                && let Some(sum) = constant_sum(factor, leaf, &self.cards)
            {
                self.log_scale += sum.ln();
                keep[leaf] = false;
                for &var in std::mem::take(factor).scope.iter() {
                    uses[var] -= 1;
                }
            }
        }
        self.factors.retain(|factor| !factor.scope.is_empty());
        self.retain(&keep);
    }

    /// For each variable, whether tables connect it to one of `seeds`.
    pub(super) fn connected_to(&self, seeds: impl IntoIterator<Item = Var>) -> Vec<bool> {
        let factors_of = self.factors_by_variable(|_| true);
        let mut connected = vec![false; self.cards.len()];
        let mut pending: Vec<Var> = seeds.into_iter().collect();
        while let Some(var) = pending.pop() {
            if connected[var] {
                continue;
            }
            connected[var] = true;
            for &index in &factors_of[var] {
                pending.extend(self.factors[index].scope.iter().filter(|&&other| !connected[other]));
            }
        }
        connected
    }

    /// What is connected to the query or the rules, and the rest.
    pub(super) fn split_off_unconnected(mut self) -> (Self, Self) {
        let connected = self.connected_to(self.query.into_iter().chain(self.ruled()));
        // Only a zero can make the rest impossible.
        let factors = self
            .factors
            .extract_if(.., |factor| !connected[factor.scope[0]])
            .filter(|factor| factor.values.contains(&0.0));
        let mut rest = Self { factors: factors.collect(), ..Self::default() };
        if !rest.factors.is_empty() {
            rest.sources = self.sources.clone();
            rest.states = self.states.clone();
            rest.cards = self.cards.clone();
            rest.retain(&connected.iter().map(|connected| !connected).collect::<Vec<_>>());
        }
        self.retain(&connected);
        (self, rest)
    }
}

pub(super) fn drop_idle_variables(factor: &mut Factor, cards: &[usize]) {
    let mut stride = 1;
    for axis in (0..factor.scope.len()).rev() {
        let span = stride * cards[factor.scope[axis]];
        // The last variable stays, so that no factor becomes a constant.
        if factor.scope.len() > 1 && factor.values.chunks_exact(span).all(|run| run[stride..] == run[..span - stride]) {
            factor.values = factor.values.chunks_exact(span).flat_map(|run| &run[..stride]).copied().collect();
            factor.scope.remove(axis);
        } else {
            stride = span;
        }
    }
}

/// The sum over `last`, the factor's fastest variable, if it is positive and the same in every row.
fn constant_sum(factor: &Factor, last: Var, cards: &[usize]) -> Option<f64> {
    let mut sums = factor.values.chunks_exact(cards[last]).map(|row| row.iter().sum::<f64>());
    let first = sums.next()?;
    let is_constant = sums.all(|sum| (sum - first).abs() <= SUM_TOLERANCE * first);
    (first > 0.0 && is_constant).then_some(first)
}
