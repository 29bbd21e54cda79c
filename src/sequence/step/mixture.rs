//! A step by enumeration: a Kalman filter for each joint state of the discrete variables (a Gaussian sum filter).
//! Where the joint states are too many, they are resampled, which makes it a Rao-Blackwellised particle filter.

use super::hypotheses::{Hypotheses, Thinning};
use super::layout::{Layout, Window};
use super::tables::log_ratio;
use super::{Context, Regressed, SMALL_JOINT, Task, normals};
use crate::factor::{Semiring, log_sum, shares};
use crate::network::{Regression, StateId, VarId};
use crate::prune::gaussian::{Conditional, Density, FAR, dot};
use crate::sequence::message::{Approximation, Form, Message, Smoothed};
use crate::sequence::{Family, GAP, Steps};
use crate::support::{InputError, Result, random_stream};

const MOST_HYPOTHESES: usize = 8192;
/// However little memory there is.
const LEAST_HYPOTHESES: usize = 64;
/// A smoothed estimate needs this effective number of sampled joint states.
const LEAST_EFFECTIVE: f64 = 50.0;

pub(super) struct Enumeration {
    /// The families that weigh or split the hypotheses, each as late as its findings allow.
    schedule: Vec<Family>,
    /// The families that go through the Kalman filter, parents first.
    gaussians: Vec<Family>,
    /// By variable, its row in a hypothesis's Gaussian. For a pass backward, the first rows are the standard normals
    /// of the incoming component.
    slots: Vec<Option<usize>>,
    slot_count: usize,
    /// The rows that the outgoing message has.
    interface: Vec<usize>,
    most_hypotheses: usize,
}

/// The numbers of the latest step.
#[derive(Default)]
pub(super) struct Workspace {
    pub hypotheses: Hypotheses,
    conditional: Conditional,
    densities: Vec<Density>,
    /// By hypothesis, and then by slot.
    pub means: Vec<f64>,
    pub loadings: Vec<f64>,
    /// Likewise, what `normals::smooth` makes of the loadings.
    weighted: Vec<f64>,
    /// By hypothesis: the entry of the outgoing message that it is part of, and its posterior.
    pub targets: Vec<usize>,
    posteriors: Vec<f64>,
    /// By entry of the outgoing message, the logarithm of its mass.
    pub masses: Vec<f64>,
}

/// The entry of a family's table in a world.
fn entry(context: &Context, family: Family, world: &[StateId], state: usize) -> usize {
    let owner = &context.network[family.owner];
    context.network.row_at(owner.parents(), world) * owner.states().len() + state
}

impl Enumeration {
    pub fn plan(context: &Context, window: &Window, layout: &Layout) -> Self {
        let network = context.network;
        let mut slots = vec![None; window.states.len()];
        let mut slot_count = if context.smooths() { layout.before.continuous.len() } else { 0 };
        let latent = layout
            .families
            .iter()
            .map(|family| family.node)
            .filter(|&node| network[node].is_continuous() && window.is_hidden(node));
        for id in layout.before.continuous.iter().copied().chain(latent) {
            slots[id.0] = Some(slot_count);
            slot_count += 1;
        }
        let (mut schedule, mut gaussians) = (Vec::new(), Vec::new());
        for &family in &layout.families {
            let owner = &network[family.owner];
            let has_finding = !window.is_hidden(family.node) || layout.weighted.contains(&family.node);
            let has_slot = owner.parents().iter().chain([&family.node]).any(|member| slots[member.0].is_some());
            if owner.is_continuous() && (has_slot || context.has_point_masses) {
                gaussians.push(family);
            } else if has_finding || context.task == Task::Paths || !context.model.is_leaf(family.node) {
                schedule.push(family);
            }
        }
        // By variable, the place of the first finding that needs it.
        let mut deadlines = vec![usize::MAX; window.states.len()];
        for (place, family) in schedule.iter().enumerate().rev() {
            if !window.is_hidden(family.node) {
                deadlines[family.node.0] = place;
            }
            for parent in network[family.owner].parents() {
                deadlines[parent.0] = deadlines[parent.0].min(deadlines[family.node.0]);
            }
        }
        schedule.sort_by_key(|family| deadlines[family.node.0]);
        let bytes = 4 * window.states.len() + 16 * (slot_count + 1).pow(2) + 128;
        let most_hypotheses = (context.budget.memory as usize / bytes).clamp(LEAST_HYPOTHESES, MOST_HYPOTHESES);
        let interface = layout.after.continuous.iter().filter_map(|id| slots[id.0]).collect();
        Self { schedule, gaussians, slots, slot_count, interface, most_hypotheses }
    }

