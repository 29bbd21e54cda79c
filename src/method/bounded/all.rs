//! The bounded method for every variable at once: belief propagation for a first estimate, and one set of
//! importance samples for intervals, both on ever larger tables.

use std::time::Instant;

use rand::RngExt;
use rayon::prelude::*;

use super::blanket;
use super::enumeration::CHUNK;
use super::modes::modes;
use super::reading::belief_share;
use super::stages::{PROPAGATION_ROUNDS, Stages};
use super::tally::{Sampled, Tally};
use super::{LONGEST_ROUND, TIGHTENING_ROUNDS, Verdict, allowance, first_beliefs};
use crate::evidence::Evidence;
use crate::factor::{Beliefs, EXPLORERS, MiniBuckets, distance, propagate};
use crate::method::intervals::widest;
use crate::method::worlds::Worlds;
use crate::method::{Detail, Estimate, Method, Options, Prepared};
use crate::network::{Network, StateId};
use crate::prune;
use crate::support::{Budget, Result, Status, Warning, random_stream, unless_stopped};

/// A round of sampling is shared out in so many jobs, whatever the number of threads.
const JOBS: u64 = 16;
/// Tables on which samples were worth less than this each are too poor to be worth tightening as much.
const HOPELESS_SHARE: f64 = 1e-3;

/// What trusted samples say.
struct Reading {
    variables: Vec<Sampled>,
    samples: u64,
    effective_samples: f64,
    /// The width of the widest interval.
    width: f64,
}

struct Run<'a> {
    evidence: &'a Evidence<'a>,
    whole: &'a Prepared,
    options: &'a Options,
    budget: &'a Budget,
    /// By the network's variable.
    believed: Vec<Vec<f64>>,
    best: Option<Reading>,
}

/// An estimate for each of the network's variables. `whole` has them all, and is known to be possible.
pub(crate) fn all_variables(
    evidence: &Evidence,
    whole: &Prepared,
    options: &Options,
    budget: &Budget,
) -> Result<Vec<Estimate>> {
    let believed = spread(evidence.network, whole, first_beliefs(whole, budget)?);
    let mut run = Run { evidence, whole, options, budget, believed, best: None };
    let status = unless_stopped(run.stages())?.err().unwrap_or(Status::Complete);
    Ok(run.into_estimates(status))
}

fn spread(network: &Network, whole: &Prepared, beliefs: Beliefs) -> Vec<Vec<f64>> {
    let mut posteriors = network.zeros();
    whole.problem.spread(beliefs.marginals.into_iter(), &mut posteriors);
    posteriors
}

impl Reading {
    fn new(tally: &Tally, variables: usize) -> Self {
        let variables: Vec<Sampled> = (0..variables).map(|variable| tally.read(variable)).collect();
        let width = variables.iter().map(|sampled| widest(&sampled.likely)).fold(0.0, f64::max);
        Self { variables, samples: tally.weights.count, effective_samples: tally.weights.effective(), width }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let [ours, other] = [self, other].map(|reading| reading.variables.iter().flat_map(|sampled| &sampled.likely));
        ours.zip(other).all(|(ours, other)| ours[0] <= other[1] && other[0] <= ours[1])
    }
}

