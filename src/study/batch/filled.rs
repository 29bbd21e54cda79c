//! A case with its gaps filled, as a record of CSV or JSON Lines.

use serde_json::{Value, json};

use super::record::{Cell, Form, Heading, Job, Object};
use crate::evidence::Evidence;
use crate::formats::cases::Field;
use crate::method::{Mixture, Options};
use crate::network::{Network, VarId};
use crate::question::data::rows::{Failure, Row};
use crate::question::{Predicted, Prediction, Predictor};
use crate::report::escape::Record;
use crate::support::{Error, Result};

/// A column of the input with one of these names gets the prefix `input_`.
const OWN_NAMES: [&str; 6] = ["row", "method", "status", "error", "warnings", "other_fields"];

pub(crate) struct Filled<'a, 'n> {
    predictor: Predictor<'n>,
    network: &'n Network,
    form: Form<'a, 'n>,
    /// The queries, or else all variables.
    predicted: Vec<VarId>,
    /// By column of the input, the variable that it names.
    named: Vec<Option<VarId>>,
    /// The variables that get a column although the input has none.
    added: Vec<VarId>,
    /// The variables that get a column for the probability of what was predicted.
    with_confidence: Vec<VarId>,
    /// How many of the cells that moved the prediction most are listed.
    reasons: usize,
}

/// What is predicted for one variable.
#[derive(Clone, Copy)]
enum Filling<'p> {
    State(Predicted),
    Number(&'p Mixture),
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
        reasons: usize,
        form: Form<'a, 'n>,
        shared: &Evidence<'n>,
        options: &Options,
    ) -> Result<Self> {
        let predictor = Predictor::new(queries, shared, options)?.joint(is_joint);
        if reasons > 0 && queries.len() != 1 {
            return Err(Error::Options("reasons are given for one variable; name it with --query".to_owned()));
        }
        let naming = &form.columns.naming;
        let network = naming.network;
        let predicted = if predictor.queries.is_empty() { network.ids().collect() } else { predictor.queries.clone() };
        let mut has_column = vec![false; network.size()];
        let named: Vec<Option<VarId>> = form.columns.names().map(|name| naming.variable(name)).collect();
        for id in named.iter().flatten() {
            has_column[id.0] = true;
        }
        // Lines of JSON have no header to go by.
        let mut added = if form.columns.is_json() { network.ids().collect() } else { predicted.clone() };
        added.retain(|id| !has_column[id.0]);
        let with_confidence = if has_confidence { predicted.clone() } else { Vec::new() };
        Ok(Self {
            predictor,
            network,
            form,
            predicted,
            named,
            added,
            with_confidence,
            reasons: reasons.min(network.variables().len()),
        })
    }

    fn by_variable<'p>(&self, outcome: &'p Result<Prediction, Failure>) -> Vec<Option<Filling<'p>>> {
        let mut by_variable = vec![None; self.network.size()];
        let Ok(prediction) = outcome else { return by_variable };
        for &predicted in &prediction.states {
            by_variable[predicted.variable] = Some(Filling::State(predicted));
        }
        for (variable, mixture) in &prediction.numbers {
            by_variable[*variable] = Some(Filling::Number(mixture));
        }
        by_variable
    }

    /// As many as there are columns for, with empty ones at the end.
    fn reasons_of<'p>(&self, outcome: &'p Result<Prediction, Failure>) -> impl Iterator<Item = (&'p str, Option<f64>)> {
        let found = outcome
            .iter()
            .flat_map(|prediction| &prediction.reasons)
            .map(|(reason, effect)| (reason.as_str(), Some(*effect)));
        found.chain(std::iter::repeat(("", None))).take(self.reasons)
    }

    fn confidence_names(&self, id: VarId) -> Vec<String> {
        let functions: &[&str] = if self.network[id].is_continuous() { &["low", "high"] } else { &["P"] };
        functions.iter().map(|function| format!("{function}({})", self.network[id].name())).collect()
    }

    /// One for each of its `confidence_names`.
    fn confidence(&self, id: VarId, predicted: &[Option<Filling>]) -> Vec<Option<f64>> {
        match predicted[id.0] {
            Some(Filling::State(state)) => vec![Some(state.probability)],
            Some(Filling::Number(mixture)) => mixture.interval().map(Some).into(),
            None => vec![None; 1 + usize::from(self.network[id].is_continuous())],
        }
    }

    fn value(&self, filling: Filling) -> Value {
        match filling {
            Filling::State(Predicted { variable, state, .. }) => json!(self.network[VarId(variable)].states()[state]),
            Filling::Number(mixture) => json!(mixture.mean),
        }
    }

    /// The row's own fields with their gaps filled, and then what was predicted for variables that it has no field for.
    fn fields(&self, row: &Row, predicted: &[Option<Filling>]) -> Vec<Field> {
        let mut unplaced = predicted.to_vec();
        let mut fields = self.form.columns.fields(row.case);
        for field in &mut fields {
            if let Some(prediction) = field.variable.and_then(|id| unplaced[id.0].take()) {
                field.value = self.value(prediction);
            } else if field.variable.is_some_and(|id| self.predictor.queries.contains(&id)) {
                // Without an answer, the row's own label would pass for the prediction.
                field.value = Value::Null;
            }
        }
        for (id, prediction) in self.network.ids().zip(unplaced).filter_map(|(id, filling)| Some((id, filling?))) {
            fields.push(Field {
                name: self.network[id].name().to_owned(),
                variable: Some(id),
                value: self.value(prediction),
            });
        }
        fields
    }

    /// As `fields` would, but without a copy of each cell.
    fn add_cells(&self, row: &Row, predicted: &[Option<Filling>], record: &mut Record) {
        let filled = |id: VarId| predicted[id.0].map(|filling| cell(&self.value(filling)));
        for (column, named) in self.named.iter().enumerate() {
            match named.and_then(filled) {
                Some(text) => record.text(&text),
                None if named.is_some_and(|id| self.predictor.queries.contains(&id)) => record.text(""),
                None => record.text(&row.case.cell(column)),
            }
        }
        self.added.iter().for_each(|&id| record.text(&filled(id).unwrap_or_default()));
    }

    /// A line of JSON gets a cell for each variable, and one for its other fields.
    fn add_fields(&self, row: &Row, predicted: &[Option<Filling>], record: &mut Record) {
        let (mut by_variable, mut others) = (vec![Value::Null; self.network.size()], Object::default());
        for field in self.fields(row, predicted) {
            match field.variable {
                Some(id) => by_variable[id.0] = field.value,
                None => others.add(&field.name, field.value),
            }
        }
        self.added.iter().for_each(|id| record.text(&cell(&by_variable[id.0])));
        record.text(&others.into_text());
    }

    fn csv_record(&self, row: &Row, predicted: &[Option<Filling>], outcome: &Result<Prediction, Failure>) -> Record {
        let mut record = Record::for_cells(self.named.len() + self.added.len());
        record.text(&row.number.to_string());
        if self.form.columns.is_json() {
            self.add_fields(row, predicted, &mut record);
        } else {
            self.add_cells(row, predicted, &mut record);
        }
        for number in self.with_confidence.iter().flat_map(|&id| self.confidence(id, predicted)) {
            record.number(number);
        }
        for (reason, effect) in self.reasons_of(outcome) {
            record.text(reason);
            record.number(effect);
        }
        for words in <[&str; 3]>::from(verdict(outcome)) {
            record.text(words);
        }
        record
    }

    fn json_record(&self, row: &Row, predicted: &[Option<Filling>], outcome: &Result<Prediction, Failure>) -> Object {
        let mut record = Object::default();
        record.add("row", json!(row.number));
        for field in self.fields(row, predicted) {
            record.add(&free_name(&field.name), field.value);
        }
        for &id in self.with_confidence.iter().filter(|id| predicted[id.0].is_some()) {
            for (name, number) in self.confidence_names(id).iter().zip(self.confidence(id, predicted)) {
                record.add(name, json!(number));
            }
        }
        for (rank, (reason, effect)) in (1..).zip(self.reasons_of(outcome).filter(|reason| reason.1.is_some())) {
            record.add(&format!("reason_{rank}"), json!(reason));
            record.add(&format!("effect_{rank}"), json!(effect));
        }
        for (key, words) in ["method", "status", "error"]
            .into_iter()
            .zip(<[&str; 3]>::from(verdict(outcome)))
            .filter(|(_, words)| !words.is_empty())
        {
            record.add(key, json!(words));
        }
        record
    }
}

