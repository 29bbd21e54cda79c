//! From the network that the search works with, which is normal throughout, to the one that each family calls for.

use super::Learned;
use crate::learning::mixed::Records;
use crate::learning::regression::{Column, Regressed, Sample, regress};
use crate::learning::{Dataset, GAP};
use crate::network::equation::{Formula, Likelihood, Syntax};
use crate::network::model::Node;
use crate::network::{LinearGaussian, Network, Regression, VarId};
use crate::prune::gaussian::Density;
use crate::support::{InputError, Result};

/// A regression is fitted to the rows that show its whole family, and needs so many.
const LEAST_ROWS: usize = 3;
/// The coefficients of a Gaussian are listed if it has no more rows than this.
const MAX_LISTED_ROWS: usize = 12;

/// How an equation spells a parent.
fn term(network: &Network, parent: VarId, is_log: &[bool]) -> Syntax {
    let name = Syntax::name(network[parent].name());
    if is_log[parent.0] { Syntax::call("log", [name]) } else { name }
}

pub(super) fn terms<'n>(network: &'n Network, parents: &[VarId], is_log: &[bool]) -> Vec<(Syntax, &'n [String])> {
    parents.iter().map(|&parent| (term(network, parent, is_log), network[parent].states())).collect()
}

/// Returns a variable's cells in these rows.
pub(super) fn column(network: &Network, records: &Records, id: VarId, rows: &[usize]) -> Column {
    let states = network[id].states().len();
    let value = |&row: &usize| if states == 0 { records.row(row).1[id.0] } else { records.row(row).0[id.0].0.into() };
    Column { values: rows.iter().map(value).collect(), states }
}

/// Returns the rows that show all these variables.
pub(super) fn whole_rows(network: &Network, records: &Records, child: VarId, parents: &[VarId]) -> Result<Vec<usize>> {
    let rows: Vec<usize> = records
        .known(child)
        .filter(|&row| parents.iter().all(|parent| records.row(row).0[parent.0].0 != GAP))
        .collect();
    if rows.len() < LEAST_ROWS {
        let name = network[child].name();
        return Err(
            InputError::new(format!("too few rows show `{name}` with all its parents to fit its regression")).into()
        );
    }
    Ok(rows)
}

/// In `records`, a parent that `is_log` is its logarithm already.
pub(super) fn regressed(
    network: &Network,
    records: &Records,
    child: VarId,
    parents: &[VarId],
    family: Likelihood,
    is_log: &[bool],
) -> Result<Regressed> {
    let rows = whole_rows(network, records, child, parents)?;
    let features: Vec<Column> = parents.iter().map(|&parent| column(network, records, parent, &rows)).collect();
    let mut target = column(network, records, child, &rows);
    target.values.iter_mut().filter(|_| is_log[child.0]).for_each(|value| *value = value.exp());
    let weights: Vec<f64> = rows.iter().map(|&row| records.weights[row]).collect();
    let sample = Sample { features: &features, target: &target, weights: &weights };
    Ok(regress(sample, family, &terms(network, parents, is_log), network[child].states()))
}

/// A Gaussian in which it or a parent stands for its logarithm.
pub(super) fn of_gaussian(network: &Network, id: VarId, gaussian: &LinearGaussian, is_log: &[bool]) -> String {
    let row = |Regression { intercept, slopes, sd }: Regression| {
        let products = slopes.iter().zip(&gaussian.continuous).map(|(&slope, &parent)| {
            let product = Syntax::call("*", [Syntax::number(slope.abs()), term(network, parent, is_log)]);
            if slope < 0.0 { Syntax::call("-", [product]) } else { product }
        });
        let mean = Syntax::call("+", [Syntax::number(intercept)].into_iter().chain(products));
        Syntax::call(if is_log[id.0] { "Lognormal" } else { "Normal" }, [mean, Syntax::number(sd)])
    };
    let mut options: Vec<Syntax> = gaussian.rows().map(row).collect();
    for &parent in gaussian.discrete.iter().rev() {
        let choice = |options: &[Syntax]| Syntax::call("choose", [&[term(network, parent, is_log)], options].concat());
        options = options.chunks(network[parent].states().len()).map(choice).collect();
    }
    options[0].to_string()
}

