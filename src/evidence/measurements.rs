//! Findings about continuous variables, and ranges.

use super::Evidence;
use crate::network::{End, Finding, Interval, Measurement, StateId, VarId};
use crate::support::{InputError, Result};

impl Evidence<'_> {
    /// The continuous `variable` has this value.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if there is no such continuous variable, the value is not finite, or an
    /// earlier finding contradicts this one.
    pub fn measure(&mut self, variable: &str, value: f64) -> Result<&mut Self> {
        self.measure_with_noise(variable, value, 0.0)
    }

    /// Like [`measure`](Self::measure), for a reading whose error is normal with this standard deviation.
    ///
    /// # Errors
    /// The same.
    pub fn measure_with_noise(&mut self, variable: &str, value: f64, sd: f64) -> Result<&mut Self> {
        self.add_measurement(self.network.variable(variable)?, Measurement::Noisy { value, sd })?;
        Ok(self)
    }

    /// `variable` is at least `min` and at most `max`, either of which may be infinite.
    ///
    /// # Errors
    /// The same. A variable of intervals takes a range too, unless that cuts through one of them.
    pub fn within(&mut self, variable: &str, min: f64, max: f64) -> Result<&mut Self> {
        self.add_range(self.network.variable(variable)?, Interval::closed(min, max))?;
        Ok(self)
    }

    /// A variable may get a second finding only if that repeats the first, or lies within its range.
    pub(crate) fn add_measurement(&mut self, id: VarId, measurement: Measurement) -> Result<(), InputError> {
        let variable = &self.network[id];
        let later = measurement.checked(variable)?;
        let Some(&earlier) = self.measurements.get(&id) else {
            self.measurements.insert(id, later);
            return Ok(());
        };
        let narrowed = match (earlier, later) {
            _ if earlier == later => Some(later),
            (Measurement::Set(set), Measurement::Exact(seen)) | (Measurement::Exact(seen), Measurement::Set(set)) => {
                (set == seen).then_some(Measurement::Set(set))
            }
            (Measurement::Range(one), Measurement::Range(other)) => {
                Measurement::Range(one.intersection(&other)).checked(variable).ok()
            }
            (Measurement::Range(range), other) | (other, Measurement::Range(range)) => {
                other.value().filter(|&value| range.holds(value) != End::Excluded).map(|_| other)
            }
            _ => None,
        };
        let [earlier, later] = [earlier, later].map(|measurement| measurement.describe(variable.name()));
        self.measurements
            .insert(id, narrowed.ok_or_else(|| InputError::new(format!("{later} contradicts {earlier}")))?);
        Ok(())
    }

    pub(crate) fn add_range(&mut self, id: VarId, range: Interval) -> Result<(), InputError> {
        let variable = &self.network[id];
        if variable.is_continuous() {
            return self.add_measurement(id, Measurement::Range(range));
        }
        let mut is_inside = variable.states_within(&range)?;
        // A second range narrows the first.
        if let Some(Finding::Likelihood(weights)) = self.findings.get(&id)
            && weights.iter().all(|&weight| weight == 0.0 || weight == 1.0)
        {
            for (is_inside, &weight) in is_inside.iter_mut().zip(weights) {
                *is_inside &= weight > 0.0;
            }
            self.findings.remove(&id);
        }
        let states: Vec<StateId> = variable.state_ids().filter(|state| is_inside[state.index()]).collect();
        if states.is_empty() {
            return Err(InputError::new(format!("no state is left with {}", range.describe(variable.name()))));
        }
        self.add(id, Finding::one_of(variable, &states)?)
    }

    /// Returns the value of a continuous variable, if it is known exactly.
    pub(crate) fn value_of(&self, id: VarId) -> Option<f64> {
        self.measurements.get(&id)?.value()
    }
}
