//! How one round of the search goes about it. No one way suits every net and formula, so each round
//! draws its own.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
#[expect(clippy::enum_variant_names, reason = "these are the usual names of the searches")]
pub enum Order {
    /// It finds the shortest runs.
    BreadthFirst,
    /// By the distance to what the formula wants next.
    BestFirst,
    DepthFirst(Preference),
}

/// Which move a depth-first search tries first.
#[derive(Clone, Copy, PartialEq)]
pub enum Preference {
    None,
    /// A random ranking, fixed for the round. It starves most moves, and so soon closes a loop.
    Ranked(u64),
    /// The move that was enabled last, which keeps one process going.
    Newest,
    /// Moves that have seldom fired, which leads to new parts of the net.
    Rare,
    /// The move that leaves the least distance to what the formula wants next.
    Nearest,
}

#[derive(Clone, Copy)]
pub struct Style {
    pub order: Order,
    /// How many enabled moves compete for the first try.
    pub contenders: usize,
    /// Whether a move back to an explored node goes first, where a loop is looked for.
    pub closes_loops: bool,
    /// A search for an operand gets this many times less work than the search that needs it.
    pub nesting_share: u64,
    /// The formula gets a chance to move on in one state out of so many, so that the search gets deep.
    pub states_per_chance: u32,
}

impl Style {
    pub const SHORTEST: Self = Self {
        order: Order::BreadthFirst,
        contenders: 1,
        closes_loops: false,
        nesting_share: 1,
        states_per_chance: 1,
    };

    /// A `thorough` style can see everything, and so can show that something does not exist.
    pub fn draw(rng: &mut Rng, is_thorough: bool) -> Self {
        let order = match rng.u8(..if is_thorough { 6 } else { 16 }) {
            0 | 1 | 6 => Order::DepthFirst(Preference::None),
            2 | 3 | 7 | 8 => Order::DepthFirst(Preference::Ranked(rng.u64(..) | 1)),
            4 | 9 => Order::DepthFirst(Preference::Rare),
            5 | 10 => Order::DepthFirst(Preference::Newest),
            11..=13 => Order::DepthFirst(Preference::Nearest),
            14 => Order::BestFirst,
            _ => Order::BreadthFirst,
        };
        let mut pick = |choices: &[u32]| choices[rng.usize(..choices.len())];
        Self {
            order,
            contenders: pick(&[2, 4, 16, 256]) as usize,
            closes_loops: pick(&[0, 1]) == 1,
            nesting_share: pick(if is_thorough { &[1, 1, 8] } else { &[2, 16, 128, 1024] }).into(),
            states_per_chance: if is_thorough { 1 } else { pick(&[1, 1, 16, 256, 4096]) },
        }
    }

    pub fn needs_distances(&self) -> bool {
        matches!(self.order, Order::BestFirst | Order::DepthFirst(Preference::Nearest))
    }
}