impl Run<'_> {
    fn stages(&mut self) -> Result<()> {
        let Self { evidence, whole, budget, .. } = *self;
        budget.check()?;
        let problem = whole.tabulated()?;
        let prepared = Prepared::new(prune::for_variables(evidence, &[], budget)?, budget)?;
        let core = prepared.tabulated()?;
        let is_same = core.sources == problem.sources;
        let (mut core_stages, first) =
            Stages::new(core, if is_same { whole } else { &prepared }.order(budget)?, budget)?;
        // Samples from exact tables are trusted at once, and then no better beliefs are needed.
        let mut for_beliefs = None;
        if !first.is_exact {
            for_beliefs = Some(Stages::new(problem, whole.order(budget)?, budget)?);
        }
        let mut for_samples = Some(first);
        let mut found_modes = None;
        let mut seeds = random_stream(self.options.seed, &[]);
        let mut rounds = TIGHTENING_ROUNDS / 4;
        while let Some(plan) = for_samples {
            let started = Instant::now();
            // Larger tables for propagation pay only until the samples take over.
            if let Some((mut stages, plan)) = for_beliefs.take().filter(|_| self.best.is_none()) {
                budget.report(|| format!("bounded: propagating beliefs on {} table entries", plan.work));
                let beliefs = propagate(&problem.cards, &problem.factors, &plan, PROPAGATION_ROUNDS, budget)?;
                self.believed = spread(evidence.network, whole, beliefs);
                let larger = stages.larger(plan.work / started.elapsed().as_secs_f64())?;
                for_beliefs = larger.map(|plan| (stages, plan));
            }
            let work = plan.work;
            budget.report(|| format!("bounded: tightening {work} table entries"));
            let tables = MiniBuckets::sum(&core.cards, &core.factors, plan, rounds, budget)?;
            for_samples = core_stages.larger(work / started.elapsed().as_secs_f64())?;
            let steps = tables.steps();
            let worlds = Worlds::new(evidence.network, core, &steps);
            // Exact tables hide nothing, and need neither explorers nor modes.
            if found_modes.is_none() && !tables.plan.is_exact {
                found_modes = Some(modes(core, self.options.seed, budget)?);
            }
            let modes = found_modes.as_deref().filter(|_| !tables.plan.is_exact);
            let (verdict, worth) = self.sample(&worlds, modes, seeds.random(), allowance(for_samples.as_ref()))?;
            if verdict == Verdict::Done {
                break;
            }
            rounds = if worth < HOPELESS_SHARE { 1 } else { TIGHTENING_ROUNDS / 2 };
        }
        Ok(())
    }

    /// Samples until the intervals are narrow enough or the allowance of steps is spent. Also says what a sample was worth.
    fn sample(
        &mut self,
        worlds: &Worlds,
        modes: Option<&[Vec<StateId>]>,
        seed: u64,
        allowance: f64,
    ) -> Result<(Verdict, f64)> {
        let variables = self.evidence.network.all_variables();
        let mut starts = vec![0];
        for variable in variables {
            starts.push(starts[starts.len() - 1] + variable.states().len());
        }
        let explorers = if modes.is_some() { EXPLORERS } else { 0.0 };
        let log_unit = (1.0 - explorers).ln();
        let mut tally = Tally::new(&starts);
        let mut drawer = worlds.drawer();
        for mode in modes.into_iter().flatten() {
            drawer.sampler.states.copy_from_slice(mode);
            tally.weights.note_mode(drawer.sampler.retrace(0, explorers).log_weight() + log_unit);
        }
        let mut earlier = self.best.take();
        let mut round = 0;
        let outcome = loop {
            let longest = (LONGEST_ROUND / variables.len() as u64).max(1);
            let draws = (tally.weights.count / 4).max(2 * CHUNK).min(longest).div_ceil(JOBS);
            let job = |number: u64| {
                let mut random = random_stream(seed, &[round, number]);
                let mut lane_tally = Tally::new(&starts);
                let mut drawer = worlds.drawer();
                for _ in 0..draws {
                    if self.budget.stop().is_some() {
                        break;
                    }
                    let log_weight = drawer.draw(explorers, &mut random);
                    lane_tally.add(&drawer.world, log_weight + log_unit);
                }
                lane_tally
            };
            let tallies: Vec<Tally> = (0..JOBS).into_par_iter().map(job).collect();
            for lane_tally in &tallies {
                tally.merge(lane_tally);
            }
            round += 1;
            self.best = tally.weights.is_trusted().then(|| Reading::new(&tally, variables.len()));
            let width = self.best.as_ref().map_or(1.0, |reading| reading.width);
            let is_confirmed =
                self.best.as_ref().zip(earlier.as_ref()).is_some_and(|(current, earlier)| current.agrees_with(earlier));
            let is_settled = !tally.weights.is_far_below_bound() || is_confirmed || allowance.is_infinite();
            let is_narrow = width <= self.options.tolerance;
            if is_narrow && is_settled {
                return Ok((Verdict::Done, 1.0));
            }
            // Larger tables overrule an earlier stage that they contradict, however narrow it was.
            if self.best.is_some() && !is_confirmed {
                earlier = None;
            }
            let is_spent = (tally.weights.count * variables.len() as u64) as f64 > allowance;
            if is_narrow || is_spent || self.budget.stop().is_some() {
                break self.budget.check();
            }
            self.budget.report(|| format!("bounded: sampling; all within {width:.4}"));
        };
        if let Some(earlier) =
            earlier.filter(|earlier| self.best.as_ref().is_none_or(|current| earlier.width < current.width))
        {
            self.best = Some(earlier);
        }
        outcome.map(|()| (Verdict::NeedsLargerTables, (tally.weights.effective() - 1.0) / tally.weights.count as f64))
    }

    /// Returns the bounds by the network's variable and state. They are widened to hold the beliefs.
    fn blanket_bounds(&self) -> Vec<Vec<[f64; 2]>> {
        let mut bounds: Vec<Vec<[f64; 2]>> = self.believed.iter().map(|own| vec![[0.0, 1.0]; own.len()]).collect();
        let Ok(problem) = self.whole.tabulated() else { return bounds };
        let [lows, highs] = blanket::bounds(problem);
        for (((id, states), lows), highs) in problem.sources.iter().zip(&problem.states).zip(lows).zip(highs) {
            for ((state, low), high) in states.iter().zip(lows).zip(highs) {
                let believed = self.believed[id.0][state.index()];
                bounds[id.0][state.index()] = [low.min(believed), high.max(believed)];
            }
        }
        bounds
    }

    fn into_estimates(self, status: Status) -> Vec<Estimate> {
        let estimate = |posterior: Vec<f64>, [certain, likely]: [Vec<[f64; 2]>; 2], detail| Estimate {
            certain: Some(certain),
            likely: Some(likely),
            detail,
            ..Estimate::new(Method::Bounded, status, Some(posterior))
        };
        let Some(Reading { variables, samples, effective_samples, .. }) = self.best else {
            let unsampled = |(posterior, certain): (Vec<f64>, Vec<[f64; 2]>)| {
                let says_nothing = certain.iter().all(|&[low, high]| low <= 0.0 && high >= 1.0 - 1e-9);
                let detail = Detail::Bounded { samples: 0, effective_samples: 0.0 };
                let warning = if says_nothing { Warning::NoInterval } else { Warning::FewSamples };
                Estimate { warnings: vec![warning], ..estimate(posterior, [certain.clone(), certain], detail) }
            };
            let certain = self.blanket_bounds();
            return self.believed.into_iter().zip(certain).map(unsampled).collect();
        };
        let mut estimates = Vec::with_capacity(variables.len());
        for (Sampled { mut posterior, mut likely, variance }, believed) in variables.into_iter().zip(self.believed) {
            let share = belief_share(variance, distance(&posterior, &believed).powi(2));
            for ((value, interval), believed) in posterior.iter_mut().zip(&mut likely).zip(believed) {
                *value += share * (believed - *value);
                *interval = [interval[0].min(*value), interval[1].max(*value)];
            }
            let certain = vec![[0.0, 1.0]; posterior.len()];
            estimates.push(estimate(posterior, [certain, likely], Detail::Bounded { samples, effective_samples }));
        }
        estimates
    }
}
