//! Columns of a frame, on their way in and out. Numbers travel as bytes, which NumPy reads without a loop.

use std::ops::ControlFlow;
use std::path::PathBuf;

use bnquery::internal::{self, CodedColumn, ColumnKind, Task};
use bnquery::{Error, Evidence, Network, Options, Reading};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::errors::{Fallible, sentences};
use crate::keywords::{from_keywords, keywords_of};

#[derive(IntoPyObject)]
pub struct Drawn {
    count: u64,
    /// For each variable, the indices of its states as 32-bit numbers, or else its values.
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
            if network.variables()[variable].is_continuous() {
                column.extend(draws.values(variable).iter().flat_map(|value| value.to_ne_bytes()));
            } else {
                column.extend(draws.states(variable).iter().flat_map(|&state| i32::from(state).to_ne_bytes()));
            }
        }
        weights.extend(draws.weights().unwrap_or_default().iter().flat_map(|weight| weight.to_ne_bytes()));
        ControlFlow::Continue(())
    })?;
    Ok(Drawn {
        count: sampled.count,
        states,
        weights,
        weight_column: network.weight_column(),
        method: sampled.method.name(),
        status: sampled.status.name(),
        effective_samples: sampled.effective_samples,
        warnings: sentences(&sampled.warnings),
    })
}

/// A name, the distinct cells, and each row's place among them as a 32-bit number, which is -1 where it has none.
pub type Column = (String, Vec<String>, Vec<u8>);

#[pyclass(frozen, module = "bnquery._native")]
pub struct Cases(pub bnquery::Cases);

#[pymethods]
impl Cases {
    /// The keywords of `reading`.
    #[staticmethod]
    fn keywords() -> Vec<String> {
        keywords_of::<Reading>()
    }

    #[staticmethod]
    fn file(path: PathBuf, reading: &Bound<PyDict>) -> Fallible<Self> {
        Ok(Self(bnquery::Cases::file(path).reading(from_keywords(reading)?)))
    }

    fn without_summaries(&self) -> Self {
        Self(self.0.clone().without_summaries())
    }

    /// From columns whose cells are JSON, each with its kind. A column of the kind `numbers` has floats for its codes.
    #[staticmethod]
    fn in_memory(
        rows: usize,
        columns: Vec<(String, Vec<String>, PyBackedBytes, String)>,
        reading: &Bound<PyDict>,
    ) -> Fallible<Self> {
        let mut coded = Vec::new();
        for (name, mut cells, bytes, kind) in columns {
            if kind == "numbers" {
                let numbers = bytes.as_chunks().0.iter().map(|&number| f64::from_ne_bytes(number)).collect();
                coded.push(CodedColumn { name, codes: (0..rows as u32).collect(), numbers, ..CodedColumn::default() });
                continue;
            }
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
                "text" => ColumnKind::Text,
                "floats" => ColumnKind::Floats,
                _ => ColumnKind::Unknown,
            };
            coded.push(CodedColumn { name, cells, codes, kind, numbers: Vec::new() });
        }
        Ok(Self(internal::in_memory(rows, coded).reading(from_keywords(reading)?)))
    }
}

/// The same cases in memory, their columns, and whether the cells are JSON.
pub fn read(cases: &Cases, network: &Network, options: &Options) -> Result<(Cases, Vec<Column>, bool), Error> {
    let (cases, columns, is_json) = internal::columns_of(&cases.0, network, options)?;
    let plain = |column: CodedColumn| {
        (column.name, column.cells, column.codes.iter().flat_map(|code| code.to_ne_bytes()).collect())
    };
    Ok((Cases(cases), columns.into_iter().map(plain).collect(), is_json))
}

/// A column of answers, as NumPy holds it: 64-bit floats with NaN for a gap, or 32-bit codes with -1.
#[derive(IntoPyObject)]
pub struct AnswerColumn {
    name: String,
    role: &'static str,
    variable: Option<usize>,
    numbers: Vec<u8>,
    codes: Vec<u8>,
    labels: Vec<String>,
}

/// The columns of answers, and the warnings.
pub type Answers = (Vec<AnswerColumn>, Vec<String>);

pub fn answers(
    task: Task,
    queries: &[&str],
    cases: &Cases,
    shared: &Evidence,
    options: &Options,
) -> Result<Answers, Error> {
    let (columns, warnings) = internal::answer_columns(task, queries, &cases.0, shared, options)?;
    let packed = |column: internal::AnswerColumn| AnswerColumn {
        name: column.heading.name,
        role: column.heading.role,
        variable: column.heading.variable,
        numbers: column.numbers.iter().flat_map(|number| number.unwrap_or(f64::NAN).to_ne_bytes()).collect(),
        codes: column.codes.iter().flat_map(|code| code.unwrap_or(internal::NO_CELL).to_ne_bytes()).collect(),
        labels: column.labels,
    };
    Ok((columns.into_iter().map(packed).collect(), sentences(&warnings)))
}
