//! A step in which all that is hidden is discrete: one planned elimination.

use std::ops::Range;

use super::layout::{Layout, Window};
use super::{Context, Regressed, SMALL_JOINT, Task};
use crate::factor::{Projection, Scope, Semiring, Var, offsets, table_size};
use crate::network::{StateId, VarId};
use crate::prune::gaussian::{Density, FAR, LOG_ROOT_TAU};
use crate::sequence::message::{Form, Message, Smoothed, least_positive};
use crate::sequence::{Family, Steps};
use crate::support::Result;

/// Plain numbers will do if no product can be smaller.
const LEAST_PRODUCT: f64 = 1e-290;

/// The part of a family's table, or of its regressions, that agrees with what is observed.
struct Slice {
    family: Family,
    /// In the projection.
    places: Range<usize>,
    /// The observed members with their strides, which give `base`; and from there, the entries.
    observed: Vec<(VarId, usize)>,
    base: usize,
    offsets: Vec<u32>,
    is_constant: bool,
    /// For a continuous variable: ln sd by row.
    log_sds: Vec<f64>,
    /// The base and the semiring for which the projection holds its numbers.
    loaded: Option<(usize, Semiring)>,
}

pub(super) struct TableStep {
    projection: Projection,
    slices: Vec<Slice>,
    likelihoods: Vec<(VarId, Range<usize>)>,
    /// How many numbers the incoming message has. They come first.
    incoming: usize,
    /// For a factored outgoing message, a table for each of its variables. Smoothing multiplies by them.
    ratios: Option<Range<usize>>,
    /// The least product of the slices of tables.
    least_product: f64,
    semiring: Semiring,
}

impl Slice {
    /// Also returns its scope.
    fn new(family: Family, start: usize, context: &Context, window: &Window) -> (Self, Scope) {
        let owner = &context.network[family.owner];
        let members = match owner.gaussian() {
            Some(gaussian) => gaussian.discrete.clone(),
            None => [owner.parents(), &[family.node]].concat(),
        };
        let (mut scope, mut axes, mut observed) = (Scope::new(), Vec::new(), Vec::new());
        let mut stride = 1;
        for &member in members.iter().rev() {
            let card = context.network[member].states().len();
            if window.is_hidden(member) {
                scope.insert(0, Var::new(member.0));
                axes.insert(0, (card, stride));
            } else {
                observed.push((member, stride));
            }
            stride *= card;
        }
        let offsets = offsets(0, axes);
        let log_sds = owner.gaussian().iter().flat_map(|gaussian| gaussian.rows()).map(|row| row.sd.ln()).collect();
        let (places, is_constant) = (start..start + offsets.len(), scope.is_empty());
        (Self { family, places, observed, base: 0, offsets, is_constant, log_sds, loaded: None }, scope)
    }

    fn rows(&self) -> impl Iterator<Item = usize> {
        self.offsets.iter().map(|&offset| self.base + offset as usize)
    }
}

impl TableStep {
    /// Returns `None` if the step is too wide even for a factored message.
    pub fn plan(context: &Context, window: &Window, layout: &Layout, incoming: Form) -> Result<Option<Self>> {
        // Once a large message has been factored, joining it again would only make the next step too wide.
        if incoming == Form::Joint || layout.after.joint_size(context.model) <= SMALL_JOINT {
            let joint = Self::plan_as(Form::Joint, context, window, layout, incoming)?;
            if joint.is_some() || context.task == Task::Paths {
                return Ok(joint);
            }
        }
        Self::plan_as(Form::Factored, context, window, layout, incoming)
    }

    fn plan_as(
        form: Form,
        context: &Context,
        window: &Window,
        layout: &Layout,
        incoming: Form,
    ) -> Result<Option<Self>> {
        let network = context.network;
        let card = |id: VarId| if window.is_hidden(id) { network[id].states().len().max(1) } else { 1 };
        let cards: Vec<usize> = network.ids().take(window.states.len()).map(card).collect();
        let scope_of = |ids: &[VarId]| ids.iter().map(|id| Var::new(id.0)).collect::<Scope>();
        let mut scopes: Vec<Scope> = match incoming {
            Form::Factored => layout.before.discrete.chunks(1).map(scope_of).collect(),
            _ => vec![scope_of(&layout.before.discrete)],
        };
        let incoming = scopes.iter().map(|scope| table_size(scope, &cards) as usize).sum();
        let (mut end, first_slice) = (incoming, scopes.len());
        let mut slices = Vec::new();
        let mut least_product = 1.0;
        for &family in &layout.families {
            let (slice, scope) = Slice::new(family, end, context, window);
            if !slice.is_constant {
                least_product *= least_positive(network[family.owner].entries());
            }
            end = slice.places.end;
            slices.push(slice);
            scopes.push(scope);
        }
        let mut add_table = |id: VarId| {
            scopes.push(scope_of(&[id]));
            end += cards[id.0];
            end - cards[id.0]..end
        };
        let likelihoods = layout.weighted.iter().map(|&node| (node, add_table(node))).collect();
        let mut ratios = None;
        let mut kept = scope_of(&layout.after.discrete);
        if form == Form::Factored {
            ratios = layout.after.discrete.iter().map(|&id| add_table(id)).reduce(|first, last| first.start..last.end);
            kept.clear();
        }
        let is_wanted = |table: usize| {
            let slice = table.checked_sub(first_slice).and_then(|place| slices.get(place));
            slice.is_none_or(|Slice { family, .. }| {
                context.task == Task::Learning
                    || (network[family.node].is_continuous() && window.is_hidden(family.node))
            })
        };
        let projection = Projection::new(&cards, &scopes, is_wanted, &kept, context.most_entries, &context.budget)?;
        let semiring = Semiring::SumProduct;
        Ok(projection.map(|projection| Self {
            projection,
            slices,
            likelihoods,
            incoming,
            ratios,
            least_product,
            semiring,
        }))
    }

