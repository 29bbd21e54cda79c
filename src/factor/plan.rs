//! Which tables meet in which bucket, worked out from scopes alone, so that memory is known beforehand.

use smallvec::SmallVec;

use super::order::HOPELESS_WORK;
use super::{Factor, Order, Scope, Var, table_size};
use crate::support::{Budget, Result};

const ENTRY_BYTES: f64 = size_of::<f64>() as f64;
const STEPS_PER_INPUT: usize = 64;

/// Where a bucket's input comes from.
#[derive(Debug, Clone, Copy)]
pub(super) enum Input {
    Factor(usize),
    Message(usize),
}

#[derive(Debug, Clone)]
pub(super) struct Bucket {
    /// In elimination order: the bucket's own variable, then the scope of its message.
    pub scope: Scope,
    pub inputs: SmallVec<[Input; 3]>,
}

impl Bucket {
    pub fn var(&self) -> Var {
        self.scope[0]
    }

    pub fn separator(&self) -> &[Var] {
        &self.scope[1..]
    }

    pub fn children(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().filter_map(|input| if let Input::Message(child) = input { Some(*child) } else { None })
    }
}

/// Buckets in elimination order. A variable with several is split into mini-buckets.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(super) buckets: Vec<Bucket>,
    pub is_exact: bool,
    /// The entries of all joint tables together.
    pub work: f64,
    /// Bytes for messages: the most alive at once if each is freed after use, all of them, and the most into one bucket.
    peak: f64,
    all: f64,
    widest: f64,
}

impl Plan {
    /// Splits every bucket whose joint table would have more than `limit` entries, and more than any of its inputs.
    pub fn new(cards: &[usize], factors: &[Factor], order: &Order, limit: f64, budget: &Budget) -> Result<Self> {
        let mut pacer = budget.pacer();
        let mut position = vec![0; cards.len()];
        for (place, &var) in order.vars.iter().enumerate() {
            position[var] = place;
        }
        let mut waiting = vec![SmallVec::<[Input; 3]>::new(); cards.len()];
        for (index, factor) in factors.iter().enumerate() {
            if let Some(&first) = factor.scope.iter().min_by_key(|&&var| position[var]) {
                waiting[first].push(Input::Factor(index));
            }
        }
        let mut plan = Self {
            buckets: Vec::with_capacity(cards.len()),
            is_exact: true,
            work: 0.0,
            peak: 0.0,
            all: 0.0,
            widest: 0.0,
        };
        let mut alive = 0.0;
        for &var in &order.vars {
            let parts = plan.partition(var, std::mem::take(&mut waiting[var]), cards, factors, limit);
            plan.is_exact &= parts.len() == 1;
            for mut bucket in parts {
                pacer.advance(STEPS_PER_INPUT * (1 + bucket.inputs.len()))?;
                bucket.scope.sort_unstable_by_key(|&var| position[var]);
                let bytes = |bucket: &Bucket| ENTRY_BYTES * table_size(bucket.separator(), cards);
                let sent = bytes(&bucket);
                let received = bucket.children().map(|child| bytes(&plan.buckets[child])).sum::<f64>();
                plan.work += table_size(&bucket.scope, cards);
                plan.all += sent;
                plan.peak = plan.peak.max(alive + sent);
                plan.widest = plan.widest.max(received);
                alive += sent - received;
                if let Some(&next) = bucket.separator().first() {
                    waiting[next].push(Input::Message(plan.buckets.len()));
                }
                plan.buckets.push(bucket);
            }
        }
        Ok(plan)
    }

    fn partition(
        &self,
        var: Var,
        mut inputs: SmallVec<[Input; 3]>,
        cards: &[usize],
        factors: &[Factor],
        limit: f64,
    ) -> SmallVec<[Bucket; 1]> {
        let scope_of = |input: Input| match input {
            Input::Factor(index) => &factors[index].scope[..],
            Input::Message(index) => self.buckets[index].separator(),
        };
        let widen = |scope: &mut Scope, input| {
            for &other in scope_of(input) {
                if !scope.contains(&other) {
                    scope.push(other);
                }
            }
        };
        let mut whole = Scope::from_slice(&[var]);
        let mut fits = true;
        for &input in &inputs {
            widen(&mut whole, input);
            fits = limit.is_infinite() || table_size(&whole, cards) <= limit;
            if !fits {
                break;
            }
        }
        if fits {
            return SmallVec::from_buf([Bucket { scope: whole, inputs }]);
        }
        // Largest first, each into the mini-bucket that it enlarges least.
        inputs.sort_by(|&a, &b| table_size(scope_of(b), cards).total_cmp(&table_size(scope_of(a), cards)));
        let mut parts = SmallVec::<[Bucket; 1]>::new();
        for input in inputs {
            let growth = |part: &Bucket| {
                scope_of(input)
                    .iter()
                    .filter(|other| !part.scope.contains(other))
                    .map(|&other| cards[other] as f64)
                    .product::<f64>()
            };
            let recent = parts.len().saturating_sub(64);
            let roomy = parts[recent..]
                .iter_mut()
                .filter(|part| growth(part) == 1.0 || growth(part) * table_size(&part.scope, cards) <= limit);
            match roomy.min_by(|a, b| growth(a).total_cmp(&growth(b))) {
                Some(part) => {
                    widen(&mut part.scope, input);
                    part.inputs.push(input);
                }
                None => parts.push(Bucket { scope: scope_of(input).into(), inputs: SmallVec::from_slice(&[input]) }),
            }
        }
        parts
    }

