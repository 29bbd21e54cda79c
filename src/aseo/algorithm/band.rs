//! Bands: prove the optimum once, then list all answer sets in ever dearer ranges of cost and sort
//! each range. Algorithm 1 is the case where a band holds one cost; it pays a proof for each.
//!
//! Costs are handled as positions (see `Objective::position`).

use std::sync::OnceLock;

use super::batch::{Batch, bytes_per_answer};
use super::weight;
use super::width::Width;
use crate::aseo::cutoff::Keep;
use crate::aseo::objective::Cost;
use crate::aseo::search::{Goal, Search};
use crate::aseo::task::Sink;
use crate::aseo::{Answer, Ending};
use crate::support::{Result, Status, unless_stopped};

/// When all are wanted, a batch starts with so many answers, and grows with what has been emitted up to so many bytes.
const FIRST_BATCH: u64 = 1 << 13;
const BATCH_GROWTH: u64 = 8;
const BATCH_BYTES: u64 = 6 << 20;
/// The most answers held for sorting when k is given.
const BATCH_FOR_K: u64 = 1 << 18;
/// Each band lists and skips all that is cheaper. After so many batches, refuting that is the lesser evil.
const MOST_SKIPPED_BATCHES: u64 = 32;
/// After so many answers, one trial finds out whether refuting them takes no more than so many conflicts.
const ANSWERS_BEFORE_TRIAL: u64 = 1 << 16;
const TRIAL_CONFLICTS: u64 = 1000;
/// A band is given up as too wide once it has yielded this many times what is wanted.
const OVERFLOW: u64 = 4;

/// A cost by which enough answer sets are known to exist, and those in hand that cost just that.
struct Reserve {
    position: i128,
    ties: Vec<Answer>,
}

struct Bands<'a, 's, 'k> {
    search: &'a mut Search<'s>,
    sink: &'a mut Sink<'k>,
    /// Everything up to here has been emitted.
    floor: i128,
    /// The optimal answer, emitted ahead of its band.
    early: Option<Answer>,
    emitted: u64,
    reserve: Option<Reserve>,
    /// Whether refuting what has been emitted is cheaper than skipping it; nothing, before the trial.
    is_refuting_cheap: Option<bool>,
}

/// `proven_elsewhere` lets another search spare this one the proof of the optimum.
pub(super) fn rank(search: &mut Search, sink: &mut Sink, proven_elsewhere: &OnceLock<Cost>) -> Result<Ending> {
    let task = search.task;
    let stop = search.stop;
    let objective = &task.objective;
    if task.has_open_projection() || !objective.fits_one_number() {
        return weight::rank(search, sink);
    }
    let mut early = None;
    let stop_or_spared = || stop().or(proven_elsewhere.get().map(|_| Status::Complete));
    let outcome = search.solve_until(Goal::Optimum, &stop_or_spared, |model, cost| {
        early = Some(task.answer(model, cost)?);
        Ok(true)
    });
    let optimum = match (unless_stopped(outcome)?, &early) {
        (Ok(_), None) => return Ok(Ending::Exhausted),
        (Ok(_), Some(answer)) => objective.position(&answer.cost),
        (Err(status), _) => {
            early = None;
            objective.position(proven_elsewhere.get().ok_or(crate::Error::Stopped(status))?)
        }
    };
    if !sink.emit_all(early.clone()) {
        return Ok(Ending::Enough);
    }
    let emitted = u64::from(early.is_some());
    let bands = Bands { search, sink, floor: optimum - 1, emitted, early, reserve: None, is_refuting_cheap: None };
    bands.run(Width::new(optimum, objective.small_weight()))
}

