//! The solvers that race, each in a numbered place. A spare takes the place of one that keeps failing.

use std::collections::VecDeque;

use super::Options;
use crate::smt::Solver;

/// How often a solver may fail before it is replaced. One fault may be the query's, and not its own.
const MAX_FAULTS: u32 = 3;

struct Racer<'a> {
    solver: Option<&'a Solver>,
    faults: u32,
}

pub struct Failover<'a> {
    racers: Vec<Racer<'a>>,
    spares: VecDeque<&'a Solver>,
}

impl<'a> Failover<'a> {
    pub fn new(options: &'a Options) -> Self {
        let racers = options.solvers.iter().map(|solver| Racer { solver: Some(solver), faults: 0 });
        Self { racers: racers.collect(), spares: options.spare_solvers.iter().collect() }
    }

    /// `None` once that place has run out of solvers.
    pub fn solver(&self, racer: usize) -> Option<&'a Solver> {
        self.racers[racer].solver
    }

    /// Counts a fault, and says what happens next. `None` if the solver was replaced already.
    pub fn fail(&mut self, racer: usize, solver: &Solver) -> Option<String> {
        let racer = &mut self.racers[racer];
        racer.solver.filter(|current| current.name == solver.name)?;
        racer.faults += 1;
        if racer.faults < MAX_FAULTS {
            return Some("restarting it".to_owned());
        }
        *racer = Racer { solver: self.spares.pop_front(), faults: 0 };
        Some(
            racer
                .solver
                .map_or("giving it up".to_owned(), |spare| format!("moving to {}", spare.name)),
        )
    }
}
