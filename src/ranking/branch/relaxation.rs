//! A part of the search space, as tables of logarithms that are never positive, plus a bound.
//!
//! Mass is shifted between tables and their variables without changing any assignment's sum, so that the bound
//! falls: coordinate descent on the dual of the linear relaxation (Globerson and Jaakkola, 2007). Tables that hang
//! together by variables of their own are walked as a tree, carrying the belief along, which keeps long chains exact.

use std::rc::Rc;

use smallvec::SmallVec;

use crate::factor::{Collapsed, Elimination, Factor, Scope, Var, collapse, strides};
use crate::network::StateId;
use crate::prune::{States, select};
use crate::support::{Budget, Result};

const NEVER: f64 = f64::NEG_INFINITY;
/// The share of a table's max-marginal that goes to a variable which other tables have too.
const SHARED: f64 = 0.5;
/// In ln; a variable whose two best states are closer counts as undecided.
const NEAR_TIE: f64 = 0.1;

struct Table {
    scope: Scope,
    entries: std::ops::Range<usize>,
    /// Where its part of `Shape::entry_states` starts.
    first_state: usize,
}

/// A stop on the walk, which goes on along this axis of the table.
struct Visit {
    table: usize,
    onward: Option<usize>,
}

/// What a relaxation shares with its branches, until one of them is compacted.
struct Shape {
    /// For each variable of the whole problem, the states that this part of the space allows.
    allowed: Vec<States>,
    /// The whole problem's variable behind each of these.
    sources: Vec<Var>,
    cards: Vec<usize>,
    /// Where each variable's states start among the unary values.
    starts: Vec<usize>,
    /// How many tables each variable is in, and whether it links two of them on the walk.
    degrees: Vec<usize>,
    is_link: Vec<bool>,
    tables: Vec<Table>,
    /// For each table, axis and entry in turn, the state.
    entry_states: Vec<StateId>,
    walk: Vec<Visit>,
}

#[derive(Clone)]
pub(super) struct Relaxation {
    shape: Rc<Shape>,
    entries: Vec<f64>,
    unary: Vec<f64>,
    /// No assignment in this part has a greater log mass.
    pub log_bound: f64,
}

impl Shape {
    /// Returns the places of a variable's states among the unary values.
    fn slots(&self, var: Var) -> std::ops::Range<usize> {
        self.starts[var]..self.starts[var.index() + 1]
    }

    /// A tour of each tree that variables with just two tables make.
    fn plan_walk(&mut self) {
        let mut tables_of = vec![SmallVec::<[usize; 2]>::new(); self.cards.len()];
        for (index, table) in self.tables.iter().enumerate() {
            for &var in table.scope.iter().filter(|&&var| self.degrees[var] == 2) {
                tables_of[var].push(index);
            }
        }
        let mut is_seen = vec![false; self.tables.len()];
        for root in 0..self.tables.len() {
            if is_seen[root] {
                continue;
            }
            // Each table with the variable that led to it.
            let mut path = vec![(root, None)];
            while let Some(&(table, came_by)) = path.last() {
                is_seen[table] = true;
                let scope = &self.tables[table].scope;
                let unseen = |&var: &Var| Some((*tables_of[var].iter().find(|&&other| !is_seen[other])?, var));
                let link = match scope.iter().find_map(unseen) {
                    Some((next, var)) => {
                        self.is_link[var] = true;
                        path.push((next, Some(var)));
                        Some(var)
                    }
                    None => {
                        path.pop();
                        came_by
                    }
                };
                self.walk.push(Visit { table, onward: scope.iter().position(|&var| Some(var) == link) });
            }
        }
    }
}

impl Relaxation {
    /// Eliminates by maximum what gives no message above `largest` entries. `sources` and `cards` go with `tables`.
    pub fn new(
        allowed: Vec<States>,
        sources: &[Var],
        cards: &[usize],
        tables: Vec<Factor>,
        largest: f64,
        budget: &Budget,
    ) -> Result<Self> {
        let Collapsed { tables, is_left, log_constant } =
            collapse(cards, tables, &vec![false; cards.len()], largest, Elimination::Maximum, budget)?;
        let left: Vec<Var> = Var::all(cards.len()).filter(|&var| is_left[var]).collect();
        let mut shape = Shape {
            allowed,
            sources: left.iter().map(|&var| sources[var]).collect(),
            cards: left.iter().map(|&var| cards[var]).collect(),
            starts: vec![0],
            degrees: vec![0; left.len()],
            is_link: vec![false; left.len()],
            tables: Vec::new(),
            entry_states: Vec::new(),
            walk: Vec::new(),
        };
        for (var, card) in Var::enumerate(shape.cards.iter()) {
            shape.starts.push(shape.starts[var] + card);
        }
        let mut entries = Vec::new();
        let mut log_bound = log_constant;
        for Factor { scope, values } in tables {
            let scope: Scope = scope.iter().map(|var| Var::new(left.partition_point(|other| other < var))).collect();
            let first_state = shape.entry_states.len();
            let steps: SmallVec<[_; 6]> = strides(&scope, &shape.cards).collect();
            for &(var, stride) in steps.iter().rev() {
                shape.degrees[var] += 1;
                let run = (0..shape.cards[var]).flat_map(|state| std::iter::repeat_n(StateId::new(state), stride));
                shape.entry_states.extend(run.cycle().take(values.len()));
            }
            let peak = values.iter().copied().fold(NEVER, f64::max);
            log_bound += peak;
            shape.tables.push(Table { scope, entries: entries.len()..entries.len() + values.len(), first_state });
            entries.extend(values.iter().map(|&value| if value == NEVER { NEVER } else { value - peak }));
        }
        shape.plan_walk();
        Ok(Self { unary: vec![0.0; shape.starts[left.len()]], shape: Rc::new(shape), entries, log_bound })
    }

