//! The terms of a symmetric net, and their values under a binding. The reader has checked their sorts.

use std::sync::Arc;

use super::{Binding, Colour, Result, Stop};
use crate::model::Relation;

/// The colours that one term may list.
const MOST_COLOURS: usize = 20_000_000;

/// Sorted by colour, with no colour twice and no count of zero.
pub type Multiset = Vec<(Colour, i64)>;

/// A colour, an integer, or 1 and 0 for true and false.
#[derive(Debug, Clone)]
pub enum Value {
    Constant(i64),
    Variable(usize),
    /// So many members on in a class of this size, and round its end.
    Shifted {
        of: Box<Value>,
        by: i64,
        size: i64,
    },
    /// The part of a partition that a colour is in.
    PartOf(Box<Value>, Arc<[i64]>),
    /// Each with the size of its sort.
    Tuple(Vec<(Value, i64)>),
    Compare(Relation, Box<[Value; 2]>),
    Arithmetic(Arithmetic, Box<[Value; 2]>),
    Not(Box<Value>),
    And(Vec<Value>),
    Or(Vec<Value>),
    Cardinality(Box<Bag>),
    CardinalityOf(Box<Bag>, Box<Value>),
    /// The first has all of the second.
    Contains(Box<[Bag; 2]>),
}

#[derive(Debug, Clone, Copy)]
pub enum Arithmetic {
    Plus,
    Minus,
    Times,
    Quotient,
    Remainder,
}

/// A term whose value is a multiset.
#[derive(Debug, Clone)]
pub enum Bag {
    One(Value),
    /// Each colour of a sort of this size.
    All(i64),
    /// Every tuple with a member of each, which comes with the size of its sort.
    Product(Vec<(Bag, i64)>),
    Sum(Vec<Bag>),
    /// A colour that the second has more of than the first is left with none.
    Difference(Box<[Bag; 2]>),
    Times(Value, Box<Bag>),
}

fn exact(number: Option<i64>) -> Result<i64> {
    number.ok_or(Stop::Undefined("a number does not fit in 64 bits"))
}

fn count_of(multiset: &Multiset, colour: Colour) -> i64 {
    multiset.binary_search_by_key(&colour, |entry| entry.0).map_or(0, |found| multiset[found].1)
}

impl Value {
    pub fn at(&self, binding: &Binding) -> Result<i64> {
        Ok(match self {
            Self::Constant(constant) => *constant,
            Self::Variable(variable) => binding[*variable].into(),
            Self::Shifted { of, by, size } => (of.at(binding)? + by).rem_euclid(*size),
            Self::PartOf(colour, parts) => parts[colour.at(binding)? as usize],
            Self::Tuple(members) => {
                let mut colour = 0;
                for (member, size) in members {
                    colour = colour * size + member.at(binding)?;
                }
                colour
            }
            Self::Compare(relation, operands) => {
                relation.holds(operands[0].at(binding)?.cmp(&operands[1].at(binding)?)).into()
            }
            Self::Arithmetic(operator, operands) => {
                operator.apply(operands[0].at(binding)?, operands[1].at(binding)?)?
            }
            Self::Not(operand) => 1 - operand.at(binding)?,
            Self::And(operands) | Self::Or(operands) => {
                let decisive = i64::from(matches!(self, Self::Or(_)));
                for operand in operands {
                    if operand.at(binding)? == decisive {
                        return Ok(decisive);
                    }
                }
                1 - decisive
            }
            Self::Cardinality(bag) => bag.cardinality(binding)?,
            Self::CardinalityOf(bag, colour) => count_of(&bag.at(binding)?, colour.at(binding)?),
            Self::Contains(bags) => {
                let (whole, part) = (bags[0].at(binding)?, bags[1].at(binding)?);
                part.iter().all(|&(colour, count)| count <= count_of(&whole, colour)).into()
            }
        })
    }

    /// The variables that occur, as a set of bits.
    pub fn variables(&self) -> u64 {
        let of_all = |operands: &[Self]| operands.iter().fold(0, |all, one| all | one.variables());
        match self {
            Self::Constant(_) => 0,
            Self::Variable(variable) => 1 << variable,
            Self::Shifted { of, .. } | Self::PartOf(of, _) | Self::Not(of) => of.variables(),
            Self::Tuple(members) => members.iter().fold(0, |all, (one, _)| all | one.variables()),
            Self::Compare(_, operands) | Self::Arithmetic(_, operands) => of_all(&operands[..]),
            Self::And(operands) | Self::Or(operands) => of_all(operands),
            Self::Cardinality(bag) => bag.variables(),
            Self::CardinalityOf(bag, colour) => bag.variables() | colour.variables(),
            Self::Contains(bags) => bags[0].variables() | bags[1].variables(),
        }
    }
}

