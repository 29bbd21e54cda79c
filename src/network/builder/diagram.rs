//! The utilities and the information arcs of an influence diagram. A fault in them never keeps a file from opening.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, Declaration, Entries, Fault, Layout, Name, Table, checked_order, with_parents_reversed};
use crate::network::{Details, Network, StateId, Utility, VarId};

/// Sums of utilities stay below this, so that they cannot overflow.
const LARGEST_UTILITY: f64 = 1e290;
const LARGEST_WEIGHTED: usize = 1 << 22;

/// A utility that is made of others, each with a weight.
pub(crate) struct Sum<'a> {
    pub at: usize,
    pub name: Name<'a>,
    pub terms: Vec<Name<'a>>,
    /// Variables on which the weights depend.
    pub conditions: Vec<Name<'a>>,
    /// The weights of all terms, for each joint state of the conditions in turn.
    pub weights: Vec<f64>,
}

impl<'a> Sum<'a> {
    pub fn unweighted(at: usize, name: Name<'a>, terms: Vec<Name<'a>>) -> Self {
        Self { at, name, weights: vec![1.0; terms.len()], terms, conditions: Vec::new() }
    }

    fn weight_of(&self, term: usize, network: &Network) -> Result<Function, Fault> {
        let parents: Vec<VarId> = self.conditions.iter().filter_map(|name| network.exactly_named(name)).collect();
        let rows = parents.iter().map(|&parent| network[parent].states().len()).fold(1, usize::saturating_mul);
        if self.weights.len() != rows.saturating_mul(self.terms.len()) {
            return Err(Fault::new(
                self.at,
                format!("the sum `{}` does not have one weight for each parent", self.name),
            ));
        }
        Ok(Function { parents, values: self.weights.chunks(self.terms.len()).map(|row| row[term]).collect() })
    }
}

/// A number for each joint state of some variables, the last fastest.
#[derive(Clone)]
struct Function {
    parents: Vec<VarId>,
    values: Vec<f64>,
}

impl Function {
    fn constant(value: f64) -> Self {
        Self { parents: Vec::new(), values: vec![value] }
    }

    fn combined(
        &self,
        other: &Self,
        combine: fn(f64, f64) -> f64,
        network: &Network,
        at: usize,
    ) -> Result<Self, Fault> {
        if let [constant] = other.values[..] {
            let values = self.values.iter().map(|&value| combine(value, constant)).collect();
            return Ok(Self { parents: self.parents.clone(), values });
        }
        let mut parents = self.parents.clone();
        parents.extend(other.parents.iter().filter(|parent| !self.parents.contains(parent)));
        let size = parents.iter().map(|&parent| network[parent].states().len()).fold(1, usize::saturating_mul);
        if size > LARGEST_WEIGHTED {
            return Err(Fault::new(at, "weights that depend on decisions make a utility's table too large"));
        }
        let mut world = vec![StateId(0); network.size()];
        let mut values = Vec::with_capacity(size);
        for row in 0..size {
            for (parent, state) in network.row_states(&parents, row) {
                world[parent.0] = state;
            }
            let value_of = |function: &Self| function.values[network.row_at(&function.parents, &world)];
            values.push(combine(value_of(self), value_of(other)));
        }
        Ok(Self { parents, values })
    }
}

/// As the file has them.
pub(super) struct Draft<'a> {
    utilities: Vec<Declaration<'a>>,
    utility_tables: Vec<Table<'a>>,
    sums: Vec<Sum<'a>>,
    information: Vec<Table<'a>>,
    always_known: Vec<Name<'a>>,
    obstacle: Option<Fault>,
}

