//! One record for each case of a file: its posteriors, or the case with its gaps filled.

mod figure;
mod filled;
mod posteriors;
mod record;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde_json::json;

pub use record::Heading;

pub(super) use filled::Filled;
pub(super) use posteriors::Posteriors;
pub(super) use record::{Cell, Form, Job, Object};

use super::journal::Journal;
use super::runner::{self, Record};
use super::state::{Kind, Shard, State, Tally, fingerprint};
use crate::evidence::Evidence;
use crate::formats::cases::{CaseReader, Cases, Naming};
use crate::method::{Methods, Options};
use crate::network::{Network, VarId};
use crate::question::data::rows::{Failure, Row, RowDriver, RowJob};
use crate::question::{Predictor, Target};
use crate::support::Warning;
use crate::support::{Budget, InputError, Result, replace_file};

/// A row's label and its cells.
type Labelled = (String, Vec<Cell>);

#[derive(Clone, Copy)]
pub enum Task {
    /// With `probability`, every row gets its P(evidence).
    Posteriors {
        probability: bool,
    },
    Predict {
        joint: bool,
        confidence: bool,
        reasons: usize,
    },
}

impl Task {
    /// The variables whose cells are no evidence.
    pub(super) fn labels(self, queries: &[&str], network: &Network) -> Result<Vec<VarId>> {
        match self {
            Self::Posteriors { .. } => {
                queries.iter().map(|query| Ok(Target::parse(network, query)?.variable)).collect()
            }
            Self::Predict { joint, .. } => Ok(Predictor::labels(Predictor::variables(queries, network)?, joint)),
        }
    }

    /// For the fingerprint.
    fn describe(self, queries: &[&str], network: &Network) -> Result<String> {
        let mut words = String::new();
        match self {
            Self::Posteriors { probability } => {
                for query in queries {
                    let target = Target::parse(network, query)?;
                    words += &json!([network[target.variable].name(), target.outcome_names(network)]).to_string();
                }
                words += if probability { " probability" } else { "" };
            }
            Self::Predict { joint, confidence, reasons } => {
                let places: Vec<usize> = Predictor::variables(queries, network)?.iter().map(|id| id.0).collect();
                words = format!("{} predict {joint} {confidence} {reasons}", json!(places));
            }
        }
        Ok(words)
    }
}

pub struct Batch<'a> {
    pub task: Task,
    pub queries: &'a [&'a str],
    pub cases: &'a Cases,
    /// Whether to write JSON Lines rather than CSV; by default, what the cases are in.
    pub json: Option<bool>,
    /// Whether every row gets a field for its warnings.
    pub warnings: bool,
    pub out: Option<&'a Path>,
    /// Where to draw the first rows side by side.
    pub plot: Option<&'a Path>,
    pub resume: bool,
    pub shard: Shard,
}

/// A job whose output is the text of its records.
struct AsText<'a, J> {
    job: J,
    file: &'a Path,
    /// By row, the labels and the cells that are to be drawn.
    scenarios: Option<Mutex<BTreeMap<u64, Labelled>>>,
}

impl<'n, J: Job<'n>> RowJob<'n> for AsText<'_, J> {
    type Answer = J::Answer;
    type Output = Record;

    fn answer(&self, row: &mut Row, evidence: &Evidence<'n>) -> Result<J::Answer> {
        self.job.answer(row, evidence)
    }

    fn output(&self, row: &mut Row, outcome: Result<J::Answer, Failure>) -> Record {
        let tally = outcome.as_ref().map_or_else(|failure| Tally::of_failure(failure.status), |_| Tally::of_answer());
        if let Some(scenarios) = self.scenarios.as_ref().filter(|_| row.number <= figure::MAX_SCENARIOS) {
            let label = row.passed.iter().find_map(|(_, cell)| cell.as_str().filter(|text| !text.is_empty()));
            let scenario =
                (label.map_or_else(|| format!("row {}", row.number), str::to_owned), self.job.cells(&outcome));
            scenarios.lock().unwrap_or_else(PoisonError::into_inner).insert(row.number, scenario);
        }
        (self.job.record(row, &outcome), tally)
    }

