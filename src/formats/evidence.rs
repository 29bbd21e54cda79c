//! Evidence files: a JSON object, or UAI's list of numbers.

use std::borrow::Cow;
use std::path::Path;

use rustc_hash::FxHashSet;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::json_text::{Members, bad_json};
use super::locate;
use super::read::scanner::excerpt;
use super::read::uai;
use crate::evidence::Evidence;
use crate::network::{DecimalMark, End, Fault, Finding, Interval, Measurement, Notation, VarId, Variable};
use crate::support::{InputError, Result, read_file, to_text};

impl Evidence<'_> {
    /// Adds the findings in a JSON or UAI evidence file; `-` is standard input.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io), or [`Error::Input`](crate::Error::Input) with the line and the cause.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        let path = path.as_ref();
        let name = if path == Path::new("-") { "standard input".into() } else { path.to_string_lossy() };
        to_text(&read_file(path)?, self.network.encoding)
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

    /// A JSON object of variables and what they are set to.
    pub(crate) fn read_interventions(&mut self, text: &str) -> Result<(), InputError> {
        for (name, value) in serde_json::from_str::<Members>(text).map_err(|error| bad_json(&error))?.0 {
            self.add_json_intervention(self.network.variable(&name)?, value.get())?;
        }
        Ok(())
    }

    /// A state, or a number for each state.
    pub(crate) fn add_json_intervention(&mut self, id: VarId, text: &str) -> Result<(), InputError> {
        let raw: &RawValue = serde_json::from_str(text).map_err(|error| InputError::new(bad_json(&error).cause))?;
        let finding = match raw.get().as_bytes().first() {
            _ if self.network[id].is_continuous() => {
                return self.add_intervention(id, &value_text(raw, &self.network[id])?);
            }
            Some(b'[') => self.listed(id, raw)?,
            Some(b'{') => self.weighted(id, raw)?,
            Some(b'n') => return self.add_intervention(id, "None"),
            _ => return self.add_intervention(id, &scalar_text(raw)?),
        };
        self.add_distribution(id, finding)
    }

    pub(crate) fn add_json_text(&mut self, id: VarId, text: &str) -> Result<(), InputError> {
        self.add_json(id, serde_json::from_str(text).map_err(|error| bad_json(&error))?)
    }

    /// What one JSON value says about a variable; `null` says nothing.
    pub(super) fn add_json(&mut self, id: VarId, raw: &RawValue) -> Result<(), InputError> {
        let finding = match raw.get().as_bytes().first() {
            Some(b'[') => self.listed(id, raw)?,
            Some(b'{') if self.is_measurement(id, raw)? => return self.add_json_measurement(id, raw),
            Some(b'{') => self.weighted(id, raw)?,
            Some(b'n') => return Ok(()),
            _ => return self.add_value(id, &value_text(raw, &self.network[id])?, Notation::default()).map(drop),
        };
        self.add(id, finding)
    }

    /// An object about a discrete variable is a range only if it has no key that is a state.
    fn is_measurement(&self, id: VarId, raw: &RawValue) -> Result<bool, InputError> {
        let variable = &self.network[id];
        let is_end =
            |(key, _): &(String, _)| ["min", "max"].contains(&&**key) && variable.named(key).unique().is_none();
        Ok(variable.is_continuous() || parsed::<Members>(raw)?.0.first().is_some_and(is_end))
    }

    fn add_json_measurement(&mut self, id: VarId, raw: &RawValue) -> Result<(), InputError> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            value: Option<f64>,
            sd: Option<f64>,
            min: Option<Value>,
            max: Option<Value>,
        }
        let name = self.network[id].name();
        let refusal =
            || InputError::new(format!("`{name}` takes numbers under `value` and `sd`, or under `min` and `max`"));
        match parsed(raw).map_err(|_| refusal())? {
            Keys { value: Some(value), sd, min: None, max: None } => {
                self.add_measurement(id, Measurement::Noisy { value, sd: sd.unwrap_or(0.0) })
            }
            Keys { value: None, sd: None, min, max } if min.is_some() || max.is_some() => {
                // Text is read as a cell is, with a unit or a decimal comma.
                let number = |end: Value| match end.as_str() {
                    Some(text) => {
                        self.network[id].read_number(text, Notation::default(), &mut Vec::new())?.ok_or_else(refusal)
                    }
                    None => end.as_f64().ok_or_else(refusal),
                };
                let (min, max) = (min.map(number).transpose()?, max.map(number).transpose()?);
                let mut range = Interval::closed(min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY));
                // These keys cannot say whether an end is included, so the states' own ends decide.
                for end in [End::Included, End::Excluded] {
                    for other_end in [End::Included, End::Excluded] {
                        if !self.network[id].is_continuous() && self.network[id].states_within(&range).is_err() {
                            (range.low.1, range.high.1) = (end, other_end);
                        }
                    }
                }
                self.add_range(id, range)
            }
            _ => Err(refusal()),
        }
    }

    /// Numbers are a likelihood, and anything else lists states.
    fn listed(&mut self, id: VarId, raw: &RawValue) -> Result<Finding, InputError> {
        let variable = &self.network[id];
        let items: Vec<Value> = parsed(raw)?;
        if !items.is_empty() && items.iter().all(Value::is_number) {
            let weights: Vec<f64> = parsed(raw)?;
            let has_repeat =
                weights.iter().map(|weight| weight.to_bits()).collect::<FxHashSet<_>>().len() < weights.len();
            if !has_repeat && variable.has_states_named(&weights) {
                return Err(InputError::new(format!(
                    "the numbers listed for `{}` could be its states or a likelihood; put states in quotes, or give a \
                     likelihood by state, as in {{\"{}\": 0.9, ...}}",
                    variable.name(),
                    variable.states()[0]
                )));
            }
            return Finding::likelihood(variable, weights);
        }
        let mut states = Vec::new();
        for item in items {
            states.push(match item {
                Value::String(name) => self.state(id, &name)?,
                Value::Bool(truth) => self.state(id, &truth.to_string())?,
                _ => {
                    let name = variable.name();
                    return Err(InputError::new(format!(
                        "the list for `{name}` must hold only states or only numbers"
                    )));
                }
            });
        }
        Finding::one_of(variable, &states)
    }

    fn weighted(&mut self, id: VarId, raw: &RawValue) -> Result<Finding, InputError> {
        let variable = &self.network[id];
        let fault = |problem: String| InputError::new(format!("the likelihood of `{}` {problem}", variable.name()));
        let mut weights = vec![None; variable.states().len()];
        for (state, weight) in parsed::<Members>(raw)?.0 {
            let not_a_number = |_| fault(format!("has {} for `{state}`, which is no number", excerpt(weight.get())));
            let weight = parsed::<f64>(weight).map_err(not_a_number)?;
            if weights[self.state(id, &state)?.index()].replace(weight).is_some() {
                return Err(fault(format!("gives `{state}` twice")));
            }
        }
        if let Some(missing) = weights.iter().position(Option::is_none) {
            return Err(fault(format!("has no number for `{}`; write 0 to rule it out", variable.states()[missing])));
        }
        Finding::likelihood(variable, weights.into_iter().flatten().collect())
    }
}

fn parsed<'a, T: Deserialize<'a>>(raw: &'a RawValue) -> Result<T, InputError> {
    serde_json::from_str(raw.get()).map_err(|error| InputError::new(bad_json(&error).cause))
}

/// A string's content, or a number or a truth value as it is written.
pub(crate) fn scalar_text(raw: &RawValue) -> Result<Cow<'_, str>, InputError> {
    match raw.get().strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(escaped) if escaped.contains('\\') => parsed(raw).map(Cow::Owned),
        Some(plain) => Ok(plain.into()),
        None => Ok(raw.get().into()),
    }
}

/// As `scalar_text`. JSON's 2.125 is no 2125, even to a variable that was learned from decimal commas.
pub(super) fn value_text<'a>(raw: &'a RawValue, variable: &Variable) -> Result<Cow<'a, str>, InputError> {
    let text = raw.get();
    let has_three_decimals = || text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3);
    if variable.details().cells.decimal_mark == Some(DecimalMark::Comma)
        && !text.starts_with('"')
        && has_three_decimals()
    {
        return Ok(format!("{text}0").into());
    }
    scalar_text(raw)
}
