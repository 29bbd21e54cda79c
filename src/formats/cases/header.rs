//! What the start of a delimited file tells: where its header is, and how its rows are written.

use std::collections::BTreeSet;

use csv::ByteRecord;

use super::delimited::csv_reader;
use super::stacked::{self, SecondLine};
use super::{Naming, cell_text};
use crate::network::{DecimalMark, Notation, Numeral, Points, VarId};

/// The header is looked for in this many rows.
pub(super) const HEAD_ROWS: usize = 30;
pub(super) const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub delimiter: u8,
    /// Among the rows.
    pub index: usize,
    /// How many rows it takes up.
    pub lines: usize,
    second_line: Option<SecondLine>,
}

/// What stands under the names of variables, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    /// Nothing, or mostly other things than their states, as in a codebook.
    NoStates,
    /// Each state once.
    Lists,
    Cases,
}

/// How well a table fits a network; the greater, the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fit {
    content: Content,
    variables: usize,
}

fn is_filled(cell: &[u8]) -> bool {
    !cell.trim_ascii().is_empty()
}

impl Header {
    fn plain(delimiter: u8, index: usize) -> Self {
        Self { delimiter, index, lines: 1, second_line: None }
    }

    pub fn find(head: &[u8], naming: &Naming) -> Option<Self> {
        let by_looks = Self::by_looks(head);
        let stacked = by_looks.and_then(|header| header.stacked(head));
        if naming.is_free() {
            return stacked.or(by_looks);
        }
        let by_names = Self::by_names(head, naming);
        let named =
            |header: Self| header.names(head).iter().filter_map(|name| naming.variable(&cell_text(name))).count();
        let fits = |header: &Self| named(*header) >= by_names.map_or(1, named) && !header.ends_in_case(head, naming);
        stacked.filter(fits).or(by_names)
    }

    /// This row and the next as one header, or else the row before it and this one.
    fn stacked(self, head: &[u8]) -> Option<Self> {
        let records = csv_reader(head, self.delimiter).into_byte_records();
        let rows: Vec<ByteRecord> = records.take(self.index + HEAD_ROWS).flatten().collect();
        let starting_at = |index: usize| {
            let [upper, lower, rest @ ..] = rows.get(index..)? else { return None };
            let second_line = Some(stacked::second_line(upper, lower, rest)?);
            let lines = 2 + usize::from(rest.first().is_some_and(stacked::is_third_line));
            Some(Self { index, lines, second_line, ..self })
        };
        let above = self.index.checked_sub(1).filter(|_| rows.get(self.index).is_some_and(stacked::needs_line_above));
        let above = above.and_then(starting_at).filter(|header| header.second_line == Some(SecondLine::Options));
        above.or_else(|| starting_at(self.index))
    }

    /// Whether the header's second line has a state under a variable's name, and so is a case to this network.
    fn ends_in_case(self, head: &[u8], naming: &Naming) -> bool {
        let (upper, rows) = Self::plain(self.delimiter, self.index).rows(head, 1);
        let is_state = |(name, cell): (&[u8], &[u8])| {
            naming
                .variable(&cell_text(name))
                .is_some_and(|id| naming.network[id].named(&cell_text(cell)).unique().is_some())
        };
        upper.iter().zip(rows.iter().flatten()).any(is_state)
    }

    /// One for each column.
    pub fn names(self, head: &[u8]) -> ByteRecord {
        self.rows(head, 0).0
    }

    /// The first row that names about as many variables as any does.
    fn by_names(head: &[u8], naming: &Naming) -> Option<Self> {
        let mut candidates = Vec::new();
        for delimiter in DELIMITERS {
            for (index, record) in csv_reader(head, delimiter).byte_records().take(HEAD_ROWS).flatten().enumerate() {
                let cells: Vec<String> = record.iter().map(cell_text).filter(|cell| !cell.is_empty()).collect();
                let named: BTreeSet<VarId> = cells.iter().filter_map(|cell| naming.variable(cell)).collect();
                candidates.push((named.len(), cells.len(), delimiter, index));
            }
        }
        let &(most, width, delimiter, _) =
            candidates.iter().rev().max_by_key(|candidate| candidate.0).filter(|best| best.0 > 0)?;
        let header = candidates.iter().find(|row| row.2 == delimiter && 2 * row.0 >= most && 2 * row.1 > width)?;
        Some(Self::plain(delimiter, header.3))
    }

