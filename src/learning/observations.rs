//! What cases say about a network's tables: counts from whole rows, and the rows with gaps as they are.

use rustc_hash::FxHashMap;

use super::{Dataset, GAP};
use crate::evidence::Evidence;
use crate::network::{Finding, Network, StateId, VarId};

/// Whole rows are counted so many at a time.
const BLOCK: usize = 256;

/// A number for each entry of each variable's table.
pub(super) type Tables = Vec<Vec<f64>>;

pub(super) fn zeros(network: &Network) -> Tables {
    network.variables().iter().map(|variable| vec![0.0; variable.entries().len()]).collect()
}

/// Equal rows that leave some variables open.
pub(super) struct OpenRow {
    pub cells: Box<[u16]>,
    pub likelihoods: Vec<(VarId, Finding)>,
    pub weight: f64,
}

impl OpenRow {
    pub fn states(&self) -> impl Iterator<Item = Option<StateId>> {
        self.cells.iter().map(|&cell| (cell != GAP).then_some(StateId(cell)))
    }

    pub fn evidence<'n>(&self, network: &'n Network) -> Evidence<'n> {
        let mut evidence = Evidence::new(network);
        let observed = network.ids().zip(self.states()).filter_map(|(id, state)| Some((id, Finding::State(state?))));
        evidence.findings = observed.chain(self.likelihoods.iter().cloned()).collect();
        evidence
    }
}

pub(crate) struct Observations {
    pub cases: f64,
    pub(super) counts: Tables,
    pub(super) open_rows: Vec<OpenRow>,
}

/// Takes rows one by one.
pub(super) struct Counter<'n> {
    network: &'n Network,
    found: Observations,
    places: FxHashMap<Box<[u16]>, usize>,
    /// Whole rows that are yet to be counted, by variable.
    block: Vec<[u16; BLOCK]>,
    block_entries: Vec<[u32; BLOCK]>,
    block_weights: Vec<f64>,
}

impl<'n> Counter<'n> {
    pub fn new(network: &'n Network) -> Self {
        let found = Observations { cases: 0.0, counts: zeros(network), open_rows: Vec::new() };
        let block = vec![[0; BLOCK]; network.size()];
        let block_entries = vec![[0; BLOCK]; network.size()];
        Self { network, found, places: FxHashMap::default(), block, block_entries, block_weights: Vec::new() }
    }

    /// A variable with a likelihood has `GAP` in its cell.
    #[inline]
    pub fn add(&mut self, cells: &[u16], likelihoods: Vec<(VarId, Finding)>, weight: f64) {
        if weight == 0.0 {
            return;
        }
        self.found.cases += weight;
        if cells.contains(&GAP) {
            return self.add_open(cells, likelihoods, weight);
        }
        let row = self.block_weights.len() % BLOCK;
        for (column, &cell) in self.block.iter_mut().zip(cells) {
            column[row] = cell;
        }
        self.block_weights.push(weight);
        if self.block_weights.len() == BLOCK {
            self.count_block();
        }
    }

    fn add_open(&mut self, cells: &[u16], likelihoods: Vec<(VarId, Finding)>, weight: f64) {
        let rows = &mut self.found.open_rows;
        if likelihoods.is_empty() {
            if let Some(&place) = self.places.get(cells) {
                rows[place].weight += weight;
                return;
            }
            self.places.insert(cells.into(), rows.len());
        }
        rows.push(OpenRow { cells: cells.into(), likelihoods, weight });
    }

    fn count_block(&mut self) {
        for (id, entries) in self.network.ids().zip(&mut self.block_entries) {
            entries.fill(0);
            for member in self.network.family(id) {
                let card = self.network[member].states().len() as u32;
                for (entry, &cell) in entries.iter_mut().zip(&self.block[member.0]) {
                    // No table has 2^32 entries, and a check would keep the loop from being vectorised.
                    *entry = entry.wrapping_mul(card).wrapping_add(cell.into());
                }
            }
        }
        // Row by row: within one table, each sum would mostly wait for the one before.
        for (row, weight) in (0..BLOCK).zip(self.block_weights.drain(..)) {
            for (counts, entries) in self.found.counts.iter_mut().zip(&self.block_entries) {
                counts[entries[row] as usize] += weight;
            }
        }
    }

    pub fn finish(mut self) -> Observations {
        self.count_block();
        self.found
    }
}

impl Observations {
    /// `network` has the dataset's variables.
    pub fn of_dataset(dataset: &Dataset, network: &Network) -> Self {
        let mut counter = Counter::new(network);
        let mut cells = Vec::new();
        for (row, &weight) in dataset.weights.iter().enumerate() {
            cells.clear();
            cells.extend(dataset.cells.iter().map(|column| column[row]));
            counter.add(&cells, Vec::new(), weight);
        }
        counter.finish()
    }

    /// By variable, whether any case says something of it.
    pub(super) fn seen(&self) -> Vec<bool> {
        let mut seen: Vec<bool> = self.counts.iter().map(|table| table.iter().any(|&count| count > 0.0)).collect();
        for row in &self.open_rows {
            for (is_seen, &cell) in seen.iter_mut().zip(&row.cells) {
                *is_seen |= cell != GAP;
            }
            for (id, _) in &row.likelihoods {
                seen[id.0] = true;
            }
        }
        seen
    }

    /// Each table counted over the rows that show its whole family.
    pub(super) fn available_counts(&self, network: &Network) -> Tables {
        let mut counts = self.counts.clone();
        for row in &self.open_rows {
            let world: Vec<StateId> = row.cells.iter().map(|&cell| StateId(cell)).collect();
            for id in network.ids().filter(|&id| network.family(id).all(|member| row.cells[member.0] != GAP)) {
                counts[id.0][network.entry_at(id, &world)] += row.weight;
            }
        }
        counts
    }
}