    pub fn slot(&self, id: VarId) -> usize {
        self.slots[id.0].expect("a hidden continuous variable has a slot")
    }

    pub fn slot_count(&self) -> usize {
        self.slot_count
    }

    /// Lists the joint states with their weights, but for the densities of the Kalman filter. Returns the logarithm of
    /// what the weights were divided by.
    fn enumerate(
        &self,
        context: &Context,
        (window, layout): (&Window, &Layout),
        steps: &Steps,
        incoming: &Message,
        hypotheses: &mut Hypotheses,
    ) -> f64 {
        let mut log_scale = 0.0;
        let network = context.network;
        let before = &layout.before.discrete;
        let mut thinning = if context.task == Task::Paths {
            Thinning::KeepHeaviest
        } else {
            Thinning::Resample(random_stream(context.seed, &[window.step as u64]))
        };
        let most = self.most_hypotheses;
        hypotheses.reset(&window.states);
        // The marginals of a factored message, each with its start. They come in when they are first needed.
        let mut waiting = Vec::new();
        if incoming.form == Form::Factored {
            let mut start = 0;
            for &id in before {
                waiting.push((id, start));
                start += network[id].states().len();
            }
        } else {
            let assign = |world: &mut [StateId], source: &mut usize, mut entry: usize| {
                *source = entry;
                for (place, &id) in before.iter().enumerate().rev() {
                    world[id.0] = match &incoming.components {
                        Some(components) => components.states[*source * before.len() + place],
                        None => StateId::new(entry % network[id].states().len()),
                    };
                    entry /= network[id].states().len();
                }
            };
            hypotheses.branch(incoming.weights.len(), (most, &mut thinning), |_, entry| incoming.log(entry), assign);
        }
        let set =
            |id: VarId| move |world: &mut [StateId], _: &mut usize, state: usize| world[id.0] = StateId::new(state);
        for family in self.schedule.iter().map(Some).chain([None]) {
            let is_needed = |&mut (id, _): &mut (VarId, usize)| {
                family.is_none_or(|family| network[family.owner].parents().contains(&id))
            };
            for (id, start) in waiting.extract_if(.., is_needed) {
                let log_of = |_: &[StateId], state: usize| incoming.log(start + state);
                hypotheses.branch(network[id].states().len(), (most, &mut thinning), log_of, set(id));
            }
            let Some(&family) = family else { break };
            let (owner, node) = (&network[family.owner], family.node);
            let log_of = |world: &[StateId], state: usize| owner.entries()[entry(context, family, world, state)].ln();
            if let Some(gaussian) = owner.gaussian() {
                let density = |world: &[StateId]| {
                    let regression = gaussian.row(network.row_at(&gaussian.discrete, world));
                    Density::normal(window.values[node.0], gaussian.mean(regression, &window.values), regression.sd)
                };
                // A reading far out would round the weights away, unless what all of them share is left out.
                let densities = || (0..hypotheses.len()).map(|place| density(hypotheses.world(place)));
                let is_far = densities().all(|density| density.log < -FAR);
                let unit = if is_far { densities().fold(Density::ZERO, Density::max) } else { Density::default() };
                hypotheses.weigh(|world| density(world).log_beside(unit));
                log_scale += unit.log;
            } else if window.is_hidden(node) {
                hypotheses.branch(owner.states().len(), (most, &mut thinning), log_of, set(node));
            } else {
                hypotheses.weigh(|world| log_of(world, world[node.0].index()));
            }
        }
        for &node in &layout.weighted {
            let weights = steps.likelihood(window.step, node).unwrap_or_default();
            hypotheses.weigh(|world| weights[world[node.0].index()].ln());
        }
        if context.task == Task::Paths && !layout.after.continuous.is_empty() {
            hypotheses.thin(context.most_components(false).max(most / 8), &mut thinning);
        }
        log_scale
    }

