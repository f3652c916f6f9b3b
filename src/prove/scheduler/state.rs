//! The state of a run, which workers share under one lock: the open properties with their goals
//! and clocks, the stages, and the queue. Nothing here takes long.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::chores::{self, Chore, Chores};
use super::consult::{Consultation, Progress, Report};
use super::failover::Failover;
use super::queue::Queue;
use super::stage::{Stage, StagedGoal};
use super::task::Task;
use super::{Decision, Event, Options, Settled, Undecided};
use crate::prove::engines::{Goal, Subject};
use crate::prove::questions::{Enumeration, Inquiry};
use crate::smt::{Solver, SolverError};

/// The time that tasks get before the net is reduced again. Later stages last longer and longer.
const FIRST_STAGE: Duration = Duration::from_millis(100);

struct OpenGoal<'a> {
    staged: StagedGoal<'a>,
    /// No search has seen every marking without meeting it.
    is_walkable: bool,
}

struct OpenProperty<'a> {
    /// `None` while a worker consults it.
    inquiry: Option<Box<dyn Inquiry + 'a>>,
    /// The findings that the inquiry has yet to hear of.
    reports: Vec<Report>,
    goals: BTreeMap<Subject, OpenGoal<'a>>,
    queries: Arc<std::sync::atomic::AtomicU64>,
    /// The clock runs while at least one worker is on the property.
    used: Duration,
    workers: usize,
    since: Instant,
    /// The part of its time that its inquiry had for studies.
    studied: Duration,
    is_about_behaviour: bool,
    /// What to say if every engine stops.
    last_setback: Undecided,
}

impl OpenProperty<'_> {
    fn used(&self) -> Duration {
        self.used + if self.workers > 0 { self.since.elapsed() } else { Duration::ZERO }
    }

    /// Starts the clock for one more worker, and returns what is left of the `timeout`.
    fn enter(&mut self, timeout: Option<Duration>) -> Option<Duration> {
        (self.used, self.since) = (self.used(), Instant::now());
        self.workers += 1;
        Some(timeout?.saturating_sub(self.used))
    }

    fn leave(&mut self) {
        (self.used, self.since) = (self.used(), Instant::now());
        self.workers -= 1;
    }

    fn needs_study(&self) -> bool {
        self.inquiry.as_ref().is_some_and(|inquiry| inquiry.needs_study())
    }
}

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

/// The goals of a stage that has lost some, and so may have a smaller successor.
pub struct Restaging<'a> {
    pub stage: Arc<Stage<'a>>,
    pub goals: Vec<Arc<Goal>>,
}

struct OpenStage<'a> {
    stage: Arc<Stage<'a>>,
    has_lost_goals: bool,
}

pub struct State<'a> {
    options: &'a Options,
    events: Sender<Event>,
    started: Instant,
    open: BTreeMap<usize, OpenProperty<'a>>,
    /// The first is kept even while it has no goal, since new goals usually go there.
    stages: Vec<OpenStage<'a>>,
    /// When to look for a smaller stage next, in the time that all tasks have had.
    next_restaging: Duration,
    is_restaging: bool,
    pub queue: Queue<'a>,
    solvers: Failover<'a>,
    chores: Chores<'a>,
}

