//! The pace of tasks. Every task has a clock, the task that is furthest behind goes
//! next, and its slices grow with the time it has had. So cheap methods go first, and no hard
//! goal starves the rest.

use std::sync::Arc;
use std::time::Duration;

use super::Method;
use super::backward::Cuts;
use super::goal::Goal;
use super::pdr::{Generalisation, Pdr};
use super::walk::{Guide, RandomWalks};
use crate::smt::Logic;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    /// Works on all goals at once.
    RandomWalks,
    Search(Guide),
    StateEquation(Logic),
    /// Its tasks share their lemmas, so only one runs at a time.
    Backward,
    Pdr(Generalisation),
}

/// What a task keeps from one slice to the next.
#[derive(Default)]
pub enum Memory {
    #[default]
    None,
    RandomWalks(Box<RandomWalks>),
    Backward(Cuts),
    Pdr(Box<Pdr>),
}

pub struct Task {
    pub engine: Engine,
    /// `None` for the random walks.
    pub goal: Option<Arc<Goal>>,
    /// Which of the racing solvers it uses, if any.
    pub lane: Option<usize>,
    /// The board's time when the task was made, so that new goals do not starve old ones.
    born: f64,
    pub spent: Duration,
    pub slices: u64,

    pub memory: Memory,
}

/// What the pace of tasks depends on.
#[derive(Default)]
pub struct Load {
    pub arcs: usize,
    /// The random walks share their time among these.
    pub walkable_goals: usize,
    /// What the rational state equation has taken since it last settled a goal.
    pub drought: Duration,
}

/// How long a solver is waited for in a slice. A query that is cut short costs the loaded session,
/// and some solvers need longer than a first slice just to start.
pub fn solver_patience(slice: Duration) -> Duration {
    Duration::from_millis(150) + 5 * slice
}

/// The settings of an engine, in milliseconds.
struct Pace {
    /// Where its clock starts.
    delay: f64,
    /// How fast its clock runs: a high rate is a small share of the time.
    rate: f64,
    first_slice: f64,
    /// Added to the first slice for each thousand arcs, for the work of setting up.
    per_size: f64,
    /// A later slice, as a share of the time spent.
    growth: f64,
}

impl Pace {
    fn setting_up(&self, load: &Load) -> f64 {
        self.per_size * load.arcs as f64 / 1000.0
    }
}

impl Engine {
    /// The engines that work on a single goal.
    pub fn of(method: Method) -> &'static [Self] {
        match method {
            Method::Structure => &[],
            Method::Walk => &[Self::Search(Guide::Plan), Self::Search(Guide::Distance)],
            Method::StateEquation => {
                &[Self::StateEquation(Logic::Rationals), Self::StateEquation(Logic::Integers)]
            }
            Method::Backward => &[Self::Backward],
            Method::PdrCov => &[Self::Pdr(Generalisation::States)],
            Method::PdrReach => &[Self::Pdr(Generalisation::Hurdles)],
            Method::PdrReachSaturated => &[Self::Pdr(Generalisation::Saturation)],
        }
    }

    pub fn method(self) -> Method {
        Method::ALL
            .into_iter()
            .find(|&method| Self::of(method).contains(&self))
            .unwrap_or(Method::Walk)
    }

    fn pace(self) -> Pace {
        let pace = |delay, rate, first_slice, per_size, growth| Pace {
            delay,
            rate,
            first_slice,
            per_size,
            growth,
        };
        match self {
            Self::RandomWalks => pace(0.0, 1.0, 1.0, 0.2, 0.25),
            Self::Search(Guide::Plan) => pace(0.5, 1.0, 1.0, 0.3, 0.4),
            Self::Search(Guide::Distance) => pace(1.5, 2.0, 1.0, 0.3, 0.6),
            Self::StateEquation(Logic::Rationals) => pace(1.5, 1.5, 5.0, 3.0, 0.5),
            Self::Backward => pace(1.0, 0.3, 4.0, 1.0, 0.4),
            Self::StateEquation(_) => pace(15.0, 4.0, 8.0, 2.0, 0.3),
            Self::Pdr(Generalisation::Hurdles) => pace(120.0, 6.0, 50.0, 5.0, 0.5),
            Self::Pdr(_) => pace(30.0, 3.0, 50.0, 5.0, 0.5),
        }
    }
}

impl Task {
    /// The random walks must come back often, to watch goals that are new.
    const LONGEST_SHARED_SLICE: Duration = Duration::from_millis(50);

    pub fn new(engine: Engine, goal: Option<Arc<Goal>>, lane: Option<usize>, born: f64) -> Self {
        Self { engine, goal, lane, born, spent: Duration::ZERO, slices: 0, memory: Memory::None }
    }

    pub fn clock(&self, load: &Load) -> f64 {
        let pace = self.engine.pace();
        let milliseconds = |time: Duration| time.as_secs_f64() * 1000.0;
        // On a large net, a first slice with a solver for every goal would hold up all the rest.
        let handicap = match self.engine {
            Engine::StateEquation(Logic::Rationals) => milliseconds(load.drought) / 10.0,
            Engine::StateEquation(_) | Engine::Pdr(_) => 2.0 * pace.setting_up(load),
            _ => 0.0,
        };
        let beneficiaries =
            if self.goal.is_none() { load.walkable_goals.max(1) as f64 } else { 1.0 };
        self.born + pace.delay + handicap + pace.rate * milliseconds(self.spent) / beneficiaries
    }

    pub fn slice(&self, load: &Load) -> Duration {
        let pace = self.engine.pace();
        let first = Duration::from_secs_f64((pace.first_slice + pace.setting_up(load)) / 1000.0);
        let grown = self.spent.mul_f64(pace.growth);
        first.max(if self.goal.is_none() { grown.min(Self::LONGEST_SHARED_SLICE) } else { grown })
    }

    pub fn is_for(&self, goal: &Arc<Goal>) -> bool {
        self.goal.as_ref().is_some_and(|own| Arc::ptr_eq(own, goal))
    }
}
