//! Fast firing, and what the shape of a net gives for free. Fast firing is not trusted: its
//! arithmetic may wrap, and every trace is replayed exactly before it counts.
//!
//! | File | Job |
//! |---|---|
//! | `structure/` | dead transitions, bounds, flows, traps and subnets |
//! | `moves`, `walker` | the net laid out for speed, and a marking with its enabled set |
//! | `watch` | distances to goals, kept up to date as the marking moves |
//! | `chooser` | how a random walk chooses its moves |
//! | `shorten` | from a run to a short trace |

mod chooser;
mod moves;
mod shorten;
pub mod structure;
mod walker;
mod watch;

pub use chooser::{Chooser, Style};
pub use moves::{Moves, Origin, Run, Table};
pub use shorten::shortened;
pub use walker::Walker;
pub use watch::{FAR, Watch};
