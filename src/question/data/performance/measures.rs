//! From sums over cases to the figures, as scikit-learn defines them.

use std::collections::BTreeMap;

use super::metrics::Rows;
use super::{Horizon, Metrics};
use crate::method::Method;
use crate::support::Warning;
use crate::support::{Error, InputError, Result, Status};

/// Probabilities are grouped so finely to see whether they come true as often as they say.
const CALIBRATION_BINS: usize = 10;
/// A curve keeps a point only this far from the one before.
const CURVE_STEP: f64 = 0.004;
/// Odds this close, as a share of their size, are equal.
const TIE: f64 = 1e-11;

pub(crate) type Curve = Vec<(f64, f64)>;

/// How well a network predicts some cases. Without a query, only `cases` and `mean_log_evidence` have figures.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Performance {
    /// The query variable, as the network spells it.
    pub variable: Option<String>,
    /// As in an [`Answer`](crate::Answer).
    pub outcomes: Vec<String>,
    /// How many were scored, each by its weight.
    pub cases: f64,
    /// The share in which the most probable outcome is the true one.
    pub accuracy: Option<f64>,
    /// The share of the commonest true outcome.
    pub baseline_accuracy: Option<f64>,
    /// The mean of -ln P(true outcome), where a probability counts as at least 2.2e-16.
    pub log_loss: Option<f64>,
    /// The mean squared error of the probabilities, summed over the outcomes; of two outcomes, just one counts.
    pub brier: Option<f64>,
    /// For each outcome against the others, the area under the ROC curve, if both occur.
    pub auc: Vec<Option<f64>>,
    /// For each true outcome, the weight of each predicted one that occurs.
    pub confusion: Vec<BTreeMap<usize, f64>>,
    /// For a continuous query, in place of the figures above: the root of the mean squared error of its mean.
    pub rmse: Option<f64>,
    /// The mean absolute error.
    pub mae: Option<f64>,
    /// The share of the variance that is explained, unless the true values are all equal.
    pub r2: Option<f64>,
    /// The `rmse` of always predicting the mean.
    pub baseline_rmse: Option<f64>,
    /// Along sequences, what the baselines and `r2` compare with in its place, such as `repeating the last value`.
    pub baseline: Option<String>,
    /// Along sequences, the forecasts by how far ahead they look.
    pub horizons: Vec<Horizon>,
    /// The share of the true values that lie in their 90 % interval.
    pub coverage: Option<f64>,
    /// The mean of ln P(case), the query's own state included, over the cases that are possible.
    pub mean_log_evidence: Option<f64>,
    /// Rows that are left out because the query's cell is empty.
    pub unlabelled: u64,
    /// Rows that are left out because they are bad, impossible, or beyond the limits.
    pub failed: [u64; 3],
    /// [`Method::Exact`], unless some case's posterior is an estimate.
    pub method: Method,
    /// [`Status::Complete`], unless it was cancelled.
    pub status: Status,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    /// The time taken.
    pub seconds: f64,
    /// Some true values, each with its prediction.
    pub(crate) points: Curve,
    /// For each outcome. A continuous query has one calibration, that of its intervals.
    pub(crate) roc: Vec<Curve>,
    pub(crate) calibration: Vec<Curve>,
}

/// From the highest probability down, the weights where the outcome was false and where true. Odds that differ only by
/// rounding are one group, since their order means nothing.
fn descending(by_odds: &BTreeMap<u64, [f64; 2]>) -> std::vec::IntoIter<(f64, [f64; 2])> {
    let mut groups: Vec<(f64, [f64; 2])> = Vec::new();
    let mut last_odds = f64::NAN;
    for (&bits, &weights) in by_odds.iter().rev() {
        let odds = f64::from_bits(bits);
        match groups.last_mut().filter(|_| odds >= last_odds * (1.0 - TIE)) {
            Some((_, sums)) => *sums = [sums[0] + weights[0], sums[1] + weights[1]],
            None => groups.push((if odds.is_finite() { odds / (1.0 + odds) } else { 1.0 }, weights)),
        }
        last_odds = odds;
    }
    groups.into_iter()
}

