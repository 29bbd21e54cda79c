//! From probabilities to the whole-number weights of the Beaver–Niemelä MAP program.

use crate::factor::Factor;

/// Finer than this gains nothing.
const FINEST_SCALE: f64 = 1e6;
/// Each table's rounding can move an assignment by 0.5 / scale, so this keeps the ranking right to 5e-4 in ln p.
const SCALE_PER_TABLE: f64 = 2000.0;

/// Tables of costs, none negative; an infinite one is a constraint.
pub(super) struct Costs {
    pub tables: Vec<Factor>,
    pub scale: f64,
}

impl Costs {
    /// The finest scale at which the dearest assignment fits 32 bits. Accuracy comes first: clingo adds in 64.
    pub fn new(tables: Vec<Factor>) -> Self {
        let dearest = |table: &Factor| table.values.iter().copied().filter(|cost| cost.is_finite()).fold(0.0, f64::max);
        let room = f64::from(i32::MAX) - tables.len() as f64;
        let fitting = room / tables.iter().map(dearest).sum::<f64>().max(1.0);
        let scale = fitting.min(FINEST_SCALE).max(SCALE_PER_TABLE * tables.len() as f64).floor();
        Self { tables, scale }
    }

    /// -ln p for each entry.
    pub fn of_probabilities(factors: &[Factor]) -> Self {
        let costs = |factor: &Factor| Factor {
            scope: factor.scope.clone(),
            values: factor.values.iter().map(|p| (-p.ln()).max(0.0)).collect(),
        };
        Self::new(factors.iter().map(costs).collect())
    }

    /// The weight of a finite cost, in as many 32-bit parts as it needs; none for 0.
    pub fn weights(&self, cost: f64) -> impl Iterator<Item = i32> + use<> {
        let total = (cost * self.scale).round() as i64;
        let most = i64::from(i32::MAX);
        (0..total).step_by(most as usize).map(move |spent| (total - spent).min(most) as i32)
    }
}
