//! Model selection: the kind of network that predicts best in cross-validation.

use rayon::prelude::*;

use super::kinds::Kind;
use super::{Learned, Selection};
use crate::learning::regression::standardising;
use crate::learning::{Dataset, Learning, deal};
use crate::method::Options;
use crate::network::Network;
use crate::question::Scorer;
use crate::support::{Budget, Error, Result, Warning, schedule, unless_stopped};

/// By the most rows that they are for: into how many folds the rows are dealt, and how many of those are tried.
const FOLDS: [(usize, usize, usize); 3] = [(1000, 5, 5), (3000, 4, 2), (usize::MAX, 4, 1)];
/// More rows would only take longer to tell the kinds apart.
const MOST_TRAINING_ROWS: usize = 20_000;
const MOST_TEST_ROWS: usize = 5_000;
/// Where every column is a query, so many cells of each row are predicted.
const CELLS_FOR_EACH_ROW: usize = 3;

/// With more variables, the proof of a graph would take longer than all the comparing, and predict no better.
const MOST_PROVEN: usize = 15;

struct Fold {
    training: Dataset,
    test: Dataset,
}

/// The loss of one held-out cell.
#[derive(Clone, Copy)]
struct Loss {
    weight: f64,
    value: f64,
}

fn mean(losses: &[Loss]) -> f64 {
    losses.iter().map(|loss| loss.weight * loss.value).sum::<f64>() / losses.iter().map(|loss| loss.weight).sum::<f64>()
}

/// Whether the gain is more than one standard error of the paired differences.
fn is_clearly_better(challenger: &[Loss], incumbent: &[Loss]) -> bool {
    let gain = mean(incumbent) - mean(challenger);
    let squares =
        challenger.iter().zip(incumbent).map(|(new, old)| (new.weight * (old.value - new.value - gain)).powi(2));
    gain > squares.sum::<f64>().sqrt() / challenger.iter().map(|loss| loss.weight).sum::<f64>()
}

fn folds(dataset: &Dataset, target: Option<usize>, seed: u64) -> Vec<Fold> {
    let rows = dataset.weights.len();
    let (_, count, tried) = FOLDS.into_iter().find(|&(most, ..)| rows <= most).unwrap_or(FOLDS[0]);
    let count = count.max(rows / MOST_TEST_ROWS);
    let for_training = MOST_TRAINING_ROWS * count / rows;
    let strata = target.map_or(vec![0; rows], |target| dataset.cells[target].clone());
    let groups = dataset.groups.clone().unwrap_or_else(|| (0..rows as u32).collect());
    let dealt = deal(&strata, &groups, count, seed);
    let part = |is_wanted: &dyn Fn(usize) -> bool| {
        let weight = |(&weight, &fold): (&f64, &usize)| if is_wanted(fold) { weight } else { 0.0 };
        dataset.reweighted(&dataset.weights.iter().zip(&dealt).map(weight).collect::<Vec<_>>())
    };
    let fold = |held_out: usize| Fold {
        training: part(&|fold| fold != held_out && fold <= for_training),
        test: part(&|fold| fold == held_out),
    };
    let has_rows = |part: &Dataset| (0..part.weights.len()).any(|row| target.is_none_or(|id| part.is_known(row, id)));
    (0..tried).map(fold).filter(|fold| has_rows(&fold.training) && has_rows(&fold.test)).collect()
}

