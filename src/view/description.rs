//! What the page needs to know once, and the tables that it shows.

use serde_json::{Value, json};

use super::findings::{as_json, words};
use super::labels::{label, state_label};
use crate::drawing::Drawing;
use crate::evidence::Evidence;
use crate::formats::json_text::unquoted;
use crate::network::{Network, Role, Utility, VarId, without_step};

const MOST_TABLE_ROWS: usize = 5000;

fn state_labels(network: &Network, id: VarId) -> Vec<&str> {
    network[id].state_ids().map(|state| state_label(network, id, state)).collect()
}

/// What the command line needs beside the findings to give the page's answers.
fn flags(fixed: &Evidence) -> Vec<String> {
    let network = fixed.network;
    let mut flags = Vec::new();
    for id in network.ids().filter(|&id| fixed.is_set(id)) {
        let value = as_json(fixed, id);
        let setting = format!("{}={}", network[id].name(), unquoted(&value));
        flags.push(format!("--do '{}'", setting.replace('\'', r"'\''")));
    }
    flags.extend(fixed.trusts_arcs.then(|| "--trust-arcs".to_owned()));
    flags.extend(fixed.rules.as_ref().map(|rules| format!("--rules {}", rules.source)));
    flags.extend(network.diagram.unsolved.as_ref().map(|_| "--best-policy".to_owned()));
    let template = network.template.as_ref().filter(|template| template.is_sliced_by_user);
    flags.extend(template.map(|template| format!("--slices {}", template.slices)));
    flags
}

/// Returns, for a dynamic network, each node with its variable at each step.
fn series(network: &Network) -> Vec<Value> {
    let Some(template) = &network.template else { return Vec::new() };
    let of_node = |node: VarId| {
        let copies = (0..template.slices).filter_map(|step| network.exactly_named(&template.name_at(node, step)));
        json!({"label": label(&template.steps[0], node), "variables": copies.map(|id| id.0).collect::<Value>()})
    };
    template.nodes(Role::Plate).map(of_node).collect()
}

pub(super) fn network(start: &Evidence, fixed: &Evidence, drawing: &Drawing) -> Value {
    let network = start.network;
    let variable = |id: VarId| {
        json!({
            "name": network[id].name(),
            "label": label(network, id),
            "states": network[id].states(),
            "labels": state_labels(network, id),
            "fixed": fixed.is_set(id),
            "numeric": network[id].is_continuous() || !network[id].scale().is_empty(),
            "abridged": drawing.is_abridged(&network[id]),
            "node": network.template.as_ref().map(|_| without_step(network[id].name())),
        })
    };
    let has_finding =
        |id: &VarId| !start.is_set(*id) && (start.findings.contains_key(id) || start.measurements.contains_key(id));
    let mut settings: Vec<String> = network.ids().filter(|&id| fixed.is_set(id)).map(|id| words(fixed, id)).collect();
    settings.extend(fixed.rules.as_ref().map(|rules| format!("the rules in {}", rules.source)));
    settings.extend(network.diagram.unsolved.as_ref().map(|_| "open decisions follow the best policy".to_owned()));
    let utility =
        |utility: &Utility| json!({"name": utility.name, "label": utility.title.as_ref().unwrap_or(&utility.name)});
    let unedited = match network.is_markov() {
        true => Some("it is a Markov network"),
        false => (!settings.is_empty()).then_some("the page was opened with --do, --rules or --best-policy"),
    };
    json!({
        "name": network.file_name,
        "markov": network.is_markov(),
        "variables": network.ids().map(variable).collect::<Value>(),
        "utilities": network.diagram.utilities.iter().map(utility).collect::<Value>(),
        "places": drawing.places(network),
        "unedited": unedited,
        "series": series(network),
        "findings": network.ids().filter(has_finding).map(|id| json!([network[id].name(), as_json(start, id)])).collect::<Value>(),
        "fixed": settings,
        "flags": flags(fixed),
        "note": network.note,
        "notes": start.warnings,
    })
}

/// The first rows of numbers, each after its parents' states.
fn table(network: &Network, title: &str, parents: &[VarId], columns: Vec<&str>, numbers: &[f64]) -> Value {
    let row = |(row, entries): (usize, &[f64])| {
        let given = network.row_states(parents, row).into_iter().map(|(id, state)| state_label(network, id, state));
        json!({"given": given.collect::<Value>(), "entries": entries})
    };
    let rows = numbers.chunks(columns.len().max(1));
    json!({
        "title": title,
        "parents": parents.iter().map(|&parent| label(network, parent)).collect::<Value>(),
        "height": rows.len(),
        "rows": rows.enumerate().take(MOST_TABLE_ROWS).map(row).collect::<Value>(),
        "columns": columns,
    })
}

/// Also returns what is known of the arcs into it.
pub(super) fn table_of_variable(network: &Network, id: VarId) -> Value {
    let (variable, title) = (&network[id], label(network, id));
    let mut table = match (variable.gaussian(), variable.cpt()) {
        (Some(gaussian), _) => {
            let slopes: Vec<String> =
                gaussian.continuous.iter().map(|&parent| format!("× {}", label(network, parent))).collect();
            let columns = ["intercept"].into_iter().chain(slopes.iter().map(String::as_str)).chain(["sd"]).collect();
            table(network, title, &gaussian.discrete, columns, &gaussian.entries)
        }
        (None, Some(cpt)) => table(network, title, &cpt.parents, state_labels(network, id), &cpt.entries),
        (None, None) => table(network, title, &[], Vec::new(), &[]),
    };
    let mut arcs = Vec::new();
    for &parent in variable.parents() {
        let (strength, is_reversible) =
            (variable.strength_of(parent), variable.reversible_parents().any(|other| other == parent));
        if strength.is_some() || is_reversible {
            arcs.push(json!({"from": label(network, parent), "strength": strength, "reversible": is_reversible}));
        }
    }
    table["equation"] = json!(network.equation(variable));
    (table["arcs"], table["note"]) = (json!(arcs), json!(variable.note()));
    table
}

pub(super) fn table_of_utility(network: &Network, name: &str) -> Option<Value> {
    let utility = network.diagram.utilities.iter().find(|utility| utility.name == name)?;
    let mut table = table(
        network,
        utility.title.as_ref().unwrap_or(&utility.name),
        &utility.parents,
        vec!["utility"],
        &utility.values,
    );
    table["note"] = json!(utility.note);
    Some(table)
}
