//! From a file's bytes to text: compression, encoding and line ends, settled once for every reader.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::GzDecoder;

use super::{Error, InputError, Result};

/// After decompression.
const MAX_BYTES: u64 = 512 << 20;
/// For xz's dictionary, whose size the file chooses. `xz -9` needs 65 MiB.
const MOST_XZ_KIB: u32 = 128 << 10;
/// So many bytes tell the compression.
pub(crate) const MAGIC_BYTES: u64 = 10;

#[derive(Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&', b'S', b'Y', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    pub fn decoder<'a>(self, source: impl BufRead + Send + 'a) -> Box<dyn Read + Send + 'a> {
        match self {
            Self::Gzip => Box::new(Gunzip::new(source)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(source)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(source, true, MOST_XZ_KIB)),
        }
    }
}

/// The bytes themselves, unless they are compressed.
pub(crate) fn decompressed(bytes: &[u8]) -> Box<dyn Read + Send + '_> {
    Compression::of(bytes).map_or(Box::new(bytes), |compression| compression.decoder(bytes))
}

/// Opens a file, or standard input for `-`.
pub(crate) fn open_input(path: &Path) -> Result<Box<dyn Read + Send>> {
    Ok(if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(Error::io(path))?)
    })
}

/// Gzip members one after another, up to the zeros that tape-minded tools pad a file with.
struct Gunzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Gunzip<R> {
    pub fn new(source: R) -> Self {
        Self(Some(GzDecoder::new(source)))
    }
}

impl<R: BufRead> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(length);
            }
            let mut rest = member.into_inner();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}

pub(crate) fn read_limited(source: impl Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    source.take(MAX_BYTES + 1).read_to_end(bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(io::Error::other(format!("the content is larger than the limit of {} MiB", MAX_BYTES >> 20)));
    }
    Ok(())
}

pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(path.metadata().map_or(0, |file| file.len().min(MAX_BYTES)) as usize + 1);
    read_limited(open_input(path)?, &mut bytes).map_err(Error::io(path))?;
    Ok(bytes)
}

/// UTF-16 by its byte-order mark, or by the zero bytes beside the ASCII that every format starts with.
pub(crate) fn utf16_of(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 if the bytes are valid as such. Otherwise what an XML declaration names, or Windows-1252.
pub(crate) fn eight_bit_text(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
        let declared =
            start.strip_prefix("<?xml").and_then(|rest| rest.split_once("encoding")?.1.split(['"', '\'']).nth(1));
        let declared = declared.and_then(|label| Encoding::for_label(label.as_bytes()));
        let encoding = declared.filter(|encoding| encoding.is_ascii_compatible() && *encoding != UTF_8);
        encoding.unwrap_or(WINDOWS_1252).decode_without_bom_handling(bytes).0
    })
}

pub(crate) fn to_text(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    to_text_in(bytes, None)
}

/// `legacy` is the encoding of the bytes, unless they are Unicode.
pub(crate) fn to_text_in<'a>(bytes: &'a [u8], legacy: Option<&'static Encoding>) -> Result<Cow<'a, str>, InputError> {
    if Compression::of(bytes).is_none() {
        return Ok(decode(bytes, legacy));
    }
    let mut plain = Vec::new();
    read_limited(decompressed(bytes), &mut plain)
        .map_err(|error| InputError::new(format!("cannot decompress: {error}")))?;
    Ok(Cow::Owned(decode(&plain, legacy).into_owned()))
}

/// Whether a name looks like what Windows-1252 makes of Chinese, Japanese, Cyrillic or Greek bytes. Western names
/// have their accented letters one or two at a time.
pub(crate) fn looks_garbled(name: &str) -> bool {
    let is_of_code_page = |c: char| !WINDOWS_1252.encode(c.encode_utf8(&mut [0; 4])).2;
    if name.is_ascii() || !name.chars().all(is_of_code_page) {
        return false;
    }
    let foreign = name.chars().filter(|c| !c.is_ascii()).count();
    let symbols = name.chars().filter(|c| !c.is_ascii() && !c.is_alphabetic()).count();
    let longest_run = name.split(|c: char| c.is_ascii()).map(|run| run.chars().count()).max().unwrap_or(0);
    longest_run >= 3
        || (foreign >= 2 && 2 * foreign >= name.chars().count() && (symbols > 0 || foreign == name.chars().count()))
}

fn decode<'a>(bytes: &'a [u8], legacy: Option<&'static Encoding>) -> Cow<'a, str> {
    let text = match utf16_of(bytes).or(legacy.filter(|_| std::str::from_utf8(bytes).is_err())) {
        Some(encoding) => encoding.decode(bytes).0,
        None => eight_bit_text(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
    };
    if text.contains('\r') { Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n")) } else { text }
}
