//! What the page asks for.

use std::sync::{Arc, Mutex, PoisonError};

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::description;
use super::findings::{Changes, in_conflict};
use super::http::{Request, Response};
use super::scene::Scene;
use crate::evidence::Evidence;
use crate::method::Options;
use crate::network::Network;
use crate::network::model::Model;
use crate::question::advise;
use crate::report::to_value;
use crate::support::{Error, InputError, Result};

macro_rules! scripts {
    ($($name:literal)*) => { [$((concat!("/", $name, ".js"), include_str!(concat!("page/", $name, ".js")))),*] };
}

const SCRIPTS: [(&str, &str); 13] = scripts!("asking" "canvas" "compare" "dom" "draft" "editor" "model" "page" "panels" "render" "server" "state" "variable");
/// The formats that are text.
const FORMATS: [&str; 6] = ["json", "xdsl", "net", "xml", "bif", "uai"];

#[derive(Deserialize)]
struct Question<'a> {
    /// It is taken whole or refused.
    #[serde(borrow)]
    evidence: &'a RawValue,
    /// For `/marginals`, pairs of a name and a finding. Each of these is taken or dropped on its own.
    #[serde(borrow, default)]
    changes: Vec<(String, &'a RawValue)>,
    /// The page's draft, in place of the server's network.
    #[serde(borrow)]
    model: Option<&'a RawValue>,
    query: Option<String>,
    format: Option<String>,
}

/// A model of the page's, compiled.
struct Draft {
    text: String,
    network: Network,
    scene: Scene,
}

pub(super) struct Site<'a> {
    /// Interventions and rules, which no click changes.
    fixed: Evidence<'a>,
    scene: Scene,
    /// The latest, since the next questions are about the same.
    draft: Mutex<Option<Arc<Draft>>>,
    /// The latest word from any work.
    pub progress: Arc<Mutex<String>>,
}

/// The interventions and the rules.
pub(super) fn fixed_part<'n>(evidence: &Evidence<'n>) -> Evidence<'n> {
    let mut fixed = evidence.clone();
    fixed.findings.retain(|&id, _| evidence.is_set(id));
    fixed.measurements.retain(|&id, _| evidence.is_set(id));
    fixed
}

impl Draft {
    fn compile(text: &str) -> Result<Self, Response> {
        let model: Model =
            serde_json::from_str(text).map_err(|error| Response::refusal(400, &format!("bad model: {error}")))?;
        let network = if model.variables.is_empty() && model.utilities.is_empty() {
            Network::empty()
        } else {
            model
                .compile()
                .map_err(|faults| Response::json(400, &json!({"error": faults[0].cause, "faults": faults})))?
        };
        let nothing = Evidence::new(&network);
        Ok(Self { text: text.to_owned(), scene: Scene::new(&nothing, &nothing, true), network })
    }
}

fn answer(path: &str, question: &Question, scene: &Scene, evidence: &Evidence, options: &Options) -> Result<Value> {
    let (network, query) = (evidence.network, question.query.as_deref().unwrap_or_default());
    Ok(match path {
        "/explain" => scene.explainer.scenarios(evidence, options)?,
        "/advise" => to_value(&advise(query, evidence, options)?, evidence),
        "/table" => {
            match description::table_of_utility(network, query).filter(|_| network.exactly_named(query).is_none()) {
                Some(table) => table,
                None => description::table_of_variable(network, network.variable(query)?),
            }
        }
        "/save" => {
            let format = question.format.as_deref().filter(|format| FORMATS.contains(format));
            let (bytes, warnings) =
                network.written_as(format.ok_or(InputError::new("there is no such format"))?, false)?;
            json!({"text": String::from_utf8_lossy(&bytes), "warnings": warnings})
        }
        _ => {
            let mut answer = scene.marginals(Changes::new(evidence, &question.changes), options)?;
            answer["network"] = json!(question.model.map(|_| &scene.description));
            answer
        }
    })
}

impl<'a> Site<'a> {
    pub fn new(evidence: &Evidence<'a>) -> Self {
        let fixed = fixed_part(evidence);
        Self { scene: Scene::new(evidence, &fixed, false), fixed, draft: Mutex::default(), progress: Arc::default() }
    }

    pub fn respond(&self, request: &Request, options: &Options) -> Response {
        let file = |kind, text: &str| Response { status: 200, kind, body: text.to_owned() };
        match (request.method.as_str(), request.path.as_str()) {
            ("GET", "/") => file("text/html", include_str!("page/page.html")),
            ("GET", "/page.css") => file("text/css", include_str!("page/page.css")),
            ("GET", path) if let Some((_, text)) = SCRIPTS.iter().find(|script| script.0 == path) => {
                file("text/javascript", text)
            }
            ("GET", "/network") => Response::json(200, &self.scene.description),
            ("GET", "/model") => {
                let mut model = json!(self.fixed.network.to_model());
                let digest: String =
                    Sha256::digest(model.to_string()).iter().map(|byte| format!("{byte:02x}")).collect();
                if model["variables"].is_null() {
                    model["variables"] = json!([]);
                }
                Response::json(200, &json!({"digest": digest, "model": model}))
            }
            ("GET", "/progress") => {
                Response::json(200, &json!(*self.progress.lock().unwrap_or_else(PoisonError::into_inner)))
            }
            ("POST", path @ ("/marginals" | "/explain" | "/advise" | "/table" | "/save")) => {
                self.post(path, &request.body, options).unwrap_or_else(|refusal| refusal)
            }
            ("GET" | "POST", _) => Response::refusal(404, "there is nothing here"),
            _ => Response::refusal(405, "only GET and POST are served"),
        }
    }

    fn draft(&self, text: &str) -> Result<Arc<Draft>, Response> {
        let latest = || self.draft.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(draft) = latest().clone().filter(|draft| draft.text == text) {
            return Ok(draft);
        }
        let draft = Arc::new(Draft::compile(text)?);
        *latest() = Some(draft.clone());
        Ok(draft)
    }

    fn post(&self, path: &str, body: &[u8], options: &Options) -> Result<Response, Response> {
        let question: Question =
            serde_json::from_slice(body).map_err(|error| Response::refusal(400, &format!("bad JSON: {error}")))?;
        let draft = question.model.map(|model| self.draft(model.get())).transpose()?;
        let (scene, mut evidence) = match &draft {
            Some(draft) => (&draft.scene, Evidence::new(&draft.network)),
            None => (&self.scene, self.fixed.clone()),
        };
        let parsed = evidence.parse(question.evidence.get()).map(drop);
        Ok(match parsed.and_then(|()| answer(path, &question, scene, &evidence, options)) {
            Ok(answer) => Response::json(200, &answer),
            Err(ref error @ Error::Impossible { ref conflict }) => {
                let variables: Vec<usize> = in_conflict(&evidence, conflict).iter().map(|id| id.0).collect();
                Response::json(409, &json!({"error": error.to_string(), "variables": variables}))
            }
            Err(Error::Input(error)) if error.is_open_decision => {
                Response::refusal(400, &format!("{}, so choose an option there first", error.cause))
            }
            Err(Error::Input(error)) => Response::refusal(400, &error.cause),
            Err(error) => Response::refusal(422, &error.to_string()),
        })
    }
}
