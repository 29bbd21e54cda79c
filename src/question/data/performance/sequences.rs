//! Scoring along sequences: each step's cell is predicted from the earlier steps and the step's other cells.

use rustc_hash::FxHashMap;

use super::Metrics;
use super::errors::Compared;
use super::scoring::Outcome;
use crate::formats::cases::Cases;
use crate::method::Options;
use crate::network::Network;
use crate::sequence::reading::{KeyNames, SequenceReader};
use crate::sequence::{Approximation, Filter, GAP, Model, Scratch, Stepper, Steps, Task};
use crate::support::Result;

impl Metrics {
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
        let mut stepper =
            Stepper::new(&model, &model.parameters, Task::Posteriors, &Options { k: None, ..options.clone() });
        let mut filters: FxHashMap<u64, Filter> = FxHashMap::default();
        let mut scratch = Scratch::default();
        while let Some(placed) = reader.next_row(&budget)? {
            let row = placed.number as usize - 1;
            let filter = filters.entry(placed.sequence).or_insert_with(|| Filter::new(Steps::new(model.width())));
            reader.cells.add_to(&mut filter.steps, placed.step);
            while filter.next < placed.step {
                filter.advance(&mut stepper)?;
            }
            filter.steps.keep_last(model.lags + 1);
            let (cell, value) = filter.steps.get(placed.step, target);
            let mut without_label = filter.clone();
            let whole = filter.advance(&mut stepper)?;
            if !is_scored[row] {
                continue;
            }
            without_label.steps.retract(placed.step, target);
            let predicted = without_label.advance_with_posteriors(&mut stepper, &mut scratch)?;
            let mut posterior = vec![0.0; model.nodes[target].states().len()];
            let mut number = None;
            if posterior.is_empty() {
                number = Some(Compared::new(value, &stepper.mixture(target)?)).filter(|_| cell != GAP);
            } else {
                stepper.posterior(target, &mut posterior);
            }
            let outcome = match predicted.failure {
                _ if reader.cells.fault.is_some() => Outcome::Failed("bad_input"),
                _ if cell == GAP => Outcome::Unlabelled,
                Some(failure) => Outcome::Failed(failure.status_name().unwrap_or("bad_input")),
                None => Outcome::Scored {
                    weight: weights[row],
                    log_evidence: if whole.failure.is_some() { f64::NEG_INFINITY } else { whole.log_scale },
                    truth: cell.index(),
                    posterior,
                    number,
                    is_estimate: predicted.approximation != Approximation::None,
                },
            };
            self.add(&outcome);
            self.count(&outcome);
        }
        self.warn(reader.summary.of_rows());
        Ok(())
    }
}
