//! The joint posterior of a few discrete variables.

use crate::evidence::Evidence;
use crate::factor::{Factor, Var, Wanted, shares, table_size};
use crate::method::Prepared;
use crate::network::{StateId, VarId};
use crate::prune::{self, Problem};
use crate::support::{Budget, Error, Result, schedule, unless_impossible};

const LARGEST_MESSAGE: f64 = (1 << 22) as f64;
/// What is summed out before each cell gets a sum of its own.
const LARGEST_BEFORE_CELLS: f64 = 256.0;

/// For each joint state of `ids`, the last fastest.
pub(crate) fn joint_posterior(evidence: &Evidence, ids: &[VarId], budget: &Budget) -> Result<Vec<f64>> {
    let network = evidence.network;
    let whole = Prepared::new(prune::for_variables(evidence, ids, budget)?, budget)?;
    let is_asked = |id: VarId| ids.contains(&id);
    let summed = whole.summed_onto(is_asked, LARGEST_MESSAGE, budget)?;
    let is_summed = summed.is_some();
    let left = match summed {
        Some(left) => left,
        None => whole.tabulated()?.collapsed(budget.largest_message(LARGEST_BEFORE_CELLS), is_asked, budget)?,
    };
    let open: Vec<Var> = Var::all(left.cards.len()).filter(|&var| is_asked(left.sources[var])).collect();
    let layout = Factor { scope: open[..].into(), values: Vec::new() };
    let count = table_size(&open, &left.cards) as usize;

    let mut world = vec![StateId(0); network.size()];
    for &(id, state) in &left.fixed {
        world[id.0] = state;
    }
    let mut states = vec![StateId(0); left.cards.len()];
    let mut log_masses = vec![f64::NEG_INFINITY; ids.iter().map(|&id| network[id].states().len()).product()];
    let mut pacer = budget.pacer();
    for index in 0..count {
        for (var, state) in layout.states_at(&left.cards, index) {
            states[var] = StateId::new(state);
            world[left.sources[var].0] = left.states[var][state];
        }
        pacer.advance(16 * left.factors.len())?;
        log_masses[network.row_at(ids, &world)] = if is_summed {
            left.log_mass(&states)
        } else {
            // Twice an even share, since the cells differ in cost.
            sum_given(&left, &open, &states, &budget.time_share(schedule::two_of(count - index)))?
        };
    }
    shares(&log_masses).ok_or_else(Error::impossible)
}

/// ln of the mass in which the variables `open` have their `states`.
fn sum_given(problem: &Problem, open: &[Var], states: &[StateId], budget: &Budget) -> Result<f64> {
    let sum = || {
        let part = Prepared::new(problem.given(open.iter().map(|&var| (var, states[var])))?, budget)?;
        Ok(part.exact(Wanted::Last, budget)?.log_evidence())
    };
    Ok(unless_impossible(sum())?.unwrap_or(f64::NEG_INFINITY))
}
