//! A CTL formula, checked by following a strategy. An *obligation* is a step that must have a certain
//! value at a marking. It is *free* if one successor is enough for that, and the strategy then says
//! which. Otherwise all successors count. The strategy's choices are used up in the order in which
//! this file meets them, so that order is part of the certificate format.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::graph::Graph;
use super::laws::{Law, LawId, Laws, junction};
use super::space::Space;
use crate::certificate::Choice;
use crate::check::{Result, invalid, spend};
use crate::model::{Fairness, Runs, TransitionId};

/// A marking, and the transition that has led to it.
#[derive(Clone, Copy)]
struct State {
    marking: u32,
    fired: Option<TransitionId>,
}

struct Game<'a> {
    space: Space<'a>,
    laws: &'a Laws<'a>,
    choices: std::slice::Iter<'a, Choice>,
    /// By law: the last marking at which that state formula was evaluated, and its value there.
    values: Vec<Option<(u32, bool)>>,
    obligations: IndexSet<(u32, LawId, bool), FxBuildHasher>,
    /// Those that are yet to be met. The newest is next.
    open: Vec<u32>,
}

/// The formula has this value at the initial marking.
pub fn wins<'a>(
    space: Space<'a>,
    laws: &'a Laws<'a>,
    fairness: &[Fairness],
    choices: &'a [Choice],
    value: bool,
) -> Result<()> {
    let (net, mut graph) = (space.net, Graph::new(space.net, fairness, space.budget));
    let (obligations, open) = Default::default();
    let mut game = Game {
        space,
        laws,
        choices: choices.iter(),
        values: vec![None; laws.len()],
        obligations,
        open,
    };
    game.demand(laws.of_subformula(0), value, State { marking: 0, fired: None }, &mut Vec::new())?;
    // An edge leads to where an obligation is renewed. An *exit* has a successor where it is not.
    let (mut free, mut must_end, mut exits) =
        (Vec::new(), Vec::new(), IndexSet::<u32, FxBuildHasher>::default());
    while let Some(node) = game.open.pop() {
        let (marking, id, value) = game.obligations[node as usize];
        let step = laws.step(id);
        let is_free = (step.runs == Runs::Some) == value;
        let mut fired = if is_free { game.chosen_transitions()? } else { Vec::new() };
        let enabled = if fired.is_empty() || !fairness.is_empty() {
            game.space.enabled(marking)?
        } else {
            Vec::new()
        };
        if !is_free {
            fired.clone_from(&enabled);
            fired.sort_unstable_by_key(|&transition| net.transitions.id(transition));
        }
        let at_dead_marking = step.for_ever.unwrap_or(step.runs == Runs::All);
        if fired.is_empty() && !(enabled.is_empty() && at_dead_marking == value) {
            return invalid(format!("no run may end at {}", game.space.show(marking)));
        }
        let mut edges = Vec::new();
        for transition in fired {
            let next = State {
                marking: game.space.successor(marking, transition)?,
                fired: Some(transition),
            };
            let mut demanded = Vec::new();
            game.demand(step.body, value, next, &mut demanded)?;
            match demanded.into_iter().find(|&later| game.obligations[later as usize].1 == id) {
                Some(renewed) => edges.push((renewed, Some(transition))),
                None => _ = exits.insert(node),
            }
        }
        // An obligation about all runs that may last for ever needs no further check.
        let may_last = step.for_ever == Some(value);
        if is_free {
            free.push(node);
        } else if !may_last {
            must_end.push(node);
        } else {
            edges.clear();
        }
        graph.add(node, &enabled, edges);
    }
    if game.choices.next().is_some() {
        return invalid("the strategy has more choices than are used");
    }
    free.sort_unstable();
    must_end.sort_unstable();
    let is_fine = |component: &[u32], is_fair: bool| {
        let (_, id, value) = game.obligations[component[0] as usize];
        is_fair && laws.step(id).for_ever == Some(value)
            || component.iter().any(|node| exits.contains(node))
    };
    if let Some(node) = graph.bad_end(&free, is_fine)? {
        let marking = game.space.show(game.obligations[node as usize].0);
        return invalid(format!("the strategy goes round in vain or unfairly at {marking}"));
    }
    let Some(node) = graph.fair_cycle(must_end, |_| true)? else { return Ok(()) };
    let marking = game.space.show(game.obligations[node as usize].0);
    invalid(format!("a loop through {marking} puts off for ever what must come"))
}

impl Game<'_> {
    fn chosen_transitions(&mut self) -> Result<Vec<TransitionId>> {
        match self.choices.next() {
            Some(Choice::Fire(transition)) => Ok(vec![*transition]),
            Some(Choice::FireAny(transitions)) => Ok(transitions.to_vec()),
            _ => invalid("the strategy names no transition where one is needed"),
        }
    }

    /// The value of a law, if that does not depend on any step.
    fn glance(&mut self, id: LawId, state: State) -> Result<Option<bool>> {
        let laws = self.laws;
        spend(self.space.budget, 1)?;
        Ok(match &laws[id] {
            Law::Constant(value) => Some(*value),
            Law::State(formula) => {
                if self.values[id].is_none_or(|(marking, _)| marking != state.marking) {
                    spend(self.space.budget, formula.size())?;
                    self.values[id] =
                        Some((state.marking, self.space.holds(state.marking, formula)?));
                }
                self.values[id].map(|(_, value)| value)
            }
            Law::Fired(transitions) => {
                Some(state.fired.is_some_and(|fired| transitions.contains(&fired)))
            }
            Law::Not(operand) => self.glance(*operand, state)?.map(|value| !value),
            Law::Junction(is_and, operands) => {
                let values = operands.iter().map(|&operand| self.glance(operand, state));
                junction(*is_and, values.collect::<Result<Vec<_>>>()?)
            }
            Law::Step(_) => None,
        })
    }

    /// Adds to `demanded` the obligations under which a law has this value in a state.
    fn demand(
        &mut self,
        id: LawId,
        value: bool,
        state: State,
        demanded: &mut Vec<u32>,
    ) -> Result<()> {
        let laws = self.laws;
        match (self.glance(id, state)?, &laws[id]) {
            (Some(settled), _) if settled == value => {}
            (Some(_), _) => {
                return invalid(format!(
                    "the strategy loses at {}",
                    self.space.show(state.marking)
                ));
            }
            (None, Law::Not(operand)) => self.demand(*operand, !value, state, demanded)?,
            (None, Law::Junction(is_and, operands)) if *is_and == value => operands
                .iter()
                .try_for_each(|&operand| self.demand(operand, value, state, demanded))?,
            (None, Law::Junction(_, operands)) => {
                let mut open = Vec::new();
                for &operand in operands {
                    open.extend(self.glance(operand, state)?.is_none().then_some(operand));
                }
                let choice =
                    if open.len() == 1 { Some(&Choice::Operand(0)) } else { self.choices.next() };
                match choice {
                    Some(&Choice::Operand(chosen)) if chosen < open.len() => {
                        self.demand(open[chosen], value, state, demanded)?
                    }
                    _ => return invalid("the strategy names no operand where one is needed"),
                }
            }
            (None, _) => {
                let (node, is_new) = self.obligations.insert_full((state.marking, id, value));
                let Ok(node) = i32::try_from(node) else {
                    return invalid("the strategy has more than 2^31 obligations");
                };
                self.open.extend(is_new.then_some(node as u32));
                demanded.push(node as u32);
            }
        }
        Ok(())
    }
}
