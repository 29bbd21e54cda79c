//! GeNIe's `.xdsl`, with `cpt`, `deterministic` and `noisymax` nodes.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::scanner::{continuous, excerpt, influence_diagram};
use super::xml::Element;
use super::{PYAGRUM_ORDER, Parsed};
use crate::network::{Builder, Declaration, Entries, Fault, Layout, MAX_ENTRIES, NoisyMax, Table};

fn id(element: &Element) -> Parsed<Cow<'static, str>> {
    let id = element.attribute("id").ok_or_else(|| Fault::new(element.at, format!("<{}> has no id", element.name)))?;
    Ok(id.to_owned().into())
}

pub(super) fn read(root: &Element) -> Parsed<Builder<'static>> {
    if let Some(dynamic) = root.all("dynamic").next() {
        return Err(Fault::new(dynamic.at, "this is a dynamic network; unroll it in GeNIe first"));
    }
    let nodes = &root.one("nodes")?.children;
    let mut builder = Builder::default();
    for node in nodes {
        match node.name.as_str() {
            "cpt" | "deterministic" | "noisymax" => {}
            kind @ ("decision" | "utility" | "mau") => return Err(influence_diagram(node.at, kind)),
            "equation" => return Err(continuous(node.at)),
            kind => {
                return Err(Fault::new(
                    node.at,
                    format!("GeNIe's `{}` nodes are not supported; change them to general ones", excerpt(kind)),
                ));
            }
        }
        builder.declarations.push(Declaration {
            at: node.at,
            name: id(node)?,
            states: node.all("state").map(id).collect::<Parsed<_>>()?,
        });
    }
    let sizes: FxHashMap<&str, usize> =
        builder.declarations.iter().map(|node| (&*node.name, node.states.len())).collect();
    let mut room = MAX_ENTRIES;
    let layout = if is_from_pyagrum(root) { Layout::ParentsReversed } else { Layout::ChildFastest };
    for (node, declaration) in nodes.iter().zip(&builder.declarations) {
        let parents: Vec<&str> =
            node.optional("parents")?.map_or(Vec::new(), |parents| parents.text().split_whitespace().collect());
        let entries = match node.name.as_str() {
            "cpt" => Entries::flat(layout, node.one("probabilities")?.numbers()?),
            "deterministic" => deterministic(node.one("resultingstates")?, declaration, &mut room)?,
            _ => match parents.iter().map(|parent| sizes.get(parent).copied()).collect::<Option<Vec<_>>>() {
                Some(sizes) => noisy_max(node, declaration, &sizes)?,
                // The builder names the unknown parent.
                None => Entries::default(),
            },
        };
        let parents = parents.into_iter().map(|parent| parent.to_owned().into()).collect();
        builder.tables.push(Table { at: node.at, child: declaration.name.clone(), parents, entries });
    }
    if layout == Layout::ParentsReversed
        && let Some(affected) = builder.tables.iter().find(|table| table.parents.len() > 1)
    {
        builder.remarks.push(Fault::new(affected.at, PYAGRUM_ORDER));
        builder.was_misread = true;
    }
    Ok(builder)
}

fn is_from_pyagrum(root: &Element) -> bool {
    let mut writers = root.all("extensions").flat_map(|extensions| extensions.all("genie"));
    writers.any(|genie| genie.attribute("app").is_some_and(|app| app.to_ascii_lowercase().contains("agrum")))
}

fn deterministic(results: &Element, node: &Declaration, room: &mut usize) -> Parsed<Entries<'static>> {
    let fault = |cause| Fault::new(results.at, cause);
    let width = node.states.len();
    let size = results.text().split_whitespace().count().saturating_mul(width);
    *room = room.checked_sub(size).ok_or_else(|| {
        fault(format!("the table of `{}` is too large: the limit is {MAX_ENTRIES} entries in all", node.name))
    })?;
    let positions: FxHashMap<&str, usize> = node.states.iter().map(|state| &**state).zip(0..).collect();
    let mut values = vec![0.0; size];
    for (row, result) in results.text().split_whitespace().enumerate() {
        let state = positions
            .get(result)
            .ok_or_else(|| fault(format!("`{}` is not a state of `{}`", excerpt(result), node.name)))?;
        values[row * width + state] = 1.0;
    }
    Ok(Entries::flat(Layout::ChildFastest, values))
}

/// As SMILE's manual has it: `strengths` lists each parent's states from strongest to the
/// distinguished one; `parameters` has a distribution for each, in that order and net of the leak,
/// and then the leak. The node's own last state is the distinguished, mildest one.
fn noisy_max(node: &Element, declaration: &Declaration, parent_sizes: &[usize]) -> Parsed<Entries<'static>> {
    let fault = |cause: &str| Fault::new(node.at, format!("the noisy-MAX node `{}` {cause}", declaration.name));
    let (width, count) = (declaration.states.len(), parent_sizes.iter().sum::<usize>());
    let parameters = node.one("parameters")?.numbers()?;
    if width == 0 || parameters.len() != (count + 1) * width {
        return Err(fault(&format!("has {} parameters and needs {}", parameters.len(), (count + 1) * width)));
    }
    let strengths = match node.optional("strengths")? {
        Some(strengths) => strengths.numbers()?,
        None => parent_sizes.iter().flat_map(|&size| (0..size).map(|state| state as f64)).collect(),
    };
    if strengths.len() != count {
        return Err(fault(&format!("has {} strengths and needs {count}", strengths.len())));
    }
    let mildest_first = |row: &[f64]| row.iter().rev().copied().collect::<Vec<f64>>();
    let mut rows = strengths.iter().zip(parameters.chunks(width));
    let mut causes = Vec::new();
    for &size in parent_sizes {
        let mut by_state: Vec<_> = rows.by_ref().take(size).collect();
        by_state.sort_by(|a, b| a.0.total_cmp(b.0));
        if !by_state.iter().map(|(state, _)| **state).eq((0..size).map(|state| state as f64)) {
            return Err(fault("has strengths that do not list each state of a parent once"));
        }
        causes.push(by_state.into_iter().map(|(_, row)| mildest_first(row)).collect());
    }
    let leak = mildest_first(&parameters[count * width..]);
    Ok(Entries { noisy_max: Some(NoisyMax { causes, leak, severe_first: true }), ..Entries::default() })
}
