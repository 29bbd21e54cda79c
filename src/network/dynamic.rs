//! A dynamic Bayesian network as its template, of which the network that is asked is one unrolling.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

use super::{Network, VarId};

/// GeNIe's own default.
pub(crate) const USUAL_SLICES: usize = 10;

/// Where a node of a template stands in time. The names are GeNIe's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// It has a copy at each step.
    #[default]
    Plate,
    /// It stands outside time, and may be a parent at every step.
    Contemporal,
    /// It may be a parent at the first step only.
    Anchor,
    /// It may be a child of the last step.
    Terminal,
}

/// How long a step is, unless the time just counts the steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Period {
    /// A fixed length.
    Milliseconds(NonZeroU64),
    /// So many months of the calendar.
    Months(NonZeroU64),
    /// From one day to the next, over any weekend.
    WorkingDay,
    /// The period of a time that is a plain number.
    Millionths(NonZeroU64),
}

#[derive(Debug, Clone)]
pub(crate) struct Template {
    /// By node.
    pub roles: Vec<Role>,
    /// The network of the first step, of the second, and so on. The last is the transition network, which holds for
    /// all later steps too. Each has the nodes, and then a copy of them for each step back, as `X[-1]`.
    pub steps: Vec<Network>,
    /// How many steps are unrolled.
    pub slices: usize,
    pub period: Option<Period>,
    /// Whether the user chose that number, and so wants to see the steps.
    pub is_sliced_by_user: bool,
}

/// `X[3]` for step 3, and `X[-1]` for the step before.
pub(crate) fn at_step(name: &str, step: isize) -> String {
    format!("{name}[{step}]")
}

/// Returns `X` for `X[3]`.
pub(crate) fn without_step(name: &str) -> &str {
    name.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')).map_or(name, |(node, _)| node)
}

impl Template {
    /// The node that a variable of `steps` is a copy of, and how many steps back it is.
    pub fn node_and_lag(&self, id: VarId) -> (VarId, usize) {
        (VarId(id.0 % self.roles.len()), id.0 / self.roles.len())
    }

    /// Returns the network that holds at this step.
    pub fn network_at(&self, step: usize) -> &Network {
        &self.steps[step.min(self.steps.len() - 1)]
    }

    pub fn nodes(&self, role: Role) -> impl Iterator<Item = VarId> {
        (0..self.roles.len()).filter(move |&node| self.roles[node] == role).map(VarId)
    }
}

impl Network {
    /// Returns one late step of a dynamic network. It has the variables, and after them a copy of each for
    /// every step back, such as `X[-1]`, whose table means nothing.
    pub fn transition(&self) -> Option<&Self> {
        Some(self.template.as_ref()?.network_at(usize::MAX))
    }
}
