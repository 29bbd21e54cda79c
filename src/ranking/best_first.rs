//! Best-first search for the k best assignments, over decisions with regrets.
//!
//! A candidate is an earlier assignment with one decision changed. Popping it dives greedily to a complete
//! assignment and queues the choices passed over. With exact regrets each dive ends in the next best
//! assignment; with those of mini-buckets, which are optimistic, this is A*.

use std::collections::BinaryHeap;
use std::rc::Rc;

use super::{Ranked, Side};
use crate::factor::Decisions;
use crate::network::StateId;
use crate::prune::Assignment;
use crate::support::{Budget, Status};

/// A queue entry with its share of the assignment that it came from.
const ENTRY_BYTES: f64 = 128.0;
/// The queues may always hold this many entries, whatever the memory limit.
const LEAST_ROOM: usize = 1 << 14;
const STEPS_BETWEEN_CHECKS: usize = 1 << 12;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub k: usize,
    /// How many assignments to keep whole.
    pub keep: usize,
    pub bytes: f64,
    /// Beyond the k that it takes at the least.
    pub dives: u64,
    pub is_exact: bool,
}

/// What the searches of all sides share.
pub(super) struct Space<'a, D> {
    decisions: &'a D,
    cards: &'a [usize],
    /// By variable; it matters for those that no decision sets.
    start: Vec<StateId>,
    /// The regrets of the query, which is eliminated last and so comes first. Each side takes its own from them.
    first_regrets: Vec<f64>,
    /// For each decision, the later ones whose regrets depend on it.
    dependents: Vec<Vec<usize>>,
    log_bound: f64,
    limits: Limits,
}

impl<'a, D: Decisions> Space<'a, D> {
    pub fn new(decisions: &'a D, cards: &'a [usize], start: Vec<StateId>, log_bound: f64, limits: Limits) -> Self {
        let mut decided_at = vec![0; cards.len()];
        let mut dependents = vec![Vec::new(); decisions.count()];
        for position in 0..decisions.count() {
            for &var in decisions.vars(position).iter() {
                decided_at[var] = position;
            }
            for var in decisions.context(position) {
                dependents[decided_at[var]].push(position);
            }
        }
        let mut first_regrets = Vec::new();
        if decisions.count() > 0 {
            decisions.regrets(0, &start, &mut first_regrets);
        }
        Self { decisions, cards, start, first_regrets, dependents, log_bound, limits }
    }

    pub fn search(&self, side: &Side, budget: &Budget) -> Ranked {
        Search::new(self, side).run(budget)
    }

    #[inline]
    fn write(&self, (position, choice): Change, states: &mut [StateId]) {
        match *self.decisions.vars(position as usize) {
            [only] => states[only] = StateId::new(choice as usize),
            ref vars => {
                let mut rest = choice as usize;
                for &var in vars.iter().rev() {
                    states[var] = StateId::new(rest % self.cards[var]);
                    rest /= self.cards[var];
                }
            }
        }
    }
}

/// A decision's position and the choice made there.
type Change = (u32, u32);

/// The assignment `changes` up to `last`, and then `last`. A complete assignment has no `last`.
struct Entry {
    cost: f64,
    /// Where the assignment differs from the reference, in order.
    changes: Rc<[Change]>,
    last: Option<Change>,
}

// The cheapest is the greatest, for the heap. Among equals, the one nearest to complete.
order_by!(Entry, |this, other| other.cost.total_cmp(&this.cost).then(this.last.cmp(&other.last)));

/// A decision's regrets along the first greedy dive. Most decisions of most dives see the same context again.
struct Reference {
    /// The choices that are not best, with their regrets.
    others: Vec<(u32, f64)>,
    best: u32,
    least: f64,
    runner_up: f64,
}

