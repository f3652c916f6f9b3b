//! Rankings. A rank is a tuple of natural numbers, and such tuples cannot fall for ever in
//! lexicographic order. So if every reachable marking is in a target, has an exit into it, or
//! enables a move that lowers the rank, then the target can be reached from all of them.

use std::collections::{BTreeMap, HashMap};

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use super::trace::{Summary, summarise};
use super::{Rejection, Result, invalid, on_time};
use crate::certificate::{Ranking, Step};
use crate::model::{Formula, Linear, Net, PlaceId, Relation};
use crate::smt::Budget;

/// The size of the target, times the number of exits, that a ranking may have.
const MAX_EXIT_TERMS: usize = 20_000_000;

/// By place: the positions in the rank of the sums that count it, with its weight.
pub struct Rank(HashMap<PlaceId, Vec<(usize, i64)>>);

impl Rank {
    pub fn new(ranking: &Ranking) -> Self {
        let mut weights = HashMap::<_, Vec<_>>::new();
        for (position, sum) in ranking.rank.iter().enumerate() {
            sum.iter().for_each(|&(place, weight)| {
                weights.entry(place).or_default().push((position, weight))
            });
        }
        Self(weights)
    }

    /// By position, the terms of each sum that a sequence changes: a weight and a displacement.
    pub fn changes<'s>(&self, sequence: &'s Summary) -> BTreeMap<usize, Vec<(i64, &'s BigInt)>> {
        let mut changes = BTreeMap::<_, Vec<_>>::new();
        for (place, need) in sequence.iter().filter(|(_, need)| !need.delta.is_zero()) {
            for &(position, weight) in self.0.get(place).into_iter().flatten() {
                changes.entry(position).or_default().push((weight, &need.delta));
            }
        }
        changes
    }

    /// Whether the first sum that the sequence changes falls.
    pub fn is_lowered_by(&self, sequence: &Summary) -> bool {
        let total = |terms: Vec<(i64, &BigInt)>| {
            terms.into_iter().map(|(weight, delta)| delta * weight).sum::<BigInt>()
        };
        self.changes(sequence)
            .into_values()
            .map(total)
            .find(|change| !change.is_zero())
            .is_some_and(|change| change.is_negative())
    }
}

/// Checks that each move lowers the rank, and returns what must hold in every reachable marking.
pub fn way_on(net: &Net, ranking: &Ranking, target: &Formula, budget: &Budget) -> Result<Formula> {
    let (rank, mut ways) = (Rank::new(ranking), vec![target.clone()]);
    for (index, steps) in ranking.moves.iter().enumerate() {
        let summary = summarise(net, steps, budget)?;
        if !rank.is_lowered_by(&summary) {
            return invalid(format!("move {} does not lower the rank", index + 1));
        }
        ways.push(enabled(&summary)?);
    }
    let mut terms = 0;
    for steps in &ranking.exits {
        let summary = summarise(net, steps, budget)?;
        let arrives = after(net, target, &summary, budget)?;
        terms += arrives.size();
        if terms > MAX_EXIT_TERMS {
            return invalid("the exits, each with the target, are larger than the limit");
        }
        ways.push(enabled(&summary)?.and(arrives));
    }
    Ok(Formula::Or(ways))
}

fn narrow(number: BigInt) -> Result<i64> {
    number.to_i64().ok_or_else(|| {
        Rejection::Invalid("a sequence needs or moves more tokens than 63 bits hold".into())
    })
}

/// The markings from which a sequence can fire.
pub fn enabled(sequence: &Summary) -> Result<Formula> {
    let mut bounds = Vec::new();
    for (&place, need) in sequence {
        let at_least = need.at_least.is_positive().then_some((Relation::AtLeast, &need.at_least));
        for (relation, bound) in
            at_least.into_iter().chain(need.at_most.iter().map(|most| (Relation::AtMost, most)))
        {
            bounds.push(Formula::Compare(
                Linear { terms: vec![(place, 1)], constant: narrow(-bound)? },
                relation,
            ));
        }
    }
    Ok(Formula::And(bounds))
}

/// The markings that the displacement of a sequence takes into `formula`.
fn after(net: &Net, formula: &Formula, sequence: &Summary, budget: &Budget) -> Result<Formula> {
    on_time(budget)?;
    let moved = |sum: &Linear| {
        let changes = sum
            .terms
            .iter()
            .filter_map(|(place, factor)| Some(&sequence.get(place)?.delta * factor));
        Ok::<_, Rejection>(Linear {
            terms: sum.terms.clone(),
            constant: narrow(changes.sum::<BigInt>() + sum.constant)?,
        })
    };
    let operands = formula.operands().iter().map(|operand| after(net, operand, sequence, budget));
    let fireable = |&transition: &usize| {
        after(net, &enabled(&summarise(net, &[Step::Fire(transition)], budget)?)?, sequence, budget)
    };
    Ok(match formula {
        Formula::Compare(sum, relation) => Formula::Compare(moved(sum)?, *relation),
        Formula::Multiple(sum, modulus) => Formula::Multiple(moved(sum)?, *modulus),
        Formula::Fireable(transitions) => {
            Formula::Or(transitions.iter().map(fireable).collect::<Result<_>>()?)
        }
        Formula::Deadlock => {
            after(net, &Formula::Fireable(net.transitions.all().collect()), sequence, budget)?
                .negated()
        }
        Formula::Not(operand) => after(net, operand, sequence, budget)?.negated(),
        Formula::And(_) => Formula::And(operands.collect::<Result<_>>()?),
        Formula::Or(_) => Formula::Or(operands.collect::<Result<_>>()?),
    })
}
