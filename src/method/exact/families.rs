//! The posterior of each variable together with its parents, from one pass up and one down.

use crate::evidence::Evidence;
use crate::factor::{Circuit, Effort, Factor, Scope, Var, sum_onto};
use crate::method::Prepared;
use crate::network::{Network, StateId, VarId};
use crate::prune::{self, Problem};
use crate::support::{Budget, Error, Result, Shortage};

pub(crate) struct Families {
    pub log_evidence: f64,
    /// Each variable that has a table, with the entries of it that the findings leave, and ln of their posteriors.
    pub entries: Vec<(VarId, Vec<(usize, f64)>)>,
}

impl Families {
    /// It has the families of these variables, the evidence's, and all their ancestors.
    pub fn new(evidence: &Evidence, ids: &[VarId], budget: &Budget) -> Result<Self> {
        let network = evidence.network;
        let prepared = Prepared::new(prune::for_cases(evidence, None, ids, budget)?, budget)?;
        let problem = prepared.tabulated()?;
        let plan = problem.junction_tree(prepared.order(budget)?, Effort::Thorough, f64::INFINITY, budget)?;
        let plan = plan.ok_or(Error::OutOfMemory(Shortage::Table))?;

        let places = problem.places(network);
        let mut world = vec![StateId(0); network.size()];
        for &(id, state) in &problem.fixed {
            world[id.0] = state;
        }
        let present = problem.sources.iter().copied().chain(problem.fixed.iter().map(|fixed| fixed.0));
        let children: Vec<VarId> = present.filter(|&id| !evidence.is_cut_off(id)).collect();
        let open_family = |&id: &VarId| network.family(id).filter_map(|member| places[member.0]).collect();
        let scopes: Vec<Scope> = children.iter().map(open_family).collect();
        let Problem { cards, factors, .. } = problem;
        let sums = sum_onto(cards, factors, &plan, &scopes, budget)?;

        let mut entries = Vec::with_capacity(children.len());
        for ((id, scope), logs) in children.into_iter().zip(scopes).zip(sums.log_joints) {
            let layout = Factor { scope, values: Vec::new() };
            let mut family_logs = Vec::with_capacity(logs.len());
            for (index, log) in logs.into_iter().enumerate() {
                for (var, state) in layout.states_at(cards, index) {
                    world[problem.sources[var].0] = problem.states[var][state];
                }
                family_logs.push((network.entry_at(id, &world), log));
            }
            entries.push((id, family_logs));
        }
        Ok(Self { log_evidence: sums.log_total + problem.log_scale, entries })
    }
}

/// ln P(state, evidence) for each state of one variable, however small that is.
pub(crate) fn log_joint(evidence: &Evidence, id: VarId, budget: &Budget) -> Result<Vec<f64>> {
    let prepared = Prepared::new(prune::for_cases(evidence, Some(id), &[], budget)?, budget)?;
    let problem = prepared.tabulated()?;
    let plan = problem.junction_tree(prepared.order(budget)?, Effort::Thorough, f64::INFINITY, budget)?;
    let plan = plan.ok_or(Error::OutOfMemory(Shortage::Table))?;
    let var = problem.query.expect("the problem was cut for a query");
    let scope: Scope = [var].into_iter().filter(|&var| problem.cards[var] > 1).collect();
    let sums = sum_onto(&problem.cards, &problem.factors, &plan, &[scope], budget)?;
    let mut logs = vec![f64::NEG_INFINITY; evidence.network[id].states().len()];
    for (state, log) in problem.states[var].iter().zip(&sums.log_joints[0]) {
        logs[state.index()] = log + sums.log_total + problem.log_scale;
    }
    Ok(logs)
}

/// For many rows under changing tables: its variables and its tables are the network's, in their order. Nothing, if
/// planning for each row is quicker.
pub(crate) fn circuit_of_families(network: &Network, budget: &Budget) -> Result<Option<Circuit>> {
    let mut problem = Problem::default();
    for id in network.ids() {
        let scope = network.family(id).map(|member| Var::new(member.0)).collect();
        problem.sources.push(id);
        problem.states.push(network[id].state_ids().collect());
        problem.cards.push(network[id].states().len());
        problem.factors.push(Factor { scope, values: network[id].entries().to_vec() });
    }
    Prepared::new(problem, budget)?.circuit(budget)
}
