//! The tasks that wait and those that run.
//!
//! A *line* holds waiting tasks of which only the first can be next. The tasks of one engine that
//! have not had a slice yet differ only in when they were made, so they stand in one line, and
//! choosing a task takes no longer for thousands of goals. Any other task has a line of its own.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::Options;
use super::failover::Failover;
use super::stage::{Stage, StagedEngine, StagedGoal};
use super::task::{LONGEST_SLICE, Task, Yield};
use crate::prove::engines::{Goal, Means, Serves};

/// What is owed to the engines that precompute, and then answer every goal, and also to the walks that
/// watch every goal: this share of the time that all tasks have had, beyond a head start for the
/// others. On a large net, first slices for each goal would otherwise take all the time.
const OWED_SHARE: f64 = 0.2;
const HEAD_START: Duration = Duration::from_millis(200);
/// On a large net, the head start before precomputing is longer by so many of its set-up times.
const SETUPS_AHEAD: f64 = 15.0;
/// So many workers find work among the tasks of one goal. Each further one gets a spare walk.
const WORKERS_WITHOUT_SPARES: usize = 2;

pub struct Queue<'a> {
    options: &'a Options,
    /// The furthest clock of a task for one goal that was given a slice.
    now: f64,
    /// The time that all tasks have had, and what engines that precompute have had since their last success.
    pub spent: Duration,
    spent_precomputing: Duration,
    /// The time that tasks for all goals have had.
    spent_on_shared_walks: Duration,
    /// None is empty.
    lines: Vec<VecDeque<Task<'a>>>,
    tickets: u64,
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
            spent_precomputing: Duration::ZERO,
            spent_on_shared_walks: Duration::ZERO,
            lines: Vec::new(),
            tickets: 0,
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
            let born = self.now;
            let task = |racer, copy| Task {
                stage: stage.clone(),
                engine: engine.clone(),
                goal: goal.cloned(),
                racer,
                copy,
                born,
                ticket: 0,
                spent: Duration::ZERO,
                slices: 0,
                job: None,
                grown: 0,
            };
            if engine.profile.means == Means::Solver {
                (0..self.options.solvers.len()).for_each(|racer| self.join(task(Some(racer), 0)));
            } else {
                let has_spares = goal.is_none() && engine.profile.means == Means::Walking;
                let spares = self.options.jobs.saturating_sub(WORKERS_WITHOUT_SPARES);
                let last = if has_spares && self.options.seed.is_none() { spares } else { 0 };
                (0..=last).for_each(|copy| self.join(task(None, copy)));
            }
        }
    }

    fn join(&mut self, mut task: Task<'a>) {
        self.tickets += 1;
        task.ticket = self.tickets;
        let is_alike = |first: &Task<'a>| {
            (first.slices, first.racer, first.is_spare()) == (0, task.racer, task.is_spare())
                && Arc::ptr_eq(&first.engine, &task.engine)
                && Arc::ptr_eq(&first.stage, &task.stage)
        };
        match self.lines.iter_mut().find(|line| task.slices == 0 && is_alike(&line[0])) {
            Some(line) => line.push_back(task),
            None => self.lines.push(VecDeque::from([task])),
        }
    }

    /// Ends the waiting tasks that `is_over` picks.
    pub fn end(&mut self, is_over: impl Fn(&Task) -> bool) {
        for line in self.lines.iter_mut().filter(|line| line.iter().any(&is_over)) {
            let mut tasks = Vec::from(std::mem::take(line));
            self.ended.extend(tasks.extract_if(.., |task| is_over(task)));
            *line = tasks.into();
        }
        self.lines.retain(|line| !line.is_empty());
    }

    /// Ends tasks at the head of each line, until one is still of use.
    fn end_useless(&mut self, solvers: &Failover) {
        let is_useless = |task: &Task| {
            task.is_moot() || task.racer.is_some_and(|racer| solvers.solver(racer).is_none())
        };
        self.lines.retain_mut(|line| {
            while line.front().is_some_and(is_useless) {
                self.ended.extend(line.pop_front());
            }
            !line.is_empty()
        });
    }

    pub fn is_walking(&self) -> bool {
        self.running.iter().any(|engine| engine.profile.means == Means::Walking)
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
        walk_must_wait: bool,
        is_spare: bool,
    ) -> Option<(Task<'a>, Duration)> {
        self.end_useless(solvers);
        let clock = |task: &Task| {
            let is_running = || self.running.iter().any(|engine| Arc::ptr_eq(engine, &task.engine));
            match task.engine.profile.serves {
                _ if walk_must_wait && task.walks() || task.is_spare() != is_spare => None,
                _ if task.engine.engine.is_blocked() => None,
                Serves::OneGoalAtATime | Serves::OneGoalAfterPrecomputing if is_running() => None,
                Serves::OneGoal if task.is_long_first_try() && is_running() => None,
                Serves::AllGoals => {
                    Some(watched(task)).filter(|&goals| goals > 0).map(|goals| task.clock(goals))
                }
                _ => Some(task.clock(1)),
            }
        };
        let ready = self.lines.iter().enumerate().filter_map(|(index, line)| {
            let task = &line[0];
            clock(task).map(|clock| (!self.goes_first(task), clock, task.ticket, index))
        });
        let (is_in_turn, clock, _, next) =
            ready.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.cmp(&b.2)))?;
        let task = self.lines[next].pop_front().expect("no line is empty");
        if self.lines[next].is_empty() {
            self.lines.swap_remove(next);
        }
        if task.goal.is_some() && is_in_turn {
            self.now = self.now.max(clock);
        }
        self.running.push(task.engine.clone());
        // Ending a slice costs a solver its session, which is a waste when no other task waits.
        let is_alone = self.lines.is_empty() && !has_chores && task.racer.is_some();
        let streak = task.streak().filter(|_| !is_in_turn).unwrap_or_default();
        let slice = if is_alone { LONGEST_SLICE } else { task.slice().max(streak) };
        Some((task, slice))
    }

    /// Whether the task is owed time or has a streak, so that its clock does not matter.
    fn goes_first(&self, task: &Task) -> bool {
        let Some(beyond_head_start) = self.spent.checked_sub(HEAD_START) else { return false };
        if task.goal.is_none() {
            self.spent_on_shared_walks < beyond_head_start.mul_f64(OWED_SHARE)
        } else if task.precomputes() {
            let setups = Duration::from_secs_f64(SETUPS_AHEAD * task.setup() / 1000.0);
            self.spent_precomputing < beyond_head_start.saturating_sub(setups).mul_f64(OWED_SHARE)
        } else {
            task.streak().is_some()
        }
    }

    /// Counts a slice.
    pub fn charge(&mut self, task: &mut Task, spent: Duration, yielded: Yield) {
        task.charge(spent, yielded);
        self.spent += spent;
        if task.goal.is_none() {
            self.spent_on_shared_walks += spent;
        } else if task.precomputes() {
            self.spent_precomputing = if yielded.settles_goal() {
                Duration::ZERO
            } else {
                self.spent_precomputing + spent
            };
        }
    }

    /// Takes a task back after its slice. It runs again if `again`.
    pub fn give_back(&mut self, task: Task<'a>, again: bool) {
        let position = self.running.iter().position(|engine| Arc::ptr_eq(engine, &task.engine));
        self.running.swap_remove(position.expect("the task was taken from this queue"));
        if again { self.join(task) } else { self.ended.push(task) }
    }
}
