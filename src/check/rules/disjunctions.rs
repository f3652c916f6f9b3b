//! An index of the clauses that have several inequalities. These are short, but there are many.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bounds::{Bounds, End};
use super::clause::{Clause, Inequality};

#[derive(Default)]
pub struct Disjunctions {
    clauses: Vec<Clause>,
    /// By variable: the clauses that a rise (`true`), and those that a fall, can make false.
    threatened: FxHashMap<End, Vec<usize>>,
    /// The clauses that may be false once an end is tightened, each with the fingerprints of other
    /// ends that must be tightened too. Leaving a clause out only sends more work to the solvers.
    watched: FxHashMap<End, Vec<(u128, usize)>>,
}

fn fingerprints(ends: impl IntoIterator<Item = End>) -> u128 {
    ends.into_iter().fold(0, |bits, end| bits | 1 << (FxBuildHasher.hash_one(end) % 127))
}

impl Disjunctions {
    pub fn add(&mut self, clause: Clause) {
        let (inequalities, position) = (&clause.inequalities, self.clauses.len());
        for end in inequalities.iter().flat_map(Inequality::ends) {
            self.threatened.entry(end).or_default().push(position);
        }
        let simple = inequalities.iter().filter(|inequality| inequality.terms.len() == 1);
        let needed = fingerprints(simple.flat_map(Inequality::ends));
        // A false clause has every inequality false, so watching the least busy one is enough.
        let load = |inequality: &&Inequality| {
            inequality
                .ends()
                .map(|end| 1 + self.watched.get(&end).map_or(0, Vec::len))
                .sum::<usize>()
        };
        for end in inequalities.iter().min_by_key(load).into_iter().flat_map(Inequality::ends) {
            self.watched.entry(end).or_default().push((needed, position));
        }
        self.clauses.push(clause);
    }

    /// The clauses with an inequality that the shift lowers.
    pub fn lowered(&self, shift: &[(usize, i64)]) -> Vec<&Clause> {
        let threatened =
            shift.iter().flat_map(|&(variable, delta)| self.threatened.get(&(variable, delta > 0)));
        let mut positions: Vec<_> = threatened.flatten().copied().collect();
        positions.sort();
        positions.dedup();
        let is_lowered = |clause: &&Clause| {
            clause.inequalities.iter().any(|inequality| inequality.change(shift) < 0)
        };
        positions.into_iter().map(|at| &self.clauses[at]).filter(is_lowered).collect()
    }

    pub fn one_is_false(&self, bounds: &Bounds) -> bool {
        let is_false = |inequality: &Inequality| {
            bounds.least(&inequality.terms, -1).is_some_and(|least| inequality.constant < least)
        };
        let tightened = fingerprints(bounds.tightened().iter().copied());
        let mut suspects =
            bounds.tightened().iter().flat_map(|end| self.watched.get(end)).flatten();
        suspects.any(|&(needed, at)| {
            needed & !tightened == 0 && self.clauses[at].inequalities.iter().all(is_false)
        })
    }
}
