//! A stream of cases, from tables as spreadsheets and other tools save them, or from JSON Lines.

pub(crate) mod arcs;
mod coded;
mod columns;
mod delimited;
mod dialects;
mod dictionary;
mod from_r;
mod header;
mod lookalike;
mod opening;
#[allow(missing_docs)] // Its columns are reachable only through `internal`.
mod source;
mod stacked;
mod uncertain;
mod warning_summary;
pub(crate) mod weights;
mod workbook;

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use csv::ByteRecord;

pub(crate) use coded::Coder;
pub(crate) use columns::{Columns, Field, Naming, Passed, is_repetition, place_of_column};
pub(crate) use source::Frame;
pub use source::{Cases, CodedColumn, ColumnKind, NO_CELL};
pub(crate) use warning_summary::{WarningSummary, about_columns};

use super::r;
use crate::network::{Variable, nearest};
use crate::support::{Error, InputError, Result, Warning, eight_bit_text, open_input};
use delimited::{Delimited, Row};
use header::{DELIMITERS, Header};
use opening::Opened;
use source::Source;

/// What a row that sums the others up starts with, and how many notes may follow it.
const SUMMARIES: [&str; 8] = ["total", "totals", "grand total", "subtotal", "sum", "mean", "average", "count"];
const MOST_ROWS_AFTER_SUMMARY: usize = 4;
/// Stands in a cell whose formula has no stored result.
const UNCALCULATED: &str = "#UNCALCULATED!";

type Stream = Box<dyn Read + Send>;

#[derive(Clone, Copy)]
struct CaseFile<'a> {
    pub path: &'a Path,
    /// Of a workbook; by default, the visible one that fits best.
    pub sheet: Option<&'a str>,
    pub is_live: bool,
}

impl CaseFile<'_> {
    /// Netica seldom marks its files.
    fn is_named_as_netica(&self) -> bool {
        let name = self.path.to_string_lossy().to_lowercase();
        [".cas", ".uvf"].iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending))
    }
}

/// A case as it was read, for a worker to make sense of.
pub(crate) enum RawCase {
    Cells { cells: ByteRecord, rows_inside: usize },
    Json(Vec<u8>),
    Coded(Arc<Frame>, usize),
}

enum Records {
    Delimited { rows: Box<Delimited>, width: usize },
    Json { lines: BufReader<Stream>, line: usize },
    Frame { frame: Arc<Frame>, next: usize },
}

pub(crate) struct CaseReader {
    path: PathBuf,
    records: Records,
    /// The first row with nothing in any cell, and how many there were.
    blank_rows: Option<(usize, usize)>,
    /// The latest row that may sum up the others, with its line, and how many cases have followed it.
    summary: Option<(ByteRecord, usize, usize)>,
    /// To be said before the first case.
    pub opening_warnings: Vec<Warning>,
    /// The first revision of the readers that split the file into these cells.
    pub revision: u32,
}

/// Fails for a cell whose formula has no stored result.
pub(crate) fn refuse_uncalculated(variable: &Variable, cell: &str) -> Result<(), InputError> {
    if cell != UNCALCULATED {
        return Ok(());
    }
    Err(InputError::new(format!(
        "the formula for `{}` has no stored result; open the workbook, recalculate it, and save it",
        variable.name()
    )))
}

pub(crate) fn cell_text(cell: &[u8]) -> String {
    eight_bit_text(cell).trim().to_owned()
}

/// Whether a row that starts like this may sum up the rows above it.
pub fn starts_summary(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii_start();
    let starts_with = |word: &&str| match cell.split_at_checked(word.len()) {
        Some((start, rest)) => {
            start.eq_ignore_ascii_case(word.as_bytes()) && !rest.first().is_some_and(u8::is_ascii_alphanumeric)
        }
        None => false,
    };
    SUMMARIES.iter().any(starts_with)
}

