//! Elvira's `.elv`.

use std::borrow::Cow;

use super::Parsed;
use super::scanner::{SLASHES, Scanner, check_state_count, continuous, numbers_in};
use crate::network::{Builder, Declaration, Entries, Fault, Layout, MAX_IMPLIED_STATES, MAX_STATES, Table};

pub(super) fn read(text: &str) -> Parsed<Builder<'_>> {
    let mut scanner = Scanner::new(text, SLASHES);
    let mut builder = Builder::default();
    scanner.skip_to(b'{')?;
    let mut default_states = Vec::new();
    let mut implied = 0;
    let mut links = Vec::new();
    let mut without_table = rustc_hash::FxHashSet::default();
    while !scanner.eat(b'}') {
        let at = scanner.position();
        if scanner.eat_word("node") {
            let Node { mut declaration, count, is_utility } = node(&mut scanner, at)?;
            if is_utility || declaration.is_decision() {
                without_table.insert(declaration.name.clone());
            }
            if is_utility {
                builder.utilities.push((at, declaration.name));
                continue;
            }
            if declaration.states.is_empty() {
                declaration.states = match count.filter(|&count| count != default_states.len()) {
                    Some(count) => (0..count.min(MAX_STATES + 1)).map(|state| state.to_string().into()).collect(),
                    None => default_states.clone(),
                };
                implied += declaration.states.iter().map(|state: &Cow<str>| 1 + state.len() / 32).sum::<usize>();
                if implied > MAX_IMPLIED_STATES {
                    return Err(Fault::new(
                        at,
                        format!("the nodes imply more than {MAX_IMPLIED_STATES} states, which is the limit"),
                    ));
                }
            }
            check_state_count(at, &declaration.name, count, declaration.states.len())?;
            builder.declarations.push(declaration);
        } else if scanner.eat_word("relation") {
            if without_table.contains(&scanner.clone().name("a node")?) {
                scanner.skip_to(b'{')?;
                scanner.skip_to(b'}')?;
            } else {
                builder.tables.push(relation(&mut scanner, at)?);
            }
        } else if scanner.eat_word("link") {
            links.push((at, scanner.name("a node")?, scanner.name("a node")?));
            let end = if scanner.eat(b'{') { b'}' } else { b';' };
            scanner.skip_to(end)?;
        } else if scanner.eat_word("default") && scanner.eat_word("node") && scanner.eat_word("states") {
            scanner.expect(b'=')?;
            scanner.expect(b'(')?;
            default_states = scanner.names(b')')?;
        } else {
            scanner.skip_to(b';')?;
        }
    }
    if scanner.peek().is_some() {
        return Err(scanner.expected("the end of the file"));
    }
    let arcs: rustc_hash::FxHashSet<_> =
        builder.tables.iter().flat_map(|table| table.parents.iter().map(|parent| (parent, &table.child))).collect();
    match links.iter().find(|(_, parent, child)| !arcs.contains(&(parent, child)) && !without_table.contains(child)) {
        Some((at, parent, child)) => {
            Err(Fault::new(*at, format!("no relation has the link from `{parent}` to `{child}`")))
        }
        None => Ok(builder),
    }
}

struct Node<'a> {
    declaration: Declaration<'a>,
    /// The number of states that it claims.
    count: Option<usize>,
    is_utility: bool,
}

fn node<'a>(scanner: &mut Scanner<'a>, at: usize) -> Parsed<Node<'a>> {
    let declaration = Declaration::new(at, scanner.name("the node's name")?, Vec::new());
    let mut node = Node { declaration, count: None, is_utility: false };
    let mut is_continuous = scanner.eat(b'(') && scanner.names(b')')?.iter().any(|kind| kind != "finite-states");
    let mut position = Vec::new();
    if !scanner.eat(b';') {
        scanner.attributes(|scanner, attribute| {
            match (attribute, scanner.peek_word()) {
                ("kind-of-node", "decision") => node.declaration.details().is_decision = true,
                ("kind-of-node", "utility" | "super-value") => node.is_utility = true,
                ("type-of-variable", "continuous") => is_continuous = true,
                ("title", _) => node.declaration.set_title(&scanner.clone().quoted()?.unwrap_or_default()),
                ("pos_x" | "pos_y", word) => position.extend(numbers_in(word)),
                ("num-states", _) => node.count = Some(scanner.count("the number of states")?),
                ("states", _) => node.declaration.states = scanner.expect(b'(').and_then(|()| scanner.names(b')'))?,
                _ => {}
            }
            Ok(attribute == "num-states" || attribute == "states")
        })?;
    }
    node.declaration.set_position(&position);
    if is_continuous && !node.is_utility { Err(continuous(at)) } else { Ok(node) }
}

fn relation<'a>(scanner: &mut Scanner<'a>, at: usize) -> Parsed<Table<'a>> {
    let child = scanner.name("a node")?;
    let mut parents = Vec::new();
    while scanner.peek() != Some(b'{') {
        parents.push(scanner.name("a node or `{`")?);
    }
    let mut entries = Entries::default();
    scanner.attributes(|scanner, attribute| {
        if attribute != "values" {
            return Ok(false);
        }
        if !scanner.eat_word("table") {
            return Err(scanner.expected("`table` (trees and functions are not supported)"));
        }
        entries = Entries::flat(Layout::ChildSlowest, scanner.nested_numbers()?);
        Ok(true)
    })?;
    Ok(Table { at, child, parents, entries })
}
