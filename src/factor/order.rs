//! Elimination orders by greedy min-fill, retried at random for as long as that is cheaper than eliminating.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::graph::Graph;
use super::{Factor, Var};
use crate::support::{Budget, Pacer, Result, random_stream, unless_stopped};

/// Beyond this many neighbours a table could never be built, so fill is no longer tracked.
const HOPELESS_DEGREE: usize = 96;
/// The first retries follow other rules than min-fill, and may do far better. A small problem always gets them.
const PLAIN_TRIALS: usize = 2;
const FEW_VARIABLES: usize = 5000;
/// Table entries that one step of ordering is worth.
const ENTRIES_PER_STEP: f64 = 150.0;
/// An order that only mini-buckets can use is not worth more.
const MOST_STEPS_WITHOUT_HOPE: usize = 10_000_000;
/// No machine has the memory or the time for more table entries.
pub(super) const HOPELESS_WORK: f64 = 1e15;

/// How long to go on retrying.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// For one of thousands of small problems.
    Least,
    /// Enough for easy problems, and for annealing to start from.
    Quick,
    Thorough,
}

impl Effort {
    fn most_steps(self) -> f64 {
        match self {
            Self::Least => 0.0,
            Self::Quick => 5e5,
            Self::Thorough => 1.5e7,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Order {
    /// First eliminated first.
    pub vars: Vec<Var>,
    /// The entries of all joint tables together; infinite if there is no hope of building them.
    pub work: f64,
}

/// What a variable's score is made from.
struct Candidate {
    var: Var,
    fill: f64,
    /// The weight of its neighbours.
    around: f64,
}

struct Greedy<'a> {
    cards: &'a [usize],
    last: Option<Var>,
    /// By variable: those of a lower stage come before all of a higher one. Empty if any order will do.
    stages: &'a [u32],
    pacer: Pacer<'a>,
    steps: usize,
    /// The joint table of each variable of the latest run, in its order.
    sizes: Vec<f64>,
}

impl<'a> Greedy<'a> {
    fn new(cards: &'a [usize], last: Option<Var>, stages: &'a [u32], budget: &'a Budget) -> Self {
        Self { cards, last, stages, pacer: budget.pacer(), steps: 0, sizes: Vec::new() }
    }

    /// Eliminates the variable of least `score` until none with a finite one is left, or until the work passes `give_up`.
    fn run(&mut self, mut graph: Graph, give_up: f64, score: impl Fn(Candidate) -> f64) -> Result<Order> {
        const DONE: u32 = u32::MAX;
        let cards = self.cards;
        let mut order = Order { vars: Vec::with_capacity(cards.len()), work: 0.0 };
        // Scores are not negative, so their bits sort as they do.
        let mut current = vec![DONE - 1; cards.len()];
        let mut queue = BinaryHeap::with_capacity(2 * cards.len());
        if let Some(last) = self.last {
            current[last] = DONE;
        }
        self.sizes.clear();
        while order.work <= give_up {
            while let Some((var, fill, around)) = graph.next_touched() {
                let bits = (score(Candidate { var, fill, around }) as f32).to_bits();
                if current[var] != DONE && current[var] != bits {
                    current[var] = bits;
                    queue.push(Reverse((self.stages.get(var.index()).copied().unwrap_or(0), bits, var)));
                }
            }
            let Some(Reverse((_, bits, var))) = queue.pop() else { break };
            if bits == f32::INFINITY.to_bits() {
                break;
            }
            if current[var] != bits {
                continue;
            }
            current[var] = DONE;
            order.vars.push(var);
            let before = graph.steps;
            graph.steps += 8;
            let is_dear = order.work > HOPELESS_WORK && graph.steps > MOST_STEPS_WITHOUT_HOPE;
            let mut size = f64::INFINITY;
            if graph.degree(var) <= HOPELESS_DEGREE && order.work.is_finite() && !is_dear {
                size = graph.neighbours(var).fold(cards[var] as f64, |size, other| size * cards[other] as f64);
                graph.eliminate(var);
            }
            order.work += size;
            self.sizes.push(size);
            self.pacer.advance(graph.steps - before)?;
        }
        order.vars.extend(self.last);
        self.steps += graph.steps + 1;
        Ok(order)
    }

    /// One more try, whose number picks the weights and the noise.
    fn retry(&mut self, graphs: &[Graph; 2], trial: usize, give_up: f64) -> Result<Order> {
        let count = self.cards.len();
        let graph = graphs[trial % 2].clone();
        if trial == 0 {
            // Variables come parents first, and sweeping a lattice or a time series from one end beats min-fill.
            return self.run(
                graph,
                give_up,
                |next| if next.fill == 0.0 { 0.0 } else { (count - next.var.index()) as f64 },
            );
        }
        if trial == 1 {
            // Min-fill is blind to which of many equal gaps is worth closing; the smallest table is not.
            return self.run(graph, give_up, |next| next.around + next.fill / 64.0);
        }
        let mut random = random_stream(trial as u64, &[]);
        let spread = [0.0, 0.3, 1.0][trial % 3];
        let noise: Vec<(f64, f64)> =
            (0..count).map(|_| (1.0 + spread * random.random::<f64>(), random.random())).collect();
        self.run(graph, give_up, |next| next.fill * noise[next.var].0 + noise[next.var].1)
    }

    fn improve(&mut self, best: &mut Order, factors: &[Factor], effort: Effort) -> Result<()> {
        let is_worthwhile =
            |steps: usize, best: &Order| steps as f64 <= (best.work / ENTRIES_PER_STEP).min(effort.most_steps());
        let is_small = self.cards.len() <= FEW_VARIABLES;
        let deserves_all_rules = |best: &Order| best.work / ENTRIES_PER_STEP > effort.most_steps() && is_small;
        if !is_worthwhile(self.steps, best) && !deserves_all_rules(best) {
            return Ok(());
        }
        let unweighted = Graph::new(factors, self.cards.iter().map(|_| 1.0), &mut self.pacer)?;
        let graphs = [unweighted, self.weighted_graph(factors)?];
        let mut best_sizes = self.sizes.clone();
        let mut trial = 0;
        while is_worthwhile(self.steps, best) || (trial < PLAIN_TRIALS && deserves_all_rules(best)) {
            if self.stages.is_empty() {
                let order = self.retry(&graphs, trial, best.work)?;
                if order.work < best.work {
                    *best = order;
                }
            } else {
                let order = self.retry(&graphs, trial, f64::INFINITY)?;
                self.take_better_stages(&order, best, &mut best_sizes);
            }
            trial += 1;
        }
        Ok(())
    }

    /// The graph that a stage leaves does not depend on the order within it, so each stage can come from another run.
    fn take_better_stages(&self, latest: &Order, best: &mut Order, best_sizes: &mut [f64]) {
        let mut start = 0;
        for stage in latest.vars.chunk_by(|&one, &other| self.stages[one] == self.stages[other]) {
            let places = start..start + stage.len();
            start = places.end;
            let sizes = &self.sizes[places.clone()];
            if sizes.iter().sum::<f64>() < best_sizes[places.clone()].iter().sum() {
                best.vars[places.clone()].copy_from_slice(stage);
                best_sizes[places].copy_from_slice(sizes);
            }
        }
        best.work = best_sizes.iter().sum();
    }

    fn find(mut self, factors: &[Factor], effort: Effort) -> Result<Order> {
        let graph = self.weighted_graph(factors)?;
        let mut best = self.run(graph, f64::INFINITY, |next| next.fill + next.around / 64.0)?;
        if effort != Effort::Least {
            // A limit that ends the retries leaves the best order so far.
            let _ = unless_stopped(self.improve(&mut best, factors, effort))?;
        }
        Ok(best)
    }

    fn weighted_graph(&mut self, factors: &[Factor]) -> Result<Graph> {
        Graph::new(factors, self.cards.iter().map(|&card| card as f64), &mut self.pacer)
    }
}

impl Order {
    /// Whether a thorough search would have gone on.
    pub fn is_improvable(&self) -> bool {
        self.work / ENTRIES_PER_STEP > Effort::Quick.most_steps()
    }

    /// The variables that can be eliminated with messages of at most `largest` entries, in turn.
    pub fn partial(
        cards: &[usize],
        factors: &[Factor],
        kept: &[bool],
        largest: f64,
        budget: &Budget,
    ) -> Result<Vec<Var>> {
        let mut greedy = Greedy::new(cards, None, &[], budget);
        let graph = Graph::new(factors, cards.iter().map(|&card| (card as f64).log2()), &mut greedy.pacer)?;
        let most_bits = largest.log2() + 1e-6;
        let score = |next: Candidate| {
            if kept[next.var] || next.around > most_bits {
                f64::INFINITY
            } else {
                next.fill + next.around.max(0.0) / 64.0
            }
        };
        Ok(greedy.run(graph, f64::INFINITY, score)?.vars)
    }

    /// A cheap order that ends with `last`. It depends on the clock only if the budget runs out.
    pub fn find(
        cards: &[usize],
        factors: &[Factor],
        last: Option<Var>,
        effort: Effort,
        budget: &Budget,
    ) -> Result<Self> {
        Greedy::new(cards, last, &[], budget).find(factors, effort)
    }

    /// A cheap order that starts with the variables that are summed.
    pub fn sums_first(
        cards: &[usize],
        factors: &[Factor],
        is_summed: &[bool],
        effort: Effort,
        budget: &Budget,
    ) -> Result<Self> {
        let stages: Vec<u32> = is_summed.iter().map(|&is_summed| u32::from(!is_summed)).collect();
        Self::in_stages(cards, factors, &stages, effort, budget)
    }

    /// A cheap order in which the variables' stages never fall.
    pub fn in_stages(
        cards: &[usize],
        factors: &[Factor],
        stages: &[u32],
        effort: Effort,
        budget: &Budget,
    ) -> Result<Self> {
        Greedy::new(cards, None, stages, budget).find(factors, effort)
    }
}
