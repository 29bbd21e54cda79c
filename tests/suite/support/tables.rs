//! Tables of cases, made row by row from a seed.

use std::f64::consts::TAU;

use bnquery::Cases;
use rand::{RngExt, SeedableRng};

use super::networks::Random;

pub fn normal(random: &mut Random) -> f64 {
    (-2.0 * random.random_range(f64::EPSILON..1.0).ln()).sqrt() * (TAU * random.random::<f64>()).cos()
}

pub fn table(header: &str, count: usize, seed: u64, mut row: impl FnMut(usize, &mut Random) -> String) -> String {
    let random = &mut Random::seed_from_u64(seed);
    (0..count).fold(format!("{header}\n"), |text, index| text + &row(index, random) + "\n")
}

pub fn cases(text: &str) -> Cases {
    let mut lines = text.lines().map(|line| line.split(','));
    Cases::table(&lines.next().unwrap().collect::<Vec<_>>(), lines)
}
