//! The bounds that hold in the present case, each with its reason. Level 0 has what follows from
//! the facts, level 1 the suppositions, and each further level one decision.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_integer::Integer;

use crate::check::kernel::{
    ClauseId, Lemma, Linear, Literal, Side, Step, UNBOUNDED, VariableId, is_minus, side_of,
};

/// Definitions can raise a bound for ever, one unit at a time. The simplex sees through that.
const MOST_RAISES_PER_LEVEL: u32 = 8;

/// `Σ weight · side >= 0`, with positive weights.
pub type Inequality = Vec<(Side, i64)>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reason {
    Supposed,
    Clause(ClauseId),
    /// This side of a named variable is at least what its definition says.
    Definition(Side),
}

pub enum Conflict {
    False(Reason),
    /// The step gives an inequality that the bounds make false.
    Combination(Step, Inequality),
}

pub struct Entry {
    pub literal: Literal,
    /// The bound that it replaced, and the entry of that bound.
    pub old: i64,
    pub previous: Option<usize>,
    pub level: usize,
    pub reason: Reason,
    /// How often its side was raised before on this level.
    raises: u32,
}

#[derive(Clone, Copy)]
struct Watch {
    clause: ClauseId,
    /// The watched literal is false once the side reaches this.
    threshold: i64,
    /// While this holds, the clause needs no look.
    blocker: Literal,
}

#[derive(Default)]
pub struct Trail {
    /// By side.
    pub least: Vec<i64>,
    pub latest: Vec<Option<usize>>,
    pub inequalities: Vec<Inequality>,
    /// The inequalities whose greatest value falls when the side rises.
    limits: Vec<Vec<Side>>,
    watches: Vec<Vec<Watch>>,
    is_stale: Vec<bool>,

    /// The first two literals of each are watched. One that holds at level 0 is left empty.
    pub clauses: Vec<Vec<Literal>>,
    pub entries: Vec<Entry>,
    /// Where each level above 0 starts in `entries`.
    starts: Vec<usize>,
    propagated: usize,
    /// The inequalities to look at again, shortest first.
    stale: BinaryHeap<Reverse<(usize, Side)>>,
    /// What the kernel has yet to hear of.
    pub lemmas: Vec<Lemma>,
    /// The literals and terms looked at so far.
    pub work: usize,
}

/// The step that bounds this side of a named variable by its definition.
pub fn combination(side: Side) -> Step {
    Step::Combine(vec![(side / 2, if is_minus(side) { -1 } else { 1 })])
}

impl Reason {
    pub fn step(self) -> Option<Step> {
        match self {
            Self::Supposed => None,
            Self::Clause(clause) => Some(Step::Propagate(clause)),
            Self::Definition(side) => Some(combination(side)),
        }
    }
}

impl Trail {
    pub fn variables(&self) -> usize {
        self.least.len() / 2
    }

    pub fn level(&self) -> usize {
        self.starts.len()
    }

    pub fn holds(&self, literal: Literal) -> bool {
        self.least[literal.side()] >= literal.least()
    }

    pub fn is_false(&self, literal: Literal) -> bool {
        self.holds(literal.negated())
    }

    pub fn add_variable(&mut self, least: [i64; 2], definition: Option<&Linear>) -> VariableId {
        let variable = self.variables();
        for (is_negated, least) in [false, true].into_iter().zip(least) {
            self.least.push(least);
            self.latest.push(None);
            self.limits.push(Vec::new());
            self.watches.push(Vec::new());
            self.is_stale.push(false);
            let parts = definition.into_iter().flatten().filter(|part| part.1 != 0);
            let term = |&(part, factor): &(_, i64)| {
                (side_of(part, is_negated == (factor < 0)), factor.abs())
            };
            let own = definition.map(|_| (side_of(variable, is_negated), 1));
            self.inequalities.push(parts.map(term).chain(own).collect());
        }
        for row in [false, true].map(|is_negated| side_of(variable, is_negated)) {
            self.inequalities[row].iter().for_each(|&(side, _)| self.limits[side ^ 1].push(row));
            if definition.is_some() {
                self.mark_stale(row);
            }
        }
        variable
    }

    fn mark_stale(&mut self, row: Side) {
        if !std::mem::replace(&mut self.is_stale[row], true) {
            self.stale.push(Reverse((self.inequalities[row].len(), row)));
        }
    }

    /// Takes a clause of the facts, at level 0.
    pub fn add_fact(&mut self, clause: &[Literal]) -> Result<(), Conflict> {
        if clause.iter().any(|&literal| self.holds(literal)) {
            self.clauses.push(Vec::new());
            return Ok(());
        }
        let possible: Vec<_> = clause.iter().copied().filter(|&one| !self.is_false(one)).collect();
        let (first, count) = (possible.first().copied(), possible.len());
        let reason = Reason::Clause(self.add_clause(possible));
        match first {
            None => return Err(Conflict::False(reason)),
            Some(only) if count == 1 => self.tighten(only, reason),
            Some(_) => {}
        }
        Ok(())
    }

    pub fn add_clause(&mut self, literals: Vec<Literal>) -> ClauseId {
        let clause = self.clauses.len();
        if let [first, second, ..] = literals[..] {
            self.watch(first, clause, second);
            self.watch(second, clause, first);
        }
        self.clauses.push(literals);
        clause
    }

