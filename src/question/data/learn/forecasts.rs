//! How each number of a log is forecast: on which scale, and whether from its own lags or from a level and seasons.

use std::time::Instant;

use serde::Serialize;

use super::components::{Components, Input};
use super::{Learned, LearnedArc, components, dynamic, seasons};
use crate::learning::forecasting::{Origins, Series, Structural, autoregression_loss, waves};
use crate::learning::sequences::Sequences;
use crate::learning::{Dataset, Learning, Placement};
use crate::method::Options;
use crate::network::MOST_LAGS;
use crate::sequence::Model;
use crate::support::{Budget, Error, Result, Warning, schedule};

/// Tracking takes the cube of the number of hidden numbers, so these are the most for all columns, and for one.
const MAX_HIDDEN: usize = 96;
const MAX_HIDDEN_FOR_ONE: usize = 52;
/// The level, its slope and two values of the swing.
const LEAST_HIDDEN: usize = 4;
/// Models are fitted to so many of the latest steps, or to so many seasons if those are more.
const WINDOW: usize = 2000;
const SEASONS_IN_A_WINDOW: f64 = 5.0;
const LEAST_ORIGINS: usize = 8;
/// The steps of the optimiser: to choose the scale, and for the final model.
const ROUGH_STEPS: usize = 4;
const FULL_STEPS: usize = 15;
/// Logarithms are tried where the largest value is so many times the least.
const LEAST_SPAN: f64 = 1.5;
/// The less plain of two models must have a loss that is lower by this much.
const LEAST_GAIN: f64 = 0.02;
/// An input stays if its slope is so many sds from 0.
const LEAST_Z: f64 = 3.0;
/// The log-likelihood is left out where filtering would take more operations than this.
const MAX_WORK: f64 = 1e9;

/// How one number of a dynamic network is forecast.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Forecaster {
    /// Its name.
    pub variable: String,
    /// `lags`, or `structural` for a hidden level with seasons.
    pub kind: &'static str,
    /// How far back its own earlier values lie that it depends on.
    pub lags: Vec<usize>,
    /// Their lengths in steps.
    pub seasons: Vec<f64>,
    /// Whether its logarithm is modelled, so that its seasons and its noise grow with its level.
    pub log: bool,
    /// For `lags` and for `structural`, the mean of -ln density of the forecasts from the later half of the steps.
    pub losses: [f64; 2],
}

/// A number that is long enough to validate forecasts on.
struct Candidate {
    node: usize,
    seasons: Vec<f64>,
    is_log: bool,
    model: Structural,
    /// The mean of -ln density is this much greater for the number than for what is modelled.
    log_jacobian: f64,
}

fn longest(seasons: &[f64]) -> f64 {
    seasons.last().copied().unwrap_or(0.0)
}

/// Returns the latest steps of the longest sequences.
fn window(series: &[Series], seasons: &[f64]) -> Vec<Series> {
    let mut room = WINDOW.max((SEASONS_IN_A_WINDOW * longest(seasons)) as usize);
    let mut by_length: Vec<&Series> = series.iter().collect();
    by_length.sort_by_key(|own| std::cmp::Reverse(own.len()));
    let latest = |own: &Series| {
        let first = own.len().saturating_sub(room);
        room -= own.len() - first;
        (first < own.len())
            .then(|| Series { values: own.values[first..].to_vec(), inputs: own.inputs[first..].to_vec() })
    };
    by_length.into_iter().map_while(latest).collect()
}

impl Candidate {
    fn new(
        (dataset, placement): (&Dataset, &Placement),
        node: usize,
        max_hidden: usize,
        learning: &Learning,
        budget: &Budget,
    ) -> Option<Self> {
        let values = &dataset.values[node];
        let known = || values.iter().copied().filter(|value| !value.is_nan());
        let (least, most) = (known().reduce(f64::min)?, known().reduce(f64::max)?);
        if least == most || 2 * known().count() < placement.lengths.iter().sum() {
            return None;
        }
        let seasons = seasons::of_column(values, placement, learning);
        let on_scale = |is_log: bool| {
            let scaled: Vec<f64> = values.iter().map(|&value| if is_log { value.ln() } else { value }).collect();
            let all = seasons::series_of(&scaled, placement);
            let recent = window(&all, &seasons);
            let origins = Origins::new(&recent, longest(&seasons));
            (origins.later().count(&recent) >= LEAST_ORIGINS).then(|| {
                let start = Structural::new(&recent, waves(&all, &seasons, (max_hidden - LEAST_HIDDEN) / 2));
                let log_jacobian = if is_log { origins.mean_of(&recent) } else { 0.0 };
                (Self { node, seasons: seasons.clone(), is_log, model: start, log_jacobian }, recent, origins)
            })
        };
        let name = dataset.network.variables()[node].name();
        let plain = on_scale(false)?;
        if least <= 0.0 || most < LEAST_SPAN * least || learning.family.iter().any(|(column, _)| column == name) {
            return Some(plain.0);
        }
        let loss = |(own, recent, origins): &(Self, Vec<Series>, Origins)| {
            own.model.fit(recent, origins, ROUGH_STEPS, budget).loss(recent, origins) + own.log_jacobian
        };
        let logged = on_scale(true)?;
        Some(if loss(&logged) < loss(&plain) - LEAST_GAIN { logged.0 } else { plain.0 })
    }

