//! Excel's old `.xls`. calamine gives its values but not their formats, so those are read here from the same
//! records, which [MS-XLS] describes.

use std::io::{self, Cursor};

use calamine::{Reader, Xls};

use super::sheet::{Sheet, shows_percent};
use super::{Workbook, damaged};
use crate::support::read_limited;

const FORMULA: u16 = 0x0006;
const END: u16 = 0x000a;
const SHEET: u16 = 0x0085;
const SEVERAL_NUMBERS: u16 = 0x00bd;
const CELL_FORMAT: u16 = 0x00e0;
const NUMBER: u16 = 0x0203;
const SHORT_NUMBER: u16 = 0x027e;
const NUMBER_FORMAT: u16 = 0x041e;
/// `0%` and `0.00%`.
const BUILT_IN_PERCENT: [u16; 2] = [9, 10];
/// What xlwt stores for every formula. An empty text that Excel has calculated has a 0 in its second byte.
const NO_RESULT: [u8; 8] = [3, 0xff, 0, 0, 0, 0, 0xff, 0xff];

pub(super) struct XlsFile<'a> {
    workbook: Xls<Cursor<&'a [u8]>>,
    stream: Vec<u8>,
    /// Where each sheet's records start.
    starts: Vec<usize>,
    /// By cell format.
    is_percent: Vec<bool>,
}

/// The 16-bit number with this index.
fn word(data: &[u8], index: usize) -> Option<u16> {
    data.as_chunks().0.get(index).copied().map(u16::from_le_bytes)
}

/// The kind and the data of each record, up to the first that ends a part.
fn records(mut rest: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let kind = word(rest, 0).filter(|&kind| kind != END)?;
        let (data, after) = rest.get(4..)?.split_at_checked(word(rest, 1)?.into())?;
        rest = after;
        Some((kind, data))
    })
}

/// The characters of a number format's record that are ASCII, whether it has one byte or two for each.
fn format_code(data: &[u8]) -> String {
    match data {
        [_, _, _, 0, 1, wide @ ..] => {
            wide.as_chunks().0.iter().map(|&[low, high]| if high == 0 { char::from(low) } else { ' ' }).collect()
        }
        [_, _, _, 0, 0, narrow @ ..] | [_, _, _, narrow @ ..] => narrow.iter().copied().map(char::from).collect(),
        _ => String::new(),
    }
}

impl<'a> XlsFile<'a> {
    pub fn open(bytes: &'a [u8]) -> io::Result<Self> {
        let mut container = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
        if container.exists("EncryptedPackage") {
            return Err(io::Error::other("this workbook has a password; save it without one"));
        }
        let workbook = Xls::new(Cursor::new(bytes)).map_err(damaged)?;
        let name = if container.exists("Workbook") { "Workbook" } else { "Book" };
        let mut stream = Vec::new();
        read_limited(container.open_stream(name).map_err(damaged)?, &mut stream)?;

        let mut percent_formats = BUILT_IN_PERCENT.to_vec();
        let mut cell_formats = Vec::new();
        let mut starts = Vec::new();
        for (kind, data) in records(&stream) {
            match kind {
                NUMBER_FORMAT if shows_percent(&format_code(data)) => percent_formats.extend(word(data, 0)),
                CELL_FORMAT => cell_formats.push(word(data, 1).unwrap_or(0)),
                SHEET => starts.push(data.first_chunk().map_or(0, |&start| u32::from_le_bytes(start) as usize)),
                _ => {}
            }
        }
        let is_percent = cell_formats.iter().map(|format| percent_formats.contains(format)).collect();
        Ok(Self { workbook, stream, starts, is_percent })
    }

    /// Every record of a cell starts with its row, its column and its format.
    fn apply(&self, kind: u16, data: &[u8], sheet: &mut Sheet) -> Option<()> {
        let count = match kind {
            NUMBER | SHORT_NUMBER | FORMULA => 1,
            SEVERAL_NUMBERS => data.len().saturating_sub(6) / 6,
            _ => return None,
        };
        for index in 0..count {
            let place = (u32::from(word(data, 0)?), u32::from(word(data, 1)?) + index as u32);
            if kind == FORMULA && data.get(6..14) == Some(&NO_RESULT) {
                sheet.mark_uncalculated(place);
            } else if self.is_percent.get(usize::from(word(data, 2 + 3 * index)?)) == Some(&true) {
                sheet.show_as_percent(place);
            }
        }
        Some(())
    }
}

impl Workbook for XlsFile<'_> {
    fn sheets(&self) -> &[calamine::Sheet] {
        self.workbook.sheets_metadata()
    }

    fn read(&mut self, name: &str) -> io::Result<Sheet> {
        let mut sheet = Sheet::of_range(&self.workbook.worksheet_range(name).map_err(damaged)?);
        sheet.merged = self.workbook.merge_cells_by_sheet_name(name).map_err(damaged)?;
        let index = self.sheets().iter().position(|listed| listed.name == name);
        let own_records = index.and_then(|index| self.stream.get(*self.starts.get(index)?..));
        for (kind, data) in records(own_records.unwrap_or_default()) {
            self.apply(kind, data, &mut sheet);
        }
        Ok(sheet)
    }
}
