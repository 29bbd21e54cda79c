//! Mini-bucket elimination in logarithms: an upper bound on a maximum (Dechter and Rish, 2003) or, with
//! weights, on a sum (Liu and Ihler, 2011). With no bucket split it is exact.

use std::ops::Range;

use smallvec::SmallVec;

use super::kernel::Kernel;
use super::{Factor, Plan, Var, largest, log_ratio};
use crate::support::{Budget, Error, Result, schedule};

const SMALLEST_WEIGHT: f64 = 0.02;
const WEIGHT_STEP: f64 = 2.0;
/// Tightening ends when a round gains less than this, in ln of the bound.
const WORTHWHILE_GAIN: f64 = 0.01;
/// The weight of a smoothed maximum starts at 1, and falls by this factor in each round.
const COOLING: f64 = 0.8;
const SMOOTHED_ROUNDS: usize = 10;

pub(crate) struct MiniBuckets<'a> {
    pub(super) cards: &'a [usize],
    pub plan: Plan,
    factors: Vec<Factor>,
    pub(super) messages: Vec<Factor>,
    /// Tables on a split variable that cancel across its mini-buckets, and bring them to agree.
    shifts: Vec<Option<Factor>>,
    /// Hölder weights, which sum to 1 over a variable's mini-buckets; all 0 for a maximum.
    pub(super) weights: Vec<f64>,
    /// What the rest of the problem says about each separator, once a pass down has been made.
    contexts: Vec<Option<Factor>>,
    pub log_bound: f64,
}

impl<'a> MiniBuckets<'a> {
    pub fn maximum(cards: &'a [usize], factors: &[Factor], plan: Plan, budget: &Budget) -> Result<Self> {
        Self::new(cards, factors, plan, |_| 0.0, budget)
    }

    /// The maximum of a sum, on a plan that eliminates the summed variables first.
    pub fn mixed(
        cards: &'a [usize],
        factors: &[Factor],
        is_summed: &[bool],
        plan: Plan,
        budget: &Budget,
    ) -> Result<Self> {
        Self::new(cards, factors, plan, |var| f64::from(is_summed[var]), budget)
    }

    /// A bound on the maximum of a sum, in any order. A maximum has no slope to follow, so it is first smoothed into a power sum of
    /// falling weight. The shifts and weights found that way give a bound for the true maximum too.
    pub fn mixed_tightened(
        cards: &'a [usize],
        factors: &[Factor],
        is_summed: &[bool],
        plan: Plan,
        budget: &Budget,
    ) -> Result<Self> {
        let for_tightening = budget.time_share(schedule::TIGHTENING);
        let mut tables = Self::new(cards, factors, plan, |_| 1.0, budget)?;
        let mut kernel = Kernel::new(cards, budget);
        for _ in 0..SMOOTHED_ROUNDS {
            if for_tightening.stop().is_some() {
                break;
            }
            let before = (tables.shifts.clone(), tables.weights.clone());
            let bound_before = tables.log_bound;
            tables.pass_down(&mut kernel)?;
            tables.scale_maxima(is_summed, COOLING);
            tables.pass_up(&mut kernel, true)?;
            // Near a true maximum, the updates start to oscillate.
            if tables.log_bound > bound_before {
                (tables.shifts, tables.weights) = before;
                break;
            }
        }
        tables.contexts.fill(None);
        tables.scale_maxima(is_summed, 0.0);
        tables.pass_up(&mut kernel, false)?;
        Ok(tables)
    }

    fn scale_maxima(&mut self, is_summed: &[bool], factor: f64) {
        for (bucket, weight) in self.plan.buckets.iter().zip(&mut self.weights) {
            if !is_summed[bucket.var()] {
                *weight *= factor;
            }
        }
    }

    /// Tightens the bound for at most `rounds` further rounds, and starts none once half the time is gone.
    pub fn sum(cards: &'a [usize], factors: &[Factor], plan: Plan, rounds: usize, budget: &Budget) -> Result<Self> {
        let for_tightening = budget.time_share(schedule::TIGHTENING);
        let mut tables = Self::new(cards, factors, plan, |_| 1.0, budget)?;
        let mut kernel = Kernel::new(cards, budget);
        let rounds = if tables.plan.is_exact { 0 } else { rounds };
        for _ in 0..rounds {
            if for_tightening.stop().is_some() {
                break;
            }
            let before = tables.log_bound;
            tables.pass_down(&mut kernel)?;
            tables.pass_up(&mut kernel, true)?;
            if (before - tables.log_bound).abs() < WORTHWHILE_GAIN {
                break;
            }
        }
        tables.contexts.fill(None);
        Ok(tables)
    }

