//! Hands out chores and tasks, and charges their time to the properties when they come back.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::{OpenGoal, OpenProperty, OpenStage, Restaging, State};
use crate::prove::engines::Goal;
use crate::prove::questions::Enumeration;
use crate::prove::scheduler::chores::{self, Chore};
use crate::prove::scheduler::task::{Task, Yield};
use crate::smt::Solver;

/// A task with what it needs for one slice.
pub struct Assignment<'a> {
    pub task: Task<'a>,
    pub goals: Vec<Arc<Goal>>,
    pub solver: Option<&'a Solver>,
    pub slice: Duration,
    /// What is left of the property's time.
    pub time_left: Option<Duration>,
    /// The property whose clock runs, unless several share the slice.
    charged: Option<usize>,
}

/// What a worker does between two turns at the lock.
pub enum Work<'a> {
    Restaging(Vec<Restaging<'a>>),
    Chore(Chore<'a>, Duration),
    Task(Assignment<'a>),
}

impl<'a> State<'a> {
    /// `None` if a worker has to wait for the others.
    pub fn next_work(&mut self) -> Option<Work<'a>> {
        if !self.walk_must_wait()
            && let Some(stages) = self.begin_restaging()
        {
            Some(Work::Restaging(stages))
        } else if let Some((chore, slice)) = self.take_chore(false) {
            Some(Work::Chore(chore, slice))
        } else if let Some(assignment) = self.assign(false) {
            Some(Work::Task(assignment))
        } else if let Some((chore, slice)) = self.take_chore(true) {
            Some(Work::Chore(chore, slice))
        } else {
            self.assign(true).map(Work::Task)
        }
    }

    /// With a seed, walks, studies and reductions take turns, so that what they find does not
    /// depend on timing.
    fn walk_must_wait(&self) -> bool {
        self.options.seed.is_some()
            && (self.queue.is_walking() || self.chores.studying > 0 || self.is_restaging)
    }

    /// A chore with its slice: one that is due, or any for a worker that `has_no_task`.
    fn take_chore(&mut self, has_no_task: bool) -> Option<(Chore<'a>, Duration)> {
        let is_about_behaviour = self.open_about_behaviour > 0;
        let may_study = self.chores.has_studies
            && !self.walk_must_wait()
            && (has_no_task || self.chores.is_study_due(self.queue.spent));
        let students = self.students.iter().copied().take_while(|_| may_study);
        let student = students.min_by_key(|property| self.open[property].studied);
        let is_enumeration_due =
            self.chores.is_enumeration_due(self.queue.spent, is_about_behaviour);
        let chore = if let Some(property) = student.filter(|_| !is_enumeration_due) {
            let open = self.open.get_mut(&property)?;
            self.chores.studying += 1;
            let (time_left, slice) = (open.enter(), chores::slice(open.studied));
            (Chore::Study(self.begin_consulting(property)?, time_left), slice)
        } else if is_enumeration_due
            || has_no_task
                && (self.chores.may_enumerate() || self.chores.enumeration_waits && self.is_idle())
        {
            self.chores.enumeration_waits = false;
            (
                Chore::Enumerate(
                    self.chores.enumeration.take(),
                    self.open.keys().copied().collect(),
                ),
                chores::slice(self.chores.enumerated),
            )
        } else {
            return None;
        };
        self.chores.running += 1;
        Some(chore)
    }

    pub fn end_study(&mut self, property: usize, elapsed: Duration) {
        self.chores.running -= 1;
        self.chores.studying -= 1;
        self.chores.studied += elapsed;
        if let Some(open) = self.open.get_mut(&property) {
            open.leave();
            open.studied += elapsed;
        }
    }

    /// Takes the enumeration back, if it can go on.
    pub fn end_enumerating(
        &mut self,
        enumeration: Option<Box<Enumeration<'a>>>,
        properties: &[usize],
        elapsed: Duration,
    ) {
        self.chores.running -= 1;
        self.chores.enumerated += elapsed;
        (self.chores.enumeration_waits, self.chores.enumeration) =
            (enumeration.is_some(), enumeration);
        self.share_out(properties, elapsed);
    }

    /// Charges a slice that served several goals to their properties, in equal parts.
    fn share_out(&mut self, properties: &[usize], elapsed: Duration) {
        for property in properties {
            if let Some(open) = self.open.get_mut(property).filter(|open| open.workers == 0) {
                open.used += elapsed / properties.len() as u32;
            }
        }
    }

    /// The next task, unless a worker has to wait for the others, or the next spare one.
    fn assign(&mut self, is_spare: bool) -> Option<Assignment<'a>> {
        self.close_empty_stages();
        let watched = |task: &Task| {
            let is_its_own = |open: &&OpenStage| std::ptr::addr_eq(&*open.stage, &*task.stage);
            let stage = self.stages.iter().find(is_its_own);
            stage.map_or(0, |open| if task.walks() { open.walkable_goals } else { open.goals })
        };
        let has_chores =
            self.chores.enumeration_waits || self.chores.running > 0 || !self.students.is_empty();
        let walk_must_wait = self.walk_must_wait();
        let (task, slice) =
            self.queue.take(watched, &self.solvers, has_chores, walk_must_wait, is_spare)?;
        let goals: Vec<_> = match &task.goal {
            Some(goal) => vec![goal.clone()],
            None => self::watched(&self.open, &task).cloned().collect(),
        };
        let charged = Some(goals[0].property)
            .filter(|&first| goals.iter().all(|goal| goal.property == first));
        let time_left = charged.and_then(|property| self.open.get_mut(&property)?.enter());
        let solver = task.racer.and_then(|racer| self.solvers.solver(racer));
        Some(Assignment { task, goals, solver, slice, time_left, charged })
    }

    /// Takes a task back after its slice. It runs again if `again`.
    pub fn release(
        &mut self,
        assignment: Assignment<'a>,
        elapsed: Duration,
        yielded: Yield,
        again: bool,
    ) {
        let Assignment { mut task, goals, charged, slice, .. } = assignment;
        match charged {
            Some(property) => {
                self.open.get_mut(&property).into_iter().for_each(OpenProperty::leave)
            }
            None => {
                self.share_out(&Vec::from_iter(goals.iter().map(|goal| goal.property)), elapsed)
            }
        }
        let counted = if self.options.seed.is_some() && task.walks() { slice } else { elapsed };
        self.queue.charge(&mut task, counted, yielded);
        let again = again && self.position_of(&task.stage).is_some();
        self.queue.give_back(task, again);
    }
}

/// The goals that a task for all goals of its stage would work on.
fn watched<'s>(
    open: &'s BTreeMap<usize, OpenProperty>,
    task: &Task,
) -> impl Iterator<Item = &'s Arc<Goal>> {
    let (stage, walks) = (Arc::as_ptr(&task.stage).addr(), task.walks());
    let goals = open.values().flat_map(|open| open.goals.values());
    let is_watched = move |goal: &&OpenGoal| {
        Arc::as_ptr(&goal.staged.stage).addr() == stage && (goal.is_walkable || !walks)
    };
    goals.filter(is_watched).map(|goal| &goal.staged.goal)
}
