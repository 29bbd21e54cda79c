//! An influence diagram whose decisions follow policies, which makes it a network like any other.

use std::sync::Arc;

use super::{Cpt, Distribution, Network, VarId};
use crate::support::Warning;

impl Network {
    /// Each policy is a decision, its new parents, and its choice for each of their joint states.
    pub(crate) fn with_policies(&self, policies: Vec<(VarId, Vec<VarId>, Vec<usize>)>, doubt: Option<Warning>) -> Self {
        let mut solved = self.clone();
        solved.diagram.unsolved = Some((Arc::new(self.clone()), doubt));
        for (id, parents, choices) in policies {
            let decision = &mut solved.variables[id.0];
            let width = decision.states.len();
            let entries = choices.iter().flat_map(|&choice| (0..width).map(move |option| f64::from(option == choice)));
            decision.distribution = Distribution::Decision { policy: Some(Cpt::new(parents, entries.collect())) };
        }
        solved.template = None;
        solved.lower();
        solved
    }
}
