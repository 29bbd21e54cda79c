//! An anytime estimate with intervals, for problems too dense for exact inference.
//!
//! Weighted mini-buckets bound each state's mass. The heaviest assignments of a cutset are summed
//! exactly (`enumeration`), and only the rest is estimated, by importance sampling (`importance`). This is done in
//! stages of ever larger tables, on which belief propagation gives an estimate until the samples can be trusted.
//! Effort is counted, so the seed fixes the result unless the time limit is near.

mod all;
mod blanket;
mod enumeration;
mod importance;
mod modes;
mod reading;
mod stages;
mod tally;
mod weights;

use std::time::Instant;

use rand::RngExt;

pub(crate) use all::all_variables;
pub(crate) use reading::Goal;
pub(crate) use stages::first_beliefs;

use super::{Detail, Estimate, Method, Options, Prepared};
use crate::factor::{MiniBuckets, Plan, propagate};
use crate::network::StateId;
use crate::prune::Problem;
use crate::support::{Budget, Result, Status, Warning, random_stream, unless_stopped};
use enumeration::{CHUNK, Enumeration};
use reading::Reading;
use stages::{PROPAGATION_ROUNDS, Stages};
use weights::Weights;

const TIGHTENING_ROUNDS: usize = 12;
/// Sampling one variable costs about as much as tightening this many table entries.
const ENTRIES_PER_STEP: f64 = 0.1;
/// A round of sampling covers at most this many variables for each state, so that progress shows.
const LONGEST_ROUND: u64 = 1 << 21;

struct Run<'a> {
    problem: &'a Problem,
    goal: Goal<'a>,
    options: &'a Options,
    budget: &'a Budget,
    /// The latest estimate by belief propagation.
    believed: Vec<f64>,
    /// Found when the first stage needs them.
    modes: Option<Vec<Vec<StateId>>>,
    best: Reading,
}

#[derive(PartialEq, Eq)]
enum Verdict {
    Done,
    NeedsLargerTables,
}

/// For `Goal::Total`, the estimate's one "probability" is a logarithm.
pub(crate) fn estimate(prepared: &Prepared, goal: Goal, options: &Options, budget: &Budget) -> Result<Estimate> {
    let problem = prepared.tabulated()?;
    let believed = goal.believed(&first_beliefs(prepared, budget)?, problem.query);
    let best = Reading::of_belief(goal, believed.clone());
    let mut run = Run { problem, goal, options, budget, believed, modes: None, best };
    let status = unless_stopped(run.stages(prepared))?.err().unwrap_or(Status::Complete);
    let best = run.best;
    let is_a_guess = !best.is_trusted && best.width() > options.tolerance;
    let mut estimate = Estimate::new(Method::Bounded, status, Some(best.values));
    if is_a_guess {
        estimate.warnings.push(Warning::FewSamples);
    }
    estimate.detail = Detail::Bounded { samples: best.samples, effective_samples: best.effective_samples };
    Ok(Estimate { certain: Some(best.certain), likely: Some(best.likely), ..estimate })
}

/// The steps to sample for before moving on: a fraction of what the larger tables will cost.
fn allowance(next: Option<&Plan>) -> f64 {
    next.map_or(f64::INFINITY, |next| next.work / ENTRIES_PER_STEP / 4.0)
}

impl Run<'_> {
    fn stages(&mut self, prepared: &Prepared) -> Result<()> {
        let Problem { cards, factors, query, .. } = self.problem;
        self.budget.check()?;
        let (mut stages, first) = Stages::new(self.problem, prepared.order(self.budget)?, self.budget)?;
        let mut seeds = random_stream(self.options.seed, &[]);
        let mut current = Some(first);
        while let Some(plan) = current {
            let started = Instant::now();
            let work = plan.work;
            let room = self.budget.memory as f64 - plan.bytes_keeping();
            self.budget.report(|| format!("bounded: tightening {work} table entries{}", self.progress()));
            let beliefs = propagate(cards, factors, &plan, PROPAGATION_ROUNDS, self.budget)?;
            self.believed = self.goal.believed(&beliefs, *query);
            if !self.best.is_trusted && self.best.allows(&self.believed) {
                self.best.values.clone_from(&self.believed);
            }
            let tables = MiniBuckets::sum(cards, factors, plan, TIGHTENING_ROUNDS, self.budget)?;
            current = stages.larger(work / started.elapsed().as_secs_f64())?;
            let mut steps = tables.steps();
            let first = steps[0].var;
            steps.retain(|step| step.var == first || step.in_cutset);
            let enumeration =
                Enumeration::enumerate(&steps, cards.len(), &tables.log_bounds_by_state(), room, work, self.budget);
            if self.sample(&enumeration, seeds.random(), allowance(current.as_ref()))? == Verdict::Done {
                break;
            }
        }
        Ok(())
    }

    fn progress(&self) -> String {
        match self.goal {
            Goal::Shares(_) => format!("; {:.4} within {:.4}", self.best.values[0], self.best.width()),
            Goal::Total => format!("; within {:.4} in ln", self.best.width()),
        }
    }

    /// Samples until the intervals are narrow enough, or the allowance of steps is spent.
    fn sample(&mut self, enumeration: &Enumeration, seed: u64, allowance: f64) -> Result<Verdict> {
        let mut weights = vec![Weights::default(); enumeration.log_solved.len()];
        let earlier = self.best.clone();
        let steps_per_chunk = CHUNK * enumeration.steps.len() as u64;
        let mut done = 0;
        loop {
            let reading = Reading::new(enumeration, &weights, self.goal, &self.believed, &earlier)?;
            let is_narrow = reading.width() <= self.options.tolerance;
            let agrees = earlier.agrees_with(&reading);
            let is_settled = !reading.wants_confirming || (earlier.is_trusted && agrees) || allowance.is_infinite();
            // Larger tables overrule an earlier stage that they contradict, however narrow it was.
            let is_earlier_better = !is_narrow && agrees && earlier.is_trusted && earlier.width() < reading.width();
            self.best = if is_earlier_better { earlier.clone() } else { reading };
            if enumeration.is_whole() || (is_narrow && is_settled) {
                return Ok(Verdict::Done);
            }
            if is_narrow || (done * steps_per_chunk * weights.len() as u64) as f64 > allowance {
                return Ok(Verdict::NeedsLargerTables);
            }
            self.budget.check()?;
            self.budget.report(|| format!("bounded: sampling{}", self.progress()));
            if done == 0 {
                self.weigh_modes(enumeration, &mut weights)?;
            }
            let more = (done / 4).min(LONGEST_ROUND / steps_per_chunk).max(2);
            enumeration.sample(&mut weights, done..done + more, seed, self.budget);
            done += more;
        }
    }

    fn weigh_modes(&mut self, enumeration: &Enumeration, weights: &mut [Weights]) -> Result<()> {
        if self.modes.is_none() {
            self.modes = Some(modes::modes(self.problem, self.options.seed, self.budget)?);
        }
        for mode in self.modes.iter().flatten() {
            enumeration.weigh_mode(mode, weights);
        }
        Ok(())
    }
}
