//! An anytime estimate with intervals, for problems too dense for exact inference.
//!
//! Weighted mini-buckets bound each state's mass. The heaviest assignments of a cutset are summed
//! exactly (`head`), and only the rest is estimated, by importance sampling (`tail`). This is done in
//! stages of ever larger tables. Effort is counted, never timed, so that the seed fixes the result.

mod head;
mod reading;
mod scouts;
mod stages;
mod tail;
mod weights;

use rand::RngExt;

use super::answer::{Detail, Estimate};
use super::bounds::Outcomes;
use super::{Method, Options};
use crate::error::{Error, Result};
use crate::factor::{MiniBuckets, Order, Plan};
use crate::limits::{Budget, unless_stopped};
use crate::network::random_stream;
use crate::prune::Problem;
use crate::status::Status;
use crate::warning::Warning;
use head::{CHUNK, Head};
use reading::Reading;
use stages::Stages;
use weights::Weights;

const TIGHTENING_ROUNDS: usize = 12;
/// Sampling one variable costs about as much as tightening this many table entries.
const ENTRIES_PER_STEP: f64 = 0.1;
/// A round of sampling covers at most this many variables for each state, so that progress shows.
const LONGEST_ROUND: u64 = 1 << 21;

struct Run<'a> {
    problem: &'a Problem,
    outcomes: &'a Outcomes,
    options: &'a Options,
    budget: &'a Budget,
    /// Found when the first stage needs them.
    scouts: Option<Vec<Vec<u16>>>,
    best: Option<Reading>,
}

#[derive(PartialEq, Eq)]
enum Verdict {
    Done,
    NeedsLargerTables,
}

pub(super) fn estimate(
    problem: &Problem,
    order: &Order,
    outcomes: &Outcomes,
    options: &Options,
    budget: &Budget,
) -> Result<Estimate> {
    let mut run = Run { problem, outcomes, options, budget, scouts: None, best: None };
    let status = unless_stopped(run.stages(order))?.err().unwrap_or(Status::Complete);
    let best = run.best.ok_or(Error::Stopped(status))?;
    let is_a_guess = !best.is_trusted && best.width() > options.tolerance;
    let mut estimate = Estimate::new(Method::Bounded, status, Some(best.posterior));
    if is_a_guess {
        estimate.warn(Warning::FewSamples);
    }
    estimate.detail = Detail::Bounded { samples: best.samples, effective_samples: best.effective_samples };
    Ok(Estimate { certain: Some(best.certain), likely: Some(best.likely), ..estimate })
}

impl Run<'_> {
    fn stages(&mut self, order: &Order) -> Result<()> {
        let (mut stages, first) = Stages::new(self.problem, order, self.budget)?;
        let mut seeds = random_stream(self.options.seed, &[]);
        let mut current = Some(first);
        while let Some(plan) = current {
            current = stages.larger()?;
            // Sample for a fraction of what larger tables would cost.
            let allowance = current.as_ref().map_or(f64::INFINITY, |next| next.work / ENTRIES_PER_STEP / 4.0);
            if self.stage(plan, seeds.random(), allowance)? == Verdict::Done {
                break;
            }
        }
        Ok(())
    }

    fn stage(&mut self, plan: Plan, seed: u64, allowance: f64) -> Result<Verdict> {
        let Problem { cards, factors, .. } = self.problem;
        let work = plan.work;
        let room = self.budget.memory as f64 - plan.bytes_keeping();
        self.budget.report(|| format!("bounded: tightening {work} table entries{}", self.progress()));
        let tables = MiniBuckets::sum(cards, factors, plan, TIGHTENING_ROUNDS, self.budget)?;
        let mut steps = tables.steps();
        let query = steps[0].var;
        steps.retain(|step| step.var == query || step.in_cutset);
        let head = Head::enumerate(&steps, cards.len(), &tables.log_bounds_by_state(), room, work, self.budget);
        self.sample(&head, seed, allowance)
    }

    fn progress(&self) -> String {
        self.best
            .as_ref()
            .map_or(String::new(), |best| format!("; {:.4} within {:.4}", best.posterior[0], best.width()))
    }

    /// Samples until the intervals are narrow enough, or the allowance of steps is spent.
    fn sample(&mut self, head: &Head, seed: u64, allowance: f64) -> Result<Verdict> {
        let mut weights = vec![Weights::default(); head.log_solved.len()];
        let earlier = self.best.clone();
        let steps_per_chunk = CHUNK * head.steps.len() as u64;
        let mut done = 0;
        loop {
            let reading = Reading::new(head, &weights, self.outcomes, earlier.as_ref())?;
            let is_narrow = reading.width() <= self.options.tolerance;
            let is_confirmed =
                earlier.as_ref().is_some_and(|earlier| earlier.is_trusted && earlier.agrees_with(&reading));
            let is_settled = !reading.wants_confirming || is_confirmed || allowance.is_infinite();
            self.keep_if_better(reading, earlier.as_ref());
            if head.is_whole() || (is_narrow && is_settled) {
                return Ok(Verdict::Done);
            }
            if is_narrow || (done * steps_per_chunk * weights.len() as u64) as f64 > allowance {
                return Ok(Verdict::NeedsLargerTables);
            }
            self.budget.check()?;
            self.budget.report(|| format!("bounded: sampling{}", self.progress()));
            if done == 0 {
                self.weigh_scouts(head, &mut weights)?;
            }
            let more = (done / 4).min(LONGEST_ROUND / steps_per_chunk).max(2);
            head.sample(&mut weights, done..done + more, seed, self.budget);
            done += more;
        }
    }

    /// Larger tables overrule an earlier stage that they contradict, however narrow it was.
    fn keep_if_better(&mut self, reading: Reading, earlier: Option<&Reading>) {
        let is_narrow = reading.width() <= self.options.tolerance;
        let earlier = earlier.filter(|earlier| earlier.width() < reading.width() && earlier.agrees_with(&reading));
        self.best = match earlier {
            Some(earlier) if !is_narrow => Some(earlier.clone()),
            _ => Some(reading),
        };
    }

    fn weigh_scouts(&mut self, head: &Head, weights: &mut [Weights]) -> Result<()> {
        if self.scouts.is_none() {
            self.scouts = Some(scouts::scouts(self.problem, self.options.seed, self.budget)?);
        }
        for scout in self.scouts.iter().flatten() {
            head.weigh_scout(scout, weights);
        }
        Ok(())
    }
}