    fn locate(&self, error: InputError, line: usize) -> InputError {
        error.in_file(self.file.file_name().unwrap_or_default().display()).on_line(line)
    }
}

/// What a run needs to open its journal.
struct Start {
    state: State,
    budget: Budget,
}

impl Batch<'_> {
    /// Works on every case under `shared` evidence too. Results go to `stdout` unless there is a file for them.
    pub fn run(
        &self,
        shared: &Evidence,
        options: &Options,
        stdout: impl Write,
        warn: impl Fn(&Warning),
    ) -> Result<Tally> {
        let network = shared.network;
        if let Some(extended) = network.with_utilities_as_numbers(self.queries)? {
            return self.run(&shared.about(&extended), options, stdout, warn);
        }
        let budget = options.start()?;
        let fingerprint = self.fingerprint(shared, options)?;
        let naming = Naming::plain(network, self.task.labels(self.queries, network)?);
        let (reader, columns) = CaseReader::of(self.cases, naming)?;
        for warning in reader.opening_warnings.iter().chain(&columns.naming.about_columns(columns.passed())) {
            warn(warning);
        }

        let as_json = self.json.unwrap_or(columns.is_json());
        let form = Form { columns: &columns, as_json, has_warnings_column: self.warnings };
        let state = State::new(if as_json { Kind::BatchJson } else { Kind::BatchCsv }, fingerprint, self.shard);
        let start = Start { state, budget };
        let mut driver = RowDriver::new(reader, &columns, shared);
        let tally = match self.task {
            Task::Posteriors { probability } => {
                let job = Posteriors::new(self.queries, probability, form, shared, options)?;
                self.write(job, &mut driver, start, stdout, &warn)
            }
            Task::Predict { joint, confidence, reasons } => {
                let job = Filled::new(self.queries, joint, confidence, reasons, form, shared, options)?;
                self.write(job, &mut driver, start, stdout, &warn)
            }
        };
        for warning in driver.file_warnings().iter().chain(&driver.summary.of_keys(&columns.naming)) {
            warn(warning);
        }
        for line in driver.summary.of_rows() {
            warn(&line);
        }
        tally
    }

    fn write<'n>(
        &self,
        job: impl Job<'n>,
        driver: &mut RowDriver<'_, 'n>,
        start: Start,
        stdout: impl Write,
        warn: &dyn Fn(&Warning),
    ) -> Result<Tally> {
        let Start { state, budget } = start;
        let mut journal = match self.out {
            Some(out) => Journal::open(out, state, &job.header(), self.resume)?,
            None => Journal::stream(Path::new("standard output"), Box::new(stdout), state, &job.header())?,
        };
        if let Some(warning) = &journal.warning {
            warn(warning);
        }
        if !journal.state.finished {
            let due = runner::due_cases(&journal.state);
            let save = |records: &mut dyn Iterator<Item = &Record>| runner::save(records, &mut journal, &budget, None);
            let job = AsText { job, file: self.path(), scenarios: self.plot.map(|_| Mutex::default()) };
            driver.run(&job, due, save, &budget)?;
            if let Some((path, scenarios)) = self.plot.zip(job.scenarios) {
                let scenarios = Vec::from_iter(scenarios.into_inner().unwrap_or_default().into_values());
                replace_file(path, figure::scenarios(&job.job.headings(), &scenarios).as_bytes())?;
            }
        }
        journal.finish()
    }

    fn path(&self) -> &Path {
        self.cases.path().map_or(Path::new(""), |path| path)
    }

    /// Returns `None` for a run that cannot be resumed.
    fn fingerprint(&self, shared: &Evidence, options: &Options) -> Result<Option<String>> {
        if self.out.is_none() || !self.path().is_file() {
            return Ok(None);
        }
        let mut asked = self.task.describe(self.queries, shared.network)?;
        if self.warnings {
            asked += " warnings";
        }
        asked += &json!(self.cases.reading).to_string();
        let mut options = options.clone();
        if options.methods == Methods::Usual {
            options.methods = Methods::Best;
        }
        fingerprint(shared, &options, &asked, Some(self.path())).map(Some)
    }
}