    fn new(
        cards: &'a [usize],
        factors: &[Factor],
        plan: Plan,
        total_weight: impl Fn(Var) -> f64,
        budget: &Budget,
    ) -> Result<Self> {
        let count = plan.buckets.len();
        let mut weights = Vec::with_capacity(count);
        for group in plan.groups() {
            weights.resize(group.end, total_weight(plan.buckets[group.start].var()) / group.len() as f64);
        }
        let mut tables = Self {
            cards,
            factors: factors.iter().map(Factor::logarithm).collect(),
            messages: vec![Factor::default(); count],
            shifts: vec![None; count],
            weights,
            contexts: vec![None; count],
            log_bound: 0.0,
            plan,
        };
        tables.pass_up(&mut Kernel::new(cards, budget), true)?;
        Ok(tables)
    }

    pub(super) fn inputs(&self, bucket: usize) -> SmallVec<[&Factor; 8]> {
        let mut inputs = self.plan.inputs(bucket, &self.factors, &self.messages);
        inputs.extend(&self.shifts[bucket]);
        inputs
    }

    /// The bucket's belief onto each of `onto`, as w ln b up to a constant.
    fn beliefs(&self, kernel: &mut Kernel, bucket: usize, onto: &[&[Var]]) -> Result<SmallVec<[Factor; 1]>> {
        let mut inputs = self.inputs(bucket);
        inputs.extend(&self.contexts[bucket]);
        kernel.soft_max(&self.plan.buckets[bucket].scope, &inputs, onto, self.weights[bucket])
    }

    fn pass_up(&mut self, kernel: &mut Kernel, matches_moments: bool) -> Result<()> {
        self.log_bound = 0.0;
        for group in self.plan.groups() {
            if matches_moments && group.len() > 1 {
                self.match_moments(kernel, group.clone())?;
            }
            for index in group {
                let bucket = &self.plan.buckets[index];
                self.messages[index] = Factor::default();
                let message = kernel
                    .soft_max(&bucket.scope, &self.inputs(index), &[bucket.separator()], self.weights[index])?
                    .remove(0);
                if bucket.separator().is_empty() {
                    self.log_bound += message.values[0];
                }
                self.messages[index] = message;
            }
        }
        if self.log_bound == f64::NEG_INFINITY { Err(Error::impossible()) } else { Ok(()) }
    }

    fn match_moments(&mut self, kernel: &mut Kernel, group: Range<usize>) -> Result<()> {
        let var = [self.plan.buckets[group.start].var()];
        let mut beliefs = Vec::new();
        for index in group.clone() {
            let belief = self.beliefs(kernel, index, &[&var])?.remove(0).values;
            let peak = largest(&belief);
            beliefs.push(belief.into_iter().map(|log| log_ratio(log, peak)).collect::<Vec<_>>());
        }
        let joint: Vec<f64> =
            (0..self.cards[var[0]]).map(|state| beliefs.iter().map(|belief| belief[state]).sum()).collect();
        let total: f64 = self.weights[group.clone()].iter().sum();
        for (index, belief) in group.clone().zip(&beliefs) {
            let share = if total > 0.0 { self.weights[index] / total } else { 1.0 / group.len() as f64 };
            let shift = self.shifts[index].get_or_insert_with(|| Factor::filled(&var, self.cards, 0.0));
            for (state, value) in shift.values.iter_mut().enumerate() {
                *value += log_ratio(share * joint[state], belief[state]);
            }
        }
        Ok(())
    }

    fn pass_down(&mut self, kernel: &mut Kernel) -> Result<()> {
        for group in self.plan.groups().rev() {
            let old_weights: SmallVec<[f64; 4]> = self.weights[group.clone()].into();
            let mut entropies = SmallVec::<[f64; 4]>::new();
            for index in group.clone() {
                let bucket = &self.plan.buckets[index];
                let onto: Vec<&[Var]> = bucket.children().map(|child| self.plan.buckets[child].separator()).collect();
                let beliefs = if onto.is_empty() { SmallVec::new() } else { self.beliefs(kernel, index, &onto)? };
                for (child, mut context) in bucket.children().zip(beliefs) {
                    let peak = largest(&context.values);
                    let scale = self.weights[child] / self.weights[index];
                    let pairs = context.values.iter_mut().zip(&self.messages[child].values);
                    for (belief, &message) in pairs {
                        *belief = log_ratio(scale * log_ratio(*belief, peak), message);
                    }
                    self.contexts[child] = Some(context);
                }
                if group.len() > 1 {
                    let none = Factor::filled(&[], self.cards, 0.0);
                    let context = self.contexts[index].as_ref().unwrap_or(&none);
                    entropies.push(kernel.conditional_entropy(
                        &bucket.scope,
                        &self.inputs(index),
                        &self.messages[index],
                        context,
                        self.weights[index],
                    )?);
                }
            }
            if group.len() > 1 {
                self.reweigh(group, &old_weights, &entropies);
            }
        }
        Ok(())
    }

