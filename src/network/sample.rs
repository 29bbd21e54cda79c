//! Seeded random draws.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Network, StateId, VarId};

/// An independent generator for each `path` under a seed, so that threads do not change the numbers.
pub(crate) fn random_stream(seed: u64, path: &[u64]) -> Xoshiro256PlusPlus {
    let mixed = |seed| Xoshiro256PlusPlus::seed_from_u64(seed).random::<u64>();
    Xoshiro256PlusPlus::seed_from_u64(path.iter().fold(mixed(seed), |seed, step| mixed(seed ^ step)))
}

/// An index drawn in proportion to `weights`, which sum to `total`. Never one of weight 0, if there is another.
#[inline]
pub(crate) fn draw(weights: &[f64], total: f64, random: &mut Xoshiro256PlusPlus) -> usize {
    let mut left = random.random::<f64>() * total;
    for (index, weight) in weights.iter().enumerate() {
        left -= weight;
        if left < 0.0 {
            return index;
        }
    }
    weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0)
}

impl Network {
    /// A state for every variable, drawn from the joint distribution.
    pub(crate) fn forward_sample(&self, random: &mut Xoshiro256PlusPlus) -> Vec<StateId> {
        let mut states = vec![StateId(0); self.variables.len()];
        self.sample_forward(&self.order, &mut states, random);
        states
    }

    /// Draws these variables in turn, each given the states of its parents.
    pub(crate) fn sample_forward(&self, ids: &[VarId], states: &mut [StateId], random: &mut Xoshiro256PlusPlus) {
        for &id in ids {
            let variable = &self[id];
            let width = variable.states.len();
            let mut row = 0;
            for &parent in &variable.parents {
                row = row * self[parent].states.len() + states[parent.0].index();
            }
            states[id.0] = StateId(draw(&variable.entries()[row * width..][..width], 1.0, random) as u16);
        }
    }
}
