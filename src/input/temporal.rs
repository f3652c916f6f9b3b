//! From temporal operators as they are written to the question that they ask: one of LTL, one of
//! CTL, or a simpler one that means the same.

use super::expression::{Expression, Result, unsupported};
use crate::model::{Formula, Logic, Question, Runs, Temporal, TemporalQuestion};

const MIXED: &str = "the formula is in neither LTL nor CTL: in CTL every temporal operator has its own A or E, and in LTL none has";

const ABOUT_OO: &str = "`oo` and bounds are supported under AG and EF alone";

/// How to read a formula that both logics can express, which is one operator under `A` or `E`.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    /// The logic is known.
    In(Logic),
    /// The notation takes it for CTL.
    CtlFirst,
    /// Nothing says which logic is meant, so the formula must mean the same in both.
    Unknown,
}

/// The operator that is written as `G`, `F` or `X`.
pub fn prefixed(letter: char, runs: Runs, operand: Temporal) -> Result<Temporal> {
    match letter {
        'G' => Ok(Temporal::Globally(runs, operand.into())),
        'F' => Ok(Temporal::Finally(runs, operand.into())),
        'X' => Ok(Temporal::Next(runs, operand.into())),
        _ => unsupported("U and R stand between their operands, as in `A (f U g)`"),
    }
}

/// The conjunction or the disjunction of two formulas.
pub fn joined(is_and: bool, left: Temporal, right: Temporal) -> Temporal {
    let is_single = !matches!(right, Temporal::State(_) | Temporal::And(_) | Temporal::Or(_));
    // These two cases spare a long chain from being rebuilt for each operand.
    match left {
        Temporal::And(mut parts) if is_and && is_single => {
            parts.push(right);
            Temporal::And(parts)
        }
        Temporal::Or(mut parts) if !is_and && is_single => {
            parts.push(right);
            Temporal::Or(parts)
        }
        _ => Temporal::junction(is_and, [left, right]),
    }
}

impl Expression {
    pub fn is_temporal(&self) -> bool {
        matches!(self, Self::Temporal(_) | Self::Quantified(..) | Self::Question(_))
    }

    /// The expression as an operand of a temporal formula.
    pub fn into_temporal(self) -> Result<Temporal> {
        let state = |formula| Box::new(Temporal::State(formula));
        match self {
            Self::Temporal(formula) => Ok(formula),
            Self::Quantified(runs, path) => quantified(runs, path),
            Self::Question(Question::Invariant(formula)) => {
                Ok(Temporal::Globally(Runs::All, state(formula)))
            }
            Self::Question(Question::Reachable(formula)) => {
                Ok(Temporal::Finally(Runs::Some, state(formula)))
            }
            other => other.into_condition().map(Temporal::State),
        }
    }

    /// Applies the operator or the path quantifier that LoLA writes as this letter.
    pub fn under(self, letter: char) -> Result<Self> {
        let is_about_oo = matches!(
            self,
            Self::Finite { .. }
                | Self::FiniteAlong { .. }
                | Self::Question(Question::Bounded(_) | Question::Not(_))
        );
        match letter {
            'G' | 'F' if is_about_oo => {
                Ok(Self::FiniteAlong { always: letter == 'G', operand: self.into() })
            }
            'A' if is_about_oo => self.boundedness().map(Self::Question),
            'E' if is_about_oo => Self::Question(self.negated()?.boundedness()?).negated(),
            'A' => Ok(Self::Quantified(Runs::All, self.into_temporal()?)),
            'E' => Ok(Self::Quantified(Runs::Some, self.into_temporal()?)),
            _ => prefixed(letter, Runs::This, self.into_temporal()?).map(Self::Temporal),
        }
    }

    pub fn until(self, runs: Runs, goal: Self) -> Result<Self> {
        let operands = [self.into_temporal()?, goal.into_temporal()?];
        Ok(Self::Temporal(Temporal::Until(runs, operands.into())))
    }

    /// `f R g`, which is `not (not f U not g)`.
    pub fn releases(self, kept: Self) -> Result<Self> {
        self.negated()?.until(Runs::This, kept.negated()?)?.negated()
    }

    /// `a ~> b`, which is `G (not a or F b)`.
    pub fn leads_to(self, goal: Self) -> Result<Self> {
        let goal = Temporal::Finally(Runs::This, goal.into_temporal()?.into());
        let either = Temporal::junction(false, [self.into_temporal()?.negated(), goal]);
        Ok(Self::Temporal(Temporal::Globally(Runs::This, either.into())))
    }

