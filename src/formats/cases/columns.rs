//! What the columns or keys of a file of cases mean, and a case as findings.

use std::collections::BTreeSet;

use csv::ByteRecord;
use rustc_hash::FxHashSet;
use serde_json::Value;
use serde_json::value::RawValue;

use super::header::HEAD_ROWS;
use super::{Frame, Naming, RawCase, Reading, Unseen, cell_text, lossy, refuse_uncalculated, uncertain};
use crate::evidence::Evidence;
use crate::formats::evidence::value_text;
use crate::formats::json_text::{Members, bad_json};
use crate::network::{Finding, Measurement, Notation, VarId, Variable, best_match, is_marked_missing, nearest};
use crate::support::{InputError, Warning};

enum Column {
    Variable(VarId, String),
    Other(String),
}

pub(crate) struct Columns<'n> {
    /// Empty for JSON Lines.
    columns: Vec<Column>,
    pub naming: Naming<'n>,
    pub notation: Notation,
    pub has_json_cells: bool,
    pub(super) reading: Reading,
    /// About the columns that were matched to variables by a likeness of their names.
    pub(super) warnings: Vec<Warning>,
}

pub(crate) fn place_of_column<'a>(
    name: &str,
    columns: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, InputError> {
    let unknown = || format!("there is no column `{name}`; the nearest are {}", nearest(name, columns.clone()));
    best_match(name, columns.clone()).unique().ok_or_else(|| InputError::new(unknown()))
}

/// Whether `name` is what a later column with the heading `first` is called.
pub(crate) fn is_repetition(name: &str, first: &str) -> bool {
    name.strip_prefix(first).and_then(|rest| rest.strip_prefix(" (")).is_some_and(|rest| rest == "2)")
}

/// The second `Other` becomes `Other (2)`: for learning, and for a network that was learned from such a header.
fn number_repetitions(names: &mut [String], naming: &Naming) {
    let may_repeat =
        |name: &str| naming.variable(name).is_some_and(|id| naming.network[id].details().cells.has_repeated_heading);
    let mut taken: FxHashSet<String> = names.iter().cloned().collect();
    let mut seen = FxHashSet::default();
    for name in names.iter_mut().filter(|name| !name.is_empty()) {
        if seen.insert(name.clone()) {
            continue;
        }
        let numbered = (2..).map(|count| format!("{name} ({count})")).find(|candidate| taken.insert(candidate.clone()));
        let numbered = numbered.unwrap_or_default();
        if naming.is_free() || may_repeat(name) || naming.variable(&numbered).is_some() {
            *name = numbered;
        }
    }
}

/// Returns the number, if it is -1 or has only nines, as the codes for a gap do.
fn as_code(cell: &str) -> Option<f64> {
    let cell = cell.trim_ascii();
    let digits = cell.strip_suffix(".0").unwrap_or(cell).trim_start_matches('-');
    (digits.bytes().all(|digit| digit == b'9') || (digits == "1" && cell.starts_with('-')))
        .then(|| cell.parse().ok())?
}

/// Fails unless the variable is known to take such a number, as a value or as a gap.
fn refuse_code(variable: &Variable, cell: &str, code: f64) -> Result<(), InputError> {
    let format = &variable.details().cells;
    let is_plausible = match format.range {
        Some([low, _]) if code < 0.0 && low >= 0.0 => code == -1.0 && low < 10.0,
        Some([low, high]) => code.abs() < 99.0 || (2.0 * low - high..=2.0 * high - low).contains(&code),
        None => code > -999.0 || variable.has_bound_below(-99.0),
    };
    let is_known = is_plausible || is_marked_missing(cell, &format.missing);
    if is_known || !(variable.is_continuous() || variable.read(cell, Notation::default(), &mut Vec::new()).is_ok()) {
        return Ok(());
    }
    Err(InputError::new(format!(
        "{cell} looks like a code for a gap in `{}`; pass --missing {cell} if so, or else --not-missing {cell}",
        variable.name()
    )))
}

/// A cell as it came, with its name and the variable that this names.
pub(crate) struct Field {
    pub name: String,
    pub variable: Option<VarId>,
    pub value: Value,
}

/// The fields of a case that are not evidence.
pub(crate) type Passed = Vec<(String, Value)>;

impl<'n> Columns<'n> {
    /// `head` is the start of the file, whose keys stand for a header.
    pub(super) fn for_json(head: &[u8], mut naming: Naming<'n>) -> Result<Self, InputError> {
        let head = String::from_utf8_lossy(head);
        let objects = head.lines().take(HEAD_ROWS).filter_map(|line| serde_json::from_str::<Members>(line).ok());
        let keys: BTreeSet<String> = objects.flat_map(|object| object.0).map(|(key, _)| key).collect();
        let warnings = naming.settle(&Vec::from_iter(keys))?;
        let (notation, reading) = Default::default();
        Ok(Self { columns: Vec::new(), naming, notation, has_json_cells: true, reading, warnings })
    }

