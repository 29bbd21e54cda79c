//! The messages of an elimination with utilities.

use crate::factor::Factor;
use crate::factor::pool::Pool;
use crate::support::{Error, Result};

/// A table whose largest mass is below this may have lost terms to underflow.
const LEAST_PEAK: f64 = 1e-250;
/// Masses that differ by less than this share differ only by rounding.
const ROUNDING: f64 = 1e-14;

/// For each joint state of some variables, its mass in any scale, and the expected utility given it.
#[derive(Clone, Default)]
pub(crate) struct Valuation {
    pub mass: Factor,
    /// It is `None` where it is 0 throughout.
    pub utility: Option<Factor>,
}

/// The largest mass, which must leave no doubt of underflow.
pub(super) fn peak(mass: &Factor) -> Result<f64> {
    let (_, peak) = mass.positive_range();
    if peak < LEAST_PEAK { Err(Error::impossible()) } else { Ok(peak) }
}

/// Entry by entry, where 0/0 is 0.
pub(super) fn divide(values: &mut [f64], masses: &[f64]) {
    for (value, &mass) in values.iter_mut().zip(masses) {
        *value = if mass >= f64::MIN_POSITIVE { *value / mass } else { 0.0 };
    }
}

impl Valuation {
    /// `weighted` is the utility times the mass, in the same layout.
    pub(super) fn new(mut mass: Factor, weighted: Option<Factor>) -> Result<Self> {
        let peak = peak(&mass)?;
        let mut utility = weighted;
        if let Some(utility) = &mut utility {
            divide(&mut utility.values, &mass.values);
        }
        for value in &mut mass.values {
            *value /= peak;
        }
        Ok(Self { mass, utility })
    }

    /// What is left of this when a part of it, in the same layout, is taken out.
    pub(super) fn without(mut self, part: &Self) -> Result<Self> {
        divide(&mut self.mass.values, &part.mass.values);
        if let (Some(whole), Some(part_utility)) = (&mut self.utility, &part.utility) {
            for (whole, added) in whole.values.iter_mut().zip(&part_utility.values) {
                *whole -= added;
            }
        }
        Ok(Self { utility: self.utility, ..Self::new(self.mass, None)? })
    }

    pub(super) fn give_back_to(self, pool: &mut Pool) {
        pool.give_back(self.mass);
        pool.give_back(self.utility.unwrap_or_default());
    }

    /// Summing out a variable with no finding below it leaves a mass of 1 throughout, which needs no table.
    pub(super) fn drop_constant_mass(&mut self, pool: &mut Pool) {
        if self.mass.values.iter().all(|&mass| mass >= 1.0 - ROUNDING) {
            pool.give_back(std::mem::replace(&mut self.mass, Factor::filled(&[], &[], 1.0)));
        }
    }
}
