//! An anytime estimate with intervals, for problems too dense for exact inference.
//!
//! Weighted mini-buckets bound each state's mass. The heaviest assignments of a cutset are summed
//! exactly (`head`), and only the rest is estimated, by importance sampling (`tail`). This is done in
//! stages of ever larger tables. Effort is counted, never timed, so that the seed fixes the result.

mod head;
mod tail;

use super::answer::{Detail, Estimate};
use super::bounds::{Outcomes, by_outcome, intervals, widest};
use super::{Method, Options};
use crate::error::{Error, Result};
use crate::factor::{MiniBuckets, Order, Plan, Step, log_sum, shares};
use crate::limits::{Budget, unless_stopped};
use crate::prune::Problem;
use crate::status::Status;
use head::Head;
use tail::{CHUNK, Weights};

const FIRST_TABLES: f64 = 256.0;
/// Tables this small take less room than the bookkeeping around them, so no memory limit forbids them.
const LEAST_TABLES: f64 = 16.0;
const GROWTH: f64 = 32.0;
const TIGHTENING_ROUNDS: usize = 12;
/// The share of memory for tables; the head's frontier has the rest.
const TABLE_SHARE: f64 = 0.85;
/// Sampling one variable costs about as much as tightening this many table entries.
const ENTRIES_PER_STEP: f64 = 0.1;
/// A round of sampling covers at most this many variables for each state, so that progress shows.
const LONGEST_ROUND: u64 = 1 << 21;

/// What one stage knows.
#[derive(Clone)]
struct Reading {
    posterior: Vec<f64>,
    certain: Vec<[f64; 2]>,
    likely: Vec<[f64; 2]>,
    samples: u64,
    effective_samples: f64,
    is_trusted: bool,
}

struct Run<'a> {
    outcomes: &'a Outcomes,
    options: &'a Options,
    budget: &'a Budget,
    best: Option<Reading>,
}

pub(super) fn estimate(
    problem: &Problem,
    order: &Order,
    outcomes: &Outcomes,
    options: &Options,
    budget: &Budget,
) -> Result<Estimate> {
    let mut run = Run { outcomes, options, budget, best: None };
    let status = unless_stopped(run.stages(problem, order))?.err().unwrap_or(Status::Complete);
    let best = run.best.ok_or(Error::Stopped(status))?;
    let mut estimate = Estimate::new(Method::Bounded, status, Some(best.posterior));
    if !best.is_trusted && widest(&best.likely) > options.tolerance {
        estimate.warnings.push(
            "too few samples were useful: the bounded estimate is a guess, and only its interval can be trusted"
                .to_owned(),
        );
    }
    estimate.detail = Detail::Bounded { samples: best.samples, effective_samples: best.effective_samples };
    Ok(Estimate { certain: Some(best.certain), likely: Some(best.likely), ..estimate })
}