/// The squared error of a number, and the log loss of a class. Without a target, errors are in units of each column's
/// variance, and a class has the Brier score, so that no column outweighs the others.
fn losses(
    network: &Network,
    fold: &Fold,
    target: Option<usize>,
    options: &Options,
    budget: &Budget,
) -> Result<Vec<Loss>> {
    let Fold { training, test } = fold;
    let names: Vec<&str> = test.network.variables().iter().map(|variable| variable.name()).collect();
    let stride = if target.is_some() { 1 } else { names.len().div_ceil(CELLS_FOR_EACH_ROW) };
    let mut losses = Vec::new();
    for variable in (0..names.len()).filter(|&variable| target.is_none_or(|target| target == variable)) {
        let mut others = names.clone();
        let scorer = Scorer::new(&[others.remove(variable)], &others, &crate::Evidence::new(network), options)?;
        let is_scaled = target.is_none() && network.variables()[variable].is_continuous();
        let known: Vec<f64> = training.values[variable].iter().copied().filter(|value| !value.is_nan()).collect();
        let scale = if is_scaled { standardising(&known, &vec![1.0; known.len()]).1 } else { 1.0 };
        for row in (variable % stride..test.weights.len()).step_by(stride).filter(|&row| test.is_known(row, variable)) {
            budget.check()?;
            let truth = usize::from(test.cells[variable][row]);
            let squared = |(state, share): (usize, &f64)| (share - f64::from(state == truth)).powi(2);
            let value =
                match scorer.score(&test.evidence(row, variable, network)).map(|mut score| score.answers.remove(0)) {
                    Err(error @ Error::Stopped(_)) => return Err(error),
                    Err(_) => f64::INFINITY,
                    Ok(answer) => match answer.mixture() {
                        Some(mixture) => ((mixture.mean - test.values[variable][row]) / scale).powi(2),
                        None if target.is_some() => -answer.posterior[truth].max(f64::EPSILON).ln(),
                        None => answer.posterior.iter().enumerate().map(squared).sum(),
                    },
                };
            losses.push(Loss { weight: test.weights[row], value });
        }
    }
    Ok(losses)
}

/// Without a `target`, for predicting any variable. The plainer kinds come first, and a later one must be clearly better.
pub(super) fn best_kind(
    dataset: &Dataset,
    target: Option<usize>,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let kinds = Kind::candidates(dataset, target);
    let folds = if kinds.len() > 1 { folds(dataset, target, options.seed) } else { Vec::new() };
    let comparing = budget.time_share(schedule::LEARN_SELECTION);
    let quick = Learning { is_quick: true, ..learning.clone() };
    let is_number = target.is_some_and(|target| dataset.network.variables()[target].is_continuous());
    let mut best: Option<(Kind, Vec<Loss>)> = None;
    let mut compared = Vec::new();
    let mut stop = None;
    let mut has_enough_classes = false;
    for &kind in kinds.iter().filter(|_| !folds.is_empty()) {
        if has_enough_classes && matches!(kind, Kind::Mixture(_)) {
            continue;
        }
        let share = comparing.time_share(schedule::LEARN_ONE_KIND);
        let of_fold = |fold: &Fold| {
            share.check()?;
            losses(&kind.learn(&fold.training, target, &quick, options, &share)?.network, fold, target, options, &share)
        };
        let losses = match unless_stopped(folds.par_iter().map(of_fold).collect::<Result<Vec<_>>>())? {
            Ok(by_fold) => by_fold.concat(),
            Err(status) => {
                stop = Some(status);
                has_enough_classes |= matches!(kind, Kind::Mixture(2..));
                continue;
            }
        };
        let loss = mean(&losses);
        if let Some(&(last, loss_of_last)) = compared.last()
            && kind.has_more_classes_than(last)
        {
            has_enough_classes = loss >= loss_of_last;
        }
        if loss.is_finite() {
            budget.report(|| format!("compared {kind}"));
            compared.push((kind, loss));
            if best.as_ref().is_none_or(|(_, incumbent)| is_clearly_better(&losses, incumbent)) {
                best = Some((kind, losses));
            }
        }
    }
    let kind = best.map_or(kinds[0], |(kind, _)| kind);
    let skips_proof = kinds.len() > 1 && dataset.cells.len() > MOST_PROVEN && !matches!(kind, Kind::Mixture(_));
    let mut learned = kind.learn(dataset, target, if skips_proof { &quick } else { learning }, options, budget)?;
    if let Some(status) = stop {
        learned.status = status;
        learned.warnings.push(Warning::KindsNotCompared { status });
    }
    let figure = |loss: f64| if is_number { loss.sqrt() } else { loss };
    learned.selection = Some(Selection {
        query: target.map(|target| dataset.network.variables()[target].name().to_owned()),
        kind: kind.to_string(),
        measure: match target {
            None => "scaled_error",
            Some(_) if is_number => "rmse",
            Some(_) => "log_loss",
        },
        compared: compared.into_iter().map(|(kind, loss)| (kind.to_string(), figure(loss))).collect(),
    });
    Ok(learned)
}
