//! What this crate's own binaries and experiments need. Not part of the API: it may change in any release.
#![allow(missing_docs)]

pub mod commands;

use std::path::Path;

pub use crate::aseo::clingo::{needs_value as clingo_option_needs_value, version as clingo_version};
pub use crate::formats::cases::arcs::arcs_in;
pub use crate::formats::cases::{CodedColumn, ColumnKind, NO_CELL};
pub use crate::formats::query_variables::chosen_variables;
pub use crate::formats::write::{advice_on_format, check_destination};
pub use crate::question::Metrics;
pub use crate::report::escape::printable;
pub use crate::report::inference::rows::Rows;
pub use crate::report::inference::uai;
pub use crate::report::plot;
pub use crate::study::batch::{Batch, Heading, Task};
pub use crate::study::columns::{AnswerColumn, answer_columns, columns_of, in_memory, states_by_cell};
pub use crate::study::evaluate::Evaluation;
pub use crate::study::merge::merge;
pub use crate::study::state::{Shard, Tally};
pub use crate::study::summary::{Series, read_series};
pub use crate::study::track::{TrackRun, path_json};
pub use crate::support::{HARMLESS_SIGNALS, Inert, parse_seconds, protect_inputs, replace_file, stream_to_file};

use crate::evidence::Evidence;
use crate::method::Options;
use crate::network::Notation;
use crate::support::{InputError, Result, Warning};

pub fn network_of<'n>(evidence: &Evidence<'n>) -> &'n crate::Network {
    evidence.network
}

/// As `Network::position`, with the nearest names in its error.
pub fn position(network: &crate::Network, name: &str) -> Result<usize> {
    Ok(network.variable(name)?.0)
}

pub fn io_error(path: &Path, error: std::io::Error) -> crate::Error {
    crate::Error::io(path)(error)
}

/// Adds a finding written as `VARIABLE=STATE`, or a range such as `VARIABLE>40`.
pub fn add_given(evidence: &mut Evidence, text: &str) -> Result<()> {
    let added = evidence.network.variable_and_value(text);
    let added = match added {
        Ok((id, value)) => evidence.add_value(id, value, Notation::default()),
        Err(error) => {
            let range = evidence.network.variable_and_range(text).unwrap_or(Err(error));
            range.and_then(|(id, range)| evidence.add_range(id, range)).map(|()| true)
        }
    };
    if !added.map_err(|error| InputError::new(format!("--given {text}: {}", error.cause)))? {
        // An empty shell variable looks just like this.
        evidence.warnings.push(Warning::SaysNothing { given: text.to_owned() });
    }
    Ok(())
}

/// Adds an intervention written as `VARIABLE=STATE`, or with a distribution in JSON.
pub fn add_intervention(evidence: &mut Evidence, text: &str) -> Result<()> {
    let network = evidence.network;
    let added = match (network.variable_and_value(text), text.find("={").or(text.find("=["))) {
        (Ok((id, value)), _) => evidence.add_intervention(id, value),
        (Err(_), Some(at)) => {
            network.variable(&text[..at]).and_then(|id| evidence.add_json_intervention(id, &text[at + 1..]))
        }
        (Err(error), None) => Err(error),
    };
    Ok(added.map_err(|error| InputError::new(format!("--do {text}: {}", error.cause)))?)
}

/// Adds the interventions of a JSON object.
pub fn add_interventions(evidence: &mut Evidence, json: &str) -> Result<()> {
    Ok(evidence.read_interventions(json)?)
}

/// Refuses a program as a build with the bundled clingo would, whichever clingo is linked.
pub fn check_for_old_clingo(program: &str, options: &[String]) -> Result<()> {
    use crate::aseo::{Purpose, Source, Sources};
    Sources::gather(&[Source::Text(program.to_owned())], Purpose::Ranking, None)?.check_for_old_clingo(options)
}

/// Which of these states each value means.
pub fn state_places(variable: &str, states: &[&str], values: &[String]) -> Result<Vec<usize>> {
    let mut builder = crate::Model::new();
    builder.add(variable, states, &[], vec![1.0 / states.len() as f64; states.len()]);
    let network = builder.build()?;
    let place = |value: &String| Ok(network.variables()[0].state(value, Notation::default(), &mut Vec::new())?.index());
    values.iter().map(place).collect()
}

/// With these, a query ends as soon as it has an exact answer.
pub fn sparing(options: Options) -> Options {
    Options { is_sparing: true, ..options }
}

/// Returns the variables by which a dynamic network's sequences are read.
pub fn nodes_of(network: &crate::Network) -> Result<crate::Network> {
    Ok(crate::sequence::Model::new(network, "a sequence")?.nodes)
}
