//! Which methods a query tries, in order, and when.

use super::options::Methods;
use super::{Estimate, Method};
use crate::status::Status;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum When {
    Always,
    /// In place of exact inference, if a limit left that without an answer.
    ExactDoesNotFit,
    /// The rules are too large for a table.
    ExactIsUnsupported,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Attempt {
    pub method: Method,
    pub when: When,
}

const BY_TRUST: [Method; 4] = [Method::Exact, Method::Bounded, Method::Aseo, Method::Gibbs];

const USUAL: &[Attempt] = &[
    Attempt { method: Method::Exact, when: When::Always },
    Attempt { method: Method::Bounded, when: When::ExactDoesNotFit },
    Attempt { method: Method::Aseo, when: When::Always },
    Attempt { method: Method::Gibbs, when: When::Always },
];

const BEST: &[Attempt] = &[
    Attempt { method: Method::Exact, when: When::Always },
    Attempt { method: Method::Bounded, when: When::ExactDoesNotFit },
    Attempt { method: Method::Aseo, when: When::ExactIsUnsupported },
];

/// The most trustworthy first.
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
        let exact = results.iter().find(|result| result.method == Method::Exact).map(|result| result.status);
        match self.when {
            When::Always => true,
            When::ExactDoesNotFit => {
                matches!(exact, Some(Status::MemoryLimit | Status::TimeLimit | Status::Interrupted))
            }
            When::ExactIsUnsupported => exact == Some(Status::Unsupported),
        }
    }
}
