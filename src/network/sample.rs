//! Forward sampling.

use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Network, StateId, VarId};
use crate::support::draw;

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
            let row = self.row_at(&variable.factor().parents, states);
            states[id.0] = StateId::new(draw(&variable.entries()[row * width..][..width], 1.0, random));
        }
    }
}
