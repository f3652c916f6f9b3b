//! Tries to fire every move, again and again, and watches every open goal on the way. Goals that
//! random walks miss usually need some move that those seldom fire.

use std::sync::Arc;

use super::{Effort, Lookout};
use crate::prove::engines::{Engine, Finding, Job, Means, Pace, Profile, Serves, Turn};
use crate::prove::logic::Result;
use crate::prove::net::{Moves, Sweep};

pub struct Sweeps;

impl Engine for Sweeps {
    fn profile(&self) -> Profile {
        // Most goals fall to the plain walks and to a first plan, whose steps are cheaper.
        let pace = Pace {
            delay: 4.0,
            rate: 1.0,
            first_slice: 2.0,
            setup: 0.2,
            growth: 0.25,
            setup_handicap: 1.0,
            fruitless_handicap: 0.0,
        };
        Profile { name: "sweeps", serves: Serves::AllGoals, means: Means::Walking, pace }
    }

    fn start(self: Arc<Self>, turn: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new(of_all(turn.context.moves(), turn.seed)))
    }
}

fn of_all(moves: &Moves, seed: u64) -> Sweep {
    Sweep::new(moves, vec![true; moves.len()], (0..moves.len()).zip(0..).collect(), seed)
}

impl Job for Sweep {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let (moves, mut effort) = (turn.context.moves(), Effort::new(turn.slice, &turn.budget));
        let (mut lookout, mut walker) = Lookout::new(turn);
        while lookout.is_worth_keeping() && !effort.is_spent(walker.work) {
            self.episode(&mut walker, &mut |walker, run| lookout.look(walker, || run.clone()));
            if self.open == 0 {
                // The next round meets each move in other company.
                *self = of_all(moves, turn.seed ^ walker.work);
                walker.work += moves.len() as u64;
            }
        }
        Ok(Finding::Nothing)
    }
}
