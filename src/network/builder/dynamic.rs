//! Checking the template of a dynamic network, and unrolling it. Step t of X is `X[t]`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Builder, Declaration, Entries, Fault, MAX_VARIABLES, Name, Table};
use crate::network::MAX_ENTRIES;
use crate::network::{Network, Period, Role, Template, VarId, at_step};

/// Between the pictures of two steps.
const GAP: f64 = 220.0;
pub(crate) const MOST_LAGS: usize = 100;

/// What makes a builder's network dynamic. Its own tables are then those of the first step.
pub(crate) struct Time<'a> {
    pub at: usize,
    /// By declaration.
    pub roles: Vec<Role>,
    /// For the second step, the third and so on, the tables that differ from those of the step before.
    pub later: Vec<Vec<Table<'a>>>,
    pub slices: usize,
    pub period: Option<Period>,
}

impl<'a> Builder<'a> {
    pub(super) fn build_dynamic(mut self, time: Time<'a>) -> Result<(Network, Vec<Fault>), Fault> {
        let Time { at, roles, later, slices, period } = time;
        let copies = (later.len() + 1).pow(2).saturating_mul(roles.len());
        if later.len() > MOST_LAGS || copies > MAX_VARIABLES {
            return Err(Fault::new(at, format!("the arcs reach back too far; the limit is {MOST_LAGS} steps")));
        }
        let mut template = Template { roles, steps: Vec::new(), slices, period, is_sliced_by_user: false };
        let mut remarks = std::mem::take(&mut self.remarks);
        let mut entries = 0;
        for changed in [Vec::new()].into_iter().chain(later) {
            let mut changed: FxHashMap<Name, Table> =
                changed.into_iter().map(|table| (table.child.clone(), table)).collect();
            for table in &mut self.tables {
                if let Some(new) = changed.remove(&table.child) {
                    *table = new;
                }
            }
            let (network, repairs) = self.one_step(template.steps.len()).build()?;
            entries += network.entries();
            if entries > MAX_ENTRIES {
                return Err(Fault::new(at, format!("the tables pass the limit of {MAX_ENTRIES} entries in all")));
            }
            for repair in repairs {
                if !remarks.contains(&repair) {
                    remarks.push(repair);
                }
            }
            template.steps.push(network);
            self.check_roles(&template)?;
        }
        let unrolled = Builder { remarks, obstacles: self.obstacles, ..template.unrolled(at)? };
        let (mut network, remarks) = unrolled.build()?;
        network.template = Some(Arc::new(template));
        Ok((network, remarks))
    }

    /// The nodes under their present tables, and their copies for so many steps back.
    fn one_step(&self, lags: usize) -> Self {
        let mut step =
            Builder { declarations: self.declarations.clone(), tables: self.tables.clone(), ..Builder::default() };
        for lag in 1..=lags {
            for original @ Declaration { at, name, states, is_continuous, .. } in &self.declarations {
                let name: Name = at_step(name, -(lag as isize)).into();
                let mut copy = Declaration::new(*at, name.clone(), states.clone());
                if let Some(details) = original.details.as_ref().filter(|details| !details.intervals.is_empty()) {
                    copy.details().intervals.clone_from(&details.intervals);
                }
                step.declarations.push(Declaration { is_continuous: *is_continuous, ..copy });
                step.tables.push(Table { at: *at, child: name, parents: Vec::new(), entries: Entries::uniform() });
            }
        }
        step
    }

    /// Checks the roles of the template's latest step.
    fn check_roles(&self, template: &Template) -> Result<(), Fault> {
        let step = template.steps.len() - 1;
        let network = &template.steps[step];
        for table in &self.tables {
            let Some(child) = network.exactly_named(&table.child) else { continue };
            for parent in network.arcs_into(child) {
                let (node, lag) = template.node_and_lag(parent);
                let problem = match (template.roles[node.0], template.roles[child.0]) {
                    (Role::Plate, Role::Plate) => continue,
                    _ if lag > 0 => "of an earlier step, which only nodes of the plate can have and be",
                    (Role::Plate, Role::Contemporal | Role::Anchor) => {
                        "in the plate, but is neither in the plate nor terminal"
                    }
                    (Role::Anchor, Role::Plate) if step > 0 => "as an anchor, and no table for the later steps",
                    _ => continue,
                };
                let cause = format!("`{}` has the parent `{}` {problem}", table.child, network[parent].name());
                return Err(Fault::new(table.at, cause));
            }
        }
        Ok(())
    }
}

impl Template {
    fn check_size(&self, at: usize) -> Result<(), Fault> {
        let transition = self.network_at(usize::MAX);
        let nodes = self.nodes(Role::Plate).count().max(1);
        let entries: usize = self.nodes(Role::Plate).map(|node| Entries::of(&transition[node]).numbers()).sum();
        if nodes.saturating_mul(self.slices) > MAX_VARIABLES || entries.saturating_mul(self.slices) > MAX_ENTRIES {
            let limits = format!("the limit of {MAX_VARIABLES} variables or {MAX_ENTRIES} entries");
            return Err(Fault::new(at, format!("{} slices would pass {limits}", self.slices)));
        }
        Ok(())
    }

    pub fn name_at(&self, node: VarId, step: usize) -> Name<'static> {
        let name = self.steps[0][node].name();
        if self.roles[node.0] == Role::Plate { at_step(name, step as isize) } else { name.to_owned() }.into()
    }

    /// `at` is where the file declares its time steps.
    fn unrolled(&self, at: usize) -> Result<Builder<'static>, Fault> {
        self.check_size(at)?;
        let last = self.slices - 1;
        let lefts = || self.nodes(Role::Plate).filter_map(|node| Some(self.steps[0][node].details().position?[0]));
        let stride = GAP + (lefts().fold(f64::NEG_INFINITY, f64::max) - lefts().fold(f64::INFINITY, f64::min)).max(0.0);
        let mut builder = Builder::default();
        let mut add = |node: VarId, step: usize| {
            let network = self.network_at(step);
            let mut copy = Declaration::of(&network[node]);
            copy.name = self.name_at(node, step);
            if let Some([x, y]) = copy.position() {
                copy.set_position(&[x + stride * step as f64, y]);
            }
            if let Some(title) = network[node].title().filter(|_| self.roles[node.0] == Role::Plate) {
                copy.details().title = Some(at_step(title, step as isize));
            }
            if step + 1 < self.steps.len() && !network[node].details().reversible.is_empty() {
                // The marks count among the parents of the transition network.
                copy.details().reversible.clear();
            }
            let mut parents = Vec::new();
            for parent in network.arcs_into(node) {
                let (parent, lag) = self.node_and_lag(parent);
                parents.push(self.name_at(parent, step - lag));
            }
            builder.tables.push(Table { at, child: copy.name.clone(), parents, entries: Entries::of(&network[node]) });
            builder.declarations.push(Declaration { at, ..copy });
        };
        for node in (0..self.roles.len()).filter(|&node| matches!(self.roles[node], Role::Contemporal | Role::Anchor)) {
            add(VarId(node), 0);
        }
        for step in 0..self.slices {
            for node in self.nodes(Role::Plate) {
                add(node, step);
            }
        }
        for node in self.nodes(Role::Terminal) {
            add(node, last);
        }
        Ok(builder)
    }
}
