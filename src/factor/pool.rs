//! Buffers for reuse: fresh memory costs more than the arithmetic that fills it.

use super::{Factor, Scope, Var, table_size};

/// Smaller buffers are left to the allocator.
const LEAST_POOLED: usize = 1 << 12;

pub(super) struct Pool {
    free: Vec<Vec<f64>>,
    /// The entries of all buffers, free or in use, and the most that there should be.
    held: usize,
    most: usize,
    /// How many times too large a buffer may be.
    slack: usize,
}

impl Pool {
    /// For work that needs so many bytes at once, and may have so many.
    pub fn new(needed: f64, allowed: f64) -> Self {
        let slack = if 2.0 * needed <= allowed { 2 } else { 1 };
        let most = (3.0 * needed).min(allowed) as usize / size_of::<f64>();
        Self { free: Vec::new(), held: 0, most, slack }
    }

    pub fn take(&mut self, size: usize) -> Vec<f64> {
        if size < LEAST_POOLED {
            return vec![0.0; size];
        }
        let fitting =
            (0..self.free.len()).filter(|&index| (size..=size * self.slack).contains(&self.free[index].capacity()));
        if let Some(index) = fitting.min_by_key(|&index| self.free[index].capacity()) {
            let mut buffer = self.free.remove(index);
            buffer.resize(size, 0.0);
            return buffer;
        }
        self.held += size;
        while self.held > self.most && !self.free.is_empty() {
            self.held = self.held.saturating_sub(self.free.remove(0).capacity());
        }
        vec![0.0; size]
    }

    pub fn zeros(&mut self, scope: &[Var], cards: &[usize]) -> Factor {
        let mut values = self.take(table_size(scope, cards) as usize);
        values.fill(0.0);
        Factor { scope: Scope::from_slice(scope), values }
    }

    pub fn give_back(&mut self, table: Factor) {
        if table.values.len() >= LEAST_POOLED {
            self.free.push(table.values);
        }
    }
}
