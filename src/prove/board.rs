//! The state of a run, which workers share under one lock: the open properties with their goals
//! and clocks, the waiting tasks, and the health of the solvers.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::agenda::{Agenda, Conclusion};
use super::goal::Goal;
use super::predicate::Predicate;
use super::render::Proved;
use super::schedule::{Engine, Task};
use super::stage::Stage;
use super::{Decision, Event, Method, Options, Proof, Result, Settled};
use crate::certificate::Trace;
use crate::model::{Net, Property, Question};
use crate::smt::{Solver, SolverError};

/// How often a solver may fail before it is replaced.
const MAX_SOLVER_FAULTS: u32 = 3;

/// The time that tasks get before the net is reduced again. Later stages last longer and longer.
const FIRST_STAGE: Duration = Duration::from_millis(100);

const UNCONTESTED_SLICE: Duration = Duration::from_secs(3600);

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

struct Lane<'a> {
    solver: Option<&'a Solver>,
    faults: u32,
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
    options: &'a Options,
    stage: Arc<Stage<'a>>,
    /// The time that all tasks have had, and when to look for a smaller stage next.
    spent: Duration,
    next_restaging: Duration,
    methods: &'a [Method],
    events: Sender<Event>,
    started: Instant,
    open: BTreeMap<usize, Open<'a>>,
    /// The furthest clock of a task for one goal that was given a slice.
    now: f64,
    waiting: Vec<Task>,
    running: Vec<Engine>,
    /// Goals whose whole state space was searched: no walk will ever meet them.
    searched: Vec<Arc<Goal>>,
    lanes: Vec<Lane<'a>>,
    spare_solvers: VecDeque<&'a Solver>,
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
            options,
            stage: Arc::new(Stage::unreduced(net, options)),
            spent: Duration::ZERO,
            next_restaging: Duration::ZERO,
            methods: if options.methods.is_empty() { &Method::DEFAULT } else { &options.methods },
            events,
            started: Instant::now(),
            open: BTreeMap::new(),
            now: 0.0,
            waiting: Vec::new(),
            running: Vec::new(),
            searched: Vec::new(),
            lanes: options
                .solvers
                .iter()
                .map(|solver| Lane { solver: Some(solver), faults: 0 })
                .collect(),
            spare_solvers: options.spare_solvers.iter().collect(),
        };
        board.add_random_walks();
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
            Ok(Some((verdict, evidence))) => {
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
        self.add_tasks(&goal);
        if self.methods.contains(&Method::Structure) && goal.target.is(false) {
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
        let goals: Vec<_> =
            self.open.values().flat_map(|open| open.goals.values()).cloned().collect();
        let Some(stage) = self.stage.successor(goals.iter().map(|goal| &goal.original)) else {
            return;
        };
        if self.options.trace_tasks {
            self.notice(format!(
                "reduced the net to {} places",
                stage.context.structure.net.places.len()
            ));
        }
        self.stage = Arc::new(stage);
        self.waiting.clear();
        self.add_random_walks();
        for goal in goals {
            // Replacing one goal can settle another of the same property.
            if !goal.is_closed() {
                goal.close();
                self.add_goal(goal.property, goal.aim, Ok(goal.original.clone()));
            }
        }
    }

    fn add_random_walks(&mut self) {
        if self.methods.contains(&Method::Walk) {
            self.waiting.push(Task::new(Engine::RandomWalks, None, None, self.now));
        }
    }

    fn add_tasks(&mut self, goal: &Arc<Goal>) {
        for &method in self.methods {
            let lanes: Vec<_> = if method.needs_solver() {
                (0..self.lanes.len()).map(Some).collect()
            } else {
                vec![None]
            };
            for (&engine, &lane) in Engine::of(method)
                .iter()
                .flat_map(|engine| lanes.iter().map(move |lane| (engine, lane)))
            {
                self.waiting.push(Task::new(engine, Some(goal.clone()), lane, self.now));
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

    /// A search saw every marking. That is no proof, but it ends the walks for this goal.
    pub fn searched_through(&mut self, goal: &Arc<Goal>) {
        self.waiting.retain(|task| !(task.is_for(goal) && task.engine.method() == Method::Walk));
        self.searched.retain(|goal| !goal.is_closed());
        self.searched.push(goal.clone());
    }

    pub fn note_setback(&mut self, goal: &Goal, setback: String) {
        if let Some(open) = self.open.get_mut(&goal.property) {
            open.setback = Some(setback);
        }
    }

    pub fn solver_failed(&mut self, lane: usize, solver: &Solver, error: &SolverError) {
        let lane = &mut self.lanes[lane];
        if lane.solver.is_none_or(|current| current.name != solver.name) {
            return;
        }
        lane.faults += 1;
        let next_step = if lane.faults < MAX_SOLVER_FAULTS {
            "restarting it".to_owned()
        } else {
            *lane = Lane { solver: self.spare_solvers.pop_front(), faults: 0 };
            lane.solver
                .map_or("giving it up".to_owned(), |spare| format!("moving to {}", spare.name))
        };
        self.notice(format!("{} {error}; {next_step}", solver.name));
    }

    fn walkable_goals(&self) -> impl Iterator<Item = &Arc<Goal>> {
        let goals = self.open.values().flat_map(|open| open.goals.values());
        goals.filter(|goal| !self.searched.iter().any(|searched| Arc::ptr_eq(searched, goal)))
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
        let lanes = &self.lanes;
        self.waiting.retain(|task| {
            task.goal.as_ref().is_none_or(|goal| !goal.is_closed())
                && task.lane.is_none_or(|lane| lanes[lane].solver.is_some())
        });
        let walkable = self.walkable_goals().count();
        // With a seed, walks take turns, so that what they find does not depend on timing.
        let walk_must_wait = options.seed.is_some()
            && self.running.iter().any(|engine| engine.method() == Method::Walk);
        let is_ready = |task: &Task| match task.engine {
            Engine::RandomWalks => walkable > 0 && !walk_must_wait,
            Engine::Search(_) => !walk_must_wait,
            Engine::Backward => !self.running.contains(&Engine::Backward),
            _ => true,
        };
        let clocks = self
            .waiting
            .iter()
            .enumerate()
            .filter(|(_, task)| is_ready(task))
            .map(|(index, task)| (task.clock(walkable), index));
        let Some((clock, next)) = clocks.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            if self.running.is_empty() {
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
        let task = self.waiting.remove(next);
        if task.goal.is_some() {
            self.now = self.now.max(clock);
        }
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
        self.running.push(task.engine);
        let solver = task.lane.and_then(|lane| self.lanes[lane].solver);
        // Ending a slice costs a solver its session, which is a waste when no other task waits.
        let is_alone = self.waiting.is_empty() && solver.is_some();
        let slice = if is_alone {
            UNCONTESTED_SLICE
        } else {
            task.slice(self.stage.context.structure.net.effects.len())
        };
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
    pub fn release(&mut self, assignment: Assignment, elapsed: Duration, again: bool) {
        let Assignment { mut task, stage, goals, charged, slice, .. } = assignment;
        if let Some(position) = self.running.iter().position(|&engine| engine == task.engine) {
            self.running.swap_remove(position);
        }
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
        task.spent += counted;
        self.spent += counted;
        task.slices += 1;
        self.waiting.extend((again && Arc::ptr_eq(&stage, &self.stage)).then_some(task));
    }
}
