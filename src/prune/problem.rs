//! A product of factors over the variables that are still open.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::factor::{Factor, Order, Scope, Var};
use crate::limits::Budget;
use crate::network::{Evidence, Finding, StateId, VarId};
use crate::rules::Rules;

pub(crate) type States = SmallVec<[StateId; 8]>;

/// An assignment's mass is exp(`log_scale`) times its entries in the factors, none of which exceeds 1.
///
/// Variables come parents first. One that has a single state is in no factor, and only the query stays as such.
#[derive(Debug, Clone, Default)]
pub(crate) struct Problem {
    /// The network's variable behind each of the problem's, and the states left to it.
    pub sources: Vec<VarId>,
    pub states: Vec<States>,
    pub cards: Vec<usize>,
    pub factors: Vec<Factor>,
    pub log_scale: f64,
    /// Variables that are observed, or have only one possible state.
    pub fixed: Vec<(VarId, StateId)>,
    pub query: Option<Var>,
    /// Rules that assignments must satisfy besides.
    pub rules: Option<Arc<Rules>>,
}

/// The entries of a table for the given states of each of its axes, whose full sizes come with them.
pub(super) fn select<'s>(values: &[f64], axes: impl Iterator<Item = (usize, &'s [StateId])>) -> Vec<f64> {
    fn copy(values: &[f64], axes: &[(usize, &[StateId])], out: &mut Vec<f64>) {
        match axes {
            [] => out.extend_from_slice(values),
            [(card, states), rest @ ..] => {
                let stride = values.len() / card;
                states.iter().for_each(|state| copy(&values[state.index() * stride..][..stride], rest, out));
            }
        }
    }
    let mut axes: SmallVec<[(usize, &[StateId]); 8]> = axes.collect();
    let mut out = Vec::with_capacity(axes.iter().map(|(_, states)| states.len()).product());
    while axes.last().is_some_and(|(card, states)| *card == states.len()) {
        axes.pop();
    }
    copy(values, &axes, &mut out);
    out
}

impl Problem {
    /// The tables of `included`, which lists parents before children, cut down by the findings.
    pub(super) fn new(evidence: &Evidence, included: &[VarId], query: Option<VarId>) -> Result<Self> {
        let network = evidence.network;
        let mut problem = Self { sources: included.to_vec(), rules: evidence.rules.clone(), ..Self::default() };
        problem.states.reserve(included.len());
        problem.factors.reserve(included.len());
        let mut place = vec![0; network.variables().len()];
        for (var, &id) in included.iter().enumerate() {
            place[id.0] = var;
            let (variable, finding) = (&network[id], evidence.findings.get(&id));
            problem.states.push(match finding {
                None => variable.state_ids().collect(),
                Some(Finding::State(state)) => States::from_slice(&[*state]),
                Some(Finding::Likelihood(weights)) => {
                    variable.state_ids().filter(|state| weights[state.index()] > 0.0).collect()
                }
            });
            let family = variable.parents.iter().chain([&id]);
            let axes =
                family.clone().map(|&member| (network[member].states().len(), &problem.states[place[member.0]][..]));
            let values = select(variable.entries(), axes);
            problem.add(family.map(|member| place[member.0]).collect(), values)?;
            if let Some(Finding::Likelihood(weights)) = finding {
                problem.add_likelihood(var, weights)?;
            }
        }
        problem.cards = problem.states.iter().map(States::len).collect();
        problem.query = query.map(|id| place[id.0]);
        problem.retire_fixed();
        Ok(problem)
    }

    /// Adds a factor without its one-state variables; a constant goes into the scale.
    pub(super) fn add(&mut self, mut scope: Scope, values: Vec<f64>) -> Result<()> {
        scope.retain(|var| self.states[*var].len() > 1);
        match values[..] {
            [0.0] => return Err(Error::impossible()),
            [constant] => self.log_scale += constant.ln(),
            _ => self.factors.push(Factor { scope, values }),
        }
        Ok(())
    }

    fn add_likelihood(&mut self, var: Var, weights: &[f64]) -> Result<()> {
        let peak = weights.iter().copied().fold(0.0, f64::max);
        let positive = weights.iter().filter(|&&weight| weight > 0.0);
        self.log_scale += peak.ln();
        // A ratio too small for one number is spread over several factors.
        let parts = if positive.clone().any(|weight| weight / peak < 1e-300) { 3 } else { 1 };
        let root = |weight: f64| if parts == 1 { weight } else { weight.cbrt() };
        let values: Vec<f64> = positive.map(|&weight| root(weight) / root(peak)).collect();
        if values.iter().any(|&value| value < 1.0) {
            (0..parts).try_for_each(|_| self.add(Scope::from_slice(&[var]), values.clone()))?;
        }
        Ok(())
    }

    pub(super) fn retire_fixed(&mut self) {
        let keep: Vec<bool> = (0..self.cards.len()).map(|var| self.cards[var] > 1 || self.query == Some(var)).collect();
        self.fixed
            .extend((0..keep.len()).filter(|&var| !keep[var]).map(|var| (self.sources[var], self.states[var][0])));
        self.retain(&keep);
    }

    /// Drops the other variables, which must be in no factor, and renumbers these.
    pub(super) fn retain(&mut self, keep: &[bool]) {
        fn filter<T>(items: &mut Vec<T>, keep: &[bool]) {
            let mut keep = keep.iter();
            items.retain(|_| keep.next() == Some(&true));
        }
        if !keep.contains(&false) {
            return;
        }
        let renumbered: Vec<Var> =
            keep.iter().scan(0, |next, &kept| Some(std::mem::replace(next, *next + usize::from(kept)))).collect();
        let scopes = self.factors.iter_mut().flat_map(|factor| &mut factor.scope);
        scopes.chain(&mut self.query).for_each(|var| *var = renumbered[*var]);
        filter(&mut self.sources, keep);
        filter(&mut self.states, keep);
        filter(&mut self.cards, keep);
    }

    /// The open variables that the rules speak of.
    pub fn ruled(&self) -> impl Iterator<Item = Var> {
        self.rules.iter().flat_map(|rules| (0..self.cards.len()).filter(|&var| rules.mentions(self.sources[var])))
    }

    /// For each variable, the factors that it is in, among those that `counts`.
    pub fn factors_by_variable(&self, counts: impl Fn(&Factor) -> bool) -> Vec<SmallVec<[usize; 4]>> {
        let mut lists = vec![SmallVec::new(); self.cards.len()];
        for (index, factor) in self.factors.iter().enumerate().filter(|(_, factor)| counts(factor)) {
            factor.scope.iter().for_each(|&var| lists[var].push(index));
        }
        lists
    }

    pub fn has_zeros(&self) -> bool {
        self.factors.iter().any(|factor| factor.values.contains(&0.0))
    }

    /// An elimination order that ends with the query.
    pub fn order(&self, budget: &Budget) -> Result<Order> {
        Order::find(&self.cards, &self.factors, self.query, budget)
    }
}
