//! Sequences to learn from: the rows of a long table, or a row for each sequence with a column for each step.

use super::Sequences;
use crate::formats::cases::{Cases, Coder, weights};
use crate::learning::mixed::Records;
use crate::learning::{Dataset, Learning, Placement};
use crate::network::{Network, Period, StateId, VarId};
use crate::sequence::reading::SequenceReader;
use crate::sequence::{GAP, Model, Steps};
use crate::support::Warning;
use crate::support::{Budget, InputError, Result};

/// The bytes of a step's cell, in all its copies while a network is learned.
const BYTES_PER_CELL: f64 = 40.0;

/// Steps without a row take memory that the table did not.
fn admit_skipped(steps: usize, width: usize, budget: &Budget) -> Result<()> {
    budget.admit(BYTES_PER_CELL * steps as f64 * width as f64)
}

impl Sequences {
    fn empty() -> Self {
        Self { steps: Vec::new(), weights: Vec::new(), cases: 0.0 }
    }

    /// For a row of this sequence, which may be the next new one.
    fn for_row(&mut self, sequence: usize, width: usize, weight: f64) -> Result<&mut Steps, InputError> {
        if sequence == self.steps.len() {
            self.steps.push(Steps::new(width));
            self.weights.push(weight);
        } else if weight != self.weights[sequence] {
            return Err(InputError::new("a weight is for a whole sequence, and this row has another than its first"));
        }
        self.cases += weight;
        Ok(&mut self.steps[sequence])
    }

    fn without_weightless(mut self) -> Self {
        let mut weights = self.weights.iter();
        self.steps.retain(|_| weights.next().is_some_and(|&weight| weight > 0.0));
        self.weights.retain(|&weight| weight > 0.0);
        self
    }

    pub fn of_dataset(dataset: &Dataset, placement: &Placement, budget: &Budget) -> Result<Self> {
        let width = dataset.cells.len();
        admit_skipped(placement.lengths.iter().sum::<usize>() - placement.rows.len(), width, budget)?;
        let mut sequences = Self::empty();
        for (row, &(sequence, step)) in placement.rows.iter().enumerate() {
            let of_row = |error: InputError| InputError::new(format!("row {}: {}", row + 1, error.cause));
            let steps = sequences.for_row(sequence, width, dataset.weights[row]).map_err(of_row)?;
            steps.pad_to(step + 1);
            for node in dataset.network.ids() {
                let value = dataset.values[node.0].get(row).copied().unwrap_or(f64::NAN);
                steps.set(step, node, (StateId(dataset.cells[node.0][row]), value));
            }
        }
        Ok(sequences.without_weightless())
    }

    /// Whether the cases have a row for each step, rather than columns such as `X[3]`.
    pub fn are_long(cases: &Cases, model: &Model, learning: &Learning, budget: &Budget) -> bool {
        if learning.id.is_some() || learning.time.is_some() {
            return true;
        } else if !cases.can_be_read_again() {
            return false;
        }
        let Ok(mut coder) = Coder::open(cases, &model.nodes, usize::MAX) else { return false };
        let is_repeated = |node: VarId| !model.is_static(node) && !model.is_terminal(node);
        coder.next_row(budget).is_ok()
            && coder.names.iter().any(|name| coder.columns.naming.variable(name).is_some_and(is_repeated))
    }

    /// Also returns the length of a step, and the warnings. A row that cannot be read is an error.
    pub fn read(
        cases: &Cases,
        model: &Model,
        learning: &Learning,
        budget: &Budget,
    ) -> Result<(Self, Option<Period>, Vec<Warning>)> {
        let mut reader =
            SequenceReader::open(cases, &model.nodes, learning.key_names(), model.template.period, budget)?;
        let mut sequences = Self::empty();
        let mut skipped = 0;
        while let Some(placed) = reader.next_row(budget)? {
            let mut add = || {
                reader.cells.fault.take().map_or(Ok(()), Err)?;
                let mut weight = 1.0;
                if let Some(name) = cases.weight_name(reader.coder.columns.passed()) {
                    let column = weights::place(name, reader.coder.names.iter().map(String::as_str))?;
                    weight =
                        weights::read(&reader.coder.cell(column).unwrap_or_default(), reader.coder.columns.notation)?;
                }
                let steps = sequences.for_row(placed.sequence as usize - 1, model.width(), weight)?;
                skipped += placed.step - steps.len();
                reader.cells.add_to(steps, placed.step);
                settle(steps, placed.step, model)
            };
            add().map_err(|error| cases.locate(error, placed.line))?;
            admit_skipped(skipped, model.width(), budget)?;
        }
        let sequences = sequences.without_weightless();
        if sequences.records(model.width()).cells.iter().all(|&cell| cell == GAP) {
            return Err(cases.refusal("no case says anything about the network's variables"));
        }
        Ok((sequences, reader.clock.period(), reader.warnings()))
    }

    /// From cases about the unrolled network.
    pub fn of_wide(records: &Records, unrolled: &Network, model: &Model) -> Result<Self> {
        let copies = model.copies_in(unrolled);
        let mut sequences = Self::empty();
        for (row, &weight) in records.weights.iter().enumerate() {
            let steps = sequences.for_row(row, model.width(), weight)?;
            steps.pad_to(model.template.slices);
            let (cells, values) = records.row(row);
            for &(step, family, id) in &copies {
                steps.set(step, family.node, (cells[id.0], values[id.0]));
            }
            settle(steps, model.template.slices - 1, model)?;
        }
        Ok(sequences)
    }
}

/// Refuses the findings of the latest step that cannot be learned from, and moves those outside time to the first.
fn settle(steps: &mut Steps, step: usize, model: &Model) -> Result<(), InputError> {
    for node in model.nodes.ids() {
        let (first, finding) = (steps.get(0, node), steps.get(step, node));
        let problem = match finding.0 {
            _ if steps.has_likelihoods() && steps.likelihood(step, node).is_some() => {
                "needs one plain value to learn from"
            }
            GAP => continue,
            _ if model.is_terminal(node) => "is a terminal node, whose table is not learned from sequences",
            _ if !model.is_static(node) => continue,
            cell if first.0 == GAP || (first.0 == cell && first.1.total_cmp(&finding.1).is_eq()) => {
                steps.set(0, node, finding);
                continue;
            }
            _ => "stands outside time, and has another value here than earlier in its sequence",
        };
        return Err(InputError::new(format!("`{}` {problem}", model.nodes[node].name())));
    }
    Ok(())
}
