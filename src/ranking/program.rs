//! A problem as a ground program with one answer set for each possible assignment, and back.

use super::costs::Costs;
use crate::aseo::{Answer, Ground, Literal, Projection, Task};
use crate::factor::{Factor, Var};
use crate::network::StateId;
use crate::prune::Problem;
use crate::support::{Budget, Pacer, Result};

const STEPS_PER_ENTRY: usize = 16;

#[derive(Clone)]
pub(super) struct Encoding {
    ground: Ground,
    /// The atom for each state of each encoded variable.
    atoms: Vec<Vec<Literal>>,
    has_rules: bool,
}

impl Encoding {
    /// Exactly one state for each of `vars`, under the problem's rules.
    pub fn choices(problem: &Problem, vars: impl Iterator<Item = Var>) -> Self {
        let mut ground = problem.rules.as_ref().map_or_else(Ground::default, |rules| rules.ground.clone());
        let ruled = |id| problem.rules.as_ref().and_then(|rules| rules.atoms.get(&id));
        for &(id, state) in &problem.fixed {
            if let Some(atoms) = ruled(id) {
                ground.rule(atoms[state.index()], &[]);
            }
        }
        let mut atoms = Vec::new();
        for var in vars {
            let states = problem.states[var].iter();
            let state_literals: Vec<Literal> = match ruled(problem.sources[var]) {
                Some(atoms) => states.map(|state| atoms[state.index()]).collect(),
                None => states.map(|_| ground.new_atom()).collect(),
            };
            ground.exactly_one(&state_literals);
            atoms.push(state_literals);
        }
        Self { ground, atoms, has_rules: problem.rules.is_some() }
    }

    fn entry(&self, table: &Factor, cards: &[usize], index: usize) -> crate::aseo::Literals {
        table.states_at(cards, index).into_iter().map(|(var, state)| self.atoms[var][state]).collect()
    }

    /// Forbids the entries of `table` that are `impossible`.
    pub fn forbid(&mut self, table: &Factor, cards: &[usize], impossible: f64, pacer: &mut Pacer) -> Result<()> {
        for (index, &value) in table.values.iter().enumerate() {
            pacer.advance(STEPS_PER_ENTRY)?;
            if value == impossible {
                self.ground.forbid(&self.entry(table, cards, index));
            }
        }
        Ok(())
    }

    pub fn charge(&mut self, costs: &Costs, cards: &[usize], budget: &Budget) -> Result<()> {
        let mut pacer = budget.pacer();
        let mut terms = Vec::new();
        for table in &costs.tables {
            self.forbid(table, cards, f64::INFINITY, &mut pacer)?;
            for (index, &cost) in table.values.iter().enumerate().filter(|(_, cost)| cost.is_finite()) {
                pacer.advance(STEPS_PER_ENTRY)?;
                let mut atom = None;
                for weight in costs.weights(cost) {
                    let atom = atom.get_or_insert_with(|| self.ground.any_of(&[self.entry(table, cards, index)]));
                    terms.push((*atom, weight));
                }
            }
        }
        self.ground.minimize.insert(0, terms);
        Ok(())
    }

    /// `allowed` is in ascending order.
    pub fn restrict(&mut self, var: Var, allowed: &[usize]) {
        for (state, &atom) in self.atoms[var].iter().enumerate() {
            if allowed.binary_search(&state).is_err() {
                self.ground.forbid(&[atom]);
            }
        }
    }

    /// Answers record every state but each variable's first, which is implied.
    pub fn into_task(self, options: Vec<String>) -> Task {
        let recorded: Vec<Literal> = self.atoms.iter().flat_map(|atoms| &atoms[1..]).copied().collect();
        // Helper atoms of the rules must not count an assignment twice.
        let projection = if self.has_rules { Projection::FixingCost(recorded.clone()) } else { Projection::None };
        Task::new(self.ground, recorded, projection, options)
    }
}

/// The states in an answer, for encoded variables with these numbers of states.
pub(super) fn decode(answer: &Answer, cards: &[usize]) -> Vec<StateId> {
    let mut states = Vec::with_capacity(cards.len());
    let mut start = 0;
    for &card in cards {
        let state = (1..card).find(|state| answer.holds(start + state - 1)).unwrap_or(0);
        states.push(StateId::new(state));
        start += card - 1;
    }
    states
}
