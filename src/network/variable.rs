//! A variable, with its states and its table.

use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use super::details::NO_DETAILS;
use super::distribution::NO_TABLE;
use super::equation::{Equation, Exact};
use super::names::Match;
use super::values::intervals::Scale;
use super::{
    Cpt, Details, Distribution, End, Interval, LinearGaussian, NameIndex, NoisyMax, StateId, Unit, VarId, best_match,
    names, nearest,
};

const FEW_STATES: usize = 32;

/// A discrete or a continuous variable.
#[derive(Debug, Clone)]
pub struct Variable {
    pub(super) name: String,
    pub(super) states: Vec<String>,
    /// Made on first use, and only for many states.
    pub(super) state_index: OnceLock<Box<NameIndex>>,
    /// Made when a number first has to be placed.
    pub(super) scale: OnceLock<Box<Scale>>,
    pub(crate) distribution: Distribution,
    /// What lowering has made of a distribution that is no table.
    pub(super) lowered: Option<Box<Cpt>>,
    /// The place in an order that puts parents before children.
    pub(crate) rank: usize,
    /// Whether it or an ancestor has an equation that exact inference cannot take.
    pub(crate) is_simulated: bool,
    pub(super) details: Option<Box<Details>>,
}

impl Variable {
    pub(super) fn new(
        name: String,
        states: Vec<String>,
        distribution: Distribution,
        details: Option<Box<Details>>,
    ) -> Self {
        let (state_index, scale) = Default::default();
        Self { name, states, state_index, scale, distribution, lowered: None, rank: 0, is_simulated: false, details }
    }

    /// The name, as the file spells it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The states, in the file's order. A continuous variable has none.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    /// What the file's tool displays in place of the name, if anything.
    pub fn title(&self) -> Option<&str> {
        self.details().title.as_deref()
    }

    /// Whether this is a decision of an influence diagram. Unless it has a policy, it must be set if an answer depends on it.
    pub fn is_decision(&self) -> bool {
        matches!(self.distribution, Distribution::Decision { .. })
    }

    /// Whether it takes numbers rather than states, whatever its distribution is.
    pub fn is_continuous(&self) -> bool {
        self.states.is_empty()
    }

    /// Free text, such as the source of its numbers.
    pub fn note(&self) -> Option<&str> {
        self.details().note.as_deref()
    }

    /// Returns its distribution, if that is conditional linear Gaussian.
    #[inline]
    pub(crate) fn gaussian(&self) -> Option<&LinearGaussian> {
        match &self.distribution {
            Distribution::Gaussian(gaussian) => Some(gaussian),
            Distribution::Equation(equation) => match &equation.exact {
                Some(Exact::Gaussian(gaussian)) => Some(gaussian),
                Some(Exact::Table(_)) | None => None,
            },
            Distribution::Table(_)
            | Distribution::NoisyMax { .. }
            | Distribution::Decision { .. }
            | Distribution::Undirected => None,
        }
    }

    pub(crate) fn equation(&self) -> Option<&Equation> {
        if let Distribution::Equation(equation) = &self.distribution { Some(equation) } else { None }
    }

    /// Returns its equation, unless that comes to a table or a Gaussian.
    pub(crate) fn inexact_equation(&self) -> Option<&Equation> {
        self.equation().filter(|equation| equation.exact.is_none())
    }

    /// The variables that it is drawn from: its parents, or the helpers that stand for them.
    pub(crate) fn inputs(&self) -> &[VarId] {
        if self.chained().is_some() { &self.factor().parents } else { self.parents() }
    }

    pub(super) fn has_zeros(&self) -> bool {
        self.factor().has_zeros || self.gaussian().is_some_and(|gaussian| gaussian.rows().any(|row| row.sd == 0.0))
    }

    pub(crate) fn details(&self) -> &Details {
        self.details.as_deref().unwrap_or(&NO_DETAILS)
    }

    /// As the model has them. Those of its `factor` may be helper variables instead.
    pub(crate) fn parents(&self) -> &[VarId] {
        self.distribution.parents()
    }

    /// The table that inference multiplies. In a Markov network it is empty.
    #[inline]
    pub(crate) fn factor(&self) -> &Cpt {
        match &self.distribution {
            Distribution::Table(table) | Distribution::Decision { policy: Some(table) } => table,
            Distribution::NoisyMax { .. } | Distribution::Decision { policy: None } => {
                self.lowered.as_deref().unwrap_or(&NO_TABLE)
            }
            Distribution::Equation(equation) => match &equation.exact {
                Some(Exact::Table(table)) => table,
                Some(Exact::Gaussian(_)) | None => self.lowered.as_deref().unwrap_or(&NO_TABLE),
            },
            Distribution::Gaussian(_) | Distribution::Undirected => &NO_TABLE,
        }
    }

    /// Its probabilities given its parents, if it has any and they are written out.
    pub(crate) fn cpt(&self) -> Option<&Cpt> {
        match &self.distribution {
            Distribution::Decision { policy: None } | Distribution::Gaussian(_) | Distribution::Undirected => None,
            Distribution::Table(table) | Distribution::Decision { policy: Some(table) } => Some(table),
            Distribution::Equation(equation) => matches!(equation.exact, Some(Exact::Table(_))).then(|| self.factor()),
            Distribution::NoisyMax { .. } => Some(self.factor()).filter(|_| self.chained().is_none()),
        }
    }

