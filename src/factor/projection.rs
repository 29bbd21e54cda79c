//! Bucket elimination onto some kept variables, planned once for tables whose numbers change with every run.

use std::ops::Range;

use super::plan::Input;
use super::{Effort, Factor, Order, Plan, Scope, Var, strides, table_size};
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

/// Where the entries of a gate find the factors of one input in `numbers`. The first two ways can be vectorised.
enum Gather {
    /// In the gate's own order, from here on.
    Whole(usize),
    /// One for each state of the eliminated variable, from here on.
    ByState(usize),
    Places(Vec<u32>),
}

struct Gate {
    /// The eliminated variable is the first and slowest. The last gate eliminates none.
    scope: Scope,
    entries: Range<usize>,
    /// Its place in `numbers`.
    message: Range<usize>,
    /// Each with whether its posterior is wanted.
    gathers: Vec<(Gather, bool)>,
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
    /// Their totals, in the places of the messages. Of plain numbers, those are the messages themselves.
    totals: Vec<f64>,
    is_plain: bool,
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
    /// Returns `None` if it would take more than `most_entries` or than the budget has. A table without variables is left
    /// to the caller. `is_wanted` says which tables need their posteriors.
    pub fn new(
        cards: &[usize],
        scopes: &[Scope],
        is_wanted: impl Fn(usize) -> bool,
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
        let order = Order::sums_first(cards, &factors, &is_summed, Effort::Least, budget)?;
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
                let gather = if members == &scope[..] {
                    Gather::Whole(start)
                } else if index < plan.buckets.len() && members == &scope[..1] {
                    Gather::ByState(start)
                } else {
                    Gather::Places(offsets(start, scope.iter().map(|&var| (cards[var], stride(var)))))
                };
                gathers.push((gather, !matches!(input, Input::Factor(table) if !is_wanted(table))));
            }
            let message = numbers..numbers + size(plan.buckets.get(index).map_or(kept, |bucket| bucket.separator()));
            message_starts[index] = numbers;
            numbers = message.end;
            let first_entry = entries;
            entries += size(&scope);
            gates.push(Gate { scope, entries: first_entry..entries, message, gathers });
        }
        let [numbers, posteriors, totals, entries] = [numbers, numbers, numbers, entries].map(|count| vec![0.0; count]);
        Ok(Some(Self { cards: cards.to_vec(), gates, numbers, posteriors, entries, totals, is_plain: true }))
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

    #[inline]
    pub fn up(&mut self, semiring: Semiring) {
        self.is_plain = semiring == Semiring::SumProduct;
        for gate in &self.gates {
            let entries = &mut self.entries[gate.entries.clone()];
            let (inputs, later) = self.numbers.split_at_mut(gate.message.start);
            let message = &mut later[..gate.message.len()];
            if self.is_plain {
                gate.combine(entries, inputs, 1.0, |a, b| a * b);
                reduce(message, entries, |a, b| a + b);
                continue;
            }
            gate.combine(entries, inputs, 0.0, |a, b| a + b);
            reduce(message, entries, |a, b| if a > b { a } else { b });
            if semiring == Semiring::LogSumExp {
                add_logs(message, entries, &mut self.totals[gate.message.clone()]);
            }
        }
    }

    /// After a sum, the posteriors of everything, given that of the kept variables.
    #[inline]
    pub fn down(&mut self, of_kept: &[f64]) {
        let result = self.last_gate().message.start;
        self.posteriors[..result].fill(0.0);
        self.posteriors[result..].copy_from_slice(of_kept);
        let totals = if self.is_plain { &self.numbers } else { &self.totals };
        for gate in self.gates.iter().rev() {
            let (earlier, later) = self.posteriors.split_at_mut(gate.message.start);
            let ratios = &mut later[..gate.message.len()];
            for (ratio, &total) in ratios.iter_mut().zip(&totals[gate.message.clone()]) {
                *ratio = if total > 0.0 { *ratio / total } else { 0.0 };
            }
            let beliefs = &mut self.entries[gate.entries.clone()];
            for state in beliefs.chunks_exact_mut(ratios.len()) {
                for (belief, ratio) in state.iter_mut().zip(&*ratios) {
                    *belief *= ratio;
                }
            }
            for (gather, _) in gate.gathers.iter().filter(|(_, is_wanted)| *is_wanted) {
                match gather {
                    Gather::Whole(start) => apply(&mut earlier[*start..], beliefs.iter().copied(), |a, b| a + b),
                    Gather::ByState(start) => {
                        apply(&mut earlier[*start..], beliefs.chunks_exact(ratios.len()).map(sum), |a, b| a + b)
                    }
                    Gather::Places(places) => {
                        for (belief, &place) in beliefs.iter().zip(places) {
                            earlier[place as usize] += belief;
                        }
                    }
                }
            }
        }
    }

    /// After the pass down, adds a variable's posterior to `sums`.
    pub fn add_marginal(&self, var: Var, sums: &mut [f64]) {
        let gate = self.gates.iter().rfind(|gate| gate.scope.contains(&var)).expect("the variable is in some table");
        if gate.scope.len() == 1 {
            return apply(sums, self.entries[gate.entries.clone()].iter().copied(), |a, b| a + b);
        }
        let stride = strides(&gate.scope, &self.cards).find(|member| member.0 == var).map_or(1, |member| member.1);
        for round in self.entries[gate.entries.clone()].chunks_exact(stride * sums.len()) {
            apply(sums, round.chunks_exact(stride).map(sum), |a, b| a + b);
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

impl Gate {
    #[inline(always)]
    fn combine(&self, entries: &mut [f64], inputs: &[f64], unit: f64, operation: impl Fn(f64, f64) -> f64 + Copy) {
        let Some(((first, _), others)) = self.gathers.split_first() else { return entries.fill(unit) };
        self.gather(first, entries, inputs, |_, input| input);
        for (gather, _) in others {
            self.gather(gather, entries, inputs, operation);
        }
    }

    #[inline(always)]
    fn gather(&self, gather: &Gather, entries: &mut [f64], inputs: &[f64], operation: impl Fn(f64, f64) -> f64 + Copy) {
        match gather {
            Gather::Whole(start) => apply(entries, inputs[*start..].iter().copied(), operation),
            Gather::ByState(start) => {
                for (state, &input) in entries.chunks_exact_mut(self.message.len()).zip(&inputs[*start..]) {
                    for entry in state {
                        *entry = operation(*entry, input);
                    }
                }
            }
            Gather::Places(places) => apply(entries, places.iter().map(|&place| inputs[place as usize]), operation),
        }
    }
}

#[inline(always)]
fn apply(results: &mut [f64], operands: impl Iterator<Item = f64>, operation: impl Fn(f64, f64) -> f64) {
    for (result, operand) in results.iter_mut().zip(operands) {
        *result = operation(*result, operand);
    }
}

/// In lanes that the compiler can vectorise.
#[inline(always)]
fn sum(numbers: &[f64]) -> f64 {
    let (chunks, rest) = numbers.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for chunk in chunks {
        apply(&mut lanes, chunk.iter().copied(), |a, b| a + b);
    }
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + rest.iter().sum::<f64>()
}

#[inline(always)]
fn reduce(results: &mut [f64], entries: &[f64], operation: impl Fn(f64, f64) -> f64 + Copy) {
    let (first, mut others) = entries.split_at(results.len());
    results.copy_from_slice(first);
    while let Some((state, rest)) = others.split_at_checked(results.len()) {
        apply(results, state.iter().copied(), operation);
        others = rest;
    }
}

/// From the largest of each column of logarithms to the logarithm of its sum. The entries become plain numbers, as
/// shares of that largest.
fn add_logs(peaks: &mut [f64], entries: &mut [f64], totals: &mut [f64]) {
    for state in entries.chunks_exact_mut(peaks.len()) {
        // Where both are -∞ the difference is NaN, which also gives 0.
        apply(state, peaks.iter().copied(), |log, peak| if log - peak > LEAST_LOG { (log - peak).exp() } else { 0.0 });
    }
    reduce(totals, entries, |a, b| a + b);
    apply(peaks, totals.iter().copied(), |peak, total| peak + total.ln());
}
