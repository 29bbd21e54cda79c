//! A stream of cases, from tables as spreadsheets and other tools save them, or from JSON Lines.

pub(crate) mod arcs;
mod coded;
mod columns;
mod delimited;
mod dialects;
mod dictionary;
mod from_r;
mod header;
mod naming;
mod opening;
mod reading;
#[allow(missing_docs)] // Its columns are reachable only through `internal`.
mod source;
mod stacked;
mod summaries;
mod uncertain;
mod warning_summary;
pub(crate) mod weights;
mod workbook;

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use csv::ByteRecord;
use encoding_rs::Encoding;

pub(crate) use coded::Coder;
pub(crate) use columns::{Columns, Field, Passed, is_repetition, place_of_column};
pub(crate) use naming::Naming;
pub use reading::{Reading, Unseen, WeightKind};
pub(crate) use source::Frame;
pub use source::{Cases, CodedColumn, ColumnKind, NO_CELL};
pub(crate) use warning_summary::WarningSummary;

use super::r;
use crate::network::{Variable, nearest};
use crate::support::{Error, InputError, Result, Warning, encoding_named, open_input};
use delimited::{Delimited, Row};
use header::{DELIMITERS, Header};
use opening::Opened;
use source::Source;
use summaries::Labels;

/// Stands in a cell whose formula has no stored result.
const UNCALCULATED: &str = "#UNCALCULATED!";

type Stream = Box<dyn Read + Send>;

#[derive(Clone, Copy)]
struct CaseFile<'a> {
    pub path: &'a Path,
    /// The sheet of a workbook; by default, the visible one that fits best.
    pub sheet: Option<&'a str>,
    pub encoding: Option<&'static Encoding>,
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
    Cells(ByteRecord),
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
    has_blank_steps: bool,
    /// The blank rows that are steps, and then the row that followed them.
    waiting: VecDeque<(usize, ByteRecord)>,
    /// Without a network this is `None`, since the whole table is then checked for summaries.
    labels: Option<Labels>,
    /// Rows that were read ahead, to see whether the one before them is a summary.
    held: VecDeque<(usize, ByteRecord)>,
    summary_rows: Option<Warning>,
    /// To be said before the first case.
    pub opening_warnings: Vec<Warning>,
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

/// For a short cell, this is several times as quick as `from_utf8_lossy` alone.
#[inline]
fn lossy(cell: &[u8]) -> Cow<'_, str> {
    str::from_utf8(cell).map_or_else(|_| String::from_utf8_lossy(cell), Cow::Borrowed)
}

pub(crate) fn cell_text(cell: &[u8]) -> String {
    lossy(cell).trim().to_owned()
}

impl RawCase {
    /// A line of JSON has no columns, so its cells are empty.
    #[inline]
    pub fn cell(&self, column: usize) -> Cow<'_, str> {
        match self {
            Self::Cells(cells) => match lossy(cells.get(column).unwrap_or_default()) {
                Cow::Borrowed(cell) => cell.trim().into(),
                Cow::Owned(cell) => cell.trim().to_owned().into(),
            },
            Self::Coded(frame, row) => frame.columns[column].cell(*row).unwrap_or_default().into(),
            Self::Json(_) => "".into(),
        }
    }
}

fn next_row(rows: &mut Delimited, path: &Path) -> Result<Option<Row>> {
    let row = rows.next_row().map_err(Error::io(path))?;
    if let Some(line) = row.as_ref().and_then(|row| row.stray_quote) {
        let cause = "a quote opens here and is not closed at the end of its cell, so the rows after it cannot be told apart; remove it, or put the cell in quotes and double it";
        return Err(InputError::new(cause).in_file(path.display()).on_line(line).into());
    }
    Ok(row)
}

impl CaseReader {
    fn new(path: &Path, records: Records, opening_warnings: Vec<Warning>) -> Self {
        Self {
            path: path.to_owned(),
            records,
            blank_rows: None,
            has_blank_steps: false,
            waiting: VecDeque::new(),
            labels: None,
            held: VecDeque::new(),
            summary_rows: None,
            opening_warnings,
        }
    }

