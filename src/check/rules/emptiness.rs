//! An entailment that needs no solver: the property is a long disjunction, such as "some transition
//! is enabled", and supposing it false fixes the variables one by one until something is violated.
//!
//! 1. An equation of the invariant with one unknown variable gives its value. With two that have
//!    opposite coefficients and nothing else left, it shows them equal.
//! 2. A disjunct that would be true if some unknown variables were all positive makes one of them
//!    zero. If they are equal, then all are zero.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use crate::check::term::{Sum, Term, TermId, Terms};
use crate::smt::Budget;

/// A condition that is supposed to be `true` or `false`. Its atoms are joined by `and`, and each is
/// a sum of variables that is zero, or else that is not negative.
struct Fact {
    atoms: Vec<(Sum, Comparison)>,
    truth: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Comparison {
    Zero,
    NonNegative,
}

#[derive(Default)]
struct Knowledge {
    values: FxHashMap<TermId, BigInt>,
    /// Leads from a variable towards the one that stands for all that are equal to it.
    equal_to: FxHashMap<TermId, TermId>,
    /// The variables that something new is known about.
    changed: Vec<TermId>,
}

/// Whether the invariant's conjuncts entail one of the disjuncts. `false` proves nothing.
pub fn entails(terms: &Terms, conjuncts: &[TermId], disjuncts: &[TermId], budget: &Budget) -> bool {
    let equations = conjuncts
        .iter()
        .filter(|&&conjunct| matches!(terms[conjunct], Term::Zero(_)))
        .map(|&id| (id, true));
    let supposed =
        equations.chain(disjuncts.iter().map(|&id| (id, false))).take_while(|_| !budget.is_spent());
    let facts: Vec<_> = supposed.filter_map(|(id, truth)| Fact::new(terms, id, truth)).collect();
    // Short facts are looked at first, so that a long one is looked at seldom.
    let sizes: Vec<_> = facts.iter().map(|fact| fact.variables().count()).collect();
    let mut mentions = FxHashMap::<_, Vec<_>>::default();
    for (index, fact) in facts.iter().enumerate() {
        fact.variables()
            .for_each(|variable| mentions.entry(variable).or_default().push((sizes[index], index)));
    }
    let (mut knowledge, mut stale) =
        (Knowledge::default(), BTreeSet::from_iter(sizes.into_iter().zip(0..)));
    while let Some((_, index)) = stale.pop_first().filter(|_| !budget.is_spent()) {
        let fact = &facts[index];
        let is_violated = if fact.truth {
            knowledge.use_equation(&fact.atoms[0].0)
        } else {
            knowledge.use_disjunct(&fact.atoms)
        };
        if is_violated {
            return true;
        }
        stale.extend(knowledge.changed.drain(..).flat_map(|variable| &mentions[&variable]));
    }
    false
}

impl Fact {
    /// `None` for a condition of any other shape.
    fn new(terms: &Terms, id: TermId, truth: bool) -> Option<Self> {
        let atom = |id: TermId| match &terms[id] {
            Term::Zero(sum) => Some((in_variables(terms, sum)?, Comparison::Zero)),
            Term::NonNegative(sum) => Some((in_variables(terms, sum)?, Comparison::NonNegative)),
            _ => None,
        };
        Some(Self {
            atoms: terms.conjuncts(id).into_iter().map(atom).collect::<Option<_>>()?,
            truth,
        })
    }

