//! Folds for cross-validation, and resamples for the bootstrap. Rows of the same group stay together in both.

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::support::random_stream;

/// Rows that count more cases than this are drawn in lots, which errs towards more doubt.
const MOST_DRAWS: usize = 1 << 18;

/// Each row's fold. Every stratum is spread evenly, and a group counts as the stratum of its first row.
pub(crate) fn deal(strata: &[u16], groups: &[u32], folds: usize, seed: u64) -> Vec<usize> {
    let mut fold_of_group = vec![None; groups.iter().max().map_or(0, |&last| last as usize + 1)];
    let mut first_rows = Vec::new();
    for (row, &group) in groups.iter().enumerate() {
        if fold_of_group[group as usize].replace(0).is_none() {
            first_rows.push(row);
        }
    }
    first_rows.shuffle(&mut random_stream(seed, &[]));
    first_rows.sort_by_key(|&row| strata[row]);
    for (place, &row) in first_rows.iter().enumerate() {
        fold_of_group[groups[row] as usize] = Some(place % folds);
    }
    groups.iter().map(|&group| fold_of_group[group as usize].unwrap_or_default()).collect()
}

/// Each row's weight in the resample with this number. Without groups, a whole weight is so many separate cases.
pub(crate) fn resample(weights: &[f64], groups: Option<&[u32]>, seed: u64, number: usize) -> Vec<f64> {
    let mut random = random_stream(seed, &[number as u64]);
    if groups.is_none() && weights.iter().all(|weight| weight.fract() == 0.0) {
        let mut total = 0.0;
        let mut ends = Vec::with_capacity(weights.len());
        for weight in weights {
            total += weight;
            ends.push(total);
        }
        let draws = (total as usize).min(MOST_DRAWS.max(weights.len()));
        let mut drawn = vec![0.0; weights.len()];
        for _ in 0..draws {
            let point = random.random_range(0.0..total);
            drawn[ends.partition_point(|&end| end <= point)] += total / draws as f64;
        }
        return drawn;
    }
    let group = |row: usize| groups.map_or(row, |groups| groups[row] as usize);
    let mut present: Vec<usize> = (0..weights.len()).filter(|&row| weights[row] > 0.0).map(group).collect();
    present.sort_unstable();
    present.dedup();
    let mut times = vec![0.0; (0..weights.len()).map(group).max().map_or(0, |last| last + 1)];
    for _ in 0..present.len() {
        times[present[random.random_range(0..present.len())]] += 1.0;
    }
    weights.iter().enumerate().map(|(row, weight)| weight * times[group(row)]).collect()
}
