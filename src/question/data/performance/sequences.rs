//! Scoring along sequences: each step's cell is predicted from the earlier steps and the step's other cells.

use super::Metrics;
use super::errors::Compared;
use super::horizons::Horizons;
use super::scoring::Outcome;
use crate::factor::place_of_largest;
use crate::formats::cases::Cases;
use crate::method::Options;
use crate::network::{Network, VarId};
use crate::sequence::reading::{KeyNames, SequenceReader};
use crate::sequence::{Approximation, Filter, GAP, Model, Scratch, Stepper, Steps, Task};
use crate::support::Result;

/// The forecasts of one fold take about so many steps in all, from origins that are spread evenly.
const MAX_FORECAST_STEPS: usize = 3000;

/// A row that counts.
struct Scored {
    step: usize,
    weight: f64,
    is_bad: bool,
}

/// Returns a node's likeliest state or its mean, and for a number its interval.
fn prediction(stepper: &Stepper, node: VarId) -> Result<(f64, [f64; 2])> {
    let mut posterior = vec![0.0; stepper.model().nodes[node].states().len()];
    if posterior.is_empty() {
        return stepper.mixture(node).map(|mixture| (mixture.mean, mixture.interval()));
    }
    stepper.posterior(node, &mut posterior);
    Ok((place_of_largest(&posterior) as f64, [f64::NAN; 2]))
}

impl Metrics {
    /// Has sequences scored beside repeating the last value or one of these seasons, and forecast so far `ahead`.
    pub(crate) fn follow_in_time(&mut self, seasons: &[f64], ahead: usize) {
        self.horizons = Some(Horizons::new(seasons, ahead, self.outcomes.is_empty()));
    }

    /// By row, `is_scored` says whether it counts, or only leads up to those that do. `weights` are by row too.
    pub(crate) fn add_sequences(
        &mut self,
        cases: &Cases,
        names: KeyNames,
        (is_scored, weights): (&[bool], &[f64]),
        network: &Network,
        options: &Options,
    ) -> Result<()> {
        let budget = options.start()?;
        let model = Model::new(network, "validation")?;
        let target = model.nodes.variable(self.variable.as_deref().unwrap_or_default())?;
        let mut reader = SequenceReader::open(cases, &model.nodes, names, model.template.period, &budget)?;
        let mut sequences: Vec<(Steps, Vec<Scored>)> = Vec::new();
        while let Some(placed) = reader.next_row(&budget)? {
            let (row, sequence) = (placed.number as usize - 1, placed.sequence as usize - 1);
            sequences.resize_with(sequences.len().max(sequence + 1), || (Steps::new(model.width()), Vec::new()));
            let (steps, scored) = &mut sequences[sequence];
            reader.cells.add_to(steps, placed.step);
            let is_bad = reader.cells.fault.is_some();
            scored.extend(is_scored[row].then_some(Scored { step: placed.step, weight: weights[row], is_bad }));
        }
        let ahead = self.horizons.as_ref().map_or(0, Horizons::ahead);
        let stride = (is_scored.iter().filter(|&&is_scored| is_scored).count() * ahead).div_ceil(MAX_FORECAST_STEPS);
        let mut stepper =
            Stepper::new(&model, &model.parameters, Task::Filtering, &Options { k: None, ..options.clone() });
        let mut origins = 0_usize;
        for (steps, scored) in &sequences {
            let mut filter = Filter::new(Steps::new(model.width()));
            for row in scored {
                while filter.next < row.step {
                    filter.steps.push(steps.row(filter.next).0, steps.row(filter.next).1);
                    filter.advance(&mut stepper)?;
                }
                filter.steps.keep_last(model.lags + 1);
                if ahead > 0 && origins.is_multiple_of(stride) {
                    self.add_forecasts((steps, target), filter.clone(), row.weight, &mut stepper)?;
                }
                origins += 1;
                filter.steps.push(steps.row(row.step).0, steps.row(row.step).1);
                self.add_step((steps, target), &mut filter, row, &mut stepper)?;
            }
        }
        self.warn(reader.summary.of_rows());
        Ok(())
    }

    /// Scores the forecasts from where `filter` stands.
    fn add_forecasts(
        &mut self,
        (steps, target): (&Steps, VarId),
        mut filter: Filter,
        weight: f64,
        stepper: &mut Stepper,
    ) -> Result<()> {
        let Some(horizons) = &mut self.horizons else { return Ok(()) };
        let mut scratch = Scratch::default();
        for (ahead, step) in (1..=horizons.ahead()).zip(filter.next..steps.len()) {
            filter.steps.pad_to(step + 1);
            filter.advance_with_posteriors(stepper, &mut scratch)?;
            horizons.add((steps, step, target), ahead, prediction(stepper, target)?, weight);
        }
        Ok(())
    }

    /// Scores the next step of `filter`, and takes it.
    fn add_step(
        &mut self,
        (steps, target): (&Steps, VarId),
        filter: &mut Filter,
        row: &Scored,
        stepper: &mut Stepper,
    ) -> Result<()> {
        let (cell, value) = steps.get(row.step, target);
        let mut without_label = filter.clone();
        let whole = filter.advance(stepper)?;
        without_label.steps.retract(row.step, target);
        let predicted = without_label.advance_with_posteriors(stepper, &mut Scratch::default())?;
        let mut posterior = vec![0.0; self.outcomes.len()];
        let mut number = None;
        if posterior.is_empty() {
            number = Some(Compared::new(value, &stepper.mixture(target)?)).filter(|_| cell != GAP);
        } else {
            stepper.posterior(target, &mut posterior);
        }
        let outcome = match predicted.failure {
            _ if row.is_bad => Outcome::Failed("bad_input"),
            _ if cell == GAP => Outcome::Unlabelled,
            Some(failure) => Outcome::Failed(failure.status_name().unwrap_or("bad_input")),
            None => Outcome::Scored {
                weight: row.weight,
                log_evidence: if whole.failure.is_some() { f64::NEG_INFINITY } else { whole.log_scale },
                truth: cell.index(),
                posterior,
                number,
                is_estimate: predicted.approximation != Approximation::None,
            },
        };
        if let (Outcome::Scored { .. }, Some(horizons)) = (&outcome, &mut self.horizons) {
            horizons.add((steps, row.step, target), 0, prediction(stepper, target)?, row.weight);
        }
        self.add(&outcome);
        self.count(&outcome);
        Ok(())
    }
}
