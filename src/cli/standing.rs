//! How a property stands against what was expected of it.

use std::time::Duration;

use crate::console::Status;
use crate::model::{Property, Verdict};

pub enum Standing {
    /// It has a verdict, which is the expected one if any is.
    Holds,
    /// It has another verdict than the expected one. The first line says so, and the others say why.
    Fails(Vec<String>),
    /// It has no verdict, for this reason.
    Open(String),
}

impl Standing {
    /// `why` is called only for a verdict that is not the expected one.
    pub fn of(property: &Property, verdict: Verdict, why: impl FnOnce() -> Vec<String>) -> Self {
        match property.expected {
            Some(expected) if expected != verdict => Self::Fails(
                [vec![format!("expected {expected}, but it is {verdict}")], why()].concat(),
            ),
            _ => Self::Holds,
        }
    }

    pub fn status(&self) -> Status {
        match self {
            Self::Holds => Status::Success,
            Self::Fails(_) => Status::Unexpected,
            Self::Open(_) => Status::Undecided,
        }
    }
}

/// A standing with the time that it took.
pub struct Case {
    pub standing: Standing,
    pub time: Duration,
}
