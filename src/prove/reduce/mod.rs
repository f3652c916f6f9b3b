//! Smaller nets that answer the same goals, and the way back to the original.

mod relays;
#[cfg(test)]
mod tests;
mod twins;

use super::logic::Result;
use super::logic::literal::{Literal, Test};
use super::logic::predicate::Predicate;
use crate::certificate::{Trace, Variable};
use crate::model::{AdditiveNet, PlaceId};

/// How a reduced net stands for the net that it was made from, its source.
pub trait Reduction: Send + Sync {
    /// Whether the goal is reachable in the reduced net exactly when it is in the source.
    fn serves(&self, goal: &Predicate) -> bool;
    /// A goal that it serves, in the places of the reduced net.
    fn goal(&self, goal: &Predicate) -> Result<Predicate>;
    /// A trace of the source that meets every goal that this trace of the reduced net does.
    fn lift(&self, source: &AdditiveNet, trace: &Trace) -> Result<Trace>;
    /// The sum in the source that a variable of the reduced net stands for. Reading an inductive
    /// invariant that way must give an inductive invariant.
    fn meaning(&self, variable: Variable) -> Vec<(Variable, i64)>;
}

/// Reduces a net for some goals, unless it finds nothing to remove.
type Reducer =
    fn(&AdditiveNet, &[&Predicate]) -> Option<(Box<dyn Reduction>, AdditiveNet<'static>)>;

/// They are applied in this order. Parallel branches without their relays are twins, and what is
/// left of twins is often a relay.
const REDUCERS: [Reducer; 3] = [relays::reduce, twins::reduce, relays::reduce];

/// The goal with each place at its `new_number`, and with no tokens in those that have none.
fn renamed(goal: &Predicate, new_number: impl Fn(PlaceId) -> Option<PlaceId>) -> Result<Predicate> {
    goal.map(&|literal| {
        let terms =
            literal.wide_terms(1).filter_map(|(place, factor)| Some((new_number(place)?, factor)));
        match literal.test {
            Test::AtLeast(bound) => Literal::at_least(terms, bound.into()),
            Test::Congruent { modulus, residue, holds } => {
                Literal::congruent(terms, residue.into(), modulus.into(), holds)
            }
        }
    })
}

/// Reductions, each of the net that the one before gave. An empty chain changes nothing.
#[derive(Default)]
pub struct Chain(Vec<Link>);

struct Link {
    reduction: Box<dyn Reduction>,
    /// `None` for the original.
    source: Option<AdditiveNet<'static>>,
}

impl Chain {
    /// Every reduction that applies, and the net at the end. `None` if none does.
    pub fn new(
        original: &AdditiveNet,
        goals: &[&Predicate],
    ) -> Option<(Self, AdditiveNet<'static>)> {
        let (mut chain, mut net) = (Self::default(), None);
        for reduce in REDUCERS {
            let reduced_goals = match net {
                Some(_) => goals.iter().map(|goal| chain.goal(goal)).collect::<Result<_>>().ok()?,
                None => Vec::new(),
            };
            let goals = if net.is_some() { &Vec::from_iter(&reduced_goals) } else { goals };
            if let Some((reduction, reduced)) = reduce(net.as_ref().unwrap_or(original), goals) {
                chain.0.push(Link { reduction, source: net.replace(reduced) });
            }
        }
        Some((chain, net?))
    }

    pub fn serves(&self, goal: &Predicate) -> bool {
        let Some((last, earlier)) = self.0.split_last() else { return true };
        let mut goal = std::borrow::Cow::Borrowed(goal);
        for Link { reduction, .. } in earlier {
            match reduction.goal(&goal) {
                Ok(reduced) if reduction.serves(&goal) => goal = std::borrow::Cow::Owned(reduced),
                _ => return false,
            }
        }
        last.reduction.serves(&goal)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn goal(&self, goal: &Predicate) -> Result<Predicate> {
        let Some((first, later)) = self.0.split_first() else { return Ok(goal.clone()) };
        later.iter().try_fold(first.reduction.goal(goal)?, |goal, link| link.reduction.goal(&goal))
    }

    pub fn lift(&self, original: &AdditiveNet, trace: Trace) -> Result<Trace> {
        self.0.iter().rev().try_fold(trace, |trace, link| {
            link.reduction.lift(link.source.as_ref().unwrap_or(original), &trace)
        })
    }

    /// The sum in the original net that a variable at the end of the chain stands for.
    pub fn meaning(&self, variable: Variable) -> Vec<(Variable, i64)> {
        self.0.iter().rev().fold(vec![(variable, 1)], |sum, link| {
            let scaled = |(variable, factor): (Variable, i64)| {
                let parts = link.reduction.meaning(variable).into_iter();
                parts.map(move |(part, weight)| (part, factor * weight))
            };
            sum.into_iter().flat_map(scaled).collect()
        })
    }
}
