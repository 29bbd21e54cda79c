//! Simulated annealing, one variable at a time: on dense networks no group of more than a few can be solved exactly.
//!
//! The scale of the tables does not matter: a long run steers its temperature by how often a move loses mass, and a
//! short one from a random start takes it from the spread of the tables.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::factor::{Var, strides};
use crate::network::StateId;
use crate::prune::Problem;
use crate::support::{Budget, Result, draw};

const SECONDS_PER_READ: f64 = 1e-9;
const READS_PER_UPDATE: usize = 30;
/// The share of updates that lose mass: at the start of a run it is between the first two, and it falls to the third.
const HOTTEST: f64 = 0.4;
const MILDEST: f64 = 0.02;
const COLDEST: f64 = 1e-3;
/// The temperature is set again after so many updates, and moves by this power of the error.
const UPDATES_PER_READING: usize = 400;
const STEERING: f64 = 0.1;
/// The sweeps of a run from a random start are between these, and its temperature falls to this share.
const FEWEST_SWEEPS: f64 = 10.0;
const MOST_SWEEPS: f64 = 200.0;
const COOLING: f64 = 0.02;
const GREEDY_SWEEPS: usize = 3;
/// A state this many temperatures below the best is never drawn.
const OUT_OF_REACH: f32 = 16.0;

pub(super) struct Annealing<'a> {
    problem: &'a Problem,
    /// All the tables in ln. A zero is only a heavy loss, so that the chain can cross it.
    logs: Vec<f32>,
    starts: Vec<usize>,
    /// By variable: its tables, and its stride in each.
    links: Vec<Vec<(usize, usize)>>,
    seconds_per_sweep: f64,
}

struct Annealer<'a> {
    annealing: &'a Annealing<'a>,
    states: Vec<StateId>,
    /// Where each table's present entry is.
    entries: Vec<usize>,
    sums: Vec<f32>,
    weights: Vec<f64>,
}

impl<'a> Annealing<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let least = problem.factors.iter().map(|factor| factor.positive_range().0).fold(1.0, f64::min);
        let for_zero = 2.0 * least.ln() - 5.0;
        let mut logs = Vec::with_capacity(problem.entries());
        let mut starts = Vec::new();
        let mut links = vec![Vec::new(); problem.cards.len()];
        for (table, factor) in problem.factors.iter().enumerate() {
            starts.push(logs.len());
            logs.extend(factor.values.iter().map(|value| value.ln().max(for_zero) as f32));
            for (var, stride) in strides(&factor.scope, &problem.cards) {
                links[var].push((table, stride));
            }
        }
        let reads =
            links.iter().zip(&problem.cards).map(|(links, card)| READS_PER_UPDATE + (links.len() + 4) * (card + 1));
        let seconds_per_sweep = SECONDS_PER_READ * reads.sum::<usize>() as f64;
        Self { problem, logs, starts, links, seconds_per_sweep }
    }

    /// Heats these states and cools them again. The end may be impossible.
    pub fn anneal(
        &self,
        states: &[StateId],
        seconds: f64,
        random: &mut Xoshiro256PlusPlus,
        budget: &Budget,
    ) -> Result<Vec<StateId>> {
        let cards = &self.problem.cards;
        let mut annealer = Annealer::new(self, states.to_vec());
        let readings = (seconds / self.seconds_per_sweep * cards.len() as f64) as usize / UPDATES_PER_READING;
        let first_rate = MILDEST * (HOTTEST / MILDEST).powf(random.random());
        let mut vars = Var::all(cards.len()).cycle();
        let mut temperature = 1.0;
        for reading in 0..readings {
            budget.check()?;
            let mut losses = 0;
            for var in vars.by_ref().take(UPDATES_PER_READING) {
                losses += u32::from(annealer.update(var, temperature as f32, random));
            }
            let wanted = first_rate * (COLDEST / first_rate).powf((reading as f64 / readings as f64).powi(2));
            let error = (wanted * UPDATES_PER_READING as f64 + 0.5) / (f64::from(losses) + 0.5);
            temperature = (temperature * error.powf(STEERING)).clamp(1e-9, 1e9);
        }
        for var in vars.take(GREEDY_SWEEPS * cards.len()) {
            annealer.update(var, f32::MIN_POSITIVE, random);
        }
        Ok(annealer.states)
    }

    /// Whether a variable shares tables with a good part of the others. The chain then freezes all at once, into one of
    /// many basins that no later heating leaves.
    pub fn is_dense(&self) -> bool {
        let variables = self.links.len();
        4 * self.links.iter().map(Vec::len).sum::<usize>() >= variables * variables
    }

    /// The best end of many short runs from random states (random restarts). It may be impossible.
    pub fn restart(&self, seconds: f64, random: &mut Xoshiro256PlusPlus, budget: &Budget) -> Result<Vec<StateId>> {
        let cards = &self.problem.cards;
        let mut sweeps_left = (seconds / self.seconds_per_sweep).max(1.0);
        let mut best = (f32::NEG_INFINITY, Vec::new());
        while sweeps_left >= 1.0 {
            let sweeps = (FEWEST_SWEEPS * (MOST_SWEEPS / FEWEST_SWEEPS).powf(random.random())).min(sweeps_left);
            sweeps_left -= sweeps;
            let states = cards.iter().map(|&card| StateId::new(random.random_range(0..card))).collect();
            let mut annealer = Annealer::new(self, states);
            let hottest = annealer.spread();
            let cooling = (0..sweeps as usize).map(|sweep| hottest * COOLING.powf(sweep as f64 / sweeps) as f32);
            for temperature in cooling.chain([0.0; GREEDY_SWEEPS]) {
                budget.check()?;
                for var in Var::all(cards.len()) {
                    annealer.update(var, temperature.max(f32::MIN_POSITIVE), random);
                }
            }
            let log_mass: f32 = annealer.entries.iter().map(|&entry| self.logs[entry]).sum();
            if log_mass > best.0 {
                best = (log_mass, annealer.states);
            }
        }
        Ok(best.1)
    }
}

