//! A whole sequence in which one chain of states is all that is hidden, as in a hidden Markov model.
//!
//! This is the forward-backward algorithm with scaling (Rabiner, 1989). Planned steps give the same answers several times
//! more slowly, and take over wherever this gives up.

use super::layout::Window;
use crate::network::{LinearGaussian, Network, VarId};
use crate::prune::gaussian::{FAR, LOG_ROOT_TAU};
use crate::sequence::message::least_positive;
use crate::sequence::{Family, GAP, Model, Steps};
use crate::support::{Budget, Result};

/// A product of three numbers that are at least this large does not underflow.
const LEAST_FACTOR: f64 = 1e-100;
const LEAST_LOG: f64 = -230.0;

/// A family, with the strides of its members in its table or among its regressions.
pub(crate) struct Link<'a> {
    pub family: Family,
    observed: Vec<(VarId, usize)>,
    /// The strides of the chain's state now and one step back; 0 for one that is no member.
    now: usize,
    before: usize,
    entries: &'a [f64],
    gaussian: Option<&'a LinearGaussian>,
    log_sds: Vec<f64>,
}

struct Stage<'a> {
    transition: Link<'a>,
    emissions: Vec<Link<'a>>,
}

pub(crate) struct Chain<'a> {
    model: &'a Model,
    pub node: VarId,
    states: usize,
    stages: Vec<Stage<'a>>,
    /// Whether each state may follow each other one, so that a share that underflows is never missed.
    is_mixing: bool,
}

/// One step given all steps.
pub(crate) struct SmoothedStep<'s> {
    stage: &'s Stage<'s>,
    window: &'s Window,
    shares: &'s [f64],
    /// The filtered shares of the step before, and this step's smoothed shares over those that were predicted from them.
    before: &'s [f64],
    ratios: &'s [f64],
}

impl<'a> Link<'a> {
    fn new(family: Family, chain: [VarId; 2], network: &'a Network) -> Self {
        let owner = &network[family.owner];
        let gaussian = owner.gaussian();
        let members = gaussian.map_or([owner.parents(), &[family.node]].concat(), |gaussian| gaussian.discrete.clone());
        let (mut strides, mut observed, mut stride) = ([0; 2], Vec::new(), 1);
        for &member in members.iter().rev() {
            match chain.iter().position(|&id| id == member) {
                Some(lag) => strides[lag] = stride,
                None => observed.push((member, stride)),
            }
            stride *= network[member].states().len();
        }
        let log_sds = gaussian.iter().flat_map(|gaussian| gaussian.rows()).map(|row| row.sd.ln()).collect();
        Self { family, observed, now: strides[0], before: strides[1], entries: owner.entries(), gaussian, log_sds }
    }

    #[inline]
    fn base(&self, window: &Window) -> usize {
        self.observed.iter().map(|&(id, stride)| stride * window.states[id.0].index()).sum()
    }

    /// The rows of a transition, by the state before.
    #[inline(always)]
    fn rows(&self, window: &Window, states: usize) -> impl Iterator<Item = (usize, &'a [f64])> {
        let (base, stride, entries) = (self.base(window), self.before, self.entries);
        (0..).map(move |state| base + state * stride).map(move |start| (start, &entries[start..start + states]))
    }

    #[inline(always)]
    fn predict(&self, window: &Window, before: &[f64], predicted: &mut [f64]) {
        predicted.fill(0.0);
        for (&share, (_, row)) in before.iter().zip(self.rows(window, predicted.len())) {
            for (sum, entry) in predicted.iter_mut().zip(row) {
                *sum += share * entry;
            }
        }
    }
}

