//! The workers: each takes a task, runs one slice of it, and confirms and reports what it found.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use super::chores::Chore;
use super::consult::{Finder, Outcome, Report};
use super::stage::Stage;
use super::state::{Assignment, Restaging, State};
use super::{Decision, Event, Options, Undecided};
use crate::certificate::Trace;
use crate::model::{Net, Property, Question};
use crate::prove::engines::{Finding, Goal, Method, Turn};
use crate::prove::logic::{Invariant, Result, Setback, sequence};
use crate::prove::net::TokenGame;
use crate::prove::proof::Proof;
use crate::prove::questions::{self, Enumeration, Study, Wanted};
use crate::smt::{Budget, SolverError, memory};
use crate::threads::{self, lock};

/// How long an idle worker sleeps between two looks at the budget.
const IDLE_TIME: Duration = Duration::from_millis(10);

/// Works on the properties until each is settled, and reports each as soon as it is.
pub fn run(
    net: &Net,
    properties: &[Property],
    options: &Options,
    budget: &Budget,
    report: impl FnMut(Event),
) {
    let (sender, events) = mpsc::channel();
    let finished = Arc::new(AtomicBool::new(false));
    let budget = budget.clone().unless(&finished);
    let game = &TokenGame::new(net);
    std::thread::scope(|scope| {
        threads::spawn(scope, || {
            let state = Mutex::new(State::new(options, sender));
            let workers = Workers {
                net,
                game,
                properties,
                options,
                state,
                wake: Condvar::new(),
                budget,
                finished: &finished,
            };
            workers.open();
            threads::in_parallel(options.jobs.max(1), || workers.work());
            lock(&workers.state).abandon_all();
        });
        events.into_iter().for_each(report);
    });
}

struct Workers<'a> {
    net: &'a Net,
    game: &'a TokenGame<'a>,
    properties: &'a [Property],
    options: &'a Options,
    state: Mutex<State<'a>>,
    /// Signalled when a task comes back, which may let an idle worker go on.
    wake: Condvar,
    budget: Budget,
    /// Raising it ends the budget.
    finished: &'a AtomicBool,
}

/// Stops the other workers when one ends, even by a panic.
struct StopOthers<'a>(&'a AtomicBool, &'a Condvar);

impl Drop for StopOthers<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
        self.1.notify_all();
    }
}

impl<'a> Workers<'a> {
    /// Makes the first stage, for the first goals of all properties together.
    fn open(&self) {
        let mut first_goals = Vec::new();
        for (index, Property { question, .. }) in self.properties.iter().enumerate() {
            let may_walk = self.options.methods.contains(&Method::WALK);
            let opened = questions::inquiry(self.game, question, may_walk).and_then(|inquiry| {
                inquiry.map(|mut inquiry| Ok((inquiry.new_goals()?, inquiry))).transpose()
            });
            let mut state = lock(&self.state);
            match (opened, question) {
                (Ok(Some((wanted, inquiry))), _) => {
                    state.open_property(index, inquiry, question.is_about_behaviour());
                    first_goals.push((index, wanted));
                }
                (Err(setback), _) => state.announce(index, Err(setback.into()), 0),
                (_, Question::Unanswerable { reason, .. }) => {
                    state.announce(index, Err(Undecided::Unanswerable(reason.clone())), 0)
                }
                _ => unreachable!("only a property that cannot be asked has no inquiry"),
            }
        }
        let goals: Vec<_> = first_goals
            .iter()
            .flat_map(|(_, wanted)| wanted)
            .map(|wanted| &wanted.predicate)
            .collect();
        let stage = Arc::new(Stage::new(self.net, None, &goals, &[], self.options));
        lock(&self.state).open_stage(&stage);
        for (property, wanted) in first_goals {
            self.consult(property, wanted);
        }
    }

