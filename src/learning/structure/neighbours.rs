//! Filling the list of the best graphs with those that differ from a listed one in one arc.

use std::collections::BTreeSet;

use super::{Best, Constraints, Dag, FamilyScores, Set, with, without};
use crate::support::{Budget, Result};

pub(super) const BYTES_PER_FAMILY: f64 = 64.0;

/// By variable, whether each variable is it or an ancestor of it.
fn ancestors(parents: &[Set]) -> Vec<Vec<bool>> {
    let of_one = |var: usize| {
        let mut is_ancestor = vec![false; parents.len()];
        let mut pending = vec![var];
        while let Some(next) = pending.pop() {
            if !std::mem::replace(&mut is_ancestor[next], true) {
                pending.extend(parents[next].iter().map(|&parent| usize::from(parent)));
            }
        }
        is_ancestor
    };
    (0..parents.len()).map(of_one).collect()
}

/// Each way to add, drop or turn one arc, as the new parents of one or two variables.
fn changes(graph: &Dag, constraints: &Constraints) -> Vec<Vec<(u16, Set)>> {
    let ancestors = ancestors(&graph.parents);
    let leads = |from: u16, to: u16| ancestors[usize::from(to)][usize::from(from)];
    let parents = |var: u16| &graph.parents[usize::from(var)];
    let may_add = |from, to| constraints.allows(from, to) && parents(to).len() < constraints.max_parents;
    let mut changes = Vec::new();
    for to in constraints.variables() {
        for from in constraints.variables().filter(|&from| !constraints.requires(from, to)) {
            if parents(to).contains(&from) {
                let dropped = (to, without(parents(to), from));
                if may_add(to, from) && !dropped.1.iter().any(|&other| leads(from, other)) {
                    changes.push(vec![dropped.clone(), (from, with(parents(from), to))]);
                }
                changes.push(vec![dropped]);
            } else if may_add(from, to) && !leads(to, from) {
                changes.push(vec![(to, with(parents(to), from))]);
            }
        }
    }
    changes
}

/// Goes on until no neighbour of a listed graph belongs on the list.
pub(super) fn list(
    best: &mut Best,
    scores: &mut FamilyScores,
    constraints: &Constraints,
    budget: &Budget,
) -> Result<()> {
    let mut pending: BTreeSet<Dag> = best.iter().cloned().collect();
    while let Some(graph) = pending.pop_first().filter(|graph| graph.score >= best.threshold()) {
        budget.check()?;
        budget.admit(BYTES_PER_FAMILY * (constraints.len() * (best.iter().len() + pending.len())) as f64)?;
        let changes = changes(&graph, constraints);
        scores.count(changes.iter().flatten().map(|(child, parents)| (*child, parents)), budget)?;
        let gain = |(child, parents): &(u16, Set)| {
            Some(scores.family(*child, parents)? - scores.family(*child, &graph.parents[usize::from(*child)])?)
        };
        let is_too_large = |(child, parents): &(u16, Set)| scores.is_too_large(*child, parents);
        for change in changes.into_iter().filter(|change| !change.iter().any(is_too_large)) {
            let score = change.iter().map(gain).sum::<Option<f64>>().map(|gain| graph.score + gain);
            let Some(score) = score.filter(|&score| score > best.threshold()) else { continue };
            let mut neighbour = Dag { score, parents: graph.parents.clone() };
            for (child, parents) in change {
                neighbour.parents[usize::from(child)] = parents;
            }
            if best.offer(neighbour.clone()) {
                pending.insert(neighbour);
            }
        }
        while pending.len() > best.iter().len() {
            pending.pop_last();
        }
    }
    Ok(())
}
