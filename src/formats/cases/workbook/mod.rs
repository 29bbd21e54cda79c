//! Workbooks: the sheet that holds the cases, rewritten as CSV row for row.

mod ods;
mod sheet;
mod xls;
mod xlsx;

use std::io::{self, Cursor};

use calamine::{SheetType, SheetVisible};

use super::Naming;
use super::header::{Fit, HEAD_ROWS, Header};
use crate::network::{best_match, listed};
use crate::support::{Warning, read_limited};
use sheet::{MOST_CELLS, Sheet};

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

trait Workbook {
    fn sheets(&self) -> &[calamine::Sheet];

    fn read(&mut self, name: &str) -> io::Result<Sheet>;
}

pub(super) struct Chosen {
    pub csv: Vec<u8>,
    /// Names the sheet, if there was a choice.
    pub warning: Option<Warning>,
    /// The first revision of the readers that chose this sheet and showed its cells like this.
    pub revision: u32,
}

/// By its first four bytes.
pub(super) fn is_workbook(start: &[u8]) -> bool {
    start == ZIP_MAGIC || start == COMPOUND_FILE_MAGIC
}

fn damaged(error: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("this is no Excel or OpenDocument workbook that can be read; it may be damaged: {error}"))
}

fn zip_member(bytes: &[u8], name: &str) -> io::Result<Vec<u8>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut content = Vec::new();
    read_limited(archive.by_name(name).map_err(damaged)?, &mut content)?;
    Ok(content)
}

fn open(bytes: &[u8]) -> io::Result<Box<dyn Workbook + '_>> {
    if bytes.starts_with(COMPOUND_FILE_MAGIC) {
        return Ok(Box::new(xls::XlsFile::open(bytes)?));
    }
    let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.index_for_name("content.xml").is_some() {
        Ok(Box::new(ods::OdsFile::open(bytes)?))
    } else if archive.index_for_name("xl/workbook.bin").is_some() {
        Err(io::Error::other("this is Excel's binary .xlsb format, which is not read; save it as .xlsx"))
    } else {
        Ok(Box::new(xlsx::XlsxFile::open(bytes)?))
    }
}

/// A sheet with its merged cells filled in, and how well it fits the network.
fn examined(workbook: &mut dyn Workbook, name: &str, naming: &Naming) -> io::Result<(Sheet, Option<Fit>)> {
    let mut sheet = workbook.read(name)?;
    sheet.lower_merged_cells();
    let Some(header) = Header::find(&sheet.to_csv(HEAD_ROWS)?, naming) else { return Ok((sheet, None)) };
    sheet.fill_merged_cells((header.index + header.lines - 1) as u32);
    let fit = header.fit(&sheet.to_csv(header.index + HEAD_ROWS)?, naming);
    Ok((sheet, Some(fit)))
}

/// The `wanted` sheet, or else the first of the visible ones that fit best.
pub(super) fn choose(bytes: &[u8], wanted: Option<&str>, naming: &Naming) -> io::Result<Chosen> {
    let mut workbook = open(bytes)?;
    // A sheet may be a chart.
    let sheets: Vec<_> =
        workbook.sheets().iter().filter(|listed| listed.typ == SheetType::WorkSheet).cloned().collect();
    let names = || sheets.iter().map(|listed| listed.name.as_str());
    let mut candidates: Vec<usize> =
        (0..sheets.len()).filter(|&index| sheets[index].visible == SheetVisible::Visible).collect();
    if let Some(wanted) = wanted {
        let unknown = || io::Error::other(format!("there is no sheet `{wanted}`; the sheets are {}", listed(names())));
        candidates = vec![best_match(wanted, names()).unique().ok_or_else(unknown)?];
    }
    let mut best: Option<(usize, Sheet, Option<Fit>)> = None;
    let mut follows_header = false;
    let mut has_seen_header = false;
    for index in candidates {
        let (sheet, fit) = examined(&mut *workbook, &sheets[index].name, naming)?;
        if best.as_ref().is_none_or(|best| fit > best.2) {
            follows_header = has_seen_header;
            best = Some((index, sheet, fit));
        }
        has_seen_header |= fit.is_some();
    }
    let (index, sheet, _) = best.ok_or_else(|| io::Error::other("the workbook has no visible sheet of cells"))?;
    let name = &sheets[index].name;
    if sheet.is_too_large {
        return Err(io::Error::other(format!(
            "the sheet `{name}` passes the limit of {MOST_CELLS} cells or 512 MiB; save it as CSV"
        )));
    }
    let had_choice = wanted.is_none() && sheets.len() > 1;
    let others = listed(names().filter(|other| other != name));
    let follows_hidden = sheets[..index].iter().any(|listed| listed.visible != SheetVisible::Visible);
    Ok(Chosen {
        csv: sheet.to_csv(usize::MAX)?,
        warning: had_choice.then(|| Warning::SheetChosen { name: name.clone(), others }),
        revision: if sheet.has_times {
            2
        } else {
            u32::from(sheet.differs_from_stored || follows_header || follows_hidden)
        },
    })
}
