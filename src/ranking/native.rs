//! Best-first search for the k best assignments on max-product bucket tables.
//!
//! A candidate is an earlier assignment with one state changed. Popping it dives greedily to a complete
//! assignment and queues the states passed over. With whole buckets the tables are exact regrets, so each
//! dive ends in the next best assignment; with mini-buckets they are optimistic, and this is A*.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::{Ranked, Request, Side, for_each_side};
use crate::error::{Error, Result};
use crate::factor::{MiniBuckets, Plan, Step};
use crate::limits::Budget;
use crate::prune::Problem;
use crate::status::Status;

/// Tables are split beyond this much work, about a few seconds' worth, even if memory would hold them.
const MOST_WORK: f64 = 1e9;
/// A queue entry with its share of the assignment that it came from.
const ENTRY_BYTES: f64 = 128.0;
/// The queues may always hold this many entries, whatever the memory limit.
const LEAST_ROOM: usize = 1 << 14;
const STEPS_BETWEEN_CHECKS: usize = 1 << 12;

pub(super) fn rank(request: &Request, budget: &Budget) -> Result<Vec<Ranked>> {
    let Problem { cards, factors, .. } = request.tabulated.ok_or(Error::Stopped(Status::Unsupported))?;
    let memory = budget.memory as f64;
    let limit = (budget.table_entries as f64).min(MOST_WORK);
    let fits = |plan: &Plan| {
        plan.bytes_keeping() <= 0.75 * memory && plan.work <= MOST_WORK * if plan.is_exact { 1.0 } else { 0.05 }
    };
    let (plan, _) = Plan::largest(cards, factors, request.order, limit, budget, fits)?;
    // Two sides' worth, whatever the number of threads, so that results do not depend on it.
    let room = (((memory - plan.bytes_keeping()) / 2.0 / ENTRY_BYTES) as usize).max(LEAST_ROOM);
    let tables = MiniBuckets::maximum(cards, factors, plan, budget)?;
    let steps = tables.steps();
    let mut dependents = vec![Vec::new(); cards.len()];
    for (position, step) in steps.iter().enumerate() {
        step.context().for_each(|var| dependents[var].push(position));
    }
    let mut first_regrets = vec![0.0; steps.first().map_or(0, |step| step.card)];
    if let Some(first) = steps.first() {
        first.regrets(&vec![0; cards.len()], &mut first_regrets);
    }
    let shared = Shared {
        steps,
        first_regrets,
        dependents,
        log_bound: tables.log_bound,
        is_exact: tables.plan.is_exact,
        room,
        request,
    };
    for_each_side(request.sides, budget, |side, budget| Ok(Search::new(&shared, side).run(budget)))
}

struct Shared<'a> {
    steps: Vec<Step<'a>>,
    /// Those of the query, which is eliminated last and so comes first. Each side takes its own from them.
    first_regrets: Vec<f64>,
    /// For each variable, the steps whose regrets depend on it.
    dependents: Vec<Vec<usize>>,
    log_bound: f64,
    is_exact: bool,
    room: usize,
    request: &'a Request<'a>,
}

/// A step's position and the state taken there.
type Change = (u32, u16);

/// The assignment `changes` up to `last`, and then `last`. A complete assignment has no `last`.
struct Entry {
    cost: f64,
    /// Where the assignment differs from the reference, in order.
    changes: Rc<[Change]>,
    last: Option<Change>,
}

impl Ord for Entry {
    /// The cheapest is the greatest, for the heap. Among equals, the one nearest to complete.
    fn cmp(&self, other: &Self) -> Ordering {
        other.cost.total_cmp(&self.cost).then(self.last.cmp(&other.last))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

/// A step's regrets along the first greedy dive. Most steps of most dives see the same context again.
struct Reference {
    /// The states that are not best, with their regrets.
    others: Vec<(u16, f64)>,
    best: u16,
    least: f64,
    runner_up: f64,
}

impl Reference {
    fn new(mut others: Vec<(u16, f64)>) -> Self {
        let cheapest = (0..others.len()).min_by(|&a, &b| others[a].1.total_cmp(&others[b].1)).unwrap_or(0);
        let (best, least) = others.remove(cheapest);
        let runner_up = others.iter().map(|&(_, regret)| regret).fold(f64::INFINITY, f64::min);
        Self { others, best, least, runner_up }
    }
}

struct Search<'a> {
    shared: &'a Shared<'a>,
    reference: Vec<Reference>,
    /// By variable. Between dives it holds the reference's states.
    states: Vec<u16>,
    is_stale: Vec<bool>,
    open: BinaryHeap<Entry>,
    complete: BinaryHeap<Entry>,
    /// Whatever was discarded costs at least this.
    horizon: f64,
    regrets: Vec<f64>,
    changes: Vec<Change>,
    passed_over: Vec<(f64, Change)>,
}

fn least(regrets: &[f64]) -> usize {
    (1..regrets.len()).fold(0, |best, state| if regrets[state] < regrets[best] { state } else { best })
}

/// Keeps the `count` cheapest, and returns the cost of the dearest kept and of the cheapest dropped.
fn truncate(heap: &mut BinaryHeap<Entry>, count: usize) -> (f64, f64) {
    let mut entries = std::mem::take(heap).into_vec();
    let (kept, dropped, _) = entries.select_nth_unstable_by(count, |a, b| b.cmp(a));
    let costs = (kept.iter().map(|entry| entry.cost).fold(0.0, f64::max), dropped.cost);
    entries.truncate(count);
    *heap = entries.into();
    costs
}

impl<'a> Search<'a> {
    fn new(shared: &'a Shared<'a>, side: &Side) -> Self {
        let mut states = vec![0; shared.steps.len()];
        let mut reference = Vec::with_capacity(states.len());
        for (position, step) in shared.steps.iter().enumerate() {
            let choices = match (position, side) {
                (0, Some(allowed)) => {
                    allowed.iter().map(|&state| (state as u16, shared.first_regrets[state])).collect()
                }
                _ => {
                    let mut regrets = vec![0.0; step.card];
                    step.regrets(&states, &mut regrets);
                    (0..=u16::MAX).zip(regrets).collect()
                }
            };
            let own = Reference::new(choices);
            states[step.var] = own.best;
            reference.push(own);
        }
        let (open, complete, is_stale) = (BinaryHeap::new(), BinaryHeap::new(), vec![false; states.len()]);
        Self {
            shared,
            reference,
            states,
            is_stale,
            open,
            complete,
            horizon: f64::INFINITY,
            regrets: Vec::new(),
            changes: Vec::new(),
            passed_over: Vec::new(),
        }
    }