    fn work(&self) {
        let _stop_others = StopOthers(self.finished, &self.wake);
        let mut state = lock(&self.state);
        while !state.is_finished() && !self.budget.is_spent() {
            state.abandon_overdue();
            if state.is_finished() {
                break;
            } else if let Some(stages) = state.begin_restaging() {
                drop(state);
                stages.into_iter().for_each(|stage| self.restage(stage));
                state = lock(&self.state);
                state.end_restaging();
            } else if let Some((chore, slice)) = state.take_chore(false) {
                drop(state);
                state = self.do_chore(chore, slice);
            } else if let Some(assignment) = state.assign(false) {
                state = self.do_task(assignment, state);
            } else if let Some((chore, slice)) = state.take_chore(true) {
                drop(state);
                state = self.do_chore(chore, slice);
            } else if let Some(spare) = state.assign(true) {
                state = self.do_task(spare, state);
            } else {
                state.abandon_if_idle();
                if !state.is_finished() {
                    state = self
                        .wake
                        .wait_timeout(state, IDLE_TIME)
                        .unwrap_or_else(PoisonError::into_inner)
                        .0;
                }
                continue;
            }
            self.wake.notify_all();
        }
    }

    /// Gives up the lock for the time of the slice.
    fn do_task(
        &self,
        mut assignment: Assignment<'a>,
        mut state: MutexGuard<'_, State<'a>>,
    ) -> MutexGuard<'_, State<'a>> {
        let ended = std::mem::take(&mut state.queue.ended);
        drop(state);
        drop(ended);
        let started = Instant::now();
        let finding = self.run_within_memory(&mut assignment);
        let note = self.options.debug.then(|| describe(&assignment, &finding, started));
        let has_won = finding.as_ref().is_ok_and(Finding::settles_goal);
        let again = self.report(&assignment, finding);
        let mut state = lock(&self.state);
        note.into_iter().for_each(|note| state.notice(note));
        state.release(assignment, started.elapsed(), has_won, again);
        state
    }

    fn do_chore(&self, chore: Chore<'a>, slice: Duration) -> MutexGuard<'_, State<'a>> {
        let started = Instant::now();
        match chore {
            Chore::Study(mut consultation, time_left) => {
                let (property, budget) = (consultation.property, self.budget.within(time_left));
                let (solver, sessions) = (self.options.solvers.first(), &self.options.sessions);
                let progress = consultation.study(
                    self.net,
                    self.options,
                    &Study { slice: budget.within(slice), budget, solver, sessions },
                );
                if lock(&self.state).end_consulting(consultation, progress) {
                    self.consult(property, Vec::new());
                }
                let mut state = lock(&self.state);
                state.end_study(property, started.elapsed());
                state
            }
            Chore::Enumerate(enumeration, properties) => {
                let enumeration =
                    self.enumerate(enumeration, &properties, slice).unwrap_or_else(|setback| {
                        properties.iter().for_each(|&property| {
                            self.note_enumeration_setback(property, setback.clone())
                        });
                        None
                    });
                let mut state = lock(&self.state);
                state.end_enumerating(enumeration, &properties, started.elapsed());
                state
            }
        }
    }

