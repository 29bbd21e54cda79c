//! Cut sweeping, as for logic circuits (Eén, 2007). Where some variables are functions of others, a table may depend on
//! fewer of their ancestors than it has parents, since paths that meet again often cancel.

use super::Problem;
use super::reduce::as_function;
use super::simplify::drop_idle_variables;
use crate::factor::{Factor, Scope, Var, strides, table_size};
use crate::network::StateId;
use crate::support::{Budget, Result};

/// A table is traced back through so many functions at most, and while it has no more entries than this.
const MOST_FUNCTIONS: usize = 40;
const MOST_ENTRIES: f64 = 512.0;

/// A variable's only possible state, for each joint state of its parents.
#[derive(Clone)]
struct Function {
    parents: Scope,
    states: Vec<usize>,
}

/// Returns the table with the function in the place of `var`, unless that is too large. Its last variable stays last.
fn composed(factor: &Factor, var: Var, function: &Function, cards: &[usize], world: &mut [StateId]) -> Option<Factor> {
    let mut scope: Scope = function.parents.iter().copied().filter(|parent| !factor.scope.contains(parent)).collect();
    scope.extend(factor.scope.iter().copied().filter(|&other| other != var));
    let size = Some(table_size(&scope, cards)).filter(|&size| size <= MOST_ENTRIES)? as usize;
    let entry = |place: usize| {
        for (member, stride) in strides(&scope, cards) {
            world[member] = StateId::new(place / stride % cards[member]);
        }
        let row = function.parents.iter().fold(0, |row, &parent| row * cards[parent] + world[parent].index());
        world[var] = StateId::new(function.states[row]);
        factor.values[factor.index(cards, world)]
    };
    let values = (0..size).map(entry).collect();
    let mut composed = Factor { scope, values };
    drop_idle_variables(&mut composed, cards);
    Some(composed)
}

impl Problem {
    /// Rewrites each table over the fewest variables that it can be traced back to. The product of all stays the same.
    pub(super) fn sweep(&mut self, budget: &Budget) -> Result<()> {
        let cards = &self.cards;
        let mut functions: Vec<Option<Function>> = vec![None; cards.len()];
        let (mut depths, mut world) = (vec![0; cards.len()], vec![StateId(0); cards.len()]);
        for factor in &mut self.factors {
            budget.check()?;
            let Some(&child) = factor.scope.last() else { continue };
            let mut traced = factor.clone();
            for _ in 0..MOST_FUNCTIONS {
                let parents = traced.scope.iter().filter(|&&var| var != child);
                let known = parents.filter_map(|&var| Some((var, functions[var].as_ref()?)));
                let Some((var, function)) = known.max_by_key(|&(var, _)| depths[var]) else { break };
                let Some(next) = composed(&traced, var, function, cards, &mut world) else { break };
                traced = next;
                if traced.scope.len() < factor.scope.len() {
                    factor.clone_from(&traced);
                }
            }
            // The table may have lost its last variable too.
            let Some((&child, parents)) = factor.scope.split_last() else { continue };
            let parents = Scope::from(parents);
            if functions[child].is_none() {
                depths[child] = parents.iter().map(|&parent| depths[parent] + 1).max().unwrap_or(0);
                functions[child] = as_function(factor, cards[child]).map(|states| Function { parents, states });
            }
        }
        Ok(())
    }
}
