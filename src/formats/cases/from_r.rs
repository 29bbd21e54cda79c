//! R's data frames as columns in memory.

use std::io;

use super::dictionary::Dictionary;
use super::{CaseFile, CodedColumn, ColumnKind, Frame, NO_CELL, Stream};
use crate::formats::r::{DataFrame, read_data_frame};
use crate::support::Warning;

pub(super) fn frame(stream: Stream, file: &CaseFile) -> io::Result<Frame> {
    let DataFrame { rows, columns, left_out } = read_data_frame(stream, file.sheet)?;
    let mut frame = Frame { path: Some(file.path.to_owned()), lines: (1..=rows).collect(), ..Frame::default() };
    for column in columns {
        let mut dictionary = Dictionary::default();
        for level in column.levels.iter().flatten() {
            dictionary.code(level.as_bytes());
        }
        let kind = if column.levels.is_some() { ColumnKind::Categories } else { ColumnKind::Unknown };
        let codes = column.cells.map(|cell| cell.map_or(NO_CELL, |cell| dictionary.code(cell.as_bytes()))).collect();
        frame.columns.push(CodedColumn {
            numbers: Vec::new(),
            name: column.name,
            cells: dictionary.cells,
            codes,
            kind,
        });
    }
    if !left_out.is_empty() {
        frame.warnings.push(Warning::ColumnsLeftOut(left_out));
    }
    Ok(frame)
}
