//! The simplex method for bounds that come and go (Dutertre and de Moura, CAV 2006). A variable
//! that is not basic has an integer value, so rows and values need no fractions.

use std::collections::{BTreeMap, BTreeSet};

use num_integer::Integer;
use num_traits::ToPrimitive;

use super::trail::Conflict;
use crate::check::kernel::{
    Linear, Literal, Step, UNBOUNDED, VariableId, is_minus, merged, side_of,
};
use crate::smt::Budget;

/// After this many pivots in one check, beyond three for each row, Bland's rule ends any cycle.
const PIVOTS_BEFORE_BLANDS_RULE: usize = 200;

/// A number has outgrown 64 bits, or the time is up. The tableau is of no further use.
pub struct GaveUp;

type Result<T> = std::result::Result<T, GaveUp>;

/// `denominator · basic = Σ coefficient · variable`, and the present value of that sum.
#[derive(Default)]
pub struct TableauRow {
    pub basic: VariableId,
    pub denominator: i64,
    pub terms: Linear,
    pub numerator: i128,
}

#[derive(Default)]
pub struct Simplex {
    pub rows: Vec<TableauRow>,
    /// By variable: its value unless it is basic, its row if it is, and its definition.
    values: Vec<i64>,
    row_of: Vec<Option<usize>>,
    definitions: Vec<Option<Linear>>,
    /// By variable: the rows that have it, perhaps with repeats and some that have lost it.
    columns: Vec<Vec<usize>>,
    /// The basic variables that may be out of their bounds, each after the length that its row had.
    suspects: BTreeSet<(usize, VariableId)>,
    /// By variable: how many rows have it.
    uses: Vec<usize>,
}

fn narrow(number: i128) -> Result<i64> {
    number.to_i64().filter(|&number| number > i64::MIN).ok_or(GaveUp)
}

impl TableauRow {
    /// Short rows are repaired first, since pivoting on a long one fills the others.
    fn rank(&self) -> (usize, VariableId) {
        (self.terms.len(), self.basic)
    }

    fn coefficient(&self, variable: VariableId) -> Option<i64> {
        let position = self.terms.binary_search_by_key(&variable, |term| term.0).ok()?;
        Some(self.terms[position].1)
    }

    /// Replaces the basic variable of `other` by its sum. Tells `changed` of each variable that is
    /// gained or lost.
    fn substitute(
        &mut self,
        other: &Self,
        mut changed: impl FnMut(VariableId, bool),
    ) -> Result<()> {
        let Some(coefficient) = self.coefficient(other.basic) else { return Ok(()) };
        let shared = coefficient.gcd(&other.denominator);
        let (scale, factor) =
            (i128::from(other.denominator / shared), i128::from(coefficient / shared));
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        let mut own = self.terms.iter().filter(|term| term.0 != other.basic).peekable();
        for &(variable, coefficient) in &other.terms {
            while let Some(&(earlier, kept)) = own.next_if(|term| term.0 < variable) {
                terms.push((earlier, narrow(scale * i128::from(kept))?));
            }
            let kept = own.next_if(|term| term.0 == variable).map_or(0, |term| term.1);
            let sum = narrow(scale * i128::from(kept) + factor * i128::from(coefficient))?;
            if kept == 0 || sum == 0 {
                changed(variable, kept == 0);
            }
            if sum != 0 {
                terms.push((variable, sum));
            }
        }
        for &(later, kept) in own {
            terms.push((later, narrow(scale * i128::from(kept))?));
        }
        (self.denominator, self.terms) = (narrow(scale * i128::from(self.denominator))?, terms);
        let shrink = |gcd: i64, term: &(_, i64)| (gcd > 1).then(|| gcd.gcd(&term.1));
        if let Some(divisor @ 2..) = self.terms.iter().try_fold(self.denominator, shrink) {
            self.denominator /= divisor;
            self.terms.iter_mut().for_each(|term| term.1 /= divisor);
        }
        Ok(())
    }

