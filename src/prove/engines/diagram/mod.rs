//! Builds a decision diagram of all reachable markings, and reads each goal off it. The diagram is
//! the evidence for every goal that it rules out.
//!
//! | File | Job |
//! |---|---|
//! | `levels`, `units`, `order` | which places share a level, and the order of the levels |
//! | `forest` | the nodes |
//! | `events` | the transitions, level by level |
//! | `saturation` | the construction |
//! | `witness`, `retrace` | a marking that meets a goal, and a trace to it |

mod events;
mod forest;
mod levels;
mod order;
mod retrace;
mod saturation;
#[cfg(test)]
mod tests;
mod units;
mod witness;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use indexmap::IndexSet;

use super::{Engine, Finding, Job, Means, Pace, Profile, Serves, Turn};
use crate::certificate::{Diagram, Level};
use crate::prove::logic::{Result, Setback};
use crate::prove::net::{Moves, shortened, without_loops};
use crate::threads::lock;
use forest::NodeId;
use levels::{LevelSearch, Levels};
use retrace::Histories;
use saturation::Saturation;

/// Each certificate holds the whole diagram, at about ten bytes for an edge.
const MOST_EDGES_WRITTEN: usize = 2_000_000;
/// Nodes and edges are counted in 32 bits.
const MOST_EDGES_STORED: usize = 1 << 30;

/// One end of an order can be a hundred times quicker to start from than the other, so there is an
/// engine for each. The first that has the whole diagram serves all goals.
pub fn engines() -> Vec<Arc<dyn Engine>> {
    let race = Arc::<Race>::default();
    let engine = |is_reversed| -> Arc<dyn Engine> {
        Arc::new(Saturate { is_reversed, race: race.clone(), phase: Mutex::default() })
    };
    vec![engine(false), engine(true)]
}

#[derive(Default)]
struct Race {
    levels: OnceLock<Result<Levels>>,
    /// The engine that looks for the levels holds this lock, and the other is blocked meanwhile.
    search: Mutex<Option<LevelSearch>>,
    is_won: Arc<AtomicBool>,
}

impl Race {
    /// Looks for the levels for a while, unless they are known. `None` until they are.
    fn levels(&self, turn: &Turn) -> Result<Option<Levels>> {
        if let Ok(mut unfinished) = self.search.try_lock()
            && self.levels.get().is_none()
        {
            let search = match &mut *unfinished {
                Some(search) => search,
                None => unfinished.insert(LevelSearch::new(turn.original)?),
            };
            if let Some(found) = search.resume(turn.original, &turn.budget).transpose() {
                self.levels.get_or_init(|| found);
                *unfinished = None;
            }
        }
        self.levels.get().cloned().transpose()
    }
}

struct Saturate {
    is_reversed: bool,
    race: Arc<Race>,
    /// The job that runs takes it out for its turn, so the lock is not held while it works.
    phase: Mutex<Phase>,
}

#[derive(Default)]
enum Phase {
    #[default]
    Unstarted,
    Building(Box<Saturation>),
    Built(Box<Reachable>),
    /// The other engine has won.
    Beaten,
    Failed(Setback),
}

struct Reachable {
    saturation: Saturation,
    root: NodeId,
    /// `None` if it is too large for a certificate, and so can only give traces.
    diagram: Option<Arc<Diagram>>,
}

impl Engine for Saturate {
    fn profile(&self) -> Profile {
        // A short invariant is better evidence than a diagram, so the other engines go first.
        let pace = Pace {
            delay: 30.0,
            rate: 1.6,
            first_slice: 10.0,
            setup: 1.0,
            growth: 0.3,
            setup_handicap: 0.5,
            fruitless_handicap: 0.0,
        };
        let name = if self.is_reversed { "reversed diagram" } else { "diagram" };
        Profile { name, serves: Serves::OneGoalAfterPrecomputing, means: Means::Algebra, pace }
    }

    fn works_on_original(&self) -> bool {
        true
    }

    fn is_blocked(&self) -> bool {
        self.race.levels.get().is_none() && self.race.search.try_lock().is_err()
    }

    fn start(self: Arc<Self>, _: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new(Query { engine: self, search: None, histories: Histories::default() }))
    }
}

