//! A ranking that is right to floating point. clingo ranks by rounded costs, which may swap near ties,
//! so its list is read on until what follows is clearly less probable.

use super::{Engine, Ranked, Request, rank};
use crate::error::Result;
use crate::limits::Budget;

/// What clingo has not found may be this much likelier than its last, in ln p.
pub(crate) const ROUNDING_SLACK: f64 = 1e-3;
/// How far beyond k to read, at each try.
const MARGINS: [usize; 3] = [1, 64, 4096];

pub(crate) struct Ordered {
    pub engine: Engine,
    pub ranked: Ranked,
    /// The near ties were too many to settle.
    pub is_rounded: bool,
}

/// For a request with one side, whose assignments are all kept.
pub(crate) fn in_true_order(request: Request, budget: &Budget) -> Result<Ordered> {
    let rank_by = |engine, k| -> Result<(Engine, Ranked)> {
        let (engine, mut sides) = rank(&Request { engine, k, keep: k, ..request }, budget)?;
        Ok((engine, sides.remove(0)))
    };
    let can_be_native = request.tabulated.is_some();
    if request.engine == Engine::Native || (request.engine == Engine::Auto && can_be_native) {
        let (engine, ranked) = rank_by(Engine::Native, request.k)?;
        return Ok(Ordered { engine, ranked, is_rounded: false });
    }
    let (mut engine, mut ranked) = rank_by(request.engine, request.k.saturating_add(MARGINS[0]))?;
    for margin in &MARGINS[1..] {
        if ranked.is_settled(request.k) || !ranked.status.is_finished() {
            break;
        }
        let (used, longer) = rank_by(request.engine, request.k.saturating_add(*margin))?;
        if !longer.status.is_finished() {
            break;
        }
        (engine, ranked) = (used, longer);
    }
    let mut is_rounded = !ranked.is_settled(request.k);
    if is_rounded && can_be_native && ranked.status.is_finished() {
        let (_, unrounded) = rank_by(Engine::Native, request.k)?;
        if unrounded.status.is_finished() {
            ranked = unrounded;
            is_rounded = false;
        }
    }
    ranked.truncate(request.k);
    Ok(Ordered { engine, ranked, is_rounded })
}

impl Ranked {
    /// Whether rounding cannot have kept a better assignment out of the first `k`.
    fn is_settled(&self, k: usize) -> bool {
        let Some(last) = self.log_masses.last() else { return true };
        self.exhausted || self.log_masses.get(k - 1).is_some_and(|kth| kth - last > ROUNDING_SLACK)
    }

    fn truncate(&mut self, k: usize) {
        self.exhausted &= self.log_masses.len() <= k;
        self.log_masses.truncate(k);
        self.leading.truncate(k);
        self.proven = self.proven.min(k);
    }
}
