//! An index of the clauses that are one inequality. These can be long, so only the terms that a
//! firing moves, or that a bound limits, are ever added up.

use rustc_hash::FxHashMap;

use super::bounds::{Bounds, End, product};
use super::clause::Clause;

#[derive(Default)]
pub struct Rows {
    clauses: Vec<Clause>,
    /// By row: its constant, and how many of its coefficients are positive.
    shapes: Vec<(i128, usize)>,
    /// By end: the rows whose greatest value it limits, with the variable's coefficient there.
    columns: FxHashMap<End, Vec<(usize, i64)>>,
}

/// One thread's running sums, by row.
pub struct Tallies {
    tallies: Vec<Tally>,
    touched: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    sum: i128,
    positive_terms: usize,
    is_touched: bool,
}

impl Tallies {
    fn clear(&mut self) {
        self.touched.drain(..).for_each(|row| self.tallies[row] = Tally::default());
    }

    fn add(&mut self, row: usize, coefficient: i64, value: i64) -> Tally {
        let tally = &mut self.tallies[row];
        if !std::mem::replace(&mut tally.is_touched, true) {
            self.touched.push(row);
        }
        tally.sum += product(coefficient, value);
        tally.positive_terms += usize::from(coefficient > 0);
        *tally
    }
}

impl Rows {
    pub fn add(&mut self, clause: Clause) {
        let row = &clause.inequalities[0];
        for (end, &(_, coefficient)) in row.ends().zip(&row.terms) {
            self.columns.entry(end).or_default().push((self.clauses.len(), coefficient));
        }
        self.shapes.push((row.constant, row.terms.iter().filter(|term| term.1 > 0).count()));
        self.clauses.push(clause);
    }

    pub fn tallies(&self) -> Tallies {
        Tallies { tallies: vec![Tally::default(); self.clauses.len()], touched: Vec::new() }
    }

    fn column(&self, end: End) -> &[(usize, i64)] {
        self.columns.get(&end).map_or(&[], Vec::as_slice)
    }

    /// The rows that the shift lowers.
    pub fn lowered(&self, shift: &[(usize, i64)], tallies: &mut Tallies) -> Vec<&Clause> {
        tallies.clear();
        for &(variable, delta) in shift {
            for &(row, coefficient) in
                [true, false].iter().flat_map(|&end| self.column((variable, end)))
            {
                tallies.add(row, coefficient, delta);
            }
        }
        let lowered = tallies.touched.iter().filter(|&&row| tallies.tallies[row].sum < 0);
        lowered.map(|&row| &self.clauses[row]).collect()
    }

    /// A negative term that is left out is at most zero. A positive one must have its bound.
    pub fn one_is_false(&self, bounds: &Bounds, tallies: &mut Tallies) -> bool {
        tallies.clear();
        bounds.tightened().iter().any(|&end| {
            let Some(bound) = bounds.at(end) else { return false };
            self.column(end).iter().any(|&(row, coefficient)| {
                let (tally, (constant, positive_terms)) =
                    (tallies.add(row, coefficient, bound), self.shapes[row]);
                tally.positive_terms == positive_terms && tally.sum + constant < 0
            })
        })
    }
}
