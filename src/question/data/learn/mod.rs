//! A network from cases: its tables for given arcs, or its arcs too.

mod bootstrap;
mod components;
mod curves;
mod dynamic;
mod equations;
mod forecasts;
mod given;
mod graph;
mod kinds;
pub(crate) mod own_cases;
pub(crate) mod predictor;
mod seasons;
mod selection;
mod sparse;
mod validation;

use std::borrow::Cow;
use std::time::Instant;

pub use forecasts::Forecaster;

use super::performance::Performance;
use crate::formats::cases::Cases;
use crate::learning::mixed::{Fitting, Records};
use crate::learning::{Criterion, Dataset, Fitted, LearnedColumn, Learning, Observations, Placement, fit_tables};
use crate::method::Options;
use crate::network::equation::Likelihood;
use crate::network::{Network, VarId};
use crate::support::{Budget, Error, Result, Status, Warning, schedule};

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
    /// The arcs of all these graphs, the surest first.
    pub arcs: Vec<LearnedArc>,
    /// How each column of the cases was read. Empty if a network was given.
    pub columns: Vec<LearnedColumn>,
    /// Which kind of network was chosen for `query`.
    pub selection: Option<Selection>,
    /// How each number of a log is forecast, where the lags were not given.
    pub forecasters: Vec<Forecaster>,
    /// How well the whole procedure predicts held-out cases, if `folds` asked.
    pub validation: Option<Performance>,
    /// For each regression, its variable's name, and each term in words with its coefficient.
    pub coefficients: Vec<(String, Vec<(String, f64)>)>,
    /// The most parents that the search allowed a variable, unless that ruled out no graph.
    pub max_parents: Option<usize>,
    /// The saved graph, with any arcs from numbers to classes.
    parents: Vec<Vec<usize>>,
    /// Why the work stopped.
    pub status: Status,
    /// The time taken.
    pub seconds: f64,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    pub(crate) criterion: Option<Criterion>,
    /// The resamples of the bootstrap that were finished.
    pub(crate) resamples: usize,
    /// How many the cases made, if they were read as sequences.
    pub(crate) sequences: Option<usize>,
    /// What the validation of sequences scored, in words.
    pub(crate) held_out: Option<&'static str>,
    /// The user's constraints allow just this graph.
    pub(crate) is_only_graph: bool,
    /// As in `Fitted`.
    pub(crate) progress: Vec<f64>,
    pub(crate) unseen: Vec<(VarId, usize)>,
}

/// The kinds of network that were compared by cross-validation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Selection {
    /// It is `None` if every variable is to be predicted.
    pub query: Option<String>,
    /// The chosen one.
    pub kind: String,
    /// `log_loss`, `rmse`, or for every variable `scaled_error`.
    pub measure: &'static str,
    /// Each kind with its figure. A later kind is chosen only if it is better by a standard error.
    pub compared: Vec<(String, f64)>,
}

/// Arcs among the variables of a [`Learned`] network, which are given by their places. Those of a dynamic network are
/// the variables of its [`transition`](Network::transition).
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
    /// The share of the listed graphs' mass that has this arc.
    pub share: f64,
    /// Whether it is in the best graph, and points the other way in one that fits any cases just as well.
    pub is_reversible: bool,
    /// The share of the bootstrap's resamples that link the two.
    pub strength: Option<f64>,
    /// The share that point this way, among the resamples that have the link.
    pub direction: Option<f64>,
}

impl Learned {
    fn new(fitted: Fitted, cases: f64, mut warnings: Vec<Warning>, started: Instant) -> Self {
        warnings.extend(fitted.warnings.clone());
        Self {
            parents: fitted.network.parent_places(),
            coefficients: Vec::new(),
            max_parents: None,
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
            selection: None,
            forecasters: Vec::new(),
            validation: None,
            resamples: 0,
            sequences: None,
            held_out: None,
            is_only_graph: false,
            columns: Vec::new(),
            progress: fitted.progress,
            unseen: fitted.unseen,
        }
    }

    fn timed(self, started: Instant) -> Self {
        Self { seconds: started.elapsed().as_secs_f64(), ..self }
    }

    /// The one whose variables the graphs, the arcs and the unseen rows speak of.
    pub(crate) fn graph_network(&self) -> &Network {
        self.network.transition().filter(|_| self.sequences.is_some()).unwrap_or(&self.network)
    }

