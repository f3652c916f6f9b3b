//! Finds a trace to a marking of the diagram, by following its construction backwards. The first
//! firing that added the marking to a node started from a marking that was there before it.

use rustc_hash::FxHashMap;

use super::events::{Actions, DONE, IDLE};
use super::forest::StateId;
use super::saturation::{Gain, Saturation, Seed};
use crate::prove::logic::{Result, Setback};
use crate::prove::net::Run;

const LONGEST_RUN: usize = 1 << 21;

/// The histories of nodes are kept when time runs out, since they take most of it.
pub type Histories = FxHashMap<(usize, Seed), Vec<Gain>>;

/// The transitions that lead to the reachable marking with these states.
pub fn run_to(
    saturation: &mut Saturation,
    histories: &mut Histories,
    states: Vec<StateId>,
) -> Result<Run> {
    let mut retrace = Retrace { saturation, histories, states, backwards: Run::new() };
    for level in 0..retrace.states.len() {
        retrace.rewind(level, Seed::Initial)?;
    }
    retrace.backwards.reverse();
    Ok(retrace.backwards)
}

struct Retrace<'a> {
    saturation: &'a mut Saturation,
    histories: &'a mut Histories,
    /// By level: the marking that is left to explain.
    states: Vec<StateId>,
    backwards: Run,
}

impl Retrace<'_> {
    /// Undoes the firings that saturated a node, and returns the gain from its seed that is left.
    fn rewind(&mut self, level: usize, seed: Seed) -> Result<Gain> {
        if !self.histories.contains_key(&(level, seed)) {
            self.histories.insert((level, seed), self.saturation.history(level, seed)?);
        }
        loop {
            let (state, below) = (self.states[level], &self.states[level + 1..]);
            let adds_it = |gain: &&Gain| {
                gain.firing.to == state && self.saturation.forest.contains(gain.added, below)
            };
            let gain = self.histories[&(level, seed)].iter().find(adds_it);
            let gain =
                *gain.ok_or(Setback::Internal("no firing added a marking of the diagram"))?;
            if !gain.starts_here {
                return Ok(gain);
            }
            self.undo(level, gain)?;
        }
    }

    /// Undoes the one firing of a gain, after those that followed it in the levels below.
    fn undo(&mut self, mut level: usize, mut gain: Gain) -> Result<()> {
        if self.backwards.len() >= LONGEST_RUN {
            return Err(Setback::Declined("its trace is too long to write down"));
        } else if self.saturation.budget.is_spent() {
            return Err(Setback::OutOfTime);
        }
        let mut actions = Actions::new();
        loop {
            self.states[level] = gain.from;
            actions.extend((gain.firing.action != IDLE).then_some((level, gain.firing.action)));
            if gain.firing.rest == DONE {
                self.backwards.push((self.saturation.events.transitions[&actions] as u32, 1));
                return Ok(());
            }
            level += 1;
            gain = self.rewind(level, Seed::Image(gain.firing.rest, gain.source))?;
        }
    }
}
