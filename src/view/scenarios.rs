//! Scenarios for the page, each with what is unusual in it.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde_json::{Value, json};

use crate::evidence::Evidence;
use crate::factor::largest;
use crate::method::Options;
use crate::question::{Scenario, explain, marginals_where_possible};
use crate::support::Result;

const SCENARIOS: usize = 5;
const TIME_FOR_PRIORS: Duration = Duration::from_secs(2);

/// By variable and state. A variable may have none.
type Priors = Arc<Vec<Vec<f64>>>;

/// It keeps the latest priors, with the settings and decisions under which they hold.
#[derive(Default)]
pub(super) struct Explainer(Mutex<Option<(Vec<String>, Priors)>>);

/// Returns just what is set or decided.
pub(super) fn without_findings<'n>(evidence: &Evidence<'n>) -> Evidence<'n> {
    let mut before = evidence.clone();
    before.findings.retain(|&id, _| evidence.is_cut_off(id));
    before.measurements.retain(|&id, _| evidence.is_set(id));
    before
}

impl Explainer {
    /// Before anything is observed.
    fn priors(&self, evidence: &Evidence, options: &Options) -> Result<Priors> {
        let network = evidence.network;
        let before = without_findings(evidence);
        let latest = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if let Some((_, priors)) = latest.filter(|(setting, _)| *setting == before.describe()) {
            return Ok(priors);
        }
        let brief = options.clone().time_limit(Some(TIME_FOR_PRIORS));
        let ids: Vec<_> = network.ids().filter(|&id| !network[id].is_continuous()).collect();
        let mut priors = vec![Vec::new(); network.variables().len()];
        if let Ok(marginals) = marginals_where_possible(&ids, &before, &brief) {
            for (id, estimate) in marginals.by_variable() {
                priors[id.0] = estimate.posterior.clone().unwrap_or_default();
            }
        }
        options.budget.check_cancelled()?;
        let priors = Arc::new(priors);
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some((before.describe(), priors.clone()));
        Ok(priors)
    }

    /// A scenario's `states` are triples of a variable, its state and that state's prior. The least expected come
    /// first, and the first `unusual` of them are not their variables' commonest states.
    pub fn scenarios(&self, evidence: &Evidence, options: &Options) -> Result<Value> {
        evidence.network.require_exact_equations("the page's list of scenarios", "`bnquery explain` ranks them")?;
        let explanation = explain(evidence, &options.clone().k(options.k.unwrap_or(SCENARIOS)))?;
        let priors = self.priors(evidence, options)?;
        let as_json = |scenario: &Scenario, is_proven: bool| {
            let mut states = Vec::new();
            for (id, state) in scenario.states() {
                let prior = priors[id.0].get(state.index()).copied();
                let is_usual = prior.is_none_or(|prior| prior >= largest(&priors[id.0]) - 1e-9);
                states.push((is_usual, prior, id.0, state.index()));
            }
            states.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.unwrap_or(1.0).total_cmp(&b.1.unwrap_or(1.0))));
            json!({
                "posterior": scenario.posterior,
                "log_probability": scenario.log_probability,
                "proven": is_proven,
                "unusual": states.iter().filter(|state| !state.0).count(),
                "has_priors": states.iter().all(|state| state.1.is_some()),
                "states": states.iter().map(|&(_, prior, variable, state)| json!([variable, state, prior])).collect::<Value>(),
            })
        };
        let proven = explanation.scenarios.iter().map(|scenario| as_json(scenario, true));
        let all: Value = proven.chain(explanation.unproven.iter().map(|scenario| as_json(scenario, false))).collect();
        Ok(json!({"scenarios": all, "warnings": explanation.warnings}))
    }
}
