//! The workers: each takes a task from the board, runs one slice of it, and reports.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use super::backward::{Backward, Closure};
use super::board::{Assignment, Board, Finder};
use super::goal::Goal;
use super::pdr::Pdr;
use super::schedule::{Engine, Memory};
use super::stage::Stage;
use super::structure::Invariant;
use super::walk::{self, Effort, RandomWalks};
use super::{Event, Finding, Method, Options, Result, Setback, sequence};
use crate::certificate::Trace;
use crate::model::{Net, Property};
use crate::smt::{Budget, SolverError};
use crate::threads::{self, lock};

/// How long an idle worker sleeps between two looks at the budget.
const IDLE_TIME: Duration = Duration::from_millis(10);
/// A query of the state equation that is given less than this is left to finish when its goal is
/// settled elsewhere, since cutting it short would cost the loaded session.
const SHORT_SLICE: Duration = Duration::from_millis(20);

/// Works on the properties until each is settled, and reports each as soon as it is.
pub fn run(
    net: &Net,
    properties: &[Property],
    options: &Options,
    budget: &Budget,
    mut report: impl FnMut(Event),
) {
    let (sender, events) = mpsc::channel();
    let finished = Arc::new(AtomicBool::new(false));
    let budget = budget.clone().unless(&finished);
    std::thread::scope(|scope| {
        let work = || {
            let board = Mutex::new(Board::new(net, options, properties, sender));
            let portfolio =
                Portfolio { options, board, wake: Condvar::new(), budget, finished: &finished };
            threads::in_parallel(options.jobs.max(1), || portfolio.work());
        };
        threads::spawn(scope, work);
        events.into_iter().for_each(&mut report);
    });
}

struct Portfolio<'a> {
    options: &'a Options,
    board: Mutex<Board<'a>>,
    wake: Condvar,
    budget: Budget,
    finished: &'a AtomicBool,
}

/// Stops the other workers when one leaves, even by a panic.
struct Leaving<'a>(&'a AtomicBool, &'a Condvar);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
        self.1.notify_all();
    }
}

impl<'a> Portfolio<'a> {
    fn work(&self) {
        let _leaving = Leaving(self.finished, &self.wake);
        let mut board = lock(&self.board);
        while !board.is_finished() && !self.budget.is_spent() {
            let Some(mut assignment) = board.assign() else {
                if !board.is_finished() {
                    board = self
                        .wake
                        .wait_timeout(board, IDLE_TIME)
                        .unwrap_or_else(PoisonError::into_inner)
                        .0;
                }
                continue;
            };
            drop(board);
            let started = Instant::now();
            let finding = self.run_slice(&mut assignment);
            let note = self.options.trace_tasks.then(|| describe(&assignment, &finding, started));
            let has_won = matches!(finding, Ok(Finding::Reachable(_) | Finding::Unreachable(_)));
            let again = self.report(&assignment, finding);
            board = lock(&self.board);
            note.into_iter().for_each(|note| board.notice(note));
            board.release(assignment, started.elapsed(), has_won, again);
            self.wake.notify_all();
        }
        board.abandon_all();
    }

    fn run_slice(&self, assignment: &mut Assignment<'a>) -> Result<Finding> {
        let stage = &*assignment.stage;
        let (context, structure) = (&stage.context, &stage.context.structure);
        let (task, goal, slice) = (&mut assignment.task, &assignment.goals[0], assignment.slice);
        let shared_budget = self.budget.within(assignment.time_left);
        let budget = shared_budget.clone().unless(&goal.closed);
        let seed = rustc_hash::FxBuildHasher.hash_one((
            context.options.seed,
            goal.property,
            goal.aim,
            task.slices,
        ));

        match (task.engine, &mut task.memory, assignment.solver) {
            (Engine::RandomWalks, Memory::RandomWalks(walks), _) => {
                // A walk may be wrong where numbers wrap, and then it just carries on.
                let report = |goal: &Arc<Goal>, trace| {
                    _ = self.confirm_trace(stage, goal, trace, (Method::Walk, None))
                };
                walks.run(
                    stage.moves(),
                    &assignment.goals,
                    Effort::new(slice, &shared_budget),
                    report,
                );
                return Ok(Finding::Nothing);
            }
            (Engine::RandomWalks, memory, _) => {
                *memory = Memory::RandomWalks(Box::new(RandomWalks::new(seed, stage.moves())))
            }
            (Engine::Search(guide), ..) => {
                return Ok(walk::search(
                    structure,
                    &goal.target,
                    guide,
                    seed,
                    Effort::new(slice, &budget),
                ));
            }
            (_, _, None) => return Ok(Finding::Exhausted),
            (Engine::StateEquation(logic), _, Some(solver)) => {
                let budget = if slice < SHORT_SLICE { shared_budget } else { budget };
                return stage.state_equation.run(context, goal, solver, logic, slice, &budget);
            }
            (Engine::Backward, Memory::Backward(cuts), Some(solver)) => {
                let mut closure = lock(
                    stage.closure.get_or_init(|| Mutex::new(Closure::new(stage.moves(), seed))),
                );
                return Backward {
                    context,
                    goal,
                    closure: &mut closure,
                    moves: stage.moves(),
                    budget: &budget,
                    slice,
                    slice_budget: None,
                }
                .run(cuts, solver);
            }
            (Engine::Backward, memory, _) => *memory = Memory::Backward(Default::default()),
            (Engine::Pdr(_), Memory::Pdr(pdr), Some(solver)) => {
                return pdr.run(context, goal, solver, &budget.within(slice));
            }
            (Engine::Pdr(generalisation), memory, _) => {
                *memory = Memory::Pdr(Box::new(Pdr::new(context, goal, generalisation)?))
            }
        }
        self.run_slice(assignment)
    }