    /// The delimiter that splits most rows alike, and the first row that is more than a title.
    fn by_looks(head: &[u8]) -> Option<Self> {
        let mut best = None;
        for delimiter in DELIMITERS {
            let rows: Vec<ByteRecord> =
                csv_reader(head, delimiter).into_byte_records().take(HEAD_ROWS).flatten().collect();
            let alike = |width: usize| rows.iter().filter(|row| row.len() == width).count();
            let width = rows.iter().map(ByteRecord::len).max_by_key(|&width| (alike(width), width))?;
            let filled = |row: &ByteRecord| row.iter().filter(|cell| is_filled(cell)).count();
            let most = rows.iter().map(filled).max()?;
            let mut index = rows.iter().position(|row| 2 * filled(row) > most)?;
            // R and pandas write a single column after row names that have no heading.
            if let [above, first, rest @ ..] = &rows[..]
                && (index, above.len(), first.len()) == (1, 2, 2)
                && is_filled(&above[1])
                && (Numeral::parse(&cell_text(&first[1])).is_some()
                    || rest.iter().any(|row| row.get(1) == first.get(1)))
            {
                index = 0;
            }
            // Decimal commas split the rows alike too, but not the header.
            let merit = (width > 1, rows[index].len() + 1 >= width, alike(width), delimiter == b';', width);
            if best.is_none_or(|(other, _)| merit > other) {
                best = Some((merit, Self::plain(delimiter, index)));
            }
        }
        let ((has_columns, ..), header) = best?;
        let lines = head.split(|byte| b"\r\n".contains(byte)).filter(|line| is_filled(line)).take(HEAD_ROWS);
        let words: Vec<usize> =
            lines.map(|line| line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count()).collect();
        let is_spaced = !has_columns && words.len() > 1 && words.iter().all(|&count| count > 1 && count >= words[0]);
        (!is_spaced).then_some(header)
    }

    /// How many columns there are, if what should be their names looks like a case.
    pub fn width_without_names(self, head: &[u8]) -> Option<usize> {
        let (first, rows) = self.rows(head, usize::MAX);
        let is_counting =
            |from: usize| first.iter().zip(from..).all(|(cell, number)| cell_text(cell) == number.to_string());
        let is_number = |cell: &[u8]| Numeral::parse(&cell_text(cell)).is_some();
        let recurs = |column: usize, cell: &[u8]| rows.iter().any(|row| row.get(column) == Some(cell));
        // Two exports that were joined repeat their header, and a case that is repeated has numbers or many copies.
        let others = || rows.iter().filter(|row| **row != first);
        let is_alone = |(column, cell): (usize, &[u8])| others().all(|row| row.get(column) != Some(cell));
        let has_numbers_below = |(column, cell): (usize, &[u8])| {
            !is_number(cell) && others().all(|row| row.get(column).is_some_and(is_number))
        };
        if first.iter().enumerate().all(is_alone)
            && (first.iter().enumerate().any(has_numbers_below) || 10 * (rows.len() - others().count()) < rows.len())
            && !first.iter().any(is_number)
        {
            return None;
        }
        let mut cells = first.iter().enumerate();
        let is_case = cells.all(|(column, cell)| {
            recurs(column, cell)
                || (is_number(cell)
                    && rows.iter().all(|row| row.get(column).is_none_or(|below| below.len().abs_diff(cell.len()) < 3)))
        });
        let are_positions = first.len() > 2 && (is_counting(0) || is_counting(1));
        (is_case && !are_positions && !rows.is_empty() && self.lines == 1).then_some(first.len())
    }

    /// The columns' names, and up to so many whole rows after it.
    fn rows(self, head: &[u8], most: usize) -> (ByteRecord, Vec<ByteRecord>) {
        let mut records = csv_reader(head, self.delimiter).into_byte_records().skip(self.index).flatten();
        let mut names = records.next().unwrap_or_default();
        if let Some(second_line) = self.second_line {
            names = stacked::joined(&names, &records.next().unwrap_or_default(), second_line);
        }
        (names, records.skip(self.lines.saturating_sub(2)).take(most).collect())
    }

