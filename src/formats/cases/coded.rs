//! Cases as rows of codes, for work that looks at every cell of very many rows.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::delimited::cell_ends;
use super::dictionary::Dictionary;

use super::{
    CaseReader, Cases, CodedColumn, ColumnKind, Columns, Frame, NO_CELL, Naming, RawCase, Records, starts_summary,
};
use crate::formats::json_text::{Members, bad_json};
use crate::network::Network;
use crate::support::{Budget, InputError, Result, Warning, eight_bit_text};

const ROWS_BETWEEN_CHECKS: u64 = 4096;

pub(crate) struct Coder<'a> {
    cases: &'a Cases,
    reader: CaseReader,
    pub columns: Columns<'a>,
    /// By column. JSON Lines add a column with each new key.
    pub names: Vec<String>,
    pub dictionaries: Vec<Dictionary>,
    /// Of the latest row.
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

    /// Lets a column's codes start again from 0, so that memory does not grow with the rows. Says whether they do.
    pub fn forget(&mut self, column: usize) -> bool {
        let is_file = self.reader.frame().is_none();
        if is_file {
            self.dictionaries[column] = Dictionary::default();
        }
        is_file
    }

    /// Fills `codes`, and returns the row's line.
    #[inline]
    pub fn next_row(&mut self, budget: &Budget) -> Result<Option<usize>> {
        self.rows += 1;
        if self.rows.is_multiple_of(ROWS_BETWEEN_CHECKS) {
            budget.check_cancelled()?;
            budget.report(|| format!("reading: {} rows", self.rows));
        }
        if let Some(line) = self.next_plain_row() {
            return Ok(Some(line));
        }
        let Some((line, case)) = self.reader.next_case()? else { return Ok(None) };
        self.code(&case).map_err(|error| self.cases.locate(error, line))?;
        Ok(Some(line))
    }

    /// Nothing, if anything about the row needs a closer look.
    #[inline]
    fn next_plain_row(&mut self) -> Option<usize> {
        let Records::Delimited { rows, .. } = &mut self.reader.records else { return None };
        let delimiter = rows.delimiter;
        let (rest, length) = rows.peek_plain().ok()??;
        if !rest[0].is_ascii_alphanumeric() || self.reader.summary.is_some() || starts_summary(&rest[..length]) {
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
            RawCase::Cells { cells, .. } => {
                self.columns.check_width(cells)?;
                for ((code, dictionary), cell) in self.codes.iter_mut().zip(&mut self.dictionaries).zip(cells) {
                    *code = dictionary.code(cell);
                }
            }
            RawCase::Coded(frame, row) => {
                for (code, column) in self.codes.iter_mut().zip(&frame.columns) {
                    *code = column.codes[*row];
                }
            }
            RawCase::Json(line) => {
                self.codes.fill(NO_CELL);
                let line = eight_bit_text(line);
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
        self.reader.all_warnings(&self.columns)
    }
}

impl Cases {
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
        let warnings = coder.warnings();
        let mut columns = Vec::new();
        for ((name, dictionary), codes) in coder.names.into_iter().zip(coder.dictionaries).zip(codes) {
            columns.push(CodedColumn { name, cells: dictionary.cells, codes, kind: ColumnKind::Unknown });
        }
        let (is_json, notation) = (coder.columns.has_json_cells, coder.columns.notation);
        Ok(Arc::new(Frame { columns, is_json, notation, path, lines, warnings }))
    }
}
