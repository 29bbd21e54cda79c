//! Tables, and bucket elimination over them.
//!
//! One `Plan` of buckets and one `Kernel` serve exact sums, max-product tables and weighted bounds.

mod circuit;
mod collapse;
mod domains;
mod exact;
mod expected;
mod graph;
mod kernel;
mod minibucket;
mod order;
mod pair;
mod plan;
mod pool;
mod projection;
mod propagation;
mod sampler;
mod steps;
pub(crate) mod tree;
mod var;

use smallvec::SmallVec;

pub(crate) use circuit::{Circuit, Pass};
pub(crate) use collapse::{Collapsed, Elimination, collapse};
pub(crate) use domains::Domains;
pub(crate) use exact::{Sums, Wanted, sum_onto, sum_out};
pub(crate) use expected::{Expected, Route, Valuation, best_choices, policy_table};
pub(crate) use minibucket::MiniBuckets;
pub(crate) use order::{Effort, Order};
pub(crate) use plan::Plan;
pub(crate) use projection::{Projection, Semiring, offsets};
pub(crate) use propagation::{Beliefs, propagate};
pub(crate) use sampler::{EXPLORERS, Sampler};
pub(crate) use steps::{Decisions, Step};
pub(crate) use var::Var;

use crate::network::StateId;

pub(crate) type Scope = SmallVec<[Var; 6]>;

/// A number for each combination of the scope's states, the last variable fastest.
#[derive(Debug, Clone, Default)]
pub(crate) struct Factor {
    pub scope: Scope,
    pub values: Vec<f64>,
}

/// As a float, since a table that is only planned may be astronomically large.
pub(crate) fn table_size(scope: &[Var], cards: &[usize]) -> f64 {
    scope.iter().map(|&var| cards[var] as f64).product()
}

/// Each variable with its step in the table, fastest first.
pub(crate) fn strides<'a>(scope: &'a [Var], cards: &'a [usize]) -> impl Iterator<Item = (Var, usize)> + 'a {
    let mut next = 1;
    scope.iter().rev().map(move |&var| {
        let stride = next;
        next *= cards[var];
        (var, stride)
    })
}

impl Factor {
    pub fn filled(scope: &[Var], cards: &[usize], value: f64) -> Self {
        Self { scope: Scope::from_slice(scope), values: vec![value; table_size(scope, cards) as usize] }
    }

    pub fn index(&self, cards: &[usize], states: &[StateId]) -> usize {
        self.scope.iter().fold(0, |index, &var| index * cards[var] + states[var].index())
    }

    /// The variables and states of the entry at `index`, slowest first.
    pub fn states_at(&self, cards: &[usize], index: usize) -> SmallVec<[(Var, usize); 6]> {
        let mut states: SmallVec<[_; 6]> =
            strides(&self.scope, cards).map(|(var, stride)| (var, index / stride % cards[var])).collect();
        states.reverse();
        states
    }

    /// The part of the table in which each variable that has a state in `states` is in that state.
    pub fn conditioned(&self, cards: &[usize], states: &[Option<usize>]) -> Self {
        let mut table = self.clone();
        let mut stride = 1;
        for axis in (0..self.scope.len()).rev() {
            let var = self.scope[axis];
            let Some(state) = states[var] else {
                stride *= cards[var];
                continue;
            };
            let runs = table.values.chunks_exact(stride * cards[var]);
            table.values = runs.flat_map(|run| &run[state * stride..][..stride]).copied().collect();
            table.scope.remove(axis);
        }
        table
    }

    /// The least positive entry and the largest, in lanes that the compiler can vectorise. (1, 0) for zeros.
    pub fn positive_range(&self) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), value: f64| {
            let positive = if value > 0.0 { value } else { f64::INFINITY };
            (if positive < low { positive } else { low }, if value > high { value } else { high })
        };
        let (chunks, rest) = self.values.as_chunks::<8>();
        let mut lows = [f64::INFINITY; 8];
        let mut highs = [0.0; 8];
        for chunk in chunks {
            for lane in 0..8 {
                (lows[lane], highs[lane]) = widen((lows[lane], highs[lane]), chunk[lane]);
            }
        }
        let start = (lows.into_iter().fold(f64::INFINITY, f64::min), highs.into_iter().fold(0.0, f64::max));
        let (low, high) = rest.iter().copied().fold(start, widen);
        (if high > 0.0 { low } else { 1.0 }, high)
    }

    pub fn logarithm(&self) -> Self {
        Self { scope: self.scope.clone(), values: self.values.iter().map(|value| value.ln()).collect() }
    }
}

/// No positive product of an entry from each table is smaller.
pub(crate) fn least_product<'a>(tables: impl IntoIterator<Item = &'a Factor>) -> f64 {
    tables.into_iter().map(|table| table.positive_range().0).product()
}

/// The largest; -∞ for nothing.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// The place of the largest, and of the first among equals.
pub(crate) fn place_of_largest(values: &[f64]) -> usize {
    let largest = largest(values);
    values.iter().position(|&value| value == largest).unwrap_or(0)
}

/// The largest difference between two entries in the same place.
pub(crate) fn distance(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max)
}

/// ln Σ exp, without overflow; -∞ for nothing.
pub(crate) fn log_sum(logs: impl IntoIterator<Item = f64, IntoIter: Clone>) -> f64 {
    let logs = logs.into_iter();
    let peak = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    if peak.is_infinite() { peak } else { peak + logs.map(|log| (log - peak).exp()).sum::<f64>().ln() }
}

/// Masses, given as logarithms, as shares of their total; nothing if they are all 0.
pub(crate) fn shares(logs: &[f64]) -> Option<Vec<f64>> {
    let total = log_sum(logs.iter().copied());
    total.is_finite().then(|| logs.iter().map(|log| (log - total).exp()).collect())
}

/// Scales each row of so many entries to a sum of 1. A row of zeros becomes uniform.
pub(crate) fn normalise_rows(entries: &mut [f64], width: usize) {
    for row in entries.chunks_mut(width) {
        let total: f64 = row.iter().sum();
        for entry in row {
            *entry = if total > 0.0 { *entry / total } else { 1.0 / width as f64 };
        }
    }
}

/// a - b for logarithms, where 0/0 counts as 0.
fn log_ratio(a: f64, b: f64) -> f64 {
    if a == f64::NEG_INFINITY || b == f64::NEG_INFINITY { f64::NEG_INFINITY } else { a - b }
}
