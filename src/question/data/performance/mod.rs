//! How well a network predicts cases.

mod errors;
mod folds;
mod horizons;
mod measures;
mod metrics;
mod scoring;
mod sequences;

pub use horizons::Horizon;
pub use measures::Performance;
pub use metrics::Metrics;

pub(super) use folds::Folds;
