//! Telling aseo's own arguments from clingo's, in all the ways that clingo lets them be written.

use std::ffi::OsString;

use crate::internal::clingo_option_needs_value;
use clap::{Arg, Command};

/// The shortest abbreviation of each own option that no other option of clingo's shares.
const ABBREVIATIONS: [(&str, &str); 11] = [
    ("model", "models"),
    ("cons", "const"),
    ("proj", "project"),
    ("opt-m", "opt-mode"),
    ("ti", "time-limit"),
    ("q", "quiet"),
    ("out-a", "out-atomf"),
    ("out-i", "out-ifs"),
    ("sta", "stats"),
    ("verb", "verbose"),
    ("vers", "version"),
];

pub struct Sorted {
    pub for_aseo: Vec<OsString>,
    pub for_clingo: Vec<String>,
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// An option's name with its dashes, and the value in the same word, if any. Some callers pass `-n 0` as one word.
fn split(word: &str) -> (&str, Option<&str>) {
    if word.starts_with("--") {
        return word.split_once(['=', ' ']).map_or((word, None), |(name, value)| (name, Some(value)));
    }
    let (name, value) = word.split_at(word.char_indices().nth(2).map_or(word.len(), |(at, _)| at));
    let value = value.trim_start();
    (name, (!value.is_empty()).then(|| value.strip_prefix('=').unwrap_or(value)))
}

fn own_option<'c>(command: &'c Command, name: &str) -> Option<&'c Arg> {
    let Some(long) = name.strip_prefix("--") else {
        let letter = name.chars().nth(1).map(|letter| if letter == 'n' { 'k' } else { letter });
        return command.get_arguments().find(|option| option.get_short() == letter);
    };
    let abbreviated =
        ABBREVIATIONS.iter().find(|(shortest, whole)| long.starts_with(shortest) && whole.starts_with(long));
    let long = abbreviated.map_or(long, |(_, whole)| whole);
    command.get_arguments().find(|option| option.get_long() == Some(long))
}

pub fn sort_words(command: &Command, mut words: Vec<OsString>) -> Sorted {
    // On its own, -V has always printed the version.
    if words == ["-V"] {
        words = vec!["--version".into()];
    }
    let mut sorted = Sorted { for_aseo: vec!["aseo".into()], for_clingo: Vec::new() };
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        if text == "--" {
            sorted.for_aseo.push(word);
            sorted.for_aseo.extend(words.by_ref());
        } else if is_number(&text) {
            // clingo reads a bare number as the count of answer sets.
            sorted.for_aseo.push(format!("--models={text}").into());
        } else if text == "-" || !text.starts_with('-') {
            sorted.for_aseo.push(word);
        } else {
            let next = || words.next().map(|value| value.to_string_lossy().into_owned());
            sorted.add_option(command, &text, next);
        }
    }
    sorted
}

impl Sorted {
    fn add_option(&mut self, command: &Command, word: &str, next_word: impl FnOnce() -> Option<String>) {
        let (name, value) = split(word);
        let known = own_option(command, name);
        let needs_value = || match known {
            Some(option) => option.get_action().takes_values() && !option.is_require_equals_set(),
            None => clingo_option_needs_value(name),
        };
        let value = match value {
            None if needs_value() => next_word(),
            value => value.map(str::to_owned),
        };
        let name = known.and_then(Arg::get_long).map_or(name.to_owned(), |long| format!("--{long}"));
        let joined = match value {
            Some(value) if name.starts_with("--") => format!("{name}={value}"),
            Some(value) => format!("{name}{value}"),
            None => name.clone(),
        };
        // clingo's library would take `--v` for --verbose and do nothing, so that is left for clap to refuse.
        if known.is_some() || "--verbose".starts_with(&name) {
            self.for_aseo.push(joined.into());
        } else {
            self.for_clingo.push(joined);
        }
    }
}
