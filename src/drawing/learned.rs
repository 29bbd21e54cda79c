//! A learned graph, with how sure each arc is.

use std::io::{self, Write};

use super::Drawing;
use super::svg::{REVERSIBLE_REMARK, arc_label};
use super::template::LAGGED_REMARK;
use crate::evidence::Evidence;
use crate::network::VarId;
use crate::question::Learned;
use crate::report::Envelope;
use crate::report::Report;

/// The evidence plays no part.
impl Report for Learned {
    fn to_text(&self, _: &Evidence) -> String {
        self.text()
    }

    fn write_json(&self, _: &Evidence, envelope: &Envelope, out: &mut dyn Write) -> io::Result<()> {
        envelope.write_around(&self.json(), out)
    }

    fn to_svg(&self, evidence: &Evidence) -> Option<String> {
        if let Some(validation) = self.validation.as_ref().filter(|_| self.resamples == 0) {
            return validation.to_svg(evidence);
        }
        self.progress_figure().filter(|_| self.criterion.is_none()).or_else(|| Some(self.graph_picture()))
    }

    fn envelope(&self) -> Envelope {
        Envelope::new(self.method(), self.status, self.seconds, &self.warnings)
    }
}

impl Learned {
    fn graph_picture(&self) -> String {
        let network = &self.network;
        let drawing = Drawing::of_graph(network);
        let find = |from: VarId, to: VarId| self.arcs.iter().find(|arc| (arc.from, arc.to) == (from.0, to.0));
        let mut body = drawing.arcs_of_graph(network, |from, to| find(from, to).is_some_and(|arc| arc.is_reversible));
        let (mut labels, mut taken) = (String::new(), drawing.layout.frames.clone());
        for (route, &(from, to)) in drawing.layout.routes.iter().zip(&drawing.links) {
            let learned_arc = find(drawing.focus.shown[from], drawing.focus.shown[to]);
            if let Some(learned_arc) = learned_arc.filter(|_| !self.is_shaped_for_predicting()) {
                arc_label(&mut labels, route, learned_arc.strength.unwrap_or(learned_arc.share), &mut taken);
            }
        }
        body += &labels;
        drawing.plaques(&mut body);
        let title = match self.graphs().count() {
            _ if self.resamples > 0 => format!("Each arc's strength in {} resamples, in %", self.resamples),
            0 if let Some(selection) = &self.selection => format!("Made for predicting: {}", selection.kind),
            0 if self.is_structural() => "Made for forecasting".to_owned(),
            0 => "The arcs were given".to_owned(),
            1 => "The best graph alone; list more with -k to see how sure each arc is, in %".to_owned(),
            count => format!("Each arc's share of the {count} best graphs, in %"),
        };
        let mut remarks = Vec::from_iter(network.template.as_ref().map(|_| LAGGED_REMARK.to_owned()));
        if self.arcs.iter().any(|arc| arc.is_reversible) {
            remarks.push(REVERSIBLE_REMARK.to_owned());
        }
        if !self.unproven.is_empty() {
            remarks.push("Not proven: better graphs may exist.".to_owned());
        }
        drawing.whole(body, &title, &[], &remarks)
    }
}