    pub(super) fn from_header(header: &ByteRecord, naming: Naming<'n>, notation: Notation) -> Result<Self, InputError> {
        let mut names: Vec<String> = header.iter().map(cell_text).collect();
        while names.pop_if(|name| name.is_empty()).is_some() {}
        Self::named(names, naming, notation)
    }

    pub(super) fn named(
        mut names: Vec<String>,
        mut naming: Naming<'n>,
        notation: Notation,
    ) -> Result<Self, InputError> {
        number_repetitions(&mut names, &naming);
        let warnings = naming.settle(&names)?;
        let mut seen = FxHashSet::default();
        let mut columns = Vec::with_capacity(names.len());
        for name in names {
            columns.push(match naming.evidence(&name) {
                Some(id) if !seen.insert(id) => return Err(InputError::new(format!("`{name}` has two columns"))),
                Some(id) => Column::Variable(id, name),
                None => Column::Other(name),
            });
        }
        Ok(Self { columns, naming, notation, has_json_cells: false, reading: Reading::default(), warnings })
    }

    pub(super) fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn is_json(&self) -> bool {
        self.columns.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(Column::Variable(_, name) | Column::Other(name))| name.as_str())
    }

    /// All of a case in a file; nothing of a line that is no JSON object.
    pub fn fields(&self, case: &RawCase) -> Vec<Field> {
        let field = |name: String, value| Field { variable: self.naming.variable(&name), name, value };
        let RawCase::Json(line) = case else {
            let of_cell = |(column, name): (usize, &str)| field(name.to_owned(), case.cell(column).into());
            return self.names().enumerate().map(of_cell).collect();
        };
        let line = String::from_utf8_lossy(line);
        let members = serde_json::from_str(&line).map_or(Vec::new(), |Members(members)| members);
        members
            .into_iter()
            .map(|(name, value)| field(name, serde_json::from_str(value.get()).unwrap_or_default()))
            .collect()
    }

    /// What a cell says of a variable.
    pub fn read_value(&self, id: VarId, cell: &str, evidence: &mut Evidence) -> Result<(), InputError> {
        if !self.has_json_cells {
            return self.read_cell(id, cell, evidence);
        }
        if cell == "null" && !evidence.network[id].details().cells.is_tick_box {
            return Ok(());
        }
        match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|plain| !plain.contains('\\')) {
            Some(plain) => self.read_cell(id, plain, evidence),
            None => self.read_json_value(id, serde_json::from_str(cell).map_err(|error| bad_json(&error))?, evidence),
        }
    }

    fn read_json_value(&self, id: VarId, value: &RawValue, evidence: &mut Evidence) -> Result<(), InputError> {
        let variable = &evidence.network[id];
        match value.get().as_bytes().first() {
            Some(b'n') if variable.details().cells.is_tick_box => self.read_cell(id, "", evidence),
            Some(b'[' | b'{' | b'n') => evidence.add_json(id, value),
            _ => self.read_cell(id, &value_text(value, variable)?, evidence),
        }
    }

    /// The variables that a case may observe.
    pub fn observable(&self) -> Vec<&'n str> {
        let network = self.naming.network;
        if self.is_json() {
            return network.variables().iter().map(|variable| variable.name()).collect();
        }
        self.variables().map(|(_, id, _)| network[id].name()).collect()
    }

    /// The columns that are evidence, each with its index, its variable and its heading.
    pub fn variables(&self) -> impl Iterator<Item = (usize, VarId, &str)> {
        self.columns.iter().enumerate().filter_map(|(index, column)| match column {
            Column::Variable(id, name) => Some((index, *id, name.as_str())),
            Column::Other(_) => None,
        })
    }

    /// Whether a case has a state for some of the labels and a gap for another, as one does that is to be filled in.
    pub fn has_labels_and_gaps(&self, passed: &Passed) -> bool {
        let Naming { network, labels, .. } = &self.naming;
        if labels.len() < 2 {
            return false;
        }
        let mut kinds = [false; 2];
        for (name, value) in passed {
            let Some(id) = self.naming.variable(name) else { continue };
            let is_missing = |text| matches!(network[id].read(text, self.notation, &mut Vec::new()), Ok(None));
            kinds[usize::from(value.is_null() || value.as_str().is_some_and(is_missing))] = true;
        }
        kinds == [true, true]
    }

    /// The names of the CSV columns that pass through.
    pub fn passed(&self) -> impl Iterator<Item = &str> {
        self.columns
            .iter()
            .filter_map(|column| if let Column::Other(name) = column { Some(name.as_str()) } else { None })
    }

    /// Adds the case's findings to `evidence`. The fields that pass through do so even if it is faulty.
    pub fn read(&self, case: &RawCase, evidence: &mut Evidence) -> (Passed, Result<(), InputError>) {
        let mut passed = Passed::new();
        let outcome = match case {
            RawCase::Cells(cells) => self.read_cells(cells, evidence, &mut passed),
            RawCase::Json(line) => self.read_json(&String::from_utf8_lossy(line), evidence, &mut passed),
            RawCase::Coded(frame, row) => self.read_coded(frame, *row, evidence, &mut passed),
        };
        (passed, outcome)
    }

    fn read_coded(
        &self,
        frame: &Frame,
        row: usize,
        evidence: &mut Evidence,
        passed: &mut Passed,
    ) -> Result<(), InputError> {
        let mut outcome = Ok(());
        for (column, coded) in self.columns.iter().zip(&frame.columns) {
            match (column, coded.cell(row)) {
                (Column::Variable(id, _), Some(cell)) => {
                    outcome = outcome.and_then(|()| self.read_value(*id, cell, evidence));
                }
                (Column::Other(name), Some(cell)) if frame.is_json => {
                    passed.push((name.clone(), serde_json::from_str(cell).unwrap_or_default()))
                }
                (Column::Other(name), cell) if !frame.is_json => {
                    passed.push((name.clone(), cell.unwrap_or_default().trim().into()));
                }
                _ => {}
            }
        }
        outcome
    }

    pub(super) fn check_width(&self, cells: &ByteRecord) -> Result<(), InputError> {
        let width = self.columns.len();
        if cells.len() >= width && cells.iter().skip(width).all(|cell| cell.trim_ascii().is_empty()) {
            return Ok(());
        }
        Err(InputError::new(format!("the row has {} cells and the header {width}", cells.len())))
    }

    fn read_cells(&self, cells: &ByteRecord, evidence: &mut Evidence, passed: &mut Passed) -> Result<(), InputError> {
        let mut outcome = self.check_width(cells);
        for (column, cell) in self.columns.iter().zip(cells.iter().chain(std::iter::repeat(&[][..]))) {
            match column {
                Column::Other(name) => passed.push((name.clone(), cell_text(cell).into())),
                Column::Variable(id, _) => outcome = outcome.and_then(|()| self.read_cell(*id, &lossy(cell), evidence)),
            }
        }
        outcome
    }

    fn read_cell(&self, id: VarId, cell: &str, evidence: &mut Evidence) -> Result<(), InputError> {
        if is_marked_missing(cell, &self.reading.missing) {
            return Ok(());
        }
        if self.notation.has_indices
            && !evidence.network[id].is_continuous()
            && let Some(finding) = uncertain::finding(evidence, id, cell, self.notation)
        {
            return evidence.add(id, finding?);
        }
        let variable = &evidence.network[id];
        if let Some(code) = as_code(cell).filter(|_| !is_marked_missing(cell, &self.reading.not_missing)) {
            refuse_code(variable, cell.trim(), code)?;
        }
        let read = if variable.is_continuous() {
            let number = variable.read_number(cell, self.notation, &mut evidence.warnings);
            number.map(|number| number.map(|number| evidence.add_measurement(id, Measurement::Exact(number))))
        } else {
            let state = variable.read_cell(cell, self.notation, &mut evidence.warnings);
            state.map(|state| state.map(|state| evidence.add(id, Finding::State(state))))
        };
        match read {
            Ok(added) => added.unwrap_or(Ok(())),
            Err(error) => {
                refuse_uncalculated(variable, cell)?;
                if self.reading.unseen == Unseen::Error {
                    return Err(error);
                }
                evidence
                    .warnings
                    .push(Warning::UnseenValue { variable: variable.name().into(), text: cell.trim().into() });
                Ok(())
            }
        }
    }

    fn read_json(&self, line: &str, evidence: &mut Evidence, passed: &mut Passed) -> Result<(), InputError> {
        let mut seen = FxHashSet::default();
        let mut outcome = Ok(());
        for (name, value) in serde_json::from_str::<Members>(line).map_err(|error| bad_json(&error))?.0 {
            let Some(id) = self.naming.evidence(&name) else {
                passed.push((name, serde_json::from_str(value.get()).map_err(|error| bad_json(&error))?));
                continue;
            };
            if outcome.is_err() {
                continue;
            }
            outcome = if !seen.insert(id) {
                Err(InputError::new(format!("`{name}` is given twice")))
            } else {
                self.read_json_value(id, value, evidence)
            };
        }
        outcome
    }
}
