//! One record for each case of a file: its posteriors, or the case with its gaps filled.

mod filled;
mod posteriors;
mod record;

use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::journal::{Journal, Resume};
use super::runner::{self, Record};
use super::state::{Kind, REVISION, Shard, State, Tally, fingerprint};
use crate::evidence::Evidence;
use crate::formats::cases::{CaseReader, Cases, Naming, RawCase, WarningSummary, about_columns, first_revision_alike};
use crate::method::{Methods, Options};
use crate::question::{Predictor, Target};
use crate::support::{InputError, Result, Warning};
use filled::Filled;
use posteriors::Posteriors;
use record::{Form, Job, Row};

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

pub struct Batch<'a> {
    pub task: Task,
    pub queries: &'a [&'a str],
    pub cases: &'a Cases,
    /// Whether to write JSON Lines rather than CSV; by default, what the cases are in.
    pub json: Option<bool>,
    /// Whether every row gets a field for its warnings.
    pub warnings: bool,
    pub out: Option<&'a Path>,
    pub resume: bool,
    pub shard: Shard,
}

struct Worker<'a> {
    file: &'a Path,
    shared: Evidence<'a>,
    form: Form<'a>,
    job: Box<dyn Job<'a> + 'a>,
    remarks: Mutex<WarningSummary>,
}

