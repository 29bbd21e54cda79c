//! A problem's mass as a product of terms over the ranked variables.
//!
//! A term is a table without summed variables, or all the tables that summed variables hold together. With the
//! ranked variables fixed, each is summed on its own.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::factor::{Effort, Factor, Order, Plan, Scope, Var};
use crate::network::StateId;
use crate::prune::{Problem, States, select};
use crate::ranking::{Elimination, Mixed, Ranked};
use crate::support::{Budget, Error, Result, Status, unless_impossible};

/// A term with more table entries than this is too dear to sum again and again.
const MOST_WORK_FOR_A_TERM: f64 = 1e7;
const SECONDS_PER_TABLE: f64 = 2e-6;
const SECONDS_PER_ENTRY: f64 = 1e-8;

#[derive(Default)]
pub(super) struct Term {
    tables: SmallVec<[usize; 1]>,
    summed: Vec<Var>,
    pub ranked: Scope,
}

pub(super) struct Terms<'a> {
    pub problem: &'a Problem,
    pub all: Vec<Term>,
    /// By variable; a summed one has none.
    pub of: Vec<SmallVec<[usize; 4]>>,
    /// By variable.
    pub tables_of: Vec<SmallVec<[usize; 4]>>,
    pub is_summed: Vec<bool>,
}

/// The k best states of a group of variables, for the product of some terms.
pub(super) struct Task<'a> {
    pub group: &'a [Var],
    pub terms: &'a [usize],
    /// A state that the group's first variable may not take.
    pub barred: Option<StateId>,
    pub most_work: f64,
    pub k: usize,
}

/// Its assignments start with the group's variables, in their order.
pub(super) struct Solution {
    /// It is `None` if the tables would be too large.
    pub ranked: Option<Ranked>,
    pub seconds: f64,
}

impl<'a> Terms<'a> {
    pub fn new(problem: &'a Problem, is_summed: &[bool]) -> Self {
        let tables_of = problem.factors_by_variable(|_| true);
        let mut all = Vec::new();
        let mut is_taken = vec![false; problem.factors.len()];
        let mut is_reached = vec![false; problem.cards.len()];
        for start in Var::all(problem.cards.len()).filter(|&var| is_summed[var]) {
            let mut term = Term::default();
            let mut pending = vec![start];
            while let Some(var) = pending.pop() {
                if std::mem::replace(&mut is_reached[var], true) {
                    continue;
                }
                term.summed.push(var);
                for &table in &tables_of[var] {
                    if !std::mem::replace(&mut is_taken[table], true) {
                        term.tables.push(table);
                        pending.extend(problem.factors[table].scope.iter().filter(|&&other| is_summed[other]));
                    }
                }
            }
            if !term.summed.is_empty() {
                all.push(term);
            }
        }
        for table in (0..is_taken.len()).filter(|&table| !is_taken[table]) {
            all.push(Term { tables: [table].into(), ..Term::default() });
        }
        let mut of = vec![SmallVec::<[usize; 4]>::new(); problem.cards.len()];
        for (index, term) in all.iter_mut().enumerate() {
            for &var in term.tables.iter().flat_map(|&table| &problem.factors[table].scope) {
                if !is_summed[var] && of[var].last() != Some(&index) {
                    of[var].push(index);
                    term.ranked.push(var);
                }
            }
        }
        Self { problem, all, of, tables_of, is_summed: is_summed.to_vec() }
    }

    /// Returns the tables that any of the variables is in.
    pub fn touched_by(&self, vars: &[Var]) -> Vec<usize> {
        let mut touched: Vec<usize> = vars.iter().flat_map(|&var| self.of[var].iter().copied()).collect();
        touched.sort_unstable();
        touched.dedup();
        touched
    }

    /// In ln. It stops at its work limit if the term is too dear.
    pub fn mass(&self, term: usize, states: &[StateId], budget: &Budget) -> Result<f64> {
        if self.all[term].summed.is_empty() {
            let table = &self.problem.factors[self.all[term].tables[0]];
            return Ok(table.values[table.index(&self.problem.cards, states)].ln());
        }
        let solution = self.solve(
            Task { group: &[], terms: &[term], barred: None, most_work: MOST_WORK_FOR_A_TERM, k: 1 },
            states,
            budget,
        )?;
        let ranked = solution.ranked.ok_or(Error::Stopped(Status::WorkLimit))?;
        Ok(ranked.log_masses.first().copied().unwrap_or(f64::NEG_INFINITY))
    }

    pub fn masses(&self, states: &[StateId], budget: &Budget) -> Result<Vec<f64>> {
        (0..self.all.len()).map(|term| self.mass(term, states, budget)).collect()
    }

    /// With the other ranked variables in their `states`.
    pub fn solve(&self, task: Task, states: &[StateId], budget: &Budget) -> Result<Solution> {
        let Task { group, terms, barred, most_work, k } = task;
        let summed = terms.iter().flat_map(|&term| &self.all[term].summed);
        let vars: Vec<Var> = group.iter().chain(summed).copied().collect();
        let places: FxHashMap<Var, Var> = Var::enumerate(&vars).map(|(place, &var)| (var, place)).collect();
        let cards: Vec<usize> = vars.iter().map(|&var| self.problem.cards[var]).collect();
        let is_summed: Vec<bool> = (0..vars.len()).map(|place| place >= group.len()).collect();
        let tables = terms.iter().flat_map(|&term| &self.all[term].tables);
        let mut factors: Vec<Factor> = tables.map(|&table| self.cut_down(table, &places, states)).collect();
        if let Some(barred) = barred {
            let mut bar = Factor::filled(&[Var::new(0)], &cards, 1.0);
            bar.values[barred.index()] = 0.0;
            factors.push(bar);
        }
        let mut seconds = SECONDS_PER_TABLE * (2 + factors.len()) as f64;
        let order = Order::sums_first(&cards, &factors, &is_summed, Effort::Least, budget)?;
        let plan = if order.work <= most_work { Plan::exact(&cards, &factors, &order, budget)? } else { None };
        let Some(plan) = plan.filter(|plan| 4.0 * plan.bytes_keeping() <= budget.memory as f64) else {
            return Ok(Solution { ranked: None, seconds: seconds / 2.0 });
        };
        seconds += SECONDS_PER_ENTRY * (plan.work + (k * group.len()) as f64);
        let mixed = Mixed { cards: &cards, factors: &factors, is_summed: &is_summed };
        let ranked = match unless_impossible(mixed.eliminate(plan, k, budget))? {
            Some(Elimination::Exact(ranked)) => ranked,
            _ => Ranked::empty(Status::Complete),
        };
        Ok(Solution { ranked: Some(ranked), seconds })
    }

    /// The table over those of its variables that have a place.
    fn cut_down(&self, table: usize, places: &FxHashMap<Var, Var>, states: &[StateId]) -> Factor {
        let Factor { scope, values } = &self.problem.factors[table];
        let cards = &self.problem.cards;
        let left = |&var: &Var| -> States {
            if places.contains_key(&var) {
                StateId::all(cards[var]).collect()
            } else {
                States::from_slice(&[states[var]])
            }
        };
        let left: SmallVec<[States; 4]> = scope.iter().map(left).collect();
        Factor {
            scope: scope.iter().filter_map(|var| places.get(var).copied()).collect(),
            values: select(values, scope.iter().zip(&left).map(|(&var, left)| (cards[var], &left[..]))),
        }
    }
}
