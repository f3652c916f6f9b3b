//! The skeleton counts the tokens of each place, whatever their colours. Every run of the coloured
//! net is a run of its skeleton, so what is invariant there is invariant here.
//!
//! A transition that the skeleton enables need not have a binding that can fire. So each gets a
//! place `fireable(t)`, which may start with one token or none and never changes. An invariant
//! holds for both, and so also for the value that says whether there is such a binding.

use std::sync::Arc;

use super::names::escaped;
use super::search::{Part, parts};
use super::{Bag, ColouredNet, Transition, Value, all_bindings};
use crate::model::{Effect, Formula, Net, PlaceId, Relation, TransitionId};

/// Where the size of an arc's multiset is not plain to see, so many bindings are tried.
const MOST_BINDINGS_TRIED: u64 = 100_000;

#[derive(Debug)]
pub struct Skeleton {
    /// It starts with the coloured net's places, and has its transitions.
    pub net: Arc<Net>,
    coloured_places: usize,
    /// By transition: its place `fireable(t)`. It has none if any tokens will do.
    unknowns: Vec<Option<PlaceId>>,
}

impl Skeleton {
    pub(super) fn of(coloured: &ColouredNet) -> Option<Self> {
        let outline = &coloured.outline;
        let mut net = Net {
            transitions: outline.transitions.clone(),
            initial_marking: outline.initial_marking.clone(),
            ..Net::default()
        };
        for place in outline.places.all() {
            let shown = outline.places.display_name(place).unwrap_or_default();
            net.places.push(&escaped(outline.places.id(place)), shown);
        }
        let mut unknowns = Vec::new();
        for (index, transition) in coloured.transitions.iter().enumerate() {
            net.arcs.push_transition(effects(transition)?);
            unknowns.push((!takes_any_tokens(coloured, transition)).then(|| {
                let id = format!("fireable({})", outline.transitions.id(index));
                net.initial_marking.push(0);
                net.open_places.insert(net.places.len(), Some(1));
                net.places.push(&id, "")
            }));
        }
        Some(Self { net: net.into(), coloured_places: outline.places.len(), unknowns })
    }

    /// A formula about coloured nodes, in the skeleton. `None` if it names a colour or a binding.
    pub fn formula(&self, formula: &Formula) -> Option<Formula> {
        let operands = || formula.operands().iter().map(|operand| self.formula(operand));
        let fireable = |transition: TransitionId| {
            let unknown = self.unknowns.get(transition)?;
            let has_binding = unknown.map(|place| Formula::tokens(place, Relation::AtLeast, 1));
            Some(Formula::And(
                [Formula::Fireable(vec![transition])].into_iter().chain(has_binding).collect(),
            ))
        };
        Some(match formula {
            Formula::Compare(sum, _) | Formula::Multiple(sum, _) => sum
                .terms
                .iter()
                .all(|term| term.0 < self.coloured_places)
                .then(|| formula.clone())?,
            Formula::Fireable(transitions) => {
                Formula::Or(transitions.iter().copied().map(fireable).collect::<Option<_>>()?)
            }
            Formula::Deadlock => {
                Formula::Or(self.net.transitions.all().map(fireable).collect::<Option<_>>()?)
                    .negated()
            }
            Formula::Not(operand) => self.formula(operand)?.negated(),
            Formula::And(_) => Formula::And(operands().collect::<Option<_>>()?),
            Formula::Or(_) => Formula::Or(operands().collect::<Option<_>>()?),
        })
    }
}

/// `None` unless every binding takes and gives the same numbers of tokens.
fn effects(transition: &Transition) -> Option<Vec<Effect>> {
    let mut moved = std::collections::BTreeMap::<PlaceId, [i64; 2]>::new();
    for (side, arcs) in [&transition.inputs, &transition.outputs].into_iter().enumerate() {
        for (place, bag) in arcs {
            moved.entry(*place).or_default()[side] =
                evident_size(bag).or_else(|| size_by_trying(transition, bag))?;
        }
    }
    let moved = moved.into_iter().filter(|(_, counts)| *counts != [0, 0]);
    Some(
        moved
            .map(|(place, [taken, given])| Effect::new(place, taken, None, given - taken))
            .collect(),
    )
}

fn evident_size(bag: &Bag) -> Option<i64> {
    match bag {
        Bag::One(_) => Some(1),
        Bag::All(size) => Some(*size),
        Bag::Product(members) => members
            .iter()
            .try_fold(1i64, |size, (member, _)| size.checked_mul(evident_size(member)?)),
        Bag::Sum(bags) => {
            bags.iter().try_fold(0i64, |size, bag| size.checked_add(evident_size(bag)?))
        }
        Bag::Times(Value::Constant(times @ 0..), bag) => times.checked_mul(evident_size(bag)?),
        Bag::Times(..) | Bag::Difference(_) => None,
    }
}

fn size_by_trying(transition: &Transition, bag: &Bag) -> Option<i64> {
    let sizes = transition.variables.iter().map(|variable| u64::from(variable.class.size));
    if sizes.fold(1, u64::saturating_mul) > MOST_BINDINGS_TRIED {
        return None;
    }
    let mut size = None;
    for binding in all_bindings(transition) {
        if transition.allows(&binding).ok()? {
            let found = bag.cardinality(&binding).ok()?;
            if *size.get_or_insert(found) != found {
                return None;
            }
        }
    }
    size
}

/// Whether it can fire wherever the skeleton's can: it has no guard, and takes dots, or one token
/// of each place with variables that occur in no other.
fn takes_any_tokens(coloured: &ColouredNet, transition: &Transition) -> bool {
    let mut seen = vec![false; transition.variables.len()];
    let mut is_fresh = |part| match part {
        Part::Variable(variable, _) => !std::mem::replace(&mut seen[variable], true),
        Part::Member(_) => false,
    };
    let takes_any = |(place, bag): &(PlaceId, Bag)| match bag {
        _ if coloured.places[*place].sort.is_empty() => true,
        Bag::One(colour) => parts(colour).is_some_and(|parts| parts.into_iter().all(&mut is_fresh)),
        _ => false,
    };
    matches!(transition.guard, Value::Constant(1)) && transition.inputs.iter().all(takes_any)
}
