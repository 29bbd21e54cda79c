//! Learning from sequences: one set of parameters for all steps, by counting or by EM (Baum–Welch).

mod expectation;
mod lagged;
mod reading;

use super::mixed::{Fitting, Prior, Records, Statistics};
use super::tables::unobserved_warnings;
use super::{Fitted, Learning};
use crate::method::Options;
use crate::network::{Network, StateId, VarId};
use crate::sequence::{Filter, Model, Stepper, Steps, Task, best_paths};
use crate::support::{Budget, InputError, Result, random_stream};
use expectation::ForwardBackward;

/// A regression of the first steps is learned from them alone if it has so many sequences for each parameter.
const ENOUGH_SEQUENCES: f64 = 10.0;
/// The components of a mixture that grows, in the many passes of EM.
const COMPONENTS: usize = 16;

pub(crate) struct Sequences {
    pub steps: Vec<Steps>,
    pub weights: Vec<f64>,
    /// The rows that were read, each by its weight.
    pub cases: f64,
}

impl Sequences {
    /// All steps, one sequence after another.
    pub fn records(&self, width: usize) -> Records {
        let mut records = Records::new(width);
        for (steps, &weight) in self.steps.iter().zip(&self.weights) {
            for step in 0..steps.len() {
                records.cells.extend(steps.row(step).0);
                records.values.extend(steps.row(step).1);
                records.weights.push(weight);
            }
        }
        records
    }

    /// Returns them with further nodes, which are never known.
    pub fn with_width(mut self, width: usize) -> Self {
        for steps in &mut self.steps {
            let mut wider = Steps::new(width);
            wider.pad_to(steps.len());
            for step in 0..steps.len() {
                (0..steps.row(step).0.len())
                    .for_each(|node| wider.set(step, VarId(node), steps.get(step, VarId(node))));
            }
            *steps = wider;
        }
        self
    }

    /// The weight of those that have this step.
    fn reaching(&self, step: usize) -> f64 {
        self.steps.iter().zip(&self.weights).filter(|(steps, _)| steps.len() > step).map(|(_, weight)| weight).sum()
    }

    pub fn check_length(&self, lags: usize) -> Result<(), InputError> {
        if self.reaching(lags) > 0.0 {
            return Ok(());
        }
        let steps = if lags == 1 { "one step".to_owned() } else { format!("{lags} steps") };
        Err(InputError::new(format!(
            "no sequence is longer than {steps}, so nothing shows how one step follows from those before"
        )))
    }

    /// The records with these nodes in the states of each sequence's most probable path (Viterbi training).
    pub fn decoded(&self, nodes: &[usize], model: &Model, parameters: &Network, options: &Options) -> Result<Records> {
        let mut records = self.records(model.width());
        let mut stepper = Stepper::new(model, parameters, Task::Paths, options);
        let mut rows = records.cells.chunks_exact_mut(model.width());
        for steps in &self.steps {
            let (paths, _) = best_paths(&mut Filter::new(steps.clone()), &mut stepper, 1, |_, _| Ok(()))?;
            for (states, row) in paths[0].states.chunks_exact(model.width()).zip(&mut rows) {
                for &node in nodes {
                    row[node] = states[node];
                }
            }
        }
        Ok(records)
    }

    /// Returns ln P(the first `count` steps of each sequence), unless some step is impossible or a limit comes.
    pub fn log_likelihood(&self, model: &Model, count: usize, options: &Options, budget: &Budget) -> Option<f64> {
        let mut stepper =
            Stepper::new(model, &model.parameters, Task::Filtering, &Options { k: None, ..options.clone() });
        let (mut sum, mut pacer) = (0.0, budget.pacer());
        for (steps, weight) in self.steps.iter().zip(&self.weights) {
            let mut filter = Filter::new(steps.clone());
            for _ in 0..count.min(steps.len()) {
                let filtered = filter.advance(&mut stepper).ok().filter(|filtered| filtered.failure.is_none())?;
                pacer.advance(filtered.work).ok()?;
                sum += weight * filtered.log_scale;
            }
        }
        Some(sum)
    }
}

/// Where EM starts.
pub(crate) enum Start<'a> {
    /// From random imputations, and from the model's own parameters.
    Given,
    Random,
    /// From the steps with their hidden variables filled in.
    Decoded(&'a Records),
}

