//! What a stage knows at one moment: from its masses and weights to an estimate with intervals.

use super::enumeration::Enumeration;
use super::weights::Weights;
use crate::factor::{Beliefs, Var, distance, log_sum, shares};
use crate::method::intervals::{Outcomes, by_outcome, intervals, widest};
use crate::support::{Error, Result, Z_99};

/// Covers the rounding of a total, in its logarithm.
const ROUNDING: f64 = 1e-9;

/// What is estimated.
#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    /// The probability of each outcome of the query.
    Shares(&'a Outcomes),
    /// One number: the logarithm of the whole mass.
    Total,
}

impl Goal<'_> {
    /// From the log mass of each state of the first variable.
    fn values(self, masses: &[f64]) -> Result<Vec<f64>> {
        let values = match self {
            Self::Shares(outcomes) => shares(&by_outcome(outcomes, masses)),
            Self::Total => {
                let total = log_sum(masses.iter().copied());
                total.is_finite().then(|| vec![total])
            }
        };
        values.ok_or_else(Error::impossible)
    }

    fn intervals(self, lower: &[f64], upper: &[f64]) -> Vec<[f64; 2]> {
        match self {
            Self::Shares(outcomes) => intervals(&by_outcome(outcomes, lower), &by_outcome(outcomes, upper)),
            Self::Total => vec![[log_sum(lower.iter().copied()) - ROUNDING, log_sum(upper.iter().copied()) + ROUNDING]],
        }
    }

    /// What belief propagation makes of it.
    pub(super) fn believed(self, beliefs: &Beliefs, query: Option<Var>) -> Vec<f64> {
        match (self, query) {
            (Self::Shares(outcomes), Some(query)) => outcomes
                .iter()
                .map(|states| states.iter().map(|&state| beliefs.marginals[query][state]).sum())
                .collect(),
            _ => vec![beliefs.log_total],
        }
    }
}

#[derive(Clone)]
pub(super) struct Reading {
    pub values: Vec<f64>,
    pub certain: Vec<[f64; 2]>,
    pub likely: Vec<[f64; 2]>,
    pub samples: u64,
    pub effective_samples: f64,
    pub is_trusted: bool,
    /// `likely` rests on there being no hidden mode, so a second stage should agree.
    pub wants_confirming: bool,
}

/// Each state's log mass, if the mean weight of each remainder is what `log_mean` makes of its samples.
fn masses(enumeration: &Enumeration, weights: &[Weights], log_mean: impl Fn(&Weights) -> f64) -> Vec<f64> {
    let mut by_state = Vec::with_capacity(weights.len());
    for ((&solved, remainder), weights) in enumeration.log_solved.iter().zip(&enumeration.remainders).zip(weights) {
        by_state.push(log_sum([solved, (remainder.log_unit() + log_mean(weights)).min(remainder.log_bound)]));
    }
    by_state
}

fn clamp(intervals: &mut [[f64; 2]], limits: &[[f64; 2]]) {
    for (interval, &[low, high]) in intervals.iter_mut().zip(limits) {
        *interval = interval.map(|end| end.max(low).min(high));
    }
}

/// How much of a blend should be propagation's estimate, given the variance of the samples' estimate and the
/// square of the distance between the two. What that distance has beyond the variance is propagation's own error.
pub(super) fn belief_share(variance: f64, squared_distance: f64) -> f64 {
    let own_error = (squared_distance - variance).max(variance / 2.0);
    if variance > 0.0 { variance / (variance + own_error) } else { 0.0 }
}

fn lies_within(values: &[f64], intervals: &[[f64; 2]]) -> bool {
    values.iter().zip(intervals).all(|(value, [low, high])| (low..=high).contains(&value))
}

impl Reading {
    /// An estimate with nothing to back it.
    pub fn of_belief(goal: Goal, values: Vec<f64>) -> Self {
        let anything = match goal {
            Goal::Shares(outcomes) => outcomes.iter().map(|states| [0.0, f64::from(!states.is_empty())]).collect(),
            Goal::Total => vec![[f64::NEG_INFINITY, f64::INFINITY]],
        };
        Self {
            values,
            likely: anything.clone(),
            certain: anything,
            samples: 0,
            effective_samples: 0.0,
            is_trusted: false,
            wants_confirming: false,
        }
    }

    /// `certain` is never wider than the `earlier` one, and `likely` lies within it and holds the estimate.
    pub fn new(
        enumeration: &Enumeration,
        weights: &[Weights],
        goal: Goal,
        believed: &[f64],
        earlier: &Self,
    ) -> Result<Self> {
        let lower = masses(enumeration, weights, |_| f64::NEG_INFINITY);
        let upper = masses(enumeration, weights, |_| 0.0);
        let mut certain = goal.intervals(&lower, &upper);
        clamp(&mut certain, &earlier.certain);
        let [low, high] = [0, 1].map(|end| masses(enumeration, weights, |weights| weights.log_interval()[end]));
        let mut likely = goal.intervals(&low, &high);
        clamp(&mut likely, &certain);

        let pairs = enumeration.remainders.iter().zip(weights);
        let sampled: Vec<&Weights> =
            pairs.filter(|(remainder, _)| !remainder.open.is_empty()).map(|pair| pair.1).collect();
        let has_samples = sampled.iter().all(|weights| weights.effective() > 0.0);
        let is_informed = sampled.iter().any(|weights| weights.is_trusted());
        let is_believable = lies_within(believed, &likely);
        let mut values = if is_informed || (has_samples && !is_believable) {
            goal.values(&masses(enumeration, weights, Weights::log_mean))?
        } else if is_believable && !sampled.is_empty() {
            believed.to_vec()
        } else {
            // The bounds' slack largely cancels in their ratio.
            goal.values(&upper)?
        };
        if is_informed && is_believable && widest(&likely).is_finite() {
            let share = belief_share((widest(&likely) / 2.0 / Z_99).powi(2), distance(&values, believed).powi(2));
            for (value, believed) in values.iter_mut().zip(believed) {
                *value += share * (believed - *value);
            }
        }
        for (interval, &value) in likely.iter_mut().zip(&values) {
            *interval = [interval[0].min(value), interval[1].max(value)];
        }
        Ok(Self {
            wants_confirming: sampled.iter().any(|weights| weights.is_far_below_bound()) && likely != certain,
            values,
            certain,
            likely,
            samples: sampled.iter().map(|weights| weights.count).sum(),
            effective_samples: sampled.iter().map(|weights| weights.effective()).sum(),
            is_trusted: sampled.iter().all(|weights| weights.is_trusted()),
        })
    }

    pub fn allows(&self, values: &[f64]) -> bool {
        lies_within(values, &self.likely)
    }

    pub fn width(&self) -> f64 {
        widest(&self.likely)
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.likely.iter().zip(&other.likely).all(|(ours, other)| ours[0] <= other[1] && other[0] <= ours[1])
    }
}