    /// Passes a finding on to the board, and says whether the task should run again.
    fn report(&self, assignment: &Assignment<'a>, finding: Result<Finding>) -> bool {
        let (task, goal) = (&assignment.task, &assignment.goals[0]);
        let finder = (task.engine.method(), assignment.solver);
        let setback = match finding {
            Ok(Finding::Nothing) | Err(Setback::Solver(SolverError::OutOfTime)) => return true,
            Ok(Finding::Exhausted) => {
                if finder.0 == Method::Walk {
                    lock(&self.board).queue.searched_through(goal);
                }
                return false;
            }
            Ok(Finding::Reachable(trace)) => {
                match self.confirm_trace(&assignment.stage, goal, trace, finder) {
                    // Searches are not exact, so a trace of theirs that fails is nobody's fault.
                    Ok(confirmed) => return !confirmed && finder.0 == Method::Walk,
                    Err(setback) => setback,
                }
            }
            Ok(Finding::Unreachable(invariant)) => {
                match self.confirm_invariant(&assignment.stage, goal, invariant, finder) {
                    Ok(()) => return false,
                    Err(setback) => setback,
                }
            }
            Err(setback) => setback,
        };
        let mut board = lock(&self.board);
        let culprit = assignment
            .solver
            .filter(|_| matches!(setback, Setback::Solver(_)))
            .map_or(String::new(), |solver| solver.name.clone() + " ");
        board.note_setback(goal, format!("{}: {culprit}{setback}", finder.0));
        match (setback, task.lane, assignment.solver) {
            (Setback::Solver(error), Some(lane), Some(solver)) if error != SolverError::Unknown => {
                board.solver_failed(lane, solver, &error);
                true
            }
            _ => false,
        }
    }

    /// Replays a trace exactly, against the goal as it was asked, and reports it if it holds.
    fn confirm_trace(
        &self,
        stage: &Stage,
        goal: &Goal,
        trace: Trace,
        finder: Finder,
    ) -> Result<bool> {
        let trace = stage.lift_trace(trace)?;
        let Some(end) = sequence::replay(stage.original, &trace)? else {
            return Ok(false);
        };
        if goal.original.implicant(&end)?.is_none() {
            return Ok(false);
        }
        let mut board = lock(&self.board);
        board.reached(goal, trace, &end, finder);
        self.finished.fetch_or(board.is_finished(), Ordering::Relaxed);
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
        // What entailment needs comes first, where the checker looks for it.
        let invariant =
            stage.lift_invariant(goal.reasons.iter().cloned().chain(invariant).collect());
        lock(&self.board).refuted(goal, invariant, finder);
        Ok(())
    }
}

fn describe(assignment: &Assignment, finding: &Result<Finding>, started: Instant) -> String {
    let outcome = match finding {
        Ok(Finding::Reachable(_)) => "reachable".to_owned(),
        Ok(Finding::Unreachable(invariant)) => {
            format!("unreachable, by {} conjuncts", invariant.len())
        }
        Ok(Finding::Nothing) => "open".to_owned(),
        Ok(Finding::Exhausted) => "exhausted".to_owned(),
        Err(setback) => setback.to_string(),
    };
    let subject = match &assignment.task.goal {
        Some(goal) => format!("property {}, goal {}", goal.property, goal.aim),
        None => format!("{} goals", assignment.goals.len()),
    };
    format!("{:?} on {subject}: {outcome} ({:.1?})", assignment.task.engine, started.elapsed())
}
