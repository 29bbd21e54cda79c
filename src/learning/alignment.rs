//! Undoing label switching: EM may end with a hidden variable's states in any order, and the given one is meant.

use super::kept::Kept;
use crate::network::{Network, VarId};

/// Trying all pairs of more states would take longer than EM.
const MAX_STATES: usize = 32;

/// The numbers of a variable that depend on the hidden one.
struct Part<'a> {
    id: VarId,
    given: &'a [f64],
    kept: &'a [bool],
    /// The strides of the axes that are the hidden variable, now or at an earlier step.
    strides: Vec<usize>,
    /// By column of the regressions, the size of a difference that matters. A table has 1.
    scales: Vec<f64>,
}

fn entries(network: &Network, id: VarId) -> &[f64] {
    network[id].gaussian().map_or_else(|| network[id].entries(), |gaussian| &gaussian.entries)
}

impl<'a> Part<'a> {
    fn new(given: &'a Network, id: VarId, kept: &'a Kept, is_hidden: impl Fn(VarId) -> bool) -> Option<Self> {
        let (members, scales) = match given[id].gaussian() {
            Some(gaussian) => {
                let sd = gaussian.rows().map(|row| row.sd).fold(f64::MIN_POSITIVE.sqrt(), f64::max);
                (gaussian.discrete.clone(), [vec![sd], vec![1.0; gaussian.continuous.len()], vec![sd]].concat())
            }
            None => (given.family(id).collect(), vec![1.0]),
        };
        let (mut stride, mut strides) = (scales.len(), Vec::new());
        for &member in members.iter().rev() {
            strides.extend(is_hidden(member).then_some(stride));
            stride *= given[member].states().len();
        }
        (!strides.is_empty()).then(|| Self { id, given: entries(given, id), kept: kept.of(id), strides, scales })
    }

    /// Returns the numbers with the state `order[s]` in the place of each state s.
    fn reordered(&self, numbers: &[f64], order: &[usize]) -> Vec<f64> {
        let source = |entry: usize| {
            let state = |stride: usize| entry / stride % order.len();
            self.strides
                .iter()
                .fold(entry, |place, &stride| place + order[state(stride)] * stride - state(stride) * stride)
        };
        (0..numbers.len()).map(|entry| numbers[source(entry)]).collect()
    }

    fn distance(&self, numbers: &[f64]) -> f64 {
        let term = |(entry, (number, given)): (usize, (&f64, &f64))| match self.kept.get(entry) {
            Some(true) if number != given => f64::INFINITY,
            _ => ((number - given) / self.scales[entry % self.scales.len()]).powi(2),
        };
        numbers.iter().zip(self.given).enumerate().map(term).sum()
    }
}

/// Renames the states of each hidden variable so that the `learned` numbers come nearest to the given ones. `column`
/// gives the node that a variable is a copy of.
pub(super) fn align(
    (network, unseen): (&mut Network, &mut Vec<(VarId, usize)>),
    given: &Network,
    [learned, hidden]: [&[VarId]; 2],
    kept: &Kept,
    column: impl Fn(VarId) -> VarId,
) {
    for &node in hidden.iter().filter(|&&node| (2..=MAX_STATES).contains(&given[node].states().len())) {
        let part = |&id: &VarId| Part::new(given, id, kept, |member| column(member) == node);
        let parts: Vec<Part> = learned.iter().filter_map(part).collect();
        let distance = |order: &[usize]| -> f64 {
            parts.iter().map(|part| part.distance(&part.reordered(entries(network, part.id), order))).sum()
        };
        let count = given[node].states().len();
        let mut order: Vec<usize> = (0..count).collect();
        let mut least = distance(&order);
        let mut pairs = (0..count).flat_map(|one| (0..one).map(move |other| (one, other))).cycle();
        let mut untried = count * count / 2;
        while let Some((one, other)) = pairs.next().filter(|_| untried > 0) {
            order.swap(one, other);
            let swapped = distance(&order);
            if swapped < least * (1.0 - 1e-9) {
                (least, untried) = (swapped, count * count / 2);
            } else {
                order.swap(one, other);
                untried -= 1;
            }
        }
        for part in parts.iter().filter(|_| !order.is_sorted()) {
            let numbers = part.reordered(entries(network, part.id), &order);
            match given[part.id].gaussian() {
                Some(_) => network.set_regressions(part.id, numbers),
                None => network.set_entries(part.id, &numbers),
            }
            unseen.retain(|(id, _)| *id != part.id);
        }
    }
}
