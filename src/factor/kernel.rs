//! The inner loops. A joint table is never stored: it is walked in blocks that stay in cache, and each
//! block is gathered from the inputs and scattered into the outputs.

use smallvec::SmallVec;

use super::pool::Pool;
use super::{Factor, Var, log_ratio, strides};
use crate::support::{Budget, Pacer, Result};

const BLOCK: usize = 512;
/// With very many tables the blocks shrink, so that all their offsets together stay below this.
const MOST_OFFSETS: usize = 1 << 15;

pub(super) type Factors = SmallVec<[Factor; 1]>;

/// How a table's entries lie along a block.
#[derive(Clone, Copy)]
enum Layout {
    Constant,
    Contiguous,
    Strided(usize),
    /// Its offsets start here in `Walk::offsets`.
    Scattered(usize),
}

/// The position of every table in the current block.
#[derive(Default)]
struct Walk {
    layouts: Vec<Layout>,
    bases: Vec<usize>,
    offsets: Vec<usize>,
}

impl Walk {
    #[inline]
    fn gather(&self, table: usize, values: &[f64], block: &mut [f64], combine: impl Fn(f64, f64) -> f64) {
        let values = &values[self.bases[table]..];
        match self.layouts[table] {
            Layout::Constant => {
                for cell in block.iter_mut() {
                    *cell = combine(*cell, values[0]);
                }
            }
            Layout::Contiguous => {
                for (cell, &value) in block.iter_mut().zip(values) {
                    *cell = combine(*cell, value);
                }
            }
            Layout::Strided(step) => {
                for (cell, &value) in block.iter_mut().zip(values.iter().step_by(step)) {
                    *cell = combine(*cell, value);
                }
            }
            Layout::Scattered(start) => {
                for (cell, &offset) in block.iter_mut().zip(&self.offsets[start..]) {
                    *cell = combine(*cell, values[offset]);
                }
            }
        }
    }

    #[inline]
    fn scatter(&self, table: usize, values: &mut [f64], block: &[f64], combine: impl Fn(f64, f64) -> f64) {
        let values = &mut values[self.bases[table]..];
        match self.layouts[table] {
            Layout::Constant => values[0] = block.iter().copied().fold(values[0], combine),
            Layout::Contiguous => {
                for (value, &cell) in values.iter_mut().zip(block) {
                    *value = combine(*value, cell);
                }
            }
            Layout::Strided(step) => {
                for (value, &cell) in values.iter_mut().step_by(step).zip(block) {
                    *value = combine(*value, cell);
                }
            }
            Layout::Scattered(start) => {
                for (&cell, &offset) in block.iter().zip(&self.offsets[start..]) {
                    values[offset] = combine(values[offset], cell);
                }
            }
        }
    }

    fn add_up(&self, inputs: &[&Factor], block: &mut [f64]) {
        block.fill(0.0);
        for (table, input) in inputs.iter().enumerate() {
            self.gather(table, &input.values, block, |sum, value| sum + value);
        }
    }
}

pub(super) struct Kernel<'a> {
    cards: &'a [usize],
    pacer: Pacer<'a>,
    walk: Walk,
    /// For each table, its stride along each variable of the joint scope.
    strides: Vec<usize>,
    block: Vec<f64>,
}

impl<'a> Kernel<'a> {
    pub fn new(cards: &'a [usize], budget: &'a Budget) -> Self {
        Self { cards, pacer: budget.pacer(), walk: Walk::default(), strides: Vec::new(), block: Vec::new() }
    }

