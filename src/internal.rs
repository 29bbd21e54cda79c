//! What this crate's own binaries and experiments need. Not part of the API: it may change in any release.
#![allow(missing_docs)]

use std::path::Path;

pub use crate::infer::query_with_figures;
pub use crate::output::{Inert, protect_inputs, replace_file, stream_to_file};
pub use crate::report::escape::printable;
pub use crate::study::batch::Batch;
pub use crate::study::evaluate::Evaluation;
pub use crate::study::merge::merge;
pub use crate::study::state::{Shard, Tally};
pub use crate::study::summary::{Series, read_series};
pub use crate::units::{parse_seconds, parse_size};

use crate::error::{InputError, Result};
use crate::infer::{Options, Question, check_possible, with_conflict};
use crate::network::{Evidence, Finding};
use crate::{prune, ranking};

pub use crate::report::json::network as network_json;
pub use crate::report::rows::Rows;
pub use crate::report::text::network as network_text;

pub mod uai {
    pub use crate::report::uai::{explanation, marginals, probability};
}

pub mod plot {
    pub use crate::report::plot::{Panel, figure};
}

pub fn io_error(path: &Path, error: std::io::Error) -> crate::Error {
    crate::Error::io(path)(error)
}

pub fn clingo_version() -> String {
    crate::aseo::clingo_version()
}

/// Adds a finding written as `VARIABLE=STATE`.
pub fn add_given(evidence: &mut Evidence, text: &str) -> Result<()> {
    let added =
        evidence.network.variable_and_state(text).and_then(|(id, state)| evidence.add(id, Finding::State(state)));
    Ok(added.map_err(|error| InputError::new(format!("--given {text}: {}", error.cause)))?)
}

/// Adds an intervention written as `VARIABLE=STATE`.
pub fn add_intervention(evidence: &mut Evidence, text: &str) -> Result<()> {
    let added = evidence.network.variable_and_state(text).and_then(|(id, state)| evidence.add_intervention(id, state));
    Ok(added.map_err(|error| InputError::new(format!("--do {text}: {}", error.cause)))?)
}

/// Loads rules within the options' limits.
pub fn load_rules(evidence: &mut Evidence, path: &Path, options: &Options) -> Result<()> {
    evidence.load_rules_within(path, &options.start()?).map(drop)
}

pub fn clingo_option_needs_value(option: &str) -> bool {
    crate::aseo::needs_value(option)
}

/// The ASP program for a query, or for complete scenarios without one.
pub fn encode(target: Option<&str>, evidence: &Evidence, options: &Options) -> Result<String> {
    // Helper variables would split a scenario into several answer sets.
    let expanded = evidence.network.with_full_tables()?;
    let evidence = &Evidence { network: &expanded, ..evidence.clone() };
    let (network, budget) = (evidence.network, options.start()?);
    let question = target.map(|target| Question::parse(network, target)).transpose()?;
    let pruned = || {
        check_possible(&prune::for_evidence(evidence, &budget)?, &budget)?;
        let Some(question) = question else {
            prune::require_all_decisions(evidence)?;
            return prune::for_all_variables(evidence, options.pruning, &budget);
        };
        prune::require_decisions(evidence, &[question.variable], &budget)?;
        Ok(prune::for_query(evidence, question.variable, options.pruning, &budget)?.0)
    };
    let problem = with_conflict(pruned(), evidence, &budget)?;
    let claim = question.and_then(|question| Some((question.variable, question.state?)));
    Ok(ranking::program_text(network, &problem, claim))
}
