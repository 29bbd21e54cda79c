//! A group's Gaussian, conditioned on its findings one after another.
//!
//! It is kept as a square root of the covariance (Potter's form of the Kalman update), which holds its digits at
//! extreme scales and allows variances of 0.

use rand_xoshiro::Xoshiro256PlusPlus;

use super::normal::{Normal, Truncated, standard_normal};
use super::{Density, Group};
use crate::network::{End, Interval, Measurement, Network, Regression, StateId};
use crate::support::{Budget, Result};

/// What is this small, as a share of the terms that it was computed from, is rounding.
const ROUNDED_SD: f64 = 1e-13;
const ROUNDED_VALUE: f64 = 1e-12;
/// A reading is sharp if its noise is less than this share of what was known before.
const SHARP: f64 = 1e-8;

/// A linear function of the unobserved variables, and how large the terms behind it were.
#[derive(Clone, Copy, Default)]
struct Moment {
    mean: f64,
    size_of_mean: f64,
    size_of_sd: f64,
}

/// Its value, or else its slot.
type Parent = (f64, Option<usize>);

/// Each unobserved variable is its mean plus its loadings times independent standard normals.
#[derive(Default)]
pub(crate) struct Conditional {
    moments: Vec<Moment>,
    /// A row for each unobserved variable.
    loadings: Vec<f64>,
    /// The loadings of the finding at hand.
    finding: Vec<f64>,
}

/// Returns the dot product of two slices of the same length.
#[inline]
pub(crate) fn dot(one: &[f64], other: &[f64]) -> f64 {
    const LEAST_VECTORISED: usize = 16;
    if one.len() >= LEAST_VECTORISED {
        return ndarray::aview1(one).dot(&ndarray::aview1(other));
    }
    one.iter().zip(other).map(|(a, b)| a * b).sum()
}

