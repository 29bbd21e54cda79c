//! XML as a small tree, forgiving about case, prefixes and the declaration. Nothing is ever fetched.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashMap;

use super::scanner::{excerpt, parse_number};
use crate::formats::Parsed;
use crate::network::Fault;

const MAX_DEPTH: usize = 64;
/// All entities together may expand to this many bytes and references.
const MAX_EXPANSION: usize = 1 << 22;

#[derive(Default)]
pub(super) struct Element {
    pub at: usize,
    /// In lower case and without a prefix, as are the attributes' names.
    pub name: String,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Element>,
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim())
    }

    /// No element of these formats holds both text and one of its own kind.
    fn lacks_slash_in(&self, tag: &BytesStart) -> bool {
        let is_same = self.name.eq_ignore_ascii_case(tag.local_name().as_ref().trim_start_matches(char::is_control));
        is_same && !self.text.is_empty() && self.children.is_empty()
    }

    pub fn required(&self, name: &str) -> Parsed<&str> {
        self.attribute(name).ok_or_else(|| Fault::new(self.at, format!("<{}> has no {name}", self.name)))
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn optional<'a>(&'a self, name: &'a str) -> Parsed<Option<&'a Self>> {
        match self.all(name).nth(1) {
            Some(second) => Err(Fault::new(second.at, format!("<{}> has a second <{name}>", self.name))),
            None => Ok(self.all(name).next()),
        }
    }

    pub fn one<'a>(&'a self, name: &'a str) -> Parsed<&'a Self> {
        self.optional(name)?.ok_or_else(|| Fault::new(self.at, format!("<{}> has no <{name}>", self.name)))
    }

    pub fn numbers(&self) -> Parsed<Vec<f64>> {
        let words = self.text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
        words.map(|word| parse_number(word, self.at)).collect()
    }
}

/// The entities of the internal DTD; `None` for an external one.
#[derive(Default)]
struct Entities {
    values: FxHashMap<String, Option<String>>,
    spent: usize,
}

impl Entities {
    /// Reads the declarations in order, passing over comments and whatever is in quotes. The first of a name counts.
    fn declare(&mut self, mut rest: &str, depth: usize) -> Result<(), String> {
        fn after<'a>(text: &'a str, end: &str) -> &'a str {
            text.split_once(end).map_or("", |(_, rest)| rest)
        }
        while let Some(start) = rest.find(['<', '"', '\'', '%']) {
            let (mark, body) = rest[start..].split_at(1);
            rest = match mark {
                "<" if body.starts_with("!--") => after(&body[3..], "-->"),
                "<" if body.starts_with('?') => after(body, "?>"),
                "<" => body.strip_prefix("!ENTITY").map_or(body, |declaration| self.declare_one(declaration)),
                "%" => {
                    // A parameter entity stands for further declarations.
                    let name = body.split(|c: char| c == ';' || c.is_whitespace()).next().unwrap_or_default();
                    if let Some(Some(text)) = self.values.get(&format!("%{name}")).cloned() {
                        self.charge(&text, depth)?;
                        self.declare(&text, depth + 1)?;
                    }
                    &body[name.len()..]
                }
                quote => after(body, quote),
            };
        }
        Ok(())
    }

    /// Returns the text after the entity's name.
    fn declare_one<'a>(&mut self, declaration: &'a str) -> &'a str {
        let declaration = declaration.trim_start();
        let (prefix, declaration) =
            declaration.strip_prefix('%').map_or(("", declaration), |rest| ("%", rest.trim_start()));
        let Some((name, rest)) = declaration.split_once(char::is_whitespace) else { return "" };
        let rest = rest.trim_start();
        let value = ['"', '\''].into_iter().find_map(|quote| Some(rest.strip_prefix(quote)?.split_once(quote)?.0));
        self.values.entry(format!("{prefix}{name}")).or_insert(value.map(str::to_owned));
        rest
    }

    fn charge(&mut self, value: &str, depth: usize) -> Result<(), String> {
        self.spent += 1 + value.len();
        if self.spent > MAX_EXPANSION || depth > MAX_DEPTH {
            return Err(format!(
                "entities expand beyond the limit of {} MiB or {MAX_DEPTH} levels",
                MAX_EXPANSION >> 20
            ));
        }
        Ok(())
    }

    fn expand(&mut self, name: &str, depth: usize, out: &mut String) -> Result<(), String> {
        if let Some(text) = resolve_predefined_entity(name) {
            out.push_str(text);
            return Ok(());
        }
        if name.starts_with('#') {
            out.push_str(&unescape(&format!("&{name};")).map_err(|error| error.to_string())?);
            return Ok(());
        }
        let value = match self.values.get(name) {
            Some(Some(value)) => value.clone(),
            Some(None) => return Err(format!("`&{name};` is an external entity, and those are never fetched")),
            None => return Err(format!("the entity `&{};` is not declared", excerpt(name))),
        };
        self.charge(&value, depth)?;
        self.expand_all(&value, depth + 1, out)
    }

    fn expand_all(&mut self, text: &str, depth: usize, out: &mut String) -> Result<(), String> {
        let mut pieces = text.split('&');
        out.push_str(pieces.next().unwrap_or_default());
        for piece in pieces {
            match piece.split_once(';') {
                Some((name, rest)) => {
                    self.expand(name, depth, out)?;
                    out.push_str(rest);
                }
                None => out.extend(["&", piece]),
            }
        }
        Ok(())
    }

    fn element(&mut self, tag: &BytesStart, at: usize) -> Result<Element, String> {
        let mut element = Element { at, name: tag.local_name().as_ref().to_ascii_lowercase(), ..Element::default() };
        for attribute in tag.html_attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| format!("bad XML: {error}"))?;
            let mut value = String::new();
            self.expand_all(&attribute.value, 0, &mut value)?;
            element.attributes.push((attribute.key.local_name().as_ref().to_ascii_lowercase(), value));
        }
        Ok(element)
    }
}