    /// Conditions each hypothesis's Gaussian on the step's measurements, and weighs it by their density. Returns the
    /// logarithm of what the weights were divided by.
    fn filter(
        &self,
        context: &Context,
        (window, layout): (&Window, &Layout),
        incoming: &Message,
        work: &mut Workspace,
    ) -> Result<f64> {
        let Workspace { hypotheses, conditional, densities, means, loadings, .. } = work;
        let size = layout.before.continuous.len();
        densities.clear();
        means.clear();
        loadings.clear();
        for place in (0..hypotheses.len()).filter(|_| self.slot_count > 0 || !self.gaussians.is_empty()) {
            conditional.reset(self.slot_count);
            if let Some(components) = incoming.components.as_ref().filter(|_| size > 0) {
                let normal = &components.normals[hypotheses.sources[place] * size * (size + 1)..][..size * (size + 1)];
                for _ in (0..size).filter(|_| context.smooths()) {
                    conditional.add_latent(Regression { intercept: 0.0, slopes: &[], sd: 1.0 }, []);
                }
                for (&mean, root) in normal.iter().zip(normal[size..].chunks_exact(size)) {
                    conditional.add_loaded(mean, root);
                }
            }
            let mut density = Density::of_log(hypotheses.logs[place]);
            for &Family { node, owner } in &self.gaussians {
                let Some(gaussian) = context.network[owner].gaussian() else { continue };
                let regression = gaussian.row(context.network.row_at(&gaussian.discrete, hypotheses.world(place)));
                let parents = gaussian.continuous.iter().map(|parent| (window.values[parent.0], self.slots[parent.0]));
                if window.is_hidden(node) {
                    conditional.add_latent(regression, parents);
                } else {
                    density = density.times(conditional.add_observed(regression, parents, window.values[node.0]));
                }
            }
            densities.push(density);
            let start = loadings.len();
            for slot in 0..self.slot_count {
                means.push(conditional.mean(slot));
                loadings.extend_from_slice(conditional.loadings(slot));
            }
            normals::triangularise(&mut loadings[start..], self.slot_count, &self.interface, context.smooths());
        }
        if !(dot(means, means) + dot(loadings, loadings)).is_finite() {
            return Err(InputError::new("the network's slopes make numbers that are too large to compute with").into());
        }
        let largest = densities.iter().copied().fold(Density::ZERO, Density::max);
        for (log, density) in hypotheses.logs.iter_mut().zip(&*densities) {
            *log = density.log_beside(largest);
        }
        Ok(if densities.is_empty() { 0.0 } else { largest.log })
    }

    /// Returns ln P(the step's findings | the earlier ones), and how that and the step's posteriors were approximated.
    pub fn forward(
        &self,
        context: &Context,
        (window, layout): (&Window, &Layout),
        steps: &Steps,
        (incoming, outgoing): (&Message, &mut Message),
        work: &mut Workspace,
    ) -> Result<(f64, Approximation)> {
        let log_scale = self.enumerate(context, (window, layout), steps, incoming, &mut work.hypotheses)
            + self.filter(context, (window, layout), incoming, work)?;
        let was_collapsed = incoming.components.as_ref().is_some_and(|components| components.are_collapsed);
        let approximation = match work.hypotheses.were_thinned {
            true if context.task == Task::Paths => Approximation::BeamSearch,
            true => Approximation::ParticleFilter,
            false if was_collapsed && self.gaussians.iter().any(|family| !window.is_hidden(family.node)) => {
                Approximation::GaussianSum
            }
            false => Approximation::None,
        };
        outgoing.approximation = outgoing.approximation.max(approximation);
        if !work.hypotheses.logs.iter().any(|log| log.is_finite()) {
            return Ok((f64::NEG_INFINITY, approximation));
        }
        let semiring = if context.task == Task::Paths { Semiring::MaxSum } else { Semiring::LogSumExp };
        let is_discrete = layout.after.continuous.is_empty();
        let joint_size = layout.after.joint_size(context.model);
        if is_discrete && joint_size <= SMALL_JOINT {
            work.targets.clear();
            for place in 0..work.hypotheses.len() {
                work.targets.push(context.network.row_at(&layout.after.discrete, work.hypotheses.world(place)));
            }
            work.add_up(joint_size as usize, semiring);
            (outgoing.form, outgoing.components) = (Form::Joint, None);
        } else if is_discrete && work.hypotheses.were_thinned && context.task != Task::Paths {
            return Ok((log_scale + work.project(context, layout, outgoing), approximation));
        } else {
            let count = self.group(context, layout, was_collapsed, outgoing, work);
            work.add_up(count, semiring);
        }
        Ok((log_scale + outgoing.set_weights(&work.masses, semiring), approximation))
    }

