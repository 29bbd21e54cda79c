//! A network from cases: its tables for given arcs, or its arcs too.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::factor::shares;
use crate::formats::cases::Cases;
use crate::learning::mixed::{Fitting, Records};
use crate::learning::structure::{self, Constraints, GibbsImputation, PosteriorImputation, Ranking};
use crate::learning::{Criterion, Dataset, Fitted, LearnedColumn, Learning, Observations, fit_tables};
use crate::method::Options;
use crate::network::{Network, VarId};
use crate::support::{Budget, Error, Result, Status, Warning, in_words, schedule};

/// For a latent class whose number of states is chosen.
const MOST_CLASSES: usize = 16;
const CLASSES_WITHOUT_GAIN: usize = 2;

/// A network that was learned, and how that went.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Learned {
    /// With the best graph.
    pub network: Network,
    /// How many were read, each by its weight.
    pub cases: f64,
    /// ln P(cases | network), unless a limit came before it was known.
    pub log_likelihood: Option<f64>,
    /// The steps of EM; 0 if counting did.
    pub iterations: usize,
    /// The best graphs, best first; every rank is proven. Empty if the arcs were given.
    pub networks: Vec<Graph>,
    /// The best found beyond those. Better ones may exist.
    pub unproven: Vec<Graph>,
    /// Those of all these graphs, the surest first.
    pub arcs: Vec<LearnedArc>,
    /// How each column of the cases was read. Empty if a network was given.
    pub columns: Vec<LearnedColumn>,
    /// Why the work stopped.
    pub status: Status,
    /// The time taken.
    pub seconds: f64,
    /// Reasons for doubt, in words.
    pub warnings: Vec<String>,
    pub(crate) criterion: Option<Criterion>,
    /// The user's constraints allow just this graph.
    pub(crate) is_only_graph: bool,
    /// As in `Fitted`.
    pub(crate) progress: Vec<f64>,
    pub(crate) unseen: Vec<(VarId, usize)>,
}

/// Arcs among the variables of a [`Learned`] network, which are given by their places.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Graph {
    /// By the [`Criterion`]; the greater, the better.
    pub score: f64,
    /// Each variable's.
    pub parents: Vec<Vec<usize>>,
}

/// An arc of some of the best graphs.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct LearnedArc {
    /// The parent's place in [`Network::variables`].
    pub from: usize,
    /// The child's.
    pub to: usize,
    /// Of the listed graphs' mass, that of those with this arc.
    pub share: f64,
    /// Whether it is in the best graph, and points the other way in one that fits any cases just as well.
    pub is_reversible: bool,
}

impl Learned {
    fn new(fitted: Fitted, cases: f64, mut warnings: Vec<String>, started: Instant) -> Self {
        warnings.extend(in_words(&fitted.warnings));
        Self {
            network: fitted.network,
            cases,
            log_likelihood: fitted.log_likelihood,
            iterations: fitted.progress.len().saturating_sub(1),
            networks: Vec::new(),
            unproven: Vec::new(),
            arcs: Vec::new(),
            status: fitted.status,
            seconds: started.elapsed().as_secs_f64(),
            warnings,
            criterion: None,
            is_only_graph: false,
            columns: Vec::new(),
            progress: fitted.progress,
            unseen: fitted.unseen,
        }
    }

    /// `exact` for counted tables and proven graphs; else `em` if rows have gaps, or `search`.
    pub fn method(&self) -> &'static str {
        if !self.progress.is_empty() || self.log_likelihood.is_none() {
            "em"
        } else if self.unproven.is_empty() {
            "exact"
        } else {
            "search"
        }
    }
}

/// New tables for the arcs of `network`: by counting, and by EM where cells are empty or a variable has no column.
///
/// # Errors
/// [`Error::Input`] for a Markov network, a row that cannot be read, or no rows; [`Error::Options`] for bad settings.
pub fn fit(network: &Network, cases: &Cases, learning: &Learning, options: &Options) -> Result<Learned> {
    let started = Instant::now();
    let budget = options.start()?;
    learning.check()?;
    network.require_arcs("learning tables")?;
    let network = network.with_full_tables()?;
    if network.has_continuous() {
        if learning.is_update {
            network.require_discrete(network.ids(), "updating")?;
        }
        let (records, warnings) = Records::read(cases, &network, &budget)?;
        let fitting = Fitting::new(&network, &records, learning);
        let mut fitted = Fitted { warnings: fitting.warnings(), ..fitting.from_scratch(true, options.seed, &budget)? };
        fitted.warn(false);
        return Ok(Learned::new(fitted, records.cases(), warnings, started));
    }
    let (observations, mut warnings) = Observations::read(cases, &network, &budget)?;
    warnings.extend(network.template.is_some().then(|| Warning::UntiedSlices.to_string()));
    let fitted = fit_tables(&network, &observations, learning, options.seed, &budget)?;
    Ok(Learned::new(fitted, observations.cases, warnings, started))
}

/// Variables, arcs and tables from the cases alone. [`Options::k`] is how many graphs to list; 1 by default.
///
/// ```
/// # use bnquery::{Cases, Learning, Options};
/// let rows = [["yes", "wet"], ["no", "dry"], ["no", "dry"]].repeat(20);
/// let cases = Cases::table(&["rain", "grass"], rows);
/// let learned = bnquery::learn(&cases, &Learning::default().forbid("*", "rain"), &Options::default())?;
/// assert_eq!(learned.networks[0].parents, [vec![], vec![0]]);
/// # Ok::<(), bnquery::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] for cases that cannot be read or make no variable; [`Error::Options`] for bad settings, such as
/// required arcs that are forbidden or form a cycle.
pub fn learn(cases: &Cases, learning: &Learning, options: &Options) -> Result<Learned> {
    let started = Instant::now();
    let budget = options.start()?;
    learning.check()?;
    if learning.is_update {
        return Err(Error::Options("only a network that is given can be updated".to_owned()));
    }
    let mut dataset = Dataset::read(cases, learning, &budget)?;
    for (name, states) in &learning.hidden {
        if let Some(states) = *states {
            dataset = dataset.with_latent_class(name, states)?;
        }
    }
    let learned = match learning.hidden.iter().find(|(_, states)| states.is_none()) {
        Some((name, _)) => with_best_classes(&dataset, name, learning, options, &budget)?,
        None => from_dataset(&dataset, learning, options, &budget)?,
    };
    Ok(Learned { seconds: started.elapsed().as_secs_f64(), ..learned })
}

