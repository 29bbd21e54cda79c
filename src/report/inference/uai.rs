//! Results in the forms of the UAI competitions.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::evidence::Evidence;
use crate::network::Finding;
use crate::question::{Explanation, Marginals, Probability};
use crate::support::{Error, Result};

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

/// The best scenario, with the observed variables too; or, over some variables, pairs of a variable and its state.
pub fn explanation(explanation: &Explanation, evidence: &Evidence, is_over_some: bool) -> String {
    let first = explanation.scenarios.iter().chain(&explanation.unproven).take(1);
    let mut best: BTreeMap<_, _> = first.flat_map(|best| best.states()).collect();
    if is_over_some {
        let pairs: String = best.iter().map(|(id, state)| format!(" {} {}", id.0, state.0)).collect();
        return format!("MMAP\n{}{pairs}", best.len());
    }
    for (&id, finding) in &evidence.findings {
        if let Finding::State(state) = finding {
            best.insert(id, *state);
        }
    }
    let states: String = best.values().map(|state| format!(" {}", state.0)).collect();
    format!("MAP\n{}{states}", best.len())
}
