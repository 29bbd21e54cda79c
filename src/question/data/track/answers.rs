//! The work on one sequence, or on as much of it as has been read.

use rustc_hash::FxHashMap;

use super::{TrackedPath, Tracking};
use crate::network::VarId;
use crate::question::Target;
use crate::question::data::rows::Failure;
use crate::sequence::reading::{Placed, Time};
use crate::sequence::{
    Approximation, Chain, Filter, Filtered, GAP, History, Model, Scratch, Stepper, Steps, best_paths,
};
use crate::support::{Budget, Error, InputError, Result, Status};

/// A row, or a step of a forecast.
pub(super) struct Answered {
    pub number: u64,
    pub step: usize,
    pub log_evidence: f64,
    pub approximation: Approximation,
}

pub(super) struct Piece {
    pub id: String,
    pub first_row: u64,
    /// The sequence's latest row so far.
    pub latest: Placed,
    pub has_ended: bool,
    pub filter: Filter,
    /// Those since the last block, and after the end the forecasts.
    pub rows: Vec<Answered>,
    pub values: Vec<f64>,
    /// By row, those that pass through, if any are to.
    pub cells: Vec<Vec<(usize, String)>>,
    /// By place among `rows`.
    pub failures: FxHashMap<usize, Failure>,
    pub paths: Vec<TrackedPath>,
}

pub(super) struct Job<'a> {
    pub model: &'a Model,
    pub tracking: &'a Tracking,
    pub targets: Vec<Target>,
    /// How many values each has.
    pub widths: Vec<usize>,
}

impl Piece {
    pub fn last_time(&self) -> Option<Time> {
        self.latest.time
    }

    /// Leaves what the next block needs.
    pub fn clear(&mut self, lags: usize) {
        self.filter.steps.keep_last(lags);
        self.rows = Vec::new();
        self.values = Vec::new();
        self.cells = Vec::new();
        self.failures.clear();
    }
}

/// Notes a step's outcome, if it has a row. Steps come in order, and `next` is the first row that has none yet.
fn note(
    rows: &mut [Answered],
    failures: &mut FxHashMap<usize, Failure>,
    next: &mut usize,
    step: usize,
    filtered: Filtered,
) -> Result<()> {
    let Some(row) = rows.get_mut(*next).filter(|row| row.step == step) else { return Ok(()) };
    (row.log_evidence, row.approximation) = (filtered.log_scale, filtered.approximation);
    if let Some(error) = filtered.failure {
        failures.insert(*next, Failure::of(*error)?);
    }
    *next += 1;
    Ok(())
}

