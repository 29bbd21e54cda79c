//! GeNIe's dynamic networks.
//!
//! SMILE's sixth tutorial spells out a table of order 1: the node's plain parents come first, and then those of the
//! step before. Its manual says that an anchor reaches only the first step, and a terminal node reads the last.
//! Neither gives the order of the parents where arcs span more steps, so those are refused.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Tables;
use crate::formats::Parsed;
use crate::formats::read::xml::Element;
use crate::network::{Builder, Fault, Role, Time, USUAL_SLICES, at_step};

fn role(node: &Element) -> Parsed<Role> {
    match node.attribute("dynamic") {
        None | Some("contemporal") => Ok(Role::Contemporal),
        Some("anchor") => Ok(Role::Anchor),
        Some("plate") => Ok(Role::Plate),
        Some("terminal") => Ok(Role::Terminal),
        Some(_) => Err(Fault::new(node.at, "this node's `dynamic` is none of plate, anchor and terminal")),
    }
}

/// `builder` has a declaration and a table for each of `nodes`.
pub(super) fn read(
    builder: &Builder<'static>,
    nodes: &[&Element],
    dynamic: &Element,
    tables: &mut Tables,
) -> Parsed<Time<'static>> {
    let slices = match dynamic.attribute("numslices") {
        None => USUAL_SLICES,
        Some(count) => {
            let count = count.parse().ok().filter(|&count| count > 0);
            count.ok_or_else(|| Fault::new(dynamic.at, "`numslices` is no number above 0"))?
        }
    };
    let roles = nodes.iter().map(|node| role(node)).collect::<Parsed<Vec<Role>>>()?;
    let places: FxHashMap<&str, usize> = builder.declarations.iter().map(|node| &*node.name).zip(0..).collect();
    let has_role = |name: &str, role: Role| places.get(name).is_some_and(|&place| roles[place] == role);
    let mut seen = FxHashSet::default();
    let mut second_step = Vec::new();
    for element in dynamic.children.iter().filter(|element| element.name != "utility") {
        let name = element.required("id")?;
        let refuse = |cause: &str| Err(Fault::new(element.at, format!("the temporal table of `{name}` {cause}")));
        if !has_role(name, Role::Plate) {
            return refuse("is for no node of the plate");
        }
        if element.attribute("order") != Some("1") {
            return refuse(
                "spans more than one step, and the order of such a table's parents is not documented; unroll the network in GeNIe",
            );
        }
        if !["cpt", "deterministic"].contains(&element.name.as_str()) {
            return refuse("is neither general nor deterministic; unroll the network in GeNIe");
        }
        if !seen.insert(name) {
            return refuse("is given twice");
        }
        let mut table = tables.read(element, &builder.declarations[places[name]])?;
        if !table.parents.iter().all(|parent| has_role(parent, Role::Plate)) {
            return refuse("has a parent that is no node of the plate");
        }
        let plain = builder.tables[places[name]].parents.iter().filter(|parent| !has_role(parent, Role::Anchor));
        table.parents = plain.cloned().chain(table.parents.iter().map(|parent| at_step(parent, -1).into())).collect();
        second_step.push(table);
    }
    Ok(Time { at: dynamic.at, roles, later: vec![second_step], slices, period: None })
}
