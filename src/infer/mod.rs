//! From a problem to an answer: the methods, and the questions that use them.

mod advise;
mod answer;
mod attempts;
mod bounded;
mod bounds;
mod chain_rule;
mod collapsed;
mod encode;
mod exact;
mod explain;
mod gibbs;
mod joint;
mod marginals;
mod options;
mod possible;
mod prepared;
mod probability;
mod query;
mod question;
mod reconcile;
mod rules;
mod sample;
mod scorer;
mod top_k;
mod worlds;

pub use advise::{Advice, advise};
pub use answer::{Answer, Estimate, Scenario};
pub use encode::encode;
pub use explain::{Explanation, explain, explain_over};
pub use joint::{Joint, joint};
pub use marginals::{Marginals, marginals, marginals_of};
pub use options::{Method, Options};
pub use probability::{Probability, probability};
pub use query::{query, query_with_figures};
pub use sample::{Draws, Sampled, sample};
pub use scorer::{Score, Scorer};

pub(crate) use answer::{Checkpoint, Detail};
pub(crate) use marginals::marginals_where_possible;
pub(crate) use options::Methods;
pub(crate) use possible::{check_possible, with_conflict};
pub(crate) use query::ask;
pub(crate) use question::Question;
