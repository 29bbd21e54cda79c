//! Iterated local search over orders of the variables, by moving one at a time (Lee and van Beek, 2017).
//!
//! Given an order, each variable simply takes its best parent set among those before it.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::parent_sets::Candidate;
use super::{Best, Candidates, Constraints, Dag, Set};
use crate::support::{Budget, Status, random_stream};

/// Fixed, so that the threads do not change the result.
const LANES: u64 = 4;
/// The search ends when the last gain lies so many times further back than it took to come, after so many perturbations.
const PATIENCE: usize = 4;
const LEAST_PERTURBATIONS: usize = 400;
/// The usual loss that a lane puts up with, as a share of the score of one family.
const TEMPERATURE: f64 = 0.005;

struct Lane {
    order: Vec<u16>,
    random: Xoshiro256PlusPlus,
}

pub(super) struct OrderSearch {
    lanes: Vec<Lane>,
    required: Vec<Set>,
    /// What each lane ended with, the last few times.
    pub good_graphs: Vec<Dag>,
}

struct Lists<'a> {
    useful: &'a [Vec<Candidate>],
    required: &'a [Set],
    /// By child and parent, the places of the child's sets that have this parent.
    having: FxHashMap<(u16, u16), Vec<usize>>,
}

#[derive(Clone)]
struct ScoredOrder<'a> {
    lists: &'a Lists<'a>,
    order: Vec<u16>,
    /// By variable: its place in the order, and that of its best set in its list.
    places: Vec<usize>,
    chosen: Vec<usize>,
}

impl<'a> ScoredOrder<'a> {
    fn new(lists: &'a Lists<'a>, order: Vec<u16>) -> Self {
        let count = order.len();
        let mut scored = Self { lists, order, places: vec![0; count], chosen: vec![0; count] };
        for place in 0..count {
            scored.places[usize::from(scored.order[place])] = place;
        }
        for var in 0..count as u16 {
            scored.chosen[usize::from(var)] = scored.first_fitting(var, 0, var);
        }
        scored
    }

    fn place(&self, var: u16) -> usize {
        self.places[usize::from(var)]
    }

    fn list(&self, var: u16) -> &'a [Candidate] {
        &self.lists.useful[usize::from(var)]
    }

    fn choice(&self, var: u16) -> &'a Candidate {
        &self.list(var)[self.chosen[usize::from(var)]]
    }

    fn score(&self) -> f64 {
        self.order.iter().map(|&var| self.choice(var).score).sum()
    }

    /// From `start` on, the first set whose members come before the variable, and that lacks `barred`.
    fn first_fitting(&self, var: u16, start: usize, barred: u16) -> usize {
        let list = self.list(var);
        let fits = |candidate: &Candidate| {
            candidate.parents.iter().all(|&parent| parent != barred && self.place(parent) < self.place(var))
        };
        list[start..].iter().position(fits).map_or(list.len() - 1, |found| start + found)
    }

    /// The best set of `other`, were `var` on its other side.
    fn choice_once_passed(&self, other: u16, var: u16) -> usize {
        let chosen = self.chosen[usize::from(other)];
        if self.place(var) < self.place(other) {
            return if self.choice(other).parents.contains(&var) {
                self.first_fitting(other, chosen, var)
            } else {
                chosen
            };
        }
        let having = self.lists.having.get(&(other, var)).into_iter().flatten().take_while(|&&index| index < chosen);
        let fits =
            |parent_set: &Set| parent_set.iter().all(|&parent| parent == var || self.place(parent) < self.place(other));
        having.copied().find(|&index| fits(&self.list(other)[index].parents)).unwrap_or(chosen)
    }

    /// The first and the last place to which a variable can move without crossing a required arc.
    fn room(&self, var: u16) -> (usize, usize) {
        let required = self.lists.required;
        let first = required[usize::from(var)].iter().map(|&parent| self.place(parent) + 1).max().unwrap_or(0);
        let later = &self.order[self.place(var) + 1..];
        let free = later.iter().take_while(|&&other| !required[usize::from(other)].contains(&var)).count();
        (first, self.place(var) + free)
    }

    fn move_to(&mut self, var: u16, to: usize) {
        let from = self.place(var);
        let stretch = from.min(to)..from.max(to) + 1;
        for place in stretch.clone().filter(|&place| place != from) {
            let other = self.order[place];
            self.chosen[usize::from(other)] = self.choice_once_passed(other, var);
        }
        self.order.remove(from);
        self.order.insert(to, var);
        for place in stretch {
            self.places[usize::from(self.order[place])] = place;
        }
        self.chosen[usize::from(var)] = self.first_fitting(var, 0, var);
    }

    /// The best place for a variable, if there is a better one than its own.
    fn better_place(&self, var: u16, own_scores: &mut Vec<f64>) -> Option<usize> {
        let from = self.place(var);
        let (first, last) = self.room(var);
        own_scores.resize(self.order.len(), 0.0);
        let mut filled = last + 1;
        for candidate in self.list(var) {
            let after = |&parent: &u16| self.place(parent) + usize::from(self.place(parent) < from);
            let earliest = candidate.parents.iter().map(after).max().unwrap_or(0).max(first);
            if earliest < filled {
                own_scores[earliest..filled].fill(candidate.score);
                filled = earliest;
            }
            if filled == first {
                break;
            }
        }
        let mut best = (0.0, None);
        let mut sweep = |places: &mut dyn Iterator<Item = usize>| {
            let mut of_others = 0.0;
            for place in places {
                let other = self.order[place];
                of_others += self.list(other)[self.choice_once_passed(other, var)].score - self.choice(other).score;
                let gain = of_others + (own_scores[place] - own_scores[from]);
                if gain > best.0 {
                    best = (gain, Some(place));
                }
            }
        };
        sweep(&mut (first..from).rev());
        sweep(&mut (from + 1..=last));
        best.1
    }

    fn descend(&mut self, random: &mut Xoshiro256PlusPlus, budget: &Budget) {
        let mut turns = self.order.clone();
        turns.shuffle(random);
        let mut own_scores = Vec::new();
        let mut idle = 0;
        for &var in turns.iter().cycle() {
            idle += 1;
            if let Some(place) = self.better_place(var, &mut own_scores) {
                self.move_to(var, place);
                idle = 1;
            }
            if idle == turns.len() || (var == turns[0] && budget.stop().is_some()) {
                return;
            }
        }
    }

    fn perturb(&mut self, random: &mut Xoshiro256PlusPlus) {
        for _ in 0..random.random_range(2..4 + self.order.len().min(100) / 4) {
            let var = self.order[random.random_range(0..self.order.len())];
            let (first, last) = self.room(var);
            self.move_to(var, random.random_range(first..=last));
        }
    }

    fn graph(&self) -> Dag {
        let parents = (0..self.order.len() as u16).map(|var| self.choice(var).parents.clone()).collect();
        Dag { score: self.score(), parents }
    }
}

