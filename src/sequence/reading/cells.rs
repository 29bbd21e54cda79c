//! A row's findings about the nodes. What a cell of a discrete node means is worked out once.

use std::borrow::Cow;

use serde_json::Value;

use crate::evidence::Evidence;
use crate::formats::cases::{Coder, NO_CELL, WarningSummary};
use crate::network::{Finding, LARGEST_NUMBER, Measurement, Network, StateId, VarId};
use crate::sequence::{GAP, Steps};
use crate::support::InputError;

/// Without outer spaces, and without the quotes of JSON.
pub(crate) fn plain_text<'c>(cell: &'c str, coder: &Coder) -> Cow<'c, str> {
    if !coder.columns.has_json_cells || !cell.starts_with(['"', 'n']) {
        return cell.trim().into();
    }
    serde_json::from_str::<Value>(cell).unwrap_or_default().as_str().unwrap_or_default().trim().to_owned().into()
}

/// A column that names a node.
struct Source {
    column: usize,
    node: VarId,
    /// Whether a number in a frame is the node's value as it stands.
    takes_numbers: bool,
    /// By code, where that is known and all there is to say.
    meanings: Vec<Option<(StateId, f64)>>,
}

pub(crate) struct CellReader<'a> {
    nodes: &'a Network,
    sources: Vec<Source>,
    /// JSON Lines may bring new columns at any time.
    known_columns: usize,
    /// The states of the latest row. It has no findings if it has a fault.
    states: Vec<StateId>,
    values: Vec<f64>,
    likelihoods: Vec<(VarId, Vec<f64>)>,
    pub fault: Option<InputError>,
}

impl<'a> CellReader<'a> {
    pub fn new(nodes: &'a Network) -> Self {
        let (states, values) = (vec![GAP; nodes.size()], vec![f64::NAN; nodes.size()]);
        Self { nodes, sources: Vec::new(), known_columns: 0, states, values, likelihoods: Vec::new(), fault: None }
    }

    pub(super) fn meet_new_columns(&mut self, coder: &Coder) -> Result<(), InputError> {
        while let Some(name) = coder.names.get(self.known_columns) {
            self.known_columns += 1;
            let Some(node) = coder.columns.naming.variable(name) else { continue };
            let variable = &self.nodes[node];
            if self.sources.iter().any(|source| source.node == node) {
                return Err(InputError::new(format!("`{}` has two columns", variable.name())));
            }
            let takes_numbers =
                variable.is_continuous() && variable.details().cells.missing.is_empty() && !coder.has_missing_marks();
            self.sources.push(Source { column: self.known_columns - 1, node, takes_numbers, meanings: Vec::new() });
        }
        Ok(())
    }

    pub fn node_of(&self, column: usize) -> Option<VarId> {
        self.sources.iter().find(|source| source.column == column).map(|source| source.node)
    }

    pub(super) fn forget(&mut self, column: usize) {
        for source in self.sources.iter_mut().filter(|source| source.column == column) {
            source.meanings.clear();
        }
    }

    #[inline]
    pub(super) fn read(&mut self, coder: &Coder, fault: Option<InputError>, row: u64, summary: &mut WarningSummary) {
        self.likelihoods.clear();
        self.fault = fault.or_else(|| self.read_sources(coder, row, summary).err());
        if self.fault.is_some() {
            self.drop_findings();
        }
    }

    pub fn drop_findings(&mut self) {
        self.states.fill(GAP);
        self.values.fill(f64::NAN);
        self.likelihoods.clear();
    }

    pub fn has_finding(&self, node: VarId) -> bool {
        self.states[node.0] != GAP || self.likelihoods.iter().any(|(weighted, _)| *weighted == node)
    }

    #[inline]
    fn read_sources(&mut self, coder: &Coder, row: u64, summary: &mut WarningSummary) -> Result<(), InputError> {
        self.meet_new_columns(coder)?;
        for place in 0..self.sources.len() {
            let Source { column, node, takes_numbers, ref meanings } = self.sources[place];
            let code = coder.codes[column];
            (self.states[node.0], self.values[node.0]) = match meanings.get(code as usize) {
                Some(&Some(meaning)) => meaning,
                _ if code == NO_CELL => (GAP, f64::NAN),
                _ if let Some(number) =
                    coder.number(column).filter(|number| takes_numbers && number.abs() <= LARGEST_NUMBER) =>
                {
                    (StateId(0), number)
                }
                _ => self.read_cell(place, coder, row, summary)?,
            };
        }
        Ok(())
    }

    fn read_cell(
        &mut self,
        place: usize,
        coder: &Coder,
        row: u64,
        summary: &mut WarningSummary,
    ) -> Result<(StateId, f64), InputError> {
        let Source { column, node, meanings, .. } = &mut self.sources[place];
        let mut evidence = Evidence::new(self.nodes);
        coder.columns.read_value(*node, &coder.cell(*column).unwrap_or_default(), &mut evidence)?;
        for doubt in &evidence.warnings {
            summary.note(row, doubt);
        }
        let meaning = match (evidence.findings.remove(node), evidence.measurements.get(node)) {
            (None, None) => (GAP, f64::NAN),
            (Some(Finding::State(state)), _) => (state, f64::NAN),
            (_, Some(&Measurement::Exact(value))) => (StateId(0), value),
            (Some(Finding::Likelihood(weights)), _) => {
                self.likelihoods.push((*node, weights));
                return Ok((GAP, f64::NAN));
            }
            _ => {
                return Err(InputError::new(format!(
                    "in a sequence, `{}` takes one plain number",
                    self.nodes[*node].name()
                )));
            }
        };
        if evidence.warnings.is_empty() {
            let code = coder.codes[*column] as usize;
            meanings.resize(meanings.len().max(code + 1), None);
            meanings[code] = Some(meaning);
        }
        Ok(meaning)
    }

    /// Puts the latest row at this step, after any steps that were skipped.
    #[inline]
    pub fn add_to(&mut self, steps: &mut Steps, step: usize) {
        steps.pad_to(step);
        steps.push(&self.states, &self.values);
        while let Some((node, weights)) = self.likelihoods.pop() {
            steps.set_likelihood(step, node, weights);
        }
    }
}
