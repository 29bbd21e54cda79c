//! One plan for some variables under any states of others.

use crate::evidence::Evidence;
use crate::factor::{Circuit, Elimination, Pass, Var, least_product, place_of_largest};
use crate::method::Prepared;
use crate::network::{Finding, StateId, VarId};
use crate::prune::{self, Problem};
use crate::support::{Budget, Error, Result, unless_stopped};

const SMALLEST_PRODUCT: f64 = 1e-280;
/// A Bayesian network's messages are probabilities, so what underflows is nothing beside a total above this.
pub(crate) const SAFE_TOTAL: f64 = 1e-150;

pub(crate) struct Compiled<'n> {
    /// The findings that are built in.
    base: Evidence<'n>,
    problem: Problem,
    /// By the network's variable, its place in the circuit.
    places: Vec<Option<Var>>,
    circuit: Circuit,
    least_total: f64,
}

/// A case that has been through the pass up.
pub(crate) struct Propagated<'a> {
    compiled: &'a Compiled<'a>,
    pub pass: Pass<'a>,
    pub log_evidence: f64,
}

impl<'n> Compiled<'n> {
    /// For cases that observe any of `kept`, and ask about those or about just `query`. Nothing, if planning for each
    /// case is quicker, or if each case has its own reason to fail.
    pub fn new(shared: &Evidence<'n>, query: Option<VarId>, kept: &[VarId], budget: &Budget) -> Result<Option<Self>> {
        let may_fail = prune::require_all_decisions(shared).is_err() || shared.require_directions_for_all().is_err();
        if may_fail || shared.network.has_continuous() || shared.network.has_simulated {
            return Ok(None);
        }
        match unless_stopped(Self::plan(shared, query, kept, budget)) {
            Err(Error::Impossible { .. }) => Ok(None),
            compiled => Ok(compiled?.unwrap_or_default()),
        }
    }

    fn plan(shared: &Evidence<'n>, query: Option<VarId>, kept: &[VarId], budget: &Budget) -> Result<Option<Self>> {
        let prepared = Prepared::new(prune::for_cases(shared, query, kept, budget)?, budget)?;
        let problem = prepared.tabulated()?.clone();
        let may_underflow = least_product(&problem.factors) < SMALLEST_PRODUCT;
        if may_underflow && shared.network.is_markov() {
            return Ok(None);
        }
        let Some(circuit) = prepared.circuit(budget)? else { return Ok(None) };
        let places = problem.places(shared.network);
        let least_total = if may_underflow { SAFE_TOTAL } else { f64::MIN_POSITIVE };
        Ok(Some(Self { base: shared.clone(), problem, places, circuit, least_total }))
    }

    /// Returns `None` if the plan does not cover this case, or the case is impossible or nearly so.
    pub fn propagate(&self, case: &Evidence, elimination: Elimination) -> Option<Propagated<'_>> {
        let rules_of = |evidence: &Evidence| evidence.rules.as_ref().map(std::sync::Arc::as_ptr);
        if case.interventions != self.base.interventions || rules_of(case) != rules_of(&self.base) {
            return None;
        }
        let mut pass = self.circuit.pass();
        let mut built_in = 0;
        for (id, finding) in &case.findings {
            match (self.base.findings.get(id), self.places[id.0], finding) {
                (Some(shared), ..) if shared == finding => built_in += 1,
                // Taking a decision leaves its policy out.
                _ if case.network[*id].is_decision() => return None,
                (None, Some(var), &Finding::State(state)) => pass.observed[var] = Some(state),
                (None, None, Finding::State(_)) if case.network[*id].states().len() == 1 => {}
                _ => return None,
            }
        }
        let total = pass.up(elimination);
        let is_sound = built_in == self.base.findings.len() && total.is_finite() && total >= self.least_total;
        is_sound.then(|| Propagated { compiled: self, pass, log_evidence: total.ln() + self.problem.log_scale })
    }

    fn fixed_state(&self, id: VarId) -> StateId {
        self.problem.fixed.iter().find(|fixed| fixed.0 == id).map_or(StateId(0), |fixed| fixed.1)
    }
}

impl Propagated<'_> {
    /// Over all the variable's states. Unless it is the plan's query, the pass down comes first.
    pub fn posterior(&self, id: VarId) -> Vec<f64> {
        let Compiled { base, problem, places, .. } = self.compiled;
        let mut posterior = vec![0.0; base.network[id].states().len()];
        let Some(var) = places[id.0] else {
            posterior[self.compiled.fixed_state(id).index()] = 1.0;
            return posterior;
        };
        let masses = self.pass.marginal(var);
        let total: f64 = masses.iter().sum();
        for (state, mass) in problem.states[var].iter().zip(masses) {
            posterior[state.index()] = mass / total;
        }
        posterior
    }

    /// After a maximum, their states in the best assignment.
    pub fn best_states(&self, ids: &[VarId]) -> Vec<StateId> {
        let Compiled { problem, places, .. } = self.compiled;
        let states = self.pass.trace(place_of_largest);
        let state = |&id: &VarId| {
            places[id.0].map_or_else(|| self.compiled.fixed_state(id), |var| problem.states[var][states[var].index()])
        };
        ids.iter().map(state).collect()
    }
}
