//! One record for each case of a file: its posteriors, or the case with its gaps filled.

mod filled;
mod posteriors;
mod record;

use std::io::Write;
use std::path::Path;

use serde_json::json;

pub use record::Heading;

pub(super) use filled::Filled;
pub(super) use posteriors::Posteriors;
pub(super) use record::{Cell, Form, Job, Object};

use super::journal::{Journal, Resume};
use super::legacy::{self, NetworkFile};
use super::runner::{self, Record};
use super::state::{Kind, REVISION, Shard, State, Tally, fingerprint};
use crate::evidence::Evidence;
use crate::formats::cases::{CaseReader, Cases, Naming, about_columns};
use crate::method::{Methods, Options};
use crate::network::{Network, VarId};
use crate::question::data::rows::{Failure, Row, RowDriver, RowJob};
use crate::question::{Predictor, Target};
use crate::support::{Budget, InputError, Result};

#[derive(Clone, Copy)]
pub enum Task {
    /// With `probability`, every row gets its P(evidence).
    Posteriors {
        probability: bool,
    },
    Predict {
        joint: bool,
        confidence: bool,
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

    /// For the fingerprint. An option counts only when it is used, so that older runs keep theirs.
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
            Self::Predict { joint, confidence } => {
                let places: Vec<usize> = Predictor::variables(queries, network)?.iter().map(|id| id.0).collect();
                words = format!("{} predict {joint} {confidence}", json!(places));
            }
        }
        Ok(words)
    }
}

pub struct Batch<'a> {
    pub task: Task,
    pub queries: &'a [&'a str],
    pub cases: &'a Cases,
    /// The file that the network was read from.
    pub net: &'a Path,
    /// Whether to write JSON Lines rather than CSV; by default, what the cases are in.
    pub json: Option<bool>,
    /// Whether every row gets a field for its warnings.
    pub warnings: bool,
    pub out: Option<&'a Path>,
    pub resume: bool,
    pub shard: Shard,
}

/// A job whose output is the text of its records.
struct AsText<'a, J> {
    job: J,
    file: &'a Path,
}

impl<'n, J: Job<'n>> RowJob<'n> for AsText<'_, J> {
    type Answer = J::Answer;
    type Output = Record;

    fn answer(&self, row: &mut Row, evidence: &Evidence<'n>) -> Result<J::Answer> {
        self.job.answer(row, evidence)
    }

    fn output(&self, row: &mut Row, outcome: Result<J::Answer, Failure>) -> Record {
        let tally = outcome.as_ref().map_or_else(|failure| Tally::of_failure(failure.status), |_| Tally::of_answer());
        (self.job.record(row, &outcome), tally)
    }

    fn locate(&self, error: InputError, line: usize) -> InputError {
        error.in_file(self.file.file_name().unwrap_or_default().display()).on_line(line)
    }
}

/// What a run needs to open its journal.
struct Start {
    state: State,
    resume: Resume,
    budget: Budget,
}

