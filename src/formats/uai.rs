//! The UAI competition format and its evidence files. Variables and states are named by index.

use std::borrow::Cow;

use super::scanner::{Comments, Scanner};
use super::{PYAGRUM_ORDER, Parsed};
use crate::network::{
    Builder, Declaration, Entries, Evidence, Fault, Finding, Layout, MAX_STATES, MAX_VARIABLES, StateId, Table, VarId,
};
use crate::warning::Warning;

const COMMENTS: Comments = Comments(&["#", "//"]);

fn name(index: usize) -> Cow<'static, str> {
    index.to_string().into()
}

fn index_below(scanner: &mut Scanner, limit: usize, what: &str) -> Parsed<usize> {
    let at = scanner.position();
    match scanner.count(what)? {
        index if index < limit => Ok(index),
        index => Err(Fault::new(at, format!("expected {what} below the limit of {limit}, found {index}"))),
    }
}

/// A `MARKOV` header is taken too: the builder's checks tell whether the tables form a Bayesian network.
pub(super) fn read(text: &str) -> Parsed<Builder<'_>> {
    let mut scanner = Scanner::new(text, COMMENTS);
    let is_markov = scanner.word().eq_ignore_ascii_case("markov");
    let count = index_below(&mut scanner, MAX_VARIABLES + 1, "a number of variables")?;
    let mut builder = Builder { is_markov, ..Builder::default() };
    let mut states_in_all = 0;
    for index in 0..count {
        let at = scanner.position();
        let states = index_below(&mut scanner, MAX_STATES + 1, "a number of states")?;
        // Every state needs a number in a table, so a short file cannot claim many.
        states_in_all += states;
        if states_in_all > text.len() {
            return Err(Fault::new(at, "the file is too short for the states that it declares"));
        }
        builder.declarations.push(Declaration { at, name: name(index), states: (0..states).map(name).collect() });
    }
    let at = scanner.position();
    let functions = scanner.count("the number of tables")?;
    if functions != count {
        return Err(Fault::new(at, format!("there are {functions} tables for {count} variables")).of_markov(is_markov));
    }
    for _ in 0..functions {
        let at = scanner.position();
        let size = index_below(&mut scanner, count + 1, "a size of scope")?;
        let mut parents =
            (0..size).map(|_| index_below(&mut scanner, count, "a variable").map(name)).collect::<Parsed<Vec<_>>>()?;
        let child = parents.pop().ok_or_else(|| Fault::new(at, "a table has no variables"))?;
        builder.tables.push(Table { at, child, parents, entries: Entries::default() });
    }
    let layout = layout(text, &mut builder);
    for table in &mut builder.tables {
        table.at = scanner.position();
        let size = scanner.count("the size of a table")?;
        table.entries = Entries::flat(layout, (0..size).map(|_| scanner.number()).collect::<Parsed<_>>()?);
    }
    if scanner.peek().is_some() { Err(scanner.expected("the end of the file")) } else { Ok(builder) }
}

/// Whether the numbers are just so many cases, each a count and its pairs.
fn splits_into_cases(mut numbers: &[(usize, usize)], cases: usize) -> bool {
    for _ in 0..cases {
        let Some(((_, count), rest)) = numbers.split_first() else { return false };
        let Some(rest) = rest.get(count.saturating_mul(2)..) else { return false };
        numbers = rest;
    }
    numbers.is_empty()
}

/// pyAgrum writes the first parent fastest, against the format, and does not sign its files. It puts a name
/// after each scope, which people do too; only its exact spacing is taken for proof.
fn layout(text: &str, builder: &mut Builder) -> Layout {
    let Some(affected) = builder.tables.iter().find(|table| table.parents.len() > 1) else {
        return Layout::ChildFastest;
    };
    let scope_lines = || builder.tables.iter().map(|table| text[table.at..].lines().next().unwrap_or_default());
    if !scope_lines().all(|line| line.contains('#')) {
        return Layout::ChildFastest;
    }
    let has_its_scopes =
        scope_lines().all(|line| line.split_once("   # ").is_some_and(|(scope, _)| !scope.ends_with(' ')));
    let mut rows = text.lines().filter(|line| line.starts_with(' ')).peekable();
    let has_its_rows = rows.peek().is_some() && rows.all(|row| row.starts_with("  ") && row.ends_with(' '));
    if has_its_scopes && has_its_rows {
        builder.remarks.push(Fault::new(affected.at, PYAGRUM_ORDER));
        builder.was_misread = true;
        return Layout::ParentsReversed;
    }
    let doubt = "the names after the scopes suggest that pyAgrum wrote this file. It is read as the format says, \
        but pyAgrum orders parents the other way round: if the file is from there, save it as BIF instead";
    builder.remarks.push(Fault::new(affected.at, doubt));
    Layout::ChildFastest
}

/// `n variable state ...`, with or without a leading count of cases.
pub(super) fn read_evidence(text: &str, evidence: &mut Evidence) -> Parsed<()> {
    let mut scanner = Scanner::new(text, COMMENTS);
    let mut numbers = Vec::new();
    while scanner.peek().is_some() {
        numbers.push((scanner.position(), scanner.count("a whole number")?));
    }
    let pairs = match &numbers[..] {
        [(_, count), pairs @ ..] if count.checked_mul(2) == Some(pairs.len()) => pairs,
        [(_, 1), (_, count), pairs @ ..] if count.checked_mul(2) == Some(pairs.len()) => pairs,
        _ => {
            return Err(Fault::new(
                0,
                "expected one case of UAI evidence: a count, then that many pairs of variable and state",
            ));
        }
    };
    let count = pairs.len() / 2;
    if count > 1 && count == numbers[0].1 && splits_into_cases(pairs, count) {
        evidence.doubts.push(Warning::CouldBeSeveralCases { count });
    }
    let variables = evidence.network.variables();
    for &[(at, variable), (_, state)] in pairs.as_chunks().0 {
        if variables.get(variable).is_none_or(|variable| state >= variable.states().len()) {
            return Err(Fault::new(
                at,
                format!("the network has no variable {variable} with a state {state}; both count from 0"),
            ));
        }
        evidence
            .add(VarId(variable), Finding::State(StateId(state as u16)))
            .map_err(|error| Fault::new(at, error.cause))?;
    }
    Ok(())
}
