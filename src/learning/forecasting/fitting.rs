//! Fitting a structural model: its variances are those whose forecasts, near and far, had the greatest density.

use ndarray::Array1;
use rayon::prelude::*;

use super::kalman::Design;
use super::structural::PRIORS;
use super::{Origins, Series, Structural};
use crate::learning::regression::minimise;
use crate::support::Budget;

const DIFFERENCE: f64 = 1e-5;
/// Forecasts overlap, so an origin tells about as much as this share of an independent case.
const WORTH_OF_AN_ORIGIN: f64 = 0.08;

impl Structural {
    /// At a limit, the result is the best so far.
    pub fn fit(&self, series: &[Series], origins: &Origins, max_steps: usize, budget: &Budget) -> Self {
        let design = Design::new(series, self);
        let worth = WORTH_OF_AN_ORIGIN * origins.count(series) as f64;
        let value = |point: &Array1<f64>| {
            let loss = self.with_parameters(point).filter(series, &design, origins).loss - self.unit.ln();
            loss + point.dot(point) / 2.0 / worth
        };
        let with_gradient = |point: &Array1<f64>| {
            let nudged = |place: usize| {
                let mut point = point.clone();
                point.iter_mut().skip(place).take(1).for_each(|parameter| *parameter += DIFFERENCE);
                value(&point)
            };
            let mut values: Vec<f64> = (0..=PRIORS.len()).into_par_iter().map(nudged).collect();
            let here = values.pop().unwrap_or_default();
            (here, values.into_iter().map(|there| (there - here) / DIFFERENCE).collect())
        };
        self.with_parameters(&minimise(Array1::zeros(PRIORS.len()), with_gradient, max_steps, budget))
    }

    pub fn loss(&self, series: &[Series], origins: &Origins) -> f64 {
        self.filter(series, &Design::new(series, self), origins).loss
    }

    /// Returns the mean and the sd of each input's slope, given all steps.
    pub fn input_slopes(&self, series: &[Series], origins: &Origins) -> Vec<(f64, f64)> {
        self.filter(series, &Design::new(series, self), origins).inputs
    }
}
