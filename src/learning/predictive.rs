//! Gaussian mixtures, as joint models that fill gaps well.

use rayon::prelude::*;

use crate::learning::{Dataset, Learning, fit_parameters};
use crate::network::Network;
use crate::support::{Budget, Result};

/// The most parents of a variable in a Gaussian with full covariance. Beyond this, the covariance is banded.
const MOST_CONTINUOUS_PARENTS: usize = 40;
/// It is banded too where there are fewer rows than this for each parent.
const ROWS_PER_PARENT: usize = 6;
/// The most starts, and the most products in a step of EM for all of them: for a network that is kept, and for one that
/// is only compared.
const MOST_STARTS: [(usize, usize); 2] = [(3, 4_000_000), (2, 1_000_000)];
/// How much dearer a step is if rows have gaps.
const COST_OF_GAPS: usize = 4;

/// A Gaussian with full covariance over the continuous variables. A latent class is a
/// parent of all, which makes it a Gaussian mixture.
fn mixture_graph(dataset: &Dataset) -> Vec<Vec<usize>> {
    let variables = dataset.network.variables();
    let continuous: Vec<usize> = (0..variables.len()).filter(|&place| variables[place].is_continuous()).collect();
    let band = MOST_CONTINUOUS_PARENTS.min(dataset.weights.len() / ROWS_PER_PARENT);
    let mut parents = vec![Vec::new(); variables.len()];
    for (rank, &child) in continuous.iter().enumerate() {
        let first = rank.saturating_sub(band);
        parents[child].extend(&continuous[first..rank]);
    }
    for child in (0..variables.len()).filter(|child| !dataset.latent.contains(child)) {
        parents[child].extend(&dataset.latent);
    }
    parents
}

fn with_classes(dataset: &Dataset, classes: usize) -> Result<Dataset> {
    let mut name = "latent_class".to_owned();
    while dataset.network.position(&name).is_some() || dataset.columns.iter().any(|column| column.name == name) {
        name.push('_');
    }
    if classes > 1 { dataset.with_latent_class(&name, classes) } else { Ok(dataset.clone()) }
}

/// The average of mixtures from several random starts, which varies less than any one. It is a mixture itself, with the
/// classes of all.
pub(crate) fn averaged_mixture(
    dataset: &Dataset,
    classes: usize,
    learning: &Learning,
    seed: u64,
    budget: &Budget,
) -> Result<Network> {
    let (most_starts, most_work) = MOST_STARTS[usize::from(learning.is_quick)];
    let work = dataset.weights.len()
        * classes
        * dataset.cells.len().pow(2)
        * if dataset.has_gaps() { COST_OF_GAPS } else { 1 };
    let starts = if classes > 1 { (most_work / work).clamp(1, most_starts) } else { 1 };
    let latent = with_classes(dataset, classes)?;
    let parents = mixture_graph(&latent);
    let shape = latent.with_undirected_arcs(&parents)?;
    // A mixture gains little from long runs of EM, and stopping early keeps it smooth.
    let quick = Learning { is_quick: true, ..learning.clone() };
    let fit =
        |start: usize| Ok(fit_parameters(&shape, &latent, &quick, seed.wrapping_add(start as u64), budget)?.network);
    let members: Vec<Network> = (0..starts).into_par_iter().map(fit).collect::<Result<_>>()?;
    let mut average = with_classes(dataset, classes * starts)?.with_undirected_arcs(&parents)?;
    for id in average.ids() {
        let of_members = members
            .iter()
            .map(|member| member[id].gaussian().map_or_else(|| member[id].entries(), |gaussian| &gaussian.entries));
        let entries: Vec<f64> = of_members.flatten().copied().collect();
        if average[id].is_continuous() {
            average.set_regressions(id, entries);
        } else if latent.latent.contains(&id.0) {
            average.set_entries(id, &entries.iter().map(|share| share / starts as f64).collect::<Vec<_>>());
        } else {
            average.set_entries(id, &entries);
        }
    }
    Ok(average)
}
