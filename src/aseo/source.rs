//! Where a program comes from, and its text made fit for clingo.
//!
//! clingo cannot read a byte-order mark, UTF-16 or a code page, and 5.6.2 misreads hexadecimal digits in upper case.
//! If any file needs mending, all are copied to a temporary folder, line for line, with their includes redirected.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Grounding, Purpose, Source, Token, clingo, tokens};
use crate::support::{Budget, Error, InputError, Result, read_file, to_text};

/// `text` as an ASP string, so that no name can become code.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\0', "\u{fffd}"))
}

/// A file or a text of the program.
pub(crate) struct Unit {
    /// For messages.
    pub name: String,
    pub text: String,
    /// Where clingo can read it again, as it cannot from a pipe.
    path: Option<PathBuf>,
    needs_mending: bool,
    /// Where it names a file to include, and that file's unit.
    includes: Vec<(Range<usize>, usize)>,
}

/// A program with all that it includes.
pub(crate) struct Sources {
    pub units: Vec<Unit>,
    /// What to hand to clingo.
    sources: Vec<Source>,
    /// The names by which clingo knows some units, and their own.
    aliases: Vec<(String, String)>,
    _copies: Option<tempfile::TempDir>,
}

impl Unit {
    fn new(name: String, text: String, path: Option<PathBuf>, purpose: Purpose) -> Self {
        let mut unit = Self { name, text, path, needs_mending: false, includes: Vec::new() };
        let mut edits = Vec::new();
        let mut rest = tokens(&unit.text);
        while let Some((place, token)) = rest.next() {
            match token {
                Token::Word(word) if word.starts_with("0x") && word.contains(char::is_uppercase) => {
                    edits.push((place, word.to_ascii_lowercase()));
                }
                // It would silence the very remarks that show a misspelt name.
                Token::Word("#defined") if purpose == Purpose::Rules => {
                    let statement: Vec<_> = rest.clone().take(4).collect();
                    if let [(_, Token::Word("is")), .., (_, Token::Mark('.'))] = statement[..] {
                        let places = statement.into_iter().map(|(place, _)| place).chain([place]);
                        edits.extend(places.map(|place| (place.clone(), " ".repeat(place.len()))));
                    }
                }
                _ => {}
            }
        }
        drop(rest);
        for (place, replacement) in edits {
            unit.text.replace_range(place, &replacement);
            unit.needs_mending = true;
        }
        unit
    }

    fn read(path: &Path, purpose: Purpose) -> Result<Self> {
        let mut bytes = Vec::new();
        if path == Path::new("-") {
            std::io::stdin().read_to_end(&mut bytes).map_err(Error::io(path))?;
        } else {
            bytes = read_file(path)?;
        }
        let text = to_text(&bytes).map_err(|error| error.in_file(path.display()))?.into_owned();
        let is_plain = std::str::from_utf8(&bytes).is_ok_and(|raw| raw.lines().eq(text.lines()));
        let is_file = path != Path::new("-") && path.is_file();
        let mut unit = Self::new(path.display().to_string(), text, is_file.then(|| path.to_owned()), purpose);
        unit.needs_mending |= !is_plain && is_file;
        Ok(unit)
    }

    pub fn line_at(&self, offset: usize) -> usize {
        1 + self.text[..offset].matches('\n').count()
    }

    /// An error at this offset.
    pub fn fault(&self, offset: usize, cause: impl Into<String>) -> InputError {
        InputError::new(cause).in_file(&self.name).on_line(self.line_at(offset))
    }

    /// Each use of a directive, with the token after it.
    fn directives(&self, name: &'static str) -> impl Iterator<Item = (Range<usize>, Token<'_>)> {
        // Most programs have none, and a long list of facts is not worth a second pass.
        let text = if self.text.contains(name) { &self.text } else { "" };
        let pairs = tokens(text).zip(tokens(text).skip(1));
        pairs.filter(move |(directive, _)| directive.1 == Token::Word(name)).map(|(_, next)| next)
    }

    /// The files that it includes and that exist, looked for as clingo does: from the working folder, then beside it.
    fn included_files(&self) -> Vec<(Range<usize>, PathBuf)> {
        let mut files = Vec::new();
        for (place, token) in self.directives("#include") {
            let Token::Text(name) = token else { continue };
            let name = PathBuf::from(name[1..name.len() - 1].replace("\\\"", "\"").replace("\\\\", "\\"));
            let beside = self.path.as_ref().and_then(|path| Some(path.parent()?.join(&name)));
            if let Some(found) = [Some(name), beside].into_iter().flatten().find(|path| path.is_file()) {
                files.push((place, found));
            }
        }
        files
    }
}

