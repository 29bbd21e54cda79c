//! ASEO after summing out whatever is cheap, so that each answer set stands for many assignments.

use super::intervals::{Outcomes, by_outcome, intervals};
use super::top_k::{LEADING_SCENARIOS, TopKResult};
use super::{Detail, Estimate, Method, Options, Prepared, TopK, top_k};
use crate::factor::{Var, Wanted, log_sum, shares};
use crate::network::StateId;
use crate::prune::{Assignment, Problem, keep_best};
use crate::ranking::{Engine, allowed_states};
use crate::support::{Budget, Error, Result, Status, schedule, unless_impossible, unless_stopped};

/// The most entries in a message unless the user sets a limit. Each entry becomes a rule for clingo.
const LARGEST_MESSAGE: f64 = 1024.0;
const LARGEST_UNDER_RULES: f64 = 64.0;
/// Rules that allow no more joint states than this, or than k, have each of them summed exactly.
pub(crate) const MOST_ALLOWED: usize = 50_000;

/// The variables that were left, and the result over them.
pub(crate) fn estimate(
    prepared: &Prepared,
    outcomes: &Outcomes,
    exact_masses: Option<Vec<f64>>,
    options: &Options,
    budget: &Budget,
) -> Result<(Problem, TopKResult)> {
    let whole = prepared.relaxed();
    if whole.rules.is_some() {
        let most = MOST_ALLOWED.max(options.assignments_per_side());
        if let Ok(allowed) = unless_stopped(Allowed::weigh(whole, most, &budget.time_share(schedule::COLLAPSED_RULES)))?
        {
            return allowed.into_result(outcomes, options);
        }
    }
    let default = if whole.rules.is_some() { LARGEST_UNDER_RULES } else { LARGEST_MESSAGE };
    let largest = budget.largest_message(if budget.table_entries == u64::MAX { default } else { f64::INFINITY });
    let left = Prepared::new(whole.collapsed(largest, |_| false, budget)?, budget)?;
    let shift = whole.log_scale - left.problem.log_scale;
    let exact_masses = exact_masses.map(|masses| masses.iter().map(|mass| mass + shift).collect());
    let result = top_k::estimate(Method::Collapsed, &left, outcomes, exact_masses, options, budget)?;
    Ok((left.problem, result))
}

/// For a caller that has no other way to honour the rules.
pub(crate) fn as_unsupported(error: Error) -> Error {
    if error.status() == Some(Status::WorkLimit) { Error::Stopped(Status::Unsupported) } else { error }
}

/// Each joint state that some rules allow, with everything else summed out.
pub(crate) struct Allowed {
    /// The variables that the rules speak of, and last the query, if there is one and they do not.
    pub outline: Problem,
    /// The assignments of positive mass.
    pub assignments: Vec<Assignment>,
}

impl Allowed {
    /// Stops at its work limit if the rules allow more than `most` joint states.
    pub fn weigh(whole: &Problem, most: usize, budget: &Budget) -> Result<Self> {
        let allowed = allowed_states(whole, most, budget)?.ok_or(Error::Stopped(Status::WorkLimit))?;
        let left = whole.collapsed(budget.largest_message(LARGEST_UNDER_RULES), |_| false, budget)?;
        let ruled: Vec<Var> = left.ruled().collect();
        let left = Problem { rules: None, ..left };
        let free_query = left.query.filter(|query| !ruled.contains(query));
        let mut outline = left.outline(&ruled.iter().copied().chain(free_query).collect::<Vec<_>>());
        outline.query =
            left.query.map(|query| Var::new(ruled.iter().position(|&var| var == query).unwrap_or(ruled.len())));
        let quiet = Budget { progress: None, ..budget.clone() };
        let weigh = |states: &[StateId]| -> Result<Vec<Assignment>> {
            let part = Prepared::new(left.given(ruled.iter().copied().zip(states.iter().copied()))?, budget)?;
            let solved = part.exact(Wanted::Last, &quiet)?;
            if free_query.is_none() {
                return Ok(vec![Assignment {
                    log_mass: solved.log_evidence() - left.log_scale,
                    states: states.to_vec(),
                }]);
            }
            let shift = part.problem.log_scale - left.log_scale;
            let masses = (0..).map(StateId::new).zip(part.query_masses(&solved)).filter(|(_, mass)| mass.is_finite());
            Ok(masses
                .map(|(state, mass)| Assignment { log_mass: mass + shift, states: [states, &[state]].concat() })
                .collect())
        };
        let mut assignments = Vec::new();
        for (done, states) in allowed.iter().enumerate() {
            budget.report(|| {
                format!("summing over joint state {} of the {} that the rules allow", done + 1, allowed.len())
            });
            if let Some(weighed) = unless_impossible(weigh(states))? {
                assignments.extend(weighed);
            }
        }
        if assignments.is_empty() { Err(Error::impossible()) } else { Ok(Self { outline, assignments }) }
    }

    /// Without the outline's scale.
    pub fn log_total(&self) -> f64 {
        log_sum(self.assignments.iter().map(|assignment| assignment.log_mass))
    }

    fn into_result(mut self, outcomes: &Outcomes, options: &Options) -> Result<(Problem, TopKResult)> {
        let query = self.outline.query.ok_or(Error::Stopped(Status::Unsupported))?;
        let mut by_state = vec![Vec::new(); self.outline.cards[query]];
        for Assignment { log_mass, states } in &self.assignments {
            by_state[states[query].index()].push(*log_mass);
        }
        let masses =
            by_outcome(outcomes, &by_state.iter().map(|logs| log_sum(logs.iter().copied())).collect::<Vec<_>>());
        let found = outcomes.iter().map(|states| states.iter().map(|&state| by_state[state].len()).sum()).collect();
        let mut estimate = Estimate::new(Method::Collapsed, Status::Complete, shares(&masses));
        estimate.certain = Some(intervals(&masses, &masses));
        let k = options.assignments_per_side();
        let open_variables = self.outline.cards.len();
        estimate.detail = Detail::TopK(TopK {
            engine: Engine::Naive,
            k,
            found,
            open_variables,
            mass_covered: Some(1.0),
            trace: Vec::new(),
        });
        let log_total = Some(self.log_total());
        keep_best(&mut self.assignments, LEADING_SCENARIOS);
        Ok((self.outline, TopKResult { estimate, leading: self.assignments, log_total }))
    }
}
