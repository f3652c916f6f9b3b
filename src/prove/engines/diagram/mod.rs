//! Builds a decision diagram of all reachable markings, and reads each goal off it. The diagram is
//! the evidence for every goal that it rules out.
//!
//! | File | Job |
//! |---|---|
//! | `units`, `order` | which places share a level, and the order of the levels |
//! | `forest` | the nodes |
//! | `events` | the transitions, level by level |
//! | `saturation` | the construction |
//! | `witness`, `retrace` | a marking that meets a goal, and a trace to it |

mod events;
mod forest;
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
use crate::certificate::{Diagram, Level, MAX_LEVELS};
use crate::model::{Net, PlaceId};
use crate::prove::logic::{Result, Setback};
use crate::prove::net::{Chooser, Moves, Walker, shortened, without_loops};
use crate::threads::lock;
use forest::NodeId;
use order::Ties;
use retrace::Histories;
use saturation::Saturation;
use units::{SAMPLES, Units};

/// Each certificate holds the whole diagram, at about ten bytes for an edge.
const MOST_EDGES_WRITTEN: usize = 2_000_000;
/// Nodes and edges are counted in 32 bits.
const MOST_EDGES_STORED: usize = 1 << 30;
const STEPS_BETWEEN_SAMPLES: usize = 8;
const TOO_LARGE: Setback = Setback::Declined("the net is too large for a diagram");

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
    /// The places of each level, from the top down.
    levels: OnceLock<Result<Vec<Vec<PlaceId>>>>,
    /// Whether one engine has begun to look for the levels. The other has nothing to do until then.
    has_begun: AtomicBool,
    is_won: Arc<AtomicBool>,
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
        Profile { name, serves: Serves::EachGoalAfterOneEffort, means: Means::Algebra, pace }
    }

    fn works_on_original(&self) -> bool {
        true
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
            Phase::Unstarted
                if self.race.has_begun.swap(true, Ordering::Relaxed)
                    && self.race.levels.get().is_none() =>
            {
                return Ok(Phase::Unstarted);
            }
            Phase::Unstarted => Box::new(self.begin(turn.original)?),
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

    fn begin(&self, net: &Net) -> Result<Saturation> {
        let mut levels = self.race.levels.get_or_init(|| levels(net)).clone()?;
        if self.is_reversed {
            levels.reverse();
        }
        Ok(Saturation::new(net, &levels))
    }
}

/// The work on one goal.
struct Query {
    engine: Arc<Saturate>,
    search: Option<witness::Search>,
    histories: Histories,
}

impl Job for Query {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let phase = std::mem::take(&mut *lock(&self.engine.phase));
        let mut phase = self.engine.advance(phase, turn).unwrap_or_else(Phase::Failed);
        let finding = match &mut phase {
            Phase::Unstarted => Ok(Finding::Blocked),
            Phase::Building(_) => Ok(Finding::Nothing),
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
            None => self.search.insert(witness::Search::new(saturation, goal)?),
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

/// The places of each level, from the top down.
fn levels(net: &Net) -> Result<Vec<Vec<PlaceId>>> {
    if !net.open_places.is_empty() {
        return Err(Setback::Declined("the net has many initial markings"));
    }
    // Places that start with tokens seldom share a level, and finding the levels takes long.
    if net.initial_marking.iter().filter(|&&tokens| tokens > 0).count() > MAX_LEVELS {
        return Err(TOO_LARGE);
    }
    let (moves, mut units) = (Moves::of_transitions(net), Units::new(net));
    let (start, mut chooser) = (Walker::unwatched(&moves), Chooser::new(0, &moves));
    let mut samples = 0..SAMPLES;
    while !samples.is_empty() {
        let (mut walker, style) = (start.clone(), chooser.draw_style());
        for sample in samples.by_ref().take(style.length) {
            let has_ended =
                (0..STEPS_BETWEEN_SAMPLES).any(|_| chooser.step(&mut walker, &style).is_none());
            units.observe(sample, &walker.marking);
            if has_ended {
                break;
            }
        }
    }
    let units = units.join(net);
    if units.len() > MAX_LEVELS {
        return Err(TOO_LARGE);
    }
    let order = Ties::new(net, &units).order(&mut chooser.rng);
    Ok(order.into_iter().map(|unit| units[unit].clone()).collect())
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
