//! One number along one sequence.

#[derive(Clone)]
pub(crate) struct Series {
    /// By step. A gap is NaN.
    pub values: Vec<f64>,
    /// By step, the other variables that it is regressed on, standardised.
    pub inputs: Vec<Vec<f64>>,
}

/// Returns the mean and the standard deviation of those numbers that are not NaN.
pub(crate) fn mean_and_sd(numbers: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let known = numbers.filter(|number| !number.is_nan());
    let count = known.clone().count().max(1) as f64;
    let mean = known.clone().sum::<f64>() / count;
    (mean, (known.map(|number| (number - mean).powi(2)).sum::<f64>() / count).sqrt())
}

impl Series {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn input_count(&self) -> usize {
        self.inputs.first().map_or(0, Vec::len)
    }

    /// Returns the values with straight lines drawn across their gaps.
    pub(super) fn interpolated(&self) -> Vec<f64> {
        let known: Vec<usize> = (0..self.len()).filter(|&step| !self.values[step].is_nan()).collect();
        let Some((&first, &last)) = known.first().zip(known.last()) else { return Vec::new() };
        let mut values = self.values.clone();
        for &[from, to] in known.array_windows() {
            for step in from + 1..to {
                values[step] = values[from] + (values[to] - values[from]) * (step - from) as f64 / (to - from) as f64;
            }
        }
        values[first..=last].to_vec()
    }
}
