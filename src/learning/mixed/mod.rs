//! Parameters for networks with continuous variables or a latent class: by least squares, and by EM where rows have gaps.

mod expectation;
mod records;
mod statistics;

use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

pub(crate) use records::Records;
pub(crate) use statistics::{Prior, Statistics};

use super::alignment::align;
use super::kept::Kept;
use super::tables::{EVEN_SHARE, Fitted, RESTARTS, climb, unobserved_warnings};
use super::{Learning, moments};
use crate::factor::normalise_rows;
use crate::network::{LARGEST_NUMBER, Network, VarId};
use crate::support::{Budget, Result, Warning, random_stream, unless_stopped};
use expectation::Expectation;

/// Each random start gets so many steps, and only the best goes on (short runs of EM; Biernacki, Celeux and Govaert, 2003).
const TRIAL_STEPS: usize = 10;

/// The part of EM that differs between independent rows and sequences.
pub(crate) trait ExpectationStep: Sync {
    /// The column of the records that shows a variable.
    fn column(&self, id: VarId) -> VarId;

    fn first_imputation(&self, restart: usize, random: &mut Xoshiro256PlusPlus) -> Records;

    /// Each family counts in the rows that show all of it.
    fn of_complete(&self, network: &Network, completed: &Records) -> Statistics;

    /// Also returns the log-likelihood.
    fn expected(&self, network: &Network, budget: &Budget) -> Result<(Statistics, f64)>;
}

pub(crate) struct Fitting<'a, E = Expectation<'a>> {
    given: &'a Network,
    records: &'a Records,
    learning: &'a Learning,
    /// The variables whose parameters are learned: those that some case bears on.
    learned: Vec<VarId>,
    /// The variables among them that no case shows.
    hidden: Vec<VarId>,
    pub(super) kept: Kept,
    pub(super) expectation: E,
}

impl<'a> Fitting<'a> {
    pub fn new(given: &'a Network, records: &'a Records, learning: &'a Learning) -> Self {
        let is_seen: Vec<bool> = given.ids().map(|id| records.known(id).next().is_some()).collect();
        let mut has_bearing = is_seen.clone();
        let continuous = given.gaussians().rev().map(|(id, _)| id);
        for id in continuous.chain(given.topological_order().iter().rev().copied()) {
            for parent in given[id].parents() {
                has_bearing[parent.0] |= has_bearing[id.0];
            }
        }
        let learned: Vec<VarId> = given.ids().filter(|&id| has_bearing[id.0] && !given[id].is_decision()).collect();
        let hidden = learned.iter().copied().filter(|id| !is_seen[id.0]).collect();
        Self::with_expectation(given, records, learning, [learned, hidden], Expectation::new(given, records))
    }

    /// Draws the gaps of `completed` again, under these parameters. A limit leaves some rows as they were.
    pub fn impute(
        &self,
        network: &Network,
        completed: &mut Records,
        random: &mut Xoshiro256PlusPlus,
        budget: &Budget,
    ) -> Result<()> {
        unless_stopped(self.expectation.impute(network, completed, random, budget)).map(drop)
    }
}

impl<'a, E: ExpectationStep> Fitting<'a, E> {
    pub fn with_expectation(
        given: &'a Network,
        records: &'a Records,
        learning: &'a Learning,
        [learned, hidden]: [Vec<VarId>; 2],
        expectation: E,
    ) -> Self {
        Self { given, records, learning, learned, hidden, kept: Kept::default(), expectation }
    }

    /// For a network that the user gave, whose zeros and hidden variables keep their meaning.
    pub fn keeping_what_is_known(mut self) -> Result<Self> {
        let available = || self.expectation.of_complete(self.given, self.records).counts;
        let mut kept = Kept::new(self.given, self.learning, available)?;
        kept.keep_scales(self.given, &self.hidden, |id| self.expectation.column(id));
        self.kept = kept;
        Ok(self)
    }

