//! Further rewrites that keep a problem's mass. They cost more than they save on easy problems, and can
//! dissolve a hard one that is full of zeros, since each makes room for the others.

use rustc_hash::FxHashMap;

use super::Problem;
use super::problem::Merged;
use crate::factor::{Factor, Scope, Var, strides, table_size};
use crate::network::{StateId, VarId};
use crate::support::{Budget, Result};

/// Rounds end when one takes away less than this share of what is left.
const WORTHWHILE_GAIN: f64 = 0.002;
/// A sum that differs from another by less than this share differs only by rounding.
const ROUNDING: f64 = 1e-14;

/// A variable's stand-in, with its own state for each state of that.
type Alias = (Var, Vec<usize>);

impl Problem {
    /// With `keep_all`, every variable's marginal can still be had; otherwise only the query's and the total.
    pub fn reduced(&self, keep_all: bool, budget: &Budget) -> Result<Self> {
        self.reduced_by(|problem| if keep_all { Ok(()) } else { problem.sum_out_loners(|_| false) }, budget)
    }

    /// The same with cut sweeping, which takes longer.
    pub fn swept(&self, keep_all: bool, budget: &Budget) -> Result<Self> {
        let finish = |problem: &mut Self| {
            problem.sweep(budget)?;
            if keep_all { Ok(()) } else { problem.sum_out_loners(|_| false) }
        };
        self.reduced_by(finish, budget)
    }

    /// `sum_out` ends each round.
    pub(super) fn reduced_by(&self, mut sum_out: impl FnMut(&mut Self) -> Result<()>, budget: &Budget) -> Result<Self> {
        let size = |problem: &Self| problem.factors.iter().map(|factor| factor.scope.len()).sum::<usize>() as f64;
        let mut problem = self.clone();
        loop {
            budget.check()?;
            let before = size(&problem);
            problem.propagate_zeros(budget)?;
            problem.drop_idle_parents();
            problem.share_zeros();
            problem.merge_equal_variables()?;
            sum_out(&mut problem)?;
            if size(&problem) >= before * (1.0 - WORTHWHILE_GAIN) {
                return Ok(problem);
            }
        }
    }

    /// Gives each table over two variables the zeros of the earlier ones over the same two. Implications both ways then
    /// show in one table, as an equivalence.
    fn share_zeros(&mut self) {
        let mut latest: FxHashMap<[Var; 2], usize> = FxHashMap::default();
        let mut states = vec![StateId(0); self.cards.len()];
        for index in 0..self.factors.len() {
            let (before, [factor, ..]) = self.factors.split_at_mut(index) else { break };
            let [first, second] = factor.scope[..] else { continue };
            if !factor.values.contains(&0.0) {
                continue;
            }
            let Some(earlier) = latest.insert([first.min(second), first.max(second)], index) else { continue };
            let earlier = &before[earlier];
            for (entry, value) in factor.values.iter_mut().enumerate() {
                states[first] = StateId::new(entry / self.cards[second]);
                states[second] = StateId::new(entry % self.cards[second]);
                if earlier.values[earlier.index(&self.cards, &states)] == 0.0 {
                    *value = 0.0;
                }
            }
        }
    }

    /// Goes through the tables, parents first, so that a merge shows at once in the tables after it.
    fn merge_equal_variables(&mut self) -> Result<()> {
        let mut aliases: Vec<Option<Alias>> = vec![None; self.cards.len()];
        let mut by_function: FxHashMap<(Scope, usize, Vec<usize>), Var> = FxHashMap::default();
        for index in 0..self.factors.len() {
            let factor = &self.factors[index];
            let is_function = factor.scope.last().is_some_and(|&last| as_function(factor, self.cards[last]).is_some());
            if !is_function && !has_alias(factor, &aliases) {
                continue;
            }
            let factor = substitute(factor, &aliases, &self.cards);
            let Some((&child, parents)) = factor.scope.split_last() else { continue };
            let Some(function) = as_function(&factor, self.cards[child]) else { continue };
            // The child equals its one parent under other names, or else a twin: the same function of the same parents.
            let (other, states) = match *parents {
                [parent] if is_one_to_one(&function, self.cards[child]) => (parent, function),
                _ => {
                    let twin = *by_function.entry((parents.into(), self.cards[child], function)).or_insert(child);
                    (twin, (0..self.cards[child]).collect())
                }
            };
            if other == child || aliases[other].is_some() {
                continue;
            }
            let (gone, alias) =
                if self.query == Some(child) { (other, (child, inverse(&states))) } else { (child, (other, states)) };
            let pairs = alias
                .1
                .iter()
                .zip(&self.states[alias.0])
                .map(|(&gone_state, &other)| (self.states[gone][gone_state], other));
            self.merged.push(Merged { id: self.sources[gone], into: self.sources[alias.0], states: pairs.collect() });
            aliases[gone] = Some(alias);
        }
        let mut seen = rustc_hash::FxHashSet::default();
        for factor in std::mem::take(&mut self.factors) {
            let is_changed = has_alias(&factor, &aliases);
            let Factor { scope, values } = if is_changed { substitute(&factor, &aliases, &self.cards) } else { factor };
            // Twins leave the same constraint twice.
            let is_constraint = values.iter().all(|&value| value == 0.0 || value == 1.0);
            let pattern = || values.iter().map(|&value| value == 1.0).collect::<Vec<bool>>();
            let is_repeat = is_constraint && !seen.insert((scope.clone(), pattern()));
            if !is_repeat {
                self.add_scaled(scope, values)?;
            }
        }
        self.retain(&aliases.iter().map(Option::is_none).collect::<Vec<_>>());
        Ok(())
    }

