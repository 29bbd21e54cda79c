//! One query, by each method that was asked for.

use std::time::Instant;

use super::answer::{Answer, Detail, Estimate, Scenario};
use super::bounds::{Outcomes, by_outcome, intervals};
use super::options::Methods;
use super::possible::{check_possible, with_conflict};
use super::prepared::Prepared;
use super::{Method, Options, bounded, gibbs, top_k};
use crate::error::{Error, InputError, Result};
use crate::factor::shares;
use crate::limits::{Budget, unless_stopped};
use crate::network::{Evidence, Network, StateId, VarId};
use crate::prune;
use crate::status::Status;

/// A variable, or one of its states against the others.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Question {
    pub variable: VarId,
    pub state: Option<StateId>,
}

impl Question {
    /// `VAR` or `VAR=STATE`. A variable whose name is the whole text comes first.
    pub fn parse(network: &Network, text: &str) -> Result<Self, InputError> {
        match network.variable(text) {
            Ok(variable) => Ok(Self { variable, state: None }),
            Err(_) if text.contains('=') => {
                network.variable_and_state(text).map(|(variable, state)| Self { variable, state: Some(state) })
            }
            Err(error) => Err(error),
        }
    }

    pub fn outcome_names(&self, network: &Network) -> Vec<String> {
        let variable = &network[self.variable];
        match self.state.map(|state| variable.state_name(state)) {
            Some(state) => vec![state.to_owned(), format!("not {state}")],
            None => variable.states().to_vec(),
        }
    }

    /// For each outcome, its places among the states that pruning has `left`.
    fn outcomes(&self, network: &Network, left: &[StateId]) -> Vec<Vec<usize>> {
        let mut outcomes = vec![Vec::new(); self.state.map_or(network[self.variable].states().len(), |_| 2)];
        for (place, &state) in left.iter().enumerate() {
            outcomes[self.state.map_or(state.index(), |asked| usize::from(state != asked))].push(place);
        }
        outcomes
    }
}

/// The posterior of `target`, which is `VARIABLE` or `VARIABLE=STATE`.
///
/// # Errors
/// [`Error::Input`] for an unknown name, [`Error::Impossible`] for evidence of probability 0,
/// [`Error::Options`] for bad settings, and [`Error::Stopped`] if the limits left no method an answer.
pub fn query<'n>(target: &str, evidence: &Evidence<'n>, options: &Options) -> Result<Answer<'n>> {
    ask(Question::parse(evidence.network, target)?, evidence, options, &options.start()?)
}

pub(crate) fn ask<'n>(
    question: Question,
    evidence: &Evidence<'n>,
    options: &Options,
    budget: &Budget,
) -> Result<Answer<'n>> {
    with_conflict(answer(question, evidence, options, budget), evidence, budget)
}

/// What exact inference would need for a query, in words.
pub fn memory_need(target: &str, evidence: &Evidence, options: &Options) -> Result<String> {
    let (question, budget) = (Question::parse(evidence.network, target)?, options.start()?);
    let (problem, _) = prune::for_query(evidence, question.variable, options.pruning)?;
    Ok(Prepared::new(problem, &budget)?.memory_need(&budget))
}

fn answer<'n>(question: Question, evidence: &Evidence<'n>, options: &Options, budget: &Budget) -> Result<Answer<'n>> {
    let (network, started) = (evidence.network, Instant::now());
    let (problem, rest) = prune::for_query(evidence, question.variable, options.pruning)?;
    check_possible(&rest, budget)?;
    let outcomes = question.outcomes(network, problem.query.map_or(&[], |query| &problem.states[query]));
    let prepared = Prepared::new(problem, budget)?;
    let mut run = Run {
        network,
        prepared: &prepared,
        outcomes: &outcomes,
        options,
        results: Vec::new(),
        scenarios: Vec::new(),
        exact_masses: None,
        is_possible: false,
        shared_seconds: started.elapsed().as_secs_f64(),
    };
    run.all(budget)?;
    let Run { results, scenarios, .. } = run;
    let Some((method, posterior)) = results.iter().find_map(|result| Some((result.method, result.posterior.clone()?)))
    else {
        let reasons = results.iter().map(|result| result.status);
        return Err(Error::Stopped(
            reasons.min_by_key(|&status| status == Status::Unsupported).unwrap_or(Status::TimeLimit),
        ));
    };
    let (variable, open_variables) =
        (network[question.variable].name(), prepared.problem.cards.iter().filter(|&&card| card > 1).count());
    Ok(Answer {
        variable,
        outcomes: question.outcome_names(network),
        method,
        posterior,
        results,
        scenarios,
        open_variables,
    })
}

