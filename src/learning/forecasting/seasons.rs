//! Seasons as sums of waves, which are picked from the periodogram.

use std::f64::consts::{LN_2, TAU};

use super::Series;
use super::series::mean_and_sd;

/// A season of up to so many steps gets all its harmonics, or none.
const SHORT_SEASON: f64 = 13.0;
/// The higher harmonics of a season are not looked at.
const MAX_HARMONICS: usize = 84;
/// The background of a frequency is read from so many Fourier frequencies on each side.
const NEIGHBOURS: usize = 8;
/// Noise alone passes this ratio of power to background about once in a hundred tries.
const LEAST_RATIO: f64 = 6.0;
const MAX_PERIOD: usize = 400;
/// A period that no calendar suggests must explain this share of the variance about the trend.
const LEAST_SHARE: f64 = 0.1;

/// One harmonic of a season.
#[derive(Clone, Copy)]
pub(crate) struct Wave {
    /// The season's length in steps.
    pub season: f64,
    pub harmonic: usize,
    /// What the sine and the cosine are each multiplied by has about this size.
    pub sd: f64,
}

impl Wave {
    /// Returns the angle by which it turns at each step.
    pub fn angle(&self) -> f64 {
        TAU * self.harmonic as f64 / self.season
    }

    /// Whether it only changes its sign from step to step, and so needs no sine.
    pub fn alternates(&self) -> bool {
        2.0 * self.harmonic as f64 == self.season
    }
}

/// Returns the periodogram at an angle.
fn power(values: &[f64], angle: f64) -> f64 {
    let (sin, cos) = angle.sin_cos();
    let (real, imaginary) = values.iter().fold((0.0, 0.0), |(real, imaginary), value| {
        (cos * real - sin * imaginary + value, sin * real + cos * imaginary)
    });
    (real * real + imaginary * imaginary) / values.len() as f64
}

/// Returns each harmonic with the ratio of its power to that of the frequencies around it.
fn harmonics(series: &[Series], season: f64) -> Vec<(Wave, f64)> {
    // Changes have no trend, and over whole seasons no harmonic leaks into its neighbours.
    let stretch = |own: &Series| {
        let changes: Vec<f64> = own.interpolated().array_windows().map(|[before, now]| now - before).collect();
        let cycles = ((changes.len() + 1) as f64 / season) as usize;
        let changes = &changes[changes.len().saturating_sub((cycles as f64 * season).round() as usize)..];
        let mean = mean_and_sd(changes.iter().copied()).0;
        (cycles >= 2).then(|| (changes.iter().map(|change| change - mean).collect::<Vec<f64>>(), cycles))
    };
    let stretches: Vec<(Vec<f64>, usize)> = series.iter().filter_map(stretch).collect();
    let of_harmonic = |harmonic: usize| {
        let mut wave = Wave { season, harmonic, sd: 0.0 };
        let (mut peak, mut background, mut variance) = (0.0, 0.0, 0.0);
        for (changes, cycles) in &stretches {
            let offsets = (1..).filter(|offset| offset % cycles != 0).take(NEIGHBOURS);
            let offsets = offsets.map(|offset| TAU * offset as f64 / changes.len() as f64);
            let mut around: Vec<f64> = offsets
                .flat_map(|offset| [-offset, offset])
                .map(|offset| power(changes, wave.angle() + offset))
                .collect();
            around.sort_unstable_by(f64::total_cmp);
            let own = power(changes, wave.angle());
            peak += own;
            background += around[NEIGHBOURS] / LN_2;
            variance += 2.0 * own / changes.len() as f64 / stretches.len() as f64;
        }
        wave.sd = variance.sqrt() / (2.0 * (wave.angle() / 2.0).sin());
        (wave, peak / background.max(f64::MIN_POSITIVE))
    };
    (1..=MAX_HARMONICS.min(season as usize / 2)).filter(|_| !stretches.is_empty()).map(of_harmonic).collect()
}

/// Returns the clearest waves of these seasons, `max_waves` at most. `seasons` are in rising order.
pub(crate) fn waves(series: &[Series], seasons: &[f64], max_waves: usize) -> Vec<Wave> {
    let mut found: Vec<(Wave, f64)> = Vec::new();
    for &season in seasons {
        let mut own = harmonics(series, season);
        own.retain(|(wave, _)| found.iter().all(|(other, _)| (wave.angle() - other.angle()).abs() > 1e-9));
        let count = own.len() as f64;
        let is_clear = |&(wave, ratio): &(Wave, f64)| ratio > LEAST_RATIO + (wave.harmonic as f64).ln();
        let are_clear_together = own.iter().map(|(_, ratio)| ratio).sum::<f64>() > count + 2.5 * count.sqrt();
        if season > SHORT_SEASON || !(are_clear_together || own.iter().any(is_clear)) {
            own.retain(is_clear);
        }
        found.extend(own);
    }
    found.sort_by(|a, b| b.0.sd.total_cmp(&a.0.sd));
    let mut waves: Vec<Wave> = found.into_iter().map(|(wave, _)| wave).take(max_waves).collect();
    waves.sort_by(|a, b| a.season.total_cmp(&b.season).then(a.harmonic.cmp(&b.harmonic)));
    waves
}

/// Returns the whole number of steps after which a series repeats itself best, unless it hardly does.
pub(crate) fn strongest_period(series: &[Series]) -> Option<usize> {
    let values = series.iter().max_by_key(|own| own.len())?.interpolated();
    let mut sums = vec![0.0];
    values.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value));
    // The variance that is left about the trend over `period` steps, by the mean of each phase of `cycle` steps.
    let unexplained = |period: usize, cycle: usize| {
        let trend = |start: usize| (sums[start + period] - sums[start]) / period as f64;
        let rest: Vec<f64> =
            (0..=values.len() - period).map(|start| values[start + period / 2] - trend(start)).collect();
        let within = |phase: usize| mean_and_sd(rest[phase..].iter().step_by(cycle).copied()).1.powi(2);
        (0..cycle).map(within).sum::<f64>() / cycle as f64
    };
    // Chance alone explains one part in the number of cycles, and slow noise more.
    let gain = |period: usize, cycle: usize| {
        1.0 - unexplained(period, period) / unexplained(period, cycle)
            - 2.0 * period as f64 / (values.len() - period) as f64
    };
    let best = |cycle: usize| {
        let periods = (2 * cycle..=MAX_PERIOD.min(values.len() / 3)).step_by(cycle);
        let gains = periods.map(|period| (period, gain(period, cycle))).filter(|&(_, gain)| gain > LEAST_SHARE);
        gains.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(period, _)| period)
    };
    // A strong harmonic may come first, and the whole season is then a multiple of its period.
    std::iter::successors(best(1), |&cycle| best(cycle)).last()
}
