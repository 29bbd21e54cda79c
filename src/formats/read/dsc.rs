//! Microsoft's belief network description, `.dsc`, as bnlearn writes it.

use super::scanner::{SLASHES, Scanner, check_state_count, continuous};
use crate::formats::Parsed;
use crate::network::{Builder, Declaration, Entries, Fault, Row, Table};

pub(super) fn read(text: &str) -> Parsed<Builder<'_>> {
    let mut scanner = Scanner::new(text, SLASHES);
    let mut builder = Builder::default();
    if !(scanner.eat_word("belief") && scanner.eat_word("network")) {
        return Err(scanner.expected("`belief network`"));
    }
    if !["node", ""].contains(&scanner.peek_word()) || scanner.peek() == Some(b'"') {
        scanner.name("the network's name")?;
    }
    while scanner.peek().is_some() {
        let at = scanner.position();
        if scanner.eat_word("node") {
            builder.declarations.push(node(&mut scanner, at)?);
        } else if scanner.eat_word("probability") {
            builder.tables.push(table(&mut scanner, at)?);
        } else if scanner.eat_word("properties") || scanner.peek() == Some(b'{') {
            scanner.expect(b'{')?;
            scanner.skip_to(b'}')?;
        } else {
            return Err(scanner.expected("`node` or `probability`"));
        }
    }
    Ok(builder)
}

fn node<'a>(scanner: &mut Scanner<'a>, at: usize) -> Parsed<Declaration<'a>> {
    let name = scanner.name("the node's name")?;
    let mut states = Vec::new();
    let mut title = None;
    scanner.attributes(|scanner, attribute| {
        if attribute == "name" {
            title = scanner.clone().quoted()?;
        }
        if attribute != "type" {
            return Ok(false);
        }
        let at = scanner.position();
        if !scanner.eat_word("discrete") {
            return Err(if scanner.eat_word("continuous") { continuous(at) } else { scanner.expected("`discrete`") });
        }
        scanner.expect(b'[')?;
        let count = scanner.count("the number of states")?;
        scanner.expect(b']')?;
        scanner.eat(b'=');
        scanner.expect(b'{')?;
        states = scanner.names(b'}')?;
        check_state_count(at, &name, Some(count), states.len()).map(|()| true)
    })?;
    let mut declaration = Declaration::new(at, name, states);
    declaration.set_title(&title.unwrap_or_default());
    Ok(declaration)
}

fn table<'a>(scanner: &mut Scanner<'a>, at: usize) -> Parsed<Table<'a>> {
    let (child, parents) = scanner.family()?;
    let mut entries = Entries { keys_are_indices: true, ..Entries::default() };
    scanner.expect(b'{')?;
    while !scanner.eat(b'}') {
        let at = scanner.position();
        if scanner.eat_word("function") {
            return Err(Fault::new(
                at,
                format!("the table of `{child}` is given by a function, which is not supported"),
            ));
        }
        let is_default = scanner.eat_word("default");
        let key = if scanner.eat(b'(') { scanner.names(b')')? } else { Vec::new() };
        scanner.skip_one_of(b":=");
        let row = Row { at, key, values: scanner.numbers(b';', 0)? };
        if is_default {
            entries.default = Some(row);
        } else {
            entries.rows.push(row);
        }
    }
    Ok(Table { at, child, parents, entries })
}
