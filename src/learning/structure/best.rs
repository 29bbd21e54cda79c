//! The k best distinct graphs so far.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::Set;

#[derive(Debug, Clone)]
pub(crate) struct Dag {
    pub score: f64,
    /// By variable.
    pub(super) parents: Vec<Set>,
}

impl Dag {
    pub fn parents(&self) -> Vec<Vec<usize>> {
        self.parents.iter().map(|parent_set| parent_set.iter().map(|&parent| parent.into()).collect()).collect()
    }
}

/// The better one is the lesser. Scores add up without rounding, so a graph has one score however it was found.
impl Ord for Dag {
    fn cmp(&self, other: &Self) -> Ordering {
        other.score.total_cmp(&self.score).then_with(|| self.parents.cmp(&other.parents))
    }
}

impl PartialOrd for Dag {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Dag {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Dag {}

pub(super) struct Best {
    k: usize,
    graphs: BTreeSet<Dag>,
}

impl Best {
    pub fn new(k: usize) -> Self {
        Self { k, graphs: BTreeSet::new() }
    }

    pub fn top(&self) -> f64 {
        self.graphs.first().map_or(f64::NEG_INFINITY, |graph| graph.score)
    }

    /// What a graph must beat to be listed.
    pub fn threshold(&self) -> f64 {
        self.graphs.last().filter(|_| self.graphs.len() == self.k).map_or(f64::NEG_INFINITY, |graph| graph.score)
    }

    /// Says whether it is new to the list.
    pub fn offer(&mut self, graph: Dag) -> bool {
        let is_new = graph.score > self.threshold() && self.graphs.insert(graph);
        if self.graphs.len() > self.k {
            self.graphs.pop_last();
        }
        is_new
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Dag> {
        self.graphs.iter()
    }

    pub fn into_list(self) -> Vec<Dag> {
        self.graphs.into_iter().collect()
    }
}
