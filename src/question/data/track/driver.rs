//! The loop over the rows of sequences. It reads a block of rows, works on the block's sequences in parallel, and
//! hands on the answers in the order of the rows. Unlike the loop over cases, it carries messages from block to block.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::answers::{Answered, Job, Piece};
use super::{TrackedPath, Tracking};
use crate::formats::cases::Cases;
use crate::method::Options;
use crate::network::{Network, VarId};
use crate::question::Target;
use crate::question::data::rows::Failure;
use crate::sequence::reading::{KeyNames, Placed, SequenceReader};
use crate::sequence::{Approximation, Filter, Model, Stepper, Steps, Task};
use crate::support::{Budget, Error, InputError, Result, Warning};

/// Blocks grow until they take about this long, or have this many steps.
const BLOCK_TIME: Duration = Duration::from_millis(200);
const FIRST_STEPS: usize = 16;
const MOST_STEPS: usize = 1 << 13;

/// The part of the work that a run does.
#[derive(Default)]
pub(crate) struct Share<'a> {
    /// Which sequences, by their numbers from 1. By default, all.
    pub holds: Option<&'a dyn Fn(u64) -> bool>,
    /// So many lines, or sequences with their paths, are done.
    pub done: u64,
    /// Whether lines carry the cells that are no evidence, and those of the queries.
    pub passes_cells: bool,
}

/// One row of the output.
pub(crate) struct Line<'a> {
    pub number: u64,
    pub sequence: u64,
    pub id: &'a str,
    pub step: usize,
    pub ahead: usize,
    pub values: &'a [f64],
    pub log_evidence: f64,
    pub approximation: Approximation,
    pub failure: Option<&'a Failure>,
    /// Each with its column. A forecast has none.
    pub cells: &'a [(usize, String)],
    piece: &'a Piece,
}

impl Line<'_> {
    pub fn method(&self) -> &'static str {
        super::method_and_status(self.approximation, self.failure).0
    }

    pub fn status(&self) -> &'static str {
        super::method_and_status(self.approximation, self.failure).1
    }
}

/// A piece's row, or the whole piece if it has paths.
struct Slot {
    piece: usize,
    row: usize,
}

pub(crate) struct Block<'b, 'a> {
    pub reader: &'b SequenceReader<'a>,
    job: &'b Job<'a>,
    pieces: &'b mut [Piece],
    slots: &'b [Slot],
}

impl Block<'_, '_> {
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let width = self.job.width();
        self.slots.iter().filter(|_| self.job.tracking.paths.is_none()).map(move |slot| {
            let piece = &self.pieces[slot.piece];
            let Answered { number, step, log_evidence, approximation } = piece.rows[slot.row];
            Line {
                number,
                sequence: piece.latest.sequence,
                id: &piece.id,
                step,
                ahead: step.saturating_sub(piece.latest.step),
                values: &piece.values[slot.row * width..][..width],
                log_evidence,
                approximation,
                failure: piece.failures.get(&slot.row),
                cells: piece.cells.get(slot.row).map_or(&[], Vec::as_slice),
                piece,
            }
        })
    }

    /// Appends the values of `lines`, which must not be read again. Those of one long sequence are not copied.
    pub fn move_values(&mut self, values: &mut Vec<f64>) {
        match self.pieces {
            [only] if values.is_empty() && only.rows.len() == self.slots.len() => {
                *values = std::mem::take(&mut only.values)
            }
            _ => self.lines().for_each(|line| values.extend_from_slice(line.values)),
        }
    }

    /// Returns the number of `lines`, at most.
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn forecast_time(&self, line: &Line) -> Option<String> {
        let last = line.piece.last_time().filter(|_| line.ahead > 0)?;
        Some(self.reader.clock.text(self.reader.clock.after(last, line.ahead as u64)?))
    }

    /// By sequence, with the statuses of its rows whose findings were left out.
    pub fn take_paths(&mut self) -> Vec<(Vec<TrackedPath>, Vec<&'static str>)> {
        let mut all = Vec::new();
        for slot in self.slots.iter().filter(|_| self.job.tracking.paths.is_some()) {
            let piece = &mut self.pieces[slot.piece];
            all.push((
                std::mem::take(&mut piece.paths),
                piece.failures.values().map(|failure| failure.status).collect(),
            ));
        }
        all
    }
}

pub(crate) struct Tracker<'a> {
    job: Job<'a>,
    cases: &'a Cases,
    pub reader: SequenceReader<'a>,
    options: &'a Options,
    budget: Budget,
    terminals: Vec<VarId>,
    /// The steppers that no thread is using. They keep their plans.
    steppers: Mutex<Vec<Stepper<'a>>>,
    /// The block that is being read. By sequence, each of its pieces that has not ended.
    pieces: Vec<Piece>,
    places: BTreeMap<u64, usize>,
    slots: Vec<Slot>,
    steps: usize,
    most_steps: usize,
    /// The sequences that go on, and have no row in this block yet.
    resting: BTreeMap<u64, Piece>,
}

