//! Following sequences through a dynamic network: filtering, smoothing, forecasts and the most probable paths.

mod answers;
mod driver;

use ndarray::Array2;

pub(crate) use driver::{Block, Line, Share, Tracker};

use crate::formats::cases::{Cases, Coder, place_of_column};
use crate::method::Options;
use crate::network::Network;
use crate::question::data::rows::Failure;
use crate::sequence::{Approximation, Model};
use crate::support::Warning;
use crate::support::{Error, Result};

/// Forecasts are held in memory for each sequence, and so are its paths.
const MOST_AHEAD: usize = 1_000_000;
const MOST_PATHS: usize = 1_000_000;

/// What [`track`] is to find. By default it filters one sequence whose rows are its steps.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Tracking {
    pub(crate) queries: Vec<String>,
    pub(crate) id: Option<String>,
    pub(crate) time: Option<String>,
    pub(crate) smooths: bool,
    pub(crate) ahead: usize,
    pub(crate) paths: Option<usize>,
}

impl Tracking {
    /// Adds a variable to follow: `VAR`, or `VAR=STATE` for one state against the others.
    pub fn query(mut self, query: &str) -> Self {
        self.queries.push(query.to_owned());
        self
    }

    /// The column that separates the sequences.
    pub fn id(mut self, column: &str) -> Self {
        self.id = Some(column.to_owned());
        self
    }

    /// The column of numbers or evenly spaced dates. A skipped step is one with nothing observed.
    pub fn time(mut self, column: &str) -> Self {
        self.time = Some(column.to_owned());
        self
    }

    /// Whether each row is answered given its whole sequence, rather than the rows so far.
    pub fn smooth(mut self, smooths: bool) -> Self {
        self.smooths = smooths;
        self
    }

    /// Adds so many rows of forecasts after each sequence.
    pub fn ahead(mut self, steps: usize) -> Self {
        self.ahead = steps;
        self
    }

    /// Lists each sequence's most probable paths, in place of rows.
    pub fn paths(mut self, count: usize) -> Self {
        self.paths = Some(count);
        self
    }

    /// Adds the columns of ids and time that the network was learned with, if the cases have them.
    fn with_remembered(&self, network: &Network, model: &Model, cases: &Cases) -> Self {
        let Some(learned) = network.provenance.as_ref().filter(|_| !cases.is_live) else { return self.clone() };
        let columns = Coder::open(cases, &model.nodes, usize::MAX).map(|coder| coder.names.clone()).unwrap_or_default();
        let remembered = |key: &str| {
            let place = place_of_column(learned.options.get(key)?.as_str()?, columns.iter().map(String::as_str));
            Some(columns[place.ok()?].clone())
        };
        let (id, time) =
            (self.id.clone().or_else(|| remembered("id")), self.time.clone().or_else(|| remembered("time")));
        Self { id, time, ..self.clone() }
    }

    /// Whether a row can be answered as soon as it is read.
    pub(crate) fn is_online(&self) -> bool {
        !self.smooths && self.paths.is_none()
    }

    fn check(&self) -> Result<()> {
        let problem = match self.paths {
            None if self.queries.is_empty() => "name a variable to follow, or ask for paths".to_owned(),
            Some(_) if self.ahead > 0 => "paths end with their sequence, so they cannot go ahead".to_owned(),
            Some(count) if !(1..=MOST_PATHS).contains(&count) => format!("1 to {MOST_PATHS} paths can be listed"),
            _ if self.ahead > MOST_AHEAD => format!("a forecast has at most {MOST_AHEAD} steps"),
            _ => return Ok(()),
        };
        Err(Error::Options(problem))
    }
}

/// What [`track`] found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Tracked {
    /// One for each row of the cases, in their order, with the forecasts after each sequence's last.
    pub rows: Vec<TrackedRow>,
    /// `P(VAR=STATE)` for each outcome of each query, or `mean(VAR)`, `sd(VAR)`, `low(VAR)` and `high(VAR)`.
    pub columns: Vec<String>,
    /// By row and column. A row with an error has NaN.
    pub values: Array2<f64>,
    /// By sequence, and then best first.
    pub paths: Vec<TrackedPath>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
}

/// One step of a sequence.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TrackedRow {
    /// Its number among the cases, from 1. A forecast has that of the row that it follows.
    pub row: u64,
    /// How many steps it lies after its sequence's last row.
    pub ahead: usize,
    /// ln P(its findings | the earlier rows); 0 for a forecast.
    pub log_evidence: f64,
    approximation: Approximation,
    /// Apart, since there are millions of rows and few have any.
    texts: Option<Box<RowTexts>>,
}

