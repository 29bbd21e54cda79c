//! One time step, forward and backward. It is planned once for each pattern of what is observed.

mod chain;
mod components;
mod hypotheses;
mod layout;
mod mixture;
mod normals;
mod tables;

use rustc_hash::FxHashMap;

use super::message::{Approximation, Form, Message, Smoothed};
use super::{Family, GAP, Model, Steps};
use crate::method::{Mixture, Options};
use crate::network::{Network, StateId, VarId};
use crate::prune::gaussian::Normal;
use crate::support::{Budget, InputError, Result};
pub(crate) use chain::Chain;
use layout::{Layout, Window};
use mixture::{Enumeration, Workspace};
use tables::TableStep;

/// The table entries of one step: at most, and for each second of the time limit.
const MOST_ENTRIES: f64 = (1 << 23) as f64;
const ENTRIES_PER_SECOND: f64 = 5e7;
/// A table over the interface that is no larger than this is never factored for its own sake.
const SMALL_JOINT: f64 = 4096.0;
/// The most components of a mixture: while it is exact, and once it is not.
const EXACT_COMPONENTS: usize = 256;
const ESTIMATED_COMPONENTS: usize = 32;
/// What the plans may take together before they are forgotten.
const MOST_PLAN_BYTES: u64 = 64 << 20;
const BYTES_PER_VARIABLE: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    /// Posteriors given the steps so far.
    Filtering,
    /// Posteriors given all steps.
    Smoothing,
    /// The posteriors of each table's entries too.
    Learning,
    /// Hidden discrete variables are maximised rather than summed.
    Paths,
}

struct Context<'a> {
    model: &'a Model,
    /// The model's parameters, or others for them.
    network: &'a Network,
    task: Task,
    /// The leaves that belong to the paths.
    asked: Vec<VarId>,
    has_point_masses: bool,
    most_entries: f64,
    components: Option<usize>,
    seed: u64,
    budget: Budget,
}

impl Context<'_> {
    fn smooths(&self) -> bool {
        matches!(self.task, Task::Smoothing | Task::Learning)
    }

    fn most_components(&self, is_estimate: bool) -> usize {
        self.components.unwrap_or(if is_estimate { ESTIMATED_COMPONENTS } else { EXACT_COMPONENTS })
    }
}

enum Engine {
    Tables(TableStep),
    Mixture(Enumeration),
}

struct Planned {
    layout: Layout,
    engine: Engine,
    work: usize,
}

/// A continuous family under one joint state of the discrete variables.
#[derive(Default)]
pub(crate) struct Regressed {
    /// Among the regressions.
    pub row: usize,
    pub weight: f64,
    /// The means of the continuous parents, and then of the variable itself.
    pub means: Vec<f64>,
    /// Their square; empty if all are known.
    pub covariances: Vec<f64>,
}

impl Regressed {
    #[inline]
    fn start(&mut self, row: usize, weight: f64) {
        (self.row, self.weight) = (row, weight);
        self.means.clear();
        self.covariances.clear();
    }
}

/// After `forward` and then `backward`, it has the posteriors of that step.
pub(crate) struct Stepper<'a> {
    context: Context<'a>,
    window: Window,
    plans: Vec<Planned>,
    places: FxHashMap<Vec<u8>, usize>,
    plan_bytes: u64,
    /// The latest step's pattern and plan.
    pattern: Vec<u8>,
    current: usize,
    /// Its stage and the form of its incoming message, unless there may be likelihoods.
    manner: Option<(usize, Form)>,
    workspace: Workspace,
    pub(super) outgoing: Message,
}