    pub fn backward(
        &self,
        context: &Context,
        layout: &Layout,
        (incoming, outgoing): (&Message, &Message),
        (later, earlier): (&Smoothed, &mut Smoothed),
        work: &mut Workspace,
    ) {
        work.set_posteriors(context, layout, outgoing, later);
        let slots = self.slot_count;
        // Without later findings, the standard normals stay standard.
        let size = if later.normals.is_empty() { 0 } else { layout.after.continuous.len() };
        work.weighted.clear();
        for place in (0..work.hypotheses.len()).filter(|_| size > 0) {
            let of_target = &later.normals[work.targets[place] * size * (size + 1)..][..size * (size + 1)];
            let loadings = &work.loadings[place * slots * slots..][..slots * slots];
            normals::smooth(&mut work.means[place * slots..][..slots], loadings, of_target, size, &mut work.weighted);
        }
        if !context.smooths() {
            return;
        }

        earlier.weights.clear();
        earlier.weights.resize(incoming.weights.len(), 0.0);
        if incoming.form == Form::Factored {
            work.add_marginals(context, &layout.before.discrete, &mut earlier.weights);
        } else {
            for (&source, posterior) in work.hypotheses.sources.iter().zip(&work.posteriors) {
                earlier.weights[source] += posterior;
            }
        }
        let size = layout.before.continuous.len();
        earlier.normals.clear();
        earlier.normals.resize(incoming.weights.len() * size * (size + 1), 0.0);
        // First the means, and then the covariances about them.
        for is_second_pass in [false, true].into_iter().filter(|_| size > 0) {
            for (place, &posterior) in work.posteriors.iter().enumerate().filter(|(_, posterior)| **posterior > 0.0) {
                let source = work.hypotheses.sources[place];
                let share = posterior / earlier.weights[source];
                let (shift, spread) =
                    earlier.normals[source * size * (size + 1)..][..size * (size + 1)].split_at_mut(size);
                let means = &work.means[place * slots..][..size];
                for row in 0..size {
                    if !is_second_pass {
                        shift[row] += share * means[row];
                        continue;
                    }
                    for column in 0..size {
                        let between = (means[row] - shift[row]) * (means[column] - shift[column]);
                        spread[row * size + column] += share * (work.covariance(place, slots, [row, column]) + between);
                    }
                }
            }
        }
    }

    pub fn for_each_regression(
        &self,
        family: Family,
        context: &Context,
        window: &Window,
        work: &Workspace,
        scratch: &mut Regressed,
        mut visit: impl FnMut(&mut Regressed),
    ) {
        let Some(gaussian) = context.network[family.owner].gaussian() else { return };
        let members = gaussian.continuous.iter().chain([&family.node]);
        let slots = self.slot_count;
        for (place, &posterior) in work.posteriors.iter().enumerate() {
            scratch.start(context.network.row_at(&gaussian.discrete, work.hypotheses.world(place)), posterior);
            for one in members.clone() {
                let row = self.slots[one.0];
                scratch.means.push(row.map_or(window.values[one.0], |row| work.means[place * slots + row]));
                for other in members.clone() {
                    let both = row.zip(self.slots[other.0]);
                    scratch
                        .covariances
                        .push(both.map_or(0.0, |(row, column)| work.covariance(place, slots, [row, column])));
                }
            }
            visit(scratch);
        }
    }
}

impl Workspace {
    /// Returns the covariance of two of a hypothesis's `slots`, after the pass backward.
    fn covariance(&self, place: usize, slots: usize, [one, other]: [usize; 2]) -> f64 {
        let size = self.weighted.len() / self.means.len();
        let loadings = |slot: usize| &self.loadings[(place * slots + slot) * slots..][..slots];
        dot(&self.weighted[(place * slots + one) * size..][..size], &loadings(other)[..size])
            + dot(&loadings(one)[size..], &loadings(other)[size..])
    }

    /// Whether joint states were sampled, and the posteriors rest on few of them, and on far fewer than in filtering.
    pub fn has_collapsed(&self) -> bool {
        let effective = |shares: &[f64]| 1.0 / dot(shares, shares);
        self.hypotheses.were_thinned && {
            let filtered = effective(&shares(&self.hypotheses.logs).unwrap_or_default());
            effective(&self.posteriors) < LEAST_EFFECTIVE.min(filtered / 2.0)
        }
    }

