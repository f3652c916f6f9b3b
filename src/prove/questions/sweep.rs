//! Runs that fire as many wanted transitions as they can. A goal for each of thousands would keep
//! the scheduler busier than the engines, so only those that a sweep leaves become goals.

use std::sync::Arc;

use crate::certificate::Trace;
use crate::prove::logic::predicate::Predicate;
use crate::prove::logic::sequence;
use crate::prove::net::{Chooser, Planner, Run, Table, TokenGame, Walker, needed_for};

/// A transition or a place of the question, by position. Any of some transitions will do for it.
pub type Target = usize;

/// A longer walk would hold up the findings of the engines.
const LONGEST_WALK: usize = 1 << 16;
/// After one exploration, plans are tried until they have failed for this many times its work.
const PLANNING_SHARE: u64 = 3;
/// In basic steps: what an episode costs before its first firing, and what a plan and a step do.
const WORK_PER_EPISODE: u64 = 1_000;
const WORK_PER_PLAN: u64 = 100;
const WORK_PER_STEP: u64 = 10;
/// An episode that meets a target counts as this many times cheaper.
const REWARD: u64 = 8;

#[derive(Clone, Copy)]
enum Start {
    Initial,
    /// Where an earlier run ends, since new transitions often lie beyond recent ones.
    Earlier,
    /// Where a wanted transition was enabled, and another one was fired.
    Missed,
}

#[derive(Clone, Copy)]
enum Way {
    Walk,
    Plans,
}

const EPISODES: [(Start, Way); 5] = [
    (Start::Initial, Way::Walk),
    (Start::Initial, Way::Plans),
    (Start::Missed, Way::Walk),
    (Start::Earlier, Way::Walk),
    (Start::Earlier, Way::Plans),
];

pub struct Sweep<'a> {
    game: &'a TokenGame<'a>,
    /// By transition, and the other way round.
    targets: Table<Target>,
    transitions: Table<u32>,
    is_open: Vec<bool>,
    pub open: usize,
    /// By transition: how many of its targets are open.
    open_targets: Vec<u32>,
    /// By place: whether some run has had tokens there.
    pub was_marked: Vec<bool>,
    /// Together they meet the targets that are closed.
    pub traces: Vec<Trace>,
    earlier: Vec<Run>,

    walker: Walker<'a>,
    chooser: Chooser,
    run: Run,
    /// The targets that this run has met and that no trace has yet, with the positions of their steps.
    met: Vec<(usize, Target)>,
    /// Wanted transitions, each with the length of the run at which it was enabled.
    sighted: Vec<(u32, usize)>,
    passed_over: Vec<(u32, usize)>,
    missed: Vec<(u32, usize, Arc<Run>)>,
    /// By kind of episode: the one that is furthest behind goes next.
    clocks: [u64; EPISODES.len()],
}

impl<'a> Sweep<'a> {
    /// Each pair is a transition and a target that its firing meets.
    pub fn new(game: &'a TokenGame, is_open: Vec<bool>, pairs: Vec<(usize, Target)>) -> Self {
        let net = game.net;
        let mut open_targets = vec![0; net.transitions.len()];
        pairs.iter().for_each(|&(transition, target)| {
            open_targets[transition] += u32::from(is_open[target])
        });
        let by_target = pairs.iter().map(|&(transition, target)| (target, transition as u32));
        Self {
            game,
            transitions: Table::new(is_open.len(), by_target.collect()),
            targets: Table::new(net.transitions.len(), pairs),
            open: is_open.iter().filter(|&&is_open| is_open).count(),
            is_open,
            open_targets,
            was_marked: net.initial_marking.iter().map(|&tokens| tokens > 0).collect(),
            traces: Vec::new(),
            earlier: Vec::new(),
            walker: game.walker(&[]),
            chooser: Chooser::new(0, game.moves()),
            run: Run::new(),
            met: Vec::new(),
            sighted: Vec::new(),
            passed_over: Vec::new(),
            missed: Vec::new(),
            clocks: [0; EPISODES.len()],
        }
    }

    pub fn is_open(&self, target: Target) -> bool {
        self.is_open[target]
    }

    pub fn open_targets(&self) -> impl Iterator<Item = Target> {
        (0..self.is_open.len()).filter(|&target| self.is_open[target])
    }

