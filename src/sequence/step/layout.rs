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
}

impl Window {
    pub fn new(model: &Model) -> Self {
        let copies = |node| (0..=model.reach(node)).map(move |lag| (model.in_window(node, lag), node, lag));
        let needed = model.nodes.ids().flat_map(copies).collect();
        Self { needed, step: 0, states: vec![StateId(0); model.window_size()], values: vec![0.0; model.window_size()] }
    }

    /// Says whether other variables are hidden than before.
    #[inline]
    pub fn load(&mut self, steps: &Steps, step: usize) -> bool {
        self.step = step;
        let mut has_changed = false;
        for &(id, node, lag) in &self.needed {
            let (state, value) = if lag > step { (StateId(0), 0.0) } else { steps.get(step - lag, node) };
            has_changed |= (state == GAP) != (self.states[id.0] == GAP);
            (self.states[id.0], self.values[id.0]) = (state, value);
        }
        has_changed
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

    /// Of a table over the discrete ones.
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
    /// Terminal nodes belong to no path.
    pub fn new(model: &Model, window: &Window, steps: &Steps, is_for_paths: bool) -> Self {
        let families = model.families(window.step).filter(|family| !(is_for_paths && model.is_terminal(family.node)));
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
