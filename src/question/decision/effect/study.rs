//! An effect as the cases show it, once some columns are adjusted for.

use super::averaging::{Figure, Focus};
use super::{Comparison, Contrast, Response};
use crate::evidence::Evidence;
use crate::formats::cases::{Cases, WeightKind};
use crate::learning::Dataset;
use crate::learning::regression::{Column, CrossFitting};
use crate::network::{End, Finding, Measurement, VarId};
use crate::question::Target;
use crate::question::data::learn::predictor::Training;
use crate::support::{Budget, Error, InputError, Result};

/// The fewest cases of each state of the cause, among the cases that are asked about.
const LEAST_CASES: f64 = 8.0;
/// With a larger share of cases that almost never get some state, an estimate would rest on extrapolation.
const MOST_OUTSIDE: f64 = 0.1;
const IMPUTATIONS: u64 = 5;
/// A given number picks the cases that have just that value, if they are so many.
const LEAST_TIES: usize = 50;
/// No case with a known outcome stands for more than so many without one.
const MOST_STANDING: f64 = 20.0;

/// The rows in which the cause is known.
pub(super) struct Study<'a> {
    dataset: &'a Dataset,
    evidence: &'a Evidence<'a>,
    /// By variable of the dataset, with NaN for a gap.
    columns: Vec<Column>,
    cause: Column,
    outcome: Column,
    states: &'a [String],
    among: Option<usize>,
    reference: usize,
    weights: Vec<f64>,
    folds: Vec<usize>,
    counts: Vec<f64>,
    units: Vec<u32>,
    seed: u64,
}

pub(super) struct Estimated {
    pub responses: Vec<Response>,
    pub contrasts: Vec<Contrast>,
    pub outside_overlap: f64,
    pub cases: f64,
}

/// What one filling of the gaps gives.
struct Round {
    /// The figures of each state, and then their differences from the reference's.
    figures: Vec<Vec<Figure>>,
    seen: Vec<Vec<f64>>,
    outside_overlap: f64,
    /// The cases that are asked about, and have both the cause and the query.
    cases: f64,
}

fn refusal(cause: String) -> Error {
    InputError::new(cause).into()
}

/// Returns the query as a number, as its own states, or as an event and then its opposite.
fn outcome(mut column: Column, target: &Target) -> Column {
    let is_event = |value: f64| match (&target.range, target.state) {
        (Some((range, _)), _) if column.states == 0 => range.holds(value) != End::Excluded,
        (Some((_, is_inside)), _) => is_inside[value as usize],
        (None, state) => state.is_some_and(|state| state.index() as f64 == value),
    };
    if target.is_event() {
        let place = |&value: &f64| if value.is_nan() { value } else { (!is_event(value)).into() };
        column = Column { values: column.values.iter().map(place).collect(), states: 2 };
    }
    column
}

