//! A job with its clock. The task that is furthest behind goes next, and its slices grow with the
//! time that it has had. So cheap engines go first, and no hard goal starves the rest.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::stage::{Stage, StagedEngine};
use crate::prove::engines::{Goal, Job, Means, Serves};

/// A job for all goals must come back often, to watch those that are new.
const LONGEST_SHARED_SLICE: Duration = Duration::from_millis(50);

pub struct Task<'a> {
    pub stage: Arc<Stage<'a>>,
    pub engine: Arc<StagedEngine>,
    /// `None` where it serves all goals of its stage.
    pub goal: Option<Arc<Goal>>,
    /// Which of the racing solvers it uses, if any.
    pub racer: Option<usize>,
    /// Copies after the first are spare: they walk with other seeds, on workers that would be idle.
    pub copy: usize,
    /// The queue's time when the task was made, so that new goals do not starve old ones.
    pub born: f64,
    pub spent: Duration,
    pub slices: u64,
    /// The bytes by which memory grew in its slices, which is a guess at what it holds.
    pub grown: u64,
    /// `None` until the first slice.
    pub job: Option<Box<dyn Job>>,
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

impl Task<'_> {
    pub fn walks(&self) -> bool {
        self.engine.profile.means == Means::Walking
    }

    pub fn is_spare(&self) -> bool {
        self.copy > 0
    }

    pub fn is_effort(&self) -> bool {
        self.engine.profile.serves == Serves::EachGoalAfterOneEffort
    }

    fn setup(&self) -> f64 {
        self.engine.profile.pace.setup * self.stage.net().effects.len() as f64 / 1000.0
    }

    /// The time that it has had is shared among the `goals` that it serves.
    pub fn clock(&self, goals: usize) -> f64 {
        let pace = &self.engine.profile.pace;
        let fruitless = Duration::from_nanos(self.engine.fruitless.load(Ordering::Relaxed));
        let handicap =
            pace.setup_handicap * self.setup() + pace.fruitless_handicap * milliseconds(fruitless);
        self.born + pace.delay + handicap + pace.rate * milliseconds(self.spent) / goals as f64
    }

    pub fn slice(&self) -> Duration {
        let pace = &self.engine.profile.pace;
        let first = Duration::from_secs_f64((pace.first_slice + self.setup()) / 1000.0);
        let grown = self.spent.mul_f64(pace.growth);
        first.max(if self.goal.is_none() { grown.min(LONGEST_SHARED_SLICE) } else { grown })
    }

    pub fn charge(&mut self, spent: Duration, has_won: bool) {
        if has_won {
            self.engine.fruitless.store(0, Ordering::Relaxed);
        } else {
            self.engine.fruitless.fetch_add(spent.as_nanos() as u64, Ordering::Relaxed);
        }
        self.spent += spent;
        self.slices += 1;
    }
}
