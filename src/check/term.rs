//! Terms of linear integer arithmetic, with exact numbers. Equal terms are stored once, a term
//! comes after its operands, and negation is pushed down to the atoms.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Result, invalid, on_time};
use crate::certificate::Variable;
use crate::smt::Budget;

pub const MAX_NUMBER_BITS: u64 = 4096;
/// A value has room for a written number times a count of tokens, and for sums of those.
const MAX_VALUE_BITS: u64 = 3 * MAX_NUMBER_BITS;
/// The values of all terms at one marking may take 128 MiB.
const MAX_BITS_OF_ALL_VALUES: u64 = 1 << 30;

pub type TermId = usize;

/// `Σ coefficient · integer term + constant`, with no zero coefficient.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    pub terms: BTreeMap<TermId, BigInt>,
    pub constant: BigInt,
}

impl Sum {
    pub fn constant(constant: impl Into<BigInt>) -> Self {
        Self { terms: BTreeMap::new(), constant: constant.into() }
    }

    pub fn of(term: TermId) -> Self {
        Self { terms: [(term, 1.into())].into(), constant: BigInt::ZERO }
    }

    /// `self + factor · other`.
    pub fn plus(mut self, factor: impl Into<BigInt>, other: &Self) -> Self {
        let factor = factor.into();
        for (&term, coefficient) in &other.terms {
            let total = self.terms.entry(term).or_default();
            *total += coefficient * &factor;
            if total.is_zero() {
                self.terms.remove(&term);
            }
        }
        self.constant += &other.constant * factor;
        self
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Term {
    // Integers.
    Variable(Variable),
    /// A quantified variable. Each has a number of its own, so none is ever captured.
    Bound(usize),
    /// A sum of variables with positive coefficients that the certificate gave a name. It stays one
    /// term, so that the kernel can bound it like a variable.
    Total(Sum),
    /// Rounded down, by a positive constant.
    Quotient(Sum, BigInt),
    Remainder(Sum, BigInt),
    IfThenElse(TermId, Sum, Sum),
    // Conditions.
    NonNegative(Sum),
    Zero(Sum),
    Not(TermId),
    And(Vec<TermId>),
    Or(Vec<TermId>),
    Exists(Vec<TermId>, TermId),
}

impl Term {
    pub fn operands(&self) -> Vec<TermId> {
        match self {
            Self::Variable(_) | Self::Bound(_) => Vec::new(),
            Self::Total(sum)
            | Self::Quotient(sum, _)
            | Self::Remainder(sum, _)
            | Self::NonNegative(sum)
            | Self::Zero(sum) => sum.terms.keys().copied().collect(),
            Self::IfThenElse(condition, then, otherwise) => then
                .terms
                .keys()
                .chain(otherwise.terms.keys())
                .chain([condition])
                .copied()
                .collect(),
            Self::Not(operand) | Self::Exists(_, operand) => vec![*operand],
            Self::And(operands) | Self::Or(operands) => operands.clone(),
        }
    }
}

#[derive(Default)]
pub struct Terms {
    terms: IndexSet<Term>,
    depths: Vec<usize>,
    negations: FxHashMap<TermId, TermId>,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id]
    }
}

impl Terms {
    pub fn add(&mut self, term: Term) -> TermId {
        if let Term::Quotient(_, divisor) | Term::Remainder(_, divisor) = &term {
            assert!(divisor.is_positive(), "the kernel and the solvers rely on a positive divisor");
        }
        let (id, is_new) = self.terms.insert_full(term);
        if is_new {
            let deepest = self[id].operands().into_iter().map(|operand| self.depths[operand]).max();
            self.depths.push(1 + deepest.unwrap_or(0));
        }
        id
    }

    pub fn depth(&self, id: TermId) -> usize {
        self.depths[id]
    }

    pub fn fresh_bound_variable(&mut self) -> TermId {
        self.add(Term::Bound(self.terms.len()))
    }

    pub fn variable(&mut self, variable: Variable) -> Sum {
        Sum::of(self.add(Term::Variable(variable)))
    }

    /// The same value as one term, if it is a [`Term::Total`] of several variables.
    pub fn total(&mut self, sum: &Sum) -> Option<Sum> {
        let counts_variable = |(&id, factor): (&TermId, &BigInt)| {
            matches!(self[id], Term::Variable(_)) && factor.is_positive()
        };
        let is_total =
            sum.terms.len() > 1 && sum.constant.is_zero() && sum.terms.iter().all(counts_variable);
        is_total.then(|| Sum::of(self.add(Term::Total(sum.clone()))))
    }

