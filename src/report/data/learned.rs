//! The text and the JSON of `learn`. Its figure is a drawing.

use std::collections::BTreeSet;

use console::style;
use serde_json::{Value, json};

use crate::evidence::Evidence;
use crate::learning::LearnedColumn;
use crate::network::Variable;
use crate::question::{Forecaster, Graph, Learned, LearnedArc, Selection};
use crate::report::escape::printable;
use crate::report::plot::{Panel, figure};
use crate::report::words::{amount, counted, share, table};
use crate::report::{Report, count, to_value};
use crate::support::format_seconds;

const MOST_GRAPHS_SHOWN: usize = 10;
const MOST_STATES_SHOWN: usize = 6;
const MOST_CHANGES_SHOWN: usize = 4;
const MOST_TERMS_SHOWN: usize = 40;
const MOST_UNSEEN_LISTED: usize = 1000;
/// An arc that the best graph lacks is shown if it has this share.
const LEAST_SHARE_SHOWN: f64 = 0.05;
const LEAST_STRENGTH_SHOWN: f64 = 0.25;

fn column_json(LearnedColumn { name, kind, states, gaps, reason, family }: &LearnedColumn) -> Value {
    let mut object = json!({"name": name, "kind": kind, "states": states, "gaps": gaps});
    if let Some(family) = family {
        object["family"] = json!(family);
    }
    if let Some(reason) = reason {
        object["reason"] = json!(reason);
    }
    object
}

impl Learned {
    fn name(&self, variable: usize) -> &str {
        self.graph_network().variables()[variable].name()
    }

    /// The variables without their copies from earlier steps.
    fn nodes(&self) -> &[Variable] {
        let variables = self.graph_network().variables();
        let template = self.network.template.as_ref().filter(|_| self.sequences.is_some());
        &variables[..template.map_or(variables.len(), |template| template.roles.len())]
    }

    fn arc_in_words(&self, from: usize, to: usize, mark: &str) -> String {
        printable(&format!("{} {mark} {}", self.name(from), self.name(to))).into_owned()
    }

    fn selection_lines(Selection { query, kind, measure, compared }: &Selection) -> Vec<String> {
        let heading = format!("for predicting {}", printable(query.as_deref().unwrap_or("any column")));
        let headings = [heading, format!("held-out {}", measure.replace('_', " ")), String::new()];
        let mut rows = vec![headings.map(|heading| style(heading).dim().to_string()).to_vec()];
        for (name, figure) in compared {
            rows.push(vec![name.clone(), format!("{figure:.4}"), if name == kind { "chosen" } else { "" }.to_owned()]);
        }
        if compared.is_empty() { Vec::new() } else { table(&rows) }
    }

    fn forecast_lines(&self) -> Vec<String> {
        let headings = ["forecasts of", "from", "held-out loss", "of the other kind"];
        let mut rows = vec![headings.map(|heading| style(heading).dim().to_string()).to_vec()];
        for Forecaster { variable, kind, lags, seasons, log, losses } in &self.forecasters {
            let joined = |numbers: Vec<f64>| numbers.into_iter().map(amount).collect::<Vec<_>>().join(", ");
            let source = match *kind {
                "lags" if lags.is_empty() => "no earlier value of its own".to_owned(),
                "lags" => format!("lags {}", joined(lags.iter().map(|&lag| lag as f64).collect())),
                _ if seasons.is_empty() => "a hidden level".to_owned(),
                _ => format!("a hidden level, and seasons of {} steps", joined(seasons.clone())),
            };
            let name = printable(&if *log { format!("log({variable})") } else { variable.clone() }).into_owned();
            let chosen = usize::from(*kind != "lags");
            rows.push(vec![name, source, format!("{:.3}", losses[chosen]), format!("{:.3}", losses[1 - chosen])]);
        }
        if rows.len() > 1 { table(&rows) } else { Vec::new() }
    }

    fn arc_lines(&self) -> Vec<String> {
        let is_list = self.graphs().count() > 1;
        let parents = self.graph_network().parent_places();
        let mut rows = Vec::new();
        if self.resamples > 0 {
            rows.push(["", "strength", "direction", ""].map(|heading| style(heading).dim().to_string()).to_vec());
        }
        for arc in &self.arcs {
            let is_saved = parents[arc.to].contains(&arc.from);
            let mut row = vec![self.arc_in_words(arc.from, arc.to, if arc.is_reversible { "~>" } else { "->" })];
            let is_shown = match arc.strength.zip(arc.direction) {
                Some((strength, direction)) => {
                    row.extend([
                        share(strength),
                        share(direction),
                        if is_saved { "" } else { "not in the consensus" }.to_owned(),
                    ]);
                    strength >= LEAST_STRENGTH_SHOWN
                }
                None if is_list => {
                    row.extend([share(arc.share), if is_saved { "" } else { "not in the best graph" }.to_owned()]);
                    arc.share >= LEAST_SHARE_SHOWN
                }
                None => false,
            };
            if is_saved || is_shown {
                rows.push(row);
            }
        }
        let mut lines = table(&rows);
        if self.arcs.iter().any(|arc| arc.is_reversible) {
            lines.push("\nThe cases cannot tell which way an arc with ~> points, and no arc shows a cause.".to_owned());
        }
        lines
    }