/// The curve, and the area under it.
fn roc(groups: impl Iterator<Item = (f64, [f64; 2])> + Clone) -> (Curve, Option<f64>) {
    let [negatives, positives] = [0, 1].map(|side| groups.clone().map(|group| group.1[side]).sum::<f64>());
    if negatives <= 0.0 || positives <= 0.0 {
        return (Vec::new(), None);
    }
    let mut curve = vec![(0.0, 0.0)];
    let [mut x, mut y, mut area] = [0.0; 3];
    for (_, [when_false, when_true]) in groups {
        area += when_false / negatives * (y + when_true / positives / 2.0);
        x += when_false / negatives;
        y += when_true / positives;
        if curve.last().is_some_and(|last| x + y - last.0 - last.1 > CURVE_STEP) {
            curve.push((x, y));
        }
    }
    curve.push((1.0, 1.0));
    (curve, Some(area.min(1.0)))
}

/// The mean probability of each bin, and how often it came true.
fn calibration(groups: impl Iterator<Item = (f64, [f64; 2])>) -> Curve {
    let mut bins = [[0.0; 3]; CALIBRATION_BINS];
    for (probability, [when_false, when_true]) in groups {
        let [weight, said, happened] =
            &mut bins[((probability * CALIBRATION_BINS as f64) as usize).min(CALIBRATION_BINS - 1)];
        *weight += when_false + when_true;
        *said += probability * (when_false + when_true);
        *happened += when_true;
    }
    bins.iter().filter(|bin| bin[0] > 0.0).map(|[weight, said, happened]| (said / weight, happened / weight)).collect()
}

impl Metrics {
    /// Fails if no case was scored.
    pub fn performance(mut self, seconds: f64) -> Result<Performance> {
        let Rows { all, unlabelled, bad, impossible, unanswered, estimated } = self.rows;
        if unlabelled > 0 {
            self.warnings.push(Warning::Unlabelled { unlabelled, rows: all });
        }
        if self.weight <= 0.0 {
            let reason = self.warnings.last().map_or("there are no cases".to_owned(), Warning::to_string);
            return Err(self
                .stopped
                .map_or_else(|| InputError::new(format!("no row could be scored; {reason}")).into(), Error::Stopped));
        }
        let mean = |sum: f64| (!self.outcomes.is_empty()).then_some(sum / self.weight);
        let errors = &self.errors;
        let mean_error = |sum: f64| (errors.weight > 0.0).then_some(sum / errors.weight);
        let mut curves: Vec<Curve> = self.by_odds.iter().map(|by_odds| calibration(descending(by_odds))).collect();
        curves.extend((errors.weight > 0.0).then(|| errors.calibration()));
        let right = self.confusion.iter().enumerate().filter_map(|(truth, row)| row.get(&truth));
        let commonest = self.confusion.iter().map(|row| row.values().sum()).fold(0.0, f64::max);
        let mut squares = 0.0;
        for (probability, [when_false, when_true]) in self.by_odds.iter().flat_map(descending) {
            squares += when_false * probability.powi(2) + when_true * (1.0 - probability).powi(2);
        }
        let (roc, auc) = self.by_odds.iter().map(|by_odds| roc(descending(by_odds))).unzip();
        let (baseline, mut horizons) = self.horizons.as_ref().map(|horizons| horizons.finish()).unzip();
        let repeating =
            horizons.as_mut().and_then(|horizons| horizons.extract_if(.., |horizon| horizon.ahead == 0).next());
        let baseline_rmse =
            mean_error(errors.scatter).map(|variance| repeating.as_ref().map_or(variance.sqrt(), |own| own.baseline));
        Ok(Performance {
            baseline: baseline.filter(|_| repeating.is_some()),
            horizons: horizons.unwrap_or_default(),
            cases: self.weight,
            accuracy: mean(right.sum::<f64>() + 0.0),
            baseline_accuracy: mean(commonest).map(|share| repeating.as_ref().map_or(share, |own| own.baseline)),
            log_loss: mean(self.log_loss),
            brier: mean(if self.outcomes.len() == 2 { squares / 2.0 } else { squares }),
            auc,
            mean_log_evidence: (self.possible_weight > 0.0).then(|| self.log_evidence / self.possible_weight),
            unlabelled,
            failed: [bad, impossible, unanswered],
            method: if estimated > 0 { Method::Bounded } else { Method::Exact },
            status: self.stopped.unwrap_or(Status::Complete),
            seconds,
            roc,
            calibration: curves,
            rmse: mean_error(errors.squared).map(f64::sqrt),
            mae: mean_error(errors.absolute),
            r2: baseline_rmse
                .filter(|&rmse| rmse > 0.0)
                .map(|rmse| 1.0 - errors.squared / errors.weight / (rmse * rmse)),
            baseline_rmse,
            coverage: mean_error(errors.covered),
            points: self.errors.points,
            variable: self.variable,
            outcomes: self.outcomes,
            confusion: self.confusion,
            warnings: self.warnings,
        })
    }
}