impl<'a> Tracker<'a> {
    /// Returns the cases as they are to be read, and `tracking` with the columns that the network remembers. What can be
    /// read only once is loaded, unless it `may_be_live`: answered as it arrives.
    pub fn prepared(
        (network, model): (&Network, &Model),
        (cases, tracking): (&Cases, &Tracking),
        may_be_live: bool,
        options: &Options,
    ) -> Result<(Cases, Tracking)> {
        let as_steps =
            |cases: &Cases, tracking: &Tracking| cases.as_steps(tracking.id.is_none() && tracking.time.is_none());
        let cases = match as_steps(cases, tracking) {
            cases if cases.can_be_read_again() => cases,
            cases if may_be_live => cases.live(),
            cases => cases.loaded(&model.nodes, &options.start()?)?,
        };
        let tracking = tracking.with_remembered(network, model, &cases);
        Ok((as_steps(&cases, &tracking), tracking))
    }

    pub fn new(model: &'a Model, cases: &'a Cases, tracking: &'a Tracking, options: &'a Options) -> Result<Self> {
        tracking.check()?;
        let budget = options.start()?;
        let mut targets = Vec::new();
        for query in &tracking.queries {
            let target = Target::parse(&model.nodes, query)?;
            let is_continuous = model.nodes[target.variable].is_continuous();
            targets.push(if is_continuous { target.without_range("tracking a continuous variable")? } else { target });
        }
        let widths = targets.iter().map(|target| target.column_names(&model.nodes).len()).collect();
        let names = KeyNames { id: tracking.id.as_deref(), time: tracking.time.as_deref(), finds_stride: false };
        Ok(Self {
            job: Job { model, tracking, targets, widths },
            cases,
            reader: SequenceReader::open(cases, &model.nodes, names, model.template.period, &budget)?,
            options,
            budget,
            terminals: model.nodes.ids().filter(|&node| model.is_terminal(node)).collect(),
            steppers: Mutex::default(),
            pieces: Vec::new(),
            places: BTreeMap::new(),
            slots: Vec::new(),
            steps: 0,
            most_steps: FIRST_STEPS,
            resting: BTreeMap::new(),
        })
    }

    pub fn targets(&self) -> &[Target] {
        &self.job.targets
    }

    pub fn columns(&self) -> Vec<String> {
        self.job.targets.iter().flat_map(|target| target.column_names(&self.job.model.nodes)).collect()
    }

    /// Whether a column's cells go into the output.
    pub fn is_passed(&self, column: usize) -> bool {
        let is_key = [self.reader.id_column(), self.reader.time_column()].contains(&Some(column));
        let is_asked = |node| self.job.targets.iter().any(|target| target.variable == node);
        is_key || self.reader.cells.node_of(column).is_none_or(is_asked)
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.reader.warnings()
    }

    /// A fault in the input ends the run once the rows before it are answered, as far as they can be.
    pub fn run(&mut self, mut share: Share, mut sink: impl FnMut(&mut Block) -> Result<()>) -> Result<()> {
        let is_online = self.job.tracking.is_online();
        let mut previous = 0;
        loop {
            if self.cases.is_live && !self.slots.is_empty() && !self.reader.coder.has_row_ready() {
                self.finish_block(&mut share, &mut sink)?;
            }
            let placed = match self.reader.next_row(&self.budget) {
                Ok(Some(placed)) => placed,
                Ok(None) => break,
                Err(fault) => {
                    let whole =
                        self.slots.iter().take_while(|slot| is_online || self.pieces[slot.piece].has_ended).count();
                    self.slots.truncate(whole);
                    self.finish_block(&mut share, &mut sink)?;
                    return Err(fault);
                }
            };
            if placed.ends_previous {
                self.end(previous);
            }
            previous = placed.sequence;
            if self.steps >= self.most_steps && (is_online || self.places.is_empty()) {
                self.finish_block(&mut share, &mut sink)?;
            }
            if share.holds.is_none_or(|holds| holds(placed.sequence)) {
                self.add_row(placed, share.passes_cells);
            }
            if placed.is_last {
                self.end(placed.sequence);
            }
        }
        let mut open: Vec<u64> = self.places.keys().chain(self.resting.keys()).copied().collect();
        open.sort_unstable();
        for sequence in open {
            self.end(sequence);
        }
        self.finish_block(&mut share, &mut sink)
    }

    /// Returns the place of a sequence that has begun, among the block's pieces.
    #[inline]
    fn place_of(&mut self, sequence: u64) -> Option<usize> {
        if let Some(&place) = self.places.get(&sequence) {
            return Some(place);
        }
        self.pieces.push(self.resting.remove(&sequence)?);
        self.places.insert(sequence, self.pieces.len() - 1);
        Some(self.pieces.len() - 1)
    }