/// Tries a latent class of ever more states, until BIC has stopped rising.
fn with_best_classes(
    dataset: &Dataset,
    name: &str,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let bic = |learned: &Learned| {
        let penalty = learned.network.free_parameters() * learned.cases.max(1.0).ln() / 2.0;
        learned.log_likelihood.map_or(f64::NEG_INFINITY, |log_likelihood| log_likelihood - penalty)
    };
    let with_classes = |count: usize| {
        from_dataset(
            &dataset.with_latent_class(name, count)?,
            learning,
            options,
            &budget.time_share(schedule::LEARN_CLASSES),
        )
    };
    let (mut best, mut best_count) = (with_classes(1)?, 1);
    for count in 2..=MOST_CLASSES {
        if let Some(status) = budget.stop() {
            best.status = status;
            return Ok(best);
        } else if count > best_count + CLASSES_WITHOUT_GAIN {
            break;
        }
        let learned = with_classes(count)?;
        if bic(&learned) > bic(&best) {
            (best, best_count) = (learned, count);
        }
    }
    best.warnings.extend((best_count == 1).then(|| Warning::NoClasses(name.to_owned()).to_string()));
    Ok(best)
}

pub(super) fn from_dataset(
    dataset: &Dataset,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let started = Instant::now();
    let constraints = Constraints::new(dataset, learning, budget)?;
    let has_gaps = dataset.has_gaps();
    let arcs_budget = budget.time_share(if has_gaps { schedule::LEARN_ARCS } else { schedule::ALL });
    let (k, seed) = (options.graphs(), options.seed);
    let with_best_arcs = |ranking: &Ranking| -> Result<_> {
        let reversible = structure::reversible_arcs(&ranking.graphs[0], &constraints);
        Ok((dataset.with_arcs(&ranking.graphs[0].parents(), &reversible)?, reversible))
    };
    let (ranking, reversible, fitted) = if dataset.is_mixed() {
        let mut imputation = PosteriorImputation::new(dataset, &constraints, learning, seed, &arcs_budget)?;
        let ranking = structure::rank(dataset, &mut imputation, &constraints, k, learning, seed, &arcs_budget)?;
        let (network, reversible) = with_best_arcs(&ranking)?;
        let fitting = Fitting::new(&network, &imputation.records, learning);
        let mut fitted = fitting.from_imputation(&imputation.completed, learning.max_iterations, budget)?;
        fitted.warn(false);
        (ranking, reversible, fitted)
    } else {
        let mut imputation = GibbsImputation::new(dataset, seed);
        let ranking = structure::rank(dataset, &mut imputation, &constraints, k, learning, seed, &arcs_budget)?;
        let (network, reversible) = with_best_arcs(&ranking)?;
        let fitted = fit_tables(&network, &Observations::of_dataset(dataset, &network), learning, seed, budget)?;
        (ranking, reversible, fitted)
    };
    let is_only_graph = constraints.leave_no_choice();
    let mut warnings = [&dataset.warnings[..], &ranking.warnings].concat();
    if learning.prior == 0.0 && learning.criterion() == Criterion::Bdeu {
        warnings.push(Warning::ScoreNeedsPrior);
    }
    if has_gaps && !is_only_graph {
        warnings.push(Warning::GraphsFromGaps);
    } else if ranking.proven < ranking.graphs.len() {
        warnings.push(Warning::UnprovenGraphs { count: ranking.graphs.len() - ranking.proven, status: ranking.status });
    }
    let mut learned = Learned::new(fitted, dataset.weights.iter().sum(), in_words(&warnings), started);
    if learned.status.is_finished() {
        learned.status = ranking.status;
    }
    learned.criterion = Some(learning.criterion());
    learned.is_only_graph = is_only_graph;
    learned.columns.clone_from(&dataset.columns);
    learned.arcs = arcs(&ranking, &reversible);
    learned.networks =
        ranking.graphs.iter().map(|ranked| Graph { score: ranked.score, parents: ranked.parents() }).collect();
    learned.unproven = learned.networks.split_off(ranking.proven);
    Ok(learned)
}

fn arcs(ranking: &Ranking, reversible: &[(usize, usize)]) -> Vec<LearnedArc> {
    let best = ranking.graphs[0].score;
    let scores: Vec<f64> = ranking.graphs.iter().map(|graph| graph.score - best).collect();
    let mut by_arc = BTreeMap::new();
    for (graph, share) in ranking.graphs.iter().zip(shares(&scores).unwrap_or_default()) {
        for (to, parents) in graph.parents().into_iter().enumerate() {
            for from in parents {
                *by_arc.entry((from, to)).or_insert(0.0) += share;
            }
        }
    }
    let mut arcs = Vec::new();
    for ((from, to), share) in by_arc {
        arcs.push(LearnedArc {
            from,
            to,
            share: f64::min(share, 1.0),
            is_reversible: reversible.binary_search(&(from, to)).is_ok(),
        });
    }
    arcs.sort_by(|a, b| b.share.total_cmp(&a.share));
    arcs
}
