//! Finds the relays of a net that may be skipped for some goals.

use std::collections::BTreeMap;

use crate::model::{AdditiveNet, Effect, PlaceId, TransitionId};
use crate::prove::logic::literal::{Literal, Test};
use crate::prove::logic::predicate::{Predicate, displacement};

/// A relay is kept if one of its tokens would end up in more places, or cause more firings.
const MAX_DESTINATIONS: usize = 16;
const MAX_FIRINGS: i128 = 1 << 20;

/// Places with weights.
pub type Tokens = Vec<(PlaceId, i64)>;

pub struct Relay {
    pub exit: TransitionId,
    /// Tokens only pass from a relay to those of a lower rank.
    pub rank: usize,
    /// Where one token ends up, and the firings that this takes.
    pub destinations: Tokens,
    firings: i128,
}

/// By place.
pub fn relays(net: &AdditiveNet, goals: &[&Predicate]) -> Vec<Option<Relay>> {
    let mut exits = exits(net);
    let entries = entries(net, exits.iter().copied());
    for place in goals.iter().flat_map(|goal| harming(goal, &entries)) {
        exits[place] = None;
    }
    follow(net, exits)
}

/// By place: the places whose exit feeds it. `exits` is by place too.
pub fn entries(
    net: &AdditiveNet,
    exits: impl Iterator<Item = Option<TransitionId>>,
) -> Vec<Vec<PlaceId>> {
    let mut entries = vec![Vec::new(); net.places.len()];
    for (place, exit) in exits.enumerate() {
        exit.iter()
            .flat_map(|&exit| outputs(net, exit))
            .for_each(|(to, _)| entries[to].push(place));
    }
    entries
}

/// The places whose exit, if they have one, could lead out of the goal.
pub fn harming(goal: &Predicate, entries: &[Vec<PlaceId>]) -> Vec<PlaceId> {
    let mut harms = goal.harmful_moves();
    harms.sort_unstable();
    harms.dedup();
    let mut harming = Vec::new();
    for (place, up) in harms {
        if up { harming.extend(&entries[place]) } else { harming.push(place) }
    }
    // Where the goal holds, the exit of a relay that it wants empty cannot fire at all.
    let wanted_empty = wanted_empty(goal);
    harming.retain(|place| wanted_empty.binary_search(place).is_err());
    harming
}

pub fn outputs(
    net: &AdditiveNet,
    transition: TransitionId,
) -> impl Iterator<Item = (PlaceId, i64)> {
    displacement(net.effects(transition)).filter(|&(_, delta)| delta > 0)
}

/// The places that are empty wherever the goal holds, by a conjunct of their own. Sorted.
fn wanted_empty(goal: &Predicate) -> Vec<PlaceId> {
    let emptied = |conjunct: &Predicate| match conjunct {
        Predicate::Literal(Literal { terms, test: Test::AtLeast(0) })
            if terms.iter().all(|term| term.1 < 0) =>
        {
            terms.to_vec()
        }
        _ => Vec::new(),
    };
    let mut places: Vec<_> = goal.conjuncts().iter().flat_map(emptied).map(|term| term.0).collect();
    places.sort_unstable();
    places
}

/// By place: its one way out, if the net's shape lets it be a relay.
fn exits(net: &AdditiveNet) -> Vec<Option<TransitionId>> {
    let is_guard = |effect: &&Effect| effect.at_least > 0 || effect.at_most().is_some();
    let mut guards = vec![0usize; net.places.len()];
    // More tokens in such a place could disable something, or would shift its initial range.
    let mut is_sensitive: Vec<_> =
        net.places.all().map(|place| !net.initial(place).is_fixed()).collect();
    for effect in net.all_effects().iter().filter(is_guard) {
        guards[effect.place()] += 1;
        is_sensitive[effect.place()] |= effect.at_most().is_some();
    }
    let mut exits = vec![None; net.places.len()];
    for transition in net.transitions.all() {
        let effects = net.effects(transition);
        let mut own_guards = effects.iter().filter(is_guard);
        if let (Some(input), None) = (own_guards.next(), own_guards.next())
            && (input.at_least, input.delta, guards[input.place()]) == (1, -1, 1)
            && effects.iter().all(|effect| !is_sensitive[effect.place()])
        {
            exits[input.place()] = Some(transition);
        }
    }
    exits
}

/// Follows the exits depth first. One place of each cycle stays, so that every token ends somewhere.
fn follow(net: &AdditiveNet, mut exits: Vec<Option<TransitionId>>) -> Vec<Option<Relay>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        NotYet,
        OnPath,
        Done,
    }
    let mut relays: Vec<_> = net.places.all().map(|_| None).collect();
    let (mut visits, mut rank) = (vec![Visit::NotYet; net.places.len()], 0);
    let mut pending: Vec<_> = net.places.all().map(|place| (place, false)).collect();
    while let Some((place, is_leaving)) = pending.pop() {
        let Some(exit) = exits[place] else { continue };
        match visits[place] {
            _ if is_leaving => {
                (visits[place], rank) = (Visit::Done, rank + 1);
                relays[place] = Relay::new(net, exit, rank, &relays);
            }
            Visit::NotYet => {
                visits[place] = Visit::OnPath;
                pending.push((place, true));
                pending.extend(outputs(net, exit).map(|(next, _)| (next, false)));
            }
            Visit::OnPath => exits[place] = None,
            Visit::Done => {}
        }
    }
    relays
}

impl Relay {
    fn new(
        net: &AdditiveNet,
        exit: TransitionId,
        rank: usize,
        later: &[Option<Self>],
    ) -> Option<Self> {
        let (mut destinations, mut firings) = (BTreeMap::new(), 1);
        for (place, weight) in outputs(net, exit) {
            let itself = [(place, 1)];
            let (onward, cost) = later[place]
                .as_ref()
                .map_or((&itself[..], 0), |next| (&next.destinations, next.firings));
            firings += cost * i128::from(weight);
            for &(to, factor) in onward {
                let total = destinations.entry(to).or_insert(0i64);
                *total = total.checked_add(factor.checked_mul(weight)?)?;
            }
            if firings > MAX_FIRINGS || destinations.len() > MAX_DESTINATIONS {
                return None;
            }
        }
        Some(Self { exit, rank, destinations: destinations.into_iter().collect(), firings })
    }
}
