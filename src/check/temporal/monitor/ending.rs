//! How a run of the product could end, if it is fair and breaks the formula. The edges that it takes
//! again and again are strongly connected, so they lie in one component of the edges that are *left*.
//! Each reason of the certificate leaves fewer, or shows that some transitions end up disabled.

use std::collections::BTreeSet;

use num_bigint::{BigInt, Sign};

use super::Product;
use crate::certificate::monitor::{Reason, Starvation, StateId};
use crate::check::export::Change;
use crate::check::{Result, firing, invalid, spend};
use crate::model::{Fairness, Formula, PlaceId, TransitionId};

pub struct Ending<'a> {
    product: &'a Product<'a>,
    fairness: &'a [Fairness],
    /// By edge.
    is_left: Vec<bool>,
    /// By state: the transitions that are disabled for ever in the end, if the run keeps coming there.
    disabled: Vec<BTreeSet<TransitionId>>,
    /// What must always hold in the product.
    pub claims: Vec<Formula>,
    /// What each edge does to each rank that was checked on it.
    pub changes: Vec<Change>,
}

impl<'a> Ending<'a> {
    /// Checks that the reasons leave no cycle but those that put a step off for ever.
    pub fn excluded(
        product: &'a Product,
        fairness: &'a [Fairness],
        reasons: &[Reason],
    ) -> Result<Self> {
        let states = product.monitor.states.len();
        let mut ending = Self {
            product,
            fairness,
            is_left: vec![true; product.monitor.edges.len()],
            disabled: vec![BTreeSet::new(); states],
            claims: product.claims.clone(),
            changes: Vec::new(),
        };
        for reason in reasons {
            match reason {
                Reason::Never(edge) => {
                    ending.claims.push(ending.is_taken(*edge)?.negated());
                    ending.is_left[*edge] = false;
                }
                Reason::Rank(state, sum) => ending.rank(*state, sum)?,
                Reason::Starved(state, why, fair) => ending.starve(*state, *why, fair)?,
            }
        }
        for state in 0..states {
            let component = ending.component(state)?;
            let is_put_off = |step @ &(id, value): &(usize, bool)| {
                let has_it = |&edge: &usize| {
                    product.pending[product.monitor.edges[edge].source].contains(step)
                };
                product.laws.step(id).for_ever == Some(!value) && component.iter().all(has_it)
            };
            if !component.is_empty() && !product.pending[state].iter().any(is_put_off) {
                return invalid(format!("no reason excludes a loop through state {state}"));
            }
        }
        Ok(ending)
    }

    /// The edges that are left on the cycles through a state.
    fn component(&self, state: StateId) -> Result<Vec<usize>> {
        let edges = &self.product.monitor.edges;
        let left = (0..edges.len()).filter(|&edge| self.is_left[edge]);
        let (mut after, mut before, mut known) =
            (BTreeSet::from([state]), BTreeSet::from([state]), 0);
        while known < after.len() + before.len() {
            known = after.len() + before.len();
            spend(self.product.budget, 1 + edges.len())?;
            for edge in left.clone().map(|edge| &edges[edge]) {
                after.extend(after.contains(&edge.source).then_some(edge.target));
                before.extend(before.contains(&edge.target).then_some(edge.source));
            }
        }
        Ok(left
            .filter(|&edge| {
                after.contains(&edges[edge].source) && before.contains(&edges[edge].target)
            })
            .collect())
    }

    /// What holds before an edge is taken, late enough in a run that takes it again and again.
    fn is_taken(&self, position: usize) -> Result<Formula> {
        let (product, edge) = (self.product, &self.product.monitor.edges[position]);
        let starved = Formula::Fireable(self.disabled[edge.source].iter().copied().collect());
        spend(product.budget, product.conditions[position].size())?;
        Ok(Formula::And(vec![
            Formula::Fireable(vec![position]),
            product.conditions[position].clone(),
            product.after(None, &starved)?.negated(),
            product.after(edge.fired, &starved)?.negated(),
        ]))
    }

    /// A sum that is never negative, and no longer rises, falls only finitely often.
    fn rank(&mut self, state: StateId, sum: &[(PlaceId, i64)]) -> Result<()> {
        for edge in self.component(state)? {
            let mut terms = Vec::new();
            for (place, delta) in firing::displacement(&self.product.net, edge) {
                spend(self.product.budget, 1 + sum.len())?;
                terms.extend(sum.iter().filter(|term| term.0 == place).map(|term| (term.1, delta)));
            }
            let change: BigInt =
                terms.iter().map(|&(weight, delta)| BigInt::from(weight) * delta).sum();
            if change.sign() == Sign::Plus {
                return invalid(format!("edge {edge} raises a rank of state {state}"));
            }
            let falls = change.sign() == Sign::Minus;
            self.is_left[edge] = !falls;
            self.changes.push(Change { edge, terms, falls });
        }
        Ok(())
    }

    /// Strongly fair transitions that no longer fire are disabled for ever in the end. Weakly fair
    /// ones are disabled again and again, which is the same if they cannot change back and forth.
    fn starve(&mut self, state: StateId, why: Starvation, fair: &[TransitionId]) -> Result<()> {
        let (product, named) = (self.product, BTreeSet::from_iter(fair));
        let is_it = |given: &Fairness| {
            (given.is_strong || why != Starvation::Strong)
                && BTreeSet::from_iter(&given.transitions) == named
        };
        spend(product.budget, self.fairness.iter().map(|given| 1 + given.transitions.len()).sum())?;
        if !self.fairness.iter().any(is_it) {
            return invalid(format!(
                "a reason of state {state} assumes fairness that the question lacks"
            ));
        }
        let (component, enabled) = (self.component(state)?, Formula::Fireable(fair.to_vec()));
        for &position in &component {
            let fired = product.monitor.edges[position].fired;
            if fired.is_some_and(|fired| named.contains(&fired)) {
                return invalid(format!("edge {position} fires what is said to starve"));
            }
            if let Starvation::Stays(value) = why {
                let stays = if value { enabled.clone() } else { enabled.clone().negated() };
                let (before, after) = (product.after(None, &stays)?, product.after(fired, &stays)?);
                if before != after {
                    self.claims
                        .push(self.is_taken(position)?.and(before).and(after.negated()).negated());
                }
            }
        }
        for position in component {
            spend(product.budget, fair.len())?;
            self.disabled[product.monitor.edges[position].source].extend(fair);
        }
        Ok(())
    }
}
