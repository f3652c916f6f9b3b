//! A job with its clock. The task that is furthest behind goes next, and its slices grow with the
//! time that it has had. So cheap engines go first, and no hard goal starves the rest.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::stage::{Stage, StagedEngine};
use crate::prove::engines::{Finding, Goal, Job, Means, Serves};
use crate::prove::logic::Result;

/// A job for all goals must come back often, to watch those that are new.
const LONGEST_SHARED_SLICE: Duration = Duration::from_millis(50);

/// No slice grows past this.
pub const LONGEST_SLICE: Duration = Duration::from_secs(3600);

/// An engine takes one such slice at a time, so that it does not hold up every worker.
const LONG_FIRST_SLICE: Duration = Duration::from_millis(100);

/// A slice that gets somewhere new counts as this many times shorter.
const PROGRESS_DISCOUNT: u32 = 5;

/// After a proof, an engine may fail for so many times as long before its streak is over.
const STREAK_PER_PROOF: u64 = 3;

/// So much of an engine's time since its last success counts against all its jobs, at its rate. It is
/// just enough that on a large net, engines take turns at their first slices, and do not each try every goal.
const LEAST_FRUITLESS_HANDICAP: f64 = 0.002;

/// What a slice has yielded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Yield {
    Trace,
    Proof,
    Progress,
    Nothing,
}

impl Yield {
    pub fn of(finding: &Result<Finding>) -> Self {
        match finding {
            Ok(Finding::Reachable(_) | Finding::ReachableInOriginal(_)) => Self::Trace,
            Ok(Finding::Unreachable(_) | Finding::Outside(_)) => Self::Proof,
            Ok(Finding::Progress) => Self::Progress,
            _ => Self::Nothing,
        }
    }

    pub fn settles_goal(self) -> bool {
        matches!(self, Self::Trace | Self::Proof)
    }
}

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
    /// When it joined the queue, counted in tasks. The earlier of two equals goes first.
    pub ticket: u64,
    /// The time that its slices count for.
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

    /// Whether its goal is closed, or its engine broken.
    pub fn is_moot(&self) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal.is_closed())
            || self.engine.is_broken.load(Ordering::Relaxed)
    }

    pub fn is_spare(&self) -> bool {
        self.copy > 0
    }

    pub fn precomputes(&self) -> bool {
        self.engine.profile.serves == Serves::OneGoalAfterPrecomputing
    }

    pub fn setup(&self) -> f64 {
        self.engine.profile.pace.setup * self.stage.net().arcs.count() as f64 / 1000.0
    }

    /// The time that it has had is shared among the `goals` that it serves.
    pub fn clock(&self, goals: usize) -> f64 {
        let pace = &self.engine.profile.pace;
        let fruitless = Duration::from_nanos(self.engine.fruitless.load(Ordering::Relaxed));
        let share = pace.fruitless_handicap.max(LEAST_FRUITLESS_HANDICAP * pace.rate);
        let handicap = pace.setup_handicap * self.setup() + share * milliseconds(fruitless);
        self.born + pace.delay + handicap + pace.rate * milliseconds(self.spent) / goals as f64
    }

    pub fn slice(&self) -> Duration {
        let pace = &self.engine.profile.pace;
        let first = Duration::from_secs_f64((pace.first_slice + self.setup()) / 1000.0);
        let grown = self.spent.mul_f64(pace.growth);
        first.max(grown.min(if self.goal.is_none() { LONGEST_SHARED_SLICE } else { LONGEST_SLICE }))
    }

    /// Whether this is a long first slice for a solver, in an engine that has no streak to justify it.
    pub fn is_long_first_try(&self) -> bool {
        self.racer.is_some()
            && self.slices == 0
            && self.slice() > LONG_FIRST_SLICE
            && self.streak().is_none()
    }

    /// The goals of one net are often alike, so an engine that has just proved one has a streak:
    /// it goes first, with slices as long as that proof took. This is that time.
    pub fn streak(&self) -> Option<Duration> {
        let last_proof = self.engine.last_proof.load(Ordering::Relaxed);
        let fruitless = self.engine.fruitless.load(Ordering::Relaxed);
        (fruitless / STREAK_PER_PROOF < last_proof).then(|| Duration::from_nanos(last_proof))
    }

    pub fn charge(&mut self, spent: Duration, yielded: Yield) {
        let spent = if yielded == Yield::Progress { spent / PROGRESS_DISCOUNT } else { spent };
        let nanoseconds = spent.as_nanos() as u64;
        if yielded.settles_goal() {
            let proof = if yielded == Yield::Proof { nanoseconds } else { 0 };
            self.engine.fruitless.store(0, Ordering::Relaxed);
            self.engine.last_proof.store(proof, Ordering::Relaxed);
        } else {
            self.engine.fruitless.fetch_add(nanoseconds, Ordering::Relaxed);
        }
        self.spent += spent;
        self.slices += 1;
    }
}
