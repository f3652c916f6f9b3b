//! Numbers the variables: places, transitions, and then totals. A total counts as one more
//! variable, which moves with its parts and is at least what any one of them adds to it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::bounds::{Range, product};
use super::clause::Inequality;
use crate::certificate::Variable;
use crate::check::obligation::{Obligations, shift};
use crate::check::term::{Term, TermId, Terms};
use crate::model::{Net, TransitionId};

pub struct Slots<'a> {
    net: &'a Net,
    totals: FxHashMap<TermId, usize>,
    /// By variable: the totals that it is part of, with its coefficient.
    part_of: FxHashMap<usize, Vec<(usize, i64)>>,
}

impl<'a> Slots<'a> {
    pub fn new(Obligations { net, terms, invariant, .. }: &Obligations<'a>) -> Self {
        let mut slots = Self { net, totals: FxHashMap::default(), part_of: FxHashMap::default() };
        for id in terms.below(*invariant, |_| true) {
            if let Term::Total(sum) = &terms[id]
                && let Some(parts) = Inequality::new(&slots, terms, sum, 1)
            {
                let total = slots.len();
                for (part, coefficient) in parts.terms {
                    slots.part_of.entry(part).or_default().push((total, coefficient));
                }
                slots.totals.insert(id, total);
            }
        }
        slots
    }

    pub fn len(&self) -> usize {
        self.net.places.len() + self.net.transitions.len() + self.totals.len()
    }

    fn of_variable(&self, variable: Variable) -> usize {
        match variable {
            Variable::Tokens(place) => place,
            Variable::Firings(transition) => self.net.places.len() + transition,
        }
    }

    pub fn of_term(&self, terms: &Terms, id: TermId) -> Option<usize> {
        match terms[id] {
            Term::Variable(variable) => Some(self.of_variable(variable)),
            _ => self.totals.get(&id).copied(),
        }
    }

    /// `amount` of a variable, and what that is of each total.
    fn with_totals(&self, variable: usize, amount: i64) -> impl Iterator<Item = (usize, i128)> {
        let totals = self.part_of.get(&variable).into_iter().flatten().copied();
        totals
            .chain([(variable, 1)])
            .map(move |(slot, coefficient)| (slot, product(coefficient, amount)))
    }

    /// What holds wherever the transition is enabled.
    pub fn guard(&self, transition: TransitionId) -> Vec<(usize, Range)> {
        let mut ranges = Vec::new();
        for effect in self.net.effects(transition) {
            let least =
                self.with_totals(effect.place(), effect.at_least).filter(|&(_, low)| low > 0);
            ranges.extend(least.map(|(slot, low)| (slot, Range { low, high: None })));
            ranges.extend(
                effect
                    .at_most()
                    .map(|high| (effect.place(), Range { low: 0, high: Some(high.into()) })),
            );
        }
        ranges
    }

    /// What a firing moves. `None` if that does not fit in 64 bits.
    pub fn shift(&self, transition: TransitionId) -> Option<Vec<(usize, i64)>> {
        let mut moved = BTreeMap::<_, i128>::new();
        for (variable, delta) in shift(self.net, transition) {
            for (slot, change) in self.with_totals(self.of_variable(variable), delta) {
                *moved.entry(slot).or_default() += change;
            }
        }
        let moved = moved.into_iter().filter(|&(_, change)| change != 0);
        moved.map(|(slot, change)| Some((slot, i64::try_from(change).ok()?))).collect()
    }
}
