//! Model averaging over the graphs of bootstrap resamples (Friedman, Goldszmidt and Wyner, 1999).

use std::collections::BTreeMap;

use super::{Constraints, reversible_arcs};

/// An arc of the graph of all cases is turned only if so many resamples say so. Near ties would make false v-structures.
const SHARE_TO_TURN: f64 = 2.0 / 3.0;

/// In how many graphs each arc is. One that could point either way counts half for each direction.
#[derive(Default)]
pub(crate) struct ArcCounts {
    pub graphs: usize,
    counts: BTreeMap<(usize, usize), f64>,
}

fn is_ancestor(parents: &[Vec<usize>], ancestor: usize, descendant: usize) -> bool {
    let mut is_seen = vec![false; parents.len()];
    let mut open = vec![descendant];
    while let Some(variable) = open.pop() {
        if !std::mem::replace(&mut is_seen[variable], true) {
            open.extend(&parents[variable]);
        }
    }
    is_seen[ancestor]
}

impl ArcCounts {
    pub fn add(&mut self, parents: &[Vec<usize>], constraints: &Constraints) {
        let reversible = reversible_arcs(parents, constraints);
        self.graphs += 1;
        for (to, of_child) in parents.iter().enumerate() {
            for &from in of_child {
                let forward = if reversible.binary_search(&(from, to)).is_ok() { 0.5 } else { 1.0 };
                *self.counts.entry((from, to)).or_default() += forward;
                *self.counts.entry((to, from)).or_default() += 1.0 - forward;
            }
        }
    }

    fn count(&self, from: usize, to: usize) -> f64 {
        self.counts.get(&(from, to)).copied().unwrap_or_default()
    }

    pub fn strength(&self, from: usize, to: usize) -> f64 {
        (self.count(from, to) + self.count(to, from)) / self.graphs as f64
    }

    pub fn direction(&self, from: usize, to: usize) -> f64 {
        self.count(from, to) / (self.count(from, to) + self.count(to, from)).max(1.0)
    }

    /// Each linked pair once, the strongest first, and in its commoner direction.
    pub fn links(&self) -> Vec<(usize, usize)> {
        let is_commoner = |&(from, to): &(usize, usize)| (self.count(from, to), to) > (self.count(to, from), from);
        let mut links: Vec<(usize, usize)> = self.counts.keys().copied().filter(is_commoner).collect();
        links.sort_by(|a, b| self.strength(b.0, b.1).total_cmp(&self.strength(a.0, a.1)));
        links
    }

    /// The links of more than half of the graphs, as far as they keep to the constraints and make no cycle.
    pub fn consensus(&self, of_all_cases: &[Vec<usize>], constraints: &Constraints) -> Vec<Vec<usize>> {
        let mut parents: Vec<Vec<usize>> =
            constraints.required.iter().map(|set| set.iter().map(|&parent| parent.into()).collect()).collect();
        for (from, to) in self.links().into_iter().filter(|&(from, to)| self.strength(from, to) > 0.5) {
            let mut ways = [(from, to), (to, from)];
            if of_all_cases[from].contains(&to) && self.direction(from, to) < SHARE_TO_TURN {
                ways.reverse();
            }
            let is_possible = |&(from, to): &(usize, usize)| {
                constraints.allows(from as u16, to as u16)
                    && parents[to].len() < constraints.max_parents
                    && !parents[to].contains(&from)
                    && !is_ancestor(&parents, to, from)
            };
            if let Some((from, to)) = ways.into_iter().find(is_possible) {
                parents[to].push(from);
                parents[to].sort_unstable();
            }
        }
        parents
    }
}
