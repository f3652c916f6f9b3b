//! The state of a run, which workers share under one lock: the open properties with their goals
//! and clocks.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::agenda::{Agenda, Conclusion};
use super::goal::Goal;
use super::lanes::Lanes;
use super::predicate::Predicate;
use super::queue::Queue;
use super::render::Proved;
use super::schedule::Task;
use super::stage::Stage;
use super::{Decision, Event, Method, Options, Proof, Result, Settled};
use crate::certificate::Trace;
use crate::model::{Net, Property, Question};
use crate::smt::{Solver, SolverError};

/// The time that tasks get before the net is reduced again. Later stages last longer and longer.
const FIRST_STAGE: Duration = Duration::from_millis(100);

/// A method, and the solver that it used.
pub type Finder<'a> = (Method, Option<&'a Solver>);

struct Open<'a> {
    agenda: Agenda<'a>,
    goals: BTreeMap<i64, Arc<Goal>>,
    queries: Arc<AtomicU64>,
    /// The clock runs while at least one worker is on the property.
    used: Duration,
    workers: usize,
    since: Instant,
    setback: Option<String>,
}

impl Open<'_> {
    fn used(&self) -> Duration {
        self.used + if self.workers > 0 { self.since.elapsed() } else { Duration::ZERO }
    }
}

/// A task with what it needs for one slice.
pub struct Assignment<'a> {
    pub task: Task,
    pub stage: Arc<Stage<'a>>,
    pub goals: Vec<Arc<Goal>>,
    pub solver: Option<&'a Solver>,
    pub slice: Duration,
    /// What is left of the property's time.
    pub time_left: Option<Duration>,
    /// The property whose clock runs, unless several share the slice.
    pub charged: Option<usize>,
}

pub struct Board<'a> {
    net: &'a Net,
    properties: &'a [Property],
    options: &'a Options,
    stage: Arc<Stage<'a>>,
    /// The time that all tasks have had, and when to look for a smaller stage next.
    spent: Duration,
    next_restaging: Duration,

    events: Sender<Event>,
    started: Instant,
    open: BTreeMap<usize, Open<'a>>,
    pub queue: Queue<'a>,
    lanes: Lanes<'a>,
}

impl<'a> Board<'a> {
    pub fn new(
        net: &'a Net,
        options: &'a Options,
        properties: &'a [Property],
        events: Sender<Event>,
    ) -> Self {
        let mut board = Self {
            net,
            properties,
            options,
            stage: Arc::new(Stage::unreduced(net, options)),
            spent: Duration::ZERO,
            next_restaging: Duration::ZERO,
            events,
            started: Instant::now(),
            open: BTreeMap::new(),
            queue: Queue::new(options, net.effects.len()),
            lanes: Lanes::new(options),
        };
        for (index, property) in properties.iter().enumerate() {
            match (Agenda::new(net, &property.question), &property.question) {
                (Ok(Some(mut agenda)), _) => {
                    let conclusion = agenda.conclusion();
                    let (goals, queries, used, since) =
                        (BTreeMap::new(), Arc::default(), Duration::ZERO, Instant::now());
                    board.open.insert(
                        index,
                        Open { agenda, goals, queries, used, workers: 0, since, setback: None },
                    );
                    board.advance(index, Ok(conclusion), (Method::Structure, None), true);
                }
                (Err(setback), _) => board.settle(index, Err(setback.to_string())),
                (_, Question::Unanswerable { reason, .. }) => {
                    board.settle(index, Err(reason.clone()))
                }
                _ => unreachable!("only a property that cannot be asked has no agenda"),
            }
        }
        board
    }

    pub fn is_finished(&self) -> bool {
        self.open.is_empty()
    }

    pub fn notice(&self, text: String) {
        // Nobody listens any more only when the run is being abandoned.
        let _ = self.events.send(Event::Notice(text));
    }

