//! R's data: vectors and lists, with attributes.

use std::borrow::Cow;
use std::rc::Rc;

/// It is `None` for `NA`.
pub(super) type Text = Option<Rc<str>>;

pub(super) const NA_INTEGER: i32 = i32::MIN;

pub(super) enum Value {
    Null,
    Logicals(Vec<i32>),
    Integers(Vec<i32>),
    Numbers(Vec<f64>),
    Strings(Vec<Text>),
    List(Vec<Object>),
    Pairs(Vec<(Text, Object)>),
    Symbol(Text),
    /// What is no data, in a word.
    Other(&'static str),
}

pub(super) struct Object {
    pub value: Value,
    pub attributes: Vec<(Text, Self)>,
}

impl From<Value> for Object {
    fn from(value: Value) -> Self {
        Self { value, attributes: Vec::new() }
    }
}

impl Object {
    pub fn of_strings<'a>(strings: impl IntoIterator<Item = &'a str>) -> Self {
        Value::Strings(strings.into_iter().map(|string| Some(string.into())).collect()).into()
    }

    pub fn of_members<'a>(members: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        let (names, items): (Vec<&str>, Vec<Self>) = members.into_iter().unzip();
        Self::from(Value::List(items)).with("names", Self::of_strings(names))
    }

    pub fn with(mut self, attribute: &str, value: Self) -> Self {
        self.attributes.push((Some(attribute.into()), value));
        self
    }

    pub fn attribute(&self, name: &str) -> Option<&Self> {
        self.attributes.iter().find(|(tag, _)| tag.as_deref() == Some(name)).map(|(_, value)| value)
    }

    /// Returns the strings of a character vector, with R's spelling of `NA`. Any other object has none.
    pub fn strings(&self) -> Vec<&str> {
        match &self.value {
            Value::Strings(strings) => strings.iter().map(|string| string.as_deref().unwrap_or("NA")).collect(),
            _ => Vec::new(),
        }
    }

    pub fn strings_of(&self, attribute: &str) -> Vec<&str> {
        self.attribute(attribute).map(Self::strings).unwrap_or_default()
    }

    pub fn inherits(&self, class: &str) -> bool {
        self.strings_of("class").contains(&class)
    }

    /// `NA` is NaN.
    pub fn numbers(&self) -> Option<Cow<'_, [f64]>> {
        let number = |&integer: &i32| if integer == NA_INTEGER { f64::NAN } else { integer.into() };
        match &self.value {
            Value::Numbers(numbers) => Some(numbers.into()),
            Value::Integers(integers) | Value::Logicals(integers) => Some(integers.iter().map(number).collect()),
            _ => None,
        }
    }

    /// The items of a list, each with its name or else with an empty one.
    pub fn members(&self) -> Vec<(&str, &Self)> {
        match &self.value {
            Value::List(items) => {
                self.strings_of("names").into_iter().chain(std::iter::repeat("")).zip(items).collect()
            }
            Value::Pairs(pairs) => pairs.iter().map(|(tag, item)| (tag.as_deref().unwrap_or_default(), item)).collect(),
            _ => Vec::new(),
        }
    }

    pub fn member(&self, name: &str) -> Option<&Self> {
        self.members().into_iter().find(|member| member.0 == name).map(|member| member.1)
    }

    pub fn into_first(self) -> Option<Self> {
        match self.value {
            Value::List(items) => items.into_iter().next(),
            Value::Pairs(pairs) => pairs.into_iter().next().map(|pair| pair.1),
            _ => None,
        }
    }

    pub fn symbol(self) -> Text {
        if let Value::Symbol(name) = self.value { name } else { None }
    }

    /// Its class, or else its type.
    pub fn kind(&self) -> &str {
        let kind = match self.value {
            Value::Null => "NULL",
            Value::Logicals(_) | Value::Integers(_) | Value::Numbers(_) | Value::Strings(_) => "vector",
            Value::List(_) | Value::Pairs(_) => "list",
            Value::Symbol(_) => "name",
            Value::Other(kind) => kind,
        };
        self.strings_of("class").first().copied().unwrap_or(kind)
    }
}
