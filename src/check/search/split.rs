//! The search by cases. It propagates, solves over the rationals, and splits on whatever that
//! solution violates: a clause, or that variables are integers. Each conflict teaches a clause.

use std::collections::BTreeMap;

use num_integer::Integer;

use super::SearchResult;
use super::learn::analyse;
use super::simplex::{GaveUp, Simplex, TableauRow, spend};
use super::trail::{Conflict, Reason, Trail};
use crate::check::kernel::{
    ClauseId, Facts, Lemma, Linear, Literal, ONE, Refutation, Step, UNBOUNDED, VariableId,
    is_minus, side_of,
};
use crate::smt::Budget;

/// With this many suppositions, a case usually says that nothing is enabled, and probing pays.
const SUPPOSITIONS_FOR_PROBING: usize = 8;
/// A probe that succeeds does so close to its clause. This is in literals and terms looked at.
const WORK_PER_PROBE: usize = 3_000;
/// Propagation reports its cost to the budget in pieces of this size.
const WORK_PER_PIECE: usize = 10_000;
const CONFLICTS_PER_RESTART: usize = 100;
/// Splitting on fractions need not end where variables have no bounds.
const MOST_INTEGER_SPLITS: usize = 20_000;
const MOST_NAMES: usize = 300;
const ACTIVITY_GROWTH: f64 = 1.05;
const LARGEST_ACTIVITY: f64 = 1e100;

#[derive(Default)]
pub struct Splitter {
    trail: Trail,
    /// It is filled at its first use, and has heard of this many entries of the trail.
    simplex: Simplex,
    heard: usize,
    /// The clauses by when they were added or last took part in a conflict, and each one's time.
    queue: BTreeMap<usize, ClauseId>,
    times: Vec<usize>,
    /// The clauses from this time on held when they were last looked at.
    cursor: usize,
    /// By variable: how much it took part in recent conflicts.
    activity: Vec<f64>,
    bump: f64,
    /// These count within one case.
    conflicts: usize,
    integer_splits: usize,
    names: usize,
}

/// Ends the search for one case.
enum End {
    Refuted(Vec<Step>),
    Solution(Vec<i128>),
    GaveUp,
}

impl From<GaveUp> for End {
    fn from(_: GaveUp) -> Self {
        Self::GaveUp
    }
}

impl Splitter {
    pub fn refute(
        &mut self,
        facts: &Facts,
        supposed: &[Literal],
        budget: &Budget,
    ) -> (Refutation, SearchResult) {
        // A lemma was rejected, so the numbers of clauses and variables no longer agree.
        if facts.clauses().len() < self.trail.clauses.len()
            || facts.definitions().len() < self.trail.variables()
        {
            *self = Self::default();
        }
        (self.conflicts, self.integer_splits, self.names, self.bump) =
            (0, 0, 0, self.bump.max(1.0));
        let mut refuted = SearchResult::Propagated;
        let Err(end) = self.suppose(facts, supposed, budget).and_then(|()| {
            refuted = SearchResult::Searched;
            self.search(budget)
        });
        self.back_to(0);
        let (steps, outcome) = match end {
            End::Refuted(steps) => (steps, refuted),
            End::Solution(values) => (Vec::new(), SearchResult::Solution(values)),
            End::GaveUp => {
                (self.simplex, self.heard) = (Simplex::default(), 0);
                (Vec::new(), SearchResult::GaveUp)
            }
        };
        (Refutation { lemmas: std::mem::take(&mut self.trail.lemmas), steps }, outcome)
    }

    fn back_to(&mut self, level: usize) {
        self.trail.back_to(level);
        (self.heard, self.cursor) = (self.heard.min(self.trail.entries.len()), usize::MAX);
    }

    fn move_to_front(&mut self, clause: ClauseId) {
        let now = self.queue.last_key_value().map_or(1, |(&time, _)| time + 1);
        self.times.resize(self.trail.clauses.len(), 0);
        self.queue.remove(&std::mem::replace(&mut self.times[clause], now));
        self.queue.insert(now, clause);
    }

    /// Takes in the new facts and the suppositions, with all that follows without a split.
    fn suppose(&mut self, facts: &Facts, supposed: &[Literal], budget: &Budget) -> Result<(), End> {
        if budget.is_spent() {
            return Err(End::GaveUp);
        }
        for (variable, definition) in
            facts.definitions().iter().enumerate().skip(self.trail.variables())
        {
            spend(budget, 1 + definition.as_ref().map_or(0, Vec::len))?;
            let least =
                [false, true].map(|is_negated| facts.least()[side_of(variable, is_negated)]);
            self.trail.add_variable(least, definition.as_ref());
        }
        for clause in &facts.clauses()[self.trail.clauses.len()..] {
            spend(budget, 1 + clause.len())?;
            self.trail.add_fact(clause).or_else(|conflict| self.learn(conflict))?;
        }
        self.propagate(budget)?;
        self.trail.open_level();
        for &literal in supposed {
            if self.trail.is_false(literal) {
                return Err(End::Refuted(Vec::new()));
            } else if !self.trail.holds(literal) {
                self.trail.tighten(literal, Reason::Supposed);
            }
        }
        self.propagate(budget)?;
        if supposed.len() >= SUPPOSITIONS_FOR_PROBING { self.probe(budget) } else { Ok(()) }
    }