    fn column_lines(&self) -> Vec<String> {
        let mut rows = vec![["column", "read as", "gaps", ""].map(|heading| style(heading).dim().to_string()).to_vec()];
        for LearnedColumn { name, kind, states, gaps, reason, family } in &self.columns {
            let mut shown = family.map_or(states.clone(), |family| vec![family.to_owned()]);
            if states.len() > MOST_STATES_SHOWN {
                shown.splice(MOST_STATES_SHOWN - 1.., [format!("and {} more", states.len() + 1 - MOST_STATES_SHOWN)]);
            }
            let gaps = if *gaps > 0 { gaps.to_string() } else { String::new() };
            let cells = [name, &kind.replace('_', " "), &gaps, reason.as_ref().unwrap_or(&shown.join(" | "))]
                .map(|cell| printable(cell).into_owned());
            rows.push(cells.to_vec());
        }
        table(&rows)
    }

    /// How a graph differs from the best.
    fn changes(&self, graph: &Graph, best: &Graph) -> String {
        let mut changes = Vec::new();
        for (to, (parent_set, of_best)) in graph.parents.iter().zip(&best.parents).enumerate() {
            for &from in parent_set.iter().filter(|from| !of_best.contains(from)) {
                let verb = if best.parents[from].contains(&to) { "turns to" } else { "adds" };
                changes.push(format!("{verb} {}", self.arc_in_words(from, to, "->")));
            }
            for &from in
                of_best.iter().filter(|&&from| !parent_set.contains(&from) && !graph.parents[from].contains(&to))
            {
                changes.push(format!("drops {}", self.arc_in_words(from, to, "->")));
            }
        }
        if changes.len() > MOST_CHANGES_SHOWN {
            let more = format!("and {} more", changes.len() - MOST_CHANGES_SHOWN);
            changes.splice(MOST_CHANGES_SHOWN.., [more]);
        }
        changes.join(", ")
    }

    fn graph_lines(&self, best: &Graph) -> Vec<String> {
        let headings = ["rank", self.criterion.map_or("", |criterion| criterion.name()), ""];
        let mut rows = vec![headings.map(|heading| style(heading).dim().to_string()).to_vec()];
        for (place, graph) in self.graphs().enumerate().take(MOST_GRAPHS_SHOWN) {
            let rank = format!("{}{}", place + 1, if place < self.networks.len() { "" } else { "?" });
            rows.push(vec![rank, format!("{:.3}", graph.score), self.changes(graph, best)]);
        }
        let mut lines = table(&rows);
        if let more @ 1.. = self.graphs().count().saturating_sub(MOST_GRAPHS_SHOWN) {
            lines.push(format!("  ... and {more} more, which the JSON lists"));
        }
        lines
    }

    fn coefficient_lines(&self) -> Vec<String> {
        let mut rows =
            vec![["regression of", "term", "coefficient"].map(|heading| style(heading).dim().to_string()).to_vec()];
        for (name, terms) in &self.coefficients {
            for (place, (term, figure)) in terms.iter().enumerate() {
                let rounded = amount(format!("{figure:.3e}").parse().unwrap_or(*figure));
                rows.push(vec![
                    printable(if place == 0 { name } else { "" }).into_owned(),
                    printable(term).into_owned(),
                    rounded,
                ]);
            }
        }
        let more = rows.len().saturating_sub(MOST_TERMS_SHOWN);
        let mut lines = if rows.len() > 1 { table(&rows[..rows.len() - more]) } else { Vec::new() };
        lines.extend((more > 0).then(|| format!("  ... and {more} more, which the JSON lists")));
        lines
    }

