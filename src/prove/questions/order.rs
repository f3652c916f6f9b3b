//! An order of the places, which ranks markings: the highest place in which two differ decides.
//! Places are ordered backwards from a target, so that from each choice one way leads down.

use std::collections::{BTreeMap, VecDeque};

use crate::model::{AdditiveNet, PlaceId};
use crate::prove::logic::predicate::displacement;

pub struct Order {
    /// By place. The lowest has height 0.
    heights: Vec<usize>,
    /// The lowest first.
    places: Vec<PlaceId>,
    /// By transition: whether firing it lowers the rank.
    pub lowering: Vec<bool>,
}

impl Order {
    /// The target's places come lowest. Once all that a transition adds to have a height, those
    /// that it takes from get the next ones, so that it lowers the rank.
    pub fn towards(net: &AdditiveNet, target: impl IntoIterator<Item = PlaceId>) -> Self {
        let moved = |transition, up: bool| {
            displacement(net.effects(transition))
                .filter(move |&(_, delta)| (delta > 0) == up)
                .map(|(place, _)| place)
        };
        let mut producers = vec![Vec::new(); net.places.len()];
        let mut unplaced_outputs = vec![0; net.transitions.len()];
        let mut next = VecDeque::from_iter(target);
        for transition in net.transitions.all() {
            moved(transition, true).for_each(|place| producers[place].push(transition));
            unplaced_outputs[transition] = moved(transition, true).count();
            if unplaced_outputs[transition] == 0 {
                next.extend(moved(transition, false));
            }
        }
        let mut order = Self {
            heights: vec![usize::MAX; net.places.len()],
            places: Vec::new(),
            lowering: Vec::new(),
        };
        // When that stalls, a transition with some output in place gets its others, and then any place goes.
        let (mut started, mut any) = (VecDeque::new(), net.places.all());
        while order.places.len() < net.places.len() {
            let Some(place) = next.pop_front() else {
                match started.pop_front() {
                    Some(transition) => next.extend(moved(transition, true)),
                    None => next.extend(any.next()),
                }
                continue;
            };
            if order.heights[place] == usize::MAX {
                order.heights[place] = order.places.len();
                order.places.push(place);
                for &transition in &producers[place] {
                    unplaced_outputs[transition] -= 1;
                    match unplaced_outputs[transition] {
                        0 => next.extend(moved(transition, false)),
                        _ => started.push_back(transition),
                    }
                }
            }
        }
        order.lowering = net
            .transitions
            .all()
            .map(|transition| order.is_lowered_by(displacement(net.effects(transition))))
            .collect();
        order
    }

    /// Towards the places that a marking has tokens in.
    pub fn towards_marking(net: &AdditiveNet, marking: &[i64]) -> Self {
        Self::towards(net, net.places.all().filter(|&place| marking[place] > 0))
    }

    pub fn is_lowered_by(&self, changes: impl IntoIterator<Item = (PlaceId, i64)>) -> bool {
        let changes = changes.into_iter().filter(|&(_, delta)| delta != 0);
        changes.max_by_key(|&(place, _)| self.heights[place]).is_some_and(|(_, delta)| delta < 0)
    }

    pub fn height(&self, place: PlaceId) -> usize {
        self.heights[place]
    }

    /// As a certificate has it.
    pub fn rank(&self) -> Vec<Vec<(PlaceId, i64)>> {
        self.places.iter().rev().map(|&place| vec![(place, 1)]).collect()
    }
}

/// The displacement of a run so far, by the height of each place that it changes.
#[derive(Default)]
pub struct Drift(BTreeMap<usize, i64>);

impl Drift {
    pub fn add(&mut self, order: &Order, changes: &[(u32, i64)], times: i64) {
        for &(place, delta) in changes {
            let height = order.height(place as usize);
            let total =
                self.0.remove(&height).unwrap_or(0).saturating_add(delta.saturating_mul(times));
            self.0.extend((total != 0).then_some((height, total)));
        }
    }

    /// The height of the highest place that has changed, if the rank is lower than at the start.
    pub fn fall(&self) -> Option<usize> {
        self.0.last_key_value().filter(|&(_, &change)| change < 0).map(|(&height, _)| height)
    }
}
