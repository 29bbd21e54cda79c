//! A generalised linear model of one variable, with additive effects of categories, written as its equation.

use super::loss::Loss;
use super::net::Design;
use super::{Column, Sample};
use crate::learning::moments::rounding_variance;
use crate::network::equation::{Family, Input, Law, Learner, Likelihood, Syntax, softmax};
use crate::support::{Budget, random_stream};

/// This keeps the slopes finite where a line separates the classes, and does little else.
const RIDGE: f64 = 0.05;
const STEPS: usize = 100;
/// The sizes of a negative binomial that are tried beside the Poisson, as powers of two.
const SIZES: std::ops::RangeInclusive<i32> = -3..=7;

/// A fitted regression.
pub(crate) struct Regressed {
    pub equation: String,
    pub log_likelihood: f64,
    /// Each term in words, with its coefficient.
    pub coefficients: Vec<(String, f64)>,
}

enum Fit {
    /// A model of the value, or with `true` of its logarithm. The number is the sd.
    Normal(Learner, f64, bool),
    /// With the size of a negative binomial, unless it is a Poisson.
    Count(Learner, Option<f64>),
    Class(Learner),
    /// The chance of a value above 0, and its distribution then.
    Hurdle(Learner, Box<Fit>),
}

fn fitted(sample: Sample, loss: Loss) -> Learner {
    let design = Design::new(sample, loss);
    let ridge = if loss == Loss::Squared { 1e-6 } else { RIDGE };
    design.learner(&design.fit(design.first_point(0, &mut random_stream(0, &[])), ridge, STEPS, &Budget::default()))
}

fn free_parameters(sample: Sample) -> f64 {
    1.0 + sample.features.iter().map(|column| column.states.max(2) as f64 - 1.0).sum::<f64>()
}

/// Returns the fit, its log-likelihood, and the number of its free parameters.
fn fit(sample: Sample, family: Likelihood) -> (Fit, f64, f64) {
    let (rows, values, parameters) = (sample.rows(), &sample.target.values, free_parameters(sample));
    let cases: f64 = sample.weights.iter().sum();
    let sum = |figure: &dyn Fn(usize) -> f64| rows.iter().map(|&row| sample.weights[row] * figure(row)).sum::<f64>();
    let predictions = |learner: &Learner| -> Vec<_> {
        (0..values.len()).map(|row| learner.predict(&sample.parents_of(row))).collect()
    };
    let changed =
        |change: fn(f64) -> f64, states: usize| Column { values: values.iter().copied().map(change).collect(), states };
    match family {
        Likelihood::Normal => {
            let learner = fitted(sample, Loss::Squared);
            let means = predictions(&learner);
            let squares = sum(&|row| (values[row] - means[row][0]).powi(2));
            let variance = (squares / (cases - parameters).max(cases / 10.0))
                .max(rounding_variance(rows.iter().map(|&row| values[row])));
            let log_likelihood = -(cases * (std::f64::consts::TAU * variance).ln() + squares / variance) / 2.0;
            (Fit::Normal(learner, variance.sqrt(), false), log_likelihood, parameters + 1.0)
        }
        Likelihood::Positive if rows.iter().any(|&row| values[row] <= 0.0) => {
            let (is_above, weights) = (changed(|value| (value > 0.0).into(), 2), sample.weights.iter().zip(values));
            let weights: Vec<f64> = weights.map(|(&weight, &value)| if value > 0.0 { weight } else { 0.0 }).collect();
            let (gate, of_gate, _) = fit(Sample { target: &is_above, ..sample }, Likelihood::Class);
            let (rest, of_rest, more) = fit(Sample { weights: &weights, ..sample }, family);
            let Fit::Class(gate) = gate else { unreachable!("a class was fitted") };
            (Fit::Hurdle(gate, Box::new(rest)), of_gate + of_rest, parameters + more)
        }
        Likelihood::Positive => {
            let logs = changed(|value| if value > 0.0 { value.ln() } else { 0.0 }, 0);
            let (Fit::Normal(learner, sd, _), of_logs, count) =
                fit(Sample { target: &logs, ..sample }, Likelihood::Normal)
            else {
                unreachable!("a normal was fitted")
            };
            (Fit::Normal(learner, sd, true), of_logs - sum(&|row| logs.values[row]), count)
        }
        Likelihood::Count => {
            let learner = fitted(sample, Loss::Poisson);
            let means = predictions(&learner);
            let under = |size: Option<f64>| {
                let family = if size.is_some() { Family::NegativeBinomial } else { Family::Poisson };
                let law = |row: usize| Law::of(family, &[means[row][0], size.unwrap_or(0.0)]);
                (size, sum(&|row| law(row).map_or(f64::NEG_INFINITY, |law| law.log_density(values[row]))))
            };
            // The method of moments gives the size, which is kept if it earns its place by BIC.
            let excess =
                sum(&|row| (values[row] - means[row][0]).powi(2) - means[row][0]) / sum(&|row| means[row][0].powi(2));
            let size = excess.max(0.0).recip().clamp(2_f64.powi(*SIZES.start()), 2_f64.powi(*SIZES.end()));
            let [poisson, wider] = [None, Some(size)].map(under);
            let (size, log_likelihood) = if wider.1 > poisson.1 + cases.ln() / 2.0 { wider } else { poisson };
            (Fit::Count(learner, size), log_likelihood, parameters + f64::from(size.is_some()))
        }
        Likelihood::Class => {
            let learner = fitted(sample, Loss::Softmax(sample.target.states));
            let logits = predictions(&learner);
            let log_likelihood = sum(&|row| softmax(logits[row].clone())[values[row] as usize].max(1e-300).ln());
            (Fit::Class(learner), log_likelihood, parameters * (sample.target.states - 1) as f64)
        }
    }
}

