//! A case with its gaps filled, as a record of CSV or JSON Lines.

use serde_json::{Value, json};

use super::record::{Cell, Form, Heading, Job, Object};
use crate::evidence::Evidence;
use crate::formats::cases::Field;
use crate::method::Options;
use crate::network::{Network, VarId};
use crate::question::data::rows::{Failure, Row};
use crate::question::{Predicted, Prediction, Predictor};
use crate::report::escape::Record;
use crate::support::Result;

/// A column of the input with one of these names gets the prefix `input_`.
const OWN_NAMES: [&str; 6] = ["row", "method", "status", "error", "warnings", "other_fields"];

pub(crate) struct Filled<'a, 'n> {
    predictor: Predictor<'n>,
    network: &'n Network,
    form: Form<'a, 'n>,
    /// The queries, or else all variables.
    predicted: Vec<VarId>,
    /// The variables that get a column although the input has none.
    added: Vec<VarId>,
    /// Those that get one for the probability of what was predicted.
    with_confidence: Vec<VarId>,
}

fn free_name(name: &str) -> String {
    if OWN_NAMES.contains(&name) { format!("input_{name}") } else { name.to_owned() }
}

fn cell(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

/// The method, the status and the error.
fn verdict(outcome: &Result<Prediction, Failure>) -> (&'static str, &'static str, &str) {
    match outcome {
        Ok(prediction) => (prediction.method.name(), prediction.status.name(), ""),
        Err(Failure { status, message }) => ("", status, message),
    }
}

impl<'a, 'n> Filled<'a, 'n> {
    pub fn new(
        queries: &[&str],
        is_joint: bool,
        has_confidence: bool,
        form: Form<'a, 'n>,
        shared: &Evidence<'n>,
        options: &Options,
    ) -> Result<Self> {
        let predictor = Predictor::new(queries, shared, options)?.joint(is_joint);
        let naming = &form.columns.naming;
        let network = naming.network;
        let predicted = if predictor.queries.is_empty() { network.ids().collect() } else { predictor.queries.clone() };
        let mut has_column = vec![false; network.size()];
        for id in form.columns.names().filter_map(|name| naming.variable(name)) {
            has_column[id.0] = true;
        }
        // Lines of JSON have no header to go by.
        let mut added = if form.columns.is_json() { network.ids().collect() } else { predicted.clone() };
        added.retain(|id| !has_column[id.0]);
        let with_confidence = if has_confidence { predicted.clone() } else { Vec::new() };
        Ok(Self { predictor, network, form, predicted, added, with_confidence })
    }

    fn by_variable(&self, outcome: &Result<Prediction, Failure>) -> Vec<Option<Predicted>> {
        let mut by_variable = vec![None; self.network.size()];
        for &predicted in outcome.iter().flat_map(|prediction| &prediction.states) {
            by_variable[predicted.variable] = Some(predicted);
        }
        by_variable
    }

    /// The row's own fields with their gaps filled, and then what was predicted for variables that it has no field for.
    fn fields(&self, row: &Row, predicted: &[Option<Predicted>]) -> Vec<Field> {
        let state = |prediction: Predicted| json!(self.network[VarId(prediction.variable)].states()[prediction.state]);
        let mut unplaced = predicted.to_vec();
        let mut fields = self.form.columns.fields(row.case);
        for field in &mut fields {
            if let Some(prediction) = field.variable.and_then(|id| unplaced[id.0].take()) {
                field.value = state(prediction);
            } else if field.variable.is_some_and(|id| self.predictor.queries.contains(&id)) {
                // Without an answer, the row's own label would pass for the prediction.
                field.value = Value::Null;
            }
        }
        for prediction in unplaced.into_iter().flatten() {
            let id = VarId(prediction.variable);
            fields.push(Field {
                name: self.network[id].name().to_owned(),
                variable: Some(id),
                value: state(prediction),
            });
        }
        fields
    }

    fn csv_record(&self, row: &Row, predicted: &[Option<Predicted>], verdict: [&str; 3]) -> Record {
        let mut record = Record::default();
        record.text(&row.number.to_string());
        let fields = self.fields(row, predicted);
        let (in_columns, rest) = fields.split_at(self.form.columns.names().count());
        for field in in_columns {
            record.text(&cell(&field.value));
        }
        let mut by_variable = vec![&Value::Null; self.network.size()];
        let mut others = Object::default();
        for field in rest {
            match field.variable {
                Some(id) => by_variable[id.0] = &field.value,
                None => others.add(&field.name, field.value.clone()),
            }
        }
        for id in &self.added {
            record.text(&cell(by_variable[id.0]));
        }
        if self.form.columns.is_json() {
            record.text(&others.into_text());
        }
        for id in &self.with_confidence {
            record.number(predicted[id.0].map(|prediction| prediction.probability));
        }
        for words in verdict {
            record.text(words);
        }
        record
    }

    fn json_record(&self, row: &Row, predicted: &[Option<Predicted>], verdict: [&str; 3]) -> Object {
        let mut record = Object::default();
        record.add("row", json!(row.number));
        for field in self.fields(row, predicted) {
            record.add(&free_name(&field.name), field.value);
        }
        for prediction in self.with_confidence.iter().filter_map(|id| predicted[id.0]) {
            record
                .add(&format!("P({})", self.network[VarId(prediction.variable)].name()), json!(prediction.probability));
        }
        for (key, words) in
            ["method", "status", "error"].into_iter().zip(verdict).filter(|(_, words)| !words.is_empty())
        {
            record.add(key, json!(words));
        }
        record
    }
}

impl<'n> Job<'n> for Filled<'_, 'n> {
    type Answer = Prediction;

    fn answer(&self, row: &mut Row, evidence: &Evidence<'n>) -> Result<Prediction> {
        let prediction = self.predictor.predict(evidence)?;
        row.warnings.extend(prediction.doubt());
        Ok(prediction)
    }

    fn headings(&self) -> Vec<Heading> {
        let name = |id: VarId| self.network[id].name();
        let mut headings: Vec<Heading> =
            self.predicted.iter().map(|&id| Heading::new(name(id), "state", Some(id))).collect();
        headings.extend(
            self.with_confidence.iter().map(|&id| Heading::new(format!("P({})", name(id)), "number", Some(id))),
        );
        headings.extend(["method", "status", "error"].map(|name| Heading::new(name, "text", None)));
        headings
    }

    fn cells(&self, outcome: &Result<Prediction, Failure>) -> Vec<Cell> {
        let by_variable = self.by_variable(outcome);
        let mut cells: Vec<Cell> =
            self.predicted.iter().map(|id| Cell::State(by_variable[id.0].map(|found| found.state))).collect();
        cells.extend(
            self.with_confidence.iter().map(|id| Cell::Number(by_variable[id.0].map(|found| found.probability))),
        );
        let (method, status, error) = verdict(outcome);
        cells.extend([method.into(), status.into(), error.to_owned().into()].map(Cell::Text));
        cells
    }

    fn header(&self) -> String {
        let added = self.added.iter().map(|&id| self.network[id].name());
        let mut names: Vec<String> = self.form.columns.names().chain(added).map(free_name).collect();
        if self.form.columns.is_json() {
            names.push("other_fields".to_owned());
        }
        names.extend(self.headings().into_iter().skip(self.predicted.len()).map(|heading| heading.name));
        self.form.header(names)
    }

    fn record(&self, row: &Row, outcome: &Result<Prediction, Failure>) -> String {
        let predicted = self.by_variable(outcome);
        let verdict = verdict(outcome).into();
        if self.form.as_json {
            self.form.finish_json(self.json_record(row, &predicted, verdict), &row.warnings)
        } else {
            self.form.finish_csv(self.csv_record(row, &predicted, verdict), &row.warnings)
        }
    }
}
