//! The best strategy of an influence diagram where that fits, and otherwise a good one.

mod improve;
mod part;
mod rows;
mod simulate;

pub(crate) use part::Policy;

use super::{Options, check_possible};
use crate::evidence::{Evidence, Timeline};
use crate::network::VarId;
use crate::prune;
use crate::support::{Budget, Error, InputError, Result, Status, schedule, unless_stopped};
use improve::Improver;
use part::Part;

/// In table entries: an exact solution that needs no cheap answer before it, and what one core does in a second.
const EASY_WORK: f64 = 3e7;
const WORK_PER_SECOND: f64 = 1e8;

pub(crate) struct Strategy {
    /// What these policies earn.
    pub expected_utility: f64,
    /// Its 99 % interval, if it is an estimate.
    pub likely: Option<[f64; 2]>,
    /// In the order of the decisions.
    pub policies: Vec<Policy>,
    /// [`Status::Complete`] only if no strategy earns more.
    pub status: Status,
}

/// As [`solve`], and by simulation where that leaves no strategy, or one that is clearly worse. Higher limits would
/// otherwise let a poor strategy that can be computed displace a good one that can only be simulated.
pub(crate) fn solve_or_simulate(
    evidence: &Evidence,
    timeline: &Timeline,
    wants_policies: bool,
    options: &Options,
    budget: &Budget,
) -> Result<Strategy> {
    let step_budget = budget.time_share(schedule::DECIDE_COMPUTING);
    match unless_stopped(solve(evidence, timeline, wants_policies, &step_budget))? {
        Ok(strategy) if strategy.status.is_finished() || budget.is_cancelled() => Ok(strategy),
        Ok(strategy) => {
            let simulated = unless_stopped(simulate::simulate(evidence, timeline, strategy.status, options, budget))?;
            let is_better = |other: &Strategy| other.likely.is_some_and(|[low, _]| low > strategy.expected_utility);
            Ok(simulated.ok().filter(is_better).unwrap_or(strategy))
        }
        Err(reason) => simulate::simulate(evidence, timeline, reason, options, budget),
    }
}

/// The diagram has utilities. Unless the policies are wanted, there may be none in the answer.
pub(crate) fn solve(
    evidence: &Evidence,
    timeline: &Timeline,
    wants_policies: bool,
    budget: &Budget,
) -> Result<Strategy> {
    match by_any_means(evidence, timeline, wants_policies, budget) {
        Err(Error::Impossible { .. }) => {
            check_possible(&prune::for_evidence(evidence, budget)?, budget)?;
            Err(InputError::new("the evidence is too improbable to weigh utilities by: below 1e-250 in one table")
                .into())
        }
        outcome => outcome,
    }
}

fn by_any_means(evidence: &Evidence, timeline: &Timeline, wants_policies: bool, budget: &Budget) -> Result<Strategy> {
    let families = timeline.families(evidence, &budget.with_grace())?;
    // The last decision is eliminated first, after all that no decision needs, and then what only it needs.
    let mut stages = vec![0; evidence.network.size()];
    for (family, stage) in families.iter().rev().zip((1..).step_by(2)) {
        stages[family[0].0] = stage;
        for known in &family[1..] {
            stages[known.0] = stage + 1;
        }
    }
    let utilities = &evidence.network.diagram.utilities;
    let step_budget = budget.time_share(schedule::BETTER_ORDER);
    let exact =
        unless_stopped(Part::new(evidence, utilities, &families, Some(&|id: VarId| stages[id.0]), &step_budget))?;

    let mut improver = Improver::new(evidence, &families);
    let mut first = Ok(());
    if !exact.as_ref().is_ok_and(|part| part.plan.work <= EASY_WORK) {
        let share = if exact.is_ok() { schedule::DECIDE_FIRST } else { schedule::ALL };
        first = unless_stopped(improver.look_at(0, &budget.time_share(share)))?;
    }
    let reason = match exact {
        Ok(part) if part.plan.work <= EASY_WORK.max(WORK_PER_SECOND * budget.seconds_left()) => {
            match unless_stopped(part.choose(wants_policies, &budget.time_share(schedule::DECIDE_EXACT)))? {
                Ok((expected_utility, policies)) => {
                    return Ok(Strategy { expected_utility, likely: None, policies, status: Status::Complete });
                }
                Err(status) => status,
            }
        }
        Ok(_) => Status::TimeLimit,
        Err(status) => status,
    };
    if improver.best.is_none() {
        first = unless_stopped(improver.look_at(0, &budget.with_grace()))?;
    }
    let ended = if first.is_ok() { improver.look_further(budget)? } else { reason };
    let status = if ended == Status::Interrupted { ended } else { reason };
    improver.best.map(|best| Strategy { status, ..best }).ok_or(Error::Stopped(first.err().unwrap_or(status)))
}
