//! Inference along a sequence, by the interface algorithm (Murphy, 2002): one time step is planned once, and a
//! message over the variables that have children in later steps is passed on.

mod filtering;
mod message;
mod model;
mod paths;
pub(crate) mod reading;
mod smoothing;
mod step;
mod steps;

pub(crate) use filtering::{Filter, Filtered, Scratch};
pub(crate) use message::Approximation;
pub(crate) use model::{Family, Model};
pub(crate) use paths::best_paths;
pub(crate) use smoothing::History;
pub(crate) use step::{Chain, Regressed, Stepper, Task};
pub(crate) use steps::{GAP, Steps};