    fn evaluate(&mut self, values: &[i64]) -> Result<()> {
        let mut products =
            self.terms.iter().map(|&(one, factor)| i128::from(factor) * i128::from(values[one]));
        self.numerator = products.try_fold(0, i128::checked_add).ok_or(GaveUp)?;
        Ok(())
    }
}

/// Counts work of so many basic steps, and gives up once the budget has run out.
pub fn spend(budget: &Budget, cost: usize) -> Result<()> {
    crate::check::spend(budget, cost).map_err(|_| GaveUp)
}

impl Simplex {
    pub fn variables(&self) -> usize {
        self.values.len()
    }

    pub fn add_variable(&mut self, definition: Option<Linear>, least: &[i64]) -> Result<()> {
        let variable = self.variables();
        self.values.push(0);
        self.row_of.push(definition.as_ref().map(|_| self.rows.len()));
        self.columns.push(Vec::new());
        self.uses.push(0);
        if let Some(definition) = &definition {
            let mut row = TableauRow {
                basic: variable,
                denominator: 1,
                terms: definition.clone(),
                numerator: 0,
            };
            for &(part, _) in definition {
                if let Some(other) = self.row_of[part] {
                    row.substitute(&self.rows[other], |_, _| {})?;
                }
            }
            row.evaluate(&self.values)?;
            for &(part, _) in &row.terms {
                self.columns[part].push(self.rows.len());
                self.uses[part] += 1;
            }
            self.rows.push(row);
        }
        self.definitions.push(definition);
        self.tightened(variable, least)
    }

    /// The value of a variable, as a fraction with a positive denominator.
    pub fn value(&self, variable: VariableId) -> (i128, i128) {
        match self.row_of[variable] {
            Some(row) => (self.rows[row].numerator, self.rows[row].denominator.into()),
            None => (self.values[variable].into(), 1),
        }
    }

    pub fn satisfies(&self, literal: Literal) -> bool {
        self.side_reaches(literal.side(), literal.least().into())
    }

    fn side_reaches(&self, side: usize, least: i128) -> bool {
        let (numerator, denominator) = self.value(side / 2);
        if is_minus(side) {
            numerator <= -least * denominator
        } else {
            numerator >= least * denominator
        }
    }

    /// The side of a variable that is below its bound, if one is.
    fn violated(&self, variable: VariableId, least: &[i64]) -> Option<usize> {
        let sides = [false, true].map(|is_negated| side_of(variable, is_negated));
        sides
            .into_iter()
            .find(|&side| least[side] != UNBOUNDED && !self.side_reaches(side, least[side].into()))
    }

    fn column(&mut self, variable: VariableId) -> Vec<usize> {
        let mut column = std::mem::take(&mut self.columns[variable]);
        column.sort_unstable();
        column.dedup();
        column
    }

    /// Hears that a bound of the variable has changed.
    pub fn tightened(&mut self, variable: VariableId, least: &[i64]) -> Result<()> {
        let Some(side) = self.violated(variable, least) else { return Ok(()) };
        if let Some(row) = self.row_of[variable] {
            self.suspects.insert(self.rows[row].rank());
            return Ok(());
        }
        let value = if is_minus(side) { -least[side] } else { least[side] };
        let change = i128::from(value - std::mem::replace(&mut self.values[variable], value));
        for position in self.column(variable) {
            let row = &mut self.rows[position];
            if let Some(coefficient) = row.coefficient(variable) {
                row.numerator =
                    row.numerator.checked_add(change * i128::from(coefficient)).ok_or(GaveUp)?;
                self.suspects.insert(row.rank());
                self.columns[variable].push(position);
            }
        }
        Ok(())
    }

