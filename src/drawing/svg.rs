//! A laid-out network as SVG. It uses attributes rather than a style sheet, so it looks the same wherever it is put.

use std::fmt::Write;

use quick_xml::escape::escape;

use super::boxes::{BAR_WIDTH, Card, HEADING_HEIGHT, PADDING, ROW_HEIGHT, text_width};
use super::{Axes, Drawing};
use crate::evidence::Evidence;
use crate::method::{Estimate, Method, Mixture};
use crate::network::VarId;
use crate::question::{Marginals, Outlook, Worth};
use crate::report::escape::printable;
use crate::report::words::amount;
use crate::support::layout::{Frame, Point};

const MARGIN: f64 = 16.0;
const CAPTION_LINE: f64 = 18.0;
pub(super) const ARC_COLOUR: &str = "#7b8794";
const ARROW_LENGTH: f64 = 9.0;
pub(super) const REVERSIBLE_REMARK: &str = "Dashed: the cases cannot tell which way it points.";

/// How a box is marked. The colours are from the Okabe–Ito palette, and each mark is also said in words.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Plain,
    Observed,
    Soft,
    Set,
    Estimated,
    Undecided,
}

impl Mark {
    fn of(id: VarId, evidence: &Evidence, estimate: Option<&Estimate>) -> Self {
        match estimate {
            _ if evidence.is_cut_off(id) || evidence.is_set(id) => Self::Set,
            _ if evidence.is_observed(id) || evidence.value_of(id).is_some() => Self::Observed,
            None => Self::Undecided,
            Some(estimate) if estimate.method != Method::Exact => Self::Estimated,
            Some(_) if evidence.findings.contains_key(&id) || evidence.measurements.contains_key(&id) => Self::Soft,
            Some(_) => Self::Plain,
        }
    }

    /// The heading's ground, the bars' colour, and the words for the key.
    fn look(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Plain => ("#e3edf5", "#0072b2", ""),
            Self::Observed => ("#fbd99b", "#c77f00", "observed"),
            Self::Soft => ("#fdf0d5", "#0072b2", "soft finding"),
            Self::Set => ("#b9e6d6", "#009e73", "set from outside"),
            Self::Estimated => ("#f3dfea", "#cc79a7", "≈ an estimate"),
            Self::Undecided => ("#e8e8e8", "#999999", "depends on a decision that is not set"),
        }
    }
}

pub(super) fn text(raw: &str) -> String {
    escape(printable(raw)).into_owned()
}

/// Never 0 or 100 for what is neither.
fn percent(share: f64) -> String {
    match 100.0 * share {
        0.0 => "0".to_owned(),
        ..0.05 => "&lt;0.1".to_owned(),
        ..99.95 => format!("{:.1}", 100.0 * share),
        _ if share < 1.0 - 1e-12 => "&gt;99.9".to_owned(),
        _ => "100".to_owned(),
    }
}

#[derive(Clone, Copy)]
pub(super) enum Stroke {
    Solid,
    Dotted,
    Dashed,
}

