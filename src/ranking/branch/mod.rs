//! Branch and bound for the k best assignments, where no order of elimination is narrow enough.
//!
//! A part of the space is bounded by its `Relaxation`, loses the states that cannot reach the k-th best so far, and
//! has its cheap variables eliminated. Eliminating by maximum loses the runners-up, so it only bounds: once nothing
//! is left, the part is narrow, and best-first search lists its assignments from the original tables.

mod relaxation;

use std::collections::BinaryHeap;

use super::native::Size;
use super::{Engine, Incumbents, Request, native};
use crate::factor::{Effort, Factor, Var};
use crate::network::StateId;
use crate::prune::{Assignment, Problem, States};
use crate::support::{Budget, Error, Result, unless_impossible};
use relaxation::Relaxation;

const SECONDS_PER_ENTRY: f64 = 8e-9;
/// Compacting, or listing a part, costs about as much as so many walks.
const WALKS_PER_COMPACTION: f64 = 6.0;
/// A dive keeps the states within one of these distances of its bound, in turn.
const DIVE_WIDTHS: [f64; 3] = [0.7, 2.0, 5.0];
/// How often a dive may back up.
const DIVE_RETRIES: usize = 16;
/// The share of the effort that goes into dives.
const DIVE_SHARE: f64 = 0.2;
/// The most entries in a message: in general, and once so few variables are left that it may finish the part.
const MESSAGE: f64 = 16.0;
const LAST_MESSAGES: f64 = 512.0;
const FEW_VARIABLES: usize = 40;
/// A part is compacted once this share of its choices is ruled out.
const COMPACTION_SHARE: f64 = 0.25;
/// Tightening goes on while a walk closes this share of the gap to the floor, or of the widest gap.
const WORTHWHILE_GAIN: f64 = 0.02;
const WIDEST_GAP: f64 = 5.0;
const FEWEST_WALKS: usize = 2;

struct Open(Relaxation);

order_by!(Open, |this, other| this.0.log_bound.total_cmp(&other.0.log_bound));

/// A search that can be put aside and taken up again.
pub(super) struct Branching<'a> {
    problem: &'a Problem,
    k: usize,
    /// Every assignment above the floor that has not been offered is in one of these parts. They are taken best
    /// first while memory lasts, and then from the stack, depth first.
    open: BinaryHeap<Open>,
    stack: Vec<Relaxation>,
    open_bytes: f64,
    dives: usize,
    /// In seconds, by a count and not by the clock.
    pub effort: f64,
    dive_effort: f64,
}

fn bytes(part: &Relaxation) -> f64 {
    10.0 * part.size() as f64
}

fn largest_message(variables: usize, budget: &Budget) -> f64 {
    let entries = if variables <= FEW_VARIABLES { LAST_MESSAGES } else { MESSAGE };
    entries.min(budget.table_entries as f64)
}

impl<'a> Branching<'a> {
    pub fn new(problem: &'a Problem, k: usize, budget: &Budget) -> Result<Self> {
        let Problem { cards, factors, .. } = problem;
        let allowed = cards.iter().map(|&card| StateId::all(card).collect()).collect();
        let sources: Vec<Var> = Var::all(cards.len()).collect();
        let tables = factors.iter().map(Factor::logarithm).collect();
        let root = Relaxation::new(allowed, &sources, cards, tables, largest_message(cards.len(), budget), budget)?;
        let open_bytes = bytes(&root);
        Ok(Self {
            problem,
            k,
            open: [Open(root)].into(),
            stack: Vec::new(),
            open_bytes,
            dives: 0,
            effort: 0.0,
            dive_effort: 0.0,
        })
    }

    /// Goes on until the incumbents are settled, or the effort in all has reached `effort`.
    pub fn run(&mut self, effort: f64, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        while !incumbents.is_settled() && self.effort < effort {
            let Some(part) = self.next_part() else { break };
            match self.expand(part.clone(), incumbents, budget) {
                Ok(branches) => {
                    for branch in branches.into_iter().rev() {
                        self.keep(branch, budget);
                    }
                }
                Err(error) => {
                    self.keep(part, budget);
                    return Err(error);
                }
            }
            let parts = self.stack.iter().chain(self.open.peek().map(|best| &best.0));
            incumbents.lower_bound_to(parts.map(|part| part.log_bound).fold(f64::NEG_INFINITY, f64::max));
            budget.report(|| incumbents.progress());
        }
        Ok(())
    }

    fn next_part(&mut self) -> Option<Relaxation> {
        if let Some(part) = self.stack.pop() {
            return Some(part);
        }
        let Open(part) = self.open.pop()?;
        self.open_bytes -= bytes(&part);
        Some(part)
    }

    fn keep(&mut self, part: Relaxation, budget: &Budget) {
        if self.open_bytes + bytes(&part) > 0.5 * budget.memory as f64 {
            self.stack.push(part);
        } else {
            self.open_bytes += bytes(&part);
            self.open.push(Open(part));
        }
    }