/// By node, whether some finding bears on it.
fn bearing(model: &Model, is_seen: &[bool]) -> Vec<bool> {
    let mut has_bearing = is_seen.to_vec();
    let mut parents = vec![Vec::new(); model.width()];
    for family in (0..=model.lags).flat_map(|step| model.families(step)) {
        parents[family.node.0].extend(
            model.parameters[family.owner].parents().iter().map(|&parent| model.template.node_and_lag(parent).0),
        );
    }
    let mut pending: Vec<usize> = (0..is_seen.len()).filter(|&node| is_seen[node]).collect();
    while let Some(node) = pending.pop() {
        for parent in &parents[node] {
            if !std::mem::replace(&mut has_bearing[parent.0], true) {
                pending.push(parent.0);
            }
        }
    }
    has_bearing
}

/// The result has the model's `parameters` for its network.
pub(crate) fn fit(
    model: &Model,
    sequences: &Sequences,
    start: Start,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Fitted> {
    sequences.check_length(model.lags)?;
    let records = sequences.records(model.width());
    let is_seen: Vec<bool> = model.nodes.ids().map(|node| records.known(node).next().is_some()).collect();
    let has_bearing = bearing(model, &is_seen);
    let options = Options { k: Some(COMPONENTS), ..options.clone() };

    let mut given = model.parameters.clone();
    let (mut learned, mut pooled) = (Vec::new(), Vec::new());
    for step in 0..=model.lags {
        for family in model.families(step).filter(|family| has_bearing[family.node.0]) {
            let is_rare = family.owner != family.node || model.is_static(family.node);
            let Some(gaussian) = given[family.owner].gaussian().filter(|_| is_rare) else {
                learned.push(family.owner);
                continue;
            };
            let is_shown = |&id: &VarId| is_seen[model.node_of(id).0];
            if sequences.reaching(step) >= ENOUGH_SEQUENCES * gaussian.entries.len() as f64 {
                learned.push(family.owner);
            } else if gaussian.continuous.iter().chain([&family.node]).all(is_shown) {
                pooled.push((step, family));
            }
        }
    }
    learned.sort_unstable();
    learned.dedup();
    let is_given = matches!(start, Start::Given);
    let hidden: Vec<VarId> = model.nodes.ids().filter(|node| has_bearing[node.0] && !is_seen[node.0]).collect();
    let fitting_of = |given| {
        let expectation = ForwardBackward::new(model, sequences, &records, &options);
        let fitting =
            Fitting::with_expectation(given, &records, learning, [learned.clone(), hidden.clone()], expectation);
        if is_given { fitting.keeping_what_is_known() } else { Ok(fitting) }
    };
    // A few first steps would give a variance near 0, so those regressions are fitted to all steps.
    if !pooled.is_empty() {
        let mut completed = records.roughly_completed(&model.nodes, &mut random_stream(options.seed, &[]));
        for node in model.nodes.ids().filter(|node| !is_seen[node.0]) {
            for row in 0..completed.len() {
                completed.row_mut(row).0[node.0] = StateId::new(row % model.nodes[node].states().len().max(1));
            }
        }
        let Fitting { kept, expectation, .. } = fitting_of(&model.parameters)?;
        let mut statistics = Statistics::new(&given);
        expectation.add_complete(&mut statistics, &given, &completed, |step| {
            pooled.iter().filter(move |entry| entry.0 <= step).map(|entry| entry.1)
        });
        let owners: Vec<VarId> = pooled.iter().map(|(_, family)| family.owner).collect();
        let prior = Prior::new(&given, &statistics, &records, |id| model.node_of(id), learning.prior, &kept);
        prior.maximise(&mut given, &owners, &statistics, true);
    }

    let fitting = fitting_of(&given)?;
    let mut fitted = match start {
        Start::Decoded(decoded) => {
            let completed = decoded.roughly_completed(&model.nodes, &mut random_stream(options.seed, &[]));
            fitting.fit_from_imputation(&completed, learning.steps_of_em(), budget)?
        }
        _ => fitting.fit_from_scratch(is_given, options.seed, budget)?,
    };
    fitted.unseen.retain(|(id, _)| id.0 < model.width() && has_bearing[id.0]);
    fitted.warn(false);
    if is_given {
        let is_hidden = |node: VarId| has_bearing[node.0] && !is_seen[node.0];
        fitted.warnings.extend(unobserved_warnings(&model.nodes, is_hidden, |node| !has_bearing[node.0]));
    }
    fitted.warnings.extend(fitting.expectation.doubt());
    Ok(fitted)
}
