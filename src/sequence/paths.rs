//! The k most probable paths: Viterbi's algorithm, and for the runners-up the partitioning of Lawler (1972) and
//! Nilsson (1998). A path is traced backward, one decision at a time, and is known by where it leaves the best choice.

use std::collections::BTreeMap;

use super::{Approximation, Filter, Filtered, History, Stepper};
use crate::factor::place_of_largest;
use crate::network::StateId;
use crate::support::Result;

pub(crate) struct RankedPath {
    /// Together with the findings.
    pub log_probability: f64,
    /// A row for each step, with a cell for each node. Those of continuous and terminal nodes mean nothing.
    pub states: Vec<StateId>,
}

/// Pairs of a decision's number and what is chosen there.
type Deviations = Vec<(usize, usize)>;

/// Paths that are yet to be traced, by how far they are behind the best. Numbers that are not negative sort as their
/// bits do, and a count keeps equal ones apart.
#[derive(Default)]
struct Candidates {
    by_regret: BTreeMap<(u64, usize), Deviations>,
    offered: usize,
}

impl Candidates {
    fn offer(&mut self, regret: f64, most: usize, deviations: impl FnOnce() -> Deviations) {
        let key = ((regret + 0.0).to_bits(), self.offered);
        if self.by_regret.len() < most || self.by_regret.last_key_value().is_some_and(|(worst, _)| key < *worst) {
            self.by_regret.insert(key, deviations());
            self.offered += 1;
            if self.by_regret.len() > most {
                self.by_regret.pop_last();
            }
        }
    }
}

/// `stepper` is one for paths. `visit` sees each step's outcome.
pub(crate) fn best_paths(
    filter: &mut Filter,
    stepper: &mut Stepper,
    k: usize,
    mut visit: impl FnMut(usize, Filtered) -> Result<()>,
) -> Result<(Vec<RankedPath>, Approximation)> {
    let mut best_log = 0.0;
    let mut history = History::record(filter, stepper, |step, filtered| {
        best_log += filtered.log_scale;
        visit(step, filtered)
    })?;
    let width = stepper.model().width();
    let mut candidates = Candidates::default();
    candidates.offer(0.0, k, Vec::new);
    let mut paths = Vec::new();
    let mut world = Vec::new();
    while let Some(((bits, _), deviations)) = candidates.by_regret.pop_first() {
        let regret = f64::from_bits(bits);
        let still_wanted = k - paths.len() - 1;
        let mut pending = deviations.iter().peekable();
        let mut decisions = 0;
        let mut choose = |logs: &[f64]| {
            decisions += 1;
            if let Some(&(_, choice)) = pending.next_if(|(decision, _)| *decision == decisions) {
                return choice;
            }
            let best = place_of_largest(logs);
            if pending.peek().is_none() && still_wanted > 0 {
                for (choice, log) in logs.iter().enumerate().filter(|&(choice, log)| choice != best && log.is_finite())
                {
                    let longer = || [&deviations[..], &[(decisions, choice)]].concat();
                    candidates.offer(regret + (logs[best] - log), still_wanted, longer);
                }
            }
            best
        };
        let mut entry = choose(&filter.message.logs());
        let mut states = vec![StateId(0); history.end * width];
        for (step, row) in states.chunks_exact_mut(width).enumerate().rev() {
            history.repeat(step, &filter.steps, stepper)?;
            entry = stepper.trace(entry, &mut choose, &mut world);
            row.copy_from_slice(&world[..width]);
        }
        paths.push(RankedPath { log_probability: best_log - regret, states });
        if still_wanted == 0 {
            break;
        }
    }
    Ok((paths, history.approximation))
}
