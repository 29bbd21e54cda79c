//! An assignment with the mass of each term, which can be changed a few variables at a time.

use super::terms::Terms;
use crate::factor::Var;
use crate::network::StateId;
use crate::support::{Budget, Result};

#[derive(Clone)]
pub(super) struct Point {
    pub states: Vec<StateId>,
    /// In ln, by term.
    masses: Vec<f64>,
}

impl Point {
    pub fn new(terms: &Terms, states: Vec<StateId>, budget: &Budget) -> Result<Self> {
        Ok(Self { masses: terms.masses(&states, budget)?, states })
    }

    pub fn log_mass(&self) -> f64 {
        self.masses.iter().sum()
    }

    pub fn log_mass_of(&self, terms: &[usize]) -> f64 {
        terms.iter().map(|&term| self.masses[term]).sum()
    }

    /// At a limit, it stays as it was.
    pub fn move_to(&mut self, terms: &Terms, states: Vec<StateId>, budget: &Budget) -> Result<()> {
        let changed: Vec<Var> = Var::all(states.len()).filter(|&var| states[var] != self.states[var]).collect();
        let touched = terms.touched_by(&changed);
        let masses = touched.iter().map(|&term| terms.mass(term, &states, budget)).collect::<Result<Vec<_>>>()?;
        for (term, mass) in touched.into_iter().zip(masses) {
            self.masses[term] = mass;
        }
        self.states = states;
        Ok(())
    }

    /// Where two assignments differ falls into clusters that share no term. This takes each cluster in which the
    /// other is no worse, so that the gains of separate searches add up.
    pub fn take_best_of(&mut self, other: &Self, terms: &Terms) {
        let mut differs: Vec<bool> = self.states.iter().zip(&other.states).map(|(ours, other)| ours != other).collect();
        let mut is_touched = vec![false; self.masses.len()];
        for start in Var::all(differs.len()) {
            let mut cluster = Vec::new();
            let mut touched = Vec::new();
            let mut pending = vec![start];
            while let Some(var) = pending.pop() {
                if !std::mem::take(&mut differs[var]) {
                    continue;
                }
                cluster.push(var);
                for &term in &terms.of[var] {
                    if !std::mem::replace(&mut is_touched[term], true) {
                        touched.push(term);
                        pending.extend(&terms.all[term].ranked);
                    }
                }
            }
            if other.log_mass_of(&touched) >= self.log_mass_of(&touched) {
                for var in cluster {
                    self.states[var] = other.states[var];
                }
                for term in touched {
                    self.masses[term] = other.masses[term];
                }
            }
        }
    }
}