    /// Lists markings for a slice, and answers the properties once all are listed. Returns the
    /// enumeration if it is to go on.
    fn enumerate(
        &self,
        enumeration: Option<Box<Enumeration<'a>>>,
        properties: &[usize],
        slice: Duration,
    ) -> Result<Option<Box<Enumeration<'a>>>> {
        let question = |property: usize| &self.properties[property].question;
        let mut enumeration = match enumeration {
            Some(enumeration) => enumeration,
            None => Enumeration::new(
                self.game,
                properties.iter().any(|&property| question(property).is_about_behaviour()),
            )?
            .into(),
        };
        if !enumeration.resume(&self.budget.within(slice))? {
            return Ok(Some(enumeration));
        }
        for &property in properties {
            match enumeration.answer(question(property), &self.budget.within(self.options.timeout))
            {
                Ok((verdict, evidence)) => {
                    let decision = Decision {
                        verdict,
                        proof: Proof(evidence),
                        method: Method::ENUMERATE,
                        solver: None,
                        basis: None,
                    };
                    lock(&self.state).settle(property, Ok(decision));
                }
                Err(setback) => self.note_enumeration_setback(property, setback),
            }
        }
        Ok(None)
    }

    fn note_enumeration_setback(&self, property: usize, setback: Setback) {
        lock(&self.state).note_setback(
            property,
            Undecided::Method { method: Method::ENUMERATE, solver: None, setback },
        );
    }

    /// Moves the goals of a stage to a smaller net, if they allow one.
    fn restage(&self, Restaging { stage, goals }: Restaging<'a>) {
        let originals: Vec<_> = goals.iter().map(|goal| &goal.original).collect();
        let Some(successor) = stage.successor(&originals).map(Arc::new) else { return };
        let moved = goals.iter().filter_map(|goal| {
            let wanted = Wanted::new(goal.subject, goal.original.clone());
            // A goal whose numbers do not fit in the new net stays where it is.
            successor.goal(goal.property, wanted, &goal.queries).ok()
        });
        let moved: Vec<_> = moved.collect();
        lock(&self.state).move_goals(&stage, &successor, moved.clone());
        for staged in moved {
            if let Some(proved) = successor.refutation_by_structure(&staged.goal) {
                self.post(&staged.goal, Outcome::Refuted(proved), (Method::STRUCTURE, None));
            }
        }
    }

    /// Runs a slice. A task that seems to hold much of a full memory then gives up.
    fn run_within_memory(&self, assignment: &mut Assignment<'a>) -> Result<Finding> {
        let before = memory::used();
        let finding = self.run_slice(assignment);
        let task = &mut assignment.task;
        task.grown = (task.grown + memory::used()).saturating_sub(before);
        match finding {
            Ok(Finding::Nothing) | Err(Setback::Solver(SolverError::OutOfTime))
                if self.budget.is_too_large(|| task.grown) =>
            {
                Err(Setback::OutOfMemory)
            }
            Err(Setback::Solver(SolverError::OutOfMemory)) => Err(Setback::OutOfMemory),
            finding => finding,
        }
    }

    fn run_slice(&self, assignment: &mut Assignment<'a>) -> Result<Finding> {
        let finder = finder(assignment);
        let Assignment { task, goals, solver, slice, time_left, .. } = assignment;
        let stage = &*task.stage;
        let seed = (self.options.seed, goals[0].property, goals[0].subject.number(), task.slices);
        let turn = Turn {
            context: &stage.context,
            original: &stage.original,
            goals,
            solver: *solver,
            slice: *slice,
            budget: self.budget.within(*time_left).until_memory_grows(),
            seed: rustc_hash::FxBuildHasher.hash_one(seed).wrapping_add(task.copy as u64),
            // A walk may be wrong where numbers wrap, and then it just carries on.
            report: &|goal, trace| _ = self.confirm_trace(stage, goal, trace, finder.clone()),
        };
        match &mut task.job {
            Some(job) => job.resume(&turn),
            None => task.job.insert(task.engine.engine.clone().start(&turn)?).resume(&turn),
        }
    }

    /// Passes a finding on, and says whether the task should run again.
    fn report(&self, assignment: &Assignment<'a>, finding: Result<Finding>) -> bool {
        let (task, goal) = (&assignment.task, &assignment.goals[0]);
        let confirmed = finding.and_then(|finding| match finding {
            Finding::Nothing => Ok(true),
            Finding::Exhausted => Ok(false),
            Finding::SearchedThrough => {
                lock(&self.state).stop_walking_to(goal);
                Ok(false)
            }
            Finding::Reachable(trace) => {
                match self.confirm_trace(&task.stage, goal, trace, finder(assignment))? {
                    true => Ok(false),
                    false => Ok(task.walks()),
                }
            }
            Finding::ReachableInOriginal(trace) => {
                match self.confirm_original_trace(&task.stage, goal, trace, finder(assignment))? {
                    true => Ok(false),
                    false => Err(Setback::Internal("its trace does not reach the goal")),
                }
            }
            Finding::Outside(diagram) => {
                self.post(goal, Outcome::Refuted(diagram.into()), finder(assignment));
                Ok(false)
            }
            Finding::Unreachable(invariant) => self
                .confirm_invariant(&task.stage, goal, invariant, finder(assignment))
                .map(|()| false),
        });
        let setback = match confirmed {
            Ok(again) => return again,
            Err(Setback::Solver(SolverError::OutOfTime)) => return true,
            Err(setback) => setback,
        };
        let (method, solver) = finder(assignment);
        let solver = solver.filter(|_| matches!(setback, Setback::Solver(_)));
        let mut state = lock(&self.state);
        state.note_setback(
            goal.property,
            Undecided::Method { method, solver, setback: setback.clone() },
        );
        match (setback, task.racer, assignment.solver) {
            (Setback::Solver(error), Some(racer), Some(solver))
                if error != SolverError::Unknown =>
            {
                state.solver_failed(racer, solver, &error);
                true
            }
            (internal @ Setback::Internal(_), ..) => {
                state.notice(format!("{method} {internal}"));
                false
            }
            _ => false,
        }
    }

    fn confirm_trace(
        &self,
        stage: &Stage,
        goal: &Goal,
        trace: Trace,
        finder: Finder,
    ) -> Result<bool> {
        self.confirm_original_trace(stage, goal, stage.lift_trace(trace)?, finder)
    }

    /// Replays a trace exactly, against the goal as it was asked, and reports it if it holds.
    fn confirm_original_trace(
        &self,
        stage: &Stage,
        goal: &Goal,
        trace: Trace,
        finder: Finder,
    ) -> Result<bool> {
        let Some(end) = sequence::replay(&stage.original, &trace)? else { return Ok(false) };
        if goal.original.implicant(&end)?.is_none() {
            return Ok(false);
        }
        self.post(goal, Outcome::Reached(trace, end), finder);
        Ok(true)
    }

    fn confirm_invariant(
        &self,
        stage: &Stage,
        goal: &Goal,
        invariant: Invariant,
        finder: Finder,
    ) -> Result<()> {
        if goal.original.implicant(&stage.original.initial_marking)?.is_some() {
            return Err(SolverError::Faulty(
                "`unsat`, although the initial marking is a solution".into(),
            )
            .into());
        }
        self.post(goal, Outcome::Refuted(stage.lift_invariant(goal, invariant)), finder);
        Ok(())
    }

    fn post(&self, goal: &Goal, outcome: Outcome, finder: Finder) {
        let told = lock(&self.state)
            .post(goal.property, Report { subject: goal.subject, outcome, finder });
        told.into_iter().for_each(|property| self.consult(property, Vec::new()));
    }

    /// Lets an inquiry hear its findings, until none is left. `wanted` are goals that it has asked for.
    fn consult(&self, property: usize, mut wanted: Vec<Wanted>) {
        let mut next = lock(&self.state).begin_consulting(property);
        while let Some(mut consultation) = next {
            let progress = consultation.run(self.net, self.options, std::mem::take(&mut wanted));
            let mut state = lock(&self.state);
            let has_more = state.end_consulting(consultation, progress);
            next = if has_more { state.begin_consulting(property) } else { None };
            self.finished.fetch_or(state.is_finished(), Ordering::Relaxed);
        }
    }
}

fn finder(assignment: &Assignment) -> Finder {
    (assignment.task.engine.method, assignment.solver.map(|solver| solver.name.clone()))
}

fn describe(assignment: &Assignment, finding: &Result<Finding>, started: Instant) -> String {
    let outcome = match finding {
        Ok(Finding::Reachable(_) | Finding::ReachableInOriginal(_)) => "reachable".to_owned(),
        Ok(Finding::Outside(_)) => "unreachable, by a diagram".to_owned(),
        Ok(Finding::Unreachable(invariant)) => {
            format!("unreachable, by {} conjuncts", invariant.len())
        }
        Ok(Finding::Nothing) => "open".to_owned(),
        Ok(Finding::Exhausted | Finding::SearchedThrough) => "exhausted".to_owned(),
        Err(setback) => setback.to_string(),
    };
    let subject = match &assignment.task.goal {
        Some(goal) => format!("property {}, {}", goal.property, goal.subject),
        None => format!("{} goals", assignment.goals.len()),
    };
    format!(
        "{} on {subject}: {outcome} ({:.1?})",
        assignment.task.engine.profile.name,
        started.elapsed()
    )
}
