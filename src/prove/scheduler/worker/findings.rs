//! Confirms what an engine has found, on the net before any reduction, before any inquiry hears of it.

use std::sync::atomic::Ordering;

use super::{Workers, finder};
use crate::certificate::Trace;
use crate::prove::engines::{Finding, Goal};
use crate::prove::logic::{Invariant, Result, Setback, contained, sequence};
use crate::prove::scheduler::Undecided;
use crate::prove::scheduler::consult::{Confirmed, Finder, Report};
use crate::prove::scheduler::stage::Stage;
use crate::prove::scheduler::state::Assignment;
use crate::smt::SolverError;
use crate::threads::lock;

impl<'a> Workers<'a> {
    /// Passes a finding on, and says whether the task should run again.
    pub(super) fn report(&self, assignment: &Assignment<'a>, finding: Result<Finding>) -> bool {
        let (task, goal) = (&assignment.task, &assignment.goals[0]);
        let confirmed = contained(|| match finding? {
            Finding::Nothing | Finding::Progress => Ok(true),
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
                let proved = task.stage.proof_for_inquiry(diagram.into());
                self.post(goal, Confirmed::Refuted(proved), finder(assignment));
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
            (panic @ Setback::Panicked, ..) => {
                if !task.engine.is_broken.swap(true, Ordering::Relaxed) {
                    state.notice(format!("{method} {panic}"));
                }
                false
            }
            _ => false,
        }
    }

    pub(super) fn confirm_trace(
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
        self.post(goal, Confirmed::Reached(stage.trace_for_inquiry(trace)?, end), finder);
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
        self.post(goal, Confirmed::Refuted(stage.lift_invariant(goal, invariant)), finder);
        Ok(())
    }

    pub(super) fn post(&self, goal: &Goal, finding: Confirmed, finder: Finder) {
        let told = lock(&self.state)
            .post(goal.property, Report { subject: goal.subject, finding, finder });
        told.into_iter().for_each(|property| self.consult(property, Vec::new()));
    }
}