impl<'a> State<'a> {
    pub fn new(options: &'a Options, events: Sender<Event>) -> Self {
        Self {
            options,
            events,
            started: Instant::now(),
            open: BTreeMap::new(),
            stages: Vec::new(),
            next_restaging: Duration::ZERO,
            is_restaging: false,
            queue: Queue::new(options),
            solvers: Failover::new(options),
            chores: Chores::new(options),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.open.is_empty()
    }

    pub fn notice(&self, text: String) {
        // Nobody listens any more only when the run is being abandoned.
        let _ = self.events.send(Event::Notice(text));
    }

    pub fn open_property(
        &mut self,
        property: usize,
        inquiry: Box<dyn Inquiry + 'a>,
        is_about_behaviour: bool,
    ) {
        let open = OpenProperty {
            inquiry: Some(inquiry),
            reports: Vec::new(),
            goals: BTreeMap::new(),
            queries: Arc::default(),
            used: Duration::ZERO,
            workers: 0,
            since: Instant::now(),
            studied: Duration::ZERO,
            is_about_behaviour,
            last_setback: Undecided::Exhausted,
        };
        self.open.insert(property, open);
    }

    /// Closes a property, unless it is closed already.
    pub fn settle(&mut self, property: usize, result: Result<Decision, Undecided>) {
        if let Some(open) = self.open.remove(&property) {
            open.goals.values().for_each(|goal| self.close(goal));
            self.announce(property, result, open.queries.load(Ordering::Relaxed));
        }
    }

    pub fn announce(&self, property: usize, result: Result<Decision, Undecided>, queries: u64) {
        let time = self.started.elapsed();
        let _ = self.events.send(Event::Settled(Settled { property, result, time, queries }));
    }

    /// Gives up on the open properties that `reason` has a reason for. One that is being consulted
    /// may be about to get its verdict, so it is left alone.
    fn abandon(&mut self, reason: impl Fn(&OpenProperty) -> Option<Undecided>) {
        let resting = self.open.iter().filter(|(_, open)| open.inquiry.is_some());
        let abandoned: Vec<_> =
            resting.filter_map(|(&index, open)| Some((index, reason(open)?))).collect();
        abandoned.into_iter().for_each(|(index, reason)| self.settle(index, Err(reason)));
    }

    pub fn abandon_all(&mut self) {
        self.abandon(|_| Some(Undecided::Stopped));
    }

    fn close(&mut self, OpenGoal { staged, .. }: &OpenGoal<'a>) {
        staged.goal.close();
        if let Some(position) = self.position_of(&staged.stage) {
            self.stages[position].has_lost_goals = true;
        }
    }

    fn position_of(&self, stage: &Arc<Stage<'a>>) -> Option<usize> {
        self.stages.iter().position(|open| Arc::ptr_eq(&open.stage, stage))
    }

    pub fn open_stage(&mut self, stage: &Arc<Stage<'a>>) {
        if self.position_of(stage).is_some() {
            return;
        } else if self.options.debug && stage.is_reduced() {
            self.notice(format!("reduced the net to {} places", stage.net().places.len()));
        }
        self.queue.add_stage(stage);
        self.stages.push(OpenStage { stage: stage.clone(), has_lost_goals: false });
    }

    fn open_goal(&mut self, staged: StagedGoal<'a>) {
        self.open_stage(&staged.stage);
        self.queue.add_goal(&staged);
        let goals =
            &mut self.open.get_mut(&staged.goal.property).expect("its property is open").goals;
        if let Some(replaced) =
            goals.insert(staged.goal.subject, OpenGoal { staged, is_walkable: true })
        {
            replaced.staged.goal.close();
        }
    }

    /// Keeps a finding for each inquiry that still has the goal, and returns their properties.
    pub fn post(&mut self, property: usize, report: Report) -> Vec<usize> {
        let concerned =
            if report.subject.is_common() { 0..=usize::MAX } else { property..=property };
        let mut closed = Vec::new();
        for (&property, open) in self.open.range_mut(concerned) {
            if let Some(goal) = open.goals.remove(&report.subject) {
                open.reports.push(report.clone());
                closed.push((property, goal));
            }
        }
        closed.iter().for_each(|(_, goal)| self.close(goal));
        closed.into_iter().map(|(property, _)| property).collect()
    }

    /// Hands out a property's inquiry with its findings. `None` if another worker has it, who will
    /// then see the findings too.
    pub fn begin_consulting(&mut self, property: usize) -> Option<Consultation<'a>> {
        let open = self.open.get_mut(&property)?;
        Some(Consultation {
            property,
            inquiry: open.inquiry.take()?,
            reports: std::mem::take(&mut open.reports),
            queries: open.queries.clone(),
            stages: self.stages.iter().map(|open| open.stage.clone()).collect(),
        })
    }

    /// Takes an inquiry back, and says whether more findings have come for it meanwhile.
    pub fn end_consulting(
        &mut self,
        consultation: Consultation<'a>,
        progress: Progress<'a>,
    ) -> bool {
        let Consultation { property, inquiry, .. } = consultation;
        match progress {
            // The enumeration has settled it meanwhile.
            _ if !self.open.contains_key(&property) => return false,
            Progress::Settled(result) => {
                self.settle(property, result);
                return false;
            }
            Progress::Goals(goals) => goals.into_iter().for_each(|goal| self.open_goal(goal)),
        }
        let open = self.open.get_mut(&property).expect("it was open just now");
        let unwanted: Vec<_> =
            open.goals.keys().copied().filter(|&subject| !inquiry.wants(subject)).collect();
        let unwanted: Vec<_> =
            unwanted.iter().filter_map(|subject| open.goals.remove(subject)).collect();
        open.inquiry = Some(inquiry);
        let has_reports = !open.reports.is_empty();
        unwanted.iter().for_each(|goal| self.close(goal));
        has_reports
    }

