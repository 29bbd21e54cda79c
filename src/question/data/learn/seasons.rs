//! The seasons that a number may have, and the earlier steps that a search looks at where the user names none.

use crate::learning::forecasting::{Series, strongest_period};
use crate::learning::{Dataset, Learning, Placement};
use crate::network::{MOST_LAGS, Period};

const DAY: f64 = 86_400_000.0;
const DAYS_IN_A_YEAR: f64 = 365.25;
/// No calendar suggests a longer season, in steps, unless it is the only one.
const MAX_SEASON: f64 = 700.0;
/// The latest steps are always candidates.
const RECENT: usize = 2;
/// A lag needs sequences that are so many times as long.
const LEAST_CYCLES: usize = 3;

fn by_calendar(period: Period) -> Vec<f64> {
    let mut seasons = match period {
        Period::WorkingDay => vec![5.0, DAYS_IN_A_YEAR * 5.0 / 7.0],
        Period::Millionths(_) => Vec::new(),
        Period::Months(length) => vec![12.0 / length.get() as f64],
        Period::Milliseconds(length) => [1.0, 7.0, DAYS_IN_A_YEAR].map(|days| days * DAY / length.get() as f64).into(),
    };
    seasons.retain(|&season| season >= 2.0);
    seasons.truncate(seasons.partition_point(|&season| season <= MAX_SEASON).max(1));
    seasons
}

/// Returns a number's values along each sequence, without inputs.
pub(super) fn series_of(values: &[f64], placement: &Placement) -> Vec<Series> {
    let empty = |&length: &usize| Series { values: vec![f64::NAN; length], inputs: vec![Vec::new(); length] };
    let mut series: Vec<Series> = placement.lengths.iter().map(empty).collect();
    placement.rows.iter().zip(values).for_each(|(&(sequence, step), &value)| series[sequence].values[step] = value);
    series
}

/// Returns, in rising order, those that the user names, or else those of the calendar or of the column itself.
pub(super) fn of_column(values: &[f64], placement: &Placement, learning: &Learning) -> Vec<f64> {
    let calendar = placement.period.map(by_calendar).unwrap_or_default();
    // A year that is named in whole days or weeks is still the calendar's.
    let exactly =
        |&given: &usize| calendar.iter().copied().find(|season| season.round() == given as f64).unwrap_or(given as f64);
    let mut seasons: Vec<f64> = learning.season.iter().map(exactly).collect();
    if seasons.is_empty() {
        let longest = placement.lengths.iter().max().map_or(0.0, |&length| length as f64);
        seasons.extend(calendar.iter().filter(|&&season| 2.0 * season <= longest));
    }
    if seasons.is_empty() && !values.is_empty() {
        seasons.extend(strongest_period(&series_of(values, placement)).map(|period| period as f64));
    }
    seasons.sort_by(f64::total_cmp);
    seasons.dedup();
    seasons
}

/// Returns the lags in rising order: the latest steps, and each short season with the step before it.
pub(super) fn candidate_lags(
    dataset: &Dataset,
    placement: &Placement,
    learning: &Learning,
    found: &[f64],
) -> Vec<usize> {
    let longest = (placement.lengths.iter().max().unwrap_or(&0) / LEAST_CYCLES).min(MOST_LAGS - 1);
    let mut seasons: Vec<usize> = learning.season.iter().copied().filter(|&season| season <= longest).collect();
    if seasons.is_empty() {
        if !dataset.network.has_continuous() || !dataset.latent.is_empty() || dataset.has_gaps() || longest <= RECENT {
            return vec![1];
        }
        seasons.extend(found.iter().map(|season| season.round() as usize).filter(|&season| season <= longest).min());
    }
    let mut lags: Vec<usize> = (1..=RECENT).chain(seasons.iter().flat_map(|&season| [season, season + 1])).collect();
    lags.sort_unstable();
    lags.dedup();
    lags
}
