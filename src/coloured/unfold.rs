//! Plain nets with a place for a colour of a place, and a transition for a binding.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::names::escaped;
use super::{Binding, Colour, ColouredNet, Marking, Matcher, Multiset, Order, Result, Stop};
use crate::model::{Effect, Net, Nodes, PlaceId, TransitionId};
use crate::smt::Budget;
use crate::threads::lock;

/// Places and transitions are counted in 32 bits.
const MOST_NODES: usize = u32::MAX as usize;
const NODES_BETWEEN_LOOKS: usize = 1 << 10;

/// The nodes that a plain net is to have. It also gets the places that start marked or have an arc.
pub struct Selection {
    /// By transition: how many bindings, and their values one after the other.
    bindings: Vec<(usize, Vec<u32>)>,
    colours: Vec<IndexSet<Colour, FxBuildHasher>>,
}

impl Selection {
    fn new(net: &ColouredNet) -> Self {
        let marked = |initial: &Multiset| initial.iter().map(|&(colour, _)| colour).collect();
        Self {
            bindings: vec![(0, Vec::new()); net.transitions.len()],
            colours: net.places.iter().map(|place| marked(&place.initial)).collect(),
        }
    }

    fn add(&mut self, transition: TransitionId, binding: &Binding) {
        self.bindings[transition].0 += 1;
        self.bindings[transition].1.extend(binding);
    }

    fn all(&self) -> impl Iterator<Item = (TransitionId, &Binding)> {
        self.bindings.iter().enumerate().flat_map(|(transition, (count, values))| {
            let width = values.len() / (*count).max(1);
            (0..*count).map(move |index| (transition, &values[index * width..][..width]))
        })
    }
}

/// `done` counts the steps so far, so that most of them need not look at the clock.
fn keep_to(budget: &Budget, done: usize) -> Result<()> {
    if !done.is_multiple_of(NODES_BETWEEN_LOOKS) {
        Ok(())
    } else if budget.is_spent() {
        Err(Stop::OutOfTime)
    } else if done >= MOST_NODES - NODES_BETWEEN_LOOKS || budget.is_too_large(|| u64::MAX) {
        Err(Stop::TooLarge)
    } else {
        Ok(())
    }
}

impl ColouredNet {
    /// The net of all bindings that may fire. It behaves exactly like the coloured net.
    pub fn unfolding(&self, most_bindings: usize, budget: &Budget) -> Result<Arc<Net>> {
        let mut kept = lock(&self.unfolding);
        if let Some(net) = &*kept {
            return Ok(net.clone());
        }
        let net = self.assemble(self.possible(most_bindings, budget)?, budget)?;
        Ok(kept.insert(net.into()).clone())
    }

    pub fn is_unfolding(&self, net: &Arc<Net>) -> bool {
        // While the unfolding is being made, nobody has it.
        self.unfolding
            .try_lock()
            .is_ok_and(|kept| kept.as_ref().is_some_and(|kept| Arc::ptr_eq(kept, net)))
    }

    /// The unfolding, with those of some nodes that it lacks. They can never be marked or fired,
    /// so they change nothing, and a certificate may name them however much has been pruned.
    pub fn unfolding_with(&self, ids: &[String], budget: &Budget) -> Result<Arc<Net>> {
        let net = self.unfolding(usize::MAX, budget)?;
        let lacks = |id: &&String| {
            net.places.ids.find(id).is_none() && net.transitions.ids.find(id).is_none()
        };
        let is_node =
            |id: &&String| self.colour_with_id(id).is_some() || self.binding_with_id(id).is_some();
        let lacking: Vec<_> = ids.iter().filter(lacks).filter(is_node).cloned().collect();
        if lacking.is_empty() {
            return Ok(net);
        }
        self.with_named(self.possible(usize::MAX, budget)?, &lacking, budget).map(Arc::new)
    }

    /// The net of those bindings alone that have these ids, none of which is there twice. Every run
    /// of it is a run of the coloured net.
    pub fn fragment(&self, ids: &[String], budget: &Budget) -> Result<Net> {
        self.with_named(Selection::new(self), ids, budget)
    }

    /// The same for different bindings that their guards allow. Those of each transition keep their order.
    pub fn fragment_of<'b>(
        &self,
        bindings: impl Iterator<Item = (TransitionId, &'b Binding)>,
    ) -> Result<Net> {
        let mut selection = Selection::new(self);
        bindings.for_each(|(transition, binding)| selection.add(transition, binding));
        self.assemble(selection, &Budget::default())
    }

    fn colour_with_id(&self, id: &str) -> Option<(PlaceId, Colour)> {
        self.colour_named(id).filter(|&(place, colour)| self.colour_id(place, colour) == id)
    }

