//! The output of `effect`.

use std::io::{self, Write};

use console::style;
use serde_json::{Value, json};

use crate::evidence::Evidence;
use crate::question::{CausalEffect, Contrast, Response};
use crate::report::Envelope;
use crate::report::escape::printable;
use crate::report::plot::{Panel, figure};
use crate::report::words::{amount, given, share, table, verdict};
use crate::report::{Report, by_name};
use crate::support::format_seconds;

const ASSUMPTION: &str = "This assumes that no common cause is missing from the table.";
const MOST_PANELS: usize = 6;

impl CausalEffect {
    fn shaped(&self, figures: &[f64]) -> Value {
        if self.outcomes.is_empty() { json!(figures[0]) } else { by_name(&self.outcomes, figures) }
    }

    fn responses_json(&self, responses: &[Response]) -> Value {
        let entry = |Response { state, set, seen, interval }: &Response| {
            let mut entry = match state {
                Some(state) => json!({"state": state, "do": self.shaped(set)}),
                None => json!({"slope": self.shaped(set)}),
            };
            entry["seen"] = seen.as_ref().map_or(Value::Null, |seen| self.shaped(seen));
            if let Some([low, high]) = interval {
                entry["low"] = self.shaped(low);
                entry["high"] = self.shaped(high);
            }
            entry
        };
        responses.iter().map(entry).collect()
    }

    fn contrast_json(&self, contrast: &Contrast) -> Value {
        let state = |place: usize| contrast.states.as_ref().map(|states| &states[place]);
        let mut entry =
            json!({"state": state(0), "reference": state(1), "difference": self.shaped(&contrast.difference)});
        let (interval, range) = (contrast.interval.as_ref(), contrast.range.as_ref());
        for (key, figures) in [
            ("low", interval.map(|ends| &ends[0])),
            ("high", interval.map(|ends| &ends[1])),
            ("ratio", contrast.ratio.as_ref()),
            ("seen", contrast.seen.as_ref()),
            ("least", range.map(|ends| &ends[0])),
            ("greatest", range.map(|ends| &ends[1])),
        ] {
            if let Some(figures) = figures {
                entry[key] = self.shaped(figures);
            }
        }
        entry
    }

    /// Of two outcomes, one says it all: the event that was asked for, or else the later state.
    fn leading_outcomes(&self) -> std::ops::Range<usize> {
        match &self.outcomes[..] {
            [event, other] if *other == format!("not {event}") => 0..1,
            [_, _] => 1..2,
            all => 0..all.len().max(1),
        }
    }

    fn contrast_label(&self, contrast: &Contrast) -> String {
        let label = match &contrast.states {
            Some([state, reference]) => format!("{}={state} instead of {reference}", self.cause),
            None => format!("One more unit of {}", self.cause),
        };
        printable(&label).into_owned()
    }

    fn sentence(&self, contrast: &Contrast, outcome: usize) -> String {
        // Digits far below the width of the interval would mean nothing.
        let width = contrast.interval.as_ref().map(|[low, high]| high[outcome] - low[outcome]);
        let decimals =
            width.filter(|width| (1e-6..1e9).contains(width)).map(|width| (1.5 - width.log10()).ceil() as usize);
        let amount = |figure: f64| decimals.map_or_else(|| amount(figure), |decimals| format!("{figure:.decimals$}"));
        let span = |[low, high]: &[Vec<f64>; 2]| format!("{} to {}", amount(low[outcome]), amount(high[outcome]));
        let size = contrast.range.as_ref().map_or(amount(contrast.difference[outcome]), |range| {
            format!("{}, depending on arcs of unknown direction", span(range))
        });
        let mut remarks =
            Vec::from_iter(contrast.interval.as_ref().map(|ends| format!("90 % interval {}", span(ends))));
        let ratio = contrast.ratio.as_ref().filter(|_| contrast.range.is_none());
        remarks.extend(ratio.map(|ratio| format!("ratio {:.3}", ratio[outcome])));
        remarks.extend(contrast.seen.as_ref().map(|seen| format!("unadjusted {}", amount(seen[outcome]))));
        let remarks = if remarks.is_empty() { String::new() } else { format!(" ({})", remarks.join("; ")) };
        let article = if self.outcomes.is_empty() { "the " } else { "" };
        format!("{} changes {article}{} by {size}{remarks}.", self.contrast_label(contrast), self.heading(outcome))
    }