#[derive(Debug, Clone)]
struct RowTexts {
    time: Option<String>,
    failure: Option<Failure>,
}

impl TrackedRow {
    fn failure(&self) -> Option<&Failure> {
        self.texts.as_ref()?.failure.as_ref()
    }

    /// Returns the time of a forecast, if the cases have times.
    pub fn time(&self) -> Option<&str> {
        self.texts.as_ref()?.time.as_deref()
    }

    /// `exact`, or the estimate's name. It is empty with an error.
    pub fn method(&self) -> &'static str {
        method_and_status(self.approximation, self.failure()).0
    }

    /// As [`Status::name`](crate::Status::name), or with an error as [`Error::status_name`].
    pub fn status(&self) -> &'static str {
        method_and_status(self.approximation, self.failure()).1
    }

    /// Why the row's findings were left out, if they were.
    pub fn error(&self) -> Option<&str> {
        self.failure().map(|failure| failure.message.as_str())
    }
}

#[inline]
fn method_and_status(approximation: Approximation, failure: Option<&Failure>) -> (&'static str, &'static str) {
    match failure {
        Some(failure) => ("", failure.status),
        None => (approximation.method(), approximation.status().name()),
    }
}

/// A state for each unobserved discrete variable, at each step of one sequence.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TrackedPath {
    /// The sequence's, if the cases have ids.
    pub id: Option<String>,
    /// The number of the sequence's first row.
    pub row: u64,
    /// From 1.
    pub rank: usize,
    /// The log-probability of the path together with the findings.
    pub log_probability: f64,
    /// For each variable that is asked for, or else each that has a gap and is no leaf: its name, its states, and the place of the state at each
    /// step. Skipped steps count.
    pub states: Vec<(String, Vec<String>, Vec<u16>)>,
    /// `exact`, or `beam_search` where the ranks are not proven.
    pub method: &'static str,
    /// As [`Status::name`](crate::Status::name).
    pub status: &'static str,
}

/// Follows each sequence of the cases through a dynamic network. The limits are for each step, and [`Options::k`] is
/// how many components a growing mixture keeps.
///
/// ```
/// # use bnquery::{Cases, NetworkBuilder, Options, Tracking};
/// let mut builder = NetworkBuilder::new();
/// builder.add("rain", &["yes", "no"], &["rain[-1]"], [0.7, 0.3, 0.3, 0.7]);
/// builder.add("umbrella", &["yes", "no"], &["rain"], [0.9, 0.1, 0.2, 0.8]);
/// builder.add_first_step("rain", &[], [0.5, 0.5]);
/// let network = builder.build_dynamic(10)?;
///
/// let days = Cases::table(&["umbrella"], [["yes"], ["yes"]]);
/// let tracked = bnquery::track(&network, &days, &Tracking::default().query("rain"), &Options::default())?;
/// assert!((tracked.values[[1, 0]] - 0.883).abs() < 0.001);
/// # Ok::<(), bnquery::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] for a network without time, an unknown name, or a row with a bad id or time; [`Error::Options`]
/// for bad settings. Any other fault of a row is in its `error`.
pub fn track(network: &Network, cases: &Cases, tracking: &Tracking, options: &Options) -> Result<Tracked> {
    let model = Model::new(network, "tracking")?;
    let (cases, tracking) = Tracker::prepared((network, &model), (cases, tracking), false, options)?;
    let mut tracker = Tracker::new(&model, &cases, &tracking, options)?;
    let columns = tracker.columns();
    let (mut rows, mut values, mut paths) = (Vec::new(), Vec::new(), Vec::new());
    let collect = |block: &mut Block| {
        rows.reserve(block.len());
        for line in block.lines() {
            let mut texts = None;
            if line.ahead > 0 || line.failure.is_some() {
                texts = Some(Box::new(RowTexts { time: block.forecast_time(&line), failure: line.failure.cloned() }));
            }
            let Line { number, ahead, log_evidence, approximation, .. } = line;
            rows.push(TrackedRow { row: number, ahead, log_evidence, approximation, texts });
        }
        block.move_values(&mut values);
        paths.extend(block.take_paths().into_iter().flat_map(|(paths, _)| paths));
        Ok(())
    };
    tracker.run(Share::default(), collect)?;
    let values = Array2::from_shape_vec((rows.len(), columns.len()), values).expect("each row has all columns");
    Ok(Tracked { rows, columns, values, paths, warnings: tracker.warnings() })
}
