//! The one place where bytes become text: gzip, byte-order marks and declared encodings.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use sha2::{Digest, Sha256};

use super::error::{InputError, Result};
use super::limits;

pub const NOT_UTF8: &str =
    "this is not valid UTF-8, and the file declares no other encoding; save it as UTF-8";

/// How much of a file is looked at to recognise its encoding.
const HEAD_BYTES: u64 = 4096;

/// A stream of UTF-8, unless the file was neither that nor marked as something else.
pub struct Source<'a> {
    pub stream: Box<dyn Read + 'a>,
    pub is_xml: bool,
}

impl<'a> Source<'a> {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(File::open(path).map_err(InputError::new)?)
    }

    pub fn new(bytes: impl Read + 'a) -> Result<Self> {
        Self::decode(Box::new(bytes)).map_err(InputError::new)
    }

    fn decode(bytes: Box<dyn Read + 'a>) -> io::Result<Self> {
        let (mut head, mut bytes) = peek(bytes)?;
        if head.starts_with(&[0x1F, 0x8B]) {
            (head, bytes) = peek(Box::new(Gunzip::new(bytes)))?;
        }
        if head.get(257..262) == Some(b"ustar") || head.starts_with(b"PK\x03\x04") {
            return Err(io::Error::other("this is an archive; unpack it first"));
        }
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(encoding_of(&head)?).utf8_passthru(true).strip_bom(true);
        let mut text = decoder.build(bytes);
        // Blank lines may precede the content, and they count in positions.
        let mut start = Vec::new();
        let first = loop {
            let seen = start.len();
            let read = text.by_ref().take(HEAD_BYTES).read_to_end(&mut start)?;
            let first = start[seen..].iter().find(|byte| !byte.is_ascii_whitespace());
            if first.is_some() || read == 0 || start.len() > limits::XML_TOKEN_BYTES {
                break first.copied();
            }
        };
        Ok(Self { stream: Box::new(Cursor::new(start).chain(text)), is_xml: first == Some(b'<') })
    }

    /// The whole text. Bytes that are not UTF-8 become U+FFFD: harmless in a comment, and refused
    /// by the readers anywhere else.
    pub fn into_text(self) -> Result<String> {
        let mut bytes = Vec::new();
        let mut limited = self.stream.take(limits::TEXT_BYTES + 1);
        // In pieces, so that an endless stream of binary data is refused at once.
        loop {
            let seen = bytes.len();
            match limited.by_ref().take(1 << 20).read_to_end(&mut bytes).map_err(InputError::new)? {
                0 => break,
                _ if bytes[seen..].contains(&0) => {
                    return Err(InputError::new("this is not a text file: it holds NUL bytes"));
                }
                _ => {}
            }
        }
        if bytes.len() as u64 > limits::TEXT_BYTES {
            return Err(InputError::new("file too large: the limit for this format is 1 GiB"));
        }
        // The old DOS end-of-file mark.
        bytes.pop_if(|last| *last == 0x1A);
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
    }
}

/// The text of a small file such as a configuration, however it was saved.
pub fn read_text(path: &Path) -> Result<String> {
    Source::open(path).and_then(Source::into_text).map_err(|error| error.in_file(path.display()))
}

fn peek<'a>(mut bytes: Box<dyn Read + 'a>) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut head = Vec::new();
    bytes.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

/// The encoding to transcode from. `None` leaves it to the byte-order mark, or else to UTF-8.
fn encoding_of(head: &[u8]) -> io::Result<Option<&'static Encoding>> {
    let unsupported = |name: &str| {
        io::Error::other(format!("the encoding {name} is not supported; save the file as UTF-8"))
    };
    match head {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err(unsupported("UTF-32")),
        _ if Encoding::for_bom(head).is_some() => return Ok(None),
        [1..=127, 0, 1..=127, 0, ..] => return Ok(Some(UTF_16LE)),
        [0, 1..=127, 0, 1..=127, ..] => return Ok(Some(UTF_16BE)),
        _ => {}
    }
    let head = String::from_utf8_lossy(head);
    let Some(label) = declared_encoding(&head) else { return Ok(None) };
    let encoding =
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| unsupported(label))?;
    // A declaration that reads as ASCII is not in UTF-16, and ASCII says nothing of other bytes.
    let as_utf8 = [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding)
        || label.to_ascii_lowercase().ends_with("ascii");
    Ok((!as_utf8).then_some(encoding))
}

fn declared_encoding(head: &str) -> Option<&str> {
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}

/// A stream with the hash of the bytes that were taken from it, since a pipe can be read only once.
pub struct Hashed<R>(R, Sha256);

impl<R: Read> Hashed<R> {
    pub fn new(bytes: R) -> Self {
        Self(bytes, Sha256::new())
    }

    /// The hash of the whole stream, in hexadecimal.
    pub fn finish(mut self) -> Result<String> {
        io::copy(&mut self, &mut io::sink()).map_err(InputError::new)?;
        Ok(self.1.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
    }
}

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&read| self.1.update(&buffer[..read]))
    }
}

/// Decompression that stops when the output is out of all proportion to the input.
struct Gunzip<'a> {
    decoder: MultiGzDecoder<Counted<'a>>,
    compressed: Rc<Cell<u64>>,
    expanded: u64,
}

struct Counted<'a>(Box<dyn Read + 'a>, Rc<Cell<u64>>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&read| self.1.set(self.1.get() + read as u64))
    }
}

impl<'a> Gunzip<'a> {
    fn new(bytes: Box<dyn Read + 'a>) -> Self {
        let compressed = Rc::new(Cell::new(0));
        let decoder = MultiGzDecoder::new(Counted(bytes, compressed.clone()));
        Self { decoder, compressed, expanded: 0 }
    }
}

impl Read for Gunzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |error| io::Error::other(format!("damaged gzip data: {error}"));
        let read = self.decoder.read(buffer).map_err(damaged)?;
        self.expanded += read as u64;
        if self.expanded > limits::GZIP_FREE_BYTES.max(self.compressed.get() * limits::GZIP_RATIO) {
            return Err(io::Error::other(format!(
                "the gzip data expands past the limit of {} times its size",
                limits::GZIP_RATIO
            )));
        }
        Ok(read)
    }
}
