//! Invariants that rule out a spurious solution of the state equation.

use std::collections::BTreeSet;

use super::{Invariant, Structure, Subnet};
use crate::model::{Effect, PlaceId, TransitionId};
use crate::prove::logic::Result;
use crate::prove::logic::literal::Literal;
use crate::prove::logic::predicate::Predicate;

/// How many invariants of each kind one solution may yield.
const MAX_CUTS: usize = 16;

/// Which variables of a solution are positive: the marked places, then the transitions that fire.
pub type Support = [bool];

pub(super) fn some(variables: impl IntoIterator<Item = usize>) -> Result<Predicate> {
    Literal::at_least(variables.into_iter().map(|variable| (variable, 1)), 1)
}

pub(super) fn leaves_token(effect: &Effect) -> bool {
    effect.at_least > -effect.delta
}

impl Structure<'_> {
    /// A trap that holds a token never empties. Finds traps that the solution leaves empty,
    /// although they start marked or a transition that fires marks them.
    pub fn traps(&self, subnet: &Subnet, support: &Support) -> Result<Vec<Invariant>> {
        let in_trap = self.greatest_trap(subnet, support);
        let markers =
            |place| self.movers(place, true).iter().map(|&transition| self.firings(transition));
        let mut seeds: Vec<_> =
            subnet.places.iter().copied().filter(|&place| in_trap[place]).collect();
        let starts_marked = |place: &PlaceId| self.net.initial_marking[*place] > 0;
        if seeds.iter().any(starts_marked) {
            seeds.retain(starts_marked);
        } else {
            seeds.retain(|&place| markers(place).any(|firings| support[firings]));
        }
        let (mut traps, mut covered) = (Vec::new(), BTreeSet::new());
        for seed in seeds {
            if traps.len() < MAX_CUTS && !covered.contains(&seed) {
                let trap = self.small_trap(seed, &in_trap);
                let mut marked = some(trap.iter().copied())?;
                if !starts_marked(&seed) {
                    let markers: BTreeSet<_> =
                        trap.iter().flat_map(|&place| markers(place)).collect();
                    marked = Predicate::or([marked, some(markers)?.negated()]);
                }
                traps.push(vec![marked]);
                covered.extend(trap);
            }
        }
        Ok(traps)
    }

    fn greatest_trap(&self, subnet: &Subnet, support: &Support) -> Vec<bool> {
        let mut in_trap = vec![false; self.net.places.len()];
        subnet.places.iter().for_each(|&place| in_trap[place] = !support[place]);
        // For each transition, in how many places of the trap it leaves a token.
        let mut outputs = vec![0; self.net.transitions.len()];
        let mut leavers = vec![Vec::new(); self.net.places.len()];
        for &transition in &subnet.transitions {
            for effect in self
                .net
                .effects(transition)
                .iter()
                .filter(|effect| in_trap[effect.place()] && leaves_token(effect))
            {
                outputs[transition] += 1;
                leavers[effect.place()].push(transition);
            }
        }
        let mut drains: Vec<_> = subnet
            .transitions
            .iter()
            .copied()
            .filter(|&transition| outputs[transition] == 0)
            .collect();
        while let Some(drain) = drains.pop() {
            for effect in self.net.effects(drain).iter().filter(|effect| effect.delta < 0) {
                if std::mem::take(&mut in_trap[effect.place()]) {
                    for &transition in &leavers[effect.place()] {
                        outputs[transition] -= 1;
                        drains.extend((outputs[transition] == 0).then_some(transition));
                    }
                }
            }
        }
        in_trap
    }

    /// A trap around `seed`, within the greatest. The smaller it is, the more it says.
    fn small_trap(&self, seed: PlaceId, in_greatest: &[bool]) -> BTreeSet<PlaceId> {
        let (mut trap, mut pending) = (BTreeSet::from([seed]), vec![seed]);
        while let Some(place) = pending.pop() {
            for &consumer in self.movers(place, false) {
                let outputs = self
                    .net
                    .effects(consumer)
                    .iter()
                    .filter(|effect| leaves_token(effect))
                    .map(Effect::place);
                let best = outputs.filter(|&output| in_greatest[output]).min_by_key(|output| {
                    (!trap.contains(output), self.movers(*output, false).len())
                });
                pending.extend(best.filter(|&output| trap.insert(output)));
            }
        }
        trap
    }

    /// A transition that needs more than a place starts with, by a normal or a read arc, must wait
    /// for another to feed that place. Finds sets of places in which the solution's transitions all
    /// wait for one another: siphons, once the transitions that do not fire are left out.
    pub fn siphons(&self, subnet: &Subnet, support: &Support) -> Result<Vec<Invariant>> {
        let fires = |transition: &TransitionId| support[self.firings(*transition)];
        let mut fed = vec![false; self.net.places.len()];
        let mut waiting = vec![Vec::new(); self.net.places.len()];
        let mut pending: Vec<_> = subnet.transitions.iter().copied().filter(fires).collect();
        while let Some(transition) = pending.pop() {
            if let Some(place) = self.needs(transition).find(|&place| !fed[place]) {
                waiting[place].push(transition);
                continue;
            }
            for effect in self.net.effects(transition).iter().filter(|effect| effect.delta > 0) {
                fed[effect.place()] = true;
                pending.append(&mut waiting[effect.place()]);
            }
        }
        let (mut siphons, mut covered) = (Vec::new(), BTreeSet::new());
        for &seed in subnet.places.iter().filter(|&&place| !waiting[place].is_empty()) {
            if siphons.len() < MAX_CUTS && !covered.contains(&seed) {
                let (mut siphon, mut pending) = (BTreeSet::from([seed]), vec![seed]);
                while let Some(place) = pending.pop() {
                    for &feeder in self.movers(place, true).iter().filter(|feeder| fires(feeder)) {
                        let lacking = self
                            .needs(feeder)
                            .filter(|&need| !fed[need])
                            .min_by_key(|need| !siphon.contains(need));
                        pending.extend(lacking.filter(|&need| siphon.insert(need)));
                    }
                }
                if siphon.is_disjoint(&covered) {
                    siphons.push(self.unfed_until_entered(subnet, &siphon)?);
                }
                covered.extend(siphon);
            }
        }
        Ok(siphons)
    }

    /// The places of which `transition` needs more than they can start with.
    fn needs(&self, transition: TransitionId) -> impl Iterator<Item = PlaceId> {
        let is_short = |effect: &&Effect| {
            self.net.initial(effect.place()).at_most.is_some_and(|most| most < effect.at_least)
        };
        self.net.effects(transition).iter().filter(is_short).map(Effect::place)
    }

    /// Until a transition that does not need `siphon` feeds it, its places do not grow and no
    /// transition that needs it fires.
    fn unfed_until_entered(
        &self,
        subnet: &Subnet,
        siphon: &BTreeSet<PlaceId>,
    ) -> Result<Invariant> {
        let is_needy = |transition: &TransitionId| {
            self.needs(*transition).any(|place| siphon.contains(&place))
        };
        let feeders = siphon
            .iter()
            .flat_map(|&place| self.movers(place, true))
            .filter(|feeder| !is_needy(feeder));
        let entered = some(feeders.map(|&feeder| self.firings(feeder)).collect::<BTreeSet<_>>())?;
        let start = |place| self.net.initial(place).at_most.unwrap_or(0);
        let (empty, marked): (Vec<_>, Vec<_>) =
            siphon.iter().partition(|&&place| start(place) == 0);
        let needy = subnet
            .transitions
            .iter()
            .filter(|transition| is_needy(transition))
            .map(|&transition| self.firings(transition));
        let untouched = marked
            .into_iter()
            .map(|place| Predicate::Literal(Literal::bound(place, false, start(place))));
        let untouched = untouched.chain([some(needy.chain(empty))?.negated()]);
        Ok(untouched.map(|untouched| Predicate::or([entered.clone(), untouched])).collect())
    }
}
