//! Where cases come from: a file, or columns in memory.

use std::path::PathBuf;
use std::sync::Arc;

use super::dictionary::Dictionary;
use super::reading::{Reading, Unseen};
use crate::network::Notation;
use crate::support::{Error, InputError, Warning};

/// The code of a cell that is not there at all.
pub const NO_CELL: u32 = u32::MAX;

/// What a column's own type says of how to make states of it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ColumnKind {
    #[default]
    Unknown,
    /// Its cells are its states, in their order.
    Categories,
    /// Its cells are its states, in no particular order.
    Labels,
    Measurements,
    /// Its gaps have no text, so `NA` among other words is a word too.
    Text,
    /// Its numbers do not count the rows, even if they are whole.
    Floats,
}

/// A column as its distinct cells, and each row's place among them.
#[derive(Debug, Clone, Default)]
pub struct CodedColumn {
    pub name: String,
    pub cells: Vec<String>,
    pub codes: Vec<u32>,
    pub kind: ColumnKind,
    /// For sequences, a column of numbers may come without its text. These then stand for the cells, NaN for none.
    pub numbers: Vec<f64>,
}

impl CodedColumn {
    pub(crate) fn cell(&self, row: usize) -> Option<&str> {
        self.cells.get(self.codes[row] as usize).map(String::as_str)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Frame {
    pub columns: Vec<CodedColumn>,
    /// Whether the cells are JSON values, and not plain text.
    pub is_json: bool,
    pub notation: Notation,
    /// The file that it was read from, if any. Each row has its line there, or else its number.
    pub path: Option<PathBuf>,
    pub lines: Vec<usize>,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone)]
pub(super) enum Source {
    File(PathBuf),
    Frame(Arc<Frame>),
}

/// Cases to [`score`](crate::score) a network on, or to [`learn`](crate::learn) from.
#[derive(Debug, Clone)]
#[must_use]
pub struct Cases {
    pub(super) source: Source,
    pub(crate) reading: Reading,
    /// Whether each row is to be answered as it arrives, so that nothing may be read ahead.
    pub(crate) is_live: bool,
    /// Whether a blank row between others is a step with nothing observed.
    pub(super) has_blank_steps: bool,
}

impl Cases {
    /// Any file that `bnquery batch` reads, which is read when it is needed; `-` is standard input.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::of(Source::File(path.into()))
    }

    fn of(source: Source) -> Self {
        Self { source, reading: Reading::default(), is_live: false, has_blank_steps: false }
    }

