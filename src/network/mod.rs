//! Variables, states, tables and evidence. Every value here is valid by construction.

mod builder;
mod details;
mod evidence;
mod in_code;
mod intervals;
mod names;
mod noisy_max;
mod rules;
mod sample;

use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use rustc_hash::FxHashMap;

pub use evidence::Evidence;
pub use in_code::NetworkBuilder;

pub(crate) use builder::{
    Builder, Declaration, Entries, Fault, Layout, MAX_ENTRIES, MAX_IMPLIED_STATES, MAX_STATES, MAX_VARIABLES, Row,
    Table,
};
pub(crate) use details::{Details, Saved};
pub(crate) use evidence::Finding;
pub(crate) use intervals::{End, Interval};
pub(crate) use names::{Match, NameIndex, best_match, nearest, readings};
pub(crate) use noisy_max::NoisyMax;
pub(crate) use rules::Rules;

use crate::error::InputError;
use intervals::Holder;

const FEW_STATES: usize = 32;

/// A variable's place in its network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VarId(pub usize);

/// A state's place in its variable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct StateId(pub u16);

impl StateId {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A discrete variable.
#[derive(Debug, Clone)]
pub struct Variable {
    name: String,
    states: Vec<String>,
    /// Made on first use, and only for many states.
    state_index: OnceLock<Box<NameIndex>>,
    pub(crate) parents: Vec<VarId>,
    /// A row for each combination of the parents' states, the last parent fastest. Rows sum to 1.
    pub(crate) table: Array2<f64>,
    pub(crate) has_zeros: bool,
    /// The place in an order that puts parents before children.
    pub(crate) rank: usize,
    details: Option<Box<Details>>,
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
        self.details.as_deref().unwrap_or(&details::NO_DETAILS)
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

/// One table of a Markov network: numbers that are not negative, the last variable fastest.
#[derive(Debug, Clone)]
pub(crate) struct Potential {
    pub scope: Vec<VarId>,
    pub values: Vec<f64>,
}

/// A Bayesian network over discrete variables, or a Markov network from a UAI file.
#[derive(Debug, Clone)]
pub struct Network {
    /// Those of the file, and after them any helpers that keep noisy-MAX tables small.
    variables: Vec<Variable>,
    /// How many are the file's.
    visible: usize,
    pub(crate) has_decisions: bool,
    /// In a Markov network these are all the tables, and the variables' own are empty.
    pub(crate) potentials: Option<Vec<Potential>>,
    by_name: FxHashMap<String, VarId>,
    /// Parents before children.
    order: Vec<VarId>,
    /// Made when a name first fails to match exactly.
    name_index: OnceLock<NameIndex>,
    title_index: OnceLock<NameIndex>,
    pub(crate) saved_findings: Vec<(VarId, Finding)>,
    /// The one that the user named for files that are not Unicode.
    pub(crate) encoding: Option<&'static encoding_rs::Encoding>,
    /// With helpers, the file's text and its number of slices, from which the full tables can be had.
    pub(crate) source: Option<(Arc<str>, Option<usize>)>,
    pub(crate) warnings: Vec<String>,
    /// Release 0.1 read other numbers from the same file, so the runs that it stored have another fingerprint.
    pub(crate) was_misread: bool,
}

impl std::ops::Index<VarId> for Network {
    type Output = Variable;

    fn index(&self, id: VarId) -> &Variable {
        &self.variables[id.0]
    }
}

impl Network {
    /// Without helpers, and with nothing said of its source.
    fn new(variables: Vec<Variable>, by_name: FxHashMap<String, VarId>, order: Vec<VarId>) -> Self {
        Self {
            visible: variables.len(),
            has_decisions: variables.iter().any(Variable::is_decision),
            variables,
            potentials: None,
            by_name,
            order,
            name_index: OnceLock::new(),
            title_index: OnceLock::new(),
            saved_findings: Vec::new(),
            encoding: None,
            source: None,
            warnings: Vec::new(),
            was_misread: false,
        }
    }

    /// The variables, in the file's order.
    pub fn variables(&self) -> &[Variable] {
        &self.variables[..self.visible]
    }

    /// The number of variables, helpers included.
    pub(crate) fn size(&self) -> usize {
        self.variables.len()
    }

    pub(crate) fn is_helper(&self, id: VarId) -> bool {
        id.0 >= self.visible
    }

    pub(crate) fn has_helpers(&self) -> bool {
        self.visible < self.variables.len()
    }

    /// Helpers included.
    pub(crate) fn all_variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The findings that were saved in the file, in words. [`Evidence::add_saved_findings`] applies them.
    pub fn saved_findings(&self) -> Vec<String> {
        Evidence::new(self).add_saved_findings().describe()
    }

