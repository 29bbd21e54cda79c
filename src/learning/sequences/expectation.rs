//! The E step for sequences: the posteriors of all steps go into the same statistics.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::Sequences;
use crate::factor::place_of_largest;
use crate::learning::mixed::{ExpectationStep, Records, Statistics};
use crate::method::Options;
use crate::network::{Network, StateId, VarId};
use crate::sequence::{Approximation, Chain, Family, Filter, History, Model, Regressed, Stepper, Steps, Task};
use crate::support::{Budget, Result, Warning};

/// The sequences are dealt into at most so many runs of at least so many steps, however many threads there are.
const MOST_RUNS: usize = 16;
const LEAST_RUN: usize = 2000;
/// By restart, the steps that a hidden variable starts out the same for. Regimes that differ only in how often they
/// show each state are not found from single steps.
const STRETCHES: [usize; 6] = [1, 20, 1, 5, 1, 60];

pub(super) struct ForwardBackward<'a> {
    model: &'a Model,
    sequences: &'a Sequences,
    records: &'a Records,
    options: &'a Options,
    runs: Vec<Range<usize>>,
    /// By variable of the parameters.
    nodes: Vec<VarId>,
    roughest: Mutex<Approximation>,
}

impl<'a> ForwardBackward<'a> {
    pub fn new(model: &'a Model, sequences: &'a Sequences, records: &'a Records, options: &'a Options) -> Self {
        let mut runs = Vec::new();
        let (mut first, mut length) = (0, 0);
        for (place, steps) in sequences.steps.iter().enumerate() {
            length += steps.len();
            if length >= LEAST_RUN.max(records.len() / MOST_RUNS) || place + 1 == sequences.steps.len() {
                runs.push(first..place + 1);
                (first, length) = (place + 1, 0);
            }
        }
        let nodes = model.parameters.ids().map(|id| model.node_of(id)).collect();
        Self { model, sequences, records, options, runs, nodes, roughest: Mutex::default() }
    }

    pub fn doubt(&self) -> Option<Warning> {
        let roughest = *self.roughest.lock().unwrap_or_else(PoisonError::into_inner);
        (roughest != Approximation::None).then(|| Warning::EstimatedLikelihood { method: roughest.method() })
    }

    /// Adds the families that `families_at` names for each step, where the records show all of them.
    pub fn add_complete<F: Iterator<Item = Family>>(
        &self,
        statistics: &mut Statistics,
        network: &Network,
        completed: &Records,
        families_at: impl Fn(usize) -> F,
    ) {
        let width = self.model.width();
        let (mut world, mut values) = (vec![StateId(0); network.size()], vec![0.0; network.size()]);
        let steps = self.sequences.steps.iter().flat_map(|steps| 0..steps.len());
        for (row, step) in steps.enumerate() {
            for lag in 0..=self.model.lags.min(step) {
                world[lag * width..][..width].copy_from_slice(completed.row(row - lag).0);
                values[lag * width..][..width].copy_from_slice(completed.row(row - lag).1);
            }
            for Family { node, owner } in families_at(step) {
                (world[owner.0], values[owner.0]) = (world[node.0], values[node.0]);
                statistics.add_if_known(network, owner, &world, &values, completed.weights[row]);
            }
        }
    }

    /// Adds a sequence if it can be smoothed as a chain, and then returns its log-likelihood.
    fn add_chain(
        &self,
        steps: &Steps,
        weight: f64,
        network: &Network,
        statistics: &mut Statistics,
        budget: &Budget,
    ) -> Result<Option<f64>> {
        let Some(chain) = Chain::of(self.model, network, steps, false) else { return Ok(None) };
        let (mut log_likelihood, mut scratch) = (0.0, Vec::new());
        let Some(mut shares) = chain.filter(steps, budget, |_, log| log_likelihood += log)? else { return Ok(None) };
        chain.smooth(steps, &mut shares, |step| {
            step.add_transition(weight, statistics.counts_of(step.transition().owner));
            for link in step.emissions() {
                let owner = link.family.owner;
                if network[owner].is_continuous() {
                    step.for_each_regression(link, &mut scratch, |row, share, point| {
                        statistics.add_moments(owner, row, weight * share, point, &[])
                    });
                } else {
                    let counts = statistics.counts_of(owner);
                    step.for_each_entry(link, |entry, posterior| counts[entry] += weight * posterior);
                }
            }
        });
        Ok(Some(log_likelihood))
    }

