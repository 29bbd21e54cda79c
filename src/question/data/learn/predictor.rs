//! A network for predicting one column: a joint model of the features, and the query as the child of them all.

use super::equations::{column, terms};
use super::graph::{from_dataset, with_graph};
use super::{Learned, Selection};
use crate::learning::mixed::{Records, completed};
use crate::learning::predictive::averaged_mixture;
use crate::learning::regression::{Candidate, Column, Sample, Stack};
use crate::learning::{Dataset, Fitted, Learning, deal};
use crate::method::Options;
use crate::network::equation::{Ensemble, Input, Likelihood};
use crate::network::model::{Node, Normal};
use crate::network::{LARGEST_NUMBER, Network, VarId};
use crate::support::{Budget, Result, Warning, schedule};

/// The joint model of the features is fitted to at most so many rows, and to at most so many cells.
const MAX_JOINT_ROWS: usize = 3000;
const MAX_JOINT_CELLS: usize = 60_000;
/// It has a latent class for so many rows per feature, up to so many classes.
const ROWS_PER_CLASS_AND_FEATURE: usize = 5;
const MAX_CLASSES: usize = 12;
/// Up to so many rows there are five folds, and beyond that three.
const FEW_ROWS: usize = 1500;
/// A row that counts several cases is split into at most so many parts, which are dealt into folds of their own.
const MAX_PARTS: f64 = 10.0;
/// The weight of a row without any feature, against a whole one.
const LEAST_WEIGHT: f64 = 0.01;
/// What a cell takes while the regressions are fitted, in all its copies.
const BYTES_PER_CELL: u64 = 60;

