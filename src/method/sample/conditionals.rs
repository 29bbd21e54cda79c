//! Exact draws from tables of thresholds, one variable for many rows at a time.
//!
//! Exact elimination leaves each variable's distribution given those eliminated after it, just as a network gives
//! each variable's given its parents. So a draw costs the same, however unlikely the evidence is.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::factor::{Factor, MiniBuckets};
use crate::method::Draws;
use crate::network::{Network, VarId};
use crate::prune::Problem;
use crate::support::{Budget, Result};

/// Random numbers have 63 bits, so that a threshold of certainty is above them all.
const CERTAINTY: f64 = (1_u64 << 63) as f64;

/// One variable's distribution for each joint state of some that are drawn before it.
struct Conditional {
    variable: VarId,
    /// Each with its number of states, the last fastest.
    context: Vec<(VarId, u32)>,
    /// For each row, the chance of each state but the last and of those before it.
    thresholds: Vec<u64>,
    width: usize,
}

impl Conditional {
    fn new(variable: VarId, context: Vec<(VarId, u32)>, card: usize, weights: &[f64]) -> Self {
        let mut thresholds = Vec::with_capacity(weights.len());
        for row in weights.chunks(card) {
            // The same sums above and below, so that a state of weight 0 has no room at all.
            let total: f64 = row.iter().sum();
            let mut below = 0.0;
            for weight in &row[..card - 1] {
                below += weight;
                thresholds.push((below / total * CERTAINTY) as u64);
            }
        }
        Self { variable, context, thresholds, width: card - 1 }
    }

    /// From a table of negative logarithms whose slowest variable is the one to draw.
    fn of_regrets(core: &Problem, regrets: &Factor) -> Self {
        let card = core.cards[regrets.scope[0]];
        let height = regrets.values.len() / card;
        let mut weights = Vec::with_capacity(regrets.values.len());
        for row in 0..height {
            weights.extend((0..card).map(|state| (-regrets.values[state * height + row]).exp()));
        }
        let context = regrets.scope[1..].iter().map(|&var| (core.sources[var], core.cards[var] as u32)).collect();
        Self::new(core.sources[regrets.scope[0]], context, card, &weights)
    }

    fn draw(&self, draws: &mut Draws, rows: &mut [u32], random: &mut Xoshiro256PlusPlus) {
        rows.fill(0);
        for &(other, card) in &self.context {
            for (row, &state) in rows.iter_mut().zip(draws.states(other.0)) {
                // Wrapping only to spare the overflow checks: the result is a row of `thresholds`.
                *row = row.wrapping_mul(card).wrapping_add(state.into());
            }
        }
        let cells = draws.states_mut(self.variable).iter_mut().zip(rows.iter());
        if self.width == 1 {
            for (state, &row) in cells {
                *state = u16::from(random.random::<u64>() >> 1 >= self.thresholds[row as usize]);
            }
            return;
        }
        for (state, &row) in cells {
            let number = random.random::<u64>() >> 1;
            let thresholds = &self.thresholds[row as usize * self.width..][..self.width];
            *state =
                thresholds.iter().fold(0, |passed: u16, &threshold| passed.wrapping_add((number >= threshold).into()));
        }
    }
}

pub(super) struct Conditionals<'a> {
    network: &'a Network,
    core: &'a Problem,
    /// These count a variable's states among those that the core has left it.
    in_core: Vec<Conditional>,
    outside: Vec<Conditional>,
}

impl<'a> Conditionals<'a> {
    /// `tables` are exact for `core`, which has the ancestors of the evidence.
    pub fn new(network: &'a Network, core: &'a Problem, tables: &MiniBuckets, budget: &Budget) -> Result<Self> {
        let regrets = tables.regret_tables(budget)?;
        let in_core = regrets.into_iter().rev().map(|regrets| Conditional::of_regrets(core, &regrets)).collect();
        let mut outside = Vec::new();
        for id in core.left_out(network) {
            let variable = &network[id];
            let context =
                variable.factor().parents.iter().map(|&parent| (parent, network[parent].states().len() as u32));
            outside.push(Conditional::new(id, context.collect(), variable.states().len(), variable.entries()));
        }
        Ok(Self { network, core, in_core, outside })
    }

    pub fn draw(&self, count: usize, random: &mut Xoshiro256PlusPlus) -> Draws {
        let mut draws = Draws::new(self.network, count);
        let mut rows = vec![0; count];
        for conditional in &self.in_core {
            conditional.draw(&mut draws, &mut rows, random);
        }
        for (&id, left) in self.core.sources.iter().zip(&self.core.states) {
            if left.len() < self.network[id].states().len() {
                for state in draws.states_mut(id).iter_mut() {
                    *state = left[usize::from(*state)].0;
                }
            }
        }
        for &(id, state) in &self.core.fixed {
            draws.states_mut(id).fill(state.0);
        }
        for merged in self.core.merged.iter().rev() {
            for row in 0..count {
                draws.states_mut(merged.id)[row] = merged.state_given(draws.state(row, merged.into)).0;
            }
        }
        for conditional in &self.outside {
            conditional.draw(&mut draws, &mut rows, random);
        }
        draws
    }
}