/// Returns the terms of each of a Gaussian's regressions in words, with their coefficients.
pub(super) fn gaussian_coefficients(network: &Network, id: VarId, is_log: &[bool]) -> Vec<(String, f64)> {
    let Some(gaussian) =
        network[id].gaussian().filter(|own| own.height() <= MAX_LISTED_ROWS && !own.continuous.is_empty())
    else {
        return Vec::new();
    };
    let mut coefficients = Vec::new();
    for (place, row) in gaussian.rows().enumerate() {
        let states = network.row_in_words(id, place).into_iter().map(|(name, state)| format!("{name}={state}: "));
        let label: String = states.chain(is_log[id.0].then(|| "log: ".to_owned())).collect();
        let slopes = gaussian
            .continuous
            .iter()
            .zip(row.slopes)
            .map(|(&parent, &slope)| (term(network, parent, is_log).to_string(), slope));
        let all =
            [("intercept".to_owned(), row.intercept)].into_iter().chain(slopes).chain([("sd".to_owned(), row.sd)]);
        coefficients.extend(all.map(|(term, figure)| (format!("{label}{term}"), figure)));
    }
    coefficients
}

/// What a variable adds to the log-likelihood of rows without gaps.
fn log_likelihood_of(network: &Network, records: &Records, id: VarId) -> f64 {
    let of_row = |row: usize| {
        let (world, values) = records.row(row);
        let Some(gaussian) = network[id].gaussian() else {
            return network[id].entries()[network.entry_at(id, world)].ln();
        };
        let regression = gaussian.row(network.row_at(&gaussian.discrete, world));
        Density::normal(values[id.0], gaussian.mean(regression, values), regression.sd).log
    };
    records.weights.iter().enumerate().map(|(row, weight)| weight * of_row(row)).sum()
}

pub(super) fn set_equation(node: &mut Node, equation: String, family: Likelihood) {
    (node.table, node.normal, node.parents) = (None, None, Vec::new());
    (node.equation, node.family) = (Some(equation), Some(family));
}

/// Gives each variable that is not normal, or that depends on a logarithm, its equation.
pub(super) fn with_equations(mut learned: Learned, dataset: &Dataset) -> Result<Learned> {
    let (working, is_log) = (&learned.network, &dataset.is_log);
    let (records, mut model) = (Records::of_dataset(dataset), working.to_model());
    let logged = working.ids().filter(|id| is_log[id.0]);
    let log_jacobian: f64 = logged
        .flat_map(|id| records.known(id).map(move |row| (id, row)))
        .map(|(id, row)| -records.weights[row] * records.row(row).1[id.0])
        .sum();
    let mut log_likelihood = learned.log_likelihood.map(|log| log + log_jacobian);
    for (id, node) in working.ids().zip(&mut model.variables) {
        let parents: Vec<VarId> = learned.parents[id.0].iter().copied().map(VarId).collect();
        let mut coefficients = gaussian_coefficients(working, id, is_log);
        if let Some(family) = dataset.regressed_family(id.0, parents.iter().map(|parent| parent.0)) {
            let fit = regressed(working, &records, id, &parents, family, is_log)?;
            let exchanged = |log: f64| log + fit.log_likelihood - log_likelihood_of(working, &records, id);
            log_likelihood = log_likelihood.filter(|_| !records.has_gaps()).map(exchanged);
            set_equation(node, fit.equation, family);
            coefficients = fit.coefficients;
            learned.unseen.retain(|unseen| unseen.0 != id);
        } else if let Some(gaussian) =
            working[id].gaussian().filter(|_| parents.iter().chain([&id]).any(|member| is_log[member.0]))
        {
            set_equation(node, of_gaussian(working, id, gaussian, is_log), dataset.families[id.0]);
        }
        if let Some(formula) = node.equation.as_deref().and_then(|text| Formula::parse(text).ok()) {
            let arc = |name: &String| {
                learned.arcs.iter().find(|arc| arc.to == id.0 && working.variables()[arc.from].name() == name)
            };
            node.reversible =
                formula.names.iter().filter(|name| arc(name).is_some_and(|arc| arc.is_reversible)).cloned().collect();
            node.strengths = formula.names.iter().filter_map(|name| arc(name)?.strength).collect();
        }
        learned.coefficients.extend((!coefficients.is_empty()).then(|| (node.name.clone(), coefficients)));
    }
    if model.variables.iter().any(|node| node.equation.is_some()) {
        learned.unseen.retain(|(id, _)| model.variables[id.0].equation.is_none());
        learned.network = model.build()?;
    }
    learned.networks.iter_mut().chain(&mut learned.unproven).for_each(|graph| graph.score += log_jacobian);
    Ok(Learned { log_likelihood, ..learned })
}
