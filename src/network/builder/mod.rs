//! The one way to make a network: readers hand in what a file says, and this checks it.

mod potentials;
mod rows;

use std::borrow::Cow;
use std::sync::OnceLock;

use ndarray::Array2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Network, NoisyMax, VarId, Variable, nearest};

pub(crate) const MAX_VARIABLES: usize = 2_000_000;
pub(crate) const MAX_STATES: usize = 65_535;
/// Over all tables; 1 GiB of numbers.
pub(crate) const MAX_ENTRIES: usize = 1 << 27;
const MAX_PARENTS: usize = 1000;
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
}

impl<'a> Declaration<'a> {
    pub fn new(at: usize, name: Name<'a>, states: Vec<Name<'a>>) -> Self {
        Self { at, name, states }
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

/// The child's distribution for one combination of parent states.
pub(crate) struct Row<'a> {
    pub at: usize,
    pub key: Vec<Name<'a>>,
    pub values: Vec<f64>,
}

/// A table's numbers. Rows override the flat list, and the default fills what is left.
#[derive(Default)]
pub(crate) struct Entries<'a> {
    pub flat: Option<(Layout, Vec<f64>)>,
    pub rows: Vec<Row<'a>>,
    /// Whether row keys count states from 0 instead of naming them.
    pub keys_are_indices: bool,
    pub default: Option<Row<'a>>,
    /// The rows give only single causes, and the rest follows by noisy-MAX.
    pub rows_are_causes: bool,
    pub noisy_max: Option<NoisyMax>,
    /// The file gives no numbers, and the variable has no arcs.
    pub is_unassessed: bool,
}

impl Entries<'_> {
    pub fn flat(layout: Layout, values: Vec<f64>) -> Self {
        Self { flat: Some((layout, values)), ..Self::default() }
    }
}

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
    /// The reader's own warnings.
    pub remarks: Vec<Fault>,
    /// See `Network::was_misread`.
    pub was_misread: bool,
}

impl Builder<'_> {
    /// The network, and what had to be mended on the way.
    pub fn build(self) -> Result<(Network, Vec<Fault>), Fault> {
        let by_name = self.index_variables()?;
        let families = self.resolve_families(&by_name)?;
        let mut tables = vec![None; self.declarations.len()];
        let mut mended = rows::Mended::default();
        for (table, (child, parents)) in self.tables.into_iter().zip(families) {
            let family = rows::Family {
                at: table.at,
                child: &self.declarations[child.0],
                parents: parents.iter().map(|parent| &self.declarations[parent.0]).collect(),
            };
            tables[child.0] = Some((table.at, parents, family.fill(table.entries, &mut mended)?));
        }
        let mut variables = Vec::with_capacity(tables.len());
        let mut places = Vec::with_capacity(tables.len());
        for (declaration, table) in self.declarations.into_iter().zip(tables) {
            let Declaration { at, name, states } = declaration;
            let (at, parents, values) =
                table.ok_or_else(|| Fault::new(at, format!("`{name}` has no probability table")))?;
            let has_zeros = values.contains(&0.0);
            let table = Array2::from_shape_vec((values.len() / states.len(), states.len()), values);
            let table = table.map_err(|error| Fault::new(at, error.to_string()))?;
            let states = states.into_iter().map(Cow::into_owned).collect();
            variables.push(Variable {
                name: name.into_owned(),
                states,
                state_index: OnceLock::new(),
                parents,
                table,
                has_zeros,
                rank: 0,
            });
            places.push(at);
        }
        let order = topological_order(&variables, &places)?;
        for (rank, id) in order.iter().enumerate() {
            variables[id.0].rank = rank;
        }
        let was_misread = self.was_misread || mended.lost_digits;
        let network = Network {
            variables,
            potentials: None,
            by_name,
            order,
            name_index: OnceLock::new(),
            warnings: Vec::new(),
            was_misread,
        };
        let mut warnings = self.remarks;
        warnings.extend(mended.into_warnings());
        Ok((network, warnings))
    }

    fn index_variables(&self) -> Result<FxHashMap<String, VarId>, Fault> {
        if self.declarations.is_empty() {
            return Err(Fault::new(usize::MAX, "the file declares no variables"));
        }
        let mut by_name = FxHashMap::default();
        for (index, Declaration { at, name, states }) in self.declarations.iter().enumerate() {
            let mut seen = FxHashSet::default();
            let cause = if index >= MAX_VARIABLES {
                format!("the network has more than {MAX_VARIABLES} variables, which is the limit")
            } else if name.is_empty() {
                "a variable has no name".to_owned()
            } else if by_name.insert(name.to_string(), VarId(index)).is_some() {
                format!("the variable `{name}` is declared twice")
            } else if states.is_empty() {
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
    fn resolve_families(&self, by_name: &FxHashMap<String, VarId>) -> Result<Vec<(VarId, Vec<VarId>)>, Fault> {
        let mut has_table = vec![false; self.declarations.len()];
        let mut total = 0_usize;
        let mut families = Vec::with_capacity(self.tables.len());
        for Table { at, child: name, parents, .. } in &self.tables {
            let fault = |cause| Fault::new(*at, cause);
            let find = |name: &Name| {
                let hint = || nearest(name, self.declarations.iter().map(|declaration| &*declaration.name));
                by_name
                    .get(&**name)
                    .copied()
                    .ok_or_else(|| fault(format!("`{name}` is not declared; the nearest are {}", hint())))
            };
            let child = find(name)?;
            let parents = parents.iter().map(find).collect::<Result<Vec<_>, _>>()?;
            if std::mem::replace(&mut has_table[child.0], true) {
                return Err(fault(format!("`{name}` has a second probability table")));
            }
            if parents.len() > MAX_PARENTS {
                return Err(fault(format!("`{name}` has more than {MAX_PARENTS} parents, which is the limit")));
            }
            if let Some(index) = (0..parents.len()).find(|&index| parents[..index].contains(&parents[index])) {
                return Err(fault(format!(
                    "`{name}` has the parent `{}` twice",
                    self.declarations[parents[index].0].name
                )));
            }
            let sizes = parents.iter().chain([&child]).map(|id| self.declarations[id.0].states.len());
            total = total.saturating_add(sizes.fold(1, usize::saturating_mul));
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

/// Depth first, with its own stack: a chain may be very long.
fn topological_order(variables: &[Variable], places: &[usize]) -> Result<Vec<VarId>, Fault> {
    let (mut entered, mut placed) = (vec![false; variables.len()], vec![false; variables.len()]);
    let mut order = Vec::with_capacity(variables.len());
    let mut path = Vec::new();
    for start in 0..variables.len() {
        if !std::mem::replace(&mut entered[start], true) {
            path.push((start, variables[start].parents.iter()));
        }
        while let Some((child, parents)) = path.last_mut() {
            let Some(&VarId(parent)) = parents.next() else {
                placed[*child] = true;
                order.push(VarId(*child));
                path.pop();
                continue;
            };
            if !std::mem::replace(&mut entered[parent], true) {
                path.push((parent, variables[parent].parents.iter()));
            } else if !placed[parent] {
                let between = path.iter().rev().map(|step| step.0).take_while(|&step| step != parent);
                let mut cycle: Vec<&str> =
                    [parent].into_iter().chain(between).chain([parent]).map(|id| variables[id].name()).collect();
                if cycle.len() > 12 {
                    cycle.splice(8..cycle.len() - 2, ["..."]);
                }
                return Err(Fault::new(places[parent], format!("the arcs form a cycle: {}", cycle.join(" -> "))));
            }
        }
    }
    Ok(order)
}