    fn propagate(&mut self, budget: &Budget) -> Result<(), End> {
        loop {
            let before = self.trail.work;
            match self.trail.propagate(before + WORK_PER_PIECE) {
                Ok(()) if self.trail.work < before + WORK_PER_PIECE => return Ok(()),
                Ok(()) => {}
                Err(conflict) => self.learn(conflict)?,
            }
            spend(budget, 1 + self.trail.work - before)?;
        }
    }

    fn learn(&mut self, conflict: Conflict) -> Result<(), End> {
        let analysis = analyse(&self.trail, conflict);
        let Some(clause) = analysis.clause else {
            if self.trail.level() == 0 {
                self.trail.lemmas.extend(analysis.steps.iter().cloned().map(Lemma::Tighten));
            }
            return Err(End::Refuted(analysis.steps));
        };
        self.back_to(analysis.level);
        self.trail.lemmas.push(Lemma::Learn(clause.clone(), analysis.steps));
        let forced = clause[0];
        let learnt = self.trail.add_clause(clause);
        self.trail.tighten(forced, Reason::Clause(learnt));
        // Before the first split, there is no order to improve.
        if !self.times.is_empty() {
            analysis.clauses.into_iter().chain([learnt]).for_each(|one| self.move_to_front(one));
        }
        self.activity.resize(self.trail.variables(), 0.0);
        analysis.sides.into_iter().for_each(|side| self.activity[side / 2] += self.bump);
        self.bump *= ACTIVITY_GROWTH;
        if self.bump > LARGEST_ACTIVITY {
            self.activity.iter_mut().for_each(|activity| *activity /= self.bump);
            self.bump = 1.0;
        }
        self.conflicts += 1;
        Ok(())
    }

    /// In each clause that the suppositions have shortened, tries whether one literal must hold.
    /// That finds places that are equal, of which one is empty.
    fn probe(&mut self, budget: &Budget) -> Result<(), End> {
        let mut pending: Vec<_> = (0..self.trail.clauses.len()).collect();
        pending.retain(|&one| {
            self.trail.clauses[one].iter().any(|&literal| self.trail.is_false(literal))
        });
        loop {
            let conflicts = self.conflicts;
            for clause in std::mem::take(&mut pending) {
                let literals = self.trail.clauses[clause].iter().copied();
                let possible = literals.clone().find(|&literal| !self.trail.is_false(literal));
                let Some(literal) =
                    possible.filter(|_| !literals.clone().any(|one| self.trail.holds(one)))
                else {
                    continue;
                };
                spend(budget, WORK_PER_PROBE)?;
                self.decide(literal.negated());
                match self.trail.propagate(self.trail.work + WORK_PER_PROBE) {
                    Ok(()) => self.back_to(1),
                    Err(conflict) => self.learn(conflict).and_then(|()| self.propagate(budget))?,
                }
                pending.push(clause);
            }
            if self.conflicts == conflicts || budget.is_spent() {
                return Ok(());
            }
            // Blocks may be nested either way round.
            pending.reverse();
        }
    }

    fn decide(&mut self, literal: Literal) {
        self.trail.open_level();
        self.trail.tighten(literal, Reason::Supposed);
    }

    fn search(&mut self, budget: &Budget) -> Result<std::convert::Infallible, End> {
        for clause in self.times.len()..self.trail.clauses.len() {
            if !self.trail.clauses[clause].is_empty() {
                self.move_to_front(clause);
            }
        }
        self.times.resize(self.trail.clauses.len(), 0);
        let mut next_restart = self.conflicts + CONFLICTS_PER_RESTART;
        while !budget.is_spent() && !budget.is_out_of_memory() {
            if let Some(conflict) = self.solve(budget)? {
                self.learn(conflict)?;
            } else if self.conflicts >= next_restart {
                next_restart = self.conflicts + CONFLICTS_PER_RESTART;
                self.back_to(1);
            } else if let Some(clause) = self.violated_clause() {
                self.split_clause(clause)?;
            } else {
                self.split_fraction()?;
            }
            self.propagate(budget)?;
        }
        Err(End::GaveUp)
    }

    fn solve(&mut self, budget: &Budget) -> Result<Option<Conflict>, GaveUp> {
        let Trail { least, entries, inequalities, .. } = &self.trail;
        for variable in self.simplex.variables()..self.trail.variables() {
            // This inequality is `definition - variable >= 0`.
            let parts = inequalities[side_of(variable, true)].split_last().map(|(_, parts)| parts);
            spend(budget, 1 + parts.map_or(0, <[_]>::len))?;
            let signed = |&(side, weight): &(usize, i64)| {
                (side / 2, if is_minus(side) { -weight } else { weight })
            };
            self.simplex
                .add_variable(parts.map(|parts| parts.iter().map(signed).collect()), least)?;
        }
        for entry in &entries[std::mem::replace(&mut self.heard, entries.len())..] {
            self.simplex.tightened(entry.literal.side() / 2, least)?;
        }
        self.simplex.check(least, budget)
    }

