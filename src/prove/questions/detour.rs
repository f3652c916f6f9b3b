//! A marking that a trace leads to, as the start of further goals.

use std::sync::{Arc, OnceLock};

use super::{Transformation, Wanted};
use crate::certificate::Trace;
use crate::model::Net;
use crate::prove::engines::Subject;
use crate::prove::logic::Result;
use crate::prove::logic::predicate::Predicate;
use crate::prove::net::TokenGame;
use crate::prove::proof::Proved;

#[derive(Clone)]
pub struct Detour {
    /// Tells the goals of one inquiry's detours apart.
    pub number: u32,
    pub trace: Trace,
    pub end: Arc<[i64]>,
    /// It is made for the first goal, since most detours get none.
    restarted: OnceLock<Arc<Restarted>>,
}

impl Detour {
    pub fn new(game: &TokenGame, number: u32, trace: Trace) -> Result<Self> {
        Ok(Self { number, end: game.end_of(&trace)?.into(), trace, restarted: OnceLock::new() })
    }

    pub fn goal(&self, net: &Net, subject: Subject, predicate: Predicate) -> Wanted {
        let restart = || Arc::new(Restarted(Arc::new(net.starting_at(self.end.to_vec()))));
        Wanted::new(subject, predicate).on(self.restarted.get_or_init(restart).clone())
    }
}

/// The net as drawn, started from the end of a detour. Its traces start there too.
struct Restarted(Arc<Net>);

impl Transformation for Restarted {
    fn net(&self) -> &Arc<Net> {
        &self.0
    }

    /// The two nets have the same names.
    fn lift_invariant(&self, proved: Proved) -> Proved {
        proved
    }
}