impl<'a> Builder<'a> {
    /// Leaves the chance part, in which a decision has no parents.
    pub(super) fn take_diagram(&mut self) -> Draft<'a> {
        let utilities = std::mem::take(&mut self.utilities);
        let decisions: Vec<&Declaration> = self.declarations.iter().filter(|node| node.is_decision).collect();
        let mut tables_of = |nodes: Vec<&Declaration>| -> Vec<Table> {
            let names: FxHashSet<&str> = nodes.iter().map(|node| &*node.name).collect();
            self.tables.extract_if(.., |table| names.contains(&*table.child)).collect()
        };
        let utility_tables = tables_of(utilities.iter().collect());
        let information = tables_of(decisions.clone());
        for Declaration { at, name, .. } in decisions {
            let entries = Entries::default();
            self.tables.push(Table { at: *at, child: name.clone(), parents: Vec::new(), entries });
        }
        let (sums, always_known) = (std::mem::take(&mut self.sums), std::mem::take(&mut self.always_known));
        Draft { utilities, utility_tables, sums, information, always_known, obstacle: self.obstacles.first().cloned() }
    }
}

fn resolved(network: &Network, table: &Table) -> Result<Vec<VarId>, Fault> {
    let unknown =
        |name| Fault::new(table.at, format!("`{}` has an arc from `{name}`, which is no variable", table.child));
    let parents = table.parents.iter().map(|name| network.exactly_named(name).ok_or_else(|| unknown(name)));
    parents.collect()
}

fn values(network: &Network, parents: &[VarId], table: &Table) -> Result<Vec<f64>, Fault> {
    let fault = |cause: String| Err(Fault::new(table.at, format!("the utility `{}` {cause}", table.child)));
    if let Some(&parent) = parents.iter().find(|&&parent| network[parent].is_continuous()) {
        return fault(format!("has the continuous parent `{}`, and so needs an equation", network[parent].name()));
    }
    let cards: Vec<usize> = parents.iter().map(|&parent| network[parent].states().len()).collect();
    let size = cards.iter().copied().fold(1, usize::saturating_mul);
    if parents.iter().collect::<FxHashSet<_>>().len() < parents.len() {
        return fault("has a parent twice".to_owned());
    }
    let Some((layout, values)) = table.entries.flat.as_ref().filter(|_| table.entries.rows.is_empty()) else {
        return fault("has no table".to_owned());
    };
    if values.len() != size {
        return fault(format!("has {} numbers and needs {size}", values.len()));
    }
    let place = |index: usize| with_parents_reversed(index, &cards);
    Ok((0..size).map(|index| values[if *layout == Layout::ParentsReversed { place(index) } else { index }]).collect())
}

