//! New parameters for a given network in which some equations need the sampler.
//!
//! Tables and Gaussians are learned as ever. A learned regression is fitted again, and any other equation is kept.

use super::equations::{column, regressed, set_equation, whole_rows};
use crate::learning::mixed::{Fitting, Records};
use crate::learning::regression::{Column, Sample, Stack};
use crate::learning::{Fitted, Learning, deal};
use crate::network::equation::Likelihood;
use crate::network::{Network, VarId};
use crate::support::{Budget, InputError, Result, Warning};

const FOLDS: usize = 4;

pub(super) fn fit(
    network: &Network,
    records: &Records,
    learning: &Learning,
    seed: u64,
    budget: &Budget,
) -> Result<Fitted> {
    let is_inexact = |id: VarId| network[id].inexact_equation().is_some();
    let is_seen = |id: VarId| records.known(id).next().is_some();
    for id in network.ids().filter(|&id| !is_inexact(id) && is_seen(id)) {
        if let Some(&parent) =
            network[id].parents().iter().find(|&&parent| network[parent].is_simulated && !is_seen(parent))
        {
            let [child, parent] = [id, parent].map(|id| network[id].name());
            return Err(InputError::new(format!(
                "to learn `{child}`, the cases need a column for its parent `{parent}`, which rests on an equation"
            ))
            .into());
        }
    }
    let mut parents = network.parent_places();
    network.ids().filter(|&id| is_inexact(id)).for_each(|id| parents[id.0].clear());
    let mut working = network.with_arcs(&parents, &[])?;
    for id in network.ids().filter(|&id| !is_inexact(id) && !network[id].is_decision()) {
        if working[id].entries().len() == network[id].entries().len() {
            working.copy_parameters(id, &network[id]);
        }
    }
    let fitted =
        Fitting::new(&working, records, learning).keeping_what_is_known()?.fit_from_scratch(true, seed, budget)?;

    let is_log: Vec<bool> =
        network.ids().map(|id| network.exact_part().is_log[id.0] && network[id].details().family.is_some()).collect();
    let mut logged = records.clone();
    for (place, value) in logged.values.iter_mut().enumerate().filter(|(place, _)| is_log[place % records.width]) {
        if *value <= 0.0 {
            let name = network[VarId(place % records.width)].name();
            return Err(InputError::new(format!("`{name}` is lognormal, and a case has {value}")).into());
        }
        *value = value.ln();
    }
    let (mut model, mut kept) = (network.to_unrolled_model(), Vec::new());
    for ((id, node), new) in network.ids().zip(&mut model.variables).zip(fitted.network.to_model().variables) {
        let parents = network[id].parents();
        if learning.keep.iter().any(|name| name.strip_suffix(":mean") == Some(&node.name)) {
            let cause = "in a network with equations that are not linear, a variable is kept whole; leave out :mean";
            return Err(InputError::new(cause).into());
        } else if learning.keep.contains(&node.name) {
            continue;
        } else if let Some(ensemble) = &mut node.ensemble {
            let rows = whole_rows(network, records, id, parents)?;
            let features: Vec<Column> = parents.iter().map(|&parent| column(network, records, parent, &rows)).collect();
            let weights: Vec<f64> = rows.iter().map(|&row| records.weights[row]).collect();
            let sample =
                Sample { features: &features, target: &column(network, records, id, &rows), weights: &weights };
            let folds = deal(&vec![0; rows.len()], &Vec::from_iter(0..rows.len() as u32), FOLDS, seed);
            let family = Some(ensemble.family).filter(|&family| family != Likelihood::Class);
            *ensemble = Stack::new(sample, &folds, seed, budget).ensemble(family, budget);
        } else if let Some(family) = node.family {
            set_equation(node, regressed(network, &logged, id, parents, family, &is_log)?.equation, family);
        } else if is_inexact(id) || (network[id].is_simulated && !is_seen(id)) {
            kept.push(node.name.clone());
        } else if !node.decision {
            (node.parents, node.table, node.normal, node.equation) = (new.parents, new.table, new.normal, None);
        }
    }
    let warnings = fitted.warnings.into_iter().chain((!kept.is_empty()).then_some(Warning::TablesKept(kept))).collect();
    Ok(Fitted { status: fitted.status, warnings, ..Fitted::new(model.build()?) })
}
