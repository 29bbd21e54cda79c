//! What a query asks about.

use std::sync::Arc;

use crate::method::Mixture;
use crate::network::{Interval, Network, Notation, StateId, VarId};
use crate::support::InputError;

/// A variable, or one of its states or a range against the rest.
#[derive(Debug, Clone)]
pub(crate) struct Target {
    pub variable: VarId,
    pub state: Option<StateId>,
    /// For a discrete variable, also whether each state lies within it.
    pub range: Option<(Interval, Arc<[bool]>)>,
}

impl Target {
    pub fn whole(variable: VarId) -> Self {
        Self { variable, state: None, range: None }
    }

    /// `VAR`, `VAR=STATE`, or a range such as `VAR>40`. A variable whose name is the whole text comes first.
    pub fn parse(network: &Network, text: &str) -> Result<Self, InputError> {
        let refusal = match network.variable(text) {
            Ok(variable) => return Ok(Self::whole(variable)),
            Err(_) if text.contains('=') => match network.variable_and_value(text) {
                Ok((variable, value)) => return Self::of_state(network, variable, value),
                Err(error) => error,
            },
            Err(error) => error,
        };
        let (variable, range) = network.variable_and_range(text).ok_or(refusal)??;
        let is_inside =
            if network[variable].is_continuous() { Vec::new() } else { network[variable].states_within(&range)? };
        Ok(Self { range: Some((range, is_inside.into())), ..Self::whole(variable) })
    }

    fn of_state(network: &Network, variable: VarId, value: &str) -> Result<Self, InputError> {
        if network[variable].is_continuous() {
            let name = network[variable].name();
            return Err(InputError::new(format!(
                "`{name}` is continuous; ask for it alone, or for a range such as {name}>{value}"
            )));
        }
        // The answer names the state, so a doubt about it needs no warning.
        let state = network[variable].state(value, Notation::default(), &mut Vec::new())?;
        Ok(Self { state: Some(state), ..Self::whole(variable) })
    }

    /// For the questions that cannot take a range, in the name of `what`.
    pub fn without_range(self, what: &str) -> Result<Self, InputError> {
        if self.range.is_some() {
            Err(InputError::new(format!("{what} takes a variable or a state, and no range")))
        } else {
            Ok(self)
        }
    }

    pub fn is_event(&self) -> bool {
        self.state.is_some() || self.range.is_some()
    }

    /// A continuous variable as a whole has none.
    pub fn outcome_names(&self, network: &Network) -> Vec<String> {
        let variable = &network[self.variable];
        let state = self.state.map(|state| variable.state_name(state).to_owned());
        let range = self.range.as_ref().map(|(range, _)| match range.low.0.is_finite() && range.high.0.is_finite() {
            true => range.describe(variable.name()),
            false => range.describe(""),
        });
        match state.or(range) {
            Some(event) => vec![event.clone(), format!("not {event}")],
            None => variable.states().to_vec(),
        }
    }

    /// In a table of answers: `P(VAR=STATE)` for each outcome, or else `mean(VAR)` and the other figures of a number.
    pub fn column_names(&self, network: &Network) -> Vec<String> {
        let (name, outcomes) = (network[self.variable].name(), self.outcome_names(network));
        if outcomes.is_empty() {
            return Mixture::FIGURES.map(|figure| format!("{figure}({name})")).into();
        }
        outcomes.iter().map(|outcome| format!("P({name}={outcome})")).collect()
    }

    pub(crate) fn outcome_of(&self, state: StateId) -> usize {
        match (self.state, &self.range) {
            (Some(asked), _) => usize::from(state != asked),
            (None, Some((_, is_inside))) => usize::from(!is_inside[state.index()]),
            (None, None) => state.index(),
        }
    }

    /// From a number for each state.
    pub(crate) fn by_outcome(&self, shares: Vec<f64>) -> Vec<f64> {
        if !self.is_event() {
            return shares;
        }
        let mut sums = vec![0.0; 2];
        for (state, share) in StateId::all(shares.len()).zip(shares) {
            sums[self.outcome_of(state)] += share;
        }
        sums
    }

    /// The same for a continuous variable.
    pub(crate) fn by_outcome_of(&self, mixture: &Mixture) -> Vec<f64> {
        let Some((range, _)) = &self.range else { return Vec::new() };
        let outside = range.complement().into_iter().filter(|side| !side.is_empty());
        vec![mixture.probability(range), outside.map(|side| mixture.probability(&side)).sum::<f64>().min(1.0) + 0.0]
    }

    /// For each outcome, its places among the states that pruning has `left`.
    pub(crate) fn outcomes(&self, network: &Network, left: &[StateId]) -> Vec<Vec<usize>> {
        let mut outcomes = vec![Vec::new(); if self.is_event() { 2 } else { network[self.variable].states().len() }];
        for (place, &state) in left.iter().enumerate() {
            outcomes[self.outcome_of(state)].push(place);
        }
        outcomes
    }
}
