//! The tokens of a coloured net, indexed so that the search finds those that fit a partial binding.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Binding, Colour, ColouredNet, Multiset, Result, Transition, components};
use crate::model::PlaceId;

type Colours = IndexSet<Colour, FxBuildHasher>;

#[derive(Clone)]
pub struct Marking<'a> {
    net: &'a ColouredNet,
    /// By place. No count is zero.
    counts: Vec<IndexMap<Colour, i64, FxBuildHasher>>,
    /// By place of a product sort: the colours that have some member at some position.
    by_member: Vec<FxHashMap<(usize, u32), Colours>>,
}

/// Some of the colours that a place holds.
#[derive(Clone, Copy)]
pub(super) enum Candidates<'m> {
    All(&'m IndexMap<Colour, i64, FxBuildHasher>),
    Some(&'m Colours),
    Only(Option<Colour>),
}

impl Candidates<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::All(counts) => counts.len(),
            Self::Some(colours) => colours.len(),
            Self::Only(colour) => colour.is_some().into(),
        }
    }

    pub fn get(self, index: usize) -> Option<Colour> {
        match self {
            Self::All(counts) => counts.get_index(index).map(|(&colour, _)| colour),
            Self::Some(colours) => colours.get_index(index).copied(),
            Self::Only(colour) => colour,
        }
    }
}

impl<'a> Marking<'a> {
    pub fn empty(net: &'a ColouredNet) -> Self {
        let places = net.places.len();
        Self {
            net,
            counts: vec![IndexMap::default(); places],
            by_member: vec![FxHashMap::default(); places],
        }
    }

    pub fn initial(net: &'a ColouredNet) -> Self {
        let mut marking = Self::empty(net);
        for (place, held) in net.places.iter().enumerate() {
            held.initial.iter().for_each(|&(colour, count)| marking.set(place, colour, count));
        }
        marking
    }

    pub fn count(&self, place: PlaceId, colour: Colour) -> i64 {
        self.counts[place].get(&colour).copied().unwrap_or(0)
    }

    pub fn set(&mut self, place: PlaceId, colour: Colour, count: i64) {
        let has_come_or_gone = match count {
            0 => self.counts[place].swap_remove(&colour).is_some(),
            _ => self.counts[place].insert(colour, count).is_none(),
        };
        let sort = &self.net.places[place].sort;
        if has_come_or_gone && sort.len() > 1 {
            for key in components(sort, colour) {
                let colours = self.by_member[place].entry(key).or_default();
                _ = if count == 0 { colours.swap_remove(&colour) } else { colours.insert(colour) };
            }
        }
    }

    pub fn enables(&self, transition: &Transition, binding: &Binding) -> Result<bool> {
        let mut needed = Multiset::new();
        for (place, bag) in &transition.inputs {
            bag.evaluate(binding, &mut needed)?;
            if needed.iter().any(|&(colour, count)| self.count(*place, colour) < count) {
                return Ok(false);
            }
        }
        transition.allows(binding)
    }

    /// At least the colours of a place that have the members which are known, by position.
    pub(super) fn candidates(
        &self,
        place: PlaceId,
        known: impl Iterator<Item = Option<u32>> + Clone,
    ) -> Candidates<'_> {
        let sort = &self.net.places[place].sort;
        let whole = known.clone().zip(sort).try_fold(0, |colour, (member, class)| {
            Some(colour * i64::from(class.size) + i64::from(member?))
        });
        if let Some(colour) = whole {
            return Candidates::Only(self.counts[place].contains_key(&colour).then_some(colour));
        }
        let indexed = known.enumerate().filter_map(|(position, member)| {
            let colours = self.by_member[place].get(&(position, member?));
            Some(colours.map_or(Candidates::Only(None), Candidates::Some))
        });
        indexed.min_by_key(|found| found.len()).unwrap_or(Candidates::All(&self.counts[place]))
    }
}
