//! From bytes to networks, evidence and cases, and from networks to text: one file for each format.

pub(crate) mod cases;
pub(crate) mod evidence;
mod json;
pub(crate) mod json_text;
mod properties;
pub(crate) mod query_variables;
mod r;
mod read;
pub(crate) mod write;

use std::io::Read as _;
use std::path::Path;

use encoding_rs::Encoding;

use crate::network::{Fault, Network};
use crate::support::{Error, InputError, Result, Warning, decompressed, encoding_named, read_file, to_text};

/// What a reader returns; the offset becomes a line only if someone has to see it.
type Parsed<T> = Result<T, Fault>;

const PYAGRUM_ORDER: &str = "pyAgrum wrote this file, and lists a table's rows with the first parent fastest, against \
    the format; they are read its way. Other tools will misread the file, so prefer pyAgrum's BIF";

fn locate(text: &str, fault: Fault) -> InputError {
    let before = &text.as_bytes()[..fault.at.min(text.trim_end().len())];
    InputError::new(fault.cause).on_line(1 + before.iter().filter(|&&byte| byte == b'\n').count())
}

/// How to read a network file, where the file alone does not say.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct LoadOptions {
    slices: Option<usize>,
    encoding: Option<String>,
    object: Option<String>,
}

impl LoadOptions {
    /// How many time steps a dynamic network is unrolled to; by default, the file's own number.
    pub fn slices(mut self, slices: Option<usize>) -> Self {
        self.slices = slices;
        self
    }

    /// The encoding, such as `windows-1252` or `gbk`, of the network's file and of its files of cases and rules. A
    /// byte-order mark or a declaration in a file takes precedence. By default, UTF-8.
    pub fn encoding(mut self, label: Option<&str>) -> Self {
        self.encoding = label.map(str::to_owned);
        self
    }

    /// Which of several networks in an `.rda` or `.RData` file is meant.
    pub fn object(mut self, name: Option<&str>) -> Self {
        self.object = name.map(str::to_owned);
        self
    }

    /// Like [`Network::load`].
    ///
    /// # Errors
    /// The same, and [`Error::Options`] for an unknown encoding or no slices at all.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Network> {
        self.read(&read_file(path.as_ref())?, Some(path.as_ref()))
    }

    /// Like [`load`](Self::load), from a file's content.
    ///
    /// # Errors
    /// The same.
    pub fn parse(&self, bytes: impl AsRef<[u8]>) -> Result<Network> {
        self.read(bytes.as_ref(), None)
    }

    fn read(&self, bytes: &[u8], path: Option<&Path>) -> Result<Network> {
        let named = |error: InputError| match path {
            Some(path) => error.in_file(path.display()),
            None => error,
        };
        let encoding = self.encoding.as_deref().map(encoding_named).transpose()?;
        if self.slices == Some(0) {
            return Err(Error::Options("a dynamic network needs at least one slice".to_owned()));
        }
        let mut head = Vec::new();
        // What cannot be decompressed is reported when it is read in full.
        let _ = decompressed(bytes).take(r::HEAD_BYTES).read_to_end(&mut head);
        let read = if r::is_r(&head) { self.read_r(bytes, encoding) } else { self.read_text(bytes, encoding) };
        let (mut network, mut remarks) = read.map_err(named)?;
        if let Some(template) = network.template.as_mut().and_then(std::sync::Arc::get_mut) {
            template.is_sliced_by_user = self.slices.is_some();
        } else if self.slices.is_some() {
            remarks.push(InputError::new("this is no dynamic network, so the number of slices changes nothing"));
        }
        network.warnings = remarks.into_iter().map(|remark| Warning::Remark(named(remark).to_string())).collect();
        network.encoding = encoding;
        network.file_name = path.and_then(Path::file_name).map(|name| name.to_string_lossy().into_owned());

        Ok(network)
    }

    /// Also returns the warnings, as below.
    fn read_r(
        &self,
        bytes: &[u8],
        encoding: Option<&'static Encoding>,
    ) -> Result<(Network, Vec<InputError>), InputError> {
        let builder = r::read_network(decompressed(bytes), self.object.as_deref(), encoding);
        let builder = builder.map_err(|error| InputError::new(error.to_string()))?;
        let without_line = |fault: Fault| InputError::new(fault.cause);
        let (network, remarks) = builder.build().map_err(without_line)?;
        Ok((network, remarks.into_iter().map(without_line).collect()))
    }

    fn read_text(
        &self,
        bytes: &[u8],
        encoding: Option<&'static Encoding>,
    ) -> Result<(Network, Vec<InputError>), InputError> {
        if let Some(object) = &self.object {
            return Err(InputError::new(format!("this is no R file, so it has no object `{object}`")));
        }
        let text = to_text(bytes, encoding)?;
        let built = read::detect::read(&text, self.slices);
        let (network, remarks) = built.map_err(|fault| locate(&text, fault))?;
        Ok((network, remarks.into_iter().map(|remark| locate(&text, remark)).collect()))
    }
}

impl Network {
    /// Reads a network in our own JSON, or in the format of BIF, XMLBIF, Hugin, GeNIe, Netica, UAI, DSC, Elvira,
    /// OpenMarkov, pyAgrum or R's bnlearn. The format and any compression are told from the content.
    ///
    /// # Errors
    /// [`Error::Io`], or [`Error::Input`] with the line and the cause.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        LoadOptions::default().load(path)
    }

    /// Like [`load`](Self::load), from a file's content.
    ///
    /// # Errors
    /// [`Error::Input`] with the line and the cause.
    pub fn from_bytes(bytes: impl AsRef<[u8]>) -> Result<Self> {
        LoadOptions::default().parse(bytes)
    }
}
