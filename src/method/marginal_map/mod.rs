//! The most probable joint states of some variables, where the others are not easily summed out around them.
//!
//! The best full scenario gives a first answer, and neighbourhoods improve it. The proof is by the engines for full
//! scenarios if the other variables can be summed out after all, and else by branch and bound.

mod bound;
mod branch_and_bound;
mod estimated;

use super::{Options, Prepared, possible_assignment};
use crate::factor::{Effort, Wanted};
use crate::network::StateId;
use crate::prune::{Assignment, MarginalMap};
use crate::ranking::{Engine, Incumbents, Neighbourhoods, Ranked, first_finds, race_from};
use crate::support::{Budget, Error, Result, Status, random_stream, schedule, unless_stopped};
use branch_and_bound::BranchAndBound;
pub(crate) use estimated::Estimates;

/// The most entries in a message, when all other variables are summed out.
const LARGEST_MESSAGE: f64 = (1 << 20) as f64;
/// In table entries: a sum over everything that can be afforded for each branch.
const EASY_SUM: f64 = 1e5;
/// Efforts in seconds: for the best full scenario, for the first restart, and for a turn of any other search.
const FIRST_START: f64 = 0.01;
const FIRST_RESTART: f64 = 0.3;
const TURN: f64 = 0.1;
const RESTART_GROWTH: f64 = 1.4;
/// The restarts first sum out variables with messages of at most so many entries, in turn.
const RESTART_MESSAGES: [f64; 6] = [256.0, 32.0, 2048.0, 128.0, 8192.0, 512.0];
/// The effort of the neighbourhoods, and as much of the restarts, beside each second of the proof's: while that is
/// within this gap in ln, and beyond it.
const NEAR_GAP: f64 = 8.0;
const BESIDE_NEAR_PROOF: f64 = 0.15;
const BESIDE_FAR_PROOF: f64 = 2.0;
/// Branch and bound has so much effort to come near a proof, before the whole gets a tightened bound.
const BEFORE_TIGHTENING: f64 = 0.35;
/// Of the parts' guesses in a turn, so many of the latest are weighed.
const GUESSES_PER_TURN: usize = 4;

/// The assignments and the scale are those of the problem that was to be ranked.
pub(crate) enum Found {
    Exact(Engine, Ranked),
    /// `reason` is why no exact sum could be had.
    Estimated {
        estimates: Estimates,
        log_bound: f64,
        reason: Status,
    },
}

/// `whole` is `root` with what is cheap summed out, and its whole mass is at most `log_ceiling`.
pub(crate) fn rank(
    root: MarginalMap,
    whole: &MarginalMap,
    log_ceiling: f64,
    options: &Options,
    budget: &Budget,
) -> Result<Found> {
    let k = options.scenarios();
    let is_summed = whole.summed();
    let mut neighbourhoods = Some(Neighbourhoods::new(&whole.problem, &is_summed));
    let mut incumbents = Incumbents::unbounded(k, &whole.problem);
    let grace = budget.with_grace();
    let prepared = Prepared::new(whole.problem.clone(), &grace)?;
    // No joint state has more than the whole mass.
    let log_bound = prepared.small_tables(0, &grace)?.log_bound.min(log_ceiling);
    incumbents.lower_bound_to(log_bound);
    let start = whole.states(&root.world(&full_scenario(&root, FIRST_START, &grace)?));
    let weighed = neighbourhoods.as_ref().map(|search| search.weigh(start.clone(), &grace));
    if let Some(Ok(first)) = weighed {
        incumbents.offer([first]);
    } else {
        neighbourhoods = None;
        match unless_stopped(weigh_by_any_means(whole, &start, &grace.time_share(schedule::CHOSEN_ONE_SUM)))? {
            Ok(log_mass) => incumbents.offer([Assignment { log_mass, states: start }]),
            Err(reason) => {
                return Ok(Found::Estimated {
                    estimates: estimated::climb(whole, start, k, budget)?,
                    log_bound,
                    reason,
                });
            }
        }
    }
    let mut search = Search { whole, log_ceiling, incumbents, neighbourhoods, restarts: 0, engine: Engine::Native };
    let reason = unless_stopped(search.run(root, &prepared, options.engine, budget))?.err().unwrap_or(Status::Complete);
    Ok(Found::Exact(search.engine, search.incumbents.into_ranked(reason)))
}

/// A possible assignment of all variables, and a good one if that is quick to find.
fn full_scenario(root: &MarginalMap, effort: f64, budget: &Budget) -> Result<Vec<StateId>> {
    let quiet_budget = Budget { progress: None, ..budget.clone() };
    let prepared = Prepared::new(root.problem.clone(), budget)?;
    let finds = first_finds(prepared.request_for_all(1, Engine::Native, budget)?, effort, &quiet_budget)?;
    match finds.assignments().next() {
        Some(best) => Ok(best.states),
        None => possible_assignment(&root.problem, &mut random_stream(0, &[]), budget),
    }
}

fn weigh_by_any_means(whole: &MarginalMap, states: &[StateId], budget: &Budget) -> Result<f64> {
    let part = Prepared::new(whole.problem.given(whole.ranked().map(|var| (var, states[var])))?, budget)?;
    Ok(part.exact(Wanted::Last, budget)?.log_evidence() - whole.problem.log_scale)
}