    pub(crate) fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.networks.iter().chain(&self.unproven)
    }

    /// Whether its arcs are those of a fixed kind, and say nothing about the cases.
    pub(crate) fn is_shaped_for_predicting(&self) -> bool {
        self.selection.is_some() && self.graphs().next().is_none()
    }

    /// Whether some number follows a hidden level and seasons, in place of the arcs that the search had found for it.
    pub(crate) fn is_structural(&self) -> bool {
        self.forecasters.iter().any(|forecaster| forecaster.kind == "structural")
    }

    /// `exact` for counted tables and proven graphs; else `em` if rows have gaps, or `search`.
    pub fn method(&self) -> &'static str {
        if self.is_shaped_for_predicting() || self.is_structural() || self.resamples > 0 {
            "search"
        } else if !self.progress.is_empty() || self.log_likelihood.is_none() {
            "em"
        } else if self.unproven.is_empty() {
            "exact"
        } else {
            "search"
        }
    }
}

/// New tables for the arcs of `network`: by counting, and by EM where cells are empty or a variable has no column.
/// A dynamic network gets one set of tables for all steps.
///
/// # Errors
/// [`Error::Input`] for a Markov network, a row that cannot be read, or no rows; [`Error::Options`] for bad settings.
pub fn fit(network: &Network, cases: &Cases, learning: &Learning, options: &Options) -> Result<Learned> {
    let budget = options.start()?;
    learning.check_for_given_arcs()?;
    network.require_arcs("learning tables")?;
    // The zeros of a learned network only say that no case had shown them yet.
    let learning = Learning { keeps_zeros: network.provenance.is_none(), ..learning.with_kept_names(network)? };
    match fit_keeping(network, cases, &learning, options, &budget) {
        Err(Error::Impossible { .. }) if learning.keeps_zeros && cases.can_be_read_again() => {
            let mut learned =
                fit_keeping(network, cases, &Learning { keeps_zeros: false, ..learning }, options, &budget)?;
            let nodes = network.transition().unwrap_or(network).variables().iter();
            let names = nodes.filter(|node| node.entries().contains(&0.0)).map(|node| node.name().to_owned());
            learned.warnings.push(Warning::ZerosGivenUp(names.collect()));
            Ok(learned)
        }
        outcome => outcome,
    }
}

fn fit_keeping(
    network: &Network,
    cases: &Cases,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let started = Instant::now();
    let has_order = learning.id.is_some() || learning.time.is_some();
    if has_order || (network.template.is_some() && !network.has_decisions) {
        return dynamic::fit(network, cases, learning, options, budget);
    }
    let network = network.with_full_tables()?;
    let cases = &cases.settled(&network, budget)?;
    if network.is_mixed() {
        if learning.update {
            network.require_exact_equations("updating", "learn its parameters anew, without --update")?;
            network.require_discrete(network.ids(), "updating", "learn its parameters anew, without --update")?;
        }
        let (records, warnings) = Records::read(cases, &network, budget)?;
        if network.has_simulated {
            return Ok(Learned::new(
                given::fit(&network, &records, learning, options.seed, budget)?,
                records.cases(),
                warnings,
                started,
            ));
        }
        let fitting = Fitting::new(&network, &records, learning).keeping_what_is_known()?;
        let mut fitted = fitting.fit_from_scratch(true, options.seed, budget)?;
        fitted.warnings.extend(fitting.warnings());
        fitted.warn(false);
        return Ok(Learned::new(fitted, records.cases(), warnings, started));
    }
    let (observations, mut warnings) = Observations::read(cases, &network, budget)?;
    warnings.extend(network.template.is_some().then_some(Warning::UntiedSlices));
    let fitted = fit_tables(&network, &observations, &[], learning, options.seed, budget)?;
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
    let mut learning = learning.spelt_out()?;
    learning.check()?;
    if learning.update || !learning.keep.is_empty() {
        return Err(Error::Options("only a network that is given can be updated, or keep its numbers".to_owned()));
    }
    let cases = &cases.as_steps(learning.steps_back().is_some() && learning.id.is_none() && learning.time.is_none());
    let mut frame = Dataset::load(cases, &budget)?;
    if let Some((time, filled)) = Placement::find_time(cases, &frame, &learning, &budget)? {
        (learning.time, frame) = (Some(time), filled);
    }
    let learning = &learning;
    let (settled, frame) = cases.with_settled_weights(frame)?;
    let cases = &settled;
    let dataset = with_curves_cut(learning, |learning| Dataset::read(cases, &frame, learning, &budget))?;
    let provenance = own_cases::provenance(cases, &frame, learning, &dataset.network);
    let learn_all = |target: Option<usize>| -> Result<Learned> {
        let mut learned = with_all_steps(&dataset, target, learning, options, &budget)?;
        learned.network.provenance = Some(Box::new(provenance.clone()));
        Ok(learned)
    };
    let target = learning.query.as_deref().map(|name| dataset.target(name)).transpose()?.flatten();
    let Some(folds) = learning.folds else {
        drop(frame);
        return Ok(learn_all(target)?.timed(started));
    };
    let target = target.ok_or_else(|| Error::Options("folds need one column as the query".to_owned()))?;
    let mut learned = learn_all(Some(target))?;
    let of_fold = |cases: &Cases, learning: &Learning| learn(cases, learning, options);
    let validated = validation::validate(
        (cases, &frame, &dataset),
        (target, dataset.network.variables()[target].name()),
        folds,
        learning,
        options,
        of_fold,
    );
    match validated {
        Ok(validation) => learned.validation = Some(validation),
        Err(error @ Error::Options(_)) => return Err(error),
        // The network is finished work, whatever became of its folds.
        Err(error) => learned.warnings.push(Warning::NoValidation(error.to_string())),
    }
    if budget.is_cancelled() {
        learned.status = Status::Interrupted;
    }
    learned.held_out = learned.sequences.map(|count| if count >= folds { "other sequences" } else { "later steps" });
    let doubts = learned.validation.iter().flat_map(|validation| &validation.warnings);
    learned.warnings.extend(doubts.map(|doubt| Warning::InValidation(Box::new(doubt.clone()))));
    Ok(learned.timed(started))
}

