//! Columns that are mostly gaps, such as a weekly lab value or a few labels. Imputing them would drown their links.

use crate::learning::forecasting::mean_and_sd;
use crate::learning::structure::Constraints;
use crate::learning::{Dataset, Learning};
use crate::support::{Budget, Result};

/// Successive values depend on each other if they are alike by so many standard errors.
const LEAST_Z: f64 = 2.5;

/// Whether each known value is like the one before it, however far back that lies.
fn has_memory(lagged: &Dataset, node: usize) -> bool {
    let known: Vec<usize> = (0..lagged.weights.len()).filter(|&row| lagged.is_known(row, node)).collect();
    let correlation = |value: &dyn Fn(usize) -> f64| {
        let (mean, sd) = mean_and_sd(known.iter().map(|&row| value(row)));
        let products = known.array_windows().map(|&[before, now]| (value(before) - mean) * (value(now) - mean));
        products.sum::<f64>() / (sd * sd * (known.len() as f64).sqrt())
    };
    match lagged.network.variables()[node].states().len() {
        0 => correlation(&|row| lagged.values[node][row]) > LEAST_Z,
        states => {
            (0..states as u16).any(|state| correlation(&|row| f64::from(lagged.cells[node][row] == state)) > LEAST_Z)
        }
    }
}

/// Returns `learning` with the arcs of each sparse column required, as the rows that show it have them; and the
/// classes among those columns that last from step to step.
pub(super) fn with_links(
    lagged: &Dataset,
    learning: &Learning,
    seed: u64,
    budget: &Budget,
) -> Result<(Learning, Vec<usize>)> {
    let (rows, width) = (lagged.weights.len(), lagged.cells.len() - lagged.copies);
    let known = |node: usize| (0..rows).filter(|&row| lagged.is_known(row, node)).count();
    let variables = lagged.network.variables();
    let (mut linked, mut classes) = (learning.clone(), Vec::new());
    for node in (0..width).filter(|&node| (1..rows.div_ceil(2)).contains(&known(node))) {
        let weight = |row: usize| if lagged.is_known(row, node) { lagged.weights[row] } else { 0.0 };
        let shown = lagged.reweighted(&(0..rows).map(weight).collect::<Vec<_>>());
        let quick = Learning { is_quick: true, ..linked.clone() };
        let constraints = Constraints::new(lagged, &linked, budget)?;
        let parents = super::graph::best_graphs(&shown, &constraints, 1, &quick, seed, budget)?.0.graphs[0].parents();
        let is_class = !variables[node].is_continuous();
        let mut arcs: Vec<(usize, usize)> =
            (0..width).filter(|&child| is_class && parents[child].contains(&node)).map(|child| (node, child)).collect();
        // Its children show how long a class lasts, even where its labels lie too far apart.
        if has_memory(lagged, node) || !arcs.is_empty() {
            arcs.push((width + node, node));
            classes.extend(is_class.then_some(node));
        }
        for (from, to) in arcs.into_iter().filter(|&(from, to)| constraints.has_room(from, to)) {
            linked = linked.require(variables[from].name(), variables[to].name());
        }
    }
    Ok((linked, classes))
}