    fn variables(&self) -> impl Iterator<Item = TermId> {
        self.atoms.iter().flat_map(|(sum, _)| sum.terms.keys().copied())
    }
}

fn in_variables(terms: &Terms, sum: &Sum) -> Option<Sum> {
    let is_variable = |id: &TermId| matches!(terms[*id], Term::Variable(_));
    sum.terms.iter().try_fold(Sum::constant(sum.constant.clone()), |flat, (&id, factor)| {
        match &terms[id] {
            Term::Variable(_) => Some(flat.plus(factor.clone(), &Sum::of(id))),
            Term::Total(total) if total.terms.keys().all(is_variable) => {
                Some(flat.plus(factor.clone(), total))
            }
            _ => None,
        }
    })
}

impl Knowledge {
    /// The unknown terms of a sum, and the value of the rest.
    fn split<'s>(&self, sum: &'s Sum) -> (Vec<(TermId, &'s BigInt)>, BigInt) {
        let (mut unknown, mut rest) = (Vec::new(), sum.constant.clone());
        for (&variable, factor) in &sum.terms {
            match self.values.get(&variable) {
                Some(value) => rest += factor * value,
                None => unknown.push((variable, factor)),
            }
        }
        (unknown, rest)
    }

    fn representative(&self, variable: TermId) -> TermId {
        std::iter::successors(Some(variable), |variable| self.equal_to.get(variable).copied())
            .last()
            .unwrap_or(variable)
    }

    fn fix(&mut self, variable: TermId, value: BigInt) {
        self.values.insert(variable, value);
        self.changed.push(variable);
    }

    /// Rule 1. Says whether the equation is violated.
    fn use_equation(&mut self, sum: &Sum) -> bool {
        let (unknown, rest) = self.split(sum);
        match unknown[..] {
            [] => return !rest.is_zero(),
            // A quotient that is rounded violates the equation at the next look, and rightly so.
            [(only, factor)] if rest.bits() <= u64::BITS.into() => self.fix(only, -rest / factor),
            [(first, factor), (second, other)] if rest.is_zero() && *factor == -other => {
                let [first_root, second_root] =
                    [first, second].map(|variable| self.representative(variable));
                if first_root != second_root {
                    self.equal_to.insert(first_root.max(second_root), first_root.min(second_root));
                    self.changed.extend([first, second]);
                }
            }
            _ => {}
        }
        false
    }

    /// Rule 2. Says whether the disjunct is true.
    fn use_disjunct(&mut self, atoms: &[(Sum, Comparison)]) -> bool {
        let mut by_representative = BTreeMap::<_, Vec<_>>::new();
        for (sum, comparison) in atoms {
            let (unknown, rest) = self.split(sum);
            match (&unknown[..], comparison) {
                ([], Comparison::Zero) if rest.is_zero() => {}
                ([], Comparison::NonNegative) if !rest.is_negative() => {}
                (&[(variable, factor)], Comparison::NonNegative)
                    if factor.is_one() && (-rest).is_one() =>
                {
                    by_representative
                        .entry(self.representative(variable))
                        .or_default()
                        .push(variable);
                }
                _ => return false,
            }
        }
        if by_representative.len() == 1 {
            by_representative
                .values()
                .flatten()
                .for_each(|&variable| self.fix(variable, BigInt::ZERO));
        }
        by_representative.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::certificate::Variable;

    #[test]
    fn what_is_entailed_holds_at_every_small_solution() {
        let (rng, budget, mut entailed) = (&mut fastrand::Rng::with_seed(1), &Budget::default(), 0);
        for _ in 0..3000 {
            let mut terms = Terms::default();
            let variables = [0, 1, 2].map(|place| terms.variable(Variable::Tokens(place)));
            let mut atom = |terms: &mut Terms, is_equation: bool| {
                let first = &variables[rng.usize(..3)];
                let factors = variables
                    .iter()
                    .map(|variable| ([0, 0, 1, -1, 2][rng.usize(..5)], variable))
                    .collect::<Vec<_>>();
                let sum = factors.into_iter().fold(
                    Sum::constant([0, 0, -1, 1][rng.usize(..4)]),
                    |sum, (factor, variable)| sum.plus(factor, variable),
                );
                match rng.u8(..6) {
                    kind if is_equation || kind == 0 => terms.equal(sum, &Sum::default()),
                    1 => terms.at_least(sum, &Sum::default()),
                    kind => terms.at_least(first.clone(), &Sum::constant(1 + kind / 5)),
                }
            };
            let conjuncts = [(); 2].map(|()| atom(&mut terms, true));
            let disjuncts = [1, 2, 2, 3].map(|size| {
                let atoms = (0..size).map(|_| atom(&mut terms, false)).collect();
                terms.and(atoms)
            });
            if entails(&terms, &conjuncts, &disjuncts, budget) {
                entailed += 1;
                for code in 0..64 {
                    let value = |variable| match variable {
                        Variable::Tokens(place) | Variable::Firings(place) => {
                            BigInt::from(code >> (2 * place) & 3)
                        }
                    };
                    let holds = |&id: &TermId| terms.evaluate(id, &value, budget) == Ok(Some(true));
                    assert!(!conjuncts.iter().all(holds) || disjuncts.iter().any(holds));
                }
            }
        }
        assert!(entailed > 100, "only {entailed} cases were entailed");
    }
}
