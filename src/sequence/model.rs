//! A dynamic network with each of its distributions once, however many steps share it.

use std::borrow::Cow;
use std::sync::Arc;

use crate::network::{
    Builder, Declaration, Entries, Network, Period, Role, Table, Template, Time, VarId, Variable, at_step,
};
use crate::support::{InputError, Result};

/// A node at the present step, and the variable of `Model::parameters` that has its distribution there.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Family {
    pub node: VarId,
    pub owner: VarId,
}

pub(crate) struct Model {
    pub template: Arc<Template>,
    /// By node, whether it is lognormal, so that `parameters` are about its logarithm.
    pub is_log: Vec<bool>,
    /// The nodes without arcs, by which cases and queries are read.
    pub nodes: Network,
    /// First the window: the nodes with their lasting distributions, and their copies for each step back. After it, a
    /// variable for each distribution that holds only at the first steps.
    pub parameters: Network,
    /// At least 1, so that the first step is never the last stage.
    pub lags: usize,
    /// For the first step, the second and so on, all nodes with parents first. The last stage holds ever after.
    stages: Vec<Vec<Family>>,
    /// By node, the most steps back at which it is a parent.
    reach: Vec<usize>,
    has_children: Vec<bool>,
}

fn have_same_distribution(one: &Variable, other: &Variable) -> bool {
    one.parents() == other.parents()
        && one.gaussian() == other.gaussian()
        && one.chained() == other.chained()
        && one.cpt() == other.cpt()
}

fn bare(variable: &Variable, name: String) -> Declaration<'static> {
    let states = variable.states().iter().map(|state| state.clone().into()).collect();
    let mut declaration = Declaration::new(0, name.into(), states);
    declaration.is_continuous = variable.is_continuous();
    declaration.details().intervals.clone_from(&variable.details().intervals);
    declaration
}

/// A variable's distribution, for the node called `child`.
fn table(network: &Network, id: VarId, child: &str) -> Table<'static> {
    let parents = network[id].parents().iter().map(|&parent| network[parent].name().to_owned().into()).collect();
    Table { at: 0, child: child.to_owned().into(), parents, entries: Entries::of(&network[id]) }
}

fn built(builder: Builder) -> Result<Network> {
    Ok(builder.build().map_err(|fault| InputError::new(fault.cause))?.0)
}

impl Model {
    /// `what` names the caller in a refusal.
    pub fn new(network: &Network, what: &str) -> Result<Self> {
        let Some(template) = network.template.clone() else {
            let cause = format!("{what} needs a dynamic network, and this one has no time; `learn --lags` makes one");
            return Err(InputError::new(cause).into());
        };
        let transition = template.network_at(usize::MAX);
        let nodes = &transition.variables()[..template.roles.len()];
        if let Some(decision) = nodes.iter().find(|node| node.is_decision()) {
            let cause =
                format!("{what} cannot follow the decision `{}`; the other commands unroll it", decision.name());
            return Err(InputError::new(cause).into());
        }
        let is_log = transition.lognormals()[..nodes.len()].to_vec();
        let mut steps = Vec::new();
        for step in &template.steps {
            let has_same_logs = step.lognormals()[..nodes.len()] == is_log;
            let exact = (has_same_logs && is_log.contains(&true)).then(|| step.exact_step(&is_log)).flatten();
            if exact.is_none() {
                for network in [step, transition] {
                    network.require_exact_equations(
                        what,
                        "the other commands unroll the network, and take any equation",
                    )?;
                }
            }
            steps.push(exact.map_or(Cow::Borrowed(step), Cow::Owned));
        }
        let network_at = |step: usize| &*steps[step.min(steps.len() - 1)];
        let lags = (template.steps.len() - 1).max(1);
        let mut builder = Builder::default();
        for (id, node) in transition.ids().zip(nodes) {
            builder.declarations.push(bare(node, node.name().to_owned()));
            builder.tables.push(table(network_at(usize::MAX), id, node.name()));
        }
        for lag in 1..=lags {
            for node in nodes {
                let copy = bare(node, at_step(node.name(), -(lag as isize)));
                let child = copy.name.clone();
                builder.tables.push(Table { at: 0, child, parents: Vec::new(), entries: Entries::uniform() });
                builder.declarations.push(copy);
            }
        }
        let mut owners: Vec<VarId> = transition.ids().take(nodes.len()).collect();
        let mut stages = Vec::new();
        for step in (0..=lags).rev() {
            let (present, next) = (network_at(step), network_at(step + 1));
            for (id, node) in transition.ids().zip(nodes) {
                if !have_same_distribution(&present[id], &next[id]) {
                    let name = at_step(node.name(), step as isize);
                    owners[id.0] = VarId(builder.declarations.len());
                    builder.tables.push(table(present, id, &name));
                    builder.declarations.push(bare(node, name));
                }
            }
            let order = present.topological_order().iter().copied().chain(present.gaussians().map(|(id, _)| id));
            let family = |node: VarId| Some(Family { node, owner: *owners.get(node.0)? });
            stages.insert(0, order.filter_map(family).collect());
        }
        let parameters = built(builder)?.with_full_tables()?.into_owned();

        let mut reach = vec![0; nodes.len()];
        let mut has_children = vec![false; nodes.len()];
        for &parent in parameters.variables().iter().flat_map(Variable::parents) {
            let (node, lag) = template.node_and_lag(parent);
            reach[node.0] = reach[node.0].max(lag);
            has_children[node.0] = true;
        }
        let mut declarations: Vec<Declaration> = nodes.iter().map(Declaration::of).collect();
        for declaration in &mut declarations {
            declaration.details().reversible.clear();
        }
        let mut nodes = Network::of_declarations(declarations, &vec![Vec::new(); nodes.len()])?;
        nodes.encoding = network.encoding;
        drop(steps);
        Ok(Self { template, is_log, nodes, parameters, lags, stages, reach, has_children })
    }