    pub fn of<'n>(cases: &Cases, mut naming: Naming<'n>) -> Result<(Self, Columns<'n>)> {
        naming.passed.clone_from(&cases.reading.pass_through);
        let (mut reader, mut columns) = match &cases.source {
            Source::File(path) => {
                let encoding = cases
                    .reading
                    .cases_encoding
                    .as_deref()
                    .map(encoding_named)
                    .transpose()?
                    .or(naming.network.encoding);
                Self::open(
                    &CaseFile { path, sheet: cases.reading.sheet.as_deref(), encoding, is_live: cases.is_live },
                    naming,
                )?
            }
            Source::Frame(frame) => Self::of_frame(frame.clone(), naming)?,
        };
        reader.has_blank_steps = cases.has_blank_steps;
        columns.reading = cases.reading.clone();
        columns.notation = cases.reading.notation(columns.notation);
        reader.opening_warnings.append(&mut columns.warnings);
        reader.labels = (!columns.naming.is_free()).then(|| Labels::of(&columns));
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
            let frame = from_r::frame(stream, file, &naming).map_err(Error::io(path))?;
            if !naming.is_free() && frame.columns.iter().all(|column| naming.variable(&column.name).is_none()) {
                let cause = "no column of the data frame names a variable of the network";
                return Err(InputError::new(cause).in_file(path.display()).into());
            }
            return Self::of_frame(Arc::new(frame), naming);
        }
        let Opened { stream, head, notation, warning, is_workbook } =
            Opened::new(stream, file, &naming).map_err(Error::io(path))?;
        let stream = match unread {
            Some(unread) => Box::new(stream.chain(unread)),
            None => stream,
        };
        let reader = |records| Self::new(path, records, warning.into_iter().collect());
        if head.trim_ascii_start().starts_with(b"{") {
            let columns = Columns::for_json(&head, naming).map_err(|error| error.in_file(path.display()))?;
            return Ok((reader(Records::Json { lines: BufReader::new(stream), line: 0 }), columns));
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
        let mut rows = Box::new(Delimited::new(stream, found.delimiter, !is_workbook));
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
        if found.has_row_names(&head) {
            header.cells = [&b"row_name"[..]].into_iter().chain(&header.cells).collect();
        }
        let columns =
            Columns::from_header(&header.cells, naming, notation).map_err(|error| fault(header.line, error.cause))?;
        let mut reader = reader(Records::Delimited { rows, width: columns.len() });
        if let Some(line) = last_line {
            reader.opening_warnings.push(Warning::LongHeader { line });
        }
        Ok((reader, columns))
    }

    /// The next case and its line. Blank rows are not cases, unless they are steps.
    pub fn next_case(&mut self) -> Result<Option<(usize, RawCase)>> {
        match &mut self.records {
            Records::Delimited { .. } => {
                Ok(self.next_unless_summary()?.map(|(line, cells)| (line, RawCase::Cells(cells))))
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

    /// The next row of delimited text that is not blank, or that is a step. Blank rows at the end are neither.
    fn next_filled_row(&mut self) -> Result<Option<(usize, ByteRecord)>> {
        let Records::Delimited { rows, width } = &mut self.records else { return Ok(None) };
        if let Some(row) = self.waiting.pop_front() {
            return Ok(Some(row));
        }
        let (mut blank_lines, mut filled) = (Vec::new(), None);
        while let Some(Row { line, cells, empty_lines, .. }) = next_row(rows, &self.path)? {
            // With one column, an empty line is how a row without a finding looks.
            if *width == 1 {
                blank_lines.extend(line - empty_lines..line);
            }
            if !cells.as_slice().iter().all(|&byte| byte.is_ascii_whitespace() || byte == 0x1a) {
                filled = Some((line, cells));
                break;
            }
            blank_lines.extend((cells.len() >= *width).then_some(line));
        }
        let Some(&first) = blank_lines.first() else { return Ok(filled) };
        if self.has_blank_steps && filled.is_some() {
            let blank = |line| (line, ByteRecord::from(vec![""; *width]));
            self.waiting.extend(blank_lines.into_iter().map(blank).chain(filled));
            return Ok(self.waiting.pop_front());
        }
        self.blank_rows.get_or_insert((first, 0)).1 += blank_lines.len();
        Ok(filled)
    }

    fn next_unless_summary(&mut self) -> Result<Option<(usize, ByteRecord)>> {
        let next = self.held.pop_front().map_or_else(|| self.next_filled_row(), |held| Ok(Some(held)))?;
        let Some((line, cells)) = next else { return Ok(None) };
        let texts = |cells: &ByteRecord| cells.iter().map(cell_text).collect::<Vec<_>>();
        let is_suspect = cells.iter().find(|cell| !cell.is_empty()).is_some_and(summaries::starts_summary)
            && self.labels.as_mut().is_some_and(|labels| labels.may_be_summary(&texts(&cells)));
        while is_suspect
            && self.held.len() <= summaries::MAX_ROWS_AFTER
            && self.held.iter().all(|(_, cells)| cells.len() == 1 || summaries::continues_summary(&texts(cells)))
        {
            let Some(row) = self.next_filled_row()? else {
                self.summary_rows =
                    Some(Warning::SummaryRows { first_line: line, count: 1 + self.held.drain(..).count() });
                return Ok(None);
            };
            self.held.push_back(row);
        }
        Ok(Some((line, cells)))
    }

    pub fn all_warnings(&self) -> Vec<Warning> {
        [self.opening_warnings.clone(), self.warnings()].concat()
    }

    /// About the rows that were skipped so far.
    pub fn warnings(&self) -> Vec<Warning> {
        let blank_rows = self.blank_rows.map(|(first_line, count)| Warning::BlankRows { first_line, count });
        blank_rows.into_iter().chain(self.summary_rows.clone()).collect()
    }
}
