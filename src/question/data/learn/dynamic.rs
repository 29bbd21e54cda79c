//! Dynamic networks: their parameters for given arcs, or their arcs within and between steps too.

use std::time::Instant;

use super::{Learned, graph, seasons, sparse};
use crate::formats::cases::Cases;
use crate::learning::mixed::Records;
use crate::learning::sequences::{self, Sequences, Start};
use crate::learning::structure::{self, Constraints, Ranking};
use crate::learning::{Dataset, Fitted, Learning, Observations, Placement, fit_tables};
use crate::method::Options;
use crate::network::{Network, Period, VarId, at_step};
use crate::sequence::Model;
use crate::support::{Budget, Error, Result, schedule};

/// The rounds of structural EM for hidden variables, and of EM before the first round.
const ROUNDS: usize = 2;
const FIRST_STEPS: usize = 40;

/// `fitted` has the model's parameters.
fn unrolled(model: &Model, fitted: Fitted, period: Option<Period>) -> Result<Fitted> {
    Ok(Fitted { network: model.network_with(&fitted.network, period)?, ..fitted })
}

/// One set of tables for all steps.
pub(super) fn fit(
    network: &Network,
    cases: &Cases,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let started = Instant::now();
    let model = Model::new(network, "learning from sequences")?;
    network
        .transition()
        .unwrap_or(network)
        .require_exact_equations("learning from sequences", "learn the network anew, without --net")?;
    let is_long = Sequences::are_long(cases, &model, learning, budget);
    let cases = &cases.as_steps(is_long && learning.id.is_none() && learning.time.is_none());
    if !is_long && !network.has_continuous() {
        return fit_unrolled(network, &model, cases, learning, options, budget);
    } else if learning.update {
        return Err(Error::Options(
            "only discrete tables can be updated, and only from a row for each sequence; leave out --update".to_owned(),
        ));
    }
    let (sequences, period, warnings) = if !is_long {
        let (records, warnings) = Records::read(cases, network, budget)?;
        (Sequences::of_wide(&records, network, &model)?, None, warnings)
    } else if cases.can_be_read_again() {
        Sequences::read(cases, &model, learning, budget)?
    } else {
        Sequences::read(&cases.loaded(&model.nodes, budget)?, &model, learning, budget)?
    };
    let fitted = sequences::fit(&model, &sequences, Start::Given, learning, options, budget)?;
    let mut learned = Learned::new(unrolled(&model, fitted, period)?, sequences.cases, warnings, started);
    learned.sequences = Some(sequences.steps.len());
    Ok(learned)
}

/// From cases with columns such as `X[3]`, which may also hold likelihoods and terminal nodes.
fn fit_unrolled(
    network: &Network,
    model: &Model,
    cases: &Cases,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let started = Instant::now();
    let network = network.with_full_tables()?;
    let mut ties: Vec<Vec<VarId>> = vec![Vec::new(); model.parameters.size()];
    for (_, family, id) in model.copies_in(&network) {
        ties[family.owner.0].push(id);
    }
    let (observations, warnings) = Observations::read(cases, &network, budget)?;
    let fitted = fit_tables(&network, &observations, &ties, learning, options.seed, budget)?;
    let mut parameters = model.parameters.clone();
    for (owner, copies) in model.parameters.ids().zip(&ties) {
        if let Some(&first) = copies.first() {
            parameters.copy_parameters(owner, &fitted.network[first]);
        }
    }
    let fitted = unrolled(model, Fitted { network: parameters, ..fitted }, None)?;
    Ok(Learned::new(fitted, observations.cases, warnings, started))
}

/// The search chooses among the latest steps and the `seasons`.
pub(super) fn with_best_lags(
    dataset: &Dataset,
    placement: &Placement,
    seasons: &[f64],
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let among = |lags: &[usize], budget: &Budget| {
        let most = lags.last().copied().unwrap_or(1);
        let mut learning = learning.clone().lags(most);
        for lag in (1..most).filter(|lag| !lags.contains(lag)) {
            for variable in dataset.network.variables() {
                learning = learning.forbid(&at_step(variable.name(), -(lag as isize)), "*");
            }
        }
        with_given_lags(dataset, placement, &learning, options, budget)
    };
    let mut lags = seasons::candidate_lags(dataset, placement, learning, seasons);
    let learned = among(&lags, &budget.time_share(schedule::one_of(lags.len().min(2))))?;
    let reach = learned.arcs.iter().map(|arc| arc.from / dataset.cells.len()).max().unwrap_or(0).max(1);
    // Lags that no arc uses would only cost the first rows of each sequence.
    if lags.last().is_none_or(|&most| most == reach) || budget.stop().is_some() {
        return Ok(learned);
    }
    lags.retain(|&lag| lag <= reach);
    among(&lags, budget)
}

