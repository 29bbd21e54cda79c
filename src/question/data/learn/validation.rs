//! Cross-validation of the whole procedure: each fold learns its own states, cut points, arcs and tables.

use std::time::Instant;

use rand::seq::SliceRandom;

use super::Learned;
use crate::evidence::Evidence;
use crate::formats::cases::{Cases, Frame};
use crate::learning::{Dataset, Learning, Placement};
use crate::method::Options;
use crate::question::data::performance::{Folds, Metrics, Performance};
use crate::support::{Error, Result, Status, Warning, random_stream, unless_stopped};

/// One fold of sequences, by rows.
#[derive(Default)]
struct Split {
    training: Vec<usize>,
    /// The sequences that are filtered, and whether each is scored.
    followed: Vec<usize>,
    is_scored: Vec<bool>,
}

/// Which rows each fold holds out.
enum Plan<'a> {
    Dealt(Folds<'a>),
    InTime(Vec<Split>),
}

/// Whole sequences are held out if there are enough of them. Otherwise each is cut into one stretch more than there
/// are folds, and a stretch is scored after learning from those before it (forward chaining).
fn in_time(placement: &Placement, folds: usize, seed: u64) -> Result<Vec<Split>> {
    let sequences = placement.lengths.len();
    if folds >= placement.rows.len() / 2 && sequences < folds {
        return Err(Error::Options(format!("{} rows are too few for {folds} folds", placement.rows.len())));
    }
    let mut fold_of: Vec<usize> = (0..sequences).map(|sequence| sequence % folds).collect();
    fold_of.shuffle(&mut random_stream(seed, &[]));
    let mut splits: Vec<Split> = (0..folds).map(|_| Split::default()).collect();
    for (row, &(sequence, step)) in placement.rows.iter().enumerate() {
        let stretch = step * (folds + 1) / placement.lengths[sequence];
        for (fold, split) in splits.iter_mut().enumerate() {
            let is_scored = if sequences >= folds { fold_of[sequence] == fold } else { stretch == fold + 1 };
            let is_earlier = sequences < folds && stretch <= fold;
            if is_earlier || (sequences >= folds && !is_scored) {
                split.training.push(row);
            }
            if is_earlier || is_scored {
                split.followed.push(row);
                split.is_scored.push(is_scored);
            }
        }
    }
    Ok(splits)
}

/// `dataset` is `frame` as it was read. Only the target keeps its states, so that the folds' figures can be added up.
pub(super) fn validate(
    (cases, frame, dataset): (&Cases, &Frame, &Dataset),
    (target, query): (usize, &str),
    folds: usize,
    learning: &Learning,
    options: &Options,
    learn: impl Fn(&Cases, &Learning) -> Result<Learned>,
) -> Result<Performance> {
    let started = Instant::now();
    let variable = &dataset.network.variables()[target];
    let mut metrics = Metrics::new(Some(query), &Evidence::new(&dataset.network))?;
    if let Some(placement) = &dataset.placement {
        let seasons = super::seasons::of_column(&dataset.values[target], placement, learning);
        metrics.follow_in_time(&seasons, learning.ahead.unwrap_or(0));
    }
    let learning = Learning { fixed_variables: vec![variable.clone()], folds: None, ahead: None, ..learning.clone() };
    let plan = match &dataset.placement {
        Some(placement) => Plan::InTime(in_time(placement, folds, options.seed)?),
        None => {
            let (strata, groups) = (&dataset.cells[target], dataset.groups.as_deref());
            Plan::Dealt(Folds::stratified(cases, frame, folds, strata, groups, options.seed)?)
        }
    };
    for fold in 0..folds {
        let training = match &plan {
            Plan::Dealt(dealt) => dealt.cases(|other| other != fold).0,
            Plan::InTime(splits) => cases.with_frame(frame.part(&splits[fold].training)),
        };
        let learned = match unless_stopped(learn(&training, &learning))? {
            Ok(Learned { status: status @ Status::Interrupted, .. }) | Err(status) => {
                metrics.stop(status);
                break;
            }
            Ok(learned) => learned,
        };
        if learned.status == Status::TimeLimit {
            metrics.warn(vec![Warning::UnfinishedFold]);
        }
        match &plan {
            Plan::Dealt(dealt) => {
                let is_used = |name: &str| learned.network.exactly_named(name).is_some();
                let (held_out, rows) = dealt.cases_with_columns(|other| other == fold, is_used);
                metrics.add_fold(&held_out.unseen_as_gap(true), &rows, &Evidence::new(&learned.network), options)?;
            }
            Plan::InTime(splits) => {
                let Split { followed, is_scored, .. } = &splits[fold];
                let weights: Vec<f64> = followed.iter().map(|&row| dataset.weights[row]).collect();
                let held_out = cases.with_frame(frame.part(followed)).unseen_as_gap(true);
                metrics.add_sequences(
                    &held_out,
                    learning.key_names(),
                    (is_scored, &weights),
                    &learned.network,
                    options,
                )?;
            }
        }
    }
    metrics.performance(started.elapsed().as_secs_f64())
}