struct Run<'a, 'n> {
    network: &'n Network,
    prepared: &'a Prepared,
    outcomes: &'a Outcomes,
    options: &'a Options,
    results: Vec<Estimate>,
    scenarios: Vec<Scenario<'n>>,
    exact_masses: Option<Vec<f64>>,
    is_possible: bool,
    shared_seconds: f64,
}

impl Run<'_, '_> {
    /// The most trustworthy method goes first, with most of the time.
    fn all(&mut self, budget: &Budget) -> Result<()> {
        let listed = |method| matches!(&self.options.methods, Methods::Listed(methods) if methods.contains(&method));
        let (is_usual, is_best) = (self.options.methods == Methods::Usual, self.options.methods == Methods::Best);
        let (aseo, gibbs, mut bounded) =
            (is_usual || listed(Method::Aseo), is_usual || listed(Method::Gibbs), listed(Method::Bounded));
        let share = |others_follow: bool| budget.time_share(if others_follow { 0.7 } else { 1.0 });
        let mut replaced = None;
        if is_usual || is_best || listed(Method::Exact) {
            self.run(Method::Exact, &share(is_best || aseo || gibbs || bounded))?;
            if (is_usual || is_best) && matches!(self.results[0].status, Status::MemoryLimit | Status::TimeLimit) {
                (replaced, bounded) = (self.results.pop(), true);
            }
        }
        if bounded {
            self.run(Method::Bounded, &share(aseo || gibbs))?;
        }
        if let Some(reason) = replaced.and_then(|mut exact| exact.warnings.pop()) {
            self.results[0].warnings.insert(0, format!("{reason}, so the bounded method takes its place"));
        }
        if aseo || (is_best && self.results[0].status == Status::Unsupported) {
            self.run(Method::Aseo, &share(gibbs))?;
        }
        if gibbs {
            self.run(Method::Gibbs, budget)?;
        }
        Ok(())
    }

    fn run(&mut self, method: Method, budget: &Budget) -> Result<()> {
        let started = Instant::now();
        budget.report(|| format!("{}: working", method.name()));
        let mut estimate =
            unless_stopped(self.estimate(method, budget))?.unwrap_or_else(|status| Estimate::new(method, status, None));
        if estimate.posterior.is_none() {
            estimate.warnings = vec![match (method, estimate.status) {
                (Method::Exact, Status::MemoryLimit) => self.prepared.memory_need(budget),
                (_, status) => format!("{} has no answer: {status}", method.name()),
            }];
        }
        estimate.seconds = self.shared_seconds + started.elapsed().as_secs_f64();
        self.results.push(estimate);
        Ok(())
    }

    fn exact(&mut self, budget: &Budget) -> Result<Vec<f64>> {
        if self.exact_masses.is_none() {
            self.exact_masses = Some(self.prepared.exact_masses(budget)?);
            self.is_possible = true;
        }
        Ok(by_outcome(self.outcomes, self.exact_masses.as_deref().unwrap_or_default()))
    }

    fn estimate(&mut self, method: Method, budget: &Budget) -> Result<Estimate> {
        let Self { prepared, outcomes, options, .. } = *self;
        let exact = match method {
            Method::Exact => Some(self.exact(budget)),
            Method::Bounded if self.results.is_empty() || self.exact_masses.is_some() => {
                unless_stopped(self.exact(&budget.time_share(0.7)))?.ok().map(Ok)
            }
            _ => None,
        };
        if !self.is_possible && !matches!(exact, Some(Err(Error::Stopped(Status::TimeLimit | Status::Interrupted)))) {
            // An approximation must not put a number on impossible evidence, and a refusal must not hide it.
            check_possible(&prepared.problem, budget)?;
            self.is_possible = true;
        }
        match (method, exact.transpose()?) {
            (Method::Aseo, _) => {
                let result = top_k::estimate(prepared, outcomes, self.exact_masses.clone(), options, budget)?;
                self.scenarios = Scenario::all(
                    self.network,
                    &prepared.problem,
                    std::iter::empty(),
                    result.leading,
                    result.log_total,
                );
                Ok(result.estimate)
            }
            (Method::Gibbs, _) => gibbs::estimate(prepared.tabulated()?, outcomes, options.seed, budget),
            (_, None) => bounded::estimate(prepared.tabulated()?, prepared.order(budget), outcomes, options, budget),
            (Method::Exact, Some(masses)) => Ok(Estimate::new(method, Status::Complete, shares(&masses))),
            (Method::Bounded, Some(masses)) => {
                let point = Some(intervals(&masses, &masses));
                let detail = Detail::Bounded { samples: 0, effective_samples: 0.0 };
                Ok(Estimate {
                    certain: point.clone(),
                    likely: point,
                    detail,
                    ..Estimate::new(method, Status::Complete, shares(&masses))
                })
            }
        }
    }
}