pub(super) fn parse(text: &str) -> Parsed<Element> {
    parse_with(text, &mut Entities::default(), 0).or_else(|fault| match without_one_dash_comments(text) {
        Some(mended) => parse_with(&mended, &mut Entities::default(), 0),
        None => Err(fault),
    })
}

/// aGrUM wrote `<!- ... ->` for a while. They become spaces, so that every offset stays.
fn without_one_dash_comments(text: &str) -> Option<String> {
    let mut pieces = text.split("<!- ");
    let mut mended = pieces.next()?.to_owned();
    for piece in pieces {
        let (comment, rest) = piece.split_once("->")?;
        mended += &" ".repeat("<!- ->".len() + comment.len());
        mended += rest;
    }
    (mended != text).then_some(mended)
}

impl Element {
    fn move_to(&mut self, at: usize) {
        self.at = at;
        for child in self.children.iter_mut() {
            child.move_to(at);
        }
    }
}

impl Entities {
    /// The elements that an entity stands for, if it holds markup. `depth` counts the elements around it.
    fn markup(&mut self, name: &str, at: usize, depth: usize) -> Parsed<Option<Element>> {
        let value = match self.values.get(name) {
            Some(Some(value)) if value.contains('<') => value.clone(),
            _ => return Ok(None),
        };
        self.charge(&value, depth).map_err(|cause| Fault::new(at, cause))?;
        let mut wrapper = parse_with(&format!("<entity>{value}</entity>"), self, depth)
            .map_err(|fault| Fault::new(at, fault.cause))?;
        wrapper.move_to(at);
        Ok(Some(wrapper))
    }
}

fn parse_with(text: &str, entities: &mut Entities, depth: usize) -> Parsed<Element> {
    let mut reader = Reader::from_str(text);
    let config = reader.config_mut();
    config.expand_empty_elements = true;
    config.check_end_names = false;
    config.allow_dangling_amp = true;
    let mut open: Vec<Element> = Vec::new();
    loop {
        let at = reader.buffer_position() as usize;
        let fault = |cause: String| Fault::new(at, cause);
        let event = reader.read_event().map_err(|error| fault(format!("bad XML: {error}")))?;
        let mut content = Cow::Borrowed("");
        match event {
            Event::Start(_) if depth + open.len() >= MAX_DEPTH => {
                return Err(fault(format!("elements nest deeper than the limit of {MAX_DEPTH}")));
            }
            // JavaBayes' own examples have `<FOR>name<FOR>`, with a control character for the slash.
            Event::Start(tag) if open.last().is_some_and(|element| element.lacks_slash_in(&tag)) => {
                if let (Some(closed), Some(parent)) = (open.pop(), open.last_mut()) {
                    parent.children.push(closed);
                }
            }
            Event::Start(tag) => open.push(entities.element(&tag, at).map_err(fault)?),
            Event::End(tag) => {
                let name = tag.local_name();
                let closed = open.pop().filter(|element| element.name.eq_ignore_ascii_case(name.as_ref()));
                let closed =
                    closed.ok_or_else(|| fault(format!("bad XML: </{}> closes no element", excerpt(name.as_ref()))))?;
                match open.last_mut() {
                    Some(parent) => parent.children.push(closed),
                    None => return Ok(closed),
                }
            }
            Event::Text(text) => content = text.into_inner(),
            Event::CData(text) => content = text.into_inner(),
            Event::GeneralRef(name) => {
                let name = name.into_inner();
                match (entities.markup(&name, at, depth + open.len().max(1))?, open.last_mut()) {
                    (Some(wrapper), Some(parent)) => {
                        parent.children.extend(wrapper.children);
                        content = wrapper.text.into();
                    }
                    _ => entities.expand(&name, 0, content.to_mut()).map_err(fault)?,
                }
            }
            // Writers put a comment between two rows with no space around it.
            Event::Comment(_) if open.last().is_some_and(|element| element.name == "table") => content = " ".into(),
            Event::DocType(doctype) => entities.declare(&doctype.into_inner(), 0).map_err(fault)?,
            Event::Eof => {
                let missing =
                    open.last().map_or("any element".to_owned(), |element| format!("</{}>", excerpt(&element.name)));
                return Err(fault(format!("the file ends before {missing}")));
            }
            _ => {}
        }
        if let Some(element) = open.last_mut().filter(|element| !element.text.is_empty() || !content.trim().is_empty())
        {
            element.text.push_str(&content);
        }
    }
}
