//! Cases as rows of codes, for work that looks at every cell of very many rows.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::delimited::cell_ends;
use super::dictionary::Dictionary;
use super::summaries::starts_summary;
use super::{CaseReader, Cases, CodedColumn, Columns, Frame, NO_CELL, Naming, RawCase, Records};
use crate::formats::json_text::{Members, bad_json};
use crate::network::Network;
use crate::support::{Budget, InputError, Result, Warning};

const ROWS_BETWEEN_CHECKS: u64 = 4096;
/// A column of measurements may have no cell twice, so what is remembered of it starts again after so many.
const MOST_REMEMBERED: usize = 1 << 12;
const ROWS_BETWEEN_FORGETTING: u64 = 1 << 10;

pub(crate) struct Coder<'a> {
    cases: &'a Cases,
    reader: CaseReader,
    pub columns: Columns<'a>,
    /// By column. JSON Lines add a column with each new key.
    pub names: Vec<String>,
    pub dictionaries: Vec<Dictionary>,
    /// The codes of the latest row.
    pub codes: Vec<u32>,
    places: FxHashMap<String, usize>,
    most_columns: usize,
    rows: u64,
}

impl<'a> Coder<'a> {
    pub fn open(cases: &'a Cases, network: &'a Network, most_columns: usize) -> Result<Self> {
        let (reader, columns) = CaseReader::of(cases, Naming::plain(network, Vec::new()))?;
        let names: Vec<String> = columns.names().map(str::to_owned).collect();
        let mut dictionaries = vec![Dictionary::default(); names.len()];
        if let Some(frame) = reader.frame() {
            for (dictionary, column) in dictionaries.iter_mut().zip(&frame.columns) {
                dictionary.cells.clone_from(&column.cells);
            }
        }
        let codes = vec![NO_CELL; names.len()];
        let coder = Self {
            cases,
            reader,
            columns,
            names,
            dictionaries,
            codes,
            places: FxHashMap::default(),
            most_columns,
            rows: 0,
        };
        coder.check_width().map_err(|error| cases.locate(error, 1))?;
        Ok(coder)
    }

    fn check_width(&self) -> Result<(), InputError> {
        if self.names.len() > self.most_columns {
            return Err(InputError::new(format!(
                "there are more than {} columns, which is the limit",
                self.most_columns
            )));
        }
        Ok(())
    }

    #[inline]
    pub fn is_due_to_forget(&self) -> bool {
        self.rows.is_multiple_of(ROWS_BETWEEN_FORGETTING) && self.reader.frame().is_none()
    }

    /// Lets the codes of these columns start again from 0, so that memory does not grow with the rows.
    pub fn forget_long_columns(&mut self) -> Vec<usize> {
        let is_long = |&column: &usize| self.dictionaries[column].cells.len() > MOST_REMEMBERED;
        let columns: Vec<usize> = (0..self.names.len()).filter(is_long).collect();
        for &column in &columns {
            self.dictionaries[column] = Dictionary::default();
        }
        columns
    }

    /// Returns the number of the latest row, in a column that has its numbers.
    #[inline]
    pub fn number(&self, column: usize) -> Option<f64> {
        self.reader.frame()?.columns[column].numbers.get(self.codes[column] as usize).copied()
    }

