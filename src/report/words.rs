//! The pieces that all text output is made of.

use console::{Alignment, measure_text_width, pad_str, style};

use super::escape::printable;
use crate::evidence::Evidence;
use crate::method::Method;
use crate::network::Measurement;
use crate::support::Status;

const BAR_WIDTH: f64 = 30.0;
const FINDINGS_SPELT_OUT: usize = 4;

/// Four decimals, but never 0 or 1 for what is neither.
pub(crate) fn share(value: f64) -> String {
    match value {
        _ if value > 0.0 && value < 1e-4 => format!("{value:.1e}"),
        _ if (0.99995..1.0 - 1e-12).contains(&value) => ">0.9999".to_owned(),
        _ => format!("{value:.4}"),
    }
}

/// A utility, to six digits.
pub(crate) fn amount(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 | 1e-4..1e12 => (rounded + 0.0).to_string(),
        _ => format!("{rounded:e}"),
    }
}

pub(crate) fn assignment(pairs: &[(&str, &str)]) -> String {
    printable(&pairs.iter().map(|(name, state)| format!("{name}={state}")).collect::<Vec<_>>().join(", ")).into_owned()
}

/// Rounded outwards, so that it still holds the truth.
pub(crate) fn interval([low, high]: [f64; 2]) -> String {
    format!("{:.4} to {:.4}", (low * 1e4).floor() / 1e4, (high * 1e4).ceil() / 1e4)
}

pub(crate) fn bar(value: f64) -> String {
    let eighths = (value * BAR_WIDTH * 8.0).round() as usize;
    style("█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]).cyan().to_string()
}

pub(crate) fn table(rows: &[Vec<String>]) -> Vec<String> {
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

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a=b, do(c=d)`. Many findings are counted instead, but never a few interventions.
pub(crate) fn findings(evidence: &Evidence) -> Option<String> {
    let mut parts = evidence.describe();
    if parts.len() > FINDINGS_SPELT_OUT {
        let ids = evidence.findings.keys().chain(evidence.measurements.keys());
        let mut short: Vec<String> =
            ids.filter(|&&id| evidence.is_set(id)).map(|&id| evidence.describe_one(id)).collect();
        let count = evidence.findings.len() + evidence.measurements.len();
        let observed = count - short.len();
        if short.len() > FINDINGS_SPELT_OUT {
            short = vec![format!("do({})", counted(short.len(), "variable"))];
        }
        if observed > 0 {
            short.push(counted(observed, "finding"));
        }
        parts.splice(..count, short);
    }
    (!parts.is_empty()).then(|| printable(&parts.join(", ")).into_owned())
}

pub(crate) fn condition(evidence: &Evidence) -> String {
    findings(evidence).map_or(String::new(), |findings| format!(" | {findings}"))
}

pub(crate) fn given(evidence: &Evidence) -> String {
    findings(evidence).map_or(String::new(), |findings| format!(" given {findings}"))
}

pub(crate) fn verdict(method: Method, status: Status) -> String {
    if method == Method::Exact { "exact".to_owned() } else { format!("an estimate by {}, {status}", method.name()) }
}

/// A Markov network's products need not sum to 1.
pub(crate) fn mass_name(evidence: &Evidence) -> &'static str {
    let is_number =
        |measurement: &Measurement| matches!(measurement, Measurement::Exact(_) | Measurement::Noisy { .. });
    match evidence.network.is_markov() {
        true => "Z",
        false if evidence.measurements.values().any(is_number) => "density(evidence)",
        false => "P(evidence)",
    }
}
