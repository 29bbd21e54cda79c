//! What a picture of an influence diagram shows of its utilities.

use super::{decisions_of, may_forget, needs_simulation, require_links, unsolved};
use crate::evidence::{Evidence, Timeline};
use crate::method::{joint_posterior, strategy};
use crate::network::{Finding, VarId};
use crate::support::{Budget, InputError, Result, schedule};

/// The best expected utility, and what each option earns if it is taken whatever happens.
pub(crate) struct Outlook {
    /// Or why there is none.
    pub best: Result<Worth>,
    pub options: Vec<(VarId, usize, Worth)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Worth {
    pub utility: f64,
    /// If not, more may be had.
    pub is_best: bool,
}

fn under_policies(evidence: &Evidence, budget: &Budget) -> Result<f64> {
    let mut sum = 0.0;
    for utility in &evidence.network.diagram.utilities {
        let posterior = joint_posterior(evidence, &utility.parents, budget)?;
        sum += posterior.iter().zip(&utility.values).map(|(share, value)| share * value).sum::<f64>();
    }
    Ok(sum)
}

impl Outlook {
    /// Returns `None` for a plain network. Options that there is no time for are left out.
    pub fn new(evidence: &Evidence, budget: &Budget) -> Option<Self> {
        let network = evidence.network;
        // Utilities that are numbers are drawn as such.
        if (network.diagram.utilities.is_empty() && network.diagram.obstacle.is_none())
            || network.utility_variables().next().is_some()
        {
            return None;
        }
        let budget = budget.at_most(schedule::DRAW_OPTIONS);
        if network.diagram.unsolved.is_some() {
            // The policies were made without the evidence, and the bars show them at work.
            let best = under_policies(evidence, &budget).map(|utility| Worth { utility, is_best: true });
            return Some(Self { best, options: Vec::new() });
        }
        let worth = |evidence: &Evidence| -> Result<Worth> {
            let evidence = &unsolved(evidence)?;
            if needs_simulation(&[], evidence) {
                return Err(InputError::new("this diagram has to be simulated, which `decide` does").into());
            }
            let share = budget.time_share(schedule::one_of(2));
            let found = strategy::solve(evidence, &Timeline::new(evidence)?, may_forget(network), &share)?;
            if may_forget(network) {
                require_links(&decisions_of(&found, network), None, network)?;
            }
            Ok(Worth { utility: found.expected_utility, is_best: found.status.is_finished() })
        };
        let mut outlook = Self { best: worth(evidence), options: Vec::new() };
        for id in network.ids().filter(|&id| network[id].is_decision() && !evidence.findings.contains_key(&id)) {
            for option in network[id].state_ids().take_while(|_| budget.stop().is_none()) {
                let mut taken = evidence.clone();
                taken.findings.insert(id, Finding::State(option));
                outlook.options.extend(
                    worth(&taken).ok().filter(|_| outlook.best.is_ok()).map(|utility| (id, option.index(), utility)),
                );
            }
        }
        Some(outlook)
    }
}
