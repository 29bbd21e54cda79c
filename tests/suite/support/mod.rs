//! Generators, oracles and helpers. None of it shares logic with the product.

pub mod command;
pub mod dynamic;
pub mod markov;
pub mod mixed;
pub mod networks;
pub mod peaked;
pub mod programs;
pub mod tables;

use bnquery::aseo::Algorithm;
use bnquery::{Engine, Pruning};
use proptest::test_runner::{Config, RngSeed};

pub const ALGORITHMS: [Algorithm; 5] =
    [Algorithm::Naive, Algorithm::Weight, Algorithm::Smart, Algorithm::Band, Algorithm::Auto];
pub const ENGINES: [Engine; 5] = [Engine::Weight, Engine::Band, Engine::Smart, Engine::Naive, Engine::Native];
pub const PRUNINGS: [Pruning; 3] = [Pruning::None, Pruning::Dsep, Pruning::Full];

pub fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(2021);
    Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 200, ..Config::default() }
}

/// The largest difference between two lists of one length.
#[track_caller]
pub fn distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len(), "{found:?} against {expected:?}");
    assert!(found.iter().all(|value| value.is_finite()), "{found:?}");
    found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, context: impl std::fmt::Debug) {
    assert!(distance(found, expected) <= tolerance, "{context:?}: {found:?} should be {expected:?}");
}

/// Whether each interval holds its truth, which is itself a sum of floats.
pub fn holds(intervals: &Option<Vec<[f64; 2]>>, truth: &[f64]) -> bool {
    let intervals = intervals.as_ref().expect("an interval");
    intervals.len() == truth.len()
        && intervals.iter().zip(truth).all(|([low, high], truth)| (low - 1e-12..=high + 1e-12).contains(truth))
}

/// What `run` makes of each seed, on two threads that each keep their parallel work to themselves.
pub fn for_seeds<T: Send>(count: u64, run: impl Fn(u64) -> Option<T> + Sync) -> Vec<T> {
    let half = |first: u64| -> Vec<T> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        pool.install(|| (first..count).step_by(2).filter_map(&run).collect())
    };
    std::thread::scope(|scope| {
        let odd = scope.spawn(|| half(1));
        half(0).into_iter().chain(odd.join().unwrap()).collect()
    })
}