    /// The parameters of a first imputation, and the prior that goes with them. A rough one only fills in where no row
    /// shows a family.
    fn start(&self, completed: &Records, is_rough: bool) -> Result<(Network, Prior, Statistics)> {
        let column = |id| self.expectation.column(id);
        self.records.check_scales(self.given, column)?;
        let mut statistics = self.expectation.of_complete(self.given, completed);
        let prior = Prior::new(self.given, &statistics, self.records, column, self.learning.prior, &self.kept);
        if is_rough && self.records.has_gaps() {
            statistics.prefer(self.expectation.of_complete(self.given, self.records));
        }
        let mut network = self.given.clone();
        prior.maximise(&mut network, &self.learned, &statistics, true);
        for (id, gaussian) in network.gaussians() {
            if let Some(number) = gaussian.entries.iter().find(|number| !(0.0..=LARGEST_NUMBER).contains(&number.abs()))
            {
                let reason = format!("its regression has the number {number:.1e}, and the limit is {LARGEST_NUMBER:e}");
                return Err(records::out_of_scale(network[id].name(), &reason));
            }
        }
        Ok((network, prior, statistics))
    }

    /// EM can never leave a probability or a variance of 0.
    fn soften(&self, network: &mut Network) {
        for &id in self.learned.iter().filter(|&&id| !self.kept.is_whole(id)) {
            if let Some(gaussian) = network[id].gaussian() {
                let least = moments::rounding_variance(self.records.column(self.expectation.column(id))).sqrt();
                let rows =
                    gaussian.rows().flat_map(|row| [&[row.intercept], row.slopes, &[row.sd.max(least)]].concat());
                network.set_regressions(id, rows.collect());
            } else {
                let even = EVEN_SHARE / network[id].states().len() as f64;
                let mut entries: Vec<f64> =
                    network[id].entries().iter().map(|entry| (1.0 - EVEN_SHARE) * entry + even).collect();
                self.kept.clear(id, &mut entries);
                normalise_rows(&mut entries, network[id].states().len());
                network.set_entries(id, &entries);
            }
        }
    }

    fn climb(&self, start: Network, prior: &Prior, most_steps: usize, budget: &Budget) -> Result<Fitted> {
        let step = |network: &mut Network| {
            let (statistics, log_likelihood) = self.expectation.expected(network, budget)?;
            let objective = log_likelihood + prior.log_density(network, &self.learned);
            prior.maximise(network, &self.learned, &statistics, false);
            Ok((log_likelihood, objective, statistics.unseen(network)))
        };
        climb(start, self.records.cases(), most_steps, step, budget)
    }

    /// EM from the parameters of `completed`, which is the rows with their gaps imputed.
    pub fn fit_from_imputation(&self, completed: &Records, most_steps: usize, budget: &Budget) -> Result<Fitted> {
        self.fit_from(self.start(completed, false)?, most_steps, budget)
    }

    fn fit_from(&self, start: (Network, Prior, Statistics), most_steps: usize, budget: &Budget) -> Result<Fitted> {
        let (mut network, prior, statistics) = start;
        if self.records.has_gaps() {
            self.soften(&mut network);
            return self.climb(network, &prior, most_steps, budget);
        }
        let no_limit = Budget::default();
        let log_likelihood = Some(self.expectation.expected(&network, &no_limit)?.1);
        Ok(Fitted { log_likelihood, unseen: statistics.unseen(&network), ..Fitted::new(network) })
    }

    /// With a hidden variable, from the best of several starts. `trusts_given` adds the network's own parameters to them.
    pub fn fit_from_scratch(&self, trusts_given: bool, seed: u64, budget: &Budget) -> Result<Fitted> {
        let mut fitted = self.best_of_starts(trusts_given, seed, budget)?;
        if trusts_given {
            align(
                (&mut fitted.network, &mut fitted.unseen),
                self.given,
                [&self.learned, &self.hidden],
                &self.kept,
                |id| self.expectation.column(id),
            );
            fitted.warnings.extend(self.kept.warning());
        }
        Ok(fitted)
    }

    /// Whether all that is hidden is a number that the given slopes already tie to the cases. Another start could only
    /// turn its sign.
    fn has_meaningful_start(&self) -> bool {
        let has_effect = |node: VarId| {
            self.given.gaussians().filter(|&(child, _)| self.expectation.column(child) != node).any(|(_, gaussian)| {
                let mut slopes = gaussian.continuous.iter().zip(gaussian.row(0).slopes);
                slopes.any(|(&parent, &slope)| self.expectation.column(parent) == node && slope != 0.0)
            })
        };
        self.hidden.iter().all(|&node| has_effect(node))
    }