    /// Returns the cell of the latest row.
    pub fn cell(&self, column: usize) -> Option<Cow<'_, str>> {
        match self.number(column) {
            Some(number) if number.is_nan() => Some("null".into()),
            Some(number) if number.is_infinite() => Some(format!("\"{number}\"").into()),
            Some(number) => Some(number.to_string().into()),
            None => self.dictionaries[column].cells.get(self.codes[column] as usize).map(Cow::from),
        }
    }

    pub fn has_missing_marks(&self) -> bool {
        !self.cases.reading.missing.is_empty()
    }

    /// Whether a whole row can be had without waiting.
    pub fn has_row_ready(&self) -> bool {
        let unread = match &self.reader.records {
            Records::Delimited { rows, .. } => rows.unread(),
            Records::Json { lines, .. } => lines.buffer(),
            Records::Frame { .. } => return true,
        };
        !self.reader.held.is_empty() || !self.reader.waiting.is_empty() || unread.trim_ascii_start().contains(&b'\n')
    }

    /// Fills `codes`, and returns the row's line.
    #[inline]
    pub fn next_row(&mut self, budget: &Budget) -> Result<Option<usize>> {
        match self.next_row_or_fault(budget)? {
            Some((line, Some(fault))) => Err(self.cases.locate(fault, line).into()),
            row => Ok(row.map(|(line, _)| line)),
        }
    }

    /// The same where the rows after a faulty one are still wanted. Its codes are those that could be made out.
    #[inline]
    pub fn next_row_or_fault(&mut self, budget: &Budget) -> Result<Option<(usize, Option<InputError>)>> {
        self.rows += 1;
        if self.rows.is_multiple_of(ROWS_BETWEEN_CHECKS) {
            budget.check_cancelled()?;
            budget.report(|| format!("reading: {} rows", self.rows));
        }
        if let Some(line) = self.next_plain_row() {
            return Ok(Some((line, None)));
        }
        if let Records::Frame { frame, next } = &mut self.reader.records {
            let Some(&line) = frame.lines.get(*next) else { return Ok(None) };
            for (code, column) in self.codes.iter_mut().zip(&frame.columns) {
                *code = column.codes[*next];
            }
            *next += 1;
            return Ok(Some((line, None)));
        }
        let Some((line, case)) = self.reader.next_case()? else { return Ok(None) };
        Ok(Some((line, self.code(&case).err())))
    }

    /// Returns `None` if anything about the row needs a closer look.
    #[inline]
    fn next_plain_row(&mut self) -> Option<usize> {
        let Records::Delimited { rows, .. } = &mut self.reader.records else { return None };
        let delimiter = rows.delimiter;
        let (rest, length) = rows.peek_plain().ok()??;
        if !rest[0].is_ascii_alphanumeric()
            || !self.reader.held.is_empty()
            || !self.reader.waiting.is_empty()
            || starts_summary(&rest[..length])
        {
            return None;
        }
        let mut columns = self.codes.iter_mut().zip(&mut self.dictionaries);
        let mut start = 0;
        for offset in (0..=length).step_by(64) {
            let mut ends = cell_ends(rest.get(offset..)?.first_chunk()?, delimiter, length - offset);
            while ends != 0 {
                let end = offset + ends.trailing_zeros() as usize;
                let (code, dictionary) = columns.next()?;
                *code = dictionary.code_of_first(&rest[start..], end - start);
                start = end + 1;
                ends &= ends - 1;
            }
        }
        columns.next().is_none().then(|| rows.pass_plain(length))
    }

    fn code(&mut self, case: &RawCase) -> Result<(), InputError> {
        match case {
            RawCase::Cells(cells) => {
                self.codes.fill(NO_CELL);
                for ((code, dictionary), cell) in self.codes.iter_mut().zip(&mut self.dictionaries).zip(cells) {
                    *code = dictionary.code(cell);
                }
                self.columns.check_width(cells)?;
            }
            // A frame's rows are not taken one by one.
            RawCase::Coded(..) => {}
            RawCase::Json(line) => {
                self.codes.fill(NO_CELL);
                let line = String::from_utf8_lossy(line);
                for (name, value) in serde_json::from_str::<Members>(&line).map_err(|error| bad_json(&error))?.0 {
                    let column = *self.places.entry(name.clone()).or_insert(self.names.len());
                    if column == self.names.len() {
                        self.names.push(name.clone());
                        self.dictionaries.push(Dictionary::default());
                        self.codes.push(NO_CELL);
                        self.check_width()?;
                    }
                    if self.codes[column] != NO_CELL {
                        return Err(InputError::new(format!("`{name}` is given twice")));
                    }
                    self.codes[column] = self.dictionaries[column].code(value.get().as_bytes());
                }
            }
        }
        Ok(())
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.reader.all_warnings()
    }
}

impl Cases {
    /// The same cases in memory.
    pub(crate) fn loaded(&self, network: &Network, budget: &Budget) -> Result<Self> {
        Ok(self.with_frame(Arc::unwrap_or_clone(self.load(network, usize::MAX, budget)?)))
    }

    /// All rows in memory. The header is found by the network's names, or without any by its looks.
    pub(crate) fn load(&self, network: &Network, most_columns: usize, budget: &Budget) -> Result<Arc<Frame>> {
        let mut coder = Coder::open(self, network, most_columns)?;
        if let Some(frame) = coder.reader.frame() {
            let mut frame = frame.clone();
            for (place, name) in coder.names.into_iter().enumerate() {
                if frame.columns[place].name != name {
                    Arc::make_mut(&mut frame).columns[place].name = name;
                }
            }
            return Ok(frame);
        }
        let path = self.path().cloned();
        let mut codes: Vec<Vec<u32>> = Vec::new();
        let mut lines = Vec::new();
        while let Some(line) = coder.next_row(budget)? {
            codes.resize_with(coder.codes.len(), || vec![NO_CELL; lines.len()]);
            for (column, &code) in codes.iter_mut().zip(&coder.codes) {
                column.push(code);
            }
            lines.push(line);
        }
        codes.resize(coder.names.len(), Vec::new());
        // These are said again when the frame is read.
        let mut warnings = coder.warnings();
        warnings.retain(|warning| !matches!(warning, Warning::ColumnMatched { .. }));
        let mut columns = Vec::new();
        for ((name, dictionary), codes) in coder.names.into_iter().zip(coder.dictionaries).zip(codes) {
            columns.push(CodedColumn { name, cells: dictionary.cells, codes, ..CodedColumn::default() });
        }
        let (is_json, notation) = (coder.columns.has_json_cells, coder.columns.notation);
        Ok(Arc::new(Frame { columns, is_json, notation, path, lines, warnings }))
    }
}
