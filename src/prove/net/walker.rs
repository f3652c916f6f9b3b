//! A marking, with its enabled moves and its distances to the goals kept up to date.

use super::moves::{Moves, hash_step};
use super::watch::Watch;
use crate::prove::logic::sequence;

/// The most firings in one step where nothing limits them.
const MAX_BURST: i64 = 1 << 40;
/// The basic steps that a change of one place costs, before its guards and goals are counted.
const WORK_PER_CHANGE: u64 = 4;
/// Comparing places is cheaper than a basic step.
const PLACES_PER_STEP: u64 = 4;

#[derive(Clone)]
pub struct Walker<'a> {
    pub moves: &'a Moves,
    pub marking: Vec<i64>,
    /// For each move, how many of its guards fail.
    pub unmet: Vec<u32>,
    pub enabled: Vec<u32>,
    /// Where each enabled move is in `enabled`.
    positions: Vec<u32>,
    pub watch: Watch,
    pub hash: u64,
    /// Basic steps done so far.
    pub work: u64,
}

impl<'a> Walker<'a> {
    pub fn new(moves: &'a Moves, watch: Watch) -> Self {
        let marking = moves.initial.clone();
        let mut unmet = vec![0; moves.len()];
        for (place, &tokens) in marking.iter().enumerate() {
            for threshold in moves.thresholds.row(place) {
                unmet[threshold.of_move as usize] +=
                    u32::from((tokens >= threshold.tokens) != threshold.holds_above);
            }
        }
        let enabled: Vec<_> =
            (0..moves.len() as u32).filter(|&index| unmet[index as usize] == 0).collect();
        let mut positions = vec![0; moves.len()];
        enabled.iter().zip(0..).for_each(|(&index, position)| positions[index as usize] = position);
        Self { moves, marking, unmet, enabled, positions, watch, hash: 0, work: 0 }
    }

    pub fn unwatched(moves: &'a Moves) -> Self {
        Self::new(moves, Watch::new([], &moves.initial, 1))
    }

    pub fn is_enabled(&self, index: u32) -> bool {
        self.unmet[index as usize] == 0
    }

    /// From now on the move never counts as enabled.
    pub fn bar(&mut self, index: usize) {
        self.add_unmet_guard(index);
    }

    #[inline]
    fn add_unmet_guard(&mut self, index: usize) {
        self.unmet[index] = self.unmet[index].wrapping_add(1);
        if self.unmet[index] == 1 {
            let position = self.positions[index];
            self.enabled.swap_remove(position as usize);
            if let Some(&moved) = self.enabled.get(position as usize) {
                self.positions[moved as usize] = position;
            }
        }
    }

    /// How often in a row an enabled move can fire.
    pub fn most_repetitions(&self, index: u32) -> Option<i64> {
        sequence::most_repetitions(self.moves.effects.row(index as usize), &self.marking)
            .map(|most| most.clamp(1, MAX_BURST))
    }

    pub fn hash_after(&self, index: u32, times: i64) -> u64 {
        self.moves.hash_after(self.hash, index, times)
    }

    /// Fires a move `times` times. A negative number takes firings back.
    #[inline]
    pub fn fire(&mut self, index: u32, times: i64) {
        let moves = self.moves;
        self.hash = self.hash_after(index, times);
        for &(place, delta) in moves.changes.row(index as usize) {
            self.shift(place as usize, delta.wrapping_mul(times));
        }
    }

    /// Jumps to another marking.
    pub fn move_to(&mut self, marking: &[i64]) {
        marking.iter().enumerate().for_each(|(place, &tokens)| self.set(place, tokens));
        self.work += marking.len() as u64 / PLACES_PER_STEP;
    }

    #[inline]
    pub fn set(&mut self, place: usize, tokens: i64) {
        if self.marking[place] != tokens {
            let delta = tokens.wrapping_sub(self.marking[place]);
            self.hash = self.hash.wrapping_add(hash_step(place, delta));
            self.shift(place, delta);
        }
    }

    #[inline]
    fn shift(&mut self, place: usize, delta: i64) {
        let old = self.marking[place];
        let new = old.wrapping_add(delta);
        self.marking[place] = new;
        let (low, high, rising) = (old.min(new), old.max(new), new > old);
        let thresholds = self.moves.thresholds.row(place);
        let mut work = WORK_PER_CHANGE.wrapping_add(self.watch.shift(place, delta));
        if thresholds.last().is_some_and(|last| last.tokens > low) {
            work = work.wrapping_add(thresholds.len() as u64);
            for threshold in thresholds
                .iter()
                .filter(|threshold| low < threshold.tokens && threshold.tokens <= high)
            {
                let index = threshold.of_move as usize;
                let unmet = &mut self.unmet[index];
                if threshold.holds_above == rising {
                    *unmet = unmet.wrapping_sub(1);
                    if *unmet == 0 {
                        self.positions[index] = self.enabled.len() as u32;
                        self.enabled.push(threshold.of_move);
                    }
                } else {
                    self.add_unmet_guard(index);
                }
            }
        }
        self.work = self.work.wrapping_add(work);
    }

    /// The distance to the first goal if the move were fired.
    pub fn distance_after(&mut self, index: u32, times: i64) -> i64 {
        let changes = self.moves.changes.row(index as usize);
        let mut shift = |watch: &mut Watch, times: i64| {
            for &(place, delta) in changes {
                self.work += 1 + watch.shift(place as usize, delta.wrapping_mul(times));
            }
        };
        shift(&mut self.watch, times);
        let distance = self.watch.distance(0);
        shift(&mut self.watch, -times);
        distance
    }
}
