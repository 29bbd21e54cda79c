//! A structural model as nodes of a dynamic network.

use super::equations::of_gaussian;
use super::seasons::series_of;
use crate::learning::forecasting::{Series, Structural, mean_and_sd};
use crate::learning::{Dataset, GAP, Placement};
use crate::network::model::{Node, Normal, Step};
use crate::network::{Network, VarId, at_step};
use crate::support::Result;

/// Another column on which a number is regressed: a number, or whether a class has one of its later states.
pub(super) struct Input {
    /// In the transition network of the columns alone.
    pub parent: usize,
    lag: usize,
    state: Option<usize>,
    mean: f64,
    sd: f64,
    series: Vec<Series>,
}

impl Input {
    /// A column that is mostly gaps gives none.
    pub fn of(dataset: &Dataset, placement: &Placement, parent: usize) -> Vec<Self> {
        let (node, lag) = (parent % dataset.cells.len(), parent / dataset.cells.len());
        let input = |state: Option<usize>| {
            let is_state = |&cell: &u16| if cell == GAP { f64::NAN } else { f64::from(Some(cell.into()) == state) };
            let values =
                state.map_or(dataset.values[node].clone(), |_| dataset.cells[node].iter().map(is_state).collect());
            let (mean, sd) = mean_and_sd(values.iter().copied());
            let is_known = 2 * values.iter().filter(|value| !value.is_nan()).count() > values.len();
            (is_known && sd > 0.0).then(|| Self { parent, lag, state, mean, sd, series: series_of(&values, placement) })
        };
        match dataset.network.variables()[node].states().len() {
            0 => input(None).into_iter().collect(),
            states => (1..states).filter_map(|state| input(Some(state))).collect(),
        }
    }

    /// In a gap, it keeps its last value.
    pub fn add_to(&self, all: &mut [Series]) {
        for (target, own) in all.iter_mut().zip(&self.series) {
            let mut latest = self.mean;
            for (step, inputs) in target.inputs.iter_mut().enumerate() {
                latest = step
                    .checked_sub(self.lag)
                    .map(|step| own.values[step])
                    .filter(|value| !value.is_nan())
                    .unwrap_or(latest);
                inputs.push((latest - self.mean) / self.sd);
            }
        }
    }
}

/// A column's structural model.
pub(super) struct Components {
    pub node: usize,
    pub model: Structural,
    pub inputs: Vec<Input>,
    /// By input, for one of its sds.
    pub slopes: Vec<f64>,
}

/// Returns a normal distribution about a weighted sum of the parents.
fn normal(intercept: f64, terms: &[(String, f64)], sd: f64) -> Step {
    let (parents, slopes) = terms.iter().cloned().unzip();
    Step { parents, normal: Some(vec![Normal { intercept, slopes, sd }]), ..Step::default() }
}

fn hidden(name: &str, first_steps: Vec<Step>, Step { parents, normal, .. }: Step) -> Node {
    Node { name: name.to_owned(), parents, normal, first_steps, ..Node::default() }
}

impl Components {
    /// Returns the hidden nodes, and the names of those that the column is the sum of.
    fn hidden_nodes(&self, column: &str) -> (Vec<Node>, Vec<String>) {
        let model = &self.model;
        let [level, slope, swing] = ["level", "slope", "swing"].map(|part| format!("{column}.{part}"));
        let last = |name: &str, factor: f64| (at_step(name, -1), factor);
        let swings = [last(&swing, model.swing[0]), (at_step(&swing, -2), model.swing[1])];
        let first_swings = vec![normal(0.0, &[], model.first_swing_sd()), normal(0.0, &swings[..1], model.swing_sd)];
        let mut nodes = vec![
            hidden(
                &level,
                vec![normal(model.mean, &[], model.first_level_sd())],
                normal(0.0, &[last(&level, 1.0), last(&slope, 1.0)], model.level_sd),
            ),
            hidden(
                &slope,
                vec![normal(0.0, &[], model.first_slope_sd)],
                normal(0.0, &[last(&slope, model.damping)], model.slope_sd),
            ),
            hidden(&swing, first_swings, normal(0.0, &swings, model.swing_sd)),
        ];
        let mut summed = vec![level, swing];
        for wave in &model.waves {
            let [cosine, sine] =
                ["cos", "sin"].map(|part| format!("{column}.{part}{:.0}_{}", wave.season, wave.harmonic));
            let mut add = |name: &str, terms: &[(String, f64)]| {
                nodes.push(hidden(name, vec![normal(0.0, &[], wave.sd)], normal(0.0, terms, model.drift_of(wave))));
            };
            let (sin, cos) = wave.angle().sin_cos();
            if wave.alternates() {
                add(&cosine, &[last(&cosine, -1.0)]);
            } else {
                add(&cosine, &[last(&cosine, cos), last(&sine, sin)]);
                add(&sine, &[last(&cosine, -sin), last(&sine, cos)]);
            }
            summed.push(cosine);
        }
        (nodes, summed)
    }

