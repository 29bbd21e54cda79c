//! A dynamic network as its transition network: the nodes, and those of earlier steps that they depend on.

use super::boxes::Card;
use super::svg::{ARC_COLOUR, REVERSIBLE_REMARK, Stroke, arc, plaque};
use super::{Drawing, Focus};
use crate::network::{Network, Role, Template, VarId};

const LAGGED_COLOUR: &str = "#d55e00";
pub(super) const LAGGED_REMARK: &str = "Orange and dotted: from an earlier step. X[-1] is X one step back.";

impl Drawing {
    /// Names alone. Of a dynamic network, they are those of its transition network.
    pub(super) fn of_graph(network: &Network) -> Self {
        let graph = network.transition().unwrap_or(network);
        let mut focus = Focus::on_all(graph);
        if let Some(template) = &network.template {
            let is_parent = |id: &VarId| graph.variables().iter().any(|variable| variable.parents().contains(id));
            focus.shown.retain(|id| id.0 < template.roles.len() || is_parent(id));
        }
        Self::with_cards(
            graph,
            focus,
            |variable| Card::heading_alone(variable.title().unwrap_or(variable.name())),
            false,
        )
    }

    /// The arcs of `of_graph`. `is_reversible` takes a parent and its child.
    pub(super) fn arcs_of_graph(&self, network: &Network, is_reversible: impl Fn(VarId, VarId) -> bool) -> String {
        let nodes = network.template.as_ref().map_or(usize::MAX, |template| template.roles.len());
        let mut groups = [ARC_COLOUR, LAGGED_COLOUR]
            .map(|colour| format!(r#"<g stroke="{colour}" fill="{colour}" stroke-width="1.3">"#));
        for (route, &(from, to)) in self.layout.routes.iter().zip(&self.links) {
            let (from, to) = (self.focus.shown[from], self.focus.shown[to]);
            if from.0 >= nodes {
                arc(&mut groups[1], route, true, Stroke::Dotted);
            } else {
                arc(&mut groups[0], route, true, if is_reversible(from, to) { Stroke::Dashed } else { Stroke::Solid });
            }
        }
        groups.join("</g>\n") + "</g>\n"
    }

    pub(super) fn plaques(&self, body: &mut String) {
        for (card, frame) in self.cards.iter().zip(&self.layout.frames).take(self.focus.shown.len()) {
            plaque(body, card, frame, false, None);
        }
    }
}

pub(super) fn picture(network: &Network, template: &Template) -> String {
    let transition = template.network_at(usize::MAX);
    let drawing = Drawing::of_graph(network);
    let mut body =
        drawing.arcs_of_graph(network, |from, to| transition[to].reversible_parents().any(|parent| parent == from));
    drawing.plaques(&mut body);
    let mut remarks = vec![LAGGED_REMARK.to_owned()];
    remarks.extend(transition.reversible_arcs().next().map(|_| REVERSIBLE_REMARK.to_owned()));
    for (role, words) in [
        (Role::Contemporal, "Outside time"),
        (Role::Anchor, "Before the first step"),
        (Role::Terminal, "After the last step"),
    ] {
        let names: Vec<&str> = template.nodes(role).map(|node| transition[node].name()).collect();
        remarks.extend((!names.is_empty()).then(|| format!("{words}: {}.", names.join(", "))));
    }
    remarks
        .push("With a number of slices, a finding or a query, the steps are drawn with their posteriors.".to_owned());
    drawing.whole(body, "One step of a dynamic network", &[], &remarks)
}
