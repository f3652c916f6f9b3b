//! Typed expressions, from which every property syntax builds its formulas.

use super::limits::{FORMULA_SIZE, NUMBER_TOO_LARGE};
use crate::model::{Formula, Linear, Net, PlaceId, Question, Relation};

/// Why an expression was refused.
pub enum Fault {
    Malformed(String),
    /// Well formed, but not a reachability question with linear constraints.
    Unsupported(String),
}

impl Fault {
    pub fn cause(&self) -> &str {
        let (Self::Malformed(cause) | Self::Unsupported(cause)) = self;
        cause
    }
}

pub type Result<T> = std::result::Result<T, Fault>;

fn malformed<T>(cause: &str) -> Result<T> {
    Err(Fault::Malformed(cause.to_owned()))
}

fn unsupported<T>(cause: &str) -> Result<T> {
    Err(Fault::Unsupported(cause.to_owned()))
}

fn exact<T>(value: Option<T>) -> Result<T> {
    value.map_or_else(|| unsupported(NUMBER_TOO_LARGE), Ok)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    And,
    Or,
    Implies,
    Equivalent,
    Xor,
    Compare(Relation),
    Plus,
    Minus,
    Times,
    Mod,
}

pub enum Expression {
    Number(Linear),
    Remainder(Linear, i64),
    Infinity,
    Condition(Formula),
    /// A statement about all reachable markings.
    Question(Question),
}

impl Expression {
    pub fn constant(value: i64) -> Self {
        Self::Number(Linear::constant(value))
    }

    /// The condition that each place holds the given tokens.
    pub fn marking(net: &Net, tokens: impl Fn(PlaceId) -> i64) -> Formula {
        Formula::And(
            net.places
                .all()
                .map(|place| Formula::tokens(place, Relation::Equal, tokens(place)))
                .collect(),
        )
    }

    pub fn into_number(self) -> Result<Linear> {
        match self {
            Self::Number(sum) => Ok(sum),
            Self::Remainder(..) => unsupported("`mod` can only be compared with a constant"),
            Self::Question(Question::Bound(_)) => {
                unsupported("a bound can only be compared with a constant")
            }
            Self::Infinity => unsupported("infinity can only be compared"),
            _ => malformed("expected a number here, not a condition"),
        }
    }

    pub fn into_condition(self) -> Result<Formula> {
        match self {
            Self::Condition(formula) => Ok(formula),
            Self::Question(_) => unsupported(
                "only one temporal operator, around the whole formula, is supported (not CTL or LTL)",
            ),
            _ => malformed("expected a condition here, such as `p >= 1`, not a number"),
        }
    }

    pub fn into_question(self) -> Result<Question> {
        match self {
            Self::Question(question) => Ok(question),
            _ => unsupported("the formula has no temporal operator: put EF or AG around it"),
        }
    }

    pub fn negated(self) -> Result<Self> {
        Ok(match self {
            Self::Question(Question::Invariant(formula)) => {
                Self::Question(Question::Reachable(formula.negated()))
            }
            Self::Question(Question::Reachable(formula)) => {
                Self::Question(Question::Invariant(formula.negated()))
            }
            other => Self::Condition(other.into_condition()?.negated()),
        })
    }

