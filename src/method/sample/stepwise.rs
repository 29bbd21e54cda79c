//! Draws made one case at a time, where tables of thresholds would be too large or cannot be exact.

use rand_xoshiro::Xoshiro256PlusPlus;

use crate::evidence::Evidence;
use crate::factor::{EXPLORERS, Effort, MiniBuckets, log_sum};
use crate::method::collapsed::Allowed;
use crate::method::worlds::{Drawer, Worlds};
use crate::method::{Draws, check_possible};
use crate::network::{Network, StateId};
use crate::prune::Problem;
use crate::support::{Budget, Error, Result, Status, draw, random_stream, unless_impossible};

/// So many draws set the unit of the weights.
const PILOT_DRAWS: usize = 64;

pub(super) struct Stepwise<'a> {
    pub evidence: &'a Evidence<'a>,
    pub worlds: Worlds<'a>,
    pub is_exact: bool,
    /// The tables leave the rules out, so each draw has to be checked against them.
    pub must_check_rules: bool,
    pub log_unit: f64,
    pub budget: &'a Budget,
}

impl Stepwise<'_> {
    /// Makes the weights come out near 1.
    pub fn calibrate(&mut self) -> Result<()> {
        let mut random = random_stream(0, &[]);
        let mut drawer = self.worlds.drawer();
        let pilot = (0..PILOT_DRAWS).map(|_| self.next_world(&mut drawer, &mut random)).collect::<Result<Vec<_>>>()?;
        self.log_unit = log_sum(pilot) - (PILOT_DRAWS as f64).ln();
        Ok(())
    }

    pub fn draw(&self, count: usize, random: &mut Xoshiro256PlusPlus) -> Result<Draws> {
        let mut draws = Draws::new(self.evidence.network, count);
        let mut drawer = self.worlds.drawer();
        let mut weights = Vec::with_capacity(count);
        for row in 0..count {
            let log_weight = self.next_world(&mut drawer, random)?;
            // The cap keeps the sums of squares finite; such a case outweighs all others either way.
            weights.push((log_weight - self.log_unit).exp().clamp(f64::MIN_POSITIVE, 1e140));
            draws.set_row(row, &drawer.world);
        }
        if !self.is_exact {
            draws.weights = Some(weights);
        }
        Ok(draws)
    }

    /// Leaving out the draws of weight 0 changes no ratio of weights.
    fn next_world(&self, drawer: &mut Drawer, random: &mut Xoshiro256PlusPlus) -> Result<f64> {
        loop {
            self.budget.check()?;
            let log_weight = drawer.draw(if self.is_exact { 0.0 } else { EXPLORERS }, random);
            if log_weight.is_finite() && self.obeys_rules(&drawer.world)? {
                return Ok(log_weight);
            }
        }
    }

    fn obeys_rules(&self, world: &[StateId]) -> Result<bool> {
        let Some(rules) = self.evidence.rules.as_ref().filter(|_| self.must_check_rules) else { return Ok(true) };
        let fixed = rules.mentioned().map(|id| (id, world[id.0])).collect();
        let ruled = Problem { fixed, rules: Some(rules.clone()), ..Problem::default() };
        Ok(unless_impossible(check_possible(&ruled, self.budget))?.is_some())
    }
}

/// Under rules that allow few joint states: one of those by its mass, and then the other variables given it.
pub(super) struct Mixture<'a> {
    network: &'a Network,
    core: &'a Problem,
    allowed: Allowed,
    shares: Vec<f64>,
}

impl<'a> Mixture<'a> {
    pub fn new(network: &'a Network, core: &'a Problem, allowed: Allowed) -> Self {
        let log_total = allowed.log_total();
        let shares = allowed.assignments.iter().map(|assignment| (assignment.log_mass - log_total).exp()).collect();
        Self { network, core, allowed, shares }
    }

    pub fn draw(&self, count: usize, random: &mut Xoshiro256PlusPlus, budget: &Budget) -> Result<Draws> {
        let mut picks: Vec<(usize, usize)> = (0..count).map(|row| (draw(&self.shares, 1.0, random), row)).collect();
        picks.sort_unstable();
        let mut draws = Draws::new(self.network, count);
        for alike in picks.chunk_by(|a, b| a.0 == b.0) {
            let states = &self.allowed.assignments[alike[0].0].states;
            let part = self.core.given(self.core.ruled().zip(states.iter().copied()))?;
            let plan = part.junction_tree(&part.order(Effort::Quick, budget)?, Effort::Quick, f64::INFINITY, budget)?;
            let plan = plan.ok_or(Error::Stopped(Status::MemoryLimit))?;
            let tables = MiniBuckets::sum(&part.cards, &part.factors, plan, 0, budget)?;
            let steps = tables.steps();
            let worlds = Worlds::new(self.network, &part, &steps);
            let mut drawer = worlds.drawer();
            for &(_, row) in alike {
                drawer.draw(0.0, random);
                draws.set_row(row, &drawer.world);
            }
        }
        Ok(draws)
    }
}
