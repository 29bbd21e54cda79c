//! Rows whose gaps are drawn, for structural EM (Friedman, 1998). Gibbs steps draw them, which any graph allows.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use super::{Dag, Imputing, Rows};
use crate::learning::Dataset;
use crate::learning::GAP;
use crate::support::{Budget, Result, draw, random_stream};

/// A row with gaps is drawn several times, each with a share of its weight, while that makes no more rows than this.
const MOST_COPIES: usize = 8;
const ROWS_WITH_COPIES: usize = 10_000;
/// Under each graph, tables and gaps are drawn up in turn so many times.
const SWEEPS: usize = 5;

pub(crate) struct GibbsImputation {
    cards: Vec<usize>,
    /// One row after another.
    cells: Vec<u8>,
    weights: Vec<f64>,
    /// Pairs of a row and a variable.
    gaps: Vec<(u32, u16)>,
    random: Xoshiro256PlusPlus,
}

impl GibbsImputation {
    /// Each gap starts as a cell of its own column.
    pub fn new(dataset: &Dataset, seed: u64) -> Self {
        let cards = dataset.network.variables().iter().map(|variable| variable.states().len()).collect();
        let (cells, weights, gaps) = Default::default();
        let mut imputation = Self { cards, cells, weights, gaps, random: random_stream(seed, &[]) };
        let rows = dataset.weights.len();
        let copies = (ROWS_WITH_COPIES / rows).clamp(1, MOST_COPIES);
        for (row, &weight) in dataset.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            let copies = if dataset.cells.iter().any(|column| column[row] == GAP) { copies } else { 1 };
            for _ in 0..copies {
                for (var, column) in (0..).zip(&dataset.cells) {
                    let mut cell = column[row];
                    if cell == GAP {
                        imputation.gaps.push((imputation.weights.len() as u32, var));
                        let start = imputation.random.random_range(0..rows);
                        let from_start = column[start..].iter().chain(&column[..start]);
                        cell = from_start.copied().find(|&other| other != GAP).unwrap_or(0);
                    }
                    imputation.cells.push(cell as u8);
                }
                imputation.weights.push(weight / copies as f64);
            }
        }
        imputation
    }

    /// `family` has the parents, and then the child.
    fn entry(&self, family: &[usize], row: usize) -> usize {
        let cells = &self.cells[row * self.cards.len()..];
        family.iter().fold(0, |entry, &member| entry * self.cards[member] + usize::from(cells[member]))
    }

    /// In logarithms, with a Dirichlet prior whose equivalent sample size is 1.
    fn table(&self, family: &[usize]) -> Vec<f64> {
        let size: usize = family.iter().map(|&member| self.cards[member]).product();
        let mut table = vec![1.0 / size as f64; size];
        for (row, weight) in self.weights.iter().enumerate() {
            table[self.entry(family, row)] += weight;
        }
        for counts in table.chunks_mut(self.cards[family[family.len() - 1]]) {
            let total: f64 = counts.iter().sum();
            for count in counts {
                *count = (*count / total).ln();
            }
        }
        table
    }
}

impl Imputing for GibbsImputation {
    fn rows(&self) -> Rows {
        let width = self.cards.len();
        let (columns, measured) = (vec![Vec::new(); width], vec![None; width]);
        let mut rows = Rows { cards: self.cards.clone(), columns, measured, weights: Vec::new() };
        let mut places = FxHashMap::default();
        for (cells, weight) in self.cells.chunks(width).zip(&self.weights) {
            let place = *places.entry(cells).or_insert(rows.weights.len());
            if place == rows.weights.len() {
                rows.weights.push(0.0);
                for (column, &cell) in rows.columns.iter_mut().zip(cells) {
                    column.push(cell);
                }
            }
            rows.weights[place] += weight;
        }
        rows
    }

    fn draw_again(&mut self, graph: &Dag, budget: &Budget) -> Result<()> {
        let mut families = graph.parents();
        let mut families_of = vec![Vec::new(); families.len()];
        for (child, family) in families.iter_mut().enumerate() {
            family.push(child);
            for &member in family.iter() {
                families_of[member].push(child);
            }
        }
        for _ in (0..SWEEPS).take_while(|_| budget.stop().is_none()) {
            let tables: Vec<Vec<f64>> = families.iter().map(|family| self.table(family)).collect();
            for index in 0..self.gaps.len() {
                let (row, var) = (self.gaps[index].0 as usize, usize::from(self.gaps[index].1));
                let cell = row * self.cards.len() + var;
                let mut logs = Vec::with_capacity(self.cards[var]);
                for state in 0..self.cards[var] {
                    self.cells[cell] = state as u8;
                    logs.push(
                        families_of[var].iter().map(|&child| tables[child][self.entry(&families[child], row)]).sum(),
                    );
                }
                let shares = crate::factor::shares(&logs).unwrap_or_default();
                self.cells[cell] = draw(&shares, 1.0, &mut self.random) as u8;
            }
        }
        Ok(())
    }
}
