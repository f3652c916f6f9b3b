//! The state equation in one query, with no assumptions and no core. That lets a solver eliminate
//! variables first, which is many times faster on a goal with hundreds of disjunctions.

use std::sync::Arc;

use super::row;
use crate::prove::engines::{
    Encoding, Engine, Finding, Job, Means, Pace, Profile, Serves, Subject, Turn,
};
use crate::prove::logic::Result;
use crate::prove::logic::predicate::Predicate;
use crate::smt::{Logic, Purpose};

pub struct Whole;

impl Engine for Whole {
    fn profile(&self) -> Profile {
        // Each slice starts the query anew, so slices grow fast.
        let pace = Pace {
            delay: 20.0,
            rate: 0.7,
            first_slice: 150.0,
            setup: 5.0,
            growth: 0.6,
            setup_handicap: 0.5,
            fruitless_handicap: 0.2,
        };
        Profile {
            name: "whole state equation",
            serves: Serves::OneGoal,
            means: Means::Solver,
            pace,
        }
    }

    fn counts_firings(&self) -> bool {
        true
    }

    fn start(self: Arc<Self>, _: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new(Self))
    }
}

impl Job for Whole {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let (structure, goal) = (&turn.context.structure, turn.goal());
        if goal
            .target
            .conjuncts()
            .iter()
            .filter(|conjunct| matches!(conjunct, Predicate::Or(_)))
            .count()
            < turn.context.tuning.fewest_disjunctions
        {
            return Ok(Finding::Exhausted);
        }
        // There may be many formulas, and a slice for each would hold up all the rest.
        if !matches!(goal.subject, Subject::Deadlock | Subject::Stuck(_)) {
            return Ok(Finding::Exhausted);
        }
        let rows: Result<Vec<_>> = structure
            .cone(&goal.target)
            .places
            .into_iter()
            .map(|place| row(structure, place))
            .collect();
        let rows = rows?.concat();
        let purpose = Purpose { name: "whole-state-equation", logic: Logic::Integers };
        let mut session =
            turn.open_session(purpose, &turn.goal_budget().within(turn.solver_patience()))?;
        let mut encoding = Encoding::new(Logic::Integers);
        for predicate in rows.iter().chain([&goal.target]) {
            let term = encoding.term(&mut session, predicate);
            session.assert(term);
        }
        let has_solution = session.is_satisfiable(&[]);
        goal.count_queries(&mut session);
        Ok(if has_solution? { Finding::Exhausted } else { Finding::Unreachable(rows) })
    }
}
