//! For a question with a target for each transition or each place, of which one that cannot be met
//! decides it. A goal for each of thousands would keep the scheduler busier than the engines, so a
//! sweep meets most targets, and a few of the rest have a goal at any time.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::Study;
use crate::certificate::Trace;
use crate::model::Effect;
use crate::prove::logic::{Result, sequence};
use crate::prove::net::{Sweep, Target, TokenGame};

/// How many targets have a goal at first. One more may with every few slices, in case those are hard.
const FIRST_GOALS: usize = 12;
const SLICES_PER_GOAL: usize = 8;
/// The sweep rests after this many slices that meet nothing, and as many more as it has had before.
const LEAST_PATIENCE: usize = 60;

pub struct Backlog<'a> {
    game: &'a TokenGame<'a>,
    sweep: Sweep,
    /// Together they meet the targets that are closed.
    traces: Vec<Trace>,
    /// Without walks, every target has a goal from the start.
    may_walk: bool,
    has_looked_at_structure: bool,
    asked: BTreeSet<Target>,
    slices: usize,
    last_success: usize,
    rng: Rng,
}

impl<'a> Backlog<'a> {
    /// Each pair is a transition and a target that its firing meets.
    pub fn new(
        game: &'a TokenGame,
        is_open: Vec<bool>,
        pairs: Vec<(usize, Target)>,
        may_walk: bool,
    ) -> Self {
        Self {
            game,
            sweep: Sweep::new(game.moves(), is_open, pairs, 0),
            traces: Vec::new(),
            may_walk,
            has_looked_at_structure: false,
            asked: BTreeSet::new(),
            slices: 0,
            last_success: 0,
            rng: Rng::with_seed(0),
        }
    }

    pub fn is_open(&self, target: Target) -> bool {
        self.sweep.is_open(target)
    }

    pub fn needs_study(&self) -> bool {
        self.may_walk && self.slices < 2 * self.last_success + LEAST_PATIENCE
    }

    pub fn study(&mut self, study: &Study) -> Result<()> {
        let (walker, known) = (&mut self.game.walker(&[]), self.sweep.runs.len());
        self.slices += 1;
        loop {
            self.sweep.episode(walker, &mut |_, _| {});
            if self.sweep.open == 0 || study.slice.is_spent() {
                break;
            }
        }
        for run in &self.sweep.runs[known..] {
            let trace = self.game.trace(run);
            self.game.end_of(&trace)?;
            self.traces.push(trace);
            self.last_success = self.slices;
        }
        Ok(())
    }

    /// Takes the trace to a goal. That wakes the sweep, which may get further from its end.
    pub fn add(&mut self, trace: Trace) {
        sequence::fired(&trace.steps)
            .for_each(|transition| self.sweep.close_targets_of(transition));
        self.sweep.runs.extend(TokenGame::run(&trace.steps).filter(|_| trace.initial.is_empty()));
        self.traces.push(trace);
        self.last_success = self.slices;
    }

    /// The traces that meet all targets, once there are such.
    pub fn traces(&mut self) -> Option<Vec<Trace>> {
        (self.sweep.open == 0).then(|| std::mem::take(&mut self.traces))
    }

    /// The targets that are to get a goal now.
    pub fn next_targets(&mut self) -> Vec<Target> {
        if self.may_walk && !std::mem::replace(&mut self.has_looked_at_structure, true) {
            let structure = self.game.structure();
            let cannot_be_met = |&target: &Target| {
                self.sweep.moves_of(target).iter().all(|&one| !structure.may_fire(one as usize))
            };
            let impossible: Vec<_> =
                self.sweep.open_targets().filter(cannot_be_met).take(1).collect();
            self.asked.extend(&impossible);
            return impossible;
        }
        self.asked.retain(|&target| self.sweep.is_open(target));
        let most = match self.needs_study() {
            true => FIRST_GOALS + self.slices / SLICES_PER_GOAL,
            false if self.may_walk => FIRST_GOALS + self.slices,
            false => usize::MAX,
        };
        // New goals may need a new stage, so they come in batches.
        if self.asked.len() > most / 2 || self.may_walk && self.slices == 0 {
            return Vec::new();
        }
        let mut waiting: Vec<_> =
            self.sweep.open_targets().filter(|one| !self.asked.contains(one)).collect();
        if waiting.len() > most - self.asked.len() {
            self.rng.shuffle(&mut waiting);
            waiting.sort_by_cached_key(|&target| !self.is_on_frontier(target));
            waiting.truncate(most - self.asked.len());
        }
        self.asked.extend(&waiting);
        waiting
    }

    /// Whether each input of some transition of the target has been seen marked. Such a target is
    /// the nearest to be met, and the easiest to rule out, since all beyond it depend on it.
    fn is_on_frontier(&self, target: Target) -> bool {
        let was_seen =
            |effect: &Effect| effect.at_least == 0 || self.sweep.was_marked[effect.place()];
        let mut transitions = self.sweep.moves_of(target).iter();
        transitions
            .any(|&transition| self.game.net.effects(transition as usize).iter().all(was_seen))
    }
}
