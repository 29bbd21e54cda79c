//! What the predictions of a continuous variable add up to.

use serde::{Deserialize, Serialize};

use crate::method::Mixture;

/// The central intervals whose coverage is counted hold 5 %, 10 % and so on.
const LEVELS: usize = 20;
/// For the figure.
const MOST_POINTS: usize = 2000;

pub(super) struct Compared {
    truth: f64,
    mean: f64,
    is_covered: bool,
    /// How much the narrowest central interval holds that has the truth in it.
    level: f64,
}

impl Compared {
    pub fn new(truth: f64, mixture: &Mixture) -> Self {
        let [low, high] = mixture.interval();
        let level = if low == high && truth == low { 0.0 } else { (2.0 * mixture.cdf(truth) - 1.0).abs() };
        Self { truth, mean: mixture.mean, is_covered: (low..=high).contains(&truth), level }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Errors {
    pub weight: f64,
    /// The mean of the true values.
    mean: f64,
    pub scatter: f64,
    pub squared: f64,
    pub absolute: f64,
    pub covered: f64,
    by_level: [f64; LEVELS],
    /// The first pairs of a true value and its prediction.
    pub points: Vec<(f64, f64)>,
}

impl Errors {
    pub fn add(&mut self, &Compared { truth, mean, is_covered, level }: &Compared, weight: f64) {
        let mut by_level = [0.0; LEVELS];
        by_level[((level * LEVELS as f64) as usize).min(LEVELS - 1)] = weight;
        self.join(Self {
            weight,
            mean: truth,
            scatter: 0.0,
            squared: weight * (truth - mean).powi(2),
            absolute: weight * (truth - mean).abs(),
            covered: weight * f64::from(is_covered),
            by_level,
            points: vec![(truth, mean)],
        });
    }

    pub fn join(&mut self, other: Self) {
        if other.weight == 0.0 {
            return;
        }
        let (share, distance) = (other.weight / (self.weight + other.weight), other.mean - self.mean);
        self.scatter += other.scatter + self.weight * share * distance * distance;
        self.mean += share * distance;
        self.weight += other.weight;
        self.squared += other.squared;
        self.absolute += other.absolute;
        self.covered += other.covered;
        for (ours, more) in self.by_level.iter_mut().zip(other.by_level) {
            *ours += more;
        }
        self.points.extend(other.points.into_iter().take(MOST_POINTS - self.points.len()));
    }

    /// What each central interval says that it holds, and how often it held.
    pub fn calibration(&self) -> Vec<(f64, f64)> {
        let held = |levels: usize| self.by_level[..levels].iter().sum::<f64>() / self.weight;
        (0..=LEVELS).map(|levels| (levels as f64 / LEVELS as f64, held(levels))).collect()
    }
}
