//! The same variables under other arcs.

use super::{Builder, Declaration, Entries, Network, Role, Table, Time, USUAL_SLICES, VarId, Variable};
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
        for id in self
            .ids()
            .filter(|&id| !self[id].details().reversible.is_empty() || !self[id].details().strengths.is_empty())
        {
            variables[id.0].details().reversible.clear();
            variables[id.0].details().strengths.clear();
        }
        for &(from, to) in reversible {
            variables[to].details().reversible.extend(parents[to].iter().position(|&parent| parent == from));
        }
        Self::of_declarations(variables, parents)
    }

    /// The dynamic network with the arcs of this transition network of so many nodes, and with uniform tables. At the
    /// first steps a node has those of its parents that exist.
    pub(crate) fn repeated(&self, nodes: usize) -> Result<Self> {
        let name = |id: VarId| self[id].name().to_owned().into();
        let table = |node: VarId, step: usize| {
            let parents = self[node].parents().iter().filter(|parent| parent.0 / nodes <= step);
            Table {
                at: 0,
                child: name(node),
                parents: parents.map(|&parent| name(parent)).collect(),
                entries: Entries::uniform(),
            }
        };
        let tables_at = |step: usize| self.ids().take(nodes).map(|node| table(node, step)).collect();
        let steps = self.size() / nodes;
        let later = (1..steps).map(tables_at).collect();
        let builder = Builder {
            declarations: self.variables()[..nodes].iter().map(Declaration::of).collect(),
            tables: tables_at(0),
            time: Some(Time {
                at: 0,
                roles: vec![Role::Plate; nodes],
                later,
                slices: USUAL_SLICES.max(steps),
                period: None,
            }),
            ..Builder::default()
        };
        Ok(builder.build().map_err(|fault| InputError::new(fault.cause))?.0)
    }

    /// `strength` takes the places of a parent and its child.
    pub(crate) fn set_strengths(&mut self, strength: impl Fn(usize, usize) -> f64) {
        for (child, variable) in
            self.variables.iter_mut().enumerate().filter(|(_, variable)| !variable.parents().is_empty())
        {
            let strengths = variable.parents().iter().map(|parent| strength(parent.0, child)).collect();
            variable.details.get_or_insert_default().strengths = strengths;
        }
    }

    pub(crate) fn are_adjacent(&self, one: VarId, other: VarId) -> bool {
        self[one].parents().contains(&other) || self[other].parents().contains(&one)
    }

    pub(crate) fn parent_places(&self) -> Vec<Vec<usize>> {
        self.ids().map(|id| self[id].parents().iter().map(|parent| parent.0).collect()).collect()
    }

    /// From a variable whose parents have the same states.
    pub(crate) fn copy_parameters(&mut self, id: VarId, other: &Variable) {
        match other.gaussian() {
            Some(gaussian) => self.set_regressions(id, gaussian.entries.clone()),
            None => self.set_entries(id, other.entries()),
        }
    }
}
