//! The one way to make a network: readers hand in what a file says, and this checks it.

mod binding;
mod diagram;
mod dynamic;
mod gaussian;
mod potentials;
mod rows;

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use binding::{ExactPart, regression_of};
pub(crate) use diagram::Sum;
pub(crate) use dynamic::{MOST_LAGS, Time};

use super::distribution::MAX_ENTRIES;
use super::equation::{Equation, Formula, Mistake};
use super::lowering::suits_chain;
use super::{Cpt, Details, Distribution, Interval, Network, NoisyMax, Potential, VarId, Variable, nearest};

pub(crate) const MAX_VARIABLES: usize = 2_000_000;
pub(crate) const MAX_STATES: usize = 65_535;

/// That a file may call up without listing them, by a count, a range or a default.
pub(crate) const MAX_IMPLIED_STATES: usize = 1 << 22;
const MAX_PARENTS: usize = 1000;
/// Opening a network spends no more steps than this on turning equations into tables and Gaussians.
const LOWERING_STEPS: f64 = 2e7;
/// Rows this far from 1 are renormalised; beyond the second figure, with a warning.
const ROW_TOLERANCE: f64 = 0.01 + 1e-9;
const ROW_WARNING: f64 = 1e-4;

/// Something wrong at a byte offset in the text.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fault {
    pub at: usize,
    pub cause: String,
}

impl Fault {
    pub fn new(at: usize, cause: impl Into<String>) -> Self {
        Self { at, cause: cause.into() }
    }
}

type Name<'a> = Cow<'a, str>;

#[derive(Clone)]
pub(crate) struct Declaration<'a> {
    pub at: usize,
    pub name: Name<'a>,
    pub states: Vec<Name<'a>>,
    pub is_decision: bool,
    pub is_continuous: bool,
    details: Option<Box<Details>>,
}

impl<'a> Declaration<'a> {
    pub fn new(at: usize, name: Name<'a>, states: Vec<Name<'a>>) -> Self {
        Self { at, name, states, is_decision: false, is_continuous: false, details: None }
    }

    pub fn continuous(at: usize, name: Name<'a>) -> Self {
        Self { is_continuous: true, ..Self::new(at, name, Vec::new()) }
    }

    /// A decision that knows only its parents, as in Hugin and pyAgrum.
    pub fn forgetful_decision(at: usize, name: Name<'a>, options: Vec<Name<'a>>) -> Self {
        let mut decision = Self { is_decision: true, ..Self::new(at, name, options) };
        decision.details().forgets = true;
        decision
    }

    /// Returns the declaration of a variable like this one.
    pub fn of(variable: &Variable) -> Self {
        let states = variable.states.iter().map(|state| state.clone().into()).collect();
        Self {
            at: 0,
            name: variable.name.clone().into(),
            states,
            is_decision: variable.is_decision(),
            is_continuous: variable.is_continuous(),
            details: variable.details.clone(),
        }
    }

    /// Returns the declaration of a variable like this number, with a state for each interval.
    pub fn of_intervals(variable: &Variable, intervals: &[Interval]) -> Self {
        let states = intervals.iter().map(|interval| interval.name().into()).collect();
        let mut declaration = Self { states, is_continuous: false, ..Self::of(variable) };
        let details = declaration.details();
        (details.intervals, details.is_utility, details.within, details.family) =
            (intervals.to_vec(), false, None, None);
        declaration
    }

    pub fn set_state_title(&mut self, state: u16, title: String) {
        let state = usize::from(state);
        let titles = &mut self.details().state_titles;
        titles.resize(titles.len().max(state + 1), String::new());
        titles[state] = title;
    }

    pub fn details(&mut self) -> &mut Details {
        self.details.get_or_insert_default()
    }

    pub fn set_title(&mut self, title: &str) {
        if !title.trim().is_empty() && title != self.name {
            self.details().title = Some(title.trim().to_owned());
        }
    }

    pub fn set_note(&mut self, note: &str) {
        if !note.trim().is_empty() {
            self.details().note = Some(note.trim().to_owned());
        }
    }

