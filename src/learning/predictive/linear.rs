//! Ridge regression as a network. Discrete features add their effects, which are written out for each joint state.

use super::mixture::mixture_graph;
use super::{known, spread};
use crate::learning::moments::{Moments, rounding_variance};
use crate::learning::{Dataset, GAP};
use crate::network::{Network, VarId};

/// Of the target's regressions, in all.
const MOST_ENTRIES: usize = 1 << 18;

/// The sum of squares that a discrete feature explains alone, less what chance would.
fn relevance(dataset: &Dataset, feature: usize, target: usize) -> f64 {
    let (mean, sd) = spread(dataset, target);
    let mut by_state = vec![(0.0, 0.0); dataset.network.variables()[feature].states().len()];
    for (row, weight) in known(dataset, target) {
        if let Some((cases, sum)) = by_state.get_mut(usize::from(dataset.cells[feature][row])) {
            *cases += weight;
            *sum += weight * (dataset.values[target][row] - mean) / sd;
        }
    }
    by_state.iter().filter(|(cases, _)| *cases > 0.0).map(|(cases, sum)| sum * sum / cases - 1.0).sum()
}

/// The target has all continuous features for parents, and as many of the most relevant discrete ones as fit.
pub(crate) fn linear_graph(dataset: &Dataset, target: usize) -> Vec<Vec<usize>> {
    let variables = dataset.network.variables();
    let discrete = (0..variables.len()).filter(|&place| !variables[place].is_continuous());
    let mut ranked: Vec<(f64, usize)> = discrete.map(|place| (relevance(dataset, place, target), place)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut parents = mixture_graph(dataset, Some(target));
    let mut entries = parents[target].len() + 2;
    for (_, feature) in ranked {
        if entries * variables[feature].states().len() <= MOST_ENTRIES {
            entries *= variables[feature].states().len();
            parents[target].push(feature);
        }
    }
    parents
}

/// Sets the regressions of `target`. The penalty is on standardised features, and a gap counts as its column's mean.
pub(crate) fn linear_regression(network: &mut Network, dataset: &Dataset, target: usize, ridge: f64) {
    let Some(gaussian) = network[VarId(target)].gaussian().cloned() else { return };
    let spreads: Vec<(f64, f64)> = gaussian.continuous.iter().map(|id| spread(dataset, id.0)).collect();
    let mut first_of_states = Vec::new();
    let mut means = vec![0.0; spreads.len()];
    for &id in &gaussian.discrete {
        first_of_states.push(means.len());
        means.extend(network[id].entries());
    }
    let size = means.len() + 1;
    let mut moments = Moments::new(size);
    for (row, weight) in known(dataset, target) {
        let mut point = [&means[..], &[dataset.values[target][row]]].concat();
        for (place, (id, (mean, sd))) in gaussian.continuous.iter().zip(&spreads).enumerate() {
            if dataset.cells[id.0][row] != GAP {
                point[place] = (dataset.values[id.0][row] - mean) / sd;
            }
        }
        for (&id, &first) in gaussian.discrete.iter().zip(&first_of_states) {
            if dataset.cells[id.0][row] != GAP {
                point[first..][..network[id].states().len()].fill(0.0);
                point[first + usize::from(dataset.cells[id.0][row])] = 1.0;
            }
        }
        moments.add(&mut point, weight);
    }
    let mut penalised = moments.clone();
    for place in 0..size - 1 {
        penalised.scatter[place * size + place] += ridge;
    }
    let slopes = penalised.least_squares().slopes;
    // Generalised cross-validation: the error on new cases, with about this many effective parameters.
    let shrinkage = |place: usize| moments.scatter[place * size + place] / penalised.scatter[place * size + place];
    let parameters = 1.0 + (0..size - 1).map(shrinkage).sum::<f64>() - gaussian.discrete.len() as f64;
    let freedom = (1.0 - parameters / moments.weight).clamp(0.1, 1.0);
    let variance = moments.residual(&slopes) / moments.weight.max(f64::MIN_POSITIVE) / freedom.powi(2);
    let sd = variance.max(rounding_variance(known(dataset, target).map(|(row, _)| dataset.values[target][row]))).sqrt();
    let unscaled: Vec<f64> = slopes.iter().zip(&spreads).map(|(slope, (_, sd))| slope / sd).collect();
    let at_means: f64 = slopes.iter().zip(&moments.mean).map(|(slope, mean)| slope * mean).sum();
    let of_centring: f64 = unscaled.iter().zip(&spreads).map(|(slope, (mean, _))| slope * mean).sum();
    let mut intercepts = vec![moments.mean[size - 1] - at_means - of_centring];
    for (&id, &first) in gaussian.discrete.iter().zip(&first_of_states) {
        let effects = &slopes[first..][..network[id].states().len()];
        intercepts = intercepts.iter().flat_map(|base| effects.iter().map(move |effect| base + effect)).collect();
    }
    let rows = intercepts.into_iter().flat_map(|intercept| [&[intercept], &unscaled[..], &[sd]].concat());
    network.set_regressions(VarId(target), rows.collect());
}
