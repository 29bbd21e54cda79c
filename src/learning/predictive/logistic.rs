//! Naive Bayes that is trained for the class's log loss. Any logistic regression is such a network, once each table's
//! rows are scaled to 1 and the scales are folded into the class's prior (Roos et al., 2005).

use ndarray::Array1;

use super::{known, lbfgs, spread};
use crate::factor::log_sum;
use crate::learning::{Dataset, GAP};
use crate::network::{Network, VarId};
use crate::support::{Budget, Result};

/// The cases by which a row of counts is shrunk towards the feature's marginal.
const SHRINKAGE: f64 = 3.0;
const RIDGE_OF_POWERS: f64 = 1.0;
/// Just enough to keep a class without cases finite.
const RIDGE_OF_INTERCEPTS: f64 = 0.01;
/// No entry is further than this below the largest of its row, in ln, so that none becomes 0.
const WIDEST_RANGE: f64 = 700.0;

/// What the logits are linear in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Features {
    /// The logarithms of naive Bayes's tables, on leave-one-out counts: each gets a power (Zaidi et al., 2013).
    Weighted,
    /// Each state and each standardised number, under this ridge penalty.
    Ridge(f64),
}

/// A column. A continuous one has a single level, which is multiplied by its standardised value.
struct Feature {
    variable: usize,
    spread: Option<(f64, f64)>,
    /// By level, its share of the cases.
    marginal: Vec<f64>,
    /// By level and then by class, the cases; or for a continuous feature the sum of their values.
    sums: Vec<f64>,
    /// By class, the cases that show it.
    totals: Vec<f64>,
    /// The place of its first parameter.
    offset: usize,
}

struct Model<'a> {
    dataset: &'a Dataset,
    target: usize,
    classes: usize,
    kind: Features,
    features: Vec<Feature>,
    /// Of the parameters, of which the intercepts come first.
    size: usize,
}

impl Feature {
    /// Its level and its value in a row.
    fn cell(&self, dataset: &Dataset, row: usize) -> Option<(usize, f64)> {
        let level = dataset.cells[self.variable][row];
        let standardised = |(mean, sd): (f64, f64)| (dataset.values[self.variable][row] - mean) / sd;
        (level != GAP).then(|| (level.into(), self.spread.map_or(1.0, standardised)))
    }

    /// The logit that plain naive Bayes gives a level, without so many cases of this class and this `value`.
    fn naive_logit(&self, level: usize, class: usize, left_out: f64, value: f64) -> f64 {
        let sum = self.sums[level * self.totals.len() + class] - left_out * value;
        let total = self.totals[class] - left_out + SHRINKAGE;
        if self.spread.is_some() { sum / total } else { ((sum / self.marginal[level] + SHRINKAGE) / total).ln() }
    }
}

fn normalised(logs: &[f64]) -> Vec<f64> {
    let total = log_sum(logs.iter().copied());
    logs.iter().map(|log| (log - total).max(-WIDEST_RANGE).exp()).collect()
}

impl<'a> Model<'a> {
    fn new(dataset: &'a Dataset, target: usize, kind: Features) -> Self {
        let variables = dataset.network.variables();
        let classes = variables[target].states().len();
        let mut model = Self { dataset, target, classes, kind, features: Vec::new(), size: classes };
        for variable in (0..variables.len()).filter(|&variable| variable != target) {
            let levels = variables[variable].states().len().max(1);
            let mut feature = Feature {
                variable,
                spread: variables[variable].is_continuous().then(|| spread(dataset, variable)),
                marginal: vec![1.0 / levels as f64; levels],
                sums: vec![0.0; levels * classes],
                totals: vec![0.0; classes],
                offset: model.size,
            };
            for (row, weight) in known(dataset, target) {
                let Some((level, value)) = feature.cell(dataset, row) else { continue };
                let class = usize::from(dataset.cells[target][row]);
                feature.marginal[level] += weight;
                feature.sums[level * classes + class] += weight * value;
                feature.totals[class] += weight;
            }
            let cases: f64 = feature.marginal.iter().sum();
            for share in &mut feature.marginal {
                *share /= cases;
            }
            model.size += if kind == Features::Weighted { 1 } else { levels * classes };
            model.features.push(feature);
        }
        model
    }

