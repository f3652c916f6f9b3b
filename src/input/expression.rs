//! Typed expressions, from which every property syntax builds its formulas.

use super::error::{InputError, Position};
use super::limits::{FORMULA_SIZE, NUMBER_TOO_LARGE};
use super::temporal::{joined, opposite};
use crate::model::{Formula, Linear, Net, PlaceId, Question, Relation, Runs, Temporal};

/// Why an expression was refused.
pub enum Fault {
    Malformed(String),
    /// Well formed, but not a question that can be asked.
    Unsupported(String),
}

impl Fault {
    pub fn at(self, position: Position) -> InputError {
        match self {
            Self::Malformed(cause) => position.error(cause),
            Self::Unsupported(cause) => position.error(cause).unsupported(),
        }
    }
}

pub type Result<T> = std::result::Result<T, Fault>;

const NESTED: &str = "this question can only be asked as a whole formula, not as a part of one";

fn malformed<T>(cause: &str) -> Result<T> {
    Err(Fault::Malformed(cause.to_owned()))
}

pub fn unsupported<T>(cause: &str) -> Result<T> {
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

#[derive(Clone)]
pub enum Expression {
    Number(Linear),
    Remainder(Linear, i64),
    /// LoLA's `oo`: the tokens of an unbounded place in a coverability graph.
    Infinity,
    /// With `all`, none of the places holds `oo` tokens. Without, one of them does.
    Finite {
        places: Vec<PlaceId>,
        all: bool,
    },
    Condition(Formula),
    /// The operand, which speaks of `oo`, holds `always` along a run, or else at some point of it.
    FiniteAlong {
        always: bool,
        operand: Box<Expression>,
    },
    /// A formula with a temporal operator or with `fired`. It may still mix the two logics.
    Temporal(Temporal),
    /// A formula under `A` or `E`. The quantifier is CTL's, unless it stands around a whole formula of LTL.
    Quantified(Runs, Temporal),
    /// A statement about all reachable markings.
    Question(Question),
}

/// Counts the operators and names of one formula while it is built, so that it never passes the limit.
pub struct Size {
    left: usize,
}

impl Size {
    /// There is always room to say how many tokens each place has.
    pub fn new(net: &Net) -> Self {
        Self { left: FORMULA_SIZE + 2 * net.places.len() }
    }

    fn add(&mut self, more: usize) -> Result<()> {
        let Some(left) = self.left.checked_sub(more) else {
            return unsupported(
                "the formula is larger than the limit of 2,000,000 operators and names, once equivalences are written out",
            );
        };
        self.left = left;
        Ok(())
    }

    /// Counts an expression that is new, or that is about to be copied.
    pub fn count(&mut self, expression: &Expression) -> Result<()> {
        self.add(match expression {
            Expression::Number(sum) => sum.terms.len().max(1),
            Expression::Condition(formula) => formula.size(),
            Expression::Temporal(formula) | Expression::Quantified(_, formula) => formula.size(),
            Expression::Question(Question::Invariant(formula) | Question::Reachable(formula)) => {
                formula.size()
            }
            _ => 1,
        })
    }

    pub fn apply(
        &mut self,
        left: Expression,
        operator: Operator,
        right: Expression,
    ) -> Result<Expression> {
        if matches!(operator, Operator::Equivalent | Operator::Xor) {
            self.count(&left)?;
            self.count(&right)?;
        }
        self.add(1)?;
        left.apply(operator, right)
    }
}

impl Expression {
    pub fn constant(value: i64) -> Self {
        Self::Number(Linear::constant(value))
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
            Self::Question(_) => unsupported(NESTED),
            Self::Temporal(_) | Self::Quantified(..) => {
                unsupported("expected a condition on one marking here, not a temporal formula")
            }
            Self::Finite { .. } | Self::FiniteAlong { .. } => unsupported(
                "`oo` is supported where it asks whether places are bounded, as in `AG (p < oo AND q < oo)`, and not beside other conditions",
            ),
            _ => malformed("expected a condition here, such as `p >= 1`, not a number"),
        }
    }

    pub fn negated(self) -> Result<Self> {
        Ok(match self {
            Self::Question(question) => match opposite(question) {
                Some(opposite) => Self::Question(opposite),
                None => return unsupported(NESTED),
            },
            Self::Temporal(_) | Self::Quantified(..) => self.into_temporal()?.negated().into(),
            Self::Finite { places, all } => Self::Finite { places, all: !all },
            Self::FiniteAlong { always, operand } => {
                Self::FiniteAlong { always: !always, operand: operand.negated()?.into() }
            }
            other => Self::Condition(other.into_condition()?.negated()),
        })
    }

    /// Readers go through [`Size::apply`], which keeps the result within the limit.
    pub fn apply(self, operator: Operator, right: Self) -> Result<Self> {
        use Question::Bounded;
        Ok(match (operator, self, right) {
            (Operator::And, Self::Question(Bounded(a)), Self::Question(Bounded(b))) => {
                Self::Question(Bounded([a, b].concat()))
            }
            (
                Operator::And | Operator::Or,
                Self::Finite { mut places, all },
                Self::Finite { places: more, all: too },
            ) if all == too && all == (operator == Operator::And) => {
                places.extend(more);
                Self::Finite { places, all }
            }
            (Operator::And | Operator::Or, a, b) if a.is_temporal() || b.is_temporal() => {
                joined(operator == Operator::And, a.into_temporal()?, b.into_temporal()?).into()
            }
            (Operator::Equivalent, a, b) if a.is_temporal() || b.is_temporal() => {
                let (a, b) = (a.into_temporal()?, b.into_temporal()?);
                let both = joined(true, a.clone(), b.clone());
                joined(false, both, joined(true, a.negated(), b.negated())).into()
            }
            (Operator::And, a, b) => Self::Condition(a.into_condition()?.and(b.into_condition()?)),
            (Operator::Or, a, b) => Self::Condition(a.into_condition()?.or(b.into_condition()?)),
            (Operator::Implies, a, b) => a.negated()?.apply(Operator::Or, b)?,
            (Operator::Xor, a, b) => a.apply(Operator::Equivalent, b.negated()?)?,
            (Operator::Equivalent, a, b) => {
                let (a, b) = (a.into_condition()?, b.into_condition()?);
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
            (Self::Infinity, Self::Number(sum)) => {
                if sum.terms.iter().any(|&(_, coefficient)| coefficient <= 0) {
                    return unsupported(
                        "`oo` can only be compared with a sum of places, not a difference",
                    );
                } else if !sum.terms.is_empty() && !matches!(relation, AtLeast | Less) {
                    let places = sum.terms.iter().map(|&(place, _)| place).collect();
                    return Ok(Self::Finite {
                        places,
                        all: matches!(relation, Greater | Different),
                    });
                }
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

    /// The question of how large this sum of places gets. A place is listed as often as it counts.
    pub fn into_bound(self, size: &mut Size) -> Result<Self> {
        let (sum, mut places) = (self.into_number()?, Vec::new());
        if sum.constant != 0 || sum.terms.iter().any(|&(_, coefficient)| coefficient < 0) {
            return unsupported(
                "a bound is taken over a sum of places, with no constant and no negative factor",
            );
        }
        for (place, coefficient) in sum.terms {
            let times = usize::try_from(coefficient).unwrap_or(usize::MAX);
            size.add(times.saturating_sub(1))?;
            places.extend(std::iter::repeat_n(place, times));
        }
        Ok(Self::Question(Question::Bound(places)))
    }
}

/// The question of whether no place ever holds more than `limit` tokens.
pub fn safe(net: &Net, limit: i64) -> Question {
    Question::Invariant(Formula::each_at_most(net, limit))
}