impl Batch<'_> {
    /// Works on every case under `shared` evidence too. Results go to `stdout` unless there is a file for them.
    pub fn run(&self, shared: &Evidence, options: &Options, stdout: impl Write, warn: impl Fn(&str)) -> Result<Tally> {
        let network = shared.network;
        let budget = options.start()?;
        let file = NetworkFile { network, path: Some(self.net) };
        let fingerprint = self.fingerprint(shared, options)?;
        // A state that cannot be read is complained of when the journal is opened.
        let earlier = self.out.filter(|_| self.resume).and_then(|out| State::read(out).ok().flatten());
        let was_first_release = earlier.as_ref().is_some_and(State::is_from_first_release);
        let naming =
            Naming { network, labels: self.task.labels(self.queries, network)?, as_first_released: was_first_release };
        let first_alike = self.first_revision_alike(file, earlier.as_ref(), naming.clone())?;
        let is_outdated = |state: &State| state.revision < first_alike || file.was_misread(state, fingerprint.as_ref());
        let resume = Resume::new(self.resume, earlier.as_ref().is_some_and(is_outdated));
        let naming = Naming { as_first_released: was_first_release && resume != Resume::Outdated, ..naming };
        let (reader, columns) = CaseReader::of(self.cases, naming)?;
        for warning in reader.opening_warnings.iter().chain(&about_columns(columns.passed(), network)) {
            warn(&warning.to_string());
        }

        let as_json = self.json.unwrap_or(columns.is_json());
        let form = Form { columns: &columns, as_json, has_warnings_column: self.warnings };
        let mut state = State::new(if as_json { Kind::BatchJson } else { Kind::BatchCsv }, fingerprint, self.shard);
        // Shards that earlier releases read alike can still be joined with theirs.
        state.revision = if self.shard == Shard::WHOLE { REVISION } else { first_alike };
        let start = Start { state, resume, budget };
        let mut driver = RowDriver::new(reader, &columns, shared);
        let tally = match self.task {
            Task::Posteriors { probability } => {
                let job = Posteriors::new(self.queries, probability, form, shared, options)?;
                self.write(job, &mut driver, start, stdout, &warn)
            }
            Task::Predict { joint, confidence } => {
                let job = Filled::new(self.queries, joint, confidence, form, shared, options)?;
                self.write(job, &mut driver, start, stdout, &warn)
            }
        };
        for warning in driver.file_warnings().iter().chain(&driver.summary.of_keys(network)) {
            warn(&warning.to_string());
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
        warn: &dyn Fn(&str),
    ) -> Result<Tally> {
        let Start { state, resume, budget } = start;
        let mut journal = match self.out {
            Some(out) => Journal::open(out, state, &job.header(), resume)?,
            None => Journal::stream(Path::new("standard output"), Box::new(stdout), state, &job.header())?,
        };
        if let Some(warning) = &journal.warning {
            warn(&warning.to_string());
        }
        if !journal.state.finished {
            let due = runner::due_cases(&journal.state);
            let save = |records: &mut dyn Iterator<Item = &Record>| runner::save(records, &mut journal, &budget, None);
            driver.run(&AsText { job, file: self.path() }, due, save, &budget)?;
        }
        journal.finish()
    }

    fn path(&self) -> &Path {
        self.cases.path().map_or(Path::new(""), |path| path)
    }

    /// The first revision that got all those cases right whose results may be joined with this run's: the ones that
    /// it has saved here, and any of another shard.
    fn first_revision_alike(&self, file: NetworkFile, earlier: Option<&State>, naming: Naming) -> Result<u32> {
        let saved = earlier.filter(|state| state.revision < REVISION).map_or(Tally::default(), |state| state.tally);
        let is_whole = self.shard == Shard::WHOLE;
        let cases = if is_whole { saved.cases } else { u64::MAX };
        if cases == 0 || self.out.is_none() || !self.path().is_file() {
            return Ok(0);
        }
        let revision = legacy::first_revision_alike(self.cases, naming.clone(), cases)?;
        if matches!(self.task, Task::Posteriors { .. }) {
            return Ok(revision.max(file.first_revision_alike()));
        }
        let queries = Predictor::variables(self.queries, naming.network)?;
        let columns = CaseReader::of(self.cases, naming)?.1;
        let is_query = |name: &str| columns.naming.variable(name).is_some_and(|id| queries.contains(&id));
        let has_labels = !queries.is_empty() && (columns.is_json() || columns.names().any(is_query));
        Ok(legacy::first_prediction_alike(revision, is_whole && has_labels, saved))
    }

    /// Nothing, for a run that cannot be resumed.
    fn fingerprint(&self, shared: &Evidence, options: &Options) -> Result<Option<String>> {
        if self.out.is_none() || !self.path().is_file() {
            return Ok(None);
        }
        let mut asked = self.task.describe(self.queries, shared.network)?;
        if self.warnings {
            asked += " warnings";
        }
        if let Some(sheet) = self.cases.sheet_name() {
            asked += &format!(" sheet {sheet}");
        }
        for value in &self.cases.gaps.missing {
            asked += &format!(" missing {value:?}");
        }
        if self.cases.gaps.includes_unseen {
            asked += " unseen";
        }
        let mut options = options.clone();
        if options.methods == Methods::Usual {
            options.methods = Methods::Best;
        }
        fingerprint(shared, &options, &asked, Some(self.path())).map(Some)
    }
}
