//! The inductiveness steps that need no solver. A firing keeps a conjunct true if
//!
//! 1. it moves none of the conjunct's variables; or
//! 2. the conjunct is a clause of inequalities, and the firing lowers none of them; or
//! 3. supposing the clause false afterwards bounds the variables, before the firing, so tightly
//!    that some clause of the invariant is false.
//!
//! Rule 3 with no firing also shows that the invariant entails a clause of the property.
//! Whatever these rules leave open goes to the solvers.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use num_traits::ToPrimitive;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::obligation::{Obligations, shift};
use super::term::{Sum, Term, TermId, Terms};
use crate::certificate::Variable;
use crate::model::{Effect, Net, TransitionId};

/// `Σ coefficient · variable + constant >= 0`. Coefficients fit in 32 bits, and constants and
/// bounds in 64, so no sum here overflows 128 bits.
struct Inequality {
    /// Sorted by variable.
    terms: Vec<(usize, i128)>,
    constant: i128,
}

struct Clause {
    conjunct: TermId,
    inequalities: Vec<Inequality>,
}

#[derive(Clone, Copy, PartialEq)]
struct Range {
    low: i128,
    high: Option<i128>,
}

const NATURAL: Range = Range { low: 0, high: None };

pub struct Index<'a> {
    net: &'a Net,
    clauses: Vec<Clause>,
    /// By variable: the clauses that a rise, and those that a fall, can make false.
    threatened: FxHashMap<(usize, bool), Vec<usize>>,
    /// By variable: the conjuncts that are not clauses.
    others: FxHashMap<usize, Vec<TermId>>,
    /// By variable: clauses to try in rule 3 once its lower, or its upper, bound is tightened.
    /// Leaving a clause out here only sends more work to the solvers.
    /// Each comes with the fingerprints of other bounds that must be tightened too.
    watched: FxHashMap<(usize, bool), Vec<(u128, usize)>>,
}

fn slot(net: &Net, variable: Variable) -> usize {
    match variable {
        Variable::Tokens(place) => place,
        Variable::Firings(transition) => net.places.len() + transition,
    }
}

fn fingerprints(keys: &[(usize, bool)]) -> u128 {
    keys.iter().fold(0, |bits, key| bits | 1 << (FxBuildHasher.hash_one(key) % 127))
}

