//! The probability of the evidence.

use crate::evidence::Evidence;
use crate::factor::Wanted;
use crate::method::bounded::Goal;
use crate::method::collapsed::{Allowed, MOST_ALLOWED, as_unsupported};
use crate::method::sample::Split;
use crate::method::simulation::simulate;
use crate::method::{Method, Options, Prepared, bounded, check_possible};
use crate::network::VarId;
use crate::prune;
use crate::question::answered;
use crate::support::{Budget, Error, Result, Status, Warning, schedule, unless_stopped};

/// Rarer evidence is left to the bounded method.
const LEAST_DRAWN: f64 = 1e-3;

/// P(evidence), in natural logarithms. For a Markov network, the sum of the products that agree with the evidence.
/// Where findings are numbers, it is a density.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Probability {
    /// The value, or the best estimate of it.
    pub log_evidence: f64,
    /// An interval that always contains the truth; an end is infinite if it is unbounded.
    pub certain: [f64; 2],
    /// A 99 % interval.
    pub likely: [f64; 2],
    /// How it was computed.
    pub method: Method,
    /// Why that stopped.
    pub status: Status,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    /// The time taken.
    pub seconds: f64,
}

impl Probability {
    pub(crate) fn exactly(log_evidence: f64) -> Self {
        let point = [log_evidence; 2];
        let method = Method::Exact;
        let status = Status::Complete;
        Self { log_evidence, certain: point, likely: point, method, status, warnings: Vec::new(), seconds: 0.0 }
    }
}

/// The probability of the evidence: exact if that fits, and otherwise an estimate with intervals.
///
/// # Errors
/// As for [`query`](crate::query).
pub fn probability(evidence: &Evidence, options: &Options) -> Result<Probability> {
    let (probability, seconds) = answered(evidence, options, |budget| total(evidence, options, budget))?;
    Ok(Probability { seconds, ..probability })
}

/// ln P(evidence), unless it cannot be had exactly within the budget.
pub(crate) fn log_evidence(evidence: &Evidence, budget: &Budget) -> Result<Option<f64>> {
    let exact = || {
        Ok(Prepared::new(prune::for_evidence(evidence, budget)?, budget)?.exact(Wanted::Last, budget)?.log_evidence())
    };
    Ok(unless_stopped(exact())?.ok())
}

pub(crate) fn total(evidence: &Evidence, options: &Options, budget: &Budget) -> Result<Probability> {
    evidence.require_directions_for_evidence(&[])?;
    prune::require_decisions_for_evidence(evidence)?;
    if is_beyond_tables(&[], evidence, budget) {
        return by_simulation(evidence, options, budget);
    }
    let prepared = Prepared::new(prune::for_evidence(evidence, budget)?, budget)?;
    let reason = match unless_stopped(prepared.exact(Wanted::Last, &budget.time_share(schedule::PROBABILITY_EXACT)))? {
        Ok(solved) => return Ok(Probability::exactly(solved.log_evidence())),
        Err(status) => Warning::Stopped { method: Method::Exact.name(), status },
    };
    if prepared.tabulated().is_err() {
        let allowed = Allowed::weigh(&prepared.problem, MOST_ALLOWED, budget).map_err(as_unsupported)?;
        return Ok(Probability::exactly(allowed.log_total() + allowed.outline.log_scale));
    }
    check_possible(&prepared.problem, &budget.with_grace())?;
    let prepared = Prepared::new(prepared.tabulated()?.reduced(false, &budget.with_grace())?, budget)?;
    if prepared.problem.cards.is_empty() {
        return Ok(Probability::exactly(prepared.problem.log_scale));
    }
    let drawn = by_drawing(evidence, options, &budget.time_share(schedule::PROBABILITY_DRAWN));
    let mut estimate = bounded::estimate(&prepared, Goal::Total, options, budget)?;
    estimate.warnings.insert(0, Warning::Replaced(Box::new(reason)));
    let (Some([value]), Some([certain]), Some([likely])) =
        (estimate.posterior.as_deref(), estimate.certain.as_deref(), estimate.likely.as_deref())
    else {
        return Err(Error::Stopped(estimate.status));
    };
    let ceiling = if evidence.network.is_markov() { f64::INFINITY } else { evidence.log_largest_weight() };
    let scaled = |log: f64| (log + prepared.problem.log_scale).min(ceiling);
    let (mut log_evidence, certain, mut likely) = (scaled(*value), certain.map(scaled), likely.map(scaled));
    if let Some(drawn) = drawn.filter(|drawn| drawn.likely[1] - drawn.likely[0] < likely[1] - likely[0]) {
        let within = |log: f64| log.max(certain[0]).min(certain[1]);
        (log_evidence, likely) = (within(drawn.log_evidence), drawn.likely.map(within));
        estimate.warnings.retain(|warning| *warning != Warning::FewSamples);
    }
    Ok(Probability {
        log_evidence,
        certain,
        likely,
        method: estimate.method,
        status: estimate.status,
        warnings: estimate.warnings,
        seconds: 0.0,
    })
}