/// With hidden variables, by structural EM: they are decoded under one graph, and the next is scored on that.
pub(super) fn with_given_lags(
    dataset: &Dataset,
    placement: &Placement,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let started = Instant::now();
    let (lags, width) = (learning.steps_back().unwrap_or(1), dataset.cells.len());
    let sequences = Sequences::of_dataset(dataset, placement, budget)?;
    let mut lagged = sequences.lagged(dataset, &sequences.records(width), lags)?;
    let is_only_graph = Constraints::new(&lagged, learning, budget)?.leave_no_choice();
    let (learning, labels) =
        &sparse::with_links(&lagged, learning, options.seed, &budget.time_share(schedule::one_of(4)))?;
    let inferred = [&dataset.latent[..], labels].concat();
    let mut constraints = Constraints::new(&lagged, learning, budget)?;
    let has_gaps = lagged.has_gaps();
    let model_of = |lagged: &Dataset, parents: &[Vec<usize>], constraints: &Constraints| {
        let transition = lagged.with_arcs(parents, &structure::reversible_arcs(parents, constraints))?;
        Model::new(&transition.repeated(width)?, "learning")
    };
    let is_final = constraints.leave_no_choice();
    let mut latest = None;
    if !inferred.is_empty() {
        let numbers: Vec<usize> = dataset.network.gaussians().map(|(id, _)| id.0).collect();
        let model = model_of(&lagged, &constraints.around_hidden(&dataset.latent, &numbers), &constraints)?;
        let brief = learning.clone().max_iterations(if is_final {
            learning.max_iterations
        } else {
            learning.max_iterations.min(FIRST_STEPS)
        });
        let share = budget.time_share(if is_final { schedule::ALL } else { schedule::one_of(ROUNDS + 1) });
        let fitted = sequences::fit(&model, &sequences, Start::Random, &brief, options, &share)?;
        latest = Some((model, fitted));
    }
    let mut rounds_left = if latest.is_some() && !is_final { ROUNDS } else { 1 };
    loop {
        let round = budget.time_share(schedule::one_of(rounds_left));
        let mut decoded = None;
        if let Some((model, fitted)) = &latest {
            // An interrupted run still has a network to give.
            let patient =
                Options { budget: Budget { cancel: None, ..options.budget.clone() }, k: None, ..options.clone() };
            let records = sequences.decoded(&inferred, model, &fitted.network, &patient)?;
            lagged = sequences.lagged(dataset, &records, lags)?;
            decoded = Some(records);
        }
        let arcs_budget = round.time_share(if has_gaps { schedule::LEARN_ARCS } else { schedule::ALL });
        let mut ranking = best_graphs(&lagged, &mut constraints, learning, options, &arcs_budget)?;
        let (model, fitted) = match latest.take().filter(|_| is_final) {
            Some(latest) => latest,
            None => {
                let model = model_of(&lagged, &ranking.graphs[0].parents(), &constraints)?;
                let start = decoded.as_ref().map_or(Start::Random, Start::Decoded);
                let fitted = sequences::fit(&model, &sequences, start, learning, options, &round)?;
                (model, fitted)
            }
        };
        rounds_left -= 1;
        if rounds_left > 0 && budget.stop().is_none() {
            latest = Some((model, fitted));
            continue;
        }
        if has_gaps && !is_final {
            ranking.proven = 0;
        }
        let fitted = unrolled(&model, fitted, placement.period)?;
        let shift = shift_of_scores(&fitted, &ranking, (&sequences, has_gaps), options)?;
        ranking.graphs.iter_mut().for_each(|graph| graph.score += shift);
        let mut learned = graph::with_ranking(fitted, &ranking, (&lagged, has_gaps), &constraints, learning, started);
        (learned.cases, learned.sequences) = (sequences.cases, Some(sequences.steps.len()));
        learned.is_only_graph = is_only_graph;
        return Ok(learned);
    }
}

/// Where a number has as many parents as the default cap allows, a quick search without that cap gets its turn.
fn best_graphs(
    lagged: &Dataset,
    constraints: &mut Constraints,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Ranking> {
    let (k, seed) = (options.graphs(), options.seed);
    let ranking = graph::best_graphs(lagged, constraints, k, learning, seed, budget)?.0;
    let mut families = lagged.network.variables().iter().zip(ranking.graphs[0].parents());
    let is_capped =
        families.any(|(child, parents)| child.is_continuous() && Some(parents.len()) == constraints.binding_cap());
    if !is_capped || learning.max_parents.is_some() || lagged.has_gaps() {
        return Ok(ranking);
    }
    let free = Learning { is_quick: true, ..learning.clone().max_parents(structure::MOST_PARENTS) };
    let wider = Constraints::new(lagged, &free, budget)?;
    let other = graph::best_graphs(lagged, &wider, k, &free, seed, &budget.with_grace())?.0;
    if other.graphs[0].parents() == ranking.graphs[0].parents() || other.graphs[0].score <= ranking.graphs[0].score {
        return Ok(ranking);
    }
    *constraints = wider;
    Ok(other)
}

/// Graphs are scored on the steps that have all their lags, with any gaps filled in. Returns what makes the scores
/// those of all steps as they were read, so that they compare with the log-likelihood and across lags.
fn shift_of_scores(
    fitted: &Fitted,
    ranking: &Ranking,
    (sequences, has_gaps): (&Sequences, bool),
    options: &Options,
) -> Result<f64> {
    let model = Model::new(&fitted.network, "learning")?;
    if !has_gaps {
        return Ok(sequences.log_likelihood(&model, model.lags, options, &Budget::default()).unwrap_or(0.0));
    }
    let parameters = |id: VarId| match model.parameters[id].gaussian() {
        Some(gaussian) => gaussian.entries.len(),
        None => {
            model.parameters[id].entries().len() - model.parameters[id].entries().len() / model.nodes[id].states().len()
        }
    };
    let penalty = model.nodes.ids().map(parameters).sum::<usize>() as f64 * sequences.cases.max(1.0).ln() / 2.0;
    Ok(fitted.log_likelihood.map_or(0.0, |log| log - penalty - ranking.graphs[0].score))
}