    pub fn bytes(&self) -> usize {
        self.projection.bytes()
            + self.slices.iter().map(|slice| size_of::<Slice>() + 4 * slice.offsets.len()).sum::<usize>()
    }

    /// Returns ln P(the step's findings | the earlier ones).
    #[inline]
    pub fn forward(
        &mut self,
        context: &Context,
        window: &Window,
        steps: &Steps,
        incoming: &Message,
        outgoing: &mut Message,
    ) -> f64 {
        let mut log_scale = self.up(context, window, steps, incoming);
        for slice in self.slices.iter().filter(|slice| slice.is_constant && slice.log_sds.is_empty()) {
            log_scale += context.network[slice.family.owner].entries()[slice.base].ln();
        }
        outgoing.form = Form::Joint;
        outgoing.components = None;
        let log_total = outgoing.set_weights(self.projection.result(), self.semiring);
        if let Some(ratios) = self.ratios.clone() {
            self.projection.down(&[1.0]);
            outgoing.set_marginals(&self.projection.posteriors[ratios]);
        }
        log_scale + log_total
    }

    /// Whether `backward` needs the outgoing message, beside what `up` leaves.
    pub fn is_factored(&self) -> bool {
        self.ratios.is_some()
    }

    /// Returns the logarithm of what the densities and likelihoods were divided by.
    pub fn up(&mut self, context: &Context, window: &Window, steps: &Steps, incoming: &Message) -> f64 {
        let (log_scale, log_least) = self.load_findings(context, window, steps);
        let least = incoming.least.unwrap_or(0.0) * self.least_product;
        // The first test spares nearly every step the exponential.
        let is_safe = (least > 1e-100 && log_least > -400.0) || least * log_least.exp() > LEAST_PRODUCT;
        self.semiring = if context.task == Task::Paths {
            Semiring::MaxSum
        } else if is_safe && self.ratios.is_none() && incoming.form == Form::Joint {
            Semiring::SumProduct
        } else {
            Semiring::LogSumExp
        };
        self.load_tables(context, incoming);
        self.projection.up(self.semiring);
        log_scale
    }

    /// Writes the densities and likelihoods as logarithms, each table less its largest. Returns the logarithms of what
    /// was taken out, and of the least product that is left.
    #[inline]
    fn load_findings(&mut self, context: &Context, window: &Window, steps: &Steps) -> (f64, f64) {
        let (mut log_scale, mut log_least) = (0.0, 0.0);
        let mut scale = |logs: &mut [f64]| {
            let peak = logs.iter().fold(f64::NEG_INFINITY, |peak, &log| if log > peak { log } else { peak });
            let mut least = 0.0;
            for log in logs {
                *log -= peak;
                if *log < least && log.is_finite() {
                    least = *log;
                }
            }
            log_least += least;
            peak
        };
        for slice in &mut self.slices {
            slice.base = slice.observed.iter().map(|&(id, stride)| stride * window.states[id.0].index()).sum();
            let Some(gaussian) = context.network[slice.family.owner].gaussian() else { continue };
            let logs = &mut self.projection.numbers[slice.places.clone()];
            if window.is_hidden(slice.family.node) {
                logs.fill(0.0);
                continue;
            }
            let value = window.values[slice.family.node.0];
            for (log, row) in logs.iter_mut().zip(slice.rows()) {
                let regression = gaussian.row(row);
                let residual = (value - gaussian.mean(regression, &window.values)) / regression.sd;
                *log = -residual * residual / 2.0 - slice.log_sds[row];
            }
            if logs.iter().all(|&log| log < -FAR) {
                // So far out, the differences between the rows would be rounded away.
                let density = |row: usize| {
                    let regression = gaussian.row(row);
                    Density::normal(value, gaussian.mean(regression, &window.values), regression.sd)
                };
                let largest = slice.rows().map(density).fold(Density::ZERO, Density::max);
                for (log, row) in logs.iter_mut().zip(slice.rows()) {
                    *log = density(row).log_beside(largest);
                }
                log_scale += largest.log + scale(logs);
                continue;
            }
            log_scale += scale(logs) - LOG_ROOT_TAU;
        }
        for (node, places) in &self.likelihoods {
            let logs = &mut self.projection.numbers[places.clone()];
            for (log, weight) in logs.iter_mut().zip(steps.likelihood(window.step, *node).unwrap_or_default()) {
                *log = weight.ln();
            }
            log_scale += scale(logs);
        }
        (log_scale, log_least)
    }

