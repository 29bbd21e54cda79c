//! The most probable complete scenarios.

use std::time::Instant;

use super::Options;
use super::answer::Scenario;
use super::possible::{check_possible, with_conflict};
use super::prepared::Prepared;
use super::probability::log_evidence;
use crate::error::{Error, Result};
use crate::factor::log_sum;
use crate::limits::Budget;
use crate::network::Evidence;
use crate::prune;
use crate::ranking::{self, Engine, Ordered};
use crate::status::Status;
use crate::warning::{Warning, in_words};

const DEFAULT_K: usize = 10;

/// The most probable joint states of all unobserved variables.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Explanation<'n> {
    /// Best first; every rank is proven. Fewer than k, if there are no more or a limit came first.
    pub scenarios: Vec<Scenario<'n>>,
    /// Why the search stopped.
    pub status: Status,
    /// The engine that ran.
    pub engine: Engine,
    /// The time taken.
    pub seconds: f64,
    /// Reasons for doubt, in words.
    pub warnings: Vec<String>,
}

/// The k most probable complete scenarios.
///
/// # Errors
/// As for [`query`](crate::query).
pub fn explain<'n>(evidence: &Evidence<'n>, options: &Options) -> Result<Explanation<'n>> {
    let budget = options.start()?;
    with_conflict(rank(evidence, options, &budget), evidence, &budget)
}

fn rank<'n>(evidence: &Evidence<'n>, options: &Options, budget: &Budget) -> Result<Explanation<'n>> {
    let started = Instant::now();
    let prepared = Prepared::new(prune::for_all_variables(evidence, options.pruning, budget)?, budget)?;
    let problem = &prepared.problem;
    let k = options.k.unwrap_or(DEFAULT_K);
    let Ordered { engine, mut ranked, is_rounded } =
        ranking::in_true_order(prepared.request(&[None], k, k, options.engine, budget)?, budget)?;
    let warnings = if is_rounded { in_words(&[Warning::RoundedRanks]) } else { Vec::new() };
    ranked.leading.truncate(ranked.proven);
    if ranked.leading.is_empty() {
        check_possible(problem, budget)?;
        return Err(Error::Stopped(ranked.status));
    }
    let log_total = match ranked.exhausted {
        true => Some(log_sum(ranked.log_masses)),
        false => log_evidence(evidence, budget)?.map(|log| log - problem.log_scale),
    };
    let implied = problem.fixed.iter().copied().filter(|&(id, _)| !evidence.is_observed(id));
    let scenarios = Scenario::all(evidence.network, problem, implied, ranked.leading, log_total);
    Ok(Explanation { scenarios, status: ranked.status, engine, warnings, seconds: started.elapsed().as_secs_f64() })
}
