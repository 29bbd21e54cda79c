//! Which numbers of a given network stay as they are when it is learned anew.

use super::Learning;
use super::observations::Tables;
use crate::network::{LinearGaussian, Network, VarId, without_step};
use crate::support::{InputError, Result, Warning};

/// Asks `--keep` for the intercept and the slopes alone.
pub(super) const ONLY_MEAN: &str = ":mean";

#[derive(Clone, Default)]
pub(crate) struct Kept {
    /// By variable and then by entry of its table or its regressions. It is empty for a variable that keeps nothing.
    entries: Vec<Vec<bool>>,
    /// The variables whose zeros are given up, since the cases show what those rule out.
    contradicted: Vec<String>,
}

fn is_slope(gaussian: &LinearGaussian, place: usize, is_wanted: impl Fn(f64) -> bool) -> bool {
    is_wanted(gaussian.row(0).slopes[place])
}

impl Kept {
    /// `available` counts the rows that show each whole family.
    pub(super) fn new(given: &Network, learning: &Learning, available: impl FnOnce() -> Tables) -> Result<Self> {
        let mut kept = Self { entries: vec![Vec::new(); given.size()], contradicted: Vec::new() };
        if learning.keep.is_empty() && !learning.keeps_zeros {
            return Ok(kept);
        }
        let available = available();
        for (id, variable) in given.ids().zip(given.variables()) {
            let is_named = |ending: &str| {
                let mut names = learning.keep.iter().filter_map(|name| name.strip_suffix(ending));
                names.any(|name| name == variable.name() || name == without_step(variable.name()))
            };
            if let Some(gaussian) = variable.gaussian() {
                if is_named("") || is_named(ONLY_MEAN) {
                    kept.keep_mean(id, gaussian, is_named(""));
                }
                continue;
            }
            let mut pairs = variable.entries().iter().zip(&available[id.0]);
            let is_contradicted = pairs.any(|(&entry, &count)| entry == 0.0 && count > 0.0);
            if is_named("") && is_contradicted {
                let cause =
                    format!("`{}` is to be kept, but some case has probability 0 in its table", variable.name());
                return Err(InputError::new(cause).into());
            } else if is_named("") {
                kept.entries[id.0] = vec![true; variable.entries().len()];
            } else if learning.keeps_zeros && is_contradicted {
                kept.contradicted.push(variable.name().to_owned());
            } else if learning.keeps_zeros && variable.entries().contains(&0.0) {
                kept.entries[id.0] = variable.entries().iter().map(|&entry| entry == 0.0).collect();
            }
        }
        Ok(kept)
    }

    fn keep_entry(&mut self, id: VarId, gaussian: &LinearGaussian, entry: usize) {
        self.entries[id.0].resize(gaussian.entries.len(), false);
        self.entries[id.0][entry] = true;
    }

    fn keep_mean(&mut self, id: VarId, gaussian: &LinearGaussian, with_sd: bool) {
        for entry in (0..gaussian.entries.len()).filter(|entry| with_sd || (entry + 1) % gaussian.width() != 0) {
            self.keep_entry(id, gaussian, entry);
        }
    }

    /// Cases say nothing about the origin and the unit of a hidden number, so the network must. `column` gives the node
    /// that a variable is a copy of.
    pub(super) fn keep_scales(&mut self, given: &Network, hidden: &[VarId], column: impl Fn(VarId) -> VarId) {
        for (id, own) in given.gaussians().filter(|&(id, _)| hidden.contains(&column(id))) {
            let is_certain = own.rows().all(|row| row.sd == 0.0);
            let is_carried = |(place, &parent): (usize, &VarId)| {
                hidden.contains(&column(parent)) && is_slope(own, place, |slope| slope == 1.0)
            };
            // A random walk, a trend or a sum is a definition rather than a guess.
            if is_certain || own.continuous.iter().enumerate().any(is_carried) {
                self.keep_mean(id, own, is_certain);
            }
        }
        for (&node, own) in hidden.iter().filter_map(|node| Some((node, given[*node].gaussian()?))) {
            let first_child = |is_wanted: fn(f64) -> bool| {
                given.gaussians().filter(|&(child, _)| column(child) != node).find_map(|(child, gaussian)| {
                    let place = gaussian.continuous.iter().position(|&parent| column(parent) == node)?;
                    is_slope(gaussian, place, is_wanted).then_some((child, gaussian, place))
                })
            };
            let gauge = first_child(|slope| slope == 1.0);
            if own.parents.is_empty() && (gauge.is_none() || own.entries == [0.0, 1.0]) {
                self.keep_mean(node, own, true);
            } else if let Some((child, gaussian, place)) = gauge.or_else(|| first_child(|slope| slope != 0.0)) {
                self.keep_entry(child, gaussian, 0);
                self.keep_entry(child, gaussian, 1 + place);
            }
        }
    }

    /// Returns whether each entry stays, or nothing if none does.
    pub(super) fn of(&self, id: VarId) -> &[bool] {
        self.entries.get(id.0).map_or(&[], Vec::as_slice)
    }

    pub(super) fn is_whole(&self, id: VarId) -> bool {
        !self.of(id).is_empty() && self.of(id).iter().all(|&is_kept| is_kept)
    }

    /// Sets to 0 those of a table's numbers that stay.
    pub(super) fn clear(&self, id: VarId, numbers: &mut [f64]) {
        numbers.iter_mut().zip(self.of(id)).filter(|(_, is_kept)| **is_kept).for_each(|(number, _)| *number = 0.0);
    }

    pub(super) fn warning(&self) -> Option<Warning> {
        (!self.contradicted.is_empty()).then(|| Warning::ZerosGivenUp(self.contradicted.clone()))
    }
}

impl Learning {
    /// Returns these settings with each name of `keep` spelt as the network does.
    pub(crate) fn with_kept_names(&self, network: &Network) -> Result<Self> {
        let nodes = network.transition().unwrap_or(network);
        let spelt = |text: &String| -> Result<String> {
            let Some(name) = text.strip_suffix(ONLY_MEAN).filter(|_| nodes.exactly_named(text).is_none()) else {
                return Ok(nodes[nodes.variable(text)?].name().to_owned());
            };
            let variable = &nodes[nodes.variable(name)?];
            if variable.gaussian().is_none() {
                let cause = format!("`{name}` is no normal number, so it has no mean to keep; write --keep {name}");
                return Err(InputError::new(cause).into());
            }
            Ok(format!("{}{ONLY_MEAN}", variable.name()))
        };
        Ok(Self { keep: self.keep.iter().map(spelt).collect::<Result<_>>()?, ..self.clone() })
    }
}