fn with_curves_cut(learning: &Learning, read: impl Fn(&Learning) -> Result<Dataset>) -> Result<Dataset> {
    let dataset = read(learning)?;
    let curves = curves::find(&dataset, learning);
    if curves.is_empty() {
        return Ok(dataset);
    }
    let mut with_cuts = learning.clone();
    with_cuts.cuts.extend(curves.iter().map(|curve| (curve.column.clone(), curve.points.clone())));
    let mut dataset = read(&with_cuts)?;
    dataset.warnings.extend(curves.into_iter().map(|curves::Curve { column, follower, .. }| {
        let remark =
            format!("the numbers are cut into intervals, since `{follower}` follows them along a curve (--number would keep them)");
        Warning::ColumnRead { column, remark }
    }));
    Ok(dataset)
}

fn with_all_steps(
    dataset: &Dataset,
    target: Option<usize>,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    if learning.query.is_some()
        && learning.hidden.is_empty()
        && learning.bootstrap.is_none()
        && dataset.placement.is_none()
        && learning.leaves_arcs_free()
    {
        return match target.filter(|_| learning.keeps_numbers() && !learning.is_plain && dataset.cells.len() > 1) {
            Some(target) => predictor::learn(dataset, target, learning, options, budget),
            None => selection::best_kind(dataset, target, learning, options, budget),
        };
    }
    let is_plain = learning.is_plain || dataset.placement.is_some() || !learning.hidden.is_empty();
    if is_plain && learning.family.iter().any(|(_, family)| *family != Likelihood::Normal) {
        return Err(Error::Options(
            "with time, a hidden variable or this format, all numbers are normal; leave out --family".to_owned(),
        ));
    }
    if is_plain || !dataset.network.has_continuous() {
        return by_search(dataset, learning, options, budget);
    }
    let dataset = &dataset.clone().with_families(learning)?;
    equations::with_equations(by_search(dataset, learning, options, budget)?, dataset)
}

fn by_search(dataset: &Dataset, learning: &Learning, options: &Options, budget: &Budget) -> Result<Learned> {
    let mut dataset = Cow::Borrowed(dataset);
    for (name, states) in &learning.hidden {
        if let Some(states) = *states {
            dataset = Cow::Owned(dataset.with_latent_class(name, states)?);
        }
    }
    let share =
        budget.time_share(if learning.bootstrap.is_some() { schedule::LEARN_BEFORE_RESAMPLES } else { schedule::ALL });
    let learn = |dataset: &Dataset, budget: &Budget| match &dataset.placement {
        Some(placement) => forecasts::from_dataset(dataset, placement, learning, options, budget),
        None => graph::from_dataset(dataset, learning, options, budget),
    };
    let learned = match learning.hidden.iter().find(|(_, states)| states.is_none()) {
        Some((name, _)) => {
            let learned = graph::with_best_classes(&dataset, name, learn, &share)?;
            let classes = learned.network.variables().last().map_or(1, |class| class.states().len());
            dataset = Cow::Owned(dataset.with_latent_class(name, classes)?);
            learned
        }
        None => learn(&dataset, &share)?,
    };
    match learning.bootstrap {
        Some(resamples) => bootstrap::consensus(learned, &dataset, resamples, learning, options, budget),
        None => Ok(learned),
    }
}