    /// A level's logit for a class is one parameter times a factor. These are the parameter's place and the factor.
    #[inline]
    fn term(&self, feature: &Feature, level: usize, class: usize, left_out: f64, value: f64) -> (usize, f64) {
        match self.kind {
            Features::Weighted => (feature.offset, feature.naive_logit(level, class, left_out, value)),
            Features::Ridge(_) => (feature.offset + level * self.classes + class, 1.0),
        }
    }

    /// The penalised log loss, and its gradient. A gap adds nothing to any logit.
    fn loss(&self, parameters: &Array1<f64>) -> (f64, Array1<f64>) {
        let ridge = if let Features::Ridge(ridge) = self.kind { ridge } else { RIDGE_OF_POWERS };
        let penalty = |place: usize| if place < self.classes { RIDGE_OF_INTERCEPTS } else { ridge };
        let mut gradient = Array1::from_shape_fn(self.size, |place| penalty(place) * parameters[place]);
        let mut loss = gradient.dot(parameters) / 2.0;
        let mut terms = Vec::new();
        let mut logits = vec![0.0; self.classes];
        for (row, weight) in known(self.dataset, self.target) {
            let truth = usize::from(self.dataset.cells[self.target][row]);
            terms.clear();
            terms.extend((0..self.classes).map(|class| (class, class, 1.0)));
            for feature in &self.features {
                let Some((level, value)) = feature.cell(self.dataset, row) else { continue };
                for class in 0..self.classes {
                    let left_out = if class == truth { weight.min(1.0) } else { 0.0 };
                    let (place, factor) = self.term(feature, level, class, left_out, value);
                    terms.push((class, place, factor * value));
                }
            }
            logits.fill(0.0);
            for &(class, place, factor) in &terms {
                logits[class] += parameters[place] * factor;
            }
            let total = log_sum(logits.iter().copied());
            loss += weight * (total - logits[truth]);
            for (class, logit) in logits.iter_mut().enumerate() {
                *logit = weight * ((*logit - total).exp() - f64::from(class == truth));
            }
            for &(class, place, factor) in &terms {
                gradient[place] += logits[class] * factor;
            }
        }
        (loss, gradient)
    }

    fn network(&self, parameters: &Array1<f64>) -> Result<Network> {
        let mut parents = vec![vec![self.target]; self.dataset.cells.len()];
        parents[self.target].clear();
        let mut network = self.dataset.with_undirected_arcs(&parents)?;
        let mut log_prior: Vec<f64> = parameters.iter().copied().take(self.classes).collect();
        for feature in &self.features {
            let mut entries = Vec::new();
            for (class, log_prior) in log_prior.iter_mut().enumerate() {
                let logit = |level: usize| {
                    let (place, factor) = self.term(feature, level, class, 0.0, 0.0);
                    parameters[place] * factor
                };
                if let Some((mean, sd)) = feature.spread {
                    entries.extend([mean + sd * logit(0), sd]);
                    *log_prior += logit(0).powi(2) / 2.0;
                } else {
                    let shares = feature.marginal.iter().enumerate();
                    let logs: Vec<f64> = shares.map(|(level, share)| share.ln() + logit(level)).collect();
                    entries.extend(normalised(&logs));
                    *log_prior += log_sum(logs.iter().copied());
                }
            }
            if feature.spread.is_some() {
                network.set_regressions(VarId(feature.variable), entries);
            } else {
                network.set_entries(VarId(feature.variable), &entries);
            }
        }
        network.set_entries(VarId(self.target), &normalised(&log_prior));
        Ok(network)
    }
}

/// `target` is discrete, and becomes the only parent of every other variable.
pub(crate) fn naive_bayes(dataset: &Dataset, target: usize, kind: Features, budget: &Budget) -> Result<Network> {
    let model = Model::new(dataset, target, kind);
    model.network(&lbfgs::minimise(Array1::zeros(model.size), |parameters| model.loss(parameters), budget))
}
