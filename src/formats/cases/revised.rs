//! Whether earlier releases read a file of cases as it is read now. If they did not, the rows that they stored must not
//! be joined with new ones.

use super::{CaseReader, Cases, Naming, RawCase, cell_text};
use crate::formats::evidence::{Members, scalar_text};
use crate::network::{Notation, Numeral, Points, Variable, is_error_cell};
use crate::support::{Result, eight_bit_text};

/// The first revision of the readers that made the same of the first so many cases. In doubt, it is a later one.
pub(crate) fn first_revision_alike(cases: &Cases, naming: Naming, count: u64) -> Result<u32> {
    let network = naming.network;
    let (mut reader, columns) = CaseReader::of(cases, naming)?;
    let has_new_heading = columns.variables().any(|(_, id, heading)| !was_heading(&network[id], heading));
    let mut revision = reader.revision.max(u32::from(has_new_heading));
    for _ in 0..count {
        // A fault ends every run at the same place.
        let Ok(Some((_, case))) = reader.next_case() else { break };
        match case {
            RawCase::Cells { cells, .. } => {
                for (column, id, _) in columns.variables() {
                    let cell = cell_text(cells.get(column).unwrap_or_default());
                    revision = revision.max(revision_of_cell(&network[id], &cell, columns.notation));
                }
            }
            RawCase::Coded(..) => {}
            RawCase::Json(line) => {
                let line = eight_bit_text(&line);
                for (key, value) in serde_json::from_str(&line).map_or(Vec::new(), |Members(members)| members) {
                    let Some(variable) = columns.naming.evidence(&key).map(|id| &network[id]) else { continue };
                    let text = scalar_text(value).unwrap_or_default();
                    revision = revision.max(u32::from(!was_heading(variable, &key)));
                    revision = revision.max(revision_of_cell(variable, &text, Notation::default()));
                }
            }
        }
    }
    Ok(revision)
}

fn revision_of_cell(variable: &Variable, cell: &str, notation: Notation) -> u32 {
    if variable.named(cell.trim().trim_start_matches('\'')).unique().is_none() {
        // Revision 2 brought units, dates, times, and failed formulas as gaps.
        let is_plain = !variable.has_unit() && Numeral::parse(cell.trim_end_matches(['%', ' '])).is_some();
        let is_amount = !is_plain && !cell.starts_with('#') && cell.contains(|c: char| c.is_ascii_digit());
        if is_error_cell(cell) || (is_amount && variable.read(cell, notation, &mut Vec::new()).is_ok()) {
            return 2;
        }
    }
    u32::from(!was_read_alike(variable, cell, notation))
}

/// Revision 0 compared names without normalising their accents.
fn was_name(typed: &str, name: &str) -> bool {
    let typed = typed.trim();
    [typed, typed.trim_start_matches('\'')].iter().any(|own| own.to_lowercase() == name.trim().to_lowercase())
}

fn was_heading(variable: &Variable, heading: &str) -> bool {
    heading == variable.name()
        || [variable.name()].into_iter().chain(variable.title()).any(|name| was_name(heading, name))
}

/// It knew names, titles, plain numbers, `TRUE` and `1` for `yes`, and the same missing values.
fn was_read_alike(variable: &Variable, cell: &str, notation: Notation) -> bool {
    let number = cell.trim().replace(',', ".").parse::<f64>().ok();
    let state = match variable.read(cell, notation, &mut Vec::new()) {
        Ok(None) => return true,
        Ok(Some(state)) => state,
        Err(_) => {
            let is_set = notation.has_indices && cell.contains('{');
            let may_have_passed = number.is_some() && (notation.has_indices || notation.points == Points::Unclear);
            return !is_set && !may_have_passed;
        }
    };
    let name = variable.state_name(state);
    let title = variable.details().state_titles.get(state.index());
    if cell == name || was_name(cell, name) || title.is_some_and(|title| was_name(cell, title)) {
        return true;
    }
    let is_truth_name = ["true", "false", "yes", "no"].iter().any(|truth| was_name(name, truth));
    match number {
        Some(_) if cell.split_once(',').is_some_and(|(_, fraction)| fraction.len() == 3) => false,
        Some(number) => variable.plainly_holds(state, number) || (is_truth_name && !notation.has_indices),
        None => is_truth_name && cell.is_ascii() && !cell.contains('#'),
    }
}
