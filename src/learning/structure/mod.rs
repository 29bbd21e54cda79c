//! The k best graphs for some cases: a search over orders finds them, and a pass over all subsets proves them.

mod best;
mod consensus;
mod constraints;
mod dynamic_programming;
mod equivalence;
mod gaussian;
mod imputation;
mod latent;
mod neighbours;
mod order_search;
mod parent_sets;
mod regret;
mod rows;
mod scores;

use smallvec::SmallVec;

pub(crate) use best::Dag;
pub(crate) use consensus::ArcCounts;
pub(crate) use constraints::Constraints;
pub(crate) use equivalence::reversible_arcs;

use super::{Dataset, Learning};
use crate::support::{Budget, Result, Status, Warning, schedule, unless_stopped};
use best::Best;
pub(crate) use imputation::GibbsImputation;
pub(crate) use latent::PosteriorImputation;
use order_search::OrderSearch;
use parent_sets::Candidates;
use rows::Rows;
use scores::FamilyScores;

/// How many parent sets of each size the rounds of the search extend: these, and then ever more.
const FIRST_WIDTHS: [usize; 4] = [1, 2, 3, 5];
const WIDENING: usize = 3;
const LEAST_WIDTH: usize = 100;
const PERTURBATIONS_PER_WIDTH: usize = 6;
const MOST_PERTURBATIONS: usize = 60;
/// Where no proof is to be had, so many wider rounds without a gain end the widening.
const PATIENCE: usize = 2;
/// The rounds of structural EM, before the last search; and how wide its own searches are.
const IMPUTATIONS: usize = 6;
const QUICK_WIDTH: usize = 5;

/// The most parents of one family: as many as its key holds, and the entries of its table.
pub(crate) const MOST_PARENTS: usize = 11;
const MOST_ENTRIES: f64 = (1 << 24) as f64;
/// What an entry of a table takes while it is fitted and written, in all its copies.
const BYTES_PER_ENTRY: f64 = 96.0;

/// Variables by their places, in ascending order.
type Set = SmallVec<[u16; 8]>;

fn with(set: &[u16], member: u16) -> Set {
    let mut larger = Set::from_slice(set);
    larger.insert(set.partition_point(|&other| other < member), member);
    larger
}

fn without(set: &[u16], member: u16) -> Set {
    set.iter().copied().filter(|&other| other != member).collect()
}

pub(crate) struct Ranking {
    /// Best first, and never empty.
    pub graphs: Vec<Dag>,
    /// How many of the first have a proven rank.
    pub proven: usize,
    pub status: Status,
    pub warnings: Vec<Warning>,
}

/// Rows whose gaps are filled, and can be filled anew under a graph.
pub(crate) trait Imputing {
    fn rows(&self) -> Rows;

    fn draw_again(&mut self, graph: &Dag, budget: &Budget) -> Result<()>;
}

struct Search<'a> {
    scores: FamilyScores,
    constraints: &'a Constraints,
    orders: OrderSearch,
    best: Best,
    /// A dynamic network's score is that of a step given the steps before, so this is taken off at the end.
    score_of_copies: f64,
}

impl<'a> Search<'a> {
    fn new(
        rows: Rows,
        constraints: &'a Constraints,
        orders: OrderSearch,
        k: usize,
        learning: &Learning,
        budget: &Budget,
    ) -> Self {
        let mut scores = FamilyScores::new(rows, learning, budget);
        let mut best = Best::new(k);
        let (least_graph, score_of_copies) = scores.least_graph(constraints);
        best.offer(least_graph);
        Self { scores, constraints, orders, best, score_of_copies }
    }

    /// Scores a graph of an earlier imputation on these rows, whatever the limits, so that a limit cannot lose it.
    fn reconsider(&mut self, graph: Dag) -> Result<()> {
        let families = || self.constraints.variables().zip(&graph.parents);
        self.scores.count(families(), &Budget::default())?;
        if let Some(score) = families().map(|(child, parents)| self.scores.family(child, parents)).sum() {
            self.best.offer(Dag { score, ..graph });
        }
        Ok(())
    }