    /// The masses of so many targets.
    fn add_up(&mut self, count: usize, semiring: Semiring) {
        self.masses.clear();
        self.masses.resize(count, f64::NEG_INFINITY);
        for (&target, &log) in self.targets.iter().zip(&self.hypotheses.logs).filter(|(_, log)| log.is_finite()) {
            let mass = &mut self.masses[target];
            *mass =
                if semiring == Semiring::MaxSum || !mass.is_finite() { mass.max(log) } else { log_sum([*mass, log]) };
        }
    }

    /// Makes the outgoing message a product of marginals, and returns the logarithm of the total.
    fn project(&mut self, context: &Context, layout: &Layout, outgoing: &mut Message) -> f64 {
        let total = log_sum(self.hypotheses.logs.iter().copied());
        self.posteriors.clear();
        self.posteriors.extend(self.hypotheses.logs.iter().map(|log| (log - total).exp()));
        let states = layout.after.discrete.iter().map(|&id| context.network[id].states().len());
        let mut marginals = vec![0.0; states.sum()];
        self.add_marginals(context, &layout.after.discrete, &mut marginals);
        outgoing.components = None;
        outgoing.set_marginals(&marginals);
        total
    }

    fn set_posteriors(&mut self, context: &Context, layout: &Layout, outgoing: &Message, later: &Smoothed) {
        self.posteriors.clear();
        if outgoing.form != Form::Factored {
            for (&target, &log) in self.targets.iter().zip(&self.hypotheses.logs) {
                let posterior =
                    if log.is_finite() { later.weights[target] * (log - self.masses[target]).exp() } else { 0.0 };
                self.posteriors.push(posterior);
            }
            return;
        }
        let mut logs = self.hypotheses.logs.clone();
        let mut start = 0;
        for &id in &layout.after.discrete {
            for (place, log) in logs.iter_mut().enumerate() {
                let entry = start + self.hypotheses.world(place)[id.0].index();
                *log += log_ratio(later.weights[entry], outgoing.weights[entry]);
            }
            start += context.network[id].states().len();
        }
        let total = log_sum(logs.iter().copied());
        self.posteriors.extend(logs.iter().map(|log| (log - total).exp()));
    }

    /// Adds the marginals of variables that are enumerated, one after another.
    pub fn add_marginals(&self, context: &Context, ids: &[VarId], sums: &mut [f64]) {
        let mut start = 0;
        for &id in ids {
            for (place, posterior) in self.posteriors.iter().enumerate() {
                sums[start + self.hypotheses.world(place)[id.0].index()] += posterior;
            }
            start += context.network[id].states().len();
        }
    }

    /// The entries of a family's table with their posteriors, which may come in parts.
    pub fn for_each_entry(&self, family: Family, context: &Context, mut visit: impl FnMut(usize, f64)) {
        let owner = &context.network[family.owner];
        for (place, &posterior) in self.posteriors.iter().enumerate() {
            let world = self.hypotheses.world(place);
            let row = entry(context, family, world, 0);
            if world[family.node.0] != GAP {
                visit(row + world[family.node.0].index(), posterior);
                continue;
            }
            // A leaf without a finding is not enumerated.
            for entry in row..row + owner.states().len() {
                visit(entry, posterior * owner.entries()[entry]);
            }
        }
    }

    /// Returns, for a hidden continuous variable, under each hypothesis: its posterior, mean and variance.
    pub fn normals(&self, plan: &Enumeration, id: VarId) -> impl Iterator<Item = (f64, f64, f64)> {
        let (slot, slots) = (plan.slot(id), plan.slot_count);
        let normal = move |(place, &posterior): (usize, &f64)| {
            (posterior, self.means[place * slots + slot], self.covariance(place, slots, [slot, slot]))
        };
        self.posteriors.iter().enumerate().map(normal)
    }

    /// Chooses among the hypotheses that lead to an entry of the outgoing message. Returns the incoming entry.
    pub fn trace(&self, entry: usize, choose: &mut impl FnMut(&[f64]) -> usize, world: &mut [StateId]) -> usize {
        let places: Vec<usize> = (0..self.targets.len()).filter(|&place| self.targets[place] == entry).collect();
        let logs: Vec<f64> = places.iter().map(|&place| self.hypotheses.logs[place]).collect();
        let place = places[choose(&logs)];
        world.copy_from_slice(self.hypotheses.world(place));
        self.hypotheses.sources[place]
    }
}
