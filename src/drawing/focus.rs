//! Which variables a picture of a large network shows.

use std::collections::VecDeque;

use crate::evidence::Evidence;
use crate::network::{Network, VarId};
use crate::prune;
use crate::prune::Pruning;
use crate::support::{Budget, Result};

/// More boxes than this around a query no longer read as one picture, and more than that cannot be laid out.
const MOST_AROUND_QUERY: usize = 30;
const MOST_IN_ALL: usize = 2500;

pub(crate) struct Focus {
    /// In the network's order.
    pub shown: Vec<VarId>,
    pub query: Option<VarId>,
    /// What was left out, in words.
    pub note: Option<String>,
}

/// Pairs of a parent and its child. In a Markov network, each table's variables are strung together.
pub(super) fn links(network: &Network) -> Vec<(VarId, VarId)> {
    let mut links = Vec::new();
    for child in network.ids() {
        links.extend(network.arcs_into(child).into_iter().map(|parent| (parent, child)));
    }
    for potential in network.potentials.iter().flatten() {
        links.extend(potential.scope.array_windows().map(|&[a, b]| (a.min(b), a.max(b))));
    }
    if network.is_markov() {
        links.sort_unstable();
        links.dedup();
    }
    links
}

impl Focus {
    pub fn on_all(network: &Network) -> Self {
        let count = network.variables().len();
        let shown = network.ids().take(MOST_IN_ALL).collect();
        let note = format!(
            "Only the first {MOST_IN_ALL} of {count} variables are shown; name a query to see what bears on it."
        );
        Self { shown, query: None, note: (count > MOST_IN_ALL).then_some(note) }
    }

    pub fn on_query(query: VarId, evidence: &Evidence, budget: &Budget) -> Result<Self> {
        let network = evidence.network;
        let count = network.variables().len();
        if count <= MOST_AROUND_QUERY {
            return Ok(Self { query: Some(query), ..Self::on_all(network) });
        }
        let mut shown = bearing_nearest_first(query, evidence, budget)?;
        let bearing = shown.len();
        shown.truncate(MOST_AROUND_QUERY);
        shown.sort_unstable();
        let mut reasons = Vec::new();
        if bearing > shown.len() {
            reasons.push(format!("{} that bear on {} from further away", bearing - shown.len(), network[query].name()));
        }
        if count > bearing {
            reasons.push(format!("{} that have no bearing, given the evidence", count - bearing));
        }
        let note = format!("{} of {count} variables. Left out: {}.", shown.len(), reasons.join(", and "));
        Ok(Self { shown, query: Some(query), note: Some(note) })
    }
}

/// The variables that pruning leaves open, and the findings beside them.
fn bearing_nearest_first(query: VarId, evidence: &Evidence, budget: &Budget) -> Result<Vec<VarId>> {
    let network = evidence.network;
    let mut is_open = vec![false; network.size()];
    // Pruning knows only the discrete variables, so in a mixed network the nearest are shown.
    if network.has_continuous() {
        is_open.fill(true);
    } else {
        for id in prune::for_query(evidence, query, Pruning::Dsep, budget)?.0.sources {
            is_open[id.0] = true;
        }
    }
    let mut links = links(network);
    links.retain(|&(_, child)| !evidence.is_cut_off(child) && !network.lacks_table(child));
    // A table bears if it has an open variable, and it is that of an open or an observed one.
    let mut table_bears = is_open.clone();
    for &(parent, child) in &links {
        table_bears[child.0] |= is_open[parent.0] && evidence.is_observed(child);
    }
    let mut neighbours = vec![Vec::new(); network.size()];
    for (parent, child) in links.into_iter().filter(|(_, child)| table_bears[child.0]) {
        neighbours[child.0].push(parent);
        neighbours[parent.0].push(child);
    }
    let ruled: Vec<VarId> = evidence.rules.iter().flat_map(|rules| rules.mentioned()).collect();
    let mut is_seen = vec![false; network.size()];
    let mut nearest_first = Vec::new();
    for start in [query].into_iter().chain(ruled) {
        let mut pending = VecDeque::from([start]);
        while let Some(id) = pending.pop_front() {
            if !is_seen[id.0] {
                is_seen[id.0] = true;
                nearest_first.push(id);
                pending.extend(&neighbours[id.0]);
            }
        }
    }
    Ok(nearest_first)
}