    fn run(mut self, budget: &Budget) -> Ranked {
        let Shared { request, is_exact, room, .. } = *self.shared;
        let mut ranked = Ranked::empty(Status::Complete);
        self.dive(&Entry { cost: 0.0, changes: Rc::new([]), last: None });
        let rounds_between_checks = (STEPS_BETWEEN_CHECKS / self.states.len().max(1)).max(1) as u64;
        for round in 1_u64.. {
            let proven_up_to = self.open.peek().map_or(self.horizon, |next| next.cost.min(self.horizon));
            self.emit(&mut ranked, proven_up_to);
            let wanted = request.k - ranked.log_masses.len();
            if wanted == 0 {
                break;
            }
            if self.complete.len() > wanted.min(room / 2).saturating_mul(2) {
                self.horizon = self.horizon.min(truncate(&mut self.complete, wanted.min(room / 2)).0);
            }
            // With exact regrets every candidate is a promise, so `wanted` of them are enough.
            let enough = if is_exact { wanted.min(room / 2) } else { room / 2 };
            if self.open.len() > 2 * enough {
                self.horizon = self.horizon.min(truncate(&mut self.open, enough).1);
            }
            if let Some(status) = round.is_multiple_of(rounds_between_checks).then(|| budget.stop()).flatten() {
                ranked.status = status;
                break;
            }
            match self.open.pop() {
                Some(next) => self.dive(&next),
                None => {
                    ranked.exhausted = self.horizon.is_infinite();
                    ranked.status = if ranked.exhausted { Status::Complete } else { Status::MemoryLimit };
                    break;
                }
            }
        }
        ranked.proven = ranked.log_masses.len();
        self.emit(&mut ranked, f64::INFINITY);
        ranked
    }

    fn emit(&mut self, ranked: &mut Ranked, up_to: f64) {
        let Shared { request, steps, log_bound, .. } = self.shared;
        while ranked.log_masses.len() < request.k && self.complete.peek().is_some_and(|best| best.cost <= up_to) {
            let Some(Entry { cost, changes, .. }) = self.complete.pop() else { break };
            ranked.log_masses.push(log_bound - cost);
            if ranked.leading.len() < request.keep {
                let mut states = self.states.clone();
                changes.iter().for_each(|&(position, state)| states[steps[position as usize].var] = state);
                ranked.leading.push((log_bound - cost, states));
            }
        }
    }

    fn take(&mut self, (position, state): Change) {
        let var = self.shared.steps[position as usize].var;
        if self.states[var] != state {
            self.states[var] = state;
            self.changes.push((position, state));
            self.shared.dependents[var].iter().for_each(|&later| self.is_stale[later] = true);
        }
    }

    fn dive(&mut self, from: &Entry) {
        let steps = &self.shared.steps;
        let start = from.last.map_or(0, |(position, _)| position as usize + 1);
        let inherited = from.changes.iter().copied().take_while(|&(position, _)| position as usize + 1 < start);
        inherited.chain(from.last).for_each(|change| self.take(change));
        let mut cost = from.cost;
        for (position, step) in steps.iter().enumerate().skip(start) {
            let reference = &self.reference[position];
            let mut pass_over = |state: u16, regret: f64| {
                if cost + regret < self.horizon {
                    self.passed_over.push((cost + regret, (position as u32, state)));
                }
            };
            let (best, regret) = if self.is_stale[position] {
                self.regrets.resize(step.card, 0.0);
                step.regrets(&self.states, &mut self.regrets);
                let best = least(&self.regrets);
                for (state, &regret) in self.regrets.iter().enumerate().filter(|&(state, _)| state != best) {
                    pass_over(state as u16, regret);
                }
                (best as u16, self.regrets[best])
            } else if reference.least == 0.0 && cost + reference.runner_up >= self.horizon {
                continue;
            } else {
                reference.others.iter().for_each(|&(state, regret)| pass_over(state, regret));
                (reference.best, reference.least)
            };
            cost += regret;
            if cost > self.horizon || cost.is_infinite() {
                break;
            }
            self.take((position as u32, best));
        }
        let changes: Rc<[Change]> = self.changes[..].into();
        self.open.extend(self.passed_over.drain(..).map(|(cost, last)| Entry {
            cost,
            changes: changes.clone(),
            last: Some(last),
        }));
        if cost <= self.horizon && cost.is_finite() {
            self.complete.push(Entry { cost, changes, last: None });
        }
        for (position, _) in self.changes.drain(..) {
            self.states[steps[position as usize].var] = self.reference[position as usize].best;
        }
        self.is_stale.fill(false);
    }
}