    /// The bound's slope in a weight is that mini-bucket's conditional entropy, so weight moves to the low ones.
    fn reweigh(&mut self, group: Range<usize>, old: &[f64], entropies: &[f64]) {
        let whole: f64 = old.iter().sum();
        let shares = old.iter().map(|weight| weight / whole).zip(entropies);
        let mean: f64 = shares.clone().map(|(share, entropy)| share * entropy).sum();
        let stepped = shares
            .map(|(share, entropy)| (share * (WEIGHT_STEP * share * (mean - entropy)).exp()).max(SMALLEST_WEIGHT));
        let total = stepped.clone().sum::<f64>() / whole;
        for ((index, weight), old) in group.zip(stepped).zip(old) {
            self.weights[index] = weight / total;
            // The context stands for the same belief on the separator under the new weight.
            if let Some(context) = &mut self.contexts[index] {
                let pairs = context.values.iter_mut().zip(&self.messages[index].values);
                for (down, &up) in pairs {
                    *down = log_ratio((*down + up) * weight / total / old, up);
                }
            }
        }
    }

    /// Cost shifting: tables of costs, none negative, whose sum is `log_bound` minus an assignment's log mass.
    /// Any partial sum of them in search order is a good lower bound, which the original tables do not give.
    pub fn regret_tables(&self, budget: &Budget) -> Result<Vec<Factor>> {
        let mut kernel = Kernel::new(self.cards, budget);
        let buckets = self.plan.buckets.iter().enumerate();
        buckets
            .map(|(index, bucket)| kernel.regrets(&bucket.scope, &self.inputs(index), &self.messages[index]))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::factor::{Effort, Order};
    use crate::network::StateId;
    use crate::support::random_stream;

    const VARIABLES: usize = 10;
    const RANKED: usize = 5;

    /// The first variables are maximised, and the others summed.
    fn log_marginal_map(cards: &[usize], factors: &[Factor]) -> f64 {
        let mut masses = [0.0; 1 << RANKED];
        for bits in 0..1_usize << VARIABLES {
            let states: Vec<StateId> = (0..VARIABLES).map(|var| StateId::new(bits >> var & 1)).collect();
            let entries = factors.iter().map(|factor| factor.values[factor.index(cards, &states)]);
            masses[bits % (1 << RANKED)] += entries.product::<f64>();
        }
        largest(&masses).ln()
    }

    #[test]
    fn a_tightened_bound_holds_and_is_mostly_lower() {
        let (cards, budget) = (&[2; VARIABLES], &Budget::default());
        let is_summed: Vec<bool> = (0..VARIABLES).map(|var| var >= RANKED).collect();
        let mut lower = 0;
        for seed in 0..100 {
            let random = &mut random_stream(seed, &[]);
            let mut factors = Vec::new();
            for (a, b) in (0..VARIABLES).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let mut factor = Factor::filled(&[Var::new(a), Var::new(b)], cards, 0.0);
                factor.values.fill_with(|| random.random_range(-2.0..2.0_f64).exp());
                if random.random_bool(0.05) {
                    factor.values[random.random_range(1..4)] = 0.0;
                }
                factors.push(factor);
            }
            let order = Order::sums_first(cards, &factors, &is_summed, Effort::Least, budget).unwrap();
            let plan = || Plan::largest(cards, &factors, &order, 8.0, budget, |_| true).unwrap().0;
            let plain = MiniBuckets::mixed(cards, &factors, &is_summed, plan(), budget).unwrap().log_bound;
            let tight = MiniBuckets::mixed_tightened(cards, &factors, &is_summed, plan(), budget).unwrap().log_bound;
            assert!(tight >= log_marginal_map(cards, &factors) - 1e-9, "{seed}");
            lower += u32::from(tight < plain);
            let order = Order { vars: Var::all(VARIABLES).collect(), ..order };
            let (plan, _) = Plan::largest(cards, &factors, &order, 64.0, budget, |_| true).unwrap();
            let swapped = MiniBuckets::mixed_tightened(cards, &factors, &is_summed, plan, budget).unwrap().log_bound;
            assert!(swapped >= log_marginal_map(cards, &factors) - 1e-9, "{seed}, with the maxima first");
        }
        assert!(lower >= 80, "{lower}");
    }
}
