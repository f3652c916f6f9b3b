//! Rules out goals that want many tokens in some places, with no solver.
//!
//! A *ceiling* is a weighted sum of places that no transition raises, so it never exceeds its
//! initial value. The search starts from the goal's own sum. While some transition raises it, one
//! of that transition's inputs gets more weight. It never undoes a choice, but tries afresh.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::{Arc, Mutex, OnceLock};

use fastrand::Rng;
use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::{Engine, Finding, Job, Means, Pace, Profile, Serves, Turn};
use crate::model::{AdditiveNet, PlaceId, TransitionId};
use crate::prove::logic::Result;
use crate::prove::logic::literal::{Literal, Test};
use crate::prove::logic::predicate::{Predicate, displacement};
use crate::prove::net::Table;
use crate::prove::net::structure::Structure;
use crate::threads::lock;

/// The attempts at one sum end after this many, or after so many steps for each arc of the net.
const MOST_ATTEMPTS: usize = 24;
const WORK_PER_ARC: usize = 4;
/// Weights that pass this are chasing a cycle that makes tokens. It also keeps sums within 128 bits.
const MAX_WEIGHT: i128 = 1 << 20;

#[derive(Default)]
pub struct Ceilings {
    /// For each sum, the most tokens that it has failed to rule out. Fewer are harder still, and a
    /// bound asks about one sum many times. The lock is held only to read or to raise a number.
    failures: Mutex<FxHashMap<Vec<(PlaceId, i64)>, i128>>,
    /// By transition: the places that it takes tokens from for good, and how many.
    inputs: OnceLock<Table<(PlaceId, i64)>>,
}

impl Engine for Ceilings {
    fn profile(&self) -> Profile {
        // It needs one slice, and less time than a solver takes to load the state equation.
        let pace = Pace {
            delay: 0.4,
            rate: 1.0,
            first_slice: 1.0,
            setup: 0.0,
            growth: 0.0,
            setup_handicap: 0.0,
            fruitless_handicap: 0.0,
        };
        Profile { name: "ceilings", serves: Serves::OneGoal, means: Means::Algebra, pace }
    }

    fn start(self: Arc<Self>, _: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new(self))
    }
}

impl Job for Arc<Ceilings> {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let (structure, budget) = (&turn.context.structure, turn.goal_budget());
        let alternatives = match &turn.goal().target {
            Predicate::Or(alternatives) => alternatives,
            single => std::slice::from_ref(single),
        };
        let sums: Option<Vec<_>> = alternatives.iter().map(as_positive_sum).collect();
        let Some(sums) = sums.filter(|_| turn.context.lemmas) else {
            return Ok(Finding::Exhausted);
        };
        let inputs = self.inputs.get_or_init(|| inputs(&structure.net));
        let mut search = WeightSearch::new(structure, inputs, turn.seed);
        // By place: the most tokens that the ceilings so far allow it.
        let mut most = FxHashMap::<PlaceId, i128>::default();
        let mut invariant = Vec::new();
        for (terms, wanted) in sums {
            if matches!(terms, [(place, 1)] if most.get(place).is_some_and(|&most| most < wanted)) {
                continue;
            } else if budget.is_spent()
                || lock(&self.failures).get(terms).is_some_and(|&failed| wanted < failed)
            {
                return Ok(Finding::Exhausted);
            } else if !search.finds_ceiling(terms, wanted) {
                lock(&self.failures).insert(terms.to_vec(), wanted);
                return Ok(Finding::Exhausted);
            }
            for (&place, weight) in &search.weights {
                let most = most.entry(place).or_insert(i128::MAX);
                *most = (search.initial / weight).min(*most);
            }
            let negated = search.weights.iter().map(|(&place, weight)| (place, -weight));
            invariant.push(Literal::at_least(negated, -search.initial)?);
        }
        Ok(Finding::Unreachable(invariant))
    }
}

fn inputs(net: &AdditiveNet) -> Table<(PlaceId, i64)> {
    let taken = |transition| {
        let changes = displacement(net.effects(transition)).filter(|&(_, delta)| delta < 0);
        changes.map(move |(place, delta)| (transition, (place, -delta)))
    };
    Table::new(net.transitions.len(), net.transitions.all().flat_map(taken).collect())
}

/// The terms of the sum, and the value that it is to reach.
fn as_positive_sum(predicate: &Predicate) -> Option<(&[(PlaceId, i64)], i128)> {
    let Predicate::Literal(Literal { terms, test: Test::AtLeast(wanted) }) = predicate else {
        return None;
    };
    terms.iter().all(|term| term.1 > 0).then_some((terms, i128::from(*wanted)))
}

/// How an attempt chooses among equals. Going by the order of the file makes the same choice in each
/// copy of a process, where chance would get some copy wrong.
#[derive(Clone, Copy)]
enum Ties {
    ByChance,
    First,
    Last,
}

