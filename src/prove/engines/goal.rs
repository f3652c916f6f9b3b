//! What engines work on.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::model::{PlaceId, TransitionId};
use crate::prove::logic::Invariant;
use crate::prove::logic::predicate::Predicate;
use crate::smt::Session;

/// Which of its property's goals a goal is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// To meet the property's formula, or to break it.
    Formula,
    /// To enable no transition.
    Deadlock,
    /// To have more than one token in some folded place.
    Unsafe,
    /// To have at least this many tokens in the property's places.
    Tokens(i64),
    /// To enable this folded transition.
    Enabling(TransitionId),
    /// To change the tokens of this folded place.
    Change(PlaceId),
    /// To break the lemma with this number, which temporal properties share.
    Lemma(u32),
    /// To meet the goal with this number, in the product of the net with a monitor.
    Monitor(u32),
    /// To be where the ranking with this number has no way on.
    Stuck(u32),
    /// Whatever the inquiry means by this number, such as the way back from a detour.
    Numbered(u32),
    /// To enable this folded transition from the detour with this number.
    EnablingAfter(u32, TransitionId),
}

impl Subject {
    /// Whether it is the same goal for every property, so that one finding serves them all.
    pub fn is_common(self) -> bool {
        matches!(self, Self::Deadlock | Self::Unsafe | Self::Enabling(_) | Self::Lemma(_))
    }

    /// Tells the goals of one property apart, for seeding their searches.
    pub fn number(self) -> i64 {
        match self {
            Self::Formula | Self::Deadlock | Self::Unsafe => 0,
            Self::Lemma(number)
            | Self::Monitor(number)
            | Self::Stuck(number)
            | Self::Numbered(number) => number.into(),
            Self::Tokens(tokens) => tokens,
            Self::Enabling(node) | Self::Change(node) | Self::EnablingAfter(_, node) => node as i64,
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Formula => write!(out, "its formula"),
            Self::Deadlock => write!(out, "a deadlock"),
            Self::Unsafe => write!(out, "a second token"),
            Self::Lemma(number) => write!(out, "lemma {number}"),
            Self::Monitor(number) => write!(out, "goal {number} of its monitor"),
            Self::Stuck(number) => write!(out, "ranking {number}"),
            Self::Numbered(number) => write!(out, "its goal {number}"),
            Self::EnablingAfter(number, transition) => {
                write!(out, "transition {transition} after detour {number}")
            }
            Self::Tokens(tokens) => write!(out, "{tokens} tokens"),
            Self::Enabling(transition) => write!(out, "transition {transition}"),
            Self::Change(place) => write!(out, "place {place}"),
        }
    }
}

/// A set of markings to reach, or to prove unreachable.
pub struct Goal {
    /// By position.
    pub property: usize,
    pub subject: Subject,
    pub original: Predicate,
    /// What engines work on: the original in their net, without the atoms that structure decides.
    pub target: Predicate,
    /// The invariants under which the original implies the target.
    pub reasons: Invariant,
    /// Raised once the goal is settled or no longer needed.
    pub closed: Arc<AtomicBool>,
    /// How many queries solvers were asked for the goal's property.
    pub queries: Arc<AtomicU64>,
}

impl Goal {
    pub fn is_closed(&self) -> bool {
        self.closed.load(Ordering::Relaxed)
    }

    pub fn close(&self) {
        self.closed.store(true, Ordering::Relaxed);
    }

    pub fn count_queries(&self, session: &mut Session) {
        self.queries.fetch_add(std::mem::take(&mut session.queries), Ordering::Relaxed);
    }
}
