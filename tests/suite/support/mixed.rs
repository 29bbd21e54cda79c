//! Random conditional linear Gaussian networks, and their answers by listing every joint state.
//!
//! The oracle works on the full covariance matrix, and takes ranges by Simpson's rule.

use bnquery::{Evidence, Network, NetworkBuilder};
use rand::{RngExt, SeedableRng};

use super::networks::{Random, combinations};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Seen {
    Nothing,
    Value(f64),
    Noisy(f64, f64),
    Range(f64, f64),
    Set(f64),
}

#[derive(Clone)]
pub struct Continuous {
    pub discrete: Vec<usize>,
    pub parents: Vec<usize>,
    /// The intercept, the slopes and the standard deviation, for each joint state of `discrete`.
    pub rows: Vec<Vec<f64>>,
    pub seen: Seen,
}

/// The discrete variables `d0`, `d1` and so on form a chain. The continuous ones are `x0`, `x1` and so on.
#[derive(Clone)]
pub struct Mixed {
    pub cards: Vec<usize>,
    pub tables: Vec<Vec<Vec<f64>>>,
    pub states: Vec<Option<usize>>,
    pub continuous: Vec<Continuous>,
}

/// One joint state of the discrete variables, with one node of the quadrature over any ranges.
#[derive(Clone)]
pub struct World {
    pub states: Vec<usize>,
    pub mass: f64,
    pub means: Vec<f64>,
    pub covariance: Vec<Vec<f64>>,
}

impl World {
    fn given(mut self, var: usize, value: f64, noise: f64) -> Self {
        let (variance, residual) = (self.covariance[var][var] + noise * noise, value - self.means[var]);
        self.mass *= (-residual * residual / variance / 2.0).exp() / (std::f64::consts::TAU * variance).sqrt();
        let column = self.covariance[var].clone();
        for (one, gain) in column.iter().map(|covariance| covariance / variance).enumerate() {
            self.means[one] += gain * residual;
            (0..column.len()).for_each(|other| self.covariance[one][other] -= gain * column[other]);
        }
        self
    }
}

