//! Hands out chores and tasks, and charges their time to the properties when they come back.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::{OpenGoal, OpenProperty, State};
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

impl<'a> State<'a> {
    /// A chore with its slice: one that is due, or any for a worker that `has_no_task`.
    pub fn take_chore(&mut self, has_no_task: bool) -> Option<(Chore<'a>, Duration)> {
        let is_about_behaviour = self.open.values().any(|open| open.is_about_behaviour);
        let students =
            self.open.iter_mut().filter(|(_, open)| self.chores.has_studies && open.needs_study());
        let student = students
            .min_by_key(|(_, open)| open.studied)
            .filter(|_| has_no_task || self.chores.is_study_due(self.queue.spent));
        let is_enumeration_due =
            self.chores.is_enumeration_due(self.queue.spent, is_about_behaviour);
        let chore = if let Some((&property, open)) = student.filter(|_| !is_enumeration_due) {
            let (time_left, slice) =
                (open.enter(self.options.timeout), chores::slice(open.studied));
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
    pub fn assign(&mut self, is_spare: bool) -> Option<Assignment<'a>> {
        self.close_empty_stages();
        let watched = |task: &Task| watched(&self.open, task).count();
        let has_chores = self.chores.enumeration_waits
            || self.chores.running > 0
            || self.open.values().any(OpenProperty::needs_study);
        let (task, slice) = self.queue.take(watched, &self.solvers, has_chores, is_spare)?;
        let goals: Vec<_> = match &task.goal {
            Some(goal) => vec![goal.clone()],
            None => self::watched(&self.open, &task).cloned().collect(),
        };
        let charged = Some(goals[0].property)
            .filter(|&first| goals.iter().all(|goal| goal.property == first));
        let time_left =
            charged.and_then(|property| self.open.get_mut(&property)?.enter(self.options.timeout));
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