impl<'a> Chain<'a> {
    /// Returns `None` unless the sequence has this shape. With `allows_gaps`, a leaf need not be known.
    pub fn of(model: &'a Model, network: &'a Network, steps: &Steps, allows_gaps: bool) -> Option<Self> {
        let has_roles = model.nodes.ids().any(|node| model.is_static(node) || model.is_terminal(node));
        if has_roles || steps.len() == 0 || steps.has_likelihoods() {
            return None;
        }
        let node = model.nodes.ids().find(|&node| model.reach(node) == 1 && steps.get(0, node).0 == GAP)?;
        let mut others = model.nodes.ids().filter(|&other| other != node && !(allows_gaps && model.is_leaf(other)));
        let states = model.nodes[node].states().len();
        if states == 0
            || steps.column(node).any(|cell| cell != GAP)
            || others.any(|other| steps.column(other).any(|cell| cell == GAP))
        {
            return None;
        }
        let stage = |step: usize| {
            let links = model.families(step).map(|family| Link::new(family, [node, model.in_window(node, 1)], network));
            let (mut own, emissions): (Vec<Link>, Vec<Link>) = links.partition(|link| link.family.node == node);
            let is_plain = |link: &Link| link.before == 0 && link.log_sds.iter().all(|log| log.is_finite());
            let least: f64 = own.iter().chain(&emissions).map(|link| least_positive(link.entries)).product();
            (least >= LEAST_FACTOR && emissions.iter().all(is_plain))
                .then_some(Stage { transition: own.pop()?, emissions })
        };
        let stages: Vec<Stage> = (0..=model.lags).map(stage).collect::<Option<_>>()?;
        let is_mixing = stages[1..].iter().all(|stage| !stage.transition.entries.contains(&0.0));
        Some(Self { model, node, states, stages, is_mixing })
    }

    #[inline]
    fn stage(&self, step: usize) -> &Stage<'a> {
        &self.stages[step.min(self.stages.len() - 1)]
    }

    /// Returns the filtered shares by step and state, and shows `visit` each ln P(its findings | the earlier ones). Returns
    /// nothing if they take too much memory, or a step is impossible or too unlikely for plain numbers.
    pub fn filter(&self, steps: &Steps, budget: &Budget, visit: impl FnMut(usize, f64)) -> Result<Option<Vec<f64>>> {
        if (steps.len() * self.states * size_of::<f64>()) as u64 > budget.memory / 2 {
            return Ok(None);
        }
        // With a known number of states, the compiler unrolls the loops.
        match self.states {
            2 => self.filter_with(2, steps, budget, visit),
            3 => self.filter_with(3, steps, budget, visit),
            4 => self.filter_with(4, steps, budget, visit),
            states => self.filter_with(states, steps, budget, visit),
        }
    }

    #[inline(always)]
    fn filter_with(
        &self,
        states: usize,
        steps: &Steps,
        budget: &Budget,
        mut visit: impl FnMut(usize, f64),
    ) -> Result<Option<Vec<f64>>> {
        let (mut all, mut logs) = (vec![0.0; steps.len() * states], vec![0.0; states]);
        let (mut window, mut pacer) = (Window::new(self.model), budget.pacer());
        for step in 0..steps.len() {
            window.load(steps, step);
            let stage = self.stage(step);
            let (earlier, later) = all.split_at_mut(step * states);
            let shares = &mut later[..states];
            match earlier.len().checked_sub(states) {
                Some(start) => stage.transition.predict(&window, &earlier[start..][..states], shares),
                None => stage.transition.predict(&window, &[1.0], shares),
            }
            let log_scale = self.weigh(stage, &window, shares, &mut logs[..states]) + window.log_jacobian(self.model);
            let total: f64 = shares.iter().sum();
            let may_underflow = !self.is_mixing && least_positive(shares) < LEAST_FACTOR;
            if may_underflow || total < LEAST_FACTOR || !log_scale.is_finite() {
                return Ok(None);
            }
            let scale = total.recip();
            shares.iter_mut().for_each(|share| *share *= scale);
            visit(step, log_scale + total.ln());
            pacer.advance(states * states)?;
        }
        Ok(Some(all))
    }

    /// Multiplies by the likelihood of the step's findings. Returns the logarithm of what that was divided by, which is
    /// NaN if plain numbers will not do.
    #[inline(always)]
    fn weigh(&self, stage: &Stage, window: &Window, shares: &mut [f64], logs: &mut [f64]) -> f64 {
        let mut has_densities = false;
        for link in stage.emissions.iter().filter(|link| !window.is_hidden(link.family.node)) {
            let rows = (0..).map({
                let base = link.base(window);
                move |state| base + state * link.now
            });
            let Some(gaussian) = link.gaussian else {
                shares.iter_mut().zip(rows).for_each(|(share, row)| *share *= link.entries[row]);
                continue;
            };
            if !std::mem::replace(&mut has_densities, true) {
                logs.fill(0.0);
            }
            let value = window.values[link.family.node.0];
            for (log, row) in logs.iter_mut().zip(rows) {
                let regression = gaussian.row(row);
                let residual = (value - gaussian.mean(regression, &window.values)) / regression.sd;
                *log -= residual * residual / 2.0 + link.log_sds[row] + LOG_ROOT_TAU;
            }
        }
        if !has_densities {
            return 0.0;
        }
        let peak = logs.iter().fold(f64::NEG_INFINITY, |peak, &log| if log > peak { log } else { peak });
        if peak < -FAR || (!self.is_mixing && logs.iter().any(|log| log - peak < LEAST_LOG)) {
            return f64::NAN;
        }
        for (share, &log) in shares.iter_mut().zip(&*logs).filter(|(_, log)| **log != peak) {
            *share *= (log - peak).exp();
        }
        peak
    }

    /// Turns the filtered shares into those given all steps, and shows `visit` each step from the last to the first.
    pub fn smooth(&self, steps: &Steps, all: &mut [f64], visit: impl FnMut(&SmoothedStep)) {
        match self.states {
            2 => self.smooth_with(2, steps, all, visit),
            3 => self.smooth_with(3, steps, all, visit),
            4 => self.smooth_with(4, steps, all, visit),
            states => self.smooth_with(states, steps, all, visit),
        }
    }

    #[inline(always)]
    fn smooth_with(&self, states: usize, steps: &Steps, all: &mut [f64], mut visit: impl FnMut(&SmoothedStep)) {
        let (mut window, mut ratios, mut start) = (Window::new(self.model), vec![0.0; states], [1.0]);
        let ratios = &mut ratios[..states];
        for step in (0..steps.len()).rev() {
            window.load(steps, step);
            let stage = self.stage(step);
            let (earlier, later) = all.split_at_mut(step * states);
            let shares = &mut later[..states];
            let before = if step == 0 { &mut start } else { &mut earlier[(step - 1) * states..][..states] };
            stage.transition.predict(&window, before, ratios);
            // Rounding adds up over a long pass backward.
            let scale = shares.iter().sum::<f64>().recip();
            for (ratio, share) in ratios.iter_mut().zip(shares.iter_mut()) {
                *share = (*share * scale).min(1.0);
                *ratio = *share / ratio.max(f64::MIN_POSITIVE);
            }
            visit(&SmoothedStep { stage, window: &window, shares, before, ratios });
            for (share, (_, row)) in before.iter_mut().zip(stage.transition.rows(&window, states)) {
                *share *= dot(row, ratios);
            }
        }
    }
}