    #[inline]
    fn add_row(&mut self, placed: Placed, passes_cells: bool) {
        let place = self.place_of(placed.sequence).unwrap_or_else(|| self.begin(placed));
        let mut cells = Vec::new();
        for column in (0..self.reader.coder.names.len()).filter(|&column| passes_cells && self.is_passed(column)) {
            cells.extend(self.reader.coder.cell(column).map(|cell| (column, cell.into_owned())));
        }
        let findings = &mut self.reader.cells;
        if let Some(&node) = self.terminals.iter().find(|&&node| findings.has_finding(node)) {
            let name = self.job.model.nodes[node].name();
            findings.fault = Some(InputError::new(format!(
                "`{name}` is a terminal node, and takes a finding only when the network is unrolled"
            )));
            findings.drop_findings();
        }
        let piece = &mut self.pieces[place];
        if let Some(fault) = findings.fault.take() {
            let message = Error::from(self.cases.locate_in_output(fault, placed.line)).to_string();
            piece.failures.insert(piece.rows.len(), Failure { status: "bad_input", message });
        }
        self.steps += placed.step + 1 - piece.filter.steps.len();
        findings.add_to(&mut piece.filter.steps, placed.step);
        if self.job.tracking.paths.is_none() || placed.step == 0 {
            self.slots.push(Slot { piece: place, row: piece.rows.len() });
            piece.cells.extend(passes_cells.then_some(cells));
        }
        piece.latest = placed;
        let (number, step) = (placed.number, placed.step);
        piece.rows.push(Answered { number, step, log_evidence: 0.0, approximation: Approximation::None });
    }

    fn begin(&mut self, first: Placed) -> usize {
        self.places.insert(first.sequence, self.pieces.len());
        self.pieces.push(Piece {
            id: self.reader.id().to_owned(),
            first_row: first.number,
            latest: first,
            has_ended: false,
            filter: Filter::new(Steps::new(self.job.model.width())),
            rows: Vec::new(),
            values: Vec::new(),
            cells: Vec::new(),
            failures: Default::default(),
            paths: Vec::new(),
        });
        self.pieces.len() - 1
    }

    fn end(&mut self, sequence: u64) {
        let Some(place) = self.place_of(sequence) else { return };
        self.places.remove(&sequence);
        let piece = &mut self.pieces[place];
        piece.has_ended = true;
        let forecasts = (piece.rows.len()..).take(self.job.tracking.ahead);
        self.slots.extend(forecasts.map(|row| Slot { piece: place, row }));
        self.steps += self.job.tracking.ahead;
    }

    fn finish_block(&mut self, share: &mut Share, sink: &mut impl FnMut(&mut Block) -> Result<()>) -> Result<()> {
        let started = Instant::now();
        let done = (share.done as usize).min(self.slots.len());
        share.done -= done as u64;
        let Self { job, options, pieces, slots, .. } = self;
        let steppers = &self.steppers;
        // A sequence that goes on needs its message, even if its lines are done.
        let mut is_due: Vec<bool> = pieces.iter().map(|piece| !piece.has_ended && job.tracking.is_online()).collect();
        for slot in &slots[done..] {
            is_due[slot.piece] = true;
        }
        let task = match job.tracking.paths {
            Some(_) => Task::Paths,
            None if job.tracking.smooths => Task::Smoothing,
            None => Task::Filtering,
        };
        let asked = || job.targets.iter().map(|target| target.variable);
        let answer = |(piece, _): (&mut Piece, bool)| {
            let idle = steppers.lock().unwrap_or_else(PoisonError::into_inner).pop();
            let mut stepper = idle
                .unwrap_or_else(|| Stepper::new(job.model, &job.model.parameters, task, options).asking_for(asked()));
            job.answer(piece, &mut stepper)?;
            steppers.lock().unwrap_or_else(PoisonError::into_inner).push(stepper);
            Ok(())
        };
        pieces.par_iter_mut().zip(is_due).filter(|(_, is_due)| *is_due).try_for_each::<_, Result<()>>(answer)?;
        // Paths have no rows to carry errors.
        for piece in pieces.iter().filter(|_| job.tracking.paths.is_some()) {
            for (&place, failure) in &piece.failures {
                self.reader.summary.note(piece.rows[place].number, &Warning::FindingsLeftOut(failure.message.clone()));
            }
        }
        sink(&mut Block { reader: &self.reader, job, pieces, slots: &slots[done..] })?;
        if let Some(piece) = pieces.last() {
            self.budget.report(|| format!("{} rows", piece.latest.number));
        }
        for mut piece in pieces.drain(..).filter(|piece| !piece.has_ended && job.tracking.is_online()) {
            piece.clear(job.model.lags);
            self.resting.insert(piece.latest.sequence, piece);
        }
        self.places.clear();
        self.slots.clear();
        self.steps = 0;
        let is_quick = started.elapsed() < BLOCK_TIME;
        self.most_steps = if is_quick { (2 * self.most_steps).min(MOST_STEPS) } else { (self.most_steps / 2).max(1) };
        Ok(())
    }
}
