//! The requisite observations of each decision: those that can change the best choice (Lauritzen and Nilsson, 2001).
//!
//! They are the known variables that a path through unknown ones joins to a utility which the decision bears on. The
//! decisions are taken from the last to the first. Where one bears on the next, it bears on all that the next does,
//! so its search goes on from where the last one stopped. A long chain of decisions then costs linear time.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::Evidence;
use crate::network::VarId;

/// What the searches since the last fresh start have found.
#[derive(Default)]
struct Reach {
    last_decision: Option<VarId>,
    descendants: FxHashSet<VarId>,
    /// The ancestors of the utilities that the decisions bear on. They stop at variables that matter anyway, which are `unfinished`.
    ancestors: FxHashSet<VarId>,
    unfinished: Vec<VarId>,
    /// The unknown variables that the paths have passed through, and the known ones at which they ended.
    passed: FxHashSet<VarId>,
    boundary: Vec<VarId>,
}

pub(super) struct Requisite<'a> {
    evidence: &'a Evidence<'a>,
    /// By variable, the place of the first decision at which it is known.
    known_from: &'a [Option<usize>],
    /// The same for it or any of its descendants, where a finding is known from the start.
    matters_from: Vec<usize>,
    /// A decision that has been looked at has its requisite observations for parents.
    parents: Vec<Vec<VarId>>,
    children: Vec<Vec<VarId>>,
    /// By variable, the utilities that it is a parent of.
    utilities: Vec<Vec<usize>>,
    ruled: Vec<VarId>,
    reach: Reach,
}

impl<'a> Requisite<'a> {
    pub fn new(evidence: &'a Evidence<'a>, known_from: &'a [Option<usize>]) -> Self {
        let network = evidence.network;
        let ruled: Vec<VarId> = evidence.rules.iter().flat_map(|rules| rules.mentioned()).collect();
        let mut matters_from: Vec<usize> = known_from.iter().map(|from| from.unwrap_or(usize::MAX)).collect();
        for id in ruled
            .iter()
            .chain(evidence.findings.keys())
            .filter(|&&id| !network[id].is_decision() || !evidence.is_open(id))
        {
            matters_from[id.0] = 0;
        }
        let mut parents = vec![Vec::new(); network.size()];
        let mut children = vec![Vec::new(); network.size()];
        for &id in network.order_in_time().iter().rev().filter(|&&id| !evidence.is_cut_off(id)) {
            parents[id.0].clone_from(&network[id].factor().parents);
            for parent in &network[id].factor().parents {
                children[parent.0].push(id);
                matters_from[parent.0] = matters_from[parent.0].min(matters_from[id.0]);
            }
        }
        let mut utilities = vec![Vec::new(); network.size()];
        for (place, utility) in network.diagram.utilities.iter().enumerate() {
            for parent in &utility.parents {
                utilities[parent.0].push(place);
            }
        }
        Self { evidence, known_from, matters_from, parents, children, utilities, ruled, reach: Reach::default() }
    }

    /// The latest first, and among those that become known together, the nearest to a utility first.
    pub fn observations(&mut self, decision: VarId, place: usize) -> Vec<VarId> {
        let mut descendants = self.new_descendants(decision);
        if self.reach.last_decision.is_some_and(|last| !descendants.contains(&last)) {
            self.reach = Reach::default();
            descendants = self.new_descendants(decision);
        }
        let mut utilities: Vec<usize> = descendants.iter().flat_map(|id| &self.utilities[id.0]).copied().collect();
        utilities.sort_unstable();
        utilities.dedup();
        let all = &self.evidence.network.diagram.utilities;
        let mut starts: Vec<VarId> = utilities.iter().flat_map(|&utility| &all[utility].parents).copied().collect();
        self.reach.descendants.extend(descendants);
        // The last decision's own parents are ancestors too, by now.
        let last = self.reach.last_decision.replace(decision);
        let of_last = last.map_or(Vec::new(), |last| self.parents[last.0].clone());
        self.mark_ancestors([&starts[..], &of_last].concat(), place);
        starts.append(&mut self.reach.boundary);
        self.search(starts, place);

        let mut needed = self.reach.boundary.clone();
        needed.retain(|&id| id != decision && self.evidence.is_open(id));
        needed.sort_by_key(|id| Reverse(self.known_from[id.0]));
        for parent in &needed {
            self.children[parent.0].push(decision);
        }
        self.parents[decision.0].clone_from(&needed);
        needed
    }

    /// The decision and its descendants, without going on from those that are marked already.
    fn new_descendants(&self, decision: VarId) -> FxHashSet<VarId> {
        let mut found = FxHashSet::default();
        let mut pending = vec![decision];
        while let Some(id) = pending.pop() {
            if found.insert(id) && !self.reach.descendants.contains(&id) {
                pending.extend(&self.children[id.0]);
            }
        }
        found
    }

    fn mark_ancestors(&mut self, mut pending: Vec<VarId>, place: usize) {
        pending.append(&mut self.reach.unfinished);
        let mut unfinished = FxHashSet::default();
        while let Some(id) = pending.pop() {
            if self.matters_from[id.0] <= place {
                unfinished.insert(id);
            } else if self.reach.ancestors.insert(id) {
                pending.extend(&self.parents[id.0]);
            }
        }
        self.reach.unfinished.extend(unfinished);
    }

    /// Breadth first through the moral graph of the variables that matter.
    fn search(&mut self, mut queue: Vec<VarId>, place: usize) {
        let mut seen = FxHashSet::default();
        let mut next = 0;
        while let Some(&id) = queue.get(next) {
            next += 1;
            if self.reach.passed.contains(&id) || !seen.insert(id) {
                continue;
            }
            let is_known = self.known_from[id.0].is_some_and(|from| from <= place);
            if is_known || self.reach.last_decision == Some(id) {
                self.reach.boundary.push(id);
            } else if self.evidence.is_open(id) {
                self.reach.passed.insert(id);
                let matters =
                    |child: &&VarId| self.matters_from[child.0] <= place || self.reach.ancestors.contains(child);
                for &child in self.children[id.0].iter().filter(matters).chain([&id]) {
                    queue.extend(self.parents[child.0].iter().chain([&child]));
                }
                queue.extend(self.ruled.iter().filter(|_| self.ruled.contains(&id)));
            }
        }
    }
}
