//! The driver of all random walks on plain nets. No one way to choose moves suits every net, so each
//! walk draws its own style and length. Walks are counted in steps, so a seed repeats them.

use fastrand::Rng;

use super::moves::{Moves, Run};
use super::walker::Walker;

/// A restart costs a pass over the marking, which a shorter walk would not repay.
const SHORTEST_WALK: usize = 128;
/// Bounds the memory of a run.
const LONGEST_WALK: usize = 1 << 21;
/// From 2 to 16 moves compete for a step, so that a preference is sometimes mild and sometimes strict.
const CONTENDER_DOUBLINGS: u8 = 4;
/// Out of 256 steps: from walks that fire singly, as safe nets need, to walks that move tokens in bulk.
const BURST_RATES: [u8; 4] = [0, 16, 128, 255];
/// One walk in this many is in lockstep.
const WALKS_PER_LOCKSTEP: usize = 5;
/// A move that nothing limits fires up to 2^11 times, which passes the constants of most formulas.
const BURST_DOUBLINGS: u32 = 12;

#[derive(Clone, Copy)]
enum Preference {
    None,
    /// Moves that have seldom fired in any walk, which leads to new parts of the net.
    Rare,
    /// The move that was enabled last, which runs one process far ahead of the others.
    Newest,
    /// A random ranking, fixed for the walk, which starves some moves and so piles tokens up.
    Ranked(u64),
}

#[derive(Clone, Copy)]
pub struct Style {
    preference: Preference,
    /// How many enabled moves compete for each step.
    contenders: u32,
    /// Out of 256 steps, how many fire their move several times.
    bursts: u8,
    /// Whether each move fires as often as it can. Tokens that start together then stay together,
    /// and go as far as single tokens would.
    is_in_lockstep: bool,
    pub length: usize,
}

/// A walk in progress.
pub struct Walk {
    style: Style,
    pub steps_left: usize,
}

pub struct Chooser {
    pub rng: Rng,
    walks: usize,
    /// By move: how often it was chosen, over all walks.
    firings: Vec<u32>,
}

impl Style {
    /// The same, but each step is one firing.
    pub fn singly(self) -> Self {
        Self { bursts: 0, is_in_lockstep: false, ..self }
    }

    /// A walk of the length that was drawn.
    pub fn walk(self) -> Walk {
        self.walk_of(self.length)
    }

    pub fn walk_of_at_most(self, steps: usize) -> Walk {
        self.walk_of(self.length.min(steps))
    }

    pub fn walk_of(self, steps: usize) -> Walk {
        Walk { style: self, steps_left: steps }
    }
}

impl Chooser {
    pub fn new(seed: u64, moves: &Moves) -> Self {
        Self { rng: Rng::with_seed(seed), walks: 0, firings: vec![0; moves.len()] }
    }

    pub fn draw_style(&mut self) -> Style {
        self.walks += 1;
        let rng = &mut self.rng;
        // Rankings get the largest share, since each of them is a different walk.
        let preference = match rng.u8(..8) {
            0 | 1 => Preference::None,
            2 | 3 => Preference::Rare,
            4 => Preference::Newest,
            _ => Preference::Ranked(rng.u64(..) | 1),
        };
        // A walk that is twice as long is drawn half as often, so every length gets the same share of the time.
        let length = (SHORTEST_WALK << self.walks.trailing_zeros().min(LONGEST_WALK.ilog2()))
            .min(LONGEST_WALK);
        Style {
            preference,
            contenders: 2 << rng.u8(..CONTENDER_DOUBLINGS),
            bursts: BURST_RATES[rng.usize(..BURST_RATES.len())],
            is_in_lockstep: self.walks.is_multiple_of(WALKS_PER_LOCKSTEP),
            length,
        }
    }

    /// Fires a move, and says which and how often. `None` once the walk is over, as it is at a dead marking.
    #[inline]
    pub fn step(&mut self, walker: &mut Walker, walk: &mut Walk) -> Option<(u32, i64)> {
        if walk.steps_left == 0 || walker.enabled.is_empty() {
            walk.steps_left = 0;
            return None;
        }
        walk.steps_left -= 1;
        let style = &walk.style;
        let index = self.choose(&walker.enabled, style);
        let times = if style.is_in_lockstep {
            walker.most_repetitions(index).unwrap_or(1)
        } else if self.rng.u8(..) < style.bursts {
            self.burst(walker, index)
        } else {
            1
        };
        walker.fire(index, times);
        Some((index, times))
    }

    /// Takes a walk to its end.
    pub fn run(&mut self, walker: &mut Walker, mut walk: Walk) -> Run {
        std::iter::from_fn(|| self.step(walker, &mut walk)).collect()
    }

    /// Chooses one of some moves, of which there must be one, without firing it.
    #[inline]
    pub fn choose(&mut self, enabled: &[u32], style: &Style) -> u32 {
        let index = self.preferred(enabled, style);
        self.firings[index as usize] = self.firings[index as usize].saturating_add(1);
        index
    }

    fn preferred(&mut self, enabled: &[u32], style: &Style) -> u32 {
        let mut draw = || self.rng.u32(..enabled.len() as u32) as usize;
        let first = draw();
        let rivals = 1..style.contenders.min(2 * enabled.len() as u32 - 1);
        let mut best_by = |rank: &dyn Fn(u32) -> u64| {
            rivals.clone().fold(enabled[first], |best, _| {
                std::cmp::min_by_key(best, enabled[draw()], |&index| rank(index))
            })
        };
        match style.preference {
            Preference::None => enabled[first],
            Preference::Rare => best_by(&|index| self.firings[index as usize].into()),
            Preference::Ranked(key) => best_by(&|index| {
                (u64::from(index) ^ key).wrapping_mul(key).rotate_left(32).wrapping_mul(key)
            }),
            Preference::Newest if self.rng.u32(..2 * style.contenders) == 0 => enabled[first],
            Preference::Newest => enabled[enabled.len() - 1 - first % enabled.len().min(2)],
        }
    }

    fn burst(&mut self, walker: &Walker, index: u32) -> i64 {
        match walker.most_repetitions(index) {
            Some(1) => 1,
            Some(most) if self.rng.bool() => most,
            Some(most) => self.rng.i64(1..=most),
            None => {
                let magnitude = self.rng.u32(..BURST_DOUBLINGS);
                self.rng.i64(1..=1 << magnitude)
            }
        }
    }
}
