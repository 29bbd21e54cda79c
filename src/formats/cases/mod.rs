//! A stream of cases, from tables as spreadsheets and other tools save them, or from JSON Lines.

mod columns;
mod delimited;
mod dialects;
mod lookalike;
mod workbook;

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use csv::ByteRecord;
use encoding_rs_io::DecodeReaderBytesBuilder;

pub(crate) use columns::{Columns, Naming, Passed};
pub(crate) use lookalike::lookalikes;

use crate::error::{Error, InputError, Result};
use crate::input::{GZIP_MAGIC, Gunzip, eight_bit_text, open, read_limited, utf16_of};
use crate::network::{VarId, nearest};
use crate::warning::Warning;
use delimited::{Delimited, Row, csv_reader};
use dialects::{AsCsv, Dialect};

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
    let rest = std::mem::replace(stream, Box::new(io::empty()));
    *stream = Box::new(Cursor::new(head.clone()).chain(rest));
    Ok(head)
}

/// The stream as JSON Lines or delimited text in UTF-8 or Windows-1252, whatever it came as, and its start.
fn plain(mut stream: Stream, naming: &Naming) -> io::Result<(Stream, Vec<u8>)> {
    if peek(&mut stream, 2)? == GZIP_MAGIC {
        stream = Box::new(Gunzip::new(BufReader::new(stream)));
    }
    let start = peek(&mut stream, 4)?;
    if start == workbook::ZIP_MAGIC {
        let mut bytes = Vec::new();
        read_limited(stream, &mut bytes)?;
        stream = Box::new(Cursor::new(workbook::as_csv(bytes, |csv| find_header(csv, naming).is_some())?));
    }
    let mut encoding = utf16_of(&start).filter(|_| start != workbook::ZIP_MAGIC);
    if encoding.is_none() && naming.network.encoding.is_some() {
        let head = peek(&mut stream, HEAD_BYTES)?;
        // The head may end in the middle of a character.
        let is_unicode =
            !head.is_ascii() && std::str::from_utf8(&head).err().is_none_or(|error| error.error_len().is_none());
        encoding = naming.network.encoding.filter(|_| !is_unicode && start != workbook::ZIP_MAGIC);
    }
    stream =
        Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(stream));
    let head = peek(&mut stream, HEAD_BYTES)?;
    let is_plain = head.trim_ascii_start().starts_with(b"{")
        || head.trim_ascii_start().starts_with(b"[")
        || find_header(&head, naming).is_some();
    let dialect = match Dialect::declared(&head) {
        Some(Dialect::Netica) if is_plain && naming.as_first_released => return Ok((stream, head)),
        Some(dialect) => dialect,
        None if is_plain => return Ok((stream, head)),
        None => Dialect::Spaces,
    };
    stream = Box::new(AsCsv::new(BufReader::new(stream), dialect));
    peek(&mut stream, HEAD_BYTES).map(|head| (stream, head))
}

/// Whether each row starts with a name that the header has no cell for, as R writes them.
fn has_row_names(head: &[u8], delimiter: u8, header: usize) -> bool {
    let records: Vec<ByteRecord> =
        csv_reader(head, delimiter).byte_records().skip(header).take(HEAD_ROWS).flatten().collect();
    let Some((header, rows)) = records.split_first() else { return false };
    let names: std::collections::BTreeSet<&[u8]> = rows.iter().filter_map(|row| row.get(0)).collect();
    let are_numbers = names.iter().all(|name| !name.is_empty() && name.iter().all(u8::is_ascii_digit));
    let is_one_longer = rows.iter().all(|row| row.len() == header.len() + 1)
        && rows.iter().any(|row| !row[header.len()].trim_ascii().is_empty());
    is_one_longer && names.len() == rows.len() && (are_numbers || head.starts_with(b"\""))
}

fn cell_text(cell: &[u8]) -> String {
    eight_bit_text(cell).trim().to_owned()
}

/// The delimiter and the index of the header: the first row that names about as many variables as any does.
fn find_header(head: &[u8], naming: &Naming) -> Option<(u8, usize)> {
    let mut candidates = Vec::new();
    for delimiter in DELIMITERS {
        for (index, record) in csv_reader(head, delimiter).byte_records().take(HEAD_ROWS).flatten().enumerate() {
            let cells: Vec<String> = record.iter().map(cell_text).filter(|cell| !cell.is_empty()).collect();
            let named: std::collections::BTreeSet<VarId> =
                cells.iter().filter_map(|cell| naming.variable(cell)).collect();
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
    pub fn open<'n>(path: &Path, naming: Naming<'n>) -> Result<(Self, Columns<'n>)> {
        let network = naming.network;
        let (stream, head) = plain(open(path)?, &naming).map_err(Error::io(path))?;
        let reader = |records| Self { path: path.to_owned(), records, blank_rows: None };
        if head.trim_ascii_start().starts_with(b"{") {
            return Ok((reader(Records::Json { lines: BufReader::new(stream), line: 0 }), Columns::for_json(naming)));
        }
        let fault = |line, cause: String| InputError::new(cause).in_file(path.display()).on_line(line);
        if head.iter().filter(|byte| !byte.is_ascii_whitespace()).take(2).eq(b"[{") {
            return Err(fault(1, "this is a JSON array; write one object on each line (JSON Lines)".to_owned()).into());
        }
        let no_header = || {
            let first = head.split(|byte| b"\r\n".contains(byte) || DELIMITERS.contains(byte)).next();
            let names = network.variables().iter().map(|variable| variable.name());
            let hint = nearest(&cell_text(first.unwrap_or_default()).replace('"', ""), names);
            fault(1, format!("no header names a variable of the network, such as {hint}"))
        };
        let (delimiter, index) = find_header(&head, &naming).ok_or_else(no_header)?;
        let mut rows = Box::new(Delimited::new(stream, delimiter));
        for _ in 0..index {
            next_row(&mut rows, path)?;
        }
        let mut header = next_row(&mut rows, path)?.ok_or_else(no_header)?;
        if !naming.as_first_released && has_row_names(&head, delimiter, index) {
            header.cells = [&b"row_name"[..]].into_iter().chain(&header.cells).collect();
        }
        let columns = Columns::from_header(&header.cells, naming).map_err(|error| fault(header.line, error.cause))?;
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
