//! Minimising a smooth function by limited-memory BFGS, with a backtracking line search.

use std::collections::VecDeque;

use ndarray::Array1;

use crate::support::Budget;

const MEMORY: usize = 10;
const MOST_HALVINGS: usize = 50;
const SUFFICIENT_DECREASE: f64 = 1e-4;
const LEAST_RELATIVE_GAIN: f64 = 1e-8;

type Vector = Array1<f64>;

/// The two-loop recursion, over pairs of a step and the change that it made in the gradient.
fn descent(gradient: &Vector, history: &VecDeque<(Vector, Vector)>) -> Vector {
    let mut direction = -gradient;
    let mut factors = Vec::new();
    for (step, change) in history.iter().rev() {
        let factor = step.dot(&direction) / step.dot(change);
        direction.scaled_add(-factor, change);
        factors.push(factor);
    }
    direction *= match history.back() {
        Some((step, change)) => step.dot(change) / change.dot(change),
        None => 1.0 / gradient.dot(gradient).sqrt().max(1.0),
    };
    for ((step, change), factor) in history.iter().zip(factors.iter().rev()) {
        let correction = factor - change.dot(&direction) / step.dot(change);
        direction.scaled_add(correction, step);
    }
    direction
}

/// `objective` gives the value and the gradient. At a limit, the result is the best point so far.
pub(crate) fn minimise(
    mut point: Vector,
    objective: impl Fn(&Vector) -> (f64, Vector),
    steps: usize,
    budget: &Budget,
) -> Vector {
    let (mut value, mut gradient) = objective(&point);
    let mut history = VecDeque::new();
    for _ in 0..steps {
        let mut step = descent(&gradient, &history);
        let mut accepted = None;
        for _ in 0..MOST_HALVINGS {
            let trial = objective(&(&point + &step));
            if trial.0 <= value + SUFFICIENT_DECREASE * step.dot(&gradient) {
                accepted = Some(trial);
                break;
            }
            step /= 2.0;
        }
        let Some((next_value, next_gradient)) = accepted else { break };
        point += &step;
        let change = &next_gradient - &gradient;
        if value - next_value <= LEAST_RELATIVE_GAIN * value.abs() || budget.stop().is_some() {
            break;
        }
        if step.dot(&change) > 0.0 {
            history.push_back((step, change));
        }
        if history.len() > MEMORY {
            history.pop_front();
        }
        (value, gradient) = (next_value, next_gradient);
    }
    point
}
