//! Flows and congruences, by integer row reduction of the incidence matrix. A row is a weighted sum
//! of places with what each transition adds to it. A row that nothing changes is a flow, and one
//! that changes only by multiples of d is a congruence.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_integer::Integer;

use super::Structure;
use crate::model::PlaceId;
use crate::prove::logic::literal::{Literal, dot, narrow};
use crate::prove::logic::predicate::Predicate;
use crate::smt::Budget;

/// Entries written before we settle for the flows found so far, which bounds time and memory.
const MAX_WORK: usize = 30_000_000;
/// A row with a larger weight is dropped: it would only slow the solver down.
const MAX_WEIGHT: i64 = 1 << 40;

type Sparse = Vec<(usize, i64)>;

struct PlaceSum {
    weights: Sparse,
    changes: Sparse,
}

impl PlaceSum {
    fn change(&self, transition: usize) -> i64 {
        self.changes
            .binary_search_by_key(&transition, |entry| entry.0)
            .map_or(0, |at| self.changes[at].1)
    }

    fn minus(&self, factor: i64, other: &Self) -> Option<Self> {
        Some(Self {
            weights: minus(&self.weights, factor, &other.weights)?,
            changes: minus(&self.changes, factor, &other.changes)?,
        })
    }

    fn invariant(&self, marking: &[i64]) -> Option<Predicate> {
        let initial =
            dot(self.weights.iter().map(|&(place, weight)| (weight, marking[place]))).ok()?;
        match self.changes.iter().fold(0, |gcd, (_, change)| change.gcd(&gcd)) {
            0 => Some(Predicate::Equation(self.weights.as_slice().into(), narrow(initial).ok()?)),
            1 => None,
            modulus => Literal::congruent(
                self.weights.iter().map(|&(place, weight)| (place, weight.into())),
                initial,
                modulus.into(),
                true,
            )
            .ok(),
        }
    }
}

fn minus(left: &Sparse, factor: i64, right: &Sparse) -> Option<Sparse> {
    let mut difference = Vec::with_capacity(left.len() + right.len());
    let mut left = left.iter().copied().peekable();
    for &(index, value) in right {
        difference.extend(std::iter::from_fn(|| left.next_if(|entry| entry.0 < index)));
        let own = left.next_if(|entry| entry.0 == index).map_or(0, |entry| entry.1);
        let value = own
            .checked_sub(value.checked_mul(factor)?)
            .filter(|value| (-MAX_WEIGHT..MAX_WEIGHT).contains(value))?;
        difference.extend((value != 0).then_some((index, value)));
    }
    difference.extend(left);
    Some(difference)
}

pub fn compute(structure: &Structure, places: &[PlaceId], budget: &Budget) -> Vec<Predicate> {
    let net = &structure.net;
    let mut rows = Vec::new();
    // For each transition, the rows that it may change.
    let mut columns = vec![Vec::new(); net.transitions.len()];
    for &place in places.iter().filter(|&&place| net.initial(place).is_fixed()) {
        let movers = [true, false].into_iter().flat_map(|up| structure.movers(place, up));
        let mut changes: Sparse =
            movers.map(|&transition| (transition, structure.delta(transition, place))).collect();
        changes.sort_unstable();
        changes.iter().for_each(|&(transition, _)| columns[transition].push(rows.len()));
        rows.push(Some(PlaceSum { weights: vec![(place, 1)], changes }));
    }
    // The sparsest column first, which keeps rows short.
    let mut queue: BinaryHeap<_> = columns
        .iter()
        .enumerate()
        .map(|(transition, rows)| Reverse((rows.len(), transition)))
        .collect();
    let (mut invariants, mut work) = (Vec::new(), 0);
    while let Some(Reverse((size, transition))) =
        queue.pop().filter(|_| work < MAX_WORK && !budget.is_spent())
    {
        let change = |rows: &[Option<PlaceSum>], index: usize| {
            rows[index].as_ref().map_or(0, |row| row.change(transition))
        };
        let mut active = std::mem::take(&mut columns[transition]);
        active.sort_unstable();
        active.dedup();
        active.retain(|&index| change(&rows, index) != 0);
        if active.len() > size {
            queue.push(Reverse((active.len(), transition)));
            columns[transition] = active;
            continue;
        }
        // Euclid's algorithm, until one row is left with an entry in this column.
        let cost = |rows: &[Option<PlaceSum>], index: usize| {
            (
                change(rows, index).abs(),
                rows[index].as_ref().map(|row| row.changes.len() + row.weights.len()),
            )
        };
        while let Some(&chosen) = active.iter().min_by_key(|&&index| cost(&rows, index)) {
            let pivot = rows[chosen].take().expect("an active row exists");
            for &index in &active {
                let Some(row) = rows[index].take() else { continue };
                let fresh = pivot.changes.iter().filter(|&&(column, _)| row.change(column) == 0);
                fresh.for_each(|&(column, _)| columns[column].push(index));
                work += row.weights.len()
                    + row.changes.len()
                    + pivot.weights.len()
                    + pivot.changes.len();
                rows[index] = row.minus(row.change(transition) / pivot.change(transition), &pivot);
            }
            active.retain(|&index| change(&rows, index) != 0);
            if active.is_empty() {
                invariants.extend(pivot.invariant(&net.initial_marking));
            } else {
                rows[chosen] = Some(pivot);
                active.push(chosen);
            }
        }
    }
    invariants.extend(rows.iter().flatten().filter_map(|row| row.invariant(&net.initial_marking)));
    invariants.retain(|invariant| !invariant.is(true));
    invariants
}