impl Bands<'_, '_, '_> {
    fn run(mut self, mut width: Width) -> Result<Ending> {
        let task = self.search.task;
        let objective = &task.objective;
        let last = if task.only_optimal { self.floor + 1 } else { objective.position(&task.ceiling) };
        while self.sink.wanted > 0 {
            if self.floor >= last {
                return Ok(Ending::Exhausted);
            }
            let next = self.floor + 1;
            if self.is_refuting_cheap.is_none() && self.emitted >= ANSWERS_BEFORE_TRIAL {
                self.is_refuting_cheap = Some(self.try_refuting()?);
            }
            let is_refuting_cheap = self.is_refuting_cheap == Some(true);
            if is_refuting_cheap || self.emitted >= MOST_SKIPPED_BATCHES * self.largest_batch() {
                self.search.cutoff(Keep::Dearer).tighten(&objective.cost_at(self.floor.max(0)));
            }
            if let Some(reserve) = self.reserve.take_if(|reserve| reserve.position == next) {
                // Once everything cheaper is known, any of the ties will do.
                if reserve.ties.len() as u64 >= self.sink.wanted {
                    self.sink.emit_all(reserve.ties);
                } else {
                    self.stream_next_cost()?;
                }
                continue;
            }
            let ceiling = self.reserve.as_ref().map_or(last, |reserve| reserve.position - 1);
            let top = width.top(self.floor).clamp(next, ceiling);
            if top == next {
                self.stream_next_cost()?;
            } else if let Some(position) = self.sort_band(top)? {
                width.overflowed(self.floor, position);
                continue;
            }
            width.exhausted(self.floor, self.emitted, self.batch(), is_refuting_cheap);
        }
        Ok(Ending::Enough)
    }

    /// Whether a fresh solver soon proves that no cost is both above the floor and at most the floor.
    fn try_refuting(&self) -> Result<bool> {
        let task = self.search.task;
        let floor = task.objective.cost_at(self.floor.max(0));
        let mut trial = Search::new(task, &[], self.search.stop, None);
        trial.conflict_limit = Some(TRIAL_CONFLICTS);
        trial.cutoff(Keep::Dearer).tighten(&floor);
        Ok(unless_stopped(trial.solve(Goal::UpTo(&floor), |_, _| Ok(false)))?.is_ok())
    }

    fn largest_batch(&self) -> u64 {
        (BATCH_BYTES / bytes_per_answer(self.search.task)).max(FIRST_BATCH)
    }

    fn batch(&self) -> u64 {
        if self.sink.wanted == Sink::ALL {
            return (BATCH_GROWTH * self.emitted).clamp(FIRST_BATCH, self.largest_batch());
        }
        self.sink.wanted.min(BATCH_FOR_K)
    }

    /// A band of one cost needs no sorting.
    fn stream_next_cost(&mut self) -> Result<()> {
        let task = self.search.task;
        let level = task.objective.cost_at(self.floor + 1);
        let mut early = self.early.take();
        self.search.solve(Goal::UpTo(&level), |model, cost| {
            if cost != level {
                return Ok(true);
            }
            let answer = task.answer(model, cost)?;
            if is_repeat(&mut early, &answer) {
                return Ok(true);
            }
            self.emitted += 1;
            Ok(self.sink.emit(answer))
        })?;
        self.floor += 1;
        Ok(())
    }

    /// Lists the band up to `top` and emits what that proves. If it overflows instead, returns a
    /// position by which there are enough.
    fn sort_band(&mut self, top: i128) -> Result<Option<i128>> {
        let task = self.search.task;
        let batch = self.batch();
        let floor = self.floor;
        let objective = &task.objective;
        let mut best = Batch::new(task, batch);
        let mut early = self.early.clone();
        let mut seen = 0;
        let ending = self.search.solve(Goal::UpTo(&objective.cost_at(top)), |model, cost| {
            if objective.position(&cost) <= floor {
                return Ok(true);
            }
            seen += 1;
            if best.admits(&cost) {
                let answer = task.answer(model, cost)?;
                if !is_repeat(&mut early, &answer) {
                    best.insert(&answer);
                }
            }
            Ok(seen < OVERFLOW * batch + 64)
        })?;
        let is_last_batch = batch == self.sink.wanted;
        // Ties of the dearest answer in a full batch may have been dropped, which matters unless no more are wanted.
        let threshold = best.trim().filter(|_| ending == Ending::Enough || !is_last_batch);
        let reserved = threshold.as_ref().map(|threshold| objective.position(threshold));
        let mut ties = Vec::new();
        for answer in best.into_sorted() {
            if Some(&answer.cost) == threshold.as_ref() {
                // They serve only if they can complete the list.
                if self.sink.wanted <= BATCH_FOR_K {
                    ties.push(answer);
                }
            } else if ending == Ending::Exhausted {
                self.emitted += 1;
                self.sink.emit(answer);
            }
        }
        if let Some(position) = reserved {
            self.reserve = Some(Reserve { position, ties });
        }
        if ending == Ending::Enough {
            return Ok(reserved);
        }
        let proven = reserved.map_or(top, |position| position - 1);
        self.floor = proven;
        self.early.take_if(|early| objective.position(&early.cost) <= proven);
        Ok(None)
    }
}

/// Whether `answer` is the one emitted early. Only its first match is.
fn is_repeat(early: &mut Option<Answer>, answer: &Answer) -> bool {
    early.take_if(|early| early.cost == answer.cost && early.identity() == answer.identity()).is_some()
}