    fn of_run(&self, run: Range<usize>, network: &Network, budget: &Budget) -> Result<(Statistics, f64)> {
        let mut stepper = Stepper::new(self.model, network, Task::Learning, self.options);
        let (mut statistics, mut log_likelihood) = (Statistics::new(network), 0.0);
        let (mut pacer, mut scratch) = (budget.pacer(), Regressed::default());
        for (steps, &weight) in self.sequences.steps[run.clone()].iter().zip(&self.sequences.weights[run]) {
            if let Some(log) = self.add_chain(steps, weight, network, &mut statistics, budget)? {
                log_likelihood += weight * log;
                continue;
            }
            let mut filter = Filter::new(steps.clone());
            let mut history = History::record(&mut filter, &mut stepper, |_, filtered| {
                log_likelihood += weight * filtered.log_scale;
                filtered.failure.map_or_else(|| pacer.advance(filtered.work), |failure| Err(*failure))
            })?;
            history.smooth(&filter.steps, &mut stepper, |_, stepper| {
                for (place, &Family { owner, .. }) in stepper.families().iter().enumerate() {
                    if network[owner].is_continuous() {
                        stepper.for_each_regression(place, &mut scratch, |part| {
                            statistics.add_moments(
                                owner,
                                part.row,
                                weight * part.weight,
                                &mut part.means,
                                &part.covariances,
                            );
                        });
                    } else {
                        let counts = statistics.counts_of(owner);
                        stepper.for_each_entry(place, |entry, posterior| counts[entry] += weight * posterior);
                    }
                }
                pacer.advance(stepper.work())
            })?;
            let mut roughest = self.roughest.lock().unwrap_or_else(PoisonError::into_inner);
            *roughest = history.approximation.max(*roughest);
        }
        budget.check()?;
        Ok((statistics, log_likelihood))
    }
}

impl ExpectationStep for ForwardBackward<'_> {
    fn column(&self, id: VarId) -> VarId {
        self.nodes[id.0]
    }

    fn first_imputation(&self, restart: usize, random: &mut Xoshiro256PlusPlus) -> Records {
        let nodes = &self.model.nodes;
        let mut completed = self.records.roughly_completed(nodes, random);
        // The last known value is a better guess than a random one, and lets EM find a slope across the gaps.
        for node in nodes.ids() {
            let known: Vec<usize> = self.records.known(node).chain([self.records.len()]).collect();
            for &[last, next] in known.array_windows() {
                let (cells, values) = self.records.row(last);
                for row in last + 1..next {
                    (completed.row_mut(row).0[node.0], completed.row_mut(row).1[node.0]) =
                        (cells[node.0], values[node.0]);
                }
            }
        }
        let stretch = STRETCHES[restart % STRETCHES.len()];
        for node in
            nodes.ids().filter(|&node| !nodes[node].is_continuous() && self.records.known(node).next().is_none())
        {
            let mut totals = vec![0.0; nodes[node].states().len()];
            for row in completed.cells.chunks(nodes.size()) {
                totals[row[node.0].index()] += 1.0;
            }
            // Each stretch gets the cluster that it has the largest share of.
            for rows in completed.cells.chunks_mut(stretch * nodes.size()) {
                let mut shares = vec![0.0; totals.len()];
                for row in rows.chunks(nodes.size()) {
                    shares[row[node.0].index()] += 1.0 / totals[row[node.0].index()];
                }
                for row in rows.chunks_mut(nodes.size()) {
                    row[node.0] = StateId::new(place_of_largest(&shares));
                }
            }
        }
        completed
    }

    fn of_complete(&self, network: &Network, completed: &Records) -> Statistics {
        let mut statistics = Statistics::new(network);
        self.add_complete(&mut statistics, network, completed, |step| self.model.families(step));
        statistics
    }

    fn expected(&self, network: &Network, budget: &Budget) -> Result<(Statistics, f64)> {
        let parts: Vec<_> =
            self.runs.par_iter().map(|run| self.of_run(run.clone(), network, budget)).collect::<Result<_>>()?;
        let (mut statistics, mut log_likelihood) = (Statistics::new(network), 0.0);
        for (part, log) in parts {
            statistics.join(&part);
            log_likelihood += log;
        }
        Ok((statistics, log_likelihood))
    }
}
