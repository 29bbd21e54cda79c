//! A policy as rows that a person can read: only what changes the choice, and only what can happen.

use super::Policy;
use crate::network::{StateId, VarId};

pub(crate) struct Row {
    /// The earliest first. What is not named may be in any state.
    pub when: Vec<(VarId, StateId)>,
    pub choice: StateId,
    /// Each option that is allowed, with its expected utility.
    pub options: Vec<(StateId, f64)>,
}

/// Some of a policy's rows, over the axes that are left.
struct Grid {
    /// Places in the policy's family, slowest first, with their numbers of states.
    axes: Vec<(usize, usize)>,
    /// It is `None` for a row that cannot happen.
    choices: Vec<Option<StateId>>,
    /// For each row its mass, and then each option's expected utility times that.
    sums: Vec<f64>,
}

impl Grid {
    fn new(policy: &Policy) -> Self {
        let height = policy.choices.len();
        let options = policy.states[0].len();
        let axes = policy.states.iter().map(|states| states.len()).enumerate().skip(1).collect();
        let mut grid =
            Self { axes, choices: Vec::with_capacity(height), sums: Vec::with_capacity(height * (options + 1)) };
        for (row, &choice) in policy.choices.iter().enumerate() {
            let is_possible = policy.masses[row..].iter().step_by(height).all(|&mass| mass >= f64::MIN_POSITIVE);
            let mass = if is_possible { policy.masses[choice.index() * height + row] } else { 0.0 };
            grid.choices.push(is_possible.then_some(choice));
            grid.sums.push(mass);
            grid.sums.extend(policy.utilities[row..].iter().step_by(height).map(|utility| mass * utility));
        }
        grid
    }

    fn width(&self) -> usize {
        self.sums.len() / self.choices.len()
    }

    /// Returns `None` if the choice depends on this axis.
    fn without(&self, axis: usize) -> Option<Self> {
        let card = self.axes[axis].1;
        let run: usize = self.axes[axis + 1..].iter().map(|axis| axis.1).product();
        let mut choices = vec![None; self.choices.len() / card];
        for (merged, block) in choices.chunks_mut(run).zip(self.choices.chunks(run * card)) {
            for (place, &choice) in (0..run).cycle().zip(block) {
                if choice.is_some_and(|choice| *merged[place].get_or_insert(choice) != choice) {
                    return None;
                }
            }
        }
        let length = run * self.width();
        let mut sums = vec![0.0; self.sums.len() / card];
        for (merged, block) in sums.chunks_mut(length).zip(self.sums.chunks(length * card)) {
            for (place, added) in (0..length).cycle().zip(block) {
                merged[place] += added;
            }
        }
        Some(Self { axes: [&self.axes[..axis], &self.axes[axis + 1..]].concat(), choices, sums })
    }

    /// The rows with one state of the last axis, which is the earliest.
    fn slice(&self, state: usize) -> Self {
        let (&(_, card), axes) = self.axes.split_last().expect("a grid is sliced only if it has an axis");
        let choices = self.choices[state..].iter().step_by(card).copied().collect();
        let mut sums = Vec::with_capacity(self.sums.len() / card);
        for row in self.sums.chunks(self.width()).skip(state).step_by(card) {
            sums.extend_from_slice(row);
        }
        Self { axes: axes.to_vec(), choices, sums }
    }

    fn list(mut self, policy: &Policy, when: &mut Vec<(VarId, StateId)>, rows: &mut Vec<Row>) {
        // Of two variables that tell the same, the later one stays.
        for axis in (0..self.axes.len()).rev() {
            self = self.without(axis).unwrap_or(self);
        }
        if let Some(&(member, card)) = self.axes.last() {
            for state in 0..card {
                when.push((policy.family[member], policy.states[member][state]));
                self.slice(state).list(policy, when, rows);
                when.pop();
            }
        } else if let Some(choice) = self.choices[0] {
            let options =
                policy.states[0].iter().zip(&self.sums[1..]).map(|(&option, sum)| (option, sum / self.sums[0]));
            rows.push(Row { when: when.clone(), choice: policy.states[0][choice.index()], options: options.collect() });
        }
    }
}

impl Policy {
    /// No two of them apply at once.
    pub fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        Grid::new(self).list(self, &mut Vec::new(), &mut rows);
        rows
    }
}
