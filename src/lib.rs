//! Queries on Bayesian networks that say how far off they can be, and the k best answer sets of any
//! clingo program ([`aseo`]). A network can also be [`learn`]ed from cases, fill their gaps ([`Predictor`]),
//! and [`decide`].
//!
//! # A query
//!
//! Load a [`Network`], state [`Evidence`] about it, and ask.
//!
//! ```
//! use bnquery::{Evidence, Network, Options};
//!
//! let network = Network::load("networks/asia.bif")?;
//! let mut evidence = Evidence::new(&network);
//! evidence.observe("smoke", "yes")?.observe("xray", "yes")?;
//!
//! let answer = bnquery::query("lung", &evidence, &Options::default())?;
//! assert!((answer.probability("yes").unwrap() - 0.646).abs() < 0.001);
//! # Ok::<(), bnquery::Error>(())
//! ```
//!
//! # How far off it can be
//!
//! Every [`Estimate`] has a [`Status`] that says why it stopped. ASEO's comes with intervals that
//! always hold the truth, however small k is.
//!
//! ```
//! # use bnquery::{Evidence, Method, Network, Options};
//! # let network = Network::load("networks/asia.bif")?;
//! let options = Options::default().methods([Method::Aseo, Method::Exact]).k(2);
//! let answer = bnquery::query("dysp=yes", &Evidence::new(&network), &options)?;
//!
//! let aseo = answer.result(Method::Aseo).unwrap();
//! let [low, high] = aseo.certain.as_ref().unwrap()[0];
//! assert!(low <= answer.posterior[0] && answer.posterior[0] <= high);
//! assert!(aseo.mass_covered().unwrap() < 1.0);
//! # Ok::<(), bnquery::Error>(())
//! ```
//!
//! # Scenarios, all marginals, and impossible evidence
//!
//! ```
//! # use bnquery::{Error, Evidence, Network, Options};
//! # let network = Network::load("networks/asia.bif")?;
//! let mut evidence = Evidence::new(&network);
//! evidence.parse(r#"{"dysp": true, "xray": {"yes": 0.9, "no": 0.2}}"#)?;
//!
//! let explanation = bnquery::explain(&evidence, &Options::default().k(3))?;
//! assert!(explanation.scenarios[0].assignment().any(|pair| pair == ("bronc", "yes")));
//!
//! let marginals = bnquery::marginals(&evidence, &Options::default())?;
//! assert_eq!(marginals.estimates.len(), network.variables().len());
//!
//! evidence.observe("either", "no")?.observe("lung", "yes")?;
//! let Err(Error::Impossible { conflict, .. }) = bnquery::marginals(&evidence, &Options::default()) else { panic!() };
//! assert_eq!(conflict, ["lung=yes", "either=no"]);
//! # Ok::<(), bnquery::Error>(())
//! ```
#![deny(unsafe_code, missing_docs)]

pub mod aseo;
mod drawing;
mod evidence;
mod factor;
mod formats;
#[doc(hidden)]
pub mod internal;
mod learning;
mod method;
mod network;
mod prune;
mod question;
mod ranking;
#[allow(missing_docs)] // Reachable only through `internal`.
mod report;
mod sequence;
#[allow(missing_docs)] // Reachable only through `internal`.
mod study;
mod support;
mod view;

pub use drawing::{Picture, draw};
pub use evidence::Evidence;
pub use formats::LoadOptions;
pub use formats::cases::{Cases, Reading, Unseen, WeightKind};
pub use learning::{Classes, Criterion, LearnedColumn, Learning};
pub use method::{Component, Draws, Estimate, Method, Mixture, Options, Sampled};
pub use ndarray;
pub use network::model::{self, Model, Model as NetworkBuilder};
pub use network::{DateOrder, DecimalMark, Network, Variable};
pub use prune::Pruning;
pub use question::{
    Advice, Answer, CausalEffect, Choice, Comparison, Contrast, Decision, Effect, Explanation, Forecaster, Graph,
    Horizon, Information, Input, Joint, Learned, LearnedArc, Marginals, Performance, Predicted, Prediction, Predictor,
    Probability, Response, Scenario, Score, Scorer, Selection, Sensitivity, Strategy, Tracked, TrackedPath, TrackedRow,
    Tracking, advise, cross_validate, decide, discretise, effect, effect_with, encode, explain, fit, joint, learn,
    marginals, probability, query, sample, score, sensitivity, track, variables_of, with_best_policy,
};
pub use ranking::Engine;
pub use report::{Envelope, Report};

pub use support::{Error, InputError, Shortage, Status, Warning, parse_size};
pub use view::Viewer;
