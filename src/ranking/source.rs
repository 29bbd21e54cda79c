//! A problem as ASP text that stock clingo runs and a person can read.

use super::costs::Costs;
use crate::aseo::quoted;
use crate::network::{Network, StateId, VarId};
use crate::prune::Problem;

/// The MAP program; with a `claim`, for the assignments in which it holds.
pub(crate) fn program_text(network: &Network, problem: &Problem, claim: Option<(VarId, StateId)>) -> String {
    let costs = Costs::of_probabilities(&problem.factors);
    let is = |id: VarId, state: StateId| {
        format!("is({},{})", quoted(network[id].name()), quoted(network[id].state_name(state)))
    };
    let mut lines = vec![
        "% One answer set for each possible assignment; the cheaper, the more probable.".to_owned(),
        format!("% A table entry p costs round(-{} * ln p), and an entry of 0 is a constraint.", costs.scale),
        format!("% Tables that the evidence or pruning made constant add {} to every ln p.", problem.log_scale),
        "#show is/2.".to_owned(),
    ];
    if !problem.fixed.is_empty() {
        lines.push("\n% Observed, or left with one possible state.".to_owned());
        lines.extend(problem.fixed.iter().map(|&(id, state)| format!("{}.", is(id, state))));
    }
    lines.push("\n% Each variable takes exactly one state.".to_owned());
    for (&id, states) in problem.sources.iter().zip(&problem.states) {
        lines.push(format!("1 {{ {} }} 1.", states.iter().map(|&state| is(id, state)).collect::<Vec<_>>().join("; ")));
    }
    if let Some((id, state)) = claim {
        let claim = is(id, state);
        lines.push("\n% The query. For its negation, run with -c holds=0.\n#const holds = 1.\n#defined is/2.".into());
        lines.push(format!(":- holds = 1, not {claim}.\n:- holds = 0, {claim}."));
    }
    if let Some(rules) = &problem.rules {
        lines.push("\n% The rules. Where they make choices of their own, run with --project.".to_owned());
        lines.push(format!("#project is/2.\n{}\n#program base.", rules.text.trim_end()));
    }
    for (number, (table, factor)) in (1..).zip(costs.tables.iter().zip(&problem.factors)) {
        let names: Vec<String> = table.scope.iter().map(|&var| quoted(network[problem.sources[var]].name())).collect();
        lines.push(format!("\n% Table {number}, over {}.", names.join(", ")));
        for (index, (&cost, probability)) in table.values.iter().zip(&factor.values).enumerate() {
            let states = table.states_at(&problem.cards, index).into_iter();
            let body = states
                .map(|(var, state)| is(problem.sources[var], problem.states[var][state]))
                .collect::<Vec<_>>()
                .join(", ");
            if cost.is_infinite() {
                lines.push(format!(":- {body}."));
                continue;
            }
            for (part, weight) in costs.weights(cost).enumerate() {
                let part = if part == 0 { String::new() } else { format!(", {part}") };
                lines.push(format!(":~ {body}. [{weight}, {number}{part}] % p = {:?}", *probability as f32));
            }
        }
    }
    lines.join("\n") + "\n"
}