impl<'a> Annealer<'a> {
    fn new(annealing: &'a Annealing<'a>, states: Vec<StateId>) -> Self {
        let Problem { cards, factors, .. } = annealing.problem;
        let entries = factors.iter().zip(&annealing.starts).map(|(factor, start)| start + factor.index(cards, &states));
        Self { annealing, entries: entries.collect(), states, sums: Vec::new(), weights: Vec::new() }
    }

    /// How far a variable's middling state lies below its best, on average. At that temperature, all can move.
    fn spread(&mut self) -> f32 {
        let mut total = 0.0;
        for var in Var::all(self.states.len()) {
            self.add_up(var);
            self.sums.sort_by(f32::total_cmp);
            total += self.sums[self.sums.len() - 1] - self.sums[(self.sums.len() - 1) / 2];
        }
        total / self.states.len() as f32
    }

    /// Sets `sums` to ln of the mass of each state of the variable, given the others.
    #[inline]
    fn add_up(&mut self, var: Var) {
        let Annealing { problem, logs, links, .. } = self.annealing;
        let old = self.states[var].index();
        self.sums.clear();
        self.sums.resize(problem.cards[var], 0.0);
        // Wrapping only to spare the overflow checks: every result is a place in `logs`.
        for &(table, stride) in &links[var] {
            let mut at = self.entries[table].wrapping_sub(old.wrapping_mul(stride));
            for sum in &mut self.sums {
                *sum += logs[at];
                at = at.wrapping_add(stride);
            }
        }
    }

    /// Draws the variable's state given the others, and says whether that lost mass.
    fn update(&mut self, var: Var, temperature: f32, random: &mut Xoshiro256PlusPlus) -> bool {
        let old = self.states[var].index();
        self.add_up(var);
        let best = self.sums.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        self.weights.clear();
        for sum in &self.sums {
            let shortfall = (best - sum) / temperature;
            self.weights.push(if shortfall < OUT_OF_REACH { f64::from((-shortfall).exp()) } else { 0.0 });
        }
        let new = draw(&self.weights, self.weights.iter().sum(), random);
        if new != old {
            self.states[var] = StateId::new(new);
            for &(table, stride) in &self.annealing.links[var] {
                self.entries[table] = self.entries[table].wrapping_add(new.wrapping_sub(old).wrapping_mul(stride));
            }
        }
        self.sums[new] < self.sums[old]
    }
}
