//! The forward-backward algorithm. Where the messages do not fit in memory, only checkpoints are kept, and the
//! stretches between them are filtered again (Binder, Murphy and Russell, 1997).

use super::message::{Approximation, Message, Smoothed};
use super::{Filter, Filtered, Stepper, Steps};
use crate::support::Result;

/// The messages that came into the steps of a sequence.
#[derive(Default)]
pub(crate) struct History {
    /// The first step of each stretch, with its message.
    checkpoints: Vec<(usize, Message)>,
    /// One stretch, from the step `start`.
    messages: Vec<Message>,
    start: usize,
    /// The message that the last step sent.
    last: Message,
    /// The number of steps.
    pub(super) end: usize,
    /// The roughest of any step.
    pub approximation: Approximation,
}

impl History {
    /// Filters a whole sequence, and shows each step's outcome to `visit`.
    pub fn record(
        filter: &mut Filter,
        stepper: &mut Stepper,
        mut visit: impl FnMut(usize, Filtered) -> Result<()>,
    ) -> Result<Self> {
        let mut history = Self { end: filter.steps.len(), ..Self::default() };
        let mut bytes = 0;
        for step in 0..history.end {
            // With stretches of √n steps, memory grows no faster than √n.
            if step == 0 || (bytes > stepper.budget().memory / 2 && history.messages.len().pow(2) >= history.end) {
                history.checkpoints.push((step, filter.message.clone()));
                history.messages.clear();
                (history.start, bytes) = (step, 0);
            }
            bytes += filter.message.bytes() as u64;
            history.messages.push(filter.message.clone());
            let filtered = filter.advance(stepper)?;
            history.approximation = history.approximation.max(filtered.approximation);
            visit(step, filtered)?;
        }
        history.last.clone_from(&filter.message);
        Ok(history)
    }

    /// Takes one step again, and returns the message that came into it.
    #[inline]
    pub(super) fn repeat(&mut self, step: usize, steps: &Steps, stepper: &mut Stepper) -> Result<&Message> {
        if !(self.start..self.start + self.messages.len()).contains(&step) {
            self.restore(step, steps, stepper)?;
        }
        let incoming = &self.messages[step - self.start];
        stepper.repeat(steps, step, incoming)?;
        Ok(incoming)
    }

    /// The stretch up to this step.
    #[cold]
    fn restore(&mut self, last: usize, steps: &Steps, stepper: &mut Stepper) -> Result<()> {
        let (start, message) = &self.checkpoints[self.checkpoints.partition_point(|(start, _)| *start <= last) - 1];
        self.start = *start;
        self.messages.clear();
        self.messages.push(message.clone());
        for step in self.start..last {
            stepper.forward(steps, step, &self.messages[step - self.start])?;
            self.messages.push(stepper.outgoing.clone());
        }
        Ok(())
    }

    /// Shows `visit` each step's posteriors given all steps, from the last to the first.
    pub fn smooth(
        &mut self,
        steps: &Steps,
        stepper: &mut Stepper,
        mut visit: impl FnMut(usize, &Stepper) -> Result<()>,
    ) -> Result<()> {
        let (mut later, mut earlier) = (Smoothed::default(), Smoothed::default());
        later.copy_filtered(&self.last);
        for step in (0..self.end).rev() {
            let incoming = self.repeat(step, steps, stepper)?;
            stepper.backward(incoming, &later, &mut earlier);
            visit(step, stepper)?;
            std::mem::swap(&mut later, &mut earlier);
        }
        Ok(())
    }
}
