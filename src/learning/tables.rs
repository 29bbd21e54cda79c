//! Tables for given arcs: by counting, and by EM where rows have gaps.

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::Learning;
use super::alignment::align;
use super::expectation::Expectation;
use super::kept::Kept;
use super::observations::{Observations, OpenRow, Tables, zeros};
use crate::evidence::Evidence;
use crate::factor::normalise_rows;
use crate::method::Families;
use crate::network::{Network, VarId, without_step};
use crate::support::{Budget, Result, Status, Warning, random_stream, schedule, unless_stopped};

/// EM has converged when a step gains less than this for each case, in ln.
const LEAST_GAIN: f64 = 1e-6;
/// From random tables, where a variable is hidden.
pub(super) const RESTARTS: usize = 5;
/// So much of each first table is spread evenly, since EM can never leave a 0.
pub(super) const EVEN_SHARE: f64 = 0.02;
/// A row of a table with less than this share of the cases was not seen.
const UNSEEN_SHARE: f64 = 1e-12;

pub(crate) struct Fitted {
    pub network: Network,
    /// It is `None` if a limit came before the first pass over the rows with gaps had ended.
    pub log_likelihood: Option<f64>,
    /// At the start and after each step of EM, the log-likelihood plus the logarithm of the Dirichlet prior.
    pub progress: Vec<f64>,
    pub status: Status,
    /// The rows of tables whose parents' states no case shows.
    pub unseen: Vec<(VarId, usize)>,
    pub warnings: Vec<Warning>,
}

struct Fitting<'a> {
    given: &'a Network,
    observations: &'a Observations,
    learning: &'a Learning,
    /// The variables whose tables are learned.
    learned: Vec<VarId>,
    /// The pseudo-counts of the Dirichlet prior.
    prior: Tables,
    /// Groups of variables that share one table.
    ties: &'a [Vec<VarId>],
    kept: &'a Kept,
}

/// Gives each member of a group the sum over the group.
fn pool(tables: &mut Tables, ties: &[Vec<VarId>]) {
    for group in ties.iter().filter(|group| group.len() > 1) {
        let mut sums = vec![0.0; tables[group[0].0].len()];
        for id in group {
            for (sum, number) in sums.iter_mut().zip(&tables[id.0]) {
                *sum += number;
            }
        }
        for id in group {
            tables[id.0].clone_from(&sums);
        }
    }
}

/// Σ count × ln entry.
fn log_likelihood(counts: &Tables, network: &Network, ids: &[VarId]) -> f64 {
    let pairs = ids.iter().flat_map(|&id| counts[id.0].iter().zip(network[id].entries()));
    pairs.filter(|(count, _)| **count > 0.0).map(|(count, entry)| count * entry.max(f64::MIN_POSITIVE).ln()).sum()
}

