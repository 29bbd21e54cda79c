//! Best-first enumeration of the cutset. A complete assignment of it has an exact mass; the nodes that
//! are left open divide everything else among them, each with its own upper bound.

use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;

use super::importance::{ImportanceSampler, Open};
use super::weights::Weights;
use crate::factor::{Sampler, Step, largest, log_sum};
use crate::network::StateId;
use crate::support::{Budget, random_stream};

/// A node, its place in the queue and then in a remainder, with the slack of growing vectors.
const NODE_BYTES: f64 = 96.0;
/// Nodes for each table entry that the stage has tightened, within these limits.
const NODES_PER_ENTRY: f64 = 2.0;
const MOST_NODES: f64 = 2e5;
/// Samples from one random stream.
pub(super) const CHUNK: u64 = 64;
const ROOT: u32 = u32::MAX;

struct Node {
    log_bound: f64,
    parent: u32,
    state: StateId,
    query_state: StateId,
    /// How many steps are assigned.
    depth: u32,
}

pub(super) struct Enumeration<'a> {
    /// The query's step, and then the cutset's.
    pub steps: &'a [Step<'a>],
    pub variables: usize,
    /// For each state of the query, the mass summed exactly, and what is left.
    pub log_solved: Vec<f64>,
    pub remainders: Vec<ImportanceSampler>,
    nodes: Vec<Node>,
}

impl<'a> Enumeration<'a> {
    pub fn enumerate(
        steps: &'a [Step<'a>],
        variables: usize,
        log_bounds: &[f64],
        bytes: f64,
        work: f64,
        budget: &Budget,
    ) -> Self {
        let most_nodes = (bytes / NODE_BYTES).min(NODES_PER_ENTRY * work).min(MOST_NODES) as usize;
        let mut enumeration = Self {
            steps,
            variables,
            log_solved: vec![f64::NEG_INFINITY; log_bounds.len()],
            remainders: Vec::new(),
            nodes: Vec::new(),
        };
        let mut open = BinaryHeap::new();
        let top = largest(log_bounds);
        for (state, &log_bound) in (0..).map(StateId::new).zip(log_bounds) {
            enumeration.add(Node { log_bound, parent: ROOT, state, query_state: state, depth: 1 }, top, &mut open);
        }
        let mut states = vec![StateId(0); variables];
        let mut regrets = Vec::new();
        for round in 0_u64.. {
            if enumeration.nodes.len() >= most_nodes || (round.is_multiple_of(1024) && budget.stop().is_some()) {
                break;
            }
            let Some((_, parent)) = open.pop() else { break };
            let depth = enumeration.restore(parent, &mut states);
            regrets.resize(steps[depth].card, 0.0);
            steps[depth].regrets(&states, &mut regrets);
            let Node { log_bound, query_state, .. } = enumeration.nodes[parent as usize];
            for (state, regret) in (0..).map(StateId::new).zip(&regrets) {
                enumeration.add(
                    Node { log_bound: log_bound - regret, parent, state, query_state, depth: depth as u32 + 1 },
                    top,
                    &mut open,
                );
            }
        }
        let mut by_state = vec![Vec::new(); log_bounds.len()];
        for (_, node) in open.into_vec() {
            let Node { log_bound, depth, query_state, .. } = enumeration.nodes[node as usize];
            by_state[query_state.index()].push(Open { node, depth, log_bound });
        }
        enumeration.remainders = by_state.into_iter().map(ImportanceSampler::new).collect();
        enumeration
    }

    fn add(&mut self, node: Node, top: f64, open: &mut BinaryHeap<(u32, u32)>) {
        if node.depth as usize == self.steps.len() {
            let solved = &mut self.log_solved[node.query_state.index()];
            *solved = log_sum([*solved, node.log_bound]);
        } else if node.log_bound.is_finite() {
            // The bits of a float that is not negative sort as it does.
            open.push((!((top - node.log_bound).abs() as f32).to_bits(), self.nodes.len() as u32));
            self.nodes.push(node);
        }
    }

    /// Writes a node's assignment into `states`, and returns how many steps that is.
    fn restore(&self, node: u32, states: &mut [StateId]) -> usize {
        let mut at = node;
        while let Some(Node { parent, state, depth, .. }) = self.nodes.get(at as usize) {
            states[self.steps[*depth as usize - 1].var] = *state;
            at = *parent;
        }
        self.nodes[node as usize].depth as usize
    }

    /// Whether nothing is left to sample.
    pub fn is_whole(&self) -> bool {
        self.remainders.iter().all(|remainder| remainder.open.is_empty())
    }

    /// Adds the given chunks of samples to each state's weights. Past the budget's end, it adds no more.
    pub fn sample(&self, weights: &mut [Weights], chunks: Range<u64>, seed: u64, budget: &Budget) {
        let open_states = (0..weights.len()).filter(|&state| !self.remainders[state].open.is_empty());
        let jobs: Vec<(usize, u64)> =
            open_states.flat_map(|state| chunks.clone().map(move |chunk| (state, chunk))).collect();
        let run = |sampler: &mut Sampler, &(state, chunk): &(usize, u64)| {
            let mut random = random_stream(seed, &[state as u64, chunk]);
            let mut weights = Weights::default();
            if budget.stop().is_none() {
                for _ in 0..CHUNK {
                    let restore = |node, states: &mut [StateId]| {
                        self.restore(node, states);
                    };
                    weights = weights.merge(self.remainders[state].sample(sampler, restore, &mut random));
                }
            }
            weights
        };
        let results: Vec<Weights> =
            jobs.par_iter().map_init(|| Sampler::new(self.steps, self.variables), run).collect();
        for ((state, _), more) in jobs.iter().zip(results) {
            weights[*state] = weights[*state].merge(more);
        }
    }

    /// Notes what an assignment would weigh as a sample, unless it is in the part that was summed exactly.
    pub fn weigh_mode(&self, mode: &[StateId], weights: &mut [Weights]) {
        // Parents come before their children.
        let mut agrees = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let is_on_path = node.parent == ROOT || agrees[node.parent as usize];
            agrees.push(is_on_path && mode[self.steps[node.depth as usize - 1].var] == node.state);
        }
        let state = mode[self.steps[0].var].index();
        if let Some(index) = self.remainders[state].open.iter().position(|open| agrees[open.node as usize]) {
            let mut sampler = Sampler::new(self.steps, self.variables);
            sampler.states.copy_from_slice(mode);
            weights[state].note_mode(self.remainders[state].retrace(index, &mut sampler));
        }
    }
}