    /// The variables of the unrolled network, each with its step and its family there.
    pub fn copies_in(&self, unrolled: &Network) -> Vec<(usize, Family, VarId)> {
        let mut copies = Vec::new();
        for step in 0..self.template.slices {
            for family in
                self.families(step).filter(|family| step + 1 == self.template.slices || !self.is_terminal(family.node))
            {
                let copy = unrolled.exactly_named(&self.template.name_at(family.node, step));
                copies.extend(copy.map(|id| (step, family, id)));
            }
        }
        copies
    }

    /// The dynamic network with other numbers for its parameters, and with `period` unless it has one.
    pub fn network_with(&self, parameters: &Network, period: Option<Period>) -> Result<Network> {
        let period = self.template.period.or(period);
        let transition = self.template.network_at(usize::MAX);
        let tables_at = |step: usize| {
            let mut families = self.stages[step].clone();
            families.sort_by_key(|family| family.node);
            let of_family = |family: &Family| table(parameters, family.owner, self.nodes[family.node].name());
            families.iter().map(of_family).collect()
        };
        let Template { roles, slices, steps, .. } = &*self.template;
        let later = (1..steps.len()).map(tables_at).collect();
        let mut network = built(Builder {
            declarations: self.nodes.ids().map(|id| Declaration::of(&transition[id])).collect(),
            tables: tables_at(0),
            time: Some(Time { at: 0, roles: roles.clone(), later, slices: *slices, period }),
            ..Builder::default()
        })?;
        network.encoding = self.nodes.encoding;
        Ok(network)
    }

    /// The number of nodes.
    pub fn width(&self) -> usize {
        self.reach.len()
    }

    pub fn window_size(&self) -> usize {
        self.width() * (self.lags + 1)
    }

    pub fn in_window(&self, node: VarId, lag: usize) -> VarId {
        VarId(lag * self.width() + node.0)
    }

    /// The node that a variable of `parameters` stands for.
    pub fn node_of(&self, id: VarId) -> VarId {
        let owned = self.stages.iter().flatten().find(|family| family.owner == id);
        owned.map_or(self.template.node_and_lag(id).0, |family| family.node)
    }

    /// Those whose distributions count at this step, parents first. A terminal node has a copy at every step.
    pub fn families(&self, step: usize) -> impl DoubleEndedIterator<Item = Family> {
        let stage = &self.stages[step.min(self.lags)];
        stage.iter().copied().filter(move |family| step == 0 || !self.is_static(family.node))
    }

    /// Whether the node has one value for the whole sequence.
    pub fn is_static(&self, node: VarId) -> bool {
        matches!(self.template.roles[node.0], Role::Contemporal | Role::Anchor)
    }

    pub fn is_terminal(&self, node: VarId) -> bool {
        self.template.roles[node.0] == Role::Terminal
    }

    pub fn reach(&self, node: VarId) -> usize {
        self.reach[node.0]
    }

    /// Whether nothing depends on the node, now or later.
    pub fn is_leaf(&self, node: VarId) -> bool {
        !self.has_children[node.0] && !self.is_static(node)
    }
}
