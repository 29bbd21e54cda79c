//! clingo ranks by rounded costs, which may swap near ties, so its list is read on until what follows is clearly
//! less probable.

use super::{Engine, Incumbents, Request, clingo, rank};
use crate::support::{Budget, Result, Status};

/// How far beyond k to read, at each try.
const MARGINS: [usize; 3] = [1, 64, 4096];

/// Reads clingo's list into the incumbents until they are settled. Its work limit is that the near ties are too many.
pub(super) fn by_clingo(request: Request, incumbents: &mut Incumbents, budget: &Budget) -> Result<Status> {
    for margin in MARGINS {
        let k = request.k.saturating_add(margin);
        let longer = Request { k, keep: k, ..request };
        let ranked = match request.engine {
            Engine::Auto if request.tabulated.is_some() => clingo::rank_by_cores(&longer, budget)?.remove(0),
            _ => rank(&longer, budget)?.1.remove(0),
        };
        let status = ranked.status;
        incumbents.absorb(ranked);
        if incumbents.is_settled() || !status.is_finished() {
            return Ok(status);
        }
    }
    Ok(Status::WorkLimit)
}
