//! What other tools' formats have no place for, kept in a variable's free-form properties, which those tools skip.

use serde_json::{Map, Value};

use crate::network::{CellFormat, Declaration, Variable};

const PREFIX: &str = "bnquery_";
const REVERSIBLE: &str = "reversible";
const STRENGTHS: &str = "strengths";

/// Percent-encoding, as in a URL, of whatever could end a property in some tool's reader.
fn encoded(text: &str) -> String {
    let mut safe = String::new();
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b"_-.".contains(&byte) {
            safe.push(byte.into());
        } else {
            safe += &format!("%{byte:02X}");
        }
    }
    safe
}

fn decoded(text: &str) -> String {
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        let escaped = after.get(..2).and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
        match escaped.filter(|_| *first == b'%') {
            Some(byte) => {
                bytes.push(byte);
                rest = &after[2..];
            }
            None => {
                bytes.push(*first);
                rest = after;
            }
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The variable's name, or that of one of its states.
pub(crate) fn name_of(variable: &Variable, state: Option<usize>) -> &str {
    state.map_or(variable.name(), |state| &variable.states()[state])
}

/// Keys and values. `is_lost` says of the variable's name, and of a state's by its place, whether the format cannot
/// keep it otherwise.
pub(crate) fn of(variable: &Variable, is_lost: impl Fn(Option<usize>) -> bool) -> Vec<(String, String)> {
    let mut properties = Vec::new();
    let mut add = |key: &str, value: String| properties.push((format!("{PREFIX}{key}"), value));
    if is_lost(None) {
        add("title", encoded(variable.name()));
    }
    for (place, state) in variable.states().iter().enumerate().filter(|(place, _)| is_lost(Some(*place))) {
        add(&format!("title_{place}"), encoded(state));
    }
    let details = variable.details();
    if !details.strengths.is_empty() {
        add(STRENGTHS, details.strengths.iter().map(f64::to_string).collect::<Vec<_>>().join(" "));
    }
    if !details.reversible.is_empty() {
        add(REVERSIBLE, details.reversible.iter().map(usize::to_string).collect::<Vec<_>>().join(" "));
    }
    if details.cells == CellFormat::PLAIN {
        return properties;
    }
    let Ok(Value::Object(format)) = serde_json::to_value(&details.cells) else { return properties };
    for (key, value) in format {
        match value {
            Value::String(word) => add(&key, encoded(&word)),
            Value::Array(_) => {
                add(&key, details.cells.missing.iter().map(|mark| encoded(mark)).collect::<Vec<_>>().join(" "))
            }
            other => add(&key, other.to_string()),
        }
    }
    properties
}

/// Any other property, and one that makes no sense, is passed over.
pub(crate) fn read(key: &str, value: &str, declaration: &mut Declaration) {
    let Some(key) = key.strip_prefix(PREFIX) else { return };
    if key == "title" {
        declaration.set_title(&decoded(value));
    } else if let Some(place) = key.strip_prefix("title_").and_then(|place| place.parse().ok()) {
        declaration.set_state_title(place, decoded(value));
    } else if key == STRENGTHS {
        let share = |text: &str| text.parse().ok().filter(|strength| (0.0..=1.0).contains(strength));
        declaration.details().strengths =
            value.split_whitespace().map(share).collect::<Option<_>>().unwrap_or_default();
    } else if key == REVERSIBLE {
        declaration.details().reversible = value.split_whitespace().filter_map(|place| place.parse().ok()).collect();
    } else {
        let format = &mut declaration.details().cells;
        let mut members: Map<String, Value> =
            serde_json::to_value(&*format).and_then(serde_json::from_value).unwrap_or_default();
        let value = match (key, value) {
            ("missing", _) => value.split_whitespace().map(decoded).collect(),
            (_, "true") => Value::Bool(true),
            _ => decoded(value).into(),
        };
        members.insert(key.to_owned(), value);
        if let Ok(extended) = serde_json::from_value(Value::Object(members)) {
            *format = extended;
        }
    }
}
