//! The posterior of a continuous variable: a mixture with a component for each joint state of some discrete variables.

use rustc_hash::FxHashMap;

use crate::network::{Interval, StateId, VarId};
use crate::prune::gaussian::{LOG_ROOT_TAU, Normal};
use crate::support::{InputError, Result};

/// The tail on each side of the central 90 %, and where it starts in a standard normal.
const TAIL: f64 = 0.05;
const Z_90: f64 = 1.644_853_626_951_472_2;
const MOST_QUANTILE_STEPS: usize = 100;
const QUANTILE_TOLERANCE: f64 = 1e-11;

/// The posterior of a continuous variable.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Mixture {
    /// Its mean.
    pub mean: f64,
    /// Its standard deviation.
    pub sd: f64,
    /// If the mixture is an estimate, a 99 % interval of its mean.
    pub likely_mean: Option<[f64; 2]>,
    /// The discrete variables that tell the components apart.
    scope: Vec<VarId>,
    /// A sampled mixture may have several for the same joint state.
    terms: Vec<Term>,
    /// Those of `scope`, for one term after another.
    states: Vec<StateId>,
}

#[derive(Debug, Clone)]
struct Term {
    weight: f64,
    normal: Normal,
}

/// One Gaussian of a [`Mixture`]. Under a range as a finding it is not quite Gaussian.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Component {
    /// The posterior of its assignment.
    pub weight: f64,
    /// Given that assignment.
    pub mean: f64,
    /// Given that assignment.
    pub sd: f64,
    /// The places of discrete variables in [`Network::variables`](crate::Network::variables), and of their states.
    pub assignment: Vec<(usize, usize)>,
}

/// The total weight, the mean and the standard deviation.
fn moments<'t>(terms: impl Iterator<Item = &'t Term>) -> (f64, f64, f64) {
    let [mut total, mut mean, mut scatter] = [0.0; 3];
    for term in terms.filter(|term| term.weight > 0.0) {
        let (term_mean, variance) = term.normal.moments();
        let (share, distance) = (term.weight / (total + term.weight), term_mean - mean);
        scatter += term.weight * variance + total * share * distance * distance;
        mean += share * distance;
        total += term.weight;
    }
    (total, mean, (scatter / total).sqrt())
}

impl Mixture {
    /// Without components, until they are pushed and it is finished.
    pub(crate) fn over(scope: Vec<VarId>) -> Self {
        Self { mean: 0.0, sd: 0.0, likely_mean: None, scope, terms: Vec::new(), states: Vec::new() }
    }

    pub(crate) fn point(value: f64) -> Self {
        let terms = vec![Term { weight: 1.0, normal: Normal::new(value, 0.0) }];
        Self { mean: value, terms, ..Self::over(Vec::new()) }
    }

    pub(crate) fn push(&mut self, weight: f64, normal: Normal, world: &[StateId]) {
        self.terms.push(Term { weight, normal });
        self.states.extend(self.scope.iter().map(|id| world[id.0]));
    }

    pub(crate) fn set_weights(&mut self, weights: &[f64]) {
        for (term, &weight) in self.terms.iter_mut().zip(weights) {
            term.weight = weight;
        }
    }

    pub(crate) fn finished(mut self) -> Result<Self> {
        (_, self.mean, self.sd) = moments(self.terms.iter());
        if !(self.mean.is_finite() && self.sd.is_finite()) {
            return Err(InputError::new("the network's slopes make numbers that are too large to compute with").into());
        }
        Ok(self)
    }

    /// If the terms are independent draws, that of the mean.
    pub(crate) fn standard_error(&self) -> f64 {
        let square = |term: &Term| (term.weight * (term.normal.moments().0 - self.mean)).powi(2);
        self.weighty().map(square).sum::<f64>().sqrt()
    }

