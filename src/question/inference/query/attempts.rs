//! Which methods a query tries, in order, and when.

use crate::method::{Estimate, Method, Methods};
use crate::support::Status;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum When {
    Always,
    /// In place of exact inference, if a limit left that without an answer.
    ExactDoesNotFit,
    /// The rules are too large for a table.
    ExactIsUnsupported,
    /// It holds too little of the mass, or has no answer.
    AseoIsUnreliable,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Attempt {
    pub method: Method,
    pub when: When,
}

pub(super) const BY_TRUST: [Method; 5] =
    [Method::Exact, Method::Bounded, Method::Collapsed, Method::Aseo, Method::Gibbs];

const USUAL: &[Attempt] = &[
    Attempt { method: Method::Exact, when: When::Always },
    Attempt { method: Method::Bounded, when: When::ExactDoesNotFit },
    Attempt { method: Method::Collapsed, when: When::ExactIsUnsupported },
    Attempt { method: Method::Aseo, when: When::Always },
    Attempt { method: Method::Collapsed, when: When::AseoIsUnreliable },
    Attempt { method: Method::Gibbs, when: When::Always },
];

const BEST: &[Attempt] = &[
    Attempt { method: Method::Exact, when: When::Always },
    Attempt { method: Method::Bounded, when: When::ExactDoesNotFit },
    Attempt { method: Method::Collapsed, when: When::ExactIsUnsupported },
];

/// In the order in which they run.
pub(super) fn attempts(methods: &Methods) -> Vec<Attempt> {
    match methods {
        Methods::Usual => USUAL.to_vec(),
        Methods::Best => BEST.to_vec(),
        Methods::Listed(listed) => {
            let chosen = BY_TRUST.into_iter().filter(|method| listed.contains(method));
            chosen.map(|method| Attempt { method, when: When::Always }).collect()
        }
    }
}

impl Attempt {
    pub fn is_due(&self, results: &[Estimate]) -> bool {
        if results.iter().any(|result| result.method == self.method) {
            return false;
        }
        let exact = results.iter().find(|result| result.method == Method::Exact).map(|result| result.status);
        let aseo = results.iter().find(|result| result.method == Method::Aseo);
        match self.when {
            When::AseoIsUnreliable => aseo.is_some_and(|aseo| aseo.is_unreliable() || aseo.posterior.is_none()),
            When::Always => true,
            When::ExactDoesNotFit => {
                matches!(exact, Some(Status::MemoryLimit | Status::TimeLimit | Status::Interrupted))
            }
            When::ExactIsUnsupported => exact == Some(Status::Unsupported),
        }
    }
}
