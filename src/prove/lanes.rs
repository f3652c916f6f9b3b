//! The solvers that race. Each has a lane, in which a spare takes over if it keeps failing.

use std::collections::VecDeque;

use super::Options;
use crate::smt::Solver;

/// How often a solver may fail before it is replaced.
const MAX_FAULTS: u32 = 3;

struct Lane<'a> {
    solver: Option<&'a Solver>,
    faults: u32,
}

pub struct Lanes<'a> {
    lanes: Vec<Lane<'a>>,
    spares: VecDeque<&'a Solver>,
}

impl<'a> Lanes<'a> {
    pub fn new(options: &'a Options) -> Self {
        let lanes = options.solvers.iter().map(|solver| Lane { solver: Some(solver), faults: 0 });
        Self { lanes: lanes.collect(), spares: options.spare_solvers.iter().collect() }
    }

    /// `None` once the lane has run out of solvers.
    pub fn solver(&self, lane: usize) -> Option<&'a Solver> {
        self.lanes[lane].solver
    }

    /// Counts a fault, and says what happens next. `None` if the solver was replaced already.
    pub fn fail(&mut self, lane: usize, solver: &Solver) -> Option<String> {
        let lane = &mut self.lanes[lane];
        lane.solver.filter(|current| current.name == solver.name)?;
        lane.faults += 1;
        if lane.faults < MAX_FAULTS {
            return Some("restarting it".to_owned());
        }
        *lane = Lane { solver: self.spares.pop_front(), faults: 0 };
        Some(
            lane.solver
                .map_or("giving it up".to_owned(), |spare| format!("moving to {}", spare.name)),
        )
    }
}
