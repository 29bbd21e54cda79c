//! What earlier releases misread. The rows that they stored must not be joined with right ones, so a run that is
//! resumed or merged is checked against this.
//!
//! Revision 0 is that of the first two releases. Each later one corrected how some input is read.

use std::path::Path;

use super::state::{State, Tally};
use crate::formats::cases::{CaseReader, Cases, Naming, RawCase, cell_text};
use crate::formats::evidence::scalar_text;
use crate::formats::json_text::Members;
use crate::network::{Distribution, Network, Notation, Numeral, Points, Variable, is_error_cell};
use crate::support::{Result, eight_bit_text, read_file, to_text};

/// A network, and the file that it was read from, if that is known.
#[derive(Clone, Copy)]
pub(super) struct NetworkFile<'a> {
    pub network: &'a Network,
    pub path: Option<&'a Path>,
}

/// Revision 0 let Netica's titles slide over gaps in their list, and kept the indentation of wrapped ones.
fn has_awkward_titles(text: &str) -> bool {
    text.match_indices("title").any(|(at, _)| {
        let statement = text[at..].split_once(";\n").map_or(&text[at..], |(statement, _)| statement);
        let bare: String = statement.split_whitespace().collect();
        let is_title = bare.starts_with("title=\"") || bare.starts_with("titles=(");
        is_title && (statement.contains("\\\n") || bare.contains("(,") || bare.contains(",,"))
    })
}

/// It also took OpenMarkov's first case for the saved findings, even an empty one.
fn starts_with_empty_case(text: &str) -> bool {
    let Some((_, cases)) = text.split_once("<EvidenceCase") else { return false };
    let first = cases.split("<EvidenceCase").next().unwrap_or_default();
    !first.contains("<Finding") && cases.contains("<Finding")
}

impl NetworkFile<'_> {
    fn text(self) -> String {
        let bytes = self.path.filter(|path| path.is_file()).and_then(|path| read_file(path).ok()).unwrap_or_default();
        to_text(&bytes).unwrap_or_default().into_owned()
    }

    fn has_warning(self, words: &str) -> bool {
        self.network.warnings().iter().any(|warning| warning.contains(words))
    }

    /// The first revision that read the file as it is read now.
    pub(super) fn first_revision_alike(self) -> u32 {
        let text = self.text();
        let is_netica = text.contains("bnet");
        let is_revised = (is_netica && has_awkward_titles(&text)) || starts_with_empty_case(&text);
        u32::from(is_revised || self.has_warning("pgmpy's order"))
    }

    /// Whether the very first release began this run with other numbers from the same file. It misread pyAgrum's order
    /// of tables and XML entities in comments, and lost the digits of tiny noisy-MAX entries.
    pub(super) fn was_misread(self, earlier: &State, fingerprint: Option<&String>) -> bool {
        if !earlier.is_from_first_release() || earlier.fingerprint.as_ref() == fingerprint {
            return false;
        }
        let is_noisy = |variable: &Variable| matches!(variable.distribution, Distribution::NoisyMax { .. });
        let text = self.text();
        self.has_warning("pyAgrum wrote this file, and lists")
            || self.network.variables().iter().any(is_noisy)
            || text.contains("function max")
            || text.matches("<!ENTITY").count() > 1
    }
}

/// The first revision whose `predict` gave the same rows, if `revision` is the first that read the cases alike. It came
/// with revision 1, in which a row without an answer kept its label as the prediction.
pub(super) fn first_prediction_alike(revision: u32, has_labels: bool, saved: Tally) -> u32 {
    let has_failures = saved.bad + saved.impossible + saved.unanswered > 0;
    if revision == 2 || (has_labels && has_failures) { 2 } else { 0 }
}

/// The first revision of the readers that made the same of the first so many cases. In doubt, it is a later one.
pub(super) fn first_revision_alike(cases: &Cases, naming: Naming, count: u64) -> Result<u32> {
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
    [typed, typed.trim_start_matches('\'')].iter().any(|spelling| spelling.to_lowercase() == name.trim().to_lowercase())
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
