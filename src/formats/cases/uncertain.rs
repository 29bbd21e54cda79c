//! The uncertain values of Netica's case files: `{a, b}` is one of those states, `{a 0.8, b 0.2}` a likelihood, and
//! `~{a}` any state but that.

use crate::evidence::Evidence;
use crate::network::{Finding, Notation, VarId};
use crate::support::InputError;

/// Returns `None` if the cell is no set.
pub(super) fn finding(
    evidence: &mut Evidence,
    id: VarId,
    cell: &str,
    notation: Notation,
) -> Option<Result<Finding, InputError>> {
    let variable = &evidence.network[id];
    let negated = cell.trim().strip_prefix('~');
    let members = negated.unwrap_or(cell).trim().strip_prefix('{')?.strip_suffix('}')?;
    if variable.named(cell).unique().is_some() {
        return None;
    }
    let (listed, unlisted) = if negated.is_some() { (0.0, 1.0) } else { (1.0, 0.0) };
    let mut weigh = || {
        let mut weights = vec![None; variable.states().len()];
        for member in members.split(',').map(str::trim).filter(|member| !member.is_empty()) {
            let weighted = member.rsplit_once(char::is_whitespace).and_then(|(name, weight)| {
                let weight: f64 = weight.parse().ok()?;
                variable.named(member).unique().is_none().then_some((name, weight))
            });
            let (name, weight) = weighted.unwrap_or((member, listed));
            let state = variable.state(name, notation, &mut evidence.warnings)?;
            if weights[state.index()].replace(weight).is_some_and(|earlier| earlier != weight) {
                return Err(InputError::new(format!("`{cell}` gives a state of `{}` two weights", variable.name())));
            }
        }
        Finding::likelihood(variable, weights.into_iter().map(|weight| weight.unwrap_or(unlisted)).collect())
    };
    Some(weigh())
}
