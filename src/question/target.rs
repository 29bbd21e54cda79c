//! What a query asks about.

use crate::network::{Network, Notation, StateId, VarId};
use crate::support::InputError;

/// A variable, or one of its states against the others.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target {
    pub variable: VarId,
    pub state: Option<StateId>,
}

impl Target {
    /// `VAR` or `VAR=STATE`. A variable whose name is the whole text comes first.
    pub fn parse(network: &Network, text: &str) -> Result<Self, InputError> {
        match network.variable(text) {
            Ok(variable) => Ok(Self { variable, state: None }),
            Err(_) if text.contains('=') => {
                let (variable, value) = network.variable_and_value(text)?;
                // The answer names the state, so a doubt about it needs no warning.
                let state = network[variable].state(value, Notation::default(), &mut Vec::new())?;
                Ok(Self { variable, state: Some(state) })
            }
            Err(error) => Err(error),
        }
    }

    pub fn outcome_names(&self, network: &Network) -> Vec<String> {
        let variable = &network[self.variable];
        match self.state.map(|state| variable.state_name(state)) {
            Some(state) => vec![state.to_owned(), format!("not {state}")],
            None => variable.states().to_vec(),
        }
    }

    pub(crate) fn outcome_of(&self, state: StateId) -> usize {
        self.state.map_or(state.index(), |asked| usize::from(state != asked))
    }

    /// From a number for each state.
    pub(crate) fn by_outcome(&self, shares: Vec<f64>) -> Vec<f64> {
        if self.state.is_none() {
            return shares;
        }
        let mut sums = vec![0.0; 2];
        for (state, share) in StateId::all(shares.len()).zip(shares) {
            sums[self.outcome_of(state)] += share;
        }
        sums
    }

    /// For each outcome, its places among the states that pruning has `left`.
    pub(crate) fn outcomes(&self, network: &Network, left: &[StateId]) -> Vec<Vec<usize>> {
        let mut outcomes = vec![Vec::new(); self.state.map_or(network[self.variable].states().len(), |_| 2)];
        for (place, &state) in left.iter().enumerate() {
            outcomes[self.outcome_of(state)].push(place);
        }
        outcomes
    }
}
