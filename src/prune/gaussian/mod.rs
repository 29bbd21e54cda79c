//! Continuous variables, given the findings.
//!
//! The unobserved ones fall into connected groups. Given a state for each discrete parent of a group, the group is a
//! multivariate Gaussian. The density of its findings is then one entry of a factor over those discrete parents.

mod conditional;
mod density;
mod normal;

use smallvec::SmallVec;

pub(crate) use conditional::{Conditional, dot};
pub(crate) use density::{Density, FAR};
pub(crate) use normal::{Normal, standard_normal};

pub(crate) use crate::network::equation::LOG_ROOT_TAU;

use crate::evidence::Evidence;
use crate::network::{Measurement, Network, VarId};
use crate::support::Budget;

/// A group's joint states are listed up to so many, and up to so many operations in all.
pub(crate) const MOST_JOINT_STATES: f64 = (1 << 20) as f64;
const MOST_WORK: f64 = 3e9;
const BYTES_PER_JOINT_STATE: f64 = 100.0;

#[derive(Clone)]
struct Member {
    id: VarId,
    /// Its place among the group's unobserved variables, unless its value is known.
    slot: Option<usize>,
    /// The same for each of its continuous parents.
    parent_slots: SmallVec<[Option<usize>; 6]>,
    /// A noisy reading or a range.
    vague_finding: Option<Measurement>,
}

/// Unobserved continuous variables that depend on each other, with their observed children.
#[derive(Clone, Default)]
pub(crate) struct Group {
    /// Parents first.
    members: SmallVec<[Member; 1]>,
    /// The unobserved members.
    pub latent: SmallVec<[VarId; 4]>,
    /// The discrete parents of all members, in ascending order.
    pub scope: SmallVec<[VarId; 4]>,
}

/// By variable, the exact value of a continuous one, or else NaN.
pub(crate) fn values(evidence: &Evidence) -> Vec<f64> {
    let mut values = vec![f64::NAN; evidence.network.size()];
    for (id, measurement) in &evidence.measurements {
        values[id.0] = measurement.value().unwrap_or(f64::NAN);
    }
    values
}

/// Which group each variable belongs to, as a union-find forest.
struct Partition<'a> {
    evidence: &'a Evidence<'a>,
    values: Vec<f64>,
    /// It is `None` for a variable that is barren or set from outside.
    links: Vec<Option<VarId>>,
}

impl<'a> Partition<'a> {
    /// It covers the findings, `asked`, and their unobserved ancestors.
    fn new(evidence: &'a Evidence, asked: &[VarId]) -> Self {
        let network = evidence.network;
        let mut partition = Self { evidence, values: values(evidence), links: vec![None; network.size()] };
        for &id in asked.iter().filter(|&&id| network[id].is_continuous()) {
            partition.links[id.0] = Some(id);
        }
        for (&id, measurement) in &evidence.measurements {
            partition.links[id.0] = Some(id).filter(|_| !matches!(measurement, Measurement::Set(_)));
        }
        for (id, gaussian) in network.gaussians().rev() {
            if partition.links[id.0].is_none() {
                continue;
            }
            for &parent in &gaussian.continuous {
                if partition.values[parent.0].is_nan() {
                    partition.links[parent.0].get_or_insert(parent);
                    let (of_parent, of_child) = (partition.root(parent), partition.root(id));
                    partition.links[of_parent.0] = Some(of_child);
                }
            }
        }
        partition
    }

    fn root(&mut self, mut id: VarId) -> VarId {
        while let Some(next) = self.links[id.0].filter(|&next| next != id) {
            self.links[id.0] = self.links[next.0];
            id = next;
        }
        id
    }

    fn groups(mut self, is_wanted: impl Fn(VarId) -> bool) -> Vec<Group> {
        let network = self.evidence.network;
        let mut groups: Vec<Group> = Vec::new();
        let mut group_of_root = vec![None; network.size()];
        let mut slots = vec![None; network.size()];
        for (id, gaussian) in network.gaussians() {
            let root = self.root(id);
            if self.links[id.0].is_none() || !is_wanted(root) {
                continue;
            }
            let place = *group_of_root[root.0].get_or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Group::default);
            let group = &mut groups[place];
            let mut vague_finding = None;
            if self.values[id.0].is_nan() {
                slots[id.0] = Some(group.latent.len());
                group.latent.push(id);
                vague_finding = self.evidence.measurements.get(&id).copied();
            }
            let parent_slots = gaussian.continuous.iter().map(|parent| slots[parent.0]).collect();
            group.members.push(Member { id, slot: slots[id.0], parent_slots, vague_finding });
            group.scope.extend_from_slice(&gaussian.discrete);
        }
        for group in &mut groups {
            group.scope.sort_unstable();
            group.scope.dedup();
        }
        groups
    }
}

impl Group {
    /// Returns the groups of the findings, and of the continuous ones among `asked`.
    pub fn all(evidence: &Evidence, asked: &[VarId]) -> Vec<Self> {
        if evidence.measurements.is_empty() && asked.is_empty() {
            return Vec::new();
        }
        Partition::new(evidence, asked).groups(|_| true)
    }

    /// Returns the group of a continuous variable whose value is not known.
    pub fn around(evidence: &Evidence, id: VarId) -> Self {
        let mut partition = Partition::new(evidence, &[id]);
        let root = partition.root(id);
        partition.groups(|other| other == root).pop().unwrap_or_default()
    }

    pub fn members(&self) -> impl Iterator<Item = VarId> {
        self.members.iter().map(|member| member.id)
    }

    pub fn slot_of(&self, id: VarId) -> Option<usize> {
        self.latent.iter().position(|&latent| latent == id)
    }

    fn ranges(&self) -> impl Iterator<Item = (usize, crate::network::Interval)> {
        self.members.iter().filter_map(|member| match member.vague_finding {
            Some(Measurement::Range(range)) => Some((member.slot?, range)),
            _ => None,
        })
    }

    /// The discrete parents that are not observed.
    pub fn open_scope(&self, evidence: &Evidence) -> Vec<VarId> {
        self.scope.iter().copied().filter(|&id| !evidence.is_observed(id)).collect()
    }

    /// Whether the Gaussian of each of its joint states can be worked out. With two ranges that has no closed form.
    pub fn is_tractable(&self, evidence: &Evidence, budget: &Budget) -> bool {
        let network: &Network = evidence.network;
        let open = self.scope.iter().filter(|&&id| !evidence.is_observed(id));
        let count: f64 = open.map(|&id| network[id].states().len() as f64).product();
        let work = (self.latent.len() as f64 + 6.0).powi(2) * self.members.len() as f64;
        let most = MOST_JOINT_STATES.min(budget.table_entries as f64).min(budget.memory as f64 / BYTES_PER_JOINT_STATE);
        // A single variable has no more joint states than its own table has rows.
        let fits = self.members.len() == 1 || count == 1.0 || (count <= most && count * work <= MOST_WORK);
        fits && self.ranges().count() <= 1
    }
}

/// Whether all findings about continuous variables can be turned into factors.
pub(crate) fn is_tractable(evidence: &Evidence, budget: &Budget) -> bool {
    Group::all(evidence, &[]).iter().all(|group| group.is_tractable(evidence, budget))
}