    /// What the figures rest on.
    fn basis(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(cases) = self.cases {
            let adjusted =
                if self.adjusted_for.is_empty() { "nothing".to_owned() } else { self.adjusted_for.join(", ") };
            lines.push(format!("From {cases} cases, adjusted for {}.", printable(&adjusted)));
        }
        if let Some(outside) = self.outside_overlap.filter(|&outside| outside > 0.0) {
            lines.push(format!("{:.1} % of them almost never get one of the states.", 100.0 * outside));
        }
        if !self.has_path {
            let advice = if self.cases.is_none() {
                " A search drops weak arcs; --cases estimates the effect itself."
            } else {
                ""
            };
            lines.push(format!(
                "As drawn, no path leads from the cause to the query, so its effect is 0 by the arcs alone.{advice}"
            ));
        }
        lines
    }

    fn contrast_panel(&self, outcome: usize) -> Panel {
        let mut rows = Vec::new();
        for contrast in &self.contrasts {
            let (difference, ends) =
                (contrast.difference[outcome], contrast.interval.as_ref().or(contrast.range.as_ref()));
            let range = ends.map_or([difference; 2], |[low, high]| [low[outcome], high[outcome]]);
            rows.push((self.contrast_label(contrast), difference, range));
            rows.extend(
                contrast.seen.as_ref().map(|seen| ("  unadjusted".to_owned(), seen[outcome], [seen[outcome]; 2])),
            );
        }
        Panel::Forest { title: format!("change in {}", self.heading(outcome)), rows }
    }

    fn in_words(&self, figure: f64) -> String {
        if self.outcomes.is_empty() || figure < 0.0 { amount(figure) } else { share(figure) }
    }

    fn range_in_words(&self, [low, high]: [f64; 2]) -> String {
        format!("{} to {}", self.in_words(low), self.in_words(high))
    }

    fn heading(&self, outcome: usize) -> String {
        let heading = match self.outcomes.get(outcome) {
            None => format!("mean of {}", self.query),
            Some(event) if self.outcomes.last() == Some(&format!("not {event}")) => format!("P({})", self.query),
            Some(name) => format!("P({}={name})", self.query),
        };
        printable(&heading).into_owned()
    }

    fn label(&self, response: &Response) -> String {
        let label = response
            .state
            .as_ref()
            .map_or(format!("for each unit of {}", self.cause), |state| format!("{}={state}", self.cause));
        printable(&label).into_owned()
    }

    /// Over the equivalent graphs.
    fn range(&self, place: usize, outcome: usize) -> [f64; 2] {
        let first = self.effects[place].set[outcome];
        let others = self.alternatives.iter().map(|(_, responses)| responses[place].set[outcome]);
        others.fold([first, first], |[low, high], figure| [low.min(figure), high.max(figure)])
    }

    fn lines(&self, outcome: usize) -> Vec<String> {
        let mut headings = vec![self.heading(outcome), "if set".to_owned(), "if seen".to_owned()];
        headings.extend(self.effects[0].interval.is_some().then(|| "90 % interval if set".to_owned()));
        headings.extend((!self.alternatives.is_empty()).then(|| "in equivalent graphs".to_owned()));
        let mut rows = vec![headings.into_iter().map(|heading| style(heading).dim().to_string()).collect()];
        for (place, response) in self.effects.iter().enumerate() {
            let seen = response.seen.as_ref().map_or("never".to_owned(), |seen| self.in_words(seen[outcome]));
            let mut row = vec![self.label(response), self.in_words(response.set[outcome]), seen];
            row.extend(
                response.interval.as_ref().map(|[low, high]| self.range_in_words([low[outcome], high[outcome]])),
            );
            row.extend((!self.alternatives.is_empty()).then(|| self.range_in_words(self.range(place, outcome))));
            rows.push(row);
        }
        table(&rows)
    }