pub(super) fn arc(out: &mut String, route: &[Point], is_directed: bool, stroke: Stroke) {
    let [first, bends @ .., last] = route else { return };
    let _ = write!(out, r#"<path class="arc" d="M{:.1} {:.1}"#, first[0], first[1]);
    for [before, bend, after] in route.array_windows() {
        // A bend is rounded off no further than this, or than half of the stretch on either side.
        const ROUNDING: f64 = 30.0;
        let towards = |other: &Point| {
            let share = (ROUNDING / (other[0] - bend[0]).hypot(other[1] - bend[1])).min(0.5);
            [0, 1].map(|axis| bend[axis] + share * (other[axis] - bend[axis]))
        };
        let [start, end] = [towards(before), towards(after)];
        let _ =
            write!(out, "L{:.1} {:.1}Q{:.1} {:.1} {:.1} {:.1}", start[0], start[1], bend[0], bend[1], end[0], end[1]);
    }
    let dashes = match stroke {
        Stroke::Solid => "",
        Stroke::Dotted => r#" stroke-dasharray="2 4""#,
        Stroke::Dashed => r#" stroke-dasharray="7 4""#,
    };
    let _ = write!(out, r#"L{:.1} {:.1}" fill="none"{dashes}/>"#, last[0], last[1]);
    if is_directed {
        let before = bends.last().unwrap_or(first);
        let angle = (last[1] - before[1]).atan2(last[0] - before[0]);
        let [left, right] = [-0.38, 0.38].map(|turn: f64| {
            [last[0] - ARROW_LENGTH * (angle + turn).cos(), last[1] - ARROW_LENGTH * (angle + turn).sin()]
        });
        let _ = write!(
            out,
            r#"<path d="M{:.1} {:.1}L{:.1} {:.1}L{:.1} {:.1}Z"/>"#,
            last[0], last[1], left[0], left[1], right[0], right[1]
        );
    }
    out.push('\n');
}

/// A share in %, as near to the middle of an arc as keeps it clear of the boxes and the labels that are `taken`.
pub(super) fn arc_label(out: &mut String, route: &[Point], share: f64, taken: &mut Vec<Frame>) {
    let at = |along: f64| {
        let place = along * (route.len() - 1) as f64;
        let [before, after] = [route[place as usize], route[place as usize + 1]];
        Frame {
            centre: [0, 1].map(|axis| before[axis] + place.fract() * (after[axis] - before[axis])),
            size: [24.0, 13.0],
        }
    };
    let places = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9].map(at);
    let label = places.into_iter().min_by_key(|label| taken.iter().filter(|other| other.overlaps(label)).count());
    let [x, y] = label.unwrap_or(places[0]).centre;
    taken.extend(label);
    let _ = writeln!(
        out,
        r##"<rect x="{:.1}" y="{:.1}" width="24" height="13" fill="#fff"/><text class="strength" x="{x:.1}" y="{:.1}" text-anchor="middle" fill="#0072b2">{:.0}</text>"##,
        x - 12.0,
        y - 7.0,
        y + 4.0,
        100.0 * share
    );
}

/// A box with only a heading, which for a utility has pointed ends.
pub(super) fn plaque(out: &mut String, card: &Card, frame: &Frame, is_utility: bool, note: Option<&str>) {
    let tip = note.map_or(String::new(), |note| format!("<title>{}</title>", text(note)));
    let [x, y] = frame.centre;
    let [right, down] = frame.size.map(|side| side / 2.0);
    let (class, ground, inner) =
        if is_utility { ("utility", "#d9f0e3", right - 10.0) } else { ("name", "#e3edf5", right) };
    let _ = writeln!(
        out,
        r##"<g class="{class}" transform="translate({x:.1} {y:.1})">{tip}<path d="M-{right} 0L-{inner} -{down}H{inner}L{right} 0L{inner} {down}H-{inner}Z" fill="{ground}" stroke="#8794a1"/><text y="4" text-anchor="middle" font-size="12" font-weight="bold">{}</text></g>"##,
        text(&card.heading)
    );
}

fn worth(Worth { utility, is_best }: Worth) -> String {
    format!("{}{}", if is_best { "" } else { "≥" }, amount(utility))
}

struct Node<'a> {
    id: VarId,
    card: &'a Card,
    frame: Frame,
    mark: Mark,
    posterior: Option<&'a [f64]>,
    mixture: Option<&'a Mixture>,
    /// The worths of a decision's options.
    worths: Vec<(usize, Worth)>,
    is_query: bool,
}