    /// The branches of a part; none if it is finished.
    fn expand(&mut self, part: Relaxation, incumbents: &mut Incumbents, budget: &Budget) -> Result<Vec<Relaxation>> {
        let floor = incumbents.floor();
        let Some(mut part) = self.settle(part, |_| floor, budget)? else { return Ok(Vec::new()) };
        if part.variables() > 0 && self.dive_effort <= DIVE_SHARE * self.effort {
            self.dive(part.clone(), incumbents, budget)?;
            if incumbents.floor() > floor {
                return Ok(vec![part]);
            }
        }
        while part.variables() > 0 {
            if let Some(branches) = part.clone().split() {
                return Ok(branches.into());
            }
            let Some(compact) = self.compact(&part, budget)? else { return Ok(Vec::new()) };
            part = compact;
        }
        if part.log_bound > floor {
            self.list(part.allowed(), incumbents, budget)?;
        }
        Ok(Vec::new())
    }

    fn compact(&mut self, part: &Relaxation, budget: &Budget) -> Result<Option<Relaxation>> {
        self.effort += WALKS_PER_COMPACTION * SECONDS_PER_ENTRY * part.size() as f64;
        let left = part.variables() as f64 * (1.0 - part.share_removed());
        unless_impossible(part.compacted(largest_message(left as usize, budget), budget))
    }

    /// Tightens and compacts for as long as that pays. Nothing, if the part falls to the floor.
    fn settle(
        &mut self,
        mut part: Relaxation,
        floor: impl Fn(f64) -> f64,
        budget: &Budget,
    ) -> Result<Option<Relaxation>> {
        let is_finished = |part: &Relaxation| part.log_bound <= floor(part.log_bound);
        let mut walks = 0;
        while part.variables() > 0 && !is_finished(&part) {
            budget.check()?;
            let before = part.log_bound;
            part.tighten(&floor);
            walks += 1;
            self.effort += SECONDS_PER_ENTRY * part.size() as f64;
            if is_finished(&part) {
                return Ok(None);
            }
            if part.share_removed() > COMPACTION_SHARE {
                let Some(compact) = self.compact(&part, budget)? else { return Ok(None) };
                part = compact;
                continue;
            }
            let gap = (part.log_bound - floor(part.log_bound)).min(WIDEST_GAP);
            if walks >= FEWEST_WALKS && before - part.log_bound < WORTHWHILE_GAIN * gap + 1e-9 {
                break;
            }
        }
        Ok((!is_finished(&part)).then_some(part))
    }

    /// Looks for good assignments in a part, with no claim to have seen all of it.
    fn dive(&mut self, part: Relaxation, incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        let before = self.effort;
        let width = DIVE_WIDTHS[self.dives % DIVE_WIDTHS.len()];
        let floor = incumbents.floor();
        self.dives += 1;
        let mut pending = vec![part];
        let mut retries = if incumbents.is_empty() { DIVE_RETRIES } else { 1 };
        while let Some(part) = pending.pop() {
            match self.settle(part, |bound| floor.max(bound - width), budget)? {
                None if retries == 0 => break,
                None => retries -= 1,
                Some(part) if part.variables() == 0 => {
                    self.list(part.allowed(), incumbents, budget)?;
                    break;
                }
                Some(part) => pending.extend(part.split().into_iter().flatten().rev()),
            }
            pending.drain(..pending.len().saturating_sub(DIVE_RETRIES));
        }
        self.dive_effort += self.effort - before;
        Ok(())
    }

    /// Offers the k best assignments of a narrow part.
    fn list(&mut self, allowed: &[States], incumbents: &mut Incumbents, budget: &Budget) -> Result<()> {
        self.effort += SECONDS_PER_ENTRY * (3.0 * WALKS_PER_COMPACTION * self.problem.entries() as f64);
        let mut part = self.problem.clone();
        if unless_impossible(part.narrow(allowed))?.is_none() {
            return Ok(());
        }
        let order = part.order(Effort::Quick, budget)?;
        let request = Request {
            problem: &part,
            tabulated: Some(&part),
            order: &order,
            sides: &[None],
            k: self.k,
            keep: self.k,
            engine: Engine::Native,
        };
        let quiet = Budget { progress: None, ..budget.clone() };
        let Some(mut sides) = unless_impossible(native::rank(&request, Size::FULL, &quiet))? else { return Ok(()) };
        let ranked = sides.remove(0);
        let shift = part.log_scale - self.problem.log_scale;
        let floor = incumbents.floor();
        let mut better = Vec::new();
        for found in ranked.leading.iter().take_while(|found| found.log_mass + shift > floor) {
            // The part counts each variable's states among those that it allows.
            let states: Vec<StateId> = found
                .states
                .iter()
                .zip(allowed)
                .map(|(&state, allowed_states)| allowed_states[state.index()])
                .collect();
            better.push(Assignment { log_mass: self.problem.log_mass(&states), states });
        }
        incumbents.offer(better);
        if ranked.status.is_finished() { Ok(()) } else { Err(Error::Stopped(ranked.status)) }
    }
}
