//! A long table as sequences: each row's sequence, its step, and its findings.

mod cells;
mod clock;
mod keys;
mod survey;
mod told;

use rustc_hash::FxHashMap;

pub(crate) use cells::CellReader;
pub(crate) use clock::{Clock, Time};
pub(crate) use keys::KeyNames;

use crate::formats::cases::{Cases, Coder, WarningSummary};
use crate::network::{Network, Period};
use crate::support::{Budget, InputError, Result, Warning};
use cells::plain_text;
use keys::Keys;
use survey::{Grouping, Survey};

/// A longer jump must be a typing error, unless the sequence already has a tenth as many steps.
const LONGEST_JUMP: u64 = 10_000;

/// Where a row belongs.
#[derive(Clone, Copy)]
pub(crate) struct Placed {
    /// These two count from 1, the sequences in the order of their first rows.
    pub number: u64,
    pub sequence: u64,
    pub line: usize,
    pub step: usize,
    pub time: Option<Time>,
    /// Whether the sequence of the row before has no more rows, and whether this row's has none. Of standard input
    /// neither is known.
    pub ends_previous: bool,
    pub is_last: bool,
}

pub(crate) struct SequenceReader<'a> {
    cases: &'a Cases,
    pub coder: Coder<'a>,
    keys: Keys<'a>,
    pub cells: CellReader<'a>,
    pub clock: Clock,
    grouping: Grouping,
    /// The latest row, and by id that of each other sequence that may go on.
    latest: Option<Placed>,
    open: FxHashMap<String, Placed>,
    sequences: u64,
    skipped_steps: u64,
    pub summary: WarningSummary,
}

impl<'a> SequenceReader<'a> {
    /// `period` is that of the network, if it has one. Unless the cases are live, they must bear being read twice.
    pub fn open(
        cases: &'a Cases,
        nodes: &'a Network,
        names: KeyNames<'a>,
        period: Option<Period>,
        budget: &Budget,
    ) -> Result<Self> {
        let Survey { clock, grouping } = Survey::of(cases, nodes, names, period, budget)?;
        let coder = Coder::open(cases, nodes, usize::MAX)?;
        let mut keys = Keys::new(names);
        if !coder.columns.is_json() {
            keys.find_columns(&coder).map_err(|error| cases.refusal(error.cause))?;
        }
        let mut cells = CellReader::new(nodes);
        cells.meet_new_columns(&coder)?;
        let (open, summary) = Default::default();
        Ok(Self {
            cases,
            coder,
            keys,
            cells,
            clock,
            grouping,
            latest: None,
            open,
            sequences: 0,
            skipped_steps: 0,
            summary,
        })
    }

    /// Returns the id of the latest row; empty without a column of ids.
    pub fn id(&self) -> &str {
        &self.keys.id
    }

    pub fn id_column(&self) -> Option<usize> {
        self.keys.id_column
    }

    pub fn time_column(&self) -> Option<usize> {
        self.keys.time_column
    }

    /// Leaves the row's findings in `cells`. A row that has no place in time ends the run.
    #[inline]
    pub fn next_row(&mut self, budget: &Budget) -> Result<Option<Placed>> {
        if self.coder.is_due_to_forget() {
            for column in self.coder.forget_long_columns() {
                self.cells.forget(column);
                self.keys.forget();
            }
        }
        let Some((line, fault)) = self.coder.next_row_or_fault(budget)? else { return Ok(None) };
        let placed = self.place(line).map_err(|error| self.cases.locate(fault.clone().unwrap_or(error), line))?;
        self.cells.read(&self.coder, fault, placed.number, &mut self.summary);
        self.latest = Some(placed);
        Ok(Some(placed))
    }

    #[inline]
    fn place(&mut self, line: usize) -> Result<Placed, InputError> {
        let number = self.latest.map_or(1, |latest| latest.number + 1);
        let mut before = self.latest;
        let mut ends_previous = false;
        if let Some(previous_id) = self.keys.read_id(&self.coder)? {
            ends_previous = self.latest.is_some() && matches!(self.grouping, Grouping::Contiguous);
            if let Some(latest) = self.latest.filter(|latest| !ends_previous && !latest.is_last) {
                self.open.insert(previous_id, latest);
            }
            before = self.open.remove(&self.keys.id);
        }
        let time = self.keys.read_time(&self.coder)?.map(|told| self.clock.time_of(told)).transpose()?;
        let is_last = matches!(&self.grouping, Grouping::LastRows(rows) if rows.get(&self.keys.id) == Some(&number));
        let Some(before) = before else {
            self.sequences += 1;
            self.keys.compare_new_id()?;
            return Ok(Placed { number, sequence: self.sequences, line, step: 0, time, ends_previous, is_last });
        };
        let mut steps = 1;
        if let Some((earlier, now)) = before.time.zip(time) {
            let longest = LONGEST_JUMP.max(10 * (before.number.min(before.step as u64)));
            let counted = self.clock.steps_between(earlier, now, longest);
            steps = counted.map_err(|problem| self.bad_time(now, &problem, before))?;
            self.skipped_steps += steps - 1;
        }
        let step = before.step + steps as usize;
        Ok(Placed { number, sequence: before.sequence, line, step, time, ends_previous, is_last })
    }

    #[cold]
    fn bad_time(&self, now: Time, problem: &str, before: Placed) -> InputError {
        let earlier = before.time.map(|time| self.clock.text(time)).unwrap_or_default();
        let place = if self.cases.path().is_some() { "line" } else { "row" };
        let advice = match self.keys.id_column {
            Some(_) => format!(", in the sequence `{}`", self.keys.id),
            None if problem.contains("steps") => String::new(),
            None => "; if there are several sequences, name the column of their ids".to_owned(),
        };
        InputError::new(format!(
            "the time {} {problem} {earlier} of {place} {}{advice}",
            self.clock.text(now),
            before.line
        ))
    }

    /// About the skipped steps, once all rows are read.
    pub fn doubts_about_keys(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let rows = self.latest.map_or(0, |latest| latest.number);
        if self.skipped_steps > rows {
            warnings.push(Warning::MostStepsSkipped { rows, skipped: self.skipped_steps });
        }
        warnings
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let is_unused = |&column: &usize| {
            let is_weight = self.cases.weight_name(self.coder.columns.passed()) == Some(&self.coder.names[column]);
            !is_weight && ![self.id_column(), self.time_column()].contains(&Some(column))
        };
        let unused = (0..self.coder.names.len()).filter(is_unused).map(|column| self.coder.names[column].as_str());
        let mut warnings = self.coder.warnings();
        warnings.extend(self.coder.columns.naming.about_columns(unused));
        warnings.extend(self.doubts_about_keys());
        let has_other_columns =
            (0..self.coder.names.len()).any(|column| is_unused(&column) && self.cells.node_of(column).is_none());
        if self.clock.period.is_some() && self.time_column().is_none() && has_other_columns {
            warnings.push(Warning::TimeNotNamed);
        }
        [warnings, self.summary.of_rows()].concat()
    }
}
