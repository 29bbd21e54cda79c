//! Columns of a frame, on their way in and out. Numbers travel as bytes, which NumPy reads without a loop.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;

use bnquery::internal::{self, CodedColumn, ColumnKind, Task};
use bnquery::{Error, Evidence, Network, Options};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

#[derive(IntoPyObject)]
pub struct Drawn {
    /// For each variable, the indices of its states as 32-bit numbers.
    states: Vec<Vec<u8>>,
    /// Empty, if the draws are exact.
    weights: Vec<u8>,
    weight_column: String,
    method: &'static str,
    status: &'static str,
    effective_samples: f64,
    warnings: Vec<String>,
}

pub fn sample(network: &Network, evidence: &Evidence, count: u64, options: &Options) -> Result<Drawn, Error> {
    let mut states = vec![Vec::new(); network.variables().len()];
    let mut weights = Vec::new();
    let sampled = bnquery::sample(evidence, count, options, |draws| {
        for (variable, column) in states.iter_mut().enumerate() {
            column.extend(draws.states(variable).iter().flat_map(|&state| i32::from(state).to_ne_bytes()));
        }
        weights.extend(draws.weights().unwrap_or_default().iter().flat_map(|weight| weight.to_ne_bytes()));
        ControlFlow::Continue(())
    })?;
    Ok(Drawn {
        states,
        weights,
        weight_column: network.weight_column(),
        method: sampled.method.name(),
        status: sampled.status.name(),
        effective_samples: sampled.effective_samples,
        warnings: sampled.warnings,
    })
}

/// A name, the distinct cells, and each row's place among them as a 32-bit number, which is -1 where it has none.
pub type Column = (String, Vec<String>, Vec<u8>);

#[pyclass(frozen, module = "bnquery._native")]
pub struct Cases(pub bnquery::Cases);

#[pymethods]
impl Cases {
    #[staticmethod]
    fn file(path: PathBuf, sheet: Option<&str>, weight: Option<&str>) -> Self {
        Self(bnquery::Cases::file(path).sheet(sheet).weight(weight))
    }

    fn with_encoding(&self, label: Option<&str>) -> Self {
        Self(self.0.clone().encoding(label))
    }

    fn with_gaps(&self, missing: Vec<String>, unseen_is_gap: bool) -> Self {
        let mut cases = self.0.clone().unseen_as_gap(unseen_is_gap);
        for value in &missing {
            cases = cases.missing(value);
        }
        Self(cases)
    }

    /// From columns whose cells are JSON, each with its kind.
    #[staticmethod]
    fn in_memory(
        rows: usize,
        columns: Vec<(String, Vec<String>, PyBackedBytes, String)>,
        weight: Option<&str>,
    ) -> Self {
        let mut coded = Vec::new();
        for (name, mut cells, bytes, kind) in columns {
            let mut codes: Vec<u32> = bytes.as_chunks().0.iter().map(|&code| u32::from_ne_bytes(code)).collect();
            // A frame's gap is an empty cell, which may be a box that is not ticked.
            if codes.contains(&internal::NO_CELL) {
                for code in codes.iter_mut().filter(|code| **code == internal::NO_CELL) {
                    *code = cells.len() as u32;
                }
                cells.push("null".to_owned());
            }
            codes.resize(rows, internal::NO_CELL);
            let kind = match kind.as_str() {
                "categories" => ColumnKind::Categories,
                "labels" => ColumnKind::Labels,
                "measurements" => ColumnKind::Measurements,
                _ => ColumnKind::Unknown,
            };
            coded.push(CodedColumn { name, cells, codes, kind });
        }
        Self(internal::in_memory(rows, coded).weight(weight))
    }
}

/// The same cases in memory, their columns, and whether the cells are JSON.
pub fn read(cases: &Cases, network: &Network, options: &Options) -> Result<(Cases, Vec<Column>, bool), Error> {
    let (cases, columns, is_json) = internal::columns_of(&cases.0, network, options)?;
    let plain =
        |own: CodedColumn| (own.name, own.cells, own.codes.iter().flat_map(|code| code.to_ne_bytes()).collect());
    Ok((Cases(cases), columns.into_iter().map(plain).collect(), is_json))
}

#[derive(IntoPyObject, Default)]
pub struct Answers {
    /// Each variable that was asked about, by its index, and its outcomes.
    outcomes: Vec<(usize, Vec<String>)>,
    /// For each predicted variable, each row's state as a 32-bit number, or -1.
    states: Vec<Vec<u8>>,
    /// By column: the probability of each prediction; or each outcome's, the margin, and ln P(evidence).
    numbers: Vec<Vec<u8>>,
    /// For each row, its place among the distinct methods, statuses and errors.
    verdict_of_rows: Vec<u8>,
    verdicts: Vec<(&'static str, &'static str, String)>,
    warnings: Vec<String>,
}

pub fn answers(
    task: Task,
    queries: &[&str],
    cases: &Cases,
    shared: &Evidence,
    options: &Options,
) -> Result<Answers, Error> {
    let mut own = Answers::default();
    let mut places = HashMap::new();
    let found = internal::answers_by_row(task, queries, &cases.0, shared, options, |row| {
        own.states.resize(row.states.len(), Vec::new());
        for (column, state) in own.states.iter_mut().zip(&row.states) {
            column.extend(state.to_ne_bytes());
        }
        own.numbers.resize(row.numbers.len(), Vec::new());
        for (column, number) in own.numbers.iter_mut().zip(&row.numbers) {
            column.extend(number.to_ne_bytes());
        }
        let place = places.entry(row.verdict.clone()).or_insert_with(|| {
            own.verdicts.push(row.verdict.clone());
            own.verdicts.len() as i32 - 1
        });
        own.verdict_of_rows.extend(place.to_ne_bytes());
    })?;
    // Without rows, there are the columns all the same.
    own.states.resize(found.outcomes.len(), Vec::new());
    own.numbers.resize(found.width, Vec::new());
    Ok(Answers { outcomes: found.outcomes, warnings: found.warnings, ..own })
}
