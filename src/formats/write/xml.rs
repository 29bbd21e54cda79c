//! XMLBIF 0.3 and GeNIe.

use quick_xml::escape::escape;

use super::{Names, numbers, title};
use crate::network::{Network, NoisyMax};

const PROLOG: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

fn displayed(text: &str) -> String {
    escape(text.replace(char::is_control, " ")).into_owned()
}

pub(super) fn xmlbif(network: &Network, names: &Names) -> String {
    let mut text = format!("{PROLOG}<BIF VERSION=\"0.3\">\n<NETWORK>\n<NAME>unknown</NAME>\n");
    for ((variable, name), states) in network.variables().iter().zip(&names.variables).zip(&names.states) {
        let kind = if variable.is_decision() { "decision" } else { "nature" };
        text += &format!("<VARIABLE TYPE=\"{kind}\">\n  <NAME>{}</NAME>\n", escape(name));
        text.extend(states.iter().map(|state| format!("  <OUTCOME>{}</OUTCOME>\n", escape(state))));
        if let Some([x, y]) = variable.details().position {
            text += &format!("  <PROPERTY>position = ({x:.0}, {y:.0})</PROPERTY>\n");
        }
        text += "</VARIABLE>\n";
    }
    for (variable, name) in network.variables().iter().zip(&names.variables).filter(|(own, _)| !own.is_decision()) {
        text += &format!("<DEFINITION>\n  <FOR>{}</FOR>\n", escape(name));
        text.extend(names.parents(variable).into_iter().map(|parent| format!("  <GIVEN>{}</GIVEN>\n", escape(parent))));
        text += &format!("  <TABLE>{}</TABLE>\n</DEFINITION>\n", numbers(variable.entries(), " "));
    }
    text + "</NETWORK>\n</BIF>\n"
}

/// GeNIe's noisy-MAX has the mildest state last, and a state of each parent that proposes just that.
pub(super) fn holds_noisy_tables(network: &Network) -> bool {
    let fits =
        |model: &NoisyMax| model.severe_first && model.causes.iter().all(|cause| cause.iter().any(|own| own[0] == 1.0));
    network.variables().iter().filter_map(|variable| variable.details().factored.as_ref()).all(|(_, model)| fits(model))
}

fn noisy_parameters(model: &NoisyMax) -> String {
    let mut strengths = Vec::new();
    let mut parameters = Vec::new();
    for cause in &model.causes {
        let mut states: Vec<usize> = (0..cause.len()).collect();
        states.sort_by(|&a, &b| cause[a][0].total_cmp(&cause[b][0]));
        strengths.extend(states.iter().map(usize::to_string));
        parameters.extend(states.iter().flat_map(|&state| cause[state].iter().rev()));
    }
    parameters.extend(model.leak.iter().rev());
    format!(
        "      <strengths>{}</strengths>\n      <parameters>{}</parameters>\n",
        strengths.join(" "),
        numbers(&parameters, " ")
    )
}

pub(super) fn xdsl(network: &Network, names: &Names) -> String {
    let mut nodes = String::new();
    let mut shown = String::new();
    // GeNIe wants parents before their children.
    for &id in network.topological_order().iter().filter(|&&id| !network.is_helper(id)) {
        let variable = &network[id];
        let name = &names.variables[id.0];
        let (kind, table) = match &variable.details().factored {
            Some((_, model)) => ("noisymax", noisy_parameters(model)),
            None if variable.is_decision() => ("decision", String::new()),
            None => ("cpt", format!("      <probabilities>{}</probabilities>\n", numbers(variable.entries(), " "))),
        };
        nodes += &format!("    <{kind} id=\"{name}\">\n");
        for (written, own) in names.states[id.0].iter().zip(variable.states()) {
            let label = if written == own { String::new() } else { format!(" label=\"{}\"", displayed(own)) };
            nodes += &format!("      <state id=\"{written}\"{label} />\n");
        }
        if !variable.parents.is_empty() {
            nodes += &format!("      <parents>{}</parents>\n", names.parents(variable).join(" "));
        }
        nodes += &format!("{table}    </{kind}>\n");
        shown += &format!("      <node id=\"{name}\"><name>{}</name>", displayed(title(variable, name)));
        if let Some([x, y]) = variable.details().position {
            shown += &format!("<position>{:.0} {:.0} {:.0} {:.0}</position>", x - 40.0, y - 20.0, x + 40.0, y + 20.0);
        }
        shown += "</node>\n";
    }
    format!(
        "{PROLOG}<smile version=\"1.0\" id=\"Network\">\n  <nodes>\n{nodes}  </nodes>\n  <extensions>\n    \
         <genie version=\"1.0\" app=\"bnquery\" name=\"Network\">\n{shown}    </genie>\n  </extensions>\n</smile>\n"
    )
}