    fn binding_with_id(&self, id: &str) -> Option<(TransitionId, Vec<u32>)> {
        self.binding_named(id).filter(|(transition, binding)| {
            self.binding_id(*transition, binding) == id
                && self.transitions[*transition].allows(binding) == Ok(true)
        })
    }

    fn with_named(&self, mut selection: Selection, ids: &[String], budget: &Budget) -> Result<Net> {
        for (done, id) in ids.iter().enumerate() {
            keep_to(budget, done)?;
            if let Some((place, colour)) = self.colour_with_id(id) {
                selection.colours[place].insert(colour);
            } else if let Some((transition, binding)) = self.binding_with_id(id) {
                selection.add(transition, &binding);
            }
        }
        self.assemble(selection, budget)
    }

    /// The least set of colours and bindings in which the initial colours are possible, a binding is
    /// if the colours of its patterns are, and so is what it gives. Each colour is taken up once,
    /// and only the bindings that need it are looked for then.
    fn possible(&self, most_bindings: usize, budget: &Budget) -> Result<Selection> {
        let matchers: Vec<_> = (0..self.transitions.len()).map(|t| Matcher::new(self, t)).collect();
        let mut takers = vec![Vec::new(); self.places.len()];
        for (index, transition) in self.transitions.iter().enumerate() {
            transition.inputs.iter().for_each(|&(place, _)| takers[place].push(index));
        }
        let (mut selection, mut taken_up) = (Selection::new(self), Marking::empty(self));
        let mut pending: Vec<_> = (selection.colours.iter().enumerate())
            .flat_map(|(place, colours)| colours.iter().map(move |&colour| (place, colour)))
            .collect();
        let (mut token, mut concerned) = (None, &Vec::from_iter(0..matchers.len()));
        let (mut found, mut given) = (0, Multiset::new());
        for done in 0.. {
            keep_to(budget, done)?;
            for &index in concerned {
                matchers[index].each(
                    &taken_up,
                    token,
                    Order::OldestFirst,
                    budget,
                    &mut |binding| {
                        found += 1;
                        keep_to(budget, found)?;
                        selection.add(index, binding);
                        for (place, bag) in &self.transitions[index].outputs {
                            bag.evaluate(binding, &mut given)?;
                            let new = given
                                .iter()
                                .filter(|entry| selection.colours[*place].insert(entry.0));
                            pending.extend(new.map(|entry| (*place, entry.0)));
                        }
                        if found > most_bindings { Err(Stop::TooLarge) } else { Ok(false) }
                    },
                )?;
            }
            let Some((place, colour)) = pending.pop() else { break };
            taken_up.set(place, colour, 1);
            (token, concerned) = (Some((place, colour)), &takers[place]);
        }
        Ok(selection)
    }

    fn assemble(&self, selection: Selection, budget: &Budget) -> Result<Net> {
        let mut colours = selection.colours.clone();
        for (done, (transition, binding)) in selection.all().enumerate() {
            keep_to(budget, done)?;
            for flow in self.transitions[transition].flows(binding)? {
                colours[flow.place].insert(flow.colour);
            }
        }
        let mut net = Net { name: self.outline.name.clone(), ..Net::default() };
        net.places = Nodes::unfolding(&self.outline.places, colours.iter().map(IndexSet::len));
        net.transitions =
            Nodes::unfolding(&self.outline.transitions, selection.bindings.iter().map(|all| all.0));
        for (place, colours) in colours.iter_mut().enumerate() {
            colours.sort_unstable();
            let mut initial = self.places[place].initial.iter().peekable();
            for &colour in colours.iter() {
                keep_to(budget, net.places.len())?;
                push(
                    &mut net.places,
                    &self.outline.places,
                    place,
                    &self.colour_suffix(place, colour),
                );
                let tokens = initial.next_if(|entry| entry.0 == colour).map_or(0, |entry| entry.1);
                net.initial_marking.push(tokens);
            }
        }
        for (done, (transition, binding)) in selection.all().enumerate() {
            keep_to(budget, done)?;
            let suffix = self.binding_suffix(transition, binding);
            push(&mut net.transitions, &self.outline.transitions, transition, &suffix);
            for flow in self.transitions[transition].flows(binding)? {
                let position = colours[flow.place].get_index_of(&flow.colour);
                let place = net.places.unfolded(flow.place).start + position.expect("it was added");
                net.arcs.push(Effect::new(place, flow.taken, None, flow.given - flow.taken));
            }
            net.arcs.end_transition();
        }
        Ok(net)
    }
}

fn push(unfolded: &mut Nodes, coloured: &Nodes, node: usize, suffix: &str) {
    let shown = coloured.display_name(node).map_or(String::new(), |name| escaped(name) + suffix);
    unfolded.push(&(escaped(coloured.id(node)) + suffix), &shown);
}
