//! Which forecasts are scored: from each step of a sequence, a few steps ahead and many.

use super::Series;

/// So many forecasts are enough to compare models by.
const ENOUGH_FORECASTS: usize = 1500;
/// Without a season, forecasts reach so far.
const LEAST_REACH: f64 = 12.0;
/// A forecast needs so many earlier steps, beyond one season.
const LEAST_HISTORY: usize = 4;

#[derive(Clone)]
pub(crate) struct Origins {
    /// In rising order.
    pub(super) horizons: Vec<usize>,
    /// The share of the first steps of each sequence from which nothing is forecast.
    skipped: f64,
    first: usize,
    /// Each origin has every so manyth of the horizons.
    stride: usize,
}

impl Origins {
    /// The horizons reach two of the longest `season`, where the series are long enough.
    pub fn new(series: &[Series], season: f64) -> Self {
        let longest = series.iter().map(Series::len).max().unwrap_or(0);
        let reach = (2.0 * season).max(LEAST_REACH).min(longest as f64 / 4.0).max(1.0);
        let count = (1.5 * reach.log2()).ceil().max(1.0);
        let mut horizons: Vec<usize> =
            (0..=count as usize).map(|place| reach.powf(place as f64 / count).round() as usize).collect();
        horizons.dedup();
        let steps: usize = series.iter().map(Series::len).sum();
        let stride = (steps * horizons.len()).div_ceil(ENOUGH_FORECASTS).clamp(1, horizons.len());
        Self { horizons, skipped: 0.0, first: season as usize + LEAST_HISTORY, stride }
    }

    /// Returns those of the later half, by which any model has had cases to learn from.
    pub fn later(&self) -> Self {
        Self { skipped: 0.5, ..self.clone() }
    }

    /// Returns the places among `horizons` of the forecasts that start after this step, and that have a true value.
    pub(super) fn at(&self, step: usize, series: &Series) -> impl Iterator<Item = usize> {
        let is_origin = step >= self.first && step as f64 >= self.skipped * series.len() as f64;
        // The second term keeps a horizon from always starting at the same time of a season.
        let start = if is_origin { (step + step / 11) % self.stride } else { self.horizons.len() };
        let is_known =
            move |&place: &usize| series.values.get(step + self.horizons[place]).is_some_and(|value| !value.is_nan());
        (start..self.horizons.len()).step_by(self.stride).filter(is_known)
    }

    /// Returns the mean of the values that are forecast.
    pub fn mean_of(&self, series: &[Series]) -> f64 {
        let from = |own: &Series, step: usize| -> Vec<f64> {
            self.at(step, own).map(|place| own.values[step + self.horizons[place]]).collect()
        };
        let values: Vec<f64> =
            series.iter().flat_map(|own| (0..own.len()).flat_map(move |step| from(own, step))).collect();
        values.iter().sum::<f64>() / values.len() as f64
    }

    /// Returns the number of steps from which something is forecast.
    pub fn count(&self, series: &[Series]) -> usize {
        series.iter().map(|own| (0..own.len()).filter(|&step| self.at(step, own).next().is_some()).count()).sum()
    }
}

/// The mean of -ln density over some normal forecasts.
#[derive(Default)]
pub(super) struct Loss {
    sum: f64,
    count: f64,
}

impl Loss {
    pub fn add(&mut self, error: f64, variance: f64) {
        self.sum += (error * error / variance + (std::f64::consts::TAU * variance).ln()) / 2.0;
        self.count += 1.0;
    }

    /// It is infinite if a forecast has overflowed, or there is none.
    pub fn mean(&self) -> f64 {
        Some(self.sum / self.count).filter(|mean| mean.is_finite()).unwrap_or(f64::INFINITY)
    }
}
