//! Models of one number over time, and their comparison by forecasts from rolling origins.

mod autoregression;
mod fitting;
mod kalman;
mod origins;
mod seasons;
mod series;
mod structural;

pub(crate) use autoregression::autoregression_loss;
pub(crate) use origins::Origins;
pub(crate) use seasons::{Wave, strongest_period, waves};
pub(crate) use series::{Series, mean_and_sd};
pub(crate) use structural::Structural;
