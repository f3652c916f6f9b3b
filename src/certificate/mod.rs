//! The certificate format, as `docs/certificates.md` defines it: its data, reader and
//! writer. Nothing here judges a certificate.

mod files;
mod foreign;
mod read;
mod sexp;
mod write;

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::sync::Arc;

pub use files::{
    MAX_CERTIFICATE_BYTES, Store, decode, file_stem, find, hex, replace_unsynced, write_atomically,
};
#[cfg(test)]
pub use read::read;
pub use read::{Certificate, Definition, Invariant, claimed_property, read_metered, survey};
pub use sexp::{Kind, Malformed, Meter, Sexp};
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

/// The folded node that settles a question about all nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    StablePlace(PlaceId),
    DeadTransition(TransitionId),
}

impl Step {
    /// The most firings that [`Self::written_out`] gives.
    const MOST_WRITTEN_OUT: u64 = 100_000;

    /// How many firings the steps stand for.
    pub fn length(steps: &[Self]) -> u64 {
        let firings = |step: &Self| match step {
            Self::Fire(_) => 1,
            Self::Repeat(count, body) => count.saturating_mul(Self::length(body)),
        };
        steps.iter().map(firings).fold(0, u64::saturating_add)
    }

    /// Each firing in turn, unless they are too many.
    pub fn written_out(steps: &[Self]) -> Option<Vec<TransitionId>> {
        let firings = |step: &Self| match step {
            Self::Fire(transition) => vec![*transition],
            Self::Repeat(count, body) => {
                Self::written_out(body).unwrap_or_default().repeat(*count as usize)
            }
        };
        (Self::length(steps) <= Self::MOST_WRITTEN_OUT)
            .then(|| steps.iter().flat_map(firings).collect())
    }
}

/// What shows that every reachable marking is of some kind.
#[derive(Debug, Clone)]
pub enum Closure<I> {
    /// An inductive invariant, as read or as to be written.
    Invariant(I),
    /// There are just so many, and the checker is to enumerate them.
    Markings(u64),
    /// A set of markings that has the initial one, and that no firing leads out of.
    Diagram(Arc<Diagram>),
}

/// Walks over a diagram are recursive.
pub const MAX_LEVELS: usize = 10_000;

/// A decision diagram. Each path from the first node of the first level to the end is a marking:
/// the sum of the states on its edges.
#[derive(Debug, PartialEq, Eq)]
pub struct Diagram {
    pub levels: Vec<Level>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Level {
    /// The tokens of some places, which no other level names.
    pub states: Vec<BTreeMap<PlaceId, i64>>,
    /// The edges of each node: a state, and a node of the next level, by their positions.
    pub nodes: Vec<Vec<(u32, u32)>>,
}

impl Diagram {
    pub fn nodes(&self) -> usize {
        self.levels.iter().map(|level| level.nodes.len()).sum()
    }
}

/// One way through the net: it keeps so many steps of the branch before, and adds its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Branch {
    pub kept: usize,
    pub steps: Vec<Step>,
}

/// A way to a target from every reachable marking. Some move or exit can always fire, unless the
/// target holds. Each move lowers the rank, and an exit counts only where it ends in the target.
#[derive(Debug, Clone, Default)]
pub struct Ranking {
    /// Weighted sums of places, compared in this order.
    pub rank: Vec<Vec<(PlaceId, i64)>>,
    pub moves: Vec<Vec<Step>>,
    pub exits: Vec<Vec<Step>>,
}

/// A pump that may use up tokens which earlier pumps have added, and so may the steps that lead to it.
#[derive(Debug, Clone)]
pub struct LaterPump {
    pub lead: Vec<Step>,
    pub pump: Vec<Step>,
}

/// What a verdict rests on. `I` stands for a [`Closure`], which the variants call the invariant.
#[derive(Debug, Clone)]
pub enum Evidence<I> {
    Trace(Trace),
    Invariant(I),
    /// The invariant shows a bound, and the trace attains it.
    Bound(I, Trace),
    /// The invariant shows that the places in question never hold more than this together.
    Limit(i64, I),
    /// The steps can be repeated for ever after the trace.
    Pump(Trace, Vec<Step>),
    /// The same, and further pumps follow. Each can repeat as often as the earlier ones provide for.
    Pumps(Trace, Vec<Step>, Vec<LaterPump>),
    /// The invariant shows that the subject is stable or dead.
    InvariantOf(Subject, I),
    /// Together, the traces fire every transition or change every place.
    Traces(Vec<Trace>),
    /// The invariant shows that these transitions are dead. The tour and the traces fire the others.
    Dead {
        dead: Vec<TransitionId>,
        invariant: I,
        tour: Vec<Branch>,
        traces: Vec<Trace>,
    },
    /// The invariant shows that the ranking always has a way on. The tour fires every transition,
    /// where the question asks for that.
    Ranking {
        ranking: Ranking,
        invariant: I,
        tour: Vec<Branch>,
    },
    /// The invariant starts where the trace ends. It excludes the target, or that the transition fires.
    After {
        trace: Trace,
        transition: Option<TransitionId>,
        invariant: I,
    },
}

impl<I> Evidence<I> {
    pub fn invariant(&self) -> Option<&I> {
        match self {
            Self::Trace(_) | Self::Pump(..) | Self::Pumps(..) | Self::Traces(_) => None,
            Self::Invariant(invariant)
            | Self::Bound(invariant, _)
            | Self::Limit(_, invariant)
            | Self::InvariantOf(_, invariant)
            | Self::Dead { invariant, .. }
            | Self::Ranking { invariant, .. }
            | Self::After { invariant, .. } => Some(invariant),
        }
    }

    /// The folded transitions that the evidence shows to be dead, after its trace if it has one.
    pub fn dead(&self) -> &[TransitionId] {
        match self {
            Self::Dead { dead, .. } => dead,
            Self::InvariantOf(Subject::DeadTransition(dead), _)
            | Self::After { transition: Some(dead), .. } => std::slice::from_ref(dead),
            _ => &[],
        }
    }

    /// What can repeat for ever after the trace.
    pub fn pump(&self) -> Option<&[Step]> {
        match self {
            Self::Pump(_, pump) | Self::Pumps(_, pump, _) => Some(pump),
            _ => None,
        }
    }

    pub fn later_pumps(&self) -> &[LaterPump] {
        if let Self::Pumps(_, _, later) = self { later } else { &[] }
    }

    /// The one run that the evidence is about, if it has one.
    pub fn trace(&self) -> Option<&Trace> {
        match self {
            Self::Trace(trace)
            | Self::Bound(_, trace)
            | Self::Pump(trace, _)
            | Self::Pumps(trace, ..)
            | Self::After { trace, .. } => Some(trace),
            _ => None,
        }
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

pub fn percent_decode(text: &str) -> Option<String> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (code, rest) = piece.split_at_checked(2).filter(|(code, _)| !code.starts_with('+'))?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}