    fn watch(&mut self, literal: Literal, clause: ClauseId, blocker: Literal) {
        let negation = literal.negated();
        self.watches[negation.side()].push(Watch { clause, threshold: negation.least(), blocker });
    }

    pub fn open_level(&mut self) {
        self.starts.push(self.entries.len());
    }

    pub fn back_to(&mut self, level: usize) {
        let Some(&start) = self.starts.get(level) else { return };
        self.starts.truncate(level);
        for entry in self.entries.drain(start..).rev() {
            let side = entry.literal.side();
            (self.least[side], self.latest[side]) = (entry.old, entry.previous);
        }
        self.propagated = self.propagated.min(start);
        self.stale.drain().for_each(|Reverse((_, row))| self.is_stale[row] = false);
    }

    fn raises(&self, side: Side) -> u32 {
        let latest = self.latest[side].map(|entry| &self.entries[entry]);
        latest.filter(|entry| entry.level == self.level()).map_or(0, |entry| entry.raises + 1)
    }

    /// The literal must be neither true nor false yet.
    pub fn tighten(&mut self, literal: Literal, reason: Reason) {
        let (side, level) = (literal.side(), self.level());
        if level == 0
            && (self.lemmas.is_empty()
                || self.entries.last().is_none_or(|last| last.reason != reason))
        {
            self.lemmas.extend(reason.step().map(Lemma::Tighten));
        }
        let raises = self.raises(side);
        let old = std::mem::replace(&mut self.least[side], literal.least());
        let previous = self.latest[side].replace(self.entries.len());
        self.entries.push(Entry { literal, old, previous, level, reason, raises });
    }

    /// Goes on until nothing more follows, or the `work` has passed `most_work`.
    pub fn propagate(&mut self, most_work: usize) -> Result<(), Conflict> {
        while self.work < most_work {
            if let Some(entry) = self.entries.get(self.propagated) {
                let (literal, old) = (entry.literal, entry.old);
                self.propagated += 1;
                for position in 0..self.limits[literal.side()].len() {
                    self.mark_stale(self.limits[literal.side()][position]);
                }
                self.visit_watches(literal, old)?;
            } else if let Some(Reverse((_, row))) = self.stale.pop() {
                self.is_stale[row] = false;
                self.visit_inequality(row)?;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn visit_watches(&mut self, risen: Literal, old: i64) -> Result<(), Conflict> {
        let (mut watches, mut result) = (std::mem::take(&mut self.watches[risen.side()]), Ok(()));
        self.work += 1 + watches.len() + self.limits[risen.side()].len();
        watches.retain_mut(|watch| {
            let is_crossed = old < watch.threshold && watch.threshold <= risen.least();
            if !is_crossed || result.is_err() || self.holds(watch.blocker) {
                return true;
            }
            let (literals, least) = (&mut self.clauses[watch.clause], &self.least);
            if literals[0].side() == risen.side() ^ 1 {
                literals.swap(0, 1);
            }
            let other = literals[0];
            watch.blocker = other;
            if least[other.side()] >= other.least() {
                return true;
            }
            let is_possible = |one: &Literal| least[one.side() ^ 1] < one.negated().least();
            if let Some(position) = literals[2..].iter().position(is_possible) {
                literals.swap(1, position + 2);
                let next = literals[1];
                self.watch(next, watch.clause, other);
                return false;
            } else if self.is_false(other) {
                result = Err(Conflict::False(Reason::Clause(watch.clause)));
            } else {
                self.tighten(other, Reason::Clause(watch.clause));
            }
            true
        });
        // A clause has one literal on a side, so no watch has moved to this list meanwhile.
        self.watches[risen.side()] = watches;
        result
    }

    fn visit_inequality(&mut self, row: Side) -> Result<(), Conflict> {
        let (mut total, mut unbounded) = (0i128, None);
        for (position, &(side, weight)) in self.inequalities[row].iter().enumerate() {
            self.work += 1;
            match self.least[side ^ 1] {
                UNBOUNDED if unbounded.is_some() => return Ok(()),
                UNBOUNDED => unbounded = Some(position),
                least => match total.checked_sub(i128::from(weight) * i128::from(least)) {
                    Some(sum) if sum.unsigned_abs() < 1 << 125 => total = sum,
                    _ => return Ok(()),
                },
            }
        }
        if unbounded.is_none() && total < 0 {
            return Err(Conflict::False(Reason::Definition(row)));
        }
        for position in unbounded.map_or(0..self.inequalities[row].len(), |only| only..only + 1) {
            let (side, weight) = self.inequalities[row][position];
            let (weight, opposite) = (i128::from(weight), self.least[side ^ 1]);
            let needed =
                if unbounded.is_some() { -total } else { -weight * i128::from(opposite) - total };
            if needed > weight * i128::from(self.least[side])
                && self.raises(side) < MOST_RAISES_PER_LEVEL
                && let Some(literal) = Literal::new(side, Integer::div_ceil(&needed, &weight))
            {
                self.tighten(literal, Reason::Definition(row));
            }
        }
        Ok(())
    }
}
