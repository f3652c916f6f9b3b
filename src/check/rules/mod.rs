//! The inductiveness steps that need no solver. A firing keeps a conjunct true if
//!
//! 1. it moves none of the conjunct's variables; or
//! 2. the conjunct is a clause of inequalities, and the firing lowers none of them; or
//! 3. supposing the clause false afterwards bounds the variables, before the firing, so tightly
//!    that some clause of the invariant is false.
//!
//! Rule 3 with no firing also shows that the invariant entails a clause of the property.
//! `emptiness` has two more rules for entailment. Whatever these rules leave open goes to the solvers.

mod bounds;
mod clause;
mod disjunctions;
pub mod emptiness;
mod rows;
mod slots;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::obligation::Obligations;
use super::term::{TermId, Terms};
use super::{Result, on_time};
use crate::model::TransitionId;
use bounds::{Bounds, Range};
use clause::{Clause, clauses};
use disjunctions::Disjunctions;
use rows::{Rows, Tallies};
use slots::Slots;

pub struct Rules<'a> {
    slots: Slots<'a>,
    conjuncts: &'a [TermId],
    rows: Rows,
    disjunctions: Disjunctions,
    /// By variable: the conjuncts that are not clauses.
    others: FxHashMap<usize, Vec<TermId>>,
}

/// One thread's working memory.
pub struct Scratch {
    bounds: Bounds,
    tallies: Tallies,
}

impl<'a> Rules<'a> {
    pub fn new(obligations: &'a Obligations<'a>) -> Result<Self> {
        let Obligations { terms, conjuncts, budget, .. } = obligations;
        let slots = Slots::new(obligations);
        let (mut rows, mut disjunctions) = (Rows::default(), Disjunctions::default());
        let mut others = FxHashMap::<_, Vec<_>>::default();
        for &conjunct in conjuncts {
            on_time(budget)?;
            let Some(clauses) = clauses(&slots, terms, conjunct) else {
                let slot = |id| slots.of_term(terms, id);
                let below = terms.below(conjunct, |id| slot(id).is_none());
                for variable in below.into_iter().filter_map(slot) {
                    others.entry(variable).or_default().push(conjunct);
                }
                continue;
            };
            for clause in clauses {
                if clause.inequalities.len() == 1 {
                    rows.add(clause)
                } else {
                    disjunctions.add(clause)
                }
            }
        }
        Ok(Self { slots, conjuncts, rows, disjunctions, others })
    }

    pub fn scratch(&self) -> Scratch {
        Scratch { bounds: Bounds::new(self.slots.len()), tallies: self.rows.tallies() }
    }

    /// The conjuncts that the rules do not show to survive a firing of `transition`.
    pub fn open_conjuncts(&self, transition: TransitionId, scratch: &mut Scratch) -> Vec<TermId> {
        let Some(shift) = self.slots.shift(transition) else { return self.conjuncts.to_vec() };
        let moved_others = shift.iter().flat_map(|(variable, _)| self.others.get(variable));
        let mut open: BTreeSet<TermId> = moved_others.flatten().copied().collect();
        let mut lowered = self.rows.lowered(&shift, &mut scratch.tallies);
        lowered.extend(self.disjunctions.lowered(&shift));
        if !lowered.is_empty() {
            let guard = self.slots.guard(transition);
            lowered.retain(|clause| !self.cannot_fail(clause, &guard, &shift, scratch));
        }
        open.extend(lowered.iter().map(|clause| clause.conjunct));
        open.into_iter().collect()
    }

    pub fn entails(&self, terms: &Terms, conjunct: TermId, scratch: &mut Scratch) -> bool {
        clauses(&self.slots, terms, conjunct).is_some_and(|clauses| {
            clauses.iter().all(|clause| self.cannot_fail(clause, &[], &[], scratch))
        })
    }

    /// Rule 3.
    fn cannot_fail(
        &self,
        clause: &Clause,
        guard: &[(usize, Range)],
        shift: &[(usize, i64)],
        scratch: &mut Scratch,
    ) -> bool {
        let Scratch { bounds, tallies } = scratch;
        bounds.reset();
        guard.iter().for_each(|&(variable, range)| bounds.restrict(variable, range));
        for inequality in &clause.inequalities {
            // False afterwards: terms + constant + change <= -1.
            if !bounds.suppose_at_most(
                &inequality.terms,
                -1 - inequality.constant - inequality.change(shift),
            ) {
                return true;
            }
        }
        self.rows.one_is_false(bounds, tallies) || self.disjunctions.one_is_false(bounds)
    }
}
