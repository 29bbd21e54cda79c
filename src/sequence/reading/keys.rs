//! The cells that say which sequence a row is of, and at what time.

use rustc_hash::FxHashMap;

use super::plain_text;
use super::told::Told;
use crate::formats::cases::{Coder, place_of_column};
use crate::network::{is_unobserved, plain_letters};
use crate::support::InputError;

/// So many ids are remembered to notice a misspelt one, and then they are forgotten.
const MOST_COMPARED: usize = 4096;
const SHORTEST_KEY: usize = 11;

/// The columns of the ids and of the time.
#[derive(Clone, Copy, Default)]
pub(crate) struct KeyNames<'a> {
    pub id: Option<&'a str>,
    pub time: Option<&'a str>,
    /// Whether whole numbers such as 0, 60, 120 are one step apart. For a given network, that is its own to say.
    pub finds_stride: bool,
}

pub(super) struct Keys<'a> {
    names: KeyNames<'a>,
    pub id_column: Option<usize>,
    pub time_column: Option<usize>,
    /// The id of the latest row, with its cell's code while that is known.
    pub id: String,
    id_code: Option<u32>,
    by_letters: FxHashMap<String, String>,
}

impl<'a> Keys<'a> {
    pub fn new(names: KeyNames<'a>) -> Self {
        Self {
            names,
            id_column: None,
            time_column: None,
            id: String::new(),
            id_code: None,
            by_letters: FxHashMap::default(),
        }
    }

    pub fn find_columns(&mut self, coder: &Coder) -> Result<(), InputError> {
        let find = |name: &str| place_of_column(name, coder.names.iter().map(String::as_str));
        self.id_column = self.names.id.map(find).transpose()?;
        self.time_column = self.names.time.map(find).transpose()?;
        Ok(())
    }

    /// For the first row of a sequence. Fails if its id may be a misspelling of an earlier one.
    pub fn compare_new_id(&mut self) -> Result<(), InputError> {
        if self.by_letters.len() >= MOST_COMPARED {
            self.by_letters.clear();
        }
        // The keys that programs make do differ by case.
        let is_generated = self.id.len() >= SHORTEST_KEY && self.id.bytes().all(|byte| byte.is_ascii_alphanumeric());
        match self.by_letters.insert(plain_letters(&self.id), self.id.clone()) {
            Some(earlier) if earlier != self.id && !is_generated => Err(InputError::new(format!(
                "the ids `{earlier}` and `{}` may or may not be one sequence; write them alike, or make them differ more",
                self.id
            ))),
            _ => Ok(()),
        }
    }

    pub fn forget(&mut self) {
        self.id_code = None;
    }

    /// Returns the id of the row before, if this row has another. It comes before `read_time`.
    #[inline]
    pub fn read_id(&mut self, coder: &Coder) -> Result<Option<String>, InputError> {
        if self.names.id.is_some() != self.id_column.is_some()
            || self.names.time.is_some() != self.time_column.is_some()
        {
            self.find_columns(coder)?;
        }
        let Some(column) = self.id_column.filter(|&column| self.id_code != Some(coder.codes[column])) else {
            return Ok(None);
        };
        let cell = coder.cell(column).unwrap_or_default();
        let id = plain_text(&cell, coder);
        // An id such as `NA` or `-` may be meant.
        if id.is_empty() {
            return Err(InputError::new(format!(
                "`{}` is empty, so the row belongs to no sequence",
                coder.names[column]
            )));
        }
        self.id_code = Some(coder.codes[column]);
        Ok((id != self.id).then(|| std::mem::replace(&mut self.id, id.into_owned())))
    }

    #[inline]
    pub fn read_time(&self, coder: &Coder) -> Result<Option<Told>, InputError> {
        let Some(column) = self.time_column else { return Ok(None) };
        if let Some(told) = coder.number(column).and_then(Told::of_number) {
            return Ok(Some(told));
        }
        let cell = coder.cell(column).unwrap_or_default();
        let text = plain_text(&cell, coder);
        let refusal = || match is_unobserved(&text) {
            true => format!("`{}` is empty, so the row has no place in time", coder.names[column]),
            false => format!("the time `{text}` is neither a number nor a date"),
        };
        Told::parse(&text).map(Some).ok_or_else(|| InputError::new(refusal()))
    }
}