    /// Returns the column's distribution at a step. An input that lies before the first step adds to its noise.
    fn distribution(&self, summed: &[String], transition: &Network, step: usize) -> Step {
        let mut terms: Vec<(String, f64)> = summed.iter().map(|name| (name.clone(), 1.0)).collect();
        let (mut classes, mut intercepts, mut sd) = (Vec::new(), vec![0.0], self.model.noise_sd);
        let inputs: Vec<(&Input, f64)> =
            self.inputs.iter().zip(&self.slopes).map(|(input, slope)| (input, slope / input.sd)).collect();
        for of_parent in inputs.chunk_by(|a, b| a.0.parent == b.0.parent) {
            let (first, slope) = of_parent[0];
            let parent = &transition.variables()[first.parent];
            if first.lag > step {
                sd = of_parent.iter().fold(sd, |sd, (input, slope)| sd.hypot(slope * input.sd));
                continue;
            }
            let effect = |state: usize| -> f64 {
                of_parent
                    .iter()
                    .map(|(input, slope)| slope * (f64::from(input.state == Some(state)) - input.mean))
                    .sum()
            };
            let effects: Vec<f64> = (0..parent.states().len().max(1)).map(effect).collect();
            intercepts = intercepts.iter().flat_map(|sum| effects.iter().map(move |effect| sum + effect)).collect();
            match first.state {
                Some(_) => classes.push(parent.name().to_owned()),
                None => terms.push((parent.name().to_owned(), slope)),
            }
        }
        let (numbers, slopes): (Vec<String>, Vec<f64>) = terms.into_iter().unzip();
        let rows = intercepts.into_iter().map(|intercept| Normal { intercept, slopes: slopes.clone(), sd });
        Step { parents: [classes, numbers].concat(), normal: Some(rows.collect()), ..Step::default() }
    }
}

/// Returns the network with these models in place of their columns' regressions.
pub(super) fn added(network: &Network, chosen: &[Components]) -> Result<Network> {
    let (mut model, transition) = (network.to_model(), network.transition().unwrap_or(network));
    for components in chosen {
        let node = &mut model.variables[components.node];
        let (hidden, summed) = components.hidden_nodes(&node.name);
        let reach = components.inputs.iter().map(|input| input.lag).max().unwrap_or(0);
        node.first_steps = (0..reach).map(|step| components.distribution(&summed, transition, step)).collect();
        let Step { parents, normal, .. } = components.distribution(&summed, transition, reach);
        node.reversible.retain(|parent| parents.contains(parent));
        (node.parents, node.normal) = (parents, normal);
        model.variables.extend(hidden);
    }
    model.build()
}

/// Returns the network of the columns themselves, from one in which the first nodes that `is_log` are logarithms.
pub(super) fn with_logs(network: Network, is_log: &[bool]) -> Result<Network> {
    let Some(template) = network.template.as_ref().filter(|_| is_log.contains(&true)) else { return Ok(network) };
    let mut model = network.to_model();
    let by_node: Vec<bool> = (0..template.roles.len()).map(|node| is_log.get(node) == Some(&true)).collect();
    let is_log = by_node.repeat(template.steps.len());
    for (place, node) in model.variables.iter_mut().enumerate() {
        let equation_at = |step: usize| {
            let (network, id) = (template.network_at(step), VarId(place));
            let gaussian = network[id].gaussian()?;
            let has_log = gaussian.parents.iter().chain([&id]).any(|member| is_log[member.0]);
            has_log.then(|| of_gaussian(network, id, gaussian, &is_log))
        };
        for (step, own) in node.first_steps.iter_mut().enumerate() {
            if let Some(equation) = equation_at(step) {
                *own = Step { equation: Some(equation), ..Step::default() };
            }
        }
        if let Some(equation) = equation_at(usize::MAX) {
            (node.parents, node.normal, node.equation) = (Vec::new(), None, Some(equation));
        }
    }
    model.build()
}