/// Pseudo-counts that sum to 1, spread as the network itself would. Without exact inference, evenly over the parents' states.
fn own_shares(network: &Network, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Tables> {
    let mut shares = zeros(network);
    let all: Vec<VarId> = network.ids().collect();
    match unless_stopped(Families::new(&Evidence::new(network), &all, &budget.time_share(schedule::FIT_PRIOR)))? {
        Ok(families) => {
            for (id, entries) in families.entries {
                for (entry, log) in entries {
                    shares[id.0][entry] = log.exp();
                }
            }
        }
        Err(status) => {
            warnings.push(Warning::PriorByRows { status });
            for (pseudo_counts, variable) in shares.iter_mut().zip(network.variables()) {
                *pseudo_counts = variable
                    .entries()
                    .iter()
                    .map(|entry| entry / (variable.entries().len() / variable.states().len()) as f64)
                    .collect();
            }
        }
    }
    Ok(shares)
}

impl Fitting<'_> {
    /// The M step.
    fn set_tables(&self, network: &mut Network, counts: &Tables) {
        let with_prior =
            |(counts, prior): (&Vec<f64>, &Vec<f64>)| counts.iter().zip(prior).map(|(a, b)| a + b).collect();
        let mut tables: Tables = counts.iter().zip(&self.prior).map(with_prior).collect();
        pool(&mut tables, self.ties);
        for &id in self.learned.iter().filter(|&&id| !self.kept.is_whole(id)) {
            let width = self.given[id].states().len();
            let mut entries = std::mem::take(&mut tables[id.0]);
            for (row, given_row) in entries.chunks_mut(width).zip(self.given[id].entries().chunks(width)) {
                let total: f64 = row.iter().sum();
                for (entry, &given_entry) in row.iter_mut().zip(given_row) {
                    let otherwise = if self.learning.update || !self.kept.of(id).is_empty() {
                        given_entry
                    } else {
                        1.0 / width as f64
                    };
                    *entry = if total > 0.0 { *entry / total } else { otherwise };
                }
            }
            network.set_entries(id, &entries);
        }
    }

    /// From the rows that show each whole family. One with a hidden member has its given table, and later random ones.
    fn start(&self, available: &Tables, is_hidden: &[bool], restart: usize, seed: u64) -> Network {
        let mut network = self.given.clone();
        self.set_tables(&mut network, available);
        let mut random = random_stream(seed, &[restart as u64]);
        for &id in self.learned.iter().filter(|&&id| !self.kept.is_whole(id)) {
            let width = network[id].states().len();
            let has_hidden = network.family(id).any(|member| is_hidden[member.0]);
            let mut entries = if has_hidden { self.given[id].entries() } else { network[id].entries() }.to_vec();
            for row in entries.chunks_mut(width) {
                if has_hidden && restart > 0 {
                    row.fill_with(|| -random.random_range(f64::EPSILON..1.0).ln());
                }
                let total: f64 = row.iter().sum();
                for entry in row {
                    *entry = (1.0 - EVEN_SHARE) * *entry / total + EVEN_SHARE / width as f64;
                }
            }
            self.kept.clear(id, &mut entries);
            normalise_rows(&mut entries, width);
            network.set_entries(id, &entries);
        }
        for group in self.ties.iter().filter(|group| group.len() > 1) {
            let first = network[group[0]].clone();
            for &id in &group[1..] {
                network.copy_parameters(id, &first);
            }
        }
        network
    }

    fn climb(&self, start: Network, expectation: &mut Expectation, budget: &Budget) -> Result<Fitted> {
        let step = |network: &mut Network| {
            let mut counts = self.observations.counts.clone();
            let of_open_rows = expectation.add_to(&mut counts, network, budget)?;
            let log = of_open_rows + log_likelihood(&self.observations.counts, network, &self.learned);
            let objective = log + log_likelihood(&self.prior, network, &self.learned);
            self.set_tables(network, &counts);
            Ok((log, objective, self.unseen(&counts)))
        };
        climb(start, self.observations.cases, self.learning.max_iterations, step, budget)
    }

    fn by_em(&self, is_hidden: &[bool], seed: u64, budget: &Budget) -> Result<Fitted> {
        let available = self.observations.available_counts(self.given);
        let start = |restart| self.start(&available, is_hidden, restart, seed);
        let mut expectation = match unless_stopped(Expectation::new(self.given, &self.observations.open_rows, budget))?
        {
            Ok(expectation) => expectation,
            Err(status) => return Ok(Fitted { status, ..Fitted::new(start(0)) }),
        };
        let restarts = if is_hidden.contains(&true) { RESTARTS } else { 0 };
        let mut best = self.climb(start(0), &mut expectation, &budget.time_share(schedule::two_of(restarts + 1)))?;
        for restart in 1..=restarts {
            let restart_budget = budget.time_share(schedule::two_of(restarts + 1 - restart));
            let other = self.climb(start(restart), &mut expectation, &restart_budget)?;
            // The given tables say what a hidden variable's states mean, so they win a near tie.
            if other.is_clearly_above(&best, self.observations.cases) {
                best = other;
            } else if matches!(other.status, Status::TimeLimit | Status::Interrupted) {
                best.status = other.status;
            }
        }
        Ok(best)
    }

    fn by_counting(&self) -> Fitted {
        let counts = &self.observations.counts;
        let mut fitted = Fitted::new(self.given.clone());
        self.set_tables(&mut fitted.network, counts);
        fitted.log_likelihood = Some(log_likelihood(counts, &fitted.network, &self.learned));
        fitted.unseen = self.unseen(counts);
        fitted
    }

    fn unseen(&self, counts: &Tables) -> Vec<(VarId, usize)> {
        let mut counts = counts.clone();
        pool(&mut counts, self.ties);
        let mut unseen = Vec::new();
        for &id in self.learned.iter().filter(|&&id| self.kept.of(id).is_empty()) {
            for (row, counts) in counts[id.0].chunks(self.given[id].states().len()).enumerate() {
                if counts.iter().sum::<f64>() <= UNSEEN_SHARE * self.observations.cases {
                    unseen.push((id, row));
                }
            }
        }
        unseen
    }
}

