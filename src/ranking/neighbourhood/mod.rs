//! Large-neighbourhood search: good assignments of all variables or of some, with no claim that they are the best.
//!
//! In each round, lanes start from the best assignment so far and run in parallel. What each has gained is then merged
//! into it. Effort is counted, and the finds go to the incumbents that the searches for a proof use too.

mod annealing;
mod groups;
mod point;
mod terms;

use rayon::prelude::*;

use super::Incumbents;
use crate::factor::Var;
use crate::network::StateId;
use crate::prune::{Assignment, Problem};
use crate::support::{Budget, Result, random_stream, unless_stopped};
use annealing::Annealing;
use groups::{Groups, Lane};
use point::Point;
use terms::Terms;

/// With no more threads than this, the finds do not depend on their number.
const FEWEST_LANES: usize = 4;
/// Seconds for each lane: in the first round, and at the most. Long runs of annealing get further than many short ones.
const FIRST_ROUND: f64 = 0.002;
const LONGEST_ROUND: f64 = 0.25;
const ROUND_GROWTH: f64 = 1.25;
const RESTARTED_LANE: usize = 2;

pub(crate) struct Neighbourhoods<'a> {
    terms: Terms<'a>,
    ranked: Vec<Var>,
    /// Only where nothing is summed out.
    annealing: Option<Annealing<'a>>,
    lanes: Vec<Groups>,
    best: Option<Point>,
    /// Where each lane ended. Every fourth goes on from there, and so gets far from the best.
    strays: Vec<Point>,
    /// After a restart, one lane climbs from there, however far that is below the best.
    restarted: Option<Point>,
    rounds: u64,
    /// In seconds on one thread, by a count and not by the clock.
    effort: f64,
}

impl<'a> Neighbourhoods<'a> {
    pub fn new(problem: &'a Problem, is_summed: &[bool]) -> Self {
        Self {
            terms: Terms::new(problem, is_summed),
            ranked: Var::all(is_summed.len()).filter(|&var| !is_summed[var]).collect(),
            annealing: (!is_summed.contains(&true)).then(|| Annealing::new(problem)),
            lanes: (0..rayon::current_num_threads().max(FEWEST_LANES)).map(|_| Groups::default()).collect(),
            best: None,
            strays: Vec::new(),
            restarted: None,
            rounds: 0,
            effort: 0.0,
        }
    }

    /// The exact mass of these states of the ranked variables. It stops at its work limit if the sum is dear, and
    /// then the search is of no use.
    pub fn weigh(&self, states: Vec<StateId>, budget: &Budget) -> Result<Assignment> {
        let point = Point::new(&self.terms, states, budget)?;
        Ok(Assignment { log_mass: point.log_mass(), states: point.states })
    }

    /// Takes whatever parts of a guess are better than the best so far.
    pub fn take_in(&mut self, guess: Vec<StateId>, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        let guess = Point::new(&self.terms, guess, budget)?;
        if let Some(best) = &mut self.best {
            best.take_best_of(&guess, &self.terms);
        }
        let points = self.best.iter().chain([&guess]).filter(|point| point.log_mass().is_finite());
        incumbents.offer(points.map(|point| Assignment { log_mass: point.log_mass(), states: point.states.clone() }));
        Ok(())
    }

    /// As [`Self::take_in`], and the search also climbs from the guess.
    pub fn restart_from(&mut self, guess: Vec<StateId>, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        self.restarted = Some(Point::new(&self.terms, guess.clone(), budget)?);
        self.lanes[RESTARTED_LANE] = Groups::default();
        self.take_in(guess, incumbents, budget)
    }

    /// Goes on from the best of the incumbents, until the effort in all has reached `effort`.
    pub fn run(&mut self, effort: f64, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        let Some(leader) = incumbents.assignments().next() else { return Ok(()) };
        if self.effort >= effort || self.ranked.is_empty() {
            return Ok(());
        }
        let leader = Point::new(&self.terms, leader.states, budget)?;
        let mut best = self.best.take().unwrap_or_else(|| leader.clone());
        best.take_best_of(&leader, &self.terms);
        while self.effort < effort && !incumbents.is_settled() {
            budget.check()?;
            self.round(&mut best, incumbents, budget)?;
            budget.report(|| incumbents.progress());
        }
        self.best = Some(best);
        Ok(())
    }

    fn round(&mut self, best: &mut Point, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        let seconds = (FIRST_ROUND * ROUND_GROWTH.powf(self.rounds as f64)).min(LONGEST_ROUND);
        let Self { terms, ranked, annealing, rounds, strays, restarted, .. } = &*self;
        let k = incumbents.k();
        let run_lane = |(number, groups): (usize, &mut Groups)| {
            let start = match number {
                RESTARTED_LANE => restarted.as_ref(),
                _ if number % 4 == 3 => strays.get(number),
                _ => None,
            };
            let mut point = start.unwrap_or(best).clone();
            let seen = &mut Incumbents::unbounded(k, terms.problem);
            let random = &mut random_stream(*rounds, &[number as u64]);
            let mut lane = Lane { terms, ranked, point: &mut point, seen, random, budget };
            // At a limit, what the lane has gained by then still counts.
            let _ = unless_stopped(wander(&mut lane, groups, annealing.as_ref(), number, seconds))?;
            Ok((point, seen.assignments().collect()))
        };
        let mut lanes = self.lanes.clone();
        let ends: Vec<(Point, Vec<Assignment>)> =
            lanes.par_iter_mut().enumerate().map(run_lane).collect::<Result<_>>()?;
        self.lanes = lanes;
        self.rounds += 1;
        self.effort += seconds * FEWEST_LANES as f64;
        let seen: Vec<Vec<Assignment>>;
        (self.strays, seen) = ends.into_iter().unzip();
        if let Some(restarted) = &mut self.restarted {
            restarted.clone_from(&self.strays[RESTARTED_LANE]);
        }
        for point in &self.strays {
            best.take_best_of(point, &self.terms);
        }
        incumbents.offer([Assignment { log_mass: best.log_mass(), states: best.states.clone() }]);
        for seen in seen {
            let mut better = Vec::new();
            let mut point = best.clone();
            let floor = incumbents.floor();
            for assignment in
                seen.into_iter().filter(|assignment| assignment.log_mass > floor && !incumbents.has(&assignment.states))
            {
                point.move_to(&self.terms, assignment.states, budget)?;
                better.push(Assignment { log_mass: point.log_mass(), states: point.states.clone() });
            }
            incumbents.offer(better);
        }
        Ok(())
    }
}

/// Every other lane first leaves the best assignment, by annealing or else by bold steps, and then all only climb.
fn wander(
    lane: &mut Lane,
    groups: &mut Groups,
    annealing: Option<&Annealing>,
    number: usize,
    seconds: f64,
) -> Result<()> {
    let mut effort = 0.0;
    let is_wanderer = number % 2 == 1;
    if let Some(annealing) = annealing.filter(|_| is_wanderer) {
        let states = if number % 4 == 3 && annealing.is_dense() {
            annealing.restart(seconds, lane.random, lane.budget)?
        } else {
            annealing.anneal(&lane.point.states, seconds, lane.random, lane.budget)?
        };
        return lane.point.move_to(lane.terms, states, lane.budget);
    }
    while effort < seconds {
        lane.budget.check()?;
        effort += groups.step(lane, is_wanderer && effort < seconds / 2.0)?;
    }
    Ok(())
}
