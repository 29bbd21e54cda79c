//! From a network, evidence and a question to the factors that matter.

mod decisions;
mod densities;
pub(crate) mod gaussian;
mod marginal_map;
mod problem;
mod reduce;
mod simplify;
mod sweep;
mod witness;

pub(crate) use decisions::{
    answerable, require_all_decisions, require_decisions, require_decisions_before, require_decisions_for_evidence,
    require_set,
};
pub(crate) use marginal_map::MarginalMap;
pub(crate) use problem::{Assignment, Problem, States, keep_best, select};
pub(crate) use witness::{Witness, find_witness};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::evidence::Evidence;
use crate::network::VarId;
use crate::support::{Budget, Result};

/// How much of the network is set aside before inference. No choice changes an exact answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, ValueEnum, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Pruning {
    /// Nothing.
    None,
    /// Whatever is d-separated from the query, as in the paper.
    Dsep,
    /// That, and whatever the zeros in the tables settle.
    #[default]
    Full,
}

impl Pruning {
    /// Returns the name used on the command line.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The part that bears on `query`, and the rest, which matters only in that it must be possible.
pub(crate) fn for_query(
    evidence: &Evidence,
    query: VarId,
    pruning: Pruning,
    budget: &Budget,
) -> Result<(Problem, Problem)> {
    if pruning == Pruning::None && !evidence.network.has_simulated {
        return Ok((
            Problem::new(evidence, evidence.network.topological_order(), Some(query), budget)?,
            Problem::default(),
        ));
    }
    Ok(of_ancestors(evidence, Some(query), pruning, budget)?.split_off_unconnected())
}

/// The least problem whose total mass is P(evidence).
pub(crate) fn for_evidence(evidence: &Evidence, budget: &Budget) -> Result<Problem> {
    of_ancestors(evidence, None, Pruning::Full, budget)
}

/// Every variable is kept, or fixed in the one state left to it.
pub(crate) fn for_all_variables(evidence: &Evidence, pruning: Pruning, budget: &Budget) -> Result<Problem> {
    let mut problem = Problem::new(evidence, evidence.network.topological_order(), None, budget)?;
    if pruning == Pruning::Full {
        problem.propagate_zeros(budget)?;
        problem.drop_idle_parents();
    }
    Ok(problem)
}

/// All that bears on these variables together. They are kept, or fixed in the one state left to them.
pub(crate) fn for_variables(evidence: &Evidence, asked: &[VarId], budget: &Budget) -> Result<Problem> {
    let mut problem = Problem::new(evidence, &ancestors(evidence, asked.iter().copied()), None, budget)?;
    problem.propagate_zeros(budget)?;
    problem.drop_idle_parents();
    Ok(problem)
}

/// All that can bear on `query`, whatever else may be found about `observable`.
pub(crate) fn for_cases(
    evidence: &Evidence,
    query: Option<VarId>,
    observable: &[VarId],
    budget: &Budget,
) -> Result<Problem> {
    Problem::new(evidence, &ancestors(evidence, observable.iter().copied().chain(query)), query, budget)
}

/// Returns the ancestors of the evidence and of `asked`, parents first. The others sum to 1, but in a Markov network all count.
fn ancestors(evidence: &Evidence, asked: impl IntoIterator<Item = VarId>) -> Vec<VarId> {
    let network = evidence.network;
    if network.is_markov() {
        return network.ids().collect();
    }
    let ruled = evidence.rules.iter().flat_map(|rules| rules.mentioned());
    let mut pending: Vec<VarId> = evidence.findings.keys().copied().chain(asked).chain(ruled).collect();
    if network.has_continuous() {
        pending.retain(|&id| !network[id].is_continuous());
        pending.extend(gaussian::Group::all(evidence, &[]).into_iter().flat_map(|group| group.scope));
    }
    let mut is_ancestor = vec![false; network.size()];
    let mut ancestors = Vec::new();
    while let Some(id) = pending.pop() {
        if !is_ancestor[id.0] {
            is_ancestor[id.0] = true;
            ancestors.push(id);
            if !evidence.is_cut_off(id) {
                pending.extend(&network[id].factor().parents);
            }
        }
    }
    ancestors.sort_unstable_by_key(|&id| network[id].rank);
    ancestors
}

fn of_ancestors(evidence: &Evidence, query: Option<VarId>, pruning: Pruning, budget: &Budget) -> Result<Problem> {
    let network = evidence.network;
    let ancestors = ancestors(evidence, query);
    let mut problem = Problem::new(evidence, &ancestors, query, budget)?;
    if pruning == Pruning::Full {
        if network.is_markov()
            || !evidence.measurements.is_empty()
            || ancestors.iter().any(|&id| network[id].factor().has_zeros)
        {
            problem.propagate_zeros(budget)?;
        }
        problem.drop_idle_parents();
        problem.drop_barren_variables();
    }
    Ok(problem)
}
