//! Bucket elimination onto some kept variables, planned once for tables whose numbers change with every run.

use std::ops::Range;

use super::plan::Input;
use super::{Factor, Order, Plan, Scope, Var, strides, table_size};
use crate::network::StateId;
use crate::support::{Budget, Result};

/// Below this, exp gives 0.
const LEAST_LOG: f64 = -746.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Semiring {
    SumProduct,
    /// The same on logarithms, where plain numbers might underflow.
    LogSumExp,
    /// The maximum of sums of logarithms.
    MaxSum,
}

struct Gate {
    /// The eliminated variable is the first and slowest. The last gate eliminates none.
    scope: Scope,
    entries: Range<usize>,
    /// Its place in `numbers`.
    message: Range<usize>,
    /// For each input, where each entry finds its factor in `numbers`.
    gathers: Vec<Vec<u32>>,
}

pub(crate) struct Projection {
    cards: Vec<usize>,
    gates: Vec<Gate>,
    /// The tables one after another, which the caller fills, and then the messages.
    pub numbers: Vec<f64>,
    /// In the same places, after the pass down.
    pub posteriors: Vec<f64>,
    /// After a sum, those of one entry of the message are in proportion to P(variable | separator), in plain numbers.
    entries: Vec<f64>,
    /// Their totals, in the places of the messages.
    totals: Vec<f64>,
}

/// The places of a table's entries, the last axis fastest. Each axis has a length and a stride.
pub(crate) fn offsets(start: usize, axes: impl IntoIterator<Item = (usize, usize)>) -> Vec<u32> {
    let mut places = vec![start as u32];
    for (length, stride) in axes {
        let along = |&place: &u32| (0..length).map(move |index| place + (index * stride) as u32);
        places = places.iter().flat_map(along).collect();
    }
    places
}

impl Projection {
    /// Nothing, if it would take more than `most_entries` or than the budget has. A table without variables is left
    /// to the caller.
    pub fn new(
        cards: &[usize],
        scopes: &[Scope],
        kept: &[Var],
        most_entries: f64,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let kept_size = table_size(kept, cards);
        if kept_size > most_entries.min(budget.table_entries as f64) {
            return Ok(None);
        }
        let factors: Vec<Factor> =
            scopes.iter().map(|scope| Factor { scope: scope.clone(), values: Vec::new() }).collect();
        let is_summed: Vec<bool> = Var::all(cards.len()).map(|var| !kept.contains(&var)).collect();
        let order = Order::sums_first(cards, &factors, &is_summed, budget)?;
        let Some(plan) = Plan::exact(cards, &factors, &order, budget)? else { return Ok(None) };

        let mut stages = Vec::new();
        let mut left = Vec::new();
        for (index, bucket) in plan.buckets.iter().enumerate().filter(|(_, bucket)| !bucket.inputs.is_empty()) {
            if is_summed[bucket.var()] {
                stages.push((index, bucket.scope.clone(), bucket.inputs.to_vec()));
                left.extend(bucket.separator().is_empty().then_some(Input::Message(index)));
                continue;
            }
            for &input in &bucket.inputs {
                if !matches!(input, Input::Message(child) if !is_summed[plan.buckets[child].var()]) {
                    left.push(input);
                }
            }
        }
        stages.push((plan.buckets.len(), Scope::from_slice(kept), left));
        let work: f64 = stages.iter().map(|(_, scope, _)| table_size(scope, cards)).sum();
        let bytes = stages.iter().map(|(_, scope, inputs)| table_size(scope, cards) * (20 + 4 * inputs.len()) as f64);
        if work > most_entries || bytes.sum::<f64>() > budget.memory as f64 {
            return Ok(None);
        }

        let size = |scope: &[Var]| table_size(scope, cards) as usize;
        let mut table_starts = Vec::new();
        let mut numbers = 0;
        for scope in scopes {
            table_starts.push(numbers);
            numbers += size(scope);
        }
        let mut message_starts = vec![0; plan.buckets.len() + 1];
        let mut entries = 0;
        let mut gates = Vec::new();
        for (index, scope, inputs) in stages {
            let mut gathers = Vec::new();
            for input in inputs {
                let (start, members) = match input {
                    Input::Factor(table) => (table_starts[table], &scopes[table][..]),
                    Input::Message(child) => (message_starts[child], plan.buckets[child].separator()),
                };
                let stride = |var| strides(members, cards).find(|member| member.0 == var).map_or(0, |member| member.1);
                gathers.push(offsets(start, scope.iter().map(|&var| (cards[var], stride(var)))));
            }
            let message = numbers..numbers + size(plan.buckets.get(index).map_or(kept, |bucket| bucket.separator()));
            message_starts[index] = numbers;
            numbers = message.end;
            let first_entry = entries;
            entries += size(&scope);
            gates.push(Gate { scope, entries: first_entry..entries, message, gathers });
        }
        let [numbers, posteriors, totals, entries] = [numbers, numbers, numbers, entries].map(|count| vec![0.0; count]);
        Ok(Some(Self { cards: cards.to_vec(), gates, numbers, posteriors, entries, totals }))
    }