impl Batch<'_> {
    /// Works on every case under `shared` evidence too. Results go to `stdout` unless there is a file for them.
    pub fn run(&self, shared: &Evidence, options: &Options, stdout: impl Write, warn: impl Fn(&str)) -> Result<Tally> {
        let network = shared.network;
        let budget = options.start()?;
        let shared = Evidence { doubts: Vec::new(), ..shared.clone() };
        let label = |query: &&str| Ok(Target::parse(network, query)?.variable);
        let (labels, predictor) = match self.task {
            Task::Posteriors { .. } => (self.queries.iter().map(label).collect::<Result<Vec<_>>>()?, None),
            Task::Predict { joint, confidence } => {
                let predictor = Predictor::new(self.queries, &shared, options)?.joint(joint);
                (predictor.labels(), Some((predictor, confidence)))
            }
        };
        // A state that cannot be read is complained of when the journal is opened.
        let earlier = self.out.filter(|_| self.resume).and_then(|out| State::read(out).ok().flatten());
        let was_first_release = earlier.as_ref().is_some_and(State::is_from_first_release);
        let naming = Naming { network, labels, as_first_released: was_first_release };
        let first_alike = self.first_revision_alike(earlier.as_ref(), naming.clone())?;
        let resume = Resume::new(self.resume, earlier.as_ref(), network, first_alike);
        let naming = Naming { as_first_released: was_first_release && resume != Resume::Outdated, ..naming };
        let (mut reader, columns) = CaseReader::of(self.cases, naming)?;
        for warning in reader.opening_warnings.iter().chain(&about_columns(columns.passed(), network)) {
            warn(&warning.to_string());
        }

        let form = Form {
            columns: &columns,
            as_json: self.json.unwrap_or(columns.is_json()),
            has_warnings_column: self.warnings,
        };
        let job: Box<dyn Job> = match predictor {
            Some((predictor, confidence)) => Box::new(Filled::new(predictor, confidence, form)),
            None => Box::new(Posteriors::new(self.queries, self.wants_probability(), form, &shared, options)?),
        };
        let worker = Worker { file: self.path(), shared, form, job, remarks: Mutex::default() };
        // Shards that the earlier releases read alike can still be joined with theirs.
        let revision = if self.shard == Shard::WHOLE { REVISION } else { first_alike };
        let journal = self.journal(&worker, options, resume, revision, stdout)?;
        if let Some(warning) = &journal.warning {
            warn(&warning.to_string());
        }
        let tally = runner::run(|| reader.next_case(), |row, case| worker.work(row, case), journal, &budget, None);
        for warning in reader.warnings(&columns) {
            warn(&warning.to_string());
        }
        for line in worker.remarks.into_inner().unwrap_or_else(PoisonError::into_inner).in_words(network) {
            warn(&line);
        }
        tally
    }

    fn wants_probability(&self) -> bool {
        matches!(self.task, Task::Posteriors { probability: true })
    }

    fn path(&self) -> &Path {
        self.cases.path().map_or(Path::new(""), |path| path)
    }

    /// The first revision that got all those cases right whose results may be joined with this run's: the ones that
    /// it has saved here, and any of another shard.
    fn first_revision_alike(&self, earlier: Option<&State>, naming: Naming) -> Result<u32> {
        let saved = earlier.filter(|state| state.revision < REVISION).map_or(Tally::default(), |state| state.tally);
        let is_whole = self.shard == Shard::WHOLE;
        let cases = if is_whole { saved.cases } else { u64::MAX };
        if cases == 0 || self.out.is_none() || !self.path().is_file() {
            return Ok(0);
        }
        let revision = first_revision_alike(self.cases, naming.clone(), cases)?;
        if matches!(self.task, Task::Posteriors { .. }) {
            return Ok(revision.max(u32::from(naming.network.is_revised)));
        }
        // `predict` came with revision 1, in which a row without an answer kept its label as the prediction.
        let columns = CaseReader::of(self.cases, naming)?.1;
        let is_query = |name: &str| {
            self.queries.iter().any(|query| columns.naming.variable(query) == columns.naming.variable(name))
        };
        let has_labels = !self.queries.is_empty() && (columns.is_json() || columns.names().any(is_query));
        let has_failures = saved.bad + saved.impossible + saved.unanswered > 0;
        Ok(if revision == 2 || (is_whole && has_labels && has_failures) { 2 } else { 0 })
    }

    fn journal<'w>(
        &self,
        worker: &Worker,
        options: &Options,
        resume: Resume,
        revision: u32,
        stdout: impl Write + 'w,
    ) -> Result<Journal<'w>> {
        let kind = if worker.form.as_json { Kind::BatchJson } else { Kind::BatchCsv };
        let header = worker.form.header(worker.job.column_names());
        let Some(out) = self.out else {
            let state = State::new(kind, None, self.shard);
            return Journal::stream(Path::new("standard output"), Box::new(stdout), state, &header);
        };
        // Later options are hashed only when they are used, so that older runs keep their fingerprints.
        let mut asked = worker.job.asked();
        if let Task::Predict { joint, confidence } = self.task {
            asked += &format!(" predict {joint} {confidence}");
        }
        if self.wants_probability() {
            asked += " probability";
        }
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
        let hash = self.path().is_file().then(|| fingerprint(&worker.shared, &options, &asked, Some(self.path())));
        let mut state = State::new(kind, hash.transpose()?, self.shard);
        state.revision = revision;
        Journal::open(out, state, &header, resume)
    }
}

impl Worker<'_> {
    fn work(&self, number: u64, (line, case): &(usize, RawCase)) -> Result<Record> {
        let columns = self.form.columns;
        let mut evidence = self.shared.clone();
        let (passed, read) = columns.read(case, &mut evidence);
        let mut warnings = std::mem::take(&mut evidence.doubts);
        let located =
            |error: InputError| error.in_file(self.file.file_name().unwrap_or_default().display()).on_line(*line);
        let evidence = read.map(|()| &evidence).map_err(|error| located(error).into());
        let record = self.job.record(Row { number, case, passed: &passed }, evidence, &mut warnings)?;
        let passed_keys = if columns.is_json() { &passed[..] } else { &[] };
        if self.job.may_mislead(&passed) {
            warnings.push(Warning::LabelsAreNoEvidence);
        }
        if !warnings.is_empty() || !passed_keys.is_empty() {
            let mut remarks = self.remarks.lock().unwrap_or_else(PoisonError::into_inner);
            for warning in &warnings {
                remarks.note(number, warning);
            }
            for (key, _) in passed_keys {
                remarks.note_key(key);
            }
        }
        Ok(record)
    }
}