    fn settle(&mut self, property: usize, result: std::result::Result<Decision, String>) {
        let open = self.open.remove(&property);
        open.iter().flat_map(|open| open.goals.values()).for_each(|goal| goal.close());
        let queries = open.map_or(0, |open| open.queries.load(Ordering::Relaxed));
        let _ = self.events.send(Event::Settled(Settled {
            property,
            result,
            time: self.started.elapsed(),
            queries,
        }));
    }

    /// Gives up on the open properties that `reason` has a reason for.
    fn abandon(&mut self, reason: impl Fn(usize, &Open) -> Option<String>) {
        let abandoned: Vec<_> = self
            .open
            .iter()
            .filter_map(|(&index, open)| Some((index, reason(index, open)?)))
            .collect();
        abandoned.into_iter().for_each(|(index, reason)| self.settle(index, Err(reason)));
    }

    pub fn abandon_all(&mut self) {
        self.abandon(|_, _| Some("the run was stopped".into()));
    }

    /// Settles the property, or brings its goals in line with its agenda.
    fn advance(
        &mut self,
        property: usize,
        conclusion: Result<Option<Conclusion>>,
        (method, solver): Finder,
        is_new: bool,
    ) {
        match conclusion {
            Ok(None) => {}
            Ok(Some(conclusion)) => {
                let (verdict, evidence) =
                    super::agenda::answer(&self.properties[property].question, conclusion);
                let solver = solver.map(|solver| solver.name.clone());
                return self.settle(
                    property,
                    Ok(Decision { verdict, proof: Proof(evidence), method, solver }),
                );
            }
            Err(setback) => return self.settle(property, Err(setback.to_string())),
        }
        let Some(open) = self.open.get_mut(&property) else { return };
        open.goals
            .values()
            .filter(|goal| !open.agenda.wants(goal.aim))
            .for_each(|goal| goal.close());
        open.goals.retain(|_, goal| !goal.is_closed());
        if !is_new && !open.agenda.grows() {
            return;
        }
        for aim in open.agenda.aims(open.goals.keys().copied()) {
            let Some(open) = self
                .open
                .get_mut(&property)
                .filter(|open| open.agenda.wants(aim) && !open.goals.contains_key(&aim))
            else {
                continue;
            };
            let predicate = open.agenda.predicate(self.net, aim);
            self.add_goal(property, aim, predicate);
        }
    }

    fn add_goal(&mut self, property: usize, aim: i64, predicate: Result<Predicate>) {
        let Some(open) = self.open.get_mut(&property) else { return };
        let goal = predicate.and_then(|predicate| {
            Goal::new(&self.stage, property, aim, predicate, open.queries.clone())
        });
        let goal = match goal {
            Ok(goal) => Arc::new(goal),
            Err(setback) => return self.settle(property, Err(setback.to_string())),
        };
        open.goals.insert(aim, goal.clone());
        self.queue.add(&goal);
        if self.options.uses(Method::Structure) && goal.target.is(false) {
            self.refuted(
                &goal,
                self.stage.lift_invariant(goal.reasons.clone()),
                (Method::Structure, None),
            );
        }
    }

    /// Now and then, moves the open goals to a smaller net if they allow one.
    fn restage(&mut self) {
        if self.spent < self.next_restaging {
            return;
        }
        self.next_restaging = 2 * self.spent + FIRST_STAGE;
        let goals: Vec<_> = self.goals().cloned().collect();
        let Some(stage) = self.stage.successor(goals.iter().map(|goal| &goal.original)) else {
            return;
        };
        if self.options.trace_tasks {
            self.notice(format!("reduced the net to {} places", stage.net().places.len()));
        }
        self.queue.restart(stage.net().effects.len());
        self.stage = Arc::new(stage);
        for goal in goals {
            // Replacing one goal can settle another of the same property.
            if !goal.is_closed() {
                goal.close();
                self.add_goal(goal.property, goal.aim, Ok(goal.original.clone()));
            }
        }
    }

