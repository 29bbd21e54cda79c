//! The k best assignments of one problem by whichever engine does best on it.
//!
//! No size tells which that is, so they take turns on one list of incumbents, cheap ones first. The turns
//! do not depend on the time limit, so a longer run goes on from where a shorter one ends.

use std::time::Duration;

use super::best_first::{Limits, Space};
use super::branch::Branching;
use super::native::Size;
use super::near_ties::by_clingo;
use super::neighbourhood::Neighbourhoods;
use super::{Engine, Incumbents, Ranked, Request, native};
use crate::factor::tree::{Search, Sum};
use crate::factor::{Effort, Wanted};
use crate::prune::{Assignment, Problem, Witness, find_witness};
use crate::support::{Budget, Error, Result, Status, random_stream, schedule, unless_stopped};

/// Whole buckets that are not worth a search for anything better, or else a first try on small ones.
const FIRST_TRY: Size = Size { exact_work: 1e7, split_work: 5e4, dives: 100 };
/// The effort of the first turn of branching and of the first after which the others get theirs, in seconds.
pub(super) const FIRST_TURN: f64 = 0.02;
const LONG_TURN: f64 = 2.5;
/// A tree is run once it would take no more than this many times what branching has had.
const RUN_PER_TURN: f64 = 5.0;
/// The search for a tree gets this share of branching's effort.
const SEARCH_PER_TURN: f64 = 0.3;
/// No tree is searched for from a first order with more table entries than this.
const HOPELESS_WORK: f64 = 1e17;
/// Without a time limit, the longest tree to run.
const LONGEST_TREE: f64 = 600.0;
/// Larger programs take clingo too long to set up.
const CLINGO_ENTRIES: usize = 200_000;

/// Neighbourhoods start after this turn of branching. They get this share of its effort while a proof is in sight,
/// and else so many times as much.
const TURN_BEFORE_NEIGHBOURHOODS: f64 = 0.15;
const NEIGHBOURHOODS_BESIDE_PROOF: f64 = 0.15;
const NEIGHBOURHOODS_WITHOUT_PROOF: f64 = 4.0;
/// In ln. No branching closes a wider gap between the best and the bound.
const HOPELESS_GAP: f64 = 30.0;
const OTHERS_WITHOUT_PROOF: f64 = 0.25;

struct Portfolio<'a> {
    request: Request<'a>,
    problem: &'a Problem,
    incumbents: Incumbents,
    /// Made when it has its first turn.
    neighbourhoods: Option<Neighbourhoods<'a>>,
    /// The effort that they have been granted.
    granted: f64,
    /// The one whose turn it was last.
    engine: Engine,
}

/// For a request with one side and a table for its rules. `Engine::Native` leaves clingo out.
pub(super) fn race(request: Request, budget: &Budget) -> Result<(Engine, Ranked)> {
    race_from(request, Incumbents::new(request.k, request.problem), budget)
}

/// The same, from what has been found before.
pub(crate) fn race_from(request: Request, incumbents: Incumbents, budget: &Budget) -> Result<(Engine, Ranked)> {
    let problem = request.tabulated.ok_or(Error::Stopped(Status::Unsupported))?;
    let mut race =
        Portfolio { request, problem, incumbents, neighbourhoods: None, granted: 0.0, engine: Engine::Native };
    if let Ok(mut sides) = unless_stopped(native::rank(&request, FIRST_TRY, &budget.with_grace()))? {
        let first = sides.remove(0);
        if first.status.is_finished() {
            return Ok((Engine::Native, first));
        }
        race.incumbents.absorb(first);
    }
    let reason = unless_stopped(race.run(budget))?.err().unwrap_or(Status::Complete);
    Ok((race.engine, race.incumbents.into_ranked(reason)))
}

/// What branching finds in a short turn, for a search that has nothing yet.
pub(crate) fn first_finds(request: Request, effort: f64, budget: &Budget) -> Result<Incumbents> {
    let mut incumbents = Incumbents::new(request.k, request.problem);
    let Some(problem) = request.tabulated else { return Ok(incumbents) };
    let mut run = || {
        incumbents.absorb(native::rank(&request, FIRST_TRY, budget)?.remove(0));
        Branching::new(problem, request.k, budget)?.run(effort, &mut incumbents, budget)
    };
    let _ = unless_stopped(run())?;
    Ok(incumbents)
}

