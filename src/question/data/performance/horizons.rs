//! Forecasts by how far ahead they look, beside repeating the last value or the last season.

use crate::network::{StateId, VarId};
use crate::sequence::{GAP, Steps};

/// How good the forecasts were that looked so many steps ahead.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Horizon {
    /// The number of steps.
    pub ahead: usize,
    /// How many forecasts were scored, each by its weight.
    pub cases: f64,
    /// For a number the root of the mean squared error, and for a class the accuracy.
    pub figure: f64,
    /// The same for the baseline.
    pub baseline: f64,
    /// For a number, the share of the true values in their 90 % interval.
    pub coverage: Option<f64>,
}

#[derive(Clone, Default)]
struct Sums {
    weight: f64,
    /// The sum of squared errors, or of misses.
    loss: f64,
    covered: f64,
    /// By repeat.
    baselines: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Horizons {
    /// After how many steps a baseline takes a value to repeat.
    repeats: Vec<usize>,
    is_number: bool,
    /// First the predictions that also know their step's other cells, and then by horizon from 1.
    sums: Vec<Sums>,
}

/// A number, or the place of a state.
fn value_of((state, value): (StateId, f64), is_number: bool) -> Option<f64> {
    (state != GAP).then_some(if is_number { value } else { state.0.into() })
}

impl Horizons {
    pub fn new(seasons: &[f64], ahead: usize, is_number: bool) -> Self {
        let repeats: Vec<usize> = [1].into_iter().chain(seasons.iter().map(|season| season.round() as usize)).collect();
        Self {
            sums: vec![Sums { baselines: vec![0.0; repeats.len()], ..Sums::default() }; ahead + 1],
            repeats,
            is_number,
        }
    }

    pub fn ahead(&self) -> usize {
        self.sums.len() - 1
    }

    /// Adds the prediction of a node at a step, with its interval if it is a number. It counts only if there is a true
    /// value, and an earlier one to repeat.
    pub fn add(
        &mut self,
        (steps, step, node): (&Steps, usize, VarId),
        ahead: usize,
        (predicted, [low, high]): (f64, [f64; 2]),
        weight: f64,
    ) {
        let is_number = self.is_number;
        let repeated = |repeat: usize| {
            let first = ahead.max(1).next_multiple_of(repeat);
            (first..=step).step_by(repeat).find_map(|back| value_of(steps.get(step - back, node), is_number))
        };
        let Some((truth, last)) = value_of(steps.get(step, node), is_number).zip(repeated(1)) else { return };
        let loss = |value: f64| weight * if is_number { (value - truth).powi(2) } else { f64::from(value != truth) };
        let sums = &mut self.sums[ahead];
        sums.weight += weight;
        sums.loss += loss(predicted);
        sums.covered += weight * f64::from((low..=high).contains(&truth));
        for (sum, &repeat) in sums.baselines.iter_mut().zip(&self.repeats) {
            *sum += loss(repeated(repeat).unwrap_or(last));
        }
    }

    /// Returns the best baseline in words, and the horizons that have forecasts, from 0.
    pub fn finish(&self) -> (String, Vec<Horizon>) {
        let total = |place: usize| self.sums.iter().map(|sums| sums.baselines[place]).sum::<f64>();
        let best = (0..self.repeats.len()).min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
        let horizon = |(ahead, sums): (usize, &Sums)| {
            let figure =
                |loss: f64| if self.is_number { (loss / sums.weight).sqrt() } else { 1.0 - loss / sums.weight };
            let coverage = self.is_number.then_some(sums.covered / sums.weight);
            Horizon {
                ahead,
                cases: sums.weight,
                figure: figure(sums.loss),
                baseline: figure(sums.baselines[best]),
                coverage,
            }
        };
        let words = match self.repeats[best] {
            1 => "repeating the last value".to_owned(),
            season => format!("repeating the last season of {season} steps"),
        };
        (words, self.sums.iter().enumerate().filter(|(_, sums)| sums.weight > 0.0).map(horizon).collect())
    }
}
