//! Bounds on a marginal from the variable's Markov blanket. Whatever its neighbours' states are, its odds lie between those
//! that the most and the least favourable ones give. They are wide, but take one pass and need no samples.

use crate::factor::strides;
use crate::prune::Problem;

/// For more states than this, the odds of all pairs would take too long.
const MOST_STATES: usize = 32;
/// The bounds give so much room to rounding.
const SLACK: f64 = 1e-12;

/// Returns a lower and an upper bound for each variable and state.
pub(super) fn bounds(Problem { cards, factors, .. }: &Problem) -> [Vec<Vec<f64>>; 2] {
    // By variable, for each pair of states, ln of the greatest odds of the first to the second.
    let pairs = |&card: &usize| vec![0.0; if card <= MOST_STATES { card * card } else { 0 }];
    let mut log_odds: Vec<Vec<f64>> = cards.iter().map(pairs).collect();
    for factor in factors {
        for (var, stride) in strides(&factor.scope, cards) {
            let card = cards[var];
            for (pair, sum) in log_odds[var].iter_mut().enumerate() {
                let odds = factor.values.chunks(stride * card).flat_map(|run| {
                    let [first, second] = [pair / card, pair % card].map(|state| &run[state * stride..][..stride]);
                    // Neighbours that rule out both states give NaN, which `max` passes over.
                    first.iter().zip(second).map(|(first, second)| first / second)
                });
                *sum += odds.fold(f64::MIN_POSITIVE, f64::max).ln();
            }
        }
    }
    let of_variable = |end: usize, log_odds: &[f64], card: usize| {
        let bound = |state: usize| {
            let others = (0..card).filter(|&other| other != state);
            let against = |other: usize| [log_odds[other * card + state], -log_odds[state * card + other]][end].exp();
            let share = 1.0 / (1.0 + others.map(against).sum::<f64>());
            (share * [1.0 - SLACK, 1.0 + SLACK][end]).min(1.0)
        };
        (0..card).map(|state| if log_odds.is_empty() { end as f64 } else { bound(state) }).collect()
    };
    [0, 1].map(|end| log_odds.iter().zip(cards).map(|(own, &card)| of_variable(end, own, card)).collect())
}
