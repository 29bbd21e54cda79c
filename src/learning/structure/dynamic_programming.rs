//! Proof: the best graph on every subset of the variables (Silander and Myllymäki, 2006), which then bounds a
//! search through all graphs that could be among the k best.

use super::neighbours::BYTES_PER_FAMILY;
use super::parent_sets::Candidate;
use super::{Best, Candidates, Dag, Set};
use crate::support::{Budget, Pacer, Result};

/// Each variable more doubles the time and the memory, which here come to some seconds and 270 MB.
const USUAL_VARIABLES: usize = 25;
const MOST_VARIABLES: usize = 32;
/// With more variables, the time limit must have this much room for each subset and variable.
const SECONDS_PER_STEP: f64 = 4e-8;

pub(super) fn is_in_reach(variables: usize, budget: &Budget) -> bool {
    let subsets = (variables as f64).exp2();
    let has_room =
        budget.admit(9.0 * subsets).is_ok() && SECONDS_PER_STEP * subsets * variables as f64 <= budget.seconds_left();
    variables <= USUAL_VARIABLES || (variables <= MOST_VARIABLES && has_room)
}

/// A bit for each variable.
type Mask = usize;

fn mask_of(set: &Set) -> Mask {
    set.iter().map(|&member| 1 << member).sum()
}

fn members(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(lowest)
    })
}

/// Finds a variable's best parent set within a mask: for each half of the mask, a bit for each set that fits it.
struct Chooser {
    scores: Vec<f64>,
    words: usize,
    low_bits: usize,
    halves: [Vec<u64>; 2],
}

impl Chooser {
    fn new(list: &[Candidate], variables: usize) -> Self {
        let words = list.len().div_ceil(64);
        let low_bits = variables / 2;
        let half = |shift: usize, bits: usize| {
            let mut fitting = vec![0_u64; words << bits];
            for (index, candidate) in list.iter().enumerate() {
                fitting[(mask_of(&candidate.parents) >> shift & ((1 << bits) - 1)) * words + index / 64] |=
                    1 << (index % 64);
            }
            for bit in 0..bits {
                for mask in (0..1_usize << bits).filter(|mask| mask >> bit & 1 == 1) {
                    for word in 0..words {
                        fitting[mask * words + word] |= fitting[(mask ^ 1 << bit) * words + word];
                    }
                }
            }
            fitting
        };
        let scores = list.iter().map(|candidate| candidate.score).collect();
        Self { scores, words, low_bits, halves: [half(0, low_bits), half(low_bits, variables - low_bits)] }
    }

    /// Its place in the list. Nothing, if the mask lacks a required parent.
    #[inline]
    fn best_within(&self, mask: Mask) -> Option<usize> {
        let low = &self.halves[0][(mask & ((1 << self.low_bits) - 1)) * self.words..][..self.words];
        let high = &self.halves[1][(mask >> self.low_bits) * self.words..][..self.words];
        for (word, (low, high)) in low.iter().zip(high).enumerate() {
            if low & high != 0 {
                return Some(64 * word + (low & high).trailing_zeros() as usize);
            }
        }
        None
    }
}

