//! What can go wrong, as data.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::status::Status;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call gave no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A network, a finding, a name or a program is wrong.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
    /// The options contradict each other or are out of range.
    #[error("{0}")]
    Options(String),
    /// The evidence has probability zero.
    #[error("the evidence is impossible; the network rules out: {}", conflict.join(" with "))]
    #[non_exhaustive]
    Impossible {
        /// Findings that cannot hold together. Time permitting, none of them can be left out.
        conflict: Vec<String>,
    },
    /// A limit or a cancellation came before any answer.
    #[error("no answer: {0}")]
    Stopped(Status),
    /// clingo failed for a reason other than the program's text.
    #[error("clingo: {0}")]
    Solver(String),
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self + '_ {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    /// A proof of impossibility, before anyone has looked for the findings behind it.
    pub(crate) fn impossible() -> Self {
        Self::Impossible { conflict: Vec::new() }
    }
}

/// Bad input: where it is and what is wrong with it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct InputError {
    /// The file, if the input came from one.
    pub file: Option<String>,
    /// The line, counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl InputError {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { file: None, line: None, cause: cause.into() }
    }

    pub(crate) fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.file = Some(file.to_string());
        self
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}, line {line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)
    }
}
