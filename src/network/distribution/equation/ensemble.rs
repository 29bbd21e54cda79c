//! A learned regression that is no short formula: a blend of linear models, small neural networks and boosted trees.
//! It is stored under `ensemble` in a `.json` file.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::{Expr, Family, Function, Law};

/// A standardised input of a hidden unit counts as no further out than this.
const REACH: f64 = 5.0;
/// A log-linear mean is at most e to this power times the mean of the cases.
pub(crate) const MAX_LOG_RATIO: f64 = 8.0;
/// A negative binomial of this size is a Poisson for all purposes.
const MAX_SIZE: f64 = 1e6;

pub(crate) type Scores = SmallVec<[f64; 8]>;

/// The kind of distribution of a learned variable.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr, strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Likelihood {
    /// Any number.
    #[default]
    Normal,
    /// A number above 0, or else exactly 0.
    Positive,
    /// A count.
    Count,
    /// One of several states.
    Class,
}

/// A number that is made of the parent in some place.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Input {
    /// Its value less a centre, over a scale.
    Number(usize, f64, f64),
    /// Whether it has this state.
    Is(usize, usize),
    /// A number for each of its states.
    Code(usize, Vec<f64>),
}

impl Input {
    #[inline]
    pub fn value(&self, parent: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Number(place, centre, scale) => (parent(*place) - centre) / scale,
            Self::Is(place, state) => (parent(*place) == *state as f64).into(),
            Self::Code(place, codes) => codes[parent(*place) as usize],
        }
    }

    pub fn parent(&self) -> usize {
        let (Self::Number(place, ..) | Self::Is(place, _) | Self::Code(place, _)) = self;
        *place
    }
}

/// An oblivious tree, which asks the same question at all nodes of a level.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tree {
    /// An input and a threshold for each level. The first level is the lowest bit of a leaf's place.
    pub splits: Vec<(usize, f64)>,
    /// For each leaf, what it adds to each score.
    pub leaves: Vec<f32>,
}

/// Scores that are the sum of a linear part, of hidden units and of trees, any of which may be missing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Learner {
    /// Its share in the blend.
    pub weight: f64,
    /// A number is `centre + scale * score`, or with `is_log` it is `scale * exp(score)`.
    pub centre: f64,
    pub scale: f64,
    pub is_log: bool,
    pub inputs: Vec<Input>,
    /// For each score, an intercept and then any slopes.
    pub linear: Vec<Vec<f64>>,
    /// For each hidden unit, an intercept, a slope for each input, and what it adds to each score.
    pub hidden: Vec<Vec<f64>>,
    pub trees: Vec<Tree>,
}

/// An S-shaped function that needs no exponential.
#[inline]
pub(crate) fn activation(sum: f64) -> f64 {
    sum / (1.0 + sum * sum).sqrt()
}

pub(crate) fn within_reach(input: f64) -> f64 {
    input.clamp(-REACH, REACH)
}

impl Learner {
    /// Returns the mean of a number, or the logits of a class.
    pub fn predict(&self, parents: &[f64]) -> Scores {
        let inputs: SmallVec<[f64; 64]> = self.inputs.iter().map(|input| input.value(|place| parents[place])).collect();
        let line = |row: &[f64], inputs: &[f64]| {
            row[0] + row[1..].iter().zip(inputs).map(|(slope, input)| slope * input).sum::<f64>()
        };
        let mut scores: Scores = self.linear.iter().map(|row| line(row, &inputs)).collect();
        let near: SmallVec<[f64; 64]> =
            inputs.iter().copied().take_while(|_| !self.hidden.is_empty()).map(within_reach).collect();
        for unit in &self.hidden {
            let output = activation(line(unit, &near));
            scores.iter_mut().zip(&unit[1 + inputs.len()..]).for_each(|(score, weight)| *score += weight * output);
        }
        let width = scores.len();
        for Tree { splits, leaves } in &self.trees {
            let leaf = splits
                .iter()
                .rev()
                .fold(0, |leaf, &(input, threshold)| 2 * leaf + usize::from(inputs[input] > threshold));
            scores.iter_mut().zip(&leaves[leaf * width..]).for_each(|(score, &value)| *score += f64::from(value));
        }
        let linked = |score: f64| {
            if self.is_log { self.scale * score.min(MAX_LOG_RATIO).exp() } else { self.centre + self.scale * score }
        };
        scores.into_iter().map(linked).collect()
    }

    fn fits(&self, parents: &[usize], width: usize) -> bool {
        let states = |place: usize| parents.get(place).copied();
        let is_input = |input: &Input| match input {
            Input::Number(place, _, scale) => states(*place).is_some() && *scale > 0.0,
            Input::Is(place, _) => states(*place).is_some(),
            Input::Code(place, codes) => states(*place).is_some_and(|count| count > 0 && count == codes.len()),
        };
        let is_tree = |Tree { splits, leaves }: &Tree| {
            splits.len() <= 16
                && leaves.len() == width << splits.len()
                && splits.iter().all(|split| split.0 < self.inputs.len())
        };
        self.inputs.iter().all(is_input)
            && self.linear.len() == width
            && self.linear.iter().all(|row| !row.is_empty())
            && self.hidden.iter().all(|unit| unit.len() == 1 + self.inputs.len() + width)
            && self.trees.iter().all(is_tree)
    }
}