impl<'n> Job<'n> for Filled<'_, 'n> {
    type Answer = Prediction;

    fn answer(&self, row: &mut Row, evidence: &Evidence<'n>) -> Result<Prediction> {
        let mut prediction = self.predictor.predict(evidence)?;
        if self.reasons > 0 {
            let reasons = self.predictor.reasons(evidence, &prediction, self.reasons)?;
            prediction.reasons =
                reasons.into_iter().map(|(place, effect)| (evidence.describe_one(VarId(place)), effect)).collect();
        }
        row.warnings.extend(prediction.doubt());
        Ok(prediction)
    }

    fn headings(&self) -> Vec<Heading> {
        let mut headings = Vec::new();
        for &id in &self.predicted {
            let role = if self.network[id].is_continuous() { "value" } else { "state" };
            headings.push(Heading::new(self.network[id].name(), role, Some(id)));
        }
        for &id in &self.with_confidence {
            headings.extend(self.confidence_names(id).into_iter().map(|name| Heading::new(name, "number", Some(id))));
        }
        for rank in 1..=self.reasons {
            headings.extend(
                [("reason", "text"), ("effect", "number")]
                    .map(|(name, role)| Heading::new(format!("{name}_{rank}"), role, None)),
            );
        }
        headings.extend(["method", "status", "error"].map(|name| Heading::new(name, "text", None)));
        headings
    }

    fn cells(&self, outcome: &Result<Prediction, Failure>) -> Vec<Cell> {
        let by_variable = self.by_variable(outcome);
        let cell = |&id: &VarId| match by_variable[id.0] {
            Some(Filling::State(predicted)) => Cell::State(Some(predicted.state)),
            Some(Filling::Number(mixture)) => Cell::Number(Some(mixture.mean)),
            None if self.network[id].is_continuous() => Cell::Number(None),
            None => Cell::State(None),
        };
        let mut cells: Vec<Cell> = self.predicted.iter().map(cell).collect();
        cells.extend(self.with_confidence.iter().flat_map(|&id| self.confidence(id, &by_variable)).map(Cell::Number));
        for (reason, effect) in self.reasons_of(outcome) {
            cells.extend([Cell::Text(reason.to_owned().into()), Cell::Number(effect)]);
        }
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
        if self.form.as_json {
            self.form.finish_json(self.json_record(row, &predicted, outcome), &row.warnings)
        } else {
            self.form.finish_csv(self.csv_record(row, &predicted, outcome), &row.warnings)
        }
    }
}