    /// Compares its own `lags` with a structural model, and returns that if it forecasts clearly better.
    fn compare(
        &self,
        (dataset, placement): (&Dataset, &Placement),
        lags: Vec<usize>,
        mut inputs: Vec<Input>,
        budget: &Budget,
    ) -> (Forecaster, Option<Components>) {
        let with = |inputs: &[Input]| {
            let mut all = seasons::series_of(&dataset.values[self.node], placement);
            inputs.iter().for_each(|input| input.add_to(&mut all));
            window(&all, &self.seasons)
        };
        let recent = with(&inputs);
        let origins = Origins::new(&recent, longest(&self.seasons));
        let model = self.model.fit(&recent, &origins, FULL_STEPS, budget);
        let later = origins.later();
        let losses = [autoregression_loss(&recent, &lags, &later), model.loss(&recent, &later)];
        // The structural model has fitted its variances to these very forecasts, which counts more the fewer they are.
        let is_structural = losses[1] < losses[0] - LEAST_GAIN - 2.0 / later.count(&recent) as f64;
        let mut forecaster = Forecaster {
            variable: dataset.network.variables()[self.node].name().to_owned(),
            kind: "lags",
            seasons: self.seasons.iter().copied().filter(|season| lags.contains(&(season.round() as usize))).collect(),
            lags,
            log: self.is_log,
            losses: losses.map(|loss| loss + self.log_jacobian),
        };
        if !is_structural {
            return (forecaster, None);
        }
        let slopes = model.input_slopes(&recent, &origins);
        let is_clear = |(_, (mean, sd)): &(&Input, &(f64, f64))| mean.abs() > LEAST_Z * sd;
        let parents: Vec<usize> = inputs.iter().zip(&slopes).filter(is_clear).map(|(input, _)| input.parent).collect();
        inputs.retain(|input| parents.contains(&input.parent));
        let slopes = model.input_slopes(&with(&inputs), &origins).into_iter().map(|(mean, _)| mean).collect();
        (forecaster.kind, forecaster.lags) = ("structural", Vec::new());
        forecaster.seasons = self.seasons.clone();
        forecaster.seasons.retain(|&season| model.waves.iter().any(|wave| wave.season == season));
        (forecaster, Some(Components { node: self.node, model, inputs, slopes }))
    }
}

/// Whether the options leave the model of each number to validation, unless they set the lags.
pub(super) fn is_open(dataset: &Dataset, learning: &Learning) -> bool {
    let has_set_arcs = learning.arcs.is_some() || !learning.require.is_empty() || learning.max_parents.is_some();
    !has_set_arcs && !learning.is_plain && dataset.latent.is_empty() && dataset.network.has_continuous()
}

/// A dynamic network from sequences, with as much chosen by validation as the options leave open.
pub(super) fn from_dataset(
    dataset: &Dataset,
    placement: &Placement,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let is_open = is_open(dataset, learning);
    if learning.lags.is_some() || (learning.season.is_empty() && !is_open) {
        return dynamic::with_given_lags(dataset, placement, learning, options, budget);
    } else if is_open {
        return by_validation(dataset, placement, learning, options, budget);
    } else if learning.season.iter().any(|&season| season >= MOST_LAGS) {
        return Err(Error::Options(format!(
            "a season of {MOST_LAGS} steps or more needs numbers, a .json network, and no hidden variable or given arcs"
        )));
    }
    dynamic::with_best_lags(dataset, placement, &[], learning, options, budget)
}

