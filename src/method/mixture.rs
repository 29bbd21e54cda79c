//! The posterior of a continuous variable: a mixture with a component for each joint state of some discrete variables,
//! or else draws from the sampler.

use rustc_hash::FxHashMap;

use crate::network::equation::{Family, Law};
use crate::network::{End, Interval, StateId, VarId};
use crate::prune::gaussian::{LOG_ROOT_TAU, Normal};
use crate::support::{InputError, Result};

/// The tail on each side of the central 90 %, and where it starts in a standard normal.
const TAIL: f64 = 0.05;
const Z_90: f64 = 1.644_853_626_951_472_2;
const MOST_QUANTILE_STEPS: usize = 100;
const QUANTILE_TOLERANCE: f64 = 1e-11;
/// A tail is judged by so many of the outermost draws, and is heavy if its index is below this.
const TAIL_DRAWS: usize = 100;
const LEAST_TAIL_INDEX: f64 = 1.5;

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
    terms: Vec<Term>,
    /// The states of `scope`, for one term after another.
    states: Vec<StateId>,
    /// In place of terms: values in rising order, each with the probability of it or less.
    draws: Vec<(f64, f64)>,
}

#[derive(Debug, Clone)]
struct Term {
    weight: f64,
    shape: Shape,
}

#[derive(Debug, Clone)]
enum Shape {
    Normal(Normal),
    Law(Law),
}

impl Shape {
    /// The mean and the variance.
    fn moments(&self) -> (f64, f64) {
        match self {
            Self::Normal(normal) => normal.moments(),
            Self::Law(law) => law.moments(),
        }
    }

    fn probability(&self, range: &Interval) -> f64 {
        match self {
            Self::Normal(normal) => normal.probability(range),
            Self::Law(law) => law.probability(range),
        }
    }

    /// Good enough to aim a step by: it leaves out ranges and point masses.
    fn rough_density(&self, value: f64) -> f64 {
        match *self {
            Self::Normal(Normal { centre, noise, truncated: None }) if noise > 0.0 => {
                (-((value - centre) / noise).powi(2) / 2.0 - LOG_ROOT_TAU).exp() / noise
            }
            Self::Law(law) if !law.family.is_count() => law.log_density(value).exp(),
            Self::Normal(_) | Self::Law(_) => 0.0,
        }
    }

    /// Returns a value near this one that may have a probability of its own.
    fn atom_near(&self, value: f64) -> Option<f64> {
        match self {
            Self::Normal(normal) => (normal.noise == 0.0).then_some(normal.centre),
            Self::Law(law) => law.family.is_count().then(|| value.round() + 0.0),
        }
    }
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

/// Rounds to the largest power of ten that is at most `unit`.
fn round_to(value: f64, unit: f64) -> f64 {
    let exponent = unit.log10().floor();
    format!("{}e{exponent}", (value / 10_f64.powf(exponent)).round()).parse::<f64>().unwrap_or(value) + 0.0
}

/// The total weight, the mean and the standard deviation.
fn moments<'t>(terms: impl Iterator<Item = &'t Term>) -> (f64, f64, f64) {
    let [mut total, mut mean, mut scatter] = [0.0; 3];
    for term in terms.filter(|term| term.weight > 0.0) {
        let (term_mean, variance) = term.shape.moments();
        let (share, distance) = (term.weight / (total + term.weight), term_mean - mean);
        scatter += term.weight * variance + total * share * distance * distance;
        mean += share * distance;
        total += term.weight;
    }
    (total, mean, (scatter / total).sqrt())
}

impl Mixture {
    /// What a table of answers has for a number.
    pub(crate) const FIGURES: [&str; 4] = ["mean", "sd", "low", "high"];

    pub(crate) fn figures(&self) -> [f64; 4] {
        let [low, high] = self.interval();
        [self.mean, self.sd, low, high]
    }

    /// Without components, until they are pushed and it is finished.
    pub(crate) fn over(scope: Vec<VarId>) -> Self {
        Self { mean: 0.0, sd: 0.0, likely_mean: None, scope, terms: Vec::new(), states: Vec::new(), draws: Vec::new() }
    }

    pub(crate) fn point(value: f64) -> Self {
        let terms = vec![Term { weight: 1.0, shape: Shape::Normal(Normal::new(value, 0.0)) }];
        Self { mean: value, terms, ..Self::over(Vec::new()) }
    }

    pub(crate) fn push(&mut self, weight: f64, normal: Normal, world: &[StateId]) {
        self.terms.push(Term { weight, shape: Shape::Normal(normal) });
        self.states.extend(self.scope.iter().map(|id| world[id.0]));
    }

