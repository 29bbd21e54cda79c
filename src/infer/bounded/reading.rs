//! What a stage knows at one moment: from its masses and weights to an estimate with intervals.

use super::head::Head;
use super::weights::Weights;
use crate::error::{Error, Result};
use crate::factor::{log_sum, shares};
use crate::infer::bounds::{Outcomes, by_outcome, intervals, widest};

#[derive(Clone)]
pub(super) struct Reading {
    pub posterior: Vec<f64>,
    pub certain: Vec<[f64; 2]>,
    pub likely: Vec<[f64; 2]>,
    pub samples: u64,
    pub effective_samples: f64,
    pub is_trusted: bool,
    /// `likely` rests on there being no hidden mode, so a second stage should agree.
    pub wants_confirming: bool,
}

/// Each outcome's log mass, if the mean weight of each tail is what `log_mean` makes of its samples.
fn masses(head: &Head, weights: &[Weights], outcomes: &Outcomes, log_mean: impl Fn(&Weights) -> f64) -> Vec<f64> {
    let mut by_state = Vec::with_capacity(weights.len());
    for ((&solved, tail), weights) in head.log_solved.iter().zip(&head.tails).zip(weights) {
        by_state.push(log_sum([solved, (tail.log_unit() + log_mean(weights)).min(tail.log_bound)]));
    }
    by_outcome(outcomes, &by_state)
}

fn clamp(intervals: &mut [[f64; 2]], limits: &[[f64; 2]]) {
    for (interval, &[low, high]) in intervals.iter_mut().zip(limits) {
        *interval = interval.map(|end| end.max(low).min(high));
    }
}

impl Reading {
    /// `certain` is never wider than the `earlier` one, and `likely` lies within it and holds the estimate.
    pub fn new(head: &Head, weights: &[Weights], outcomes: &Outcomes, earlier: Option<&Self>) -> Result<Self> {
        let lower = masses(head, weights, outcomes, |_| f64::NEG_INFINITY);
        let upper = masses(head, weights, outcomes, |_| 0.0);
        let mut certain = intervals(&lower, &upper);
        if let Some(earlier) = earlier {
            clamp(&mut certain, &earlier.certain);
        }
        let [low, high] = [0, 1].map(|end| masses(head, weights, outcomes, |weights| weights.log_interval()[end]));
        let mut likely = intervals(&low, &high);
        clamp(&mut likely, &certain);

        let pairs = head.tails.iter().zip(weights);
        let sampled: Vec<&Weights> = pairs.filter(|(tail, _)| !tail.open.is_empty()).map(|pair| pair.1).collect();
        // Without useful samples the bounds' own ratio is the better guess, as their slack largely cancels.
        let is_informed = sampled.iter().any(|weights| weights.is_trusted());
        let guess = if is_informed { masses(head, weights, outcomes, Weights::log_mean) } else { upper };
        let posterior = shares(&guess).ok_or_else(Error::impossible)?;
        for (interval, &probability) in likely.iter_mut().zip(&posterior) {
            *interval = [interval[0].min(probability), interval[1].max(probability)];
        }
        Ok(Self {
            wants_confirming: sampled.iter().any(|weights| weights.is_far_below_bound()) && likely != certain,
            posterior,
            certain,
            likely,
            samples: sampled.iter().map(|weights| weights.count).sum(),
            effective_samples: sampled.iter().map(|weights| weights.effective()).sum(),
            is_trusted: sampled.iter().all(|weights| weights.is_trusted()),
        })
    }

    pub fn width(&self) -> f64 {
        widest(&self.likely)
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.likely.iter().zip(&other.likely).all(|(own, other)| own[0] <= other[1] && other[0] <= own[1])
    }
}
