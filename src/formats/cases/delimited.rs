//! Rows of delimited text, each with its true line. The `csv` crate splits them; it counts only line feeds,
//! and forgives a quote that is never closed, so the bytes of each row are looked at here too.

use std::collections::VecDeque;
use std::io::{self, Read};

use csv::ByteRecord;

use super::Stream;

/// Keeps what has been read until it is asked for.
struct Recorder {
    source: Stream,
    unclaimed: VecDeque<u8>,
}

impl Read for Recorder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(buffer)?;
        self.unclaimed.extend(&buffer[..length]);
        Ok(length)
    }
}

pub(super) fn csv_reader<R: Read>(source: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(source)
}

pub(super) struct Row {
    pub line: usize,
    pub cells: ByteRecord,
    /// Empty lines just before it.
    pub empty_lines: usize,
    /// The line of a quote that is not closed where a cell ends, and so has swallowed further lines.
    pub stray_quote: Option<usize>,
    /// Lines inside its cells that have as many delimiters as the row.
    pub rows_inside: usize,
}

pub(super) struct Delimited {
    reader: csv::Reader<Recorder>,
    delimiter: u8,
    claimed: u64,
    line: usize,
    last_byte: u8,
    raw: Vec<u8>,
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// `previous` is the byte before `text`.
fn line_breaks(text: &[u8], mut previous: u8) -> usize {
    let mut count = 0;
    for &byte in text {
        count += usize::from(byte == b'\r' || (byte == b'\n' && previous != b'\r'));
        previous = byte;
    }
    count
}

impl Delimited {
    pub fn new(source: Stream, delimiter: u8) -> Self {
        let reader = csv_reader(Recorder { source, unclaimed: VecDeque::new() }, delimiter);
        Self { reader, delimiter, claimed: 0, line: 1, last_byte: 0, raw: Vec::new() }
    }

    pub fn next_row(&mut self) -> io::Result<Option<Row>> {
        let mut cells = ByteRecord::with_capacity(256, 32);
        if !self.reader.read_byte_record(&mut cells)? {
            return Ok(None);
        }
        let end = self.reader.position().byte();
        self.raw.clear();
        self.raw.extend(self.reader.get_mut().unclaimed.drain(..(end - self.claimed) as usize));
        self.claimed = end;

        let (before, own) = self.raw.split_at(self.raw.iter().take_while(|byte| is_line_end(byte)).count());
        let empty_lines = line_breaks(before, self.last_byte);
        let line = self.line + empty_lines;
        self.line = line + line_breaks(own, 0);
        self.last_byte = self.raw.last().copied().unwrap_or(0);

        let mut row = Row { line, cells, empty_lines, stray_quote: None, rows_inside: 0 };
        if row.cells.as_slice().iter().any(is_line_end) {
            row.stray_quote = self.stray_quote(own).map(|at| line + line_breaks(&own[..at], 0));
            row.rows_inside = self.rows_inside(own, &row.cells);
        }
        Ok(Some(row))
    }

    /// Where a quote opens that runs over a line end, and is not closed at the end of a cell.
    fn stray_quote(&self, raw: &[u8]) -> Option<usize> {
        let mut at = 0;
        while at < raw.len() {
            let start = at;
            let starts_cell = start == 0 || raw[start - 1] == self.delimiter;
            at += 1;
            if raw[start] != b'"' || !starts_cell {
                continue;
            }
            // A doubled quote is text.
            while at < raw.len() && (raw[at] != b'"' || raw.get(at + 1) == Some(&b'"')) {
                at += if raw[at] == b'"' { 2 } else { 1 };
            }
            let next = raw.iter().skip(at + 1).find(|&&byte| byte != b' ' || byte == self.delimiter);
            let is_closed = at < raw.len() && next.is_none_or(|byte| *byte == self.delimiter || is_line_end(byte));
            if !is_closed && raw[start..at].iter().any(is_line_end) {
                return Some(start);
            }
            at += 1;
        }
        None
    }

    fn rows_inside(&self, raw: &[u8], cells: &ByteRecord) -> usize {
        let width = |line: &[u8]| line.split(|&byte| byte == self.delimiter).count();
        let lines: Vec<&[u8]> = raw.split(is_line_end).filter(|line| !line.is_empty()).collect();
        if lines.iter().all(|line| width(line) == cells.len()) { lines.len().saturating_sub(1) } else { 0 }
    }
}