    /// A clause that the rational solution violates. Those of recent conflicts go first.
    fn violated_clause(&mut self) -> Option<ClauseId> {
        let mut in_turn =
            self.queue.range(..self.cursor).rev().chain(self.queue.range(self.cursor..).rev());
        let is_violated = |clause: ClauseId| {
            !self.trail.clauses[clause].iter().any(|&literal| self.simplex.satisfies(literal))
        };
        let (&time, &clause) = in_turn.find(|&(_, &clause)| is_violated(clause))?;
        self.cursor = time;
        Some(clause)
    }

    fn split_clause(&mut self, clause: ClauseId) -> Result<(), End> {
        let mut possible = self.trail.clauses[clause].clone();
        possible.retain(|&literal| !self.trail.is_false(literal));
        let activity =
            |literal: &Literal| self.activity.get(literal.side() / 2).copied().unwrap_or(0.0);
        match possible.iter().max_by(|a, b| activity(a).total_cmp(&activity(b))) {
            None => self.learn(Conflict::False(Reason::Clause(clause)))?,
            Some(&only) if possible.len() == 1 => self.trail.tighten(only, Reason::Clause(clause)),
            Some(&literal) => self.decide(literal),
        }
        Ok(())
    }

    fn is_fixed(&self, variable: VariableId) -> bool {
        let [lower, upper] =
            [false, true].map(|is_negated| self.trail.least[side_of(variable, is_negated)]);
        upper != UNBOUNDED && lower == -upper
    }

    /// The row divided by the common divisor of its free terms, if the fixed ones are no multiple
    /// of that. This sum can have no integer value.
    fn indivisible(&self, row: &TableauRow) -> Option<Linear> {
        let free = row.terms.iter().filter(|term| !self.is_fixed(term.0));
        let divisor = free.clone().fold(row.denominator, |gcd, term| gcd.gcd(&term.1));
        let terms = free.map(|&(variable, coefficient)| (variable, -coefficient / divisor));
        (row.numerator % i128::from(divisor) != 0)
            .then(|| terms.chain([(row.basic, row.denominator / divisor)]).collect())
    }

    /// The basic variable less the whole multiples of the others, which Gomory's cut splits on.
    fn rounded(&self, row: &TableauRow) -> Linear {
        let denominator = i128::from(row.denominator);
        let nearest = |coefficient: i64| {
            Integer::div_floor(&(2 * i128::from(coefficient) + denominator), &(2 * denominator))
        };
        let free = row.terms.iter().filter(|term| !self.is_fixed(term.0));
        let terms = free.map(|&(variable, coefficient)| (variable, -nearest(coefficient) as i64));
        terms.filter(|term| term.1 != 0).chain([(row.basic, 1)]).collect()
    }

    /// Splits on a variable or a sum whose value is a fraction. With none, there is a solution.
    fn split_fraction(&mut self) -> Result<(), End> {
        let fractions =
            self.simplex.rows.iter().filter(|row| row.numerator % i128::from(row.denominator) != 0);
        let activity = |row: &TableauRow| self.activity.get(row.basic).copied().unwrap_or(0.0);
        let Some(row) = fractions.clone().min_by(|a, b| activity(b).total_cmp(&activity(a))) else {
            let values = (ONE..self.trail.variables()).map(|variable| self.simplex.value(variable));
            return Err(End::Solution(
                values.map(|(numerator, denominator)| numerator / denominator).collect(),
            ));
        };
        self.integer_splits += 1;
        if self.integer_splits > MOST_INTEGER_SPLITS {
            return Err(End::GaveUp);
        }
        let mut sum = vec![(row.basic, 1)];
        if self.names < MOST_NAMES {
            let rounded = || self.integer_splits.is_multiple_of(2).then(|| self.rounded(row));
            sum = fractions
                .clone()
                .find_map(|row| self.indivisible(row))
                .or_else(rounded)
                .unwrap_or(sum);
        }
        let variable = match sum[..] {
            [(variable, 1)] => variable,
            _ => self.name(sum)?,
        };
        let (numerator, denominator) = self.simplex.value(variable);
        let above =
            Literal::new(side_of(variable, false), Integer::div_ceil(&numerator, &denominator));
        let above = above.ok_or(End::GaveUp)?;
        // The case nearer to zero goes first, since the other may have no end.
        self.decide(if numerator < 0 { above } else { above.negated() });
        Ok(())
    }

    fn name(&mut self, mut sum: Linear) -> Result<VariableId, GaveUp> {
        sum.sort_unstable();
        self.names += 1;
        let variable = self.trail.add_variable([UNBOUNDED; 2], Some(&sum));
        self.trail.lemmas.push(Lemma::Name(sum.clone()));
        self.simplex.add_variable(Some(sum), &self.trail.least).map(|()| variable)
    }
}