    /// What a formula with `oo` asks, if it is to hold on every run.
    fn boundedness(self) -> Result<Question> {
        let Self::FiniteAlong { always: true, operand } = self else {
            return unsupported(ABOUT_OO);
        };
        match *operand {
            Self::Finite { places, all: true } => Ok(Question::Bounded(places)),
            // No place holds `oo` tokens at the start.
            Self::Finite { all: false, .. } => Ok(Question::Invariant(Formula::constant(false))),
            Self::Question(question @ Question::Bounded(_)) => Ok(question),
            other => other.boundedness(),
        }
    }

    /// What a whole formula asks. One with no path quantifier is about every run.
    pub fn into_question(self, reading: Reading) -> Result<Question> {
        match (self, reading) {
            (Self::Question(question), _) => Ok(question),
            (finite @ Self::FiniteAlong { .. }, _) => finite.boundedness(),
            (Self::Quantified(runs, path), _) => quantified_question(runs, path, reading),
            (Self::Temporal(formula), _) if logic(&formula).is_err() => {
                simpler(&quantified(Runs::All, formula)?).map_or_else(|| unsupported(MIXED), Ok)
            }
            (Self::Temporal(formula), _) => in_logic(question(formula)?, reading),
            (Self::Condition(formula), Reading::In(logic)) => {
                Ok(asked(logic, Temporal::State(formula)))
            }
            _ => unsupported("the formula has no temporal operator: put EF or AG around it"),
        }
    }
}

impl From<Temporal> for Expression {
    fn from(formula: Temporal) -> Self {
        match formula {
            Temporal::State(condition) => Self::Condition(condition),
            other => Self::Temporal(other),
        }
    }
}

/// What a formula asks in the logic that its operators belong to.
pub fn question(formula: Temporal) -> Result<Question> {
    Ok(asked(logic(&formula)?, formula))
}

fn asked(logic: Logic, formula: Temporal) -> Question {
    // In LTL, `F f` and `not G f` are about every run, so only an invariant is the same question.
    let means_the_same =
        |question: &Question| logic == Logic::Ctl || matches!(question, Question::Invariant(_));
    simpler(&formula).filter(means_the_same).unwrap_or(Question::Temporal(TemporalQuestion {
        logic,
        formula,
        fairness: Vec::new(),
    }))
}

fn in_logic(question: Question, reading: Reading) -> Result<Question> {
    match (&question, reading) {
        (Question::Temporal(asked), Reading::In(logic)) if asked.logic != logic => {
            unsupported(&format!("the formula is one of {}, but {logic} is asked for", asked.logic))
        }
        _ => Ok(question),
    }
}

/// What `A path` or `E path` asks, as a whole formula.
fn quantified_question(runs: Runs, path: Temporal, reading: Reading) -> Result<Question> {
    let is_ltl = matches!(logic(&path), Ok(Logic::Ltl));
    match quantified(runs, path.clone()) {
        _ if is_ltl && reading == Reading::In(Logic::Ltl) => Ok(in_ltl(runs, path)),
        Err(_) if is_ltl && reading == Reading::In(Logic::Ctl) => {
            unsupported("the formula is one of LTL, but CTL is asked for")
        }
        Err(_) if is_ltl => Ok(in_ltl(runs, path)),
        Ok(_) if is_ltl && reading == Reading::Unknown && path.has_next() => unsupported(
            "at a dead marking, `next` means one thing in LTL and another in CTL; say which with --logic ltl or --logic ctl",
        ),
        formula => in_logic(asked(Logic::Ctl, formula?), reading),
    }
}

/// Some run satisfies a formula unless every run satisfies its negation.
fn in_ltl(runs: Runs, path: Temporal) -> Question {
    if runs == Runs::All {
        return asked(Logic::Ltl, path);
    }
    match asked(Logic::Ltl, path.negated()) {
        Question::Invariant(condition) => Question::Reachable(condition.negated()),
        never => Question::Not(never.into()),
    }
}

/// Whether it is a question of LTL, or the negation of one.
pub fn is_ltl(question: &Question) -> bool {
    match question {
        Question::Not(opposite) => is_ltl(opposite),
        Question::Temporal(asked) => asked.logic == Logic::Ltl,
        _ => false,
    }
}

