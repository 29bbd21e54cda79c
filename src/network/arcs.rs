//! The same variables under other arcs.

use super::{Builder, Declaration, Entries, Network, Table, VarId};
use crate::support::{InputError, Result};

impl Network {
    /// With uniform tables.
    pub(crate) fn of_declarations(variables: Vec<Declaration<'static>>, parents: &[Vec<usize>]) -> Result<Self> {
        let mut builder = Builder::default();
        for (variable, parents) in variables.iter().zip(parents) {
            let parents = parents.iter().map(|&parent| variables[parent].name.clone()).collect();
            builder.tables.push(Table { at: 0, child: variable.name.clone(), parents, entries: Entries::uniform() });
        }
        builder.declarations = variables;
        Ok(builder.build().map_err(|fault| InputError::new(fault.cause))?.0)
    }

    /// With uniform tables. `reversible` has pairs of a parent and a child.
    pub(crate) fn with_arcs(&self, parents: &[Vec<usize>], reversible: &[(usize, usize)]) -> Result<Self> {
        let mut variables: Vec<Declaration> = self.variables().iter().map(Declaration::of).collect();
        for (_, to) in self.reversible_arcs() {
            variables[to.0].details().reversible.clear();
        }
        for &(from, to) in reversible {
            variables[to].details().reversible.extend(parents[to].iter().position(|&parent| parent == from));
        }
        Self::of_declarations(variables, parents)
    }

    pub(crate) fn parent_places(&self) -> Vec<Vec<usize>> {
        self.ids().map(|id| self[id].parents().iter().map(|parent| parent.0).collect()).collect()
    }

    /// From a network in which the variable has the same parents.
    pub(crate) fn copy_parameters(&mut self, id: VarId, other: &Self) {
        match other[id].gaussian() {
            Some(gaussian) => self.set_regressions(id, gaussian.entries.clone()),
            None => self.set_entries(id, other[id].entries()),
        }
    }
}
