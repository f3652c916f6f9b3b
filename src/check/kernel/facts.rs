//! What is known about some integer variables, and the five rules by which more is derived.
//!
//! | Rule | Derives | Because |
//! |---|---|---|
//! | propagate | the one literal of a clause that the bounds leave possible | some literal of a clause holds |
//! | combine | bounds, from a sum of definitions | each definition is an equation, and every variable is an integer |
//! | count | a least value of a sum of natural numbers, from some of its terms | the other terms are not negative |
//! | learn | a clause | supposing all its literals false has led to a contradiction |
//! | name | a new variable for a sum | the sum has an integer value, which nothing else constrains |
//!
//! To split on a literal is to learn it under one case, and to refute the other. A step whose
//! numbers do not fit is rejected.

use num_integer::Integer;

pub type VariableId = usize;
pub type ClauseId = usize;
/// `2 · v` stands for the value of the variable v, and `2 · v + 1` for minus that value.
pub type Side = usize;
/// `Σ coefficient · variable`.
pub type Linear = Vec<(VariableId, i64)>;

/// The variable whose value is 1, so that a sum needs no constant.
pub const ONE: VariableId = 0;
/// The least value of a side that has none.
pub const UNBOUNDED: i64 = i64::MIN;
/// Bounds lie within this, so that negating one or adding two never overflows.
const LARGEST_BOUND: i128 = 1 << 61;

pub fn side_of(variable: VariableId, is_negated: bool) -> Side {
    2 * variable + usize::from(is_negated)
}

pub fn is_minus(side: Side) -> bool {
    side % 2 == 1
}

/// `side >= least`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal {
    side: Side,
    least: i64,
}

impl Literal {
    pub fn new(side: Side, least: i128) -> Option<Self> {
        (-LARGEST_BOUND < least && least <= LARGEST_BOUND)
            .then_some(Self { side, least: least as i64 })
    }

    pub fn side(self) -> Side {
        self.side
    }

    pub fn least(self) -> i64 {
        self.least
    }

    pub fn negated(self) -> Self {
        Self { side: self.side ^ 1, least: 1 - self.least }
    }
}

/// Tightens bounds, for as long as the suppositions last.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    Propagate(ClauseId),
    /// For some named variables, how often `variable - definition` is added.
    Combine(Vec<(VariableId, i128)>),
    /// A named sum, and the rising positions of some of its terms. Its time does not depend on the others.
    Count(VariableId, Vec<usize>),
}

/// Adds to the facts for good. Nothing is supposed while it does.
#[derive(Debug, Clone)]
pub enum Lemma {
    Tighten(Step),
    Learn(Vec<Literal>, Vec<Step>),
    Name(Linear),
}

/// After the lemmas, the steps lead from some suppositions to a contradiction.
#[derive(Debug, Clone, Default)]
pub struct Refutation {
    pub lemmas: Vec<Lemma>,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub struct Facts {
    /// By side.
    least: Vec<i64>,
    /// By variable: the sum of earlier ones that it names, if it is named.
    definitions: Vec<Option<Linear>>,
    /// By variable: whether it names a sum of natural numbers with positive coefficients.
    is_countable: Vec<bool>,
    clauses: Vec<Vec<Literal>>,
    is_contradictory: bool,
    /// The bounds that were replaced, so that a supposition can be taken back.
    replaced: Vec<(Side, i64)>,
}

impl Facts {
    pub fn new() -> Self {
        Self {
            least: vec![1, -1],
            definitions: vec![None],
            is_countable: vec![false],
            clauses: Vec::new(),
            is_contradictory: false,
            replaced: Vec::new(),
        }
    }

    pub fn least(&self) -> &[i64] {
        &self.least
    }

    pub fn definitions(&self) -> &[Option<Linear>] {
        &self.definitions
    }

    pub fn is_countable(&self, variable: VariableId) -> bool {
        self.is_countable.get(variable) == Some(&true)
    }

    pub fn clauses(&self) -> &[Vec<Literal>] {
        &self.clauses
    }

    pub fn is_contradictory(&self) -> bool {
        self.is_contradictory
    }

    pub(super) fn new_variable(&mut self) -> VariableId {
        self.least.extend([UNBOUNDED; 2]);
        self.definitions.push(None);
        self.is_countable.push(false);
        self.definitions.len() - 1
    }

    /// A new variable that equals a sum of earlier ones, with the bounds that theirs give it.
    pub(super) fn name(&mut self, sum: Linear) -> VariableId {
        let variable = self.new_variable();
        // Nothing is supposed while a sum is named, so these bounds hold for good.
        self.is_countable[variable] = sum
            .iter()
            .all(|&(part, coefficient)| coefficient > 0 && self.least[side_of(part, false)] >= 0);
        self.definitions[variable] = Some(sum);
        for factor in [1, -1] {
            self.combine(&[(variable, factor)]);
        }
        variable
    }

    /// Takes a clause as true.
    pub(super) fn assume(&mut self, mut clause: Vec<Literal>) {
        // Of several literals on one side, the weakest holds if any does.
        clause.sort_unstable();
        clause.dedup_by_key(|literal| literal.side);
        self.clauses.push(clause);
        self.propagate(self.clauses.len() - 1);
    }

    /// Whether the refutation shows that the `supposed` literals cannot all hold.
    pub(super) fn is_refuted(&mut self, supposed: &[Literal], refutation: Refutation) -> bool {
        refutation.lemmas.into_iter().all(|lemma| self.add(lemma).is_some())
            && self.contradicts(supposed, &refutation.steps)
    }