    pub fn bytes(&self) -> usize {
        let gathers: usize = self.gates.iter().map(|gate| gate.gathers.len() * gate.entries.len()).sum();
        size_of::<u32>() * gathers + size_of::<f64>() * (3 * self.numbers.len() + self.entries.len())
    }

    fn last_gate(&self) -> &Gate {
        self.gates.last().expect("there is a gate for the kept variables")
    }

    /// The table over the kept variables, after the pass up.
    #[inline]
    pub fn result(&self) -> &[f64] {
        &self.numbers[self.last_gate().message.clone()]
    }

    pub fn up(&mut self, semiring: Semiring) {
        for gate in &self.gates {
            let entries = &mut self.entries[gate.entries.clone()];
            let (inputs, later) = self.numbers.split_at_mut(gate.message.start);
            let message = &mut later[..gate.message.len()];
            let totals = &mut self.totals[gate.message.clone()];
            if semiring == Semiring::SumProduct {
                combine(entries, &gate.gathers, inputs, 1.0, |a, b| a * b);
                reduce(totals, entries, |a, b| a + b);
                message.copy_from_slice(totals);
                continue;
            }
            combine(entries, &gate.gathers, inputs, 0.0, |a, b| a + b);
            reduce(message, entries, |a, b| if a > b { a } else { b });
            if semiring == Semiring::MaxSum {
                continue;
            }
            for state in entries.chunks_exact_mut(message.len()) {
                for (entry, peak) in state.iter_mut().zip(&*message) {
                    // Where both are -∞ the difference is NaN, which also gives 0.
                    *entry = if *entry - peak > LEAST_LOG { (*entry - peak).exp() } else { 0.0 };
                }
            }
            reduce(totals, entries, |a, b| a + b);
            for (peak, total) in message.iter_mut().zip(&*totals) {
                *peak += total.ln();
            }
        }
    }

    /// After a sum, the posteriors of everything, given that of the kept variables.
    pub fn down(&mut self, of_kept: &[f64]) {
        let result = self.last_gate().message.start;
        self.posteriors[..result].fill(0.0);
        self.posteriors[result..].copy_from_slice(of_kept);
        for gate in self.gates.iter().rev() {
            let (earlier, later) = self.posteriors.split_at_mut(gate.message.start);
            let ratios = &mut later[..gate.message.len()];
            for (ratio, &total) in ratios.iter_mut().zip(&self.totals[gate.message.clone()]) {
                *ratio = if total > 0.0 { *ratio / total } else { 0.0 };
            }
            let beliefs = &mut self.entries[gate.entries.clone()];
            for state in beliefs.chunks_exact_mut(ratios.len()) {
                for (belief, ratio) in state.iter_mut().zip(&*ratios) {
                    *belief *= ratio;
                }
            }
            for places in &gate.gathers {
                for (belief, &place) in beliefs.iter().zip(places) {
                    earlier[place as usize] += belief;
                }
            }
        }
    }

    /// After the pass down, adds a variable's posterior to `sums`.
    pub fn add_marginal(&self, var: Var, sums: &mut [f64]) {
        let gate = self.gates.iter().rfind(|gate| gate.scope.contains(&var)).expect("the variable is in some table");
        let stride = strides(&gate.scope, &self.cards).find(|member| member.0 == var).map_or(1, |member| member.1);
        for round in self.entries[gate.entries.clone()].chunks_exact(stride * sums.len()) {
            for (sum, run) in sums.iter_mut().zip(round.chunks_exact(stride)) {
                *sum += run.iter().sum::<f64>();
            }
        }
    }

    /// After a maximum, the states that lead to one entry of the result. `choose` picks each by the states' logarithms.
    pub fn trace(&self, entry: usize, choose: &mut impl FnMut(&[f64]) -> usize, states: &mut [StateId]) {
        for (var, stride) in strides(&self.last_gate().scope, &self.cards) {
            states[var] = StateId::new(entry / stride % self.cards[var]);
        }
        let mut logs = Vec::new();
        for gate in self.gates.iter().rev().skip(1) {
            let row = gate.scope[1..].iter().fold(0, |row, &var| row * self.cards[var] + states[var].index());
            logs.clear();
            logs.extend(self.entries[gate.entries.clone()][row..].iter().step_by(gate.message.len()));
            states[gate.scope[0]] = StateId::new(choose(&logs));
        }
    }
}

#[inline]
fn combine(entries: &mut [f64], gathers: &[Vec<u32>], inputs: &[f64], unit: f64, operation: impl Fn(f64, f64) -> f64) {
    let Some((first, others)) = gathers.split_first() else { return entries.fill(unit) };
    for (entry, &place) in entries.iter_mut().zip(first) {
        *entry = inputs[place as usize];
    }
    for places in others {
        for (entry, &place) in entries.iter_mut().zip(places) {
            *entry = operation(*entry, inputs[place as usize]);
        }
    }
}

#[inline]
fn reduce(results: &mut [f64], entries: &[f64], operation: impl Fn(f64, f64) -> f64) {
    let (first, others) = entries.split_at(results.len());
    results.copy_from_slice(first);
    for state in others.chunks_exact(results.len()) {
        for (result, &entry) in results.iter_mut().zip(state) {
            *result = operation(*result, entry);
        }
    }
}
