//! The E step for a mixed network, and imputation by the same posteriors.

use std::ops::ControlFlow;

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use super::{ExpectationStep, Records, Statistics};
use crate::evidence::Evidence;
use crate::factor::log_sum;
use crate::learning::GAP;
use crate::method::continuous::next_joint_state;
use crate::method::sample::sample_within;
use crate::method::{Draws, Families, Options, joint_posterior};
use crate::network::{Network, StateId, VarId};
use crate::prune::gaussian::{Conditional, Group};
use crate::support::{Budget, Error, Result, Status, draw};

/// A row whose discrete gaps have more joint states than this goes through variable elimination instead.
const MOST_LISTED: f64 = 200.0;
/// A joint state with a smaller posterior adds nothing.
const NEGLIGIBLE: f64 = 1e-10;

/// Tables of discrete variables, and groups of continuous ones.
#[derive(Default)]
struct Terms {
    tables: Vec<VarId>,
    groups: Vec<Group>,
}

/// What rows with the same gaps have in common.
struct Pattern {
    /// The discrete gaps.
    open: Vec<VarId>,
    joint_states: f64,
    /// The terms that do not depend on those, and the terms that do.
    fixed: Terms,
    varying: Terms,
}

impl Pattern {
    fn new(evidence: &Evidence) -> Self {
        let network = evidence.network;
        let discrete = network.ids().filter(|&id| !network[id].is_continuous());
        let open: Vec<VarId> = discrete.clone().filter(|&id| !evidence.is_observed(id)).collect();
        let [mut fixed, mut varying] = [(); 2].map(|()| Terms::default());
        for id in discrete.filter(|&id| !network[id].is_decision()) {
            let is_fixed = network.family(id).all(|member| evidence.is_observed(member));
            if is_fixed { &mut fixed } else { &mut varying }.tables.push(id);
        }
        for group in Group::all(evidence, &network.ids().collect::<Vec<_>>()) {
            if group.open_scope(evidence).is_empty() { &mut fixed } else { &mut varying }.groups.push(group);
        }
        Self { joint_states: open.iter().map(|&id| network[id].states().len() as f64).product(), open, fixed, varying }
    }
}

/// One row, with its discrete gaps in some joint state.
struct Case<'a> {
    network: &'a Network,
    world: Vec<StateId>,
    values: Vec<f64>,
    conditional: Conditional,
    /// By joint state of the discrete gaps.
    posterior: Vec<f64>,
}

impl<'a> Case<'a> {
    fn new(network: &'a Network) -> Self {
        Self {
            network,
            world: Vec::new(),
            values: Vec::new(),
            conditional: Conditional::default(),
            posterior: Vec::new(),
        }
    }

    fn load(&mut self, (cells, values): (&[StateId], &[f64])) {
        self.world.clear();
        self.world.extend(cells.iter().map(|&cell| if cell.0 == GAP { StateId(0) } else { cell }));
        self.values.clear();
        self.values.extend(values);
    }

    fn log_density(&mut self, terms: &Terms) -> f64 {
        let Self { network, world, values, conditional, .. } = self;
        let entry = |&id: &VarId| network[id].entries()[network.entry_at(id, world)].max(f64::MIN_POSITIVE).ln();
        let of_groups = terms.groups.iter().map(|group| conditional.condition(group, network, world, values).log);
        (terms.tables.iter().map(entry).sum::<f64>() + of_groups.sum::<f64>()).max(f64::MIN)
    }

    /// Fills in `posterior`, and returns the row's log-likelihood.
    fn weigh(&mut self, pattern: &Pattern) -> f64 {
        self.posterior.clear();
        for _ in 0..pattern.joint_states as usize {
            let log = self.log_density(&pattern.varying);
            self.posterior.push(log);
            next_joint_state(self.network, &pattern.open, &mut self.world);
        }
        let total = log_sum(self.posterior.iter().copied());
        for share in &mut self.posterior {
            *share = (*share - total).exp();
        }
        total + self.log_density(&pattern.fixed)
    }

    fn add_group(&mut self, group: &Group, weight: f64, statistics: &mut Statistics) {
        let Self { network, world, values, conditional, .. } = self;
        if !group.latent.is_empty() {
            conditional.condition(group, network, world, values);
        }
        for (slot, id) in group.latent.iter().enumerate() {
            values[id.0] = conditional.mean(slot);
        }
        let covariance = |one, other| match (group.slot_of(one), group.slot_of(other)) {
            (Some(one), Some(other)) => conditional.covariance(one, other),
            _ => 0.0,
        };
        for id in group.members() {
            statistics.add(network, id, world, values, weight);
            if !group.latent.is_empty() {
                statistics.add_covariance(network, id, world, weight, covariance);
            }
        }
    }

    fn add(&mut self, terms: &Terms, weight: f64, statistics: &mut Statistics) {
        for &id in &terms.tables {
            statistics.add(self.network, id, &self.world, &self.values, weight);
        }
        for group in &terms.groups {
            self.add_group(group, weight, statistics);
        }
    }

