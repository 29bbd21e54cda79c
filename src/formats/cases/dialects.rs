//! Text whose cells are not plainly delimited, rewritten as CSV line for line.

use std::io::{self, BufRead, Cursor, Read};

use csv::{QuoteStyle, Terminator, WriterBuilder};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Cells between runs of spaces, as R's `write.table` has them.
    Spaces,
    /// Netica's `.cas`: spaces or commas, and comments.
    Netica,
    /// Weka's: attributes first, then commas, with either kind of quote.
    Arff,
}

impl Dialect {
    /// If the start of a file declares one.
    pub fn declared(head: &[u8]) -> Option<Self> {
        let mut lines =
            head.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
        if lines.clone().take(3).any(|line| line.starts_with(b"//") && line.windows(8).any(|mark| mark == b"~->[CASE"))
        {
            return Some(Self::Netica);
        }
        let first = lines.find(|line| !line.starts_with(b"%"))?;
        first.get(..9)?.eq_ignore_ascii_case(b"@relation").then_some(Self::Arff)
    }
}

pub(super) struct AsCsv<R> {
    source: R,
    dialect: Dialect,
    is_in_comment: bool,
    /// Of an ARFF file, until its data begin.
    attributes: Vec<Vec<u8>>,
    pending: Cursor<Vec<u8>>,
}

/// One record, with the line end that keeps its successors on their lines.
pub(super) fn csv_line<T: AsRef<[u8]>>(cells: &[T], out: &mut Vec<u8>) -> io::Result<()> {
    if cells.is_empty() {
        out.push(b'\n');
        return Ok(());
    }
    let mut builder = WriterBuilder::new();
    let mut writer = builder
        .quote_style(QuoteStyle::Always)
        .terminator(Terminator::Any(b'\n'))
        .buffer_capacity(256)
        .from_writer(out);
    writer.write_record(cells)?;
    writer.flush()
}

impl<R: BufRead> AsCsv<R> {
    pub fn new(source: R, dialect: Dialect) -> Self {
        Self { source, dialect, is_in_comment: false, attributes: Vec::new(), pending: Cursor::default() }
    }

    /// Whatever its line end; nothing at the end of the file.
    fn next_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            let bytes = self.source.fill_buf()?;
            if bytes.is_empty() {
                return Ok((!line.is_empty()).then_some(line));
            }
            let length = bytes.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(bytes.len());
            let end = bytes.get(length).copied();
            line.extend(&bytes[..length]);
            self.source.consume(length + usize::from(end.is_some()));
            if end == Some(b'\r') && self.source.fill_buf()?.starts_with(b"\n") {
                self.source.consume(1);
            }
            if end.is_some() {
                return Ok(Some(line));
            }
        }
    }

    fn cells(&mut self, mut rest: &[u8], spaces_separate: bool) -> Vec<Vec<u8>> {
        let dialect = self.dialect;
        let ends_cell = |rest: &[u8]| match rest {
            [b',', ..] => dialect != Dialect::Spaces,
            // A space that does not break, as a web page or a word processor leaves them.
            [0xc2, 0xa0, ..] => spaces_separate,
            _ => spaces_separate && rest[0].is_ascii_whitespace(),
        };
        let mut cells = Vec::new();
        let mut follows_cell = false;
        loop {
            match rest {
                [] => return cells,
                [b'*', b'/', after @ ..] if self.is_in_comment => {
                    self.is_in_comment = false;
                    rest = after;
                }
                [_, after @ ..] if self.is_in_comment => rest = after,
                [b'/', b'*', after @ ..] if dialect == Dialect::Netica => {
                    self.is_in_comment = true;
                    rest = after;
                }
                [b'/', b'/', ..] if dialect != Dialect::Arff => return cells,
                [b'%', ..] if dialect == Dialect::Arff => return cells,
                [byte, after @ ..] if byte.is_ascii_whitespace() || *byte == 0x1a => rest = after,
                [0xc2, 0xa0, after @ ..] => rest = after,
                [b',', after @ ..] if dialect != Dialect::Spaces => {
                    if !follows_cell {
                        cells.push(Vec::new());
                    }
                    follows_cell = false;
                    rest = after;
                }
                [quote, after @ ..] if *quote == b'"' || (*quote == b'\'' && dialect == Dialect::Arff) => {
                    let (cell, after) = unquoted(after, *quote);
                    cells.push(cell);
                    follows_cell = true;
                    rest = after;
                }
                _ => {
                    let length = (0..rest.len()).find(|&at| ends_cell(&rest[at..])).unwrap_or(rest.len());
                    let (cell, after) = rest.split_at(length);
                    cells.push(cell.trim_ascii().to_vec());
                    follows_cell = true;
                    rest = after;
                }
            }
        }
    }

    fn record(&mut self, line: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        let line = line.trim_ascii();
        if self.dialect != Dialect::Arff {
            return Ok(self.cells(line, true));
        }
        if line.starts_with(b"{") {
            return Err(io::Error::other(
                "this ARFF file has sparse rows, which are not read; save it in the dense form",
            ));
        }
        if !line.starts_with(b"@") {
            return Ok(self.cells(line, false));
        }
        let mut words = self.cells(line, true).into_iter();
        match words.next().unwrap_or_default().to_ascii_lowercase().as_slice() {
            b"@attribute" => self.attributes.extend(words.next()),
            b"@data" => return Ok(std::mem::take(&mut self.attributes)),
            _ => {}
        }
        Ok(Vec::new())
    }
}

/// The text up to the closing quote, and what follows. A backslash or a second quote escapes one.
fn unquoted(mut rest: &[u8], quote: u8) -> (Vec<u8>, &[u8]) {
    let mut cell = Vec::new();
    loop {
        match rest {
            [first, second, after @ ..] if (*first == b'\\' || *first == quote) && *second == quote => {
                cell.push(quote);
                rest = after;
            }
            [byte, after @ ..] if *byte == quote => return (cell, after),
            [byte, after @ ..] => {
                cell.push(*byte);
                rest = after;
            }
            [] => return (cell, rest),
        }
    }
}

impl<R: BufRead> Read for AsCsv<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending.fill_buf()?.is_empty() {
            let Some(line) = self.next_line()? else { return Ok(0) };
            let mut text = Vec::new();
            csv_line(&self.record(&line)?, &mut text)?;
            self.pending = Cursor::new(text);
        }
        self.pending.read(buffer)
    }
}