impl Draft<'_> {
    /// Returns the warning about an obstacle. `places` has where each variable's table stands in the file.
    pub fn attach_to(self, network: &mut Network, places: &[usize]) -> Option<Fault> {
        let informed = self.attach_information(network, places);
        match self.obstacle.clone().map_or(informed, Err).and_then(|()| self.utilities(network)) {
            Ok(utilities) => {
                network.diagram.utilities = utilities;
                None
            }
            Err(Fault { at, cause }) => {
                let warning = format!("the diagram is read as its chance part, and any utility is set aside: {cause}");
                network.diagram.obstacle = Some(cause);
                Some(Fault::new(at, warning))
            }
        }
    }

    fn attach_information(&self, network: &mut Network, places: &[usize]) -> Result<(), Fault> {
        if !network.has_decisions {
            return Ok(());
        }
        let mut parents: Vec<Vec<VarId>> =
            network.all_variables().iter().map(|variable| variable.inputs().to_vec()).collect();
        for table in &self.information {
            if let Some(decision) = network.exactly_named(&table.child) {
                parents[decision.0].extend(resolved(network, table)?);
            }
        }
        let decisions: Vec<VarId> = network.ids().filter(|&id| network[id].is_decision()).collect();
        for known in self.always_known.iter().filter_map(|name| network.exactly_named(name)) {
            let mut is_before = vec![false; parents.len()];
            let mut pending = vec![known];
            while let Some(id) = pending.pop() {
                if !std::mem::replace(&mut is_before[id.0], true) {
                    pending.extend(&parents[id.0]);
                }
            }
            for decision in decisions.iter().filter(|decision| !is_before[decision.0]) {
                parents[decision.0].push(known);
            }
        }
        let mut places = places.to_vec();
        places.resize(network.size(), 0);
        network.diagram.order = checked_order(network.all_variables(), &places, |id| &parents[id.0])?;
        for decision in decisions {
            let mut seen = FxHashSet::default();
            let known = parents[decision.0].iter().filter(|&&known| seen.insert(known));
            network.diagram.information.extend(known.map(|&known| (known, decision)));
        }
        Ok(())
    }

    /// How much each utility counts in the total, which is the sum of those that are in no other.
    fn weights(&self, network: &Network) -> Result<FxHashMap<&str, Function>, Fault> {
        let mut weights: FxHashMap<&str, Function> =
            self.utilities.iter().map(|node| (&*node.name, Function::constant(1.0))).collect();
        let mut waiting: FxHashMap<&str, usize> = FxHashMap::default();
        for Sum { at, name, terms, .. } in &self.sums {
            for term in terms {
                let stranger =
                    || Fault::new(*at, format!("the sum `{name}` has the parent `{term}`, which is no utility"));
                *weights.get_mut(&**term).ok_or_else(stranger)? = Function::constant(0.0);
                *waiting.entry(term).or_default() += 1;
            }
        }
        let mut sums: FxHashMap<&str, &Sum> = self.sums.iter().map(|sum| (&*sum.name, sum)).collect();
        let mut ready: Vec<&str> =
            self.sums.iter().map(|sum| &*sum.name).filter(|sum_name| !waiting.contains_key(sum_name)).collect();
        while let Some(name) = ready.pop() {
            let Some(sum) = sums.remove(name) else { continue };
            let of_sum = weights.get(name).cloned().unwrap_or(Function::constant(1.0));
            for (place, term) in sum.terms.iter().enumerate() {
                let added = of_sum.combined(&sum.weight_of(place, network)?, |a, b| a * b, network, sum.at)?;
                let total = weights[&**term].combined(&added, |a, b| a + b, network, sum.at)?;
                weights.insert(term, total);
                if *waiting.entry(term).and_modify(|count| *count -= 1).or_default() == 0 {
                    ready.push(term);
                }
            }
        }
        match self.sums.iter().find(|sum| sums.contains_key(&*sum.name)) {
            Some(sum) => Err(Fault::new(sum.at, format!("the sum `{}` is part of itself", sum.name))),
            None => Ok(weights),
        }
    }

    fn utilities(&self, network: &Network) -> Result<Vec<Utility>, Fault> {
        let weights = self.weights(network)?;
        let sums: FxHashSet<&str> = self.sums.iter().map(|sum| &*sum.name).collect();
        let mut tables = FxHashMap::default();
        for table in &self.utility_tables {
            if tables.insert(&*table.child, table).is_some() {
                return Err(Fault::new(table.at, format!("the utility `{}` has a second table", table.child)));
            }
        }
        let mut utilities = Vec::new();
        for node in self.utilities.iter().filter(|node| !sums.contains(&*node.name)) {
            let name = node.name.to_string();
            let fault = |cause: &str| Fault::new(node.at, format!("the utility `{name}` {cause}"));
            let table = tables.remove(&*name).ok_or_else(|| fault("has no table, or is declared twice"))?;
            let parents = resolved(network, table)?;
            let unweighted = Function { values: values(network, &parents, table)?, parents };
            let Function { parents, values } =
                unweighted.combined(&weights[&*name], |value, weight| value * weight + 0.0, network, node.at)?;
            if !values.iter().all(|value| value.abs() <= LARGEST_UTILITY) {
                return Err(fault(&format!("has a value that is no number, or beyond {LARGEST_UTILITY:e}")));
            }
            let Details { title, note, .. } = node.details.as_deref().cloned().unwrap_or_default();
            utilities.push(Utility { name, title, note, position: node.position(), parents, values });
        }
        Ok(utilities)
    }
}
