//! An effect from cases: which columns are read, and which of them are adjusted for.

use std::collections::BTreeSet;

use super::adjustment::{Adjustment, adjustments, blocks_back_doors};
use super::study::{Estimated, Study};
use super::{CausalEffect, Comparison};
use crate::evidence::Evidence;
use crate::formats::cases::{Cases, Frame};
use crate::learning::{Dataset, Learning};
use crate::method::{Method, Options};
use crate::network::{Network, VarId, best_match};
use crate::question::Target;
use crate::support::{Budget, Error, InputError, Result, Warning};

const ALL_OTHERS: &str = "*";
/// For a randomised trial, unless a column has this name.
const NOTHING: &str = "none";

/// The cause's parents, and the columns to adjust for, unless the query comes before the cause.
type NamedSet = (Vec<VarId>, Option<Vec<String>>);

fn column_named<'f>(frame: &'f Frame, name: &str) -> Option<&'f str> {
    let place = best_match(name, frame.columns.iter().map(|column| column.name.as_str())).unique()?;
    Some(&frame.columns[place].name)
}

/// Reads the columns for which `is_wanted` holds, with the ids and the weights.
fn read(
    (cases, frame): (&Cases, &Frame),
    mut learning: Learning,
    is_wanted: impl Fn(&str) -> bool,
    budget: &Budget,
) -> Result<Dataset> {
    let names = || frame.columns.iter().map(|column| column.name.as_str());
    let roles = [cases.weight_name(names()), learning.id.as_deref()].map(|name| column_named(frame, name?));
    let is_kept = |name: &str| is_wanted(name) || roles.contains(&Some(name)) || Dataset::may_hold_ids(name);
    learning.ignore = names().filter(|name| !is_kept(name)).map(str::to_owned).collect();
    Dataset::read(cases, frame, &learning, budget)
}

/// Returns the columns that `mentions` begin with, as a network without arcs, for an effect that has no network. The
/// cases come back loaded, since a stream can be read only once.
///
/// # Errors
/// As for [`learn`](crate::learn).
pub fn variables_of(cases: &Cases, mentions: &[&str], options: &Options) -> Result<(Network, Cases)> {
    let budget = options.start()?;
    let frame = Dataset::load(cases, &budget)?;
    let begins = |mention: &str, name: &str| mention.to_lowercase().starts_with(&name.to_lowercase());
    // `*` needs all columns, and so does the message that names the nearest to a misspelt one.
    let are_known = mentions.iter().all(|mention| frame.columns.iter().any(|column| begins(mention, &column.name)));
    let is_wanted = |name: &str| !are_known || mentions.iter().any(|mention| begins(mention, name));
    let dataset = read((cases, &frame), Learning::default(), is_wanted, &budget)?;
    Ok((dataset.network, cases.with_frame(Frame::clone(&frame))))
}

/// Returns the names of what to adjust for, under each choice of the cause's parents.
fn by_network(
    (cause, query): (VarId, VarId),
    given: &[VarId],
    frame: &Frame,
    evidence: &Evidence,
) -> Result<Vec<NamedSet>> {
    let network = evidence.network;
    let name = |id: VarId| network[id].name();
    let unsettled = "learn again with --tier, or name what came before the cause with --adjust";
    let all = adjustments(network, cause, query, evidence.trusts_arcs).ok_or_else(|| {
        Error::Options(format!("too many arcs at `{}` have no known direction; {unsettled}", name(cause)))
    })?;
    let named = |Adjustment { parents, adjusted, affected }: Adjustment| {
        if let Some(&id) = given.iter().find(|id| affected.contains(id)) {
            let (cause, given) = (name(cause), name(id));
            return Err(Error::Options(format!(
                "`{cause}` may affect `{given}`, so that cannot be given; if not, {unsettled}"
            )));
        }
        let Some(adjusted) = adjusted else { return Ok((parents, None)) };
        let (present, absent): (BTreeSet<VarId>, _) =
            adjusted.iter().partition(|&&id| column_named(frame, name(id)).is_some());
        if let Some(&id) = absent.iter().find(|id| parents.contains(id)).or(absent.first())
            && !blocks_back_doors(network, cause, query, &present)
        {
            let cause = format!("the effect must be adjusted for `{}`, which the cases do not have", name(id));
            return Err(InputError::new(cause).into());
        }
        Ok((parents, Some(present.into_iter().map(|id| name(id).to_owned()).collect())))
    };
    all.into_iter().map(named).collect()
}

