//! Looks for refutations. Nothing here is trusted: the kernel replays what it finds.
//!
//! | File | Job |
//! |---|---|
//! | `glance` | the cases that one clause or one definition refutes, which is nearly all |
//! | `trail` | bounds with their reasons, and propagation |
//! | `learn` | from a conflict to a clause, or to the end of a refutation |
//! | `simplex` | a rational solution, or a combination of definitions that excludes one |
//! | `split` | the search by cases, which ties those three together |

mod glance;
mod learn;
mod simplex;
mod split;
mod trail;

use super::kernel::{Facts, Literal, Refutation};
use crate::smt::Budget;
use glance::Glance;
use split::Splitter;

/// How much it took to refute a case, or why that failed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum SearchResult {
    Glanced,
    /// Bounds were enough, without linear programming.
    Propagated,
    Searched,
    /// The case seems to be possible, with these values by variable.
    Solution(Vec<i128>),
    GaveUp,
}

/// Serves one set of facts, and keeps what it learns from one case for the next.
#[derive(Default)]
pub struct Refuter {
    glance: Option<Glance>,
    splitter: Splitter,
}

impl Refuter {
    /// Whatever the outcome, the kernel must be given the refutation, for its lemmas. The budget is
    /// made only for a case that needs a search.
    pub fn refute(
        &mut self,
        facts: &Facts,
        supposed: &[Literal],
        budget: impl FnOnce() -> Budget,
    ) -> (Refutation, SearchResult) {
        let glance = self.glance.get_or_insert_with(|| Glance::new(facts));
        match glance.refute(facts, supposed) {
            Some(steps) => (Refutation { lemmas: Vec::new(), steps }, SearchResult::Glanced),
            None => self.splitter.refute(facts, supposed, &budget()),
        }
    }
}
