//! A variable's conditional distribution given its parents, of whichever kind.

pub(crate) mod equation;
mod gaussian;
mod noisy_max;

pub(crate) use gaussian::{LARGEST_NUMBER, LinearGaussian, Regression};
pub(crate) use noisy_max::NoisyMax;

use super::VarId;
use equation::Equation;

/// Over all tables; 1 GiB of numbers.
pub(crate) const MAX_ENTRIES: usize = 1 << 27;

/// A conditional probability table.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cpt {
    pub parents: Vec<VarId>,
    /// A row for each joint state of the parents, the last parent fastest. Rows sum to 1.
    pub entries: Vec<f64>,
    pub has_zeros: bool,
}

impl Cpt {
    pub fn new(parents: Vec<VarId>, entries: Vec<f64>) -> Self {
        Self { parents, has_zeros: entries.contains(&0.0), entries }
    }
}

pub(super) static NO_TABLE: Cpt = Cpt { parents: Vec::new(), entries: Vec::new(), has_zeros: false };

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Distribution {
    Table(Cpt),
    NoisyMax {
        parents: Vec<VarId>,
        model: Box<NoisyMax>,
    },
    /// The distribution of a continuous variable, which has no states.
    Gaussian(Box<LinearGaussian>),
    Equation(Box<Equation>),
    /// It has no probabilities unless it follows a policy. What is known at it is in the network's `Diagram`.
    Decision {
        policy: Option<Cpt>,
    },
    /// A variable of a Markov network, whose potentials belong to no single variable.
    Undirected,
}

impl Distribution {
    pub fn parents(&self) -> &[VarId] {
        match self {
            Self::Table(table) | Self::Decision { policy: Some(table) } => &table.parents,
            Self::NoisyMax { parents, .. } => parents,
            Self::Gaussian(gaussian) => &gaussian.parents,
            Self::Equation(equation) => &equation.parents,
            Self::Decision { policy: None } | Self::Undirected => &[],
        }
    }
}

/// Divides each row by its sum.
pub(super) fn normalise(row: &mut [f64]) {
    let sum: f64 = row.iter().sum();
    for value in row {
        // Adding zero turns -0 into 0.
        *value = *value / sum + 0.0;
    }
}
