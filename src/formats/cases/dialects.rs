//! Text whose cells are not plainly delimited, rewritten as CSV line for line.

use std::io::{self, BufRead, Cursor, Read};

use csv::{QuoteStyle, Terminator, WriterBuilder};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Cells between runs of spaces, as R's `write.table` has them.
    Spaces,
    /// Cells between runs of tabs.
    Tabs,
    /// Netica's `.cas`: spaces or commas, comments, and sets in braces.
    Netica,
    /// Weka's: attributes first, then commas, with either kind of quote.
    Arff,
}

impl Dialect {
    fn has_commas(self) -> bool {
        matches!(self, Self::Netica | Self::Arff)
    }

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
    /// The attributes of an ARFF file.
    attributes: Vec<Vec<u8>>,
    /// Its rows end in weights, which become a last column.
    has_weights: bool,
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
    pub fn new(source: R, dialect: Dialect, head: &[u8]) -> Self {
        let ends_in_weight = |line: &[u8]| {
            line.iter().rposition(|&byte| byte == b'{').is_some_and(|at| at > 0 && is_weight(line[at..].trim_ascii()))
        };
        let mut rows =
            head.split(|byte| b"\r\n".contains(byte)).filter(|line| !matches!(line.trim_ascii(), [b'@' | b'%', ..]));
        let has_weights = dialect == Dialect::Arff && rows.any(ends_in_weight);
        Self { source, dialect, has_weights, is_in_comment: false, attributes: Vec::new(), pending: Cursor::default() }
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

    /// How long the unquoted cell is with which `rest` starts.
    fn cell_length(&self, rest: &[u8], spaces_separate: bool) -> usize {
        let dialect = self.dialect;
        if dialect == Dialect::Netica && matches!(rest, [b'{', ..] | [b'~', b'{', ..]) {
            return rest.iter().position(|&byte| byte == b'}').map_or(rest.len(), |end| end + 1);
        }
        if dialect == Dialect::Netica
            && rest.starts_with(b"[")
            && let Some(end) = rest.iter().position(|byte| b"])".contains(byte))
        {
            return end + 1;
        }
        let ends_cell = |rest: &[u8]| match rest {
            [b'\t', ..] => true,
            [b',', ..] => dialect.has_commas(),
            [b' ', b'%' | b'{', ..] | [b'{', ..] if dialect == Dialect::Arff => true,
            // A space that does not break, as a web page or a word processor leaves them.
            [0xc2, 0xa0, ..] => spaces_separate,
            _ => spaces_separate && rest[0].is_ascii_whitespace(),
        };
        (1..rest.len()).find(|&at| ends_cell(&rest[at..])).unwrap_or(rest.len())
    }

    fn cells(&mut self, mut rest: &[u8], spaces_separate: bool) -> Vec<Vec<u8>> {
        let dialect = self.dialect;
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
                [b',', after @ ..] if dialect.has_commas() => {
                    if !follows_cell {
                        cells.push(Vec::new());
                    }
                    follows_cell = false;
                    rest = after;
                }
                [quote, after @ ..] if *quote == b'"' || (*quote == b'\'' && dialect == Dialect::Arff) => {
                    let (cell, after) = unquoted(after, *quote, dialect == Dialect::Arff);
                    cells.push(cell);
                    follows_cell = true;
                    rest = after;
                }
                _ => {
                    let (cell, after) = rest.split_at(self.cell_length(rest, spaces_separate));
                    cells.push(cell.trim_ascii().to_vec());
                    follows_cell = true;
                    rest = after;
                }
            }
        }
    }

    /// Weka also splits at spaces, which people leave unquoted between commas; the count of cells decides.
    fn instance(&mut self, line: &[u8]) -> Vec<Vec<u8>> {
        let width = self.attributes.len();
        let mut split = |spaces_separate| {
            let mut cells = self.cells(line, spaces_separate);
            let weight = if cells.len() > 1 { cells.pop_if(|cell| is_weight(cell)) } else { None };
            (cells, weight.map_or(b"1".to_vec(), |weight| weight[1..weight.len() - 1].to_vec()))
        };
        let (mut cells, mut weight) = split(false);
        if cells.len() < width
            && let spaced = split(true)
            && spaced.0.len() == width
        {
            (cells, weight) = spaced;
        }
        if self.has_weights && !cells.is_empty() {
            cells.push(weight);
        }
        cells
    }

    fn record(&mut self, line: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        let line = line.trim_ascii();
        if self.dialect != Dialect::Arff {
            return Ok(self.cells(line, self.dialect != Dialect::Tabs));
        }
        if line.starts_with(b"{") {
            return Err(io::Error::other(
                "this ARFF file has sparse rows, which are not read; save it in the dense form",
            ));
        }
        if !line.starts_with(b"@") {
            return Ok(self.instance(line));
        }
        let mut words = self.cells(line, true).into_iter();
        match words.next().unwrap_or_default().to_ascii_lowercase().as_slice() {
            b"@attribute" => self.attributes.extend(words.next()),
            b"@data" => {
                return Ok(self
                    .attributes
                    .iter()
                    .cloned()
                    .chain(self.has_weights.then(|| b"instance_weight".to_vec()))
                    .collect());
            }
            _ => {}
        }
        Ok(Vec::new())
    }
}

/// As in `{2.5}`, after an ARFF row's last cell.
fn is_weight(cell: &[u8]) -> bool {
    let inside = cell.strip_prefix(b"{").and_then(|rest| rest.strip_suffix(b"}"));
    inside.is_some_and(|inside| String::from_utf8_lossy(inside).trim().parse::<f64>().is_ok())
}

/// The text up to the closing quote, and what follows. A backslash or a second quote escapes one.
fn unquoted(mut rest: &[u8], quote: u8, has_weka_escapes: bool) -> (Vec<u8>, &[u8]) {
    let mut cell = Vec::new();
    loop {
        match rest {
            [first, second, after @ ..] if (*first == b'\\' || *first == quote) && *second == quote => {
                cell.push(quote);
                rest = after;
            }
            [b'\\', escaped @ (b'\\' | b'%' | b'\'' | b'"' | b't'), after @ ..] if has_weka_escapes => {
                cell.push(if *escaped == b't' { b'\t' } else { *escaped });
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
