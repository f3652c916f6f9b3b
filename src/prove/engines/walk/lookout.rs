//! Reports the goals that a walk comes across, for an engine that serves all of them.

use crate::prove::engines::Turn;
use crate::prove::net::{Run, Walker, Watch, shortened};

/// The basic steps that shortening costs for each firing.
const WORK_PER_SHORTENED_STEP: u64 = 20;

pub struct Lookout<'a> {
    turn: &'a Turn<'a>,
    /// By goal.
    is_reported: Vec<bool>,
    unreported: usize,
}

impl<'a> Lookout<'a> {
    /// With a walker at the initial marking that watches the turn's goals.
    pub fn new(turn: &'a Turn) -> (Self, Walker<'a>) {
        let (moves, goals) = (turn.context.moves(), turn.goals);
        let watch = Watch::new(goals.iter().map(|goal| &goal.target), &moves.initial, 1);
        let mut lookout =
            Self { turn, is_reported: vec![false; goals.len()], unreported: goals.len() };
        let mut walker = Walker::new(moves, watch);
        lookout.look(&mut walker, Run::new);
        (lookout, walker)
    }

    /// `run` gives the run that has led to the walker's marking.
    pub fn look(&mut self, walker: &mut Walker, run: impl Fn() -> Run) {
        while let Some(index) = walker.watch.touched.pop() {
            if walker.watch.distance(index) == 0
                && !std::mem::replace(&mut self.is_reported[index as usize], true)
            {
                self.unreported -= 1;
                let goal = &self.turn.goals[index as usize];
                if !goal.is_closed() {
                    let run = run();
                    (self.turn.report)(goal, shortened(walker.moves, &run, &goal.target));
                    walker.work += WORK_PER_SHORTENED_STEP * run.len() as u64;
                }
            }
        }
    }

    /// Once half of the goals are met, a smaller watch pays for itself.
    pub fn is_worth_keeping(&self) -> bool {
        self.unreported * 2 >= self.is_reported.len() && self.unreported > 0
    }
}
