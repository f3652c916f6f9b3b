//! The inductiveness steps that need no solver. A firing keeps a conjunct true if
//!
//! 1. it moves none of the conjunct's variables; or
//! 2. the conjunct is a clause of inequalities, and the firing lowers none of them; or
//! 3. supposing the clause false afterwards bounds the variables, before the firing, so tightly
//!    that some clause of the invariant is false.
//!
//! A named total of variables counts as one more variable, which moves with its parts and is at
//! least what any one of them adds to it.
//!
//! Rule 3 with no firing also shows that the invariant entails a clause of the property.
//! Whatever these rules leave open goes to the solvers.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use num_traits::ToPrimitive;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bounds::{Bounds, End, Range};
use super::obligation::{Obligations, shift};
use super::term::{Sum, Term, TermId, Terms};
use crate::certificate::Variable;
use crate::model::{Net, TransitionId};

/// `Σ coefficient · variable + constant >= 0`. Coefficients fit in 32 bits and the constant in 64,
/// as `Bounds` needs.
struct Inequality {
    /// Sorted by variable.
    terms: Vec<(usize, i128)>,
    constant: i128,
}

struct Clause {
    conjunct: TermId,
    inequalities: Vec<Inequality>,
}

pub struct Index<'a> {
    slots: Slots<'a>,
    conjuncts: &'a [TermId],
    clauses: Vec<Clause>,
    /// By variable: the clauses that a rise, and those that a fall, can make false.
    threatened: FxHashMap<End, Vec<usize>>,
    /// By variable: the conjuncts that are not clauses.
    others: FxHashMap<usize, Vec<TermId>>,
    /// The clauses to try in rule 3 once an end is tightened, each with the fingerprints of other
    /// ends that must be tightened too. Leaving a clause out only sends more work to the solvers.
    watched: FxHashMap<End, Vec<(u128, usize)>>,
    /// A clause of one inequality can be long, so rule 3 adds up only its tightened terms. By end:
    /// the inequalities whose greatest value it limits, with the variable's coefficient there.
    limited: FxHashMap<End, Vec<(usize, i128)>>,
    /// What those sums start from.
    ceilings: Vec<Ceiling>,
}

/// An inequality's value is at most `value`, once no positive term is `unbounded`.
#[derive(Clone, Copy)]
struct Ceiling {
    value: i128,
    unbounded: usize,
}

/// One thread's working memory.
pub struct Scratch {
    bounds: Bounds,
    /// Each with the attempt that it belongs to, so that none has to be cleared.
    ceilings: Vec<(u64, Ceiling)>,
    attempt: u64,
}

/// Numbers the variables: places, transitions, and then totals.
struct Slots<'a> {
    net: &'a Net,
    totals: FxHashMap<TermId, usize>,
    /// By variable: the totals that it is part of, with its coefficient.
    part_of: FxHashMap<usize, Vec<(usize, i128)>>,
}

