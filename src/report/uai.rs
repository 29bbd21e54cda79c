//! Results in the forms of the UAI competitions.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::infer::{Explanation, Marginals, Probability};
use crate::network::{Evidence, Finding};

/// The form has the logarithm to base 10.
pub fn probability(probability: &Probability) -> String {
    format!("PR\n{:?}", probability.log_evidence / std::f64::consts::LN_10)
}

pub fn marginals(marginals: &Marginals) -> Result<String> {
    let mut text = format!("MAR\n{}", marginals.estimates.len());
    for estimate in &marginals.estimates {
        let posterior = estimate.posterior.as_ref().ok_or(Error::Stopped(estimate.status))?;
        let _ = write!(text, " {}", posterior.len());
        for value in posterior {
            let _ = write!(text, " {value:?}");
        }
    }
    Ok(text)
}

/// The best scenario, with the observed variables too.
pub fn explanation(explanation: &Explanation, evidence: &Evidence) -> String {
    let network = evidence.network;
    let best: FxHashMap<_, _> = explanation.scenarios.iter().take(1).flat_map(|best| best.states()).collect();
    let mut text = format!("MAP\n{}", network.variables().len());
    for id in network.ids() {
        if let Some(Finding::State(state)) = evidence.findings.get(&id) {
            let _ = write!(text, " {}", state.0);
        } else if let Some(state) = best.get(&id) {
            let _ = write!(text, " {}", state.0);
        }
    }
    text
}