    /// Drops titles beyond the last state, and bounds for another number of states. Another tool may have changed the
    /// states and left our properties as they were.
    pub fn fit_details_to_states(&mut self) {
        if let Some(details) = &mut self.details {
            details.state_titles.truncate(self.states.len());
            details.state_titles.shrink_to_fit();
            if details.intervals.len() != self.states.len() {
                details.intervals.clear();
            }
        }
    }

    /// A place that is no number, or absurd, is no place.
    pub fn set_position(&mut self, position: &[f64]) {
        if let &[x, y] = position
            && x.abs() < 1e7
            && y.abs() < 1e7
        {
            self.details().position = Some([x, y]);
        }
    }

    pub fn position(&self) -> Option<[f64; 2]> {
        self.details.as_ref()?.position
    }

    fn into_variable(self, distribution: Distribution) -> Variable {
        let states = self.states.into_iter().map(Cow::into_owned).collect();
        Variable::new(self.name.into_owned(), states, distribution, self.details)
    }
}

/// The order of a flat list of numbers. Parents run from slowest to fastest, unless it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    ChildFastest,
    ChildSlowest,
    /// The child fastest, then the first parent.
    ParentsReversed,
}

/// Where a row of a table stands in [`Layout::ParentsReversed`]. `cards` has the number of states of each parent.
pub(crate) fn with_parents_reversed(mut row: usize, cards: &[usize]) -> usize {
    let mut reversed = 0;
    for card in cards.iter().rev() {
        reversed = reversed * card + row % card;
        row /= card;
    }
    reversed
}

/// The child's distribution for one combination of parent states.
#[derive(Clone)]
pub(crate) struct Row<'a> {
    pub at: usize,
    pub key: Vec<Name<'a>>,
    pub values: Vec<f64>,
}

/// A table's numbers. Rows override the flat list, and the default fills what is left.
#[derive(Clone, Default)]
pub(crate) struct Entries<'a> {
    pub flat: Option<(Layout, Vec<f64>)>,
    pub rows: Vec<Row<'a>>,
    /// Whether row keys count states from 0 instead of naming them.
    pub keys_are_indices: bool,
    pub default: Option<Row<'a>>,
    /// The rows give only single causes, and the rest follows by noisy-MAX.
    pub rows_are_causes: bool,
    pub noisy_max: Option<NoisyMax>,
    /// The entries of a `LinearGaussian`.
    pub gaussian: Option<Vec<f64>>,
    /// Its names stand for the table's parents, in their order.
    pub equation: Option<Arc<Formula>>,
    /// The file gives no numbers, which its tool takes to mean a uniform distribution.
    pub is_unassessed: bool,
    /// Whole numbers that do not sum to 1 are counts.
    pub may_be_counts: bool,
    /// Every distribution is uniform, and is meant to be.
    pub is_uniform: bool,
    /// A row that sums to 1 but for rounding is not scaled, which could change its last digits.
    pub keeps_digits: bool,
}

impl Entries<'_> {
    pub fn flat(layout: Layout, values: Vec<f64>) -> Self {
        Self { flat: Some((layout, values)), ..Self::default() }
    }

    pub fn gaussian(entries: Vec<f64>) -> Self {
        Self { gaussian: Some(entries), ..Self::default() }
    }

    /// For a continuous variable, standard normal.
    pub fn uniform() -> Self {
        Self { is_uniform: true, ..Self::default() }
    }

    /// Those from which the builder makes just this variable's distribution again.
    pub fn of(variable: &Variable) -> Self {
        match &variable.distribution {
            Distribution::Table(table) => {
                Self { keeps_digits: true, ..Self::flat(Layout::ChildFastest, table.entries.clone()) }
            }
            Distribution::NoisyMax { model, .. } => Self { noisy_max: Some(NoisyMax::clone(model)), ..Self::default() },
            Distribution::Gaussian(gaussian) => Self::gaussian(gaussian.entries.clone()),
            Distribution::Equation(equation) => Self { equation: Some(equation.formula.clone()), ..Self::default() },
            Distribution::Decision { .. } | Distribution::Undirected => Self::default(),
        }
    }

    /// How many they hold.
    fn numbers(&self) -> usize {
        let noisy: usize = self.noisy_max.iter().flat_map(NoisyMax::distributions).map(Vec::len).sum();
        noisy + self.gaussian.as_ref().map_or(0, Vec::len) + self.flat.as_ref().map_or(0, |(_, values)| values.len())
    }
}

