//! What a query returns.

use crate::method::{Estimate, Method, Mixture};
use crate::question::Scenario;

/// The answer to a query.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Answer<'n> {
    /// The query variable, as the network spells it.
    pub variable: &'n str,
    /// What each probability is of: the variable's states, or `STATE` and `not STATE`, or likewise a range. A
    /// continuous variable has a [`mixture`](Self::mixture) instead.
    pub outcomes: Vec<String>,
    /// The most trustworthy method that gave an answer.
    pub method: Method,
    /// That method's probability for each outcome.
    pub posterior: Vec<f64>,
    /// Every method that was run, the most trustworthy first.
    pub results: Vec<Estimate>,
    /// The most probable assignments that ASEO found, over the variables that pruning left open; if the collapsed
    /// method ran, its own, over the variables that it did not sum out.
    pub scenarios: Vec<Scenario<'n>>,
    /// How many variables pruning left open.
    pub(crate) open_variables: usize,
}

impl Answer<'_> {
    /// The probability of one of the [`outcomes`](Self::outcomes).
    pub fn probability(&self, outcome: &str) -> Option<f64> {
        let index = self.outcomes.iter().position(|name| name == outcome)?;
        self.posterior.get(index).copied()
    }

    /// The result of the most trustworthy method that gave an answer.
    pub fn best(&self) -> &Estimate {
        self.result(self.method).expect("an answer's method has a result")
    }

    /// The posterior of a continuous variable.
    pub fn mixture(&self) -> Option<&Mixture> {
        self.best().mixture.as_ref()
    }

    /// One method's result, if it was run.
    pub fn result(&self, method: Method) -> Option<&Estimate> {
        self.results.iter().find(|estimate| estimate.method == method)
    }
}