    pub fn transitions(&self, target: Target) -> &[u32] {
        self.transitions.row(target)
    }

    fn set_open(&mut self, target: Target, is_open: bool) {
        self.is_open[target] = is_open;
        let change = if is_open { 1 } else { -1 };
        self.open = self.open.wrapping_add_signed(change);
        for &transition in self.transitions.row(target) {
            let count = &mut self.open_targets[transition as usize];
            *count = count.wrapping_add_signed(change as i32);
        }
    }

    fn is_wanted(&self, transition: u32) -> bool {
        self.open_targets[transition as usize] > 0
    }

    /// Closes the open targets of a transition, and returns them.
    fn close_targets_of(&mut self, transition: usize) -> Vec<Target> {
        let mut closed = self.targets.row(transition).to_vec();
        closed.retain(|&target| self.is_open[target]);
        closed.iter().for_each(|&target| self.set_open(target, false));
        closed
    }

    /// Takes a trace that was found elsewhere, and replayed there.
    pub fn add(&mut self, trace: Trace) {
        for transition in sequence::fired(&trace.steps) {
            self.close_targets_of(transition);
        }
        self.earlier.extend(TokenGame::run(&trace.steps).filter(|_| trace.initial.is_empty()));
        self.traces.push(trace);
    }

    /// Notes a step that the walker has just made, and the wanted transitions that it has enabled.
    fn note(&mut self, (transition, times): (u32, i64)) {
        if self.is_wanted(transition) {
            let (closed, position) = (self.close_targets_of(transition as usize), self.run.len());
            self.met.extend(closed.into_iter().map(|target| (position, target)));
        }
        self.run.push((transition, times));
        let moves = self.walker.moves;
        for &(place, delta) in moves.changes.row(transition as usize) {
            self.was_marked[place as usize] |= delta > 0;
            let tokens = self.walker.marking[place as usize];
            let before = tokens.wrapping_sub(delta.wrapping_mul(times));
            for threshold in moves.thresholds.row(place as usize) {
                let is_crossed = (before >= threshold.tokens) != (tokens >= threshold.tokens);
                if is_crossed
                    && self.walker.is_enabled(threshold.of_move)
                    && self.is_wanted(threshold.of_move)
                {
                    self.sighted.push((threshold.of_move, self.run.len()));
                }
            }
        }
        self.walker.work += WORK_PER_STEP;
    }

    fn fire(&mut self, transition: u32, times: i64) {
        self.walker.fire(transition, times);
        self.note((transition, times));
    }

    /// Fires wanted transitions for as long as one is enabled.
    fn fire_wanted(&mut self) {
        while let Some((transition, length)) = self.sighted.pop() {
            if self.is_wanted(transition) && self.walker.is_enabled(transition) {
                self.fire(transition, 1);
            } else if self.is_wanted(transition) {
                self.passed_over.push((transition, length));
            }
        }
    }

    /// Keeps what the run has met as a trace, and takes the run back to a length.
    fn record(&mut self, length: usize) {
        self.fire_wanted();
        let met = std::mem::take(&mut self.met);
        if let Some(&(last, _)) = met.last() {
            let positions: Vec<_> = met.iter().map(|&(position, _)| position).collect();
            let needed = needed_for(self.walker.moves, &self.run[..=last].to_vec(), &positions);
            let trace = self.game.trace(&needed);
            // The walker's arithmetic may have wrapped.
            if self.game.end_of(&trace).is_ok() {
                self.traces.push(trace);
                self.earlier.push(needed);
            } else {
                met.into_iter().for_each(|(_, target)| self.set_open(target, true));
            }
        }
        let mut passed_over = std::mem::take(&mut self.passed_over);
        passed_over.sort_unstable();
        passed_over.dedup_by_key(|&mut (transition, _)| transition);
        passed_over.retain(|&(transition, _)| self.is_wanted(transition));
        if !passed_over.is_empty() && self.missed.len() < self.open_targets.len() {
            let run = Arc::new(self.run.clone());
            self.missed.extend(
                passed_over
                    .into_iter()
                    .map(|(transition, length)| (transition, length, run.clone())),
            );
        }
        for (transition, times) in self.run.drain(length..).rev() {
            self.walker.fire(transition, -times);
        }
    }

