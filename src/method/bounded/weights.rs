//! What a set of importance weights says about their mean. Each lies between 0 and 1.

use crate::support::Z_99;

/// With a smaller effective sample size, the sample variance says too little about the true one.
const TRUSTED_SAMPLES: f64 = 100.0;
/// Allows for a few more very heavy samples, or as few fewer, which the variance may not show.
pub(super) const UNSEEN_EXTREMES: f64 = 4.0;
/// An unseen sample is taken to weigh at least this many times the mean. If that reaches 1, nothing is assumed.
const ASSUMED_EXTREME: f64 = 30.0;

/// Moments of the weights, relative to the largest so that tiny ones do not underflow.
#[derive(Debug, Clone, Copy)]
pub(super) struct Weights {
    pub count: u64,
    pub log_largest: f64,
    sum: f64,
    squares: f64,
    /// The largest weight of an assignment that was found in another way than by sampling.
    log_heaviest_mode: f64,
}

impl Default for Weights {
    fn default() -> Self {
        Self { count: 0, log_largest: f64::NEG_INFINITY, sum: 0.0, squares: 0.0, log_heaviest_mode: f64::NEG_INFINITY }
    }
}

impl Weights {
    pub fn of(log_weight: f64) -> Self {
        let size = f64::from(log_weight.is_finite());
        Self { count: 1, log_largest: log_weight.min(0.0), sum: size, squares: size, ..Self::default() }
    }

    pub fn note_mode(&mut self, log_weight: f64) {
        self.log_heaviest_mode = self.log_heaviest_mode.max(log_weight.min(0.0));
    }

    pub fn merge(self, other: Self) -> Self {
        let (high, low) = if self.log_largest >= other.log_largest { (self, other) } else { (other, self) };
        let ratio = if low.sum > 0.0 { (low.log_largest - high.log_largest).exp() } else { 0.0 };
        Self {
            count: high.count + low.count,
            log_largest: high.log_largest,
            sum: high.sum + ratio * low.sum,
            squares: high.squares + ratio * ratio * low.squares,
            log_heaviest_mode: high.log_heaviest_mode.max(low.log_heaviest_mode),
        }
    }

    pub fn effective(&self) -> f64 {
        if self.sum > 0.0 { self.sum * self.sum / self.squares } else { 0.0 }
    }

    /// The heaviest weight to allow for, relative to the largest seen.
    pub fn extreme(&self) -> f64 {
        let log_assumed = (self.log_mean() + ASSUMED_EXTREME.ln()).min(0.0);
        (log_assumed.max(self.log_heaviest_mode) - self.log_largest).exp().max(1.0)
    }

    /// Enough samples count, and no known assignment outweighs them all.
    pub fn is_trusted(&self) -> bool {
        self.effective() >= TRUSTED_SAMPLES && UNSEEN_EXTREMES * self.extreme() < self.sum
    }

    /// Whether the mean is so far below the bound that the interval rests on there being no hidden mode.
    pub fn is_far_below_bound(&self) -> bool {
        self.is_trusted() && self.log_mean() < -ASSUMED_EXTREME.ln()
    }

    pub fn log_mean(&self) -> f64 {
        self.log_largest + (self.sum / self.count.max(1) as f64).ln()
    }

    /// A 99 % interval for the mean, as logarithms.
    pub fn log_interval(&self) -> [f64; 2] {
        let count = self.count as f64;
        if self.is_trusted() {
            let deviation = Z_99 * (self.squares - self.sum * self.sum / count).max(0.0).sqrt();
            let low = self.sum - deviation - UNSEEN_EXTREMES;
            let high = self.sum + deviation + UNSEEN_EXTREMES * self.extreme();
            return [low, high].map(|sum| (self.log_largest + (sum.max(0.0) / count).ln()).min(0.0));
        }
        // Weights cannot exceed 1, so a Chernoff bound holds whatever their distribution. It settles states of no mass.
        let total = self.sum * self.log_largest.exp();
        let confidence = 1000_f64.ln();
        let most = (total + 2.0 * confidence + (2.0 * total * confidence).sqrt()) / count;
        [f64::NEG_INFINITY, most.ln().min(0.0)]
    }
}