impl Saturate {
    /// Works on the diagram for a slice, unless that work is over.
    fn advance(&self, phase: Phase, turn: &Turn) -> Result<Phase> {
        let mut saturation = match phase {
            Phase::Unstarted | Phase::Building(_) if self.race.is_won.load(Ordering::Relaxed) => {
                return Ok(Phase::Beaten);
            }
            Phase::Unstarted => {
                let Some(mut levels) = self.race.levels(turn)? else { return Ok(Phase::Unstarted) };
                if self.is_reversed {
                    levels.reverse();
                }
                Box::new(Saturation::new(turn.original, &levels))
            }
            Phase::Building(saturation) => saturation,
            over => return Ok(over),
        };
        saturation.budget = turn.goal_budget().within(turn.slice).unless(&self.race.is_won);
        match saturation.reachable() {
            Ok(root) => {
                let diagram = written(&saturation, root).map(Arc::new);
                self.race.is_won.fetch_or(diagram.is_some(), Ordering::Relaxed);
                Ok(Phase::Built(Box::new(Reachable { saturation: *saturation, root, diagram })))
            }
            Err(Setback::OutOfTime) => {
                let is_full = saturation.forest.size() > MOST_EDGES_STORED
                    || turn.budget.is_too_large(|| saturation.bytes() as u64);
                if is_full { Err(Setback::OutOfMemory) } else { Ok(Phase::Building(saturation)) }
            }
            Err(setback) => Err(setback),
        }
    }
}

/// The work on one goal.
struct Query {
    engine: Arc<Saturate>,
    search: Option<witness::WitnessSearch>,
    histories: Histories,
}

impl Job for Query {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let phase = std::mem::take(&mut *lock(&self.engine.phase));
        let mut phase = self.engine.advance(phase, turn).unwrap_or_else(Phase::Failed);
        let finding = match &mut phase {
            Phase::Unstarted | Phase::Building(_) => Ok(Finding::Nothing),
            Phase::Built(reachable) => match self.answer(reachable, turn) {
                Err(Setback::OutOfTime) => Ok(Finding::Nothing),
                finding => finding,
            },
            Phase::Beaten => Ok(Finding::Exhausted),
            Phase::Failed(setback) => Err(setback.clone()),
        };
        *lock(&self.engine.phase) = phase;
        finding
    }
}

impl Query {
    fn answer(&mut self, reachable: &mut Reachable, turn: &Turn) -> Result<Finding> {
        let (Reachable { saturation, root, diagram }, goal) = (reachable, &turn.goal().original);
        let search = match &mut self.search {
            Some(search) => search,
            None => self.search.insert(witness::WitnessSearch::new(saturation, goal)?),
        };
        // This work is likely to settle the goal, so it gets longer than a slice.
        saturation.budget = turn.goal_budget().within(4 * turn.slice);
        let Some(states) = search.find(saturation, *root)? else {
            return diagram
                .clone()
                .map(Finding::Outside)
                .ok_or(Setback::Declined("its diagram is too large to write down"));
        };
        let run = retrace::run_to(saturation, &mut self.histories, states)?;
        let moves = Moves::of_transitions(turn.original);
        Ok(Finding::ReachableInOriginal(shortened(&moves, &without_loops(&moves, &run), goal)))
    }
}

/// The nodes and states that the root leads to, numbered within each level.
fn written(saturation: &Saturation, root: NodeId) -> Option<Diagram> {
    let (mut levels, mut nodes, mut size) = (Vec::new(), IndexSet::from([root]), 0);
    for known in &saturation.events.states {
        let (mut states, mut children) = (IndexSet::new(), IndexSet::new());
        let mut renumbered = |node| {
            let edge = |&(state, child)| {
                (states.insert_full(state).0 as u32, children.insert_full(child).0 as u32)
            };
            let mut edges: Vec<_> = saturation.forest.edges(node).iter().map(edge).collect();
            edges.sort_unstable();
            size += edges.len();
            (size <= MOST_EDGES_WRITTEN).then_some(edges)
        };
        let edges = nodes.into_iter().map(&mut renumbered).collect::<Option<_>>()?;
        let state = |state: u32| known[state as usize].iter().copied().collect();
        levels.push(Level { states: states.into_iter().map(state).collect(), nodes: edges });
        nodes = children;
    }
    Some(Diagram { levels })
}
