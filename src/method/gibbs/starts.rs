//! Where the chains start: where the mass may be, so that chains which are trapped disagree.

use rand_xoshiro::Xoshiro256PlusPlus;

use crate::factor::{EXPLORERS, MiniBuckets, Sampler, Step, log_sum, shares};
use crate::method::possible_assignment;
use crate::network::StateId;
use crate::prune::Problem;
use crate::support::{Budget, Result, draw};

/// A start is picked from so many importance samples, by weight.
const CANDIDATES: usize = 4;
/// No chain is forced into a state of the query with less of the bound than this.
const LEAST_SHARE: f64 = 1e-3;
/// Of so many chains, one starts anywhere, in case the tables hide a mode.
const CHAINS_PER_STRAY: usize = 16;

pub(super) struct Starts<'a> {
    problem: &'a Problem,
    steps: Vec<Step<'a>>,
    /// The query's states that matter, heaviest first.
    query_states: Vec<StateId>,
}

impl<'a> Starts<'a> {
    pub fn new(problem: &'a Problem, tables: &'a MiniBuckets) -> Self {
        let bounds = tables.log_bounds_by_state();
        let least = log_sum(bounds.iter().copied()) + (LEAST_SHARE / bounds.len() as f64).ln();
        let mut query_states: Vec<StateId> =
            StateId::all(bounds.len()).filter(|&state| bounds[state.index()] >= least).collect();
        query_states.sort_by(|&a, &b| bounds[b.index()].total_cmp(&bounds[a.index()]));
        Self { problem, steps: tables.steps(), query_states }
    }

    /// Odd chains go through the query's states in turn, and the even ones draw it with the rest.
    pub fn of_chain(&self, number: usize, random: &mut Xoshiro256PlusPlus, budget: &Budget) -> Result<Vec<StateId>> {
        budget.check()?;
        let is_stray = number % CHAINS_PER_STRAY == 2;
        let forced = (number % 2 == 1).then(|| self.query_states[number / 2 % self.query_states.len()]);
        if !is_stray && let Some(states) = self.resample(forced, random) {
            return Ok(states);
        }
        possible_assignment(self.problem, random, budget)
    }

    /// Returns `None` if every candidate ran into a zero.
    fn resample(&self, forced: Option<StateId>, random: &mut Xoshiro256PlusPlus) -> Option<Vec<StateId>> {
        let mut sampler = Sampler::new(&self.steps, self.problem.cards.len());
        if let Some(state) = forced {
            sampler.states[self.steps[0].var] = state;
        }
        let mut candidates = Vec::new();
        let mut log_weights = Vec::new();
        for _ in 0..CANDIDATES {
            log_weights.push(sampler.draw(usize::from(forced.is_some()), EXPLORERS, random).log_weight());
            candidates.push(sampler.states.clone());
        }
        Some(candidates.swap_remove(draw(&shares(&log_weights)?, 1.0, random)))
    }
}