impl Run<'_> {
    fn stages(&mut self, problem: &Problem, order: &Order) -> Result<()> {
        let Problem { cards, factors, .. } = problem;
        let memory = self.budget.memory as f64;
        let most = memory.max(LEAST_TABLES).min(self.budget.table_entries as f64);
        let least_bytes = Plan::new(cards, factors, order, LEAST_TABLES).bytes_iterating();
        let fits = |plan: &Plan| plan.bytes_iterating() <= least_bytes.max(TABLE_SHARE * memory);
        let (mut plan, mut limit) = Plan::largest(cards, factors, order, FIRST_TABLES.min(most), fits);
        for stage in 0_u64.. {
            let next = Some(Plan::largest(cards, factors, order, (limit * GROWTH).min(most), fits))
                .filter(|(_, next)| *next > limit && !plan.is_exact);
            self.budget.report(|| format!("bounded: tightening tables of {limit} entries{}", self.progress()));
            let room = memory - plan.bytes_keeping();
            let work = plan.work;
            let tables = MiniBuckets::sum(cards, factors, plan, TIGHTENING_ROUNDS, self.budget)?;
            // Sample for a fraction of what larger tables would cost.
            let allowance = next.as_ref().map_or(f64::INFINITY, |(next, _)| next.work / ENTRIES_PER_STEP / 4.0);
            let steps: Vec<Step> = tables
                .steps()
                .into_iter()
                .enumerate()
                .filter(|(position, step)| *position == 0 || step.in_cutset)
                .map(|(_, step)| step)
                .collect();
            let head = Head::enumerate(&steps, cards.len(), &tables.log_bounds_by_state(), room, work, self.budget);
            match next {
                _ if self.sample(&head, stage, allowance)? => break,
                Some(larger) => (plan, limit) = larger,
                None => break,
            }
        }
        Ok(())
    }

    fn progress(&self) -> String {
        self.best
            .as_ref()
            .map_or(String::new(), |best| format!("; {:.4} within {:.4}", best.posterior[0], widest(&best.likely)))
    }

    /// Samples until the intervals are narrow enough (true) or the allowance of steps is spent (false).
    fn sample(&mut self, head: &Head, stage: u64, allowance: f64) -> Result<bool> {
        let mut weights = vec![Weights::default(); head.log_solved.len()];
        let earlier = self.best.clone();
        let steps_per_chunk = CHUNK * head.steps.len() as u64;
        let mut done = 0;
        loop {
            let reading = self.read(head, &weights, earlier.as_ref())?;
            let is_narrow = widest(&reading.likely) <= self.options.tolerance;
            let is_better = earlier.as_ref().is_none_or(|earlier| widest(&reading.likely) <= widest(&earlier.likely));
            if is_better || is_narrow {
                self.best = Some(reading);
            }
            if is_narrow || head.is_whole() || (done * steps_per_chunk * weights.len() as u64) as f64 > allowance {
                return Ok(is_narrow || head.is_whole());
            }
            self.budget.check()?;
            self.budget.report(|| format!("bounded: sampling{}", self.progress()));
            let more = (done / 4).min(LONGEST_ROUND / steps_per_chunk).max(2);
            tail::sample(head, &mut weights, done..done + more, [self.options.seed, stage], self.budget);
            done += more;
        }
    }

    fn read(&self, head: &Head, weights: &[Weights], earlier: Option<&Reading>) -> Result<Reading> {
        let masses = |share_of_tail: &dyn Fn(&Weights) -> f64| {
            let states = head.log_solved.iter().zip(&head.tails).zip(weights);
            let masses: Vec<f64> = states
                .map(|((&solved, tail), weights)| log_sum([solved, tail.log_bound + share_of_tail(weights)]))
                .collect();
            by_outcome(self.outcomes, &masses)
        };
        let (lower, upper) = (masses(&|_| f64::NEG_INFINITY), masses(&|_| 0.0));
        let mut certain = intervals(&lower, &upper);
        let mut likely =
            intervals(&masses(&|weights| weights.log_interval()[0]), &masses(&|weights| weights.log_interval()[1]));
        let narrow =
            |interval: &mut [f64; 2], [low, high]: [f64; 2]| *interval = interval.map(|end| end.max(low).min(high));
        for (index, certain) in certain.iter_mut().enumerate() {
            earlier.inspect(|earlier| narrow(certain, earlier.certain[index]));
            narrow(&mut likely[index], *certain);
        }
        let sampled = || {
            head.tails.iter().zip(weights).filter(|(tail, _)| tail.log_bound.is_finite()).map(|(_, weights)| weights)
        };
        // Without useful samples the bounds' own ratio is the better guess, as their slack largely cancels.
        let is_trusted = sampled().all(Weights::is_trusted);
        let is_informed = sampled().any(Weights::is_trusted);
        let posterior = is_informed.then(|| shares(&masses(&Weights::log_mean))).flatten().or_else(|| shares(&upper));
        let posterior = posterior.ok_or_else(Error::impossible)?;
        for (interval, &probability) in likely.iter_mut().zip(&posterior) {
            *interval = [interval[0].min(probability), interval[1].max(probability)];
        }
        let effective_samples = sampled().map(Weights::effective).sum();
        Ok(Reading {
            posterior,
            certain,
            likely,
            samples: sampled().map(|weights| weights.count).sum(),
            effective_samples,
            is_trusted,
        })
    }
}
