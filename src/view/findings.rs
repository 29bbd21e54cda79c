//! The page's findings: a list of changes, of which a bad one is dropped while the others stand.

use std::collections::BTreeMap;

use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::labels::{label, state_label};
use crate::evidence::Evidence;
use crate::network::{End, Finding, Measurement, VarId};
use crate::report::by_name;
use crate::support::{Error, Result};

/// As in an evidence file. The variable has a finding.
pub(super) fn as_json(evidence: &Evidence, id: VarId) -> Value {
    let variable = &evidence.network[id];
    match (evidence.findings.get(&id), evidence.measurements.get(&id)) {
        (Some(Finding::State(state)), _) => json!(variable.state_name(*state)),
        (Some(Finding::Likelihood(weights)), _) => by_name(variable.states(), weights),
        (None, Some(Measurement::Exact(value) | Measurement::Set(value))) => json!(value),
        (None, Some(Measurement::Noisy { value, sd })) => json!({"value": value, "sd": sd}),
        (None, Some(Measurement::Range(range))) => {
            let ends: [(&str, (f64, End)); 2] = [("min", range.low), ("max", range.high)];
            let finite = ends.into_iter().filter(|(_, end)| end.0.is_finite());
            Value::Object(finite.map(|(key, end)| (key.to_owned(), json!(end.0))).collect::<Map<_, _>>())
        }
        (None, None) => Value::Null,
    }
}

/// By the titles that the picture shows. The variable has a finding.
pub(super) fn words(evidence: &Evidence, id: VarId) -> String {
    let network = evidence.network;
    let name = label(network, id);
    let plain = match (evidence.findings.get(&id), evidence.measurements.get(&id)) {
        (Some(Finding::State(state)), _) => format!("{name} = {}", state_label(network, id, *state)),
        (Some(Finding::Likelihood(weights)), _) => {
            let is_list = weights.iter().all(|&weight| weight == 0.0 || weight == 1.0);
            let mut parts = Vec::new();
            for (state, weight) in network[id].state_ids().zip(weights).filter(|(_, weight)| !is_list || **weight > 0.0)
            {
                let state = state_label(network, id, state);
                parts.push(if is_list { state.to_owned() } else { format!("{state}: {weight}") });
            }
            if is_list { format!("{name} = {}", parts.join(" or ")) } else { format!("{name} ~ {}", parts.join(", ")) }
        }
        (None, Some(range @ Measurement::Range(_))) => range.describe(name),
        (None, Some(Measurement::Noisy { value, sd })) => format!("{name} = {value} ± {sd}"),
        (None, measurement) => format!("{name} = {}", measurement.and_then(Measurement::value).unwrap_or_default()),
    };
    if evidence.is_set(id) { format!("{plain}, set from outside") } else { plain }
}

/// A change that could not be made.
pub(super) struct Dropped {
    pub reason: String,
    /// The variables that it conflicts with, and its own.
    pub variables: Vec<usize>,
}

pub(super) struct Changes<'a, 'n> {
    fixed: &'a Evidence<'n>,
    /// A later one for the same variable replaces an earlier one, and `null` takes it back.
    list: Vec<(VarId, &'a RawValue)>,
    pub dropped: Vec<Dropped>,
}

impl<'a, 'n> Changes<'a, 'n> {
    pub fn new(fixed: &'a Evidence<'n>, given: &[(String, &'a RawValue)]) -> Self {
        let mut changes = Self { fixed, list: Vec::new(), dropped: Vec::new() };
        for &(ref name, value) in given {
            let checked =
                fixed.network.variable(name).and_then(|id| fixed.clone().add_json_text(id, value.get()).map(|()| id));
            match checked {
                Ok(id) => changes.list.push((id, value)),
                // Nothing is lost by taking back a finding about a variable that is gone.
                Err(_) if value.get() == "null" => {}
                Err(error) => {
                    let reason = format!("The finding about `{name}` is left out: {}.", error.cause);
                    changes.dropped.push(Dropped { reason, variables: Vec::new() });
                }
            }
        }
        changes
    }

    /// The places of those that count, in their order.
    fn standing(&self) -> Vec<usize> {
        let latest: BTreeMap<VarId, usize> =
            self.list.iter().enumerate().map(|(place, change)| (change.0, place)).collect();
        let mut places: Vec<usize> = latest.into_values().filter(|&place| self.list[place].1.get() != "null").collect();
        places.sort_unstable();
        places
    }

    /// The work's result under as many of the changes as can hold together. Of those in a conflict, the latest gives way.
    pub fn settle<T>(&mut self, work: impl Fn(&Evidence<'n>) -> Result<T>) -> Result<(Evidence<'n>, T)> {
        loop {
            let mut evidence = self.fixed.clone();
            for place in self.standing() {
                evidence.add_json_text(self.list[place].0, self.list[place].1.get())?;
            }
            let conflict = match work(&evidence) {
                Err(Error::Impossible { conflict }) => conflict,
                outcome => return Ok((evidence.clone(), outcome?)),
            };
            let ids = in_conflict(&evidence, &conflict);
            let Some(place) = self.standing().into_iter().rfind(|&place| ids.contains(&self.list[place].0)) else {
                return Err(Error::Impossible { conflict });
            };
            let (id, _) = self.list.remove(place);
            let mut others: Vec<String> =
                ids.iter().filter(|&&other| other != id).map(|&other| words(&evidence, other)).collect();
            others.extend((ids.len() < conflict.len()).then(|| "the rules".to_owned()));
            let beside =
                if others.is_empty() { String::new() } else { format!(" together with {}", others.join(" and ")) };
            let reason = format!("{} is impossible{beside}, so it is not set.", words(&evidence, id));
            self.dropped.push(Dropped { reason, variables: ids.iter().map(|id| id.0).collect() });
        }
    }

    /// Returns the findings that stand in the evidence that `settle` gave.
    pub fn to_json(&self, evidence: &Evidence) -> Vec<Value> {
        let ids = self.standing().into_iter().map(|place| self.list[place].0);
        let has_finding = |id: &VarId| !evidence.is_set(*id) && !as_json(evidence, *id).is_null();
        let finding =
            |id: VarId| json!({"variable": id.0, "value": as_json(evidence, id), "words": words(evidence, id)});
        ids.filter(has_finding).map(finding).collect()
    }
}

/// The variables whose findings a conflict lists.
pub(super) fn in_conflict(evidence: &Evidence, conflict: &[String]) -> Vec<VarId> {
    let ids = evidence.findings.keys().chain(evidence.measurements.keys()).copied();
    ids.filter(|&id| conflict.contains(&evidence.describe_one(id))).collect()
}
