//! Gaussians as a mean and a square root of the covariance.

/// Rotates the columns of a matrix until the listed rows are lower triangular (Givens). The covariance of any two rows
/// stays as it is.
pub(super) fn triangularise(matrix: &mut [f64], columns: usize, rows: impl IntoIterator<Item = usize>) {
    for (pivot, row) in rows.into_iter().enumerate() {
        for column in pivot + 1..columns {
            let (kept, removed) = (matrix[row * columns + pivot], matrix[row * columns + column]);
            if removed == 0.0 {
                continue;
            }
            let length = kept.hypot(removed);
            let (cos, sin) = (kept / length, removed / length);
            for line in matrix.chunks_exact_mut(columns) {
                let (first, second) = (line[pivot], line[column]);
                line[pivot] = cos * first + sin * second;
                line[column] = cos * second - sin * first;
            }
            matrix[row * columns + column] = 0.0;
        }
        if matrix[row * columns + pivot] < 0.0 {
            for line in matrix.chunks_exact_mut(columns) {
                line[pivot] = -line[pivot];
            }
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
    triangularise(&mut stacked, columns, 0..size);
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
/// mean and covariance in `later`. Writes the variables' new means, and their covariance.
pub(super) fn smooth(means: &mut [f64], loadings: &[f64], later: &[f64], size: usize, covariances: &mut Vec<f64>) {
    let (shift, spread) = later.split_at(size);
    for (mean, one) in means.iter_mut().zip(loadings.chunks_exact(loadings.len().isqrt().max(1))) {
        *mean += one.iter().zip(shift).map(|(loading, shift)| loading * shift).sum::<f64>();
        for other in loadings.chunks_exact(one.len()) {
            let mut sum: f64 = one[size..].iter().zip(&other[size..]).map(|(a, b)| a * b).sum();
            for (place, spread) in spread.iter().enumerate() {
                sum += one[place / size] * spread * other[place % size];
            }
            covariances.push(sum);
        }
    }
}
