//! Exact sums by variable elimination, and all marginals by a second pass down the same tree.
//!
//! Plain products are several times faster than logarithms, so they come first, with every message
//! rescaled. The moment a product could underflow, the whole run starts again in logarithms.

use smallvec::SmallVec;

use super::kernel::{Factors, Kernel};
use super::{Factor, Plan, Scope, Var, least_product, log_ratio, log_sum};
use crate::support::{Budget, Error, Result};

/// Leaves room below it for the posteriors that the pass down multiplies in.
const SMALLEST_PRODUCT: f64 = 1e-200;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// The total, and the marginal of the variable eliminated last.
    Last,
    All,
}

impl Wanted {
    pub fn bytes(self, plan: &Plan) -> f64 {
        if self == Self::All { plan.bytes_two_passes() } else { plan.bytes_passing() }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Sums {
    pub log_total: f64,
    /// The logarithms of each wanted variable's probabilities; empty for the others.
    pub log_marginals: Vec<Vec<f64>>,
    /// The same for the joint states of each scope that was asked for.
    pub log_joints: Vec<Vec<f64>>,
}

/// Sums the product of `factors`, whose entries are at most 1. Fails as impossible if the total is 0.
pub(crate) fn sum_out(
    cards: &[usize],
    factors: &[Factor],
    plan: &Plan,
    wanted: Wanted,
    budget: &Budget,
) -> Result<Sums> {
    sums(cards, factors, plan, wanted, &[], budget)
}

/// With all marginals, and those of `scopes`, each of which is that of some factor or empty.
pub(crate) fn sum_onto(
    cards: &[usize],
    factors: &[Factor],
    plan: &Plan,
    scopes: &[Scope],
    budget: &Budget,
) -> Result<Sums> {
    sums(cards, factors, plan, Wanted::All, scopes, budget)
}

fn sums(
    cards: &[usize],
    factors: &[Factor],
    plan: &Plan,
    wanted: Wanted,
    scopes: &[Scope],
    budget: &Budget,
) -> Result<Sums> {
    budget.admit(wanted.bytes(plan))?;
    let run = |factors: &[Factor], in_logs| {
        Run { kernel: Kernel::new(cards, budget), plan, factors, scopes, in_logs }.passes(cards.len(), wanted)
    };
    if let Some(sums) = run(factors, false)? {
        return Ok(sums);
    }
    // A sum of logarithms holds a second copy of what it is building.
    budget.admit(wanted.bytes(plan) + plan.bytes_passing())?;
    let logarithms: Vec<Factor> = factors.iter().map(Factor::logarithm).collect();
    Ok(run(&logarithms, true)?.expect("logarithms cannot underflow"))
}

/// A fold in independent lanes, which the compiler can vectorise.
fn fold_lanes(values: &[f64], start: f64, pick: impl Fn(f64, f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut lanes = [start; 8];
    for chunk in chunks {
        for (lane, &value) in lanes.iter_mut().zip(chunk) {
            *lane = pick(*lane, value);
        }
    }
    lanes[..if chunks.is_empty() { 0 } else { 8 }].iter().chain(rest).copied().fold(start, pick)
}

struct Run<'a> {
    kernel: Kernel<'a>,
    plan: &'a Plan,
    factors: &'a [Factor],
    scopes: &'a [Scope],
    in_logs: bool,
}

impl Run<'_> {
    fn reduce(&mut self, scope: &[Var], inputs: &[&Factor], onto: &[&[Var]]) -> Result<Factors> {
        if self.in_logs {
            self.kernel.soft_max(scope, inputs, onto, 1.0)
        } else {
            self.kernel.sum_product(scope, inputs, onto)
        }
    }

    /// Scales the largest entry to 1, and returns its logarithm.
    fn rescale(&self, table: &mut Factor) -> Result<f64> {
        let peak = fold_lanes(&table.values, f64::NEG_INFINITY, |peak, value| if value > peak { value } else { peak });
        let log_peak = if self.in_logs { peak } else { peak.ln() };
        if log_peak == f64::NEG_INFINITY {
            return Err(Error::impossible());
        } else if self.in_logs {
            for value in table.values.iter_mut() {
                *value -= peak;
            }
        } else {
            let inverse = peak.recip();
            for value in table.values.iter_mut() {
                *value *= inverse;
            }
        }
        Ok(log_peak)
    }

    fn log_distribution(&self, table: Factor) -> Vec<f64> {
        let mut logs = if self.in_logs { table.values } else { table.logarithm().values };
        let total = log_sum(logs.iter().copied());
        for log in logs.iter_mut() {
            *log -= total;
        }
        logs
    }

    /// Returns `None` if plain products are not safe.
    fn passes(mut self, variables: usize, wanted: Wanted) -> Result<Option<Sums>> {
        let plan = self.plan;
        let factors = self.factors;
        let log_joints = vec![vec![0.0]; self.scopes.len()];
        let mut sums = Sums { log_total: 0.0, log_marginals: vec![Vec::new(); variables], log_joints };
        let mut messages: Vec<Factor> = Vec::with_capacity(plan.buckets.len());
        for (index, bucket) in plan.buckets.iter().enumerate() {
            let inputs = plan.inputs(index, factors, &messages);
            if !self.in_logs && least_product(inputs.iter().copied()) < SMALLEST_PRODUCT {
                return Ok(None);
            }
            let mut message = self.reduce(&bucket.scope, &inputs, &[bucket.separator()])?.remove(0);
            sums.log_total += self.rescale(&mut message)?;
            if wanted == Wanted::Last && index + 1 == plan.buckets.len() {
                let belief = self.reduce(&bucket.scope, &inputs, &[&bucket.scope])?.remove(0);
                sums.log_marginals[bucket.var()] = self.log_distribution(belief);
            }
            drop(inputs);
            if wanted == Wanted::Last {
                for child in bucket.children() {
                    messages[child] = Factor::default();
                }
            }
            messages.push(message);
        }
        if wanted == Wanted::All {
            self.pass_down(messages, &mut sums)?;
        }
        Ok(Some(sums))
    }

    /// A bucket's belief, summed onto a child's separator and divided by the child's message, is the message down.
    fn pass_down(&mut self, mut messages: Vec<Factor>, sums: &mut Sums) -> Result<()> {
        let plan = self.plan;
        let scopes = self.scopes;
        let mut scopes_of = plan.buckets_of(scopes);
        while let Some(from_above) = messages.pop() {
            let own_scopes = scopes_of.pop().unwrap_or_default();
            let bucket = &plan.buckets[messages.len()];
            let mut inputs = plan.inputs(messages.len(), self.factors, &messages);
            inputs.push(&from_above);
            let separators = bucket.children().map(|child| plan.buckets[child].separator());
            let joints = own_scopes.iter().map(|&index| &scopes[index][..]);
            let onto: SmallVec<[&[Var]; 4]> = separators.chain([&bucket.scope[..1]]).chain(joints).collect();
            let mut beliefs = self.reduce(&bucket.scope, &inputs, &onto)?.into_iter();
            drop(inputs);
            for (child, mut belief) in bucket.children().zip(beliefs.by_ref()) {
                self.rescale(&mut belief)?;
                for (message, belief) in messages[child].values.iter_mut().zip(belief.values) {
                    *message = if self.in_logs {
                        log_ratio(belief, *message)
                    } else if *message == 0.0 {
                        0.0
                    } else {
                        belief / *message
                    };
                }
            }
            sums.log_marginals[bucket.var()] = self.log_distribution(beliefs.next().unwrap_or_default());
            for (index, belief) in own_scopes.into_iter().zip(beliefs) {
                sums.log_joints[index] = self.log_distribution(belief);
            }
        }
        Ok(())
    }
}
