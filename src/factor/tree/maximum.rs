//! A tree run for the maximum, and read from the root down as the decisions of a search.

use super::run::SMALL_JOINT;
use super::slices::for_each_slice;
use super::{Cost, NodeId, Tree};
use crate::factor::kernel::Kernel;
use crate::factor::pair::Algebra;
use crate::factor::pool::Pool;
use crate::factor::{Decisions, Domains, Factor, Scope, Var, largest, log_ratio, pair, strides, table_size};
use crate::network::StateId;
use crate::support::{Budget, Result};

/// A node that maximises over some variables.
struct Decision {
    node: NodeId,
    children: [NodeId; 2],
    vars: Scope,
}

/// One slice's tables of logarithms, by node.
pub(crate) struct Maxima<'a> {
    cards: &'a [usize],
    tables: Vec<Factor>,
    decisions: Vec<Decision>,
    /// The states of the sliced variables, and 0 for the others.
    pub states: Vec<StateId>,
    pub log_best: f64,
}

impl Tree {
    /// Calls `visit` with each slice.
    pub(super) fn maximise(
        &self,
        cards: &[usize],
        factors: &[Factor],
        cost: Cost,
        budget: &Budget,
        visit: &mut dyn FnMut(&Maxima) -> Result<()>,
    ) -> Result<()> {
        let leaves: Vec<Factor> = factors.iter().chain(&self.tables_of_ones(cards)).map(Factor::logarithm).collect();
        let mut maxima = Maxima {
            cards,
            tables: vec![Factor::default(); self.nodes.len()],
            decisions: Vec::new(),
            states: Vec::new(),
            log_best: 0.0,
        };
        let mut kernel = Kernel::new(cards, budget);
        let mut pool = Pool::new(cost.bytes, budget.memory as f64);
        let bottom_up = self.bottom_up();
        let mut domains = Domains::new(cards, if self.sliced.is_empty() { &[] } else { factors }, budget);
        for_each_slice(&mut domains, &self.sliced, &mut vec![None; cards.len()], &mut |states| {
            budget.check()?;
            for (table, leaf) in maxima.tables.iter_mut().zip(&leaves) {
                *table = leaf.conditioned(cards, states);
            }
            maxima.decisions.clear();
            for &node in &bottom_up {
                let Some(children) = self.nodes[node].children else { continue };
                pool.give_back(std::mem::take(&mut maxima.tables[node]));
                let tables = children.map(|child| &maxima.tables[child]);
                let joint: Scope = self.joint_labels(children).copied().filter(|&var| states[var].is_none()).collect();
                let (keep, vars): (Scope, Scope) =
                    joint.iter().copied().partition(|&var| self.nodes[node].labels.contains(&var));
                maxima.tables[node] = if table_size(&joint, cards) <= SMALL_JOINT {
                    kernel.soft_max(&joint, &tables, &[&keep], 0.0)?.remove(0)
                } else {
                    pair::contract(
                        tables,
                        &keep,
                        Algebra::MaxSum,
                        pool.take(table_size(&keep, cards) as usize),
                        cards,
                        budget,
                    )?
                };
                if !vars.is_empty() {
                    maxima.decisions.push(Decision { node, children, vars });
                }
            }
            maxima.decisions.reverse();
            maxima.states = states.iter().map(|state| StateId::new(state.unwrap_or(0))).collect();
            maxima.log_best = maxima.tables[self.root].values[0];
            visit(&maxima)
        })
    }
}

impl Decisions for Maxima<'_> {
    fn count(&self) -> usize {
        self.decisions.len()
    }

    fn vars(&self, position: usize) -> &[Var] {
        &self.decisions[position].vars
    }

    fn context(&self, position: usize) -> impl Iterator<Item = Var> {
        self.tables[self.decisions[position].node].scope.iter().copied()
    }

    fn regrets(&self, position: usize, states: &[StateId], regrets: &mut Vec<f64>) {
        let Decision { children, vars, .. } = &self.decisions[position];
        regrets.clear();
        regrets.resize(table_size(vars, self.cards) as usize, 0.0);
        for table in children.map(|child| &self.tables[child]) {
            let given = strides(&table.scope, self.cards).filter(|(var, _)| !vars.contains(var));
            let mut places = vec![given.map(|(var, stride)| stride * states[var].index()).sum::<usize>()];
            for &var in vars {
                let stride = strides(&table.scope, self.cards)
                    .find(|&(member, _)| member == var)
                    .map_or(0, |(_, stride)| stride);
                places = places
                    .iter()
                    .flat_map(|place| (0..self.cards[var]).map(move |state| place + state * stride))
                    .collect();
            }
            for (sum, place) in regrets.iter_mut().zip(places) {
                *sum += table.values[place];
            }
        }
        let best = largest(regrets);
        for value in regrets.iter_mut() {
            *value = -log_ratio(*value, best);
        }
    }
}