impl Lane {
    fn run(&mut self, lists: &Lists, perturbations: usize, budget: &Budget) -> Dag {
        let mut current = ScoredOrder::new(lists, std::mem::take(&mut self.order));
        current.descend(&mut self.random, budget);
        let mut best = current.clone();
        let temperature = TEMPERATURE * best.score().abs() / best.order.len() as f64;
        for _ in (0..perturbations).take_while(|_| budget.stop().is_none()) {
            let mut next = current.clone();
            next.perturb(&mut self.random);
            next.descend(&mut self.random, budget);
            if next.score() >= current.score() + temperature * self.random.random::<f64>().ln() {
                current = next;
            }
            if current.score() > best.score() {
                best = current.clone();
            }
        }
        self.order.clone_from(&best.order);
        best.graph()
    }
}

impl OrderSearch {
    pub fn new(constraints: &Constraints, seed: u64) -> Self {
        let lane = |lane| Lane { order: constraints.order.clone(), random: random_stream(seed, &[lane]) };
        Self { lanes: (0..LANES).map(lane).collect(), required: constraints.required.clone(), good_graphs: Vec::new() }
    }

    /// Each lane goes on from its best order, and is perturbed out of a local optimum so many times.
    pub fn search(&mut self, candidates: &Candidates, perturbations: usize, best: &mut Best, budget: &Budget) {
        let mut lists = Lists { useful: &candidates.useful, required: &self.required, having: FxHashMap::default() };
        for (child, list) in (0..).zip(lists.useful) {
            for (index, candidate) in list.iter().enumerate() {
                for &parent in &candidate.parents {
                    lists.having.entry((child, parent)).or_default().push(index);
                }
            }
        }
        for graph in self.lanes.par_iter_mut().map(|lane| lane.run(&lists, perturbations, budget)).collect::<Vec<_>>() {
            self.good_graphs.insert(0, graph.clone());
            best.offer(graph);
        }
        self.good_graphs.truncate(4 * LANES as usize);
    }

    /// Returns the limit that ended it, if one did.
    pub fn search_while_it_pays(
        &mut self,
        candidates: &Candidates,
        best: &mut Best,
        budget: &Budget,
    ) -> Option<Status> {
        let mut perturbations = 0;
        let mut last_gain = 0;
        while perturbations < LEAST_PERTURBATIONS.max(PATIENCE * last_gain) && budget.stop().is_none() {
            let before = best.top();
            self.search(candidates, LEAST_PERTURBATIONS / 4, best, budget);
            perturbations += LEAST_PERTURBATIONS / 4;
            if best.top() > before {
                last_gain = perturbations;
            }
            budget.report(|| format!("searching over orders; best {:.3}", best.top()));
        }
        budget.stop()
    }
}