/// A formula with no temporal operator means the same in both logics, and counts as LTL.
fn logic(formula: &Temporal) -> Result<Logic> {
    let all_runs = Vec::from_iter(formula.subformulas().into_iter().filter_map(Temporal::runs));
    if all_runs.iter().all(|&runs| runs == Runs::This) {
        Ok(Logic::Ltl)
    } else if all_runs.contains(&Runs::This) {
        unsupported(MIXED)
    } else {
        Ok(Logic::Ctl)
    }
}

/// Whether some operator still lacks its path quantifier. None does below one that has it.
pub fn is_about_one_run(formula: &Temporal) -> bool {
    match formula.runs() {
        Some(runs) => runs == Runs::This,
        None => formula.operands().iter().any(is_about_one_run),
    }
}

/// `A path` or `E path` as a formula of CTL.
fn quantified(runs: Runs, path: Temporal) -> Result<Temporal> {
    if !is_about_one_run(&path) {
        return Ok(path);
    }
    let is_one_operator = !path.operands().iter().any(is_about_one_run);
    match path {
        Temporal::Not(operand) => {
            let dual = if runs == Runs::All { Runs::Some } else { Runs::All };
            quantified(dual, *operand).map(Temporal::negated)
        }
        Temporal::Next(_, operand) if is_one_operator => Ok(Temporal::Next(runs, operand)),
        Temporal::Finally(_, operand) if is_one_operator => Ok(Temporal::Finally(runs, operand)),
        Temporal::Globally(_, operand) if is_one_operator => Ok(Temporal::Globally(runs, operand)),
        Temporal::Until(_, operands) if is_one_operator => Ok(Temporal::Until(runs, operands)),
        // `G G f` is `G f`, and `F F f` is `F f`.
        Temporal::Globally(_, operand) if is_lasting(&operand) == Some(true) => {
            quantified(runs, *operand)
        }
        Temporal::Finally(_, operand) if is_lasting(&operand) == Some(false) => {
            quantified(runs, *operand)
        }
        _ => unsupported(MIXED),
    }
}

/// True for `G f` and `not F f`, and false for `F f` and `not G f`.
fn is_lasting(path: &Temporal) -> Option<bool> {
    match path {
        Temporal::Globally(..) => Some(true),
        Temporal::Finally(..) => Some(false),
        Temporal::Not(operand) => is_lasting(operand).map(|lasting| !lasting),
        _ => None,
    }
}

/// The question about reachable markings that a formula comes to, with `G` taken for `AG` and `F`
/// for `EF`. Fairness changes none of these, since every firing sequence starts some fair run.
fn simpler(formula: &Temporal) -> Option<Question> {
    let invariant = |operand| match simpler(operand)? {
        Question::Invariant(condition) => Some(condition),
        _ => None,
    };
    let reachable = |operand| match simpler(operand)? {
        Question::Reachable(condition) => Some(condition),
        _ => None,
    };
    match formula {
        Temporal::Not(operand) => opposite(simpler(operand)?),
        Temporal::And(operands) => {
            let all: Option<Vec<_>> = operands.iter().map(invariant).collect();
            all?.into_iter().reduce(Formula::and).map(Question::Invariant)
        }
        Temporal::Or(operands) => {
            let all: Option<Vec<_>> = operands.iter().map(reachable).collect();
            all?.into_iter().reduce(Formula::or).map(Question::Reachable)
        }
        Temporal::Globally(Runs::All | Runs::This, operand) => match &**operand {
            Temporal::State(condition) => Some(Question::Invariant(condition.clone())),
            _ => in_every_marking(simpler(operand)?),
        },
        Temporal::Finally(Runs::Some | Runs::This, operand) => match &**operand {
            Temporal::State(condition) => Some(Question::Reachable(condition.clone())),
            _ => opposite(in_every_marking(opposite(simpler(operand)?)?)?),
        },
        _ => None,
    }
}

fn in_every_marking(question: Question) -> Option<Question> {
    match question {
        Question::Invariant(_) => Some(question),
        Question::Reachable(goal) | Question::AlwaysReachable(goal) => {
            Some(Question::AlwaysReachable(goal))
        }
        _ => None,
    }
}

/// The negation of a question, where a formula can have one.
pub fn opposite(question: Question) -> Option<Question> {
    match question {
        Question::Invariant(condition) => Some(Question::Reachable(condition.negated())),
        Question::Reachable(condition) => Some(Question::Invariant(condition.negated())),
        Question::Not(opposite) => Some(*opposite),
        Question::Bounded(_) | Question::AlwaysReachable(_) => Some(Question::Not(question.into())),
        _ => None,
    }
}