/// Four running sums do not wait for each other.
#[inline(always)]
fn dot(one: &[f64], other: &[f64]) -> f64 {
    let ((fours, rest), (other_fours, other_rest)) = (one.as_chunks::<4>(), other.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (four, other_four) in fours.iter().zip(other_fours) {
        (0..4).for_each(|lane| sums[lane] += four[lane] * other_four[lane]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest.iter().zip(other_rest).map(|(a, b)| a * b).sum::<f64>()
}

impl SmoothedStep<'_> {
    /// Adds the posteriors of the transition's entries, times `weight`.
    #[inline]
    pub fn add_transition(&self, weight: f64, counts: &mut [f64]) {
        for (share, (start, row)) in self.before.iter().zip(self.stage.transition.rows(self.window, self.shares.len()))
        {
            for ((count, entry), ratio) in counts[start..].iter_mut().zip(row).zip(self.ratios) {
                *count += weight * share * entry * ratio;
            }
        }
    }

    pub fn transition(&self) -> Family {
        self.stage.transition.family
    }

    pub fn emissions(&self) -> &[Link<'_>] {
        &self.stage.emissions
    }

    /// The entries of a known node's table, or the rows of its regressions, with their posteriors.
    #[inline]
    pub fn for_each_entry(&self, link: &Link, mut visit: impl FnMut(usize, f64)) {
        let base = link.base(self.window);
        match link.now {
            0 => visit(base, 1.0),
            stride => self.shares.iter().enumerate().for_each(|(state, &share)| visit(base + state * stride, share)),
        }
    }

    /// The same for a number, with the values of its continuous parents and then its own, which `visit` may overwrite.
    #[inline]
    pub fn for_each_regression(
        &self,
        link: &Link,
        point: &mut Vec<f64>,
        mut visit: impl FnMut(usize, f64, &mut [f64]),
    ) {
        let (values, parents) = (&self.window.values, link.gaussian.map_or(&[][..], |gaussian| &gaussian.continuous));
        let value = values[link.family.node.0];
        if parents.is_empty() {
            return self.for_each_entry(link, |row, weight| visit(row, weight, &mut [value]));
        }
        self.for_each_entry(link, |row, weight| {
            point.clear();
            point.extend(parents.iter().map(|id| values[id.0]).chain([value]));
            visit(row, weight, point);
        });
    }
}