    pub fn apply(self, operator: Operator, right: Self) -> Result<Self> {
        use Question::{Invariant, Reachable};
        Ok(match (operator, self, right) {
            (Operator::And, Self::Question(Invariant(a)), Self::Question(Invariant(b))) => {
                Self::Question(Invariant(a.and(b)))
            }
            (Operator::Or, Self::Question(Reachable(a)), Self::Question(Reachable(b))) => {
                Self::Question(Reachable(a.or(b)))
            }
            (Operator::And, a, b) => Self::Condition(a.into_condition()?.and(b.into_condition()?)),
            (Operator::Or, a, b) => Self::Condition(a.into_condition()?.or(b.into_condition()?)),
            (Operator::Implies, a, b) => a.negated()?.apply(Operator::Or, b)?,
            (Operator::Xor, a, b) => a.apply(Operator::Equivalent, b.negated()?)?,
            (Operator::Equivalent, a, b) => {
                let (a, b) = (a.into_condition()?, b.into_condition()?);
                if 2 * (a.size() + b.size()) > FORMULA_SIZE {
                    return unsupported(
                        "nested equivalences make the formula larger than the limit",
                    );
                }
                let both = Formula::And(vec![a.clone(), b.clone()]);
                Self::Condition(both.or(Formula::And(vec![a.negated(), b.negated()])))
            }
            (Operator::Compare(relation), a, b) => a.compare(relation, b)?,
            (Operator::Plus, a, b) => {
                Self::Number(exact(a.into_number()?.plus(1, &b.into_number()?))?)
            }
            (Operator::Minus, a, b) => {
                Self::Number(exact(a.into_number()?.plus(-1, &b.into_number()?))?)
            }
            (Operator::Times, a, b) => {
                let (a, b) = (a.into_number()?, b.into_number()?);
                let (factor, sum) = if a.terms.is_empty() { (a, b) } else { (b, a) };
                if !factor.terms.is_empty() {
                    return unsupported("a product of two places is not linear");
                }
                Self::Number(exact(Linear::default().plus(factor.constant, &sum))?)
            }
            (Operator::Mod, a, b) => match b.into_number()? {
                Linear { terms, constant: modulus @ 1.. } if terms.is_empty() => {
                    Self::Remainder(a.into_number()?, modulus)
                }
                _ => return malformed("`mod` takes a positive constant"),
            },
        })
    }

    fn compare(self, relation: Relation, right: Self) -> Result<Self> {
        use Relation::{AtLeast, AtMost, Different, Equal, Greater, Less};
        let condition = match (self, right) {
            (Self::Number(left), Self::Number(right)) => {
                Formula::Compare(exact(left.plus(-1, &right))?, relation)
            }
            (left @ Self::Number(_), right) => {
                let mirrored = match relation {
                    Less => Greater,
                    AtMost => AtLeast,
                    AtLeast => AtMost,
                    Greater => Less,
                    symmetric => symmetric,
                };
                return right.compare(mirrored, left);
            }
            (Self::Infinity, Self::Number(_)) => {
                Formula::constant(matches!(relation, Greater | AtLeast | Different))
            }
            (Self::Remainder(sum, modulus), Self::Number(residue)) if residue.terms.is_empty() => {
                let equal = match (0..modulus).contains(&residue.constant) {
                    true => Formula::Multiple(exact(sum.plus(-1, &residue))?, modulus),
                    false => Formula::constant(false),
                };
                match relation {
                    Equal => equal,
                    Different => equal.negated(),
                    _ => return unsupported("`mod` can only be compared by `=` or `!=`"),
                }
            }
            (Self::Question(Question::Bound(places)), Self::Number(limit))
                if limit.terms.is_empty() =>
            {
                let formula =
                    Formula::Compare(exact(Linear::sum_of(places).plus(-1, &limit))?, relation);
                return match relation {
                    Less | AtMost => Ok(Self::Question(Question::Invariant(formula))),
                    Greater | AtLeast => Ok(Self::Question(Question::Reachable(formula))),
                    _ => unsupported("a bound can only be compared by an inequality"),
                };
            }
            (left, right) => {
                return Self::Number(left.into_number()?)
                    .compare(relation, Self::Number(right.into_number()?));
            }
        };
        Ok(Self::Condition(condition))
    }

    /// The question of how large this sum of places gets.
    pub fn into_bound(self) -> Result<Self> {
        let sum = self.into_number()?;
        if sum.constant != 0 || sum.terms.iter().any(|&(_, coefficient)| coefficient != 1) {
            return unsupported("a bound is taken over a plain sum of places");
        }
        Ok(Self::Question(Question::Bound(sum.terms.into_iter().map(|(place, _)| place).collect())))
    }
}

/// The question of whether no place ever holds more than `limit` tokens.
pub fn safe(net: &Net, limit: i64) -> Question {
    let bounds = net.places.all().map(|place| Formula::tokens(place, Relation::AtMost, limit));
    Question::Invariant(Formula::And(bounds.collect()))
}