impl<'a> Study<'a> {
    pub fn new(
        (cases, dataset): (&Cases, &'a Dataset),
        (cause, target): (VarId, &Target),
        comparison: &Comparison,
        evidence: &'a Evidence<'a>,
        seed: u64,
        budget: &Budget,
    ) -> Result<Self> {
        let network = evidence.network;
        let place = |id: VarId| dataset.network.variable(network[id].name()).map(|own| own.0);
        let (own_cause, own_query) = (place(cause)?, place(target.variable)?);
        let is_used = |&row: &usize| dataset.weights[row] > 0.0 && dataset.is_known(row, own_cause);
        let rows: Vec<usize> = (0..dataset.weights.len()).filter(is_used).collect();
        let training = Training::new(dataset, None, &rows, &dataset.cells[own_cause], seed, budget)?;
        let mut columns = training.features;
        for (variable, column) in columns.iter_mut().enumerate() {
            let gaps =
                column.values.iter_mut().zip(&training.rows).filter(|(_, row)| !dataset.is_known(**row, variable));
            gaps.for_each(|(value, _)| *value = f64::NAN);
        }
        let are_counts = dataset.groups.is_none() && cases.reading.weight_kind != Some(WeightKind::Relative);
        let unit = |(part, &row): (u32, &usize)| dataset.groups.as_ref().map_or(part, |groups| groups[row]);
        let [among, reference] = comparison.states(&network[cause])?;
        Ok(Self {
            dataset,
            evidence,
            cause: columns[own_cause].clone(),
            outcome: outcome(columns[own_query].clone(), target),
            columns,
            states: network[cause].states(),
            among,
            reference: reference.unwrap_or(0),
            counts: training.weights.iter().map(|&weight| if are_counts { weight } else { 1.0 }).collect(),
            units: (0..).zip(&training.rows).map(unit).collect(),
            weights: training.weights,
            folds: training.folds,
            seed,
        })
    }

    fn has_outcome(&self, row: usize) -> bool {
        !self.outcome.values[row].is_nan()
    }

    /// `column` returns a variable of the dataset.
    fn focus<'c>(&self, weights: &[f64], column: impl Fn(usize) -> &'c Column) -> Result<Focus<'_>> {
        let network = self.evidence.network;
        let values = |id: VarId| self.dataset.network.variable(network[id].name()).map(|own| &column(own.0).values);
        let mut focus =
            Focus { weights: weights.to_vec(), offsets: Vec::new(), counts: &self.counts, units: &self.units };
        let narrow = |focus: &mut Focus, values: &[f64], factor: &dyn Fn(f64) -> f64| {
            focus.weights.iter_mut().zip(values).for_each(|(weight, &value)| *weight *= factor(value));
        };
        for (&id, finding) in &self.evidence.findings {
            narrow(&mut focus, values(id)?, &|value| match finding {
                Finding::State(state) => (state.index() as f64 == value).into(),
                Finding::Likelihood(weights) => weights[value as usize],
            });
        }
        for (&id, measurement) in &self.evidence.measurements {
            let values = values(id)?;
            match *measurement {
                Measurement::Range(range) => {
                    narrow(&mut focus, values, &|value| (range.holds(value) != End::Excluded).into());
                }
                Measurement::Noisy { value: reading, sd } => {
                    narrow(&mut focus, values, &|value| (-((value - reading) / sd).powi(2) / 2.0).exp());
                }
                Measurement::Exact(point) | Measurement::Set(point) => {
                    if values.iter().filter(|&&value| value == point).count() >= LEAST_TIES {
                        narrow(&mut focus, values, &|value| (value == point).into());
                    } else if values.iter().all(|&value| value < point) || values.iter().all(|&value| value > point) {
                        return Err(refusal(format!("no case has `{}` as far out as {point}", network[id].name())));
                    } else {
                        focus.near(values, point);
                    }
                }
            }
        }
        for state in 0..self.cause.figures() {
            let size = focus.size_where(|row| self.states.is_empty() || self.cause.figure(state, row) > 0.0);
            if size < LEAST_CASES - 1e-6 {
                let which = self.states.get(state).map_or(String::new(), |state| format!(" with `{state}`"));
                return Err(refusal(format!("an effect needs {LEAST_CASES} cases{which}, and there are {size:.0}")));
            }
        }
        Ok(focus)
    }

    /// Returns what the cases show without any adjustment, by state and by outcome.
    fn seen(&self, focus: &Focus, outcome: &Column) -> Vec<Vec<f64>> {
        let (cause, rows) = (&self.cause, || 0..self.weights.len());
        let ones = vec![1.0; self.weights.len()];
        let centre = focus.mean(|row| cause.values[row], &ones).value;
        let of_state = |state: usize| {
            let factor = |row| if cause.states == 0 { cause.values[row] - centre } else { cause.figure(state, row) };
            let masses: Vec<f64> = rows().map(|row| factor(row).powi(2)).collect();
            let figure = |place: usize| {
                let mean =
                    if cause.states == 0 { focus.mean(|row| outcome.figure(place, row), &ones).value } else { 0.0 };
                focus.mean(|row| factor(row) * (outcome.figure(place, row) - mean), &masses).value
            };
            (0..outcome.figures()).map(figure).collect()
        };
        (0..cause.figures()).map(of_state).collect()
    }

    /// Returns weights under which the rows with an outcome also stand for like rows without one.
    fn standing(&self, fitting: CrossFitting, features: &[Column]) -> Result<Vec<f64>> {
        let rows = || 0..self.weights.len();
        if rows().all(|row| self.has_outcome(row)) {
            return Ok(self.weights.clone());
        }
        let is_known = Column { values: rows().map(|row| self.has_outcome(row).into()).collect(), states: 2 };
        let chances = fitting.predict(&[features, std::slice::from_ref(&self.cause)].concat(), &is_known, |_| true)?;
        let weight = |row: usize| self.weights[row] * is_known.values[row] / chances[row][1].max(1.0 / MOST_STANDING);
        Ok(rows().map(weight).collect())
    }

    /// Estimates from one filling of the gaps.
    fn estimate_once(&self, adjusted: &[usize], fitting: CrossFitting) -> Result<Round> {
        let own = adjusted.iter().map(|&variable| &self.columns[variable]);
        let all: Vec<Column> = own.chain([&self.cause, &self.outcome]).cloned().collect();
        let filled = fitting.imputed(&all, adjusted.len())?;
        let (features, outcome) = (&filled[..adjusted.len()], &filled[adjusted.len() + 1]);
        let column = |variable: usize| &features[adjusted.partition_point(|&other| other < variable)];
        let known: Vec<f64> =
            (0..self.weights.len()).map(|row| self.weights[row] * f64::from(self.has_outcome(row))).collect();
        let asked = self.focus(&known, column)?;
        let seen = self.seen(&asked, outcome);
        let cases = asked.weights.iter().zip(&self.counts).filter(|(weight, _)| **weight > 0.0).map(|(_, count)| count);
        let cases = cases.sum::<f64>().round();
        let weights = self.standing(fitting, features)?;
        let (fitting, focus) = (CrossFitting { weights: &weights, ..fitting }, self.focus(&weights, column)?);
        let scored = match self.cause.states {
            0 => fitting.of_slope(features, &self.cause, outcome)?,
            _ => fitting.of_states(features, &self.cause, outcome, self.among)?,
        };
        let mut figures = Vec::new();
        for is_contrast in [false, true] {
            let base = |place: usize, row: usize| match is_contrast && self.cause.states > 0 {
                true => scored.scores[self.reference][place][row],
                false => 0.0,
            };
            for scores in &scored.scores {
                let figure = |place: usize| focus.mean(|row| scores[place][row] - base(place, row), &scored.masses);
                figures.push((0..outcome.figures()).map(figure).collect());
            }
        }
        let outside = focus.mean(|row| scored.masses[row] * f64::from(scored.is_outside[row]), &scored.masses).value;
        let outside_overlap =
            if self.cause.states == 0 { scored.is_outside[0].into() } else { outside.clamp(0.0, 1.0) };
        Ok(Round { figures, seen, outside_overlap, cases })
    }

    fn check_overlap(&self, outside: f64) -> Result<()> {
        match self.cause.states {
            _ if outside <= MOST_OUTSIDE => Ok(()),
            0 => Err(refusal(
                "the columns that are adjusted for all but fix the cause, so the cases cannot show its effect"
                    .to_owned(),
            )),
            _ => Err(refusal(format!(
                "{:.0} % of the cases almost never get one of the cause's states, so its effect on them would be an \
                 extrapolation; ask about fewer with {}--given",
                100.0 * outside,
                if self.among.is_none() { "--among STATE or " } else { "" }
            ))),
        }
    }

    /// `adjusted` are variables of the dataset in rising order, with all that have a finding.
    pub fn estimate(&self, adjusted: &[usize], budget: &Budget) -> Result<Estimated> {
        let has_gaps =
            adjusted.iter().any(|&variable| self.columns[variable].values.iter().any(|value| value.is_nan()));
        let once = |round: u64| {
            let seed = self.seed.wrapping_add(round);
            self.estimate_once(adjusted, CrossFitting { weights: &self.weights, folds: &self.folds, seed, budget })
        };
        let rounds = (0..if has_gaps { IMPUTATIONS } else { 1 }).map(once).collect::<Result<Vec<_>>>()?;
        let outside_overlap = rounds.iter().map(|round| round.outside_overlap).sum::<f64>() / rounds.len() as f64;
        self.check_overlap(outside_overlap)?;
        let pooled = |line: usize, least: f64| {
            let within = |figure: f64| {
                if self.outcome.states * self.cause.states > 0 { figure.clamp(least, 1.0) } else { figure }
            };
            let of_place =
                |place: usize| Figure::pooled(&Vec::from_iter(rounds.iter().map(|round| round.figures[line][place])));
            let figures: Vec<Figure> = (0..self.outcome.figures()).map(of_place).collect();
            let ends = [0, 1].map(|end| figures.iter().map(|figure| within(figure.interval()[end])).collect());
            (figures.iter().map(|figure| within(figure.value)).collect(), Some(ends))
        };
        let response = |(place, seen): (usize, &Vec<f64>)| {
            let (set, interval) = pooled(place, 0.0);
            Response { state: self.states.get(place).cloned(), set, seen: Some(seen.clone()), interval }
        };
        let responses: Vec<Response> = rounds[0].seen.iter().enumerate().map(response).collect();
        let mut contrasts = Contrast::all(&responses, self.reference, self.outcome.states > 0);
        let places = (0..responses.len()).filter(|&place| place != self.reference || self.states.is_empty());
        for (contrast, place) in contrasts.iter_mut().zip(places) {
            (contrast.difference, contrast.interval) = pooled(responses.len() + place, -1.0);
        }
        Ok(Estimated { responses, contrasts, outside_overlap, cases: rounds[0].cases })
    }

    /// Returns the estimate where the query comes before the cause.
    pub fn without_effect(&self, adjusted: &[usize], budget: &Budget) -> Result<Estimated> {
        let Estimated { mut responses, cases, .. } = self.estimate(adjusted, budget)?;
        let share = |state: usize| -> f64 {
            let own = self.weights.iter().enumerate().map(|(row, weight)| weight * self.cause.figure(state, row));
            self.among.map_or(own.sum::<f64>() / self.weights.iter().sum::<f64>(), |among| (among == state).into())
        };
        let overall =
            |place: usize| (0..self.cause.states).map(|state| share(state) * responses[state].set[place]).sum();
        let set: Vec<f64> = (0..self.outcome.figures()).map(overall).collect();
        responses.iter_mut().for_each(|response| (response.set, response.interval) = (set.clone(), None));
        let contrasts = Contrast::all(&responses, self.reference, self.outcome.states > 0);
        Ok(Estimated { responses, contrasts, outside_overlap: 0.0, cases })
    }
}