impl<'a> Table<'a> {
    /// Its parents are the names in the equation.
    pub fn of_equation(at: usize, child: Name<'a>, text: &str) -> Result<Self, Fault> {
        let formula = Formula::parse(text).map_err(|mistake| Fault::new(at, mistake.in_words(&child, text)))?;
        let parents = formula.names.iter().map(|name| name.clone().into()).collect();
        Ok(Self { at, child, parents, entries: Entries { equation: Some(Arc::new(formula)), ..Entries::default() } })
    }

    /// What is known at a decision.
    pub fn of_information(at: usize, decision: Name<'a>, known: Vec<Name<'a>>) -> Self {
        Self { at, child: decision, parents: known, entries: Entries::default() }
    }
}

#[derive(Clone)]
pub(crate) struct Table<'a> {
    pub at: usize,
    pub child: Name<'a>,
    pub parents: Vec<Name<'a>>,
    pub entries: Entries<'a>,
}

#[derive(Default)]
pub(crate) struct Builder<'a> {
    pub declarations: Vec<Declaration<'a>>,
    pub tables: Vec<Table<'a>>,
    /// Nodes that are no variables. Each has a table without states of its own, or is among the `sums`. A decision's
    /// table has what is known at it for parents.
    pub utilities: Vec<Declaration<'a>>,
    pub sums: Vec<Sum<'a>>,
    /// Variables that are known at every decision that does not come before them.
    pub always_known: Vec<Name<'a>>,
    /// What keeps an influence diagram from being solved, though not from being opened.
    pub obstacles: Vec<Fault>,
    pub time: Option<Time<'a>>,
    /// The tables of a Markov network, each with its place in the file. `tables` is then not used.
    pub potentials: Option<Vec<(usize, Potential)>>,
    pub note: Option<String>,
    pub provenance: Option<Box<super::details::Provenance>>,
    /// The reader's own warnings.
    pub remarks: Vec<Fault>,
}

