//! Networks on which samplers go wrong: peaked, nearly deterministic, or with modes far apart.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::networks::{Case, Finding, Random};

/// Some thirty variables with up to three parents, and a quarter of them observed in any state.
fn tangle(seed: u64, row: impl Fn(usize, &mut Random) -> Vec<f64>) -> Case {
    let random = &mut Random::seed_from_u64(seed);
    let mut case = Case::default();
    let count = random.random_range(24..36);
    for var in 0..count {
        let mut parents: Vec<usize> = (0..var).collect();
        parents.shuffle(random);
        parents.truncate(random.random_range(2..4));
        let card = if random.random_bool(0.2) { 3 } else { 2 };
        case.add(&parents, |_| row(card, random));
        if var >= count / 2 && random.random_bool(0.5) {
            case.findings.push((var, Finding::State(random.random_range(0..card))));
        }
    }
    case.query = random.random_range(0..count / 2);
    case
}

/// Entries that span four orders of magnitude.
pub fn peaked(seed: u64) -> Case {
    tangle(seed, |card, random| (0..card).map(|_| 10_f64.powf(-4.0 * random.random::<f64>())).collect())
}

/// Most rows are certain but for a chance of 1e-2 to 1e-8.
pub fn nearly_deterministic(seed: u64) -> Case {
    tangle(seed, |card, random| {
        let noise = if random.random_bool(0.3) { 0.5 } else { 10_f64.powi(-random.random_range(2..9)) };
        let certain = random.random_range(0..card);
        (0..card).map(|state| if state == certain { 1.0 } else { noise }).collect()
    })
}

/// A few switches choose a mode, and the query follows it. In some modes there are rings of constraints that
/// can each be met but not all together, so that small tables overrate those modes by far.
pub fn many_modes(seed: u64) -> Case {
    let random = &mut Random::seed_from_u64(seed);
    let mut case = Case::default();
    let switches: Vec<usize> = (0..random.random_range(1..4)).map(|_| case.add(&[], |_| vec![1.0, 1.0])).collect();
    let count = 1 << switches.len();
    let mode = case.add(&switches, |states| {
        let number = states.iter().fold(0, |number, state| 2 * number + state);
        (0..count).map(|mode| if mode == number { 1.0 } else { 1e-9 }).collect()
    });
    case.query = case.add(&[mode], |_| if random.random_bool(0.5) { vec![0.9, 0.1] } else { vec![0.1, 0.9] });
    let is_frustrated: Vec<bool> = (0..count).map(|mode| mode == 0 || (mode > 1 && random.random_bool(0.7))).collect();
    let broken = 10_f64.powf(-random.random_range(1.0..3.0));
    // What makes a ring about as heavy in the other modes.
    let flat = (0.75 * broken).cbrt() * random.random_range(0.9..1.2);
    for _ in 0..random.random_range(2..9) {
        let ring = [(); 3].map(|()| case.add(&[], |_| vec![1.0, 1.0]));
        for side in 0..3 {
            case.weigh(&[mode, ring[side], ring[(side + 1) % 3]], |states| match is_frustrated[states[0]] {
                true if states[1] == states[2] => broken,
                true => 1.0,
                false => flat,
            });
        }
    }
    case
}

pub const GENERATORS: [fn(u64) -> Case; 3] = [peaked, nearly_deterministic, many_modes];
