//! Searches side by side, since none wins everywhere. Each rank goes to whichever proves it first.
//!
//! Bands under branch and bound usually win. Algorithm 1 under core-guided optimisation wins where
//! cores do the work and the optimum has many ties. Algorithm 2 wins where one proof is all that counts.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::{band, smart, weight};
use crate::aseo::ledger::Ledger;
use crate::aseo::objective::Cost;
use crate::aseo::search::{Search, Stop};
use crate::aseo::task::Sink;
use crate::aseo::{Answer, Ending, Task};
use crate::support::{Error, Result, Status};

const BANDS: usize = 0;
const CORES: usize = 1;
const ONE_PASS: usize = 2;
const LANES: usize = 3;
/// With more ties than this to tell apart, the search in the lead goes on alone and memory stays flat.
const MOST_TIES: usize = 4096;
/// Algorithm 2 holds all k answers, and joins only a search that is not over at once.
const ONE_PASS_MOST_K: u64 = 1 << 16;
const ONE_PASS_DELAY: Duration = Duration::from_millis(25);
/// Core-guided search gives up when it lacks the optimum after twice the time that the bands took, plus this.
const GRACE: Duration = Duration::from_millis(150);
/// Where the searches outnumber the processors, and so slow each other, it has only the time that the bands took, plus this.
const CROWDED_GRACE: Duration = Duration::from_millis(20);

static PROCESSORS: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// Joins ranked streams of the same answer sets into one.
struct Merge<'a, 'k> {
    sink: &'a mut Sink<'k>,
    level: Option<Cost>,
    /// How often each search has offered each identity at this level.
    offers: FxHashMap<Vec<u64>, [u64; LANES]>,
    outcome: Option<Result<Ending>>,
}

struct Portfolio<'a, 'k> {
    task: &'a Task,
    stop: Stop<'a>,
    ledger: Option<&'a Ledger>,
    wanted: u64,
    started: Instant,
    merge: Mutex<Merge<'a, 'k>>,
    /// Set only under the lock, so that two searches cannot retire each other.
    retired: [AtomicBool; LANES],
    optimum: OnceLock<Cost>,
    first_answer_after: [OnceLock<Duration>; LANES],
}

impl<'a, 'k> Portfolio<'a, 'k> {
    fn lock(&self) -> MutexGuard<'_, Merge<'a, 'k>> {
        self.merge.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_retired(&self, lane: usize) -> bool {
        self.retired[lane].load(Ordering::Relaxed)
    }

    fn retire_all_but(&self, lane: usize) {
        for other in (0..LANES).filter(|&other| other != lane) {
            self.retired[other].store(true, Ordering::Relaxed);
        }
    }

    fn is_out(&self, lane: usize) -> bool {
        let is_hopeless = || {
            let [bands, cores, _] = self.first_answer_after.each_ref().map(OnceLock::get);
            let is_crowded = self.wanted <= ONE_PASS_MOST_K && *PROCESSORS < LANES;
            let allowed = |taken: Duration| if is_crowded { taken + CROWDED_GRACE } else { 2 * taken + GRACE };
            cores.is_none() && bands.is_some_and(|&taken| self.started.elapsed() > allowed(taken))
        };
        if lane == CORES && is_hopeless() {
            let _merge = self.lock();
            self.retired[CORES].fetch_or(is_hopeless(), Ordering::Relaxed);
        }
        self.is_retired(lane)
    }

    /// Returns whether `lane` should go on.
    fn offer(&self, lane: usize, answer: Answer) -> bool {
        let merge = &mut *self.lock();
        if self.is_retired(lane) {
            return false;
        }
        self.optimum.get_or_init(|| answer.cost.clone());
        self.first_answer_after[lane].get_or_init(|| self.started.elapsed());
        match &merge.level {
            // Core-guided search pays a proof for each cost, so once it is behind it only takes time from the others.
            Some(level) if answer.cost < *level && lane == CORES => {
                self.retired[CORES].store(true, Ordering::Relaxed);
                return false;
            }
            Some(level) if answer.cost < *level => return true,
            Some(level) if answer.cost == *level => {}
            _ => {
                merge.level = Some(answer.cost.clone());
                merge.offers.clear();
            }
        }
        if let Some(offers) = merge.offers.get_mut(answer.identity()) {
            let emitted = offers.iter().copied().max().unwrap_or(0);
            offers[lane] += 1;
            if offers[lane] <= emitted {
                return true;
            }
        } else if merge.offers.len() < MOST_TIES {
            merge.offers.entry(answer.identity().to_vec()).or_default()[lane] = 1;
        } else {
            self.retire_all_but(lane);
        }
        merge.sink.emit(answer)
    }

    fn run(&self, lane: usize) {
        let options = if lane == CORES { self.task.core_guided() } else { &[] };
        let stop = || (self.stop)().or(self.is_out(lane).then_some(Status::Complete));
        let search = &mut Search::new(self.task, options, &stop, self.ledger);
        let sink = &mut Sink { wanted: self.wanted, deliver: &mut |answer| self.offer(lane, answer) };
        let result = match lane {
            BANDS => band::rank(search, sink, &self.optimum),
            CORES => weight::rank(search, sink),
            _ => smart::rank(search, sink),
        };
        let mut merge = self.lock();
        if !self.is_retired(lane) {
            self.retire_all_but(lane);
            merge.outcome = Some(result);
        }
    }
}

pub(super) fn rank(task: &Task, stop: Stop, ledger: Option<&Ledger>, sink: &mut Sink) -> Result<Ending> {
    let race = Portfolio {
        task,
        stop,
        ledger,
        wanted: sink.wanted,
        started: Instant::now(),
        merge: Mutex::new(Merge { sink, level: None, offers: FxHashMap::default(), outcome: None }),
        retired: Default::default(),
        optimum: OnceLock::new(),
        first_answer_after: Default::default(),
    };
    std::thread::scope(|scope| {
        scope.spawn(|| race.run(CORES));
        let latecomer = scope.spawn(|| {
            std::thread::park_timeout(ONE_PASS_DELAY);
            if race.wanted <= ONE_PASS_MOST_K && !race.is_retired(ONE_PASS) {
                race.run(ONE_PASS);
            }
        });
        race.run(BANDS);
        latecomer.thread().unpark();
    });
    race.lock().outcome.take().unwrap_or(Err(Error::Stopped(Status::Interrupted)))
}