    /// Moves the values into their bounds, or says why that cannot be done.
    pub fn check(&mut self, least: &[i64], budget: &Budget) -> Result<Option<Conflict>> {
        let mut pivots = 0;
        loop {
            let is_careful = pivots > 3 * self.rows.len() + PIVOTS_BEFORE_BLANDS_RULE;
            let next = if is_careful {
                self.suspects.iter().min_by_key(|suspect| suspect.1)
            } else {
                self.suspects.first()
            };
            let Some(&(length, basic)) = next else { return Ok(None) };
            self.suspects.remove(&(length, basic));
            let (Some(side), Some(position)) = (self.violated(basic, least), self.row_of[basic])
            else {
                continue;
            };
            // The terms, as sides that must rise for `side` to.
            let rising = |&(variable, coefficient): &(_, i64)| {
                side_of(variable, (coefficient < 0) != is_minus(side))
            };
            let has_room = |&side: &usize| {
                least[side ^ 1] == UNBOUNDED || !self.side_reaches(side, (-least[side ^ 1]).into())
            };
            let mut candidates =
                self.rows[position].terms.iter().map(rising).filter(has_room).map(|side| side / 2);
            let entering = if is_careful {
                candidates.next()
            } else {
                candidates.min_by_key(|&variable| self.uses[variable])
            };
            let Some(entering) = entering else {
                self.suspects.insert(self.rows[position].rank());
                return self.conflict(position, is_minus(side)).map(Some);
            };
            self.values[basic] = if is_minus(side) { -least[side] } else { least[side] };
            self.pivot(position, entering, budget)?;
            pivots += 1;
            spend(budget, self.suspects.len() + self.rows[position].terms.len())?;
        }
    }

    fn pivot(&mut self, position: usize, entering: VariableId, budget: &Budget) -> Result<()> {
        let TableauRow { basic: leaving, denominator, mut terms, .. } =
            std::mem::take(&mut self.rows[position]);
        let at = terms.partition_point(|term| term.0 < entering);
        let (_, coefficient) = terms.remove(at);
        terms.insert(terms.partition_point(|term| term.0 < leaving), (leaving, -denominator));
        terms.iter_mut().for_each(|term| term.1 *= -coefficient.signum());
        let mut row =
            TableauRow { basic: entering, denominator: coefficient.abs(), terms, numerator: 0 };
        row.evaluate(&self.values)?;
        (self.row_of[leaving], self.row_of[entering]) = (None, Some(position));
        self.columns[leaving].push(position);
        (self.uses[leaving], self.uses[entering]) = (1, 0);
        for other in self.column(entering) {
            spend(budget, row.terms.len() + self.rows[other].terms.len())?;
            if self.rows[other].coefficient(entering).is_some() {
                self.rows[other].substitute(&row, |variable, is_gained| {
                    self.columns[variable].extend(is_gained.then_some(other));
                    self.uses[variable] =
                        self.uses[variable].wrapping_add_signed(if is_gained { 1 } else { -1 });
                })?;
                self.rows[other].evaluate(&self.values)?;
                self.suspects.insert(self.rows[other].rank());
            }
        }
        self.suspects.insert(row.rank());
        self.rows[position] = row;
        Ok(())
    }

    /// A row is a sum of definitions. Each named variable occurs only in its own and in later ones,
    /// so their factors can be read off from the last backwards.
    fn conflict(&self, position: usize, is_too_high: bool) -> Result<Conflict> {
        let TableauRow { basic, denominator, terms, .. } = &self.rows[position];
        let sign = if is_too_high { -1 } else { 1 };
        let sum: Linear = terms
            .iter()
            .chain(&[(*basic, -denominator)])
            .map(|&(one, factor)| (one, sign * factor))
            .collect();
        let is_named = |term: &&(VariableId, i64)| self.definitions[term.0].is_some();
        let mut left: BTreeMap<_, _> =
            sum.iter().filter(is_named).map(|&(one, factor)| (one, i128::from(factor))).collect();
        let mut factors = Vec::new();
        while let Some((variable, factor)) = left.pop_last() {
            factors.push((variable, factor));
            for &(part, coefficient) in self.definitions[variable].iter().flatten().filter(is_named)
            {
                let (total, added) =
                    (left.entry(part).or_default(), factor.checked_mul(coefficient.into()));
                *total = added.and_then(|added| total.checked_add(added)).ok_or(GaveUp)?;
            }
        }
        let inequality =
            sum.iter().map(|&(one, factor)| (side_of(one, factor < 0), factor.abs())).collect();
        Ok(Conflict::Combination(Step::Combine(merged(factors).ok_or(GaveUp)?), inequality))
    }
}
