//! A smaller net that answers the same goals, and the way back to the original.
//!
//! A *relay* is a place with one way out: a transition that takes one token from it and needs
//! nothing else. Nothing can disable that transition, and firing it disables nothing. So if it
//! does no harm to any goal, it may as well fire at once, and the relay is always empty. The
//! reduced net has neither, and sends tokens straight to where they would end up.
//!
//! A trace is lifted by writing the skipped firings out. An invariant is lifted by reading each
//! place as its own tokens plus those on their way to it, a sum that no skipped firing changes.

mod relays;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use super::literal::{Literal, Test, narrow};
use super::predicate::Predicate;
use super::{Result, Setback, sequence};
use crate::certificate::{Step, Trace, Variable};
use crate::model::{Effect, Net, PlaceId, TransitionId};
use relays::{Relay, Tokens, outputs};

/// Keeps a lifted trace within what a certificate may hold.
const MAX_LIFTED_STEPS: usize = 4_000_000;

pub struct Reduction {
    /// By original place.
    relays: Vec<Option<Relay>>,
    /// By reduced place and transition: the original.
    places: Vec<PlaceId>,
    transitions: Vec<TransitionId>,
    /// By reduced place: the relays that feed it.
    feeders: Vec<Tokens>,
}

impl Reduction {
    /// It serves the `goals`, and any other that the same moves harm.
    pub fn new<'g>(net: &Net, goals: impl Iterator<Item = &'g Predicate>) -> Self {
        let relays = relays::find(net, goals);
        let places: Vec<_> = net.places.all().filter(|&place| relays[place].is_none()).collect();
        let mut is_exit = vec![false; net.transitions.len()];
        relays.iter().flatten().for_each(|relay| is_exit[relay.exit] = true);
        let transitions =
            net.transitions.all().filter(|&transition| !is_exit[transition]).collect();
        let mut feeders = vec![Vec::new(); places.len()];
        for (place, relay) in relays.iter().enumerate() {
            for &(to, weight) in relay.iter().flat_map(|relay| &relay.destinations) {
                feeders[places.partition_point(|&kept| kept < to)].push((place, weight));
            }
        }
        Self { relays, places, transitions, feeders }
    }

    /// How many places the reduced net has.
    pub fn size(&self) -> usize {
        self.places.len()
    }

    fn reduced_place(&self, place: PlaceId) -> Option<PlaceId> {
        self.places.binary_search(&place).ok()
    }

    /// Where some tokens end up, by reduced place.
    fn settled(
        &self,
        tokens: impl Iterator<Item = (PlaceId, i64)>,
    ) -> Result<BTreeMap<PlaceId, i64>> {
        let mut settled = BTreeMap::new();
        for (place, count) in tokens {
            let itself = [(place, 1)];
            let destinations =
                self.relays[place].as_ref().map_or(&itself[..], |relay| &relay.destinations);
            for &(to, weight) in destinations {
                let total = settled
                    .entry(self.reduced_place(to).expect("a destination is kept"))
                    .or_insert(0);
                *total = narrow(i128::from(*total) + i128::from(count) * i128::from(weight))?;
            }
        }
        Ok(settled)
    }

    pub fn net(&self, original: &Net) -> Result<Net> {
        let mut net = Net { initial_marking: vec![0; self.size()], ..Net::default() };
        for (reduced, &place) in self.places.iter().enumerate() {
            net.places.push(original.places.id(place), "");
            net.open_places.extend(original.open_places.get(&place).map(|&most| (reduced, most)));
        }
        for (place, tokens) in self.settled(initial_tokens(original))? {
            net.initial_marking[place] = tokens;
        }
        for &transition in &self.transitions {
            let own = original.effects(transition);
            let deltas = self.settled(own.iter().map(|effect| (effect.place(), effect.delta)))?;
            net.effects.extend(deltas.into_iter().map(|(place, delta)| {
                let guard =
                    own.binary_search_by_key(&self.places[place], Effect::place).map(|at| own[at]);
                guard.map_or(Effect::new(place, 0, None, delta), |guard| {
                    Effect::new(place, guard.at_least, guard.at_most(), delta)
                })
            }));
            net.effect_ends.push(net.effects.len());
            net.transitions.push(original.transitions.id(transition), "");
        }
        Ok(net)
    }

    /// The goal where every relay is empty.
    pub fn goal(&self, goal: &Predicate) -> Result<Predicate> {
        goal.map(&|literal| {
            let terms = literal
                .wide_terms(1)
                .filter_map(|(place, factor)| Some((self.reduced_place(place)?, factor)));
            match literal.test {
                Test::AtLeast(bound) => Literal::at_least(terms, bound.into()),
                Test::Congruent { modulus, residue, holds } => {
                    Literal::congruent(terms, residue.into(), modulus.into(), holds)
                }
            }
        })
    }

    /// The sum that a variable of the reduced net stands for.
    pub fn meaning(&self, variable: usize) -> Vec<(Variable, i64)> {
        match variable.checked_sub(self.size()) {
            Some(transition) => vec![(Variable::Firings(self.transitions[transition]), 1)],
            None => [(self.places[variable], 1)]
                .iter()
                .chain(&self.feeders[variable])
                .map(|&(place, weight)| (Variable::Tokens(place), weight))
                .collect(),
        }
    }

    pub fn lift(&self, original: &Net, trace: &Trace) -> Result<Trace> {
        let initial = trace.initial.iter().map(|(&place, &tokens)| (self.places[place], tokens));
        let mut steps = self.emptying(original, initial_tokens(original))?;
        steps.extend(self.lift_steps(original, &trace.steps, &mut 0)?);
        Ok(Trace { initial: initial.collect(), steps })
    }

    fn lift_steps(&self, original: &Net, steps: &[Step], written: &mut usize) -> Result<Vec<Step>> {
        let mut lifted = Vec::new();
        for step in steps {
            match step {
                Step::Repeat(count, body) => lifted
                    .push(Step::Repeat(*count, self.lift_steps(original, body, written)?.into())),
                Step::Fire(_) if *written > MAX_LIFTED_STEPS => {
                    return Err(Setback::Declined("its trace is too long to write down"));
                }
                Step::Fire(reduced) => {
                    let transition = self.transitions[*reduced];
                    let skipped = self.emptying(original, outputs(original, transition))?;
                    *written += 1 + skipped.len();
                    lifted.extend([Step::Fire(transition)].into_iter().chain(skipped));
                }
            }
        }
        Ok(lifted)
    }

    /// The firings that take these tokens out of all relays.
    fn emptying(
        &self,
        net: &Net,
        tokens: impl Iterator<Item = (PlaceId, i64)>,
    ) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        let (mut arrivals, mut waiting) = (Vec::from_iter(tokens), BTreeMap::new());
        loop {
            for (place, count) in arrivals.drain(..) {
                if let Some(relay) = &self.relays[place] {
                    *waiting.entry((relay.rank, relay.exit)).or_insert(0) += i128::from(count);
                }
            }
            let Some(((_, exit), count)) = waiting.pop_last() else { return Ok(steps) };
            let count = narrow(count)?;
            steps.extend(sequence::repeat(count.unsigned_abs(), &[Step::Fire(exit)]));
            for (place, weight) in outputs(net, exit) {
                arrivals.push((place, narrow(i128::from(count) * i128::from(weight))?));
            }
        }
    }
}

fn initial_tokens(net: &Net) -> impl Iterator<Item = (PlaceId, i64)> {
    net.initial_marking.iter().copied().enumerate().filter(|&(_, tokens)| tokens > 0)
}
