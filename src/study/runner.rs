//! A shard's cases, worked off into a journal.

use super::journal::Journal;
use super::state::{State, Tally};
use crate::support::{Budget, Result, in_order};

/// What one case adds to the output.
pub(super) type Record = (String, Tally);

/// Called once for each case, it gives the numbers of those that are the shard's and not done yet. They count from 1.
pub(super) fn due_cases(state: &State) -> impl FnMut() -> Option<u64> + use<> {
    let shard = state.shard;
    let mut to_skip = state.tally.cases;
    let mut number = 0;
    move || {
        number += 1;
        if shard.holds(number) && to_skip > 0 {
            to_skip -= 1;
            return None;
        }
        shard.holds(number).then_some(number)
    }
}

pub(super) fn save(
    records: &mut dyn Iterator<Item = &Record>,
    journal: &mut Journal,
    budget: &Budget,
    total: Option<u64>,
) -> Result<()> {
    let mut text = String::new();
    let mut tally = Tally::default();
    for (record, counts) in records {
        text.push_str(record);
        tally += *counts;
    }
    journal.append(text.as_bytes(), tally)?;
    budget.report(|| progress(journal.state.tally.cases, total));
    Ok(())
}

/// For cases that are made from their numbers alone, of which the shard has `total`.
pub(super) fn run_numbered(
    count: u64,
    work: impl Fn(u64) -> Result<Record> + Sync,
    mut journal: Journal,
    budget: &Budget,
    total: u64,
) -> Result<Tally> {
    if !journal.state.finished {
        let mut due = due_cases(&journal.state);
        let mut numbers = (0..count).filter_map(|_| due());
        let save = |records: &[&Record]| save(&mut records.iter().copied(), &mut journal, budget, Some(total));
        in_order(|| Ok(numbers.next()), |&number| work(number), save, budget)?;
    }
    journal.finish()
}

fn progress(done: u64, total: Option<u64>) -> String {
    const WIDTH: usize = 30;
    total.map_or(format!("{done} cases"), |total| {
        let filled = (WIDTH as f64 * done as f64 / total.max(1) as f64) as usize;
        format!("[{:<WIDTH$}] {done} of {total}", "=".repeat(filled))
    })
}