    /// Whether each row starts with a name that the header has no cell for, as R writes them.
    pub fn has_row_names(self, head: &[u8]) -> bool {
        let (header, rows) = self.rows(head, HEAD_ROWS - 1);
        let names: BTreeSet<&[u8]> = rows.iter().filter_map(|row| row.get(0)).collect();
        let are_numbers = names.iter().all(|name| !name.is_empty() && name.iter().all(u8::is_ascii_digit));
        let is_one_longer = rows.iter().all(|row| row.len() == header.len() + 1)
            && rows.iter().any(|row| is_filled(&row[header.len()]));
        is_one_longer && names.len() == rows.len() && (are_numbers || head.starts_with(b"\""))
    }

    /// Whether every row has a cell for each of the header's.
    pub fn is_rectangular(self, head: &[u8]) -> bool {
        let (header, rows) = self.rows(head, usize::MAX);
        rows.iter().all(|row| row.len() == header.len())
    }

    /// Whether runs of tabs only line the cells up: each row has as many values as there are names, but not under them.
    pub fn is_aligned_by_tabs(self, head: &[u8]) -> bool {
        if self.delimiter != b'\t' {
            return false;
        }
        let (header, rows) = self.rows(head, usize::MAX);
        let places = |row: &ByteRecord| -> Vec<usize> { (0..row.len()).filter(|&at| is_filled(&row[at])).collect() };
        let named = places(&header);
        let rows: Vec<Vec<usize>> = rows.iter().map(places).filter(|row| !row.is_empty()).collect();
        let has_run = |row: &Vec<usize>| row.last().is_some_and(|&last| last + 1 - row[0] > row.len());
        rows.iter().all(|row| row.len() == named.len())
            && rows.iter().any(|row| *row != named)
            && rows.iter().chain([&named]).any(has_run)
    }

    /// By the decimal marks of those numbers that can be read in only one way.
    pub fn notation(self, head: &[u8]) -> Notation {
        let is_plain = self.delimiter == b',' && !head.contains(&b'"');
        let (_, rows) = self.rows(head, if is_plain { HEAD_ROWS } else { usize::MAX });
        let mut has_commas = false;
        let mut has_points = false;
        for cell in rows.iter().flatten() {
            let Some(&mark) = cell.iter().rfind(|byte| b".,".contains(byte)) else { continue };
            let is_once = cell.iter().filter(|&&byte| byte == mark).count() == 1;
            if is_once
                && matches!(Numeral::parse(cell_text(cell).trim_end_matches(['%', ' '])), Some(Numeral::Clear(_)))
            {
                has_commas |= mark == b',';
                has_points |= mark == b'.';
            }
        }
        let (points, shown_mark) = match (has_commas, has_points) {
            (true, false) => (Points::Unclear, Some(DecimalMark::Comma)),
            (false, true) => (Points::Decimal, Some(DecimalMark::Point)),
            (true, true) => (Points::ProbablyDecimal, None),
            (false, false) if self.delimiter == b';' => (Points::ProbablyDecimal, None),
            (false, false) => (Points::Decimal, None),
        };
        Notation { points, shown_mark, is_comma_separated: self.delimiter == b',', ..Notation::default() }
    }

    pub fn fit(self, head: &[u8], naming: &Naming) -> Fit {
        let (header, rows) = self.rows(head, HEAD_ROWS);
        if naming.is_free() {
            return Fit {
                content: Content::Cases,
                variables: rows.iter().flatten().filter(|cell| is_filled(cell)).count(),
            };
        }
        let mut fit = Fit { content: Content::NoStates, variables: 0 };
        for (column, name) in header.iter().enumerate() {
            let Some(variable) = naming.variable(&cell_text(name)).map(|id| &naming.network[id]) else { continue };
            let mut states = Vec::new();
            let mut unreadable = 0;
            for cell in rows.iter().filter_map(|row| row.get(column)) {
                match variable.read(&cell_text(cell), Notation::default(), &mut Vec::new()) {
                    Ok(state) => states.extend(state),
                    // A formula without a result is refused later, by name.
                    Err(_) if cell == super::UNCALCULATED.as_bytes() => fit.content = Content::Cases,
                    Err(_) => unreadable += 1,
                }
            }
            states.sort_unstable();
            let content = match states.len() {
                count if count == 0 || count < unreadable => Content::NoStates,
                _ if states.iter().copied().eq(variable.state_ids()) => Content::Lists,
                _ => Content::Cases,
            };
            fit = Fit { content: fit.content.max(content), variables: fit.variables + 1 };
        }
        fit
    }
}