    /// A table in memory, whose cells are read as a file's are. A short row has gaps at its end.
    pub fn table<'a>(header: &[&str], rows: impl IntoIterator<Item = impl IntoIterator<Item = &'a str>>) -> Self {
        let mut columns = vec![(Dictionary::default(), Vec::new()); header.len()];
        let mut lines = Vec::new();
        for row in rows {
            let mut cells = row.into_iter();
            for (dictionary, codes) in &mut columns {
                codes.push(cells.next().map_or(NO_CELL, |cell| dictionary.code(cell.as_bytes())));
            }
            lines.push(lines.len() + 1);
        }
        let coded = |(name, (dictionary, codes)): (&&str, (Dictionary, _))| CodedColumn {
            name: (*name).to_owned(),
            cells: dictionary.cells,
            codes,
            ..CodedColumn::default()
        };
        Self::of_frame(Frame { columns: header.iter().zip(columns).map(coded).collect(), lines, ..Frame::default() })
    }

    /// The workbook's sheet; by default, the visible one that fits best. In an R file, the name of the data frame.
    pub fn sheet(mut self, name: Option<&str>) -> Self {
        self.reading.sheet = name.map(str::to_owned);
        self
    }

    /// The column that says how much each row counts, or `none`. By default it is Netica's `NumCases` or ARFF's
    /// `instance_weight`, if there is one.
    pub fn weight(mut self, column: Option<&str>) -> Self {
        self.reading.weight = column.map(str::to_owned);
        self
    }

    /// The encoding of the file, such as `windows-1252`. By default it is that of the network, or else UTF-8.
    pub fn encoding(mut self, label: Option<&str>) -> Self {
        self.reading.cases_encoding = label.map(str::to_owned);
        self
    }

    /// Another way to write a missing value, such as `-999`. A network that is learned from the cases remembers it.
    pub fn missing(mut self, value: &str) -> Self {
        self.reading.missing.push(value.to_owned());
        self
    }

    /// Sets all the options of reading at once.
    pub fn reading(self, reading: Reading) -> Self {
        Self { reading, ..self }
    }

    /// Whether a value that is no state of its variable is a gap, with a warning. By default it is an error.
    pub fn unseen_as_gap(mut self, is_gap: bool) -> Self {
        self.reading.unseen = if is_gap { Unseen::Gap } else { Unseen::Error };
        self
    }

    pub(crate) fn of_frame(frame: Frame) -> Self {
        Self::of(Source::Frame(Arc::new(frame)))
    }

    /// Returns the cases in memory, without the rows that sum up others.
    #[doc(hidden)]
    pub fn without_summaries(mut self) -> Self {
        if let Source::Frame(frame) = &mut self.source {
            *frame = frame.clone().without_summaries();
        }
        self
    }

    /// Other rows, which are read in the same way.
    pub(crate) fn with_frame(&self, frame: Frame) -> Self {
        Self { source: Source::Frame(Arc::new(frame)), ..self.clone() }
    }

    pub(crate) fn can_be_read_again(&self) -> bool {
        // A path that leads nowhere is complained of when it is opened.
        let is_stream = |path: &PathBuf| path.as_os_str() == "-" || path.metadata().is_ok_and(|file| !file.is_file());
        !matches!(&self.source, Source::File(path) if is_stream(path))
    }

    /// Where `rows_are_steps`, as they are without ids and times, a blank row counts too.
    pub(crate) fn as_steps(&self, rows_are_steps: bool) -> Self {
        Self { has_blank_steps: rows_are_steps, ..self.clone() }
    }

    pub(crate) fn live(&self) -> Self {
        Self { is_live: true, ..self.clone() }
    }

    pub(crate) fn path(&self) -> Option<&PathBuf> {
        match &self.source {
            Source::File(path) => Some(path),
            Source::Frame(frame) => frame.path.as_ref(),
        }
    }

    /// An error about the cases as a whole.
    pub(crate) fn refusal(&self, cause: impl Into<String>) -> Error {
        InputError { file: self.path().map(|path| path.display().to_string()), ..InputError::new(cause) }.into()
    }

    /// For a row of output, which names no folders, and of a frame is that row anyway.
    pub(crate) fn locate_in_output(&self, error: InputError, line: usize) -> InputError {
        match self.path() {
            Some(path) => error.in_file(path.file_name().unwrap_or_default().display()).on_line(line),
            None => error,
        }
    }

    /// The error with its place: a file's line, or a row.
    pub(crate) fn locate(&self, error: InputError, line: usize) -> InputError {
        match self.path() {
            Some(path) => error.in_file(path.display()).on_line(line),
            None => InputError::new(format!("row {line}: {}", error.cause)),
        }
    }
}

impl Frame {
    /// Just these rows.
    pub fn part(&self, rows: &[usize]) -> Self {
        let part = |column: &CodedColumn| CodedColumn {
            codes: rows.iter().map(|&row| column.codes[row]).collect(),
            name: column.name.clone(),
            cells: column.cells.clone(),
            kind: column.kind,
            numbers: column.numbers.clone(),
        };
        Self {
            columns: self.columns.iter().map(part).collect(),
            lines: rows.iter().map(|&row| self.lines[row]).collect(),
            path: self.path.clone(),
            warnings: self.warnings.clone(),
            ..*self
        }
    }
}