impl Mixed {
    /// With up to `ranges` ranges among its findings. Only an unobserved variable may have a variance of 0.
    pub fn random(seed: u64, mut ranges: usize) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let cards: Vec<usize> = (0..random.random_range(1..4)).map(|_| random.random_range(2..4)).collect();
        let mut tables = Vec::new();
        for (var, &card) in cards.iter().enumerate() {
            let row = |_| {
                let weight =
                    |state| if state > 0 && random.random_bool(0.15) { 0.0 } else { random.random_range(0.2..1.0) };
                let weights: Vec<f64> = (0..card).map(weight).collect();
                weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect()
            };
            tables.push((0..if var == 0 { 1 } else { cards[var - 1] }).map(row).collect());
        }
        let mut continuous = Vec::new();
        for var in 0..random.random_range(2..6) {
            let value = random.random_range(-2.0..2.0);
            let seen = match random.random_range(0..10) {
                0..=2 => Seen::Value(value),
                3 => Seen::Noisy(value, random.random_range(0.1..2.0)),
                4 => Seen::Set(value),
                5..=7 if ranges > 0 => Seen::Range(value, value + random.random_range(0.2..2.5)),
                _ => Seen::Nothing,
            };
            ranges -= usize::from(matches!(seen, Seen::Range(..)));
            let discrete: Vec<usize> = (0..cards.len()).filter(|_| random.random_bool(0.5)).collect();
            let parents: Vec<usize> = (0..var).filter(|_| random.random_bool(0.5)).collect();
            let row = |_| {
                let sd =
                    if seen == Seen::Nothing && random.random_bool(0.2) { 0.0 } else { random.random_range(0.6..2.0) };
                (0..=parents.len()).map(|_| random.random_range(-1.2..1.2)).chain([sd]).collect()
            };
            let rows = (0..discrete.iter().map(|&parent| cards[parent]).product::<usize>()).map(row).collect();
            continuous.push(Continuous { discrete, parents, rows, seen });
        }
        let states = cards.iter().map(|_| random.random_bool(0.2).then_some(0)).collect();
        Self { cards, tables, states, continuous }
    }

    /// The same model, with each continuous variable measured as `shift + scale * x`.
    pub fn rescaled(&self, shift: f64, scales: &[f64]) -> Self {
        let mut rescaled = self.clone();
        for (var, Continuous { parents, rows, seen, .. }) in rescaled.continuous.iter_mut().enumerate() {
            let (scale, moved) = (scales[var], |value: f64| scales[var] * (shift + value));
            for row in rows {
                row[0] = moved(row[0] - shift * row[1..=parents.len()].iter().sum::<f64>());
                parents.iter().enumerate().for_each(|(place, &parent)| row[1 + place] *= scale / scales[parent]);
                row[parents.len() + 1] *= scale;
            }
            *seen = match *seen {
                Seen::Nothing => Seen::Nothing,
                Seen::Value(value) => Seen::Value(moved(value)),
                Seen::Noisy(value, sd) => Seen::Noisy(moved(value), scale * sd),
                Seen::Range(low, high) => Seen::Range(moved(low), moved(high)),
                Seen::Set(value) => Seen::Set(moved(value)),
            };
        }
        rescaled
    }

    pub fn network(&self) -> Network {
        let mut builder = NetworkBuilder::new();
        // Children first, so that nothing can lean on the order.
        for (var, Continuous { discrete, parents, rows, .. }) in self.continuous.iter().enumerate().rev() {
            let names = parents
                .iter()
                .map(|parent| format!("x{parent}"))
                .chain(discrete.iter().map(|parent| format!("d{parent}")));
            let names: Vec<String> = names.collect();
            builder.add_continuous(
                &format!("x{var}"),
                &names.iter().map(String::as_str).collect::<Vec<_>>(),
                rows.concat(),
            );
        }
        for (var, table) in self.tables.iter().enumerate() {
            let parent = var.checked_sub(1).map(|parent| format!("d{parent}"));
            builder.add(
                &format!("d{var}"),
                &["a", "b", "c"][..self.cards[var]],
                parent.as_deref().as_slice(),
                table.concat(),
            );
        }
        builder.build().unwrap()
    }

    pub fn evidence<'n>(&self, network: &'n Network) -> Evidence<'n> {
        let mut evidence = Evidence::new(network);
        for var in (0..self.cards.len()).filter(|&var| self.states[var].is_some()) {
            evidence.observe(&format!("d{var}"), "a").unwrap();
        }
        for (var, Continuous { seen, .. }) in self.continuous.iter().enumerate() {
            let name = &format!("x{var}");
            match *seen {
                Seen::Nothing => continue,
                Seen::Value(value) => evidence.measure(name, value),
                Seen::Noisy(value, sd) => {
                    evidence.parse(&format!(r#"{{"{name}": {{"value": {value:e}, "sd": {sd:e}}}}}"#))
                }
                Seen::Range(low, high) => evidence.within(name, low, high),
                Seen::Set(value) => evidence.intervene(name, &format!("{value:e}")),
            }
            .unwrap();
        }
        evidence
    }

    fn prior(&self, states: Vec<usize>) -> World {
        let count = self.continuous.len();
        let entry = |var: usize| self.tables[var][if var == 0 { 0 } else { states[var - 1] }][states[var]];
        let mut world = World {
            mass: (0..states.len()).map(entry).product(),
            means: vec![0.0; count],
            covariance: vec![vec![0.0; count]; count],
            states: states.clone(),
        };
        for (var, Continuous { discrete, parents, rows, seen }) in self.continuous.iter().enumerate() {
            if let Seen::Set(value) = seen {
                world.means[var] = *value;
                continue;
            }
            let row = &rows[discrete.iter().fold(0, |row, &parent| row * self.cards[parent] + states[parent])];
            let weighted = |values: &[f64]| {
                parents.iter().zip(&row[1..]).map(|(&parent, slope)| slope * values[parent]).sum::<f64>()
            };
            world.means[var] = row[0] + weighted(&world.means);
            for other in 0..var {
                let covariance = weighted(&world.covariance[other]);
                (world.covariance[var][other], world.covariance[other][var]) = (covariance, covariance);
            }
            world.covariance[var][var] = weighted(&world.covariance[var]) + row[row.len() - 1].powi(2);
        }
        world
    }

    /// Their masses sum to the density of the evidence.
    pub fn worlds(&self) -> Vec<World> {
        let agrees = |states: &Vec<usize>| {
            states.iter().zip(&self.states).all(|(state, seen)| seen.is_none_or(|seen| seen == *state))
        };
        let mut worlds: Vec<World> =
            combinations(&self.cards).into_iter().filter(agrees).map(|states| self.prior(states)).collect();
        worlds.retain(|world| world.mass > 0.0);
        let ranges = self.continuous.iter().filter(|node| matches!(node.seen, Seen::Range(..))).count();
        let steps = if ranges > 1 { 16 } else { 200 };
        for (var, node) in self.continuous.iter().enumerate() {
            let nodes: Vec<(f64, f64, f64)> = match node.seen {
                Seen::Nothing | Seen::Set(_) => continue,
                Seen::Value(value) => vec![(value, 0.0, 1.0)],
                Seen::Noisy(value, sd) => vec![(value, sd, 1.0)],
                Seen::Range(low, high) => {
                    let width = (high - low) / steps as f64;
                    let weight =
                        |step: usize| if step.is_multiple_of(steps) { 1.0 } else { [2.0, 4.0][step % 2] } * width / 3.0;
                    (0..=steps).map(|step| (low + width * step as f64, 0.0, weight(step))).collect()
                }
            };
            let split = |world: &World| -> Vec<World> {
                let given = |&(value, noise, weight): &(f64, f64, f64)| {
                    World { mass: world.mass * weight, ..world.clone() }.given(var, value, noise)
                };
                nodes.iter().map(given).collect()
            };
            worlds = worlds.iter().flat_map(split).collect();
        }
        worlds
    }
}

pub fn expected(worlds: &[World], value: impl Fn(&World) -> f64) -> f64 {
    worlds.iter().map(|world| world.mass * value(world)).sum::<f64>()
        / worlds.iter().map(|world| world.mass).sum::<f64>()
}

/// The mean and the standard deviation.
pub fn moments(worlds: &[World], var: usize) -> [f64; 2] {
    let mean = expected(worlds, |world| world.means[var]);
    [mean, expected(worlds, |world| world.covariance[var][var].max(0.0) + (world.means[var] - mean).powi(2)).sqrt()]
}
