//! Predicates as guards, which bound single places and so can be arcs of a net.

use std::collections::BTreeMap;

use crate::model::PlaceId;
use crate::prove::logic::literal::{Literal, Test};
use crate::prove::logic::predicate::Predicate;

/// A part of a predicate that would need more guards is taken to be true.
const MOST_GUARDS: usize = 12;

/// By place: the least and the most tokens.
#[derive(Clone, Default, PartialEq)]
pub struct Guard(pub BTreeMap<PlaceId, (i64, Option<i64>)>);

impl Guard {
    fn bounds(&self, place: PlaceId) -> (i64, Option<i64>) {
        self.0.get(&place).copied().unwrap_or((0, None))
    }

    /// `None` if no marking meets both.
    fn with(mut self, place: PlaceId, (least, most): (i64, Option<i64>)) -> Option<Self> {
        let own = self.bounds(place);
        let (least, most) = (least.max(own.0), most.into_iter().chain(own.1).min());
        if (least, most) != own {
            self.0.insert(place, (least, most));
        }
        most.is_none_or(|most| least <= most).then_some(self)
    }

    fn and(&self, other: &Self) -> Option<Self> {
        other.0.iter().try_fold(self.clone(), |all, (&place, &bounds)| all.with(place, bounds))
    }

    fn implies(&self, other: &Self) -> bool {
        other.0.iter().all(|(&place, &(least, most))| {
            let own = self.bounds(place);
            least <= own.0 && most.is_none_or(|most| own.1.is_some_and(|own| own <= most))
        })
    }
}

/// Guards of which one holds wherever the predicate does. If there are none, it holds nowhere.
pub fn covering(predicate: &Predicate) -> Vec<Guard> {
    within(&Guard::default(), predicate)
}

/// The same for the markings that meet a guard.
fn within(known: &Guard, predicate: &Predicate) -> Vec<Guard> {
    let guards = match predicate {
        Predicate::Literal(Literal { terms, test: Test::AtLeast(bound) }) => of_sum(terms, *bound)
            .and_then(|all| weakest(all.iter().filter_map(|guard| known.and(guard)))),
        Predicate::Literal(_) | Predicate::Equation(..) => None,
        Predicate::Or(operands) => {
            weakest(operands.iter().flat_map(|operand| within(known, operand)))
        }
        Predicate::And(operands) => {
            Some(operands.iter().fold(vec![known.clone()], |all, operand| {
                weakest(all.iter().flat_map(|guard| within(guard, operand))).unwrap_or(all)
            }))
        }
    };
    guards.unwrap_or_else(|| vec![known.clone()])
}

/// The guards that imply no other, unless they are too many.
fn weakest(guards: impl Iterator<Item = Guard>) -> Option<Vec<Guard>> {
    let mut kept = Vec::<Guard>::new();
    for guard in guards {
        if !kept.iter().any(|other| guard.implies(other)) {
            kept.retain(|other| !other.implies(&guard));
            kept.push(guard);
        }
        if kept.len() > MOST_GUARDS {
            return None;
        }
    }
    Some(kept)
}

/// `terms >= bound`, by cases on the tokens of the first place. The factors must have one sign.
fn of_sum(terms: &[(PlaceId, i64)], bound: i64) -> Option<Vec<Guard>> {
    let (&(place, factor), rest) = terms.split_first()?;
    let is_rising = factor > 0;
    if rest.iter().any(|term| (term.1 > 0) != is_rising) || (is_rising && rest.len() >= MOST_GUARDS)
    {
        return None;
    }
    // With so many tokens, the first place alone meets a lower bound, or just keeps an upper one.
    let decisive = match is_rising {
        true => num_integer::div_ceil(bound, factor).max(0),
        false => num_integer::div_floor(bound, factor),
    };
    let bounds = |tokens| if is_rising { (tokens, None) } else { (0, Some(tokens)) };
    if rest.is_empty() || (is_rising && decisive == 0) {
        return Some(Vec::from_iter(Guard::default().with(place, bounds(decisive))));
    } else if decisive >= MOST_GUARDS as i64 {
        return None;
    }
    let mut guards = Vec::new();
    for tokens in 0..=decisive {
        let others = of_sum(rest, bound.checked_sub(factor.checked_mul(tokens)?)?)?;
        guards.extend(others.into_iter().filter_map(|guard| guard.with(place, bounds(tokens))));
        if guards.len() > MOST_GUARDS {
            return None;
        }
    }
    Some(guards)
}