    /// Where the variable of this name, or else of this title, stands in [`variables`](Self::variables).
    pub fn position(&self, name: &str) -> Option<usize> {
        self.find_titled(name).map(|id| id.0)
    }

    /// The parents of one of this network's variables.
    pub fn parents<'a>(&'a self, variable: &'a Variable) -> impl Iterator<Item = &'a Variable> {
        variable.declared_parents().iter().filter_map(|parent| self.variables.get(parent.0))
    }

    /// What was odd about the file but could be mended, such as rows a little off 1.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether this is a plain product of tables, without arcs.
    pub fn is_markov(&self) -> bool {
        self.potentials.is_some()
    }

    /// Refuses a Markov network in the name of `what`.
    pub(crate) fn require_arcs(&self, what: &str) -> Result<(), InputError> {
        if self.is_markov() {
            return Err(InputError::new(format!(
                "{what} needs the arcs of a Bayesian network, and this is a Markov network"
            )));
        }
        Ok(())
    }

    /// A zero for each state of each variable.
    pub(crate) fn zeros(&self) -> Vec<Vec<f64>> {
        self.variables.iter().map(|variable| vec![0.0; variable.states.len()]).collect()
    }

    pub(crate) fn arcs(&self) -> usize {
        self.variables().iter().map(|variable| variable.declared_parents().len()).sum()
    }

    pub(crate) fn entries(&self) -> usize {
        let potentials = self.potentials.iter().flatten().map(|potential| potential.values.len());
        self.variables.iter().map(|variable| variable.table.len()).chain(potentials).sum()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = VarId> + use<> {
        (0..self.visible).map(VarId)
    }

    pub(crate) fn topological_order(&self) -> &[VarId] {
        &self.order
    }

    pub(crate) fn exactly_named(&self, name: &str) -> Option<VarId> {
        self.by_name.get(name).copied()
    }

    fn matching(&self, name: &str) -> Match {
        match self.exactly_named(name) {
            Some(id) => Match::One(id.0),
            None => self
                .name_index
                .get_or_init(|| NameIndex::new(self.variables().iter().map(Variable::name)))
                .best_match(name),
        }
    }

    pub(crate) fn find_variable(&self, name: &str) -> Option<VarId> {
        if let Match::One(index) = self.matching(name) { Some(VarId(index)) } else { None }
    }

    fn titled(&self, title: &str) -> Match {
        let titles = self.variables().iter().map(|variable| variable.title().unwrap_or_default());
        if title.trim().is_empty() {
            Match::None
        } else {
            self.title_index.get_or_init(|| NameIndex::new(titles)).best_match(title)
        }
    }

    /// By its name, or else by its title.
    pub(crate) fn find_titled(&self, name: &str) -> Option<VarId> {
        if let Match::One(index) = self.matching(name).or(|| self.titled(name)) { Some(VarId(index)) } else { None }
    }

    pub(crate) fn variable(&self, name: &str) -> Result<VarId, InputError> {
        let problem = match self.matching(name).or(|| self.titled(name)) {
            Match::One(index) => return Ok(VarId(index)),
            Match::Several => "several variables like",
            Match::None => "no variable",
        };
        let nearest = nearest(name, self.variables().iter().map(Variable::name));
        Err(InputError::new(format!("the network has {problem} `{name}`; the nearest are {nearest}")))
    }

    /// At least one variable, and none twice.
    pub(crate) fn distinct_variables(&self, names: &[&str]) -> Result<Vec<VarId>, InputError> {
        let mut is_named = vec![false; self.variables.len()];
        let mut ids = Vec::new();
        for name in names {
            let id = self.variable(name)?;
            if is_named[id.0] {
                return Err(InputError::new(format!("`{name}` is named twice")));
            }
            is_named[id.0] = true;
            ids.push(id);
        }
        if ids.is_empty() { Err(InputError::new("at least one variable is needed")) } else { Ok(ids) }
    }

    /// Reads `VAR=STATE`, where either name may hold `=` too.
    pub(crate) fn variable_and_state(&self, text: &str) -> Result<(VarId, StateId), InputError> {
        let mut error = None;
        let mut found = Vec::new();
        for (name, state) in readings(text) {
            match self.variable(name).map(|id| (id, self[id].state(state))) {
                Ok((id, Ok(state))) => found.push((id, state)),
                Ok((_, Err(wrong_state))) => error = Some(wrong_state),
                Err(wrong_variable) => error = error.or(Some(wrong_variable)),
            }
        }
        match found[..] {
            [only] => Ok(only),
            [] => Err(error.unwrap_or_else(|| InputError::new(format!("expected VARIABLE=STATE, found `{text}`")))),
            _ => Err(InputError::new(format!("`{text}` can be read as VARIABLE=STATE in more than one way"))),
        }
    }
}