/// Evidence that is not rare shows among cases drawn parents first, even where zeros defeat the bounded method's tables.
fn by_drawing(evidence: &Evidence, options: &Options, budget: &Budget) -> Option<Probability> {
    let can_be_drawn = !evidence.network.is_markov() && evidence.rules.is_none();
    let found = can_be_drawn.then(|| by_simulation(evidence, options, budget).ok())??;
    (found.likely[0] > LEAST_DRAWN.ln()).then_some(found)
}

pub(super) fn by_simulation(evidence: &Evidence, options: &Options, budget: &Budget) -> Result<Probability> {
    if let Some(split) = evidence.network.has_simulated.then(|| Split::new(evidence)).flatten()
        && prune::gaussian::is_tractable(&split.covered, budget)
    {
        let of_regressions = match split.is_exact_for(None) {
            true => Some((0.0, 0.0)),
            false => split.integrate(&[], options, budget)?.map(|integrated| integrated.log_likelihood),
        };
        if let Some((log, margin)) = of_regressions {
            let mut found = total(&split.covered, options, budget)?;
            let shift = |end: f64| end + log + split.log_jacobian;
            found.log_evidence = shift(found.log_evidence);
            found.likely = [shift(found.likely[0]) - margin, shift(found.likely[1]) + margin];
            // Draws that all agree had no gap to fill.
            let is_sampled = margin > 1e-6;
            found.certain = if is_sampled { [f64::NEG_INFINITY, f64::INFINITY] } else { found.certain.map(shift) };
            return Ok(Probability { method: if is_sampled { Method::Bounded } else { found.method }, ..found });
        }
    }
    let rejects_cases = evidence.standing_ranges().next().is_some();
    let mut found =
        simulate(evidence, &[], options, &budget.time_share(schedule::one_of(1 + usize::from(rejects_cases))))?;
    if rejects_cases {
        // The cases that the network rejects by itself are no part of its distribution.
        let kept = simulate(&evidence.without_observations(), &[], options, budget)?;
        found.log_evidence -= kept.log_evidence;
        found.log_margin = found.log_margin.hypot(kept.log_margin);
    }
    let exact = Probability::exactly(found.log_evidence);
    Ok(if found.is_exact {
        exact
    } else {
        let likely = [-found.log_margin, found.log_margin].map(|shift| found.log_evidence + shift);
        let certain = [f64::NEG_INFINITY, evidence.log_largest_weight().max(found.log_evidence)];
        Probability { certain, likely, method: found.method(), status: found.status, ..exact }
    })
}

/// Whether the discrete methods cannot answer for these variables.
pub(crate) fn is_beyond_tables(asked: &[VarId], evidence: &Evidence, budget: &Budget) -> bool {
    evidence.needs_simulation(asked) || !prune::gaussian::is_tractable(evidence, budget)
}
