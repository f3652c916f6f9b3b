//! Finds the bindings of a transition that its guard allows and whose patterns match some tokens.
//! A pattern is a token that every binding takes, such as `(x, y + 1, red)`. Variables get their
//! values from equations first, then from the pattern with the fewest candidates, and the guard is
//! tried on each partial binding.

use super::marking::Candidates;
use super::{
    Bag, Binding, Colour, ColouredNet, Marking, Result, Stop, Transition, Value, components,
};
use crate::model::{PlaceId, Relation, TransitionId};
use crate::smt::Budget;

const STEPS_BETWEEN_LOOKS: u32 = 1 << 12;
/// Patterns are a set of bits. To leave some out only prunes less.
const MOST_PATTERNS: usize = 64;

#[derive(Debug, Clone, Copy)]
pub(super) enum Part {
    Member(u32),
    /// With the steps that it is shifted by.
    Variable(usize, i64),
}

struct Pattern {
    place: PlaceId,
    parts: Vec<Part>,
}

/// A guard whose atoms know their variables.
enum Guard<'a> {
    Atom(u64, &'a Value),
    And(Vec<Guard<'a>>),
    Or(Vec<Guard<'a>>),
}

/// In which order candidates are tried.
#[derive(Clone, Copy)]
pub enum Order {
    OldestFirst,
    NewestFirst,
    /// From a position that this number decides.
    #[cfg(feature = "prover")]
    Scattered(u64),
}

pub struct Matcher<'a> {
    net: &'a ColouredNet,
    transition: &'a Transition,
    patterns: Vec<Pattern>,
    guard: Guard<'a>,
    /// From the guard's conjuncts: a part equals a value that has these variables.
    equations: Vec<(Part, u64, &'a Value)>,
    /// The input places from which it also takes tokens that no pattern describes.
    pub unmatched: Vec<PlaceId>,
}

/// The members of a colour, if each is a constant or a shifted variable.
pub(super) fn parts(colour: &Value) -> Option<Vec<Part>> {
    Some(match colour {
        Value::Constant(member) => vec![Part::Member(u32::try_from(*member).ok()?)],
        Value::Variable(variable) => vec![Part::Variable(*variable, 0)],
        Value::Shifted { of, by, .. } => match parts(of)?[..] {
            [Part::Variable(variable, shift)] => vec![Part::Variable(variable, shift + by)],
            _ => return None,
        },
        Value::Tuple(members) => {
            members.iter().map(|(member, _)| parts(member)).collect::<Option<Vec<_>>>()?.concat()
        }
        _ => return None,
    })
}

impl<'a> Guard<'a> {
    fn new(condition: &'a Value) -> Self {
        match condition {
            Value::And(operands) => Self::And(operands.iter().map(Self::new).collect()),
            Value::Or(operands) => Self::Or(operands.iter().map(Self::new).collect()),
            _ => Self::Atom(condition.variables(), condition),
        }
    }

    /// False only if no values of the variables that are not `bound` could make it hold.
    fn may_hold(&self, binding: &Binding, bound: u64) -> bool {
        match self {
            Self::Atom(variables, atom) => variables & !bound != 0 || atom.at(binding) != Ok(0),
            Self::And(operands) => operands.iter().all(|one| one.may_hold(binding, bound)),
            Self::Or(operands) => operands.iter().any(|one| one.may_hold(binding, bound)),
        }
    }
}

impl<'a> Matcher<'a> {
    pub fn new(net: &'a ColouredNet, transition: TransitionId) -> Self {
        let transition = &net.transitions[transition];
        let mut matcher = Self {
            net,
            transition,
            patterns: Vec::new(),
            guard: Guard::new(&transition.guard),
            equations: Vec::new(),
            unmatched: Vec::new(),
        };
        transition.inputs.iter().for_each(|(place, bag)| matcher.add_patterns(*place, bag));
        matcher.add_equations(&transition.guard);
        matcher
    }

    fn add_patterns(&mut self, place: PlaceId, bag: &Bag) {
        match bag {
            Bag::Sum(bags) => bags.iter().for_each(|bag| self.add_patterns(place, bag)),
            Bag::Times(Value::Constant(1..), bag) => self.add_patterns(place, bag),
            Bag::One(colour) if self.patterns.len() < MOST_PATTERNS => match parts(colour) {
                Some(parts) => self.patterns.push(Pattern { place, parts }),
                None => self.unmatched.push(place),
            },
            _ => self.unmatched.push(place),
        }
    }

    fn add_equations(&mut self, condition: &'a Value) {
        match condition {
            Value::And(operands) => operands.iter().for_each(|operand| self.add_equations(operand)),
            Value::Compare(Relation::Equal, sides) => {
                for (one, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
                    if let Some(&[part @ Part::Variable(..)]) = parts(one).as_deref() {
                        self.equations.push((part, other.variables(), other));
                    }
                }
            }
            _ => {}
        }
    }

    /// A binding that can fire. With `token`, only those in which a pattern matches it are tried.
    pub fn find(
        &self,
        marking: &Marking,
        token: Option<(PlaceId, Colour)>,
        order: Order,
        budget: &Budget,
    ) -> Result<Option<Vec<u32>>> {
        let mut found = None;
        self.each(marking, token, order, budget, &mut |binding| {
            found = marking.enables(self.transition, binding)?.then(|| binding.to_vec());
            Ok(found.is_some())
        })?;
        Ok(found)
    }

    /// Visits each binding once that the guard allows and whose patterns all match colours of the
    /// marking, one of them `token` if that is given. `visit` says whether to stop.
    pub(super) fn each(
        &self,
        marking: &Marking,
        token: Option<(PlaceId, Colour)>,
        order: Order,
        budget: &Budget,
        visit: &mut dyn FnMut(&Binding) -> Result<bool>,
    ) -> Result<()> {
        let binding = vec![0; self.transition.variables.len()];
        let mut search = Search {
            matcher: self,
            marking,
            order,
            budget,
            visit,
            binding,
            steps: 0,
            shunned: None,
        };
        let Some((place, colour)) = token else { return search.extend(0, 0).map(drop) };
        for (index, pattern) in self.patterns.iter().enumerate() {
            search.shunned = Some((index, place, colour));
            if pattern.place == place
                && let Some(bound) = search.unify(pattern, colour, 0)
                && search.extend(bound, 1 << index)?
            {
                break;
            }
        }
        Ok(())
    }
}

struct Search<'s> {
    matcher: &'s Matcher<'s>,
    marking: &'s Marking<'s>,
    order: Order,
    budget: &'s Budget,
    visit: &'s mut dyn FnMut(&Binding) -> Result<bool>,
    binding: Vec<u32>,
    steps: u32,
    /// The patterns before this one have had their turn with this token.
    shunned: Option<(usize, PlaceId, Colour)>,
}

impl Search<'_> {
    fn size(&self, variable: usize) -> i64 {
        self.matcher.transition.variables[variable].class.size.into()
    }

    fn known(&self, part: Part, bound: u64) -> Option<u32> {
        match part {
            Part::Member(member) => Some(member),
            Part::Variable(variable, _) if bound & 1 << variable == 0 => None,
            Part::Variable(variable, 0) => Some(self.binding[variable]),
            Part::Variable(variable, shift) => {
                Some((i64::from(self.binding[variable]) + shift).rem_euclid(self.size(variable))
                    as u32)
            }
        }
    }

    /// Makes a part equal to a member, and returns the variables that are bound then.
    fn equate(&mut self, part: Part, member: u32, bound: u64) -> Option<u64> {
        match (part, self.known(part, bound)) {
            (Part::Variable(variable, shift), None) => {
                self.binding[variable] =
                    (i64::from(member) - shift).rem_euclid(self.size(variable)) as u32;
                Some(bound | 1 << variable)
            }
            (_, known) => (known == Some(member)).then_some(bound),
        }
    }

    fn unify(&mut self, pattern: &Pattern, colour: Colour, bound: u64) -> Option<u64> {
        components(&self.matcher.net.places[pattern.place].sort, colour)
            .try_fold(bound, |bound, (position, member)| {
                self.equate(pattern.parts[position], member, bound)
            })
    }

    /// The positions of so many candidates, in the order in which they are tried.
    fn positions(&self, count: usize, bound: u64) -> impl Iterator<Item = usize> + use<> {
        let order = self.order;
        let start = match order {
            #[cfg(feature = "prover")]
            Order::Scattered(seed) => fastrand::Rng::with_seed(seed ^ bound).usize(..count.max(1)),
            _ => 0,
        };
        (0..count).map(move |index| match order {
            Order::NewestFirst => count - 1 - index,
            _ => (start + index) % count,
        })
    }

    /// Completes the binding in every way, and says whether the visitor has had enough.
    fn extend(&mut self, bound: u64, matched: u64) -> Result<bool> {
        let (matcher, marking) = (self.matcher, self.marking);
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(STEPS_BETWEEN_LOOKS) && self.budget.is_spent() {
            return Err(Stop::OutOfTime);
        } else if !matcher.guard.may_hold(&self.binding, bound) {
            return Ok(false);
        }
        for &(part, variables, value) in &matcher.equations {
            if variables & !bound == 0
                && self.known(part, bound).is_none()
                && let Ok(member) = value.at(&self.binding)
                && let Some(bound) = self.equate(part, member as u32, bound)
            {
                return self.extend(bound, matched);
            }
        }
        let open = matcher.patterns.iter().enumerate().filter(|(at, _)| matched & 1 << at == 0);
        let fewest: Option<(usize, &Pattern, Candidates)> = open
            .map(|(index, pattern)| {
                let known = pattern.parts.iter().map(|&part| self.known(part, bound));
                (index, pattern, marking.candidates(pattern.place, known))
            })
            .min_by_key(|(.., candidates)| candidates.len());
        if let Some((index, pattern, candidates)) = fewest {
            for colour in
                self.positions(candidates.len(), bound).filter_map(|at| candidates.get(at))
            {
                let has_had_turn = self.shunned.is_some_and(|(first, place, token)| {
                    index < first && (place, token) == (pattern.place, colour)
                });
                if !has_had_turn
                    && let Some(bound) = self.unify(pattern, colour, bound)
                    && self.extend(bound, matched | 1 << index)?
                {
                    return Ok(true);
                }
            }
            return Ok(false);
        }
        let variable = bound.trailing_ones() as usize;
        if variable == self.binding.len() {
            return Ok(matcher.transition.allows(&self.binding)? && (self.visit)(&self.binding)?);
        }
        for member in self.positions(self.size(variable) as usize, bound) {
            self.binding[variable] = member as u32;
            if self.extend(bound | 1 << variable, matched)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