/// The distribution of a variable given its parents, as learned for predicting it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ensemble {
    pub(crate) family: Likelihood,
    pub(crate) learners: Vec<Learner>,
    /// For a number: rising means, each with the sd and the share of zeros that held-out cases showed there.
    #[serde(default)]
    pub(crate) spread: Vec<[f64; 3]>,
}

/// Turns logits into probabilities. A single logit is that of the second of two classes.
pub(crate) fn softmax(mut logits: Scores) -> Scores {
    if logits.len() == 1 {
        logits.insert(0, 0.0);
    }
    let largest = logits.iter().copied().fold(f64::MIN, f64::max);
    logits.iter_mut().for_each(|logit| *logit = (*logit - largest).exp());
    let total: f64 = logits.iter().sum();
    logits.into_iter().map(|weight| weight / total).collect()
}

impl Ensemble {
    pub(crate) fn blend(&self, parents: &[f64]) -> Scores {
        let mut blend: Scores = smallvec![0.0; self.learners[0].linear.len()];
        for learner in &self.learners {
            blend.iter_mut().zip(learner.predict(parents)).for_each(|(sum, own)| *sum += learner.weight * own);
        }
        blend
    }

    /// Returns the probability of each class; or the two parameters of a number's distribution, and its share of zeros.
    pub(crate) fn parameters(&self, parents: &[f64]) -> Scores {
        let blend = self.blend(parents);
        if self.family == Likelihood::Class {
            return softmax(blend);
        }
        let mean = blend[0];
        let after = self.spread.partition_point(|knot| knot[0] < mean);
        let [low, high] = [after.saturating_sub(1), after.min(self.spread.len() - 1)].map(|place| self.spread[place]);
        let share = if high[0] > low[0] { (mean - low[0]) / (high[0] - low[0]) } else { 0.0 };
        let [sd, zeros] = [1, 2].map(|place| low[place] + share * (high[place] - low[place]));
        let positive = mean.max(self.spread[0][0].max(self.spread[0][1]) / 10.0);
        match self.family {
            Likelihood::Normal | Likelihood::Class => smallvec![mean, sd, 0.0],
            Likelihood::Count => {
                smallvec![positive, (positive * positive / (sd * sd - positive).max(0.0)).clamp(0.3, MAX_SIZE), 0.0]
            }
            Likelihood::Positive => {
                let above_zero = positive / (1.0 - zeros);
                let variance =
                    ((sd * sd + positive * positive) / (1.0 - zeros) - above_zero * above_zero).max(sd * sd / 20.0);
                let shape = (above_zero * above_zero / variance).max(1.0);
                smallvec![shape, above_zero / shape, zeros]
            }
        }
    }

    fn law_family(&self) -> Family {
        match self.family {
            Likelihood::Normal | Likelihood::Class => Family::Normal,
            Likelihood::Positive => Family::Gamma,
            Likelihood::Count => Family::NegativeBinomial,
        }
    }

    /// Returns what `Expr::laws` does, with one evaluation.
    pub(crate) fn laws(&self, parents: &[f64]) -> Option<super::Laws> {
        let parameters = self.parameters(parents);
        if self.family == Likelihood::Class {
            return parameters
                .iter()
                .enumerate()
                .map(|(state, &share)| Some((share, Law::point(state as f64)?)).filter(|_| !share.is_nan()))
                .collect();
        }
        let mut laws = smallvec![(1.0 - parameters[2], Law::of(self.law_family(), &parameters[..2])?)];
        Extend::extend(&mut laws, (parameters[2] > 0.0).then_some((parameters[2], Law::point(0.0)?)));
        Some(laws)
    }

    /// Returns `None` if it does not fit a variable and parents with these numbers of states.
    pub(crate) fn expr(self: &Arc<Self>, states: usize, parents: &[usize]) -> Option<Expr> {
        let is_knot = |&[_, sd, zeros]: &[f64; 3]| sd > 0.0 && (0.0..1.0).contains(&zeros);
        let fits = !self.learners.is_empty()
            && self.learners.iter().all(|learner| learner.fits(parents, if states > 2 { states } else { 1 }))
            && if self.family == Likelihood::Class { states >= 2 } else { states == 0 && !self.spread.is_empty() }
            && self.spread.iter().all(is_knot);
        let parameter =
            |place: usize| Expr::Learned(self.clone(), place, (0..parents.len()).map(Expr::Parent).collect());
        let number = Expr::Draw(self.law_family(), vec![parameter(0), parameter(1)]);
        fits.then(|| match self.family {
            Likelihood::Class => Expr::Categorical((0..states).map(parameter).collect()),
            _ if self.spread.iter().all(|knot| knot[2] == 0.0) => number,
            _ => Expr::Apply(
                Function::If,
                vec![Expr::Draw(Family::Bernoulli, vec![parameter(2)]), Expr::Number(0.0), number],
            ),
        })
    }
}
