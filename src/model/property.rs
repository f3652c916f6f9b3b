use std::fmt;
use std::str::FromStr;

use super::{Formula, PlaceId};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Property {
    pub id: String,
    pub question: Question,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Question {
    /// Does the formula hold in every reachable marking?
    Invariant(Formula),
    /// Does it hold in some reachable marking?
    Reachable(Formula),
    /// How many tokens can these places hold together?
    Bound(Vec<PlaceId>),
    /// Is there a number of tokens that none of these places ever exceeds?
    Bounded(Vec<PlaceId>),
    /// The opposite of a question that is answered by yes or no.
    Not(Box<Question>),
    /// Can every transition fire?
    QuasiLiveness,
    /// Is there a place whose tokens never change?
    StableMarking,
    /// A property that cannot be asked, kept so that it still gets its result line.
    Unanswerable {
        reason: String,
        /// Whether the property is wrong, rather than beyond reachability.
        malformed: bool,
    },
}

/// The answer to a property.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The property holds, or does not.
    Holds(bool),
    /// The most tokens that the places hold together.
    Bound(u64),
    /// The places can hold any number of tokens.
    Unbounded,
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Holds(true) => out.write_str("TRUE"),
            Self::Holds(false) => out.write_str("FALSE"),
            Self::Bound(bound) => write!(out, "{bound}"),
            Self::Unbounded => out.write_str("+inf"),
        }
    }
}

impl FromStr for Verdict {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "true" => Self::Holds(true),
            "false" => Self::Holds(false),
            "+inf" => Self::Unbounded,
            number => Self::Bound(number.parse()?),
        })
    }
}