    /// Calls `visit` for each block of the joint table over `scope`, with the inputs and then the outputs positioned.
    fn sweep(
        &mut self,
        scope: &[Var],
        inputs: &[&Factor],
        outputs: &[&[Var]],
        mut visit: impl FnMut(&Walk, &mut [f64]),
    ) -> Result<()> {
        let cards = self.cards;
        let walk = &mut self.walk;
        let tables = inputs.len() + outputs.len();
        let largest_block = BLOCK.min(MOST_OFFSETS / tables);
        let mut outer = scope.len();
        let mut size = 1;
        while outer > 0 && (size == 1 || size * cards[scope[outer - 1]] <= largest_block) {
            outer -= 1;
            size *= cards[scope[outer]];
        }
        walk.layouts.clear();
        walk.offsets.clear();
        walk.bases.clear();
        walk.bases.resize(tables, 0);
        self.strides.clear();
        self.strides.resize(tables * scope.len().max(1), 0);
        let scopes = inputs.iter().map(|input| &input.scope[..]).chain(outputs.iter().copied());
        for (table_scope, steps) in scopes.zip(self.strides.chunks_mut(scope.len().max(1))) {
            for (var, stride) in strides(table_scope, cards) {
                let axis = scope.iter().position(|&other| other == var).expect("the joint scope covers every table");
                steps[axis] = stride;
            }
            walk.layouts.push(lay_out(&scope[outer..], &steps[outer..scope.len()], cards, &mut walk.offsets));
        }
        self.block.resize(size, 0.0);
        let mut states: SmallVec<[usize; 16]> = SmallVec::from_elem(0, outer);
        'blocks: loop {
            visit(walk, &mut self.block);
            self.pacer.advance(size * tables)?;
            for axis in (0..outer).rev() {
                let moves = walk.bases.iter_mut().zip(self.strides[axis..].iter().step_by(scope.len()));
                if states[axis] + 1 < cards[scope[axis]] {
                    states[axis] += 1;
                    for (base, stride) in moves {
                        *base += stride;
                    }
                    continue 'blocks;
                }
                for (base, stride) in moves {
                    *base -= stride * states[axis];
                }
                states[axis] = 0;
            }
            return Ok(());
        }
    }

    fn filled(&self, scopes: &[&[Var]], value: f64) -> Factors {
        scopes.iter().map(|scope| Factor::filled(scope, self.cards, value)).collect()
    }

    /// The product of `inputs`, summed onto each of `onto`.
    pub fn sum_product(&mut self, scope: &[Var], inputs: &[&Factor], onto: &[&[Var]]) -> Result<Factors> {
        let mut sums = self.filled(onto, 0.0);
        self.sweep(scope, inputs, onto, |walk, block| {
            match inputs.first() {
                Some(first) => walk.gather(0, &first.values, block, |_, value| value),
                None => block.fill(1.0),
            }
            for (table, input) in inputs.iter().enumerate().skip(1) {
                walk.gather(table, &input.values, block, |product, value| product * value);
            }
            for (table, sum) in (inputs.len()..).zip(&mut sums) {
                walk.scatter(table, &mut sum.values, block, |sum, cell| sum + cell);
            }
        })?;
        Ok(sums)
    }

    /// Onto each of `onto`: the product of `masses`, and that product times the sum of `utilities`, which may be negative.
    pub(super) fn weigh(
        &mut self,
        scope: &[Var],
        masses: &[&Factor],
        utilities: &[&Factor],
        onto: &[&[Var]],
        pool: &mut Pool,
    ) -> Result<[Factors; 2]> {
        let mut totals: Factors = onto.iter().map(|scope| pool.zeros(scope, self.cards)).collect();
        let mut weighted: Factors = onto.iter().map(|scope| pool.zeros(scope, self.cards)).collect();
        let inputs: SmallVec<[&Factor; 8]> = masses.iter().chain(utilities).copied().collect();
        let mut sums = Vec::new();
        self.sweep(scope, &inputs, onto, |walk, block| {
            block.fill(1.0);
            for (table, mass) in masses.iter().enumerate() {
                walk.gather(table, &mass.values, block, |product, value| product * value);
            }
            for (table, total) in (inputs.len()..).zip(&mut totals) {
                walk.scatter(table, &mut total.values, block, |sum, cell| sum + cell);
            }
            if utilities.is_empty() {
                return;
            }
            sums.clear();
            sums.resize(block.len(), 0.0);
            for (table, utility) in (masses.len()..).zip(utilities) {
                walk.gather(table, &utility.values, &mut sums, |sum, value| sum + value);
            }
            for (cell, sum) in block.iter_mut().zip(&sums) {
                *cell *= sum;
            }
            for (table, total) in (inputs.len()..).zip(&mut weighted) {
                walk.scatter(table, &mut total.values, block, |sum, cell| sum + cell);
            }
        })?;
        Ok([totals, weighted])
    }

    /// Adds tables over some of its variables to `sum`.
    pub fn add_into(&mut self, sum: &mut Factor, inputs: &[&Factor]) -> Result<()> {
        let Factor { scope, values } = sum;
        self.sweep(scope, inputs, &[scope], |walk, block| {
            walk.add_up(inputs, block);
            walk.scatter(inputs.len(), values, block, |sum, cell| sum + cell);
        })
    }

    /// For logarithms: w ln Σ exp(Σ inputs / w) onto each of `onto`. Weight 1 sums, and weight 0 takes the maximum.
    pub fn soft_max(&mut self, scope: &[Var], inputs: &[&Factor], onto: &[&[Var]], weight: f64) -> Result<Factors> {
        let mut peaks = self.filled(onto, f64::NEG_INFINITY);
        self.sweep(scope, inputs, onto, |walk, block| {
            walk.add_up(inputs, block);
            for (table, peak) in (inputs.len()..).zip(&mut peaks) {
                walk.scatter(table, &mut peak.values, block, |peak, cell| if cell > peak { cell } else { peak });
            }
        })?;
        if weight == 0.0 {
            return Ok(peaks);
        }
        let mut sums = self.filled(onto, 0.0);
        let mut scaled = Vec::new();
        let sharpness = weight.recip();
        self.sweep(scope, inputs, onto, |walk, block| {
            walk.add_up(inputs, block);
            for (table, (peak, sum)) in (inputs.len()..).zip(peaks.iter().zip(&mut sums)) {
                block[..].clone_into(&mut scaled);
                let relative =
                    |cell: f64, peak: f64| if cell == peak { 1.0 } else { ((cell - peak) * sharpness).exp() };
                walk.gather(table, &peak.values, &mut scaled, relative);
                walk.scatter(table, &mut sum.values, &scaled, |sum, cell| sum + cell);
            }
        })?;
        for (peak, sum) in peaks.iter_mut().zip(&sums) {
            for (peak, sum) in peak.values.iter_mut().zip(&sum.values) {
                *peak += weight * sum.ln();
            }
        }
        Ok(peaks)
    }

    /// For logarithms: `message` minus the sum of `inputs`, over the whole scope; 0 where the message is -∞.
    pub fn regrets(&mut self, scope: &[Var], inputs: &[&Factor], message: &Factor) -> Result<Factor> {
        let mut regrets = Factor { scope: scope.into(), values: Vec::new() };
        self.sweep(scope, inputs, &[&message.scope], |walk, block| {
            walk.add_up(inputs, block);
            walk.gather(inputs.len(), &message.values, block, |sum, best| if sum >= best { 0.0 } else { best - sum });
            regrets.values.extend_from_slice(block);
        })?;
        Ok(regrets)
    }

    /// For logarithms: the entropy of the eliminated variable given the others, under the belief
    /// exp((Σ inputs + `context`) / w). `message` is the inputs' soft maximum, and `context` has its scope.
    pub fn conditional_entropy(
        &mut self,
        scope: &[Var],
        inputs: &[&Factor],
        message: &Factor,
        context: &Factor,
        weight: f64,
    ) -> Result<f64> {
        let beliefs = message.values.iter().zip(&context.values).map(|(up, down)| up + down);
        let peak = beliefs.clone().fold(f64::NEG_INFINITY, f64::max);
        let beliefs: Vec<f64> = beliefs.map(|belief| (log_ratio(belief, peak) / weight).exp()).collect();
        let mut entropy = 0.0;
        self.sweep(scope, inputs, &[&message.scope], |walk, block| {
            walk.add_up(inputs, block);
            walk.gather(inputs.len(), &message.values, block, |sum, all| {
                let log = log_ratio(sum, all) / weight;
                if log.is_finite() { -log * log.exp() } else { 0.0 }
            });
            walk.gather(inputs.len(), &beliefs, block, |term, belief| term * belief);
            entropy += block.iter().sum::<f64>();
        })?;
        Ok(entropy / beliefs.iter().sum::<f64>().max(1.0))
    }
}

fn lay_out(inner: &[Var], steps: &[usize], cards: &[usize], offsets: &mut Vec<usize>) -> Layout {
    if steps.iter().all(|&step| step == 0) {
        return Layout::Constant;
    }
    if strides(inner, cards).zip(steps.iter().rev()).all(|((_, stride), &step)| stride == step) {
        return Layout::Contiguous;
    }
    if let [step] = steps {
        return Layout::Strided(*step);
    }
    let start = offsets.len();
    offsets.resize(start + inner.iter().map(|&var| cards[var]).product::<usize>(), 0);
    for ((var, length), &step) in strides(inner, cards).zip(steps.iter().rev()) {
        let (done, rest) = offsets[start..start + length * cards[var]].split_at_mut(length);
        for (state, copy) in (1..).zip(rest.chunks_exact_mut(length)) {
            let shift = state * step;
            for (offset, base) in copy.iter_mut().zip(&*done) {
                *offset = base.wrapping_add(shift);
            }
        }
    }
    Layout::Scattered(start)
}
