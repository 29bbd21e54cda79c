//! How the time limit is shared among the steps of each question.
//!
//! Each share is of the time that is left when its step begins, so what one step does not use goes to the next.

use std::time::Duration;

/// Only this file can make one, so that no share hides elsewhere.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Share(f64);

impl Share {
    pub(super) fn of(self, time: Duration) -> Duration {
        time.mul_f64(self.0.min(1.0))
    }
}

pub(crate) const ALL: Share = Share(1.0);

/// For the next of so many equal steps.
pub(crate) fn one_of(steps: usize) -> Share {
    Share(1.0 / steps as f64)
}

/// For the next of so many steps that differ in cost.
pub(crate) fn two_of(steps: usize) -> Share {
    Share(2.0 / steps as f64)
}

/// A query's method that others may follow, and ASEO, after which the collapsed method may do better.
pub(crate) const QUERY_METHOD: Share = Share(0.7);
pub(crate) const QUERY_ASEO: Share = Share(0.4);
/// To tell impossible evidence from evidence that exact inference cannot handle.
pub(crate) const QUERY_WITNESS: Share = Share(0.5);
/// Under large rules ASEO may find nothing for minutes, which is not worth waiting for once all the mass is found.
pub(crate) const QUERY_AFTERTHOUGHT: Duration = Duration::from_secs(2);

/// One exact propagation for all variables, or for the chosen ones.
pub(crate) const MARGINALS_TOGETHER: Share = Share(0.8);
pub(crate) const MARGINALS_CHOSEN: Share = Share(0.4);
/// Failing that: P(evidence), the variables that are easy alone, and each one of those.
pub(crate) const MARGINALS_EVIDENCE: Share = Share(0.2);
pub(crate) const MARGINALS_ALONE: Share = Share(0.2);
pub(crate) const MARGINALS_EACH: Share = Share(0.25);

pub(crate) const PROBABILITY_EXACT: Share = Share(0.8);
pub(crate) const PROBABILITY_DRAWN: Share = Share(0.1);
pub(crate) const JOINT_EXACT: Share = Share(0.7);
/// Before the search for the best joint state.
pub(crate) const PREDICT_POSTERIORS: Share = Share(0.4);
pub(crate) const ADVISE_POSTERIOR: Share = Share(0.2);
pub(crate) const ADVISE_NEXT: Share = Share(0.6);
/// Weighing the joint states that rules allow.
pub(crate) const SAMPLE_RULES: Share = Share(0.5);

/// For the other searches, before a tree that can still finish is run.
pub(crate) const EXPLAIN_BEFORE_TREE: Share = Share(0.4);
/// For clingo when it is asked for by name. The rest finds a scenario in case it has none.
pub(crate) const EXPLAIN_NAMED_ENGINE: Share = Share(0.9);
/// Over chosen variables: for one exact sum, before estimates take its place.
pub(crate) const CHOSEN_ONE_SUM: Share = Share(0.4);
/// For P(evidence), which only scales the scenarios.
pub(crate) const CHOSEN_TOTAL: Share = Share(0.1);

/// Where rows have gaps, for the arcs, before EM finds the tables.
pub(crate) const LEARN_ARCS: Share = Share(0.7);
/// The share of that for the rounds that draw the gaps anew, before the last search.
pub(crate) const LEARN_IMPUTATIONS: Share = Share(0.75);
/// For comparing kinds of network, before the best is learned from all cases; and of that, for any one kind.
pub(crate) const LEARN_SELECTION: Share = Share(0.7);
pub(crate) const LEARN_ONE_KIND: Share = Share(0.5);
/// With the bootstrap, for the graph of all cases; and then for the resamples, before the consensus gets its tables.
pub(crate) const LEARN_BEFORE_RESAMPLES: Share = Share(0.15);
pub(crate) const LEARN_RESAMPLES: Share = Share(0.9);
pub(crate) const EFFECT_ONE_QUERY: Share = Share(0.2);
/// For each number of states that a latent class is tried with.
pub(crate) const LEARN_CLASSES: Share = Share(0.3);
/// Each round of scoring parent sets; listing neighbours before a proof; the search over orders after none.
pub(crate) const LEARN_PARENT_SETS: Share = Share(0.7);
pub(crate) const LEARN_NEIGHBOURS: Share = Share(0.3);
pub(crate) const LEARN_ORDERS: Share = Share(0.8);
/// For the marginals that shape the Dirichlet prior of `--update`.
pub(crate) const FIT_PRIOR: Share = Share(0.3);

/// For all that computes an expected utility. Where none does, for drawing the cases of a simulation.
pub(crate) const DECIDE_COMPUTING: Share = Share(0.9);
pub(crate) const DECIDE_CASES: Share = Share(0.4);
/// Before a long exact solution, for a strategy that looks at nothing.
pub(crate) const DECIDE_FIRST: Share = Share(0.1);
/// For the expected utility of all options in a picture.
pub(crate) const DRAW_OPTIONS: Duration = Duration::from_secs(2);

/// Within a method's own share.
pub(crate) const BETTER_ORDER: Share = Share(0.2);
pub(crate) const ORDER_FOR_BUCKETS: Share = Share(0.3);
pub(crate) const BETTER_TREE: Share = Share(0.5);
pub(crate) const TIGHTENING: Share = Share(0.5);
pub(crate) const BOUNDED_TABLES: Share = Share(0.6);
pub(crate) const ASEO_BOUNDS: Share = Share(0.3);
pub(crate) const COLLAPSED_RULES: Share = Share(0.8);

/// After Ctrl-C, for a first estimate.
pub(super) const GRACE: Duration = Duration::from_millis(700);
