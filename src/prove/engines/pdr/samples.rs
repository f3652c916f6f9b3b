//! Markings that random walks have reached. A witness that has one ends the search, and a cube that
//! has one is no lemma of any proof, so the solver need not be asked about it.

use std::sync::Arc;
use std::time::Duration;

use super::cube::Cube;
use crate::certificate::Trace;
use crate::prove::engines::Turn;
use crate::prove::engines::walk::Effort;
use crate::prove::net::structure::Subnet;
use crate::prove::net::{Chooser, Moves, Run, Walker, Watch, shortened};

/// The samples may take 16 MB together.
const MOST_ENTRIES: usize = 2_000_000;
const SAMPLES_PER_WALK: usize = 8;
/// The runs to samples are kept, so only the start of a long walk is sampled.
const LONGEST_SAMPLED_RUN: usize = 4_096;
/// The time for the first walks grows with the net, and doubles with each session, up to a part of
/// the slice. The slice of a task that is alone has no end in sight, so there is a limit too.
const FIRST_TIME: Duration = Duration::from_micros(300);
const FIRST_TIME_PER_MOVE: Duration = Duration::from_micros(20);
const SLICES_PER_GATHERING: u32 = 6;
const LONGEST_TIME: Duration = Duration::from_millis(300);
const WORK_PER_CHOICE: u64 = 8;

struct Sample {
    marking: Vec<i64>,
    /// So many steps of this run lead there.
    run: Arc<Run>,
    length: usize,
}

pub struct Samples {
    moves: Moves,
    chooser: Chooser,
    all: Vec<Sample>,
    time: Duration,
}

impl Samples {
    pub fn new(turn: &Turn, subnet: &Subnet) -> Self {
        let moves = Moves::of_subnet(&turn.context.structure, subnet);
        let time = FIRST_TIME + FIRST_TIME_PER_MOVE * moves.len() as u32;
        Self { chooser: Chooser::new(turn.seed, &moves), moves, all: Vec::new(), time }
    }

    /// Walks for a while, and returns a trace if that meets the goal.
    pub fn gather(&mut self, turn: &Turn) -> Option<Trace> {
        let time = self.time.min(turn.slice / SLICES_PER_GATHERING);
        self.time = (2 * self.time).min(LONGEST_TIME);
        let (Self { moves, chooser, all, .. }, goal) = (self, &turn.goal().target);
        let (most, budget) = (
            turn.context.tuning.most_pdr_samples.min(MOST_ENTRIES / moves.initial.len().max(1)),
            turn.goal_budget(),
        );
        let mut effort = Effort::new(time, &budget);
        let mut walker = Walker::new(moves, Watch::new([goal], &moves.initial, 1));
        while walker.watch.distance(0) > 0 && !effort.is_spent(walker.work) {
            let (style, mut run, mut drawn) = (chooser.draw_style(), Run::new(), Vec::new());
            let mut walk = style.walk();
            while !effort.is_spent(walker.work)
                && let Some(step) = chooser.step(&mut walker, &mut walk)
            {
                run.push(step);
                walker.work += WORK_PER_CHOICE;
                walker.watch.touched.clear();
                if walker.watch.distance(0) == 0 {
                    return Some(shortened(moves, &run, goal));
                } else if run.len() <= LONGEST_SAMPLED_RUN
                    && chooser.rng.usize(..style.length.min(4 * run.len() + SAMPLES_PER_WALK))
                        < SAMPLES_PER_WALK
                    && walker.marking.iter().all(|&tokens| tokens >= 0)
                {
                    drawn.push((walker.marking.clone(), run.len()));
                    walker.work += moves.initial.len() as u64;
                }
            }
            let run = Arc::new(run[..drawn.last().map_or(0, |last| last.1)].to_vec());
            for (marking, length) in drawn {
                if all.len() >= most.max(1) {
                    all.swap_remove(chooser.rng.usize(..all.len()));
                }
                all.push(Sample { marking, run: run.clone(), length });
            }
            walker.move_to(&moves.initial);
            walker.work += WORK_PER_CHOICE;
        }
        None
    }

    fn find(&self, cube: &Cube) -> Option<&Sample> {
        self.all.iter().find(|sample| cube.holds(&sample.marking) == Ok(true))
    }

    pub fn meet(&self, cube: &Cube) -> bool {
        self.find(cube).is_some()
    }

    /// A trace into the cube, with the tokens that it leaves in the subnet.
    pub fn trace_into(&self, cube: &Cube) -> Option<(Trace, Vec<i64>)> {
        let (sample, mut trace) = (self.find(cube)?, Trace::default());
        self.moves.append(&mut trace, &sample.run[..sample.length], 1);
        Some((trace, sample.marking.clone()))
    }
}
