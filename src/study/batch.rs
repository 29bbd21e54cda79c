//! One answer for each case of a file.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde_json::{Map, Value, json};

use super::journal::{Journal, Kind, Shard, State, Tally, fingerprint};
use super::runner::{self, Record};
use crate::error::{Error, Result};
use crate::formats::cases::{CaseReader, Columns, Passed, RawCase};
use crate::infer::{Answer, Estimate, Method, Methods, Options, Question, ask};
use crate::limits::Budget;
use crate::network::Evidence;
use crate::report::escape::{number_cell, push_csv_record};
use crate::report::json;
use crate::status::Status;

/// A column of the input with one of these names gets the prefix `input_`.
const OWN_NAMES: [&str; 10] =
    ["row", "method", "status", "margin", "error", "posterior", "certain", "likely", "results", "other_fields"];
const MOST_NAMES_IN_A_WARNING: usize = 100;

pub struct Batch<'a> {
    pub query: &'a str,
    pub cases: &'a Path,
    /// Whether to write JSON Lines rather than CSV; by default, what the cases are in.
    pub json: Option<bool>,
    pub out: Option<&'a Path>,
    pub resume: bool,
    pub shard: Shard,
}

struct Scorer<'a> {
    file: &'a Path,
    columns: Columns,
    shared: &'a Evidence<'a>,
    question: Question,
    outcomes: Vec<String>,
    options: Options,
    budget: Budget,
    /// Methods with columns of their own, when several were asked for.
    compared: Vec<Method>,
    as_json: bool,
    unknown_keys: Mutex<BTreeSet<String>>,
}

impl Batch<'_> {
    /// Scores every case under `shared` evidence too. Results go to `stdout` unless there is a file for them.
    pub fn run(&self, shared: &Evidence, options: &Options, stdout: impl Write, warn: impl Fn(&str)) -> Result<Tally> {
        let (network, budget) = (shared.network, options.start()?);
        let question = Question::parse(network, self.query)?;
        let (mut reader, columns) = CaseReader::open(self.cases, network, question.variable)?;
        let warn_of = |names: Vec<&str>| {
            let names: Vec<String> = names
                .iter()
                .filter(|name| network.find_variable(name).is_none())
                .map(|name| format!("`{name}`"))
                .collect();
            (!names.is_empty()).then(|| {
                warn(&format!(
                    "these columns are not variables of the network and only pass through: {}",
                    names.join(", ")
                ))
            });
        };
        warn_of(columns.passed().collect());
        let mut options = options.clone();
        if options.methods == Methods::Usual {
            options.methods = Methods::Best;
        }
        let compared = match &options.methods {
            Methods::Listed(methods) if methods.len() > 1 => methods.clone(),
            _ => Vec::new(),
        };
        let as_json = self.json.unwrap_or(columns.is_json());
        let outcomes = question.outcome_names(network);
        let quiet = Budget { progress: None, ..budget.clone() };
        let scorer = Scorer {
            file: self.cases,
            columns,
            shared,
            question,
            outcomes,
            options,
            budget: quiet,
            compared,
            as_json,
            unknown_keys: Mutex::default(),
        };
        let kind = if as_json { Kind::BatchJson } else { Kind::BatchCsv };
        let journal = match self.out {
            None => Journal::stream(
                Path::new("standard output"),
                Box::new(stdout),
                State::new(kind, None, self.shard),
                &scorer.header(),
            )?,
            Some(out) => {
                if self.cases.canonicalize().is_ok_and(|cases| out.canonicalize().is_ok_and(|out| out == cases)) {
                    return Err(Error::Options("--out names the file of cases, which would be overwritten".to_owned()));
                }
                let asked = json!([network[question.variable].name(), scorer.outcomes]).to_string();
                let hash = self
                    .cases
                    .is_file()
                    .then(|| fingerprint(shared, &scorer.options, &asked, Some(self.cases)))
                    .transpose()?;
                Journal::open(out, State::new(kind, hash, self.shard), &scorer.header(), self.resume)?
            }
        };
        let tally = runner::run(|| reader.next_case(), |row, case| scorer.score(row, case), journal, &budget, None);
        warn_of(
            scorer
                .unknown_keys
                .into_inner()
                .unwrap_or_else(PoisonError::into_inner)
                .iter()
                .map(String::as_str)
                .collect(),
        );
        tally
    }
}

fn passed_name(name: &str) -> String {
    if OWN_NAMES.contains(&name) { format!("input_{name}") } else { name.to_owned() }
}

/// How far the truth may be from any of the probabilities: 0 if exact, by the narrower interval otherwise.
fn margin(estimate: &Estimate) -> Option<f64> {
    let Some(intervals) = estimate.likely.as_ref().or(estimate.certain.as_ref()) else {
        return (estimate.method == Method::Exact).then_some(0.0);
    };
    Some(
        intervals
            .iter()
            .zip(estimate.posterior.as_ref()?)
            .map(|([low, high], value)| (value - low).max(high - value))
            .fold(0.0, f64::max),
    )
}

