//! Every variable's posterior at once.

use std::time::Instant;

use super::options::Methods;
use super::possible::{check_possible, with_conflict};
use super::prepared::{Prepared, Solved};
use super::probability::log_evidence;
use super::{Estimate, Method, Options, Question, ask, bounded};
use crate::error::{Error, Result};
use crate::factor::Wanted;
use crate::limits::{Budget, unless_stopped};
use crate::network::{Evidence, VarId};
use crate::prune;
use crate::status::Status;
use crate::warning::{Warning, in_words};

/// Of the time that is left: for one exact propagation, for P(evidence) alone, and for variables one by one.
const TOGETHER_SHARE: f64 = 0.8;
const EVIDENCE_SHARE: f64 = 0.2;
const ALONE_SHARE: f64 = 0.2;
/// Variables are no longer tried alone after so many have proved too hard.
const MOST_FAILURES: usize = 32;

/// The posterior of every variable.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Marginals {
    /// One for each variable, in the network's order, over its states. All are exact unless they say otherwise.
    pub estimates: Vec<Estimate>,
    /// ln P(evidence), if it could be computed exactly.
    pub log_evidence: Option<f64>,
    /// What had to be done differently, in words.
    pub warnings: Vec<String>,
    /// The time taken.
    pub seconds: f64,
}

impl Marginals {
    /// [`Method::Exact`] if every estimate is, and otherwise the method of one that is not.
    pub fn method(&self) -> Method {
        self.estimates
            .iter()
            .map(|estimate| estimate.method)
            .find(|&method| method != Method::Exact)
            .unwrap_or(Method::Exact)
    }

    /// [`Status::Complete`], or the limit that cut some estimate short.
    pub fn status(&self) -> Status {
        self.estimates
            .iter()
            .map(|estimate| estimate.status)
            .find(|status| !status.is_finished())
            .unwrap_or(Status::Complete)
    }
}

/// Every posterior and P(evidence), from one exact pass up and one down. If that does not fit, the variables
/// that are easy on their own are exact, and the others get estimates from one shared computation.
///
/// # Errors
/// As for [`query`](crate::query).
pub fn marginals(evidence: &Evidence, options: &Options) -> Result<Marginals> {
    let budget = options.start()?;
    let started = Instant::now();
    let marginals =
        with_conflict(all(evidence, options, &budget), evidence, &budget).map_err(Error::without_figures)?;
    Ok(Marginals { seconds: started.elapsed().as_secs_f64(), ..marginals })
}

fn all(evidence: &Evidence, options: &Options, budget: &Budget) -> Result<Marginals> {
    let whole = Prepared::new(prune::for_all_variables(evidence, options.pruning, budget)?, budget)?;
    let reason = match unless_stopped(whole.exact(Wanted::All, &budget.time_share(TOGETHER_SHARE)))? {
        Ok(solved) => return Ok(exact_marginals(evidence, &solved)),
        Err(reason) => reason,
    };
    check_possible(&whole.problem, &budget.with_grace())?;
    let network = evidence.network;
    let mut known: Vec<Option<Estimate>> = vec![None; network.variables().len()];
    for &(id, state) in &whole.problem.fixed {
        known[id.0] = Some(exact(network[id].state_ids().map(|other| f64::from(other == state)).collect()));
    }
    // Without arcs there is nothing to prune, so the parts are as hard as the whole.
    let mut log_total = None;
    if !network.is_markov() {
        log_total = log_evidence(evidence, &budget.time_share(EVIDENCE_SHARE))?;
        let _ = unless_stopped(answer_easy_ones(evidence, options, &mut known, &budget.time_share(ALONE_SHARE)))?;
    }
    let estimates: Vec<Estimate> = if known.iter().all(Option::is_some) {
        known.into_iter().flatten().collect()
    } else if reason == Status::Unsupported {
        one_by_one(evidence, options, known, budget)?
    } else {
        let shared = bounded::all_variables(evidence, &whole, options, budget)?;
        known.into_iter().zip(shared).map(|(known, shared)| known.unwrap_or(shared)).collect()
    };
    let warning = Warning::PartlyEstimated {
        reason,
        approximate: estimates.iter().filter(|estimate| estimate.method != Method::Exact).count(),
        without_interval: estimates.iter().filter(|estimate| estimate.doubts.contains(&Warning::NoInterval)).count(),
        variables: estimates.len(),
    };
    Ok(Marginals { estimates, log_evidence: log_total, warnings: in_words(&[warning]), seconds: 0.0 })
}

fn exact(posterior: Vec<f64>) -> Estimate {
    Estimate::new(Method::Exact, Status::Complete, Some(posterior))
}

fn exact_marginals(evidence: &Evidence, solved: &Solved) -> Marginals {
    let mut posteriors = evidence.network.zeros();
    solved.spread(&mut posteriors);
    let is_certain = evidence.findings.is_empty() && evidence.rules.is_none() && !evidence.network.is_markov();
    Marginals {
        estimates: posteriors.into_iter().map(exact).collect(),
        log_evidence: Some(if is_certain { 0.0 } else { solved.log_evidence() }),
        warnings: Vec::new(),
        seconds: 0.0,
    }
}

/// Pruning for one variable may leave little. Parents come first, since a child is at least as hard as they are.
fn answer_easy_ones(
    evidence: &Evidence,
    options: &Options,
    known: &mut [Option<Estimate>],
    budget: &Budget,
) -> Result<()> {
    let network = evidence.network;
    let mut failures = 0;
    for &id in network.topological_order() {
        if known[id.0].is_some() || network[id].parents.iter().any(|parent| known[parent.0].is_none()) {
            continue;
        }
        budget.check()?;
        let prepared = Prepared::new(prune::for_query(evidence, id, options.pruning, budget)?.0, budget)?;
        if let Ok(solved) = unless_stopped(prepared.quick_exact(Wanted::Last, &budget.time_share(0.25)))? {
            let mut posterior = vec![0.0; network[id].states().len()];
            if let Some(query) = solved.problem.query {
                for (state, log) in solved.problem.states[query].iter().zip(&solved.sums.log_marginals[query]) {
                    posterior[state.index()] = log.exp();
                }
            }
            known[id.0] = Some(exact(posterior));
        } else if failures == MOST_FAILURES {
            break;
        } else {
            failures += 1;
        }
    }
    Ok(())
}

/// Under rules that fit no table, each variable gets a query of its own.
fn one_by_one(
    evidence: &Evidence,
    options: &Options,
    known: Vec<Option<Estimate>>,
    budget: &Budget,
) -> Result<Vec<Estimate>> {
    let options = Options { methods: Methods::Best, ..options.clone() };
    let mut open = known.iter().filter(|known| known.is_none()).count();
    let mut estimates = Vec::with_capacity(known.len());
    for (index, known) in known.into_iter().enumerate() {
        if let Some(estimate) = known {
            estimates.push(estimate);
            continue;
        }
        budget.report(|| format!("{open} variables to go"));
        let own = Budget { progress: None, ..budget.time_share(1.0 / open as f64) };
        let answer =
            own.check().and_then(|()| ask(Question { variable: VarId(index), state: None }, evidence, &options, &own));
        estimates.push(match unless_stopped(answer)? {
            Ok(answer) => answer.result(answer.method).cloned().expect("an answer's method has a result"),
            Err(status) => Estimate::new(Method::Bounded, status, None),
        });
        open -= 1;
    }
    if estimates.iter().all(|estimate| estimate.posterior.is_none()) {
        return Err(Error::Stopped(estimates[0].status));
    }
    Ok(estimates)
}
