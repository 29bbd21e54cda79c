//! A scored case as a record of CSV or JSON Lines.

use rustc_hash::FxHashMap;
use serde_json::{Map, Value, json};

use crate::formats::cases::{Columns, Passed};
use crate::infer::{Answer, Estimate, Method};
use crate::report::escape::{number_cell, push_csv_record};
use crate::report::json;
use crate::warning::{Warning, in_words};

/// A column of the input with one of these names gets the prefix `input_`.
const OWN_NAMES: [&str; 10] =
    ["row", "method", "status", "margin", "error", "posterior", "certain", "likely", "results", "other_fields"];

pub(super) struct Failure {
    pub status: &'static str,
    pub message: String,
}

pub(super) struct Scored<'a> {
    pub row: u64,
    pub passed: Passed,
    pub outcome: Result<Answer<'a>, Failure>,
    pub warnings: Vec<Warning>,
}

pub(super) struct Layout<'a> {
    pub variable: &'a str,
    pub outcomes: Vec<String>,
    pub columns: &'a Columns,
    /// Methods with columns of their own, when several were asked for.
    pub compared: Vec<Method>,
    pub as_json: bool,
    pub has_warnings_column: bool,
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

/// A JSON object in which a repeated key gets a number, so that no value is lost.
#[derive(Default)]
struct Object {
    members: Map<String, Value>,
    repeats: FxHashMap<String, usize>,
}

impl Object {
    fn add(&mut self, key: &str, value: Value) {
        let mut free = key.to_owned();
        while self.members.contains_key(&free) {
            let repeats = self.repeats.entry(key.to_owned()).or_insert(1);
            *repeats += 1;
            free = format!("{key}_{repeats}");
        }
        self.members.insert(free, value);
    }

    fn into_text(self) -> String {
        Value::Object(self.members).to_string()
    }
}

impl Layout<'_> {
    pub fn header(&self) -> String {
        let mut header = String::new();
        if self.as_json {
            return header;
        }
        let probabilities =
            |prefix: String| self.outcomes.iter().map(move |outcome| format!("{prefix}P({}={outcome})", self.variable));
        let mut names = vec!["row".to_owned()];
        names.extend(self.columns.passed().map(passed_name));
        if self.columns.is_json() {
            names.push("other_fields".to_owned());
        }
        names.extend(probabilities(String::new()));
        names.extend(["method", "status", "margin", "error"].map(String::from));
        for method in &self.compared {
            names.extend(probabilities(format!("{} ", method.name())));
            names.push(format!("{} status", method.name()));
        }
        if self.has_warnings_column {
            names.push("warnings".to_owned());
        }
        push_csv_record(&mut header, names);
        header
    }

    pub fn record(&self, scored: Scored) -> String {
        if self.as_json { self.json_record(scored) } else { self.csv_record(scored) }
    }

    fn push_probabilities(&self, cells: &mut Vec<String>, estimate: Option<&Estimate>) {
        let posterior = estimate.and_then(|estimate| estimate.posterior.as_ref());
        for index in 0..self.outcomes.len() {
            cells.push(number_cell(posterior.map(|posterior| posterior[index])));
        }
    }

    fn csv_record(&self, Scored { row, passed, outcome, warnings }: Scored) -> String {
        let mut cells = vec![row.to_string()];
        if self.columns.is_json() {
            let mut others = Object::default();
            passed.into_iter().for_each(|(name, value)| others.add(&name, value));
            cells.push(others.into_text());
        } else {
            cells.extend(passed.iter().map(|(_, value)| value.as_str().unwrap_or_default().to_owned()));
        }
        let answer = outcome.as_ref().ok();
        let best = answer.and_then(|answer| answer.result(answer.method));
        self.push_probabilities(&mut cells, best);
        let (status, error) = match &outcome {
            Ok(_) => (best.map_or("", |best| best.status.name()), ""),
            Err(failure) => (failure.status, failure.message.as_str()),
        };
        cells.push(best.map_or("", |best| best.method.name()).to_owned());
        cells.extend([status.to_owned(), number_cell(best.and_then(margin)), error.to_owned()]);
        for &method in &self.compared {
            let estimate = answer.and_then(|answer| answer.result(method));
            self.push_probabilities(&mut cells, estimate);
            cells.push(estimate.map_or("", |estimate| estimate.status.name()).to_owned());
        }
        if self.has_warnings_column {
            cells.push(in_words(&warnings).join("; "));
        }
        let mut record = String::with_capacity(128);
        push_csv_record(&mut record, cells);
        record
    }

    fn json_record(&self, Scored { row, passed, outcome, warnings }: Scored) -> String {
        let mut record = Object::default();
        record.add("row", json!(row));
        for (name, value) in passed {
            record.add(&passed_name(&name), value);
        }
        match outcome {
            Ok(answer) => {
                let best = answer.result(answer.method);
                record.add("posterior", json::by_name(&self.outcomes, &answer.posterior));
                record.add("method", json!(answer.method.name()));
                record.add("status", json!(best.map(|best| best.status.name())));
                record.add("margin", json!(best.and_then(margin)));
                if answer.method != Method::Exact || answer.results.len() > 1 {
                    record.add(
                        "results",
                        Value::Object(answer.results.iter().map(|result| self.details(result)).collect()),
                    );
                }
            }
            Err(Failure { status, message }) => {
                record.add("posterior", Value::Null);
                record.add("status", json!(status));
                record.add("error", json!(message));
            }
        }
        if self.has_warnings_column || !warnings.is_empty() {
            record.add("warnings", json!(in_words(&warnings)));
        }
        record.into_text() + "\n"
    }

    /// Without times, so that the same run gives the same bytes.
    fn details(&self, result: &Estimate) -> (String, Value) {
        let mut details = json::estimate(result, &self.outcomes);
        if let Some(details) = details.as_object_mut() {
            details.shift_remove("seconds");
        }
        (result.method.name().to_owned(), details)
    }
}
