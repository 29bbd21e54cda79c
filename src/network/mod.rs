//! Variables, states and tables. Every value here is valid by construction.

mod arcs;
mod builder;
mod details;
mod diagram;
mod distribution;
mod dynamic;
mod finding;
mod lookup;
mod lowering;
mod measurement;
pub mod model;
mod names;
mod order;
mod policies;
mod sample;
mod value;
mod values;
mod variable;

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

pub use values::dates::DateOrder;
pub use values::numerals::DecimalMark;
pub use variable::Variable;

pub(crate) use builder::{
    Builder, Declaration, Entries, Fault, Layout, MAX_IMPLIED_STATES, MAX_STATES, MAX_VARIABLES, MOST_LAGS, Row, Sum,
    Table, Time, regression_of, with_parents_reversed,
};
pub(crate) use details::{Details, Saved};
pub(crate) use diagram::{Diagram, IMPOSSIBLE, Utility};
pub(crate) use distribution::equation;
pub(crate) use distribution::{Cpt, Distribution, LARGEST_NUMBER, LinearGaussian, MAX_ENTRIES, NoisyMax, Regression};
pub(crate) use dynamic::{Period, Role, Template, USUAL_SLICES, at_step, without_step};
pub(crate) use finding::Finding;
pub(crate) use measurement::Measurement;
pub(crate) use names::{NameIndex, best_match, listed, nearest, plain_letters};
pub(crate) use value::{Notation, is_error_cell, is_no_number, is_unobserved, truth_of_word};
pub(crate) use values::cell_format::{CellFormat, NOT_TICKED, is_marked_missing};
pub(crate) use values::dates::{
    DAY, Moment, USUAL_LAST_YEAR, date_text, starts_of_year_and_month, time_text, year_and_month,
};
pub(crate) use values::intervals::{End, Interval};
pub(crate) use values::numerals::{Numeral, Points};
pub(crate) use values::quantity::{Quantity, Unit};

use crate::support::InputError;
use crate::support::Warning;

/// A variable's place in its network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VarId(pub usize);

/// A state's place in its variable; in a pruned problem, among the states that are left to it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct StateId(pub u16);

impl StateId {
    /// No variable has more states than fit.
    pub fn new(index: usize) -> Self {
        Self(index as u16)
    }

