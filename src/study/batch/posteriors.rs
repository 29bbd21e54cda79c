//! A case's posteriors, as a record of CSV or JSON Lines.

use serde_json::{Value, json};

use super::record::{Failure, Form, Job, Object, Row, judged};
use crate::evidence::Evidence;
use crate::formats::cases::Passed;
use crate::method::{Estimate, Method, Methods, Options};
use crate::question::{Answer, Score, Scorer};
use crate::report::by_name;
use crate::report::escape::Record;
use crate::report::inference::estimate;
use crate::study::runner;
use crate::support::{Result, Warning};

/// A column of the input with one of these names gets the prefix `input_`.
const OWN_NAMES: [&str; 10] =
    ["row", "method", "status", "margin", "error", "posterior", "certain", "likely", "results", "other_fields"];

const PROBABILITY_NAMES: [&str; 2] = ["P(evidence)", "log_evidence"];

pub(super) struct Posteriors<'a> {
    scorer: Scorer<'a>,
    /// Each query's variable and outcomes.
    queries: Vec<(&'a str, Vec<String>)>,
    form: Form<'a>,
    /// Methods with columns of their own, when several were asked for.
    compared: Vec<Method>,
    has_probability: bool,
}

impl<'a> Job<'a> for Posteriors<'a> {
    fn asked(&self) -> String {
        self.queries.iter().map(|query| json!(query).to_string()).collect()
    }

    fn column_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        names.extend(self.form.columns.passed().map(|name| self.passed_name(name)));
        if self.form.columns.is_json() {
            names.push("other_fields".to_owned());
        }
        self.push_probability_names(&mut names, "");
        names.extend(["method", "status", "margin", "error"].map(String::from));
        for method in &self.compared {
            self.push_probability_names(&mut names, &format!("{} ", method.name()));
            names.push(format!("{} status", method.name()));
        }
        if self.has_probability {
            names.extend(PROBABILITY_NAMES.map(String::from));
        }
        names
    }

    fn record(&self, row: Row, evidence: Result<&Evidence<'a>>, warnings: &mut Vec<Warning>) -> Result<runner::Record> {
        let (outcome, tally) = judged(evidence.and_then(|evidence| self.scorer.score_with_figures(evidence)))?;
        let results = outcome.iter().flat_map(|score| &score.answers).flat_map(|answer| &answer.results);
        warnings.extend(results.flat_map(|result| result.doubts.iter().cloned()));
        let write = if self.form.as_json { Self::json_record } else { Self::csv_record };
        Ok((write(self, row, outcome, warnings), tally))
    }

    fn may_mislead(&self, passed: &Passed) -> bool {
        self.form.columns.has_labels_and_gaps(passed)
    }
}

impl<'a> Posteriors<'a> {
    pub fn new(
        queries: &[&str],
        has_probability: bool,
        form: Form<'a>,
        shared: &Evidence<'a>,
        options: &Options,
    ) -> Result<Self> {
        let scorer =
            Scorer::new(queries, &form.columns.observable(), shared, options)?.with_probability(has_probability);
        let named =
            |(index, outcomes): (usize, &[String])| (shared.network.variables()[index].name(), outcomes.to_vec());
        let compared = match &options.methods {
            Methods::Listed(methods) if methods.len() > 1 => methods.clone(),
            _ => Vec::new(),
        };
        Ok(Self { queries: scorer.outcomes().map(named).collect(), scorer, form, compared, has_probability })
    }

    fn passed_name(&self, name: &str) -> String {
        let is_taken = OWN_NAMES.contains(&name)
            || (self.has_probability && PROBABILITY_NAMES.contains(&name))
            || (self.queries.len() > 1 && name == "posteriors");
        if is_taken { format!("input_{name}") } else { name.to_owned() }
    }

    fn push_probability_names(&self, names: &mut Vec<String>, prefix: &str) {
        for (variable, outcomes) in &self.queries {
            names.extend(outcomes.iter().map(|outcome| format!("{prefix}P({variable}={outcome})")));
        }
    }

