//! The kinds of network that are tried for predicting.

use std::fmt;

use super::Learned;
use super::graph::{from_dataset, with_graph};
use crate::learning::predictive::{Features, averaged_mixture, linear_graph, linear_regression, naive_bayes};
use crate::learning::structure::Constraints;
use crate::learning::{Dataset, Fitted, Learning, fit_parameters};
use crate::method::Options;
use crate::network::VarId;
use crate::support::{Budget, Result, Status};

const RIDGES: [f64; 3] = [1.0, 10.0, 0.1];
const CLASSES: [usize; 4] = [2, 4, 8, 16];
const LEAST_ROWS_FOR_EACH_CLASS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    NaiveBayes(Features),
    TreeAugmented,
    /// With its ridge penalty.
    Linear(f64),
    Searched,
    /// The query has no children, so that it is a regression for each joint state of some discrete parents.
    SearchedParents,
    /// With its number of classes.
    Mixture(usize),
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NaiveBayes(Features::Weighted) => f.write_str("weighted naive Bayes"),
            Self::NaiveBayes(Features::Ridge(ridge)) => write!(f, "logistic regression, ridge {ridge}"),
            Self::TreeAugmented => f.write_str("tree-augmented naive Bayes"),
            Self::Linear(ridge) => write!(f, "linear regression, ridge {ridge}"),
            Self::Searched => f.write_str("searched graph"),
            Self::SearchedParents => f.write_str("searched graph, the query last"),
            Self::Mixture(1) => f.write_str("multivariate Gaussian"),
            Self::Mixture(classes) => write!(f, "mixture of {classes} latent classes"),
        }
    }
}

/// Rules that the user did not give say nothing about causes, so no arc's direction counts as known.
fn searched_with_unknown_directions(
    dataset: &Dataset,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Fitted> {
    let found = from_dataset(dataset, learning, options, budget)?.network;
    let mut network = dataset.with_undirected_arcs(&found.parent_places())?;
    for id in found.ids() {
        network.copy_parameters(id, &found[id]);
    }
    Ok(Fitted::new(network))
}

impl Kind {
    /// The plainest first.
    pub fn candidates(dataset: &Dataset, target: Option<usize>) -> Vec<Self> {
        let has_rows = |&classes: &usize| classes * LEAST_ROWS_FOR_EACH_CLASS <= dataset.weights.len();
        let mixtures = CLASSES.into_iter().filter(has_rows).map(Self::Mixture);
        let has_continuous = dataset.network.has_continuous();
        let mut kinds = Vec::new();
        match target.map(|target| dataset.network.variables()[target].is_continuous()) {
            Some(false) => {
                kinds.extend(RIDGES.map(|ridge| Self::NaiveBayes(Features::Ridge(ridge))));
                // A ridge suits numbers, and counting suits the many levels that they are cut into.
                kinds.insert(if has_continuous { RIDGES.len() } else { 0 }, Self::NaiveBayes(Features::Weighted));
                kinds.extend([Self::TreeAugmented, Self::Searched]);
            }
            Some(true) => kinds.extend(
                [Self::Linear(0.01), Self::Linear(10.0), Self::SearchedParents, Self::Searched]
                    .into_iter()
                    .chain(mixtures),
            ),
            None => kinds
                .extend(has_continuous.then_some(Self::Mixture(1)).into_iter().chain([Self::Searched]).chain(mixtures)),
        }
        kinds
    }

    pub fn has_more_classes_than(self, other: Self) -> bool {
        matches!((self, other), (Self::Mixture(more), Self::Mixture(fewer)) if more > fewer && fewer > 1)
    }

    /// Whether its graph is one that the user allows.
    pub fn keeps_to(
        self,
        constraints: &Constraints,
        dataset: &Dataset,
        target: Option<usize>,
        learning: &Learning,
    ) -> bool {
        let parents = match (self, target) {
            (Self::Searched, _) => return true,
            (Self::NaiveBayes(_), Some(target)) => {
                (0..dataset.cells.len()).map(|child| Vec::from_iter((child != target).then_some(target))).collect()
            }
            (Self::Linear(_), Some(target)) => linear_graph(dataset, target),
            _ => return learning.leaves_arcs_free(),
        };
        let most_parents = learning.max_parents.unwrap_or(usize::MAX);
        learning.arcs.is_none() && constraints.admit(&parents) && parents.iter().all(|set| set.len() <= most_parents)
    }

    pub fn learn(
        self,
        dataset: &Dataset,
        target: Option<usize>,
        learning: &Learning,
        options: &Options,
        budget: &Budget,
    ) -> Result<Learned> {
        let fitted = match (self, target) {
            (Self::NaiveBayes(features), Some(target)) => Fitted::new(naive_bayes(dataset, target, features, budget)?),
            (Self::Linear(ridge), Some(target)) => {
                let mut parents = linear_graph(dataset, target);
                let mut network = dataset.with_undirected_arcs(&parents)?;
                parents[target].retain(|&parent| dataset.network.variables()[parent].is_continuous());
                let quick = Learning { is_quick: true, ..learning.clone() };
                let features =
                    fit_parameters(&dataset.with_arcs(&parents, &[])?, dataset, &quick, options.seed, budget)?;
                for id in dataset.network.ids().filter(|&id| id != VarId(target)) {
                    network.copy_parameters(id, &features.network[id]);
                }
                linear_regression(&mut network, dataset, target, ridge);
                Fitted::new(network)
            }
            (Self::Mixture(classes), _) => {
                Fitted::new(averaged_mixture(dataset, classes, target, learning, options.seed, budget)?)
            }
            (Self::SearchedParents, Some(target)) => {
                let query = dataset.network.variables()[target].name();
                searched_with_unknown_directions(dataset, &learning.clone().forbid(query, "*"), options, budget)?
            }
            (Self::TreeAugmented, Some(target)) => {
                let class = dataset.network.variables()[target].name();
                searched_with_unknown_directions(
                    dataset,
                    &learning.clone().max_parents(2).require(class, "*"),
                    options,
                    budget,
                )?
            }
            _ => return from_dataset(dataset, learning, options, budget),
        };
        Ok(with_graph(Fitted { status: budget.stop().unwrap_or(Status::Complete), ..fitted }, dataset, learning))
    }
}
