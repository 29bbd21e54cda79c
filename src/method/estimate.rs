//! What one method makes of a query.

use super::{Method, Mixture};
use crate::ranking::Engine;
use crate::support::{Status, Warning};

/// What one method made of a query. Lists follow the answer's outcomes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Estimate {
    /// The method.
    pub method: Method,
    /// Why it stopped.
    pub status: Status,
    /// Its time, pruning included.
    pub seconds: f64,
    /// It is `None` if it was stopped before it had an answer.
    pub posterior: Option<Vec<f64>>,
    /// The posterior of a continuous variable.
    pub mixture: Option<Mixture>,
    /// Intervals that always contain the truth.
    pub certain: Option<Vec<[f64; 2]>>,
    /// 99 % intervals.
    pub likely: Option<Vec<[f64; 2]>>,
    /// Reasons for doubt, or why there is no posterior.
    pub warnings: Vec<Warning>,
    pub(crate) detail: Detail,
}

#[derive(Debug, Clone)]
pub(crate) enum Detail {
    None,
    TopK(TopK),
    Gibbs { sweeps: u64 },
    Bounded { samples: u64, effective_samples: f64 },
}

#[derive(Debug, Clone)]
pub(crate) struct TopK {
    pub engine: Engine,
    pub k: usize,
    pub found: Vec<usize>,
    /// How many variables the assignments are over.
    pub open_variables: usize,
    pub mass_covered: Option<f64>,
    pub trace: Vec<Checkpoint>,
}

/// An estimate as it stood at some k.
#[derive(Debug, Clone)]
pub(crate) struct Checkpoint {
    pub k: usize,
    pub posterior: Vec<f64>,
    pub mass_covered: Option<f64>,
}

impl Estimate {
    pub(crate) fn new(method: Method, status: Status, posterior: Option<Vec<f64>>) -> Self {
        Self {
            method,
            status,
            seconds: 0.0,
            posterior,
            mixture: None,
            certain: None,
            likely: None,
            warnings: Vec::new(),
            detail: Detail::None,
        }
    }

    pub(crate) fn is_unreliable(&self) -> bool {
        self.warnings.iter().any(Warning::is_unreliable)
    }

    /// For ASEO, collapsed or not, the share of the posterior that the assignments found hold, if that is known.
    pub fn mass_covered(&self) -> Option<f64> {
        self.top_k().and_then(|top| top.mass_covered)
    }

    /// How far the truth may be from any of the probabilities, or else from the mean: 0 if exact, and by the narrower
    /// interval otherwise.
    pub fn margin(&self) -> Option<f64> {
        if let Some([low, high]) = self.mixture.as_ref().and_then(|mixture| mixture.likely_mean)
            && self.posterior.as_ref().is_some_and(Vec::is_empty)
        {
            return Some((high - low) / 2.0).filter(|margin| margin.is_finite());
        }
        let Some(intervals) = self.likely.as_ref().or(self.certain.as_ref()) else {
            return (self.method == Method::Exact).then_some(0.0);
        };
        let pairs = intervals.iter().zip(self.posterior.as_ref()?);
        Some(pairs.map(|([low, high], value)| (value - low).max(high - value)).fold(0.0, f64::max))
    }

    pub(crate) fn top_k(&self) -> Option<&TopK> {
        if let Detail::TopK(top) = &self.detail { Some(top) } else { None }
    }
}
