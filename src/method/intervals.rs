//! From bounds on masses to intervals on probabilities.

use crate::factor::log_sum;

/// Covers the rounding of sums of logarithms, in ln of a mass and relative to its size.
const ROUNDING: f64 = 1e-10;
const RELATIVE_ROUNDING: f64 = 1e-13;

/// The query's states that make up each outcome.
pub(crate) type Outcomes = [Vec<usize>];

/// Adds up the log masses of each outcome's states.
pub(crate) fn by_outcome(outcomes: &Outcomes, log_masses: &[f64]) -> Vec<f64> {
    outcomes.iter().map(|states| log_sum(states.iter().map(|&state| log_masses[state]))).collect()
}

/// For each entry, the log of the sum of all the others.
fn others(logs: &[f64]) -> Vec<f64> {
    let mut others = Vec::with_capacity(logs.len());
    let mut before = f64::NEG_INFINITY;
    for &log in logs {
        others.push(before);
        before = log_sum([before, log]);
    }
    let mut after = f64::NEG_INFINITY;
    for (others, &log) in others.iter_mut().zip(logs).rev() {
        *others = log_sum([*others, after]);
        after = log_sum([after, log]);
    }
    others
}

/// An outcome's share is least when its mass is least and every other's is greatest, and the other way round.
/// Some mass must be positive, as it is once the evidence is known to be possible.
pub(crate) fn intervals(log_lower: &[f64], log_upper: &[f64]) -> Vec<[f64; 2]> {
    let share = |mass: f64, rest: f64, direction: f64| {
        let slack =
            if (mass + rest).is_finite() { ROUNDING + RELATIVE_ROUNDING * (mass.abs() + rest.abs()) } else { 0.0 };
        (1.0 + (rest - mass - direction * slack).exp()).recip()
    };
    let rest_lower = others(log_lower);
    let rest_upper = others(log_upper);
    let interval = |index: usize| match (log_upper[index], rest_upper[index]) {
        (f64::NEG_INFINITY, _) => [0.0, 0.0],
        (_, f64::NEG_INFINITY) => [1.0, 1.0],
        (upper, rest) => [
            share(log_lower[index], rest, -1.0).next_down().max(0.0),
            share(upper, rest_lower[index], 1.0).next_up().min(1.0),
        ],
    };
    (0..log_lower.len()).map(interval).collect()
}

pub(crate) fn widest(intervals: &[[f64; 2]]) -> f64 {
    intervals.iter().map(|[low, high]| high - low).fold(0.0, f64::max)
}

/// The 99 % interval of a share that so many independent draws show.
pub(crate) fn wilson_interval(share: f64, draws: f64) -> [f64; 2] {
    let pull = crate::support::Z_99 * crate::support::Z_99 / draws;
    let centre = (share + pull / 2.0) / (1.0 + pull);
    let margin = (pull * share * (1.0 - share) + pull * pull / 4.0).sqrt() / (1.0 + pull);
    [(centre - margin).clamp(0.0, share), (centre + margin).min(1.0).max(share)]
}
