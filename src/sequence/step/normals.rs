//! Gaussians as a mean and a square root of the covariance.

use crate::prune::gaussian::dot;

/// Reflects the columns of a matrix until the listed rows are lower triangular (Householder, with the largest column as
/// the pivot). The covariance of any two rows stays as it is, unless just one is listed and not `with_others`.
pub(super) fn triangularise(matrix: &mut [f64], columns: usize, rows: &[usize], with_others: bool) {
    let mut pending: Vec<usize> = rows.iter().rev().copied().collect();
    if with_others {
        pending.splice(..0, (0..matrix.len() / columns.max(1)).filter(|row| !rows.contains(row)));
    }
    let mut normal = Vec::new();
    for (pivot, &row) in rows.iter().enumerate() {
        pending.pop();
        let own = &mut matrix[row * columns..][pivot..columns];
        let largest =
            (0..own.len()).fold(0, |best, place| if own[place].abs() > own[best].abs() { place } else { best });
        let unit = own[largest];
        if unit == 0.0 {
            continue;
        }
        own.swap(0, largest);
        normal.clear();
        normal
            .extend(own[..=own.iter().rposition(|&entry| entry != 0.0).unwrap_or(0)].iter().map(|entry| entry / unit));
        let length = dot(&normal, &normal).sqrt();
        normal[0] += length;
        own.fill(0.0);
        own[0] = unit.abs() * length;
        for &other in &pending {
            let line = &mut matrix[other * columns..][pivot..columns];
            line.swap(0, largest);
            let factor = dot(&line[..normal.len()], &normal) / (length * normal[0]);
            line.iter_mut().zip(&normal).for_each(|(entry, along)| *entry -= factor * along);
            line[0] *= -unit.signum();
        }
    }
}

/// Replaces `kept` by the Gaussian with the moments of its mixture with `other`, which has this share.
pub(super) fn collapse(kept: &mut [f64], other: &[f64], size: usize, share: f64) {
    let columns = 2 * size + 1;
    let mut stacked = Vec::with_capacity(size * columns);
    for row in 0..size {
        let distance = other[row] - kept[row];
        let root = size + row * size..size + (row + 1) * size;
        stacked.extend(kept[root.clone()].iter().map(|loading| loading * (1.0 - share).sqrt()));
        stacked.extend(other[root].iter().map(|loading| loading * share.sqrt()));
        stacked.push(distance * (share * (1.0 - share)).sqrt());
        kept[row] += share * distance;
    }
    triangularise(&mut stacked, columns, &Vec::from_iter(0..size), false);
    for (row, line) in kept[size..].chunks_exact_mut(size).zip(stacked.chunks_exact(columns)) {
        row.copy_from_slice(&line[..size]);
    }
}

/// How far two Gaussians are apart in their means and roots, by the spread of each variable.
pub(super) fn distance(one: &[f64], other: &[f64], size: usize) -> f64 {
    let mut sum = 0.0;
    for row in 0..size {
        let mut apart = (one[row] - other[row]).powi(2);
        let mut spread = f64::MIN_POSITIVE;
        for place in size + row * size..size + (row + 1) * size {
            apart += (one[place] - other[place]).powi(2);
            spread += one[place].powi(2) + other[place].powi(2);
        }
        sum += apart / spread;
    }
    sum
}

/// The variables are `means` plus `loadings` times standard normals, of which the first `size` turn out to have the
/// mean and covariance in `later`. Writes the variables' new means, and their first loadings times that covariance.
pub(super) fn smooth(means: &mut [f64], loadings: &[f64], later: &[f64], size: usize, weighted: &mut Vec<f64>) {
    let (shift, spread) = later.split_at(size);
    let count = means.len();
    for (mean, own) in means.iter_mut().zip(loadings.chunks_exact(count)) {
        *mean += dot(&own[..size], shift);
        weighted.extend(spread.chunks_exact(size).map(|column| dot(&own[..size], column)));
    }
}
