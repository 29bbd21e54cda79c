//! Where not even one scenario's probability can be had exactly: single changes, judged by belief propagation.
//!
//! Nothing here reaches the incumbents, so no estimate can prune or prove.

use rustc_hash::FxHashSet;

use crate::factor::Var;
use crate::method::Prepared;
use crate::method::bounded::first_beliefs;
use crate::network::StateId;
use crate::prune::{Assignment, MarginalMap, Witness, find_witness, keep_best};
use crate::support::{Budget, Result, random_stream, unless_impossible, unless_stopped};

/// Possible assignments, best first, whose masses are estimates.
pub(crate) struct Estimates(pub Vec<Assignment>);

struct HillClimbing<'a> {
    chosen: &'a MarginalMap,
    k: usize,
    found: Vec<Assignment>,
    seen: FxHashSet<Vec<StateId>>,
}

/// `start` is possible.
pub(super) fn climb(chosen: &MarginalMap, start: Vec<StateId>, k: usize, budget: &Budget) -> Result<Estimates> {
    let mut climb = HillClimbing { chosen, k, found: Vec::new(), seen: FxHashSet::default() };
    let log_mass = climb.estimate(&start, &budget.with_grace())?;
    climb.seen.insert(start.clone());
    climb.found.push(Assignment { log_mass, states: start });
    let _ = unless_stopped(climb.run(budget))?;
    Ok(Estimates(climb.found))
}

impl HillClimbing<'_> {
    fn given(&self, states: &[StateId], budget: &Budget) -> Result<Prepared> {
        Prepared::new(self.chosen.problem.given(self.chosen.ranked().map(|var| (var, states[var])))?, budget)
    }

    fn estimate(&self, states: &[StateId], budget: &Budget) -> Result<f64> {
        let part = self.given(states, budget)?;
        Ok(first_beliefs(&part, budget)?.log_total + part.problem.log_scale - self.chosen.problem.log_scale)
    }

    /// Until each of the k best has had all its changes tried. A change that gains is kept for the next.
    fn run(&mut self, budget: &Budget) -> Result<()> {
        let mut is_done = FxHashSet::default();
        while let Some(mut from) = self.found.iter().find(|assignment| !is_done.contains(&assignment.states)).cloned() {
            let before = from.states.clone();
            for var in self.chosen.ranked() {
                self.change(&mut from, var, budget)?;
            }
            is_done.insert(before);
            budget.report(|| {
                format!(
                    "ranking by estimates; the best so far has about ln P {:.3}",
                    self.found[0].log_mass + self.chosen.problem.log_scale
                )
            });
        }
        Ok(())
    }

    fn change(&mut self, from: &mut Assignment, var: Var, budget: &Budget) -> Result<()> {
        for state in StateId::all(self.chosen.problem.cards[var]) {
            budget.check()?;
            let mut states = from.states.clone();
            states[var] = state;
            if !self.seen.insert(states.clone()) {
                continue;
            }
            let Some(log_mass) = unless_impossible(self.estimate(&states, budget))? else { continue };
            // Belief propagation can give mass to what is impossible.
            let witness = find_witness(&self.given(&states, budget)?.problem, &mut random_stream(0, &[]), budget)?;
            if matches!(witness, Witness::Found(_)) {
                let changed = Assignment { log_mass, states };
                if log_mass > from.log_mass && from.states == self.found[0].states {
                    from.clone_from(&changed);
                }
                self.found.push(changed);
                keep_best(&mut self.found, self.k);
            }
        }
        Ok(())
    }
}
