//! A marking that a trace leads to, as the start of further goals.

use std::sync::Arc;

use super::Wanted;
use crate::certificate::Trace;
use crate::prove::engines::Subject;
use crate::prove::logic::Result;
use crate::prove::logic::predicate::Predicate;
use crate::prove::net::TokenGame;

#[derive(Clone)]
pub struct Detour {
    /// Tells the goals of one inquiry's detours apart.
    pub number: u32,
    pub trace: Trace,
    pub end: Arc<[i64]>,
}

impl Detour {
    pub fn new(game: &TokenGame, number: u32, trace: Trace) -> Result<Self> {
        Ok(Self { number, end: game.end_of(&trace)?.into(), trace })
    }

    pub fn goal(&self, subject: Subject, predicate: Predicate) -> Wanted {
        Wanted { subject, predicate, start: Some(self.end.clone()) }
    }
}