impl Sources {
    pub fn gather(given: &[Source], purpose: Purpose) -> Result<Self> {
        let mut all = Self { units: Vec::new(), sources: Vec::new(), aliases: Vec::new(), _copies: None };
        let mut roots = Vec::new();
        for source in given {
            match source {
                Source::Text(text) => {
                    roots.push(all.units.len());
                    all.units.push(Unit::new("<block>".to_owned(), text.clone(), None, purpose));
                }
                Source::File(path) => match all.unit_of(path, purpose) {
                    Ok(index) => roots.push(index),
                    // What cannot be read here is left for clingo to find, or to complain of.
                    Err(Error::Io { .. }) if purpose == Purpose::Ranking => all.sources.push(source.clone()),
                    Err(error) => return Err(error),
                },
            }
        }
        let mut next = 0;
        while next < all.units.len() {
            for (place, path) in all.units[next].included_files() {
                if let Ok(included) = all.unit_of(&path, purpose) {
                    all.units[next].includes.push((place, included));
                }
            }
            next += 1;
        }
        all.hand_over(&roots)?;
        Ok(all)
    }

    fn unit_of(&mut self, path: &Path, purpose: Purpose) -> Result<usize> {
        let real = path.canonicalize().ok();
        let is_same = |unit: &Unit| {
            real.is_some() && unit.path.as_ref().and_then(|included| included.canonicalize().ok()) == real
        };
        if let Some(index) = self.units.iter().position(is_same) {
            return Ok(index);
        }
        self.units.push(Unit::read(path, purpose)?);
        Ok(self.units.len() - 1)
    }

    fn hand_over(&mut self, roots: &[usize]) -> Result<()> {
        if self.units.iter().any(|unit| unit.needs_mending && unit.path.is_some()) {
            self.make_copies()?;
        }
        for &root in roots {
            let unit = &self.units[root];
            self.sources.push(unit.path.clone().map_or_else(|| Source::Text(unit.text.clone()), Source::File));
        }
        if let [only] = self.units.iter().filter(|unit| unit.path.is_none()).collect::<Vec<_>>()[..] {
            self.aliases.push(("<block>".to_owned(), only.name.clone()));
        }
        Ok(())
    }

    fn make_copies(&mut self) -> Result<()> {
        let folder = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
        let copy_of = |index: usize| folder.path().join(format!("{index}.lp"));
        for (index, unit) in self.units.iter_mut().enumerate() {
            let mut text = unit.text.clone();
            for (place, included) in unit.includes.iter().rev() {
                text.replace_range(place.clone(), &quoted(&copy_of(*included).to_string_lossy()));
            }
            let copy = copy_of(index);
            std::fs::write(&copy, text).map_err(Error::io(&copy))?;
            self.aliases.push((copy.display().to_string(), unit.name.clone()));
            unit.path = Some(copy);
        }
        self._copies = Some(folder);
        Ok(())
    }

    /// Only `base` is grounded. This names each other part, and fails for a program that is meant to be run in steps.
    pub fn unused_parts(&self) -> Result<Vec<InputError>> {
        let mut unused = Vec::new();
        for unit in &self.units {
            if let Some((place, _)) = unit.directives("#include").find(|(_, token)| *token == Token::Mark('<')) {
                let cause = "incremental programs are not supported: only the `base` part is grounded";
                return Err(unit.fault(place.start, cause).into());
            }
            for (place, token) in unit.directives("#program") {
                let Token::Word(name) = token else { continue };
                let following: Vec<Token> = tokens(&unit.text[place.end..]).take(2).map(|(_, token)| token).collect();
                if name != "base" || matches!(following[..], [Token::Mark('('), Token::Word(_)]) {
                    unused.push(
                        unit.fault(place.start, format!("the program part `{name}` is never grounded; only `base` is")),
                    );
                }
            }
        }
        Ok(unused)
    }

    /// Grounds the program with some `more`. Messages name the user's own files.
    pub fn ground(
        &self,
        more: Option<String>,
        options: &[String],
        purpose: Purpose,
        budget: &Budget,
    ) -> Result<Grounding> {
        let named = |message: &String| {
            self.aliases.iter().fold(message.clone(), |message, (alias, name)| message.replace(alias, name))
        };
        let sources: Vec<Source> = self.sources.iter().cloned().chain(more.map(Source::Text)).collect();
        match clingo::ground(&sources, options, purpose, budget) {
            Ok(grounding) => Ok(Grounding { warnings: grounding.warnings.iter().map(named).collect(), ..grounding }),
            Err(Error::Input(error)) => Err(InputError::new(named(&error.cause)).into()),
            Err(Error::Options(cause)) => Err(Error::Options(bad_constant(options, budget).unwrap_or(cause))),
            Err(error) => Err(error),
        }
    }
}

/// clingo says only that parsing failed.
fn bad_constant(options: &[String], budget: &Budget) -> Option<String> {
    for option in options {
        let Some((name, value)) = option.strip_prefix("--const=").and_then(|rest| rest.split_once('=')) else {
            continue;
        };
        let alone =
            clingo::ground(&[Source::Text(String::new())], std::slice::from_ref(option), Purpose::Ranking, budget);
        if matches!(alone, Err(Error::Options(_))) {
            return Some(format!(
                "the constant `{name}` cannot be `{value}`, which is no term; text needs double quotes"
            ));
        }
    }
    None
}
