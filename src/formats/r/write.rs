//! A network as the `bn.fit` that `readRDS` returns.

use super::bn_fit::PROPERTIES;
use super::object::{Object, Text, Value};
use super::serialization::sexp;
use crate::formats::properties;
use crate::network::{Network, VarId};

/// The serialisation's version, that of the R which could have written it, and the oldest R that reads it.
const VERSIONS: [u32; 3] = [2, 0x03_0400, 0x02_0300];

struct Encoder(Vec<u8>);

impl Encoder {
    fn word(&mut self, word: u32) {
        self.0.extend(word.to_be_bytes());
    }

    fn string(&mut self, text: &Text) {
        // R's strings cannot hold a NUL.
        let text = text.as_deref().unwrap_or_default().replace('\0', " ");
        self.word(u32::from(sexp::CHARSXP) | if text.is_ascii() { 0 } else { sexp::IS_UTF8 });
        self.word(text.len() as u32);
        self.0.extend(text.bytes());
    }

    fn vector<T>(&mut self, flags: u32, kind: u8, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.word(flags | u32::from(kind));
        self.word(items.len() as u32);
        for item in items {
            write(self, item);
        }
    }

    fn object(&mut self, object: &Object) {
        let mut flags = if object.attributes.is_empty() { 0 } else { sexp::HAS_ATTRIBUTES };
        if object.attribute("class").is_some() {
            flags |= sexp::IS_OBJECT;
        }
        match &object.value {
            Value::Integers(items) => self.vector(flags, sexp::INTSXP, items, |out, &item| out.word(item as u32)),
            Value::Numbers(items) => {
                self.vector(flags, sexp::REALSXP, items, |out, item| out.0.extend(item.to_be_bytes()))
            }
            Value::Strings(items) => self.vector(flags, sexp::STRSXP, items, Self::string),
            Value::List(items) => self.vector(flags, sexp::VECSXP, items, Self::object),
            _ => return self.word(sexp::NILVALUE_SXP.into()),
        }
        for (name, value) in &object.attributes {
            self.word(u32::from(sexp::LISTSXP) | sexp::HAS_TAG);
            self.word(sexp::SYMSXP.into());
            self.string(name);
            self.object(value);
        }
        if !object.attributes.is_empty() {
            self.word(sexp::NILVALUE_SXP.into());
        }
    }
}

fn names(network: &Network, ids: &[VarId]) -> Object {
    Object::of_strings(ids.iter().map(|&id| network[id].name()))
}

/// The states of each of these variables, under its name.
fn levels(network: &Network, ids: &[VarId]) -> Object {
    let states = |id: VarId| Object::of_strings(network[id].states().iter().map(String::as_str));
    Object::of_members(ids.iter().map(|&id| (network[id].name(), states(id))))
}

fn integers(numbers: impl IntoIterator<Item = usize>) -> Object {
    Value::Integers(numbers.into_iter().map(|number| number as i32).collect()).into()
}

/// Our rows, which have the last parent fastest, in R's order, which has the first fastest.
fn rows_in_order(network: &Network, parents: &[VarId]) -> Vec<usize> {
    let mut rows = vec![0];
    let mut stride = 1;
    for &parent in parents.iter().rev() {
        let states = network[parent].states().len();
        rows = rows.iter().flat_map(|row| (0..states).map(move |state| row + state * stride)).collect();
        stride *= states;
    }
    rows
}

fn table(network: &Network, id: VarId) -> Object {
    let variable = &network[id];
    let width = variable.states().len();
    let rows = rows_in_order(network, variable.parents());
    let entries = rows.iter().flat_map(|row| &variable.entries()[row * width..][..width]);
    let axes = [&[id], variable.parents()].concat();
    Object::from(Value::Numbers(entries.copied().collect()))
        .with("dim", integers(axes.iter().map(|&axis| network[axis].states().len())))
        .with("dimnames", levels(network, &axes))
        .with("class", Object::of_strings(["table"]))
}

fn node(network: &Network, id: VarId, children: &[VarId]) -> Object {
    let variable = &network[id];
    let mut members = vec![
        ("node", names(network, &[id])),
        ("parents", names(network, variable.parents())),
        ("children", names(network, children)),
    ];
    members.push(("prob", table(network, id)));
    let node = Object::of_members(members).with("class", Object::of_strings(["bn.fit.dnode"]));
    let kept = properties::of(variable, |_| false);
    if kept.is_empty() {
        return node;
    }
    let keys = Object::of_strings(kept.iter().map(|(key, _)| key.as_str()));
    node.with(PROPERTIES, Object::of_strings(kept.iter().map(|(_, value)| value.as_str())).with("names", keys))
}

/// Not yet compressed. The network has full tables, and no decisions.
pub(crate) fn write(network: &Network) -> Vec<u8> {
    let mut children = vec![Vec::new(); network.size()];
    for id in network.ids() {
        for parent in network[id].parents() {
            children[parent.0].push(id);
        }
    }
    let nodes = network.ids().map(|id| (network[id].name(), node(network, id, &children[id.0])));
    let mut encoder = Encoder(b"X\n".to_vec());
    for version in VERSIONS {
        encoder.word(version);
    }
    encoder.object(&Object::of_members(nodes).with("class", Object::of_strings(["bn.fit", "bn.fit.dnet"])));
    encoder.0
}
