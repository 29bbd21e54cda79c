//! The part that each variable plays in a step, which follows from what is observed.

use crate::network::{StateId, VarId};
use crate::sequence::{Family, GAP, Model, Steps};

/// The present step and those that it depends on, by the variables of `Model::parameters`.
pub(super) struct Window {
    pub step: usize,
    /// A copy that nothing depends on counts as known.
    pub states: Vec<StateId>,
    pub values: Vec<f64>,
    /// The others, each with its node and its lag.
    needed: Vec<(VarId, VarId, usize)>,
    /// The lognormal ones among them, whose `values` are logarithms, each with its reading.
    readings: Vec<(VarId, f64)>,
}

impl Window {
    pub fn new(model: &Model) -> Self {
        let copies = |node| (0..=model.reach(node)).map(move |lag| (model.in_window(node, lag), node, lag));
        let needed: Vec<(VarId, VarId, usize)> = model.nodes.ids().flat_map(copies).collect();
        let readings = needed.iter().filter(|(_, node, _)| model.is_log[node.0]).map(|&(id, ..)| (id, 0.0)).collect();
        Self {
            needed,
            readings,
            step: 0,
            states: vec![StateId(0); model.window_size()],
            values: vec![0.0; model.window_size()],
        }
    }

    /// Says whether other variables are hidden than before.
    #[inline(always)]
    pub fn load(&mut self, steps: &Steps, step: usize) -> bool {
        self.step = step;
        let mut has_changed = false;
        for &(id, node, lag) in &self.needed {
            let (state, value) = if lag > step { (StateId(0), 0.0) } else { steps.get(step - lag, node) };
            has_changed |= (state == GAP) != (self.states[id.0] == GAP);
            (self.states[id.0], self.values[id.0]) = (state, value);
        }
        for (id, reading) in &mut self.readings {
            *reading = self.values[id.0];
            self.values[id.0] = if *reading > 0.0 { reading.ln() } else { 0.0 };
        }
        has_changed
    }

    /// Returns a known number as it was read.
    pub fn reading(&self, node: VarId) -> f64 {
        self.readings.iter().find(|(id, _)| *id == node).map_or(self.values[node.0], |&(_, reading)| reading)
    }

    /// Returns the logarithm of what turns the density of the step's logarithms into that of its readings.
    #[inline]
    pub fn log_jacobian(&self, model: &Model) -> f64 {
        let is_new =
            |id: VarId| id.0 < model.width() && !self.is_hidden(id) && (self.step == 0 || !model.is_static(id));
        let term = |&(_, reading): &(VarId, f64)| if reading > 0.0 { -reading.ln() } else { f64::NEG_INFINITY };
        self.readings.iter().filter(|(id, _)| is_new(*id)).map(term).sum()
    }

    #[inline]
    pub fn is_hidden(&self, id: VarId) -> bool {
        self.states[id.0] == GAP
    }
}

/// What one step has as `after`, the next has as `before` in the same order.
#[derive(Default)]
pub(super) struct Interface {
    pub discrete: Vec<VarId>,
    pub continuous: Vec<VarId>,
}

impl Interface {
    /// `shift` is 1 for the incoming message, and 0 for the outgoing one.
    fn new(model: &Model, window: &Window, shift: usize) -> Self {
        let mut interface = Self::default();
        for node in model.nodes.ids() {
            let lags = if model.is_static(node) {
                0..usize::from(shift <= window.step)
            } else {
                shift..shift + model.reach(node)
            };
            let hidden = lags.map(|lag| model.in_window(node, lag)).filter(|&id| window.is_hidden(id));
            if model.nodes[node].is_continuous() {
                interface.continuous.extend(hidden);
            } else {
                interface.discrete.extend(hidden);
            }
        }
        interface
    }

    pub fn is_empty(&self) -> bool {
        self.discrete.is_empty() && self.continuous.is_empty()
    }

    /// Returns the size of a table over the discrete ones.
    pub fn joint_size(&self, model: &Model) -> f64 {
        self.discrete.iter().map(|&id| model.parameters[id].states().len() as f64).product()
    }
}

pub(super) struct Layout {
    /// Parents first.
    pub families: Vec<Family>,
    pub before: Interface,
    pub after: Interface,
    /// The nodes whose findings are likelihoods.
    pub weighted: Vec<VarId>,
}

impl Layout {
    /// `on_paths` has the nodes that paths were asked for, if they were. Terminal nodes belong to no path, and any other
    /// leaf without a finding is summed out.
    pub fn new(model: &Model, window: &Window, steps: &Steps, on_paths: Option<&[VarId]>) -> Self {
        let is_barren = |node: VarId| {
            model.is_leaf(node) && window.is_hidden(node) && steps.likelihood(window.step, node).is_none()
        };
        let families = model.families(window.step).filter(|&Family { node, .. }| {
            on_paths.is_none_or(|asked| !model.is_terminal(node) && (asked.contains(&node) || !is_barren(node)))
        });
        Self {
            families: families.collect(),
            before: Interface::new(model, window, 1),
            after: Interface::new(model, window, 0),
            weighted: model.nodes.ids().filter(|&node| steps.likelihood(window.step, node).is_some()).collect(),
        }
    }

    /// Whether something depends on a continuous variable that is not known.
    pub fn needs_gaussians(&self, model: &Model, window: &Window) -> bool {
        let is_latent = |&Family { node, .. }: &Family| {
            model.nodes[node].is_continuous() && window.is_hidden(node) && !model.is_leaf(node)
        };
        !self.before.continuous.is_empty() || self.families.iter().any(is_latent)
    }
}
