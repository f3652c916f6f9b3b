//! Symmetric nets, and the plain nets that stand for them. Both programs use this, so it is part of
//! the trusted base.
//!
//! | File | Job |
//! |---|---|
//! | this one, `term` | the meaning: what a binding of a transition takes and gives |
//! | `doubts` | whether a term means the same in every tool |
//! | `names` | the ids of unfolded nodes, which certificates rely on |
//! | `marking`, `search` | the bindings that some tokens allow, without trying all |
//! | `unfold` | the plain net of all bindings that may fire, or of some chosen ones |
//! | `skeleton` | the plain net that forgets the colours |
//! | `question` | a question about coloured nodes, asked of an unfolding |
//!
//! `tests/` holds all of them, and both programs, against an oracle on random nets.

mod doubts;
mod marking;
mod names;
mod question;
mod search;
mod skeleton;
mod term;
#[cfg(test)]
mod tests;
mod unfold;

use std::sync::{Arc, Mutex};

use crate::model::{Names, Net, PlaceId};
pub use marking::Marking;
pub use question::{Named, Vocabulary};
pub use search::{Matcher, Order};
pub use skeleton::Skeleton;
pub use term::{Arithmetic, Bag, Multiset, Value};

/// A colour, by its position in its sort. The last class of a product counts fastest.
pub type Colour = i64;

/// For each variable of a transition, the position of its value in its class.
pub type Binding = [u32];

/// The variables of a transition are sets of bits in the search.
pub const MOST_VARIABLES: usize = 64;

/// Why the work on a coloured net stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    #[error("a term of the net has no value: {0}")]
    Undefined(&'static str),
    #[error("the time ran out on the net's bindings")]
    OutOfTime,
    #[error("the net is too large to unfold")]
    TooLarge,
}

pub type Result<T> = std::result::Result<T, Stop>;

/// A finite, ordered set of colours.
#[derive(Debug)]
pub struct Class {
    pub name: String,
    pub size: u32,
    pub members: Members,
}

#[derive(Debug)]
pub enum Members {
    /// A formula may use a member's id where no member has that name.
    Named { names: Names, ids: Names },
    /// The integers from this one on.
    From(i64),
}

/// A product of classes. That of none has one colour, the dot.
pub type Sort = Vec<Arc<Class>>;

#[derive(Debug)]
pub struct Place {
    pub sort: Sort,
    pub initial: Multiset,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub class: Arc<Class>,
}

#[derive(Debug)]
pub struct Transition {
    /// A declared variable of a product sort is one of these for each class.
    pub variables: Vec<Variable>,
    pub guard: Value,
    /// Each has a place at most once.
    pub inputs: Vec<(PlaceId, Bag)>,
    pub outputs: Vec<(PlaceId, Bag)>,
}

/// What one binding does to one colour of one place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Flow {
    pub place: PlaceId,
    pub colour: Colour,
    pub taken: i64,
    pub given: i64,
}

impl Transition {
    pub fn allows(&self, binding: &Binding) -> Result<bool> {
        Ok(self.guard.at(binding)? != 0)
    }

    /// Sorted by place and colour. A binding that the guard allows can fire wherever the tokens
    /// that it takes are there.
    pub fn flows(&self, binding: &Binding) -> Result<Vec<Flow>> {
        let (mut flows, mut multiset) = (Vec::new(), Multiset::new());
        for (arcs, is_input) in [(&self.inputs, true), (&self.outputs, false)] {
            for &(place, ref bag) in arcs {
                bag.evaluate(binding, &mut multiset)?;
                for &(colour, count) in &multiset {
                    let (taken, given) = if is_input { (count, 0) } else { (0, count) };
                    flows.push(Flow { place, colour, taken, given });
                }
            }
        }
        flows.sort_unstable_by_key(|flow| (flow.place, flow.colour));
        flows.dedup_by(|other, kept| {
            let is_same = (other.place, other.colour) == (kept.place, kept.colour);
            if is_same {
                (kept.taken, kept.given) = (kept.taken + other.taken, kept.given + other.given);
            }
            is_same
        });
        Ok(flows)
    }
}

#[derive(Debug)]
pub struct ColouredNet {
    /// The coloured nodes by name, with the number of tokens that each place starts with. Its arcs
    /// are for drawing, and say nothing about behaviour.
    pub outline: Net,
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    /// `None` if some arc moves more tokens under one binding than under another.
    pub skeleton: Option<Skeleton>,
    /// Kept once it is made.
    unfolding: Mutex<Option<Arc<Net>>>,
}

impl ColouredNet {
    pub fn new(outline: Net, places: Vec<Place>, transitions: Vec<Transition>) -> Self {
        let mut net =
            Self { outline, places, transitions, skeleton: None, unfolding: Mutex::default() };
        net.skeleton = Skeleton::of(&net);
        net
    }
}

/// The position that a colour has in each class of its sort, from the last class to the first.
fn components(sort: &Sort, mut colour: Colour) -> impl Iterator<Item = (usize, u32)> {
    sort.iter().enumerate().rev().map(move |(position, class)| {
        let member = colour % i64::from(class.size);
        colour /= i64::from(class.size);
        (position, member as u32)
    })
}

/// Every binding of a transition, whatever its guard says.
fn all_bindings(transition: &Transition) -> impl Iterator<Item = Vec<u32>> {
    std::iter::successors(Some(vec![0; transition.variables.len()]), |previous| {
        let mut next = previous.clone();
        for (value, variable) in next.iter_mut().zip(&transition.variables) {
            *value = (*value + 1) % variable.class.size;
            if *value != 0 {
                return Some(next);
            }
        }
        None
    })
}