    /// Sums out each variable that is in one table only. A barren variable is the case where a constant is left.
    pub(super) fn sum_out_loners(&mut self, is_kept: impl Fn(VarId) -> bool) -> Result<()> {
        let mut uses: Vec<usize> = self.sources.iter().map(|&id| usize::from(is_kept(id))).collect();

        for var in self.factors.iter().flat_map(|factor| factor.scope.iter().copied()).chain(self.query) {
            uses[var] += 1;
        }
        let mut keep = vec![true; self.cards.len()];
        for mut factor in std::mem::take(&mut self.factors).into_iter().rev() {
            while let Some(axis) = factor.scope.iter().rposition(|&var| uses[var] == 1) {
                keep[factor.scope[axis]] = false;
                factor = sum_axis(&factor, axis, &self.cards);
            }
            let first = factor.values[0];
            if factor.values.iter().all(|value| (value - first).abs() <= ROUNDING * first) {
                for var in factor.scope.drain(..) {
                    uses[var] -= 1;
                }
                factor.values = vec![first];
            }
            self.add_scaled(factor.scope, factor.values)?;
        }
        self.factors.reverse();
        self.retain(&keep);
        Ok(())
    }
}

/// For each row, the one state of the last variable that is possible; nothing if some row has another number of them.
pub(super) fn as_function(factor: &Factor, card: usize) -> Option<Vec<usize>> {
    let only_state = |row: &[f64]| {
        let state = row.iter().position(|&value| value > 0.0)?;
        row[state + 1..].iter().all(|&value| value == 0.0).then_some(state)
    };
    factor.values.chunks(card).map(only_state).collect()
}

fn has_alias(factor: &Factor, aliases: &[Option<Alias>]) -> bool {
    factor.scope.iter().any(|&var| aliases[var].is_some())
}

fn is_one_to_one(function: &[usize], card: usize) -> bool {
    let mut sorted = function.to_vec();
    sorted.sort_unstable();
    sorted.into_iter().eq(0..card)
}

fn inverse(function: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; function.len()];
    for (from, &to) in function.iter().enumerate() {
        inverse[to] = from;
    }
    inverse
}

/// The table over the stand-ins of its variables, with all but the last in ascending order so that twins look alike.
fn substitute(factor: &Factor, aliases: &[Option<Alias>], cards: &[usize]) -> Factor {
    // For each stand-in, how far each of its states moves in the old table.
    let mut moves: Vec<(Var, Vec<usize>)> = Vec::new();
    for (mut var, stride) in strides(&factor.scope, cards) {
        let mut offsets: Vec<usize> = (0..cards[var]).map(|state| state * stride).collect();
        while let Some((other, states)) = &aliases[var] {
            offsets = states.iter().map(|&state| offsets[state]).collect();
            var = *other;
        }
        match moves.iter_mut().find(|(other, _)| *other == var) {
            Some((_, earlier)) => {
                for (earlier, offset) in earlier.iter_mut().zip(offsets) {
                    *earlier += offset;
                }
            }
            None => moves.push((var, offsets)),
        }
    }
    moves.reverse();
    if let Some((_, parents)) = moves.split_last_mut() {
        parents.sort_unstable_by_key(|&(var, _)| var);
    }
    let mut places = vec![0];
    for (_, offsets) in &moves {
        places = places.iter().flat_map(|place| offsets.iter().map(move |step| place + step)).collect();
    }
    Factor {
        scope: moves.iter().map(|&(var, _)| var).collect(),
        values: places.iter().map(|&place| factor.values[place]).collect(),
    }
}

fn sum_axis(factor: &Factor, axis: usize, cards: &[usize]) -> Factor {
    let stride = table_size(&factor.scope[axis + 1..], cards) as usize;
    let mut scope = factor.scope.clone();
    let card = cards[scope.remove(axis)];
    let mut values = Vec::with_capacity(factor.values.len() / card);
    for run in factor.values.chunks(stride * card) {
        values.extend((0..stride).map(|offset| run[offset..].iter().step_by(stride).sum::<f64>()));
    }
    Factor { scope, values }
}