impl Node<'_> {
    fn write(&self, out: &mut String, evidence: &Evidence, axes: &Axes) {
        let variable = &evidence.network[self.id];
        let Card { heading, labels, width, height, .. } = self.card;
        let [left, top] = [0, 1].map(|axis| self.frame.centre[axis] - self.frame.size[axis] / 2.0);
        let (ground, _, remark) = self.mark.look();
        let corner = if variable.is_decision() { 0 } else { 5 };
        let border = if self.is_query { r##"stroke="#111" stroke-width="2.5""## } else { r##"stroke="#8794a1""## };
        let parts =
            [variable.name(), variable.title().unwrap_or_default(), remark, variable.note().unwrap_or_default()];
        let tip = parts.into_iter().filter(|part| !part.is_empty());
        let _ = write!(
            out,
            r##"<g class="node" data-variable="{}" transform="translate({left:.1} {top:.1})"><title>{}</title><rect class="box" width="{width}" height="{height}" rx="{corner}" fill="#fff" {border}/><rect x="1" y="1" width="{}" height="{}" rx="{corner}" fill="{ground}"/><text x="{PADDING}" y="15" font-size="12" font-weight="bold">{}</text>"##,
            self.id.0,
            text(&tip.collect::<Vec<_>>().join(" – ")),
            width - 2.0,
            HEADING_HEIGHT - 2.0,
            text(heading),
        );
        for (state, label) in labels.iter().enumerate() {
            self.write_row(out, state, label);
        }
        if let Some(mixture) = self.mixture {
            let sign = if self.mark == Mark::Estimated { "≈" } else { "" };
            axes.write(out, (self.id, mixture), *width, self.mark.look().1, sign);
        }
        if let more @ 1.. = variable.states().len() - labels.len() {
            let _ = write!(out, r#"<text x="{PADDING}" y="{}">and {more} more</text>"#, height - PADDING - 2.0);
        }
        out.push_str("</g>\n");
    }

    fn write_row(&self, out: &mut String, state: usize, label: &str) {
        let width = self.card.width;
        let top = HEADING_HEIGHT + 2.0 + ROW_HEIGHT * state as f64;
        let bar_left = width - PADDING - BAR_WIDTH;
        let tip = self.card.tips[state].as_ref().map_or(String::new(), |tip| format!("<title>{}</title>", text(tip)));
        let _ = write!(
            out,
            r##"<g class="state" data-state="{state}" transform="translate(0 {top})">{tip}<rect class="row" x="2" width="{}" height="{ROW_HEIGHT}" fill="#fff"/><text x="{PADDING}" y="12">{}</text><rect class="track" x="{bar_left}" y="3" width="{BAR_WIDTH}" height="10" fill="#eceff2"/>"##,
            width - 4.0,
            text(label),
        );
        if let Some(&(_, utility)) = self.worths.iter().find(|(option, _)| *option == state) {
            let is_best = self.worths.iter().all(|(_, other)| other.utility <= utility.utility);
            let _ = write!(
                out,
                r##"<rect x="{bar_left}" y="1" width="{BAR_WIDTH}" height="14" fill="#d9f0e3"/><text class="worth" x="{}" y="12" text-anchor="end" font-weight="{}">{}</text>"##,
                bar_left + BAR_WIDTH - 2.0,
                if is_best { "bold" } else { "normal" },
                worth(utility),
            );
        }
        if let Some(&share) = self.posterior.and_then(|posterior| posterior.get(state)) {
            let _ = write!(
                out,
                r#"<text class="share" data-share="{share:?}" x="{}" y="12" text-anchor="end">{}{}</text><rect x="{bar_left}" y="3" width="{:.1}" height="10" fill="{}"/>"#,
                bar_left - 4.0,
                if self.mark == Mark::Estimated { "≈" } else { "" },
                percent(share),
                if self.worths.is_empty() { share * BAR_WIDTH } else { 0.0 },
                self.mark.look().1,
            );
        }
        out.push_str("</g>");
    }
}

/// The key to the marks in use, and under it any remarks. Returns the width that it takes.
fn caption(out: &mut String, [left, top]: Point, title: &str, marks: &[Mark], remarks: &[String]) -> f64 {
    let _ = write!(
        out,
        r##"<g class="caption" fill="#444" transform="translate({left:.1} {top:.1})"><text y="12">{title}</text>"##
    );
    let mut width = text_width(title, 11.0);
    for (ground, _, words) in marks.iter().map(|mark| mark.look()) {
        let _ = write!(
            out,
            r##"<rect x="{:.0}" y="2" width="12" height="12" fill="{ground}" stroke="#8794a1"/><text x="{:.0}" y="12">{words}</text>"##,
            width + 14.0,
            width + 31.0
        );
        width += 31.0 + text_width(words, 11.0);
    }
    for (line, remark) in remarks.iter().enumerate() {
        let _ = write!(out, r#"<text y="{}">{}</text>"#, 12.0 + CAPTION_LINE * (line + 1) as f64, text(remark));
        width = width.max(text_width(remark, 11.0));
    }
    out.push_str("</g>\n");
    width
}

/// What is said under a picture.
pub(crate) struct Caption {
    marks: Vec<Mark>,
    pub remarks: Vec<String>,
}

impl Caption {
    /// Each mark's colour and meaning.
    pub fn key(&self) -> Vec<(&'static str, &'static str)> {
        self.marks.iter().map(|mark| (mark.look().0, mark.look().2)).collect()
    }
}

impl Drawing {
    pub fn svg(&self, evidence: &Evidence, marginals: &Marginals, outlook: Option<Outlook>) -> String {
        let (body, Caption { marks, remarks }) = self.body(evidence, marginals, outlook, &Axes::default());
        self.whole(body, "Probabilities in %", &marks, &remarks)
    }

    /// For the page, whose picture must keep its size whatever there is to say.
    pub fn with_caption_apart(
        &self,
        evidence: &Evidence,
        marginals: &Marginals,
        outlook: Option<Outlook>,
        axes: &Axes,
    ) -> (String, Caption) {
        let (body, caption) = self.body(evidence, marginals, outlook, axes);
        (self.framed(&body, [0.0; 2]), caption)
    }

    /// A variable without a posterior has no bars. Each box is on a line of its own, by which the page finds what has
    /// changed.
    fn body(
        &self,
        evidence: &Evidence,
        marginals: &Marginals,
        outlook: Option<Outlook>,
        axes: &Axes,
    ) -> (String, Caption) {
        let network = evidence.network;
        let mut estimates = vec![None; network.variables().len()];
        for (id, estimate) in marginals.by_variable() {
            estimates[id.0] = Some(estimate);
        }
        let mut body = format!(r#"<g stroke="{ARC_COLOUR}" fill="{ARC_COLOUR}" stroke-width="1.1">"#);
        let mut has_reversible_arcs = false;
        let (mut strengths, mut taken) = (String::new(), self.layout.frames.clone());
        for (route, &(from, to)) in self.layout.routes.iter().zip(&self.links) {
            let is_reversible =
                |child: VarId| network[child].reversible_parents().any(|parent| parent == self.focus.shown[from]);
            let stroke = match self.focus.shown.get(to) {
                Some(&child) if evidence.is_set(child) => Stroke::Dotted,
                Some(&child) if network[child].is_decision() => Stroke::Dashed,
                Some(&child) if is_reversible(child) => {
                    has_reversible_arcs = true;
                    Stroke::Dashed
                }
                _ => Stroke::Solid,
            };
            arc(&mut body, route, !network.is_markov(), stroke);
            if let Some(strength) =
                self.focus.shown.get(to).and_then(|&child| network[child].strength_of(self.focus.shown[from]))
            {
                arc_label(&mut strengths, route, strength, &mut taken);
            }
        }
        body += "</g>\n";
        body += &strengths;
        let mut marks = std::collections::BTreeSet::new();
        for ((&id, card), &frame) in self.focus.shown.iter().zip(&self.cards).zip(&self.layout.frames) {
            let mark = Mark::of(id, evidence, estimates[id.0]);
            let posterior = estimates[id.0].and_then(|estimate| estimate.posterior.as_deref());
            let options = outlook.iter().flat_map(|outlook| &outlook.options).filter(|option| option.0 == id);
            let worths = options.map(|&(_, option, worth)| (option, worth)).collect();
            let mixture = estimates[id.0].and_then(|estimate| estimate.mixture.as_ref());
            Node { id, card, frame, mark, posterior, mixture, worths, is_query: self.focus.query == Some(id) }
                .write(&mut body, evidence, axes);
            marks.insert(mark);
        }
        marks.remove(&Mark::Plain);
        let of_utilities = self.cards.iter().zip(&self.layout.frames).skip(self.focus.shown.len());
        for ((card, frame), utility) in of_utilities.zip(&evidence.network.diagram.utilities) {
            plaque(&mut body, card, frame, true, utility.note.as_deref());
        }

        let mut remarks: Vec<String> = self.focus.note.iter().cloned().collect();
        match outlook.map(|outlook| outlook.best) {
            Some(Ok(best)) if network.diagram.unsolved.is_some() => {
                remarks.push(format!(
                    "Expected utility: {}, if the open decisions follow their policies.",
                    amount(best.utility)
                ));
            }
            Some(Ok(best)) => remarks.extend([
                format!("Expected utility: {}. Green: what an option earns if it is always taken.", worth(best)),
                "A dashed arc shows what is known at a decision.".to_owned(),
            ]),
            Some(Err(error)) => remarks.push(format!("No expected utility: {error}.")),
            None => {}
        }
        if !strengths.is_empty() {
            remarks.push("On an arc: the share of the resamples in which it was found, in %.".to_owned());
        }
        if has_reversible_arcs {
            remarks.push(REVERSIBLE_REMARK.to_owned());
        }
        if evidence.trusts_arcs && !evidence.reversible_arcs_at_interventions().is_empty() {
            remarks.push("The intervention takes such arcs as they are drawn.".to_owned());
        }
        if network.has_continuous() {
            remarks.push("A continuous variable shows its density, and its mean ± one standard deviation.".to_owned());
        }
        let hidden = evidence
            .findings
            .keys()
            .chain(evidence.measurements.keys())
            .filter(|id| self.focus.shown.binary_search(id).is_err())
            .count();
        if hidden > 0 {
            remarks.push(format!("Findings that are not shown: {hidden}. The numbers take them into account."));
        }
        if let Some(rules) = &evidence.rules {
            remarks.push(format!("The numbers take the rules in {} into account.", rules.source));
        }
        (body, Caption { marks: Vec::from_iter(marks), remarks })
    }

    /// The file around the boxes and arcs, with a caption under them.
    pub(super) fn whole(&self, mut body: String, title: &str, marks: &[Mark], remarks: &[String]) -> String {
        let [low, high] = self.layout.bounds();
        let caption_width = caption(&mut body, [low[0], high[1] + MARGIN], title, marks, remarks);
        self.framed(&body, [caption_width, 0.5 * MARGIN + CAPTION_LINE * (1 + remarks.len()) as f64])
    }

    /// With room under the boxes for a caption of this size.
    fn framed(&self, body: &str, [caption_width, caption_height]: [f64; 2]) -> String {
        let [low, high] = self.layout.bounds();
        let [left, top] = low.map(|edge| (edge - MARGIN).floor());
        let width = ((high[0] - low[0]).max(caption_width) + 2.0 * MARGIN).ceil();
        let height = (high[1] - low[1] + 2.0 * MARGIN + caption_height).ceil();
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="{left} {top} {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="11" fill="#1b1f24">
<rect x="{left}" y="{top}" width="{width}" height="{height}" fill="#fff"/>
{body}</svg>
"##
        )
    }
}
