//! Walks on from novel markings, and watches every open goal on the way. It finds the goals that
//! lie behind many choices which must all be made right.

use std::sync::Arc;

use super::{Effort, Lookout};
use crate::prove::engines::{Engine, Finding, Job, Means, Pace, Profile, Serves, Turn};
use crate::prove::logic::Result;
use crate::prove::net::Explorer;

pub struct Exploration;

impl Engine for Exploration {
    fn profile(&self) -> Profile {
        // It is slow to get going, and gains most where the other walks have long been stuck.
        let pace = Pace {
            delay: 12.0,
            rate: 0.7,
            first_slice: 3.0,
            setup: 0.2,
            growth: 0.25,
            setup_handicap: 1.0,
            fruitless_handicap: 0.0,
        };
        Profile { name: "exploration", serves: Serves::AllGoals, means: Means::Walking, pace }
    }

    fn start(self: Arc<Self>, turn: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new(Explorer::new(turn.context.moves(), turn.seed)))
    }
}

impl Job for Explorer {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let mut effort = Effort::new(turn.slice, &turn.budget);
        let (mut lookout, mut walker) = Lookout::new(turn);
        self.fetch(&mut walker);
        while lookout.is_worth_keeping() && !effort.is_spent(walker.work) {
            self.episode(&mut walker, |walker, path| lookout.look(walker, || path.run()));
        }
        Ok(Finding::Nothing)
    }
}
