use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::Result;
use super::predicate::Predicate;
use super::stage::Stage;
use super::structure::Invariant;
use crate::smt::Session;

/// A set of markings to reach, or to prove unreachable: the paper's feared formula.
pub struct Goal {
    pub property: usize,
    /// What the goal stands for in its property's agenda.
    pub aim: i64,
    pub original: Predicate,
    /// What methods work on: the original in the stage's net, without the atoms that structure decides.
    pub target: Predicate,
    /// The invariants under which the original implies the target.
    pub reasons: Invariant,
    pub closed: Arc<AtomicBool>,
    /// Shared by the goals of one property.
    queries: Arc<AtomicU64>,
}

impl Goal {
    pub fn new(
        stage: &Stage,
        property: usize,
        aim: i64,
        original: Predicate,
        queries: Arc<AtomicU64>,
    ) -> Result<Self> {
        let (target, reasons) = stage.target(&original)?;
        Ok(Self { property, aim, original, target, reasons, closed: Arc::default(), queries })
    }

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
