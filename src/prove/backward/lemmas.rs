//! Guesses that a box is unreachable, and groups of places that are known to share one token.

use rustc_hash::FxHashMap;

use super::region::{Region, Side};
use crate::prove::literal::{Literal, Test};
use crate::prove::predicate::Predicate;

pub type LemmaId = u32;

#[derive(Clone)]
pub enum Claim {
    Outside(Region),
    /// These places, sorted, never hold more than one token together. Inductive on its own.
    OneToken(Vec<usize>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Its predecessors are still to be looked at.
    Open,
    /// Each of its predecessors lies in one of its supports.
    Supported,
    /// It is supported, and so is all that it rests on.
    Proved,
    Refuted,
}

pub struct Lemma {
    pub claim: Claim,
    pub status: Status,
    pub supports: Vec<LemmaId>,
    pub dependents: Vec<LemmaId>,
}

pub struct Lemmas {
    pub all: Vec<Lemma>,
    /// Each box is filed under two of its keys, in order, or under its only key twice.
    boxes: FxHashMap<[u32; 2], Vec<LemmaId>>,
    /// By place: the groups that it is in.
    groups: Vec<Vec<LemmaId>>,
    /// Scratch: the level of each key in the box being looked up.
    levels: Vec<i64>,
    /// By lemma: the last look-up that put a token in its group.
    met_by: Vec<u64>,
    lookups: u64,
}

impl std::ops::Index<LemmaId> for Lemmas {
    type Output = Lemma;

    fn index(&self, id: LemmaId) -> &Lemma {
        &self.all[id as usize]
    }
}

impl std::ops::IndexMut<LemmaId> for Lemmas {
    fn index_mut(&mut self, id: LemmaId) -> &mut Lemma {
        &mut self.all[id as usize]
    }
}

fn key_pairs(sides: &[Side]) -> impl Iterator<Item = [u32; 2]> {
    sides
        .iter()
        .enumerate()
        .flat_map(|(index, first)| sides[index + 1..].iter().map(|second| [first.key, second.key]))
}

fn all_keys(sides: &[Side]) -> impl Iterator<Item = [u32; 2]> {
    sides.iter().map(|side| [side.key; 2]).chain(key_pairs(sides))
}

impl Lemmas {
    pub fn new(places: usize) -> Self {
        let (boxes, groups) = (FxHashMap::default(), vec![Vec::new(); places]);
        Self {
            all: Vec::new(),
            boxes,
            groups,
            levels: vec![i64::MIN; 2 * places],
            met_by: Vec::new(),
            lookups: 0,
        }
    }

    pub fn add(&mut self, claim: Claim) -> LemmaId {
        let id = self.all.len() as LemmaId;
        let status = match &claim {
            Claim::Outside(Region(sides)) => {
                let load = |keys: &[u32; 2]| self.boxes.get(keys).map_or(0, Vec::len);
                if let Some(quietest) =
                    key_pairs(sides).min_by_key(load).or(sides.first().map(|only| [only.key; 2]))
                {
                    self.boxes.entry(quietest).or_default().push(id);
                }
                Status::Open
            }
            Claim::OneToken(group) => {
                group.iter().for_each(|&place| self.groups[place].push(id));
                Status::Proved
            }
        };
        self.met_by.push(0);
        self.all.push(Lemma { claim, status, supports: Vec::new(), dependents: Vec::new() });
        id
    }

    pub fn is_grouped(&self, place: usize) -> bool {
        !self.groups[place].is_empty()
    }

    pub fn refute(&mut self, id: LemmaId) {
        let lemma = &mut self.all[id as usize];
        (lemma.status, lemma.supports) = (Status::Refuted, Vec::new());
        if let Claim::Outside(Region(sides)) = &lemma.claim {
            for keys in all_keys(sides) {
                self.boxes
                    .get_mut(&keys)
                    .into_iter()
                    .for_each(|filed| filed.retain(|&other| other != id));
            }
        }
    }

    /// A lemma that rules the whole box out. Groups come first, then boxes with one side.
    pub fn excluding(&mut self, region: &Region) -> Option<LemmaId> {
        self.overfull_group(region).or_else(|| {
region.0.iter().for_each(|side| self.levels[side.key as usize] = side.level);
let is_implied = |side: &Side| self.levels[side.key as usize] >= side.level;
let candidates = all_keys(&region.0).filter_map(|keys| self.boxes.get(&keys)).flatten();
let found = candidates.copied().find(|&id| matches!(&self[id].claim, Claim::Outside(Region(sides)) if sides.iter().all(is_implied)));
region.0.iter().for_each(|side| self.levels[side.key as usize] = i64::MIN);
found
})
    }

    fn overfull_group(&mut self, region: &Region) -> Option<LemmaId> {
        self.lookups += 1;
        region.0.iter().filter(|side| side.is_lower()).find_map(|side| {
            let is_overfull = |&group: &LemmaId| {
                std::mem::replace(&mut self.met_by[group as usize], self.lookups) == self.lookups
                    || side.level > 1
            };
            self.groups[side.place()].iter().copied().find(is_overfull)
        })
    }

    pub fn clause(&self, id: LemmaId) -> Predicate {
        match &self[id].claim {
            Claim::Outside(region) => region.complement(),
            Claim::OneToken(group) => Predicate::Literal(Literal {
                terms: group.iter().map(|&place| (place, -1)).collect(),
                test: Test::AtLeast(-1),
            }),
        }
    }
}
