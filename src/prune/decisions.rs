//! A decision has no prior, so it must be set wherever an answer depends on it.

use super::gaussian::{self, Group};
use super::{ancestors, for_variables};
use crate::evidence::Evidence;
use crate::factor::Var;
use crate::network::VarId;
use crate::support::{Budget, Error, InputError, Result, some_of};

pub(crate) fn require_set(evidence: &Evidence, ids: impl IntoIterator<Item = VarId>) -> Result<()> {
    let network = evidence.network;
    let unset: Vec<VarId> = ids.into_iter().filter(|&id| network.lacks_table(id) && !evidence.is_cut_off(id)).collect();
    if unset.is_empty() {
        return Ok(());
    }
    let names = some_of(unset.iter().map(|&id| format!("`{}`", network[id].name())), ", ");
    let plural = if unset.len() > 1 { "s" } else { "" };
    let cause = format!("the answer depends on the decision{plural} {names}, and a decision has no probabilities");
    Err(InputError { is_open_decision: true, ..InputError::new(cause) }.into())
}

/// For an answer about all variables.
pub(crate) fn require_all_decisions(evidence: &Evidence) -> Result<()> {
    if evidence.network.has_decisions { require_set(evidence, evidence.network.ids()) } else { Ok(()) }
}

/// For P(evidence).
pub(crate) fn require_decisions_for_evidence(evidence: &Evidence) -> Result<()> {
    require_decisions_before(evidence, None)
}

/// For P(evidence), and a variable's state with it, whatever the tables hold.
pub(crate) fn require_decisions_before(evidence: &Evidence, id: Option<VarId>) -> Result<()> {
    if require_all_decisions(evidence).is_ok() {
        return Ok(());
    }
    let is_mixed = evidence.network.has_simulated;
    require_set(evidence, if is_mixed { evidence.with_ancestors(id.as_slice()) } else { ancestors(evidence, id) })
}

/// Returns those of `ids` whose posteriors depend on no unset decision.
pub(crate) fn answerable(evidence: &Evidence, ids: &[VarId], budget: &Budget) -> Result<Vec<VarId>> {
    let mut answerable = Vec::new();
    for &id in ids {
        match require_decisions(evidence, &[id], budget) {
            Err(Error::Input(_)) => {}
            Err(error) => return Err(error),
            Ok(()) => answerable.push(id),
        }
    }
    Ok(answerable)
}

/// For the posterior of some variables.
pub(crate) fn require_decisions(evidence: &Evidence, asked: &[VarId], budget: &Budget) -> Result<()> {
    if !evidence.network.has_decisions {
        return Ok(());
    }
    if evidence.needs_simulation(asked) {
        return require_set(evidence, evidence.with_ancestors(asked));
    }
    let groups = Group::all(evidence, asked);
    let of_asked = groups.iter().filter(|group| group.latent.iter().any(|id| asked.contains(id)));
    let asked = &of_asked.flat_map(|group| &group.scope).chain(asked).copied().collect::<Vec<_>>();
    if !gaussian::is_tractable(evidence, budget) {
        // Which variables such findings connect is not known here.
        return require_set(evidence, ancestors(evidence, asked.iter().copied()));
    }
    let problem = for_variables(evidence, asked, budget)?;
    let is_asked: rustc_hash::FxHashSet<&VarId> = asked.iter().collect();
    let seeds = Var::all(problem.cards.len()).filter(|&var| is_asked.contains(&problem.sources[var]));
    let connected = problem.connected_to(seeds.chain(problem.ruled()));
    require_set(
        evidence,
        problem.sources.iter().zip(connected).filter(|(_, is_connected)| *is_connected).map(|(&id, _)| id),
    )
}
