//! From bytes to networks, evidence and cases: one file for each format.

mod bif;
pub(crate) mod cases;
mod decode;
mod detect;
mod dsc;
mod elvira;
mod evidence;
mod hugin;
mod scanner;
mod uai;
mod xdsl;
mod xml;
mod xmlbif;

use std::path::Path;

pub(crate) use decode::{read_file, to_text};

use crate::error::{InputError, Result};
use crate::network::{Fault, Network};

/// What a reader returns; the offset becomes a line only if someone has to see it.
type Parsed<T> = Result<T, Fault>;

const PYAGRUM_ORDER: &str = "pyAgrum wrote this file, and lists a table's rows with the first parent fastest, against \
    the format; they are read its way. Other tools will misread the file, so prefer pyAgrum's BIF";

fn locate(text: &str, fault: Fault) -> InputError {
    let before = &text.as_bytes()[..fault.at.min(text.trim_end().len())];
    InputError::new(fault.cause).on_line(1 + before.iter().filter(|&&byte| byte == b'\n').count())
}

impl Network {
    /// Reads a network in BIF, XMLBIF, Hugin, GeNIe, UAI, DSC or Elvira format, gzipped or not.
    /// The format and the text encoding are told from the content.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io), or [`Error::Input`](crate::Error::Input) with the line and the cause.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (mut network, warnings) = parse(&read_file(path)?).map_err(|error| error.in_file(path.display()))?;
        network.warnings = warnings.into_iter().map(|warning| warning.in_file(path.display()).to_string()).collect();
        Ok(network)
    }

    /// Like [`load`](Self::load), from a file's content.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) with the line and the cause.
    pub fn from_bytes(bytes: impl AsRef<[u8]>) -> Result<Self> {
        let (mut network, warnings) = parse(bytes.as_ref())?;
        network.warnings = warnings.iter().map(ToString::to_string).collect();
        Ok(network)
    }
}

fn parse(bytes: &[u8]) -> Result<(Network, Vec<InputError>), InputError> {
    let text = to_text(bytes)?;
    let (network, warnings) = detect::read(&text).map_err(|fault| locate(&text, fault))?;
    Ok((network, warnings.into_iter().map(|warning| locate(&text, warning)).collect()))
}
