//! A variable, and the ways to name one of its states.

use std::sync::OnceLock;

use ndarray::Array2;

use super::details::{Details, NO_DETAILS};
use super::intervals::{self, Holder, Interval};
use super::names::{self, Match, NameIndex, best_match, nearest};
use super::{StateId, VarId};
use crate::error::InputError;

const FEW_STATES: usize = 32;

/// A discrete variable.
#[derive(Debug, Clone)]
pub struct Variable {
    pub(super) name: String,
    pub(super) states: Vec<String>,
    /// Made on first use, and only for many states.
    pub(super) state_index: OnceLock<Box<NameIndex>>,
    pub(crate) parents: Vec<VarId>,
    /// A row for each combination of the parents' states, the last parent fastest. Rows sum to 1.
    pub(crate) table: Array2<f64>,
    pub(crate) has_zeros: bool,
    /// The place in an order that puts parents before children.
    pub(crate) rank: usize,
    pub(super) details: Option<Box<Details>>,
}

impl Variable {
    /// The name, as the file spells it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The states, in the file's order.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    /// What the file's tool displays in place of the name, if anything.
    pub fn title(&self) -> Option<&str> {
        self.details().title.as_deref()
    }

    /// Whether this is a decision of an influence diagram. It has no prior, and must be set if an answer depends on it.
    pub fn is_decision(&self) -> bool {
        self.details().is_decision
    }

    pub(crate) fn details(&self) -> &Details {
        self.details.as_deref().unwrap_or(&NO_DETAILS)
    }

    /// As the file has them; `parents` may be helper variables instead.
    pub(crate) fn declared_parents(&self) -> &[VarId] {
        self.details().factored.as_ref().map_or(&self.parents, |(parents, _)| parents)
    }

    pub(crate) fn state_name(&self, state: StateId) -> &str {
        &self.states[state.index()]
    }

    pub(crate) fn state_ids(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..=u16::MAX).take(self.states.len()).map(StateId)
    }

    pub(crate) fn entries(&self) -> &[f64] {
        self.table.as_slice().expect("the builder makes row-major tables")
    }

    /// A quick first look, which finds nothing among many states.
    pub(crate) fn exactly_named(&self, name: &str) -> Option<StateId> {
        self.states.iter().take(FEW_STATES).position(|state| state == name).map(|index| StateId(index as u16))
    }

    /// By its name, by its title, or by a number in its interval.
    pub(crate) fn state(&self, name: &str) -> Result<StateId, InputError> {
        self.named_state(name).or_else(|error| match name.trim().parse::<f64>() {
            Ok(number) if number.is_finite() => self.state_holding(number).unwrap_or(Err(error)),
            _ => Err(error),
        })
    }

    /// Nothing, if the states are no numbers or intervals.
    fn state_holding(&self, number: f64) -> Option<Result<StateId, InputError>> {
        let Details { intervals, state_titles, .. } = self.details();
        let interval = |(index, name): (usize, &String)| {
            let by_title = || Interval::of_name(state_titles.get(index)?);
            intervals.get(index).copied().or_else(|| Interval::of_name(name)).or_else(by_title)
        };
        let intervals: Vec<Option<Interval>> = self.states.iter().enumerate().map(interval).collect();
        let cause = match intervals::holder(&intervals, number) {
            Holder::One(index) => return Some(Ok(StateId(index as u16))),
            Holder::None if intervals.iter().all(Option::is_none) => return None,
            Holder::None if intervals.iter().flatten().all(|own| own.low == own.high) => {
                format!(
                    "`{}` has no single state that `{number}` can mean; {}",
                    self.name,
                    self.state_hint(&number.to_string())
                )
            }
            Holder::None => format!(
                "{number} is outside all intervals of `{}`; {}",
                self.name,
                self.state_hint(&number.to_string())
            ),
            Holder::Unclear(first, second) => format!(
                "{number} is on an unclear boundary of `{}`, between `{}` and `{}`; name the state instead",
                self.name, self.states[first], self.states[second]
            ),
        };
        Some(Err(InputError::new(cause)))
    }

    fn named_state(&self, name: &str) -> Result<StateId, InputError> {
        let names = self.states.iter().map(String::as_str);
        let mut found = match self.states.len() {
            ..=FEW_STATES => best_match(name, names),
            _ => self.state_index.get_or_init(|| Box::new(NameIndex::new(names))).best_match(name),
        };
        if found == Match::None && !name.trim().is_empty() {
            found = best_match(name, self.details().state_titles.iter().map(String::as_str));
        }
        match found {
            Match::One(index) => Ok(StateId(index as u16)),
            found => Err(InputError::new(format!(
                "`{}` has {} `{name}`; {}",
                self.name,
                if found == Match::Several { "several states like" } else { "no state" },
                self.state_hint(name)
            ))),
        }
    }

    pub(crate) fn state_hint(&self, name: &str) -> String {
        let states = self.states.iter().map(String::as_str);
        match states.len() {
            ..=names::SUGGESTIONS => format!("its states are {}", names::listed(states)),
            _ => format!("the nearest are {}", nearest(name, states)),
        }
    }
}
