//! A temporal formula, unfolded once by the expansion laws. With `N` for "in the next state", which
//! is about the same runs as the operator:
//!
//! | Formula | Is | If that goes on for ever, or the marking is dead in CTL |
//! |---|---|---|
//! | `F g` | `g or N F g` | false |
//! | `G f` | `f and N G f` | true |
//! | `f U g` | `g or (f and N (f U g))` | false |
//!
//! What is left is a Boolean combination of atoms and *steps*, which are the parts under `N` or `X`.

use crate::check::{Result, invalid, spend};
use crate::model::{Formula, Runs, Temporal, TransitionId};
use crate::smt::Budget;

/// A position in [`Laws`].
pub type LawId = usize;

pub enum Law<'a> {
    Constant(bool),
    State(&'a Formula),
    Fired(&'a [TransitionId]),
    Not(LawId),
    /// A conjunction if the flag is set, and otherwise a disjunction.
    Junction(bool, Vec<LawId>),
    Step(Step),
}

#[derive(Clone, Copy)]
pub struct Step {
    pub runs: Runs,
    /// What it says of the next state.
    pub body: LawId,
    /// Its value where its body leads back to it for ever. `None` for `X`, whose body never does.
    pub for_ever: Option<bool>,
}

pub struct Laws<'a> {
    laws: Vec<Law<'a>>,
    /// By subformula: its law, and the same after it was replaced by a given constant.
    unreplaced: Vec<LawId>,
    replaced: Vec<LawId>,
}

impl<'a> std::ops::Index<LawId> for Laws<'a> {
    type Output = Law<'a>;

    fn index(&self, id: LawId) -> &Law<'a> {
        &self.laws[id]
    }
}

impl<'a> Laws<'a> {
    /// The subformulas with the numbers in `constants` are taken to have those values everywhere.
    pub fn new(formula: &'a Temporal, constants: &[(usize, bool)]) -> Result<Self> {
        let mut given = vec![None; formula.subformulas().len()];
        for &(number, value) in constants {
            if given.get_mut(number).is_none_or(|given| given.replace(value).is_some()) {
                return invalid(format!("subformula {number} does not exist, or is listed twice"));
            }
        }
        let mut laws = Self { laws: Vec::new(), unreplaced: Vec::new(), replaced: Vec::new() };
        laws.add_subformula(formula, &given);
        Ok(laws)
    }

    pub fn len(&self) -> usize {
        self.laws.len()
    }

    pub fn of_subformula(&self, number: usize) -> LawId {
        self.replaced[number]
    }

    pub fn constant(&self, id: LawId) -> Option<bool> {
        if let Law::Constant(value) = self[id] { Some(value) } else { None }
    }

    pub fn step(&self, id: LawId) -> Step {
        if let Law::Step(step) = self[id] {
            step
        } else {
            unreachable!("only steps are left pending")
        }
    }

    fn add(&mut self, law: Law<'a>) -> LawId {
        self.laws.push(law);
        self.laws.len() - 1
    }

    fn add_subformula(&mut self, formula: &'a Temporal, given: &[Option<bool>]) -> LawId {
        let number = self.replaced.len();
        self.unreplaced.push(0);
        self.replaced.push(0);
        let operands: Vec<_> =
            formula.operands().iter().map(|one| self.add_subformula(one, given)).collect();
        self.unreplaced[number] = match self.folded(formula, &operands) {
            Some(value) => self.add(Law::Constant(value)),
            None => self.unfolded(formula, operands),
        };
        self.replaced[number] = match given[number] {
            Some(value) => self.add(Law::Constant(value)),
            None => self.unreplaced[number],
        };
        self.replaced[number]
    }

    /// The value that a formula has everywhere, because some operands are constants.
    fn folded(&self, formula: &Temporal, operands: &[LawId]) -> Option<bool> {
        let last = operands.last().and_then(|&last| self.constant(last));
        let values = || operands.iter().map(|&operand| self.constant(operand));
        match formula {
            Temporal::State(_) | Temporal::Fired(_) => None,
            Temporal::Not(_) => last.map(|value| !value),
            Temporal::And(_) => junction(true, values()),
            Temporal::Or(_) => junction(false, values()),
            // `EX true` and `AX false` still tell whether the marking is dead.
            Temporal::Next(Runs::Some, _) => last.filter(|&value| !value),
            Temporal::Next(Runs::All, _) => last.filter(|&value| value),
            Temporal::Next(..)
            | Temporal::Finally(..)
            | Temporal::Globally(..)
            | Temporal::Until(..) => last,
        }
    }

    fn unfolded(&mut self, formula: &'a Temporal, operands: Vec<LawId>) -> LawId {
        let (runs, for_ever) = match *formula {
            Temporal::State(ref state) => return self.add(Law::State(state)),
            Temporal::Fired(ref transitions) => return self.add(Law::Fired(transitions)),
            Temporal::Not(_) => return self.add(Law::Not(operands[0])),
            Temporal::And(_) => return self.add(Law::Junction(true, operands)),
            Temporal::Or(_) => return self.add(Law::Junction(false, operands)),
            Temporal::Next(runs, _) => {
                return self.add(Law::Step(Step { runs, body: operands[0], for_ever: None }));
            }
            Temporal::Finally(runs, _) | Temporal::Until(runs, _) => (runs, false),
            Temporal::Globally(runs, _) => (runs, true),
        };
        // The body is the formula's own law, which is added last.
        let body = self.len() + operands.len();
        let mut later = self.add(Law::Step(Step { runs, body, for_ever: Some(for_ever) }));
        if let [before, _] = operands[..] {
            later = self.add(Law::Junction(true, vec![before, later]));
        }
        self.add(Law::Junction(for_ever, vec![operands[operands.len() - 1], later]))
    }

    /// A condition on the marking under which a subformula has this value, whatever comes next.
    pub fn sufficient_condition(
        &self,
        number: usize,
        value: bool,
        budget: &Budget,
    ) -> Result<Formula> {
        let condition = self.condition(self.unreplaced[number], value);
        spend(budget, condition.size()).map(|()| condition)
    }

    fn condition(&self, id: LawId, value: bool) -> Formula {
        match &self[id] {
            Law::Constant(constant) => Formula::constant(*constant == value),
            Law::State(state) if value => Formula::clone(state),
            Law::State(state) => Formula::clone(state).negated(),
            Law::Not(operand) => self.condition(*operand, !value),
            Law::Junction(is_and, operands) => {
                let operands =
                    operands.iter().map(|&operand| self.condition(operand, value)).collect();
                if *is_and == value { Formula::And(operands) } else { Formula::Or(operands) }
            }
            // Only `EX true` and `AX false` are left with a constant body.
            Law::Step(step) => match self.constant(step.body) {
                Some(body) if body == value => Formula::Deadlock.negated(),
                Some(_) => Formula::Deadlock,
                None => Formula::constant(false),
            },
            Law::Fired(_) => Formula::constant(false),
        }
    }
}

/// A conjunction or a disjunction of values, of which some may be unknown.
pub fn junction(is_and: bool, values: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(is_and);
    for value in values {
        match value {
            Some(value) if value != is_and => return Some(value),
            Some(_) => {}
            None => result = None,
        }
    }
    result
}