/// The loop of EM. `step` improves the network, and returns what held before: the log-likelihood, that plus the
/// logarithm of the prior, and the rows of tables that no case shows.
pub(crate) fn climb(
    start: Network,
    cases: f64,
    most_steps: usize,
    mut step: impl FnMut(&mut Network) -> Result<(f64, f64, Vec<(VarId, usize)>)>,
    budget: &Budget,
) -> Result<Fitted> {
    let mut network = start.clone();
    let mut fitted = Fitted::new(start);
    loop {
        let before = network.clone();
        let (log_likelihood, objective, unseen) = match unless_stopped(step(&mut network))? {
            Ok(measured) => measured,
            Err(status) => return Ok(Fitted { status, ..fitted }),
        };
        let gain = fitted.progress.last().map_or(f64::INFINITY, |last| objective - last);
        budget.report(|| format!("EM: step {}, log-likelihood {log_likelihood:.3}", fitted.progress.len()));
        fitted.progress.push(objective);
        fitted = Fitted { network: before, log_likelihood: Some(log_likelihood), unseen, ..fitted };
        if gain < LEAST_GAIN * cases {
            return Ok(Fitted { status: Status::Converged, ..fitted });
        }
        if fitted.progress.len() > most_steps {
            return Ok(Fitted { status: Status::WorkLimit, ..fitted });
        }
    }
}

impl Fitted {
    /// By more than the last steps of EM could make up.
    pub fn is_clearly_above(&self, other: &Self, cases: f64) -> bool {
        let height = |fitted: &Self| fitted.progress.last().copied().unwrap_or(f64::NEG_INFINITY);
        height(self) > height(other) + 100.0 * LEAST_GAIN * cases
    }

    pub fn new(network: Network) -> Self {
        let (progress, unseen, warnings) = Default::default();
        Self { network, log_likelihood: None, progress, status: Status::Complete, unseen, warnings }
    }

    pub fn warn(&mut self, is_update: bool) {
        // A regression that no case shows is that of all cases together, which needs no warning.
        let mut of_tables = self.unseen.iter().filter(|(id, _)| !self.network[*id].is_continuous());
        if let Some(&(id, row)) = of_tables.next() {
            let parents = self.network.row_in_words(id, row);
            let parents: Vec<String> = parents.iter().map(|(parent, state)| format!("{parent}={state}")).collect();
            let first = format!("`{}` given {}", self.network[id].name(), parents.join(", "));
            self.warnings.push(Warning::UnseenParents { first, rows: 1 + of_tables.count(), is_update });
        }
        if !self.status.is_finished() {
            self.warnings.push(Warning::UnfinishedEm { status: self.status });
        }
    }
}

