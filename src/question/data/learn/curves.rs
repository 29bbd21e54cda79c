//! Columns of a log that have a U-shaped effect on another, as temperature has on demand. A quadratic regression finds them.
//!
//! A number in a sequence is linear in its parents, and a line would miss such a link or get its sign wrong. Cut into
//! intervals, the column gives each a level of its own.

use super::{forecasts, seasons};
use crate::learning::forecasting::Series;
use crate::learning::moments::Moments;
use crate::learning::{Dataset, Learning, Placement};
use crate::network::best_match;

/// With more numbers than this, only the query's links are looked at.
const MOST_NUMBERS: usize = 24;
/// In each half of the steps, of which it needs so many, the curve must explain this share of what a line leaves.
const LEAST_STEPS: usize = 50;
const LEAST_GAIN: f64 = 0.2;
/// Its turning point must have this share of the values on either side.
const LEAST_SIDE: f64 = 0.1;
/// This share of the values at each end counts as if it were no further out.
const TAIL: f64 = 0.02;
/// Where a line leaves no more than this, a curve gains nothing.
const ROUNDING: f64 = 0.01;
const INTERVALS: usize = 8;
const MOST_STEPS: usize = 2000;
const MOST_INDICATORS: usize = 8;

/// A column to cut, at `points`, since `follower` depends on it along a curve.
pub(super) struct Curve {
    pub column: String,
    pub follower: String,
    pub points: Vec<String>,
}

struct Number<'a> {
    name: &'a str,
    series: Vec<Series>,
    sorted: Vec<f64>,
}

impl Number<'_> {
    fn quantile(&self, share: f64) -> f64 {
        self.sorted[(share * (self.sorted.len() - 1) as f64) as usize]
    }

    /// Puts all but the tails between -1 and 1.
    fn scaled(&self, value: f64) -> f64 {
        let (low, high) = (self.quantile(TAIL), self.quantile(1.0 - TAIL));
        ((2.0 * value - low - high) / (high - low)).clamp(-1.0, 1.0)
    }

    /// Returns round numbers that are evenly spaced, since the rare values at the ends matter most.
    fn points(&self) -> Vec<String> {
        let (low, high) = (self.quantile(TAIL / 2.0), self.quantile(1.0 - TAIL / 2.0));
        let width = (high - low) / INTERVALS as f64;
        let decimals = (0.5 - width.log10()).ceil().max(0.0) as usize;
        (1..INTERVALS).map(|place| format!("{:.decimals$}", low + place as f64 * width)).collect()
    }
}

/// Returns, for the later states of the classes, whether each step has it. A working day may hide a curve otherwise.
fn indicators(dataset: &Dataset, placement: &Placement) -> Vec<Vec<Series>> {
    let classes = dataset.network.variables().iter().zip(&dataset.cells);
    let states = classes.flat_map(|(class, cells)| (1..class.states().len() as u16).map(move |state| (state, cells)));
    let indicator = |(state, cells): (u16, &Vec<u16>)| {
        seasons::series_of(&cells.iter().map(|&cell| f64::from(cell == state)).collect::<Vec<f64>>(), placement)
    };
    states.take(MOST_INDICATORS).map(indicator).collect()
}

/// Returns the lesser gain of the two halves, if the curve turns within the values of `input`.
fn gain(input: &Number, output: &Number, indicators: &[Vec<Series>]) -> Option<f64> {
    // Each regression also knows the step before, so that trends and seasons that the two share count for little.
    let point = |(sequence, step): (usize, usize)| {
        let pair = |series: &[Series]| [step, step - 1].map(|step| series[sequence].values[step]);
        let [x, x_before] = pair(&input.series).map(|value| input.scaled(value));
        let [y, y_before] = pair(&output.series).map(|value| output.scaled(value));
        let others = indicators.iter().flat_map(|indicator| pair(indicator));
        [x * x, x_before * x_before, x, x_before, y_before].into_iter().chain(others).chain([y]).collect::<Vec<f64>>()
    };
    let steps = input.series.iter().enumerate().flat_map(|(place, own)| (1..own.len()).map(move |step| (place, step)));
    let is_whole = |point: &Vec<f64>| !point.iter().any(|value| value.is_nan());
    let points: Vec<Vec<f64>> = steps.take(MOST_STEPS).map(point).filter(is_whole).collect();
    let fit = |points: &[Vec<f64>], first: usize| {
        let mut moments = Moments::new(points[0].len() - first);
        points.iter().for_each(|point| moments.add(&mut point[first..].to_vec(), 1.0));
        moments.least_squares()
    };
    if points.len() < 2 * LEAST_STEPS {
        return None;
    }
    let slopes = fit(&points, 0).slopes;
    let [low, high] = [LEAST_SIDE, 1.0 - LEAST_SIDE].map(|share| input.scaled(input.quantile(share)));
    let gains = <[_; 2]>::from(points.split_at(points.len() / 2))
        .map(|half| 1.0 - (fit(half, 0).residual + ROUNDING) / (fit(half, 2).residual + ROUNDING));
    let is_clear = gains.iter().all(|&gain| gain >= LEAST_GAIN);
    (is_clear && (low..high).contains(&(-slopes[2] / slopes[0] / 2.0))).then_some(gains[0].min(gains[1]))
}

/// Returns the columns to cut. The query, and any that `--number` or `--family` names, stay numbers.
pub(super) fn find(dataset: &Dataset, learning: &Learning) -> Vec<Curve> {
    let is_free = learning.lags.is_none()
        && learning.hidden.is_empty()
        && !learning.continuous
        && forecasts::is_open(dataset, learning);
    let Some(placement) = dataset.placement.as_ref().filter(|_| is_free) else { return Vec::new() };
    let mut numbers = Vec::new();
    for (variable, values) in dataset.network.variables().iter().zip(&dataset.values) {
        let mut sorted: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
        if variable.is_continuous() && sorted.len() >= 2 * LEAST_STEPS {
            sorted.sort_unstable_by(f64::total_cmp);
            numbers.push(Number { name: variable.name(), series: seasons::series_of(values, placement), sorted });
        }
    }
    // One that hardly ever varies has no scale.
    numbers.retain(|number| number.quantile(LEAST_SIDE) < number.quantile(1.0 - LEAST_SIDE));
    let means = |mention: &String, number: &Number| best_match(mention, [number.name].into_iter()).unique().is_some();
    let is_query = |number: &Number| learning.query.iter().any(|query| means(query, number));
    let named =
        || learning.number.iter().chain(learning.family.iter().map(|(column, _)| column)).chain(&learning.query);
    let (mut links, indicators) = (Vec::new(), indicators(dataset, placement));
    for output in numbers.iter().filter(|output| is_query(output) || numbers.len() <= MOST_NUMBERS) {
        let is_input = |input: &&Number| input.name != output.name && !named().any(|name| means(name, input));
        links.extend(
            numbers
                .iter()
                .filter(is_input)
                .filter_map(|input| Some((gain(input, output, &indicators)?, input, output))),
        );
    }
    links.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut curves: Vec<Curve> = Vec::new();
    for (_, input, output) in links {
        let clashes =
            |curve: &Curve| [input.name, output.name].contains(&&*curve.column) || curve.follower == input.name;
        if !curves.iter().any(clashes) {
            curves.push(Curve {
                column: input.name.to_owned(),
                follower: output.name.to_owned(),
                points: input.points(),
            });
        }
    }
    curves
}
