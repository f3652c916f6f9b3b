//! The certificate format, as `docs/certificates.md` defines it: its data, reader and
//! writer. Nothing here judges a certificate.

mod files;
mod foreign;
mod read;
mod sexp;
mod write;

use std::collections::BTreeMap;
use std::fmt::Write as _;

pub use files::{MAX_CERTIFICATE_BYTES, Store, decode, file_stem, find, hex, write_atomically};
pub use read::{Definition, Invariant, claimed_property, read};
pub use sexp::{Kind, Malformed, Sexp};
pub use write::{InvariantText, TooLarge, write};

use crate::model::{Net, PlaceId, TransitionId};

/// A parameter of an invariant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Variable {
    Tokens(PlaceId),
    /// How often the transition has fired so far.
    Firings(TransitionId),
}

impl Variable {
    /// `m.<id>` or `n.<id>`, in bars where SMT-LIB needs them.
    pub fn symbol(self, net: &Net) -> String {
        let (prefix, id) = match self {
            Self::Tokens(place) => ("m.", net.places.id(place)),
            Self::Firings(transition) => ("n.", net.transitions.id(transition)),
        };
        let name =
            prefix.to_owned() + &percent_encode(id, |c| c.is_control() || "|\\%".contains(c));
        if name.bytes().all(sexp::is_symbol_byte) { name } else { format!("|{name}|") }
    }

    fn from_symbol(symbol: &str, net: &Net) -> Option<Self> {
        match symbol.split_once('.')? {
            ("m", id) => net.places.ids.find(&percent_decode(id)?).map(Self::Tokens),
            ("n", id) => net.transitions.ids.find(&percent_decode(id)?).map(Self::Firings),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    Fire(TransitionId),
    Repeat(u64, Box<[Step]>),
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Trace {
    /// The starting value of places that may start with several.
    pub initial: BTreeMap<PlaceId, i64>,
    pub steps: Vec<Step>,
}

/// The node that settles a question about all nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    StablePlace(PlaceId),
    DeadTransition(TransitionId),
}

/// What a verdict rests on. `I` is the invariant, as read or as to be written.
#[derive(Debug, Clone)]
pub enum Evidence<I> {
    Trace(Trace),
    Invariant(I),
    /// The invariant shows a bound, and the trace attains it.
    Bound(I, Trace),
    /// The invariant shows that no place in question holds more than this.
    Limit(i64, I),
    /// The steps can be repeated for ever after the trace.
    Pump(Trace, Vec<Step>),
    /// The invariant shows that the subject is stable or dead.
    InvariantOf(Subject, I),
    /// Together, the traces fire every transition or change every place.
    Traces(Vec<Trace>),
}

impl<I> Evidence<I> {
    /// The oldest version of the format that can hold this.
    fn version(&self) -> &'static str {
        if matches!(self, Self::Limit(..)) { "2" } else { "1" }
    }
}

pub fn percent_encode(text: &str, is_reserved: impl Fn(char) -> bool) -> String {
    let mut encoded = String::with_capacity(text.len());
    for character in text.chars() {
        if is_reserved(character) {
            for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                write!(encoded, "%{byte:02X}").expect("writing to a string cannot fail");
            }
        } else {
            encoded.push(character);
        }
    }
    encoded
}

fn percent_decode(text: &str) -> Option<String> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (code, rest) = piece.split_at_checked(2).filter(|(code, _)| !code.starts_with('+'))?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}