    /// Brings all inputs into the terms of the semiring.
    #[inline]
    fn load_tables(&mut self, context: &Context, incoming: &Message) {
        let is_plain = self.semiring == Semiring::SumProduct;
        let numbers = &mut self.projection.numbers;
        let takes_logs = !is_plain && incoming.least.is_some();
        for (number, &weight) in numbers.iter_mut().zip(&incoming.weights[..]) {
            *number = if takes_logs { weight.ln() } else { weight };
        }
        let from_logs = |logs: &mut [f64]| {
            for log in logs.iter_mut().filter(|_| is_plain) {
                *log = if *log == 0.0 { 1.0 } else { log.exp() };
            }
        };
        for slice in self.slices.iter_mut().filter(|slice| !slice.is_constant) {
            let numbers = &mut numbers[slice.places.clone()];
            if !slice.log_sds.is_empty() {
                from_logs(numbers);
            } else if slice.loaded != Some((slice.base, self.semiring)) {
                slice.loaded = Some((slice.base, self.semiring));
                let entries = context.network[slice.family.owner].entries();
                for (number, row) in numbers.iter_mut().zip(slice.rows()) {
                    *number = if is_plain { entries[row] } else { entries[row].ln() };
                }
            }
        }
        for (_, places) in &self.likelihoods {
            from_logs(&mut numbers[places.clone()]);
        }
        if let Some(ratios) = self.ratios.clone() {
            numbers[ratios].fill(0.0);
        }
    }

    #[inline]
    pub fn backward(&mut self, outgoing: &Message, later: &Smoothed, earlier: &mut Smoothed) {
        match self.ratios.clone() {
            None => self.projection.down(&later.weights),
            Some(ratios) if later.weights[..] != outgoing.weights[..] => {
                for (entry, log) in self.projection.numbers[ratios].iter_mut().enumerate() {
                    *log = log_ratio(later.weights[entry], outgoing.weights[entry]);
                }
                self.projection.up(self.semiring);
                self.projection.down(&[1.0]);
            }
            Some(_) => {}
        }
        earlier.normals.clear();
        earlier.weights.clear();
        if self.incoming == 1 {
            earlier.weights.push(1.0);
        } else {
            earlier.weights.extend_from_slice(&self.projection.posteriors[..self.incoming]);
        }
    }

    pub fn add_marginal(&self, node: VarId, sums: &mut [f64]) {
        self.projection.add_marginal(Var::new(node.0), sums);
    }

    /// The entries of the table, or the rows of the regressions, of the layout's family in this place.
    #[inline]
    pub fn for_each_entry(&self, place: usize, mut visit: impl FnMut(usize, f64)) {
        let slice = &self.slices[place];
        if slice.is_constant {
            return visit(slice.base, 1.0);
        }
        for (row, &posterior) in slice.rows().zip(&self.projection.posteriors[slice.places.clone()]) {
            visit(row, posterior);
        }
    }

    #[inline]
    pub fn for_each_regression(
        &self,
        place: usize,
        context: &Context,
        window: &Window,
        scratch: &mut Regressed,
        mut visit: impl FnMut(&mut Regressed),
    ) {
        let Family { node, owner } = self.slices[place].family;
        let Some(gaussian) = context.network[owner].gaussian() else { return };
        self.for_each_entry(place, |row, weight| {
            scratch.start(row, weight);
            scratch.means.extend(gaussian.continuous.iter().map(|parent| window.values[parent.0]));
            if window.is_hidden(node) {
                let regression = gaussian.row(row);
                scratch.means.push(gaussian.mean(regression, &window.values));
                scratch.covariances.resize(scratch.means.len().pow(2) - 1, 0.0);
                scratch.covariances.push(regression.sd.powi(2));
            } else {
                scratch.means.push(window.values[node.0]);
            }
            visit(scratch);
        });
    }

    pub fn trace(&self, entry: usize, choose: &mut impl FnMut(&[f64]) -> usize, world: &mut [StateId]) {
        self.projection.trace(entry, choose, world);
    }
}

/// Returns ln of the ratio of a smoothed marginal to the filtered one. It is never -∞, so that the marginals of several variables cannot rule
/// out together all that the step allows.
pub(super) fn log_ratio(smoothed: f64, filtered: f64) -> f64 {
    smoothed.max(f64::MIN_POSITIVE).ln() - filtered.max(f64::MIN_POSITIVE).ln()
}
