//! From cases to a network: states from columns, arcs by search, and tables by counting or EM.

mod alignment;
mod columns;
mod expectation;
pub(crate) mod forecasting;
mod kept;
pub(crate) mod mixed;
pub(crate) mod moments;
mod observations;
pub(crate) mod predictive;
mod reading;
pub(crate) mod regression;
mod resampling;
pub(crate) mod sequences;
mod settings;
pub(crate) mod structure;
mod tables;

pub use columns::LearnedColumn;
pub use settings::{Classes, Criterion, Learning};

pub(crate) use columns::{Dataset, Placement};
pub(crate) use observations::Observations;
pub(crate) use resampling::{deal, resample};
pub(crate) use settings::USUAL_BINS;
pub(crate) use tables::{Fitted, fit_tables};

use crate::network::Network;
use crate::support::{Budget, Result};

/// An empty cell. No variable has so many states.
pub(crate) const GAP: u16 = u16::MAX;

/// The parameters of a network over the dataset's variables.
pub(crate) fn fit_parameters(
    network: &Network,
    dataset: &Dataset,
    learning: &Learning,
    seed: u64,
    budget: &Budget,
) -> Result<Fitted> {
    if !dataset.is_mixed() {
        return fit_tables(network, &Observations::of_dataset(dataset, network), &[], learning, seed, budget);
    }
    let records = mixed::Records::of_dataset(dataset);
    let mut fitted = mixed::Fitting::new(network, &records, learning).fit_from_scratch(false, seed, budget)?;
    fitted.warn(false);
    Ok(fitted)
}