/// About the variables that no case shows: the hidden ones, and those that keep their tables.
pub(super) fn unobserved_warnings(
    network: &Network,
    is_hidden: impl Fn(VarId) -> bool,
    is_kept: impl Fn(VarId) -> bool,
) -> Vec<Warning> {
    let name = |id: VarId| network[id].name().to_owned();
    let hidden: Vec<String> = network.ids().filter(|&id| is_hidden(id)).map(name).collect();
    let kept: Vec<String> = network.ids().filter(|&id| is_kept(id)).map(name).collect();
    let mut warnings = Vec::new();
    if !hidden.is_empty() {
        warnings.push(Warning::HiddenVariables(hidden));
    }
    if !kept.is_empty() {
        warnings.push(Warning::TablesKept(kept));
    }
    warnings
}

/// `given` has no helper variables. The variables of each group of `ties` get the same table.
pub(crate) fn fit_tables(
    given: &Network,
    observations: &Observations,
    ties: &[Vec<VarId>],
    learning: &Learning,
    seed: u64,
    budget: &Budget,
) -> Result<Fitted> {
    let seen = observations.seen();
    let mut has_bearing = seen.clone();
    for &id in given.topological_order().iter().rev() {
        for parent in &given[id].factor().parents {
            has_bearing[parent.0] |= has_bearing[id.0];
        }
    }
    let is_hidden: Vec<bool> = given.ids().map(|id| has_bearing[id.0] && !seen[id.0]).collect();
    let mut is_learned = has_bearing.clone();
    for group in ties.iter().filter(|group| group.iter().any(|id| has_bearing[id.0])) {
        for id in group {
            is_learned[id.0] = true;
        }
    }
    let mut warnings = unobserved_warnings(given, |id| is_hidden[id.0], |id| !is_learned[id.0]);

    let mut prior = if learning.update { own_shares(given, budget, &mut warnings)? } else { zeros(given) };
    for table in &mut prior {
        let even = 1.0 / table.len() as f64;
        for share in table {
            *share = learning.prior * if learning.update { *share } else { even };
        }
    }
    let available = || {
        let mut counts = observations.available_counts(given);
        pool(&mut counts, ties);
        counts
    };
    let kept = &Kept::new(given, learning, available)?;
    warnings.extend(kept.warning());
    given.ids().for_each(|id| kept.clear(id, &mut prior[id.0]));
    // A group has one prior.
    for group in ties {
        for id in group {
            for pseudo_count in &mut prior[id.0] {
                *pseudo_count /= group.len() as f64;
            }
        }
    }
    let learned: Vec<VarId> = given.ids().filter(|&id| is_learned[id.0] && !given[id].is_decision()).collect();
    let is_whole = |row: &OpenRow| row.states().zip(&has_bearing).all(|(state, &has)| state.is_some() || !has);
    let mut fitted = if observations.open_rows.iter().all(is_whole) {
        let counts = observations.available_counts(given);
        let observations = &Observations { cases: observations.cases, counts, open_rows: Vec::new() };
        Fitting { given, observations, learning, learned, prior, ties, kept }.by_counting()
    } else {
        let fitting = Fitting { given, observations, learning, learned, prior, ties, kept };
        let mut fitted = fitting.by_em(&is_hidden, seed, budget)?;
        // All steps of an unrolled variable trade their states together.
        let mut firsts = FxHashMap::default();
        let node = |id: VarId| if ties.is_empty() { given[id].name() } else { without_step(given[id].name()) };
        let columns: Vec<VarId> = given.ids().map(|id| *firsts.entry(node(id)).or_insert(id)).collect();
        let mut hidden: Vec<VarId> = given.ids().filter(|&id| is_hidden[id.0] && columns[id.0] == id).collect();
        hidden.retain(|&node| given.ids().all(|id| columns[id.0] != node || !seen[id.0]));
        align((&mut fitted.network, &mut fitted.unseen), given, [&fitting.learned, &hidden], kept, |id| columns[id.0]);
        fitted
    };
    fitted.warnings = warnings;
    fitted.warn(learning.update);
    Ok(fitted)
}