    fn best_of_starts(&self, trusts_given: bool, seed: u64, budget: &Budget) -> Result<Fitted> {
        let completed =
            |restart: usize| self.expectation.first_imputation(restart, &mut random_stream(seed, &[restart as u64]));
        let most_steps = self.learning.steps_of_em();
        if self.hidden.is_empty() || (self.learning.is_quick && !trusts_given) {
            return self.fit_from(self.start(&completed(0), true)?, most_steps, budget);
        }
        let prior = self.start(&completed(0), true)?.1;
        let trial = |restart: usize| {
            let mut network = if trusts_given && restart == 0 {
                self.given.clone()
            } else {
                self.start(&completed(restart), true)?.0
            };
            self.soften(&mut network);
            self.climb(network, &prior, TRIAL_STEPS.min(most_steps), budget)
        };
        let has_restarts = !(self.learning.is_quick || (trusts_given && self.has_meaningful_start()));
        let trials: Vec<Fitted> =
            (0..=if has_restarts { RESTARTS } else { 0 }).into_par_iter().map(trial).collect::<Result<_>>()?;
        // The given parameters say what a hidden variable's states mean, so they win a near tie.
        let is_better = |other: &Fitted, best: &Fitted| other.is_clearly_above(best, self.records.cases());
        let best = trials.into_iter().reduce(|best, other| if is_better(&other, &best) { other } else { best });
        let mut best = best.expect("there is a first start");
        let steps = best.progress.len().saturating_sub(1);
        if best.status.is_finished() || steps >= most_steps {
            return Ok(best);
        } else if let Some(status) = budget.stop() {
            return Ok(Fitted { status, ..best });
        }
        let mut rest = self.climb(best.network.clone(), &prior, most_steps - steps, budget)?;
        if rest.progress.is_empty() {
            return Ok(Fitted { status: rest.status, ..best });
        }
        best.progress.pop();
        rest.progress.splice(..0, best.progress);
        Ok(rest)
    }

    /// About a network that the user gave.
    pub fn warnings(&self) -> Vec<Warning> {
        let is_kept = |id: VarId| !self.learned.contains(&id) && !self.given[id].is_decision();
        unobserved_warnings(self.given, |id| self.hidden.contains(&id), is_kept)
    }
}

/// Returns the records with their gaps filled under a network that starts with their variables. A number gets the mean of
/// a few draws. What a limit leaves undone keeps a random cell of its own column.
pub(crate) fn completed(records: &Records, network: &Network, seed: u64, budget: &Budget) -> Result<Records> {
    // The patterns of gaps take memory, so the rows go a few at a time.
    const ROWS_AT_A_TIME: usize = 250;
    const DRAWS: usize = 4;
    let (widened, learning) = (records.with_width(network.size()), Learning::default());
    let rough = widened.roughly_completed(network, &mut random_stream(seed, &[]));
    let part = |first: usize| {
        let rows = first..records.len().min(first + ROWS_AT_A_TIME);
        let (own, mut filled) = (widened.part(rows.clone()), rough.part(rows));
        if own.has_gaps() && budget.stop().is_none() {
            let (fitting, random) = (Fitting::new(network, &own, &learning), &mut random_stream(seed, &[first as u64]));
            let mut means = vec![0.0; filled.values.len()];
            for draw in 1..=DRAWS {
                fitting.impute(network, &mut filled, random, budget)?;
                means.iter_mut().zip(&filled.values).for_each(|(mean, value)| *mean += (value - *mean) / draw as f64);
            }
            filled.values = means;
        }
        Ok(filled.with_width(records.width))
    };
    let firsts: Vec<usize> = (0..records.len()).step_by(ROWS_AT_A_TIME).collect();
    let mut whole = Records::new(records.width);
    for Records { cells, values, weights, .. } in firsts.into_par_iter().map(part).collect::<Result<Vec<_>>>()? {
        whole.cells.extend(cells);
        whole.values.extend(values);
        whole.weights.extend(weights);
    }
    Ok(whole)
}
