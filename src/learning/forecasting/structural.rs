//! A structural time series model (Harvey, 1989): a number is the sum of a level, seasons, a swing, its inputs and noise.
//!
//! The level, its slope and the seasons are hidden, and are learned along each sequence. A forecast therefore allows for
//! the doubt about them.

use ndarray::Array1;

use super::series::mean_and_sd;
use super::{Series, Wave};
use crate::learning::moments::rounding_variance;

/// The mean and the sd of a normal prior for each parameter, in the order and on the scales of `with_parameters`.
pub(super) const PRIORS: [(f64, f64); 8] =
    [(-1.0, 1.5), (-4.5, 1.5), (2.5, 2.0), (-0.7, 1.5), (0.5, 1.0), (0.0, 0.5), (-3.7, 1.5), (-0.7, 1.5)];
/// The first slope has an sd of this share of a typical change.
const FIRST_SLOPE: f64 = 0.3;
/// The swing dies away at least so fast. What lasts longer belongs to the level.
const MAX_CORRELATION: f64 = 0.99;

#[derive(Clone)]
pub(crate) struct Structural {
    /// The mean of the number itself.
    pub mean: f64,
    pub sd: f64,
    /// The size of an unforeseen change from one step to the next.
    pub(super) unit: f64,
    /// Each step adds the slope and this much noise to the level.
    pub level_sd: f64,
    pub first_slope_sd: f64,
    pub slope_sd: f64,
    /// The share of the slope that is left after a step.
    pub damping: f64,
    /// The swing is an autoregression with these slopes for its last two values.
    pub swing: [f64; 2],
    pub swing_sd: f64,
    pub waves: Vec<Wave>,
    /// How much the waves change over one season.
    drift: f64,
    pub noise_sd: f64,
}

impl Structural {
    /// Returns the model that fitting starts from.
    pub fn new(series: &[Series], waves: Vec<Wave>) -> Self {
        let values = || series.iter().flat_map(|own| own.values.iter().copied());
        let (mean, sd) = mean_and_sd(values());
        let filled: Vec<Vec<f64>> = series.iter().map(Series::interpolated).collect();
        let changes: Vec<Vec<f64>> =
            filled.iter().map(|own| own.array_windows().map(|[before, now]| now - before).collect()).collect();
        let across = |season: usize| {
            let pairs = changes.iter().flat_map(|own| own.iter().zip(own.iter().skip(season)));
            mean_and_sd(pairs.map(|(before, now)| (now - before) / 2_f64.sqrt())).1
        };
        let plain = mean_and_sd(changes.iter().flatten().copied()).1;
        let unit = waves.iter().map(|wave| across(wave.season.round() as usize)).fold(plain, f64::min);
        let unit = unit.max(rounding_variance(values().filter(|value| !value.is_nan())).sqrt()).max(1e-5 * sd);
        let trend = mean_and_sd(changes.iter().flatten().copied()).0;
        let [level_sd, slope_sd, damping, swing_sd, drift, noise_sd] = [0.0; 6];
        let (first_slope_sd, swing) = ((FIRST_SLOPE * unit).hypot(trend), [0.0; 2]);
        Self { mean, sd, unit, level_sd, first_slope_sd, slope_sd, damping, swing, swing_sd, waves, drift, noise_sd }
            .with_parameters(&Array1::zeros(PRIORS.len()))
    }

    /// `standard` has each parameter's distance from the mean of its prior, in sds.
    pub(super) fn with_parameters(&self, standard: &Array1<f64>) -> Self {
        let [level, slope, damping, swing, first, second, drift, noise] =
            std::array::from_fn(|place| PRIORS[place].0 + PRIORS[place].1 * standard[place]);
        // Any two partial autocorrelations make a stationary autoregression.
        let [first, second] = [first, second].map(|unbounded: f64| MAX_CORRELATION * unbounded.tanh());
        Self {
            level_sd: self.unit * level.exp(),
            slope_sd: self.unit * slope.exp(),
            damping: 1.0 / (1.0 + (-damping).exp()),
            swing: [first * (1.0 - second), second],
            swing_sd: self.unit * swing.exp(),
            drift: self.unit * drift.exp(),
            noise_sd: self.unit * noise.exp(),
            ..self.clone()
        }
    }

    pub fn first_level_sd(&self) -> f64 {
        3.0 * self.sd.max(self.unit)
    }

    /// Returns the sd that the swing has in the long run.
    pub fn first_swing_sd(&self) -> f64 {
        let [first, second] = self.swing;
        self.swing_sd / ((1.0 - second * second) * (1.0 - (first / (1.0 - second)).powi(2))).sqrt()
    }

    /// Returns the sd of the noise that each step adds to a wave. Large waves change more than small ones.
    pub fn drift_of(&self, wave: &Wave) -> f64 {
        let largest = self.waves.iter().map(|other| other.sd).fold(f64::MIN_POSITIVE, f64::max);
        self.drift * (wave.sd / largest).sqrt() * (12.0 / wave.season).sqrt()
    }
}