impl Arithmetic {
    fn apply(self, left: i64, right: i64) -> Result<i64> {
        match self {
            Self::Plus => exact(left.checked_add(right)),
            Self::Minus => exact(left.checked_sub(right)),
            Self::Times => exact(left.checked_mul(right)),
            // Languages differ on how these round.
            _ if left < 0 || right <= 0 => {
                Err(Stop::Undefined("a division has a negative operand, or is by zero"))
            }
            Self::Quotient => Ok(left / right),
            Self::Remainder => Ok(left % right),
        }
    }
}

impl Bag {
    pub fn at(&self, binding: &Binding) -> Result<Multiset> {
        let mut multiset = Multiset::new();
        self.evaluate(binding, &mut multiset).map(|()| multiset)
    }

    pub fn cardinality(&self, binding: &Binding) -> Result<i64> {
        self.at(binding)?.iter().try_fold(0i64, |total, entry| exact(total.checked_add(entry.1)))
    }

    /// The same as [`Self::at`], into a list that is used again and again.
    pub fn evaluate(&self, binding: &Binding, multiset: &mut Multiset) -> Result<()> {
        multiset.clear();
        self.list(binding, 1, multiset)?;
        multiset.sort_unstable();
        let mut total = Some(0);
        multiset.dedup_by(|other, kept| {
            if other.0 == kept.0 {
                total = total.and(kept.1.checked_add(other.1));
                kept.1 = total.unwrap_or(0);
            }
            other.0 == kept.0
        });
        multiset.retain(|&(_, count)| count > 0);
        exact(total).map(drop)
    }

    /// Appends `factor` times the value, in any order and with repeats.
    fn list(&self, binding: &Binding, factor: i64, listed: &mut Multiset) -> Result<()> {
        let has_room = |more: usize| match listed.len().saturating_add(more) > MOST_COLOURS {
            true => Err(Stop::Undefined("a multiset has more than 20,000,000 colours")),
            false => Ok(()),
        };
        match self {
            Self::One(colour) => listed.push((colour.at(binding)?, factor)),
            Self::All(size) => {
                has_room(*size as usize)?;
                listed.extend((0..*size).map(|colour| (colour, factor)));
            }
            Self::Product(members) => {
                let mut tuples = vec![(0, factor)];
                for (member, size) in members {
                    let (starts, member) = (std::mem::take(&mut tuples), member.at(binding)?);
                    has_room(starts.len() * member.len())?;
                    for (start, times) in starts {
                        for &(colour, count) in &member {
                            tuples.push((start * size + colour, exact(times.checked_mul(count))?));
                        }
                    }
                }
                listed.extend(tuples);
            }
            Self::Sum(bags) => bags.iter().try_for_each(|bag| bag.list(binding, factor, listed))?,
            Self::Difference(bags) => {
                let (whole, removed) = (bags[0].at(binding)?, bags[1].at(binding)?);
                has_room(whole.len())?;
                for (colour, count) in whole {
                    let left = (count - count_of(&removed, colour)).max(0);
                    listed.push((colour, exact(left.checked_mul(factor))?));
                }
            }
            Self::Times(times, bag) => match times.at(binding)? {
                ..0 => {
                    return Err(Stop::Undefined("a multiset is taken a negative number of times"));
                }
                times => bag.list(binding, exact(factor.checked_mul(times))?, listed)?,
            },
        }
        Ok(())
    }

    pub(super) fn variables(&self) -> u64 {
        match self {
            Self::One(colour) => colour.variables(),
            Self::All(_) => 0,
            Self::Product(members) => members.iter().fold(0, |all, (one, _)| all | one.variables()),
            Self::Sum(bags) => bags.iter().fold(0, |all, one| all | one.variables()),
            Self::Difference(bags) => bags[0].variables() | bags[1].variables(),
            Self::Times(times, bag) => times.variables() | bag.variables(),
        }
    }
}