    /// The plan without splits, unless it is hopeless or breaks the budget's limit on one table.
    pub fn exact(cards: &[usize], factors: &[Factor], order: &Order, budget: &Budget) -> Result<Option<Self>> {
        if order.work >= HOPELESS_WORK {
            return Ok(None);
        }
        let limit = if budget.table_entries == u64::MAX { f64::INFINITY } else { budget.table_entries as f64 };
        let plan = Self::new(cards, factors, order, limit, budget)?;
        Ok(plan.is_exact.then_some(plan))
    }

    /// The plan with the largest tables, up to `limit`, that `fits`, and their size; the smallest plan if none does.
    pub fn largest(
        cards: &[usize],
        factors: &[Factor],
        order: &Order,
        limit: f64,
        budget: &Budget,
        fits: impl Fn(&Self) -> bool,
    ) -> Result<(Self, f64)> {
        let plan = Self::new(cards, factors, order, limit, budget)?;
        if fits(&plan) {
            return Ok((plan, limit));
        }
        // Bisection on the exponent.
        let mut best = None;
        let mut low = 0;
        let mut high = limit.log2().ceil() as i32;
        while high - low > 1 {
            let middle = (low + high) / 2;
            let limit = 2_f64.powi(middle);
            let plan = Self::new(cards, factors, order, limit, budget)?;
            if fits(&plan) {
                best = Some((plan, limit));
                low = middle;
            } else {
                high = middle;
            }
        }
        match best {
            Some(best) => Ok(best),
            None => Ok((Self::new(cards, factors, order, 1.0, budget)?, 1.0)),
        }
    }

    /// The scopes of the joint tables in which these variables are eliminated, the last first.
    pub fn scopes_of(&self, is_listed: impl Fn(Var) -> bool) -> Vec<Scope> {
        self.buckets.iter().rev().filter(|bucket| is_listed(bucket.var())).map(|bucket| bucket.scope.clone()).collect()
    }

    /// Bytes for one pass that frees each message after use.
    pub fn bytes_passing(&self) -> f64 {
        self.peak
    }

    /// Bytes for one pass that keeps its messages.
    pub fn bytes_keeping(&self) -> f64 {
        self.all
    }

    /// Bytes for a pass up and then down, where each message down replaces one up.
    pub fn bytes_two_passes(&self) -> f64 {
        self.all + self.widest
    }

    /// Bytes for messages in both directions, and the temporaries of a soft maximum.
    pub fn bytes_iterating(&self) -> f64 {
        2.0 * (self.all + self.widest)
    }

    /// For each variable, how much it has to do with the splits: the number of mini-buckets that it is in, each
    /// counted by the `weight` of its own variable.
    pub fn presence_in_splits(&self, variables: usize, weight: impl Fn(Var) -> f64) -> Vec<f64> {
        let mut presence = vec![0.0; variables];
        for bucket in self.groups().filter(|group| group.len() > 1).flat_map(|group| &self.buckets[group]) {
            for &var in &bucket.scope {
                presence[var] += weight(bucket.var());
            }
        }
        presence
    }

    /// For each bucket, the scopes whose first variable it eliminates; nothing at all without scopes.
    pub(super) fn buckets_of(&self, scopes: &[Scope]) -> Vec<Vec<usize>> {
        if scopes.is_empty() {
            return Vec::new();
        }
        let mut bucket_of = vec![0; self.buckets.len()];
        for (index, bucket) in self.buckets.iter().enumerate() {
            bucket_of[bucket.var()] = index;
        }
        let mut lists = vec![Vec::new(); self.buckets.len()];
        for (index, scope) in scopes.iter().enumerate() {
            if let Some(first) = scope.iter().map(|&var| bucket_of[var]).min() {
                lists[first].push(index);
            }
        }
        lists
    }

    /// The index ranges of the buckets that share a variable.
    pub(super) fn groups(&self) -> impl DoubleEndedIterator<Item = std::ops::Range<usize>> + use<> {
        let mut ranges = Vec::new();
        let mut start = 0;
        for group in self.buckets.chunk_by(|a, b| a.var() == b.var()) {
            ranges.push(start..start + group.len());
            start += group.len();
        }
        ranges.into_iter()
    }

    pub(super) fn inputs<'a>(
        &self,
        bucket: usize,
        factors: &'a [Factor],
        messages: &'a [Factor],
    ) -> SmallVec<[&'a Factor; 8]> {
        let table = |input: &Input| match *input {
            Input::Factor(index) => &factors[index],
            Input::Message(index) => &messages[index],
        };
        self.buckets[bucket].inputs.iter().map(table).collect()
    }
}
