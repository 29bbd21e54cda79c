//! Markov equivalent networks, one for each set of parents that the cause may have. Its effect depends on nothing else
//! (the IDA method of Maathuis, Kalisch and Bühlmann, 2009).

use std::collections::BTreeSet;

use crate::evidence::Evidence;
use crate::factor::normalise_rows;
use crate::method::continuous::exact_mixture;
use crate::method::joint_posterior;
use crate::network::{Finding, Measurement, Network, VarId};
use crate::support::{Budget, Result, unless_impossible};

/// The most sets of the cause's parents.
pub(super) const MOST_SETS: usize = 256;

type Parents = Vec<Vec<usize>>;

/// Only between two tables or two Gaussians does the turned arc give the same distribution again.
fn can_turn(network: &Network, (from, to): (VarId, VarId)) -> bool {
    let is_plain = |id: VarId| network[id].equation().is_none();
    network[from].is_continuous() == network[to].is_continuous() && is_plain(from) && is_plain(to)
}

/// Returns an arc at the cause whose direction is unknown, and which cannot be tried the other way.
pub(super) fn stuck_arc(network: &Network, cause: VarId) -> Option<(VarId, VarId)> {
    let collides = |(from, to): (VarId, VarId)| {
        let is_apart = |other: VarId| other != from && !network.are_adjacent(from, other);
        network[to]
            .parents()
            .iter()
            .any(|&other| is_apart(other) && network[other].is_continuous() == network[to].is_continuous())
    };
    network.reversible_arcs().find(|&arc| [arc.0, arc.1].contains(&cause) && (!can_turn(network, arc) || collides(arc)))
}

/// The arcs that may be turned, as each variable's neighbours.
struct Reversible(Vec<BTreeSet<usize>>);

impl Reversible {
    fn of(network: &Network) -> Self {
        let mut neighbours = vec![BTreeSet::new(); network.size()];
        for (from, to) in network.reversible_arcs().filter(|&arc| can_turn(network, arc)) {
            neighbours[from.0].insert(to.0);
            neighbours[to.0].insert(from.0);
        }
        Self(neighbours)
    }

    /// Each variable's rank in a maximum cardinality search that starts with `first`.
    fn ranks(&self, first: &[usize]) -> Vec<usize> {
        let mut ranks = vec![usize::MAX; self.0.len()];
        let mut ranked_neighbours = vec![0; self.0.len()];
        for rank in 0..self.0.len() {
            let open = (0..self.0.len()).filter(|&variable| ranks[variable] == usize::MAX);
            let best =
                open.max_by_key(|&variable| ranked_neighbours[variable]).filter(|&best| ranked_neighbours[best] > 0);
            let Some(next) = first.get(rank).copied().or(best) else { break };
            ranks[next] = rank;
            for &neighbour in &self.0[next] {
                ranked_neighbours[neighbour] += 1;
            }
        }
        ranks
    }

    /// Turns covered arcs, which keeps the graph equivalent (Chickering, 1995), until just `wanted` of the cause's
    /// neighbours are its parents.
    fn oriented(&self, mut parents: Parents, cause: usize, wanted: &[usize]) -> Option<Parents> {
        let ranks = self.ranks(&[wanted, &[cause]].concat());
        while self.0[cause].iter().any(|other| parents[cause].contains(other) != wanted.contains(other)) {
            let is_to_turn = |&(from, to): &(usize, usize)| {
                let is_covered = parents[to].len() == parents[from].len() + 1
                    && parents[from].iter().all(|shared| parents[to].contains(shared));
                ranks[to] < ranks[from] && self.0[to].contains(&from) && is_covered
            };
            let mut arcs = (0..parents.len()).flat_map(|to| parents[to].iter().map(move |&from| (from, to)));
            let (from, to) = arcs.find(is_to_turn)?;
            parents[to].retain(|&parent| parent != from);
            parents[from].push(to);
        }
        Some(parents)
    }
}

/// The other graphs, and whether those are all.
pub(super) fn graphs(network: &Network, cause: VarId) -> (Vec<Parents>, bool) {
    let (given, reversible) = (network.parent_places(), Reversible::of(network));
    let are_adjacent = |one: usize, other: usize| network.are_adjacent(VarId(one), VarId(other));
    let mut cliques: Vec<Vec<usize>> = vec![Vec::new()];
    for &neighbour in &reversible.0[cause.0] {
        let fitting = cliques.iter().filter(|clique| clique.iter().all(|&member| are_adjacent(member, neighbour)));
        let larger: Vec<Vec<usize>> = fitting.map(|clique| [&clique[..], &[neighbour]].concat()).collect();
        cliques.extend(larger);
        cliques.truncate(MOST_SETS + 1);
    }
    let oriented = cliques.iter().filter_map(|wanted| reversible.oriented(given.clone(), cause.0, wanted));
    (oriented.filter(|parents| *parents != given).collect(), cliques.len() <= MOST_SETS)
}

fn table(network: &Network, family: &[VarId], budget: &Budget) -> Result<Vec<f64>> {
    let mut entries = joint_posterior(&Evidence::new(network), family, budget)?;
    normalise_rows(&mut entries, network[family[family.len() - 1]].states().len());
    Ok(entries)
}

/// The variable is linear in its new parents too, so one step in each of them gives its slope.
fn regressions(network: &Network, turned: &Network, id: VarId, budget: &Budget) -> Result<Vec<f64>> {
    let Some(gaussian) = turned[id].gaussian() else { return Ok(Vec::new()) };
    let mut entries = Vec::new();
    for row in 0..gaussian.height() {
        let mut evidence = Evidence::new(network);
        for (parent, state) in turned.row_states(&gaussian.discrete, row) {
            evidence.findings.insert(parent, Finding::State(state));
        }
        let mut regression = || -> Result<Vec<f64>> {
            let spreads = gaussian.continuous.iter().map(|&parent| exact_mixture(parent, &evidence, budget));
            let spreads = spreads.collect::<Result<Vec<_>>>()?;
            for (&parent, spread) in gaussian.continuous.iter().zip(&spreads) {
                evidence.measurements.insert(parent, Measurement::Exact(spread.mean));
            }
            let at_means = exact_mixture(id, &evidence, budget)?;
            let mut numbers = vec![at_means.mean];
            for (&parent, spread) in gaussian.continuous.iter().zip(&spreads) {
                let mut moved = evidence.clone();
                moved.measurements.insert(parent, Measurement::Exact(spread.mean + spread.sd));
                let slope =
                    (exact_mixture(id, &moved, budget)?.mean - at_means.mean) / spread.sd.max(f64::MIN_POSITIVE);
                numbers[0] -= slope * spread.mean;
                numbers.push(slope);
            }
            numbers.push(at_means.sd);
            Ok(numbers)
        };
        entries.extend(unless_impossible(regression())?.unwrap_or(vec![1.0; gaussian.width()]));
    }
    Ok(entries)
}

/// The same distribution under an equivalent graph.
pub(super) fn reoriented(network: &Network, parents: &Parents, budget: &Budget) -> Result<Network> {
    let mut turned = network.with_arcs(parents, &[])?;
    for id in network.ids() {
        if turned[id].parents() == network[id].parents() {
            turned.copy_parameters(id, &network[id]);
        } else if network[id].is_continuous() {
            turned.set_regressions(id, regressions(network, &turned, id, budget)?);
        } else {
            turned.set_entries(id, &table(network, &turned.family(id).collect::<Vec<_>>(), budget)?);
        }
    }
    Ok(turned)
}