/// Returns a model of the variables together, which starts with them and may have a latent class.
pub(crate) fn joint_model(
    features: &Dataset,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Network> {
    let (rows, count) = (features.weights.len(), features.cells.len());
    let stride = rows.div_ceil(MAX_JOINT_ROWS.min(MAX_JOINT_CELLS / count).max(1));
    let some = features.reweighted(
        &(0..rows).map(|row| if row % stride == 0 { features.weights[row] } else { 0.0 }).collect::<Vec<_>>(),
    );
    let some = if some.weights.is_empty() { features.clone() } else { some };
    let free = Learning { prior: learning.prior, ..Learning::default() };
    if !features.network.has_continuous() {
        return Ok(from_dataset(features, &Learning { is_quick: true, ..free }, &options.clone().k(1), budget)?.network);
    }
    let classes = (some.weights.len() / (ROWS_PER_CLASS_AND_FEATURE * count.max(6))).clamp(1, MAX_CLASSES);
    averaged_mixture(&some, classes, &free, options.seed, budget)
}

/// Rows without gaps, for a regression.
pub(crate) struct Training {
    pub features: Vec<Column>,
    /// The row of the dataset that each is.
    pub rows: Vec<usize>,
    pub weights: Vec<f64>,
    pub folds: Vec<usize>,
}

impl Training {
    /// Takes these rows of `features`, with their gaps filled under the `joint` model. `strata` are by row of the dataset.
    pub fn new(
        features: &Dataset,
        joint: Option<&Network>,
        rows: &[usize],
        strata: &[u16],
        seed: u64,
        budget: &Budget,
    ) -> Result<Self> {
        let mut weights = vec![0.0; features.weights.len()];
        rows.iter().for_each(|&row| weights[row] = features.weights[row]);
        let records = Records::of_dataset(&features.reweighted(&weights));
        let records = match joint {
            Some(joint) if records.has_gaps() => completed(&records, joint, seed, budget)?,
            _ => records,
        };
        let are_counts = features.groups.is_none() && records.weights.iter().all(|weight| weight.fract() == 0.0);
        let parts = |place: usize| if are_counts { records.weights[place].min(MAX_PARTS) as usize } else { 1 };
        let places: Vec<usize> = (0..rows.len()).flat_map(|place| vec![place; parts(place)]).collect();
        let group = |(part, &place): (u32, &usize)| features.groups.as_ref().map_or(part, |groups| groups[rows[place]]);
        let groups: Vec<u32> = (0..).zip(&places).map(group).collect();
        let strata: Vec<u16> = places.iter().map(|&place| strata[rows[place]]).collect();
        Ok(Self {
            features: features.network.ids().map(|id| column(&features.network, &records, id, &places)).collect(),
            rows: places.iter().map(|&place| rows[place]).collect(),
            weights: places.iter().map(|&place| records.weights[place] / parts(place) as f64).collect(),
            folds: deal(&strata, &groups, if places.len() <= FEW_ROWS { 5 } else { 3 }, seed),
        })
    }

    /// Returns a variable of the whole dataset, in these rows.
    pub fn column(&self, dataset: &Dataset, variable: usize) -> Column {
        let states = dataset.network.variables()[variable].states().len();
        let value = |&row: &usize| {
            if states == 0 { dataset.values[variable][row] } else { dataset.cells[variable][row].into() }
        };
        Column { values: self.rows.iter().map(value).collect(), states }
    }
}

/// Returns a linear regression on numbers alone as a Gaussian, which keeps inference exact.
fn as_gaussian(ensemble: &Ensemble, features: usize) -> Option<Normal> {
    let ([learner], Likelihood::Normal) = (&ensemble.learners[..], ensemble.family) else { return None };
    let sd = Some(ensemble.spread[0][1]).filter(|&sd| ensemble.spread.iter().all(|knot| knot[1] == sd))?;
    (!learner.is_log && learner.hidden.is_empty() && learner.trees.is_empty()).then_some(())?;
    let mut normal =
        Normal { intercept: learner.centre + learner.scale * learner.linear[0][0], slopes: Vec::new(), sd };
    for (input, weight) in learner.inputs.iter().zip(&learner.linear[0][1..]) {
        let Input::Number(_, centre, scale) = input else { return None };
        normal.slopes.push(learner.scale * weight / scale);
        normal.intercept -= learner.scale * weight / scale * centre;
    }
    let is_held = normal.slopes.iter().all(|slope| slope.abs() <= LARGEST_NUMBER);
    ([0, features].contains(&normal.slopes.len()) && is_held).then_some(normal)
}

fn selection(stack: &Stack, query: &str, is_number: bool) -> Selection {
    let figure = |loss: f64| if is_number { loss.sqrt() } else { loss };
    let mut compared: Vec<(String, f64)> =
        stack.candidates.iter().map(|Candidate { name, loss, .. }| ((*name).to_owned(), figure(*loss))).collect();
    let total: f64 = stack.blend.iter().sum();
    let parts: Vec<_> = stack.candidates.iter().zip(&stack.blend).filter(|(_, weight)| **weight > 0.0).collect();
    let kind = match &parts[..] {
        [(only, _)] => only.name.to_owned(),
        _ => {
            let shares: Vec<String> =
                parts.iter().map(|(part, weight)| format!("{:.0} % {}", 100.0 * *weight / total, part.name)).collect();
            compared.push((format!("a blend of {}", shares.join(", ")), figure(stack.loss_of(&stack.blend))));
            compared[compared.len() - 1].0.clone()
        }
    };
    Selection { query: Some(query.to_owned()), kind, measure: if is_number { "rmse" } else { "log_loss" }, compared }
}

pub(super) fn learn(
    dataset: &Dataset,
    target: usize,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    Records::of_dataset(dataset).check_scales(&dataset.network, |id| id)?;
    let (features, query) = (dataset.only(|variable| variable != target)?, &dataset.network.variables()[target]);
    let joint = joint_model(&features, learning, options, &budget.time_share(schedule::one_of(4)))?;
    let labelled: Vec<usize> =
        (0..dataset.weights.len()).filter(|&row| dataset.weights[row] > 0.0 && dataset.is_known(row, target)).collect();
    let room = (budget.memory / BYTES_PER_CELL) as usize / features.cells.len();
    let rows: Vec<usize> =
        labelled.iter().copied().step_by(labelled.len().div_ceil(room.max(FEW_ROWS)).max(1)).collect();
    let mut training = Training::new(
        &features,
        Some(&joint),
        &rows,
        &dataset.cells[target],
        options.seed,
        &budget.time_share(schedule::one_of(4)),
    )?;
    // A filled gap knows nothing of the query, and would water down what the known cells show.
    for (weight, &row) in training.weights.iter_mut().zip(&training.rows) {
        let known = (0..features.cells.len()).filter(|&variable| features.is_known(row, variable)).count();
        *weight *= (known as f64 / features.cells.len() as f64).max(LEAST_WEIGHT);
    }
    let sample =
        Sample { features: &training.features, target: &training.column(dataset, target), weights: &training.weights };
    let stack = Stack::new(sample, &training.folds, options.seed, &budget.time_share(schedule::LEARN_SELECTION));
    let ensemble = stack.ensemble(dataset.named_family(target, learning)?, budget);

    let ids: Vec<VarId> = features.network.ids().collect();
    let spelt = terms(&joint, &ids, &vec![false; ids.len()]);
    let only_line = Some(&ensemble.learners[..]).and_then(|all| {
        all.first()
            .filter(|one| all.len() == 1 && one.hidden.is_empty() && one.trees.is_empty() && !one.inputs.is_empty())
    });
    let coefficients = only_line.map(|line| (query.name().to_owned(), line.coefficients(&spelt, query.states())));
    let mut node = Node { table: None, normal: None, ..dataset.network.to_model().variables.swap_remove(target) };
    node.parents = ids.iter().map(|&id| joint[id].name().to_owned()).collect();
    let family = ensemble.family;
    match as_gaussian(&ensemble, ids.len()) {
        Some(normal) => {
            node.parents.truncate(normal.slopes.len());
            node.normal = Some(vec![normal]);
        }
        None => node.ensemble = Some(ensemble),
    }
    let mut model = joint.to_model();
    model.variables.insert(target, node);
    // None of these arcs was learned as a cause.
    model.variables.iter_mut().for_each(|node| node.reversible.clone_from(&node.parents));
    let mut learned = with_graph(Fitted::new(model.build()?), dataset, learning);
    learned.coefficients.extend(coefficients);
    learned.selection = Some(selection(&stack, query.name(), query.is_continuous()));
    for column in learned.columns.iter_mut().filter(|column| column.name == query.name() && query.is_continuous()) {
        column.family = Some(family.into());
    }
    let shortage = (rows.len() < labelled.len()).then_some(crate::support::Status::MemoryLimit);
    learned.warnings.extend(shortage.map(|_| Warning::RowsLeftOut { used: rows.len(), rows: labelled.len() }));
    learned.warnings.extend(stack.stop.map(|status| Warning::KindsNotCompared { status }));
    learned.status = budget.stop().or(stack.stop).or(shortage).unwrap_or(learned.status);
    Ok(learned)
}
