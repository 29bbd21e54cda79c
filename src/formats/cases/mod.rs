//! A stream of cases, from CSV as spreadsheets save it or from JSON Lines.

mod columns;
mod delimited;
mod lookalike;

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use csv::ByteRecord;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

pub(crate) use columns::{Columns, Passed};
pub(crate) use lookalike::lookalikes;

use super::decode::{GZIP_MAGIC, eight_bit_text, open, utf16_of};
use crate::error::{Error, InputError, Result};
use crate::network::{Network, VarId, nearest};
use crate::warning::Warning;
use delimited::{Delimited, Row, csv_reader};

/// The header is looked for in this much of the file, and in this many rows.
const HEAD_BYTES: u64 = 1 << 20;
const HEAD_ROWS: usize = 30;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

type Stream = Box<dyn Read + Send>;

/// A case as it was read, for a worker to make sense of.
pub(crate) enum RawCase {
    Cells { cells: ByteRecord, rows_inside: usize },
    Json(Vec<u8>),
}

enum Records {
    Delimited { rows: Box<Delimited>, width: usize },
    Json { lines: BufReader<Stream>, line: usize },
}

pub(crate) struct CaseReader {
    path: PathBuf,
    records: Records,
    /// The first row with nothing in any cell, and how many there were.
    blank_rows: Option<(usize, usize)>,
}

/// Reads ahead without using anything up.
fn peek(stream: &mut Stream, bytes: u64) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    stream.take(bytes).read_to_end(&mut head)?;
    *stream = Box::new(Cursor::new(head.clone()).chain(std::mem::replace(stream, Box::new(io::empty()))));
    Ok(head)
}

/// The stream without compression, UTF-16 or a byte-order mark, and its start.
fn plain(mut stream: Stream) -> io::Result<(Stream, Vec<u8>)> {
    if peek(&mut stream, 2)? == GZIP_MAGIC {
        stream = Box::new(MultiGzDecoder::new(stream));
    }
    let encoding = utf16_of(&peek(&mut stream, 4)?);
    stream =
        Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(stream));
    peek(&mut stream, HEAD_BYTES).map(|head| (stream, head))
}

fn cell_text(cell: &[u8]) -> String {
    eight_bit_text(cell).trim().to_owned()
}

/// The delimiter and the index of the header: the first row that names about as many variables as any does.
fn find_header(head: &[u8], network: &Network) -> Option<(u8, usize)> {
    let mut candidates = Vec::new();
    for delimiter in DELIMITERS {
        for (index, record) in csv_reader(head, delimiter).byte_records().take(HEAD_ROWS).flatten().enumerate() {
            let cells: Vec<String> = record.iter().map(cell_text).filter(|cell| !cell.is_empty()).collect();
            let named: std::collections::BTreeSet<VarId> =
                cells.iter().filter_map(|cell| columns::column_variable(cell, network)).collect();
            candidates.push((named.len(), cells.len(), delimiter, index));
        }
    }
    let &(most, width, delimiter, _) =
        candidates.iter().rev().max_by_key(|candidate| candidate.0).filter(|best| best.0 > 0)?;
    let header = candidates.iter().find(|row| row.2 == delimiter && 2 * row.0 >= most && 2 * row.1 > width)?;
    Some((delimiter, header.3))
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
    pub fn open(path: &Path, network: &Network, labels: &[VarId]) -> Result<(Self, Columns)> {
        let (stream, head) = plain(open(path)?).map_err(Error::io(path))?;
        let reader = |records| Self { path: path.to_owned(), records, blank_rows: None };
        if head.trim_ascii_start().starts_with(b"{") {
            return Ok((reader(Records::Json { lines: BufReader::new(stream), line: 0 }), Columns::for_json(labels)));
        }
        let fault = |line, cause: String| InputError::new(cause).in_file(path.display()).on_line(line);
        if head.iter().filter(|byte| !byte.is_ascii_whitespace()).take(2).eq(b"[{") {
            return Err(fault(1, "this is a JSON array; write one object on each line (JSON Lines)".to_owned()).into());
        }
        let no_header = || {
            let first = head.split(|byte| b"\r\n".contains(byte) || DELIMITERS.contains(byte)).next();
            let names = network.variables().iter().map(|variable| variable.name());
            let hint = nearest(&cell_text(first.unwrap_or_default()), names);
            fault(1, format!("no header names a variable of the network, such as {hint}"))
        };
        let (delimiter, index) = find_header(&head, network).ok_or_else(no_header)?;
        let mut rows = Box::new(Delimited::new(stream, delimiter));
        for _ in 0..index {
            next_row(&mut rows, path)?;
        }
        let header = next_row(&mut rows, path)?.ok_or_else(no_header)?;
        let columns =
            Columns::from_header(&header.cells, network, labels).map_err(|error| fault(header.line, error.cause))?;
        Ok((reader(Records::Delimited { rows, width: columns.len() }), columns))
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
                        return Ok(Some((line, RawCase::Cells { cells, rows_inside })));
                    }
                    if cells.len() >= *width {
                        self.blank_rows.get_or_insert((line, 0)).1 += 1;
                    }
                }
                Ok(None)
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

    /// About the rows that were skipped so far.
    pub fn warning(&self) -> Option<Warning> {
        self.blank_rows.map(|(first_line, count)| Warning::BlankRows { first_line, count })
    }
}