/// Fills in `found`, which has the names.
pub(super) fn estimate(
    found: &mut CausalEffect,
    (cause, target): (VarId, &Target),
    (cases, comparison): (&Cases, &Comparison),
    evidence: &Evidence,
    seed: u64,
    budget: &Budget,
) -> Result<()> {
    let network = evidence.network;
    let name = |id: VarId| network[id].name().to_owned();
    let is_set =
        evidence.measurements.values().any(|measurement| matches!(measurement, crate::network::Measurement::Set(_)));
    if is_set || !evidence.interventions.is_empty() || evidence.rules.is_some() {
        return Err(Error::Options("an effect from cases takes findings, but neither --do nor --rules".to_owned()));
    }
    let (cases, frame) = cases.with_settled_weights(Dataset::load(cases, budget)?)?;
    let given: Vec<VarId> = evidence.findings.keys().chain(evidence.measurements.keys()).copied().collect();
    let sets = match &comparison.adjust[..] {
        [] => by_network((cause, target.variable), &given, &frame, evidence)?,
        [only] if only == NOTHING && column_named(&frame, only).is_none() => vec![(Vec::new(), Some(Vec::new()))],
        named => vec![(Vec::new(), Some(named.to_vec()))],
    };
    let column = |name: &str| {
        column_named(&frame, name)
            .map(str::to_owned)
            .ok_or_else(|| cases.refusal(format!("there is no column `{name}`")))
    };
    let mut learning = Learning { id: comparison.id.clone(), ..Learning::default() };
    // These keep the network's states, in which the question was asked. The others are read in full detail.
    let mut asked = Vec::new();
    for &id in [cause, target.variable].iter().chain(&given) {
        asked.push(column(network[id].name())?);
        learning.fixed_variables.push(network[id].clone());
    }
    let named = sets.iter().flat_map(|set| set.1.iter().flatten()).filter(|name| *name != ALL_OTHERS);
    let named = named.map(|name| column(name)).collect::<Result<Vec<String>>>()?;
    if let Some(name) = named.iter().find(|name| asked[..2].contains(name)) {
        return Err(Error::Options(format!("`{name}` is the cause or the query, and cannot be adjusted for")));
    }
    let wants_all = comparison.adjust.iter().any(|name| name == ALL_OTHERS);
    let is_wanted = |name: &str| wants_all || asked.iter().chain(&named).any(|own| own == name);
    let dataset = read((&cases, &frame), learning, is_wanted, budget)?;
    // A column that never varies is held equal already.
    let varies = |name: &str| frame.columns.iter().any(|column| column.name == name && column.cells.len() > 1);
    let is_needed = |name: &str| named.iter().any(|own| own == name) && varies(name);
    if let Some((name, reason)) = dataset.left_out().find(|(name, _)| is_needed(name)) {
        return Err(cases.refusal(format!("`{name}` cannot be adjusted for, since {reason}")));
    }
    let study = Study::new((&cases, &dataset), (cause, target), comparison, evidence, seed, budget)?;
    let own_name = |place: usize| dataset.network.variables()[place].name().to_owned();
    let mut estimates: Vec<(Option<Vec<usize>>, Estimated)> = Vec::new();
    for (parents, set) in &sets {
        let is_adjusted = |name: &String| {
            let is_in_set =
                set.iter().flatten().any(|own| own == ALL_OTHERS || column_named(&frame, own) == Some(name));
            !asked[..2].contains(name) && (is_in_set || asked.contains(name))
        };
        let adjusted: Vec<usize> = (0..dataset.cells.len()).filter(|&place| is_adjusted(&own_name(place))).collect();
        let key = set.as_ref().map(|_| adjusted.clone());
        if estimates.iter().any(|(earlier, _)| *earlier == key) {
            continue;
        }
        let estimated =
            if set.is_some() { study.estimate(&adjusted, budget)? } else { study.without_effect(&adjusted, budget)? };
        if estimates.is_empty() {
            (found.adjusted_for, found.has_path) = (adjusted.iter().copied().map(own_name).collect(), set.is_some());
        } else {
            found.alternatives.push((parents.iter().copied().map(name).collect(), estimated.responses.clone()));
        }
        estimates.push((key, estimated));
    }
    let first = estimates.remove(0).1;
    (found.effects, found.contrasts, found.outside_overlap) =
        (first.responses, first.contrasts, Some(first.outside_overlap));
    estimates.iter().for_each(|(_, other)| found.widen(&other.contrasts));
    let at_cause = network.reversible_arcs().filter(|arc| !estimates.is_empty() && [arc.0, arc.1].contains(&cause));
    found.unsettled = at_cause.map(|(from, to)| [name(from), name(to)]).collect();
    (found.method, found.cases, found.warnings) = (Method::Bounded, Some(first.cases), dataset.warnings.clone());
    found.warnings.retain(|warning| wants_all || !matches!(warning, Warning::ColumnsLeftOut(_)));
    Ok(())
}
