//! Every variable's posterior at once.

use std::time::Instant;

use super::explain::log_evidence;
use super::options::Methods;
use super::possible::{check_possible, with_conflict};
use super::prepared::Prepared;
use super::{Estimate, Method, Options, Question, ask};
use crate::error::{Error, Result};
use crate::factor::Wanted;
use crate::limits::{Budget, unless_stopped};
use crate::network::{Evidence, VarId};
use crate::prune;
use crate::status::Status;
use crate::warning::{Warning, in_words};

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

/// Every posterior and P(evidence), from one pass up the elimination tree and one down.
/// If that does not fit, each variable gets the best method that does.
///
/// # Errors
/// As for [`query`](crate::query).
pub fn marginals(evidence: &Evidence, options: &Options) -> Result<Marginals> {
    let (budget, started) = (options.start()?, Instant::now());
    let marginals = unless_stopped(together(evidence, options, &budget.time_share(0.7)))
        .and_then(|together| together.or_else(|status| one_by_one(evidence, options, status, &budget)));
    Ok(Marginals { seconds: started.elapsed().as_secs_f64(), ..with_conflict(marginals, evidence, &budget)? })
}

fn together(evidence: &Evidence, options: &Options, budget: &Budget) -> Result<Marginals> {
    let prepared = Prepared::new(prune::for_all_variables(evidence, options.pruning, budget)?, budget)?;
    let (problem, sums) = (&prepared.problem, prepared.exact(Wanted::All, budget)?);
    let mut posteriors: Vec<Vec<f64>> =
        evidence.network.variables().iter().map(|variable| vec![0.0; variable.states().len()]).collect();
    problem.fixed.iter().for_each(|(id, state)| posteriors[id.0][state.index()] = 1.0);
    for ((id, states), logs) in problem.sources.iter().zip(&problem.states).zip(&sums.log_marginals) {
        states.iter().zip(logs).for_each(|(state, log)| posteriors[id.0][state.index()] = log.exp());
    }
    let estimates = posteriors
        .into_iter()
        .map(|posterior| Estimate::new(Method::Exact, Status::Complete, Some(posterior)))
        .collect();
    let is_empty = evidence.findings.is_empty() && evidence.rules.is_none();
    let log_evidence = Some(if is_empty { 0.0 } else { sums.log_total + problem.log_scale });
    Ok(Marginals { estimates, log_evidence, warnings: Vec::new(), seconds: 0.0 })
}

fn one_by_one(evidence: &Evidence, options: &Options, reason: Status, budget: &Budget) -> Result<Marginals> {
    check_possible(&prune::for_evidence(evidence, budget)?, budget)?;
    let log_evidence = log_evidence(evidence, &budget.time_share(0.2))?;
    let count = evidence.network.variables().len();
    let solve = |index: usize, methods: Methods, budget: &Budget| -> Result<Estimate> {
        budget.report(|| format!("variable {} of {count}", index + 1));
        let quiet = Budget { progress: None, ..budget.clone() };
        let question = Question { variable: VarId(index), state: None };
        let answer =
            budget.check().and_then(|()| ask(question, evidence, &Options { methods, ..options.clone() }, &quiet));
        let best =
            unless_stopped(answer)?.map(|answer| answer.results.into_iter().find(|result| result.posterior.is_some()));
        Ok(best.map_or_else(
            |status| Estimate::new(Method::Bounded, status, None),
            |best| best.expect("an answer has a posterior"),
        ))
    };
    // Those that are quick to do exactly come first, so that the others can share the time that is left.
    let first_pass = budget.time_share(0.4);
    let exactly = |index: usize| {
        solve(index, Methods::Listed(vec![Method::Exact]), &first_pass.time_share(8.0 / (count - index) as f64))
    };
    let mut estimates = (0..count).map(exactly).collect::<Result<Vec<_>>>()?;
    let open: Vec<usize> = (0..count).filter(|&index| estimates[index].posterior.is_none()).collect();
    for (done, &index) in open.iter().enumerate() {
        estimates[index] = solve(index, Methods::Best, &budget.time_share(1.0 / (open.len() - done) as f64))?;
    }
    if estimates.iter().all(|estimate| estimate.posterior.is_none()) {
        return Err(Error::Stopped(estimates[0].status));
    }
    let approximate = estimates.iter().filter(|estimate| estimate.method != Method::Exact).count();
    let warnings = in_words(&[Warning::OneByOne { reason, approximate, variables: count }]);
    Ok(Marginals { estimates, log_evidence, warnings, seconds: 0.0 })
}
