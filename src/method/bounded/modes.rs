//! Heavy assignments, found without the mini-bucket tables. If one of them would weigh far more than any
//! sample has, the tables hide a mode from the sampler.

use rayon::prelude::*;

use crate::method::gibbs::{Chain, Model};
use crate::network::StateId;
use crate::prune::{Problem, Witness, find_witness};
use crate::support::{Budget, Result, random_stream};

const CHAINS: u64 = 16;
const SWEEPS: u64 = 12;

/// The ends of short Gibbs chains from random starts.
pub(super) fn modes(problem: &Problem, seed: u64, budget: &Budget) -> Result<Vec<Vec<StateId>>> {
    let model = Model::new(problem);
    let mode = |number: u64| -> Result<Option<Vec<StateId>>> {
        let mut random = random_stream(seed, &[u64::MAX, number]);
        let Witness::Found(start) = find_witness(problem, &mut random, budget)? else { return Ok(None) };
        let mut chain = Chain::new(&model, start, random);
        chain.run(SWEEPS, budget)?;
        Ok(Some(chain.into_states()))
    };
    let found = (0..CHAINS).into_par_iter().map(mode).collect::<Result<Vec<_>>>()?;
    Ok(found.into_iter().flatten().collect())
}
