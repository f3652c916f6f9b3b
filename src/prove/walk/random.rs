//! Random walks with restarts. One walk watches every open goal.

use std::sync::Arc;

use super::dice::{Dice, Style};
use super::moves::{Moves, Run};
use super::walker::Walker;
use super::watch::Watch;
use super::{Effort, shortened};
use crate::certificate::Trace;
use crate::prove::goal::Goal;

/// What carries over from one time slice to the next.
pub struct RandomWalks {
    dice: Dice,
    /// The walk that the last slice ended in, and its marking.
    unfinished: Option<(Style, Run, Vec<i64>)>,
}

impl RandomWalks {
    pub fn new(seed: u64, moves: &Moves) -> Self {
        Self { dice: Dice::new(seed, moves), unfinished: None }
    }

    /// Walks for one slice, and reports each goal that it comes across.
    pub fn run(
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
                        walker.work += 20 * run.len() as u64;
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
            None => (self.dice.draw_style(), Run::new()),
        };
        while carry_on && !effort.is_spent(walker.work) {
            walker.work += 8;
            let Some(step) =
                (run.len() < style.length).then(|| self.dice.step(&mut walker, &style)).flatten()
            else {
                walker.move_to(&moves.initial);
                run.clear();
                style = self.dice.draw_style();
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
