//! How well a number is forecast by a regression on its own earlier values.

use super::origins::Loss;
use super::{Origins, Series};
use crate::learning::moments::{LeastSquares, Moments, rounding_variance};

/// Along one sequence, the regression is fitted anew so many times.
const REFITS: usize = 40;

struct Autoregression<'a> {
    lags: &'a [usize],
    intercept: f64,
    /// The slopes of the lags, and then those of the inputs.
    slopes: Vec<f64>,
    /// By horizon, from 1.
    variances: Vec<f64>,
}

impl<'a> Autoregression<'a> {
    fn new(moments: &Moments, lags: &'a [usize], reach: usize, least_variance: f64) -> Self {
        let LeastSquares { slopes, rank, residual } = moments.least_squares();
        let explained: f64 = slopes.iter().zip(&moments.mean).map(|(slope, mean)| slope * mean).sum();
        let noise = (residual / (moments.weight - 1.0 - rank as f64).max(1.0)).max(least_variance);
        let (mut responses, mut variances) = (vec![1.0], vec![noise]);
        for step in 1..reach {
            let terms = lags.iter().zip(&slopes).filter(|(lag, _)| **lag <= step);
            responses.push(terms.map(|(lag, slope)| slope * responses[step - lag]).sum());
            variances.push(variances[step - 1] + noise * responses[step] * responses[step]);
        }
        Self { lags, intercept: moments.mean[slopes.len()] - explained, slopes, variances }
    }

    /// Returns the mean at the step after `past`.
    fn next(&self, past: &[f64], inputs: &[f64]) -> f64 {
        let earlier = self.lags.iter().map(|lag| &past[past.len().saturating_sub(*lag)]);
        self.intercept + earlier.chain(inputs).zip(&self.slopes).map(|(value, slope)| value * slope).sum::<f64>()
    }
}

/// Returns the loss of forecasts whose regression has seen only the steps up to their origin, and earlier sequences.
pub(crate) fn autoregression_loss(series: &[Series], lags: &[usize], origins: &Origins) -> f64 {
    let reach = origins.horizons.last().copied().unwrap_or(1);
    let least_variance = rounding_variance(series.iter().flat_map(Series::interpolated));
    let mut moments = Moments::new(lags.len() + series[0].input_count() + 1);
    let mut loss = Loss::default();
    for own in series {
        let mut past = Vec::new();
        let mut fitted = Autoregression::new(&moments, lags, reach, least_variance);
        for (step, &value) in own.values.iter().enumerate() {
            let earlier = lags.iter().map(|&lag| step.checked_sub(lag).map_or(f64::NAN, |step| own.values[step]));
            let mut point: Vec<f64> = earlier.chain(own.inputs[step].iter().copied()).chain([value]).collect();
            if !point.iter().any(|number| number.is_nan()) {
                moments.add(&mut point, 1.0);
            }
            past.push(match value.is_nan() {
                true if step == 0 => own.interpolated().first().copied().unwrap_or(0.0),
                true => fitted.next(&past, &own.inputs[step]),
                false => value,
            });
            if step % own.len().div_ceil(REFITS) == 0 {
                fitted = Autoregression::new(&moments, lags, reach, least_variance);
            }
            for horizon in origins.at(step, own).map(|place| origins.horizons[place]) {
                while past.len() <= step + horizon {
                    past.push(fitted.next(&past, &own.inputs[past.len()]));
                }
                loss.add(own.values[step + horizon] - past[step + horizon], fitted.variances[horizon - 1]);
            }
            past.truncate(step + 1);
        }
    }
    loss.mean()
}
