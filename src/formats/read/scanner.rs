//! The tokens that the brace-and-semicolon formats share.

use std::borrow::Cow;

use crate::formats::Parsed;
use crate::network::{Fault, MAX_ENTRIES};

/// Besides `/* */`, which all of them have.
#[derive(Clone, Copy)]
pub(super) struct Comments(pub &'static [&'static str]);

pub(super) const SLASHES: Comments = Comments(&["//"]);

#[derive(Clone)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    comments: Comments,
}

/// At most a line's worth of `text`, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    let shown: String = text.chars().take(40).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(40).is_some() { shown + "..." } else { shown }
}

pub(super) fn parse_number(word: &str, at: usize) -> Parsed<f64> {
    let number = word.parse::<f64>().ok().filter(|number| number.is_finite());
    number.ok_or_else(|| Fault::new(at, format!("expected a number, found `{}`", excerpt(word))))
}

/// The usual table entry and its length, in one pass. Up to 15 digits and their power of ten are both exact
/// as floats, so the quotient is rounded just as a full parser would round it.
#[inline]
fn short_decimal(text: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [f64; 15] = [1., 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let [whole @ (b'0' | b'1'), b'.', fraction @ ..] = text else { return None };
    let mut digits = u64::from(whole - b'0');
    for (count, (&byte, power)) in fraction.iter().zip(POWERS).enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits.wrapping_mul(10).wrapping_add((byte & 0xf).into()),
            b',' | b';' | b')' | b' ' | b'\n' => return Some((digits as f64 / power, count + 2)),
            _ => break,
        }
    }
    None
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, comments: Comments) -> Self {
        Self { text, at: 0, comments }
    }

    pub fn with_comments(self, comments: Comments) -> Self {
        Self { comments, ..self }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn skip_past(&mut self, end: &str) {
        self.at = self.text[self.at..].find(end).map_or(self.text.len(), |length| self.at + length + end.len());
    }

    fn starts_line_comment(&self, rest: &[u8]) -> bool {
        self.comments.0.iter().any(|start| rest.starts_with(start.as_bytes()))
    }

    /// The next byte that is neither space nor comment.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.rest() {
                [] => return None,
                // 0x1a ends a DOS file.
                [b' ' | b'\t'..=b'\r' | 0x1a, ..] => self.at += 1,
                [0xc2, 0xa0, ..] => self.at += 2,
                [b'/', b'*', ..] => {
                    self.at += 2;
                    self.skip_past("*/");
                }
                [b'/' | b'%' | b'#', ..] if self.starts_line_comment(self.rest()) => self.skip_past("\n"),
                [byte, ..] => return Some(byte),
            }
        }
    }

    /// Where the next token starts.
    pub fn position(&mut self) -> usize {
        self.peek();
        self.at
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, byte: u8) -> Parsed<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)))) }
    }

    pub fn expected(&mut self, what: &str) -> Fault {
        let at = self.position();
        match self.text[at..].split_whitespace().next() {
            Some(found) => Fault::new(at, format!("expected {what}, found `{}`", excerpt(found))),
            None => Fault::new(at, format!("expected {what}, but the file ends here")),
        }
    }

    /// The text up to a space, a comment, or a byte for which `ends` holds. It may be empty.
    #[inline]
    pub fn run(&mut self, mut ends: impl FnMut(u8) -> bool) -> &'a str {
        let start = self.position();
        while let rest @ &[byte, ..] = self.rest() {
            let is_break = match byte {
                b' ' | b'\t'..=b'\r' => true,
                b'/' => rest.starts_with(b"/*") || self.starts_line_comment(rest),
                0xc2 => rest.get(1) == Some(&0xa0),
                _ => false,
            };
            if is_break || (byte.is_ascii() && ends(byte)) {
                break;
            }
            self.at += 1;
        }
        &self.text[start..self.at]
    }

    /// The text from `start` to the end of the last token.
    pub fn since(&self, start: usize) -> &'a str {
        &self.text[start..self.at]
    }

    pub fn word(&mut self) -> &'a str {
        self.run(|byte| b"{}()[],;:=|\"".contains(&byte))
    }

    pub fn peek_word(&self) -> &'a str {
        self.clone().word()
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = self.peek_word().eq_ignore_ascii_case(word);
        if found {
            self.word();
        }
        found
    }

    /// Passes over one of these bytes, if one is next.
    pub fn skip_one_of(&mut self, bytes: &[u8]) {
        if self.peek().is_some_and(|byte| bytes.contains(&byte)) {
            self.at += 1;
        }
    }

    /// A string in double quotes, if one is next. A backslash escapes a quote or a backslash.
    pub fn quoted(&mut self) -> Parsed<Option<Cow<'a, str>>> {
        if !self.eat(b'"') {
            return Ok(None);
        }
        let start = self.at;
        loop {
            match self.rest() {
                [] => return Err(Fault::new(start, "a quoted string starts here and never ends")),
                [b'"', ..] => break,
                [b'\\', b'"' | b'\\', ..] => self.at += 2,
                _ => self.at += 1,
            }
        }
        let raw = self.since(start);
        self.at += 1;
        if !raw.contains('\\') {
            return Ok(Some(raw.into()));
        }
        let pieces: Vec<String> = raw.split("\\\\").map(|piece| piece.replace("\\\"", "\"")).collect();
        Ok(Some(pieces.join("\\").into()))
    }

    pub fn name(&mut self, what: &str) -> Parsed<Cow<'a, str>> {
        if let Some(name) = self.quoted()? {
            return Ok(name);
        }
        match self.word() {
            "" => Err(self.expected(what)),
            word => Ok(word.into()),
        }
    }

    /// Names up to and including `close`, with or without commas.
    pub fn names(&mut self, close: u8) -> Parsed<Vec<Cow<'a, str>>> {
        let mut names = Vec::new();
        while !self.eat(close) {
            names.push(self.name("a name")?);
            self.eat(b',');
        }
        Ok(names)
    }

    /// `( child | parent, parent )`, where the bar and the commas may be missing.
    pub fn family(&mut self) -> Parsed<(Cow<'a, str>, Vec<Cow<'a, str>>)> {
        self.expect(b'(')?;
        let child = self.name("a variable")?;
        self.skip_one_of(b"|,");
        Ok((child, self.names(b')')?))
    }

    #[inline]
    pub fn number(&mut self) -> Parsed<f64> {
        let at = self.position();
        if let Some((number, length)) = short_decimal(self.rest()) {
            self.at += length;
            return Ok(number);
        }
        match self.run(|byte| matches!(byte, b',' | b';' | b'(' | b')' | b'}' | b'%' | b'#')) {
            "" => Err(self.expected("a number")),
            word => parse_number(word, at),
        }
    }

    /// Numbers up to and including `close`, with or without commas.
    pub fn numbers(&mut self, close: u8, expected_count: usize) -> Parsed<Vec<f64>> {
        let mut numbers = Vec::with_capacity(expected_count);
        while !self.eat(close) {
            while let Some((number, length)) = short_decimal(self.rest())
                && self.rest()[length..].starts_with(b", ")
                && self.rest().get(length + 2).is_some_and(u8::is_ascii_digit)
            {
                numbers.push(number);
                self.at += length + 2;
            }
            numbers.push(self.number()?);
            self.eat(b',');
        }
        Ok(numbers)
    }

    /// Numbers in nested parentheses, whose nesting is only for the eye.
    pub fn nested_numbers(&mut self) -> Parsed<Vec<f64>> {
        self.expect(b'(')?;
        let mut numbers = Vec::new();
        let mut depth = 1_usize;
        while depth > 0 {
            if self.eat(b'(') {
                depth += 1;
            } else if self.eat(b')') {
                depth -= 1;
            } else if !self.eat(b',') {
                numbers.push(self.number()?);
            }
        }
        Ok(numbers)
    }

    /// `{ name = value; ... }`. `read` reads the values that it knows, and says whether it did.
    pub fn attributes(&mut self, mut read: impl FnMut(&mut Self, &str) -> Parsed<bool>) -> Parsed<()> {
        self.expect(b'{')?;
        while !self.eat(b'}') {
            let attribute = self.name("an attribute or `}`")?.to_ascii_lowercase();
            self.skip_one_of(b"=:");
            if read(self, &attribute)? {
                self.eat(b';');
            } else {
                self.skip_to(b';')?;
            }
        }
        Ok(())
    }

    pub fn count(&mut self, what: &str) -> Parsed<usize> {
        let mut ahead = self.clone();
        let count = ahead.word().parse().map_err(|_| self.expected(what))?;
        *self = ahead;
        Ok(count)
    }

    /// Skips up to and including `end`, minding strings and braces.
    pub fn skip_to(&mut self, end: u8) -> Parsed<()> {
        let mut depth = 0_usize;
        loop {
            match self.peek() {
                Some(byte) if byte == end && depth == 0 => return self.expect(end),
                None | Some(b'}') if depth == 0 => return self.expect(end),
                None => return self.expect(b'}'),
                Some(b'"') => drop(self.quoted()?),
                Some(byte @ (b'{' | b'}' | b';')) => {
                    depth = depth + usize::from(byte == b'{') - usize::from(byte == b'}');
                    self.at += 1;
                }
                Some(_) => drop(self.run(|byte| b"{};\"".contains(&byte))),
            }
        }
    }

    /// The text up to a `;`, which is left unread.
    pub fn peek_value(&self) -> &'a str {
        let rest = &self.text[self.at..];
        &rest[..rest.bytes().take(200).position(|byte| byte == b';').unwrap_or(0)]
    }

    /// Skips free text to a `;` outside quotes. If a line that starts with one of `next` comes first,
    /// the writer forgot the semicolon.
    pub fn skip_free_text(&mut self, next: &[&str]) -> &'a str {
        let start = self.at;
        // Where the search for a closing quote is known to fail, so that a line is scanned only once.
        let mut unquoted_until = 0;
        while let [byte, after @ ..] = self.rest() {
            self.at += 1;
            match byte {
                b';' => return &self.text[start..self.at - 1],
                b'"' if self.at > unquoted_until => {
                    let ends_here = |&index: &usize| {
                        after[index] == b'\n' || (after[index] == b'"' && (index == 0 || after[index - 1] != b'\\'))
                    };
                    match (0..after.len()).find(ends_here) {
                        Some(length) if after[length] == b'"' => self.at += length + 1,
                        length => unquoted_until = self.at + length.unwrap_or(after.len()),
                    }
                }
                b'\n' => {
                    self.at += after.len() - after.trim_ascii_start().len();
                    if next.iter().any(|word| self.rest().starts_with(word.as_bytes())) {
                        break;
                    }
                }
                _ => {}
            }
        }
        self.since(start)
    }
}