/// Returns the log-likelihood of the best fit, and the number of its free parameters.
pub(crate) fn log_likelihood(sample: Sample, family: Likelihood) -> (f64, f64) {
    let (_, log_likelihood, parameters) = fit(sample, family);
    (log_likelihood, parameters)
}

/// Words the regressions on some features.
struct Writer<'a> {
    /// By feature, how an equation spells it, and its states.
    terms: &'a [(Syntax, &'a [String])],
    coefficients: Vec<(String, f64)>,
}

/// Nine digits are far more than any cases can tell.
fn short(number: f64) -> Syntax {
    Syntax::number(format!("{number:.8e}").parse().unwrap_or(number))
}

impl Writer<'_> {
    /// Returns the linear predictor with these weights of the learner's inputs, on the scale of the raw features.
    fn line(&mut self, learner: &Learner, weights: &[f64], label: &str) -> Syntax {
        let (offset, unit) = if learner.is_log { (learner.scale.ln(), 1.0) } else { (learner.centre, learner.scale) };
        let mut intercept = offset + unit * weights[0];
        let first = self.coefficients.len();
        let mut sum = Vec::new();
        for (place, (term, states)) in self.terms.iter().enumerate() {
            let mut effects = vec![0.0; states.len()];
            for (input, weight) in learner.inputs.iter().zip(&weights[1..]).filter(|(input, _)| input.parent() == place)
            {
                match input {
                    Input::Number(_, centre, scale) => {
                        let slope = unit * weight / scale;
                        intercept -= slope * centre;
                        self.coefficients.push((format!("{label}{term}"), slope));
                        let product = Syntax::call("*", [Syntax::number(slope.abs()), term.clone()]);
                        sum.push(if slope < 0.0 { Syntax::call("-", [product]) } else { product });
                    }
                    Input::Is(_, state) => effects[*state] = unit * weight,
                    Input::Code(..) => {}
                }
            }
            if let Some(&reference) = effects.first() {
                intercept += reference;
                let named = states
                    .iter()
                    .zip(&effects)
                    .skip(1)
                    .map(|(state, effect)| (format!("{label}{term}={state}"), effect - reference));
                self.coefficients.extend(named);
                sum.push(Syntax::call(
                    "choose",
                    [term.clone()].into_iter().chain(effects.iter().map(|effect| short(effect - reference))),
                ));
            }
        }
        self.coefficients.insert(first, (format!("{label}intercept"), intercept));
        Syntax::call("+", [Syntax::number(intercept)].into_iter().chain(sum))
    }

    /// Returns the weight of each class, beside a weight of 1 for the first.
    fn odds(&mut self, learner: &Learner, states: &[String]) -> Vec<Syntax> {
        let against_first =
            |row: &Vec<f64>| row.iter().zip(&learner.linear[0]).map(|(own, first)| own - first).collect();
        let rows: Vec<Vec<f64>> = if states.len() == 2 {
            learner.linear.clone()
        } else {
            learner.linear[1..].iter().map(against_first).collect()
        };
        let logits = rows
            .iter()
            .zip(&states[1..])
            .map(|(row, state)| self.line(learner, row, &format!("log odds of {state}: ")));
        // The cap keeps the weights finite.
        logits.map(|logit| Syntax::call("exp", [Syntax::call("min", [logit, Syntax::number(700.0)])])).collect()
    }

    fn equation(&mut self, fit: &Fit, states: &[String]) -> Syntax {
        match fit {
            Fit::Normal(learner, sd, is_log) => {
                let mean = self.line(learner, &learner.linear[0], if *is_log { "log: " } else { "" });
                self.coefficients.push(("sd".to_owned(), *sd));
                Syntax::call(if *is_log { "Lognormal" } else { "Normal" }, [mean, short(*sd)])
            }
            Fit::Count(learner, size) => {
                let mean = Syntax::call("exp", [self.line(learner, &learner.linear[0], "log mean: ")]);
                Syntax::call(
                    if size.is_some() { "NegativeBinomial" } else { "Poisson" },
                    [mean].into_iter().chain(size.map(short)),
                )
            }
            Fit::Class(learner) => {
                Syntax::call("Categorical", [vec![Syntax::number(1.0)], self.odds(learner, states)].concat())
            }
            Fit::Hurdle(gate, rest) => {
                let chance = Syntax::call("logistic", [self.line(gate, &gate.linear[0], "log odds of more than 0: ")]);
                Syntax::call(
                    "if",
                    [Syntax::call("Bernoulli", [chance]), self.equation(rest, states), Syntax::number(0.0)],
                )
            }
        }
    }
}

/// `terms` has for each feature how an equation spells it, and its states. `states` are those of the target.
pub(crate) fn regress(
    sample: Sample,
    family: Likelihood,
    terms: &[(Syntax, &[String])],
    states: &[String],
) -> Regressed {
    let (fit, log_likelihood, _) = fit(sample, family);
    let mut writer = Writer { terms, coefficients: Vec::new() };
    let equation = writer.equation(&fit, states).to_string();
    Regressed { equation, log_likelihood, coefficients: writer.coefficients }
}

impl Learner {
    /// Returns the terms of its linear part in words, each with its coefficient. `states` are those of the target.
    pub(crate) fn coefficients(&self, terms: &[(Syntax, &[String])], states: &[String]) -> Vec<(String, f64)> {
        let mut writer = Writer { terms, coefficients: Vec::new() };
        match states {
            [] => drop(writer.line(self, &self.linear[0], if self.is_log { "log mean: " } else { "" })),
            _ => drop(writer.odds(self, states)),
        }
        writer.coefficients
    }
}