    /// By this method, or else by each answer's best.
    fn push_probabilities(&self, record: &mut Record, answers: &[Answer], method: Option<Method>) {
        for (index, (_, outcomes)) in self.queries.iter().enumerate() {
            let estimate = answers.get(index).and_then(|answer| answer.result(method.unwrap_or(answer.method)));
            let posterior = estimate.and_then(|estimate| estimate.posterior.as_ref());
            for outcome in 0..outcomes.len() {
                record.number(posterior.map(|posterior| posterior[outcome]));
            }
        }
    }

    fn csv_record(&self, row: Row, outcome: Result<Score, Failure>, warnings: &[Warning]) -> String {
        let mut record = Record::default();
        record.text(&row.number.to_string());
        if self.form.columns.is_json() {
            let mut others = Object::default();
            for (name, value) in row.passed {
                others.add(name, value.clone());
            }
            record.text(&others.into_text());
        } else {
            for (_, value) in row.passed {
                record.text(value.as_str().unwrap_or_default());
            }
        }
        let score = outcome.as_ref().ok();
        let answers = score.map_or(&[][..], |score| &score.answers);
        self.push_probabilities(&mut record, answers, None);
        let (method, status, error) = match &outcome {
            Ok(score) => (score.verdict().0.name(), score.verdict().1.name(), ""),
            Err(failure) => ("", failure.status, failure.message.as_str()),
        };
        record.text(method);
        record.text(status);
        record.number(score.and_then(Score::margin));
        record.text(error);
        for &method in &self.compared {
            self.push_probabilities(&mut record, answers, Some(method));
            let statuses = answers.iter().filter_map(|answer| Some(answer.result(method)?.status));
            record.text(statuses.min_by_key(|status| status.is_finished()).map_or("", |status| status.name()));
        }
        if self.has_probability {
            let log_evidence = log_evidence(&outcome);
            record.number(log_evidence.map(f64::exp).filter(|value| value.is_finite()));
            record.number(log_evidence.filter(|log| log.is_finite()));
        }
        self.form.finish_csv(record, warnings)
    }

    fn json_record(&self, row: Row, outcome: Result<Score, Failure>, warnings: &[Warning]) -> String {
        let mut record = Object::default();
        record.add("row", json!(row.number));
        for (name, value) in row.passed {
            record.add(&self.passed_name(name), value.clone());
        }
        let posterior_key = if self.queries.len() == 1 { "posterior" } else { "posteriors" };
        match &outcome {
            Ok(score) => {
                let (method, status) = score.verdict();
                record.add(posterior_key, by_query(score, |answer| by_name(&answer.outcomes, &answer.posterior)));
                record.add("method", json!(method.name()));
                record.add("status", json!(status.name()));
                record.add("margin", json!(score.margin()));
                if score.answers.iter().any(|answer| answer.method != Method::Exact || answer.results.len() > 1) {
                    record.add("results", by_query(score, results));
                }
            }
            Err(Failure { status, message }) => {
                record.add(posterior_key, Value::Null);
                record.add("status", json!(status));
                record.add("error", json!(message));
            }
        }
        if self.has_probability {
            record.add("log_evidence", json!(log_evidence(&outcome)));
        }
        self.form.finish_json(record, warnings)
    }
}

fn log_evidence(outcome: &Result<Score, Failure>) -> Option<f64> {
    match outcome {
        Ok(score) => score.probability.as_ref().map(|probability| probability.log_evidence),
        Err(failure) => (failure.status == "impossible").then_some(f64::NEG_INFINITY),
    }
}

/// The value for the one query, or an object with that of each.
fn by_query(score: &Score, value: impl Fn(&Answer) -> Value) -> Value {
    match &score.answers[..] {
        [only] => value(only),
        answers => Value::Object(answers.iter().map(|answer| (answer.variable.to_owned(), value(answer))).collect()),
    }
}

/// Without times, so that the same run gives the same bytes.
fn results(answer: &Answer) -> Value {
    let details = |result: &Estimate| {
        let mut details = estimate::json(result, &answer.outcomes);
        if let Some(details) = details.as_object_mut() {
            details.shift_remove("seconds");
        }
        (result.method.name().to_owned(), details)
    };
    Value::Object(answer.results.iter().map(details).collect())
}