/// The numbers among some words, as in a position; a drawing is no reason to refuse a file.
pub(super) fn numbers_in(text: &str) -> Vec<f64> {
    text.split(|c: char| c.is_whitespace() || "(),=".contains(c)).filter_map(|word| word.parse().ok()).collect()
}

/// A table with one certain state in each row. `room` is how many entries such tables may still have.
pub(super) fn certain_rows(
    at: usize,
    name: &str,
    states: &[usize],
    width: usize,
    room: &mut usize,
) -> Parsed<Vec<f64>> {
    let size = states.len().saturating_mul(width);
    let too_large =
        || Fault::new(at, format!("the table of `{name}` is too large: the limit is {MAX_ENTRIES} entries in all"));
    *room = room.checked_sub(size).ok_or_else(too_large)?;
    let mut values = vec![0.0; size];
    for (row, state) in states.iter().enumerate() {
        values[row * width + state] = 1.0;
    }
    Ok(values)
}

pub(super) fn continuous(at: usize) -> Fault {
    Fault::new(at, "this network has a continuous node, and in this format only discrete variables are read")
}

pub(super) fn check_state_count(at: usize, name: &str, declared: Option<usize>, listed: usize) -> Parsed<()> {
    match declared {
        Some(count) if count != listed => {
            Err(Fault::new(at, format!("`{name}` declares {count} states and lists {listed}")))
        }
        _ => Ok(()),
    }
}

/// `kind` is the file's own word for it.
pub(super) fn no_sum(at: usize, utility: &str, kind: &str) -> Fault {
    let kind = excerpt(kind).to_lowercase();
    Fault::new(at, format!("the utility `{utility}` is of the kind `{kind}`; only tables and sums of them are solved"))
}
