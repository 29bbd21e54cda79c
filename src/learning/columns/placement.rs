//! The sequence and the step of each row of a dataset.

use std::sync::Arc;

use crate::formats::cases::{Cases, CodedColumn, Frame};
use crate::learning::Learning;
use crate::network::{Moment, Network, Period, best_match};
use crate::sequence::reading::{KeyNames, SequenceReader};
use crate::support::{Budget, Error, Result, Warning};

#[derive(Clone)]
pub(crate) struct Placement {
    /// Its sequence and its step, both from 0.
    pub rows: Vec<(usize, usize)>,
    /// By sequence.
    pub lengths: Vec<usize>,
    pub period: Option<Period>,
}

/// Whether its cells are dates that mostly change from row to row.
fn may_be_time(column: &CodedColumn) -> bool {
    let is_date = |cell: &String| cell.trim().is_empty() || Moment::parse(cell.trim().trim_matches('"')).is_some();
    let changes = column.codes.array_windows().filter(|[before, now]| before != now).count();
    column.cells.iter().all(is_date) && 2 * changes >= column.codes.len() && changes > 0
}

impl Placement {
    /// `cases` are in memory.
    pub fn read(cases: &Cases, learning: &Learning, budget: &Budget) -> Result<(Self, Vec<Warning>)> {
        let no_nodes = Network::empty();
        let names = KeyNames { finds_stride: true, ..learning.key_names() };
        let mut reader = SequenceReader::open(cases, &no_nodes, names, None, budget)?;
        let (mut rows, mut lengths) = (Vec::new(), Vec::new());
        while let Some(placed) = reader.next_row(budget)? {
            let sequence = placed.sequence as usize - 1;
            rows.push((sequence, placed.step));
            lengths.resize(lengths.len().max(sequence + 1), 0);
            lengths[sequence] = placed.step + 1;
        }
        Ok((Self { rows, lengths, period: reader.clock.period() }, reader.doubts_about_keys()))
    }

    /// Where sequences are to be learned and no time is named, returns the column of dates, with the rows that are not
    /// blank.
    pub fn find_time(
        cases: &Cases,
        frame: &Frame,
        learning: &Learning,
        budget: &Budget,
    ) -> Result<Option<(String, Arc<Frame>)>> {
        let is_free = |column: &&CodedColumn| {
            let mut named = learning.overrides().map(|(name, _)| name).chain(&learning.id).chain(&learning.query);
            !named.any(|name| best_match(name, [column.name.as_str()].into_iter()).unique().is_some())
        };
        let is_open = learning.time.is_none() && learning.steps_back().is_some();
        let Some(column) = frame.columns.iter().filter(is_free).find(|column| is_open && may_be_time(column)) else {
            return Ok(None);
        };
        let is_filled =
            |&row: &usize| frame.columns.iter().any(|column| column.cell(row).is_some_and(|cell| !cell.is_empty()));
        let filled = frame.part(&(0..frame.lines.len()).filter(is_filled).collect::<Vec<_>>());
        let name = &column.name;
        match Self::read(&cases.with_frame(filled.clone()), &learning.clone().time(name), budget) {
            Err(Error::Input(mut error)) => {
                error.cause +=
                    &format!("; `{name}` is taken for the time, and with --ignore {name} the rows are the steps");
                Err(error.into())
            }
            outcome => outcome.map(|_| Some((name.clone(), Arc::new(filled)))),
        }
    }
}