struct Search<'a> {
    whole: &'a MarginalMap,
    log_ceiling: f64,
    incumbents: Incumbents,
    /// It is `None` if the sums are too dear for them.
    neighbourhoods: Option<Neighbourhoods<'a>>,
    restarts: usize,
    engine: Engine,
}

impl Search<'_> {
    fn run(&mut self, root: MarginalMap, prepared: &Prepared, engine: Engine, budget: &Budget) -> Result<()> {
        let is_easy = prepared.order_by(Effort::Quick, budget)?.work <= EASY_SUM;
        let mut parts = BranchAndBound::new(root.clone(), self.whole, is_easy.then_some(self.log_ceiling));
        let mut granted = TURN;
        let mut restart_effort = 0.0;
        // The first part gives the bound, and solves an easy problem.
        if self.neighbourhoods.is_some() {
            parts.run(f64::MIN_POSITIVE, &mut self.incumbents, budget)?;
        }
        self.improve(granted, &mut parts, budget)?;
        if !self.incumbents.is_settled() {
            restart_effort += self.restart(&root, budget)?;
            let summed = prepared.summed_onto(|id| self.whole.is_ranked(id), LARGEST_MESSAGE, budget);
            if let Ok(Some(summed)) = unless_stopped(summed)? {
                return self.race(&Prepared::new(summed, budget)?, engine, budget);
            }
        }
        let mut has_large_bound = false;
        let mut is_tightened = false;
        while !self.incumbents.is_settled() {
            if parts.effort > TURN && self.incumbents.gap() > NEAR_GAP && !has_large_bound {
                has_large_bound = true;
                parts.bound_whole(&mut self.incumbents, budget)?;
            }
            if parts.effort > BEFORE_TIGHTENING && self.incumbents.gap() > NEAR_GAP && !is_tightened {
                is_tightened = true;
                bound::tighten(self.whole, &mut self.incumbents, budget)?;
            }
            parts.run(parts.effort + TURN, &mut self.incumbents, budget)?;
            // A tightened bound brings branch and bound no nearer to its proof.
            let is_near_proof = self.incumbents.gap_to(parts.log_bound) < NEAR_GAP;
            granted += TURN * if is_near_proof { BESIDE_NEAR_PROOF } else { BESIDE_FAR_PROOF };
            self.improve(granted, &mut parts, budget)?;
            if restart_effort < granted && !self.incumbents.is_settled() {
                restart_effort += self.restart(&root, budget)?;
            }
        }
        Ok(())
    }

    /// Sums out what is cheap, and maximises over the few summed variables that are left. That is close to the true
    /// problem, and the searches for full scenarios move far more variables at once than a neighbourhood with sums can.
    /// Returns its effort.
    fn restart(&mut self, root: &MarginalMap, budget: &Budget) -> Result<f64> {
        let effort = FIRST_RESTART * RESTART_GROWTH.powi(self.restarts as i32);
        let largest = RESTART_MESSAGES[self.restarts % RESTART_MESSAGES.len()];
        self.restarts += 1;
        if let Some(search) = &mut self.neighbourhoods {
            let collapsed = root.collapsed(largest, budget)?;
            let guess = self.whole.states(&collapsed.world(&full_scenario(&collapsed, effort, budget)?));
            search.restart_from(guess, &mut self.incumbents, budget)?;
        }
        Ok(effort)
    }

    fn improve(&mut self, effort: f64, parts: &mut BranchAndBound, budget: &Budget) -> Result<()> {
        let guesses = std::mem::take(&mut parts.guesses);
        let Some(search) = &mut self.neighbourhoods else { return Ok(()) };
        for guess in guesses.into_iter().rev().take(GUESSES_PER_TURN) {
            search.take_in(guess, &mut self.incumbents, budget)?;
        }
        search.run(effort, &mut self.incumbents, budget)
    }

    /// `summed` has just the ranked variables, in the same order.
    fn race(&mut self, summed: &Prepared, engine: Engine, budget: &Budget) -> Result<()> {
        let whole = self.whole;
        let k = self.incumbents.k();
        let shift = summed.problem.log_scale - whole.problem.log_scale;
        let mut incumbents = Incumbents::new(k, &summed.problem);
        incumbents.offer(self.incumbents.assignments().map(|assignment| Assignment {
            log_mass: assignment.log_mass - shift,
            states: whole.ranked().map(|var| assignment.states[var]).collect(),
        }));
        let engine = if engine == Engine::Auto { engine } else { Engine::Native };
        let mut ranked;
        (self.engine, ranked) = race_from(summed.request_for_all(k, engine, budget)?, incumbents, budget)?;
        for assignment in &mut ranked.leading {
            let mut states = vec![StateId(0); whole.problem.cards.len()];
            for (var, &state) in whole.ranked().zip(&assignment.states) {
                states[var] = state;
            }
            *assignment = Assignment { log_mass: assignment.log_mass + shift, states };
        }
        let status = ranked.status;
        self.incumbents.offer(ranked.leading);
        if !status.is_finished() {
            self.incumbents.lower_bound_to(ranked.log_bound + shift);
            return Err(Error::Stopped(status));
        }
        self.incumbents.lower_bound_to(f64::NEG_INFINITY);
        Ok(())
    }
}
