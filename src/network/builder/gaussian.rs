//! Checking the numbers of a continuous variable.

use super::{Declaration, Fault};
use crate::network::distribution::LARGEST_NUMBER;
use crate::network::{LinearGaussian, VarId};

/// Without `entries`, it is standard normal whatever its parents are.
pub(super) fn checked(
    at: usize,
    name: &str,
    parents: Vec<VarId>,
    entries: Option<Vec<f64>>,
    declarations: &[Declaration],
) -> Result<LinearGaussian, Fault> {
    let (continuous, discrete): (Vec<VarId>, Vec<VarId>) =
        parents.iter().partition(|parent| declarations[parent.0].is_continuous);
    let height: usize = discrete.iter().map(|parent| declarations[parent.0].states.len()).product();
    let width = continuous.len() + 2;
    let entries = entries.unwrap_or_else(|| [vec![0.0; width - 1], vec![1.0]].concat().repeat(height));
    let gaussian = LinearGaussian { parents, discrete, continuous, entries };
    let is_sd = |sd: f64| sd == 0.0 || sd >= 1.0 / LARGEST_NUMBER;
    let problem = if gaussian.entries.len() != height * width {
        format!(
            "has {} numbers, and needs {height} times an intercept, {} slopes and a standard deviation",
            gaussian.entries.len(),
            width - 2
        )
    } else if let Some(number) = gaussian.entries.iter().find(|number| !(0.0..=LARGEST_NUMBER).contains(&number.abs()))
    {
        format!("has the number {number:e}; the limit is {LARGEST_NUMBER:e}")
    } else if let Some(row) = gaussian.rows().find(|row| !is_sd(row.sd)) {
        format!("has the standard deviation {:e}, which must be 0 or at least 1e-100", row.sd)
    } else {
        return Ok(gaussian);
    };
    Err(Fault::new(at, format!("the continuous variable `{name}` {problem}")))
}
