//! A tracked row as a record like those of `batch`, and a path as a line of JSON.

use serde_json::{Value, json};

use crate::network::Network;
use crate::question::data::track::{Block, Line, Tracker};
use crate::question::{Target, TrackedPath, Tracking};
use crate::report::by_name;
use crate::report::escape::{Record, push_csv_record};
use crate::sequence::Approximation;
use crate::study::batch::Object;

/// A column of the input with one of these names gets the prefix `input_`.
const RESERVED: [&str; 10] =
    ["row", "ahead", "method", "status", "margin", "error", "log_evidence", "posterior", "posteriors", "other_fields"];

pub(super) struct Records<'a> {
    nodes: &'a Network,
    /// Each with its outcomes.
    targets: Vec<(Target, Vec<String>)>,
    /// The columns of the input that pass through to CSV. Those of JSON Lines are not known beforehand.
    passed: Option<Vec<usize>>,
    names: Vec<String>,
    has_forecasts: bool,
    as_json: bool,
}

fn passed_name(name: &str) -> String {
    if RESERVED.contains(&name) { format!("input_{name}") } else { name.to_owned() }
}

pub fn path_json(path: &TrackedPath) -> Value {
    let mut states = serde_json::Map::new();
    for (variable, names, places) in &path.states {
        states.insert(variable.clone(), places.iter().map(|&place| names[usize::from(place)].as_str()).collect());
    }
    let TrackedPath { id, row, rank, log_probability, method, status, .. } = path;
    json!({"row": row, "id": id, "rank": rank, "log_probability": log_probability, "method": method, "status": status, "states": states})
}

/// The cells that pass through, each with its column. A forecast has its id and its time.
fn passed_cells(line: &Line, block: &Block) -> Vec<(usize, Value)> {
    let reader = block.reader;
    let value = |cell: &str| match reader.coder.columns.has_json_cells {
        true => serde_json::from_str(cell).unwrap_or_else(|_| Value::from(cell)),
        false => Value::from(cell.trim()),
    };
    if line.ahead == 0 {
        return line.cells.iter().map(|(column, cell)| (*column, value(cell))).collect();
    }
    let id = reader.id_column().map(|column| (column, value(line.id)));
    let time = reader.time_column().zip(block.forecast_time(line).as_deref().map(value));
    id.into_iter().chain(time).collect()
}

impl<'a> Records<'a> {
    pub fn new(tracker: &Tracker, nodes: &'a Network, tracking: &Tracking, as_json: bool) -> Self {
        let coder = &tracker.reader.coder;
        let passed: Vec<usize> = (0..coder.names.len()).filter(|&column| tracker.is_passed(column)).collect();
        let mut names = vec!["row".to_owned()];
        names.extend(passed.iter().map(|&column| passed_name(&coder.names[column])));
        names.extend(coder.columns.is_json().then(|| "other_fields".to_owned()));
        names.extend((tracking.ahead > 0).then(|| "ahead".to_owned()));
        names.extend(tracker.columns());
        names.extend(["method", "status", "margin", "error", "log_evidence"].map(str::to_owned));
        let targets = tracker.targets().iter().map(|target| (target.clone(), target.outcome_names(nodes))).collect();
        let passed = (!coder.columns.is_json()).then_some(passed);
        Self { nodes, targets, passed, names, has_forecasts: tracking.ahead > 0, as_json }
    }

    pub fn header(&self) -> String {
        let mut header = String::new();
        if !self.as_json {
            push_csv_record(&mut header, &self.names);
        }
        header
    }

    pub fn line(&self, line: &Line, block: &Block) -> String {
        let margin = (line.failure.is_none() && line.approximation == Approximation::None).then_some(0.0);
        let log_evidence = Some(line.log_evidence).filter(|log| log.is_finite());
        if self.as_json {
            self.json(line, block, margin, log_evidence)
        } else {
            self.csv(line, block, margin, log_evidence)
        }
    }

    fn csv(&self, line: &Line, block: &Block, margin: Option<f64>, log_evidence: Option<f64>) -> String {
        let mut record = Record::default();
        record.text(&if line.ahead == 0 { line.number.to_string() } else { String::new() });
        let cells = passed_cells(line, block);
        match &self.passed {
            Some(columns) => {
                for column in columns {
                    match cells.iter().find(|cell| cell.0 == *column).map(|cell| &cell.1) {
                        None | Some(Value::Null) => record.text(""),
                        Some(Value::String(text)) => record.text(text),
                        Some(value) => record.text(&value.to_string()),
                    }
                }
            }
            None => {
                let mut others = Object::default();
                for (column, value) in cells {
                    others.add(&block.reader.coder.names[column], value);
                }
                record.text(&others.into_text());
            }
        }
        if self.has_forecasts {
            record.text(&line.ahead.to_string());
        }
        for &value in line.values {
            record.number(Some(value).filter(|value| value.is_finite()));
        }
        record.text(line.method());
        record.text(line.status());
        record.number(margin);
        record.text(line.failure.map_or("", |failure| &failure.message));
        record.number(log_evidence);
        record.finish()
    }

    fn json(&self, line: &Line, block: &Block, margin: Option<f64>, log_evidence: Option<f64>) -> String {
        let mut record = Object::default();
        record.add("row", json!((line.ahead == 0).then_some(line.number)));
        for (column, value) in passed_cells(line, block) {
            record.add(&passed_name(&block.reader.coder.names[column]), value);
        }
        if self.has_forecasts {
            record.add("ahead", json!(line.ahead));
        }
        let posterior_key = if self.targets.len() == 1 { "posterior" } else { "posteriors" };
        if let Some(failure) = line.failure {
            record.add(posterior_key, Value::Null);
            record.add("status", json!(failure.status));
            record.add("error", json!(failure.message));
        } else {
            let mut posteriors = serde_json::Map::new();
            let mut moments = Vec::new();
            let mut values = line.values.iter().copied();
            for (target, outcomes) in &self.targets {
                let shares: Vec<f64> = values.by_ref().take(outcomes.len()).collect();
                posteriors.insert(self.nodes[target.variable].name().to_owned(), by_name(outcomes, &shares));
                if outcomes.is_empty() {
                    moments.extend(target.column_names(self.nodes).into_iter().zip(values.by_ref()));
                }
            }
            let only = posteriors.values().next().filter(|_| self.targets.len() == 1).cloned();
            record.add(posterior_key, only.unwrap_or(Value::Object(posteriors)));
            for (name, value) in moments {
                record.add(&name, json!(value));
            }
            record.add("method", json!(line.method()));
            record.add("status", json!(line.status()));
            record.add("margin", json!(margin));
        }
        record.add("log_evidence", json!(log_evidence));
        record.into_text() + "\n"
    }
}
