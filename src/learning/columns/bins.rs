//! Equal-frequency discretisation: cutting measurements into intervals that hold about equally many cases.

use std::ops::Range;

use crate::network::{DAY, Unit, starts_of_year_and_month};

/// A distinct value and its weight.
pub(super) type Weighted = (f64, f64);

/// The number with the fewest digits that is above `low` and at most `high`, and near their middle.
fn round_number(low: f64, high: f64) -> f64 {
    if low < 0.0 && high >= 0.0 {
        return 0.0;
    }
    let middle = low / 2.0 + high / 2.0;
    for digits in 0..17 {
        for near in [middle, high] {
            let round = format!("{near:.digits$e}").parse().unwrap_or(high);
            if low < round && round <= high {
                return round;
            }
        }
    }
    high
}

/// The same for seconds: the start of a year, a month, a day, an hour and so on.
fn round_moment(low: f64, high: f64, is_date: bool) -> f64 {
    let mut candidates = if is_date { starts_of_year_and_month(high).to_vec() } else { Vec::new() };
    for step in [DAY, 3600.0, 60.0, 1.0] {
        candidates.push(((low + high) / 2.0 / step).ceil() * step);
        candidates.push((high / step).floor() * step);
    }
    let whole_milliseconds = (1000.0 * high).floor() / 1000.0;
    candidates.into_iter().find(|&round| low < round && round <= high).unwrap_or(whole_milliseconds)
}

fn weight_of(values: &[Weighted]) -> f64 {
    values.iter().map(|value| value.1).sum()
}

/// The places at which the second and later bins start, among values none of which would fill a bin.
fn even_starts(values: &[Weighted], bins: usize) -> Vec<usize> {
    let mut left = weight_of(values);
    let mut held = 0.0;
    let mut starts = Vec::new();
    for (place, &[(_, weight), (_, next)]) in values.array_windows().enumerate() {
        let open_bins = bins - starts.len();
        held += weight;
        let is_full = held + next / 2.0 >= left / open_bins as f64;
        if open_bins > 1 && (is_full || values.len() - place <= open_bins) {
            starts.push(place + 1);
            left -= held;
            held = 0.0;
        }
    }
    starts
}

/// The places of the values that would fill a bin by themselves, such as the 0 of a column of claims.
fn common_values(values: &[Weighted], bins: usize) -> Vec<usize> {
    let mut by_weight: Vec<usize> = (0..values.len()).collect();
    by_weight.sort_by(|&a, &b| values[b].1.total_cmp(&values[a].1));
    let mut left = weight_of(values);
    let mut common = Vec::new();
    for place in by_weight {
        let open_bins = bins - common.len();
        if open_bins == 1 || values[place].1 < left / open_bins as f64 {
            break;
        }
        left -= values[place].1;
        common.push(place);
    }
    common.sort_unstable();
    common
}

/// Each common value has a bin of its own. The stretches between them share the other bins by their weights, and one
/// that gets none joins the bin beside it.
fn bin_starts(values: &[Weighted], bins: usize) -> Vec<usize> {
    let common = common_values(values, bins);
    let mut stretches: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    for &end in common.iter().chain([&values.len()]) {
        stretches.push(start..end);
        start = end + 1;
    }
    let weights: Vec<f64> = stretches.iter().map(|stretch| weight_of(&values[stretch.clone()])).collect();
    let mut shares = vec![0; stretches.len()];
    for _ in common.len()..bins {
        let claim = |place: &usize| weights[*place] / (shares[*place] as f64 + 0.5);
        let with_room = (0..stretches.len()).filter(|&place| shares[place] < stretches[place].len());
        let Some(neediest) = with_room.max_by(|a, b| claim(a).total_cmp(&claim(b))) else { break };
        shares[neediest] += 1;
    }
    let mut starts = common;
    for (stretch, share) in stretches.into_iter().zip(shares).filter(|(_, share)| *share > 0) {
        starts.push(stretch.start);
        starts.extend(even_starts(&values[stretch.clone()], share).iter().map(|place| stretch.start + place));
    }
    starts.sort_unstable();
    starts.split_off(1)
}

/// `values` are ascending, and there is at least one.
pub(super) fn cut_points(values: &[Weighted], bins: usize, unit: &Unit) -> Vec<f64> {
    let mut cuts = Vec::new();
    for start in bin_starts(values, bins) {
        let low = values[start - 1].0;
        let high = values[start].0;
        cuts.push(match unit {
            Unit::Date | Unit::Time => round_moment(low, high, *unit == Unit::Date),
            _ => round_number(low, high),
        });
    }
    cuts.dedup();
    cuts
}

/// Names from which any reader of the network gets the intervals back. The outer ones are open, for values beyond
/// those seen.
pub(super) fn interval_names(cuts: &[f64], unit: &Unit) -> Vec<String> {
    let cuts: Vec<String> = cuts.iter().map(|&cut| unit.text(cut)).collect();
    let mut names = Vec::from_iter(cuts.first().map(|cut| format!("<{cut}")));
    names.extend(cuts.array_windows().map(|[low, high]| format!("[{low},{high})")));
    names.extend(cuts.last().map(|cut| format!(">={cut}")));
    names
}
