//! The Gibbs baseline: several chains, and a stopping rule by batch means.
//!
//! Each chain's sweeps are averaged in batches that lengthen as the run goes on, and the first batch is
//! discarded. The standard error is the larger of the one between batches and the one between chains,
//! so it allows for autocorrelation and for chains stuck apart.

mod chain;

use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::Method;
use super::answer::{Detail, Estimate};
use super::bounds::Outcomes;
use super::possible::possible_assignment;
use crate::error::Result;
use crate::limits::{Budget, unless_stopped};
use crate::network::random_stream;
use crate::prune::Problem;
use crate::status::Status;
use chain::{Chain, Model};

const CHAINS: u64 = 8;
/// Sampling stops when the 99 % interval of every outcome reaches no further than this.
const EPSILON: f64 = 0.01;
const Z_99: f64 = 2.576;
const FIRST_BATCH: u64 = 64;
const FEWEST_BATCHES: usize = 8;
/// Table entries to read before giving up: a second or two.
const MOST_READS: f64 = 1e9;
/// Chains disagree when their variance is this many times what their batches explain.
const DISAGREEMENT: f64 = 5.0;
/// With zeros, chains this far apart after this many sweeps each are taken to be trapped.
const TRAPPED: (f64, u64) = (20.0, 2048);

struct Spread {
    means: Vec<f64>,
    standard_error: f64,
    disagreement: f64,
}

/// `batches` holds, for each chain and batch, the mean of each outcome.
fn spread(batches: &[Vec<Vec<f64>>]) -> Spread {
    let burn_in = usize::from(batches[0].len() > 1);
    let kept = (batches[0].len() - burn_in) as f64;
    let mut spread = Spread { means: Vec::new(), standard_error: 0.0, disagreement: 0.0 };
    for outcome in 0..batches[0][0].len() {
        let series = || batches.iter().map(|chain| chain[burn_in..].iter().map(|batch| batch[outcome]));
        let chain_means: Vec<f64> = series().map(Statistics::mean).collect();
        let between = chain_means.iter().variance();
        let within = series().map(Statistics::variance).mean() / kept;
        spread.standard_error = spread.standard_error.max((between.max(within) / CHAINS as f64).sqrt());
        if between.sqrt() > EPSILON {
            spread.disagreement = spread.disagreement.max(between / within);
        }
        spread.means.push(chain_means.mean().clamp(0.0, 1.0));
    }
    spread
}

pub(super) fn estimate(problem: &Problem, outcomes: &Outcomes, seed: u64, budget: &Budget) -> Result<Estimate> {
    let model = Model::new(problem);
    let start = |number| {
        let mut random = random_stream(seed, &[number]);
        Ok(Chain::new(&model, possible_assignment(problem, &mut random, budget)?, random))
    };
    let mut chains = (0..CHAINS).into_par_iter().map(start).collect::<Result<Vec<_>>>()?;
    let has_zeros = problem.has_zeros();
    let most_sweeps = (MOST_READS / (CHAINS as f64 * model.reads_per_sweep())) as u64;
    let mut length = (most_sweeps / FEWEST_BATCHES as u64).clamp(1, FIRST_BATCH);
    let mut batches = vec![Vec::<Vec<f64>>::new(); chains.len()];
    let (mut sweeps, mut latest) = (0, None);
    let status = loop {
        let round = chains.par_iter_mut().map(|chain| chain.run(length, budget)).collect::<Result<Vec<_>>>();
        match unless_stopped(round)? {
            Err(status) => break status,
            Ok(round) => batches.iter_mut().zip(round).for_each(|(chain, means)| {
                chain.push(outcomes.iter().map(|states| states.iter().map(|&state| means[state]).sum()).collect());
            }),
        }
        sweeps += length;
        if batches[0].len() == 2 * FEWEST_BATCHES {
            length *= 2;
            for chain in &mut batches {
                *chain = chain
                    .chunks(2)
                    .map(|pair| pair[0].iter().zip(&pair[1]).map(|(&a, &b)| a.midpoint(b)).collect())
                    .collect();
            }
        }
        let now = latest.insert(spread(&batches));
        budget.report(|| format!("Gibbs: {} samples, within {:.3}", sweeps * CHAINS, Z_99 * now.standard_error));
        if batches[0].len() < FEWEST_BATCHES {
            continue;
        } else if Z_99 * now.standard_error <= EPSILON {
            break Status::Converged;
        } else if has_zeros && now.disagreement > TRAPPED.0 && sweeps >= TRAPPED.1 {
            break Status::ChainsDisagree;
        } else if sweeps + length > most_sweeps {
            break Status::WorkLimit;
        }
    };
    let disagree =
        status != Status::Converged && latest.as_ref().is_some_and(|spread| spread.disagreement > DISAGREEMENT);
    let mut estimate = Estimate::new(Method::Gibbs, status, latest.map(|spread| spread.means));
    estimate.detail = Detail::Gibbs { sweeps: sweeps * CHAINS };
    if disagree {
        estimate.warnings.push("the Gibbs chains disagree, so their estimate is unreliable".to_owned());
    }
    if has_zeros {
        estimate.warnings.push("zeros in the tables may trap the Gibbs chains, even if they seem to agree".to_owned());
    }
    Ok(estimate)
}
