//! Cross-validation of the whole procedure: each fold learns its own states, cut points, arcs and tables.

use std::time::Instant;

use super::Learned;
use crate::evidence::Evidence;
use crate::formats::cases::{Cases, Frame};
use crate::learning::{Dataset, Learning};
use crate::method::Options;
use crate::question::data::performance::{Folds, Metrics, Performance};
use crate::support::{Result, Status, Warning, unless_stopped};

/// `dataset` is `frame` as it was read. Only the target keeps its states, so that the folds' figures can be added up.
pub(super) fn validate(
    (cases, frame, dataset): (&Cases, &Frame, &Dataset),
    target: usize,
    folds: usize,
    learning: &Learning,
    options: &Options,
    learn: impl Fn(&Cases, &Learning) -> Result<Learned>,
) -> Result<Performance> {
    let started = Instant::now();
    let variable = &dataset.network.variables()[target];
    let learning = Learning { fixed_variable: Some(variable.clone()), folds: None, ..learning.clone() };
    let mut metrics = Metrics::new(Some(variable.name()), &Evidence::new(&dataset.network))?;
    let dealt =
        Folds::stratified(cases, frame, folds, &dataset.cells[target], dataset.groups.as_deref(), options.seed)?;
    for fold in 0..folds {
        let learned = match unless_stopped(learn(&dealt.cases(|other| other != fold).0, &learning))? {
            Ok(learned) if learned.status != Status::Interrupted => learned,
            _ => {
                metrics.stop(Status::Interrupted);
                break;
            }
        };
        if learned.status == Status::TimeLimit {
            metrics.warn(vec![Warning::UnfinishedFold.to_string()]);
        }
        let is_used = |name: &str| learned.network.exactly_named(name).is_some();
        let (held_out, rows) = dealt.cases_with_columns(|other| other == fold, is_used);
        metrics.add_fold(&held_out.unseen_as_gap(true), &rows, &Evidence::new(&learned.network), options)?;
    }
    metrics.performance(started.elapsed().as_secs_f64())
}