    /// Scores more and more parent sets, and searches over orders among them. Returns the last of them, and the
    /// limit that ended the widening, if one did.
    fn widen(&mut self, widest: usize, wants_all: bool, budget: &Budget) -> (Candidates, Option<Status>) {
        let mut idle_rounds = 0;
        let mut widths = FIRST_WIDTHS.into_iter();
        let mut width = 0;
        loop {
            width = widths.next().unwrap_or(if wants_all { WIDENING * WIDENING * width } else { WIDENING * width });
            let step_budget = budget.time_share(schedule::LEARN_PARENT_SETS);
            let good = &self.orders.good_graphs;
            let (candidates, stop) =
                Candidates::grown(&mut self.scores, self.constraints, width, good, wants_all, &step_budget);
            let before = self.best.top();
            self.orders.search(
                &candidates,
                (PERTURBATIONS_PER_WIDTH * width).min(MOST_PERTURBATIONS),
                &mut self.best,
                budget,
            );
            budget.report(|| format!("{} sets of variables scored; best {:.3}", self.scores.len(), self.best.top()));
            idle_rounds = if self.best.top() > before { 0 } else { idle_rounds + 1 };
            let is_enough = width >= widest || (!wants_all && idle_rounds >= PATIENCE && width >= LEAST_WIDTH);
            if stop.is_some() || candidates.is_all || is_enough {
                return (candidates, stop);
            }
        }
    }

    fn rank(mut self, wants_proof: bool, budget: &Budget) -> Result<Ranking> {
        let wants_proof = wants_proof && dynamic_programming::is_in_reach(self.constraints.len(), budget);
        let (candidates, mut stop) = self.widen(usize::MAX, wants_proof, budget);
        let mut proven = 0;
        if wants_proof && stop.is_none() {
            self.list_neighbours(&budget.time_share(schedule::LEARN_NEIGHBOURS))?;
            stop = unless_stopped(dynamic_programming::prove(&candidates, &mut self.best, &mut proven, budget))?.err();
            if stop.is_none() && !self.scores.has_refused {
                return Ok(self.ranking(proven, Status::Complete));
            }
        }
        if self.scores.has_refused {
            proven = 0;
            stop = stop.or(Some(Status::MemoryLimit));
        }
        let step_budget = budget.time_share(schedule::LEARN_ORDERS);
        if proven == 0 {
            stop = self.orders.search_while_it_pays(&candidates, &mut self.best, &step_budget).or(stop);
        }
        stop = self.list_neighbours(&budget.with_grace())?.or(stop);
        if budget.is_cancelled() {
            stop = Some(Status::Interrupted);
        }
        Ok(self.ranking(proven, stop.unwrap_or(Status::WorkLimit)))
    }

    fn ranking(self, proven: usize, status: Status) -> Ranking {
        let mut graphs = self.best.into_list();
        for graph in &mut graphs {
            graph.score -= self.score_of_copies;
        }
        let mut warnings = Vec::new();
        if self.scores.has_refused {
            warnings.push(Warning::TablesTooLarge { entries: self.scores.most_fitted });
        }
        Ranking { graphs, proven, status, warnings }
    }

    fn list_neighbours(&mut self, budget: &Budget) -> Result<Option<Status>> {
        Ok(unless_stopped(neighbours::list(&mut self.best, &mut self.scores, self.constraints, budget))?.err())
    }
}

/// With gaps, by structural EM: the gaps are drawn under the best graph so far, and the search goes on from there.
pub(crate) fn rank(
    dataset: &Dataset,
    imputation: &mut impl Imputing,
    constraints: &Constraints,
    k: usize,
    learning: &Learning,
    seed: u64,
    budget: &Budget,
) -> Result<Ranking> {
    let mut search =
        Search::new(imputation.rows(), constraints, OrderSearch::new(constraints, seed), k, learning, budget);
    if constraints.leave_no_choice() {
        return Ok(Ranking { warnings: Vec::new(), ..search.ranking(1, Status::Complete) });
    }
    let has_gaps = dataset.has_gaps();
    let for_imputing = budget.time_share(schedule::LEARN_IMPUTATIONS);
    for round in (0..IMPUTATIONS).filter(|_| has_gaps) {
        search.widen(QUICK_WIDTH, false, &for_imputing.time_share(schedule::two_of(IMPUTATIONS + 1 - round)));
        let graph = search.best.into_list().swap_remove(0);
        imputation.draw_again(&graph, &for_imputing)?;
        search = Search::new(imputation.rows(), constraints, search.orders, k, learning, budget);
        search.reconsider(graph)?;
        if for_imputing.stop().is_some() {
            break;
        }
    }
    if learning.is_quick {
        let (_, stop) = search.widen(QUICK_WIDTH, false, budget);
        return Ok(search.ranking(0, stop.unwrap_or(Status::WorkLimit)));
    }
    search.rank(!has_gaps, budget)
}