fn next_row(rows: &mut Delimited, path: &Path) -> Result<Option<Row>> {
    let row = rows.next_row().map_err(Error::io(path))?;
    if let Some(line) = row.as_ref().and_then(|row| row.stray_quote) {
        let cause =
            "a quote opens here and is not closed at the end of a cell, so the rows after it cannot be told apart";
        return Err(InputError::new(cause).in_file(path.display()).on_line(line).into());
    }
    Ok(row)
}

impl CaseReader {
    fn new(path: &Path, records: Records, opening_warnings: Vec<Warning>) -> Self {
        Self { path: path.to_owned(), records, blank_rows: None, summary: None, opening_warnings, revision: 0 }
    }

    pub fn of<'n>(cases: &Cases, naming: Naming<'n>) -> Result<(Self, Columns<'n>)> {
        let (reader, mut columns) = match &cases.source {
            Source::File { path, sheet } => {
                Self::open(&CaseFile { path, sheet: sheet.as_deref(), is_live: cases.is_live }, naming)?
            }
            Source::Frame(frame) => Self::of_frame(frame.clone(), naming)?,
        };
        columns.gaps = cases.gaps.clone();
        Ok((reader, columns))
    }

    fn of_frame(frame: Arc<Frame>, naming: Naming<'_>) -> Result<(Self, Columns<'_>)> {
        let names = frame.columns.iter().map(|column| column.name.clone()).collect();
        let mut columns = Columns::named(names, naming, frame.notation)?;
        columns.has_json_cells = frame.is_json;
        let warnings = frame.warnings.clone();
        Ok((Self::new(Path::new(""), Records::Frame { frame, next: 0 }, warnings), columns))
    }

    /// All the cases, if they are in memory.
    fn frame(&self) -> Option<&Arc<Frame>> {
        if let Records::Frame { frame, .. } = &self.records { Some(frame) } else { None }
    }

    fn open<'n>(file: &CaseFile, naming: Naming<'n>) -> Result<(Self, Columns<'n>)> {
        let path = file.path;
        let network = naming.network;
        let mut stream = open_input(path)?;
        let mut unread: Option<Stream> = None;
        if file.is_live {
            (stream, unread) = opening::split_after_header(stream, file, &naming).map_err(Error::io(path))?;
        }
        let mut stream = opening::decompressed(stream).map_err(Error::io(path))?;
        if r::is_r(&opening::peek(&mut stream, r::HEAD_BYTES).map_err(Error::io(path))?) {
            let frame = from_r::frame(stream, file).map_err(Error::io(path))?;
            if !naming.is_free() && frame.columns.iter().all(|column| naming.variable(&column.name).is_none()) {
                let cause = "no column of the data frame names a variable of the network";
                return Err(InputError::new(cause).in_file(path.display()).into());
            }
            return Self::of_frame(Arc::new(frame), naming);
        }
        let Opened { stream, head, notation, warning, revision } =
            Opened::new(stream, file, &naming).map_err(Error::io(path))?;
        let stream = match unread {
            Some(unread) => Box::new(stream.chain(unread)),
            None => stream,
        };
        let reader = |records| Self { revision, ..Self::new(path, records, warning.into_iter().collect()) };
        if head.trim_ascii_start().starts_with(b"{") {
            return Ok((reader(Records::Json { lines: BufReader::new(stream), line: 0 }), Columns::for_json(naming)));
        }
        let fault = |line, cause: String| InputError::new(cause).in_file(path.display()).on_line(line);
        if head.iter().filter(|byte| !byte.is_ascii_whitespace()).take(2).eq(b"[{") {
            return Err(fault(1, "this is a JSON array; write one object on each line (JSON Lines)".to_owned()).into());
        }
        let no_header = || {
            if naming.is_free() {
                return fault(1, "the file has no cases".to_owned());
            }
            let first = head.split(|byte| b"\r\n".contains(byte) || DELIMITERS.contains(byte)).next();
            let names = network.variables().iter().map(|variable| variable.name());
            let hint = nearest(&cell_text(first.unwrap_or_default()).replace('"', ""), names);
            fault(1, format!("no header names a variable of the network, such as {hint}"))
        };
        let found = Header::find(&head, &naming).ok_or_else(no_header)?;
        let mut rows = Box::new(Delimited::new(stream, found.delimiter));
        for _ in 0..found.index {
            next_row(&mut rows, path)?;
        }
        if naming.is_free()
            && let Some(width) = found.width_without_names(&head)
        {
            let columns = Columns::named((1..=width).map(|number| format!("V{number}")).collect(), naming, notation)?;
            let mut reader = reader(Records::Delimited { rows, width });
            reader.opening_warnings.push(Warning::NoHeader);
            return Ok((reader, columns));
        }
        let mut header = next_row(&mut rows, path)?.ok_or_else(no_header)?;
        let mut last_line = None;
        for _ in 1..found.lines {
            last_line = next_row(&mut rows, path)?.map(|row| row.line);
        }
        if last_line.is_some() {
            header.cells = found.names(&head);
        }
        if !naming.as_first_released && found.has_row_names(&head) {
            header.cells = [&b"row_name"[..]].into_iter().chain(&header.cells).collect();
        }
        let columns =
            Columns::from_header(&header.cells, naming, notation).map_err(|error| fault(header.line, error.cause))?;
        let mut reader = reader(Records::Delimited { rows, width: columns.len() });
        if let Some(line) = last_line {
            reader.opening_warnings.push(Warning::LongHeader { line });
            reader.revision = 2;
        }
        Ok((reader, columns))
    }

    /// The next case and its line. Blank rows are not cases.
    pub fn next_case(&mut self) -> Result<Option<(usize, RawCase)>> {
        match &mut self.records {
            Records::Delimited { rows, width } => {
                while let Some(Row { line, cells, empty_lines, rows_inside, .. }) = next_row(rows, &self.path)? {
                    // With one column, an empty line is how a row without a finding looks.
                    if *width == 1 && empty_lines > 0 {
                        self.blank_rows.get_or_insert((line - empty_lines, 0)).1 += empty_lines;
                    }
                    if !cells.as_slice().iter().all(|&byte| byte.is_ascii_whitespace() || byte == 0x1a) {
                        if cells.iter().find(|cell| !cell.is_empty()).is_some_and(starts_summary) {
                            self.summary = Some((cells.clone(), line, 0));
                        } else if let Some((_, _, followers)) = &mut self.summary {
                            *followers += 1;
                            self.summary.take_if(|summary| summary.2 > MOST_ROWS_AFTER_SUMMARY);
                        }
                        return Ok(Some((line, RawCase::Cells { cells, rows_inside })));
                    }
                    if cells.len() >= *width {
                        self.blank_rows.get_or_insert((line, 0)).1 += 1;
                    }
                }
                Ok(None)
            }
            Records::Frame { frame, next } => {
                *next += 1;
                Ok(frame.lines.get(*next - 1).map(|&line| (line, RawCase::Coded(frame.clone(), *next - 1))))
            }
            Records::Json { lines, line } => loop {
                let mut text = Vec::new();
                *line += 1;
                if lines.read_until(b'\n', &mut text).map_err(Error::io(&self.path))? == 0 {
                    return Ok(None);
                } else if !text.trim_ascii().is_empty() {
                    return Ok(Some((*line, RawCase::Json(text))));
                }
            },
        }
    }

    pub fn all_warnings(&self, columns: &Columns) -> Vec<Warning> {
        [self.opening_warnings.clone(), self.warnings(columns)].concat()
    }

    /// About the rows so far: those that were skipped, and a last one that may be no case.
    pub fn warnings(&self, columns: &Columns) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if let Some((first_line, count)) = self.blank_rows {
            warnings.push(Warning::BlankRows { first_line, count });
        }
        if let Some((cells, line, _)) = &self.summary
            && let Some((column, cell)) = cells.iter().enumerate().find(|(_, cell)| !cell.is_empty())
            && !columns.names_state(column, &cell_text(cell))
        {
            warnings.push(Warning::SummaryRow { line: *line, start: cell_text(cell) });
        }
        warnings
    }
}
