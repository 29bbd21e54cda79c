//! Frees a connected group of variables at a time, and gives it its best states.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::point::Point;
use super::terms::{Task, Terms};
use crate::factor::Var;
use crate::network::StateId;
use crate::prune::Assignment;
use crate::ranking::Incumbents;
use crate::support::{Budget, Result};

/// The table entries that a group may take. They double while no group brings a gain, and then start again.
const LEAST_WORK: f64 = 2e3;
const MOST_WORK: f64 = 4e6;
const FAILURES_PER_DOUBLING: u32 = 24;
const SMALLEST_GROUP: f64 = 4.0;
const GROWTH: f64 = 1.1;
const SHRINKAGE: f64 = 0.8;
/// In ln: a smaller gain is rounding, and a bold step may lose this much on average.
const ROUNDING: f64 = 1e-9;
const BOLDNESS: f64 = 0.7;

#[derive(Clone)]
pub(super) struct Groups {
    /// How many variables the next group has.
    size: f64,
    most_work: f64,
    failures: u32,
}

impl Default for Groups {
    fn default() -> Self {
        Self { size: 4.0, most_work: LEAST_WORK, failures: 0 }
    }
}

/// What a lane of the search works with.
pub(super) struct Lane<'a> {
    pub terms: &'a Terms<'a>,
    pub ranked: &'a [Var],
    pub point: &'a mut Point,
    /// Runners-up that were seen on the way. Their masses are right only up to the rounding of many sums.
    pub seen: &'a mut Incumbents,
    pub random: &'a mut Xoshiro256PlusPlus,
    pub budget: &'a Budget,
}

impl Lane<'_> {
    /// Up to so many variables, near each other by way of tables and summed variables where there are such.
    fn group(&mut self, size: usize) -> Vec<Var> {
        let mut is_reached = vec![false; self.point.states.len()];
        let mut is_opened = vec![false; self.terms.problem.factors.len()];
        let mut group = Vec::with_capacity(size);
        let mut frontier = Vec::new();
        // Round groups change compact regions, and stringy ones reach further for the same tables.
        let is_round = self.random.random_bool(0.5);
        let mut starts = self.ranked.iter().cycle().skip(self.random.random_range(0..self.ranked.len()));
        while group.len() < size.min(self.ranked.len()) {
            if frontier.is_empty() {
                frontier.extend(starts.find(|&&var| !is_reached[var]));
                is_reached[frontier[0]] = true;
            }
            let reach = frontier.len().min(3);
            let next = if is_round {
                self.random.random_range(0..frontier.len())
            } else {
                frontier.len() - 1 - self.random.random_range(0..reach)
            };
            let var: Var = frontier.swap_remove(next);
            if !self.terms.is_summed[var] {
                group.push(var);
            }
            for &table in
                self.terms.tables_of[var].iter().filter(|&&table| !std::mem::replace(&mut is_opened[table], true))
            {
                let members = self.terms.problem.factors[table].scope.iter();
                frontier.extend(members.filter(|&&other| !std::mem::replace(&mut is_reached[other], true)));
            }
        }
        group
    }
}

impl Groups {
    /// One group, and the seconds that it counts for. A bold step forces a change, and may keep a small loss.
    pub fn step(&mut self, lane: &mut Lane, is_bold: bool) -> Result<f64> {
        let group = lane.group(self.size as usize);
        let terms = lane.terms.touched_by(&group);
        let barred = is_bold.then(|| lane.point.states[group[0]]);
        let task = Task { group: &group, terms: &terms, barred, most_work: self.most_work, k: lane.seen.k() };
        let solution = lane.terms.solve(task, &lane.point.states, lane.budget)?;
        let Some(ranked) = solution.ranked else {
            if self.size < SMALLEST_GROUP {
                // The sums alone take that much.
                self.most_work = (2.0 * self.most_work).min(MOST_WORK);
            }
            self.size = (self.size * SHRINKAGE).max(1.0);
            self.note(false);
            return Ok(solution.seconds);
        };
        self.size = (self.size * GROWTH).min(lane.ranked.len() as f64);
        let before = lane.point.log_mass_of(&terms);
        let rest = lane.point.log_mass() - before;
        let whole = |group_states: &[StateId]| {
            let mut states = lane.point.states.clone();
            for (&var, &state) in group.iter().zip(group_states) {
                states[var] = state;
            }
            states
        };
        let floor = lane.seen.floor();
        let above_floor = ranked.leading.iter().take_while(|assignment| assignment.log_mass + rest > floor);
        lane.seen.offer(
            above_floor.map(|assignment| Assignment {
                log_mass: assignment.log_mass + rest,
                states: whole(&assignment.states),
            }),
        );

        let gain = ranked.log_masses.first().map_or(f64::NEG_INFINITY, |best| best - before);
        let least_gain = if is_bold { BOLDNESS * lane.random.random::<f64>().ln() } else { -ROUNDING };
        if gain > least_gain {
            let states = whole(&ranked.leading[0].states);
            lane.point.move_to(lane.terms, states, lane.budget)?;
        }
        self.note(gain > ROUNDING);
        Ok(solution.seconds)
    }

    fn note(&mut self, has_gained: bool) {
        self.failures = if has_gained { 0 } else { self.failures + 1 };
        if self.failures == FAILURES_PER_DOUBLING {
            self.failures = 0;
            self.most_work = if self.most_work < MOST_WORK { 2.0 * self.most_work } else { LEAST_WORK };
        }
    }
}