impl Conditional {
    /// With room for any of these groups.
    pub fn new<'g>(groups: impl IntoIterator<Item = &'g Group>, budget: &Budget) -> Result<Self> {
        let largest = groups.into_iter().map(|group| group.latent.len()).max().unwrap_or(0) as f64;
        if largest > 100.0 {
            budget.admit(largest * largest * size_of::<f64>() as f64)?;
        }
        Ok(Self::default())
    }

    pub fn loadings(&self, slot: usize) -> &[f64] {
        &self.loadings[slot * self.finding.len()..][..self.finding.len()]
    }

    pub fn mean(&self, slot: usize) -> f64 {
        self.moments[slot].mean
    }

    pub fn covariance(&self, one: usize, other: usize) -> f64 {
        dot(self.loadings(one), self.loadings(other))
    }

    fn sd(&self, slot: usize) -> f64 {
        let sd = self.covariance(slot, slot).sqrt();
        if sd > ROUNDED_SD * self.moments[slot].size_of_sd { sd } else { 0.0 }
    }

    /// Conditions on all findings but ranges, and returns their density. `world` and `values` are by variable.
    pub fn condition(&mut self, group: &Group, network: &Network, world: &[StateId], values: &[f64]) -> Density {
        self.reset(group.latent.len());
        let mut density = Density::default();
        for member in &group.members {
            let gaussian = network[member.id].gaussian().expect("the members of a group are continuous");
            let regression = gaussian.row(network.row_at(&gaussian.discrete, world));
            let parents = gaussian.continuous.iter().zip(&member.parent_slots).map(|(id, &slot)| (values[id.0], slot));
            let Some(slot) = member.slot else {
                density = density.times(self.add_observed(regression, parents, values[member.id.0]));
                continue;
            };
            self.add_latent(regression, parents);
            if let Some(Measurement::Noisy { value, sd }) = member.vague_finding {
                density = density.times(self.observe(self.moments[slot], sd, value));
            }
        }
        density
    }

    /// No variables yet, and room for so many unobserved ones.
    #[inline]
    pub fn reset(&mut self, count: usize) {
        self.moments.clear();
        self.loadings.clear();
        self.loadings.resize(count * count, 0.0);
        self.finding.resize(count, 0.0);
    }

    /// Gives the next slot to an unobserved variable.
    #[inline]
    pub fn add_latent(&mut self, regression: Regression, parents: impl IntoIterator<Item = Parent>) {
        let mut moment = self.predict(regression, parents);
        let (slot, count) = (self.moments.len(), self.finding.len());
        self.finding[slot] = regression.sd;
        moment.size_of_sd += regression.sd;
        self.loadings[slot * count..][..count].copy_from_slice(&self.finding);
        self.moments.push(moment);
    }

    /// Gives the next slot to a variable that is its mean plus these loadings times the first standard normals.
    #[inline]
    pub fn add_loaded(&mut self, mean: f64, loadings: &[f64]) {
        self.loadings[self.moments.len() * self.finding.len()..][..loadings.len()].copy_from_slice(loadings);
        let size_of_sd = loadings.iter().map(|loading| loading.abs()).sum();
        self.moments.push(Moment { mean, size_of_mean: mean.abs(), size_of_sd });
    }

    /// Conditions on a variable's value, and returns its density.
    #[inline]
    pub fn add_observed(
        &mut self,
        regression: Regression,
        parents: impl IntoIterator<Item = Parent>,
        value: f64,
    ) -> Density {
        let moment = self.predict(regression, parents);
        self.observe(moment, regression.sd, value)
    }

    /// A regression on its parents, whose loadings are left in `finding`.
    #[inline]
    fn predict(&mut self, regression: Regression, parents: impl IntoIterator<Item = Parent>) -> Moment {
        let mut sum = Moment { mean: regression.intercept, size_of_mean: regression.intercept.abs(), size_of_sd: 0.0 };
        let count = self.finding.len();
        self.finding.fill(0.0);
        for (&slope, (value, slot)) in regression.slopes.iter().zip(parents) {
            let known = Moment { mean: value, size_of_mean: value.abs(), size_of_sd: 0.0 };
            let moment = slot.map_or(known, |slot| self.moments[slot]);
            sum.mean += slope * moment.mean;
            sum.size_of_mean += slope.abs() * moment.size_of_mean;
            sum.size_of_sd += slope.abs() * moment.size_of_sd;
            if let Some(slot) = slot {
                for (loading, of_parent) in self.finding.iter_mut().zip(&self.loadings[slot * count..]) {
                    *loading += slope * of_parent;
                }
            }
        }
        sum
    }

    /// The function in `finding`, plus noise, has this value.
    #[inline]
    fn observe(&mut self, predicted: Moment, noise: f64, value: f64) -> Density {
        let residual = value - predicted.mean;
        let variance = dot(&self.finding, &self.finding) + noise * noise;
        let sd = variance.sqrt();
        if noise == 0.0 && sd <= ROUNDED_SD * predicted.size_of_sd {
            let is_met = residual.abs() <= ROUNDED_VALUE * predicted.size_of_mean;
            return if is_met { Density::POINT_MASS } else { Density::ZERO };
        }
        let shrinkage = 1.0 / (1.0 + noise / sd);
        for (moment, loadings) in self.moments.iter_mut().zip(self.loadings.chunks_mut(self.finding.len().max(1))) {
            let gain = dot(loadings, &self.finding) / variance;
            if gain == 0.0 {
                continue;
            }
            moment.mean += gain * residual;
            moment.size_of_mean += gain.abs() * (value.abs() + predicted.size_of_mean);
            let take_away = |loadings: &mut [f64], factor: f64| {
                loadings
                    .iter_mut()
                    .zip(&self.finding)
                    .for_each(|(loading, of_finding)| *loading -= factor * of_finding);
            };
            if noise == 0.0 || noise > SHARP * sd {
                take_away(loadings, shrinkage * gain);
                continue;
            }
            // Rounding would swallow what so sharp a reading leaves, so all is taken out, twice, and that is put back.
            take_away(loadings, gain);
            let left = dot(loadings, &self.finding) / variance;
            take_away(loadings, left);
            take_away(loadings, -gain * noise / sd);
            moment.size_of_sd = moment.size_of_sd.min(dot(loadings, loadings).sqrt() / SHARP);
        }
        Density::normal(value, predicted.mean, sd)
    }

    /// The probability of a variable's range, and the variable within it, unless it has no variance.
    fn truncate(&self, slot: usize, range: &Interval) -> (Density, Option<Truncated>) {
        let (mean, sd) = (self.mean(slot), self.sd(slot));
        if sd == 0.0 {
            return (Density::of_log(f64::from(range.holds(mean) != End::Excluded).ln()), None);
        }
        let truncated = Truncated::new((range.low.0 - mean) / sd, (range.high.0 - mean) / sd);
        let at_mode = Density::kernel(mean.max(range.low.0).min(range.high.0), mean, sd);
        (at_mode.times(Density::of_log(truncated.log_probability_beside_mode())), Some(truncated))
    }

    /// The density of all findings of a group that has at most one range.
    pub fn likelihood(&mut self, group: &Group, network: &Network, world: &[StateId], values: &[f64]) -> Density {
        let density = self.condition(group, network, world, values);
        group.ranges().fold(density, |density, (slot, range)| density.times(self.truncate(slot, &range).0))
    }

    /// Draws each variable that has a range within it, and conditions on that (the GHK simulator). Returns the weight.
    pub fn draw_ranges(&mut self, group: &Group, random: &mut Xoshiro256PlusPlus) -> Density {
        let mut weight = Density::default();
        for (slot, range) in group.ranges() {
            let (probability, truncated) = self.truncate(slot, &range);
            weight = weight.times(probability);
            if let Some(truncated) = truncated.filter(|_| !weight.is_zero()) {
                let value = (self.mean(slot) + self.sd(slot) * truncated.draw(random)).clamp(range.low.0, range.high.0);
                self.finding = self.loadings(slot).to_vec();
                self.observe(self.moments[slot], 0.0, value);
                self.moments[slot].mean = value;
            }
        }
        weight
    }

    /// Writes a value for each unobserved variable, after `draw_ranges`.
    pub fn draw(&mut self, group: &Group, values: &mut [f64], random: &mut Xoshiro256PlusPlus) {
        self.finding.fill_with(|| standard_normal(random));
        for (slot, id) in group.latent.iter().enumerate() {
            let noise = if self.sd(slot) > 0.0 { dot(self.loadings(slot), &self.finding) } else { 0.0 };
            values[id.0] = self.mean(slot) + noise;
        }
    }

    /// One variable's distribution, with any ranges left out or already drawn.
    pub fn marginal(&self, slot: usize) -> Normal {
        Normal::new(self.mean(slot), self.sd(slot))
    }

    /// The same, given the group's range if it has one.
    pub fn marginal_within_range(&self, group: &Group, slot: usize) -> Normal {
        let confined = group.ranges().next().and_then(|(other, range)| Some((other, self.truncate(other, &range).1?)));
        let Some((other, truncated)) = confined.filter(|&(other, _)| self.covariance(slot, other) != 0.0) else {
            return self.marginal(slot);
        };
        let slope = self.covariance(slot, other) / self.covariance(other, other);
        let pairs = self.loadings(slot).iter().zip(self.loadings(other));
        let noise = pairs.map(|(ours, theirs)| (ours - slope * theirs).powi(2)).sum::<f64>().sqrt();
        let loading = slope * self.sd(other);
        Normal {
            centre: self.mean(slot) + loading * truncated.mode,
            noise,
            truncated: Some(Box::new((loading, truncated))),
        }
    }
}