/// The lags, seasons and scales are chosen by how well they forecast.
fn by_validation(
    dataset: &Dataset,
    placement: &Placement,
    learning: &Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Learned> {
    let started = Instant::now();
    let variables = dataset.network.variables();
    let mut numbers: Vec<usize> = (0..variables.len()).filter(|&node| variables[node].is_continuous()).collect();
    numbers.sort_by_key(|&node| learning.query.as_deref() != Some(variables[node].name()));
    numbers.truncate(MAX_HIDDEN / LEAST_HIDDEN);
    let max_hidden = (MAX_HIDDEN / numbers.len().max(1)).min(MAX_HIDDEN_FOR_ONE);
    let for_scales = budget.time_share(schedule::one_of(3));
    let candidate = |node: usize| Candidate::new((dataset, placement), node, max_hidden, learning, &for_scales);
    let candidates: Vec<Candidate> = numbers.into_iter().filter_map(candidate).collect();
    let mut stop = for_scales.stop();

    let mut scaled = dataset.clone();
    let mut is_log = vec![false; variables.len()];
    for candidate in candidates.iter().filter(|candidate| candidate.is_log) {
        scaled.values[candidate.node].iter_mut().for_each(|value| *value = value.ln());
        is_log[candidate.node] = true;
    }
    let found: Vec<f64> = candidates.iter().flat_map(|candidate| candidate.seasons.clone()).collect();
    let for_arcs = budget.time_share(schedule::one_of(1 + usize::from(!candidates.is_empty())));
    let mut learned = dynamic::with_best_lags(&scaled, placement, &found, learning, options, &for_arcs)?;
    let (parents, width) = (learned.graph_network().parent_places(), variables.len());
    let mut chosen = Vec::new();
    for (place, candidate) in candidates.iter().enumerate() {
        let (own, others): (Vec<usize>, Vec<usize>) =
            parents[candidate.node].iter().partition(|&&parent| parent % width == candidate.node);
        let lags = own.into_iter().map(|parent| parent / width).collect();
        let inputs = others.into_iter().flat_map(|parent| Input::of(&scaled, placement, parent)).collect();
        let share = budget.time_share(schedule::two_of(candidates.len() - place));
        let (forecaster, components) = candidate.compare((&scaled, placement), lags, inputs, &share);
        stop = stop.or(share.stop());
        learned.forecasters.push(forecaster);
        chosen.extend(components);
    }
    if let Some(status) = stop.filter(|_| !candidates.is_empty()) {
        learned.status = status;
        learned.warnings.push(Warning::KindsNotCompared { status });
    }
    if chosen.is_empty() && !is_log.contains(&true) {
        return Ok(learned);
    }

    learned.network = components::with_logs(components::added(&learned.network, &chosen)?, &is_log)?;
    for column in &mut learned.columns {
        if dataset.network.exactly_named(&column.name).is_some_and(|id| is_log[id.0]) {
            column.family = Some("positive");
        }
    }
    let model = Model::new(&learned.network, "learning")?;
    let sequences = Sequences::of_dataset(dataset, placement, budget)?.with_width(model.width());
    let work = ((model.width() - width) as f64).powi(3) * placement.lengths.iter().sum::<usize>() as f64;
    let before = learned.log_likelihood;
    learned.log_likelihood =
        (work <= MAX_WORK).then(|| sequences.log_likelihood(&model, usize::MAX, options, budget)).flatten();
    let shift = learned.log_likelihood.zip(before).map_or(0.0, |(now, before)| now - before);
    learned.networks.iter_mut().chain(&mut learned.unproven).for_each(|graph| graph.score += shift);
    if !chosen.is_empty() {
        forget_search(&mut learned, &chosen, width);
    }
    Ok(learned.timed(started))
}

/// The ranked graphs no longer describe the network, so just its arcs among the `width` columns are listed.
fn forget_search(learned: &mut Learned, chosen: &[Components], width: usize) {
    let transition = learned.graph_network();
    let size = learned.network.template.as_ref().map_or(width, |template| template.roles.len());
    let mut arcs = Vec::new();
    for (to, variable) in transition.variables()[..width].iter().enumerate() {
        for parent in variable.parents().iter().filter(|parent| parent.0 % size < width) {
            let is_reversible = variable.reversible_parents().any(|other| other == *parent);
            arcs.push(LearnedArc { from: parent.0, to, share: 1.0, is_reversible, strength: None, direction: None });
        }
    }
    (learned.arcs, learned.networks, learned.unproven) = (arcs, Vec::new(), Vec::new());
    learned.unseen.retain(|(id, _)| chosen.iter().all(|components| components.node != id.0));
    learned.warnings.retain(|warning| !matches!(warning, Warning::UnprovenGraphs { .. } | Warning::GraphsFromGaps));
}
