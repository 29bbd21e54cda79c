//! The best assignments that any engine has found, and how good the others can still be.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Ranked;
use crate::network::StateId;
use crate::prune::{Assignment, Problem};
use crate::support::Status;

/// Logarithms that differ by less than this, relative to their size, count as tied.
const ROUNDING: f64 = 1e-13;

pub(crate) struct Incumbents {
    k: usize,
    /// Best first, and at most k.
    found: Vec<(f64, Rc<[StateId]>)>,
    listed: FxHashSet<Rc<[StateId]>>,
    has_overflowed: bool,
    /// An assignment that is not listed is no better than this, or than the k-th.
    log_bound: f64,
    /// Only for progress.
    log_scale: f64,
}

fn just_above(log: f64) -> f64 {
    if log.is_finite() { log + ROUNDING * (1.0 + log.abs()) } else { log }
}

impl Incumbents {
    /// For whole assignments of this problem, whose mass is at most 1.
    pub fn new(k: usize, problem: &Problem) -> Self {
        Self { log_bound: 0.0, ..Self::unbounded(k, problem) }
    }

    /// For sums over assignments, which may be above 1.
    pub fn unbounded(k: usize, problem: &Problem) -> Self {
        let Problem { log_scale, .. } = *problem;
        Self {
            k,
            found: Vec::new(),
            listed: FxHashSet::default(),
            has_overflowed: false,
            log_bound: f64::INFINITY,
            log_scale,
        }
    }

    pub fn k(&self) -> usize {
        self.k
    }

    /// Best first.
    pub fn assignments(&self) -> impl Iterator<Item = Assignment> {
        self.found.iter().map(|found| Assignment { log_mass: found.0, states: found.1.to_vec() })
    }

    pub fn has(&self, states: &[StateId]) -> bool {
        self.listed.contains(states)
    }

    /// How far the bound is above the best, in ln.
    pub fn gap(&self) -> f64 {
        self.gap_to(self.log_bound)
    }

    pub fn gap_to(&self, log_bound: f64) -> f64 {
        self.found.first().map_or(f64::INFINITY, |best| log_bound - best.0)
    }

    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    /// Only an assignment above this would change anything.
    pub fn floor(&self) -> f64 {
        self.found.get(self.k - 1).map_or(f64::NEG_INFINITY, |kth| just_above(kth.0))
    }

    /// Each mass must be exact: they set the floor, and so prune and prove.
    pub fn offer(&mut self, assignments: impl IntoIterator<Item = Assignment>) {
        for Assignment { log_mass, states } in assignments {
            let states: Rc<[StateId]> = states.into();
            if self.listed.insert(states.clone()) {
                self.found.push((log_mass, states));
            }
        }
        self.found.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, states) in self.found.drain(self.k.min(self.found.len())..) {
            self.listed.remove(&states);
            self.has_overflowed = true;
        }
    }

    /// Every assignment above this, and above the floor, has been offered.
    pub fn lower_bound_to(&mut self, log_bound: f64) {
        self.log_bound = self.log_bound.min(log_bound);
    }

    /// An engine's list for the whole problem, with every assignment kept.
    pub fn absorb(&mut self, ranked: Ranked) {
        self.offer(ranked.leading);
        self.lower_bound_to(ranked.log_bound);
    }

    fn proven(&self) -> usize {
        self.found.partition_point(|found| just_above(found.0) >= self.log_bound)
    }

    pub fn is_settled(&self) -> bool {
        self.proven() == self.k || self.log_bound == f64::NEG_INFINITY
    }

    pub fn progress(&self) -> String {
        let mut words = format!("ranking: {} of {} proven", self.proven(), self.k);
        if let Some((best, _)) = self.found.first() {
            let [best, bound] = [*best, self.log_bound].map(|log| log + self.log_scale);
            words += &format!("; the best so far has ln P {best:.3}, and the bound is {bound:.3}");
        }
        words
    }

    /// `reason` is why the search ended, if it is not settled.
    pub fn into_ranked(self, reason: Status) -> Ranked {
        Ranked {
            log_masses: self.found.iter().map(|found| found.0).collect(),
            proven: self.proven(),
            exhausted: self.log_bound == f64::NEG_INFINITY && self.found.len() < self.k && !self.has_overflowed,
            status: if self.is_settled() { Status::Complete } else { reason },
            log_bound: self.log_bound,
            leading: self.assignments().collect(),
        }
    }
}
