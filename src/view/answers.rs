//! What the page asks for.

use std::sync::{Arc, Mutex, PoisonError};

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::http::{Request, Response};
use crate::drawing::{Drawing, Focus};
use crate::evidence::Evidence;
use crate::method::Options;
use crate::network::{Finding, Network, VarId};
use crate::question::{Outlook, advise, explain, marginals_where_possible};
use crate::report::{by_name, to_value};
use crate::support::{Error, InputError, Result};

const SCENARIOS: usize = 5;
const MOST_TABLE_ROWS: usize = 200;

#[derive(Deserialize)]
struct Question<'a> {
    #[serde(borrow)]
    evidence: &'a RawValue,
    query: Option<String>,
}

pub(super) struct Site<'a> {
    /// Interventions and rules, which no click changes.
    fixed: Evidence<'a>,
    /// What the page needs once.
    network: String,
    drawing: Drawing,
    /// The latest word from any work.
    pub progress: Arc<Mutex<String>>,
}

/// As in an evidence file.
fn finding_json(finding: &Finding, states: &[String]) -> Value {
    match finding {
        Finding::State(state) => json!(states[state.index()]),
        Finding::Likelihood(weights) => by_name(states, weights),
    }
}

/// Its first rows, each with its parents' states; none if it has no table of its own.
fn table_json(network: &Network, id: VarId) -> Value {
    let variable = &network[id];
    let has_table = variable.cpt().is_some();
    let rows = variable.entries().chunks(variable.states().len().max(1)).enumerate().filter(|_| has_table);
    let row = |(row, entries): (usize, &[f64])| json!({"given": network.row_in_words(id, row).iter().map(|pair| pair.1).collect::<Value>(), "entries": entries});
    json!({
        "parents": network.parents(variable).map(|parent| parent.name()).collect::<Value>(),
        "states": variable.states(),
        "rows": rows.clone().take(MOST_TABLE_ROWS).map(row).collect::<Value>(),
        "height": rows.count(),
    })
}

impl<'a> Site<'a> {
    pub fn new(evidence: &Evidence<'a>) -> Self {
        let network = evidence.network;
        let mut fixed = evidence.clone();
        let mut findings = Map::new();
        for (id, finding) in fixed.findings.extract_if(.., |id, _| !evidence.interventions.contains(id)) {
            findings.insert(network[id].name().to_owned(), finding_json(&finding, network[id].states()));
        }
        let mut description = to_value(network, evidence);
        description["findings"] = Value::Object(findings);
        description["fixed"] = json!(fixed.describe());
        let drawing = Drawing::new(network, Focus::on_all(network));
        Self { fixed, network: description.to_string(), drawing, progress: Arc::default() }
    }

    pub fn respond(&self, request: &Request, options: &Options) -> Response {
        let file = |kind, text: &str| Response { status: 200, kind, body: text.to_owned() };
        match (request.method.as_str(), request.path.as_str()) {
            ("GET", "/") => file("text/html", include_str!("page.html")),
            ("GET", "/page.js") => file("text/javascript", include_str!("page.js")),
            ("GET", "/canvas.js") => file("text/javascript", include_str!("canvas.js")),
            ("GET", "/panels.js") => file("text/javascript", include_str!("panels.js")),
            ("GET", "/page.css") => file("text/css", include_str!("page.css")),
            ("GET", "/network") => file("application/json", &self.network),
            ("GET", "/progress") => {
                Response::json(200, &json!(*self.progress.lock().unwrap_or_else(PoisonError::into_inner)))
            }
            ("POST", path @ ("/marginals" | "/explain" | "/advise" | "/table")) => {
                match self.answer(path, &request.body, options) {
                    Ok(answer) => Response::json(200, &answer),
                    Err(ref error @ Error::Impossible { ref conflict }) => Response::json(
                        409,
                        &json!({"error": error.to_string(), "variables": self.variables_in(conflict, &request.body)}),
                    ),
                    Err(Error::Input(error)) => Response::refusal(400, &error.cause),
                    Err(error) => Response::refusal(422, &error.to_string()),
                }
            }
            ("GET" | "POST", _) => Response::refusal(404, "there is nothing here"),
            _ => Response::refusal(405, "only GET and POST are served"),
        }
    }

    /// The evidence and the query of a request.
    fn read(&self, body: &[u8]) -> Result<(Evidence<'a>, Option<String>)> {
        let question: Question =
            serde_json::from_slice(body).map_err(|error| InputError::new(format!("bad JSON: {error}")))?;
        let mut evidence = self.fixed.clone();
        evidence.parse(question.evidence.get())?;
        Ok((evidence, question.query))
    }

    fn variables_in(&self, conflict: &[String], body: &[u8]) -> Vec<usize> {
        let Ok((evidence, _)) = self.read(body) else { return Vec::new() };
        evidence.findings.keys().filter(|&&id| conflict.contains(&evidence.describe_one(id))).map(|id| id.0).collect()
    }

    fn answer(&self, path: &str, body: &[u8], options: &Options) -> Result<Value> {
        let (evidence, query) = self.read(body)?;
        Ok(match path {
            "/explain" => to_value(&explain(&evidence, &options.clone().k(options.k.unwrap_or(SCENARIOS)))?, &evidence),
            "/advise" => to_value(&advise(&query.unwrap_or_default(), &evidence, options)?, &evidence),
            "/table" => table_json(evidence.network, evidence.network.variable(&query.unwrap_or_default())?),
            _ => {
                let marginals = marginals_where_possible(&self.drawing.focus.shown, &evidence, options)?;
                json!({
                    "svg": self.drawing.svg(&evidence, &marginals, Outlook::new(&evidence, &options.start()?)),
                    "method": marginals.method().name(),
                    "log_evidence": marginals.log_evidence,
                    "warnings": marginals.warnings,
                })
            }
        })
    }
}
