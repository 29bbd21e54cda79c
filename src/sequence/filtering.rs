//! The pass forward, which goes on after a row that cannot be.

use super::message::{Approximation, Message, Smoothed};
use super::{GAP, Stepper, Steps};
use crate::factor::Semiring;
use crate::network::{Finding, Measurement, StateId, VarId};
use crate::support::{Error, InputError, Result, Status};

/// Among more findings than this, the conflict is not narrowed down.
const MOST_RETRACTED: usize = 30;

/// One step's outcome.
pub(crate) struct Filtered {
    /// ln P(its findings | the earlier ones); for paths, by how much the best one's logarithm has changed.
    pub log_scale: f64,
    pub approximation: Approximation,
    /// Why its findings were dropped, if they were.
    pub failure: Option<Box<Error>>,
    /// As in `Stepper::work`.
    pub work: usize,
}

/// A sequence, and how far it has been followed.
#[derive(Clone)]
pub(crate) struct Filter {
    pub steps: Steps,
    /// The next step, and the message that comes into it.
    pub next: usize,
    pub(super) message: Message,
}

/// What `Filter::advance_with_posteriors` needs for posteriors, kept from step to step.
#[derive(Default)]
pub(crate) struct Scratch([Smoothed; 2]);

impl Filter {
    pub fn new(steps: Steps) -> Self {
        Self { steps, next: 0, message: Message::default() }
    }

    /// Goes past the last step of a chain that has been filtered elsewhere, and has these shares there.
    pub fn skip_to_end(&mut self, shares: &[f64]) {
        self.message.set_weights(shares, Semiring::SumProduct);
        self.next = self.steps.len();
    }

    /// Takes one step.
    #[inline]
    pub fn advance(&mut self, stepper: &mut Stepper) -> Result<Filtered> {
        let filtered = self.forward(stepper)?;
        self.move_on(stepper);
        Ok(filtered)
    }

    /// The same, after which `stepper` has the step's posteriors given the steps so far.
    pub fn advance_with_posteriors(&mut self, stepper: &mut Stepper, scratch: &mut Scratch) -> Result<Filtered> {
        let filtered = self.forward(stepper)?;
        let [later, earlier] = &mut scratch.0;
        later.copy_filtered(&stepper.outgoing);
        stepper.backward(&self.message, later, earlier);
        self.move_on(stepper);
        Ok(filtered)
    }

    #[inline]
    fn move_on(&mut self, stepper: &mut Stepper) {
        std::mem::swap(&mut self.message, &mut stepper.outgoing);
        self.next += 1;
    }

    #[inline]
    fn forward(&mut self, stepper: &mut Stepper) -> Result<Filtered> {
        let failure = match self.carry_static_nodes(stepper) {
            Err(failure) => failure,
            Ok(()) => match stepper.forward(&self.steps, self.next, &self.message)? {
                (f64::NEG_INFINITY, Approximation::ParticleFilter | Approximation::BeamSearch) => {
                    Error::Stopped(Status::WorkLimit)
                }
                (f64::NEG_INFINITY, _) => self.conflict(stepper)?,
                (log_scale, approximation) => {
                    return Ok(Filtered { log_scale, approximation, failure: None, work: stepper.work() });
                }
            },
        };
        for node in stepper.model().nodes.ids() {
            self.steps.retract(self.next, node);
        }
        self.carry_static_nodes(stepper)?;
        let (log_scale, approximation) = stepper.forward(&self.steps, self.next, &self.message)?;
        if !log_scale.is_finite() {
            return Err(failure);
        }
        Ok(Filtered { log_scale, approximation, failure: Some(Box::new(failure)), work: stepper.work() })
    }

    /// A node outside time is known, or is part of the message, from the first step on.
    #[inline]
    fn carry_static_nodes(&mut self, stepper: &Stepper) -> Result<()> {
        let (model, step) = (stepper.model(), self.next);
        for node in model.nodes.ids().filter(|&node| step > 0 && model.is_static(node)) {
            let variable = &model.nodes[node];
            let (earlier, now) = (self.steps.get(step - 1, node), self.steps.get(step, node));
            if earlier.0 != GAP {
                let is_other = now.0 != GAP && (now.0 != earlier.0 || (variable.is_continuous() && now.1 != earlier.1));
                if is_other {
                    let conflict = [step - 1, step].map(|step| self.describe(stepper, step, node)).into();
                    return Err(Error::Impossible { conflict });
                }
                self.steps.retract(step, node);
                self.steps.set(step, node, earlier);
            } else if now.0 != GAP && variable.is_continuous() {
                let cause = format!("`{}` stands outside time, so its value belongs in the first row", variable.name());
                return Err(InputError::new(cause).into());
            } else if now.0 != GAP {
                let is_state = |state: StateId| f64::from(state == now.0);
                self.steps.set_likelihood(step, node, variable.state_ids().map(is_state).collect());
            }
        }
        Ok(())
    }

    fn describe(&self, stepper: &Stepper, step: usize, node: VarId) -> String {
        let variable = &stepper.model().nodes[node];
        let (cell, value) = self.steps.get(step, node);
        match self.steps.likelihood(step, node) {
            Some(weights) => Finding::Likelihood(weights.to_vec()).describe(variable),
            None if variable.is_continuous() => Measurement::Exact(value).describe(variable.name()),
            None => Finding::State(cell).describe(variable),
        }
    }

    /// Retracts each finding that the step is impossible without.
    #[cold]
    fn conflict(&mut self, stepper: &mut Stepper) -> Result<Error> {
        let (model, step) = (stepper.model(), self.next);
        let has_finding = |&node: &VarId| {
            let is_new = step == 0 || !model.is_static(node);
            (is_new && self.steps.get(step, node).0 != GAP) || self.steps.likelihood(step, node).is_some()
        };
        let nodes: Vec<VarId> = model.nodes.ids().filter(has_finding).collect();
        let mut conflict = Vec::new();
        for &node in &nodes {
            let (words, finding) = (self.describe(stepper, step, node), self.steps.get(step, node));
            let likelihood = self.steps.retract(step, node);
            if nodes.len() > MOST_RETRACTED || stepper.forward(&self.steps, step, &self.message)?.0.is_finite() {
                conflict.push(words);
                match likelihood {
                    Some(weights) => self.steps.set_likelihood(step, node, weights),
                    None => self.steps.set(step, node, finding),
                }
            }
        }
        conflict.extend((step > 0).then(|| "the earlier rows".to_owned()));
        Ok(Error::Impossible { conflict })
    }
}
