//! The output for people. `console` adds colour only on a terminal.

use console::{Alignment, measure_text_width, pad_str, style};

use super::escape::printable;
use super::scenarios;
use crate::infer::{Answer, Detail, Estimate, Explanation, Marginals, Method, Probability};
use crate::network::{Evidence, Network};
use crate::units::{format_seconds, format_share};
use crate::warning::Warning;

const BAR_WIDTH: f64 = 30.0;
const FINDINGS_SPELT_OUT: usize = 4;
const VARIABLES_IN_A_QUERY_SCENARIO: usize = 6;

/// Four decimals, but never 0 or 1 for what is neither.
pub(super) fn share(value: f64) -> String {
    match value {
        _ if value > 0.0 && value < 1e-4 => format!("{value:.1e}"),
        _ if (0.99995..1.0 - 1e-12).contains(&value) => ">0.9999".to_owned(),
        _ => format!("{value:.4}"),
    }
}

/// Rounded outwards, so that it still holds the truth.
fn interval([low, high]: [f64; 2]) -> String {
    format!("{:.4} to {:.4}", (low * 1e4).floor() / 1e4, (high * 1e4).ceil() / 1e4)
}

fn bar(value: f64) -> String {
    let eighths = (value * BAR_WIDTH * 8.0).round() as usize;
    style("█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]).cyan().to_string()
}

fn table(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| measure_text_width(cell)).max().unwrap_or(0)
    };
    let widths: Vec<usize> =
        (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(|column| width(column).min(60)).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, &width)| pad_str(cell, width, Alignment::Left, None)).collect();
        format!("  {}", cells.join("  ")).trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a=b, c=d`, or their number if there are many.
fn findings(evidence: &Evidence) -> Option<String> {
    let mut findings = evidence.describe();
    if findings.len() > FINDINGS_SPELT_OUT {
        findings.splice(..evidence.findings.len(), [counted(evidence.findings.len(), "finding")]);
    }
    (!findings.is_empty()).then(|| printable(&findings.join(", ")).into_owned())
}

fn condition(evidence: &Evidence) -> String {
    findings(evidence).map_or(String::new(), |findings| format!(" | {findings}"))
}

fn given(evidence: &Evidence) -> String {
    findings(evidence).map_or(String::new(), |findings| format!(" given {findings}"))
}

fn distribution(outcomes: &[String], estimate: &Estimate) -> Vec<String> {
    let Some(posterior) = &estimate.posterior else { return vec![format!("  no answer: {}", estimate.status)] };
    let range = match (&estimate.likely, &estimate.certain) {
        _ if estimate.doubts.contains(&Warning::NoInterval) => None,
        (Some(likely), _) => Some(("likely", likely)),
        (None, certain) => certain.as_ref().map(|certain| ("certain", certain)),
    };
    let row = |(index, (outcome, &value)): (usize, (&String, &f64))| {
        let range = range.map(|(kind, intervals)| format!("{kind} {}", interval(intervals[index])));
        [printable(outcome).into_owned(), share(value)].into_iter().chain(range).chain([bar(value)]).collect()
    };
    table(&outcomes.iter().zip(posterior).enumerate().map(row).collect::<Vec<_>>())
}

fn label(estimate: &Estimate) -> String {
    match estimate.method {
        Method::Exact => "exact".to_owned(),
        _ if estimate.doubts.contains(&Warning::NoInterval) => {
            format!("an estimate with no interval, {}", estimate.status)
        }
        method if estimate.is_unreliable() => {
            format!("an unreliable estimate by {}, {}", method.name(), estimate.status)
        }
        method => format!("an estimate by {}, {}", method.name(), estimate.status),
    }
}

fn account(estimate: &Estimate) -> String {
    let detail = match &estimate.detail {
        Detail::None => String::new(),
        Detail::Gibbs { sweeps } => format!("; {sweeps} samples"),
        Detail::Bounded { samples: 0, .. } if estimate.status.is_finished() => "; no sampling needed".to_owned(),
        Detail::Bounded { samples, effective_samples } => format!("; {samples} samples, worth {effective_samples:.0}"),
        Detail::TopK(top) => {
            let share = top.mass_covered.map_or("an unknown share".to_owned(), format_share);
            let found = counted(top.found.iter().sum(), "assignment");
            format!("; {}, k = {}: {found} with {share} of the mass", top.engine.name(), top.k)
        }
    };
    let verdict =
        if estimate.is_unreliable() { format!(": {}", style("unreliable").yellow().bold()) } else { String::new() };
    format!("{}{detail}{verdict}", estimate.status)
}

fn comparison(answer: &Answer) -> Vec<String> {
    let mut rows: Vec<Vec<String>> = [""]
        .into_iter()
        .chain(answer.outcomes.iter().map(String::as_str))
        .map(|name| vec![printable(name).into_owned()])
        .collect();
    let mut add = |heading: String, cells: Vec<String>| {
        rows.iter_mut()
            .zip([style(heading).dim().to_string()].into_iter().chain(cells))
            .for_each(|(row, cell)| row.push(cell))
    };
    for result in &answer.results {
        let name = result.method.name();
        result
            .posterior
            .as_ref()
            .inspect(|posterior| add(name.to_owned(), posterior.iter().copied().map(share).collect()));
        result
            .certain
            .as_ref()
            .inspect(|certain| add(format!("{name}: certain"), certain.iter().copied().map(interval).collect()));
    }
    table(&rows)
}

/// The output of `query`.
pub fn answer(answer: &Answer, evidence: &Evidence) -> String {
    let mut lines = Vec::new();
    if let Some(best) = answer.result(answer.method) {
        lines.push(format!(
            "{}  {}\n",
            style(format!("P({}{})", printable(answer.variable), condition(evidence))).bold(),
            label(best)
        ));
        lines.extend(distribution(&answer.outcomes, best));
    }
    if answer.results.len() > 1 || answer.method == Method::Bounded {
        lines.push(String::new());
        lines.extend(comparison(answer));
    }
    lines.push(String::new());
    let accounts = answer
        .results
        .iter()
        .map(|result| vec![result.method.name().to_owned(), format_seconds(result.seconds), account(result)]);
    lines.extend(table(&accounts.collect::<Vec<_>>()));
    let variables = answer.scenarios.first().map_or(0, |best| best.assignment().count());
    if variables > 1 {
        let which =
            if answer.result(Method::Collapsed).is_some() { "were not summed out" } else { "bear on the query" };
        lines.push(format!("\nLeading scenarios, over the {} that {which}\n", counted(variables, "variable")));
        lines.extend(scenarios::lines(&answer.scenarios, &[], VARIABLES_IN_A_QUERY_SCENARIO));
    }
    lines.join("\n")
}

/// The output of `explain`.
pub fn explanation(explanation: &Explanation, evidence: &Evidence) -> String {
    let Explanation { scenarios, unproven, log_bound, status, engine, seconds, .. } = explanation;
    let title = match unproven.len() {
        0 => format!("The {}{}", counted(scenarios.len(), "most probable scenario"), given(evidence)),
        count => format!("The best {} found{}", counted(scenarios.len() + count, "scenario"), given(evidence)),
    };
    let mut lines = vec![format!("{}\n", style(title).bold())];
    lines.extend(scenarios::lines(scenarios, unproven, usize::MAX));
    if let Some(first) = unproven.first() {
        let gap = log_bound - first.log_probability;
        lines.push(format!("\nRanks with ? are unproven. What was not found has ln P at most {log_bound:.3}, {gap:.3} above the first of them."));
    }
    lines.push(format!("\n{status}; {}, {}", engine.name(), format_seconds(*seconds)));
    lines.join("\n")
}

/// A Markov network's products need not sum to 1.
fn mass_name(evidence: &Evidence) -> &'static str {
    if evidence.network.is_markov() { "Z" } else { "P(evidence)" }
}

fn mass(log: f64, evidence: &Evidence) -> String {
    let name = mass_name(evidence);
    if log.abs() < 700.0 { format!("{name} = {:.4e}", log.exp()) } else { format!("ln {name} = {log:.4}") }
}

/// The output of `probability`.
pub fn probability(probability: &Probability, evidence: &Evidence) -> String {
    let Probability { log_evidence, certain, likely, method, status, seconds, .. } = probability;
    let title = format!("The probability of {}", findings(evidence).unwrap_or("no evidence".to_owned()));
    let title =
        if evidence.network.is_markov() { format!("The sum of the products{}", given(evidence)) } else { title };
    let kind = if *method == Method::Exact {
        "exact".to_owned()
    } else {
        format!("an estimate by {}, {status}", method.name())
    };
    let mut rows = vec![vec![format!("ln {}", mass_name(evidence)), format!("{log_evidence:.6}")]];
    if log_evidence.abs() < 700.0 {
        rows.insert(0, vec![mass_name(evidence).to_owned(), format!("{:.6e}", log_evidence.exp())]);
    }
    if *method != Method::Exact {
        rows.push(vec!["likely, in ln".to_owned(), interval(*likely)]);
        rows.push(vec!["certain, in ln".to_owned(), interval(*certain)]);
    }
    format!("{}  {kind}\n\n{}\n\n{}", style(title).bold(), table(&rows).join("\n"), format_seconds(*seconds))
}

/// The output of `marginals`.
pub fn marginals(marginals: &Marginals, evidence: &Evidence) -> String {
    let mass = marginals.log_evidence.map_or(format!("{} is unknown", mass_name(evidence)), |log| mass(log, evidence));
    let kind = if marginals.method() == Method::Exact { "exact" } else { "partly estimated" };
    let mut lines =
        vec![format!("{}  {kind}\n{mass}", style(format!("P(each variable{})", condition(evidence))).bold())];
    for (id, estimate) in evidence.network.ids().zip(&marginals.estimates) {
        let variable = &evidence.network[id];
        let remark = match estimate.method {
            _ if evidence.is_observed(id) => "  observed".to_owned(),
            Method::Exact => String::new(),
            _ => format!("  {}", label(estimate)),
        };
        lines.push(format!("\n{}{remark}", style(printable(variable.name())).bold()));
        lines.extend(distribution(variable.states(), estimate));
    }
    lines.join("\n")
}

/// The output of `info`.
pub fn network(network: &Network) -> String {
    let mut rows = vec![["variable", "states", "parents"].map(|heading| style(heading).dim().to_string()).to_vec()];
    for variable in network.variables() {
        let parents: Vec<&str> = network.parents(variable).map(|parent| parent.name()).collect();
        rows.push(
            [variable.name(), &variable.states().join(", "), &parents.join(", ")]
                .map(|cell| printable(cell).into_owned())
                .to_vec(),
        );
    }
    let variables = counted(network.variables().len(), "variable");
    let arcs = match &network.potentials {
        Some(tables) => format!("a Markov network of {}", counted(tables.len(), "table")),
        None => counted(network.arcs(), "arc"),
    };
    format!(
        "{}\n\n{}",
        style(format!("{variables}, {arcs}, {} table entries", network.entries())).bold(),
        table(&rows).join("\n")
    )
}
