//! A learned network remembers its cases and its options, so that scoring it on those very cases cannot flatter it.

use sha2::{Digest, Sha256};

use super::validation;
use crate::evidence::Evidence;
use crate::formats::cases::{Cases, Frame};
use crate::learning::{Dataset, Learning};
use crate::method::Options;
use crate::network::Network;
use crate::network::model::Provenance;
use crate::question::{Performance, Target};
use crate::support::{InputError, Result, Warning};

const USUAL_FOLDS: usize = 5;

/// A digest of the cells of the network's variables, whatever the order of the rows and the spelling of the numbers.
fn digest(frame: &Frame, network: &Network) -> String {
    let mut rows = vec![0_u64; frame.lines.len()];
    for column in frame.columns.iter().filter(|column| network.exactly_named(&column.name).is_some()) {
        let of_cell = |cell: &String| {
            let text = cell.trim().trim_matches('"');
            let plain = text.parse::<f64>().map_or_else(|_| text.to_lowercase(), |number| number.to_string());
            let hash = Sha256::new().chain_update(&column.name).chain_update(plain).finalize();
            if crate::network::is_unobserved(text) {
                0
            } else {
                hash[..8].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
            }
        };
        let cells: Vec<u64> = column.cells.iter().map(of_cell).collect();
        rows.iter_mut()
            .zip(&column.codes)
            .for_each(|(row, &code)| *row ^= cells.get(code as usize).copied().unwrap_or(0));
    }
    format!("{:016x}", rows.iter().fold(0_u64, |sum, row| sum.wrapping_add(row.wrapping_mul(row | 1))))
}

pub(super) fn provenance(cases: &Cases, frame: &Frame, learning: &Learning, network: &Network) -> Provenance {
    let [given, usual] = [learning, &Learning::default()].map(|learning| serde_json::json!(learning));
    let options = given
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, value)| usual[key] != **value && !["folds", "ahead"].contains(&key.as_str()));
    Provenance {
        rows: frame.lines.len(),
        digest: digest(frame, network),
        weight: cases.reading.weight.clone(),
        options: options.map(|(key, value)| (key.clone(), value.clone())).collect(),
    }
}

/// If the network was learned from these cases, validates its way of learning. Otherwise returns the cases, which may
/// have been read.
pub(crate) fn validate_if_own(
    query: Option<&str>,
    cases: &Cases,
    shared: &Evidence,
    folds: Option<usize>,
    options: &Options,
) -> Result<Result<Performance, Cases>> {
    let network = shared.network;
    let (Some(query), Some(own)) = (query.filter(|_| network.template.is_none()), network.provenance.as_deref()) else {
        return Ok(Err(cases.clone()));
    };
    // A file that is far longer is streamed, and not loaded just to be told apart.
    let room = (own.rows as u64 + 100) * (100 * network.variables().len() as u64 + 2000);
    if cases.path().and_then(|path| path.metadata().ok()).is_some_and(|file| file.len() > room) {
        return Ok(Err(cases.clone()));
    }
    let budget = options.start()?;
    let loaded = cases.load(network, usize::MAX, &budget)?;
    let frame = loaded.clone().without_summaries();
    if frame.lines.len() != own.rows || digest(&frame, network) != own.digest {
        return Ok(Err(if cases.path().is_some_and(|path| path.is_file()) {
            cases.clone()
        } else {
            cases.with_frame(Frame::clone(&loaded))
        }));
    }
    if shared.mentioned().next().is_some() {
        return Err(InputError::new(
            "the network was learned from these cases, so they can test it only without further findings",
        )
        .into());
    }
    let mut learning: Learning = serde_json::from_value(own.options.clone().into())
        .map_err(|error| InputError::new(format!("the options under `learned` cannot be read: {error}")))?;
    let weight = cases.reading.weight.as_deref().or(own.weight.as_deref());
    let has_role =
        |name: &str| network.exactly_named(name).is_some() || [weight, learning.id.as_deref()].contains(&Some(name));
    let ignored = frame.columns.iter().map(|column| column.name.clone()).filter(|name| !has_role(name));
    learning.ignore = ignored.filter(|name| !Dataset::may_hold_ids(name) || learning.ignore.contains(name)).collect();
    let (cases, frame) = cases.clone().weight(weight).with_settled_weights(frame)?;
    let variable = &network[Target::parse(network, query)?.variable];
    learning.fixed_variables = vec![variable.clone()];
    let dataset = Dataset::read(&cases, &frame, &learning, &budget)?;
    let target = dataset.network.variable(variable.name())?.0;
    let folds = folds.unwrap_or(USUAL_FOLDS.min(own.rows));
    let of_fold = |cases: &Cases, learning: &Learning| super::learn(cases, learning, options);
    let mut performance =
        validation::validate((&cases, &frame, &dataset), (target, query), folds, &learning, options, of_fold)?;
    performance.warnings.insert(0, Warning::OwnCases { folds });
    Ok(Ok(performance))
}
