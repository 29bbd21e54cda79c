//! The JSON in which pgmpy keeps linear Gaussian networks.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::formats::Parsed;
use crate::formats::json_text::bad_json;
use crate::network::{Builder, Declaration, Entries, Fault, Table};

#[derive(Deserialize)]
struct Cpd {
    coefficients: BTreeMap<String, [f64; 1]>,
    variance: [f64; 1],
    #[serde(default)]
    parents: Vec<String>,
}

#[derive(Deserialize)]
struct File {
    nodes: Vec<String>,
    cpds: BTreeMap<String, Cpd>,
}

pub(super) fn is_pgmpy(text: &str) -> bool {
    text.contains("\"cpds\"") && text.contains("\"coefficients\"")
}

pub(super) fn read(text: &str) -> Parsed<Builder<'static>> {
    let file: File = serde_json::from_str(text).map_err(|error| {
        let at = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        Fault::new(at, bad_json(&error).cause)
    })?;
    let at = text.find("\"cpds\"").unwrap_or(0);
    let mut builder = Builder::default();
    builder.declarations.extend(file.nodes.into_iter().map(|name| Declaration::continuous(at, name.into())));
    for (name, Cpd { coefficients, variance: [variance], parents }) in file.cpds {
        let terms = ["(Intercept)"].into_iter().chain(parents.iter().map(String::as_str));
        let row: Option<Vec<f64>> = terms.map(|term| Some(coefficients.get(term)?[0])).collect();
        let Some(row) = row.filter(|row| row.len() == coefficients.len() && variance >= 0.0) else {
            let cause =
                format!("`{name}` needs an intercept, a coefficient for each parent, and a variance of 0 or more");
            return Err(Fault::new(at, cause));
        };
        let entries = Entries::gaussian([row, vec![variance.sqrt()]].concat());
        builder.tables.push(Table {
            at,
            child: name.into(),
            parents: parents.into_iter().map(Into::into).collect(),
            entries,
        });
    }
    Ok(builder)
}