    /// The states of a variable that has so many.
    pub fn all(count: usize) -> impl Iterator<Item = Self> + Clone {
        (0..count).map(Self::new)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// One table of a Markov network: numbers that are not negative, the last variable fastest.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Potential {
    pub scope: Vec<VarId>,
    pub values: Vec<f64>,
}

/// A Bayesian network over discrete and continuous variables, or a Markov network from a UAI file.
#[derive(Debug, Clone)]
pub struct Network {
    /// The variables of the file, and after them any helpers that keep noisy-MAX tables small.
    variables: Vec<Variable>,
    /// How many are the file's.
    visible: usize,
    pub(crate) has_decisions: bool,
    /// Whether some equation needs the sampler.
    pub(crate) has_simulated: bool,
    pub(crate) diagram: Diagram,
    /// In a Markov network these are all the tables.
    pub(crate) potentials: Option<Vec<Potential>>,
    by_name: FxHashMap<String, VarId>,
    /// The discrete variables, parents before children, and the continuous ones likewise.
    order: Vec<VarId>,
    continuous_order: Vec<VarId>,
    /// Whether some probability or variance may be 0, without which no findings are impossible.
    pub(crate) has_zeros: bool,
    /// Made when a name first fails to match exactly.
    name_index: OnceLock<NameIndex>,
    title_index: OnceLock<NameIndex>,
    /// Made when a question first needs it.
    exact_part: OnceLock<Box<builder::ExactPart>>,
    pub(crate) provenance: Option<Box<model::Provenance>>,
    pub(crate) saved_findings: Vec<(VarId, Finding)>,
    /// The encoding that the user named for files that are not Unicode.
    pub(crate) encoding: Option<&'static encoding_rs::Encoding>,
    /// The name of the file that it was read from, without its folder.
    pub(crate) file_name: Option<String>,
    pub(crate) note: Option<String>,
    /// The template of a dynamic network, whose unrolling this is.
    pub(crate) template: Option<Arc<Template>>,
    pub(crate) warnings: Vec<Warning>,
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
        let (continuous_order, order) = order.into_iter().partition(|id| variables[id.0].is_continuous());
        Self {
            continuous_order,
            has_zeros: true,
            visible: variables.len(),
            has_decisions: variables.iter().any(Variable::is_decision),
            has_simulated: false,
            variables,
            diagram: Diagram::default(),
            potentials: None,
            by_name,
            order,
            name_index: OnceLock::new(),
            title_index: OnceLock::new(),
            exact_part: OnceLock::new(),
            provenance: None,
            saved_findings: Vec::new(),
            encoding: None,
            file_name: None,
            note: None,
            template: None,
            warnings: Vec::new(),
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

    /// Where the variable of this name, or else of this title, stands in [`variables`](Self::variables).
    pub fn position(&self, name: &str) -> Option<usize> {
        self.find_titled(name).map(|id| id.0)
    }

    /// The parents of one of this network's variables.
    pub fn parents<'a>(&'a self, variable: &'a Variable) -> impl Iterator<Item = &'a Variable> {
        variable.parents().iter().filter_map(|parent| self.variables.get(parent.0))
    }

    /// What was odd about the file but could be mended, such as rows a little off 1.
    pub fn warnings(&self) -> &[Warning] {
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
                "{what} needs the arcs of a Bayesian network, and this is a Markov network; \
                 `sample` cases from it, and `learn` a Bayesian network from those"
            )));
        }
        Ok(())
    }

    /// Refuses an equation that needs the sampler, in the name of `what`, and says what to do `instead`.
    pub(crate) fn require_exact_equations(&self, what: &str, instead: &str) -> Result<(), InputError> {
        let Some(variable) = self.variables.iter().find(|variable| variable.inexact_equation().is_some()) else {
            return Ok(());
        };
        Err(InputError::new(format!(
            "{what} needs tables or linear equations with normal noise, and the equation of `{}` is neither; {instead}",
            variable.name()
        )))
    }

    /// The text of the equation of one of this network's variables, if it has one.
    pub fn equation(&self, variable: &Variable) -> Option<String> {
        let names: Vec<&str> = self.parents(variable).map(Variable::name).collect();
        Some(variable.equation().filter(|equation| equation.formula.ensemble.is_none())?.formula.with_names(&names))
    }

    /// Whether it has anything but tables.
    pub(crate) fn is_mixed(&self) -> bool {
        self.has_simulated || self.has_continuous()
    }

    pub(crate) fn has_continuous(&self) -> bool {
        !self.continuous_order.is_empty()
    }

    /// The continuous variables, parents before children.
    pub(crate) fn gaussians(&self) -> impl DoubleEndedIterator<Item = (VarId, &LinearGaussian)> {
        self.continuous_order.iter().filter_map(|&id| Some((id, self[id].gaussian()?)))
    }

    /// Refuses a network with any continuous variable in the name of `what`.
    pub(crate) fn require_all_discrete(&self, what: &str) -> Result<(), InputError> {
        let instead = "`convert --bins` cuts the numbers into intervals";
        self.require_discrete(self.ids(), what, instead)?;
        self.require_exact_equations(what, instead)
    }

    /// Refuses a continuous one among `ids` in the name of `what`, and says what to do `instead`.
    pub(crate) fn require_discrete(
        &self,
        ids: impl IntoIterator<Item = VarId>,
        what: &str,
        instead: &str,
    ) -> Result<(), InputError> {
        match ids.into_iter().find(|&id| self[id].is_continuous()) {
            Some(id) => Err(InputError::new(format!(
                "{what} is for discrete variables, and `{}` is continuous; {instead}",
                self[id].name()
            ))),
            None => Ok(()),
        }
    }

    /// Fails unless evidence about `other` may be answered with what was planned for this network.
    pub(crate) fn require_same(&self, other: &Self) -> Result<(), InputError> {
        let is_same = |(one, other): (&Variable, &Variable)| {
            (&one.name, &one.states, &one.distribution) == (&other.name, &other.states, &other.distribution)
        };
        let is_copy = || {
            self.size() == other.size()
                && self.potentials == other.potentials
                && self.variables.iter().zip(&other.variables).all(is_same)
        };
        if std::ptr::eq(self, other) || is_copy() {
            return Ok(());
        }
        Err(InputError::new("the case is evidence about another network than the one that was planned for"))
    }

    /// Pairs of a parent and a child, whose arc was learned from cases that cannot tell which way it points.
    pub(crate) fn reversible_arcs(&self) -> impl Iterator<Item = (VarId, VarId)> {
        self.ids().flat_map(|child| self[child].reversible_parents().map(move |parent| (parent, child)))
    }

    /// A zero for each state of each variable.
    pub(crate) fn zeros(&self) -> Vec<Vec<f64>> {
        self.variables.iter().map(|variable| vec![0.0; variable.states.len()]).collect()
    }

    /// The parents, and then the variable itself, as its table has them.
    pub(crate) fn family(&self, id: VarId) -> impl Iterator<Item = VarId> + Clone {
        self[id].factor().parents.iter().copied().chain([id])
    }

    /// Where a state for every variable falls in a table over these, the last fastest.
    #[inline]
    pub(crate) fn row_at(&self, parents: &[VarId], world: &[StateId]) -> usize {
        let mut row = 0;
        for &parent in parents {
            row = row * self[parent].states.len() + world[parent.0].index();
        }
        row
    }

    /// Where it falls in this variable's own table.
    pub(crate) fn entry_at(&self, id: VarId, world: &[StateId]) -> usize {
        self.row_at(&self[id].factor().parents, world) * self[id].states.len() + world[id.0].index()
    }

    /// Each parent with its state in a row of a table over them.
    pub(crate) fn row_states(&self, parents: &[VarId], mut row: usize) -> Vec<(VarId, StateId)> {
        let mut pairs = Vec::new();
        for &parent in parents.iter().rev() {
            pairs.push((parent, StateId::new(row % self[parent].states.len())));
            row /= self[parent].states.len();
        }
        pairs.reverse();
        pairs
    }

    pub(crate) fn row_in_words(&self, id: VarId, row: usize) -> Vec<(&str, &str)> {
        let parents = self[id].gaussian().map_or(&self[id].factor().parents, |gaussian| &gaussian.discrete);
        let pairs = self.row_states(parents, row);
        pairs.into_iter().map(|(id, state)| (self[id].name(), self[id].state_name(state))).collect()
    }

    /// A network without variables, under which a file of cases is read for its own sake.
    pub(crate) fn empty() -> Self {
        Self::new(Vec::new(), FxHashMap::default(), Vec::new())
    }

    pub(crate) fn arcs(&self) -> usize {
        self.variables().iter().map(|variable| variable.parents().len()).sum()
    }

    pub(crate) fn entries(&self) -> usize {
        let potentials = self.potentials.iter().flatten().map(|potential| potential.values.len());
        let gaussians = self.gaussians().map(|(_, gaussian)| gaussian.entries.len());
        self.variables.iter().map(|variable| variable.entries().len()).chain(potentials).chain(gaussians).sum()
    }

    pub(crate) fn free_parameters(&self) -> f64 {
        let rows = self.variables.iter().map(|variable| variable.entries().len() / variable.states.len().max(1));
        (self.entries() - rows.sum::<usize>()) as f64
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = VarId> + Clone + use<> {
        (0..self.visible).map(VarId)
    }

    /// Returns the order of the discrete variables.
    pub(crate) fn topological_order(&self) -> &[VarId] {
        &self.order
    }
}