impl Portfolio<'_> {
    fn run(&mut self, budget: &Budget) -> Result<()> {
        let Problem { cards, factors, .. } = self.problem;
        if self.incumbents.is_empty()
            && let Witness::Found(states) = find_witness(self.problem, &mut random_stream(0, &[]), budget)?
        {
            self.incumbents.offer([Assignment { log_mass: self.problem.log_mass(&states), states }]);
        }
        let mut branching = Branching::new(self.problem, self.request.k, budget)?;
        let mut trees = None;
        if self.request.order.work < HOPELESS_WORK && budget.has_room_for_trees() {
            trees =
                Some(Search::new(Sum { cards, factors, open: None, wanted: Wanted::All }, self.request.order, budget)?);
        }
        let early = budget.time_share(schedule::EXPLAIN_BEFORE_TREE);
        let mut turn = FIRST_TURN;
        while !self.incumbents.is_settled() {
            self.engine = Engine::Native;
            let fits = |trees: &Search| trees.seconds() <= budget.seconds_left().min(LONGEST_TREE);
            // Branching can be taken up again, so making way for a tree changes nothing that it finds.
            let search_budget = if trees.as_ref().is_some_and(fits) { &early } else { budget };
            let _ = unless_stopped(branching.run(turn, &mut self.incumbents, search_budget))?;
            if self.incumbents.is_settled() {
                break;
            }
            budget.check()?;
            if let Some(trees) = &mut trees {
                while trees.seconds() > RUN_PER_TURN * turn && trees.effort < SEARCH_PER_TURN * turn.min(LONG_TURN) {
                    trees.improve(budget)?;
                }
                if fits(trees)
                    && (trees.seconds() <= RUN_PER_TURN * turn || turn >= LONG_TURN || early.stop().is_some())
                {
                    return self.run_tree(trees, budget);
                }
            }
            if turn > TURN_BEFORE_NEIGHBOURHOODS {
                let is_tree_near = trees.as_ref().is_some_and(|trees| trees.seconds() <= LONGEST_TREE);
                self.search_neighbourhoods(turn / 2.0, is_tree_near, budget)?;
            }
            if turn >= LONG_TURN {
                self.let_others_try(turn, budget)?;
            }
            turn *= 2.0;
        }
        Ok(())
    }

    /// These start afresh each time, and go by the clock.
    fn let_others_try(&mut self, turn: f64, budget: &Budget) -> Result<()> {
        let seconds = if self.is_hopeless() { turn * OTHERS_WITHOUT_PROOF } else { turn };
        self.take_turn(budget, seconds, Self::by_mini_buckets)?;
        let suits_clingo = self.problem.has_zeros() && self.problem.entries() <= CLINGO_ENTRIES;
        if self.request.engine == Engine::Auto && suits_clingo {
            self.take_turn(budget, seconds, Self::by_cores)?;
        }
        Ok(())
    }

    fn is_hopeless(&self) -> bool {
        !self.incumbents.is_empty() && self.incumbents.gap() > HOPELESS_GAP
    }

    /// Their turn beside one of branching that had so much effort.
    fn search_neighbourhoods(&mut self, effort: f64, is_tree_near: bool, budget: &Budget) -> Result<()> {
        let is_all_there_is = self.is_hopeless() && !is_tree_near;
        self.granted +=
            effort * if is_all_there_is { NEIGHBOURHOODS_WITHOUT_PROOF } else { NEIGHBOURHOODS_BESIDE_PROOF };
        let problem = self.problem;
        let search =
            self.neighbourhoods.get_or_insert_with(|| Neighbourhoods::new(problem, &vec![false; problem.cards.len()]));
        search.run(self.granted, &mut self.incumbents, budget)
    }

    fn take_turn(&mut self, budget: &Budget, seconds: f64, turn: fn(&mut Self, &Budget) -> Result<()>) -> Result<()> {
        if !self.incumbents.is_settled() {
            budget.check()?;
            let _ = unless_stopped(turn(self, &budget.at_most(Duration::from_secs_f64(seconds))))?;
        }
        Ok(())
    }

    fn run_tree(&mut self, trees: &Search, budget: &Budget) -> Result<()> {
        let Self { problem, incumbents, request, .. } = self;
        let limits = Limits {
            k: request.k,
            keep: request.k,
            bytes: 0.25 * budget.memory as f64,
            dives: u64::MAX,
            is_exact: true,
        };
        budget.report(|| format!("ranking: contracting a tree, for about {:.0} s", trees.seconds()));
        trees.maximise(budget, &mut |maxima| {
            if maxima.log_best <= incumbents.floor() {
                return Ok(());
            }
            let ranked = Space::new(maxima, &problem.cards, maxima.states.clone(), maxima.log_best, limits)
                .search(&None, budget);
            incumbents.offer(ranked.leading);
            if ranked.status.is_finished() { Ok(()) } else { Err(Error::Stopped(ranked.status)) }
        })?;
        incumbents.lower_bound_to(f64::NEG_INFINITY);
        Ok(())
    }

    fn by_mini_buckets(&mut self, budget: &Budget) -> Result<()> {
        let order = self.problem.order(Effort::Thorough, budget)?;
        let half = Budget { memory: budget.memory / 2, ..budget.clone() };
        self.incumbents.absorb(native::rank(&Request { order: &order, ..self.request }, Size::FULL, &half)?.remove(0));
        Ok(())
    }

    /// clingo learns from the zeros, as no other engine does.
    fn by_cores(&mut self, budget: &Budget) -> Result<()> {
        self.engine = Engine::Weight;
        by_clingo(self.request, &mut self.incumbents, budget).map(drop)
    }
}