    fn panel(&self, outcome: usize) -> Panel {
        let mut rows = Vec::new();
        for (place, response) in self.effects.iter().enumerate() {
            let (label, set) = (self.label(response), response.set[outcome]);
            let range = response.interval.as_ref().map_or([set, set], |[low, high]| [low[outcome], high[outcome]]);
            rows.push((format!("set: {label}"), set, range));
            rows.extend(
                (!self.alternatives.is_empty())
                    .then(|| ("  in equivalent graphs".to_owned(), set, self.range(place, outcome))),
            );
            rows.extend(
                response.seen.as_ref().map(|seen| (format!("seen: {label}"), seen[outcome], [seen[outcome]; 2])),
            );
        }
        Panel::Forest { title: self.heading(outcome), rows }
    }
}

impl Report for CausalEffect {
    fn to_text(&self, evidence: &Evidence) -> String {
        let among =
            self.among.as_ref().map_or(String::new(), |state| format!(" among those with {}={state}", self.cause));
        let title = format!("The effect of {} on {}{among}", self.cause, self.query);
        let title = style(format!("{}{}", printable(&title), given(evidence))).bold();
        let mut lead = Vec::new();
        for outcome in self.leading_outcomes() {
            lead.extend(self.contrasts.iter().map(|contrast| self.sentence(contrast, outcome)));
        }
        lead.extend(self.basis());
        let verdict = if self.cases.is_some() {
            format!("an estimate, {}", self.status)
        } else {
            verdict(self.method, self.status)
        };
        let mut blocks = vec![format!("{title}  {verdict}"), lead.join("\n")];
        blocks.extend(self.leading_outcomes().map(|outcome| self.lines(outcome).join("\n")));
        if !self.unsettled.is_empty() {
            let arcs: Vec<String> = self.unsettled.iter().map(|[from, to]| format!("{from} ~> {to}")).collect();
            let arcs = printable(&arcs.join(", ")).into_owned();
            blocks.push(format!("Equivalent graphs disagree. Learn again with --tier or --require, to settle {arcs}."));
        }
        blocks.push(format!("{ASSUMPTION}\n{}; {}", self.status, format_seconds(self.seconds)));
        blocks.join("\n\n")
    }

    fn write_json(&self, _: &Evidence, envelope: &Envelope, out: &mut dyn Write) -> io::Result<()> {
        let alternative = |(parents, responses): &(Vec<String>, Vec<Response>)| json!({"parents": parents, "effects": self.responses_json(responses)});
        let object = json!({
            "cause": self.cause,
            "query": self.query,
            "effects": self.responses_json(&self.effects),
            "contrasts": self.contrasts.iter().map(|contrast| self.contrast_json(contrast)).collect::<Value>(),
            "among": self.among,
            "cases": self.cases,
            "adjusted_for": self.cases.map(|_| &self.adjusted_for),
            "outside_overlap": self.outside_overlap,
            "path": self.has_path,
            "ambiguous": !self.alternatives.is_empty(),
            "alternatives": self.alternatives.iter().map(alternative).collect::<Value>(),
            "unsettled": self.unsettled.iter().map(|[from, to]| json!({"from": from, "to": to})).collect::<Value>(),
            "assumption": ASSUMPTION,
        });
        envelope.write_around(&object, out)
    }

    fn to_svg(&self, _: &Evidence) -> Option<String> {
        let outcomes = self.leading_outcomes().take(MOST_PANELS / 2);
        let panels: Vec<Panel> =
            outcomes.flat_map(|outcome| [self.contrast_panel(outcome), self.panel(outcome)]).collect();
        Some(figure(&panels, 2))
    }

    fn envelope(&self) -> Envelope {
        let method = if self.cases.is_some() { "doubly_robust" } else { self.method.name() };
        Envelope::new(method, self.status, self.seconds, &self.warnings)
    }
}