impl Builder<'_> {
    pub fn with_slices(mut self, slices: Option<usize>) -> Self {
        if let Some((time, slices)) = self.time.as_mut().zip(slices) {
            time.slices = slices;
        }
        self
    }

    /// Returns the network, and what had to be mended on the way.
    pub fn build(mut self) -> Result<(Network, Vec<Fault>), Fault> {
        let note = self.note.take().map(|note| note.trim().to_owned()).filter(|note| !note.is_empty());
        let provenance = self.provenance.take();
        let (network, remarks) = match (self.time.take(), self.potentials.take()) {
            (Some(time), _) => self.build_dynamic(time),
            (None, Some(potentials)) => self.build_markov(potentials),
            (None, None) => self.build_bayesian(),
        }?;
        Ok((Network { note, provenance, ..network }, remarks))
    }

    fn build_bayesian(mut self) -> Result<(Network, Vec<Fault>), Fault> {
        let draft = self.take_diagram();
        let mut repairs = rows::Repairs::default();
        let by_name = self.index_variables()?;
        let families = self.resolve_families(&by_name, &mut repairs)?;
        let mut distributions = vec![None; self.declarations.len()];
        let mut formulas = Vec::new();
        for (table, (child, parents)) in self.tables.into_iter().zip(families) {
            if let Some(formula) = table.entries.equation {
                // An equation is bound below, once its parents can tell what their states mean.
                formulas.push((formula, child, parents));
                distributions[child.0] = Some((table.at, Distribution::Undirected));
                continue;
            }
            let family = rows::Family::new(table.at, child, &parents, &self.declarations);
            let distribution = match table.entries.noisy_max {
                _ if family.child.is_decision => Distribution::Decision { policy: None },
                _ if family.child.is_continuous => {
                    let entries = table.entries.gaussian;
                    let gaussian = gaussian::checked(table.at, &table.child, parents, entries, &self.declarations)?;
                    Distribution::Gaussian(Box::new(gaussian))
                }
                Some(model) => {
                    family.check_causes(&model)?;
                    Distribution::NoisyMax { parents, model: Box::new(model) }
                }
                None => Distribution::Table(Cpt::new(parents, family.fill(table.entries, &mut repairs)?)),
            };
            distributions[child.0] = Some((table.at, distribution));
        }

        let mut variables = Vec::with_capacity(distributions.len());
        let mut places = Vec::with_capacity(distributions.len());
        for (declaration, distribution) in self.declarations.into_iter().zip(distributions) {
            let missing = || Fault::new(declaration.at, format!("`{}` has no probability table", declaration.name));
            let (at, distribution) = distribution.ok_or_else(missing)?;
            variables.push(declaration.into_variable(distribution));
            places.push(at);
        }
        let mut work = LOWERING_STEPS;
        for (formula, child, parents) in formulas {
            let fault = |mistake: Mistake| mistake.in_words(variables[child.0].name(), &formula.text);
            let equation = Equation::new(formula.clone(), child, parents, &variables, &mut work)
                .map_err(|mistake| Fault::new(places[child.0], fault(mistake)))?;
            variables[child.0].distribution = Distribution::Equation(Box::new(equation));
        }
        let order = checked_order(&variables, &places, |id| variables[id.0].parents())?;
        let mut network = Network::new(variables, by_name, order);
        network.lower();
        let mut warnings = self.remarks;
        warnings.extend(repairs.into_warnings());
        warnings.extend(draft.attach_to(&mut network, &places));
        warnings.extend(attach_saved_findings(&mut network, &places));
        Ok((network, warnings))
    }

    fn index_variables(&self) -> Result<FxHashMap<String, VarId>, Fault> {
        if self.declarations.is_empty() {
            return Err(Fault::new(usize::MAX, "the network has no variables"));
        }
        let mut by_name = FxHashMap::default();
        for (index, Declaration { at, name, states, is_continuous, .. }) in self.declarations.iter().enumerate() {
            let mut seen = FxHashSet::default();
            let cause = if index >= MAX_VARIABLES {
                format!("the network has more than {MAX_VARIABLES} variables, which is the limit")
            } else if name.is_empty() {
                "a variable has no name".to_owned()
            } else if by_name.insert(name.to_string(), VarId(index)).is_some() {
                format!("the variable `{name}` is declared twice")
            } else if *is_continuous && !states.is_empty() {
                format!("`{name}` is continuous, and yet has states")
            } else if states.is_empty() && !is_continuous {
                format!("`{name}` has no states")
            } else if states.len() > MAX_STATES {
                format!("`{name}` has more than {MAX_STATES} states, which is the limit")
            } else if let Some(state) = states.iter().find(|&state| !seen.insert(state)) {
                format!("`{name}` has the state `{state}` twice")
            } else {
                continue;
            };
            return Err(Fault::new(*at, cause));
        }
        Ok(by_name)
    }

    /// Each table's child and parents. Sizes are checked here, before any table is filled.
    fn resolve_families(
        &mut self,
        by_name: &FxHashMap<String, VarId>,
        repairs: &mut rows::Repairs,
    ) -> Result<Vec<(VarId, Vec<VarId>)>, Fault> {
        let mut has_table = vec![false; self.declarations.len()];
        let mut total = 0_usize;
        let mut families = Vec::with_capacity(self.tables.len());
        for Table { at, child: name, parents, entries } in &mut self.tables {
            let fault = |cause| Fault::new(*at, cause);
            let undeclared = |unknown: &str| {
                let hint = nearest(unknown, self.declarations.iter().map(|declaration| &*declaration.name));
                let cause = match unknown.rsplit_once("[-").filter(|(node, _)| by_name.contains_key(*node)) {
                    Some(_) => format!(
                        "`{unknown}` lies before the first step; in a network with `slices`, `{name}` needs an entry \
                         in `first_steps` for each step that lacks this parent"
                    ),
                    None => format!("`{unknown}` is not declared; the nearest are {hint}"),
                };
                let Some(formula) = &entries.equation else { return fault(cause) };
                fault(Mistake::new(formula.place_of(unknown), cause).in_words(name, &formula.text))
            };
            let find = |name: &Name| by_name.get(&**name).copied().ok_or_else(|| undeclared(name));
            let child = find(name)?;
            let parents = parents.iter().map(find).collect::<Result<Vec<_>, _>>()?;
            if has_table[child.0] {
                return Err(fault(format!("`{name}` has a second probability table")));
            }
            has_table[child.0] = true;
            let mut sorted = parents.clone();
            sorted.sort_unstable();
            if let Some([repeated, _]) = sorted.array_windows().find(|[one, next]| one == next) {
                return Err(fault(format!("`{name}` has the parent `{}` twice", self.declarations[repeated.0].name)));
            }
            if entries.equation.is_some() && parents.len() <= MAX_PARENTS {
                families.push((child, parents));
                continue;
            } else if entries.equation.is_some() {
                return Err(fault(format!("`{name}` has more than {MAX_PARENTS} parents, which is the limit")));
            }
            let is_continuous = |id: &&VarId| self.declarations[id.0].is_continuous;
            let slopes = parents.iter().filter(is_continuous).count();
            if let Some(parent) = parents.iter().find(is_continuous).filter(|_| !is_continuous(&&child)) {
                let parent = &self.declarations[parent.0].name;
                return Err(fault(format!(
                    "the discrete `{name}` has the continuous parent `{parent}`, and so needs an equation"
                )));
            }
            if is_continuous(&&child) != entries.gaussian.is_some() && !entries.is_uniform {
                let kind = if is_continuous(&&child) { "is continuous, and needs a" } else { "is discrete, and has a" };
                return Err(fault(format!("`{name}` {kind} normal distribution")));
            }
            let sizes = parents.iter().chain([&child]).map(|id| self.declarations[id.0].states.len().max(1));
            let size = sizes.fold(if is_continuous(&&child) { slopes + 2 } else { 1 }, usize::saturating_mul);
            if entries.rows_are_causes && entries.rows.len() < size / self.declarations[child.0].states.len() {
                let family = rows::Family::new(*at, child, &parents, &self.declarations);
                entries.noisy_max = family.noisy_max_of_rows(entries, repairs);
            }
            let may_be_chained = entries.noisy_max.is_some() && suits_chain(size as f64, parents.len());
            if parents.len() > MAX_PARENTS && !may_be_chained {
                return Err(fault(format!("`{name}` has more than {MAX_PARENTS} parents, which is the limit")));
            }
            // Each link of a chain has a table over the link before it, one cause, and itself.
            let width = self.declarations[child.0].states.len();
            total = total.saturating_add(if may_be_chained { entries.numbers().saturating_mul(width) } else { size });
            if total > MAX_ENTRIES {
                return Err(fault(format!(
                    "the table of `{name}` is too large: the limit is {MAX_ENTRIES} entries in all"
                )));
            }
            families.push((child, parents));
        }
        Ok(families)
    }
}

/// Returns a warning for each finding that does not fit its variable. `places` has where each stands in the file.
fn attach_saved_findings(network: &mut Network, places: &[usize]) -> Vec<Fault> {
    let mut warnings = Vec::new();
    for id in network.ids() {
        match network[id].saved_finding() {
            Some(Ok(finding)) => network.saved_findings.push((id, finding)),
            Some(Err(cause)) => {
                warnings.push(Fault::new(places[id.0], format!("a saved finding is left out: {cause}")))
            }
            None => {}
        }
    }
    warnings
}

/// The topological order, or a fault at the place of a variable on a cycle.
fn checked_order<'p>(
    variables: &[Variable],
    places: &[usize],
    parents_of: impl Fn(VarId) -> &'p [VarId],
) -> Result<Vec<VarId>, Fault> {
    super::order::topological_order(variables, parents_of)
        .map_err(|cycle| Fault::new(places[cycle.through.0], format!("the arcs form a cycle: {}", cycle.in_words)))
}