    fn add_by_listing(&mut self, pattern: &Pattern, weight: f64, statistics: &mut Statistics) -> f64 {
        let log_likelihood = self.weigh(pattern);
        self.add(&pattern.fixed, weight, statistics);
        for index in 0..self.posterior.len() {
            if self.posterior[index] > NEGLIGIBLE {
                self.add(&pattern.varying, weight * self.posterior[index], statistics);
            }
            next_joint_state(self.network, &pattern.open, &mut self.world);
        }
        log_likelihood
    }

    fn add_by_elimination(
        &mut self,
        pattern: &Pattern,
        evidence: &Evidence,
        weight: f64,
        statistics: &mut Statistics,
        budget: &Budget,
    ) -> Result<f64> {
        let families = Families::new(evidence, &pattern.open, budget)?;
        for (id, entries) in families.entries {
            for (entry, log) in entries {
                statistics.counts[id.0][entry] += weight * log.exp();
            }
        }
        for group in pattern.fixed.groups.iter().chain(&pattern.varying.groups) {
            if !group.is_tractable(evidence, budget) {
                return Err(Error::Stopped(Status::WorkLimit));
            }
            let open = group.open_scope(evidence);
            for share in if open.is_empty() { vec![1.0] } else { joint_posterior(evidence, &open, budget)? } {
                if share > NEGLIGIBLE {
                    self.add_group(group, weight * share, statistics);
                }
                next_joint_state(self.network, &open, &mut self.world);
            }
        }
        Ok(families.log_evidence)
    }
}

pub(crate) struct Expectation<'a> {
    given: &'a Network,
    records: &'a Records,
    patterns: Vec<Pattern>,
    /// By row.
    pattern_of: Vec<usize>,
}

impl<'a> Expectation<'a> {
    /// For any parameters on the arcs of `network`.
    pub fn new(network: &'a Network, records: &'a Records) -> Self {
        let mut places: FxHashMap<Vec<bool>, usize> = FxHashMap::default();
        let mut expectation = Self { given: network, records, patterns: Vec::new(), pattern_of: Vec::new() };
        for row in 0..records.len() {
            let gaps = records.row(row).0.iter().map(|cell| cell.0 == GAP).collect();
            let place = *places.entry(gaps).or_insert(expectation.patterns.len());
            if place == expectation.patterns.len() {
                expectation.patterns.push(Pattern::new(&records.evidence(row, network)));
            }
            expectation.pattern_of.push(place);
        }
        expectation
    }

    /// The expected statistics, and the log-likelihood.
    pub fn statistics(&self, network: &Network, budget: &Budget) -> Result<(Statistics, f64)> {
        let mut statistics = Statistics::new(network);
        let mut log_likelihood = 0.0;
        let mut case = Case::new(network);
        let mut pacer = budget.pacer();
        for (row, &weight) in self.records.weights.iter().enumerate() {
            let pattern = &self.patterns[self.pattern_of[row]];
            pacer.advance(20 * network.size() * pattern.joint_states.min(MOST_LISTED) as usize)?;
            case.load(self.records.row(row));
            log_likelihood += weight
                * if pattern.joint_states <= MOST_LISTED {
                    case.add_by_listing(pattern, weight, &mut statistics)
                } else {
                    let evidence = self.records.evidence(row, network);
                    case.add_by_elimination(pattern, &evidence, weight, &mut statistics, budget)?
                };
        }
        Ok((statistics, log_likelihood))
    }

    /// Draws each row's gaps from their posterior into `completed`.
    pub fn impute(
        &self,
        network: &Network,
        completed: &mut Records,
        random: &mut Xoshiro256PlusPlus,
        budget: &Budget,
    ) -> Result<()> {
        let mut case = Case::new(network);
        for row in 0..self.records.len() {
            budget.check()?;
            let pattern = &self.patterns[self.pattern_of[row]];
            case.load(self.records.row(row));
            if pattern.joint_states <= MOST_LISTED {
                case.weigh(pattern);
                for _ in 0..draw(&case.posterior, 1.0, random) {
                    next_joint_state(network, &pattern.open, &mut case.world);
                }
            } else {
                let mut receive = |draws: &Draws| {
                    draws.read_row(0, &mut case.world);
                    ControlFlow::Continue(())
                };
                let options = Options::default().seed(random.random());
                sample_within(&self.records.evidence(row, network), 1, &options, budget, &mut receive)?;
            }
            for group in
                pattern.fixed.groups.iter().chain(&pattern.varying.groups).filter(|group| !group.latent.is_empty())
            {
                case.conditional.condition(group, network, &case.world, &case.values);
                case.conditional.draw(group, &mut case.values, random);
            }
            let (cells, values) = completed.row_mut(row);
            cells.copy_from_slice(&case.world);
            values.copy_from_slice(&case.values);
        }
        Ok(())
    }
}

impl ExpectationStep for Expectation<'_> {
    fn column(&self, id: VarId) -> VarId {
        id
    }

    fn first_imputation(&self, _: usize, random: &mut Xoshiro256PlusPlus) -> Records {
        self.records.roughly_completed(self.given, random)
    }

    fn of_complete(&self, network: &Network, completed: &Records) -> Statistics {
        Statistics::of_complete(network, completed)
    }

    fn expected(&self, network: &Network, budget: &Budget) -> Result<(Statistics, f64)> {
        self.statistics(network, budget)
    }
}