    fn add(&mut self, lemma: Lemma) -> Option<()> {
        match lemma {
            Lemma::Tighten(step) => self.apply(&step),
            Lemma::Learn(clause, steps) => {
                let supposed: Vec<_> = clause.iter().map(|literal| literal.negated()).collect();
                self.contradicts(&supposed, &steps).then(|| self.assume(clause))
            }
            Lemma::Name(sum) => {
                let is_known = |&(variable, _): &_| variable < self.definitions.len();
                sum.iter().all(is_known).then(|| _ = self.name(sum))
            }
        }
    }

    /// Supposes the literals, applies the steps, and takes all of that back.
    fn contradicts(&mut self, supposed: &[Literal], steps: &[Step]) -> bool {
        if supposed.iter().any(|literal| literal.side >= self.least.len()) {
            return false;
        }
        let was_contradictory = self.is_contradictory;
        self.replaced.clear();
        supposed.iter().for_each(|&literal| self.tighten(literal));
        for step in steps {
            if self.is_contradictory || self.apply(step).is_none() {
                break;
            }
        }
        while let Some((side, least)) = self.replaced.pop() {
            self.least[side] = least;
        }
        std::mem::replace(&mut self.is_contradictory, was_contradictory)
    }

    fn apply(&mut self, step: &Step) -> Option<()> {
        match step {
            Step::Propagate(clause) => self.propagate(*clause),
            Step::Combine(factors) => self.combine(factors),
            Step::Count(variable, positions) => self.count(*variable, positions),
        }
    }

    fn holds(&self, literal: Literal) -> bool {
        self.least[literal.side] >= literal.least
    }

    fn tighten(&mut self, literal: Literal) {
        self.is_contradictory |= self.holds(literal.negated());
        if !self.holds(literal) {
            self.replaced.push((literal.side, self.least[literal.side]));
            self.least[literal.side] = literal.least;
        }
    }

    fn propagate(&mut self, clause: ClauseId) -> Option<()> {
        let literals = self.clauses.get(clause)?.iter().copied();
        let mut possible = literals.filter(|literal| !self.holds(literal.negated()));
        match (possible.next(), possible.next()) {
            (None, _) => self.is_contradictory = true,
            (Some(only), None) => self.tighten(only),
            (Some(_), Some(_)) => return None,
        }
        Some(())
    }

    fn count(&mut self, variable: VariableId, positions: &[usize]) -> Option<()> {
        if !self.is_countable(variable) || !positions.is_sorted_by(|a, b| a < b) {
            return None;
        }
        let total = counted(self.definitions[variable].as_ref()?, positions, &self.least)?;
        self.tighten(Literal::new(side_of(variable, false), total)?);
        Some(())
    }

    /// The sum is zero, so each of its terms is at least minus the greatest value of the others.
    fn combine(&mut self, factors: &[(VariableId, i128)]) -> Option<()> {
        let mut terms = Vec::new();
        for &(variable, factor) in factors {
            for &(part, coefficient) in self.definitions.get(variable)?.as_ref()? {
                terms.push((part, factor.checked_mul(-i128::from(coefficient))?));
            }
            terms.push((variable, factor));
        }
        // Each term as a positive weight of a side, with its greatest value if it has one.
        let mut weighted = Vec::with_capacity(terms.len());
        let (mut total, mut unbounded) = (0i128, 0);
        for (variable, coefficient) in merged(terms)? {
            let (side, weight) = (side_of(variable, coefficient < 0), coefficient.checked_abs()?);
            let greatest = match self.least[side ^ 1] {
                UNBOUNDED => None,
                least => Some(weight.checked_mul((-least).into())?),
            };
            total = total.checked_add(greatest.unwrap_or(0))?;
            unbounded += usize::from(greatest.is_none());
            weighted.push((side, weight, greatest));
        }
        if unbounded == 0 && total < 0 {
            self.is_contradictory = true;
            return Some(());
        }
        for (side, weight, greatest) in weighted {
            // The other terms all have a greatest value.
            if unbounded == usize::from(greatest.is_none()) {
                let least = Integer::div_ceil(&greatest.unwrap_or(0).checked_sub(total)?, &weight);
                Literal::new(side, least).into_iter().for_each(|literal| self.tighten(literal));
            }
        }
        Some(())
    }
}

/// What the terms at some positions of a countable sum add up to at least, given the `least` value
/// of each side. `None` on overflow, or if a position lies outside the sum.
pub fn counted(sum: &Linear, positions: &[usize], least: &[i64]) -> Option<i128> {
    positions.iter().try_fold(0i128, |total, &position| {
        let &(part, coefficient) = sum.get(position)?;
        total.checked_add(i128::from(coefficient) * i128::from(least[side_of(part, false)]))
    })
}

/// The same sum in the order of its keys, with each key once and no zero. `None` on overflow.
pub fn merged(mut terms: Vec<(usize, i128)>) -> Option<Vec<(usize, i128)>> {
    terms.sort_by_key(|&(key, _)| key);
    let mut sum = Vec::with_capacity(terms.len());
    for same in terms.chunk_by(|a, b| a.0 == b.0) {
        let total = same.iter().try_fold(0i128, |total, term| total.checked_add(term.1))?;
        if total != 0 {
            sum.push((same[0].0, total));
        }
    }
    Some(sum)
}
