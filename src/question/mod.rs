//! What a command asks: each question prunes the network, chooses among the methods, and names what they find.

mod conflict;
pub(crate) mod data;
mod decision;
mod inference;
mod target;

pub use data::learn::{Forecaster, Graph, Learned, LearnedArc, Selection, fit, learn};
pub use data::performance::{Horizon, Metrics, Performance};
pub use data::predict::{Predicted, Prediction, Predictor};
pub use data::scorer::{Score, Scorer};
pub use data::scores::{cross_validate, score};
pub use data::track::{Tracked, TrackedPath, TrackedRow, Tracking, track};
pub use decision::advise::{Advice, advise};
pub use decision::decide::{Choice, Decision, Information, Strategy, decide, with_best_policy};
pub use decision::effect::{CausalEffect, Comparison, Contrast, Response, effect, effect_with, variables_of};
pub use decision::sensitivity::{Effect, Input, Sensitivity, sensitivity};
pub use inference::discretise::discretise;
pub use inference::encode::encode;
pub use inference::explain::{Explanation, explain};
pub use inference::joint::{Joint, joint};
pub use inference::marginals::{Marginals, marginals};
pub use inference::probability::{Probability, probability};
pub use inference::query::{Answer, query};
pub use inference::sample::sample;
pub use inference::scenario::Scenario;

pub(crate) use conflict::{answered, with_conflict};
pub(crate) use decision::decide::{Outlook, Worth};
pub(crate) use inference::marginals::marginals_where_possible;
pub(crate) use inference::query::ask;
pub(crate) use target::Target;
