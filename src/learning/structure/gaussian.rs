//! What the continuous members of a set of variables add to its score, as in bnlearn's `bic-cg`.
//!
//! For each joint state of the discrete members, the continuous ones are a multivariate Gaussian. Its likelihood is a
//! product of regressions, each on the members before it, with unbiased variances.

use std::f64::consts::TAU;

use rustc_hash::FxHashMap;

use super::rows::{Measured, Rows};
use crate::learning::moments::{COLLINEAR, decompose};

/// Returns the log-likelihood of so many cases with this scatter, of which the lower triangle is read and overwritten.
fn log_likelihood(cases: f64, scatter: &mut [f64], members: &[&Measured]) -> f64 {
    let size = members.len();
    let totals: Vec<f64> = (0..size).map(|place| scatter[place * size + place]).collect();
    let mut sum = 0.0;
    for (place, residual) in decompose(scatter, size).into_iter().enumerate() {
        let freedom = (cases - 1.0 - place as f64).max(cases / 100.0);
        let variance = (residual.max(COLLINEAR * totals[place]) / freedom).max(members[place].least_variance);
        sum -= (cases * (TAU * variance).ln() + freedom) / 2.0;
    }
    sum
}

/// The rows of each joint state of `discrete` that occurs.
fn rows_by_joint_state(rows: &Rows, discrete: &[u16]) -> Vec<Vec<u32>> {
    let mut places: FxHashMap<usize, usize> = FxHashMap::default();
    let mut lists: Vec<Vec<u32>> = Vec::new();
    for row in 0..rows.weights.len() {
        let members = discrete.iter().map(|&member| usize::from(member));
        let joint =
            members.fold(0, |joint, member| joint * rows.cards[member] + usize::from(rows.columns[member][row]));
        let place = *places.entry(joint).or_insert(lists.len());
        lists.resize_with(lists.len().max(place + 1), Vec::new);
        lists[place].push(row as u32);
    }
    lists
}

fn scatter_of(list: &[u32], cases: f64, rows: &Rows, members: &[&Measured]) -> Vec<f64> {
    let size = members.len();
    let roots: Vec<f64> = list.iter().map(|&row| rows.weights[row as usize].sqrt()).collect();
    let mut columns: Vec<Vec<f64>> = Vec::with_capacity(size);
    let mut scatter = vec![0.0; size * size];
    for (place, member) in members.iter().enumerate() {
        let mut column: Vec<f64> = list.iter().map(|&row| member.values[row as usize]).collect();
        let mean = column.iter().zip(&roots).map(|(value, root)| value * root * root).sum::<f64>() / cases;
        for (value, root) in column.iter_mut().zip(&roots) {
            *value = (*value - mean) * root;
        }
        columns.push(column);
        for (other, earlier) in columns.iter().enumerate() {
            scatter[place * size + other] = ndarray::aview1(&columns[place]).dot(&ndarray::aview1(earlier));
        }
    }
    scatter
}

/// The log-likelihood of the `continuous` variables given the `discrete` ones.
///
/// A joint state with too few cases for its regressions counts as it would without the discrete variables. If all cases
/// together are too few, there is no score, unless the set `is_required`.
pub(super) fn score(rows: &Rows, discrete: &[u16], continuous: &[u16], is_required: bool) -> Option<f64> {
    let members: Vec<&Measured> =
        continuous.iter().filter_map(|&member| rows.measured[usize::from(member)].as_ref()).collect();
    let all_cases: f64 = rows.weights.iter().sum();
    let products =
        members.iter().flat_map(|member| continuous.iter().map(|&other| member.products[usize::from(other)]));
    let pooled = log_likelihood(all_cases, &mut products.collect::<Vec<_>>(), &members);
    let too_few = members.len() as f64 + 0.5;
    if discrete.is_empty() || all_cases <= too_few {
        return (all_cases > too_few || is_required).then_some(pooled);
    }
    let mut sum = 0.0;
    for list in rows_by_joint_state(rows, discrete) {
        let cases: f64 = list.iter().map(|&row| rows.weights[row as usize]).sum();
        // A regression that barely has a residual would be rewarded for its luck.
        if cases > too_few + 1.0 {
            sum += log_likelihood(cases, &mut scatter_of(&list, cases, rows, &members), &members);
            continue;
        }
        sum += pooled * cases / all_cases;
    }
    Some(sum)
}
