//! GeNIe's dynamic networks, unrolled. Step t of X is `X[t]`.
//!
//! SMILE's sixth tutorial spells out a table of order 1: the node's plain parents come first, and then those of the
//! step before. Its manual says that an anchor reaches only the first step, and a terminal node reads the last.
//! Neither gives the order of the parents where arcs span more steps, so those are refused.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Tables;
use crate::formats::Parsed;
use crate::formats::read::xml::Element;
use crate::network::{Builder, Declaration, Entries, Fault, MAX_ENTRIES, MAX_VARIABLES, Table};

/// GeNIe's own default.
const USUAL_SLICES: usize = 10;
/// Between the pictures of two steps.
const GAP: f64 = 220.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Timeless,
    Anchor,
    Plate,
    Terminal,
}

type Name = Cow<'static, str>;

fn role(node: &Element) -> Parsed<Role> {
    match node.attribute("dynamic") {
        None | Some("contemporal") => Ok(Role::Timeless),
        Some("anchor") => Ok(Role::Anchor),
        Some("plate") => Ok(Role::Plate),
        Some("terminal") => Ok(Role::Terminal),
        Some(_) => Err(Fault::new(node.at, "this node's `dynamic` is none of plate, anchor and terminal")),
    }
}

fn at_step(name: &str, step: usize) -> Name {
    format!("{name}[{step}]").into()
}

fn stored_numbers(entries: &Entries) -> usize {
    let noisy = entries.noisy_max.iter().flat_map(|model| model.causes.iter().flatten()).map(Vec::len).sum::<usize>();
    noisy + entries.flat.as_ref().map_or(0, |(_, values)| values.len())
}

struct Template {
    roles: FxHashMap<Name, Role>,
    /// Each node's table for the steps after the first, with only its parents of the step before.
    temporal: FxHashMap<Name, Table<'static>>,
}

impl Template {
    fn read(builder: &Builder<'static>, nodes: &[&Element], dynamic: &Element, tables: &mut Tables) -> Parsed<Self> {
        let mut template = Self { roles: FxHashMap::default(), temporal: FxHashMap::default() };
        let mut declared = FxHashMap::default();
        for (node, declaration) in nodes.iter().zip(&builder.declarations) {
            template.roles.insert(declaration.name.clone(), role(node)?);
            declared.insert(&*declaration.name, declaration);
        }
        for element in dynamic.children.iter().filter(|element| element.name != "utility") {
            let name = element.required("id")?;
            let refuse = |cause: &str| Err(Fault::new(element.at, format!("the temporal table of `{name}` {cause}")));
            let Some(declaration) = declared.get(name).filter(|_| template.is(name, Role::Plate)) else {
                return refuse("is for no node of the plate");
            };
            if element.attribute("order") != Some("1") {
                return refuse(
                    "spans more than one step, and the order of such a table's parents is not documented; unroll the network in GeNIe",
                );
            }
            if !["cpt", "deterministic"].contains(&element.name.as_str()) {
                return refuse("is neither general nor deterministic; unroll the network in GeNIe");
            }
            let table = tables.read(element, declaration)?;
            if !table.parents.iter().all(|parent| template.is(parent, Role::Plate)) {
                return refuse("has a parent that is no node of the plate");
            }
            if template.temporal.insert(declaration.name.clone(), table).is_some() {
                return refuse("is given twice");
            }
        }
        Ok(template)
    }

    fn is(&self, name: &str, role: Role) -> bool {
        self.roles.get(name) == Some(&role)
    }

    /// The table of a node at one step; for a node outside the plate, that is the last.
    fn table(&self, first: &Table<'static>, child: Name, step: usize) -> Parsed<Table<'static>> {
        let is_repeated = self.is(&first.child, Role::Plate);
        let temporal = self.temporal.get(&first.child).filter(|_| step > 0);
        let mut parents = Vec::new();
        for parent in &first.parents {
            let fault =
                |cause: &str| Fault::new(first.at, format!("`{}` has the parent `{parent}` {cause}", first.child));
            if self.is(parent, Role::Plate) && !is_repeated && !self.is(&first.child, Role::Terminal) {
                return Err(fault("in the plate, but is neither in the plate nor terminal"));
            } else if self.is(parent, Role::Plate) {
                parents.push(at_step(parent, step));
            } else if !(self.is(parent, Role::Anchor) && is_repeated && step > 0) {
                parents.push(parent.clone());
            } else if temporal.is_none() {
                return Err(fault("as an anchor, and no table for the later steps"));
            }
        }
        parents.extend(temporal.iter().flat_map(|table| &table.parents).map(|parent| at_step(parent, step - 1)));
        let source = temporal.unwrap_or(first);
        Ok(Table { at: source.at, child, parents, entries: source.entries.clone() })
    }
}

pub(super) fn unroll(
    mut builder: Builder<'static>,
    nodes: &[&Element],
    dynamic: &Element,
    slices: Option<usize>,
    tables: &mut Tables,
) -> Parsed<Builder<'static>> {
    let own_slices = dynamic
        .attribute("numslices")
        .map_or(Some(USUAL_SLICES), |count| count.parse().ok().filter(|&count| count > 0));
    let slices = slices.or(own_slices).ok_or_else(|| Fault::new(dynamic.at, "`numslices` is no number above 0"))?;
    let template = Template::read(&builder, nodes, dynamic, tables)?;
    let all = std::mem::take(&mut builder.declarations).into_iter().zip(std::mem::take(&mut builder.tables));
    let (plate, others): (Vec<_>, Vec<_>) = all.partition(|(own, _)| template.is(&own.name, Role::Plate));
    let numbers = plate
        .iter()
        .map(|(_, table)| table)
        .chain(template.temporal.values())
        .map(|table| stored_numbers(&table.entries));
    if plate.len().max(1).saturating_mul(slices) > MAX_VARIABLES
        || numbers.sum::<usize>().saturating_mul(slices) > MAX_ENTRIES
    {
        let cause =
            format!("{slices} slices would pass the limit of {MAX_VARIABLES} variables or {MAX_ENTRIES} entries");
        return Err(Fault::new(dynamic.at, cause));
    }

    let sides = || plate.iter().filter_map(|(own, _)| Some(own.position()?[0]));
    let stride = GAP + (sides().fold(f64::NEG_INFINITY, f64::max) - sides().fold(f64::INFINITY, f64::min)).max(0.0);
    let mut add =
        |mut declaration: Declaration<'static>, first: &Table<'static>, step: usize, shift: usize| -> Parsed<()> {
            if let Some([x, y]) = declaration.position() {
                declaration.set_position(&[x + stride * shift as f64, y]);
            }
            builder.tables.push(template.table(first, declaration.name.clone(), step)?);
            builder.declarations.push(declaration);
            Ok(())
        };
    let (terminal, timeless): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|(own, _)| template.is(&own.name, Role::Terminal));
    for (declaration, table) in timeless {
        add(declaration, &table, slices - 1, 0)?;
    }
    for step in 0..slices {
        for (declaration, table) in &plate {
            let mut copy = declaration.clone();
            copy.name = at_step(&copy.name, step);
            if let Some(title) = &mut copy.details().title {
                *title = at_step(title, step).into_owned();
            }
            add(copy, table, step, step)?;
        }
    }
    for (declaration, table) in terminal {
        add(declaration, &table, slices - 1, slices - 1)?;
    }
    Ok(builder)
}