impl Job<'_> {
    pub fn width(&self) -> usize {
        self.widths.iter().sum()
    }

    #[inline]
    fn write_values(&self, stepper: &Stepper, mut values: &mut [f64]) -> Result<()> {
        for (target, &width) in self.targets.iter().zip(&self.widths) {
            let (of_target, others) = values.split_at_mut(width);
            let variable = &self.model.nodes[target.variable];
            if variable.is_continuous() {
                of_target.copy_from_slice(&stepper.mixture(target.variable)?.figures());
            } else if target.is_event() {
                let mut shares = vec![0.0; variable.states().len()];
                stepper.posterior(target.variable, &mut shares);
                of_target.copy_from_slice(&target.by_outcome(shares));
            } else {
                stepper.posterior(target.variable, of_target);
            }
            values = others;
        }
        Ok(())
    }

    pub fn answer(&self, piece: &mut Piece, stepper: &mut Stepper) -> Result<()> {
        if let Some(count) = self.tracking.paths {
            return self.rank(piece, count, stepper);
        }
        let width = self.width();
        let mut next = 0;
        if self.tracking.smooths {
            if !self.smooth_chain(piece, stepper.budget())? {
                self.smooth(piece, stepper)?;
            }
            next = piece.rows.len();
        }
        let Piece { filter, rows, values, failures, latest, .. } = piece;
        values.resize(rows.len() * width, f64::NAN);
        for step in (latest.step + 1..).take(if piece.has_ended { self.tracking.ahead } else { 0 }) {
            rows.push(Answered { number: latest.number, step, log_evidence: 0.0, approximation: Approximation::None });
            values.resize(rows.len() * width, f64::NAN);
            filter.steps.pad_to(step + 1);
        }
        let mut scratch = Scratch::default();
        while next < rows.len() {
            let step = filter.next;
            if rows[next].step > step {
                filter.advance(stepper)?;
                continue;
            }
            let outcome = filter.advance_with_posteriors(stepper, &mut scratch).and_then(|filtered| {
                self.write_values(stepper, &mut values[next * width..][..width])?;
                Ok(Filtered { log_scale: if step > latest.step { 0.0 } else { filtered.log_scale }, ..filtered })
            });
            match outcome {
                // A forecast that overflows takes nothing from the rows before it.
                Err(Error::Input(InputError { cause, .. })) if step > latest.step => {
                    let failure = |place| (place, Failure { status: "bad_input", message: cause.clone() });
                    failures.extend((next..rows.len()).map(failure));
                    break;
                }
                outcome => note(rows, failures, &mut next, step, outcome?)?,
            }
        }
        for (&place, failure) in failures.iter() {
            values[place * width..][..width].fill(f64::NAN);
            rows[place].log_evidence = if failure.status == "impossible" { f64::NEG_INFINITY } else { f64::NAN };
        }
        Ok(())
    }

    /// Returns whether the sequence is a chain, of which nothing else is asked, and has been smoothed as one.
    fn smooth_chain(&self, piece: &mut Piece, budget: &Budget) -> Result<bool> {
        let Piece { filter, rows, values, .. } = piece;
        let chain = Chain::of(self.model, &self.model.parameters, &filter.steps, true);
        let Some(chain) = chain.filter(|chain| self.targets.iter().all(|target| target.variable == chain.node)) else {
            return Ok(false);
        };
        let mut pending = rows.iter_mut().peekable();
        let note = |step: usize, log_evidence: f64| {
            if let Some(row) = pending.next_if(|row| row.step == step) {
                row.log_evidence = log_evidence;
            }
        };
        let Some(mut shares) = chain.filter(&filter.steps, budget, note)? else { return Ok(false) };
        let states = self.model.nodes[chain.node].states().len();
        filter.skip_to_end(&shares[shares.len() - states..]);
        chain.smooth(&filter.steps, &mut shares, |_| {});
        if rows.len() == filter.steps.len() && matches!(&self.targets[..], [only] if !only.is_event()) {
            *values = shares;
            return Ok(true);
        }
        for row in rows {
            for target in &self.targets {
                values.extend(target.by_outcome(shares[row.step * states..][..states].to_vec()));
            }
        }
        Ok(true)
    }

    fn smooth(&self, piece: &mut Piece, stepper: &mut Stepper) -> Result<()> {
        let Piece { filter, rows, values, failures, .. } = piece;
        values.resize(rows.len() * self.width(), f64::NAN);
        let mut next = 0;
        let mut history =
            History::record(filter, stepper, |step, filtered| note(rows, failures, &mut next, step, filtered))?;
        let (width, approximation) = (self.width(), history.approximation);
        let mut pending = rows.iter_mut().zip(values.chunks_exact_mut(width)).enumerate().rev().peekable();
        let mut has_collapsed = false;
        history.smooth(&filter.steps, stepper, |step, stepper| {
            has_collapsed |= stepper.has_collapsed();
            let Some((place, (row, values))) = pending.next_if(|(_, (row, _))| row.step == step) else { return Ok(()) };
            if has_collapsed {
                let message = "too few of the sampled states agree with the later rows; leave out --smooth".to_owned();
                failures.insert(place, Failure { message, ..Failure::of(Error::Stopped(Status::WorkLimit))? });
            }
            row.approximation = approximation;
            self.write_values(stepper, values)
        })
    }

    /// Returns the nodes that paths list. Fails for one that is not asked for and cannot be summed out.
    fn on_paths(&self, steps: &Steps) -> Result<Vec<VarId>> {
        let model = self.model;
        let mut shown = Vec::new();
        for node in model.nodes.ids().filter(|&node| !model.nodes[node].is_continuous() && !model.is_terminal(node)) {
            let is_open = |step: usize| {
                steps.get(step, node).0 == GAP && (!model.is_leaf(node) || steps.likelihood(step, node).is_some())
            };
            let is_maximised = (0..if model.is_static(node) { 1 } else { steps.len() }).any(is_open);
            let is_asked = self.targets.iter().any(|target| target.variable == node);
            if is_maximised && !is_asked && !self.targets.is_empty() {
                let name = model.nodes[node].name();
                return Err(Error::Options(format!(
                    "`{name}` is not always known, and cannot be summed out of the paths; add --query {name}"
                )));
            }
            shown.extend((is_maximised || is_asked).then_some(node));
        }
        Ok(shown)
    }

    fn rank(&self, piece: &mut Piece, count: usize, stepper: &mut Stepper) -> Result<()> {
        let Piece { filter, rows, failures, .. } = piece;
        let shown = self.on_paths(&filter.steps)?;
        let mut next = 0;
        let (paths, approximation) =
            best_paths(filter, stepper, count, |step, filtered| note(rows, failures, &mut next, step, filtered))?;
        let model = self.model;
        for (rank, path) in (1..).zip(paths) {
            let of_node = |&node: &VarId| {
                let states = path.states[node.0..].iter().step_by(model.width()).map(|state| state.0).collect();
                (model.nodes[node].name().to_owned(), model.nodes[node].states().to_vec(), states)
            };
            piece.paths.push(TrackedPath {
                id: self.tracking.id.as_ref().map(|_| piece.id.clone()),
                row: piece.first_row,
                rank,
                log_probability: path.log_probability,
                states: shown.iter().map(of_node).collect(),
                method: approximation.method(),
                status: approximation.status().name(),
            });
        }
        Ok(())
    }
}
