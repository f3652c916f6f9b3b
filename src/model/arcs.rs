//! The arcs of a net, which can be read only by asking for an additive net.

use std::ops::Deref;
use std::sync::Arc;

use super::{Net, PlaceId, TransitionId};

/// What one transition asks of one place, and does to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Effect {
    place: u32,
    has_upper_bound: bool,
    upper_bound: i64,
    /// The tokens needed. Never less than the tokens removed.
    pub at_least: i64,
    /// The displacement.
    pub delta: i64,
}

impl Effect {
    pub fn new(place: PlaceId, at_least: i64, at_most: Option<i64>, delta: i64) -> Self {
        let (has_upper_bound, upper_bound) = (at_most.is_some(), at_most.unwrap_or(0));
        Self { place: place as u32, has_upper_bound, upper_bound, at_least, delta }
    }

    pub fn place(&self) -> PlaceId {
        self.place as PlaceId
    }

    /// The weights of the input, output and inhibitor arcs that have this effect.
    pub fn arc_weights(&self) -> [Option<i128>; 3] {
        let (taken, given) =
            (i128::from(self.at_least), i128::from(self.at_least) + i128::from(self.delta));
        [
            (taken > 0).then_some(taken),
            (given > 0).then_some(given),
            self.at_most().map(|at_most| (i128::from(at_most) + 1).max(0)),
        ]
    }

    /// Whether an arc leads from the transition to the place.
    pub fn is_output(&self) -> bool {
        self.at_least > -self.delta
    }

    /// The most tokens allowed before firing, from an inhibitor arc or a capacity.
    pub fn at_most(&self) -> Option<i64> {
        self.has_upper_bound.then_some(self.upper_bound)
    }
}

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Arcs {
    /// By transition and then by place.
    effects: Vec<Effect>,
    /// Where the effects of each transition end.
    ends: Vec<usize>,
}

impl Arcs {
    /// How many pairs of a place and a transition are joined, which measures the size of a net.
    pub fn count(&self) -> usize {
        self.effects.len()
    }

    pub fn reserve(&mut self, count: usize) {
        self.effects.reserve_exact(count);
    }

    /// Adds to the next transition, whose effects must come by ascending place.
    pub fn push(&mut self, effect: Effect) {
        self.effects.push(effect);
    }

    pub fn end_transition(&mut self) {
        self.ends.push(self.effects.len());
    }

    /// Adds the next transition with all its effects.
    pub fn push_transition(&mut self, effects: impl IntoIterator<Item = Effect>) {
        self.effects.extend(effects);
        self.end_transition();
    }
}

/// A net in which each transition adds the same displacement to every marking that enables it.
/// Repetitions, pumps, undoing a firing, linear hashes and flows all rest on that.
#[derive(Debug, Clone)]
pub struct AdditiveNet<'a>(Held<'a>);

#[derive(Debug, Clone)]
enum Held<'a> {
    Borrowed(&'a Net),
    Shared(Arc<Net>),
}

impl Net {
    /// Every net is additive today. A new kind of arc, such as a reset, breaks the patterns in this
    /// file. Each must then return an `Option`, and the compiler lists all that assumes additivity.
    pub fn additive(&self) -> AdditiveNet<'_> {
        let Arcs { effects: _, ends: _ } = self.arcs;
        AdditiveNet(Held::Borrowed(self))
    }

    /// The effects of one transition by ascending place, for code that has no use for the view.
    pub fn additive_effects(&self, transition: TransitionId) -> &[Effect] {
        let Arcs { effects, ends } = &self.arcs;
        let start = transition.checked_sub(1).map_or(0, |previous| ends[previous]);
        &effects[start..ends[transition]]
    }
}

impl AdditiveNet<'_> {
    /// The view of a net that it keeps alive.
    pub fn shared(net: impl Into<Arc<Net>>) -> Self {
        let net = net.into();
        let Arcs { effects: _, ends: _ } = net.arcs;
        Self(Held::Shared(net))
    }

    pub fn effects(&self, transition: TransitionId) -> &[Effect] {
        self.additive_effects(transition)
    }

    /// The effects of one transition after another.
    pub fn all_effects(&self) -> &[Effect] {
        &self.arcs.effects
    }
}

impl Deref for AdditiveNet<'_> {
    type Target = Net;

    fn deref(&self) -> &Net {
        match &self.0 {
            Held::Borrowed(net) => net,
            Held::Shared(net) => net,
        }
    }
}
