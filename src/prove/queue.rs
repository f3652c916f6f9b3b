//! The tasks of a stage. The one whose clock is furthest behind goes next.

use std::sync::Arc;
use std::time::Duration;

use super::goal::Goal;
use super::lanes::Lanes;
use super::schedule::{Engine, Load, Task};
use super::{Method, Options};
use crate::smt::Logic;

/// Ending a slice costs a solver its session, which is a waste when no other task waits.
const UNCONTESTED_SLICE: Duration = Duration::from_secs(3600);

pub struct Queue<'a> {
    options: &'a Options,
    load: Load,
    /// The furthest clock of a task for one goal that was given a slice.
    now: f64,
    waiting: Vec<Task>,
    running: Vec<Engine>,
    /// Goals whose whole state space was searched: no walk will ever meet them.
    searched: Vec<Arc<Goal>>,
}

impl<'a> Queue<'a> {
    pub fn new(options: &'a Options, arcs: usize) -> Self {
        let (waiting, running, searched) = Default::default();
        let mut queue =
            Self { options, load: Load::default(), now: 0.0, waiting, running, searched };
        queue.restart(arcs);
        queue
    }

    /// Forgets the tasks that wait, for a new stage with so many arcs.
    pub fn restart(&mut self, arcs: usize) {
        self.load = Load { arcs, ..Load::default() };
        self.waiting.clear();
        if self.options.uses(Method::Walk) {
            self.waiting.push(Task::new(Engine::RandomWalks, None, None, self.now));
        }
    }

    pub fn add(&mut self, goal: &Arc<Goal>) {
        for &method in self.options.methods() {
            let lanes = if method.needs_solver() { self.options.solvers.len() } else { 1 };
            for &engine in Engine::of(method) {
                for lane in (0..lanes).map(|lane| method.needs_solver().then_some(lane)) {
                    self.waiting.push(Task::new(engine, Some(goal.clone()), lane, self.now));
                }
            }
        }
    }

    /// A search saw every marking. That is no proof, but it ends the walks for this goal.
    pub fn searched_through(&mut self, goal: &Arc<Goal>) {
        self.waiting.retain(|task| !(task.is_for(goal) && task.engine.method() == Method::Walk));
        self.searched.retain(|goal| !goal.is_closed());
        self.searched.push(goal.clone());
    }

    pub fn is_walkable(&self, goal: &Arc<Goal>) -> bool {
        !self.searched.iter().any(|searched| Arc::ptr_eq(searched, goal))
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    /// The next task with its slice, unless all have to wait for those that run.
    pub fn take(&mut self, walkable_goals: usize, lanes: &Lanes) -> Option<(Task, Duration)> {
        self.waiting.retain(|task| {
            task.goal.as_ref().is_none_or(|goal| !goal.is_closed())
                && task.lane.is_none_or(|lane| lanes.solver(lane).is_some())
        });
        self.load.walkable_goals = walkable_goals;
        // With a seed, walks take turns, so that what they find does not depend on timing.
        let walk_must_wait = self.options.seed.is_some()
            && self.running.iter().any(|engine| engine.method() == Method::Walk);
        let is_ready = |task: &Task| match task.engine {
            Engine::RandomWalks => walkable_goals > 0 && !walk_must_wait,
            Engine::Search(_) => !walk_must_wait,
            Engine::Backward => !self.running.contains(&Engine::Backward),
            _ => true,
        };
        let ready = self.waiting.iter().enumerate().filter(|(_, task)| is_ready(task));
        let (clock, next) = ready
            .map(|(index, task)| (task.clock(&self.load), index))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let task = self.waiting.remove(next);
        if task.goal.is_some() {
            self.now = self.now.max(clock);
        }
        self.running.push(task.engine);
        let is_alone = self.waiting.is_empty() && task.lane.is_some();
        let slice = if is_alone { UNCONTESTED_SLICE } else { task.slice(&self.load) };
        Some((task, slice))
    }

    /// Takes a task back after a slice that counts as `spent`. It runs again if `again`.
    /// It `has_won` if it found a trace or an invariant.
    pub fn give_back(&mut self, mut task: Task, spent: Duration, has_won: bool, again: bool) {
        if let Some(position) = self.running.iter().position(|&engine| engine == task.engine) {
            self.running.swap_remove(position);
        }
        if task.engine == Engine::StateEquation(Logic::Rationals) {
            self.load.drought = if has_won { Duration::ZERO } else { self.load.drought + spent };
        }
        task.spent += spent;
        task.slices += 1;
        self.waiting.extend(again.then_some(task));
    }
}