    /// From distributions whose weights sum to 1.
    pub(crate) fn of_laws(laws: Vec<(f64, Law)>) -> Result<Self> {
        let term = |(weight, law): (f64, Law)| match (law.family, law.parameters) {
            (Family::Normal, [mean, sd, ..]) => Term { weight, shape: Shape::Normal(Normal::new(mean, sd)) },
            _ => Term { weight, shape: Shape::Law(law) },
        };
        Self { terms: laws.into_iter().map(term).collect(), ..Self::over(Vec::new()) }.finished()
    }

    /// Returns the mixture of e to the power of this one, unless a range has bent some component.
    pub(crate) fn exponential(mut self) -> Option<Self> {
        for term in &mut self.terms {
            let Shape::Normal(Normal { centre, noise, truncated: None }) = term.shape else { return None };
            term.shape = Shape::Law(Law::of(Family::Lognormal, &[centre, noise])?);
        }
        self.finished().ok()
    }

    /// From some values with their weights, and the moments of a sample that may be larger.
    pub(crate) fn of_draws(mut draws: Vec<(f64, f64)>, mean: f64, sd: f64, margin: f64) -> Self {
        draws.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (total, mut below) = (draws.iter().map(|draw| draw.1).sum::<f64>(), 0.0);
        for (_, weight) in &mut draws {
            below += *weight;
            *weight = (below / total).min(1.0);
        }
        let mut mixture = Self { mean, sd, draws, ..Self::over(Vec::new()) };
        let margin = if mixture.has_heavy_tail() { f64::INFINITY } else { margin };
        mixture.likely_mean = Some([mean - margin, mean + margin]);
        mixture
    }

    /// Whether the outermost draws fall off so slowly that no sample pins the mean down, by Hill's estimator.
    pub(crate) fn has_heavy_tail(&self) -> bool {
        let count = self.draws.len();
        let is_heavy = |tail: &[(f64, f64)]| {
            let mut distances: Vec<f64> = tail.iter().map(|draw| (draw.0 - self.draws[count / 2].0).abs()).collect();
            distances.sort_unstable_by(f64::total_cmp);
            let logs = |outer: &[f64]| {
                outer.iter().map(|distance| (distance / outer[0]).ln()).sum::<f64>() / outer.len() as f64
            };
            // A rare peak far out makes one gap among the draws, whereas a heavy tail has them throughout.
            distances[0] > 0.0
                && logs(&distances) > 1.0 / LEAST_TAIL_INDEX
                && logs(&distances[TAIL_DRAWS * 3 / 4..]) > 0.7 / LEAST_TAIL_INDEX
        };
        count > 10 * TAIL_DRAWS && (is_heavy(&self.draws[..TAIL_DRAWS]) || is_heavy(&self.draws[count - TAIL_DRAWS..]))
    }

    /// Returns a value with the digits that the spread makes meaningful.
    pub(crate) fn rounded(&self, value: f64) -> f64 {
        round_to(value, self.sd / 10.0)
    }

    /// Returns round numbers that cut it into up to `count` intervals of about equal probability.
    pub(crate) fn cuts(&self, count: usize) -> Vec<f64> {
        let quantiles: Vec<f64> = (1..2 * count).map(|step| self.quantile(step as f64 / (2 * count) as f64)).collect();
        let cut = |around: &[f64]| match around[2] - around[0] {
            gap if gap > 0.0 => round_to(around[1], gap / 4.0),
            _ => around[1],
        };
        let mut cuts: Vec<f64> = quantiles.windows(3).step_by(2).map(cut).collect();
        // An atom that fills several bins gets one of its own.
        let atoms: Vec<f64> = cuts.array_windows().filter(|[one, next]| one == next).map(|pair| pair[0]).collect();
        for atom in atoms {
            let next = self.quantile((self.cdf(atom) + 1e-9).min(1.0 - 1e-12));
            cuts.extend((next > atom).then(|| round_to(next, (next - atom) / 4.0)));
        }
        cuts.retain(|&cut| self.probability(&Interval::point(cut).complement()[0]) > 0.0);
        cuts
    }

