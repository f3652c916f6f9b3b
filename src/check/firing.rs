//! What it means to fire a transition. Every part of the checker takes that from here.
//!
//! A transition has an effect on each of some places. It is enabled if each of them holds tokens
//! within the effect's guard. Firing adds each effect's displacement, which is the same in every
//! marking, and leaves all other places as they are.

use num_bigint::BigInt;

use crate::model::{Net, PlaceId, TransitionId};

/// One transition's effect on one place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Effect {
    pub place: PlaceId,
    pub at_least: i64,
    pub at_most: Option<i64>,
    pub delta: i64,
}

impl Effect {
    pub fn allows(&self, tokens: i64) -> bool {
        self.at_least <= tokens && self.at_most.is_none_or(|at_most| tokens <= at_most)
    }

    pub fn allows_exactly(&self, tokens: &BigInt) -> bool {
        i64::try_from(tokens).map_or(self.at_most.is_none(), |tokens| self.allows(tokens))
    }
}

/// The effects of a transition, by ascending place.
pub fn effects(
    net: &Net,
    transition: TransitionId,
) -> impl ExactSizeIterator<Item = Effect> + Clone {
    net.additive_effects(transition).iter().map(|effect| Effect {
        place: effect.place(),
        at_least: effect.at_least,
        at_most: effect.at_most(),
        delta: effect.delta,
    })
}

/// The places that a firing changes, with what it adds to each.
pub fn displacement(
    net: &Net,
    transition: TransitionId,
) -> impl Iterator<Item = (PlaceId, i64)> + Clone {
    effects(net, transition)
        .filter(|effect| effect.delta != 0)
        .map(|effect| (effect.place, effect.delta))
}
