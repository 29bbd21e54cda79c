//! The parent sets among which the searches choose: the best of each size, grown by one parent at a time.

use rustc_hash::FxHashMap;

use super::scores::Key;
use super::{Constraints, Dag, FamilyScores, Set, with, without};
use crate::support::{Budget, Status};

/// A set is extended by so many of its child's closest variables for each set that is extended, and some more.
const RELATIVES_PER_SET: usize = 4;
const LEAST_RELATIVES: usize = 12;
const BYTES_PER_CANDIDATE: f64 = 120.0;

#[derive(Clone)]
pub(super) struct Candidate {
    pub parents: Set,
    pub score: f64,
    /// How far it falls short of its best subset; below 0, if it beats them all.
    pub deficit: f64,
}

pub(super) struct Candidates {
    /// By child, best first: those that beat all their subsets. The last has just the required parents.
    pub useful: Vec<Vec<Candidate>>,
    /// The same with the beaten ones, if they were asked for: a list of several graphs may need them.
    pub every: Vec<Vec<Candidate>>,
    /// Whether no set that the constraints allow was passed over.
    pub is_all: bool,
}

struct Growth<'a> {
    child: u16,
    constraints: &'a Constraints,
    width: usize,
    keeps_beaten: bool,
    /// Its parents in good graphs. Their subsets are extended too, since the best sets are often of its descendants.
    seeds: Vec<&'a Set>,
    /// The parents that may be added, the closest first once that is known.
    relatives: Vec<u16>,
    found: Vec<Candidate>,
    /// For each set, the best score among it and its subsets.
    best_within: FxHashMap<Key, f64>,
    is_all: bool,
}

impl Growth<'_> {
    /// Takes those of `sets` that have a score, and returns the sets with one more parent that are worth scoring.
    fn take(&mut self, sets: Vec<Set>, scores: &mut FamilyScores) -> Vec<Set> {
        let mut level = Vec::new();
        for parents in sets {
            let Some(score) = scores.family(self.child, &parents) else { continue };
            let subsets =
                parents.iter().filter_map(|&parent| self.best_within.get(&Key::of(&without(&parents, parent))));
            let best_subset = subsets.copied().fold(f64::NEG_INFINITY, f64::max);
            if score > best_subset && best_subset.is_finite() && scores.is_too_large(self.child, &parents) {
                scores.has_refused = true;
                continue;
            }
            self.best_within.insert(Key::of(&parents), score.max(best_subset));
            level.push(Candidate { parents, score, deficit: best_subset - score });
        }
        level.sort_by(|a, b| b.score.total_cmp(&a.score));
        let larger = self.extended(&level);
        self.found.extend(level.into_iter().filter(|candidate| self.keeps_beaten || candidate.deficit < 0.0));
        larger
    }

    fn extended(&mut self, level: &[Candidate]) -> Vec<Set> {
        let required = &self.constraints.required[usize::from(self.child)];
        let Some(first) = level.first().filter(|candidate| candidate.parents.len() < self.constraints.max_parents)
        else {
            return Vec::new();
        };
        if first.parents.len() == required.len() + 1 {
            let added =
                |candidate: &Candidate| candidate.parents.iter().copied().find(|parent| !required.contains(parent));
            self.relatives = level.iter().filter_map(added).collect();
        }
        self.is_all &= level.len() <= self.width;
        let mut larger = Vec::new();
        for (rank, Candidate { parents, .. }) in level.iter().enumerate() {
            let is_seed = self.seeds.iter().any(|seed| parents.iter().all(|parent| seed.contains(parent)));
            let most = match rank {
                _ if is_seed || parents == required => usize::MAX,
                _ if rank < self.width => self.width.saturating_mul(RELATIVES_PER_SET) + LEAST_RELATIVES,
                _ => 0,
            };
            let others = self.relatives.iter().take(most).filter(|relative| !parents.contains(relative));
            larger.extend(others.map(|&relative| with(parents, relative)));
        }
        larger.sort_by_cached_key(|set| Key::of(set));
        larger.dedup();
        larger
    }
}

impl Candidates {
    /// Extends the `width` best sets of each size. Also returns the limit that cut this short, if one did.
    pub fn grown(
        scores: &mut FamilyScores,
        constraints: &Constraints,
        width: usize,
        good: &[Dag],
        keeps_beaten: bool,
        budget: &Budget,
    ) -> (Self, Option<Status>) {
        let mut growths = Vec::new();
        let mut pending: Vec<Vec<Set>> = Vec::new();
        for (child, required) in constraints.variables().zip(&constraints.required) {
            let is_free = |&parent: &u16| constraints.allows(parent, child) && !required.contains(&parent);
            let relatives = constraints.variables().filter(is_free).collect();
            let (found, best_within) = Default::default();
            let mut seeds: Vec<&Set> = good.iter().map(|graph| &graph.parents[usize::from(child)]).collect();
            seeds.sort_unstable();
            seeds.dedup();
            growths.push(Growth {
                child,
                constraints,
                width,
                keeps_beaten,
                seeds,
                relatives,
                found,
                best_within,
                is_all: true,
            });
            pending.push(vec![required.clone()]);
        }
        let mut stop = None;
        let mut held = 0;
        while pending.iter().any(|sets| !sets.is_empty()) {
            let families = constraints
                .variables()
                .zip(&pending)
                .flat_map(|(child, sets)| sets.iter().map(move |set| (child, set)));
            stop = scores.count(families, budget).err().and_then(|error| error.status());
            for (growth, sets) in growths.iter_mut().zip(&mut pending) {
                if stop.is_some() {
                    growth.relatives.clear();
                    growth.width = 0;
                }
                held += sets.len();
                *sets = growth.take(std::mem::take(sets), scores);
                if budget.admit(BYTES_PER_CANDIDATE * (held + sets.len() * constraints.len()) as f64).is_err() {
                    stop = Some(Status::MemoryLimit);
                }
            }
            if stop.is_some() {
                break;
            }
        }
        let is_all = stop.is_none() && growths.iter().all(|growth| growth.is_all);
        let mut every: Vec<Vec<Candidate>> = growths.into_iter().map(|growth| growth.found).collect();
        let mut useful = Vec::new();
        for of_child in &mut every {
            of_child.sort_by(|a, b| b.score.total_cmp(&a.score));
            useful.push(of_child.iter().filter(|candidate| candidate.deficit < 0.0).cloned().collect());
        }
        (Self { useful, every, is_all }, stop)
    }
}
