//! What one step hands to the next, and what smoothing hands back.

use smallvec::SmallVec;

use crate::factor::{Semiring, largest, log_sum};
use crate::network::StateId;
use crate::support::Status;

/// A message with a smaller positive entry than e to this power stays in logarithms.
const LEAST_PLAIN_LOG: f64 = -400.0;

/// How an answer departs from the exact one. The later, the rougher.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Approximation {
    #[default]
    None,
    /// Components of a mixture were collapsed by moment matching.
    GaussianSum,
    /// The message was projected onto its marginals (Boyen and Koller, 1998).
    BoyenKoller,
    /// Joint states were resampled (Fearnhead and Clifford, 2003).
    ParticleFilter,
    /// For paths, only the heaviest joint states were kept.
    BeamSearch,
}

impl Approximation {
    pub fn method(self) -> &'static str {
        match self {
            Self::None => "exact",
            Self::GaussianSum => "gaussian_sum",
            Self::BoyenKoller => "boyen_koller",
            Self::ParticleFilter => "particle_filter",
            Self::BeamSearch => "beam_search",
        }
    }

    pub fn status(self) -> Status {
        match self {
            Self::None => Status::Complete,
            Self::BoyenKoller => Status::MemoryLimit,
            Self::GaussianSum | Self::ParticleFilter | Self::BeamSearch => Status::WorkLimit,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Form {
    /// One table over the discrete variables of the interface.
    #[default]
    Joint,
    /// The marginal of each of them, one after another.
    Factored,
    /// A list of components.
    Mixture,
}

/// For one component after another: a state for each discrete variable of the interface; and for the continuous ones
/// their means, and then a lower triangular square root of their covariance.
#[derive(Clone, Default)]
pub(super) struct Components {
    pub states: Vec<StateId>,
    pub normals: Vec<f64>,
    /// Whether some stand for several. Means and variances stay exact until the next measurement.
    pub are_collapsed: bool,
}

/// The posterior of the interface: the unobserved variables that later steps depend on.
pub(crate) struct Message {
    pub(super) form: Form,
    pub(super) weights: SmallVec<[f64; 4]>,
    /// The least positive weight; nothing, if the weights are logarithms.
    pub(super) least: Option<f64>,
    pub(super) components: Option<Box<Components>>,
    pub(super) approximation: Approximation,
}

/// By hand, since a `SmallVec` would copy its numbers one by one.
impl Clone for Message {
    #[inline]
    fn clone(&self) -> Self {
        Self { weights: SmallVec::from_slice(&self.weights), components: self.components.clone(), ..*self }
    }
}

/// The message that comes before the first step.
impl Default for Message {
    fn default() -> Self {
        let approximation = Approximation::None;
        Self {
            form: Form::Joint,
            weights: SmallVec::from_slice(&[1.0]),
            least: Some(1.0),
            components: None,
            approximation,
        }
    }
}

pub(super) fn least_positive(numbers: &[f64]) -> f64 {
    let mut least = 1.0;
    for &number in numbers {
        if number > 0.0 && number < least {
            least = number;
        }
    }
    least
}

impl Message {
    #[inline]
    pub(super) fn log(&self, entry: usize) -> f64 {
        if self.least.is_some() { self.weights[entry].ln() } else { self.weights[entry] }
    }

    pub(super) fn logs(&self) -> Vec<f64> {
        (0..self.weights.len()).map(|entry| self.log(entry)).collect()
    }

    pub(super) fn bytes(&self) -> usize {
        let of_components =
            |components: &Components| size_of_val(&components.states[..]) + size_of_val(&components.normals[..]);
        2 * size_of::<Self>() + size_of_val(&self.weights[..]) + self.components.as_deref().map_or(0, of_components)
    }

    /// Takes these masses, scaled to a total of 1, and returns the logarithm of their total.
    #[inline]
    pub(super) fn set_weights(&mut self, masses: &[f64], semiring: Semiring) -> f64 {
        if self.weights.len() != masses.len() {
            self.weights = SmallVec::from_slice(masses);
        }
        if semiring == Semiring::SumProduct {
            let total: f64 = masses.iter().sum();
            for (weight, mass) in self.weights.iter_mut().zip(masses) {
                *weight = mass / total;
            }
            self.least = Some(least_positive(&self.weights));
            return total.ln();
        }
        let total = if semiring == Semiring::MaxSum { largest(masses) } else { log_sum(masses.iter().copied()) };
        for (weight, mass) in self.weights.iter_mut().zip(masses) {
            *weight = mass - total;
        }
        self.least = None;
        let is_safe = |&log: &f64| log > LEAST_PLAIN_LOG || log == f64::NEG_INFINITY;
        if semiring == Semiring::LogSumExp && self.weights.iter().all(is_safe) {
            for weight in &mut self.weights {
                *weight = weight.exp();
            }
            self.least = Some(least_positive(&self.weights));
        }
        total
    }

    pub(super) fn set_marginals(&mut self, marginals: &[f64]) {
        self.form = Form::Factored;
        self.weights.clear();
        self.weights.extend_from_slice(marginals);
        self.least = Some(least_positive(marginals));
        self.approximation = self.approximation.max(Approximation::BoyenKoller);
    }
}

/// A message's posterior given the later steps too.
#[derive(Default)]
pub(crate) struct Smoothed {
    /// Plain numbers, in the message's places.
    pub(super) weights: Vec<f64>,
    /// For each component, the mean and the covariance of the standard normals that its square root multiplies. In
    /// these terms the Rauch–Tung–Striebel recursion needs no inverse, so variances may be 0.
    pub(super) normals: Vec<f64>,
}

impl Smoothed {
    /// Where nothing follows.
    #[inline]
    pub(super) fn copy_filtered(&mut self, message: &Message) {
        self.weights.clear();
        self.weights.extend_from_slice(&message.weights);
        if message.least.is_none() {
            for weight in &mut self.weights {
                *weight = weight.exp();
            }
        }
        self.normals.clear();
    }
}
