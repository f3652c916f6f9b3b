//! Random walks with restarts. One walk watches every open goal.

use std::sync::Arc;

use super::{Effort, Lookout};
use crate::prove::engines::{Engine, Finding, Job, Means, Pace, Profile, Serves, Turn};
use crate::prove::logic::Result;
use crate::prove::net::{Chooser, Run, Walk};

/// The basic steps that choosing a move costs.
const WORK_PER_CHOICE: u64 = 8;

pub struct Walks;

impl Engine for Walks {
    fn profile(&self) -> Profile {
        // Most reachable goals fall to a first short walk, so this goes first.
        let pace = Pace {
            delay: 0.0,
            rate: 1.0,
            first_slice: 1.0,
            setup: 0.2,
            growth: 0.25,
            setup_handicap: 0.0,
            fruitless_handicap: 0.0,
        };
        Profile { name: "random walks", serves: Serves::AllGoals, means: Means::Walking, pace }
    }

    fn start(self: Arc<Self>, turn: &Turn) -> Result<Box<dyn Job>> {
        let chooser = Chooser::new(turn.seed, turn.context.moves());
        Ok(Box::new(RandomWalks { chooser, unfinished: None }))
    }
}

/// What carries over from one time slice to the next.
struct RandomWalks {
    chooser: Chooser,
    /// The walk that the last slice ended in, and its marking.
    unfinished: Option<(Walk, Run, Vec<i64>)>,
}

impl Job for RandomWalks {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let (moves, mut effort) = (turn.context.moves(), Effort::new(turn.slice, &turn.budget));
        let (mut lookout, mut walker) = Lookout::new(turn);
        let (mut walk, mut run) = match self.unfinished.take() {
            Some((walk, run, marking)) => {
                walker.move_to(&marking);
                lookout.look(&mut walker, || run.clone());
                (walk, run)
            }
            None => (self.chooser.draw_style().walk(), Run::new()),
        };
        while lookout.is_worth_keeping() && !effort.is_spent(walker.work) {
            walker.work += WORK_PER_CHOICE;
            let Some(step) = self.chooser.step(&mut walker, &mut walk) else {
                walker.move_to(&moves.initial);
                run.clear();
                walk = self.chooser.draw_style().walk();
                continue;
            };
            run.push(step);
            if !walker.watch.touched.is_empty() {
                lookout.look(&mut walker, || run.clone());
            }
        }
        self.unfinished = Some((walk, run, walker.marking));
        Ok(Finding::Nothing)
    }
}