impl<'a> Slots<'a> {
    fn new(Obligations { net, terms, invariant, .. }: &Obligations<'a>) -> Self {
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

    fn len(&self) -> usize {
        self.net.places.len() + self.net.transitions.len() + self.totals.len()
    }

    fn of_variable(&self, variable: Variable) -> usize {
        match variable {
            Variable::Tokens(place) => place,
            Variable::Firings(transition) => self.net.places.len() + transition,
        }
    }

    fn of_term(&self, terms: &Terms, id: TermId) -> Option<usize> {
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
            .map(move |(slot, coefficient)| (slot, coefficient * i128::from(amount)))
    }

    /// What holds wherever the transition is enabled.
    fn guard(&self, transition: TransitionId) -> Vec<(usize, Range)> {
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
    fn shift(&self, transition: TransitionId) -> Option<Vec<(usize, i128)>> {
        let mut moved = BTreeMap::new();
        for (variable, delta) in shift(self.net, transition) {
            for (slot, change) in self.with_totals(self.of_variable(variable), delta) {
                *moved.entry(slot).or_default() += change;
            }
        }
        let moved = moved.into_iter().filter(|&(_, change)| change != 0);
        moved
            .map(|(slot, change)| i64::try_from(change).is_ok().then_some((slot, change)))
            .collect()
    }
}

fn fingerprints(ends: &[End]) -> u128 {
    ends.iter().fold(0, |bits, end| bits | 1 << (FxBuildHasher.hash_one(end) % 127))
}

impl Inequality {
    fn new(slots: &Slots, terms: &Terms, sum: &Sum, sign: i128) -> Option<Self> {
        let term = |(&id, coefficient): (&TermId, &num_bigint::BigInt)| {
            Some((slots.of_term(terms, id)?, sign * i128::from(coefficient.to_i32()?)))
        };
        let mut terms = sum.terms.iter().map(term).collect::<Option<Vec<_>>>()?;
        terms.sort_unstable();
        Some(Self { terms, constant: sign * i128::from(sum.constant.to_i64()?) })
    }

    fn change(&self, shift: &[(usize, i128)]) -> i128 {
        let coefficient = |variable| {
            self.terms
                .binary_search_by_key(variable, |term| term.0)
                .map_or(0, |at| self.terms[at].1)
        };
        shift.iter().map(|(variable, delta)| coefficient(variable) * delta).sum()
    }
}

/// The conjunct as clauses of inequalities, if it has that form.
fn clauses(slots: &Slots, terms: &Terms, conjunct: TermId) -> Option<Vec<Clause>> {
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

impl<'a> Index<'a> {
    pub fn new(obligations: &'a Obligations<'a>) -> Self {
        let (slots, terms, conjuncts) =
            (Slots::new(obligations), &obligations.terms, &obligations.conjuncts);
        let (threatened, others, watched, limited, ceilings) = Default::default();
        let mut index = Self {
            slots,
            conjuncts,
            clauses: Vec::new(),
            threatened,
            others,
            watched,
            limited,
            ceilings,
        };
        for &conjunct in conjuncts {
            match clauses(&index.slots, terms, conjunct) {
                Some(clauses) => clauses.into_iter().for_each(|clause| index.add(clause)),
                None => {
                    let slot = |id| index.slots.of_term(terms, id);
                    for variable in
                        terms.below(conjunct, |id| slot(id).is_none()).into_iter().filter_map(slot)
                    {
                        index.others.entry(variable).or_default().push(conjunct);
                    }
                }
            }
        }
        index
    }

    fn add(&mut self, clause: Clause) {
        let ends = |inequality: &Inequality| -> Vec<_> {
            inequality.terms.iter().map(|&(variable, factor)| (variable, factor < 0)).collect()
        };
        for end in clause.inequalities.iter().flat_map(ends) {
            self.threatened.entry(end).or_default().push(self.clauses.len());
        }
        if let [only @ Inequality { terms, constant }] = &clause.inequalities[..] {
            for (end, &(_, coefficient)) in ends(only).into_iter().zip(terms) {
                self.limited.entry(end).or_default().push((self.ceilings.len(), coefficient));
            }
            let unbounded = terms.iter().filter(|(_, coefficient)| *coefficient > 0).count();
            self.ceilings.push(Ceiling { value: *constant, unbounded });
        } else {
            let single_ends = clause.inequalities.iter().map(ends).filter(|ends| ends.len() == 1);
            let needed = fingerprints(&single_ends.flatten().collect::<Vec<_>>());
            // A false clause has every inequality false, so watching the least busy one is enough.
            let load = |ends: &Vec<_>| {
                ends.iter().map(|end| 1 + self.watched.get(end).map_or(0, Vec::len)).sum::<usize>()
            };
            for end in clause.inequalities.iter().map(ends).min_by_key(load).unwrap_or_default() {
                self.watched.entry(end).or_default().push((needed, self.clauses.len()));
            }
        }
        self.clauses.push(clause);
    }

    pub fn scratch(&self) -> Scratch {
        Scratch {
            bounds: Bounds::new(self.slots.len()),
            ceilings: self.ceilings.iter().map(|&ceiling| (0, ceiling)).collect(),
            attempt: 0,
        }
    }

    /// The conjuncts that the rules do not show to survive a firing of `transition`.
    pub fn open_conjuncts(&self, transition: TransitionId, scratch: &mut Scratch) -> Vec<TermId> {
        let Some(shift) = self.slots.shift(transition) else { return self.conjuncts.to_vec() };
        let guard = self.slots.guard(transition);
        let mut open: BTreeSet<TermId> = shift
            .iter()
            .flat_map(|(variable, _)| self.others.get(variable))
            .flatten()
            .copied()
            .collect();
        let threatened =
            shift.iter().flat_map(|&(variable, delta)| self.threatened.get(&(variable, delta > 0)));
        for clause in
            threatened.flatten().collect::<BTreeSet<_>>().into_iter().map(|&at| &self.clauses[at])
        {
            let is_lowered =
                clause.inequalities.iter().any(|inequality| inequality.change(&shift) < 0);
            if is_lowered && !self.cannot_fail(clause, &guard, &shift, scratch) {
                open.insert(clause.conjunct);
            }
        }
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
        shift: &[(usize, i128)],
        scratch: &mut Scratch,
    ) -> bool {
        let bounds = &mut scratch.bounds;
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
        self.has_false_inequality(scratch) || self.has_false_disjunction(&scratch.bounds)
    }

    fn has_false_inequality(&self, Scratch { bounds, ceilings, attempt }: &mut Scratch) -> bool {
        *attempt += 1;
        bounds.tightened().iter().any(|end| {
            let (Some(limited), Some(bound)) = (self.limited.get(end), bounds.at(*end)) else {
                return false;
            };
            limited.iter().any(|&(at, coefficient)| {
                let (owner, ceiling) = &mut ceilings[at];
                if std::mem::replace(owner, *attempt) != *attempt {
                    *ceiling = self.ceilings[at];
                }
                ceiling.value += coefficient * bound;
                ceiling.unbounded -= usize::from(coefficient > 0);
                ceiling.unbounded == 0 && ceiling.value < 0
            })
        })
    }

    fn has_false_disjunction(&self, bounds: &Bounds) -> bool {
        let is_false = |inequality: &Inequality| {
            bounds.least(&inequality.terms, -1).is_some_and(|least| inequality.constant < least)
        };
        let mut suspects =
            bounds.tightened().iter().flat_map(|end| self.watched.get(end)).flatten();
        let tightened = fingerprints(bounds.tightened());
        suspects.any(|&(needed, at)| {
            needed & !tightened == 0 && self.clauses[at].inequalities.iter().all(is_false)
        })
    }
}