struct WeightSearch<'a> {
    structure: &'a Structure<'a>,
    inputs: &'a Table<(PlaceId, i64)>,
    weights: BTreeMap<PlaceId, i128>,
    /// The sum in the initial marking, which must stay below what the goal wants.
    initial: i128,
    wanted: i128,
    /// By transition: what it adds to the sum.
    gains: Vec<i128>,
    /// The transitions that have raised the sum, those with the least choice first.
    raising: BinaryHeap<Reverse<(usize, u32, TransitionId)>>,
    work: usize,
    ties: Ties,
    rng: Rng,
}

impl<'a> WeightSearch<'a> {
    fn new(structure: &'a Structure<'a>, inputs: &'a Table<(PlaceId, i64)>, seed: u64) -> Self {
        Self {
            structure,
            inputs,
            weights: BTreeMap::new(),
            initial: 0,
            wanted: 0,
            gains: vec![0; structure.net.transitions.len()],
            raising: BinaryHeap::new(),
            work: 0,
            ties: Ties::ByChance,
            rng: Rng::with_seed(seed),
        }
    }

    /// Whether it has found weights that keep the terms below `wanted`.
    fn finds_ceiling(&mut self, terms: &[(PlaceId, i64)], wanted: i128) -> bool {
        (self.wanted, self.work) = (wanted, 0);
        let ties = [Ties::First, Ties::Last].into_iter().chain(std::iter::repeat(Ties::ByChance));
        ties.take(MOST_ATTEMPTS).any(|ties| {
            self.ties = ties;
            self.has_work_left() && self.attempt(terms).is_some()
        })
    }

    fn tie_break(&mut self, node: usize) -> u32 {
        match self.ties {
            Ties::ByChance => self.rng.u32(..),
            Ties::First => !(node as u32),
            Ties::Last => node as u32,
        }
    }

    fn has_work_left(&self) -> bool {
        self.work <= WORK_PER_ARC * self.structure.net.arcs.count()
    }

    fn attempt(&mut self, terms: &[(PlaceId, i64)]) -> Option<()> {
        self.clear();
        for &(place, weight) in terms {
            self.allows(place, weight.into()).then(|| self.add(place, weight.into()))?;
        }
        while let Some(Reverse((.., transition))) = self.raising.pop() {
            if self.gains[transition] > 0 {
                let repairs: Vec<_> = self.repairs(transition).collect();
                let best = repairs.into_iter().max_by_key(|&(place, _)| self.merit(place));
                let (place, weight) = best.filter(|_| self.has_work_left())?;
                self.add(place, weight);
            }
        }
        Some(())
    }

    fn clear(&mut self) {
        for place in std::mem::take(&mut self.weights).into_keys() {
            self.movers(place).for_each(|transition| self.gains[transition] = 0);
        }
        self.initial = 0;
        self.raising.clear();
    }

    fn movers(&self, place: PlaceId) -> impl Iterator<Item = TransitionId> + use<'a> {
        let structure = self.structure;
        structure.movers(place, true).iter().chain(structure.movers(place, false)).copied()
    }

    fn allows(&self, place: PlaceId, more: i128) -> bool {
        let tokens = self.structure.net.initial(place).at_most;
        more <= MAX_WEIGHT - self.weights.get(&place).unwrap_or(&0)
            && tokens.is_some_and(|tokens| self.initial + more * i128::from(tokens) < self.wanted)
    }

    /// Each input that can make up for what the transition adds, with the weight that this takes.
    fn repairs(&self, transition: TransitionId) -> impl Iterator<Item = (PlaceId, i128)> {
        let inputs = self.inputs.row(transition).iter();
        let gain = self.gains[transition];
        inputs
            .map(move |&(place, taken)| (place, Integer::div_ceil(&gain, &i128::from(taken))))
            .filter(|&(place, weight)| self.allows(place, weight))
    }

    /// A good place repairs many transitions, and is filled by one that has lowered the sum. One
    /// that has weight already is the last resort.
    fn merit(&mut self, place: PlaceId) -> (bool, usize, u32) {
        let (consumers, producers) =
            (self.structure.movers(place, false), self.structure.movers(place, true));
        self.work += consumers.len() + producers.len();
        let repaired = consumers.iter().filter(|&&one| self.gains[one] > 0).count();
        let balanced = producers.iter().filter(|&&one| self.gains[one] < 0).count();
        (!self.weights.contains_key(&place), repaired + balanced, self.tie_break(place))
    }

    fn add(&mut self, place: PlaceId, weight: i128) {
        *self.weights.entry(place).or_default() += weight;
        self.initial += weight * i128::from(self.structure.net.initial(place).at_most.unwrap_or(0));
        for transition in self.movers(place) {
            let delta = self.structure.delta(transition, place);
            self.gains[transition] += weight * i128::from(delta);
            self.work += 1;
            if delta > 0 && self.gains[transition] > 0 {
                self.work += 1 + self.inputs.row(transition).len();
                let choice = self.repairs(transition).count();
                let tie_break = self.tie_break(transition);
                self.raising.push(Reverse((choice, tie_break, transition)));
            }
        }
    }
}