impl<'a> Stepper<'a> {
    /// The limits of `options` are for each step, and its k is the number of components that a mixture keeps.
    pub fn new(model: &'a Model, network: &'a Network, task: Task, options: &Options) -> Self {
        let seconds = options.time_limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64());
        let context = Context {
            model,
            network,
            task,
            asked: Vec::new(),
            has_point_masses: network.gaussians().any(|(_, gaussian)| gaussian.rows().any(|row| row.sd == 0.0)),
            most_entries: (seconds * ENTRIES_PER_SECOND).clamp(SMALL_JOINT, MOST_ENTRIES),
            components: options.k,
            seed: options.seed,
            budget: options.budget.starting_now(None),
        };
        Self {
            context,
            window: Window::new(model),
            plans: Vec::new(),
            places: FxHashMap::default(),
            plan_bytes: 0,
            pattern: Vec::new(),
            current: 0,
            manner: None,
            workspace: Workspace::default(),
            outgoing: Message::default(),
        }
    }

    /// Has the paths include these nodes, even if they are leaves.
    pub fn asking_for(mut self, nodes: impl Iterator<Item = VarId>) -> Self {
        self.context.asked.extend(nodes);
        self
    }

    pub fn model(&self) -> &'a Model {
        self.context.model
    }

    /// Roughly the operations of the latest step.
    pub fn work(&self) -> usize {
        self.plans[self.current].work
    }

    pub fn budget(&self) -> &Budget {
        &self.context.budget
    }

    /// Loads a step's findings, and the plan for them.
    #[inline]
    fn choose_plan(&mut self, steps: &Steps, step: usize, form: Form) -> Result<()> {
        self.context.budget.check_cancelled()?;
        let model = self.context.model;
        let has_other_gaps = self.window.load(steps, step);
        let manner = Some((step.min(model.lags), form)).filter(|_| !steps.has_likelihoods());
        if !has_other_gaps && manner.is_some() && manner == self.manner {
            return Ok(());
        }
        self.manner = None;
        self.pattern.clear();
        self.pattern.extend(self.window.states.iter().map(|&state| u8::from(state == GAP)));
        for node in model.nodes.ids().take_while(|_| steps.has_likelihoods()) {
            self.pattern[node.0] += u8::from(steps.likelihood(step, node).is_some());
        }
        self.pattern.extend([step.min(model.lags) as u8, form as u8]);
        self.current = match self.places.get(&self.pattern) {
            Some(&place) => place,
            None => self.add_plan(steps, form)?,
        };
        self.manner = manner;
        Ok(())
    }

    #[cold]
    fn add_plan(&mut self, steps: &Steps, form: Form) -> Result<usize> {
        let (context, window) = (&self.context, &self.window);
        let layout = Layout::new(context.model, window, steps, (context.task == Task::Paths).then_some(&context.asked));
        let mut tables = None;
        if form != Form::Mixture && !context.has_point_masses && !layout.needs_gaussians(context.model, window) {
            tables = TableStep::plan(context, window, &layout, form)?;
        }
        if self.plan_bytes > MOST_PLAN_BYTES.min(context.budget.memory) {
            self.plans.clear();
            self.places.clear();
            self.plan_bytes = 0;
        }
        let bytes = BYTES_PER_VARIABLE * window.states.len() + tables.as_ref().map_or(0, TableStep::bytes);
        self.plan_bytes += bytes as u64;
        let work = if tables.is_some() { bytes / size_of::<f64>() } else { 100 * bytes };
        let engine =
            tables.map_or_else(|| Engine::Mixture(Enumeration::plan(context, window, &layout)), Engine::Tables);
        self.places.insert(self.pattern.clone(), self.plans.len());
        self.plans.push(Planned { layout, engine, work });
        Ok(self.plans.len() - 1)
    }

    /// Makes `outgoing`. Returns ln P(the step's findings | the earlier ones), which is -∞ if there is no message, and
    /// how the step's answers are approximated.
    pub(super) fn forward(&mut self, steps: &Steps, step: usize, incoming: &Message) -> Result<(f64, Approximation)> {
        self.choose_plan(steps, step, incoming.form)?;
        let Self { context, window, plans, current, workspace, outgoing, .. } = self;
        let Planned { layout, engine, .. } = &mut plans[*current];
        outgoing.approximation = incoming.approximation;
        let (log_evidence, approximation) = match engine {
            Engine::Tables(tables) => (tables.forward(context, window, steps, incoming, outgoing), Approximation::None),
            Engine::Mixture(plan) => plan.forward(context, (window, layout), steps, (incoming, outgoing), workspace)?,
        };
        if layout.after.is_empty() {
            outgoing.approximation = Approximation::None;
        }
        let log_evidence = log_evidence + window.log_jacobian(context.model);
        let log_evidence = if log_evidence.is_finite() { log_evidence } else { f64::NEG_INFINITY };
        Ok((log_evidence, approximation.max(incoming.approximation)))
    }

    /// As much of `forward` as `backward` and `trace` need.
    #[inline]
    pub(super) fn repeat(&mut self, steps: &Steps, step: usize, incoming: &Message) -> Result<()> {
        self.choose_plan(steps, step, incoming.form)?;
        match &mut self.plans[self.current].engine {
            Engine::Tables(tables) if !tables.is_factored() => {
                tables.up(&self.context, &self.window, steps, incoming);
            }
            _ => {
                self.forward(steps, step, incoming)?;
            }
        }
        Ok(())
    }

    /// From the posterior of the outgoing message to those of the step, and of the incoming message.
    pub(super) fn backward(&mut self, incoming: &Message, later: &Smoothed, earlier: &mut Smoothed) {
        let Self { context, plans, current, workspace, outgoing, .. } = self;
        let Planned { layout, engine, .. } = &mut plans[*current];
        match engine {
            Engine::Tables(tables) => tables.backward(outgoing, later, earlier),
            Engine::Mixture(plan) => plan.backward(context, layout, (incoming, outgoing), (later, earlier), workspace),
        }
    }

    /// Whether, after `backward`, the later findings have left the posterior to a few sampled joint states.
    pub fn has_collapsed(&self) -> bool {
        matches!(self.plans[self.current].engine, Engine::Mixture(_)) && self.workspace.has_collapsed()
    }

    /// After `forward` for paths: the states that lead to an entry of the outgoing message, and the incoming entry.
    pub(super) fn trace(
        &self,
        entry: usize,
        choose: &mut impl FnMut(&[f64]) -> usize,
        world: &mut Vec<StateId>,
    ) -> usize {
        let Planned { layout, engine, .. } = &self.plans[self.current];
        world.clone_from(&self.window.states);
        match engine {
            Engine::Tables(tables) => {
                tables.trace(entry, choose, world);
                self.context.network.row_at(&layout.before.discrete, world)
            }
            Engine::Mixture(_) => self.workspace.trace(entry, choose, world),
        }
    }

    /// Returns the families of the latest step. The next two functions know them by their places.
    pub fn families(&self) -> &[Family] {
        &self.plans[self.current].layout.families
    }

    /// The entries of a discrete family's table with their posteriors, which may come in parts.
    #[inline]
    pub fn for_each_entry(&self, place: usize, visit: impl FnMut(usize, f64)) {
        match &self.plans[self.current].engine {
            Engine::Tables(tables) => tables.for_each_entry(place, visit),
            Engine::Mixture(_) => self.workspace.for_each_entry(self.families()[place], &self.context, visit),
        }
    }

    #[inline]
    pub fn for_each_regression(&self, place: usize, scratch: &mut Regressed, visit: impl FnMut(&mut Regressed)) {
        let Self { context, window, workspace, .. } = self;
        match &self.plans[self.current].engine {
            Engine::Tables(tables) => tables.for_each_regression(place, context, window, scratch, visit),
            Engine::Mixture(plan) => {
                plan.for_each_regression(self.families()[place], context, window, workspace, scratch, visit)
            }
        }
    }

    fn place_of(&self, node: VarId) -> usize {
        self.families().iter().position(|family| family.node == node).expect("a leaf has a family at every step")
    }

    /// Writes the posterior of a discrete node, by state.
    #[inline]
    pub fn posterior(&self, node: VarId, shares: &mut [f64]) {
        shares.fill(0.0);
        match &self.plans[self.current].engine {
            _ if !self.window.is_hidden(node) => shares[self.window.states[node.0].index()] = 1.0,
            Engine::Tables(tables) => tables.add_marginal(node, shares),
            Engine::Mixture(_) if self.context.model.is_leaf(node) => {
                self.for_each_entry(self.place_of(node), |entry, posterior| shares[entry % shares.len()] += posterior);
            }
            Engine::Mixture(_) => self.workspace.add_marginals(&self.context, &[node], shares),
        }
        // Rounding adds up over a long pass backward.
        let total: f64 = shares.iter().sum();
        for share in shares.iter_mut().filter(|_| total != 1.0) {
            *share /= total;
        }
    }

    /// Returns the posterior of a continuous node.
    pub fn mixture(&self, node: VarId) -> Result<Mixture> {
        if !self.window.is_hidden(node) {
            return Ok(Mixture::point(self.window.reading(node)));
        }
        let mut mixture = Mixture::over(Vec::new());
        let mut add = |weight: f64, mean: f64, variance: f64| {
            mixture.push(weight, Normal::new(mean, variance.max(0.0).sqrt()), &[])
        };
        match &self.plans[self.current].engine {
            Engine::Tables(_) => self.for_each_regression(self.place_of(node), &mut Regressed::default(), |part| {
                add(part.weight, part.means[part.means.len() - 1], part.covariances[part.covariances.len() - 1]);
            }),
            Engine::Mixture(plan) => {
                for (weight, mean, variance) in self.workspace.normals(plan, node) {
                    add(weight, mean, variance);
                }
            }
        }
        if !self.context.model.is_log[node.0] {
            return mixture.finished();
        }
        mixture.exponential().ok_or_else(|| InputError::new("the number is too large to compute with").into())
    }
}
