//! Scenarios for people: the best one in short, and the others as differences from it.

use std::collections::BTreeMap;

use console::{measure_text_width, style};

use crate::question::Scenario;
use crate::report::escape::printable;
use crate::report::words::share;
use crate::support::format_share;

const PAGE_WIDTH: usize = 100;
const INDENT: usize = 27;
/// With more variables than this, those in the commonest state are summed up.
const SHORT_LIST: usize = 12;

fn pair((variable, state): (&str, &str)) -> String {
    format!("{}={}", printable(variable), printable(state))
}

/// The variables that stand out, and what the rest have in common.
fn summary(best: &Scenario) -> (Vec<String>, Option<String>) {
    let mut counts = BTreeMap::new();
    for (_, state) in best.assignment() {
        *counts.entry(state).or_insert(0) += 1;
    }
    let total: usize = counts.values().sum();
    let Some((common, count)) = counts.into_iter().max_by_key(|&(_, count)| count) else {
        return (vec!["(everything is observed)".to_owned()], None);
    };
    if total <= SHORT_LIST || 3 * count < total {
        return (best.assignment().map(pair).collect(), None);
    }
    let uncommon = best.assignment().filter(|&(_, state)| state != common).map(pair).collect();
    (uncommon, Some(format!("{count} others: {}", printable(common))))
}

fn differences(scenario: &Scenario, best: &Scenario) -> Vec<String> {
    let pairs = scenario.assignment().zip(best.assignment());
    pairs.filter(|(assigned, best)| assigned != best).map(|(assigned, _)| pair(assigned)).collect()
}

fn wrapped(items: &[String]) -> String {
    let mut text = String::new();
    let mut column = INDENT;
    for item in items {
        let width = measure_text_width(item);
        if column > INDENT && column + width > PAGE_WIDTH {
            text = format!("{}\n{:INDENT$}", text.trim_end(), "");
            column = INDENT;
        }
        text.extend([item, "  "]);
        column += width + 2;
    }
    text.trim_end().to_owned()
}

/// `most_listed` shortens each line's list of variables.
pub(super) fn lines(proven: &[Scenario], unproven: &[Scenario], most_listed: usize) -> Vec<String> {
    let scenarios = proven.iter().chain(unproven);
    let Some(best) = scenarios.clone().next() else { return Vec::new() };
    let columns = if best.posterior.is_some() { ("posterior", "total") } else { ("ln P", "") };
    let mut lines =
        vec![style(format!("{:>4} {:>10} {:>9}  scenario", "rank", columns.0, columns.1)).dim().to_string()];
    let mut total = 0.0;
    for (rank, scenario) in (1..).zip(scenarios) {
        let (mut items, rest) = if rank == 1 { summary(best) } else { (differences(scenario, best), None) };
        if items.len() > most_listed {
            let hidden = items.drain(most_listed..).len();
            items.push(format!("... {hidden} more"));
        }
        if rank > 1 {
            items.insert(0, style("as 1, but").dim().to_string());
        }
        items.extend(rest.map(|rest| format!("({rest})")));
        total += scenario.posterior.unwrap_or(0.0);
        let (share, total) = match scenario.posterior {
            Some(posterior) => (share(posterior), format_share(total.min(1.0)).replace("over ", ">")),
            None => (format!("{:.3}", scenario.log_probability), String::new()),
        };
        let rank = if rank > proven.len() { format!("{rank}?") } else { rank.to_string() };
        lines.push(format!("{rank:>4} {share:>10} {total:>9}  {}", wrapped(&items)));
    }
    lines
}