    /// Goes to the start of an episode. `None` if there is no such start.
    fn go_to(&mut self, start: Start) -> Option<()> {
        let steps = match start {
            Start::Initial => Run::new(),
            Start::Earlier => {
                let recent = (self.earlier.len() >> self.chooser.rng.u32(..8)).max(1);
                let age = self.chooser.rng.usize(..recent);
                self.earlier.iter().rev().nth(age)?.clone()
            }
            Start::Missed => {
                let open_targets = &self.open_targets;
                let mut latest = std::iter::from_fn(|| self.missed.pop());
                let (transition, length, run) =
                    latest.find(|one| open_targets[one.0 as usize] > 0)?;
                self.walker.work += WORK_PER_STEP * length as u64;
                needed_for(
                    self.walker.moves,
                    &[&run[..length], &[(transition, 1)]].concat(),
                    &[length],
                )
            }
        };
        let wanted = self.walker.enabled.iter().filter(|&&one| self.open_targets[one as usize] > 0);
        self.sighted.extend(wanted.map(|&transition| (transition, 0)));
        self.walker.work += self.walker.enabled.len() as u64;
        steps.into_iter().for_each(|(transition, times)| self.fire(transition, times));
        Some(())
    }

    /// A random walk, which starts its count of steps anew whenever it meets a target.
    fn walk(&mut self, start: Start) {
        let style = self.chooser.draw_style();
        let patience = if let Start::Missed = start { 0 } else { style.length };
        self.fire_wanted();
        let first = self.run.len();
        while self.open > 0
            && self.run.len() < first + LONGEST_WALK
            && self.run.len() < self.met.last().map_or(first, |last| last.0.max(first)) + patience
            && let Some(step) = self.chooser.step(&mut self.walker, &style)
        {
            self.note(step);
            self.fire_wanted();
        }
    }

    /// From one marking, follows a relaxed plan towards each of some wanted transitions.
    fn follow_plans(&mut self) {
        self.sighted.clear();
        let (moves, base, before) = (self.walker.moves, self.run.len(), self.walker.work);
        let mut planner = Planner::new(moves, self.chooser.rng.fork());
        planner.explore(&mut self.walker);
        let mut wanted: Vec<_> =
            (0..moves.len() as u32).filter(|&one| self.is_wanted(one)).collect();
        self.chooser.rng.shuffle(&mut wanted);
        let allowance = PLANNING_SHARE * (self.walker.work - before + WORK_PER_EPISODE);
        let mut failures = 0;
        for transition in wanted {
            if failures > allowance {
                break;
            } else if !self.is_wanted(transition) {
                continue;
            }
            let (goal, before, open) = (
                Predicate::enabled(moves.effects.row(transition as usize)),
                self.walker.work,
                self.open,
            );
            let mut plan =
                planner.plan(&mut self.walker, &goal).map_or(Run::new(), |(_, plan)| plan);
            while !self.walker.is_enabled(transition)
                && let Some(position) = plan.iter().position(|step| self.walker.is_enabled(step.0))
            {
                let (next, wished) = plan.remove(position);
                self.walker.work += position as u64;
                self.fire(next, wished.min(self.walker.most_repetitions(next).unwrap_or(wished)));
            }
            if self.walker.is_enabled(transition) {
                self.fire(transition, 1);
            }
            self.record(base);
            if self.open == open {
                failures += WORK_PER_PLAN + self.walker.work - before;
            }
        }
    }

    /// One more run, or one more batch of plans, of the kind that has paid best.
    pub fn episode(&mut self) {
        let kind = (0..EPISODES.len()).min_by_key(|&kind| self.clocks[kind]).unwrap_or(0);
        let ((start, way), open) = (EPISODES[kind], self.open);
        self.walker.work = WORK_PER_EPISODE;
        match (self.go_to(start), way) {
            (None, _) => {
                // It waits for the others, and gains nothing by that.
                let others = self.clocks.iter().filter(|&&clock| clock > self.clocks[kind]).min();
                self.clocks[kind] = others.unwrap_or(&self.clocks[kind]) + 1;
                return;
            }
            (Some(()), Way::Walk) => self.walk(start),
            (Some(()), Way::Plans) => self.follow_plans(),
        }
        self.record(0);
        let met = open.saturating_sub(self.open) as u64;
        self.clocks[kind] += 1 + self.walker.work / (1 + REWARD * met);
    }
}