    /// The states that this part allows, as of the last compaction.
    pub fn allowed(&self) -> &[States] {
        &self.shape.allowed
    }

    pub fn variables(&self) -> usize {
        self.shape.cards.len()
    }

    /// Table entries, as a measure of work and memory.
    pub fn size(&self) -> usize {
        self.shape.entry_states.len()
    }

    fn unary_of(&self, var: Var) -> &[f64] {
        &self.unary[self.shape.slots(var)]
    }

    /// The share of the choices that has been ruled out since the last compaction.
    pub fn share_removed(&self) -> f64 {
        self.unary.iter().filter(|&&value| value == NEVER).count() as f64 / (self.unary.len() - self.variables()) as f64
    }

    /// Without the states that are ruled out, and without what that makes cheap to eliminate.
    pub fn compacted(&self, largest: f64, budget: &Budget) -> Result<Self> {
        let shape = &*self.shape;
        let mut allowed = shape.allowed.clone();
        let mut alive: Vec<States> = Vec::with_capacity(shape.cards.len());
        let mut tables = Vec::with_capacity(shape.tables.len() + shape.cards.len());
        for (var, &source) in Var::enumerate(shape.sources.iter()) {
            let unary = self.unary_of(var);
            let possible: States = (0..unary.len()).filter(|&state| unary[state] != NEVER).map(StateId::new).collect();
            allowed[source] = possible.iter().map(|state| allowed[source][state.index()]).collect();
            if possible.iter().any(|state| unary[state.index()] != 0.0) {
                let scope = if possible.len() > 1 { Scope::from_slice(&[var]) } else { Scope::new() };
                tables.push(Factor { scope, values: possible.iter().map(|state| unary[state.index()]).collect() });
            }
            alive.push(possible);
        }
        let cards: Vec<usize> = alive.iter().map(States::len).collect();
        if cards.contains(&0) {
            return Err(crate::Error::impossible());
        }
        for table in &shape.tables {
            let values = select(
                &self.entries[table.entries.clone()],
                table.scope.iter().map(|&var| (shape.cards[var], &alive[var][..])),
            );
            tables.push(Factor { scope: table.scope.iter().copied().filter(|&var| cards[var] > 1).collect(), values });
        }
        let mut compact = Self::new(allowed, &shape.sources, &cards, tables, largest, budget)?;
        compact.log_bound += self.log_bound;
        Ok(compact)
    }

    /// One walk over all tables. It rules out each state that cannot be above `floor`, which is given the bound.
    pub fn tighten(&mut self, floor: impl Fn(f64) -> f64) {
        let shape = &*self.shape;
        let mut marginal = Vec::new();
        for Visit { table, onward } in &shape.walk {
            let table = &shape.tables[*table];
            let entries = &mut self.entries[table.entries.clone()];
            let size = entries.len();
            let states_on = |axis: usize| &shape.entry_states[table.first_state + axis * size..][..size];
            for (axis, &var) in table.scope.iter().enumerate() {
                let unary = &mut self.unary[shape.slots(var)];
                for (entry, &state) in entries.iter_mut().zip(states_on(axis)) {
                    *entry += unary[state.index()];
                }
                for value in unary.iter_mut() {
                    *value = if *value == NEVER { NEVER } else { 0.0 };
                }
            }
            let shared = (0..table.scope.len()).filter(|&axis| !shape.is_link[table.scope[axis]]);
            for (axis, share) in shared.map(|axis| (axis, SHARED)).chain(onward.map(|axis| (axis, 1.0))) {
                let var = table.scope[axis];
                marginal.clear();
                marginal.resize(shape.cards[var], NEVER);
                for (&entry, &state) in entries.iter().zip(states_on(axis)) {
                    let best = &mut marginal[state.index()];
                    *best = if entry > *best { entry } else { *best };
                }
                let peak = marginal.iter().copied().fold(NEVER, |a, b| if a > b { a } else { b });
                self.log_bound += peak;
                let slack = floor(self.log_bound) - self.log_bound;
                if peak == NEVER || slack >= 0.0 {
                    return;
                }
                // `marginal` becomes what the entries of each state gain.
                for (value, unary) in marginal.iter_mut().zip(&mut self.unary[shape.starts[var]..]) {
                    let regret = *value - peak;
                    *unary = if regret <= slack { NEVER } else { share * regret };
                    *value = if regret <= slack { NEVER } else { -peak - *unary };
                }
                for (entry, &state) in entries.iter_mut().zip(states_on(axis)) {
                    *entry += marginal[state.index()];
                }
            }
        }
    }

    /// Splits on a variable that is in many tables and undecided: its best state, and its others.
    pub fn split(self) -> Option<[Self; 2]> {
        let mut choice: Option<(f64, Var, usize)> = None;
        for var in Var::all(self.variables()) {
            let unary = self.unary_of(var);
            let best = (0..unary.len()).max_by(|&a, &b| unary[a].total_cmp(&unary[b]))?;
            let runner_up =
                (0..unary.len()).filter(|&state| state != best).map(|state| unary[state]).fold(NEVER, f64::max);
            let merit = (self.shape.degrees[var] as f64).powi(2) / (NEAR_TIE + unary[best] - runner_up);
            if runner_up != NEVER && choice.is_none_or(|(most, ..)| merit > most) {
                choice = Some((merit, var, best));
            }
        }
        let (_, var, best) = choice?;
        let start = self.shape.starts[var];
        let [mut taken, mut refused] = [self.clone(), self];
        refused.unary[start + best] = NEVER;
        for state in (0..taken.shape.cards[var]).filter(|&state| state != best) {
            taken.unary[start + state] = NEVER;
        }
        Some([taken, refused])
    }
}
