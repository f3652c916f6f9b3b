//! A marking of a coloured net that transitions fire on. Each transition that can fire keeps one
//! binding that can, so that a firing costs only searches around the tokens that it moves.

use crate::coloured::{Flow, Marking, Matcher, Named, Order, Result, Stop, Vocabulary};
use crate::model::{Formula, Linear, TransitionId};
use crate::smt::Budget;

use super::plan::Run;

pub struct Game<'a> {
    vocabulary: Vocabulary<'a>,
    matchers: Vec<Matcher<'a>>,
    /// By place: the transitions that take tokens from it.
    takers: Vec<Vec<TransitionId>>,
    marking: Marking<'a>,
    /// By place.
    pub totals: Vec<i64>,
    /// By transition, now and at the start.
    bindings: Vec<Option<Vec<u32>>>,
    initial_bindings: Vec<Option<Vec<u32>>>,
    /// What has fired since the start.
    pub run: Run,
}

const OVERFLOW: Stop = Stop::Undefined("a place gets more tokens than 63 bits count");

impl<'a> Game<'a> {
    pub fn new(vocabulary: Vocabulary<'a>) -> Self {
        let net = vocabulary.coloured;
        let mut takers = vec![Vec::new(); net.places.len()];
        for (index, transition) in net.transitions.iter().enumerate() {
            transition.inputs.iter().for_each(|&(place, _)| takers[place].push(index));
        }
        Self {
            vocabulary,
            matchers: (0..net.transitions.len()).map(|one| Matcher::new(net, one)).collect(),
            takers,
            marking: Marking::initial(net),
            totals: net.outline.initial_marking.clone(),
            bindings: Vec::new(),
            initial_bindings: Vec::new(),
            run: Run::new(),
        }
    }

    /// Goes back to the initial marking. This must come before anything else.
    pub fn restart(&mut self, order: Order, budget: &Budget) -> Result<()> {
        while let Some((transition, binding)) = self.run.pop() {
            self.shift(&self.vocabulary.coloured.transitions[transition].flows(&binding)?, -1)?;
        }
        let mut bindings = Vec::new();
        for (transition, matcher) in self.matchers.iter().enumerate() {
            let is_disabled = self.initial_bindings.get(transition).is_some_and(Option::is_none);
            bindings.push(if is_disabled {
                None
            } else {
                matcher.find(&self.marking, None, order, budget)?
            });
        }
        (self.initial_bindings, self.bindings) = (bindings.clone(), bindings);
        Ok(())
    }

    fn shift(&mut self, flows: &[Flow], sign: i64) -> Result<()> {
        for flow in flows.iter().filter(|flow| flow.given != flow.taken) {
            let change = sign * (flow.given - flow.taken);
            self.totals[flow.place] =
                self.totals[flow.place].checked_add(change).ok_or(OVERFLOW)?;
            let count =
                self.marking.count(flow.place, flow.colour).checked_add(change).ok_or(OVERFLOW)?;
            self.marking.set(flow.place, flow.colour, count);
        }
        Ok(())
    }

    pub fn binding(&self, transition: TransitionId) -> Option<&Vec<u32>> {
        self.bindings[transition].as_ref()
    }

    pub fn is_enabled(&self, transition: TransitionId) -> bool {
        self.bindings[transition].is_some()
    }

    /// Fires an enabled transition. `order` decides which bindings come next. After an error, the
    /// game must be restarted.
    pub fn fire(&mut self, fired: TransitionId, order: Order, budget: &Budget) -> Result<()> {
        let transitions = &self.vocabulary.coloured.transitions;
        let binding = self.bindings[fired].take().expect("only an enabled transition is fired");
        let flows = transitions[fired].flows(&binding)?;
        self.shift(&flows, 1)?;
        self.run.push((fired, binding));
        let mut searched = vec![fired];
        self.bindings[fired] = self.matchers[fired].find(&self.marking, None, order, budget)?;
        for flow in flows.iter().filter(|flow| flow.given != flow.taken) {
            for &taker in &self.takers[flow.place] {
                let matcher = &self.matchers[taker];
                let is_gain = flow.given > flow.taken;
                let token = match &self.bindings[taker] {
                    _ if searched.contains(&taker) => continue,
                    Some(kept)
                        if !is_gain && !self.marking.enables(&transitions[taker], kept)? =>
                    {
                        None
                    }
                    None if is_gain && matcher.unmatched.contains(&flow.place) => None,
                    // Only a binding that takes the new token can have become enabled.
                    None if is_gain => Some((flow.place, flow.colour)),
                    _ => continue,
                };
                searched.extend(token.is_none().then_some(taker));
                self.bindings[taker] = matcher.find(&self.marking, token, order, budget)?;
            }
        }
        Ok(())
    }

    /// `None` if it does not fit.
    pub fn value(&self, sum: &Linear) -> Option<i128> {
        sum.terms.iter().try_fold(i128::from(sum.constant), |total, &(place, factor)| {
            let tokens = match self.vocabulary.place(place) {
                Named::Whole(place) => self.totals[place],
                Named::One(place, colour) => self.marking.count(place, colour),
            };
            total.checked_add(i128::from(tokens) * i128::from(factor))
        })
    }

    /// `None` if a number does not fit, or a term has no value.
    pub fn satisfies(&self, formula: &Formula) -> Option<bool> {
        Some(match formula {
            Formula::Compare(sum, relation) => relation.holds(self.value(sum)?.cmp(&0)),
            Formula::Multiple(sum, modulus) => self.value(sum)? % i128::from(*modulus) == 0,
            Formula::Fireable(transitions) => {
                let mut is_any = false;
                for &transition in transitions {
                    is_any |= match self.vocabulary.transition(transition) {
                        Named::Whole(transition) => self.is_enabled(transition),
                        Named::One(transition, binding) => {
                            let transition = &self.vocabulary.coloured.transitions[transition];
                            self.marking.enables(transition, &binding).ok()?
                        }
                    };
                }
                is_any
            }
            Formula::Deadlock => self.bindings.iter().all(Option::is_none),
            Formula::Not(operand) => !self.satisfies(operand)?,
            Formula::And(operands) | Formula::Or(operands) => {
                let decisive = matches!(formula, Formula::Or(_));
                for operand in operands {
                    if self.satisfies(operand)? == decisive {
                        return Some(decisive);
                    }
                }
                !decisive
            }
        })
    }
}