    /// Its noisy-MAX, if that has been lowered to a chain of helper variables.
    pub(crate) fn chained(&self) -> Option<&NoisyMax> {
        match &self.distribution {
            Distribution::NoisyMax { parents, model } if *parents != self.factor().parents => Some(model),
            _ => None,
        }
    }

    pub(crate) fn state_name(&self, state: StateId) -> &str {
        &self.states[state.index()]
    }

    pub(crate) fn state_ids(&self) -> impl Iterator<Item = StateId> + use<> {
        StateId::all(self.states.len())
    }

    pub(crate) fn entries(&self) -> &[f64] {
        &self.factor().entries
    }

    /// The state of this name, or else of this title.
    pub(crate) fn named(&self, name: &str) -> Match {
        // Nearly every cell ends here.
        if let Some(index) = self.states.iter().take(FEW_STATES).position(|state| state == name) {
            return Match::One(index);
        }
        let names = self.states.iter().map(String::as_str);
        let found = match self.states.len() {
            ..=FEW_STATES => best_match(name, names),
            _ => self.state_index.get_or_init(|| Box::new(NameIndex::new(names))).best_match(name),
        };
        if name.trim().is_empty() {
            return found;
        }
        found.or(|| best_match(name, self.details().state_titles.iter().map(String::as_str)))
    }

    /// By the file's own bounds, or else by the states' names.
    pub(crate) fn scale(&self) -> &Scale {
        self.scale.get_or_init(|| match &self.details().intervals[..] {
            [] => Box::new(self.scale_of_names(str::to_owned)),
            intervals => Box::new(Scale(self.state_ids().zip(intervals.iter().copied()).collect(), Unit::Plain)),
        })
    }

    /// By each state's name or else its title, after `rewrite`.
    pub(super) fn scale_of_names(&self, rewrite: fn(&str) -> String) -> Scale {
        let mut intervals = Vec::new();
        for (state, name) in self.state_ids().zip(&self.states) {
            let names = std::iter::once(name).chain(self.details().state_titles.get(state.index()));
            // A name such as `5_to_7` has lost the brackets that its title still has.
            let is_unclear =
                |(interval, _): &(Interval, Unit)| [interval.low.1, interval.high.1].contains(&End::Unclear);
            if let Some((interval, unit)) =
                names.filter_map(|name| Interval::of_name(&rewrite(name))).min_by_key(is_unclear)
            {
                intervals.push((state, interval, unit));
            }
        }
        Scale::of_named(intervals)
    }

    /// The ends of its states' intervals, if each starts where the one before ends. Dates and times have none.
    pub(crate) fn rising_bounds(&self) -> Option<Vec<f64>> {
        let Scale(intervals, unit) = self.scale();
        let is_joined = intervals.array_windows().all(|[one, next]| one.1.high.0 == next.1.low.0);
        let is_whole =
            intervals.len() == self.states.len() && !intervals.iter().any(|(_, interval)| interval.is_point());
        let first = intervals.first().filter(|_| is_joined && is_whole && !matches!(unit, Unit::Date | Unit::Time))?;
        Some([first.1.low.0].into_iter().chain(intervals.iter().map(|(_, interval)| interval.high.0)).collect())
    }

    /// Whether some state stands for a number or an interval.
    pub(crate) fn has_scale(&self) -> bool {
        !self.scale().0.is_empty()
    }

    /// Whether every number picks the same state of both variables.
    pub(crate) fn has_same_scale(&self, other: &Self) -> bool {
        let (Scale(intervals, unit), Scale(other_intervals, other_unit)) = (self.scale(), other.scale());
        intervals == other_intervals && unit == other_unit
    }

    /// Those whose arc was learned from cases that cannot tell which way it points.
    pub(crate) fn reversible_parents(&self) -> impl Iterator<Item = VarId> {
        self.details().reversible.iter().filter_map(|&place| self.parents().get(place).copied())
    }

    pub(crate) fn strength_of(&self, parent: VarId) -> Option<f64> {
        self.details().strengths.get(self.parents().iter().position(|&other| other == parent)?).copied()
    }

    /// Whether each of these numbers is also the name of a state.
    pub(crate) fn has_states_named(&self, numbers: &[f64]) -> bool {
        let names = self.states.iter().filter_map(|state| state.trim().parse::<f64>().ok());
        let names: FxHashSet<u64> = names.map(f64::to_bits).collect();
        numbers.iter().all(|number| names.contains(&number.to_bits()))
    }

    pub(crate) fn state_hint(&self, name: &str) -> String {
        let states = self.states.iter().map(String::as_str);
        match states.len() {
            0 => "it is continuous, and takes a number or a range".to_owned(),
            1..=names::SUGGESTIONS => format!("its states are {}", names::listed(states)),
            _ => format!("the nearest are {}", nearest(name, states)),
        }
    }
}