impl Inequality {
    fn new(net: &Net, terms: &Terms, sum: &Sum, sign: i128) -> Option<Self> {
        let term = |(&id, coefficient): (&TermId, &num_bigint::BigInt)| match terms[id] {
            Term::Variable(variable) => {
                Some((slot(net, variable), sign * i128::from(coefficient.to_i32()?)))
            }
            _ => None,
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
fn clauses(net: &Net, terms: &Terms, conjunct: TermId) -> Option<Vec<Clause>> {
    let clause = |inequalities| Clause { conjunct, inequalities };
    let inequality = |&id: &TermId| {
        if let Term::NonNegative(sum) = &terms[id] {
            Inequality::new(net, terms, sum, 1)
        } else {
            None
        }
    };
    match &terms[conjunct] {
        Term::Zero(sum) => [1, -1]
            .into_iter()
            .map(|sign| Some(clause(vec![Inequality::new(net, terms, sum, sign)?])))
            .collect(),
        Term::Or(disjuncts) => {
            Some(vec![clause(disjuncts.iter().map(inequality).collect::<Option<_>>()?)])
        }
        _ => Some(vec![clause(vec![inequality(&conjunct)?])]),
    }
}

impl<'a> Index<'a> {
    pub fn new(obligations: &Obligations<'a>) -> Self {
        let (net, terms) = (obligations.net, &obligations.terms);
        let (threatened, others, watched) = Default::default();
        let mut index = Self { net, clauses: Vec::new(), threatened, others, watched };
        for &conjunct in &obligations.conjuncts {
            match clauses(net, terms, conjunct) {
                Some(clauses) => clauses.into_iter().for_each(|clause| index.add(clause)),
                None => {
                    for variable in terms.variables(conjunct) {
                        index.others.entry(slot(net, variable)).or_default().push(conjunct);
                    }
                }
            }
        }
        index
    }

    fn add(&mut self, clause: Clause) {
        let keys = |inequality: &Inequality| -> Vec<_> {
            inequality
                .terms
                .iter()
                .map(|&(variable, coefficient)| (variable, coefficient < 0))
                .collect()
        };
        for key in clause.inequalities.iter().flat_map(keys) {
            self.threatened.entry(key).or_default().push(self.clauses.len());
        }
        let single_keys = clause.inequalities.iter().map(keys).filter(|keys| keys.len() == 1);
        let needed = fingerprints(&single_keys.flatten().collect::<Vec<_>>());
        // A false clause has every inequality false, so watching the least busy one is enough.
        let load = |keys: &Vec<_>| {
            keys.iter().map(|key| 1 + self.watched.get(key).map_or(0, Vec::len)).sum::<usize>()
        };
        for key in clause.inequalities.iter().map(keys).min_by_key(load).unwrap_or_default() {
            self.watched.entry(key).or_default().push((needed, self.clauses.len()));
        }
        self.clauses.push(clause);
    }

    pub fn scratch(&self) -> Bounds {
        Bounds {
            ranges: vec![NATURAL; self.net.places.len() + self.net.transitions.len()],
            tightened: Vec::new(),
        }
    }

    /// The conjuncts that the rules do not show to survive a firing of `transition`.
    pub fn open_conjuncts(&self, transition: TransitionId, bounds: &mut Bounds) -> Vec<TermId> {
        let shift: Vec<_> = shift(self.net, transition)
            .map(|(variable, delta)| (slot(self.net, variable), i128::from(delta)))
            .collect();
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
            if is_lowered && !self.cannot_fail(clause, self.net.effects(transition), &shift, bounds)
            {
                open.insert(clause.conjunct);
            }
        }
        open.into_iter().collect()
    }

    pub fn entails(&self, terms: &Terms, conjunct: TermId, bounds: &mut Bounds) -> bool {
        clauses(self.net, terms, conjunct).is_some_and(|clauses| {
            clauses.iter().all(|clause| self.cannot_fail(clause, &[], &[], bounds))
        })
    }

    /// Rule 3.
    fn cannot_fail(
        &self,
        clause: &Clause,
        guard: &[Effect],
        shift: &[(usize, i128)],
        bounds: &mut Bounds,
    ) -> bool {
        bounds.reset();
        for effect in guard {
            bounds.restrict(
                effect.place(),
                Range { low: effect.at_least.into(), high: effect.at_most().map(i128::from) },
            );
        }
        for inequality in &clause.inequalities {
            // False afterwards: terms + constant + change <= -1.
            if !bounds.suppose_at_most(
                &inequality.terms,
                -1 - inequality.constant - inequality.change(shift),
            ) {
                return true;
            }
        }
        let is_false = |inequality: &Inequality| {
            bounds.least(&inequality.terms, -1).is_some_and(|least| inequality.constant < least)
        };
        let mut suspects = bounds.tightened.iter().flat_map(|key| self.watched.get(key)).flatten();
        let tightened = fingerprints(&bounds.tightened);
        suspects.any(|&(needed, at)| {
            needed & !tightened == 0 && self.clauses[at].inequalities.iter().all(is_false)
        })
    }
}

/// What is supposed about each variable.
pub struct Bounds {
    ranges: Vec<Range>,
    /// The variables with a tighter lower (`true`) or upper bound than the naturals have.
    tightened: Vec<(usize, bool)>,
}

impl Bounds {
    fn reset(&mut self) {
        for (variable, _) in self.tightened.drain(..) {
            self.ranges[variable] = NATURAL;
        }
    }

    fn restrict(&mut self, variable: usize, to: Range) {
        let fits = |bound: &i128| i64::try_from(*bound).is_ok();
        let range = &mut self.ranges[variable];
        if let Some(low) = Some(to.low).filter(|low| fits(low) && *low > range.low) {
            range.low = low;
            self.tightened.push((variable, true));
        }
        if let Some(high) =
            to.high.filter(|high| fits(high) && range.high.is_none_or(|old| *high < old))
        {
            range.high = Some(high);
            self.tightened.push((variable, false));
        }
    }

    /// The least value of `sign · terms`, if it has one.
    fn least(&self, terms: &[(usize, i128)], sign: i128) -> Option<i128> {
        let least = |&(variable, coefficient): &(usize, i128)| {
            let Range { low, high } = self.ranges[variable];
            Some(sign * coefficient * if sign * coefficient > 0 { low } else { high? })
        };
        terms.iter().map(least).sum()
    }

    /// Supposes `terms <= limit`. Returns `false` if that is impossible.
    fn suppose_at_most(&mut self, terms: &[(usize, i128)], limit: i128) -> bool {
        let least = self.least(terms, 1);
        match (least, terms) {
            (Some(least), _) if least > limit => return false,
            (_, &[(variable, coefficient @ ..0)]) => {
                self.restrict(variable, Range { low: -limit.div_euclid(-coefficient), high: None });
            }
            (Some(least), _) => {
                for &(variable, coefficient) in
                    terms.iter().filter(|(_, coefficient)| *coefficient > 0)
                {
                    let high = self.ranges[variable].low + (limit - least) / coefficient;
                    self.restrict(variable, Range { low: 0, high: Some(high) });
                }
            }
            (None, _) => {}
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        /// Two variables, each in a random range, and a random supposition about them.
        #[test]
        fn a_supposition_loses_no_solution(
            ends in [(0..4i128, 0..5i128), (0..4i128, 0..5i128)],
            factors in [-3..4i128, -3..4i128],
            limit in -12..20i128,
        ) {
            let mut bounds = Bounds { ranges: vec![NATURAL; 2], tightened: Vec::new() };
            for (variable, (low, width)) in ends.into_iter().enumerate() {
                bounds.restrict(variable, Range { low, high: Some(low + width + 1) });
                bounds.restrict(variable, Range { low: 0, high: Some(low + width) });
                bounds.restrict(variable, Range { low: 0, high: Some(low + width + 2) });
            }
            let terms: Vec<_> = factors.into_iter().enumerate().filter(|term| term.1 != 0).collect();
            let [first, second] = ends.map(|(low, width)| low..=low + width);
            let points: Vec<_> = first.flat_map(|x| second.clone().map(move |y| [x, y])).collect();
            let value = |point: &[i128; 2]| factors[0] * point[0] + factors[1] * point[1];
            for sign in [1, -1] {
                prop_assert_eq!(bounds.least(&terms, sign), points.iter().map(|point| sign * value(point)).min());
            }
            let solutions: Vec<_> = points.iter().filter(|point| value(point) <= limit).collect();
            prop_assert_eq!(bounds.suppose_at_most(&terms, limit), !solutions.is_empty());
            for (variable, Range { low, high }) in bounds.ranges.into_iter().enumerate().filter(|_| !solutions.is_empty()) {
                let values = || solutions.iter().map(|point| point[variable]);
                prop_assert!(values().min() >= Some(low));
                prop_assert!(values().max() <= high);
                prop_assert!(factors[variable] <= 0 || values().max() == high);
            }
        }
    }
}
