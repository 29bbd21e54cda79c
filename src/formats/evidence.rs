//! Evidence files: a JSON object, or UAI's list of numbers.

use std::fmt;
use std::path::Path;

use rustc_hash::FxHashSet;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::{locate, uai};
use crate::error::{InputError, Result};
use crate::input::{read_file, to_text_in};
use crate::network::{Evidence, Fault, Finding, StateId, VarId, Variable};
use crate::warning::Warning;

/// An object's members as written: a map would hide a repeated key.
pub(super) struct Members<'a>(pub Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Collect;
        impl<'de> Visitor<'de> for Collect {
            type Value = Members<'de>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(r#"an object such as {"smoke": "yes"}"#)
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Members)
            }
        }
        deserializer.deserialize_map(Collect)
    }
}

pub(super) fn bad_json(error: &serde_json::Error) -> InputError {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    InputError::new(format!("bad JSON: {cause}")).on_line(error.line().max(1))
}

impl Evidence<'_> {
    /// Adds the findings in a JSON or UAI evidence file; `-` is standard input.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io), or [`Error::Input`](crate::Error::Input) with the line and the cause.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        let path = path.as_ref();
        let name = if path == Path::new("-") { "standard input".into() } else { path.to_string_lossy() };
        to_text_in(&read_file(path)?, self.network.encoding)
            .and_then(|text| self.read(&text))
            .map_err(|error| error.in_file(name))?;
        Ok(self)
    }

    /// Adds the findings in the text of an evidence file, such as `{"smoke": "yes", "xray": [0.9, 0.2]}`.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) with the line and the cause.
    pub fn parse(&mut self, text: &str) -> Result<&mut Self> {
        self.read(text)?;
        Ok(self)
    }

    fn read(&mut self, text: &str) -> Result<(), InputError> {
        let mut extended = self.clone();
        if text.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '#') {
            uai::read_evidence(text, &mut extended).map_err(|fault| locate(text, fault))?;
        } else {
            let mut seen = FxHashSet::default();
            for (name, value) in serde_json::from_str::<Members>(text).map_err(|error| bad_json(&error))?.0 {
                let added = self.network.variable(&name).and_then(|id| {
                    if !seen.insert(id) {
                        return Err(InputError::new(format!("`{name}` is given twice")));
                    }
                    extended.add_json(id, value)
                });
                let at = value.get().as_ptr().addr().saturating_sub(text.as_ptr().addr());
                added.map_err(|error| locate(text, Fault::new(at, error.cause)))?;
            }
        }
        *self = extended;
        Ok(())
    }

    pub(super) fn add_json(&mut self, id: VarId, value: &RawValue) -> Result<(), InputError> {
        let variable = &self.network[id];
        let Some(finding) = json_finding(variable, value)? else { return Ok(()) };
        if serde_json::from_str::<Vec<f64>>(value.get()).is_ok_and(|numbers| variable.has_states_named(&numbers)) {
            self.doubts.push(Warning::NumbersAreStates { variable: variable.name().to_owned() });
        }
        self.add(id, finding)
    }
}

fn parsed<'a, T: Deserialize<'a>>(raw: &'a RawValue) -> Result<T, InputError> {
    serde_json::from_str(raw.get()).map_err(|error| InputError::new(bad_json(&error).cause))
}

/// What one JSON value says about `variable`; `null` says nothing.
fn json_finding(variable: &Variable, raw: &RawValue) -> Result<Option<Finding>, InputError> {
    let name = variable.name();
    let state = |value: &Value| -> Result<StateId, InputError> {
        match value {
            Value::String(state) => variable.state(state),
            Value::Bool(value) => variable.boolean_state(*value),
            _ => Err(InputError::new(format!("the list for `{name}` must hold only states or only numbers"))),
        }
    };
    Ok(Some(match parsed(raw)? {
        Value::Null => return Ok(None),
        Value::Number(_) => Finding::State(variable.state(raw.get())?),
        Value::Array(items) if !items.is_empty() && items.iter().all(Value::is_number) => {
            Finding::likelihood(variable, parsed(raw)?)?
        }
        Value::Array(items) => Finding::one_of(variable, &items.iter().map(state).collect::<Result<Vec<_>, _>>()?)?,
        Value::Object(_) => {
            let mut weights = vec![None; variable.states().len()];
            for (state, weight) in parsed::<Members>(raw)?.0 {
                if weights[variable.state(&state)?.index()].replace(parsed::<f64>(weight)?).is_some() {
                    return Err(InputError::new(format!("the likelihood of `{name}` gives `{state}` twice")));
                }
            }
            if let Some(missing) = weights.iter().position(Option::is_none) {
                let state = &variable.states()[missing];
                return Err(InputError::new(format!(
                    "the likelihood of `{name}` has no number for `{state}`; write 0 to rule it out"
                )));
            }
            Finding::likelihood(variable, weights.into_iter().flatten().collect())?
        }
        single => Finding::State(state(&single)?),
    }))
}
