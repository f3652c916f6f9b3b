//! Exact arithmetic on formulas and firing sequences. It computes in 64 bits, and gives up past that.

pub mod literal;
pub mod predicate;
pub mod sequence;

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::smt::SolverError;

/// Conjuncts that hold initially and are inductive together, as long as dead transitions stay dead.
pub type Invariant = Vec<predicate::Predicate>;

/// Why a method stopped without a finding.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Setback {
    #[error("a number does not fit in 64 bits")]
    Overflow,
    #[error("ran out of time")]
    OutOfTime,
    #[error("ran out of memory")]
    OutOfMemory,
    /// The method does not apply, or has reached one of its limits.
    #[error("declined, because {0}")]
    Declined(&'static str),
    /// The method found a fault in its own work.
    #[error("failed, which is a bug: {0}")]
    Internal(&'static str),
    #[error("failed, which is a bug: it panicked")]
    Panicked,
    #[error(transparent)]
    Solver(#[from] SolverError),
}

impl Setback {
    pub fn false_model() -> Self {
        SolverError::Faulty("a model that does not satisfy the query".into()).into()
    }
}

/// Runs `work`, and makes a setback of a panic, so that one bug does not end the whole run. The
/// caller must drop whatever `work` may have left half changed.
pub fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Setback::Panicked))
}

pub type Result<T> = std::result::Result<T, Setback>;
