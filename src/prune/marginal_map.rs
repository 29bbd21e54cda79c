//! A problem in which some variables are ranked, and the others summed out.

use super::Problem;
use crate::factor::Var;
use crate::network::{StateId, VarId};
use crate::support::{Budget, Result};

/// Only a problem with more variables than this is swept, since sweeping is repeated for each branch.
const LEAST_SWEPT: usize = 300;

#[derive(Clone)]
pub(crate) struct MarginalMap {
    pub problem: Problem,
    /// By the network's variable. Besides those that were asked for, it has any whose state they determine: for
    /// such a one a maximum is as good as a sum, and leaves the order of elimination freer.
    is_ranked: Vec<bool>,
}

impl MarginalMap {
    /// `is_asked` is by the network's variable.
    pub fn new(problem: &Problem, is_asked: &[bool], budget: &Budget) -> Result<Self> {
        let mut is_ranked = is_asked.to_vec();
        let sum_out = |problem: &mut Problem| {
            for merged in &problem.merged {
                is_ranked[merged.into.0] |= is_ranked[merged.id.0];
            }
            if problem.cards.len() > LEAST_SWEPT {
                problem.sweep(budget)?;
            }
            problem.sum_out_loners(|id| is_ranked[id.0])
        };
        let problem = problem.reduced_by(sum_out, budget)?;
        for factor in &problem.factors {
            let Some((&last, others)) = factor.scope.split_last() else { continue };
            let has_one_state = |row: &[f64]| row.iter().filter(|&&value| value > 0.0).count() <= 1;
            if others.iter().all(|&var| is_ranked[problem.sources[var].0])
                && factor.values.chunks(problem.cards[last]).all(has_one_state)
            {
                is_ranked[problem.sources[last].0] = true;
            }
        }
        Ok(Self { problem, is_ranked })
    }

    /// With one ranked variable in one state.
    pub fn given(&self, var: Var, state: StateId, budget: &Budget) -> Result<Self> {
        Self::new(&self.problem.given([(var, state)])?, &self.is_ranked, budget)
    }

    /// With the summed variables gone whose messages have at most so many entries.
    pub fn collapsed(&self, largest: f64, budget: &Budget) -> Result<Self> {
        let problem = self.problem.collapsed(budget.largest_message(largest), |id| self.is_ranked(id), budget)?;
        Ok(Self { problem, is_ranked: self.is_ranked.clone() })
    }

    pub fn is_ranked(&self, id: VarId) -> bool {
        self.is_ranked[id.0]
    }

    /// By the problem's variable.
    pub fn summed(&self) -> Vec<bool> {
        self.problem.sources.iter().map(|&id| !self.is_ranked(id)).collect()
    }

    pub fn ranked(&self) -> impl Iterator<Item = Var> {
        Var::all(self.problem.cards.len()).filter(|&var| self.is_ranked(self.problem.sources[var]))
    }

    /// By the network's variable, the state of each ranked one, be it open, fixed or merged.
    pub fn world(&self, states: &[StateId]) -> Vec<StateId> {
        let mut world = vec![StateId(0); self.is_ranked.len()];
        for &(id, state) in &self.problem.fixed {
            world[id.0] = state;
        }
        for var in self.ranked() {
            world[self.problem.sources[var].0] = self.problem.states[var][states[var].index()];
        }
        for merged in self.problem.merged.iter().rev().filter(|merged| self.is_ranked(merged.id)) {
            world[merged.id.0] = merged.state_given(world[merged.into.0]);
        }
        world
    }

    /// The other way, for a world of this problem or of a part of it. Summed variables get their first state.
    pub fn states(&self, world: &[StateId]) -> Vec<StateId> {
        let mut states = vec![StateId(0); self.problem.cards.len()];
        for var in self.ranked() {
            let state = world[self.problem.sources[var].0];
            states[var] = StateId::new(self.problem.states[var].partition_point(|&other| other < state));
        }
        states
    }
}