    fn goals_on(&self, stage: &Arc<Stage<'a>>) -> impl Iterator<Item = &OpenGoal<'a>> {
        let goals = self.open.values().flat_map(|open| open.goals.values());
        goals.filter(move |goal| Arc::ptr_eq(&goal.staged.stage, stage))
    }

    /// Now and then, hands out the stages that may allow a smaller net by now.
    pub fn begin_restaging(&mut self) -> Option<Vec<Restaging<'a>>> {
        if self.is_restaging || self.queue.spent < self.next_restaging {
            return None;
        }
        (self.is_restaging, self.next_restaging) = (true, 2 * self.queue.spent + FIRST_STAGE);
        let mut changed = Vec::new();
        for open in &mut self.stages {
            changed.extend(std::mem::take(&mut open.has_lost_goals).then(|| open.stage.clone()));
        }
        let restaging = |stage| {
            let goals = self.goals_on(&stage).map(|goal| goal.staged.goal.clone()).collect();
            Restaging { stage, goals }
        };
        Some(changed.into_iter().map(restaging).collect())
    }

    /// Replaces the goals of a stage by those made for its successor, where they are still open.
    pub fn move_goals(
        &mut self,
        old: &Arc<Stage<'a>>,
        successor: &Arc<Stage<'a>>,
        goals: Vec<StagedGoal<'a>>,
    ) {
        self.open_stage(successor);
        if let Some(position) = self.position_of(old) {
            let last = self.stages.len() - 1;
            self.stages.swap(position, last);
        }
        for staged in goals {
            let open = self.open.get(&staged.goal.property);
            if open.is_some_and(|open| open.goals.contains_key(&staged.goal.subject)) {
                self.open_goal(staged);
            }
        }
    }

    pub fn end_restaging(&mut self) {
        self.is_restaging = false;
    }

    fn close_empty_stages(&mut self) {
        for position in (1..self.stages.len()).rev() {
            if self.goals_on(&self.stages[position].stage).next().is_none() {
                let stage = Arc::as_ptr(&self.stages.remove(position).stage);
                self.queue.end(|task| Arc::as_ptr(&task.stage).addr() == stage.addr());
            }
        }
    }

    pub fn note_setback(&mut self, property: usize, setback: Undecided) {
        if let Some(open) = self.open.get_mut(&property) {
            open.last_setback = setback;
        }
    }

    /// Ends the walks towards a goal that a search has not met in any marking.
    pub fn stop_walking_to(&mut self, goal: &Arc<Goal>) {
        self.queue.end(|task| {
            task.walks() && task.goal.as_ref().is_some_and(|own| Arc::ptr_eq(own, goal))
        });
        if let Some(open) =
            self.open.get_mut(&goal.property).and_then(|open| open.goals.get_mut(&goal.subject))
        {
            open.is_walkable &= !Arc::ptr_eq(&open.staged.goal, goal);
        }
    }

    pub fn solver_failed(&mut self, racer: usize, solver: &Solver, error: &SolverError) {
        if let Some(next_step) = self.solvers.fail(racer, solver) {
            self.notice(format!("{} {error}; {next_step}", solver.name));
        }
    }

    pub fn abandon_overdue(&mut self) {
        for (property, is_answered) in self.options.answered.iter().enumerate() {
            if is_answered.load(Ordering::Relaxed) {
                self.settle(property, Err(Undecided::Stopped));
            }
        }
        let timeout = self.options.timeout;
        self.abandon(|open| {
            timeout.is_some_and(|timeout| open.used() >= timeout).then_some(Undecided::OutOfTime)
        });
    }

    fn is_idle(&self) -> bool {
        self.queue.is_idle() && !self.is_restaging && self.chores.running == 0
    }

    /// For a worker that has found nothing to do. If no other is busy, nothing more will come.
    pub fn abandon_if_idle(&mut self) {
        if self.is_idle() {
            self.abandon(|open| Some(open.last_setback.clone()));
        }
    }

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
        has_won: bool,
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
        self.queue.charge(&mut task, counted, has_won);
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