    fn weighty(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| term.weight > 0.0)
    }

    /// The heaviest first.
    pub fn components(&self) -> Vec<Component> {
        self.heaviest(usize::MAX).0
    }

    /// Up to `most` components, and how many there are in all.
    pub(crate) fn heaviest(&self, most: usize) -> (Vec<Component>, usize) {
        let states_of = |place: usize| &self.states[place * self.scope.len()..][..self.scope.len()];
        let mut weights: FxHashMap<&[StateId], f64> = FxHashMap::default();
        for (place, term) in self.terms.iter().enumerate().filter(|(_, term)| term.weight > 0.0) {
            *weights.entry(states_of(place)).or_default() += term.weight;
        }
        let mut ranked: Vec<(&[StateId], f64)> = weights.into_iter().collect();
        let count = ranked.len();
        ranked.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(b.0)));
        ranked.truncate(most);
        let mut terms: FxHashMap<&[StateId], Vec<&Term>> = ranked.iter().map(|pair| (pair.0, Vec::new())).collect();
        for (place, term) in self.terms.iter().enumerate() {
            terms.entry(states_of(place)).and_modify(|terms| terms.push(term));
        }
        let component = |(states, _): (&[StateId], f64)| {
            let (weight, mean, sd) = moments(terms[states].iter().copied());
            let assignment = self.scope.iter().zip(states).map(|(id, state)| (id.0, state.index())).collect();
            Component { weight: weight.min(1.0), mean, sd, assignment }
        };
        (ranked.into_iter().map(component).collect(), count)
    }

    pub(crate) fn probability(&self, range: &Interval) -> f64 {
        self.weighty().map(|term| term.weight * term.normal.probability(range)).sum::<f64>().min(1.0)
    }

    /// The probability of `value` or less.
    pub fn cdf(&self, value: f64) -> f64 {
        self.probability(&Interval::closed(f64::NEG_INFINITY, value))
    }

    /// Good enough to aim a step by: it leaves out ranges and point masses.
    fn rough_density(&self, value: f64) -> f64 {
        let of_term = |&Term { weight, normal: Normal { centre, noise, .. } }: &Term| {
            weight * (-((value - centre) / noise).powi(2) / 2.0 - LOG_ROOT_TAU).exp() / noise
        };
        self.weighty().filter(|term| term.normal.noise > 0.0 && term.normal.truncated.is_none()).map(of_term).sum()
    }

    /// By Newton's method, or by bisection where a step would leave the bracket or gain too little.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        // Cantelli's inequality gives the bracket.
        let reach = ((1.0 - share) / share).sqrt();
        let (mut low, mut high) = (self.mean - 1.01 * reach * self.sd, self.mean + 1.01 * self.sd / reach);
        let mut value = self.mean + if share < 0.5 { -self.sd } else { self.sd };
        let mut last_excess = f64::INFINITY;
        for _ in 0..MOST_QUANTILE_STEPS {
            let excess = self.cdf(value) - share;
            if excess.abs() < QUANTILE_TOLERANCE {
                return value;
            }
            *(if excess < 0.0 { &mut low } else { &mut high }) = value;
            if high - low <= QUANTILE_TOLERANCE * self.sd {
                break;
            }
            let step = value - excess / self.rough_density(value);
            value =
                if low < step && step < high && excess.abs() < last_excess / 2.0 { step } else { low.midpoint(high) };
            last_excess = excess.abs();
        }
        let point_masses = self.weighty().filter(|term| term.normal.noise == 0.0).map(|term| term.normal.centre);
        point_masses.into_iter().find(|point| (low..=high).contains(point)).unwrap_or(high)
    }

    /// The central 90 % of the posterior.
    pub fn interval(&self) -> [f64; 2] {
        if self.sd == 0.0 || matches!(&self.terms[..], [only] if only.normal.truncated.is_none()) {
            return [self.mean - Z_90 * self.sd, self.mean + Z_90 * self.sd];
        }
        [self.quantile(TAIL), self.quantile(1.0 - TAIL)]
    }

    /// The middles of equal bins that hold nearly all of it, each with the mean density there.
    pub(crate) fn histogram(&self, bins: usize) -> Vec<(f64, f64)> {
        let [low, high] = if self.sd > 0.0 { [0.002, 0.998].map(|share| self.quantile(share)) } else { [self.mean; 2] };
        let margin = if high > low { 0.05 * (high - low) } else { self.sd.max(0.05 * low.abs()).max(1e-3) };
        let width = (high - low + 2.0 * margin) / bins as f64;
        let edges: Vec<(f64, f64)> =
            (0..=bins).map(|bin| low - margin + width * bin as f64).map(|edge| (edge, self.cdf(edge))).collect();
        edges.array_windows().map(|[left, right]| (left.0 + width / 2.0, (right.1 - left.1).max(0.0) / width)).collect()
    }
}