    pub(crate) fn finished(mut self) -> Result<Self> {
        (_, self.mean, self.sd) = moments(self.terms.iter());
        if !(self.mean.is_finite() && self.sd.is_finite()) {
            return Err(InputError::new("the network's slopes make numbers that are too large to compute with").into());
        }
        Ok(self)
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
        if self.draws.is_empty() {
            return self.weighty().map(|term| term.weight * term.shape.probability(range)).sum::<f64>().min(1.0);
        }
        let mass_before = |bound: f64, includes_bound: bool| {
            let count = self.draws.partition_point(|draw| draw.0 < bound || (includes_bound && draw.0 == bound));
            count.checked_sub(1).map_or(0.0, |last| self.draws[last].1)
        };
        (mass_before(range.high.0, range.high.1 != End::Excluded)
            - mass_before(range.low.0, range.low.1 == End::Excluded))
        .max(0.0)
    }

    /// The probability of `value` or less.
    pub fn cdf(&self, value: f64) -> f64 {
        self.probability(&Interval::closed(f64::NEG_INFINITY, value))
    }

    /// By Newton's method, or by bisection where a step would leave the bracket or gain too little.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        if !self.draws.is_empty() {
            return self.draws[self.draws.partition_point(|draw| draw.1 < share).min(self.draws.len() - 1)].0;
        }
        // Cantelli's inequality gives the bracket.
        let reach = ((1.0 - share) / share).sqrt();
        let (mut low, mut high) = (self.mean - 1.01 * reach * self.sd, self.mean + 1.01 * self.sd / reach);
        let mut value = self.mean + if share < 0.5 { -self.sd } else { self.sd };
        let are_counts = self.weighty().all(|term| matches!(term.shape, Shape::Law(law) if law.family.is_count()));
        let mut last_excess = f64::INFINITY;
        for _ in 0..MOST_QUANTILE_STEPS {
            let excess = self.cdf(value) - share;
            if excess.abs() < QUANTILE_TOLERANCE {
                return if are_counts { value.floor() } else { value };
            }
            *(if excess < 0.0 { &mut low } else { &mut high }) = value;
            if are_counts && high - low < 1.0 {
                return high.floor() + 0.0;
            } else if high - low <= QUANTILE_TOLERANCE * self.sd {
                break;
            }
            let step =
                value - excess / self.weighty().map(|term| term.weight * term.shape.rough_density(value)).sum::<f64>();
            value =
                if low < step && step < high && excess.abs() < last_excess / 2.0 { step } else { low.midpoint(high) };
            last_excess = excess.abs();
        }
        let mut atoms = self.weighty().filter_map(|term| term.shape.atom_near(high));
        atoms.find(|atom| (low..=high).contains(atom)).unwrap_or(high)
    }

    /// Whether it is a single normal distribution, or a single value.
    fn is_normal(&self) -> bool {
        self.sd == 0.0 || matches!(&self.terms[..], [Term { shape: Shape::Normal(Normal { truncated: None, .. }), .. }])
    }

    /// The value that is as likely to be exceeded as not.
    pub fn median(&self) -> f64 {
        if self.is_normal() { self.mean } else { self.quantile(0.5) }
    }

    /// The central 90 % of the posterior.
    pub fn interval(&self) -> [f64; 2] {
        if self.is_normal() {
            return [self.mean - Z_90 * self.sd, self.mean + Z_90 * self.sd];
        }
        [self.quantile(TAIL), self.quantile(1.0 - TAIL)]
    }

    /// Returns the ends of a range that holds nearly all of it.
    pub(crate) fn extent(&self) -> [f64; 2] {
        let [low, high] = if self.sd > 0.0 { [0.002, 0.998].map(|share| self.quantile(share)) } else { [self.mean; 2] };
        let margin = if high > low { 0.05 * (high - low) } else { self.sd.max(0.05 * low.abs()).max(1e-3) };
        // What is never negative gets no axis below 0.
        [if low >= 0.0 { (low - margin).max(0.0) } else { low - margin }, high + margin]
    }

    /// The middles of equal bins over its extent, each with the mean density there.
    pub(crate) fn histogram(&self, bins: usize) -> Vec<(f64, f64)> {
        self.histogram_over(self.extent(), bins)
    }

    pub(crate) fn histogram_over(&self, [low, high]: [f64; 2], bins: usize) -> Vec<(f64, f64)> {
        let width = (high - low) / bins as f64;
        let edges: Vec<(f64, f64)> = (0..=bins)
            .map(|bin| low + width * (bin as f64 - f64::from(bin == 0) * 1e-9))
            .map(|edge| (edge, self.cdf(edge)))
            .collect();
        edges.array_windows().map(|[left, right]| (left.0 + width / 2.0, (right.1 - left.1).max(0.0) / width)).collect()
    }
}
