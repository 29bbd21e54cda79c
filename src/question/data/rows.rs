//! The one loop over rows. It reads each as evidence, answers them in parallel, and hands the results to a sink in
//! their order. `batch`, `predict`, `score` and the frames of Python differ only in the answer and the sink.

use crate::evidence::Evidence;
use crate::formats::cases::{CaseReader, Columns, Passed, RawCase, WarningSummary};
use crate::support::{Budget, Error, InputError, Result, Status, Warning, in_order};

/// One row while it is being answered.
pub(crate) struct Row<'a> {
    /// From 1.
    pub number: u64,
    pub line: usize,
    pub case: &'a RawCase,
    /// Its cells that are no evidence.
    pub passed: Passed,
    pub warnings: Vec<Warning>,
}

/// Why a row has no answer. The other rows go on.
#[derive(Debug, Clone)]
pub(crate) struct Failure {
    /// As in [`Error::status_name`].
    pub status: &'static str,
    pub message: String,
}

impl Failure {
    /// An error that is not the row's own is handed back, and ends the run.
    pub fn of(error: Error) -> Result<Self> {
        match error.status_name() {
            Some(status) if !matches!(error, Error::Stopped(Status::Interrupted)) => {
                Ok(Self { status, message: error.to_string() })
            }
            _ => Err(error),
        }
    }
}

/// What is done with each row, on the worker threads.
pub(crate) trait RowJob<'n>: Sync {
    type Answer;
    /// What the sink gets.
    type Output: Send + Sync;

    fn answer(&self, row: &mut Row, evidence: &Evidence<'n>) -> Result<Self::Answer>;

    fn output(&self, row: &mut Row, outcome: Result<Self::Answer, Failure>) -> Self::Output;

    /// Adds the place to an error in a row's cells, unless the output shows that anyway.
    fn locate(&self, error: InputError, _line: usize) -> InputError {
        error
    }
}

pub(crate) struct RowDriver<'a, 'n> {
    reader: CaseReader,
    columns: &'a Columns<'n>,
    /// What holds for every row.
    shared: Evidence<'n>,
    pub summary: WarningSummary,
}

struct Finished<T> {
    number: u64,
    output: T,
    warnings: Vec<Warning>,
    /// The keys of a JSON line that are no evidence.
    passed_keys: Vec<String>,
}

/// Numbers all rows from 1.
pub(crate) fn every_row() -> impl FnMut() -> Option<u64> {
    let mut numbers = 1..;
    move || numbers.next()
}

impl<'a, 'n> RowDriver<'a, 'n> {
    pub fn new(reader: CaseReader, columns: &'a Columns<'n>, shared: &Evidence<'n>) -> Self {
        let shared = Evidence { warnings: Vec::new(), ..shared.clone() };
        Self { reader, columns, shared, summary: WarningSummary::default() }
    }

    /// `next_number` is asked once for each row, and gives nothing for one that is to be skipped.
    pub fn run<J: RowJob<'n>>(
        &mut self,
        job: &J,
        mut next_number: impl FnMut() -> Option<u64>,
        mut sink: impl FnMut(&mut dyn Iterator<Item = &J::Output>) -> Result<()>,
        budget: &Budget,
    ) -> Result<()> {
        let Self { reader, columns, shared, summary } = self;
        let next_row = || {
            while let Some((line, case)) = reader.next_case()? {
                budget.check_cancelled()?;
                if let Some(number) = next_number() {
                    return Ok(Some((number, line, case)));
                }
            }
            Ok(None)
        };
        let work = |&(number, line, ref case): &(u64, usize, RawCase)| {
            let mut evidence = shared.clone();
            let (passed, read) = columns.read(case, &mut evidence);
            let mut row = Row { number, line, case, passed, warnings: std::mem::take(&mut evidence.warnings) };
            let answer =
                read.map_err(|error| job.locate(error, line).into()).and_then(|()| job.answer(&mut row, &evidence));
            let outcome = match answer {
                Ok(answer) => Ok(answer),
                Err(error) => Err(Failure::of(error)?),
            };
            let output = job.output(&mut row, outcome);
            let passed_keys =
                if columns.is_json() { row.passed.into_iter().map(|(key, _)| key).collect() } else { Vec::new() };
            Ok(Finished { number, output, warnings: row.warnings, passed_keys })
        };
        let save = |rows: &[&Finished<J::Output>]| {
            for row in rows {
                for warning in &row.warnings {
                    summary.note(row.number, warning);
                }
                for key in &row.passed_keys {
                    summary.note_key(key);
                }
            }
            sink(&mut rows.iter().map(|row| &row.output))
        };
        in_order(next_row, work, save, budget)
    }

    /// About the rows so far, beyond what the file's opening has said.
    pub fn file_warnings(&self) -> Vec<Warning> {
        self.reader.warnings()
    }
}
