//! Cases in, results out: in parallel, in order, and a bounded number at a time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError, mpsc};
use std::time::{Duration, Instant};

use super::{Budget, Error, Result, Status};

/// Rounds grow until they take about this long, or hold this many cases.
const ROUND: Duration = Duration::from_millis(500);
const MOST_CASES: usize = 4096;
const SAVE_EVERY: Duration = Duration::from_millis(100);

/// Hands the results to `save` a few at a time, as they are finished.
pub(crate) fn in_order<C: Sync, R: Send + Sync>(
    mut next_case: impl FnMut() -> Result<Option<C>>,
    work: impl Fn(&C) -> Result<R> + Sync,
    mut save: impl FnMut(&[&R]) -> Result<()>,
    budget: &Budget,
) -> Result<()> {
    // A fault in the input ends the run once the cases before it are done.
    let mut fault = None;
    let mut next_round = |size: usize| -> Vec<C> {
        let mut cases = Vec::with_capacity(size);
        while cases.len() < size && fault.is_none() {
            match budget.check_cancelled().and_then(|()| next_case()) {
                Ok(Some(case)) => cases.push(case),
                Ok(None) => break,
                Err(error) => fault = Some(error),
            }
        }
        cases
    };
    // A pool each: in a shared one, a query that waits for its sides would take on other queries, and their time.
    let pool =
        |_| rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(|error| Error::Options(error.to_string()));
    let pools = (0..rayon::current_num_threads()).map(pool).collect::<Result<Vec<_>>>()?;
    let mut size = 4 * pools.len();
    let mut cases = next_round(size);
    while !cases.is_empty() {
        let started = Instant::now();
        let round = Round {
            cases: &cases,
            records: cases.iter().map(|_| OnceLock::new()).collect(),
            failure: Mutex::default(),
            taken: AtomicUsize::new(0),
        };
        let following = std::thread::scope(|scope| {
            let (alive, all_done) = mpsc::channel::<()>();
            for pool in &pools {
                let alive = alive.clone();
                let round = &round;
                let work = &work;
                scope.spawn(move || {
                    pool.install(|| round.work_off(work, budget));
                    drop(alive);
                });
            }
            drop(alive);
            let following = next_round(size);
            let saved = round.save_as_they_come(&all_done, &mut save);
            round.taken.store(round.cases.len(), Ordering::Relaxed);
            saved.map(|()| following)
        });
        cases = following?;
        if started.elapsed() < ROUND {
            size = (4 * size).min(MOST_CASES.max(4 * pools.len()));
        }
    }
    fault.map_or(Ok(()), Err)
}

struct Round<'a, C, R> {
    cases: &'a [C],
    /// A case that ends the run has none; `failure` says why.
    records: Vec<OnceLock<Option<R>>>,
    failure: Mutex<Option<Error>>,
    taken: AtomicUsize,
}

impl<C, R> Round<'_, C, R> {
    fn work_off(&self, work: impl Fn(&C) -> Result<R>, budget: &Budget) {
        loop {
            let index = self.taken.fetch_add(1, Ordering::Relaxed);
            let Some(case) = self.cases.get(index) else { return };
            let record = work(case);
            // A case that was interrupted is not finished work.
            if budget.is_cancelled() {
                return;
            }
            let record = match record {
                Ok(record) => Some(record),
                Err(error) => {
                    self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
                    None
                }
            };
            self.records[index].get_or_init(|| record);
        }
    }

    fn save_as_they_come(
        &self,
        all_done: &mpsc::Receiver<()>,
        save: &mut impl FnMut(&[&R]) -> Result<()>,
    ) -> Result<()> {
        let mut saved = 0;
        loop {
            let is_last = all_done.recv_timeout(SAVE_EVERY) != Err(mpsc::RecvTimeoutError::Timeout);
            let finished: Vec<&R> = self.records[saved..].iter().map_while(|record| record.get()?.as_ref()).collect();
            saved += finished.len();
            save(&finished)?;
            match self.records.get(saved).map(OnceLock::get) {
                None => return Ok(()),
                Some(Some(None)) => {
                    let failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner).take();
                    return Err(failure.unwrap_or(Error::Stopped(Status::Interrupted)));
                }
                Some(_) if is_last => return Err(Error::Stopped(Status::Interrupted)),
                Some(_) => {}
            }
        }
    }
}
