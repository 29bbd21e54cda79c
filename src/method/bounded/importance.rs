//! Importance sampling of what the enumeration left open under one state of the query.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::weights::Weights;
use crate::factor::{EXPLORERS, Sampler, log_sum};
use crate::network::StateId;

/// A node that the enumeration left open.
#[derive(Clone, Copy)]
pub(super) struct Open {
    pub node: u32,
    pub depth: u32,
    pub log_bound: f64,
}

/// How a draw comes to start from an open node.
#[derive(Clone, Copy)]
struct Entrance {
    /// The running total of the chances.
    cumulative: f64,
    /// The chance that a draw which starts here is an explorer.
    explorer: f64,
    /// The node's share of the bound over its chance.
    log_weight: f64,
}

#[derive(Clone)]
pub(super) struct ImportanceSampler {
    pub log_bound: f64,
    pub open: Vec<Open>,
    entrances: Vec<Entrance>,
}

impl ImportanceSampler {
    /// Nodes are picked by their bounds. Half of the explorers pick a depth and then a node at random instead,
    /// since a hidden mode lies under a shallow node that never looked worth opening.
    pub fn new(open: Vec<Open>) -> Self {
        let log_bound = log_sum(open.iter().map(|node| node.log_bound));
        let mut at_depth = vec![0.0; open.iter().map(|node| node.depth as usize + 1).max().unwrap_or(0)];
        for node in &open {
            at_depth[node.depth as usize] += 1.0;
        }
        let depths = at_depth.iter().filter(|&&count| count > 0.0).count() as f64;
        let mut entrances = Vec::with_capacity(open.len());
        let mut cumulative = 0.0;
        for node in &open {
            let log_share = node.log_bound - log_bound;
            let as_explorer = EXPLORERS * log_share.exp().midpoint(1.0 / depths / at_depth[node.depth as usize]);
            let chance = (1.0 - EXPLORERS) * log_share.exp() + as_explorer;
            cumulative += chance;
            entrances.push(Entrance {
                cumulative,
                explorer: as_explorer / chance,
                log_weight: log_share - chance.ln(),
            });
        }
        Self { log_bound, open, entrances }
    }

    /// What a weight of 1 stands for: explorers let an estimate exceed the bound a little.
    pub fn log_unit(&self) -> f64 {
        self.log_bound - (1.0 - EXPLORERS).ln()
    }

    /// One draw. `restore` writes a node's assignment.
    pub fn sample(
        &self,
        sampler: &mut Sampler,
        restore: impl FnOnce(u32, &mut [StateId]),
        random: &mut Xoshiro256PlusPlus,
    ) -> Weights {
        let uniform: f64 = random.random();
        let index = self.entrances.partition_point(|entrance| entrance.cumulative <= uniform).min(self.open.len() - 1);
        restore(self.open[index].node, &mut sampler.states);
        let walk = sampler.draw(self.open[index].depth as usize, self.entrances[index].explorer, random);
        Weights::of(self.log_weight(index, walk.log_weight()))
    }

    /// The weight that the sampler's assignment would have. It must lie under the open node at `index`.
    pub fn retrace(&self, index: usize, sampler: &mut Sampler) -> f64 {
        let walk = sampler.retrace(self.open[index].depth as usize, self.entrances[index].explorer);
        self.log_weight(index, walk.log_weight())
    }

    fn log_weight(&self, index: usize, of_walk: f64) -> f64 {
        self.entrances[index].log_weight + of_walk + (1.0 - EXPLORERS).ln()
    }
}
