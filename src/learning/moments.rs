//! The weighted means and covariances of some continuous variables, and least squares on them.

/// A variable that the earlier ones explain but for this share of its variance is collinear with them.
pub(super) const COLLINEAR: f64 = 1e-11;

/// Sufficient statistics, about their own mean so that values near 1e9 keep their spread (Welford's method).
#[derive(Debug, Clone)]
pub(crate) struct Moments {
    pub weight: f64,
    pub mean: Vec<f64>,
    /// The sums of products of deviations. Only the lower triangle of this square is kept.
    pub scatter: Vec<f64>,
}

/// The last variable of some moments, regressed on the others.
pub(crate) struct LeastSquares {
    /// 0 for a variable that is constant, or collinear with earlier ones.
    pub slopes: Vec<f64>,
    /// How many slopes were free.
    pub rank: usize,
    /// The residual sum of squares.
    pub residual: f64,
}

impl Moments {
    pub fn new(size: usize) -> Self {
        Self { weight: 0.0, mean: vec![0.0; size], scatter: vec![0.0; size * size] }
    }

    pub fn size(&self) -> usize {
        self.mean.len()
    }

    /// `point` is overwritten.
    #[inline]
    pub fn add(&mut self, point: &mut [f64], weight: f64) {
        let share = weight / (self.weight + weight);
        let factor = self.weight * share;
        self.weight += weight;
        if let ([value], [mean], [scatter]) = (&*point, &mut self.mean[..], &mut self.scatter[..]) {
            let deviation = value - *mean;
            *mean += share * deviation;
            *scatter += factor * deviation * deviation;
            return;
        }
        for (deviation, mean) in point.iter_mut().zip(&mut self.mean) {
            *deviation -= *mean;
            *mean += share * *deviation;
        }
        for (row, (sums, deviation)) in self.scatter.chunks_mut(point.len()).zip(&*point).enumerate() {
            for (sum, other) in sums.iter_mut().zip(&point[..=row]) {
                *sum += factor * deviation * other;
            }
        }
    }

    /// Adds so many times the other's scatter, as if from cases with the same mean.
    pub fn add_scatter(&mut self, other: &Self, factor: f64) {
        for (sum, added) in self.scatter.iter_mut().zip(&other.scatter) {
            *sum += factor * added;
        }
    }

    pub fn join(&mut self, other: &Self) {
        if other.weight > 0.0 {
            self.add(&mut other.mean.clone(), other.weight);
            self.add_scatter(other, 1.0);
        }
    }

    /// The sum of squares of the last variable's residuals under these slopes.
    pub fn residual(&self, slopes: &[f64]) -> f64 {
        let coefficient = |place: usize| slopes.get(place).map_or(1.0, |slope| -slope);
        let size = self.size();
        let mut sum = 0.0;
        for row in 0..size {
            for column in 0..=row {
                let times = if row == column { 1.0 } else { 2.0 };
                sum += times * coefficient(row) * coefficient(column) * self.scatter[row * size + column];
            }
        }
        sum.max(0.0)
    }

    /// Fits those of `line`, an intercept and the slopes, that are not `kept`. Returns the residual sum of squares.
    pub fn fit_rest(&self, line: &mut [f64], kept: &[bool]) -> f64 {
        let size = self.size();
        let free: Vec<usize> = (0..size - 1).filter(|&place| !kept[1 + place]).collect();
        // Each free variable, and then what the kept slopes leave of the last, as a combination of all.
        let mut combinations: Vec<Vec<f64>> =
            free.iter().map(|&own| (0..size).map(|place| f64::from(place == own)).collect()).collect();
        let rest = (0..size - 1).map(|place| if kept[1 + place] { -line[1 + place] } else { 0.0 });
        combinations.push(rest.chain([1.0]).collect());
        let mut reduced = Self::new(combinations.len());
        for (mean, combination) in reduced.mean.iter_mut().zip(&combinations) {
            *mean = combination.iter().zip(&self.mean).map(|(factor, mean)| factor * mean).sum();
        }
        // A line with a given intercept must also explain the means.
        let weight_of_means = if kept[0] { self.weight } else { 0.0 };
        reduced.mean[free.len()] -= if kept[0] { line[0] } else { 0.0 };
        for (row, one) in combinations.iter().enumerate() {
            for (column, other) in combinations.iter().enumerate() {
                let term = |entry: usize| {
                    let (a, b) = (entry / size, entry % size);
                    one[a] * other[b] * self.scatter[a.max(b) * size + a.min(b)]
                };
                reduced.scatter[row * combinations.len() + column] = (0..size * size).map(term).sum::<f64>()
                    + weight_of_means * reduced.mean[row] * reduced.mean[column];
            }
        }
        let LeastSquares { slopes, residual, .. } = reduced.least_squares();
        free.iter().zip(&slopes).for_each(|(&place, &slope)| line[1 + place] = slope);
        if !kept[0] {
            line[0] = reduced.mean[free.len()] - slopes.iter().zip(&reduced.mean).map(|(a, b)| a * b).sum::<f64>();
        }
        residual
    }

    pub fn least_squares(&self) -> LeastSquares {
        let size = self.size();
        let last = size - 1;
        let mut factors = self.scatter.clone();
        let pivots = decompose(&mut factors, size);
        let mut slopes = factors[last * size..][..last].to_vec();
        for row in (0..last).rev() {
            for column in 0..row {
                slopes[column] -= factors[row * size + column] * slopes[row];
            }
        }
        LeastSquares {
            slopes,
            rank: pivots[..last].iter().filter(|&&pivot| pivot > 0.0).count(),
            residual: pivots[last],
        }
    }
}

/// The LDLᵀ form of the Cholesky decomposition. It leaves L in the lower triangle and returns D, which has each
/// variable's residual sum of squares given the earlier ones. That of a collinear variable is 0.
pub(super) fn decompose(square: &mut [f64], size: usize) -> Vec<f64> {
    let mut pivots = vec![0.0; size];
    for row in 0..size {
        for column in 0..=row {
            let original = square[row * size + column];
            let explained =
                (0..column).map(|inner| square[row * size + inner] * square[column * size + inner] * pivots[inner]);
            let left = original - explained.sum::<f64>();
            if column < row {
                square[row * size + column] = if pivots[column] > 0.0 { left / pivots[column] } else { 0.0 };
            } else if left > COLLINEAR * original {
                pivots[row] = left;
            }
        }
    }
    pivots
}

/// The least variance that values can show: that of their rounding, judged by the smallest step between two of them.
pub(super) fn rounding_variance(values: impl Iterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.dedup();
    let smallest_step = sorted.array_windows().map(|[low, high]| high - low).reduce(f64::min);
    let span = sorted.first().zip(sorted.last()).map_or(0.0, |(low, high)| high - low);
    let step = smallest_step
        .map_or(1e-6 * sorted.first().map_or(1.0, |only| only.abs().max(1e-3)), |step| step.min(span / 20.0));
    (step * step / 12.0).max(1e-190)
}
