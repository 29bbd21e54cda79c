//! Random Markov networks, and their sums by a plain sweep that keeps a map from states to logarithms.

use std::collections::BTreeMap;

use bnquery::Network;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::networks::{Random, combinations};

#[derive(Debug, Clone, Default)]
pub struct Markov {
    pub cards: Vec<usize>,
    /// A scope, and its numbers with the last variable fastest.
    pub tables: Vec<(Vec<usize>, Vec<f64>)>,
}

fn log_add(a: f64, b: f64) -> f64 {
    let high = a.max(b);
    if high.is_finite() { high + ((a - high).exp() + (b - high).exp()).ln() } else { high }
}

impl Markov {
    /// A few variables, some of them in no table, and tables of any size and scale, some of them constants.
    pub fn small(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let cards = (0..random.random_range(1..8)).map(|_| [1, 2, 2, 3][random.random_range(0..4)]).collect();
        let mut markov = Self { cards, tables: Vec::new() };
        // Never as many tables as variables, which could happen to be a Bayesian network.
        let count = random.random_range(0..9);
        for _ in 0..count + usize::from(count == markov.cards.len()) {
            let mut scope: Vec<usize> = (0..markov.cards.len()).collect();
            scope.shuffle(random);
            scope.truncate(random.random_range(0..4));
            let scale = 10_f64.powi(random.random_range(-20..20));
            markov.add(scope, |_| {
                if random.random_bool(0.15) { 0.0 } else { scale * f64::from(random.random_range(1..5)) }
            });
        }
        markov
    }

    /// Each variable is tied to a few of the `width` before it. By the seed, the tables are mild, span hundreds
    /// of orders of magnitude, or include copies, gates and twin gates.
    pub fn band(length: usize, width: usize, seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let cards = (0..length).map(|var| if var % 19 == 7 { 3 } else { 2 }).collect();
        let mut markov = Self { cards, tables: Vec::new() };
        let spread = if seed % 3 == 1 { 120.0 } else { 0.5 };
        for var in 2..length {
            for other in var.saturating_sub(width)..var {
                if random.random_bool(0.7) {
                    markov.add(vec![other, var], |_| 10_f64.powf(spread * (random.random::<f64>() - 0.5)));
                }
            }
            if seed % 3 == 2 && markov.cards[var] == 2 {
                let start = var / 2 * 2;
                match random.random_range(0..6) {
                    0 => markov.add(vec![var - 1, var], |states| f64::from(states[0].min(1) != states[1])),
                    1 | 2 => {
                        markov.add(vec![start - 2, start - 1, var], |s| f64::from(usize::from(s[0] * s[1] > 0) == s[2]))
                    }
                    _ => {}
                }
            }
        }
        markov
    }

    /// A table of zeros gets a 1.
    pub fn add(&mut self, scope: Vec<usize>, mut value: impl FnMut(&[usize]) -> f64) {
        let cards: Vec<usize> = scope.iter().map(|&var| self.cards[var]).collect();
        let mut values: Vec<f64> = combinations(&cards).iter().map(|states| value(states)).collect();
        if values.iter().all(|&value| value == 0.0) {
            values[0] = 1.0;
        }
        self.tables.push((scope, values));
    }

    pub fn uai(&self) -> String {
        fn line<T: std::fmt::Debug>(items: &[T]) -> String {
            items.iter().fold(items.len().to_string(), |line, item| format!("{line} {item:?}")) + "\n"
        }
        let scopes: String = self.tables.iter().map(|(scope, _)| line(scope)).collect();
        let values: String = self.tables.iter().map(|(_, values)| line(values)).collect();
        format!("MARKOV\n{}{}\n{scopes}{values}", line(&self.cards), self.tables.len())
    }

    pub fn network(&self) -> Network {
        Network::from_bytes(self.uai()).unwrap()
    }

    fn log_entry(&self, (scope, values): &(Vec<usize>, Vec<f64>), state_of: impl Fn(usize) -> usize) -> f64 {
        values[scope.iter().fold(0, |index, &var| index * self.cards[var] + state_of(var))].ln()
    }

    pub fn log_mass(&self, states: &[usize]) -> f64 {
        self.tables.iter().map(|table| self.log_entry(table, |var| states[var])).sum()
    }

    /// ln of the sum of the products that agree with the findings.
    pub fn log_total(&self, findings: &[(usize, usize)]) -> f64 {
        self.sweep(findings, log_add)
    }

    pub fn log_best(&self) -> f64 {
        self.sweep(&[], f64::max)
    }

    fn sweep(&self, findings: &[(usize, usize)], log_add: fn(f64, f64) -> f64) -> f64 {
        let last = |scope: &[usize]| scope.iter().copied().max().unwrap_or(0);
        // Two bits for each of the latest variables that some later table has.
        let mut masses = BTreeMap::from([(0_u64, 0.0)]);
        for var in 0..self.cards.len() {
            let due: Vec<_> = self.tables.iter().filter(|(scope, _)| last(scope) == var).collect();
            let later = self.tables.iter().filter(|(scope, _)| last(scope) > var).flat_map(|(scope, _)| scope);
            let kept = later.filter(|&&other| other <= var).fold(0, |mask, other| mask | 3 << (2 * (var - other)));
            let mut next = BTreeMap::new();
            for state in (0..self.cards[var]).filter(|&state| findings.iter().all(|&(v, s)| v != var || s == state)) {
                for (key, mass) in &masses {
                    let key = key << 2 | state as u64;
                    let state_of = |other: usize| (key >> (2 * (var - other)) & 3) as usize;
                    let mass = mass + due.iter().map(|table| self.log_entry(table, state_of)).sum::<f64>();
                    let sum = next.entry(key & kept).or_insert(f64::NEG_INFINITY);
                    *sum = log_add(*sum, mass);
                }
            }
            masses = next;
        }
        masses.into_values().fold(f64::NEG_INFINITY, log_add)
    }

    pub fn posterior(&self, var: usize, findings: &[(usize, usize)]) -> Vec<f64> {
        let masses: Vec<f64> =
            (0..self.cards[var]).map(|state| self.log_total(&[findings, &[(var, state)]].concat())).collect();
        let total = masses.iter().copied().fold(f64::NEG_INFINITY, log_add);
        masses.iter().map(|mass| (mass - total).exp()).collect()
    }
}
