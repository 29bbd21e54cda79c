//! One answer for each case of a file.

mod layout;
mod remarks;

use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde_json::json;

use super::journal::{Journal, Resume};
use super::runner::{self, Record};
use super::state::{Kind, Shard, State, Tally, fingerprint};
use crate::error::{Error, Result};
use crate::formats::cases::{CaseReader, RawCase};
use crate::infer::{Methods, Options, Question, ask};
use crate::limits::Budget;
use crate::network::Evidence;
use layout::{Failure, Layout, Scored};
use remarks::{Remarks, about_columns};

pub struct Batch<'a> {
    pub query: &'a str,
    pub cases: &'a Path,
    /// Whether to write JSON Lines rather than CSV; by default, what the cases are in.
    pub json: Option<bool>,
    /// Whether every row gets a field for its warnings.
    pub warnings: bool,
    pub out: Option<&'a Path>,
    pub resume: bool,
    pub shard: Shard,
}

struct Scorer<'a> {
    file: &'a Path,
    shared: Evidence<'a>,
    question: Question,
    options: Options,
    budget: Budget,
    layout: Layout<'a>,
    remarks: Mutex<Remarks>,
}

impl Batch<'_> {
    /// Scores every case under `shared` evidence too. Results go to `stdout` unless there is a file for them.
    pub fn run(&self, shared: &Evidence, options: &Options, stdout: impl Write, warn: impl Fn(&str)) -> Result<Tally> {
        let network = shared.network;
        let budget = options.start()?;
        let question = Question::parse(network, self.query)?;
        let (mut reader, columns) = CaseReader::open(self.cases, network, question.variable)?;
        if let Some(warning) = about_columns(columns.passed(), network) {
            warn(&warning.to_string());
        }
        let mut options = options.clone();
        if options.methods == Methods::Usual {
            options.methods = Methods::Best;
        }
        let layout = Layout {
            variable: network[question.variable].name(),
            outcomes: question.outcome_names(network),
            columns: &columns,
            compared: match &options.methods {
                Methods::Listed(methods) if methods.len() > 1 => methods.clone(),
                _ => Vec::new(),
            },
            as_json: self.json.unwrap_or(columns.is_json()),
            has_warnings_column: self.warnings,
        };
        let scorer = Scorer {
            file: self.cases,
            shared: Evidence { doubts: Vec::new(), ..shared.clone() },
            question,
            options,
            budget: Budget { progress: None, ..budget.clone() },
            layout,
            remarks: Mutex::default(),
        };
        let journal = self.journal(&scorer, stdout)?;
        if let Some(warning) = &journal.warning {
            warn(&warning.to_string());
        }
        let tally = runner::run(|| reader.next_case(), |row, case| scorer.score(row, case), journal, &budget, None);
        if let Some(warning) = reader.warning() {
            warn(&warning.to_string());
        }
        for line in scorer.remarks.into_inner().unwrap_or_else(PoisonError::into_inner).in_words(network) {
            warn(&line);
        }
        tally
    }

    fn journal<'w>(&self, scorer: &Scorer, stdout: impl Write + 'w) -> Result<Journal<'w>> {
        let Scorer { layout, shared, options, .. } = scorer;
        let kind = if layout.as_json { Kind::BatchJson } else { Kind::BatchCsv };
        let Some(out) = self.out else {
            let state = State::new(kind, None, self.shard);
            return Journal::stream(Path::new("standard output"), Box::new(stdout), state, &layout.header());
        };
        // Later options are hashed only when they are used, so that older runs keep their fingerprints.
        let mut asked = json!([layout.variable, layout.outcomes]).to_string();
        if self.warnings {
            asked += " warnings";
        }
        let hash =
            if self.cases.is_file() { Some(fingerprint(shared, options, &asked, Some(self.cases))?) } else { None };
        Journal::open(
            out,
            State::new(kind, hash, self.shard),
            &layout.header(),
            Resume::new(self.resume, shared.network),
        )
    }
}

impl Scorer<'_> {
    fn score(&self, row: u64, (line, case): &(usize, RawCase)) -> Result<Record> {
        let mut evidence = self.shared.clone();
        let (passed, read) = self.layout.columns.read(case, &mut evidence);
        let answer = match read {
            Ok(()) => ask(self.question, &evidence, &self.options, &self.budget.starting_now(self.options.time_limit)),
            Err(error) => Err(error.in_file(self.file.file_name().unwrap_or_default().display()).on_line(*line).into()),
        };
        let mut warnings = evidence.doubts;
        let mut tally = Tally::of_answer();
        let outcome = match answer {
            Ok(answer) => {
                warnings.extend(answer.results.iter().flat_map(|result| result.doubts.iter().cloned()));
                Ok(answer)
            }
            Err(error) => {
                let status = match (&error, error.status()) {
                    (Error::Input(_), _) => "bad_input",
                    (Error::Impossible { .. }, _) => "impossible",
                    (_, Some(status)) => status.name(),
                    _ => return Err(error),
                };
                tally = Tally::of_failure(status);
                Err(Failure { status, message: error.to_string() })
            }
        };
        let passed_keys = if self.layout.columns.is_json() { &passed[..] } else { &[] };
        if !warnings.is_empty() || !passed_keys.is_empty() {
            let mut remarks = self.remarks.lock().unwrap_or_else(PoisonError::into_inner);
            warnings.iter().for_each(|warning| remarks.note(row, warning));
            passed_keys.iter().for_each(|(key, _)| remarks.note_key(key));
        }
        Ok((self.layout.record(Scored { row, passed, outcome, warnings }), tally))
    }
}
