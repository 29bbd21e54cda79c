//! Topological order: parents before children.

use super::{VarId, Variable};

#[derive(Debug)]
pub(super) struct Cycle {
    pub through: VarId,
    pub in_words: String,
}

/// Depth first, with its own stack: a chain may be very long.
pub(super) fn topological_order<'p>(
    variables: &[Variable],
    parents_of: impl Fn(VarId) -> &'p [VarId],
) -> Result<Vec<VarId>, Cycle> {
    let mut entered = vec![false; variables.len()];
    let mut placed = vec![false; variables.len()];
    let mut order = Vec::with_capacity(variables.len());
    let mut path = Vec::new();
    for start in 0..variables.len() {
        if !entered[start] {
            entered[start] = true;
            path.push((start, parents_of(VarId(start)).iter()));
        }
        while let Some((child, parents)) = path.last_mut() {
            let Some(&VarId(parent)) = parents.next() else {
                placed[*child] = true;
                order.push(VarId(*child));
                path.pop();
                continue;
            };
            if !entered[parent] {
                entered[parent] = true;
                path.push((parent, parents_of(VarId(parent)).iter()));
            } else if !placed[parent] {
                let between = path.iter().rev().map(|step| step.0).take_while(|&step| step != parent);
                let mut cycle: Vec<&str> =
                    [parent].into_iter().chain(between).chain([parent]).map(|id| variables[id].name()).collect();
                if cycle.len() > 12 {
                    cycle.splice(8..cycle.len() - 2, ["..."]);
                }
                return Err(Cycle { through: VarId(parent), in_words: cycle.join(" -> ") });
            }
        }
    }
    Ok(order)
}
