//! Trace search, with no solver. Nothing here is trusted: arithmetic may wrap, and every trace is
//! replayed exactly before it counts.
//!
//! | File | Job |
//! |---|---|
//! | `moves`, `walker` | the net laid out for speed, and a marking with its enabled set |
//! | `watch` | distances to goals, kept up to date as the marking moves |
//! | `random`, `dice` | walks with restarts that watch every open goal |
//! | `search`, `plan` | best-first search for one goal |
//! | `counts` | replay of the state equation's firing counts |
//! | `shorten` | from a run to a short trace |

mod counts;
mod dice;
mod moves;
mod plan;
mod random;
mod search;
mod shorten;
mod walker;
mod watch;

use std::time::Duration;

pub use counts::replay_counts;
pub use dice::Dice;
pub use moves::{Moves, Run, Table};
pub use random::RandomWalks;
pub use search::{Guide, search};
pub use shorten::shortened;
pub use walker::Walker;

use crate::smt::Budget;

/// A time slice counted in basic steps, so that a seed gives the same search on any machine.
pub struct Effort<'a> {
    budget: &'a Budget,
    allowed: u64,
    next_look: u64,
}

impl<'a> Effort<'a> {
    const STEPS_PER_MICROSECOND: u64 = 300;
    const STEPS_BETWEEN_LOOKS: u64 = 20_000;

    pub fn new(slice: Duration, budget: &'a Budget) -> Self {
        Self {
            budget,
            allowed: slice.as_micros() as u64 * Self::STEPS_PER_MICROSECOND,
            next_look: 0,
        }
    }

    fn is_spent(&mut self, steps: u64) -> bool {
        if steps >= self.next_look {
            self.next_look = steps + Self::STEPS_BETWEEN_LOOKS;
            if self.budget.is_spent() {
                self.allowed = 0;
            }
        }
        steps >= self.allowed
    }
}
