//! The Kalman filter of a structural model, which fitting runs hundreds of times.
//!
//! The waves stand still here, and their sines and cosines turn, so that a step costs only the square of the state's size.

use ndarray::{Array1, Array2, ArrayView1, array, s};

use super::origins::Loss;
use super::{Origins, Series, Structural};

/// The state starts with the level, the slope, and the swing now and one step back. Then come the waves and the inputs.
const MOVING: usize = 4;
/// The prior sd of the slope of a standardised input, in units of the number's own sd.
const INPUT_SD: f64 = 2.0;

/// By sequence and step, what each part of the state is multiplied by.
pub(super) struct Design(Vec<Array2<f64>>);

pub(super) struct Filtered {
    pub loss: f64,
    /// The mean and the sd of each input's slope.
    pub inputs: Vec<(f64, f64)>,
}

/// What the moving parts add to a forecast so many steps ahead.
struct Horizon {
    loadings: Array1<f64>,
    variance: f64,
}

impl Design {
    pub fn new(series: &[Series], model: &Structural) -> Self {
        let of_series = |own: &Series| {
            let mut rows = Vec::new();
            for (step, inputs) in own.inputs.iter().enumerate() {
                rows.extend([1.0, 0.0, 1.0, 0.0]);
                let angles = model.waves.iter().map(|wave| wave.angle() * step as f64);
                rows.extend(angles.flat_map(|angle| [angle.cos(), angle.sin()]).chain(inputs.iter().copied()));
            }
            Array2::from_shape_vec((own.len(), rows.len() / own.len()), rows).expect("all steps have the same inputs")
        };
        Self(series.iter().map(of_series).collect())
    }
}

/// Writes the product of a symmetric matrix and a vector.
fn multiply(matrix: &Array2<f64>, vector: ArrayView1<f64>, product: &mut Array1<f64>) {
    for (entry, row) in product.iter_mut().zip(matrix.rows()) {
        *entry = row.dot(&vector);
    }
}

impl Structural {
    /// Returns the variances of the parts of the state, but for the inputs: at the first step, and what each step adds.
    fn variances(&self) -> [Vec<f64>; 2] {
        let mut first = vec![self.first_level_sd(), self.first_slope_sd, self.first_swing_sd(), 0.0];
        let mut added = vec![self.level_sd, self.slope_sd, self.swing_sd, 0.0];
        for wave in &self.waves {
            first.extend([wave.sd; 2]);
            added.extend([self.drift_of(wave); 2]);
        }
        [first, added].map(|sds| sds.into_iter().map(|sd| sd * sd).collect())
    }

    fn horizons(&self, origins: &Origins, added: &[f64]) -> Vec<Horizon> {
        let of_waves = added[MOVING..].iter().sum::<f64>() / 2.0;
        let mut latest = Horizon { loadings: array![1.0, 0.0, 1.0, 0.0], variance: self.noise_sd.powi(2) };
        let (mut horizons, mut step) = (Vec::new(), 0);
        for &horizon in &origins.horizons {
            while step < horizon {
                let [level, slope, swing, earlier] = [0, 1, 2, 3].map(|place| latest.loadings[place]);
                latest.variance +=
                    of_waves + level * level * added[0] + slope * slope * added[1] + swing * swing * added[2];
                latest.loadings =
                    array![level, level + self.damping * slope, self.swing[0] * swing + earlier, self.swing[1] * swing];
                step += 1;
            }
            horizons.push(Horizon { loadings: latest.loadings.clone(), variance: latest.variance });
        }
        horizons
    }

    /// Takes the moving parts one step on. They lie `stride` apart.
    #[inline]
    fn advance(&self, numbers: &mut [f64], stride: usize) {
        let [level, slope, swing, earlier] = [0, 1, 2, 3].map(|place| numbers[place * stride]);
        numbers[0] = level + slope;
        numbers[stride] = self.damping * slope;
        numbers[2 * stride] = self.swing[0] * swing + self.swing[1] * earlier;
        numbers[3 * stride] = swing;
    }

    /// Each sequence starts anew, but for what is known of the inputs' slopes.
    pub(super) fn filter(&self, series: &[Series], design: &Design, origins: &Origins) -> Filtered {
        let [first, added] = self.variances();
        let (own_size, size) = (first.len(), design.0[0].ncols());
        let horizons = self.horizons(origins, &added);
        let (mut mean, mut gain, mut ahead) = (Array1::zeros(size), Array1::zeros(size), Array1::zeros(size));
        let mut covariance = Array2::from_diag_elem(size, (INPUT_SD * self.sd).powi(2));
        let mut loss = Loss::default();
        for (own, rows) in series.iter().zip(&design.0) {
            mean.slice_mut(s![..own_size]).fill(0.0);
            mean[0] = self.mean;
            covariance.slice_mut(s![..own_size, ..]).fill(0.0);
            covariance.slice_mut(s![.., ..own_size]).fill(0.0);
            covariance.diag_mut().iter_mut().zip(&first).for_each(|(entry, variance)| *entry = *variance);
            for (step, (&value, row)) in own.values.iter().zip(rows.rows()).enumerate() {
                if !value.is_nan() {
                    multiply(&covariance, row, &mut gain);
                    let variance = gain.dot(&row) + self.noise_sd.powi(2);
                    let error = value - mean.dot(&row);
                    mean.scaled_add(error / variance, &gain);
                    gain /= variance.sqrt();
                    for (mut line, &own_gain) in covariance.rows_mut().into_iter().zip(&gain) {
                        line.scaled_add(-own_gain, &gain);
                    }
                }
                for place in origins.at(step, own) {
                    let later = step + origins.horizons[place];
                    ahead.assign(&rows.row(later));
                    ahead.slice_mut(s![..MOVING]).assign(&horizons[place].loadings);
                    multiply(&covariance, ahead.view(), &mut gain);
                    loss.add(own.values[later] - mean.dot(&ahead), gain.dot(&ahead) + horizons[place].variance);
                }
                self.advance(mean.as_slice_mut().expect("it is contiguous"), 1);
                let entries = covariance.as_slice_mut().expect("it is contiguous");
                (0..size).for_each(|column| self.advance(&mut entries[column..], size));
                entries.chunks_exact_mut(size).for_each(|line| self.advance(line, 1));
                entries.iter_mut().step_by(size + 1).zip(&added).for_each(|(entry, variance)| *entry += variance);
            }
        }
        let inputs = (own_size..size).map(|place| (mean[place], covariance[[place, place]].sqrt())).collect();
        Filtered { loss: loss.mean(), inputs }
    }
}
