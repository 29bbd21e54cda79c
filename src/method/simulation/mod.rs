//! Inference on equations. The part of a network that a question involves becomes a program over blocks of draws.
//! Where its unknowns are few and discrete they are listed, and otherwise they are sampled.

mod block;
mod cases;
mod compile;
mod enumeration;
mod events;
mod graph;
mod moves;
mod program;
mod proposal;
mod sampler;
mod solving;
mod source;
mod tally;
mod tempering;

pub(crate) use cases::CaseSampler;
pub(crate) use enumeration::exactly;
pub(crate) use sampler::by_sampling;
pub(crate) use tempering::{effective_size, relative};

use super::{Detail, Estimate, Method, Mixture, Options};
use crate::evidence::Evidence;
use crate::network::{Interval, Network, VarId};
use crate::support::{Budget, Result, Status, Warning};

/// A value lies on an atom if they differ by no more than this share, which rounding can explain.
const ATOM_TOLERANCE: f64 = 1e-12;
/// As multiples of the tolerance: the margin of a mean in standard deviations, and that of the log evidence.
pub(crate) const MEAN_MARGIN: f64 = 2.0;
pub(crate) const LOG_MARGIN: f64 = 8.0;

/// A way to sort cases into cells.
#[derive(Clone)]
pub(crate) enum Axis {
    States(VarId),
    /// The cell of each state, of which there are two.
    Groups(VarId, Vec<usize>),
    /// The axis of a number, which is in the first interval that holds it. The intervals cover the whole line.
    Intervals(VarId, Vec<Interval>),
}

#[derive(Clone, Copy)]
pub(crate) enum Quantity {
    Number(VarId),
    TotalUtility,
}

/// What is asked: the probability of each cell of the axes, the last fastest, and the mean of a quantity in each.
#[derive(Clone)]
pub(crate) struct Measure {
    pub axes: Vec<Axis>,
    pub quantity: Option<Quantity>,
}

impl Axis {
    pub fn variable(&self) -> VarId {
        let (Self::States(id) | Self::Groups(id, _) | Self::Intervals(id, _)) = self;
        *id
    }

    pub fn width(&self, network: &Network) -> usize {
        match self {
            Self::States(id) => network[*id].states().len(),
            Self::Groups(..) => 2,
            Self::Intervals(_, intervals) => intervals.len(),
        }
    }
}

impl Measure {
    pub fn of_variable(network: &Network, id: VarId) -> Self {
        if network[id].is_continuous() {
            return Self { axes: Vec::new(), quantity: Some(Quantity::Number(id)) };
        }
        Self::of_cells(vec![Axis::States(id)])
    }

    pub fn of_cells(axes: Vec<Axis>) -> Self {
        Self { axes, quantity: None }
    }

    fn variables(&self, network: &Network) -> Vec<VarId> {
        let measured = match self.quantity {
            None => Vec::new(),
            Some(Quantity::Number(id)) => vec![id],
            Some(Quantity::TotalUtility) => network.utility_inputs().collect(),
        };
        self.axes.iter().map(Axis::variable).chain(measured).collect()
    }
}

/// What was found for one measure, by cell.
#[derive(Clone, Default)]
pub(crate) struct Summary {
    pub shares: Vec<f64>,
    /// The 99 % interval of each share.
    pub likely: Vec<[f64; 2]>,
    pub means: Vec<f64>,
    /// The sds of the quantity, if it was sampled.
    pub sds: Vec<f64>,
    /// Half the width of the 99 % interval of each mean.
    pub margins: Vec<f64>,
    /// The distribution of a number that is measured without axes.
    pub mixture: Option<Mixture>,
}

pub(crate) struct Simulated {
    /// One for each measure.
    pub summaries: Vec<Summary>,
    pub log_evidence: f64,
    /// Half the width of its 99 % interval.
    pub log_margin: f64,
    pub samples: u64,
    pub effective_samples: f64,
    pub is_exact: bool,
    pub status: Status,
}

impl Simulated {
    fn meets(&self, tolerance: f64) -> bool {
        let is_sharp = |summary: &Summary| {
            let spreads = summary.margins.iter().zip(&summary.sds).zip(&summary.shares).zip(&summary.means);
            summary.likely.iter().all(|[low, high]| high - low <= tolerance)
                && spreads.into_iter().all(|(((margin, sd), share), mean)| {
                    margin * share.sqrt() <= MEAN_MARGIN * tolerance * sd || *sd <= 1e-7 * mean.abs()
                })
        };
        if self.summaries.is_empty() {
            self.log_margin <= LOG_MARGIN * tolerance
        } else {
            self.summaries.iter().all(is_sharp)
        }
    }

    pub fn method(&self) -> Method {
        if self.is_exact { Method::Exact } else { Method::Bounded }
    }

    /// Returns the estimate of a variable that was measured in this place.
    pub fn estimate(&self, place: usize) -> Estimate {
        let Summary { shares, likely, mixture, .. } = self.summaries[place].clone();
        let outcomes = if mixture.is_some() { 0 } else { shares.len() };
        let mut estimate = Estimate::new(self.method(), self.status, Some(shares[..outcomes].to_vec()));
        if !self.is_exact {
            estimate.likely = Some(likely[..outcomes].to_vec());
            estimate.certain = Some(vec![[0.0, 1.0]; outcomes]);
            estimate.detail = Detail::Bounded { samples: self.samples, effective_samples: self.effective_samples };
            estimate
                .warnings
                .extend(mixture.as_ref().is_some_and(Mixture::has_heavy_tail).then_some(Warning::HeavyTail));
        }
        Estimate { mixture, ..estimate }
    }
}

/// Answers exactly where that is possible, and by sampling otherwise.
pub(crate) fn simulate(
    evidence: &Evidence,
    measures: &[Measure],
    options: &Options,
    budget: &Budget,
) -> Result<Simulated> {
    match exactly(evidence, measures, &budget.with_grace())? {
        Some(exact) => Ok(exact),
        None => by_sampling(evidence, measures, options, budget),
    }
}
