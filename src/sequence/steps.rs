//! The findings of one sequence, step by step.

use std::collections::BTreeMap;

use crate::network::{StateId, VarId};

/// The cell of a node whose value is not known. A known number has state 0.
pub(crate) const GAP: StateId = StateId(u16::MAX);

#[derive(Clone, Default)]
pub(crate) struct Steps {
    width: usize,
    /// The steps that are held. Filtering forgets the earlier ones.
    first: usize,
    end: usize,
    cells: Vec<StateId>,
    values: Vec<f64>,
    likelihoods: BTreeMap<(usize, VarId), Vec<f64>>,
}

impl Steps {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    /// With those that are forgotten.
    pub fn len(&self) -> usize {
        self.end
    }

    pub fn push(&mut self, cells: &[StateId], values: &[f64]) {
        self.cells.extend_from_slice(cells);
        self.values.extend_from_slice(values);
        self.end += 1;
    }

    /// Adds steps with nothing observed, until there are so many in all.
    pub fn pad_to(&mut self, length: usize) {
        if length > self.end {
            self.end = length;
            self.cells.resize((length - self.first) * self.width, GAP);
            self.values.resize(self.cells.len(), f64::NAN);
        }
    }

    pub fn keep_last(&mut self, count: usize) {
        let first = self.end.saturating_sub(count).max(self.first);
        let kept = (first - self.first) * self.width..;
        self.cells = self.cells[kept.clone()].to_vec();
        self.values = self.values[kept].to_vec();
        self.likelihoods.retain(|&(step, _), _| step >= first);
        self.first = first;
    }

    #[inline]
    pub fn row(&self, step: usize) -> (&[StateId], &[f64]) {
        let start = (step - self.first) * self.width;
        (&self.cells[start..start + self.width], &self.values[start..start + self.width])
    }

    #[inline]
    pub fn get(&self, step: usize, node: VarId) -> (StateId, f64) {
        let place = (step - self.first) * self.width + node.0;
        (self.cells[place], self.values[place])
    }

    pub fn column(&self, node: VarId) -> impl Iterator<Item = StateId> {
        self.cells[node.0..].iter().step_by(self.width).copied()
    }

    pub fn set(&mut self, step: usize, node: VarId, (cell, value): (StateId, f64)) {
        let place = (step - self.first) * self.width + node.0;
        self.cells[place] = cell;
        self.values[place] = value;
    }

    pub fn likelihood(&self, step: usize, node: VarId) -> Option<&[f64]> {
        self.likelihoods.get(&(step, node)).map(Vec::as_slice)
    }

    pub fn has_likelihoods(&self) -> bool {
        !self.likelihoods.is_empty()
    }

    pub fn set_likelihood(&mut self, step: usize, node: VarId, weights: Vec<f64>) {
        self.set(step, node, (GAP, f64::NAN));
        self.likelihoods.insert((step, node), weights);
    }

    /// Takes back a finding, and returns its likelihood if it was one.
    pub fn retract(&mut self, step: usize, node: VarId) -> Option<Vec<f64>> {
        self.set(step, node, (GAP, f64::NAN));
        self.likelihoods.remove(&(step, node))
    }
}