    pub fn and(&mut self, operands: Vec<TermId>) -> TermId {
        if let [only] = operands[..] { only } else { self.add(Term::And(operands)) }
    }

    pub fn or(&mut self, operands: Vec<TermId>) -> TermId {
        if let [only] = operands[..] { only } else { self.add(Term::Or(operands)) }
    }

    pub fn at_least(&mut self, left: Sum, right: &Sum) -> TermId {
        self.add(Term::NonNegative(left.plus(-1, right)))
    }

    pub fn equal(&mut self, left: Sum, right: &Sum) -> TermId {
        self.add(Term::Zero(left.plus(-1, right)))
    }

    pub fn not(&mut self, id: TermId) -> TermId {
        if let Some(&negation) = self.negations.get(&id) {
            return negation;
        }
        let negate_all = |operands: Vec<_>, terms: &mut Self| {
            operands.into_iter().map(|id| terms.not(id)).collect()
        };
        let negation = match self[id].clone() {
            Term::NonNegative(sum) => self.at_least(Sum::constant(-1), &sum),
            Term::And(operands) => {
                let negations = negate_all(operands, self);
                self.or(negations)
            }
            Term::Or(operands) => {
                let negations = negate_all(operands, self);
                self.and(negations)
            }
            Term::Not(operand) => operand,
            _ => self.add(Term::Not(id)),
        };
        self.negations.insert(id, negation);
        negation
    }

    /// `root` and the terms below it, operands first. Only looks into terms that `enter` accepts.
    pub fn below(&self, root: TermId, enter: impl Fn(TermId) -> bool) -> Vec<TermId> {
        let mut seen = FxHashSet::default();
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            if seen.insert(id) && enter(id) {
                pending.extend(self[id].operands());
            }
        }
        let mut found = Vec::from_iter(seen);
        found.sort_unstable();
        found
    }

    pub fn conjuncts(&self, root: TermId) -> Vec<TermId> {
        let is_conjunction = |id| matches!(self[id], Term::And(_));
        self.below(root, is_conjunction).into_iter().filter(|&id| !is_conjunction(id)).collect()
    }

    pub fn variables(&self, root: TermId) -> BTreeSet<Variable> {
        let variable =
            |id| if let Term::Variable(variable) = self[id] { Some(variable) } else { None };
        self.below(root, |_| true).into_iter().filter_map(variable).collect()
    }

    /// Whether the condition `root` holds. `None` if it has a quantifier.
    pub fn evaluate(
        &self,
        root: TermId,
        value_of: &dyn Fn(Variable) -> BigInt,
        budget: &Budget,
    ) -> Result<Option<bool>> {
        // A condition has the value 1 or 0.
        let mut values: FxHashMap<TermId, BigInt> = FxHashMap::default();
        let mut bits = 0;
        for id in self.below(root, |_| true) {
            on_time(budget)?;
            let total = |sum: &Sum| {
                sum.terms.iter().map(|(term, factor)| &values[term] * factor).sum::<BigInt>()
                    + &sum.constant
            };
            let holds = |operand: &TermId| !values[operand].is_zero();
            let value = match &self[id] {
                Term::Variable(variable) => value_of(*variable),
                Term::Bound(_) | Term::Exists(..) => return Ok(None),
                Term::Total(sum) => total(sum),
                Term::Quotient(sum, divisor) => total(sum).div_floor(divisor),
                Term::Remainder(sum, divisor) => total(sum).mod_floor(divisor),
                Term::IfThenElse(condition, then, otherwise) => {
                    total(if holds(condition) { then } else { otherwise })
                }
                Term::NonNegative(sum) => (!total(sum).is_negative()).into(),
                Term::Zero(sum) => total(sum).is_zero().into(),
                Term::Not(operand) => (!holds(operand)).into(),
                Term::And(operands) => operands.iter().all(holds).into(),
                Term::Or(operands) => operands.iter().any(holds).into(),
            };
            bits += value.bits();
            if value.bits() > MAX_VALUE_BITS || bits > MAX_BITS_OF_ALL_VALUES {
                return invalid("the values of its terms grow past the limit");
            }
            values.insert(id, value);
        }
        Ok(Some(!values[&root].is_zero()))
    }
}