    pub fn reached(&mut self, goal: &Goal, trace: Trace, end: &[i64], finder: Finder) {
        if let Some(open) = self.open.get_mut(&goal.property).filter(|_| !goal.is_closed()) {
            let conclusion = open.agenda.reached(self.net, goal.aim, trace, end);
            self.advance(goal.property, conclusion, finder, false);
        }
    }

    pub fn refuted(&mut self, goal: &Goal, invariant: Proved, finder: Finder) {
        if let Some(open) = self.open.get_mut(&goal.property).filter(|_| !goal.is_closed()) {
            let conclusion = open.agenda.refuted(goal.aim, invariant);
            self.advance(goal.property, Ok(conclusion), finder, false);
        }
    }

    pub fn note_setback(&mut self, goal: &Goal, setback: String) {
        if let Some(open) = self.open.get_mut(&goal.property) {
            open.setback = Some(setback);
        }
    }

    pub fn solver_failed(&mut self, lane: usize, solver: &Solver, error: &SolverError) {
        if let Some(next_step) = self.lanes.fail(lane, solver) {
            self.notice(format!("{} {error}; {next_step}", solver.name));
        }
    }

    fn goals(&self) -> impl Iterator<Item = &Arc<Goal>> {
        self.open.values().flat_map(|open| open.goals.values())
    }

    fn walkable_goals(&self) -> impl Iterator<Item = &Arc<Goal>> {
        self.goals().filter(|goal| self.queue.is_walkable(goal))
    }

    /// The next task, unless a worker has to wait for the others.
    pub fn assign(&mut self) -> Option<Assignment<'a>> {
        let options = self.options;
        self.restage();
        self.abandon(|_, open| {
            options
                .timeout
                .filter(|&timeout| open.used() >= timeout)
                .map(|_| "the time ran out".into())
        });
        let walkable = self.walkable_goals().count();
        let Some((task, slice)) = self.queue.take(walkable, &self.lanes) else {
            if self.queue.is_idle() {
                self.abandon(|_, open| {
                    Some(
                        open.setback
                            .clone()
                            .unwrap_or("the methods in use cannot decide it".into()),
                    )
                });
            }
            return None;
        };
        let goals: Vec<_> = task
            .goal
            .clone()
            .map_or_else(|| self.walkable_goals().cloned().collect(), |goal| vec![goal]);
        let charged = Some(goals[0].property)
            .filter(|&first| goals.iter().all(|goal| goal.property == first));
        let open = charged.and_then(|property| self.open.get_mut(&property));
        let time_left = open.and_then(|open| {
            (open.used, open.since) = (open.used(), Instant::now());
            open.workers += 1;
            Some(options.timeout?.saturating_sub(open.used))
        });
        let solver = task.lane.and_then(|lane| self.lanes.solver(lane));
        Some(Assignment {
            slice,
            task,
            stage: self.stage.clone(),
            goals,
            solver,
            time_left,
            charged,
        })
    }

    /// Takes a task back after its slice. It runs again if `again`.
    pub fn release(
        &mut self,
        assignment: Assignment,
        elapsed: Duration,
        has_won: bool,
        again: bool,
    ) {
        let Assignment { task, stage, goals, charged, slice, .. } = assignment;
        match charged.map(|property| self.open.get_mut(&property)) {
            Some(Some(open)) => {
                (open.used, open.since) = (open.used(), Instant::now());
                open.workers -= 1;
            }
            Some(None) => {}
            None => {
                for goal in &goals {
                    if let Some(open) =
                        self.open.get_mut(&goal.property).filter(|open| open.workers == 0)
                    {
                        open.used += elapsed / goals.len() as u32;
                    }
                }
            }
        }
        let is_repeatable = self.options.seed.is_some() && task.engine.method() == Method::Walk;
        let counted = if is_repeatable { slice } else { elapsed };
        self.spent += counted;
        self.queue.give_back(task, counted, has_won, again && Arc::ptr_eq(&stage, &self.stage));
    }
}
