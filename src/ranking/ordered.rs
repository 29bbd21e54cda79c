//! One ranking that is right to floating point, by whichever engine was asked for.

use super::near_ties::by_clingo;
use super::portfolio::{FIRST_TURN, first_finds, race};
use super::{Engine, Incumbents, Ranked, Request};
use crate::support::{Budget, Result, Status, schedule, unless_stopped};

pub(crate) struct Ordered {
    pub engine: Engine,
    pub ranked: Ranked,
    /// The near ties were too many to settle.
    pub is_rounded: bool,
}

/// For a request with one side, whose assignments are all kept.
pub(crate) fn in_true_order(request: Request, budget: &Budget) -> Result<Ordered> {
    let can_be_native = request.tabulated.is_some();
    if request.engine == Engine::Native || (request.engine == Engine::Auto && can_be_native) {
        let (engine, ranked) = race(request, budget)?;
        return Ok(Ordered { engine, ranked, is_rounded: false });
    }
    let engine = if request.engine == Engine::Auto { Engine::Band } else { request.engine };
    let mut incumbents = Incumbents::new(request.k, request.problem);
    let mut status = by_clingo(
        request,
        &mut incumbents,
        &budget.time_share(if can_be_native { schedule::EXPLAIN_NAMED_ENGINE } else { schedule::ALL }),
    )?;
    let is_rounded = status == Status::WorkLimit && !can_be_native;
    if is_rounded {
        incumbents.lower_bound_to(incumbents.floor());
    } else if status == Status::WorkLimit {
        match unless_stopped(race(Request { engine: Engine::Native, ..request }, budget))? {
            Ok((_, unrounded)) => {
                status = unrounded.status;
                incumbents.absorb(unrounded);
            }
            Err(reason) => status = reason,
        }
    } else if incumbents.is_empty() && !status.is_finished() {
        incumbents = first_finds(request, FIRST_TURN, &budget.with_grace())?;
    }
    Ok(Ordered { engine, ranked: incumbents.into_ranked(status), is_rounded })
}
