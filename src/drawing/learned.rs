//! A learned graph, with how sure each arc is.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::boxes::Card;
use super::svg::{ARC_COLOUR, REVERSIBLE_REMARK, Stroke, arc, plaque};
use super::{Drawing, Focus};
use crate::evidence::Evidence;
use crate::question::Learned;
use crate::report::Report;

/// The evidence plays no part.
impl Report for Learned {
    fn to_text(&self, _: &Evidence) -> String {
        self.text()
    }

    fn write_json(&self, _: &Evidence, out: &mut dyn Write) -> io::Result<()> {
        self.json(out)
    }

    fn to_svg(&self, evidence: &Evidence) -> Option<String> {
        if let Some(validation) = self.validation.as_ref().filter(|_| self.resamples == 0) {
            return validation.to_svg(evidence);
        }
        self.progress_figure().filter(|_| self.criterion.is_none()).or_else(|| Some(self.graph_picture()))
    }

    fn all_warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}

impl Learned {
    fn graph_picture(&self) -> String {
        let network = &self.network;
        let drawing =
            Drawing::with_cards(network, Focus::on_all(network), |variable| Card::heading_alone(variable.name()));
        let mut body = format!(r#"<g stroke="{ARC_COLOUR}" fill="{ARC_COLOUR}" stroke-width="1.3">"#);
        let mut labels = String::new();
        for (route, &(from, to)) in drawing.layout.routes.iter().zip(&drawing.links) {
            let learned_arc = self.arcs.iter().find(|arc| (arc.from, arc.to) == (from, to));
            let stroke = if learned_arc.is_some_and(|arc| arc.is_reversible) { Stroke::Dashed } else { Stroke::Solid };
            arc(&mut body, route, true, stroke);
            if let Some(learned_arc) = learned_arc.filter(|_| !self.is_shaped_for_predicting()) {
                let [before, after] = [route[(route.len() - 1) / 2], route[route.len() / 2]];
                let [x, y] = [0, 1].map(|axis| (before[axis] + after[axis]) / 2.0);
                let _ = writeln!(
                    labels,
                    r##"<rect x="{:.1}" y="{:.1}" width="24" height="13" fill="#fff"/><text class="share" x="{x:.1}" y="{:.1}" text-anchor="middle" fill="#0072b2">{:.0}</text>"##,
                    x - 12.0,
                    y - 7.0,
                    y + 4.0,
                    100.0 * learned_arc.strength.unwrap_or(learned_arc.share)
                );
            }
        }
        body += "</g>\n";
        body += &labels;
        for (card, frame) in drawing.cards.iter().zip(&drawing.layout.frames).take(drawing.focus.shown.len()) {
            plaque(&mut body, card, frame, false);
        }
        let title = match self.graphs().count() {
            _ if self.resamples > 0 => format!("Each arc's strength in {} resamples, in %", self.resamples),
            0 if let Some(selection) = &self.selection => format!("Made for predicting: {}", selection.kind),
            0 => "The arcs were given".to_owned(),
            1 => "The best graph alone; list more with -k to see how sure each arc is, in %".to_owned(),
            count => format!("Each arc's share of the {count} best graphs, in %"),
        };
        let mut remarks = Vec::new();
        if self.arcs.iter().any(|arc| arc.is_reversible) {
            remarks.push(REVERSIBLE_REMARK.to_owned());
        }
        if !self.unproven.is_empty() {
            remarks.push("Not proven: better graphs may exist.".to_owned());
        }
        drawing.whole(body, &title, &[], &remarks)
    }
}