impl Reference {
    fn new(mut others: Vec<(u32, f64)>) -> Self {
        let cheapest = (0..others.len()).min_by(|&a, &b| others[a].1.total_cmp(&others[b].1)).unwrap_or(0);
        let (best, least) = others.remove(cheapest);
        let runner_up = others.iter().map(|&(_, regret)| regret).fold(f64::INFINITY, f64::min);
        Self { others, best, least, runner_up }
    }
}

struct Search<'a, D> {
    space: &'a Space<'a, D>,
    reference: Vec<Reference>,
    /// By variable. Between dives it holds the reference's states.
    states: Vec<StateId>,
    is_stale: Vec<bool>,
    open: BinaryHeap<Entry>,
    complete: BinaryHeap<Entry>,
    /// Whatever was discarded costs at least this.
    horizon: f64,
    regrets: Vec<f64>,
    /// The changes of the current dive.
    changes: Vec<Change>,
    passed_over: Vec<(f64, Change)>,
}

fn least(regrets: &[f64]) -> usize {
    let mut best = 0;
    for choice in 1..regrets.len() {
        if regrets[choice] < regrets[best] {
            best = choice;
        }
    }
    best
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

impl<'a, D: Decisions> Search<'a, D> {
    fn new(space: &'a Space<'a, D>, side: &Side) -> Self {
        let mut states = space.start.clone();
        let mut reference = Vec::with_capacity(space.decisions.count());
        let mut regrets = Vec::new();
        for position in 0..space.decisions.count() {
            let choices = match (position, side) {
                (0, Some(allowed)) => allowed.iter().map(|&state| (state as u32, space.first_regrets[state])).collect(),
                _ => {
                    space.decisions.regrets(position, &states, &mut regrets);
                    (0..).zip(regrets.iter().copied()).collect()
                }
            };
            let completed = Reference::new(choices);
            space.write((position as u32, completed.best), &mut states);
            reference.push(completed);
        }
        Self {
            space,
            is_stale: vec![false; reference.len()],
            reference,
            states,
            open: BinaryHeap::new(),
            complete: BinaryHeap::new(),
            horizon: f64::INFINITY,
            regrets,
            changes: Vec::new(),
            passed_over: Vec::new(),
        }
    }

    /// No assignment that has not been completed costs less.
    fn proven_up_to(&self) -> f64 {
        self.open.peek().map_or(self.horizon, |next| next.cost.min(self.horizon))
    }

    fn run(mut self, budget: &Budget) -> Ranked {
        let Limits { k, dives, .. } = self.space.limits;
        let mut ranked = Ranked::empty(Status::Complete);
        self.dive(&Entry { cost: 0.0, changes: Rc::new([]), last: None });
        let rounds_between_checks = (STEPS_BETWEEN_CHECKS / self.states.len().max(1)).max(1) as u64;
        for round in 1_u64.. {
            self.emit(&mut ranked, self.proven_up_to());
            let wanted = k - ranked.log_masses.len();
            if wanted == 0 {
                break;
            }
            self.make_room(wanted);
            if round.is_multiple_of(rounds_between_checks)
                && let Some(status) = budget.stop()
            {
                ranked.status = status;
                break;
            }
            if round > dives.saturating_add(k as u64) {
                ranked.status = Status::WorkLimit;
                break;
            }
            let Some(next) = self.open.pop() else {
                ranked.exhausted = self.horizon.is_infinite();
                ranked.status = if ranked.exhausted { Status::Complete } else { Status::MemoryLimit };
                break;
            };
            self.dive(&next);
        }
        ranked.proven = ranked.log_masses.len();
        self.emit(&mut ranked, f64::INFINITY);
        let left_out = self.complete.peek().map_or(f64::INFINITY, |next| next.cost);
        ranked.log_bound = self.space.log_bound - self.proven_up_to().min(left_out);
        ranked
    }

    /// Discards what cannot be among the `wanted`, and then what does not fit.
    fn make_room(&mut self, wanted: usize) {
        let Limits { bytes, is_exact, .. } = self.space.limits;
        let half_room = ((bytes / ENTRY_BYTES) as usize).max(LEAST_ROOM) / 2;
        if self.complete.len() > wanted.min(half_room).saturating_mul(2) {
            self.horizon = self.horizon.min(truncate(&mut self.complete, wanted.min(half_room)).0);
        }
        // With exact regrets every candidate is a promise, so `wanted` of them are enough.
        let enough = if is_exact { wanted.min(half_room) } else { half_room };
        if self.open.len() > 2 * enough {
            self.horizon = self.horizon.min(truncate(&mut self.open, enough).1);
        }
    }

    fn emit(&mut self, ranked: &mut Ranked, up_to: f64) {
        let Space { limits, log_bound, .. } = self.space;
        while ranked.log_masses.len() < limits.k && self.complete.peek().is_some_and(|best| best.cost <= up_to) {
            let Some(Entry { cost, changes, .. }) = self.complete.pop() else { break };
            ranked.log_masses.push(log_bound - cost);
            if ranked.leading.len() < limits.keep {
                let mut states = self.states.clone();
                for &change in changes.iter() {
                    self.space.write(change, &mut states);
                }
                ranked.leading.push(Assignment { log_mass: log_bound - cost, states });
            }
        }
    }

    /// A decision stays fresh for as long as all that it depends on is as in the reference.
    fn take(&mut self, (position, choice): Change) {
        if self.reference[position as usize].best != choice {
            self.space.write((position, choice), &mut self.states);
            self.changes.push((position, choice));
            for &later in self.space.dependents[position as usize].iter() {
                self.is_stale[later] = true;
            }
        }
    }

    /// Takes the best choice at this position and notes the others. Returns its regret.
    #[inline]
    fn decide(&mut self, position: usize, cost: f64) -> f64 {
        let reference = &self.reference[position];
        let mut pass_over = |choice: u32, regret: f64| {
            if cost + regret < self.horizon {
                self.passed_over.push((cost + regret, (position as u32, choice)));
            }
        };
        if !self.is_stale[position] {
            if cost + reference.runner_up < self.horizon {
                for &(choice, regret) in reference.others.iter() {
                    pass_over(choice, regret);
                }
            }
            return reference.least;
        }
        self.space.decisions.regrets(position, &self.states, &mut self.regrets);
        let best = least(&self.regrets);
        for (choice, &regret) in self.regrets.iter().enumerate().filter(|&(choice, _)| choice != best) {
            pass_over(choice as u32, regret);
        }
        self.take((position as u32, best as u32));
        self.regrets[best]
    }

    /// Leaves `states` as it found them.
    fn dive(&mut self, from: &Entry) {
        let start = self.replay(from);
        let mut cost = from.cost;
        for position in start..self.reference.len() {
            cost += self.decide(position, cost);
            if cost > self.horizon || cost.is_infinite() {
                break;
            }
        }
        self.queue_dive(cost);
        self.return_to_reference();
    }

    /// Makes the entry's decisions again, and returns the first position that it leaves open.
    fn replay(&mut self, entry: &Entry) -> usize {
        let Some(last) = entry.last else { return 0 };
        for &change in entry.changes.iter().take_while(|change| change.0 < last.0) {
            self.take(change);
        }
        self.take(last);
        last.0 as usize + 1
    }

    /// Every assignment within the horizon that extends the dive's entry is now under exactly one queued entry.
    fn queue_dive(&mut self, cost: f64) {
        let changes: Rc<[Change]> = self.changes[..].into();
        for (cost, last) in self.passed_over.drain(..) {
            self.open.push(Entry { cost, changes: changes.clone(), last: Some(last) });
        }
        if cost <= self.horizon && cost.is_finite() {
            self.complete.push(Entry { cost, changes, last: None });
        }
    }

    fn return_to_reference(&mut self) {
        for (position, _) in self.changes.drain(..) {
            self.space.write((position, self.reference[position as usize].best), &mut self.states);
        }
        self.is_stale.fill(false);
    }
}