/// An answer, or a status and a message.
type Scored<'a> = Result<Answer<'a>, (&'static str, String)>;

impl Scorer<'_> {
    fn header(&self) -> String {
        let variable = self.shared.network[self.question.variable].name();
        let probabilities =
            |prefix: String| self.outcomes.iter().map(move |outcome| format!("{prefix}P({variable}={outcome})"));
        let mut names = vec!["row".to_owned()];
        names.extend(
            self.columns.passed().map(passed_name).chain(self.columns.is_json().then(|| "other_fields".to_owned())),
        );
        names.extend(probabilities(String::new()).chain(["method", "status", "margin", "error"].map(String::from)));
        for method in &self.compared {
            names.extend(probabilities(format!("{} ", method.name())).chain([format!("{} status", method.name())]));
        }
        let mut header = String::new();
        (!self.as_json).then(|| push_csv_record(&mut header, names));
        header
    }

    fn score(&self, row: u64, (line, case): &(usize, RawCase)) -> Result<Record> {
        let mut evidence = self.shared.clone();
        let (passed, read) = self.columns.read(case, &mut evidence);
        if self.columns.is_json() && !passed.is_empty() {
            let mut keys = self.unknown_keys.lock().unwrap_or_else(PoisonError::into_inner);
            let room = MOST_NAMES_IN_A_WARNING.saturating_sub(keys.len());
            keys.extend(passed.iter().map(|(name, _)| name.clone()).take(room));
        }
        let mut tally = Tally { cases: 1, ..Tally::default() };
        let name = self.file.file_name().unwrap_or_default().to_string_lossy();
        let read = read.map_err(|error| Error::Input(error.in_file(name).on_line(*line)));
        let scored = match read.and_then(|()| {
            ask(self.question, &evidence, &self.options, &self.budget.starting_now(self.options.time_limit))
        }) {
            Ok(answer) => Ok(answer),
            Err(error) => {
                let (count, status) = match &error {
                    Error::Input(_) => (&mut tally.bad, "bad_input"),
                    Error::Impossible { .. } => (&mut tally.impossible, "impossible"),
                    Error::Stopped(status) => (&mut tally.unanswered, status.name()),
                    Error::OutOfMemory(_) => (&mut tally.unanswered, Status::MemoryLimit.name()),
                    _ => return Err(error),
                };
                *count = 1;
                Err((status, error.to_string()))
            }
        };
        Ok((
            if self.as_json { self.json_record(row, passed, &scored) } else { self.csv_record(row, passed, &scored) },
            tally,
        ))
    }

    fn csv_record(&self, row: u64, passed: Passed, scored: &Scored) -> String {
        let mut cells = vec![row.to_string()];
        match self.columns.is_json() {
            true => cells.push(Value::Object(passed.into_iter().collect()).to_string()),
            false => cells.extend(passed.iter().map(|(_, value)| value.as_str().unwrap_or_default().to_owned())),
        }
        let result = |method| scored.as_ref().ok()?.result(method);
        let best = scored.as_ref().ok().and_then(|answer| answer.result(answer.method));
        let probabilities = |estimate: Option<&Estimate>| -> Vec<String> {
            (0..self.outcomes.len())
                .map(|index| number_cell(estimate.and_then(|estimate| Some(estimate.posterior.as_ref()?[index]))))
                .collect()
        };
        cells.extend(probabilities(best));
        let (status, error) = scored
            .as_ref()
            .err()
            .map_or((best.map_or("", |best| best.status.name()), ""), |(status, error)| (status, error));
        cells.extend([
            best.map_or("", |best| best.method.name()).to_owned(),
            status.to_owned(),
            number_cell(best.and_then(margin)),
            error.to_owned(),
        ]);
        for estimate in self.compared.iter().map(|&method| result(method)) {
            cells.extend(
                probabilities(estimate)
                    .into_iter()
                    .chain([estimate.map_or("", |estimate| estimate.status.name()).to_owned()]),
            );
        }
        let mut record = String::with_capacity(128);
        push_csv_record(&mut record, cells);
        record
    }

    fn json_record(&self, row: u64, passed: Passed, scored: &Scored) -> String {
        let mut record = Map::from_iter([("row".to_owned(), json!(row))]);
        record.extend(passed.into_iter().map(|(name, value)| (passed_name(&name), value)));
        let mut set = |key: &str, value: Value| drop(record.insert(key.to_owned(), value));
        set("posterior", json!(scored.as_ref().ok().map(|answer| json::by_name(&self.outcomes, &answer.posterior))));
        match scored.as_ref().map(|answer| (answer, answer.result(answer.method))) {
            Ok((answer, best)) => {
                set("method", json!(answer.method.name()));
                set("status", json!(best.map(|best| best.status.name())));
                set("margin", json!(best.and_then(margin)));
                // Without times, so that the same run gives the same bytes.
                let details = |result: &Estimate| {
                    let mut details = json::estimate(result, &self.outcomes);
                    details.as_object_mut().map(|details| details.shift_remove("seconds"));
                    (result.method.name().to_owned(), details)
                };
                if answer.method != Method::Exact || answer.results.len() > 1 {
                    set("results", Value::Object(answer.results.iter().map(details).collect()));
                }
            }
            Err((status, error)) => {
                set("status", json!(status));
                set("error", json!(error));
            }
        }
        format!("{}\n", Value::Object(record))
    }
}