/// The best score of a graph on each subset, and the best graph on all.
fn best_by_subset(useful: &[Vec<Candidate>], budget: &Budget) -> Result<(Vec<f64>, Dag)> {
    let count = useful.len();
    let words: usize = useful.iter().map(|list| list.len().div_ceil(64)).sum();
    budget.admit(8.0 * ((1 << count) + (words << (count / 2 + 2))) as f64)?;
    let choosers: Vec<Chooser> = useful.iter().map(|list| Chooser::new(list, count)).collect();
    let mut bests = Vec::with_capacity(1 << count);
    bests.push(0.0);
    let as_sink = |bests: &[f64], subset: Mask, sink: usize| {
        let chooser = &choosers[sink];
        let rest = subset ^ 1 << sink;
        chooser.best_within(rest).map_or(f64::NEG_INFINITY, |index| bests[rest] + chooser.scores[index])
    };
    for subset in 1..1_usize << count {
        if subset.is_multiple_of(1 << 14) {
            budget.check()?;
            budget.report(|| format!("proving: {} % of the subsets", (100 * subset) >> count));
        }
        let mut best = f64::NEG_INFINITY;
        for sink in members(subset) {
            let score = as_sink(&bests, subset, sink);
            best = if score > best { score } else { best };
        }
        bests.push(best);
    }
    let mut subset = bests.len() - 1;
    let mut graph = Dag { score: bests[subset], parents: vec![Set::new(); count] };
    while let Some(sink) = members(subset).find(|&sink| as_sink(&bests, subset, sink) == bests[subset]) {
        subset ^= 1 << sink;
        graph.parents[sink] = useful[sink][choosers[sink].best_within(subset).unwrap_or_default()].parents.clone();
    }
    Ok((bests, graph))
}

/// Takes a graph apart by always removing its lowest sink, so that it meets each graph once.
struct Listing<'a> {
    bests: Vec<f64>,
    lists: Vec<Vec<(Mask, &'a Candidate)>>,
    /// By variable, those that have it in any of their sets.
    possible_children: Vec<Mask>,
    parents: Vec<Set>,
    best: &'a mut Best,
    budget: &'a Budget,
    pacer: Pacer<'a>,
}

impl Listing<'_> {
    /// `no_sinks` were passed over for a higher variable, and still have to get a child among those `left`.
    fn complete(&mut self, left: Mask, no_sinks: Mask, so_far: f64) -> Result<()> {
        if left == 0 {
            self.best.offer(Dag { score: so_far, parents: self.parents.clone() });
            return self.budget.admit(BYTES_PER_FAMILY * (self.parents.len() * self.best.iter().len()) as f64);
        }
        for sink in members(left & !no_sinks) {
            let rest = left ^ 1 << sink;
            let passed = no_sinks | left & ((1 << sink) - 1);
            for index in 0..self.lists[sink].len() {
                self.pacer.advance(4)?;
                let (mask, candidate) = self.lists[sink][index];
                if so_far + candidate.score + self.bests[rest] <= self.best.threshold() {
                    break;
                }
                let waiting = passed & !mask;
                if mask & !rest == 0 && members(waiting).all(|var| self.possible_children[var] & rest != 0) {
                    self.parents[sink].clone_from(&candidate.parents);
                    self.complete(rest, waiting, so_far + candidate.score)?;
                }
            }
        }
        Ok(())
    }
}

/// Makes `best` the true k best. `proven` says how many of its ranks are proven, also if a limit comes first.
pub(super) fn prove(candidates: &Candidates, best: &mut Best, proven: &mut usize, budget: &Budget) -> Result<()> {
    let (bests, optimum) = best_by_subset(&candidates.useful, budget)?;
    let all = bests.len() - 1;
    best.offer(optimum);
    // A set that falls further short of a subset than this cannot be in a graph that is still wanted.
    let slack = best.top() - best.threshold();
    let mut lists = Vec::new();
    let mut possible_children = vec![0; candidates.every.len()];
    for (child, list) in candidates.every.iter().enumerate() {
        let near: Vec<_> = list
            .iter()
            .filter(|candidate| candidate.deficit < slack)
            .map(|candidate| (mask_of(&candidate.parents), candidate))
            .collect();
        for parent in members(near.iter().fold(0, |all, candidate| all | candidate.0)) {
            possible_children[parent] |= 1 << child;
        }
        lists.push(near);
    }
    budget.report(|| "proving the ranks below the best".to_owned());
    let parents = vec![Set::new(); lists.len()];
    let outcome =
        Listing { bests, lists, possible_children, parents, best, budget, pacer: budget.pacer() }.complete(all, 0, 0.0);
    *proven = best.iter().filter(|graph| outcome.is_ok() || graph.score == best.top()).count();
    outcome
}
