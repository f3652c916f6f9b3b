//! Random walks with restarts. One walk watches every open goal.

use std::sync::Arc;

use super::Effort;
use crate::certificate::Trace;
use crate::prove::engines::{Engine, Finding, Goal, Job, Means, Pace, Profile, Serves, Turn};
use crate::prove::logic::Result;
use crate::prove::net::{Chooser, Moves, Run, Style, Walker, Watch, shortened};

/// The basic steps that choosing a move costs, and that shortening costs for each firing.
const WORK_PER_CHOICE: u64 = 8;
const WORK_PER_SHORTENED_STEP: u64 = 20;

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

impl Job for RandomWalks {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        self.run(
            turn.context.moves(),
            turn.goals,
            Effort::new(turn.slice, &turn.budget),
            turn.report,
        );
        Ok(Finding::Nothing)
    }
}

/// What carries over from one time slice to the next.
struct RandomWalks {
    chooser: Chooser,
    /// The walk that the last slice ended in, and its marking.
    unfinished: Option<(Style, Run, Vec<i64>)>,
}

impl RandomWalks {
    /// Walks for one slice, and reports each goal that it comes across.
    fn run(
        &mut self,
        moves: &Moves,
        goals: &[Arc<Goal>],
        mut effort: Effort,
        mut report: impl FnMut(&Arc<Goal>, Trace),
    ) {
        let mut walker = Walker::new(
            moves,
            Watch::new(goals.iter().map(|goal| &goal.target), &moves.initial, 1),
        );
        let mut reported = vec![false; goals.len()];
        let mut unreported = goals.len();
        let mut look = |walker: &mut Walker, run: &Run| {
            while let Some(index) = walker.watch.touched.pop() {
                if walker.watch.distance(index) == 0
                    && !std::mem::replace(&mut reported[index as usize], true)
                {
                    unreported -= 1;
                    let goal = &goals[index as usize];
                    if !goal.is_closed() {
                        report(goal, shortened(moves, run, &goal.target));
                        walker.work += WORK_PER_SHORTENED_STEP * run.len() as u64;
                    }
                }
            }
            // Once half of the goals are met, a smaller watch pays for itself.
            unreported * 2 >= goals.len() && unreported > 0
        };
        let mut carry_on = look(&mut walker, &Run::new());
        let (mut style, mut run) = match self.unfinished.take() {
            Some((style, run, marking)) => {
                walker.move_to(&marking);
                carry_on &= look(&mut walker, &run);
                (style, run)
            }
            None => (self.chooser.draw_style(), Run::new()),
        };
        while carry_on && !effort.is_spent(walker.work) {
            walker.work += WORK_PER_CHOICE;
            let Some(step) = (run.len() < style.length)
                .then(|| self.chooser.step(&mut walker, &style))
                .flatten()
            else {
                walker.move_to(&moves.initial);
                run.clear();
                style = self.chooser.draw_style();
                continue;
            };
            run.push(step);
            if !walker.watch.touched.is_empty() {
                carry_on = look(&mut walker, &run);
            }
        }
        self.unfinished = Some((style, run, walker.marking));
    }
}
