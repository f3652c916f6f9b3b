//! The operators of CTL*, as far as they make a question that can be answered.

use super::expression::{Expression, NESTED, Result, unsupported};
use crate::model::{Formula, Question};

const BEYOND: &str = "only EF, AG and AG EF are supported, not the rest of CTL and LTL";

impl Expression {
    /// Applies the operator that LoLA writes as this letter.
    pub fn under(self, letter: char) -> Result<Self> {
        match letter {
            'G' | 'F' => Ok(Self::Path { always: letter == 'G', operand: self.into() }),
            'A' => self.on_every_run(),
            'E' => self.negated()?.on_every_run()?.negated(),
            _ => unsupported(BEYOND),
        }
    }

    pub fn on_every_run(self) -> Result<Self> {
        match self {
            Self::Path { always: true, operand } => operand.in_every_marking().map(Self::Question),
            _ => unsupported(BEYOND),
        }
    }

    fn in_every_marking(self) -> Result<Question> {
        Ok(match self {
            Self::Finite { places, all: true } => Question::Bounded(places),
            // No place holds `oo` tokens at the start.
            Self::Finite { all: false, .. } => Question::Invariant(Formula::constant(false)),
            Self::Path { always: true, operand } => operand.in_every_marking()?,
            Self::Question(question @ (Question::Invariant(_) | Question::Bounded(_))) => question,
            Self::Question(Question::Reachable(formula) | Question::AlwaysReachable(formula)) => {
                Question::AlwaysReachable(formula)
            }
            Self::Question(_) => return unsupported(NESTED),
            other => Question::Invariant(other.into_condition()?),
        })
    }
}
