//! Beliefs and bands over time, for the first few sequences.

use crate::method::Mixture;
use crate::network::Network;
use crate::question::data::track::Line;
use crate::question::{Target, Tracking};
use crate::report::plot::{Panel, wide_figure};
use crate::sequence::Approximation;

const MOST_SEQUENCES: usize = 4;
/// Of a longer sequence, only every second row is drawn, then every fourth, and so on.
const MOST_POINTS: usize = 2000;

struct Series {
    sequence: u64,
    id: String,
    rows: usize,
    stride: usize,
    points: Vec<(f64, Vec<f64>)>,
    forecast_from: Option<f64>,
    is_estimate: bool,
}

pub(super) struct Figure {
    /// Each query's variable and outcomes.
    queries: Vec<(String, Vec<String>)>,
    manner: &'static str,
    series: Vec<Series>,
}

impl Figure {
    pub fn new(targets: &[Target], nodes: &Network, tracking: &Tracking) -> Self {
        let named = |target: &Target| (nodes[target.variable].name().to_owned(), target.outcome_names(nodes));
        let manner = if tracking.smooths { "smoothed" } else { "filtered" };
        Self { queries: targets.iter().map(named).collect(), manner, series: Vec::new() }
    }

    pub fn add(&mut self, line: &Line) {
        if self.series.len() < MOST_SEQUENCES && self.series.iter().all(|series| series.sequence != line.sequence) {
            let (sequence, id) = (line.sequence, line.id.to_owned());
            self.series.push(Series {
                sequence,
                id,
                rows: 0,
                stride: 1,
                points: Vec::new(),
                forecast_from: None,
                is_estimate: false,
            });
        }
        let series = self.series.iter_mut().find(|series| series.sequence == line.sequence);
        let Some(series) = series.filter(|_| line.failure.is_none()) else { return };
        series.is_estimate |= line.approximation != Approximation::None;
        if line.ahead == 1 {
            series.forecast_from = Some(line.step as f64 - 1.0);
        }
        if series.rows.is_multiple_of(series.stride) {
            series.points.push((line.step as f64, line.values.to_vec()));
        }
        series.rows += 1;
        if series.points.len() > MOST_POINTS {
            series.points = series.points.drain(..).step_by(2).collect();
            series.stride *= 2;
        }
    }

    pub fn svg(&self) -> String {
        let mut panels = Vec::new();
        for Series { id, points, forecast_from, is_estimate, .. } in &self.series {
            let mut first = 0;
            for (variable, outcomes) in &self.queries {
                let curve =
                    |column: usize| points.iter().map(|(step, values)| (*step, values[first + column])).collect();
                let of_sequence = if id.is_empty() { String::new() } else { format!(" of {id}") };
                let title = format!(
                    "{variable}{of_sequence}, {}{}",
                    self.manner,
                    if *is_estimate { " (an estimate)" } else { "" }
                );
                let mut band = Vec::new();
                let mut curves: Vec<_> =
                    outcomes.iter().enumerate().map(|(place, name)| (name.clone(), curve(place))).collect();
                if outcomes.is_empty() {
                    curves.push(("mean, with its 90 % interval".to_owned(), curve(0)));
                    let ends = |values: &[f64]| [values[first + 2], values[first + 3]];
                    band.extend(points.iter().map(|(step, values)| (*step, ends(values))));
                }
                panels.push(Panel::OverTime { title, curves, band, forecast_from: *forecast_from });
                first += if outcomes.is_empty() { Mixture::FIGURES.len() } else { outcomes.len() };
            }
        }
        wide_figure(&panels)
    }
}
