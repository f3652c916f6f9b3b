//! Conjuncts as clauses of inequalities, in machine integers.

use num_traits::ToPrimitive;

use super::bounds::{End, product};
use super::slots::Slots;
use crate::check::term::{Sum, Term, TermId, Terms};

/// `Σ coefficient · variable + constant >= 0`. Coefficients fit in 32 bits and the constant in 64,
/// as `Bounds` needs.
pub struct Inequality {
    /// Sorted by variable.
    pub terms: Vec<(usize, i64)>,
    pub constant: i128,
}

pub struct Clause {
    pub conjunct: TermId,
    pub inequalities: Vec<Inequality>,
}

impl Inequality {
    pub fn new(slots: &Slots, terms: &Terms, sum: &Sum, sign: i64) -> Option<Self> {
        let term = |(&id, coefficient): (&TermId, &num_bigint::BigInt)| {
            Some((slots.of_term(terms, id)?, sign * i64::from(coefficient.to_i32()?)))
        };
        let mut terms = sum.terms.iter().map(term).collect::<Option<Vec<_>>>()?;
        terms.sort_unstable();
        Some(Self { terms, constant: product(sign, sum.constant.to_i64()?) })
    }

    /// For each term, the end of its variable that limits how great the term can be.
    pub fn ends(&self) -> impl Iterator<Item = End> {
        self.terms.iter().map(|&(variable, coefficient)| (variable, coefficient < 0))
    }

    pub fn change(&self, shift: &[(usize, i64)]) -> i128 {
        let coefficient = |variable| {
            self.terms
                .binary_search_by_key(variable, |term| term.0)
                .map_or(0, |at| self.terms[at].1)
        };
        shift.iter().map(|(variable, delta)| product(coefficient(variable), *delta)).sum()
    }
}

/// The conjunct as clauses of inequalities, if it has that form.
pub fn clauses(slots: &Slots, terms: &Terms, conjunct: TermId) -> Option<Vec<Clause>> {
    let clause = |inequalities| Clause { conjunct, inequalities };
    let inequality = |&id: &TermId| {
        if let Term::NonNegative(sum) = &terms[id] {
            Inequality::new(slots, terms, sum, 1)
        } else {
            None
        }
    };
    match &terms[conjunct] {
        Term::Zero(sum) => [1, -1]
            .into_iter()
            .map(|sign| Some(clause(vec![Inequality::new(slots, terms, sum, sign)?])))
            .collect(),
        Term::Or(disjuncts) => {
            Some(vec![clause(disjuncts.iter().map(inequality).collect::<Option<_>>()?)])
        }
        _ => Some(vec![clause(vec![inequality(&conjunct)?])]),
    }
}
