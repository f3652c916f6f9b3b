//! Traps of very few places. They say the most, yet a trap that is grown greedily from one solution
//! of the state equation seldom is one, so these are all listed at once.

use std::collections::BTreeSet;

use super::refine::{leaves_token, some};
use super::{Invariant, Structure};
use crate::model::{Effect, PlaceId};
use crate::prove::logic::Result;

const MOST_PLACES: usize = 4;
/// More would slow down every query.
const MOST_TRAPS: usize = 128;
/// The search ends after it has looked at so many arcs, and at so many more for each arc of the net.
const LEAST_WORK: usize = 100_000;
const WORK_PER_ARC: usize = 20;

struct TrapSearch<'a> {
    structure: &'a Structure<'a>,
    found: BTreeSet<Vec<PlaceId>>,
    work_left: usize,
}

impl Structure<'_> {
    /// Those that start marked, unless the state equation shows that they stay so.
    pub fn tiny_traps(&self) -> Result<Vec<Invariant>> {
        let work_left = LEAST_WORK + WORK_PER_ARC * self.net.arcs.count();
        let mut search = TrapSearch { structure: self, found: BTreeSet::new(), work_left };
        for seed in self.net.places.all().filter(|&place| self.net.initial_marking[place] > 0) {
            search.grow(&mut vec![seed]);
        }
        search.found.into_iter().map(|trap| Ok(vec![some(trap)?])).collect()
    }
}

impl TrapSearch<'_> {
    /// Tries each way to catch the token of one transition that leaves none in the places.
    fn grow(&mut self, places: &mut Vec<PlaceId>) {
        let net = &self.structure.net;
        let outputs = |transition| {
            net.effects(transition).iter().filter(|effect| leaves_token(effect)).map(Effect::place)
        };
        let consumers = places.iter().flat_map(|&place| self.structure.movers(place, false));
        let (mut drain, mut can_lose) = (None, false);
        for &consumer in consumers {
            self.work_left = self.work_left.saturating_sub(net.effects(consumer).len());
            if !outputs(consumer).any(|output| places.contains(&output)) {
                drain = Some(consumer);
                break;
            }
            let deltas = places.iter().map(|&place| self.structure.delta(consumer, place));
            can_lose |= deltas.map(i128::from).sum::<i128>() < 0;
        }
        let Some(drain) = drain else {
            if can_lose {
                self.found
                    .insert(BTreeSet::from_iter(places.iter().copied()).into_iter().collect());
            }
            return;
        };
        for output in outputs(drain) {
            if places.len() < MOST_PLACES && self.work_left > 0 && self.found.len() < MOST_TRAPS {
                places.push(output);
                self.grow(places);
                places.pop();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use proptest::prelude::*;

    use crate::prove::net::TokenGame;
    use crate::testing::{RandomNet, read, seeded};

    #[test]
    fn a_trap_that_loses_tokens_is_listed_and_a_flow_is_not() {
        let file = read(
            "pl ann (1) pl bob (1) tr ann_rests ann bob?1 -> tr bob_rests bob ann?1 -> \
             pl day (1) tr dusk day -> night tr dawn night -> day",
        );
        let traps = TokenGame::new(&file.net.additive()).structure().tiny_traps().unwrap();
        let places: Vec<_> = traps.iter().map(|trap| Vec::from_iter(trap[0].variables())).collect();
        assert_eq!(places, [[0, 1]]);
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn each_holds_in_every_reachable_marking(seed: u64) {
            let random = RandomNet::new(&mut Rng::with_seed(seed));
            let net = read(&random.tina()).net;
            for trap in TokenGame::new(&net.additive()).structure().tiny_traps().unwrap() {
                prop_assert!(random.reachable().0.iter().all(|marking| trap[0].holds(marking).unwrap()));
            }
        }
    }
}