    fn notes(&self) -> Option<&'static str> {
        let has_cuts = self.columns.iter().any(|column| column.kind == "intervals");
        let note = "Measurements were cut into intervals. They stay numbers in a .json file, without --bins.";
        (has_cuts && !self.network.has_continuous()).then_some(note)
    }

    pub(crate) fn text(&self) -> String {
        let variables = counted(self.nodes().len(), "variable");
        let what = match self.criterion {
            Some(_) => format!("{variables} and {}", counted(self.graph_network().arcs(), "arc")),
            None => format!("Tables for {variables}"),
        };
        let verdict = match (self.method(), self.criterion) {
            _ if self.resamples > 0 => format!("the consensus of {}", counted(self.resamples, "resample")),
            _ if let Some(selection) = &self.selection => selection.kind.clone(),
            _ if self.is_structural() => "chosen by its forecasts".to_owned(),
            ("exact", None) if self.network.has_continuous() => "by counting and least squares".to_owned(),
            ("exact", None) => "counted".to_owned(),
            ("em", None) => format!("by EM, in {}", counted(self.iterations, "step")),
            _ if self.is_only_graph && self.network.variables().len() > 1 => "the graph as given".to_owned(),
            _ if self.networks.is_empty() => "the best graph found".to_owned(),
            _ if let Some(cap) = self.max_parents => {
                format!("the best graph with up to {}, proven", counted(cap, "parent"))
            }
            _ => "the best graph, proven".to_owned(),
        };
        let source = match self.sequences {
            Some(sequences) => format!("{} steps in {}", self.cases, counted(sequences, "sequence")),
            None => format!("{} cases", self.cases),
        };
        let mut lines = vec![format!("{}  {verdict}\n", style(format!("{what} from {source}")).bold())];
        let mut blocks = Vec::new();
        blocks.extend(self.criterion.map(|_| self.column_lines()));
        blocks.extend(self.selection.as_ref().map(Self::selection_lines));
        blocks.push(self.forecast_lines());
        blocks.extend(self.is_structural().then(|| self.arc_lines()));
        if let Some(best) = self.graphs().next() {
            blocks.push(self.arc_lines());
            blocks.extend((self.resamples == 0).then(|| self.graph_lines(best)));
        }
        blocks.push(self.coefficient_lines());
        if let Some(validation) = &self.validation {
            let held_out = self.held_out.map_or(String::new(), |rows| format!(" on {rows}"));
            let title = format!("Validation{held_out}, with everything learned anew in each fold:");
            blocks.push(vec![title, validation.to_text(&Evidence::new(&self.network))]);
        }
        lines.extend(blocks.iter().filter(|block| !block.is_empty()).map(|block| block.join("\n") + "\n"));
        lines.extend(self.notes().map(|note| format!("{note}\n")));
        let fit = self.log_likelihood.map_or(String::new(), |log| format!("log-likelihood {log:.3}; "));
        lines.push(format!("{fit}{}; {}", self.status, format_seconds(self.seconds)));
        lines.join("\n")
    }

    fn graph_json(&self, graph: &Graph) -> Value {
        let names = |parents: &Vec<usize>| parents.iter().map(|&parent| self.name(parent)).collect::<Value>();
        let by_child = self.nodes().iter().map(Variable::name).zip(graph.parents.iter().map(names));
        json!({"score": graph.score, "parents": by_child.collect::<Value>()})
    }

    pub(crate) fn json(&self) -> Value {
        let unseen = self.unseen.iter().take(MOST_UNSEEN_LISTED).map(|&(id, row)| {
            json!({"variable": self.name(id.0), "parents": Value::from_iter(self.graph_network().row_in_words(id, row))})
        });
        let mut object = json!({
            "cases": count(self.cases),
            "log_likelihood": self.log_likelihood,
            "iterations": self.iterations,
            "progress": self.progress,
            "unseen": unseen.collect::<Value>(),
        });
        if let Some(criterion) = self.criterion {
            let arc = |arc: &LearnedArc| {
                let [from, to] = [self.name(arc.from), self.name(arc.to)];
                let mut entry = json!({"from": from, "to": to, "share": arc.share, "reversible": arc.is_reversible});
                if self.resamples > 0 {
                    entry["strength"] = json!(arc.strength);
                    entry["direction"] = json!(arc.direction);
                }
                entry
            };
            object["score"] = json!(criterion.name());
            object["networks"] = self.networks.iter().map(|graph| self.graph_json(graph)).collect();
            object["unproven"] = self.unproven.iter().map(|graph| self.graph_json(graph)).collect();
            object["arcs"] = self.arcs.iter().map(arc).collect();
            object["max_parents"] = json!(self.max_parents);
            object["coefficients"] =
                self.coefficients.iter().map(|(name, terms)| (name, Value::from_iter(terms.clone()))).collect();
            object["notes"] = self.notes().into_iter().collect();
            object["columns"] = self.columns.iter().map(column_json).collect();
        }
        if let Some(Selection { kind, measure, compared, .. }) = &self.selection {
            object["kind"] = json!(kind);
            object["compared"] =
                compared.iter().map(|(kind, figure)| json!({"kind": kind, *measure: figure})).collect();
        }
        if let Some(validation) = &self.validation {
            object["validation"] = to_value(validation, &Evidence::new(&self.network));
        }
        if let Some(sequences) = self.sequences {
            object["sequences"] = json!(sequences);
            let lags = self.arcs.iter().map(|arc| arc.from / self.nodes().len()).filter(|&lag| lag > 0);
            object["lags"] = json!(BTreeSet::from_iter(lags));
            object["forecasts"] = json!(self.forecasters);
        }
        if let Some(held_out) = self.held_out {
            object["held_out"] = json!(held_out);
        }
        if self.resamples > 0 {
            object["resamples"] = json!(self.resamples);
        }
        object
    }

    /// How EM climbed, if it ran.
    pub(crate) fn progress_figure(&self) -> Option<String> {
        let first = self.progress.first()?;
        let gains = (1..).zip(&self.progress[1..]).map(|(step, log)| (f64::from(step), (log - first) / self.cases));
        let panel = Panel::Curves {
            title: "Learning tables by EM".to_owned(),
            x_label: "step".to_owned(),
            y_label: "gain for each case, in ln".to_owned(),
            curves: vec![("likelihood with its prior".to_owned(), gains.collect())],
        };
        Some(figure(&[panel], 1))
    }
}
