//! The tasks that wait and those that run.

use std::sync::Arc;
use std::time::Duration;

use super::Options;
use super::failover::Failover;
use super::stage::{Stage, StagedEngine, StagedGoal};
use super::task::Task;
use crate::prove::engines::{Goal, Means, Serves};

/// Ending a slice costs a solver its session, which is a waste when no other task waits.
const UNCONTESTED_SLICE: Duration = Duration::from_secs(3600);

/// What is owed to the engines that answer every goal after one effort: this share of the time that
/// all tasks have had, beyond a head start for the others.
const OWED_SHARE: f64 = 0.2;
const HEAD_START: Duration = Duration::from_millis(200);
/// So many workers find work among the tasks of one goal. Each further one gets a spare walk.
const WORKERS_WITHOUT_SPARES: usize = 2;

pub struct Queue<'a> {
    options: &'a Options,
    /// The furthest clock of a task for one goal that was given a slice.
    now: f64,
    /// The time that all tasks have had, and what such engines have had since their last success.
    pub spent: Duration,
    spent_on_efforts: Duration,
    waiting: Vec<Task<'a>>,
    running: Vec<Arc<StagedEngine>>,
    /// Tasks that are over. Dropping one can take long, so a worker does it outside the lock.
    pub ended: Vec<Task<'a>>,
}

impl<'a> Queue<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            now: 0.0,
            spent: Duration::ZERO,
            spent_on_efforts: Duration::ZERO,
            waiting: Vec::new(),
            running: Vec::new(),
            ended: Vec::new(),
        }
    }

    /// Adds the tasks that serve all goals of a stage.
    pub fn add_stage(&mut self, stage: &Arc<Stage<'a>>) {
        self.add(stage, None);
    }

    pub fn add_goal(&mut self, staged: &StagedGoal<'a>) {
        self.add(&staged.stage, Some(&staged.goal));
    }

    fn add(&mut self, stage: &Arc<Stage<'a>>, goal: Option<&Arc<Goal>>) {
        for engine in &stage.engines {
            if (engine.profile.serves == Serves::AllGoals) != goal.is_none() {
                continue;
            }
            let task = |racer, copy| Task {
                stage: stage.clone(),
                engine: engine.clone(),
                goal: goal.cloned(),
                racer,
                copy,
                born: self.now,
                spent: Duration::ZERO,
                slices: 0,
                job: None,
                grown: 0,
            };
            if engine.profile.means == Means::Solver {
                self.waiting
                    .extend((0..self.options.solvers.len()).map(|racer| task(Some(racer), 0)));
            } else {
                let has_spares = goal.is_none() && engine.profile.means == Means::Walking;
                let spares = self.options.jobs.saturating_sub(WORKERS_WITHOUT_SPARES);
                let last = if has_spares && self.options.seed.is_none() { spares } else { 0 };
                self.waiting.extend((0..=last).map(|copy| task(None, copy)));
            }
        }
    }

    /// Ends the waiting tasks that `is_over` picks.
    pub fn end(&mut self, is_over: impl Fn(&Task) -> bool) {
        self.ended.extend(self.waiting.extract_if(.., |task| is_over(task)));
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    /// The next task with its slice, unless all have to wait for those that run. `watched` says how
    /// many goals a task for all goals of a stage would serve. Spare tasks are asked for apart.
    pub fn take(
        &mut self,
        watched: impl Fn(&Task) -> usize,
        solvers: &Failover,
        has_chores: bool,
        is_spare: bool,
    ) -> Option<(Task<'a>, Duration)> {
        self.end(|task| {
            task.goal.as_ref().is_some_and(|goal| goal.is_closed())
                || task.racer.is_some_and(|racer| solvers.solver(racer).is_none())
        });
        // With a seed, walks take turns, so that what they find does not depend on timing.
        let walk_must_wait = self.options.seed.is_some()
            && self.running.iter().any(|engine| engine.profile.means == Means::Walking);
        let clock = |task: &Task| {
            let is_running = || self.running.iter().any(|engine| Arc::ptr_eq(engine, &task.engine));
            match task.engine.profile.serves {
                _ if walk_must_wait && task.walks() || task.is_spare() != is_spare => None,
                Serves::OneGoalAtATime | Serves::EachGoalAfterOneEffort if is_running() => None,
                Serves::AllGoals => {
                    Some(watched(task)).filter(|&goals| goals > 0).map(|goals| task.clock(goals))
                }
                _ => Some(task.clock(1)),
            }
        };
        let is_owed =
            self.spent_on_efforts < self.spent.saturating_sub(HEAD_START).mul_f64(OWED_SHARE);
        let can_wait = |index: usize| !(is_owed && self.waiting[index].is_effort());
        let ready =
            self.waiting.iter().enumerate().filter_map(|(index, task)| Some((clock(task)?, index)));
        let (clock, next) =
            ready.min_by(|a, b| can_wait(a.1).cmp(&can_wait(b.1)).then(a.0.total_cmp(&b.0)))?;
        if self.waiting[next].goal.is_some() && can_wait(next) {
            self.now = self.now.max(clock);
        }
        let task = self.waiting.remove(next);
        self.running.push(task.engine.clone());
        let is_alone = self.waiting.is_empty() && !has_chores && task.racer.is_some();
        let slice = if is_alone { UNCONTESTED_SLICE } else { task.slice() };
        Some((task, slice))
    }

    /// Counts a slice, in which the task `has_won` if it found a trace or an invariant.
    pub fn charge(&mut self, task: &mut Task, spent: Duration, has_won: bool) {
        task.charge(spent, has_won);
        self.spent += spent;
        if task.is_effort() {
            self.spent_on_efforts =
                if has_won { Duration::ZERO } else { self.spent_on_efforts + spent };
        }
    }

    /// Takes a task back after its slice. It runs again if `again`.
    pub fn give_back(&mut self, task: Task<'a>, again: bool) {
        let position = self.running.iter().position(|engine| Arc::ptr_eq(engine, &task.engine));
        self.running.swap_remove(position.expect("the task was taken from this queue"));
        if again { self.waiting.push(task) } else { self.ended.push(task) }
    }
}
